//! Where the longest stable step is too long for a shock.

use crate::math::{Lanes, Real};

/// What `Auto` makes of a node's speeds. Its twin is in `wave_speeds` of `shaders/kernels/step.wgsl`.
///
/// A step that is stable may still carry a flow through the narrow subcell at a line's end in less than a substep. That costs a share of
/// the kinetic energy, which a hypersonic gas does not have as heat. And it may take a shock that runs along one direction alone over a
/// whole node, which then overshoots.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Caution {
    /// A direction's speed is at least `flow |v| − wave c`.
    pub flow: f64,
    pub wave: f64,
    /// The sum of the rates is at least this times their largest.
    pub single: f64,
}

impl Caution {
    pub const NONE: Self = Self { flow: 0.0, wave: 0.0, single: 0.0 };

    /// For a step that is this many `times` as long as one whose first-order substeps are convex combinations.
    pub fn new(times: f64) -> Self {
        // With less of the first, steps fail where a strong shock crosses the corner of a block.
        Self { flow: 0.85 * times, wave: 4.0, single: 0.885 * times }
    }

    /// The speed that counts for `|v · Ja|` and c.
    #[inline(always)]
    pub fn speed<L: Lanes>(self, flow: Real<L>, wave: Real<L>) -> Real<L> {
        (flow + wave).max(self.flow * flow - self.wave * wave)
    }

    /// `R` from the rates of the directions.
    #[inline(always)]
    pub fn total(self, [x, y, z]: [f64; 3]) -> f64 {
        let (sum, single) = (x + y + z, self.single * x.max(y).max(z));
        if single > sum { single } else { sum }
    }
}
