//! From a case and options to a grid, a back end and the initial state.

use std::sync::Arc;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{BackendChoice, Options, Precision};
use crate::case::{Case, Mesh, Operator};
use crate::expr::Program;
use crate::grid::{Grid, Warp};
use crate::sbp::Sbp;
use crate::scheme::{Backend, Converted, Problem};
use crate::{Error, Result, cpu, gpu, memory};

/// What a simulation runs on.
#[derive(Clone, Debug)]
pub(crate) struct Machine {
    /// `cpu` or `gpu`.
    pub backend: &'static str,
    /// The adapter's name, or the instruction set and the threads.
    pub adapter: String,
    pub precision: Precision,
    pub threads: usize,
    /// Whether it is a GPU and not an emulation of one.
    pub hardware_gpu: bool,
}

/// All of a simulation that needs neither other ranks nor a back end.
pub(super) struct Plan {
    pub pool: Arc<ThreadPool>,
    pub machine: Machine,
    pub adapter: Option<gpu::Adapter>,
    pub problem: Problem,
    /// The initial state on this rank, as yet unchecked.
    pub state: Vec<f64>,
}

impl Plan {
    pub fn new(case: &Case, options: &Options, (rank_on_host, ranks_on_host): (usize, usize)) -> Result<Self> {
        case.validate()?;
        let pool = thread_pool(options, ranks_on_host)?;
        let (machine, adapter) = machine(options, rank_on_host, pool.current_num_threads())?;
        let ranks = [options.world.size(), ranks_on_host];
        let (problem, state) = pool.install(|| {
            let grid = grid(case, |nodes, dimension| admit(case, &machine, nodes, dimension, ranks))?;
            let (problem, program) =
                (Problem::new(case, grid, options.world.clone())?, case.state_program(&case.initial)?);
            let state = problem.at_nodes(problem.variables(), |x, state| problem.evaluate(&program, x, 0.0, state));
            Ok((problem, state))
        })?;
        Ok(Self { pool, machine, adapter, problem, state })
    }
}

fn thread_pool(options: &Options, ranks_on_host: usize) -> Result<Arc<ThreadPool>> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // A launcher that binds each rank has already shared out the cores.
    let all_cores = sysinfo::System::physical_core_count().unwrap_or(cores).max(cores);
    let threads = options.threads.unwrap_or(cores.min(all_cores / ranks_on_host).max(1));
    if !(1..=4096).contains(&threads) {
        return Err(Error::input(format!("the number of threads must be 1 to 4096, not {threads}")));
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map(Arc::new).map_err(|error| Error::run(format!("cannot start {threads} threads: {error}")))
}

/// Picks the adapter, if any, and the precision.
fn machine(options: &Options, rank_on_host: usize, threads: usize) -> Result<(Machine, Option<gpu::Adapter>)> {
    let name = options.adapter.as_deref();
    let adapter = match (options.backend, name) {
        (BackendChoice::Cpu, Some(_)) => return Err(Error::input("the CPU back end takes no adapter")),
        (BackendChoice::Cpu, None) => None,
        (BackendChoice::Auto, None) => gpu::Adapter::choose(None, options.precision, true, rank_on_host).ok(),
        _ => Some(gpu::Adapter::choose(name, options.precision, false, rank_on_host)?),
    };
    let (backend, name, precision) = match &adapter {
        Some(adapter) => ("gpu", adapter.name(), Precision::F32),
        None => {
            let lanes = crate::math::simd_available().filter(|_| !options.scalar).unwrap_or("scalar");
            ("cpu", format!("{lanes}, {threads} thread{}", if threads == 1 { "" } else { "s" }), Precision::F64)
        }
    };
    let (precision, hardware_gpu) =
        (options.precision.unwrap_or(precision), adapter.as_ref().is_some_and(gpu::Adapter::is_hardware));
    Ok((Machine { backend, adapter: name, precision, threads, hardware_gpu }, adapter))
}

pub(super) fn backend(
    problem: &Arc<Problem>,
    machine: &Machine,
    adapter: Option<gpu::Adapter>,
    options: &Options,
    pool: &Arc<ThreadPool>,
) -> Result<Box<dyn Backend>> {
    let (problem, precision) = (problem.clone(), machine.precision);
    let backend = match adapter {
        Some(adapter) => gpu::backend(problem.clone(), &adapter, precision, options.partition_nodes)?,
        None => {
            let setup = cpu::Setup { problem: problem.clone(), precision, pool: pool.clone(), simd: !options.scalar };
            problem.units.equations.system().cpu_backend(setup)
        }
    };
    Ok(Box::new(Converted { problem, backend }))
}

/// The case's grid. `admit` may refuse the number of nodes and the dimension before work grows with them.
pub(crate) fn grid(case: &Case, admit: impl Fn(f64, usize) -> Result<()>) -> Result<Grid> {
    let sbp = match case.scheme.operator {
        Operator::Dgsem { degree } => Sbp::dgsem(degree),
        Operator::SbpFd { order, nodes } => Sbp::finite_difference(order, nodes),
    };
    let sbp = sbp.map_err(|error| case.error("scheme.operator", error))?;
    let nodes = |elements: f64, dimension: usize| elements * (sbp.len() as f64).powi(dimension as i32);
    let grid = match &case.mesh {
        Mesh::Box { min, max, elements, warp } => {
            admit(nodes(elements.iter().map(|&count| count as f64).product(), min.len()), min.len())?;
            let bounded = |axis: &str| case.boundaries.iter().any(|(name, _)| name.starts_with(axis));
            let (program, dimension) = (Program::new(&case.define, warp)?, warp.len());
            let warp: Warp = Box::new(move |x| {
                let mut moved = [0.0; 3];
                program.evaluate(x, 0.0, &mut moved[..dimension]);
                moved
            });
            let periodic = ["x", "y", "z"].map(|axis| !bounded(axis));
            Grid::cuboid(sbp, min, max, elements, periodic, (dimension > 0).then_some(warp))
        }
        Mesh::File(path) => match case.mesh_bytes() {
            Some(bytes) => Grid::from_bytes(sbp, path, bytes),
            None => Grid::from_file(sbp, path),
        },
    };
    let grid = grid.map_err(|error| case.error("mesh", error))?;
    if let Mesh::File(_) = case.mesh {
        admit(grid.elements() as f64 * grid.element_nodes() as f64, grid.dimension())?;
    }
    let system = case.equations.description();
    if grid.dimension() > system.max_dimension {
        let message =
            format!("{} has at most {} dimensions, the mesh {}", system.name, system.max_dimension, grid.dimension());
        return Err(case.error("mesh", message));
    }
    Ok(grid)
}

/// Refuses a run that the memory, or a rank's 32-bit node numbers, cannot hold.
fn admit(
    case: &Case,
    machine: &Machine,
    nodes: f64,
    dimension: usize,
    [ranks, ranks_on_host]: [usize; 2],
) -> Result<()> {
    let limiter = &case.limiter;
    let (variables, dimension) = (case.equations.description().primitive.len() as f64, dimension as f64);
    let antidiffusion =
        if limiter.bounds.is_empty() && limiter.fallback.is_empty() { 0.0 } else { 2.0 * dimension + 1.0 };
    let cartesian = matches!(&case.mesh, Mesh::Box { warp, .. } if warp.is_empty());
    let numbers = (4.0 + antidiffusion) * variables + if cartesian { 0.0 } else { 2.0 * dimension * dimension + 2.0 };
    let solver = if machine.hardware_gpu { 0.0 } else { numbers * machine.precision.bytes() as f64 };
    // Output holds the state and two sets of fields in f64.
    let share = nodes / ranks as f64;
    memory::check(share * (solver + 3.0 * 8.0 * (variables + 1.0)), ranks_on_host).map_err(|need| {
        case.error("mesh", format!("{nodes:.3e} nodes need {need}; take fewer elements, or more hosts with MPI"))
    })?;
    if share > 1e9 {
        return Err(case.error("mesh", format!("{nodes:.3e} nodes are more than 1e9 per process; take more MPI ranks")));
    }
    Ok(())
}

/// Rounds the initial state to `precision`, and refuses it unless it is then valid.
pub(super) fn round_initial_state(
    case: &Case,
    problem: &Problem,
    precision: Precision,
    state: &mut [f64],
) -> Result<()> {
    let fault = |(node, state): (usize, &mut [f64])| {
        problem.units.round(state, precision);
        Some((node, case.equations.system().fault(state)?))
    };
    let Some((node, fault)) = state.par_chunks_mut(problem.variables()).enumerate().find_map_first(fault) else {
        return Ok(());
    };
    Err(case
        .error("initial", format!("in {precision} the initial {fault} at {}{}", problem.locate(node), problem.note())))
}
