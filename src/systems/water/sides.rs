//! The states beyond a river's two ends. Their twins are in `shaders/systems/water.wgsl`.

use super::{State, Water};
use crate::math::{Real, Vec3, Vector, mean, minmod};
use crate::systems::System;
use crate::systems::shallow_water::planar;

/// Where friction balances more than the first of these shares of the bottom's slope, an open side begins to continue the depth
/// and not the level. From the second it does so wholly.
const RIVER: [f64; 2] = [0.4, 0.8];

/// One node of an open side.
pub(crate) struct Outlet {
    pub bottom: Real<f64>,
    /// The outward unit normal, and the way from the nodes further in.
    pub normal: Vec3<f64>,
    pub way: Vec3<f64>,
    /// n²
    pub manning: f64,
    /// Its initial primitive variables, and how firmly it [holds](Water::hold) to them.
    pub start: State<f64>,
    pub hold: f64,
}

impl Water {
    /// How firmly an open side holds to a sea of this `depth`, from 0 to 1, if the bed nearby varies by this `relief`.
    ///
    /// Any steady current may pass a side that only continues what is inside. The least error then makes one grow or fade, and over an
    /// uneven bed there is an error of the order of its relief.
    pub fn hold(depth: f64, relief: f64) -> f64 {
        if depth > 0.0 { (relief / depth).min(1.0) } else { 0.0 }
    }

    /// The primitive variables beyond an open `side`. `inward` has those further in, and `w` the same with what is left of their
    /// initial rise towards the side. That counts only as far as nothing here gives it.
    ///
    /// The surface keeps falling as far as friction makes it, so that the side neither holds a flow back nor draws it. Where the water runs
    /// down the bed, the depth goes on instead, and only the normal depth is steady. And it is the discharge that goes on: over a falling
    /// bed the same velocity would carry off more than arrives, and drain a sea.
    pub fn continued(&self, [w, inward]: [State<f64>; 2], side: &Outlet) -> State<f64> {
        let (water, fall, normal) = (self.primitive_node(inward), inward[Self::BOTTOM] - side.bottom, side.normal);
        let head = self.drag(&water, Real(side.manning)) * water.v.dot(side.way) / self.gravity;
        let share =
            if fall.0 != 0.0 { (((head / fall).0 - RIVER[0]) / (RIVER[1] - RIVER[0])).clamp(0.0, 1.0) } else { 0.0 };
        let drop = match head.0 > 0.0 {
            true => (head + share * (fall - head)).min(fall.max(0.0) + 0.5 * water.h),
            false => minmod(head, fall),
        };
        // The velocity at most doubles.
        let gain =
            normal.dot(water.v) * (drop - fall) / (water.h + (fall - drop)).max(drop - fall).max(f64::MIN_POSITIVE);
        let v = planar(w[1], w[2]);
        let v = v + normal * (gain - minmod(gain, normal.dot(v - water.v)));
        let level = w[0] - (drop - minmod(drop, inward[0] - w[0]));

        // The wave that enters, `H − u √(h / g)`, is drawn back to its start.
        let start = self.primitive_node(side.start);
        let impedance =
            (mean(start.h, level.max(side.bottom) - side.bottom) / self.gravity).sqrt().max(f64::MIN_POSITIVE);
        let drift = 0.5 * side.hold * (1.0 - share) * (level - start.level - impedance * normal.dot(v - start.v));
        let v = v + normal * (drift / impedance);
        Vector([level - drift, v[0], v[1], side.bottom])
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
