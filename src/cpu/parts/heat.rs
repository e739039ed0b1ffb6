//! Keeps a gas's pressure positive. The twin of `shaders/parts/heat.wgsl`.
//!
//! The pressure is what remains of the total energy, so it takes the error of the kinetic and the magnetic one. In a cold gas or a
//! strong field, a difference in v or B may have more energy than there is heat.

use super::FIELD;
use crate::math::{Components, Lanes, Real};
use crate::scheme::{HYPERSONIC, LEAST_MARGIN, MARGIN};

const DENSITY: usize = 0;
const VELOCITY: usize = 1;
const PRESSURE: usize = 4;

/// `ρ |δv|² + |δB|²` for a `difference` of primitive variables.
#[inline(always)]
pub fn energy<L: Lanes, U: Components<L>>(rho: Real<L>, difference: U) -> Real<L> {
    let motion = difference.vec3(VELOCITY).squared();
    if const { U::LEN > FIELD } { rho.mul_add(motion, difference.vec3(FIELD).squared()) } else { rho * motion }
}

/// The energy that the indicator measures a difference against: a share of the pressure, and less where the flow is hypersonic.
#[inline(always)]
pub fn margin<L: Lanes>(w: impl Components<L>) -> Real<L> {
    let spare = (w[DENSITY] * w.vec3(VELOCITY).squared()).mul_add(-HYPERSONIC, w[PRESSURE]);
    spare.max(w[PRESSURE] * LEAST_MARGIN) * MARGIN
}

/// The shares of its two `slopes`, each over its `reach`, that a node has the heat for; unless all. At `most` so many times its
/// pressure is to spare.
#[inline(always)]
pub fn affordable<L: Lanes, U: Components<L>>(
    w: U,
    slopes: (U, U),
    reach: [Real<L>; 2],
    most: f64,
) -> Option<[Real<L>; 2]> {
    let costs = [energy(w[DENSITY], slopes.0) * reach[0].squared(), energy(w[DENSITY], slopes.1) * reach[1].squared()];
    let heat = most * w[PRESSURE];
    if !costs[0].max(costs[1]).gt(heat).any() {
        return None;
    }
    Some([
        costs[0].gt(heat).select((heat / costs[0]).sqrt(), 1.0),
        costs[1].gt(heat).select((heat / costs[1]).sqrt(), 1.0),
    ])
}
