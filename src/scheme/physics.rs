//! What a case adds to its system, as a back end gets it: formulas in the solver's units, and numbers at each node.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Ledger;
use super::regrid::Look;
use crate::expr::{Lookup, Program};
use crate::grid::Stiffness;

/// Which of the additions a case has.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Additions {
    /// Sources, an acceleration, or a symmetry's.
    pub sources: bool,
    pub imposed: bool,
    /// Whether something other than a vector or a scalar is imposed, which may keep sources from draining the gas.
    pub has_floor: bool,
    /// Whether there is friction on a bottom, whether its n is a formula, and whether there is a [sink](Physics::sink).
    pub friction: bool,
    pub manning: bool,
    pub sink: bool,
    /// Whether the bottom is imposed and the level is not, so that what lies on it moves along.
    pub moves_bottom: bool,
    pub diffusion: bool,
    /// Whether the diffusivities depend on the state, and a boundary may have a temperature of its own.
    pub boundary_diffusivities: bool,
    /// Whether a boundary may shorten a step: by a state that it builds, by those diffusivities or by a heat flux.
    pub boundary_rates: bool,
    /// Gravity of either kind, and balanced gravity.
    pub gravity: bool,
    pub atmosphere: bool,
    /// Whether an acceleration adds much of the sound speed in the first step, and whether it may in any.
    pub is_cold: bool,
    pub falls_freely: bool,
    /// Whether that, or a source, pushes a fluid and may shorten a step.
    pub forces: bool,
    /// Whether an acceleration's [work](super::work) comes from the mass fluxes.
    pub works_by_fluxes: bool,
    /// Whether the gas may lose the heat of a shock.
    pub cooling: bool,
    /// Whether the body is round, and whether the domain includes its axis.
    pub round: bool,
    pub axis: bool,
    /// See [`Grid::axis_crossings`](crate::grid::Grid::axis_crossings).
    pub axis_crossings: Option<f64>,
    pub stiffness: Stiffness,
    pub scalars: usize,
    /// How many of those diffuse.
    pub mixed: usize,
    /// Whether any of them may shorten a step.
    pub limit_step: bool,
    /// Whether the [`Ledger`] has entries, has some that subcell faces post to, gravity's among them, and sums what passes the boundary.
    pub posts: bool,
    pub posts_on_faces: bool,
    pub gravity_on_faces: bool,
    pub accounts_boundary: bool,
}

/// Some of a case's expressions that may use the state. All of them run the same way.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    /// Its place among [`Physics::formulas`].
    pub id: usize,
    pub program: Program,
    pub reads_conserved: bool,
    pub reads_primitive: bool,
    pub is_continuous: bool,
    /// Whether the state may [cut an output off](CUT_OFF).
    pub may_cut_off: bool,
    /// The component of the state that each output is for.
    pub targets: Vec<usize>,
    /// Which of the [`Physics::complaints`] is that about its first output. The others follow.
    pub first_complaint: usize,
}

/// A number that each node keeps: the largest value of a formula's output so far, or minus the first time at which that
/// was not zero.
#[derive(Clone, Debug)]
pub(crate) struct Peak {
    pub name: &'static str,
    pub is_arrival: bool,
    pub unit: f64,
}

impl Peak {
    /// In the solver's units a node starts from minus this, and takes plus this for a value that is not finite.
    pub const BEYOND: f64 = (1_u128 << 120) as f64;

    /// The user's value of the solver's. Beyond the limits it is infinite.
    pub fn to_user(&self, value: f64) -> f64 {
        let sign = if self.is_arrival { -1.0 } else { 1.0 };
        0.0 + sign * value * if value.abs() < Self::BEYOND { self.unit } else { f64::INFINITY }
    }

    pub fn to_solver(&self, value: f64) -> f64 {
        (if self.is_arrival { -value } else { value } / self.unit).clamp(-Self::BEYOND, Self::BEYOND)
    }
}

/// The formulas of a case, and what they and balanced gravity read at each node.
#[derive(Clone, Debug, Default)]
pub(crate) struct Physics {
    /// The time derivatives, with an acceleration's.
    pub sources: Option<Formula>,
    /// The same in the user's units, for the host.
    pub whole_sources: Program,
    /// Those of them that may shorten a step.
    pub stiff: Option<Formula>,
    /// Their targets whose [change](NOTABLE_CHANGE) a stage looks at.
    pub judged: Vec<usize>,
    /// The scalars among their targets that they read too, if they may be [cut off](CUT_OFF).
    pub self_limited: Vec<usize>,
    /// The acceleration's alone, if budgets must tell them from others.
    pub pull: Option<Formula>,
    pub imposed: Option<Formula>,
    /// For each imposed variable that has a floor, 1 in the region where it has.
    pub floors: Option<Formula>,
    /// μ, κ and η. A negative one is NaN.
    pub diffusivities: Option<Formula>,
    /// Those of the scalars that diffuse; and by boundary group and such scalar, whether the boundary gives its value.
    pub mixing: Option<Formula>,
    pub held: Vec<bool>,
    /// The square of Manning's n, if that varies.
    pub manning: Option<Formula>,
    /// Where a mass may be zero, the negative part of its source. That is not among `sources`: it acts on a stage's result, and
    /// takes no more than there is.
    pub sink: Option<Formula>,
    /// The quantities whose largest value each node keeps, and what each is.
    pub tracked: Option<Formula>,
    pub peaks: Vec<Peak>,
    /// The boundary states that are built from the inner one. Each has a last complaint, about an invalid state.
    pub boundaries: Vec<Formula>,
    /// The case's own integrands, for a device that sums them; and the unit of each. Its stored inputs are the last.
    pub integrands: Option<Formula>,
    pub integrand_units: Vec<f64>,
    pub first_stored_of_integrands: usize,
    /// What a device marks elements by. Its stored inputs are among the integrands'.
    pub look: Option<Look>,
    pub ledger: Ledger,
    /// What to say if an output is not finite, or a scalar leaves its range.
    pub complaints: Vec<String>,
    /// The one about sources that a stage finds too fast for its substep, if stages judge them. It refutes the step.
    pub overshoot: Option<usize>,
    /// The one about the first scalar leaving its range. The others follow.
    pub first_scalar_complaint: usize,
    /// This many numbers for each of this rank's nodes: the [`Atmosphere`](super::Atmosphere)'s or the work's, a round body's
    /// [hoop](Self::hoop), and from `first_stored` on the formulas' stored inputs.
    pub per_node: usize,
    pub first_stored: usize,
    pub coefficients: Arc<Vec<f64>>,
    /// What gives those on another mesh: balanced gravity's density and pressure, an acceleration that works by fluxes, and the stored inputs
    /// of the other formulas and of the integrands, with their units.
    pub atmosphere: Option<Program>,
    pub acceleration: Option<Program>,
    pub stored: [(Program, Vec<f64>); 2],
}

impl Physics {
    /// Which coefficient is a node's [`1 / r`](crate::grid::Metrics::hoops), if the body is round.
    pub fn hoop(&self) -> usize {
        self.first_stored.saturating_sub(1)
    }

    /// By [`Formula::id`].
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let Self { sources, stiff, pull, imposed, floors, diffusivities, mixing, manning, sink, tracked, .. } = self;
        [sources, stiff, pull, imposed, floors, diffusivities, mixing, manning, sink, tracked]
            .into_iter()
            .flatten()
            .chain(&self.boundaries)
            .chain(&self.integrands)
            .chain(self.look.iter().flat_map(|look| &look.asked))
    }

    /// The components of the scalars that diffuse.
    pub fn mixed(&self) -> &[usize] {
        self.mixing.as_ref().map_or(&[], |formula| &formula.targets)
    }

    /// Whether a boundary group gives the value of number `i` of those.
    pub fn holds(&self, group: usize, i: usize) -> bool {
        self.held[group * self.mixed().len() + i]
    }

    /// The tables that the formulas call, by their places among the case's.
    pub fn lookups(&self) -> BTreeMap<usize, &Lookup> {
        self.formulas().flat_map(|formula| formula.program.lookups()).collect()
    }

    /// Their knots and values, one table after the other.
    pub fn lookup_numbers(&self) -> impl Iterator<Item = f64> {
        self.lookups().into_values().flat_map(|table| table.axes[0].knots.iter().chain(&table.values).copied())
    }
}

/// A scalar may leave its range by this share of its size, which is well above rounding in f32.
pub(crate) const SCALAR_SLACK: f64 = 1e-5;

/// Stiffness is measured by differences over this share of a variable, or of [`NUDGE_FLOOR`] times the density.
pub(crate) const NUDGE: f64 = 1.0 / 4096.0;
pub(crate) const NUDGE_FLOOR: f64 = 1.0 / 16.0;

/// A source may switch on within a step and off again, so that neither end shows its rate. A stage therefore finds that rate
/// at the nodes where its substep changes a density, an energy or a scalar by more than this share.
pub(crate) const NOTABLE_CHANGE: f64 = 0.25;

/// A source that the state cuts off, as a cooling is at some temperature, would overshoot by most of a step's change. So the sources
/// are probed along their own way, for half their time scale. Their second difference there, up to their own size, counts as a
/// force with this many times its rate.
pub(crate) const CUT_OFF: f64 = 25.0;

/// No step is shortened for a gas whose heat is below this share of the work of its force across the smallest subcell. The
/// scheme's errors in the kinetic energy are larger than that, and would drive the pressure, and the step, towards zero.
pub(crate) const COLDEST: f64 = 0.01;
