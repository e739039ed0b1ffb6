//! `subflux bench`: the time per node per stage, of the time loop and of each kernel.

use serde::Serialize;

use super::arguments::Bench;
use super::{row, table};
use crate::run::Console;
use crate::scheme::Launch;
use crate::simulation::Machine;
use crate::{Case, Options, Result, Simulation};

const WARM_UP_STEPS: usize = 5;
/// The steps are timed this often, and the best counts.
const TRIALS: usize = 3;
const MOST_PROFILED_STEPS: usize = 16;
/// The kernel that only copies the state.
const COPY: &str = "copy";

fn vortex(elements: usize, overrides: &[&str]) -> Result<Case> {
    Case::built_in("orszag-tang", &[&[&*format!("mesh.elements=[{elements},{elements}]")], overrides].concat())
}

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
    steps: usize,
    ns_per_node_stage: f64,
    bytes_per_node: f64,
    /// The rest is measured on a single rank only. These are the bytes that the kernels move by their count, over the time
    /// loop's time; and those of the kernel that only copies.
    bytes_per_second: Option<f64>,
    copy_bytes_per_second: Option<f64>,
    ratio_to_copy: Option<f64>,
    dispatches_per_stage: Option<f64>,
    kernels: Vec<Kernel>,
}

#[derive(Serialize)]
struct Kernel {
    name: &'static str,
    ns_per_node_stage: f64,
    bytes_per_node_stage: Option<f64>,
    dispatches_per_stage: f64,
}

pub(super) fn bench(arguments: &Bench, base: &Options, console: &Console) -> Result<String> {
    let (overrides, options) = (arguments.settings.overrides(), arguments.settings.options(base));
    // Four million nodes are beyond any GPU's caches.
    let (elements, steps) = if Machine::choose(&options, 1)?.is_hardware_gpu() { (512, 64) } else { (128, 8) };
    let case = base.world.agree(match &arguments.case {
        Some(case) => Case::load(case, &overrides),
        None => vortex(elements, &overrides),
    })?;
    let mut simulation = Simulation::new(&case, &options)?;
    console.introduce(&case, &simulation, &options);
    console.warn_of(&simulation);
    match arguments.at {
        Some(time) => console.advance_to(&mut simulation, time)?,
        None => (0..WARM_UP_STEPS).try_for_each(|_| simulation.step())?,
    }
    let figures = measure(&case, simulation, arguments.steps.unwrap_or(steps))?;
    Ok(if arguments.json { format!("{:#}\n", serde_json::json!(figures)) } else { figures.text() })
}

/// The speed on the default case in a line, after few steps.
pub(super) fn quick(options: &Options) -> Result<String> {
    let (elements, steps) = if Machine::choose(options, 1)?.is_hardware_gpu() { (256, 32) } else { (32, 2) };
    let case = vortex(elements, &[])?;
    let Figures { ns_per_node_stage, nodes, ratio_to_copy, .. } =
        measure(&case, Simulation::new(&case, options)?, steps)?;
    let ratio = ratio_to_copy.map(|ratio| format!(", {ratio:.1} × a copy")).unwrap_or_default();
    Ok(format!("{ns_per_node_stage:.3} ns per node per stage{ratio} ({}, {nodes} nodes)", case.name()))
}

fn measure(case: &Case, mut simulation: Simulation, steps: usize) -> Result<Figures> {
    let (at, nodes, world) = (simulation.time(), simulation.nodes(), simulation.problem.world.clone());
    let per_node = |seconds: f64| 1e9 * seconds / nodes as f64;
    let mut best = f64::INFINITY;
    for _ in 0..TRIALS {
        let before = simulation.clock.clone();
        simulation.take_steps(steps)?;
        let mut seconds = [simulation.clock.seconds - before.seconds];
        world.max(&mut seconds);
        best = best.min(seconds[0] / (simulation.clock.stages - before.stages) as f64);
    }

    // Last, as it moves the state without the clock.
    let (time, profiled) = (simulation.time(), steps.min(MOST_PROFILED_STEPS));
    let launches = if world.size() == 1 { simulation.backend.profile(time, profiled)? } else { vec![] };
    let named = |name: &'static str| launches.iter().filter(move |launch| launch.name == name);
    let stages = named(COPY).count().max(1) as f64;
    let mut kernels: Vec<Kernel> = Vec::new();
    for &Launch { name, .. } in &launches {
        if kernels.iter().all(|kernel| kernel.name != name) {
            kernels.push(Kernel {
                name,
                ns_per_node_stage: per_node(named(name).map(|launch| launch.seconds).sum()),
                bytes_per_node_stage: named(name).map(|launch| Some(launch.bytes? / nodes as f64)).sum(),
                dispatches_per_stage: named(name).count() as f64 / stages,
            });
        }
    }
    let copy = kernels.iter().find(|kernel| kernel.name == COPY && kernel.ns_per_node_stage > 0.0);
    let working = kernels.iter().filter(|kernel| kernel.name != COPY);
    let moved =
        working.clone().map(|kernel| kernel.bytes_per_node_stage).sum::<Option<f64>>().filter(|&moved| moved > 0.0);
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
        steps,
        bytes_per_second: moved.map(|moved| 1e9 * moved / per_node(best)),
        copy_bytes_per_second: copy.and_then(|copy| Some(1e9 * copy.bytes_per_node_stage? / copy.ns_per_node_stage)),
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
            row!["case", format!("{}, {} nodes, {} steps from t = {:.4e}", self.case, self.nodes, self.steps, self.at)],
            row!["back end", format!("{} in {} ({})", self.backend, self.precision, self.adapter)],
            row!["time loop", format!("{:.3} ns per node per stage", self.ns_per_node_stage)],
            row!["memory", format!("{:.0} bytes per node", self.bytes_per_node)],
        ];
        if let (Some(achieved), Some(copy)) = (self.bytes_per_second, self.copy_bytes_per_second) {
            totals.push(row![
                "bandwidth",
                format!("{:.2} GB/s; the copy kernel reaches {:.2} GB/s", achieved / 1e9, copy / 1e9)
            ]);
        }
        totals.extend(self.ratio_to_copy.map(|ratio| row!["ratio to copy", format!("{ratio:.2}")]));
        totals.extend(self.dispatches_per_stage.map(|count| row!["dispatches", format!("{count:.2} per stage")]));
        if self.kernels.is_empty() {
            return table(&totals);
        }
        let mut kernels =
            vec![row!["kernel", "ns per node per stage", "dispatches per stage", "bytes per node per stage"]];
        kernels.extend(self.kernels.iter().map(|kernel| {
            row![
                kernel.name,
                format!("{:9.3}", kernel.ns_per_node_stage),
                format!("{:6.2}", kernel.dispatches_per_stage),
                kernel.bytes_per_node_stage.map(|bytes| format!("{bytes:6.1}")).unwrap_or_default()
            ]
        }));
        format!("{}\n{}", table(&totals), table(&kernels))
    }
}
