//! What the [fronts](super::fronts) of shallow water need beyond those of two phases. The twin of `shaders/parts/shores.wgsl`.
//!
//! The indicator and the local bounds watch the level, whose zero is anywhere. So they measure it against the depth.

use crate::cpu::kernels::{Coefficients, Face, Kernels};
use crate::cpu::storage::{AxisSwap, Bundle, Metric, Place};
use crate::math::{Components, Lanes, Mask, Real, Vec3, mean};
use crate::scheme::Data;
use crate::systems::System;

#[inline(always)]
pub fn depth<S: System, L: Lanes>(system: &S, u: S::State<L>) -> Real<L> {
    system.density(0, u)
}

#[inline(always)]
pub fn is_wet<S: System, L: Lanes>(system: &S, depth: Real<L>) -> Mask<L> {
    depth.gt(system.negligible_density())
}

pub fn lies_between<S: System>(system: &S, one: &S::Node<f64>, other: &S::Node<f64>) -> bool {
    system.is_front(one, other).0 > 0.0
}

#[inline(always)]
pub fn watch_depth<S: System, L: Lanes>(kernels: &Kernels<S, L>, bundle: &Bundle<impl Place>, sizes: &mut [Real<L>]) {
    for (j, size) in sizes.iter_mut().enumerate() {
        let u = kernels.read(Data::State).load(bundle.node(j), AxisSwap::NONE);
        *size = depth::<S, L>(kernels.system, u).max(kernels.system.negligible_density());
    }
}

/// The α of the second-order scheme near a front. Dry land may not have slopes.
pub const fn alpha_near_front<S: System>() -> f64 {
    if S::DESCRIPTION.has_shores { 0.0 } else { 1.0 }
}

/// Adds to the high-order `face` j the sums (8) of the pressure that each of its nodes alone sees, and gives their antisymmetric part.
/// A node's two faces cancel that, unless one `blends`.
#[inline(always)]
pub fn add_seen_of_pairs<S: System, L: Lanes, M: Metric<L>>(
    system: &S,
    (nodes, ja): (&[S::Node<L>], &[Vec3<L>]),
    subcell: &Coefficients<L::Float>,
    j: usize,
    blends: Mask<L>,
    face: &mut Face<S, L>,
) -> S::State<L> {
    let mut antisymmetric = <S::State<L>>::splat(0.0);
    if const { !S::DESCRIPTION.has_shores } {
        return antisymmetric;
    }
    let (own, mut sums) = ([nodes[j - 1], nodes[j]], [Vec3::splat(0.0); 2]);
    for &([l, m], s) in &subcell.straddlers {
        let (l, m) = (l as usize, m as usize);
        let n = M::from_line(ja, l).mean(M::from_line(ja, m)).times(Real::broadcast(s));
        for side in 0..2 {
            sums[side] = n.mul_add(system.seen_of_pair(&own[side], &nodes[l], &nodes[m]), sums[side]);
        }
    }
    let [lower, upper] = sums;
    for c in 0..if M::UNIFORM { 1 } else { 2 } {
        face.f[1 + c] += blends.select(mean(lower[c], upper[c]), 0.0);
        antisymmetric[1 + c] = blends.select(0.5 * (lower[c] - upper[c]), 0.0);
    }
    antisymmetric
}
