//! From a case and options to a grid, a back end and the initial state.

use std::sync::Arc;

use rayon::ThreadPool;

use super::machine::{Machine, thread_pool};
use super::refine::{self, Refiner};
use super::{Options, Saved, footprint, gaps, grid, initial, physics, problem, transfer};
use crate::case::Case;
use crate::grid::Grid;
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
    pub(super) refiner: Option<Arc<Refiner>>,
}

impl Plan {
    /// All ranks call it.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::build(case, options, 0.0, true, None)
    }

    /// The same with the case's `initial` at this time or a `saved` state, and with no more formulas than its own back end runs; and that
    /// back end, which may be an `earlier` one. A first mesh for which a GPU has no room is refined less.
    pub fn with_backend(
        case: &Case,
        options: &Options,
        first_time: f64,
        saved: Option<Saved>,
        mut earlier: Option<(Machine, Box<dyn Backend>)>,
    ) -> Result<(Self, Box<dyn Backend>)> {
        let mut too_many = None;
        loop {
            let mut plan = Self::build(case, options, first_time, false, too_many)?;
            saved.iter().try_for_each(|saved| plan.start_from(saved))?;
            let (earlier, grid) =
                (earlier.take().filter(|(machine, _)| machine.is_like(&plan.machine)), &plan.problem.grid);
            let backend = options.world.agree(plan.pool.install(|| match earlier {
                Some((_, mut backend)) => backend.set_mesh(plan.problem.clone()).map(|()| backend),
                None => plan.backend(),
            }));
            match backend {
                Err(error) if error.is_lack_of_memory() && grid.elements() > grid.roots().elements() => {
                    too_many = Some(grid.elements() * grid.element_nodes());
                }
                backend => return backend.map(|backend| (plan, backend)),
            }
        }
    }

    fn build(
        case: &Case,
        options: &Options,
        first_time: f64,
        for_any_backend: bool,
        too_many: Option<usize>,
    ) -> Result<Self> {
        let (world, (_, ranks_on_host)) = (&options.world, options.world.place_on_host());
        let pool = world.agree(case.validate().and_then(|()| thread_pool(options, ranks_on_host)))?;
        let (machine, ranks) = (Machine::choose(options, pool.current_num_threads())?, [world.size(), ranks_on_host]);
        let admit = |nodes: f64, dimension: usize| footprint::admit(case, &machine, nodes, dimension, ranks);
        let mut grid = Arc::new(world.agree(pool.install(|| grid(&case.on_grid(None), false, admit)))?);
        if let Some(refine) = &case.refine {
            grid = Arc::new(Grid::planted(grid, refine.levels));
        }
        let case = &pool.install(|| case.on_grid(Some(&grid)));
        let on = |grid: Arc<Grid>| {
            let (mut problem, state) = world.agree(pool.install(|| {
                let problem = problem::resolve(case, grid, world.clone(), first_time)?;
                gaps::refuse(case, &problem)?;
                let state = initial::state(case, &problem)?;
                problem::refuse_unwritten(case, &problem, &state[..problem.variables()])?;
                Ok((problem, state))
            }))?;
            problem.units = Units::fitting(&problem, pool.install(|| Units::survey(&problem, &state)), &state);
            Ok((problem, state))
        };
        let mut first = on(grid)?;
        // A refined mesh is taken to grow to a quarter of the finest.
        let (roots, growth) =
            (first.0.grid.roots(), first.0.grid.finest_split().powi(first.0.grid.dimension() as i32) / 4.0);
        let elements = (roots.elements() as f64 * growth.max(1.0)).min(u32::MAX.into()) as usize;
        let machine = machine.for_mesh(options, elements * roots.element_nodes());
        let machine = machine.for_elements(options, case.equations.description(), elements.div_ceil(world.size()));
        let refiner = Refiner::new(case, &first.0, &machine)?;
        let refiner = refiner.map(|own| too_many.map_or(own.clone(), |nodes| own.after_lack_of_memory(nodes)));
        if let Some(refiner) = &refiner {
            // An invalid state would be rough everywhere.
            world.agree(pool.install(|| initial::round(case, &first.0, machine.precision, &mut first.1.clone())))?;
            first = refiner.first_mesh(case, first, &pool, on)?;
        }
        let (mut problem, mut state) = first;
        world.agree(pool.install(|| initial::round(case, &problem, machine.precision, &mut state)))?;
        physics::add(case, &mut problem, &state, &pool, for_any_backend || machine.gpu.is_some())?;
        problem.method.shorten_steps(options.step_share());
        Ok(Self {
            case: case.clone(),
            pool,
            machine,
            problem: Arc::new(problem),
            state,
            refiner: refiner.map(Arc::new),
        })
    }

    /// Takes the first state from another run, and with `refine` the mesh that this asks for. Collective.
    fn start_from(&mut self, saved: &Saved) -> Result<()> {
        let Self { case, pool, machine, problem, .. } = &*self;
        let state = |problem: &Problem| {
            problem.world.agree(pool.install(|| transfer::state(case, saved, problem, machine.precision)))
        };
        let Some((refiner, forest)) = self.refiner.as_ref().zip(problem.grid.forest()) else {
            return state(problem).map(|state| self.state = state);
        };
        let on = |grid: Arc<Grid>| {
            let problem = problem.world.agree(pool.install(|| refine::on_grid(case, problem, grid)))?;
            state(&problem).map(|state| (problem, state))
        };
        let roots = Arc::new(Grid::planted(forest.roots.clone(), forest.levels));
        case.subcells.iter().for_each(|subcells| subcells.move_to(roots.clone()));
        let (problem, state) = refiner.first_mesh(case, on(roots)?, pool, on)?;
        (self.problem, self.state) = (Arc::new(problem), state);
        Ok(())
    }

    fn backend(&self) -> Result<Box<dyn Backend>> {
        let (problem, precision, pool) = (self.problem.clone(), self.machine.precision, self.pool.clone());
        let backend = match &self.machine.gpu {
            Some(setup) => gpu::backend(problem, setup)?,
            None => self.case.equations.cpu_backend(cpu::Setup {
                problem,
                precision,
                pool,
                registers: self.machine.registers,
            }),
        };
        Ok(Box::new(Converted { problem: self.problem.clone(), backend }))
    }
}
