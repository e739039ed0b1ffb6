//! The states beyond a river's two ends. Their twins are in `shaders/systems/water.wgsl`.

use super::{State, Water};
use crate::math::{Real, Vec3, Vector, mean, minmod};
use crate::systems::System;
use crate::systems::shallow_water::planar;

/// Where friction balances more than the first of these shares of the bed's slope, a sea begins to let a river rise. From the
/// second it does so freely.
const RIVER: [f64; 2] = [0.8, 1.0];

/// One node of an open side.
pub(crate) struct Outlet {
    pub bottom: Real<f64>,
    /// The outward unit normal, and the way from the nodes further in.
    pub normal: Vec3<f64>,
    pub way: Vec3<f64>,
    /// n²
    pub manning: f64,
    /// Its initial primitive variables.
    pub start: State<f64>,
    /// See [`Reach`](crate::scheme::Reach).
    pub slope: f64,
    pub hold: f64,
}

impl Water {
    /// The primitive variables beyond an open `side`. `inward` has those further in, and `w` the same with what is left of their
    /// initial rise towards the side. That counts only as far as nothing here gives it.
    pub fn continued(&self, [w, inward]: [State<f64>; 2], side: &Outlet) -> State<f64> {
        let (water, fall, normal) = (self.primitive_node(inward), inward[Self::BOTTOM] - side.bottom, side.normal);
        let (u, resistance) = (normal.dot(water.v), self.drag(&water, Real(side.manning)) / self.gravity);

        // The surface falls as friction makes it, so that the side neither holds a flow back nor draws it; but a river's no faster than its
        // bed. Friction that is written as a source is taken to balance that.
        let (is_river, mut head) = (side.hold < 0.0, resistance * water.v.dot(side.way));
        if side.slope > 0.0 {
            let excess = resistance * u - side.slope;
            let excess = if is_river && self.friction == 0.0 { excess } else { excess.max(0.0) };
            head -= side.hold.abs() * excess * normal.dot(side.way) * f64::from(u.0 > 0.0);
        }
        let drop = if u.0 > 0.0 { head.min(fall.max(0.0) + 0.5 * water.h) } else { minmod(head, fall) };
        let level = w[0] - (drop - minmod(drop, inward[0] - w[0]));

        // The discharge goes on, as far as twice the velocity carries it. Over a falling bed the same velocity would drain a sea.
        let deeper = minmod(fall - drop, fall - (inward[0] - level));
        let gain = -u * deeper / (water.h + deeper).max(-deeper).max(f64::MIN_POSITIVE);
        let (v, depth) = (planar(w[1], w[2]), (level - side.bottom).max(0.0));
        let v = v + normal * (gain - minmod(gain, normal.dot(v - water.v)));
        if is_river {
            let v = v + normal * Real(self.lacking_speed(depth.0, v, side));
            return Vector([level, v[0], v[1], side.bottom]);
        }

        // In a sea the wave that enters, `H − u √(h / g)`, is drawn back to its start. But a river may rise out of it.
        let start = self.primitive_node(side.start);
        let impedance = (mean(start.h.sqrt(), depth.sqrt()) / self.gravity.sqrt()).max(f64::MIN_POSITIVE);
        let drift = 0.5 * side.hold * (level - start.level - impedance * normal.dot(v - start.v));
        let balance = if side.slope > 0.0 { (resistance * u).0 / side.slope } else { 0.0 };
        let drift = drift - drift.max(0.0) * ((balance - RIVER[0]) / (RIVER[1] - RIVER[0])).clamp(0.0, 1.0);
        let v = v + normal * (drift / impedance);
        Vector([level - drift, v[0], v[1], side.bottom])
    }

    /// What a velocity lacks along the normal for friction to balance the side's slope, or to be critical.
    fn lacking_speed(&self, depth: f64, v: Vec3<f64>, side: &Outlet) -> f64 {
        let (slope, friction) = (side.slope.max(-side.slope * depth), self.friction * side.manning);
        if slope * friction * depth <= 0.0 {
            return 0.0;
        }
        // `u |v|` is to be this.
        let (product, u) = (self.gravity * slope * depth.powf(4.0 / 3.0) / friction, side.normal.dot(v).0);
        let along = 0.5 * (v.squared().0 - u * u).max(0.0) / product;
        ((product / (along + along.hypot(1.0))).min(self.gravity * depth).sqrt() - u).max(0.0)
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
