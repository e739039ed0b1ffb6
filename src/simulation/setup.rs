//! From a case and options to a grid, a back end and the initial state.

use std::sync::Arc;

use rayon::ThreadPool;

use super::machine::{Machine, thread_pool};
use super::{Options, footprint, gaps, grid, initial, physics, problem};
use crate::case::Case;
use crate::scheme::{Backend, Converted, Problem, Units};
use crate::{Result, cpu, gpu};

/// All of a simulation but its back end.
pub(crate) struct Plan {
    /// With the subcells of its mesh.
    pub case: Case,
    pub pool: Arc<ThreadPool>,
    pub machine: Machine,
    pub problem: Arc<Problem>,
    /// The initial state on this rank: valid, and rounded to the precision.
    pub state: Vec<f64>,
}

impl Plan {
    /// All ranks call it.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::build(case, options, 0.0, true)
    }

    /// The same with the case's `initial` at this time, and with no more formulas than its own back end runs.
    pub fn starting(case: &Case, options: &Options, first_time: f64) -> Result<Self> {
        Self::build(case, options, first_time, false)
    }

    fn build(case: &Case, options: &Options, first_time: f64, for_any_backend: bool) -> Result<Self> {
        let (world, (_, ranks_on_host)) = (&options.world, options.world.place_on_host());
        let pool = world.agree(case.validate().and_then(|()| thread_pool(options, ranks_on_host)))?;
        let (machine, ranks) = (Machine::choose(options, pool.current_num_threads())?, [world.size(), ranks_on_host]);
        let admit = |nodes: f64, dimension: usize| footprint::admit(case, &machine, nodes, dimension, ranks);
        let grid = Arc::new(world.agree(pool.install(|| grid(&case.on_grid(None), false, admit)))?);
        let case = &pool.install(|| case.on_grid(Some(&grid)));
        let (mut problem, mut state) = world.agree(pool.install(|| {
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
        physics::add(case, &mut problem, &state, &pool, for_any_backend || machine.gpu.is_some())?;
        problem.method.shorten_steps(options.step_share());
        Ok(Self { case: case.clone(), pool, machine, problem: Arc::new(problem), state })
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
