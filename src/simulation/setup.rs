//! From a case and options to a grid, a back end and the initial state.

use std::sync::Arc;

use rayon::ThreadPool;

use super::machine::{Machine, thread_pool};
use super::{Options, gaps, grid, initial, physics, problem};
use crate::case::{Case, Mesh};
use crate::scheme::{Backend, Converted, Problem, Units};
use crate::{Result, cpu, gpu, memory};

/// All of a simulation but its back end.
pub(crate) struct Plan {
    pub pool: Arc<ThreadPool>,
    pub machine: Machine,
    pub problem: Arc<Problem>,
    /// The initial state on this rank: valid, and rounded to the precision.
    pub state: Vec<f64>,
}

impl Plan {
    /// All ranks call it.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::starting(case, options, 0.0)
    }

    /// The same with the case's `initial` at this time.
    pub fn starting(case: &Case, options: &Options, first_time: f64) -> Result<Self> {
        let (world, (_, ranks_on_host)) = (&options.world, options.world.place_on_host());
        let pool = world.agree(case.validate().and_then(|()| thread_pool(options, ranks_on_host)))?;
        let (machine, ranks) = (Machine::choose(options, pool.current_num_threads())?, [world.size(), ranks_on_host]);
        let (mut problem, mut state) = world.agree(pool.install(|| {
            let grid = grid(case, false, |nodes, dimension| admit(case, &machine, nodes, dimension, ranks))?;
            let problem = problem::resolve(case, grid, world.clone(), first_time)?;
            gaps::refuse(case, &problem)?;
            let state = initial::state(case, &problem)?;
            problem::refuse_unwritten(case, &problem, &state[..problem.variables()])?;
            Ok((problem, state))
        }))?;
        let machine = machine.for_mesh(options, problem.grid.elements() * problem.grid.element_nodes());
        let elements = problem.grid.elements().div_ceil(world.size());
        let machine = machine.for_elements(options, case.equations.description(), elements);
        problem.units = Units::fitting(&problem, pool.install(|| Units::survey(&problem, &state)), &state);
        world.agree(pool.install(|| initial::round(case, &problem, machine.precision, &mut state)))?;
        physics::add(case, &mut problem, &state, &pool)?;
        Ok(Self { pool, machine, problem: Arc::new(problem), state })
    }

    pub fn backend(&self, case: &Case) -> Result<Box<dyn Backend>> {
        let (problem, precision, pool) = (self.problem.clone(), self.machine.precision, self.pool.clone());
        let backend = match &self.machine.gpu {
            Some(setup) => gpu::backend(problem, setup)?,
            None => {
                case.equations.cpu_backend(cpu::Setup { problem, precision, pool, registers: self.machine.registers })
            }
        };
        Ok(Box::new(Converted { problem: self.problem.clone(), backend }))
    }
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
    let (variables, dimension) = (case.primitive_names().len() as f64, dimension as f64);
    let is_bounded = !(limiter.bounds.is_empty() && limiter.fallback.is_empty());
    let antidiffusion = if is_bounded && machine.gpu.is_none() { 2.0 * dimension + 1.0 } else { 0.0 };
    let cartesian = matches!(&case.mesh, Mesh::Box { warp, .. } if warp.is_empty());
    let diffusion = if case.diffuses()?.contains(&true) { dimension } else { 0.0 };
    let transport =
        if case.scalars.is_empty() { 0.0 } else { (2.0 * dimension + 4.0) * (case.scalars.len() + 1) as f64 };
    let metrics = if cartesian { 0.0 } else { 2.0 * dimension * dimension + 2.0 };
    let numbers = (4.0 + antidiffusion + diffusion) * variables + transport + metrics;
    let solver = if machine.uses_host_memory() { numbers * machine.precision.bytes() as f64 } else { 0.0 };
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
