//! A case being solved.

mod measure;
mod norms;
mod options;
mod setup;
mod stepping;

use std::sync::Arc;

use rayon::ThreadPool;

pub use measure::Diagnostics;
pub use norms::Norms;
pub use options::{BackendChoice, Options, Precision};
pub(crate) use setup::Machine;
#[cfg(test)]
pub(crate) use setup::grid;
pub(crate) use stepping::Clock;

use crate::expr::Program;
use crate::scheme::{Backend, Problem};
use crate::{Case, Result};

/// A case being solved on one back end. It writes no files.
///
/// ```
/// use subflux::{Case, Options, Simulation};
///
/// let case = Case::load("orszag-tang", &["mesh.elements=[8,8]"])?;
/// let mut simulation = Simulation::new(&case, &Options::default())?;
/// simulation.advance_to(0.05)?;
/// let fields = simulation.fields()?;
/// assert!(fields.get("p").unwrap().iter().all(|&p| p > 0.0));
/// # Ok::<(), subflux::Error>(())
/// ```
pub struct Simulation {
    pub(crate) problem: Arc<Problem>,
    pub(crate) machine: Machine,
    pub(crate) clock: Clock,
    pub(crate) backend: Box<dyn Backend>,
    pub(crate) pool: Arc<ThreadPool>,
    exact: Option<Program>,
    /// The volume of the whole domain.
    volume: f64,
}

impl Simulation {
    /// Checks the case, builds its mesh, starts the back end and sets the initial state.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        let world = &options.world;
        let place_on_host = world.place_on_host();
        let mut simulation = world.agree(Self::start(case, options, place_on_host))?;
        world.sum(std::slice::from_mut(&mut simulation.volume));
        Ok(simulation)
    }

    /// All of [`new`](Self::new) that needs no other rank.
    fn start(case: &Case, options: &Options, (rank_on_host, ranks_on_host): (usize, usize)) -> Result<Self> {
        case.validate()?;
        let pool = setup::thread_pool(options, ranks_on_host)?;
        let (machine, adapter) = setup::machine(options, rank_on_host, pool.current_num_threads())?;
        let ranks = [options.world.size(), ranks_on_host];
        pool.install(|| {
            let grid = setup::grid(case, |nodes, dimension| setup::admit(case, &machine, nodes, dimension, ranks))?;
            let problem = Arc::new(Problem::new(case, grid, options.world.clone())?);
            let state = setup::initial_state(case, &problem, machine.precision)?;
            let mut backend = setup::backend(&problem, &machine, adapter, options, &pool)?;
            backend.set_state(&state)?;
            let exact = case.exact_state().map(|exact| case.state_program(exact)).transpose()?;
            let volume = problem.integral(|_| 1.0);
            Ok(Self { problem, machine, clock: Clock::default(), backend, pool: pool.clone(), exact, volume })
        })
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.clock.steps
    }

    /// The number of nodes in the whole mesh.
    pub fn nodes(&self) -> usize {
        self.problem.grid.elements() * self.problem.grid.element_nodes()
    }

    /// The precision of the solution.
    pub fn precision(&self) -> Precision {
        self.machine.precision
    }

    /// Continues from a saved clock and this rank's share of a saved state.
    pub(crate) fn restore(&mut self, clock: Clock, state: &[f64]) -> Result<()> {
        self.clock = clock;
        self.backend.set_state(state)
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("machine", &self.machine).field("clock", &self.clock).finish_non_exhaustive()
    }
}
