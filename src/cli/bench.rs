//! `subflux bench`: the time per node per stage, of the time loop and of each kernel.

use serde::Serialize;

use super::arguments::Bench;
use super::{row, table};
use crate::run::Console;
use crate::{Case, Options, Result, Simulation};

const DEFAULT_CASE: (&str, &str) = ("orszag-tang", "mesh.elements=[128,128]");
const WARM_UP_STEPS: usize = 5;
/// The loop is timed this often, for at least so many seconds, and the best counts.
const TRIALS: usize = 3;
const TRIAL_SECONDS: f64 = 1.0;
const MOST_PROFILED_STEPS: u64 = 16;
/// The kernel that only copies the state.
const COPY: &str = "copy";

#[derive(Serialize)]
struct Figures {
    case: String,
    backend: &'static str,
    adapter: String,
    precision: String,
    threads: usize,
    ranks: usize,
    nodes: usize,
    /// The simulated time at which measuring began.
    at: f64,
    ns_per_node_stage: f64,
    bytes_per_node: f64,
    /// These three are measured on a single rank only.
    ratio_to_copy: Option<f64>,
    dispatches_per_stage: Option<f64>,
    kernels: Vec<Kernel>,
}

#[derive(Serialize)]
struct Kernel {
    name: String,
    ns_per_node_stage: f64,
    dispatches_per_stage: f64,
}

pub(super) fn bench(arguments: &Bench, base: &Options, console: &Console) -> Result<String> {
    let (overrides, options) = (arguments.settings.overrides(), arguments.settings.options(base));
    let case = base.world.agree(match &arguments.case {
        Some(case) => Case::load(case, &overrides),
        None => Case::built_in(DEFAULT_CASE.0, &[&[DEFAULT_CASE.1], &overrides[..]].concat()),
    })?;
    let mut simulation = Simulation::new(&case, &options)?;
    console.introduce(&case, &simulation, &options);
    console.warn_of(&simulation);
    match arguments.at {
        Some(time) => console.advance_to(&mut simulation, time)?,
        None => (0..WARM_UP_STEPS).try_for_each(|_| simulation.step())?,
    }
    let figures = measure(&case, simulation)?;
    Ok(if arguments.json { format!("{:#}\n", serde_json::json!(figures)) } else { figures.text() })
}

fn measure(case: &Case, mut simulation: Simulation) -> Result<Figures> {
    let (at, nodes, world) = (simulation.time(), simulation.nodes(), simulation.problem.world.clone());
    let per_node = |seconds: f64| 1e9 * seconds / nodes as f64;
    let (mut best, mut steps) = (f64::INFINITY, 0);
    for _ in 0..TRIALS {
        let (before, mut seconds) = (simulation.clock.clone(), [0.0]);
        while seconds[0] < TRIAL_SECONDS {
            simulation.advance(f64::MAX, f64::MAX)?;
            seconds = [simulation.clock.seconds - before.seconds];
            world.max(&mut seconds);
        }
        best = best.min(seconds[0] / (simulation.clock.stages - before.stages) as f64);
        steps = (simulation.clock.steps - before.steps).min(MOST_PROFILED_STEPS) as usize;
    }

    // Last, as it moves the state without the clock.
    let launches = if world.size() == 1 { simulation.backend.profile(steps)? } else { vec![] };
    let stages = launches.iter().filter(|(name, _)| name == COPY).count().max(1) as f64;
    let mut kernels: Vec<Kernel> = Vec::new();
    for (name, _) in &launches {
        if kernels.iter().all(|kernel| kernel.name != *name) {
            let seconds = || launches.iter().filter(|launch| launch.0 == *name).map(|launch| launch.1);
            let (ns_per_node_stage, dispatches_per_stage) =
                (per_node(seconds().sum()), seconds().count() as f64 / stages);
            kernels.push(Kernel { name: name.clone(), ns_per_node_stage, dispatches_per_stage });
        }
    }
    let copy = kernels.iter().find(|kernel| kernel.name == COPY && kernel.ns_per_node_stage > 0.0);
    let working = kernels.iter().filter(|kernel| kernel.name != COPY);
    let (bytes, machine) = (simulation.bytes(), simulation.machine);
    Ok(Figures {
        case: case.name().into(),
        backend: machine.backend,
        adapter: machine.adapter,
        precision: machine.precision.to_string(),
        threads: machine.threads,
        ranks: world.size(),
        nodes,
        at,
        ns_per_node_stage: per_node(best),
        bytes_per_node: bytes / nodes as f64,
        ratio_to_copy: copy.map(|copy| per_node(best) / copy.ns_per_node_stage),
        dispatches_per_stage: working.map(|kernel| kernel.dispatches_per_stage).reduce(|a, b| a + b),
        kernels,
    })
}

impl Figures {
    fn text(&self) -> String {
        let mut totals = vec![
            row!["case", format!("{}, {} nodes, from t = {:.4e}", self.case, self.nodes, self.at)],
            row!["back end", format!("{} in {} ({})", self.backend, self.precision, self.adapter)],
            row!["time loop", format!("{:.3} ns per node per stage", self.ns_per_node_stage)],
            row!["memory", format!("{:.0} bytes per node", self.bytes_per_node)],
        ];
        totals.extend(self.ratio_to_copy.map(|ratio| row!["ratio to copy", format!("{ratio:.2}")]));
        totals.extend(self.dispatches_per_stage.map(|count| row!["dispatches", format!("{count:.2} per stage")]));
        if self.kernels.is_empty() {
            return table(&totals);
        }
        let mut kernels = vec![row!["kernel", "ns per node per stage", "dispatches per stage"]];
        kernels.extend(self.kernels.iter().map(|kernel| {
            row![
                kernel.name,
                format!("{:9.3}", kernel.ns_per_node_stage),
                format!("{:6.2}", kernel.dispatches_per_stage)
            ]
        }));
        format!("{}\n{}", table(&totals), table(&kernels))
    }
}
