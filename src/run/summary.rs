//! `summary.json`.

use serde_json::{Map, Value, json};

use super::history::Row;
use crate::{Case, Norms, Result, Simulation};

/// The summary of a run that has finished (`Ok(true)`), was interrupted or has failed. Collective.
pub(super) fn summary(
    case: &Case,
    simulation: &Simulation,
    last_row: &Row,
    errors: Option<&[Norms]>,
    ending: &Result<bool>,
) -> Value {
    let (machine, clock, nodes) = (&simulation.machine, &simulation.clock, simulation.nodes());
    let status = match ending {
        Ok(true) => "finished",
        Ok(false) => "interrupted",
        Err(_) => "failed",
    };
    let mut summary = json!({
        "status": status,
        "title": case.title,
        "version": env!("CARGO_PKG_VERSION"),
        "backend": machine.backend,
        "adapter": machine.adapter,
        "precision": machine.precision.to_string(),
        "threads": machine.threads,
        "ranks": simulation.problem.world.size(),
        "nodes": nodes,
        "time": clock.time,
        "steps": clock.steps,
        "stages": clock.stages,
        "repeated_steps": clock.repeated_steps,
        "fallback_steps": clock.guarded_steps,
        "seconds": clock.seconds,
        "seconds_per_node_stage": clock.seconds / (nodes as f64 * clock.stages as f64),
        "bytes_per_node": simulation.bytes() / nodes as f64,
        "final": last_row,
        "bounds": object(simulation.bound_violations()),
    });
    if let Some(errors) = errors {
        let norm = |norm: fn(&Norms) -> f64| object(errors.iter().map(|norms| (norms.name, norm(norms))));
        summary["errors"] = json!({ "l2": norm(|norms| norms.l2), "linf": norm(|norms| norms.linf) });
    }
    if let Err(error) = ending {
        summary["message"] = error.to_string().into();
    }
    summary
}

impl Simulation {
    /// The bytes that the back ends of all ranks hold. Collective.
    pub(crate) fn bytes(&self) -> f64 {
        let mut bytes = [self.backend.bytes() as f64];
        self.problem.world.sum(&mut bytes);
        bytes[0]
    }
}

fn object<'a>(entries: impl IntoIterator<Item = (&'a str, f64)>) -> Map<String, Value> {
    entries.into_iter().map(|(name, value)| (name.into(), value.into())).collect()
}
