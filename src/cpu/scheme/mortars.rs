//! The flux across a mortar: see `src/scheme/mortars.rs`. The twin of `shaders/scheme/mortars.wgsl`.

use std::ops::Range;

use crate::cpu::kernels::{Bunch, Face, Joint, Kernels, Seen};
use crate::cpu::parts::questions;
use crate::cpu::storage::AxisSwap;
use crate::math::{Components, Lanes, Normal, Real, Vec3, mean};
use crate::sbp::{Order, Pair};
use crate::scheme::{Data, MortarNode};
use crate::systems::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Stores the fluxes of some bunches, and fills their ghosts.
    pub fn join_states(&self, bunches: Range<usize>, bunch: &mut Bunch<S, L>) {
        for index in bunches {
            self.load_bunch(index, Data::State, bunch);
            let (mut speed, mut alpha) = (bunch.joints[0].frame, bunch.joints[0].frame);
            self.survey_bunch(bunch, &mut speed, &mut alpha);
            if self.has_linear_pairs(bunch) {
                self.sum_means(bunch, &speed);
            } else {
                self.sum_high_pairs(bunch, &speed);
            }
            self.to_own_frames(bunch, Order::High);
            let mut passes = speed;
            if self.needs_low_order(bunch, [&speed, &alpha], &mut passes) {
                self.sum_low_pairs(bunch);
                self.to_own_frames(bunch, Order::Low);
                self.blend_orders(bunch, [&speed, &alpha, &passes]);
            }
            self.store_bunch(bunch);
            self.fill_mortar_ghosts(bunch, Data::State);
            if self.data.method.additions.scalars > 0 {
                self.join_scalars(bunch);
            }
        }
    }

    /// Finds each mortar's fastest `speed`, and the least `alpha` that it may have.
    fn survey_bunch(&self, bunch: &mut Bunch<S, L>, speed: &mut Real<L>, alpha: &mut Real<L>) {
        kernel!({
            let (system, [mut flow, mut wave, mut least]) = (self.system, [Real::new(0.0); 3]);
            for joint in &bunch.joints {
                let own = system.speeds(&joint.own.node, joint.normal);
                (flow, wave) = (flow.max(own.0), wave.max(own.1));
                least = least.max(self.mortar_number(joint, MortarNode::ALPHA));
            }
            if const { questions::may_force_pairs::<S>() } {
                for pair in &self.data.mortars.coupling().pairs {
                    let (l, r) = (&bunch.joints[pair.coarse], &bunch.joints[pair.fine]);
                    least = least.max(questions::forces_pair(self, &l.own, &r.own));
                }
            }
            (*speed, *alpha) = ((flow + wave).max(L::SMALLEST), least);
        })
    }

    /// `λ / 2` for the damping of the high order, along the normal.
    #[inline(always)]
    fn damping(&self, speed: &Real<L>) -> Real<L> {
        *speed * if self.data.method.damps_faces() { 0.5 } else { 0.0 }
    }

    /// Whether each pair's flux is the mean of its nodes' own, along one normal.
    fn has_linear_pairs(&self, bunch: &Bunch<S, L>) -> bool {
        (const { S::DESCRIPTION.has_mean_terms || <S::Terms<L>>::LEN == 0 })
            && self.data.method.volume_flux == Flux::Central
            && !(bunch.is_curved || questions::has_background::<S>(self.data))
    }

    /// The sums of high order are then an interpolation.
    fn sum_means(&self, bunch: &mut Bunch<S, L>, speed: &Real<L>) {
        kernel!(if const { S::DESCRIPTION.has_mean_terms || <S::Terms<L>>::LEN == 0 } {
            let (system, c_h, damping) = (&self.system.clone(), Real::new(self.c_h), self.damping(speed));
            for joint in &mut bunch.joints {
                let (node, n) = (&joint.own.node, joint.normal);
                let damped = system.dissipated::<L>(joint.own.u) * (damping * joint.outwards);
                joint.given.even = system.symmetric(node, node, Vec3::splat(0.0)) * 0.5;
                joint.given.face = Face {
                    f: system.flux(node, n, c_h).mul_add(Real::new(0.5), damped),
                    g: system.symmetric(node, node, n) * 0.5 - joint.given.even,
                };
                let weight = Real::new(joint.inverse_weight.recip());
                joint.seen[Order::High as usize] = Seen::zero();
                joint.seen[Order::High as usize].add(joint.given.face, joint.given.even, weight);
            }
            for pair in &self.data.mortars.coupling().pairs {
                let ([l, r], entry) = (bunch.pair(pair), Real::new(pair.entries[Order::High as usize]));
                l.seen[Order::High as usize].add(r.given.face, r.given.even, entry);
                r.seen[Order::High as usize].add(l.given.face, l.given.even, entry);
            }
        })
    }

    /// The volume flux along each pair's vector, less `λ C [u] / 2`.
    fn sum_high_pairs(&self, bunch: &mut Bunch<S, L>, speed: &Real<L>) {
        kernel!({
            let (system, c_h, damping) = (&self.system.clone(), Real::new(self.c_h), self.damping(speed));
            let (flux, order) = (self.data.method.volume_flux, Order::High);
            self.clear(bunch, order);
            for pair in &self.data.mortars.coupling().pairs {
                let (c, entry) = (bunch.vector(pair, order), pair.entries[order as usize]);
                let (joints, mut room) = (bunch.pair(pair), None);
                let [l, r] = questions::facing(self, [joints[0], joints[1]], &mut room);
                let jump = system.dissipated::<L>(r.u) - system.dissipated::<L>(l.u);
                let f = match flux {
                    Flux::Volume(k) => system.volume_flux(k, &l.node, &r.node, c, c_h),
                    _ => mean(system.flux(&l.node, c, c_h), system.flux(&r.node, c, c_h)),
                };
                let even = system.symmetric(&l.node, &r.node, Vec3::splat(0.0));
                let face =
                    Face { f: jump.mul_add(damping * -entry, f), g: system.symmetric(&l.node, &r.node, c) - even };
                self.add_pair(joints, order, (face, even * entry), c);
            }
        })
    }

    /// The first-order flux along it.
    fn sum_low_pairs(&self, bunch: &mut Bunch<S, L>) {
        kernel!({
            let (system, method, order) = (&self.system.clone(), &self.data.method, Order::Low);
            let flux = if method.damps_faces() { Flux::Rusanov } else { method.surface_flux };
            let (is_curved, cliff) = (bunch.is_curved, questions::cliff(self, &bunch.joints));
            let has_vector =
                |pair: &&Pair| if is_curved { pair.bond > 0.0 } else { pair.entries[order as usize] > 0.0 };
            self.clear(bunch, order);
            for pair in self.data.mortars.coupling().pairs.iter().filter(has_vector) {
                let (c, entry) = (bunch.vector(pair, order), pair.entries[order as usize]);
                let (joints, mut room) = (bunch.pair(pair), None);
                // Subcells that only touch have a vector of next to no length.
                let (mut n, mut length) = (joints[0].normal, Real::new(entry));
                if is_curved {
                    length = c.length_squared().sqrt();
                    n = Components::select(length.gt(L::EPSILON * L::EPSILON), c * (1.0 / length), n);
                }
                let [l, r] = questions::facing(self, [joints[0], joints[1]], &mut room);
                let (face, antisymmetric) = questions::first_order_pair(self, flux, [l, r], n, cliff);
                let even = system.symmetric(&l.node, &r.node, Vec3::splat(0.0));
                let face = Face { f: face.f * length, g: (face.g - even) * length };
                if let Some(part) = antisymmetric {
                    joints[0].seen[order as usize].unshared =
                        part.mul_add(length, joints[0].seen[order as usize].unshared);
                    joints[1].seen[order as usize].unshared =
                        part.mul_add(-length, joints[1].seen[order as usize].unshared);
                }
                self.add_pair(joints, order, (face, even * entry), c);
            }
        })
    }

    #[inline(always)]
    fn clear(&self, bunch: &mut Bunch<S, L>, order: Order) {
        for joint in &mut bunch.joints {
            joint.seen[order as usize] = Seen::zero();
        }
    }

    /// Lets both nodes of a pair see its flux along `c`.
    #[inline(always)]
    fn add_pair(
        &self,
        [l, r]: [&mut Joint<S, L>; 2],
        order: Order,
        (face, even): (Face<S, L>, S::Terms<L>),
        c: Vec3<L>,
    ) {
        if let Some([of_l, of_r]) = questions::seen_of_background(self, [l, r], c) {
            l.seen[order as usize].unshared = l.seen[order as usize].unshared + of_l;
            r.seen[order as usize].unshared = r.seen[order as usize].unshared + of_r;
        }
        l.seen[order as usize].add(face, even, Real::new(1.0));
        r.seen[order as usize].add(face, even, Real::new(1.0));
    }

    /// Turns each node's sums into the flux on its line's face.
    fn to_own_frames(&self, bunch: &mut Bunch<S, L>, order: Order) {
        kernel!(for joint in &mut bunch.joints {
            let (seen, scale) = (&mut joint.seen[order as usize], joint.frame * joint.inverse_weight);
            seen.unshared = seen.unshared * scale;
            seen.face.f = seen.face.f.mul_add(scale, seen.unshared);
            seen.face.g = seen.face.g.mul_add(scale, seen.even * joint.inverse_weight);
        })
    }

    fn store_bunch(&self, bunch: &Bunch<S, L>) {
        kernel!({
            let (to, posts) = (self.write(Data::ListedFlux), self.data.problem.posts_on_mortars());
            for Joint { entry, seen: [seen, _], .. } in &bunch.joints {
                to.store(*entry, AxisSwap::NONE, seen.face.f);
                for k in 0..<S::Terms<L>>::LEN {
                    to.set(*entry, <S::State<L>>::LEN + k, seen.face.g[k]);
                }
                for k in 0..if posts { <S::State<L>>::LEN } else { 0 } {
                    to.set(*entry, <S::State<L>>::LEN + <S::Terms<L>>::LEN + k, seen.unshared[k]);
                }
            }
        })
    }

    /// Fills the ghosts of a first-order substep.
    pub fn join_substeps(&self, bunches: Range<usize>, bunch: &mut Bunch<S, L>) {
        for index in bunches {
            self.load_bunch(index, Data::Substep, bunch);
            self.fill_mortar_ghosts(bunch, Data::Substep);
        }
    }

    /// Each ghost gets the mean of the states that its node's subcell overlaps.
    fn fill_mortar_ghosts(&self, bunch: &mut Bunch<S, L>, data: Data) {
        kernel!({
            for joint in &mut bunch.joints {
                joint.given.face.f = questions::averaged::<S, L>(self.system, joint.own.u, data);
            }
            bunch.interpolate(&self.data.mortars.coupling().pairs, Order::Low);
            if const { S::DESCRIPTION.is_ideal_gas } && data == Data::State && self.data.method.additions.diffusion {
                self.join_diffused_variables(bunch);
            }
            for joint in &bunch.joints {
                self.write(data).store(joint.ghost, bunch.swap, joint.taken);
            }
        })
    }
}
