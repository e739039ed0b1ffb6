//! Shallow water as the solver computes it: with shores, with friction, and so that f32 holds both a film on a mountain
//! and a ripple on an ocean. The twin of `shaders/systems/water.wgsl`.
//!
//! Heights count from a *datum*, the lowest point of the initial surface. The state holds the water above the datum or,
//! where that is higher, above the bottom: the level at sea and the depth on land, each to all its digits. And a node
//! j sees `g h_j {H} + g (H_l − H_j) (H_r − H_j) / 2` of a pair's pressure. That differs from [`ShallowWater`]'s form only by a constant of the node's own, which
//! drops out, but it has no terms of the size `g H²` that cancel.

mod sheet;
mod sides;

use super::shallow_water::{planar, state};
use super::{Description, Scales, ShallowWater, System};
use crate::math::{Components, Lanes, Mask, Normal, Real, Vec3, Vector, mean};
pub(crate) use sheet::Stretch;
pub(crate) use sides::Outlet;

/// [`ShallowWater`] in the solver's units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Water {
    gravity: f64,
    /// `g n²`. Where n varies, that is for n = 1, and a node's n² comes as an argument `manning`.
    friction: f64,
    /// The depth below which water is held back.
    pub film: f64,
}

/// `(h − rest, h v₁, h v₂, b)`, with `rest` the depth below the datum.
type State<L> = Vector<L, 4>;
/// `{H} n`
type Terms<L> = Vector<L, 2>;

/// The water column at one node.
#[derive(Clone, Copy)]
pub(crate) struct Column<L> {
    /// The state's first component.
    upper: Real<L>,
    h: Real<L>,
    v: Vec3<L>,
    level: Real<L>,
    bottom: Real<L>,
}

impl Water {
    /// Where a state has its bottom.
    pub const BOTTOM: usize = 3;
    /// Water less deep than this many films is at a shore.
    pub const SHORE: f64 = 10.0;

    pub fn new(system: &ShallowWater, scales: Scales, film: f64) -> Self {
        let friction =
            system.gravity * system.manning.powi(2) * scales.speed * scales.time / scales.density.powf(4.0 / 3.0);
        Self { gravity: system.rescaled(scales).gravity, friction, film: film / scales.density }
    }

    /// The depth below the datum.
    #[inline(always)]
    fn rest<L: Lanes>(bottom: Real<L>) -> Real<L> {
        (-bottom).max(0.0)
    }

    /// The nearest first component whose depth is a number in f64. A checkpoint would lose the last bits of any other.
    #[inline(always)]
    fn storable<L: Lanes>(upper: Real<L>, rest: Real<L>) -> Real<L> {
        let coarse = rest * if L::EPSILON < 1e-10 { 1.0 } else { 4.0 * f64::EPSILON / L::EPSILON };
        (upper + coarse) - coarse
    }

    /// What is left when a sink has taken this `depth`, or all there is, with its momentum.
    #[inline(always)]
    pub fn drained<L: Lanes>(u: State<L>, depth: Real<L>) -> State<L> {
        let (Vector([upper, hv1, hv2, bottom]), h) = (u, Self::carrier_mass(u));
        let rest = Self::rest(bottom);
        let left = Self::storable(upper - depth, rest).max(-rest);
        let kept = (left + rest) / h;
        Components::select(depth.min(h).gt(0.0), Vector([left, hv1 * kept, hv2 * kept, bottom]), u)
    }

    /// The same water on another `bottom`.
    #[inline(always)]
    pub fn lifted<L: Lanes>(u: State<L>, bottom: Real<L>) -> State<L> {
        let (before, rest) = (Self::rest(u[Self::BOTTOM]), Self::rest(bottom));
        let upper = Self::storable(u[0] + (before - rest), rest).max(-rest);
        let h = Self::carrier_mass(u);
        Vector([h.gt(0.0).select(upper, h - rest), u[1], u[2], bottom])
    }

    /// The rate k at which friction slows a column down: `∂v/∂t = −k v`.
    #[inline(always)]
    fn drag<L: Lanes>(&self, water: &Column<L>, manning: Real<L>) -> Real<L> {
        self.friction * manning * water.v.squared().sqrt() * water.h.max(1e-3 * self.film).powf(-4.0 / 3.0)
    }
}

/// `[H]`, without the rounding of either level.
#[inline(always)]
fn rise<L: Lanes>(l: &Column<L>, r: &Column<L>) -> Real<L> {
    (r.upper - l.upper) + (r.bottom.max(0.0) - l.bottom.max(0.0))
}

/// Each depth above the higher bottom.
#[inline(always)]
fn above_step<L: Lanes>(l: &Column<L>, r: &Column<L>) -> [Real<L>; 2] {
    above(l, r, r.bottom - l.bottom)
}

/// The same for any `step` from the first bottom to the second.
#[inline(always)]
fn above<L: Lanes>(l: &Column<L>, r: &Column<L>, step: Real<L>) -> [Real<L>; 2] {
    [(l.h - step.max(0.0)).max(0.0), (r.h + step.min(0.0)).max(0.0)]
}

impl System for Water {
    const DESCRIPTION: Description = Description {
        has_vacuum: true,
        has_shores: true,
        has_fronts: true,
        volume_fluxes: &["Wintermeyer", "Central"],
        ..ShallowWater::DESCRIPTION
    };
    const WGSL: &'static str = include_str!("../../../shaders/systems/water.wgsl");

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Terms<L>;
    type Node<L: Lanes> = Column<L>;

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        vec![("gravity", self.gravity), ("friction", self.friction), ("film", self.film)]
    }

    #[inline(always)]
    fn node<L: Lanes>(&self, u: State<L>) -> Column<L> {
        let Vector([upper, hv1, hv2, bottom]) = u;
        let h = upper + Self::rest(bottom);
        let inverse = h.gt(L::SMALLEST).select(1.0 / h, 0.0);
        Column { upper, h, v: planar(hv1 * inverse, hv2 * inverse), level: upper + bottom.max(0.0), bottom }
    }

    #[inline(always)]
    fn primitive_node<L: Lanes>(&self, w: State<L>) -> Column<L> {
        let Vector([level, v1, v2, bottom]) = w;
        let level = bottom.max(level);
        let upper = level - bottom.max(0.0);
        Column { upper, h: upper + Self::rest(bottom), v: planar(v1, v2), level, bottom }
    }

    #[inline(always)]
    fn conserved<L: Lanes>(&self, water: &Column<L>) -> State<L> {
        Vector([water.upper, water.h * water.v[0], water.h * water.v[1], water.bottom])
    }

    #[inline(always)]
    fn primitive<L: Lanes>(&self, water: &Column<L>) -> State<L> {
        Vector([water.level, water.v[0], water.v[1], water.bottom])
    }

    /// Without the pressure.
    #[inline(always)]
    fn flux<L: Lanes>(&self, water: &Column<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        let mass = water.h * n.along(water.v);
        state(mass, mass * water.v)
    }

    /// Dry land counts as a film, so that it has a step size.
    #[inline(always)]
    fn speeds<L: Lanes>(&self, water: &Column<L>, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        (n.along(water.v).abs(), (self.gravity * water.h.max(self.film) * n.length_squared()).sqrt())
    }

    #[inline(always)]
    fn least_speed<L: Lanes>(&self, water: &Column<L>, n: impl Normal<L>, _: Real<L>) -> Real<L> {
        n.along(water.v) - self.speeds(water, n).1
    }

    #[inline(always)]
    fn volume_flux<L: Lanes>(
        &self,
        k: usize,
        l: &Column<L>,
        r: &Column<L>,
        n: impl Normal<L>,
        c_h: Real<L>,
    ) -> State<L> {
        let central = mean(self.flux(l, n, c_h), self.flux(r, n, c_h));
        match k {
            0 => state(central[0], central[0] * mean(l.v, r.v)),
            _ => central + state(Real::new(0.0), n.times(0.25 * self.gravity * rise(l, r).squared())),
        }
    }

    #[inline(always)]
    fn dissipated<L: Lanes>(&self, u: State<L>) -> State<L> {
        state(self.bounded(0, u), planar(u[1], u[2]))
    }

    #[inline(always)]
    fn symmetric<L: Lanes>(&self, l: &Column<L>, r: &Column<L>, n: impl Normal<L>) -> Terms<L> {
        let level = n.times(mean(l.level, r.level));
        Vector([level[0], level[1]])
    }

    #[inline(always)]
    fn local<L: Lanes>(&self, water: &Column<L>, _: impl Normal<L>, g: Terms<L>) -> State<L> {
        state(Real::new(-0.0), self.gravity * water.h * planar(g[0], g[1]))
    }

    #[inline(always)]
    fn carrier_mass<L: Lanes>(u: State<L>) -> Real<L> {
        u[0] + Self::rest(u[Self::BOTTOM])
    }

    #[inline(always)]
    fn negligible_density(&self) -> f64 {
        Self::SHORE * self.film
    }

    #[inline(always)]
    fn seen_of_pair<L: Lanes>(&self, node: &Column<L>, l: &Column<L>, r: &Column<L>) -> Real<L> {
        0.5 * self.gravity * (l.level - node.level) * (r.level - node.level)
    }

    /// The pressure.
    fn flux_in_terms(&self, water: &Column<f64>, n: impl Normal<f64>, g: Terms<f64>) -> State<f64> {
        let pressure = (planar(g[0], g[1]) - n.times(water.level)) + n.times(0.5 * water.h);
        state(Real(0.0), self.gravity * water.h * pressure)
    }

    /// Rusanov's flux between the depths above the higher bottom (Audusse et al. 2004). Water that falls over a step
    /// is pulled by its whole fall (Chen & Noelle 2017), or a sheet thinner than the steps would hardly run downhill.
    #[inline(always)]
    fn front_face<L: Lanes>(
        &self,
        nodes: Option<[&Column<L>; 2]>,
        [l, r]: [&Column<L>; 2],
        n: impl Normal<L>,
        _: Mask<L>,
    ) -> (State<L>, Terms<L>, State<L>) {
        let ([h_l, h_r], rise, level) = (above_step(l, r), rise(l, r), mean(l.level, r.level));
        let jump = h_l.min(h_r).gt(0.0).select(rise, h_r - h_l);
        let (u_l, u_r) = (n.along(l.v), n.along(r.v));
        let lambda = u_l.abs().max(u_r.abs()) + (self.gravity * h_l.max(h_r) * n.length_squared()).sqrt();
        let mass = 0.5 * (h_l * u_l + h_r * u_r - lambda * jump);
        let momentum = 0.5 * (h_l * (u_l + lambda) * l.v + h_r * (u_r - lambda) * r.v);

        // What each node sees of the pressure beyond `h {H}`, and on the way to its side.
        let push = 0.5 * mean(h_l, h_r) * jump;
        let mut lower = push + l.h * ((l.h + rise).min(0.0) - 0.5 * rise);
        let mut upper = r.h * ((r.h - rise).min(0.0) + 0.5 * rise) - push;
        if let Some([below, above]) = nodes {
            lower += (l.h - below.h) * (level - mean(l.level, below.level));
            upper += (r.h - above.h) * (level - mean(r.level, above.level));
        }
        let antisymmetric = state(Real::new(0.0), n.times(0.5 * self.gravity * (lower - upper)));
        (state(mass, momentum + n.times(self.gravity * mean(lower, upper))), self.symmetric(l, r, n), antisymmetric)
    }

    #[inline(always)]
    fn is_front<L: Lanes>(&self, l: &Column<L>, r: &Column<L>) -> Real<L> {
        let [h_l, h_r] = above_step(l, r);
        h_l.min(h_r).lt(self.negligible_density()).select(1.0, 0.0)
    }

    /// Slows a film down, and solves `hv = (hv)* − Δt g n² |hv| hv / h^(7/3)` for the friction.
    #[inline(always)]
    fn split_step<L: Lanes>(&self, u: State<L>, dt: f64, manning: Real<L>) -> State<L> {
        let Vector([upper, hv1, hv2, bottom]) = u;
        let rest = Self::rest(bottom);
        let mut upper = Self::storable(upper, rest);
        let mut h = upper + rest;
        let mut kept = Real::new(1.0);
        if h.lt(self.film).any() {
            let is_rounding = h.lt(0.0) & h.gt(-100.0 * L::EPSILON * (rest + self.film));
            (upper, h) = (is_rounding.select(-rest, upper), is_rounding.select(0.0, h));
            kept = h.lt(self.film).select(2.0 * h.squared() / (h.squared() + self.film * self.film), 1.0);
        }
        let squared = hv1.squared() + hv2.squared();
        if self.friction * dt > 0.0 && squared.gt(0.0).any() {
            let depth = h.max(1e-3 * self.film);
            let drag = self.friction * dt * manning * kept * squared.sqrt() / depth * depth.powf(-4.0 / 3.0);
            kept = kept / (0.5 + (0.25 + drag).sqrt());
        }
        // Dry land has the same bits whether or not its stage was skipped, so no zero keeps a sign.
        Vector([upper, hv1.mul_add(kept, 0.0), hv2.mul_add(kept, 0.0), bottom])
    }

    /// The total energy.
    #[inline(always)]
    fn entropy<L: Lanes>(&self, water: &Column<L>) -> Real<L> {
        0.5 * water.h * (water.v.squared() + self.gravity * (water.level + water.bottom))
    }

    #[inline(always)]
    fn indicator<L: Lanes>(&self, water: &Column<L>) -> Real<L> {
        water.level
    }

    #[inline(always)]
    fn bounded<L: Lanes>(&self, _: usize, u: State<L>) -> Real<L> {
        u[0] + u[Self::BOTTOM].max(0.0)
    }

    #[inline(always)]
    fn density<L: Lanes>(&self, _: usize, u: State<L>) -> Real<L> {
        Self::carrier_mass(u)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GRAVITY: f64 = 1.7;

    /// Three wet columns, from almost equal to far apart, and a normal.
    fn samples() -> impl Iterator<Item = (Water, [[f64; 4]; 3], Vec3<f64>)> {
        let (mut rng, water) =
            (fastrand::Rng::with_seed(7), Water::new(&ShallowWater::new(GRAVITY), Scales::ONE, 1e-5));
        (0..500).map(move |sample| {
            let mut random = || 2.0 * rng.f64() - 1.0;
            let (base, spread) =
                ([2.0, 0.2, 0.2, 0.0].map(|typical| typical + 0.3 * random()), 0.3_f64.powi(1 + sample % 10));
            let columns = [(); 3].map(|()| base.map(|value| value + spread * random()));
            (water, columns, planar(Real(random()), Real(random())))
        })
    }

    fn column<S: System>(system: &S, primitive: [f64; 4]) -> S::Node<f64> {
        system.primitive_node(Components::from_fn(|k| Real(primitive[k])))
    }

    #[track_caller]
    fn assert_same(a: State<f64>, b: State<f64>) {
        assert!((0..4).all(|k| (a[k].0 - b[k].0).abs() < 1e-14), "{a:?} is not {b:?}");
    }

    /// What `node` sees of volume flux k between a pair.
    fn seen<S: System>(system: &S, k: usize, [node, l, r]: &[S::Node<f64>; 3], n: Vec3<f64>) -> S::State<f64> {
        let pressure = n * system.seen_of_pair(node, l, r);
        let own = Components::from_fn(|c| [Real(0.0), pressure[0], pressure[1], Real(0.0)][c]);
        system.volume_flux(k, l, r, n, Real(0.0)) + system.local(node, n, system.symmetric(l, r, n)) + own
    }

    #[test]
    fn a_node_sees_the_public_system_s_fluxes_but_for_a_constant_of_its_own() {
        let plain = ShallowWater::new(GRAVITY);
        for (water, columns, n) in samples() {
            let (ours, theirs) = (columns.map(|w| column(&water, w)), columns.map(|w| column(&plain, w)));
            let [node, l, r] = &theirs;
            let constant = state(Real(0.0), n * (0.5 * GRAVITY * columns[0][0].powi(2)));
            assert_same(seen(&water, 0, &ours, n) - constant, seen(&plain, 0, &theirs, n));
            let central = mean(plain.flux(l, n, Real(0.0)), plain.flux(r, n, Real(0.0)));
            assert_same(seen(&water, 1, &ours, n) - constant, central + plain.local(node, n, plain.symmetric(l, r, n)));
            assert_same(seen(&water, 0, &[ours[0], ours[2], ours[1]], n), seen(&water, 0, &ours, n));
        }
    }

    #[test]
    fn the_first_order_flux_is_consistent_and_the_same_from_either_side() {
        for (water, columns, n) in samples() {
            let [l, r, _] = &columns.map(|w| column(&water, w));
            let face = |l, r, n| water.front_face(None, [l, r], n, Mask::new(false));
            let ((own, _, none), (f, _, antisymmetric), (back, _, mirrored)) =
                (face(l, l, n), face(l, r, n), face(r, l, n * -1.0));
            assert_same(own, water.flux(l, n, Real(0.0)));
            assert_same(none, Components::splat(0.0));
            assert_same(f, back * -1.0);
            assert_same(antisymmetric, mirrored);
        }
    }

    #[test]
    fn a_lake_at_rest_has_no_flux_over_a_step_or_against_a_bank() {
        let (water, n) = (Water::new(&ShallowWater::new(GRAVITY), Scales::ONE, 1e-5), planar(Real(0.6), Real(-1.1)));
        for bottom in [-0.7, 0.0, 0.2, 1.0, 1.5] {
            let [l, r] = &[0.1, bottom].map(|b| column(&water, [1.0, 0.0, 0.0, b]));
            let (f, g, antisymmetric) = water.front_face(None, [l, r], n, Mask::new(true));
            for (node, sign) in [(l, 1.0), (r, -1.0)] {
                let at_rest = water.local(node, n, water.symmetric(node, node, n));
                assert_same(f + water.local(node, n, g) + antisymmetric * sign, at_rest);
            }
        }
    }
}
