//! The nodes on an axis of symmetry. The twin of `shaders/parts/axis.wgsl`.
//!
//! They have no volume, so no stage advances them. They are extrapolated from the next nodes along their line, and what a flux would bring
//! them of the even components goes to those nodes with the same weights. That is again a difference of fluxes, so the limiter acts as anywhere.

use std::ops::Range;

use super::questions;
use crate::cpu::kernels::{Face, Kernels, Line, Reductions, bond, fraction};
use crate::cpu::storage::{AxisSwap, Bundle, Place, component};
use crate::math::{Components, Lanes, Mask, Real};
use crate::scheme::{Data, MortarBounds};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Finds where a bundle meets the axis, and stops its nodes there.
    #[inline(always)]
    pub fn find_axis(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (n, bundle) = (line.nodes.len(), *bundle);
            line.crosses = None;
            if (self.is_on_axis(bundle.node(0)) | self.is_on_axis(bundle.node(n - 1))).any() {
                line.crosses =
                    Some([self.crossing(&bundle, 0).select(1.0, 0.0), self.crossing(&bundle, 1).select(1.0, 0.0)]);
                for (j, scale) in line.scale.iter_mut().enumerate() {
                    *scale = self.is_on_axis(bundle.node(j)).select(0.0, *scale);
                }
            }
        })
    }

    /// Changes a line's `faces` so that the next nodes get what the axis would; or only so much that the `nearest` does.
    pub fn hand_on(&self, crosses: [Real<L>; 2], faces: &mut [Face<S, L>], nearest: bool) {
        kernel!(for (side, crosses) in crosses.into_iter().enumerate() {
            let (Face { f, g }, crosses) = (faces[self.face_from(side, 0)], crosses.gt(0.0));
            let mut even = Face::<S, L> { f: self.even_part(crosses, f), ..Face::zero() };
            for &k in &self.data.axis.even_terms {
                even.g[k] = crosses.select(g[k], 0.0);
            }
            for (distance, share) in self.data.axis.shares.iter().enumerate().take(if nearest { 1 } else { usize::MAX })
            {
                let face = &mut faces[self.face_from(side, distance)];
                face.set(even.mul_add(Real::new(-share), *face));
            }
        })
    }

    /// Once the faces have their schemes, lets nothing even through the one next to the axis.
    pub fn close_axis(&self, crosses: [Real<L>; 2], line: &mut Line<S, L>) {
        self.hand_on(crosses, &mut line.high, true);
        self.hand_on(crosses, &mut line.low, true);
        kernel!(for (side, excess) in line.beside_axis.iter_mut().enumerate() {
            excess.set(line.high[self.face_from(side, 0)].minus(line.low[self.face_from(side, 0)]));
        })
    }

    /// Sets the stage's result on the axis, along some bundles' lines.
    pub fn fill_axis(&self, direction: usize, items: Range<usize>, reductions: &mut Reductions) {
        kernel!(for_bundles!(bundle in self.data.layout, direction, items => for side in 0..2 {
            let crosses = self.crossing(&bundle, side);
            if crosses.any() {
                self.fill_end(bundle, side, crosses, reductions);
            }
        }))
    }

    /// The extrapolation is of the primitive variables, relative to any background. It gives way to the nearest node's by the largest α among
    /// its nodes, where a part says so, and as far as it would change a density or a pressure by over half.
    #[inline(always)]
    fn fill_end(&self, bundle: Bundle<impl Place>, side: usize, crosses: Mask<L>, reductions: &mut Reductions) {
        let (system, to, end) = (self.system, self.write(Data::Substep), bundle.node(self.counted_from(side, 0)));
        let (own, next): (S::State<L>, _) = (to.load(end, AxisSwap::NONE), bundle.node(self.counted_from(side, 1)));
        let mut before = system.node::<L>(to.load(next, AxisSwap::NONE));
        let nearest = questions::at_the_axis(self, &before, next, (own, end));
        let (mut change, mut alpha) = (<S::State<L>>::splat(0.0), Real::new(0.0));
        for (distance, &weight) in (1..).zip(&self.data.axis.weights) {
            let place = bundle.node(self.counted_from(side, distance));
            let node = system.node::<L>(to.load(place, AxisSwap::NONE));
            change = change + (questions::at_the_axis(self, &node, place, (own, end)) - nearest) * weight;
            alpha = alpha.max(self.read(Data::Alpha).get(place, component::ALPHA));
            if self.bounds.is_some() {
                alpha = alpha.max(self.read(Data::Limits).get(place, component::ALPHA));
            }
            (alpha, before) = (alpha.max(questions::parts_them(system, &before, &node)), node);
        }
        let (nearest, change) = (self.even_part(crosses, nearest), self.even_part(crosses, change));
        let (low, high) = (system.primitive_node(nearest), system.primitive_node(nearest + change));
        let (u_low, u_high, mut excess) = (system.conserved(&low), system.conserved(&high), Real::new(0.0));
        for k in 0..S::DESCRIPTION.densities.len() {
            excess = excess.max(departure(system.density::<L>(k, u_low), system.density::<L>(k, u_high)));
        }
        for k in 0..S::DESCRIPTION.pressures.len() {
            excess = excess.max(departure(system.pressure(k, &low), system.pressure(k, &high)));
        }
        let share = (1.0 - alpha).min(MortarBounds::KEPT / excess.max(MortarBounds::KEPT));
        let u = questions::stored::<S, L>(system.conserved(&system.primitive_node(change.mul_add(share, nearest))));
        let u = Components::select(crosses, u, own);

        // A scalar stays within the range of those nodes and of its own last value.
        for k in <S::State<L>>::LEN..self.data.problem.width() {
            let (beside, mass) = (S::carrier_mass::<L>(to.load(next, AxisSwap::NONE)), S::carrier_mass::<L>(own));
            let first = fraction(to.get(next, k), beside);
            let last = mass.gt(L::SMALLEST).select(fraction(to.get(end, k), mass), first);
            let (mut value, mut least, mut greatest) = (first, last, last);
            for (distance, &weight) in (1..).zip(&self.data.axis.weights) {
                let place = bundle.node(self.counted_from(side, distance));
                let mass = S::carrier_mass::<L>(to.load(place, AxisSwap::NONE));
                let other = fraction(to.get(place, k), mass);
                value += (other - first)
                    * share
                    * weight
                    * bond([beside, mass], [fraction(Real::new(1.0), beside), fraction(Real::new(1.0), mass)]);
                (least, greatest) = (least.min(other), greatest.max(other));
            }
            to.set(end, k, crosses.select(value.max(least).min(greatest) * S::carrier_mass::<L>(u), to.get(end, k)));
        }
        self.update().checking().finish(end, AxisSwap::NONE, u, reductions);
    }
}

/// By what share of a positive value an `other` differs from it.
#[inline(always)]
fn departure<L: Lanes>(value: Real<L>, other: Real<L>) -> Real<L> {
    (other - value).abs() / value.max(L::SMALLEST)
}
