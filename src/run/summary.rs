//! `summary.json`.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::history::Row;
use crate::output::write_atomically;
use crate::simulation::Clock;
use crate::{Case, Doubt, Norms, Result, Simulation};

pub(super) const FILE: &str = "summary.json";

/// What a summary needs beside the simulation.
pub(super) struct Report<'a> {
    pub case: &'a Case,
    /// The clock when this process took up the run, and what it has sent since.
    pub start: Clock,
    pub halo_bytes: u64,
    pub last_row: &'a Row,
    pub errors: Option<Vec<Norms>>,
    pub doubts: Vec<Doubt>,
    /// Whether the end was reached, unless the run failed.
    pub outcome: &'a Result<bool>,
}

impl Report<'_> {
    /// Collective.
    pub fn summary(&self, simulation: &Simulation) -> Value {
        let (machine, clock, nodes) = (&simulation.machine, &simulation.clock, simulation.nodes());
        let status = match self.outcome {
            Ok(true) => "finished",
            Ok(false) => "interrupted",
            Err(_) => "failed",
        };
        // Rates leave out the earlier parts of a resumed run, which may have had another machine.
        let (seconds, stages) = (clock.seconds - self.start.seconds, (clock.stages - self.start.stages) as f64);
        let mut halo_bytes = [self.halo_bytes as f64];
        simulation.problem.world.max(&mut halo_bytes);
        let mut summary = json!({
            "status": status,
            "title": self.case.title,
            "version": env!("CARGO_PKG_VERSION"),
            "backend": machine.backend,
            "adapter": machine.adapter,
            "precision": machine.precision.to_string(),
            "threads": machine.threads,
            "ranks": simulation.problem.world.size(),
            "nodes": nodes,
            "most_nodes": clock.most_nodes,
            "node_stages": clock.node_stages,
            "regrids": clock.regrids,
            "time": clock.time,
            "steps": clock.steps,
            "stages": clock.stages,
            "repeated_steps": clock.repeated_steps,
            "refuted_steps": clock.refuted_steps,
            "fallback_steps": clock.guarded_steps,
            "seconds": clock.seconds,
            "seconds_per_node_stage": seconds / (clock.node_stages - self.start.node_stages) as f64,
            "bytes_per_node": simulation.bytes() / nodes as f64,
            "halo_bytes_per_stage": halo_bytes[0] / stages,
            "final": self.last_row,
            "bounds": object(simulation.bound_violations()),
            "doubts": self.doubts,
        });
        if let Some(errors) = &self.errors {
            let norm = |norm: fn(&Norms) -> f64| object(errors.iter().map(|norms| (norms.name, norm(norms))));
            summary["errors"] = json!({ "l2": norm(|norms| norms.l2), "linf": norm(|norms| norms.linf) });
        }
        if let Err(error) = self.outcome {
            summary["message"] = error.to_string().into();
        }
        summary
    }
}

pub(super) fn write(folder: &Path, summary: &Value) -> Result<()> {
    write_atomically(&folder.join(FILE), |out| writeln!(out, "{summary:#}"))
}

fn object<'a>(entries: impl IntoIterator<Item = (&'a str, f64)>) -> Map<String, Value> {
    entries.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
}
