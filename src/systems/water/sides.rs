//! The states beyond a river's two ends. Their twins are in `shaders/systems/water.wgsl`.

use super::{State, Water};
use crate::math::{Real, Vec3, Vector, minmod};
use crate::systems::System;

/// Where friction balances more than the first of these shares of the bottom's slope, an open side begins to continue the depth
/// and not the level. From the second it does so wholly.
const RIVER: [f64; 2] = [0.4, 0.8];

impl Water {
    /// The level beyond an open side with this `bottom`, from the primitive variables further in. `way` leads from there to the side,
    /// and `offset` is what is left of the level's initial rise on it.
    ///
    /// The surface keeps falling as far as friction makes it, so that the side neither holds a flow back nor draws it. Where the water runs
    /// down the bed, the depth goes on instead, and only the normal depth is steady.
    pub fn continued_level(
        &self,
        inward: State<f64>,
        bottom: Real<f64>,
        (way, manning): (Vec3<f64>, f64),
        offset: f64,
    ) -> Real<f64> {
        let (water, fall) = (self.primitive_node(inward), inward[Self::BOTTOM] - bottom);
        let head = self.drag(&water, Real(manning)) * water.v.dot(way) / self.gravity;
        let drop = if head.0 <= 0.0 {
            minmod(head, fall)
        } else {
            let share = if fall.0 > 0.0 { ((head / fall).0 - RIVER[0]) / (RIVER[1] - RIVER[0]) } else { 0.0 };
            (head + share.clamp(0.0, 1.0) * (fall - head)).min(fall.max(0.0) + 0.5 * water.h)
        };
        water.level - drop + (offset - minmod(Real(offset), -drop))
    }

    /// The state that makes [`System::front_face`] bring just this `discharge` per width to an `end` node, against the outward `normal`
    /// and along it. It has the node's depth, or the critical one if that is more.
    pub fn feeding(&self, end: State<f64>, normal: Vec3<f64>, discharge: f64) -> State<f64> {
        let water = self.node(end);
        let (h, u) = (water.h.0, -normal.dot(water.v).0);
        let more = ((discharge * discharge / self.gravity).cbrt() - h).max(0.0);
        let upper = end[0].0 + more;
        let (depth, more) = (upper + Self::rest(water.bottom).0, upper - end[0].0);
        if depth <= 0.0 {
            return end;
        }
        // The flux is `(h u + depth speed + λ more) / 2`, with `λ = max(|u|, |speed|) + wave`.
        let wave = (self.gravity * depth).sqrt();
        let lacking = 2.0 * discharge - h * u - wave * more;
        let mut speed = (lacking - more * u.abs()) / depth;
        if speed.abs() > u.abs() {
            speed = lacking / (depth + more.copysign(speed)).max(f64::MIN_POSITIVE);
        }
        let lambda = u.abs().max(speed.abs()) + wave;
        let along_side = (h / depth * (lambda - u) / (lambda + speed).max(f64::MIN_POSITIVE)).min(1.0);
        let momentum = ((water.v + normal * u) * along_side - normal * speed) * depth;
        Vector([Real(upper), momentum[0], momentum[1], water.bottom])
    }
}
