//! A case being solved.

mod boundary_warnings;
mod budgets;
mod coefficients;
mod compare;
mod course;
mod doubts;
mod footprint;
mod gaps;
mod gauges;
mod initial;
mod ledger;
mod machine;
mod measure;
mod mesh;
mod norms;
mod options;
mod peaks;
mod physics;
mod physics_warnings;
mod problem;
mod refine;
mod replace;
mod run_warnings;
mod setup;
mod start;
mod stepping;
mod survey;
mod temperament;
mod terms;
mod timeline;
mod transfer;
mod twins;
mod warnings;

use std::sync::Arc;

use rayon::ThreadPool;

pub(crate) use compare::compare_with_progress;
pub use compare::{Agreement, Comparison, compare};
pub use doubts::Doubt;
pub(crate) use machine::Machine;
pub use measure::Diagnostics;
pub(crate) use mesh::grid;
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
use refine::Refiner;
pub(crate) use start::Saved;
use timeline::Timeline;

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
    /// The largest rate among the given boundary states at the start.
    boundary_rate: f64,
    timeline: Timeline,
    pub(crate) case: Box<Case>,
    refiner: Option<Arc<Refiner>>,
    has_warned_of_step: bool,
    warned_limit: Option<refine::Limit>,
    exact: Option<Program>,
    /// The case's own history columns and fields.
    integrals: Outputs,
    own_fields: Outputs,
    gauges: Vec<Gauge>,
    /// By which the clock's accounts know the ledger's amounts.
    keys: Vec<Option<String>>,
    /// The volume of the whole domain.
    pub(crate) volume: f64,
    warnings: Vec<String>,
}

impl Simulation {
    /// Checks the case, builds its mesh, starts the back end and sets the initial state.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::resuming(case, options, None)
    }

    /// The same, if there is a `first_time`, for a run that began then and that a checkpoint will restore.
    pub(crate) fn resuming(case: &Case, options: &Options, first_time: Option<f64>) -> Result<Self> {
        Self::build(case, options, first_time, None)
    }

    /// The same as `new`, for this one's case and options on another mesh. The back end stays if it is still the one to choose, and a
    /// GPU need not compile its kernels again.
    pub(crate) fn on_another_mesh(self, case: &Case, options: &Options) -> Result<Self> {
        Self::build(case, options, None, Some((self.machine, self.backend)))
    }

    fn build(
        case: &Case,
        options: &Options,
        first_time: Option<f64>,
        earlier: Option<(Machine, Box<dyn Backend>)>,
    ) -> Result<Self> {
        let world = &options.world;
        let start = case.start.as_ref().filter(|_| first_time.is_none());
        let saved =
            world.agree(start.map(|start| case.validate().and_then(|()| Saved::to_start(case, start))).transpose())?;
        let first_time =
            first_time.or(start.and_then(|start| start.time)).or(saved.as_ref().map(|saved| saved.time)).unwrap_or(0.0);
        let (plan, mut backend) = Plan::with_backend(case, options, first_time, saved, earlier)?;
        let case = &plan.case.clone();
        let exact = case.exact_state().map(|exact| case.state_program(&exact)).transpose()?;
        let integrals = Outputs::new(case, "integrals", &case.output.integrals)?;
        let own_fields = Outputs::new(case, "fields", &case.output.fields)?;
        let Plan { pool, machine, problem, state, refiner, .. } = plan;
        let warnings = warnings::all(case, &problem, &backend.boundary(), &state, machine.precision, &pool)?;
        for outputs in [&integrals, &own_fields] {
            world.agree(pool.install(|| outputs.check(case, &problem, &state)))?;
        }
        let gauges = gauges::place(case, &problem)?;
        budgets::check_names(case, &problem)?;
        let first_survey = Some(survey::Survey::of(&problem, &state, &pool));
        world.agree(backend.set_state(state).and_then(|()| peaks::forget(&problem, &mut *backend)))?;

        let (given, volume) = (GivenStates::new(problem.clone(), &*backend), problem.volume(&pool));
        let clock = Clock { time: first_time, first_time, first_survey, ..Clock::default() };
        let timeline =
            Timeline::new(case, &problem, &backend.boundary(), volume, machine.precision, options.step_share())?;
        let mut simulation = Self {
            keys: budgets::keys(&problem),
            timeline,
            case: Box::new(case.clone()),
            has_warned_of_step: false,
            problem,
            machine,
            clock,
            backend,
            pool,
            given,
            boundary_rate: 0.0,
            refiner,
            warned_limit: None,
            exact,
            integrals,
            own_fields,
            gauges,
            volume,
            warnings,
        };
        simulation.start_boundaries()?;
        simulation.begin_refinement();
        simulation.open_budgets().map(|()| simulation)
    }

    /// Gives the back end the boundary states of a new mesh. Collective.
    fn start_boundaries(&mut self) -> Result<()> {
        let (world, case) = (&self.problem.world, &self.case);
        self.given = GivenStates::new(self.problem.clone(), &*self.backend);
        let loaded = self.pool.install(|| self.given.load(&mut *self.backend, self.clock.time, 0.0));
        let refuse = |BoundaryFault { group, message }| case.error(&format!("boundaries.{group}"), message);
        self.boundary_rate = world.agree(loaded.map_err(refuse))?;
        world.max(std::slice::from_mut(&mut self.boundary_rate));
        Ok(())
    }

    /// What in the case cannot do what it says, each with its place. The command prints these. One about a `Fixed` step may
    /// join them as the simulation runs, and one about an open side at the case's end.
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

    /// The number of nodes in the whole mesh, as it is now.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_back_end_that_is_given_another_mesh_computes_as_a_new_one() {
        let on = |elements: &str| {
            Case::load("shock-cloud", &[elements, "scheme.operator=Dgsem(degree: 2)", "output.largest.most=p"]).unwrap()
        };
        let (first, second) = (on("mesh.elements=[3,2]"), on("mesh.elements=[5,7]"));
        for options in [BackendChoice::Cpu, BackendChoice::Gpu].map(|backend| Options::new(backend, Precision::F32)) {
            let after_two_steps = |mut simulation: Simulation| {
                (0..2).for_each(|_| simulation.step().unwrap());
                simulation
            };
            let used = after_two_steps(Simulation::new(&first, &options).unwrap());
            let [kept, new] =
                [used.on_another_mesh(&second, &options), Simulation::new(&second, &options)].map(|simulation| {
                    let mut simulation = after_two_steps(simulation.unwrap());
                    let backend = &mut simulation.backend;
                    (backend.state().unwrap(), backend.alpha().unwrap(), backend.peaks(0.0).unwrap(), simulation.time())
                });
            assert!(kept == new && new.0.len() >= 5 * 7 * 9 * 9);
        }
    }
}
