//! What a look at the state asks, and what it finds in an element.

use crate::scheme::{Formula, Problem};
use crate::systems::Water;

/// Elements are merged where their parent would be below this share of the threshold.
pub(crate) const SMOOTH: f64 = 0.5;
/// A velocity is measured against the speed of the waves, and this share of the flow's.
pub(crate) const OF_THE_FLOW: f64 = 0.1;
/// A quantity that comes this close to zero, beside its largest size, is measured against that size.
const NEAR_ZERO: f64 = 1e-12;

/// What a device needs of a case's `refine`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Look {
    /// This many outputs are `followed`. One more is the level, if that depends on the state.
    pub asked: Option<Formula>,
    pub followed: usize,
    pub follows_system: bool,
    pub threshold: f64,
}

/// What the refinement needs to know of one element.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Mark {
    /// By corner.
    pub roughness: [f64; 8],
    /// The most that its parent would have in its place.
    pub of_parent: f64,
    /// The level that the case asks for, before it is rounded up.
    pub level: f64,
    /// Along each axis, the fastest wave's speed.
    pub speeds: [f64; 3],
    pub water: Heights,
}

impl Mark {
    /// Sets `of_parent`. A smooth wave is eight times as rough on the parent's nodes, but noise is not; so where it matters, that is taken from
    /// the `coarser` stencils, if there are any.
    pub fn judge_parent(&mut self, threshold: f64, coarser: Option<impl FnOnce() -> f64>) {
        let own = self.roughness.into_iter().fold(0.0, f64::max);
        self.of_parent = match coarser {
            Some(coarser) if own < threshold && 8.0 * own > SMOOTH * threshold => coarser().max(own),
            _ => 8.0 * own,
        };
    }

    /// Takes in the roughness of other quantities.
    pub fn roughen(&mut self, other: &Self) {
        self.roughness = std::array::from_fn(|corner| self.roughness[corner].max(other.roughness[corner]));
        self.of_parent = self.of_parent.max(other.of_parent);
    }
}

/// The least size of a quantity, given minus its least value and its greatest. Unless it keeps clear of zero, that is its largest.
pub(crate) fn least_size([below, above]: [f64; 2]) -> f64 {
    if below.min(above) < -NEAR_ZERO * below.max(above) { 0.0 } else { below.max(above) }
}

/// What a primitive variable is measured against.
#[derive(Clone, Copy)]
pub(crate) enum Measure {
    Velocity,
    Field,
    Pressure,
}

impl Measure {
    /// The system's variables that are followed beside the indicators' quantity, each with its own.
    pub fn all(problem: &Problem) -> Vec<(usize, Self)> {
        let (names, vectors) = (problem.names(), |first: usize, own: Self| (first..first + 3).map(move |k| (k, own)));
        let field = names.divergence.filter(|_| names.is_ideal_gas).map(|(_, first)| vectors(first, Self::Field));
        // The indicators' quantity of two phases has no pressure in it.
        let pressures = names.fluids.iter().filter(|_| !names.is_ideal_gas).map(|mass| (mass + 4, Self::Pressure));
        let velocities = names.fluids.iter().flat_map(|mass| vectors(mass + 1, Self::Velocity));
        velocities.chain(field.into_iter().flatten()).chain(pressures).collect()
    }
}

/// The depth up to which a node has no level of its own.
pub(crate) fn shallowest(problem: &Problem) -> f64 {
    problem.units.heights.map_or(0.0, |heights| Water::SHORE * heights.film)
}

/// The heights of water in some nodes.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Heights {
    /// The highest level of water, and its greatest depth.
    pub top: f64,
    pub depth: f64,
    /// The lowest and the highest of all levels, those of land too.
    pub lowest: f64,
    pub highest: f64,
}

impl Heights {
    const NONE: Self = Self { top: f64::NEG_INFINITY, depth: 0.0, lowest: f64::INFINITY, highest: f64::NEG_INFINITY };

    pub fn of<'a>(problem: &Problem, nodes: impl Iterator<Item = &'a [f64]>) -> Self {
        let own = |u: &[f64]| {
            let level = u[0] + u[Water::BOTTOM];
            let (top, depth) = if u[0] > shallowest(problem) { (level, u[0]) } else { (f64::NEG_INFINITY, 0.0) };
            Self { top, depth, lowest: level, highest: level }
        };
        Self::of_all(nodes.map(own))
    }

    pub fn of_all(parts: impl Iterator<Item = Self>) -> Self {
        parts.fold(Self::NONE, |a, b| Self {
            top: a.top.max(b.top),
            depth: a.depth.max(b.depth),
            lowest: a.lowest.min(b.lowest),
            highest: a.highest.max(b.highest),
        })
    }

    pub fn is_dry(self) -> bool {
        self.depth == 0.0
    }

    /// The highest level of a lake, if the water is one.
    pub fn lake(self) -> Option<f64> {
        (!self.is_dry() && self.fall() <= 0.5 * self.depth).then_some(self.top)
    }

    pub fn has_shore(self) -> bool {
        !self.is_dry() && self.highest > self.top
    }

    /// How far the lowest level lies below the water's highest.
    pub fn fall(self) -> f64 {
        self.top - self.lowest
    }
}
