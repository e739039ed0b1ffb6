//! A case being solved.

mod compare;
mod gauges;
mod initial;
mod machine;
mod measure;
mod norms;
mod options;
mod peaks;
mod physics;
mod problem;
mod setup;
mod stepping;
mod twins;
mod warnings;

use std::sync::Arc;

use rayon::ThreadPool;

pub(crate) use compare::compare_with_progress;
pub use compare::{Agreement, Comparison, compare};
pub(crate) use machine::Machine;
pub use measure::Diagnostics;
pub use norms::Norms;
pub use options::{BackendChoice, Options};
pub(crate) use setup::Plan;
pub(crate) use stepping::Clock;
pub use twins::check_system;

use crate::expr::Program;
use crate::scheme::{Backend, BoundaryFault, GivenStates, Problem};
use crate::{Case, Precision, Result};
use gauges::Gauge;
use measure::Outputs;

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
    given: GivenStates,
    /// The largest rate among the given boundary states at t = 0.
    boundary_rate: f64,
    exact: Option<Program>,
    /// The case's own history columns and fields.
    integrals: Outputs,
    own_fields: Outputs,
    gauges: Vec<Gauge>,
    /// The volume of the whole domain.
    volume: f64,
    warnings: Vec<String>,
}

impl Simulation {
    /// Checks the case, builds its mesh, starts the back end and sets the initial state.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        let world = &options.world;
        let plan = Plan::new(case, options)?;
        let exact = case.exact_state().map(|exact| case.state_program(&exact)).transpose()?;
        let integrals = Outputs::new(case, "integrals", &case.output.integrals)?;
        let own_fields = Outputs::new(case, "fields", &case.output.fields)?;
        let mut backend = world.agree(plan.pool.install(|| plan.backend(case, options)))?;
        let Plan { pool, machine, problem, state } = plan;
        let warnings = warnings::all(case, &problem, &backend.boundary(), &state, machine.precision)?;
        for outputs in [&integrals, &own_fields] {
            world.agree(pool.install(|| outputs.check(case, &problem, &state)))?;
        }
        let gauges = gauges::place(case, &problem)?;
        world.agree(backend.set_state(state).and_then(|()| peaks::forget(&problem, &mut *backend)))?;

        let mut given = GivenStates::new(problem.clone(), &*backend);
        let loaded = pool.install(|| given.load(&mut *backend, 0.0, 0.0));
        let refuse = |BoundaryFault { group, message }| case.error(&format!("boundaries.{group}"), message);
        let (mut boundary_rate, mut volume) =
            ([world.agree(loaded.map_err(refuse))?], [pool.install(|| problem.integral(|_| 1.0))]);
        world.max(&mut boundary_rate);
        world.sum(&mut volume);
        let ([boundary_rate], [volume], clock) = (boundary_rate, volume, Clock::default());
        Ok(Self {
            problem,
            machine,
            clock,
            backend,
            pool,
            given,
            boundary_rate,
            exact,
            integrals,
            own_fields,
            gauges,
            volume,
            warnings,
        })
    }

    /// What in the case cannot do what it says, each with its place. The command prints these.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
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
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("machine", &self.machine).field("clock", &self.clock).finish_non_exhaustive()
    }
}
