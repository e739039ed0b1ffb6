//! The α of a mortar: see [`MortarBounds`]. The twin of `shaders/scheme/mortar_bounds.wgsl`.

use crate::cpu::kernels::{Bunch, Joint, Kernels};
use crate::cpu::parts::questions;
use crate::math::{Components, Lanes, Mask, Real};
use crate::sbp::Order;
use crate::scheme::{EntropyBound, MortarBounds};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Where a node has the specific entropy among its ranges.
    const THETA: usize = S::DESCRIPTION.bounded.len();

    /// Whether some mortar is to have an α. Each gets 1 in `passes` if its high order keeps the bounds as it is.
    pub(super) fn needs_low_order(
        &self,
        bunch: &mut Bunch<S, L>,
        [speed, alpha]: [&Real<L>; 2],
        passes: &mut Real<L>,
    ) -> bool {
        let bounds = self.data.method.mortar_bounds(self.guarded);
        if bounds.slack.is_some() {
            self.find_ranges(bunch, bounds);
        }
        self.find_share(bunch, speed, None, passes);
        kernel!((alpha.gt(0.0) | passes.lt(1.0)).any())
    }

    /// Those of the bounded quantities, over each node and those that it overlaps.
    fn find_ranges(&self, bunch: &mut Bunch<S, L>, bounds: MortarBounds) {
        kernel!({
            for joint in &mut bunch.joints {
                for k in 0..Self::THETA {
                    joint.least[k] = self.system.bounded(k, joint.own.u);
                }
                if bounds.entropy.is_some() {
                    joint.least[Self::THETA] = self.system.specific_entropy(&joint.own.node);
                }
                (joint.greatest, joint.quantities) = (joint.least, joint.least);
            }
            bunch.widen(
                &self.data.mortars.coupling().pairs,
                Self::THETA + 1,
                #[inline(always)]
                |joint, k| [joint.quantities[k]; 2],
            );
        })
    }

    /// Makes the high order the blend of the two.
    pub(super) fn blend_orders(&self, bunch: &mut Bunch<S, L>, [speed, least, passes]: [&Real<L>; 3]) {
        let mut share = *passes;
        self.find_share(bunch, speed, Some(Order::Low), &mut share);
        kernel!({
            let alpha = passes.lt(1.0).select(1.0 - share, 0.0).max(*least);
            for Joint { seen: [high, low], .. } in &mut bunch.joints {
                // A blend would leave a rounding error, and a vacuum has nothing to give.
                high.face.blend(low.face, alpha);
                high.face.replace_where(!alpha.lt(1.0), low.face);
                high.unshared = (low.unshared - high.unshared).mul_add(alpha, high.unshared);
            }
        })
    }

    /// How much of the way to the high order's bar states the mortars may go: `from` those of an order, or from the nodes themselves.
    fn find_share(&self, bunch: &Bunch<S, L>, speed: &Real<L>, from: Option<Order>, share: &mut Real<L>) {
        kernel!({
            let (bounds, mut least) = (self.data.method.mortar_bounds(self.guarded), Real::new(1.0));
            for joint in if bounds.positive { &bunch.joints[..] } else { &[] } {
                let mut bars = [joint.own.u; 2];
                for (bar, order) in bars.iter_mut().zip([from, Some(Order::High)]) {
                    if let Some(order) = order {
                        *bar = self.bar_state(joint, order, *speed);
                    }
                }
                least = least.min(self.share_at(joint, bounds, bars[0], bars[1] - bars[0]));
            }
            *share = least;
        })
    }

    #[inline(always)]
    fn bar_state(&self, joint: &Joint<S, L>, order: Order, speed: Real<L>) -> S::State<L> {
        let (system, node, ja, face) =
            (self.system, &joint.own.node, joint.normal * joint.frame, &joint.seen[order as usize].face);
        let terms = system.local(node, ja, face.g - system.symmetric(node, node, ja));
        let excess = face.f - system.flux(node, ja, Real::new(self.c_h)) + terms;
        excess.mul_add(-joint.outwards / (joint.frame * speed), joint.own.u)
    }

    /// The share of a `change` that a node's bar state `u` can take. A concave function lies above its chord, so no search is needed.
    #[inline(always)]
    fn share_at(&self, joint: &Joint<S, L>, bounds: MortarBounds, u: S::State<L>, change: S::State<L>) -> Real<L> {
        let (system, own, mut beta) = (self.system, &joint.own, Real::new(1.0));
        if let Some(slack) = bounds.slack {
            for k in 0..Self::THETA {
                let (q, size) = (system.bounded(k, u), joint.least[k].abs().max(joint.greatest[k].abs()));
                let slack =
                    (slack + self.data.rounding) * questions::rounding_size::<S, L>(system, own.u).unwrap_or(size);
                let rise = system.bounded::<L>(k, u + change) - q;
                let room = rise.gt(0.0).select(joint.greatest[k] - q, q - joint.least[k]).max(0.0) + slack;
                beta = beta.min(chord(room, room - rise.abs()));
            }
        }
        let is_limited = beta.lt(1.0);
        for k in 0..S::DESCRIPTION.densities.len() {
            let (before, after) = (system.density::<L>(k, u), system.density::<L>(k, u + change));
            let floor = MortarBounds::KEPT * before.min(system.density::<L>(k, own.u));
            beta = beta.min(chord(before - floor, after - floor));
        }
        for k in 0..S::DESCRIPTION.pressures.len() {
            let before = system.pressure(k, &system.node::<L>(u));
            let floor = MortarBounds::KEPT * before.min(system.pressure(k, &own.node));
            beta = beta * chord(before - floor, system.pressure(k, &system.node::<L>(change.mul_add(beta, u))) - floor);
        }
        if let Some(entropy) = bounds.entropy {
            let floor = joint.least[Self::THETA].min(system.specific_entropy(&system.node::<L>(u)))
                * (1.0 - self.data.rounding);
            let (before, after) = (
                system.entropy_margin(u, change, floor).0,
                system.entropy_margin(change.mul_add(beta, u), change, floor).0,
            );
            let applies = is_limited | Mask::new(entropy == EntropyBound::Everywhere);
            beta = applies.select(beta * chord(before, after), beta);
        }
        beta
    }
}

/// The share of the way from one margin to another for which their chord is not negative. It is zero if either is no number.
#[inline(always)]
fn chord<L: Lanes>(before: Real<L>, after: Real<L>) -> Real<L> {
    let share = (before.gt(0.0) & after.lt(0.0)).select(before / (before - after), 0.0);
    after.gt(-L::SMALLEST).select(1.0, share)
}
