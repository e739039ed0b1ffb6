//! What the time loop asks of a back end.

use std::sync::Arc;

use super::regrid::Regridder;
use super::{Course, Problem, Rates};
use crate::Result;
use crate::grid::BoundaryNode;

/// Holds the solution on this rank's elements and advances it. Under MPI, `advance` is collective.
pub(crate) trait Backend: Send {
    /// Takes on another mesh, with the same system, operator and integrator. All that is compiled stays, as far as it does not
    /// change. The state, the peaks and the given states must then be set.
    fn set_mesh(&mut self, problem: Arc<Problem>) -> Result<()>;
    /// Itself, if it marks and moves the solution without the host.
    fn regridder(&mut self) -> Option<&mut dyn Regridder> {
        None
    }
    /// Sets the state: all components of a node, node after node, element after element.
    fn set_state(&mut self, state: Vec<f64>) -> Result<()>;
    /// The state, in the same order.
    fn state(&mut self) -> Result<Vec<f64>>;
    /// That of some of this rank's nodes.
    fn states_at(&mut self, nodes: &[usize]) -> Result<Vec<f64>>;
    /// The nodes on the boundary of the domain.
    fn boundary(&self) -> Vec<BoundaryNode>;
    /// Sets what the host evaluates for some of them, in the solver's units: node after node, a row of
    /// [`given_width`](super::Problem::given_width) for each of the [`given_stages`](super::Problem::given_stages).
    fn set_given_states(&mut self, states: Vec<f64>);
    /// Has the next free steps take those from a course. Only a back end that the host must wait for can.
    fn follow(&mut self, _: Course) {
        unreachable!("this back end follows no course")
    }
    /// The α of the latest stage at each node; after `set_state`, the indicator's.
    fn alpha(&mut self) -> Result<Vec<f64>>;
    /// Sets each node's [`Peak`](super::Peak)s.
    fn set_peaks(&mut self, peaks: Vec<f64>) -> Result<()>;
    /// The same, with the present state's, which is that of `time`. Each step takes in the state that it starts from.
    fn peaks(&mut self, time: f64) -> Result<Vec<f64>>;
    /// Takes steps from `time`. A step that gives an invalid state, or that its result [refutes](Steps::is_refuted), is undone
    /// and ends the call.
    fn advance(&mut self, time: f64, steps: Steps, guarded: bool) -> Result<Progress>;
    /// The rates of the present state, which is that of `time`, in the solver's units. Collective.
    fn rates(&mut self, time: f64) -> Result<Rates>;
    /// Integrals and minima of the state, which is that of `time`.
    fn sums(&mut self, time: f64) -> Result<Sums>;
    /// What passes the boundary per time at that state, among the [`Ledger`](super::Ledger)'s amounts. Collective.
    fn boundary_flows(&mut self, time: f64) -> Result<Vec<f64>>;
    /// The bytes held for the solution and the mesh.
    fn bytes(&self) -> u64;
    /// Takes `steps` steps, and gives each kernel launch. Those named `copy` only copy the state, once per stage.
    fn profile(&mut self, time: f64, steps: usize) -> Result<Vec<Launch>>;
}

/// One launch of a kernel in a profile. Its figures are divided by the profile's number of stages.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Launch {
    pub name: &'static str,
    pub seconds: f64,
    /// The bytes that it reads and writes, where they have been counted.
    pub bytes: Option<f64>,
}

/// Which steps to take.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Steps {
    /// Up to `count` steps of the rule's size or at most `longest`, while they end clearly less than `horizon` after the
    /// start. A step near that mark is left to the host, which alone knows the time to the last digit.
    Free { count: usize, horizon: f64, longest: f64 },
    /// One step of this size.
    Exactly(f64),
}

impl Steps {
    /// A free step needs this many times its size before the horizon.
    pub const CLEARANCE: f64 = 1.01;
    /// A step may be this many times as long as its boundary states allow. That spares a smooth inflow a second evaluation.
    pub const BOUNDARY_MARGIN: f64 = 1.01;
    /// The largest `count`.
    pub const MOST: usize = 256;

    /// A step may be this many times as long as its own result allows. A Riemann problem alone doubles the speeds.
    pub const LENIENCE: f64 = 3.0;

    /// Whether a step was too long for the state that it gave. Gas at rest, a vacuum and a cold wall allow any step at first.
    pub fn is_refuted(dt: f64, allowed: f64) -> bool {
        dt > Self::LENIENCE * allowed
    }

    /// This many steps of the rule's size.
    pub fn unlimited(count: usize) -> Self {
        Self::Free { count, horizon: f64::MAX, longest: f64::MAX }
    }

    /// The most steps to take.
    pub fn count(self) -> usize {
        if let Self::Free { count, .. } = self { count } else { 1 }
    }

    /// Whether a free step of size `dt` may follow `elapsed`.
    pub fn fits(elapsed: f64, dt: f64, horizon: f64) -> bool {
        elapsed + Self::CLEARANCE * dt < horizon
    }
}

/// What came of [`Backend::advance`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress {
    /// The size of each step that was completed.
    pub taken: Vec<f64>,
    /// The size of the step after those, if it was declined, failed or was refuted.
    pub halted: Option<f64>,
    /// If it was refuted, the size that its result allowed.
    pub allowed: Option<f64>,
    /// Whether that step failed on some rank.
    pub failed: bool,
    /// Where it failed on this rank.
    pub fault: Option<Fault>,
    /// The number of stages run, and the sum over them of `∫ α` on this rank.
    pub stages: usize,
    pub alpha: f64,
    pub violations: Violations,
    /// The [`Ledger`](super::Ledger)'s amounts of the completed steps on this rank, if there are any.
    pub amounts: Vec<f64>,
}

impl Progress {
    pub fn add_amounts(&mut self, amounts: &[f64]) {
        self.amounts.resize(amounts.len(), 0.0);
        self.amounts.iter_mut().zip(amounts).for_each(|(sum, amount)| *sum += amount);
    }
}

/// The first node with an invalid state.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    /// Counted over this rank's elements.
    pub node: usize,
    pub stage: usize,
    pub state: Vec<f64>,
    /// Which of [`Physics::complaints`](super::Physics::complaints) applies, if an expression is the cause.
    pub complaint: Option<usize>,
}

/// The worst relative violation of the local density bounds, the entropy bound and positivity; and the most that a
/// scalar has left its local range by.
pub(crate) type Violations = [f64; 4];

/// Integrals and minima over this rank's elements.
#[derive(Clone, Debug)]
pub(crate) struct Sums {
    /// The conserved variables, the scalars, the entropy, the system's own integrals, and the divergence squared (0
    /// without one).
    pub integrals: Vec<f64>,
    /// The densities, then the pressures.
    pub minima: Vec<f64>,
    /// The integrals of [`Physics::integrands`](super::Physics::integrands).
    pub own: Vec<f64>,
}

impl Sums {
    /// The sums over no element.
    pub fn new(problem: &Problem) -> Self {
        let system = problem.names();
        Self {
            integrals: vec![0.0; problem.conserved_names().len() + system.integrals.len() + 2],
            minima: vec![f64::INFINITY; system.densities.len() + system.pressures.len()],
            own: vec![0.0; problem.physics.integrand_units.len()],
        }
    }

    /// The case's own `integrals` come last.
    pub fn add(&mut self, integrals: &[f64], minima: &[f64]) {
        self.integrals.iter_mut().chain(&mut self.own).zip(integrals).for_each(|(sum, part)| *sum += part);
        self.minima.iter_mut().zip(minima).for_each(|(least, part)| *least = least.min(*part));
    }
}
