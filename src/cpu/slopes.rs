//! The limited slopes of the second-order scheme. The twin of `limited_slope` in `shaders/finite_volume.wgsl`.

use super::coefficients::Coefficients;
use super::kernels::Kernels;
use crate::math::{Components, Lanes, Real, mean};
use crate::settings::Slope;
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// The limited slopes from node `j` to its two faces. An end node has one neighbour, whose slope stands in for the
    /// missing difference.
    #[inline(always)]
    pub fn find_slopes(&self, limiter: Slope, nodes: &[S::Node<L>], j: usize, slopes: &mut [S::State<L>; 2]) {
        let (system, last) = (&self.data.system, nodes.len() - 1);
        if last < 2 {
            return *slopes = [Components::splat(0.0); 2];
        }
        let centre = j.clamp(1, last - 1);
        let subcell = &self.data.subcells[centre];
        let w = system.primitive(&nodes[centre]);
        let differences = [w - system.primitive(&nodes[centre - 1]), system.primitive(&nodes[centre + 1]) - w];
        if limiter == Slope::VanLeer {
            limit_slopes(
                slopes,
                subcell,
                differences,
                #[inline(always)]
                |difference, _| {
                    let [a, b] = [
                        difference[0] * Real::broadcast(subcell.inverse_spacing[0]),
                        difference[1] * Real::broadcast(subcell.inverse_spacing[1]),
                    ];
                    (a * b).gt(0.0).select(a * b / mean(a, b), 0.0)
                },
            );
        } else {
            limit_slopes(
                slopes,
                subcell,
                differences,
                #[inline(always)]
                |difference, side| {
                    let [near, far] = subcell.slope_weights[side];
                    difference[side].mul_add(Real::broadcast(near), difference[1 - side] * Real::broadcast(far))
                },
            );
        }
        if centre != j {
            let side = usize::from(j > 0);
            let own = w - system.primitive(&nodes[j]);
            let own = own * (Real::broadcast(subcell.inverse_spacing[side]) * [1.0, -1.0][side]);
            for k in 0..<S::State<L>>::LEN {
                slopes[1 - side][k] = minmod(slopes[side][k], own[k]);
            }
            if self.data.method.additions.gravity {
                // That is of first order. Under gravity its error would drive a steady flow into a wall, whose work heats the
                // end node. So the slope goes to the neighbour's value on the face, as far as doubling takes it.
                let lever =
                    Real::broadcast(subcell.reach[side]) / Real::broadcast(self.data.subcells[j].reach[1 - side]);
                for k in 0..<S::State<L>>::LEN {
                    let meeting = (own[k] - slopes[side][k]).mul_add(lever, own[k]);
                    slopes[1 - side][k] = minmod(meeting, 2.0 * slopes[1 - side][k]);
                }
            }
        }
    }
}

/// The one that is nearer to zero, or zero between them.
#[inline(always)]
fn minmod<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
    a.min(b).max(a.max(b).min(0.0))
}

/// Sets the slopes from a node to its two faces. Each is an `estimate` from the differences to the nodes below and above, as far
/// as it takes neither face past its neighbour.
#[inline(always)]
fn limit_slopes<L: Lanes, U: Components<L>>(
    slopes: &mut [U; 2],
    subcell: &Coefficients<L::Float>,
    [below, above]: [U; 2],
    estimate: impl Fn([Real<L>; 2], usize) -> Real<L>,
) {
    let steepest = [Real::broadcast(subcell.steepest[0]), Real::broadcast(subcell.steepest[1])];
    for k in 0..U::LEN {
        let (a, b) = (below[k] * steepest[0], above[k] * steepest[1]);
        let (least, most) = (a.max(b).min(0.0), a.min(b).max(0.0));
        let (lower, upper) = (estimate([below[k], above[k]], 0), estimate([below[k], above[k]], 1));
        (slopes[0][k], slopes[1][k]) = (lower.max(least).min(most), upper.max(least).min(most));
    }
}
