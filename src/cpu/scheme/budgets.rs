//! What the subcell faces post to the [`Ledger`](crate::scheme::Ledger), and its integrals. The twin of `shaders/scheme/budgets.wgsl`.
//!
//! A face's two nodes see the same `F`, so only the rest of the staggered flux changes a total.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crate::cpu::kernels::{Kernels, Line};
use crate::cpu::parts::Parts;
use crate::cpu::storage::{Bundle, Geometry, Metric, Pack, Place, component};
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Cause, Data};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Posts what the faces of the substep add to a bundle's lines. `J w` times a node's scale is the same all along a line, so its
    /// first node takes the sum.
    #[inline(always)]
    pub(super) fn post_faces<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>, parts: &Parts<S, L>) {
        if const { <S::Terms<L>>::LEN > 0 } && self.account(Cause::Terms).is_open() {
            self.post_terms::<M>(bundle, line, parts);
        }
        let additions = &self.data.method.additions;
        if const { S::DESCRIPTION.is_ideal_gas } && additions.gravity_on_faces {
            self.post_gravity::<M>(bundle, line, parts);
        }
    }

    fn post_terms<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>, parts: &Parts<S, L>) {
        kernel!({
            let (system, n, swap) = (&self.system.clone(), line.nodes.len(), Self::swap::<M>(bundle.direction));
            let (nodes, ja, faces) = (&line.nodes[..], &line.ja[..n], &line.substep_faces(self.bounds.is_some())[..=n]);
            let (account, mut sum) = (self.account(Cause::Terms), <S::State<L>>::splat(-0.0));
            for j in 0..n {
                let local = system.local(&nodes[j], M::from_line(ja, j), faces[j].g - faces[j + 1].g);
                sum = sum + parts.net_terms(self, j, local);
            }
            // On a listed face that is part of the flux through the boundary.
            for (side, lost) in parts.lost_at_ends().into_iter().flatten().enumerate() {
                sum = lost.mul_add(-self.unlisted_lanes(bundle.direction, bundle.index, side), sum);
            }
            account.post(bundle.node(0), swap, sum * line.scale[0]);
            for j in (1..n).filter(|_| self.bounds.is_some()) {
                let g = line.high[j].g - line.low[j].g;
                let seen = [
                    system.local(&nodes[j - 1], M::from_line(ja, j - 1), g),
                    system.local(&nodes[j], M::from_line(ja, j), g),
                ];
                self.store_asymmetry::<M>(Cause::Terms, (bundle, line, j), parts.antidiffusive_terms(j, seen));
            }
        })
    }

    fn post_gravity<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>, parts: &Parts<S, L>) {
        kernel!({
            let (n, faces) = (line.nodes.len(), line.substep_faces(self.bounds.is_some()));
            let (zero, mut sum) = (<S::State<L>>::splat(-0.0), <S::State<L>>::splat(-0.0));
            for j in 0..n {
                sum = parts.net_gravity::<M>(self, (bundle, line, j), faces, sum);
            }
            self.account(Cause::Gravity).post(bundle.node(0), Self::swap::<M>(bundle.direction), sum * line.scale[0]);
            for j in (1..n).filter(|_| self.bounds.is_some()) {
                let seen =
                    parts.antidiffusive_gravity(self, (bundle, line, j), &line.high[j].minus(line.low[j]), [zero; 2]);
                self.store_asymmetry::<M>(Cause::Gravity, (bundle, line, j), seen);
            }
        })
    }

    /// Leaves at the node below face j what the face's antidiffusion would add, given what each of its nodes sees.
    #[inline(always)]
    fn store_asymmetry<M: Metric<L>>(
        &self,
        cause: Cause,
        (bundle, line, j): (&Bundle<impl Place>, &Line<S, L>, usize),
        [below, above]: [S::State<L>; 2],
    ) {
        let (to, place) = (self.write_face(Data::Asymmetry, bundle.direction), bundle.node(j - 1));
        self.account(cause).for_each(
            Self::swap::<M>(bundle.direction),
            above - below,
            #[inline(always)]
            |entry, amount| to.set(place, entry, amount * line.scale[j - 1]),
        );
    }

    /// Posts as much of that as the bounds have left.
    pub fn post_antidiffusion(&self, packs: Range<usize>) {
        kernel!({
            let (layout, limits, account) = (&self.data.layout, self.read(Data::Limits), self.account(Cause::Terms));
            for pack in packs.map(Pack) {
                let (alpha, open) = (limits.get(pack, component::ALPHA), layout.open_faces(pack));
                for direction in (0..layout.dimension).filter(|&direction| open.contains(2 * direction + 1)) {
                    let share = 1.0 - alpha.max(layout.inside(pack, 2 * direction + 1).get(limits, component::ALPHA));
                    let asymmetry = self.read_face(Data::Asymmetry, direction);
                    for entry in 0..self.data.problem.physics.ledger.on_faces {
                        account.post_to(pack, entry, share * asymmetry.get(pack, entry));
                    }
                }
            }
        })
    }

    /// Moves the integrals of the entries along some bundles' lines to their tallies.
    pub fn tally(&self, direction: usize, items: Range<usize>) {
        kernel!(for_bundles!(bundle in self.data.layout, direction, items => self.tally_along(bundle)))
    }

    #[inline(always)]
    fn tally_along(&self, bundle: Bundle<impl Place>) {
        let (data, ledger, entries) = (self.data, self.write(Data::Ledger), self.data.problem.physics.ledger.len);
        for (entry, tally) in data.tallies[bundle.index * entries..][..entries].iter().enumerate() {
            let mut sum = Real::new(0.0);
            for (j, subcell) in self.subcells.iter().enumerate() {
                let mut amount = ledger.get(bundle.node(j), entry);
                if let Geometry::Curved { jacobian, .. } = &data.geometry {
                    amount = amount * jacobian.view().get(bundle.node(j), Geometry::JACOBIAN);
                }
                sum = amount.mul_add(Real::broadcast(subcell.weight), sum);
                ledger.set(bundle.node(j), entry, Real::new(0.0));
            }
            let sum = sum * data.cross_sections.view().get(Pack(bundle.index), 0);
            tally.store((0..L::WIDTH).map(|lane| sum.lane(lane)).sum::<f64>().to_bits(), Relaxed);
        }
    }
}
