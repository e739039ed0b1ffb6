//! Diffusion and scalars across a mortar. The twin of `shaders/parts/mortars.wgsl`.

use std::ops::Range;

use super::diffusion::{ENERGY, bearable, diffused_variables, only_diffused};
use crate::cpu::kernels::{Bunch, Kernels, fraction};
use crate::cpu::storage::AxisSwap;
use crate::math::{Components, Lanes, Real, mean};
use crate::sbp::Order;
use crate::scheme::{Data, MortarNode};
use crate::systems::System;

/// What a node keeps among its quantities while a scalar is joined: its own fraction, the ends of the range that it gives others,
/// the mass that enters it, and its ghost's.
const OWN: usize = 0;
const LEAST: usize = 1;
const GREATEST: usize = 2;
const ENTERING: usize = 3;
const BEYOND: usize = 4;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Gives the states that the nodes have `taken` the opposite side's v, T and B, to high order. The gradients find them there.
    #[inline(always)]
    pub fn join_diffused_variables(&self, bunch: &mut Bunch<S, L>) {
        for joint in &mut bunch.joints {
            joint.quantities[OWN] = joint.taken[0];
            joint.given.face.f = diffused_variables::<S, L>(self.system, joint.own.u);
        }
        bunch.interpolate(&self.data.mortars.coupling().pairs, Order::High);
        for joint in &mut bunch.joints {
            let mut w = joint.taken;
            (w[0], w[ENERGY]) = (joint.quantities[OWN], joint.quantities[OWN] * w[ENERGY]);
            joint.taken = self.system.conserved::<L>(&self.system.primitive_node(w));
        }
    }

    /// Takes `Σ c · {F}` off the listed fluxes. The ghosts get the opposite of their nodes' flux, so that the sweep adds nothing.
    pub fn join_diffusion(&self, bunches: Range<usize>, bunch: &mut Bunch<S, L>) {
        for index in bunches {
            self.load_bunch(index, Data::State, bunch);
            let bunch = &mut *bunch;
            kernel!({
                let dimension = self.data.layout.dimension;
                for joint in &mut bunch.joints {
                    joint.taken = Components::splat(0.0);
                }
                for axis in 0..dimension {
                    self.add_along_axis(bunch, axis, self.data.mortars.directions[index]);
                }
                let mut share = Real::new(1.0);
                for joint in &mut bunch.joints {
                    joint.taken = only_diffused::<S, L>(joint.taken * (joint.frame * joint.inverse_weight));
                    if self.bounds.is_some_and(|bounds| bounds.limits_diffusion) {
                        let lift = self.mortar_number(joint, MortarNode::LIFT) * (self.dt * joint.outwards);
                        let gain = joint.frame.gt(0.0).select(lift, -lift);
                        share = share.min(bearable(
                            (self.system, 2 * dimension),
                            [&joint.own.u; 2],
                            &joint.taken,
                            [gain; 2],
                        ));
                    }
                }
                let to = self.write(Data::ListedFlux);
                for joint in &bunch.joints {
                    to.store(
                        joint.entry,
                        AxisSwap::NONE,
                        joint.taken.mul_add(-share, to.load(joint.entry, AxisSwap::NONE)),
                    );
                }
            })
        }
    }

    /// Adds the share of the flux along one `axis` to what the nodes of mortars across some `direction` have `taken`.
    #[inline(always)]
    fn add_along_axis(&self, bunch: &mut Bunch<S, L>, axis: usize, direction: usize) {
        let stored = self.write_face(Data::DiffusiveFlux, axis);
        for joint in &mut bunch.joints {
            joint.given.face.f = stored.load(joint.place, bunch.swap);
            stored.store(joint.ghost, bunch.swap, joint.given.face.f * -1.0);
        }
        let component = if self.turns_lines() { 0 } else { axis };
        for pair in if bunch.is_curved || axis == direction { &self.data.mortars.coupling().pairs[..] } else { &[] } {
            let (c, [l, r]) = (bunch.vector(pair, Order::High)[component], bunch.pair(pair));
            let flux = mean(l.given.face.f, r.given.face.f) * c;
            (l.taken, r.taken) = (l.taken + flux, r.taken + flux);
        }
    }

    /// Gives each ghost the fractions of what enters through it: the opposite side's, to high order and within their range. They then move
    /// towards an end of that range, until as much of each scalar enters as leaves. The ghosts have `taken` their state.
    pub fn join_scalars(&self, bunch: &mut Bunch<S, L>) {
        kernel!({
            for joint in &mut bunch.joints {
                let outflow = S::carrier_mass::<L>(joint.seen[Order::High as usize].face.f) / joint.frame;
                joint.quantities[ENTERING] = outflow * (-joint.outwards / joint.inverse_weight);
                joint.quantities[BEYOND] = S::carrier_mass::<L>(joint.taken);
            }
            for scalar in 0..self.data.method.additions.scalars {
                self.interpolate_fractions(bunch, <S::State<L>>::LEN + scalar);
                balance_fractions(bunch);
                for joint in &bunch.joints {
                    let (mass, fraction) = (joint.quantities[BEYOND], joint.taken[0]);
                    self.write(Data::State).set(joint.ghost, <S::State<L>>::LEN + scalar, fraction * mass);
                    self.write(Data::Fractions).set(joint.ghost, scalar, mass.gt(L::SMALLEST).select(fraction, 0.0));
                }
            }
            if self.data.method.additions.mixed > 0 {
                self.join_steps(bunch);
            }
        })
    }

    /// Those of component k, with their range. A node without mass has none.
    #[inline(always)]
    fn interpolate_fractions(&self, bunch: &mut Bunch<S, L>, k: usize) {
        let (pairs, huge) = (&self.data.mortars.coupling().pairs, 1.0 / L::SMALLEST);
        for joint in &mut bunch.joints {
            let mass = S::carrier_mass::<L>(joint.own.u);
            let (own, has_mass) = (fraction(self.read(Data::State).get(joint.place, k), mass), mass.gt(L::SMALLEST));
            (joint.least[0], joint.greatest[0]) = (has_mass.select(own, huge), has_mass.select(own, -huge));
            (joint.quantities[LEAST], joint.quantities[GREATEST]) = (joint.least[0], joint.greatest[0]);
            (joint.quantities[OWN], joint.taken[0]) = (own, Real::new(0.0));
        }
        bunch.widen(
            pairs,
            1,
            #[inline(always)]
            |joint, _| [joint.quantities[LEAST], joint.quantities[GREATEST]],
        );
        for pair in pairs {
            let ([l, r], entry) = (bunch.pair(pair), pair.entries[Order::High as usize]);
            l.taken[0] = r.quantities[OWN].mul_add(entry, l.taken[0]);
            r.taken[0] = l.quantities[OWN].mul_add(entry, r.taken[0]);
        }
        for joint in &mut bunch.joints {
            let is_empty = joint.least[0].gt(joint.greatest[0]);
            (joint.least[0], joint.greatest[0]) =
                (is_empty.select(0.0, joint.least[0]), is_empty.select(0.0, joint.greatest[0]));
            joint.taken[0] = (joint.taken[0] * joint.inverse_weight).max(joint.least[0]).min(joint.greatest[0]);
        }
    }
}

/// Moves the fractions to the ends of their own ranges, and if that is not enough on to those of the whole mortar's.
#[inline(always)]
fn balance_fractions<S: System, L: Lanes>(bunch: &mut Bunch<S, L>) {
    let [mut excess, mut below, mut above, mut entering, mut carried] = [Real::new(0.0); 5];
    let [mut least, mut greatest] = [Real::new(1.0 / L::SMALLEST), Real::new(-1.0 / L::SMALLEST)];
    for joint in &bunch.joints {
        let (own, mass, fraction) = (&joint.quantities, joint.quantities[ENTERING].max(0.0), joint.taken[0]);
        excess = own[ENTERING].min(0.0).mul_add(own[OWN], excess);
        (entering, carried) = (entering + mass, mass.mul_add(fraction, carried));
        (below, above) =
            (mass.mul_add(fraction - joint.least[0], below), mass.mul_add(joint.greatest[0] - fraction, above));
        (least, greatest) = (least.min(own[LEAST]), greatest.max(own[GREATEST]));
    }
    let excess = excess + carried;
    let (falls, has_mass) = (excess.gt(0.0), entering.gt(0.0) & !least.gt(greatest));
    let (room, end) = (falls.select(below, above), has_mass.select(falls.select(least, greatest), 0.0));
    let first = share(excess.abs(), room);
    let second = has_mass.select(share((excess.abs() - room).max(0.0), (carried - entering * end).abs() - room), 0.0);
    for joint in &mut bunch.joints {
        let near = (falls.select(joint.least[0], joint.greatest[0]) - joint.taken[0]).mul_add(first, joint.taken[0]);
        joint.taken[0] = (end - near).mul_add(second, near);
    }
}

/// How much of the `room` is `needed`.
#[inline(always)]
fn share<L: Lanes>(needed: Real<L>, room: Real<L>) -> Real<L> {
    needed.lt(room).select(needed / room, needed.gt(0.0).select(1.0, 0.0))
}
