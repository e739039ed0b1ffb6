//! What the subcell faces post to the [`Ledger`](crate::scheme::Ledger), and its integrals. The twin of `shaders/scheme/budgets.wgsl`.
//!
//! A face's two nodes see the same `F`, so only the rest of the staggered flux changes a total.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crate::cpu::kernels::{Kernels, Line};
use crate::cpu::parts::Parts;
use crate::cpu::storage::{AxisSwap, Bundle, Geometry, Metric, Pack, Place, component};
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Cause, Data};
use crate::systems::System;

/// Runs `body` with the constant `K` for each of the listed components that has an `entry` in an account. What it computes of the
/// other components then costs nothing.
macro_rules! for_each_entry {
    ($account:ident, $swap:ident, [$($k:literal)*], |$K:ident, $entry:ident| $body:block) => {$(
        if const { $k < <S::State<L>>::LEN } && let Some($entry) = $account.entry($swap, $k) {
            const $K: usize = $k;
            $body
        }
    )*};
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Posts what the faces of the substep add to a bundle's lines. `J w` times a node's scale is the same all along a line, so its
    /// middle node takes the sum. With bounds, the node below each inner face is left what that face's antidiffusion would add.
    #[inline(always)]
    pub(super) fn post_faces<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>, parts: &Parts<S, L>) {
        if const { <S::Terms<L>>::LEN > 0 } && self.account(Cause::Terms).is_open() {
            self.post_terms::<M>(*bundle, line, parts);
        }
        if const { S::DESCRIPTION.is_ideal_gas } && self.data.method.additions.gravity_on_faces {
            self.post_gravity::<M>(*bundle, line, parts);
        }
        if let Some(crosses) = line.crosses.filter(|_| const { !M::UNIFORM }) {
            self.post_axis::<M>(*bundle, crosses, line, parts);
        }
    }

    /// A node on an axis of symmetry does not get what those sums, or its face's flux, would bring it.
    #[inline(always)]
    fn post_axis<M: Metric<L>>(
        &self,
        bundle: Bundle<impl Place>,
        crosses: [Real<L>; 2],
        line: &Line<S, L>,
        parts: &Parts<S, L>,
    ) {
        kernel!(for (side, crosses) in crosses.into_iter().enumerate() {
            let (n, faces, zero) =
                (line.nodes.len(), line.substep_faces(self.bounds.is_some()), Components::splat(0.0));
            let (end, j, scale) = (side * (n - 1), 1 + side * (n - 2), crosses * line.scale[line.middle()]);
            let (node, ja, excess) = (&line.nodes[end], M::from_line(&line.ja, end), line.beside_axis[side]);
            let (net, seen) = (
                faces[end].minus(faces[end + 1]).staggered_flux(self.system, node, ja),
                excess.staggered_flux(self.system, node, ja),
            );
            let by_cause = [
                (Cause::Terms, parts.net_terms(self, end, net), parts.antidiffusive_terms(j, [seen; 2])[side]),
                (
                    Cause::Gravity,
                    parts.net_gravity::<M>(self, (&bundle, line, end), faces, zero),
                    parts.antidiffusive_gravity(self, (&bundle, line, j), &excess, [zero; 2])[side],
                ),
            ];
            for (cause, net, seen) in
                by_cause.into_iter().take(1 + usize::from(self.data.method.additions.gravity_on_faces))
            {
                let (account, has_sum) = (self.account(cause), cause == Cause::Gravity || <S::Terms<L>>::LEN > 0);
                account.post(bundle.node(line.middle()), AxisSwap::NONE, net * -scale);
                for k in 0..if self.bounds.is_some() { <S::State<L>>::LEN } else { 0 } {
                    let (Some(entry), place) = (account.entry(AxisSwap::NONE, k), bundle.node(j - 1)) else { continue };
                    let to = self.write_face(Data::Asymmetry, bundle.direction);
                    let sum = if has_sum { to.get(place, entry) } else { Real::new(0.0) };
                    to.set(place, entry, seen[k].mul_add(scale * [1.0, -1.0][side], sum));
                }
            }
        })
    }

    #[inline(always)]
    fn post_terms<M: Metric<L>>(&self, bundle: Bundle<impl Place>, line: &Line<S, L>, parts: &Parts<S, L>) {
        kernel!({
            let (account, swap) = (self.account(Cause::Terms), Self::swap::<M>(bundle.direction));
            for_each_entry!(account, swap, [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15], |K, entry| {
                account.post_to(bundle.node(line.middle()), entry, self.sum_terms::<M, K>(bundle, line, parts, entry) * line.scale[line.middle()]);
            });
        })
    }

    #[inline(always)]
    fn sum_terms<M: Metric<L>, const K: usize>(
        &self,
        bundle: Bundle<impl Place>,
        line: &Line<S, L>,
        parts: &Parts<S, L>,
        entry: usize,
    ) -> Real<L> {
        let (system, n, mut sum) = (&self.system.clone(), line.nodes.len(), Real::new(-0.0));
        let (nodes, ja, faces) = (&line.nodes[..], &line.ja[..n], &line.substep_faces(self.bounds.is_some())[..=n]);
        for j in 0..n {
            sum +=
                parts.net_terms(self, j, system.local(&nodes[j], M::from_line(ja, j), faces[j].g - faces[j + 1].g))[K];
        }
        // On a listed face that is part of the flux through the boundary.
        if let Some(lost) = parts.lost_at_ends() {
            for side in 0..2 {
                sum -= lost[side][K] * self.unlisted_lanes(bundle.direction, bundle.index, side);
            }
            if self.data.problem.posts_on_mortars() {
                self.unshared(bundle.direction, bundle.index, K, &mut sum);
            }
        }
        if self.bounds.is_some() {
            let (to, high, scale) =
                (self.write_face(Data::Asymmetry, bundle.direction), &line.high[..n], line.scale[line.middle()]);
            for j in 1..n {
                let g = high[j].g - faces[j].g;
                let seen = [
                    system.local(&nodes[j - 1], M::from_line(ja, j - 1), g),
                    system.local(&nodes[j], M::from_line(ja, j), g),
                ];
                let [below, above] = parts.antidiffusive_terms(j, seen);
                to.set(bundle.node(j - 1), entry, (above[K] - below[K]) * scale);
            }
        }
        sum
    }

    #[inline(always)]
    fn post_gravity<M: Metric<L>>(&self, bundle: Bundle<impl Place>, line: &Line<S, L>, parts: &Parts<S, L>) {
        kernel!({
            let (account, swap) = (self.account(Cause::Gravity), Self::swap::<M>(bundle.direction));
            let (n, faces, zero) =
                (line.nodes.len(), line.substep_faces(self.bounds.is_some()), Components::splat(-0.0));
            for_each_entry!(account, swap, [1 2 3 4], |K, entry| {
                let mut sum = Real::new(-0.0);
                for j in 0..n {
                    sum += parts.net_gravity::<M>(self, (&bundle, line, j), faces, zero)[K];
                }
                if self.data.problem.posts_on_mortars() {
                    self.unshared(bundle.direction, bundle.index, K, &mut sum);
                }
                account.post_to(bundle.node(line.middle()), entry, sum * line.scale[line.middle()]);
            });
            for j in 1..if self.bounds.is_some() { n } else { 0 } {
                let (to, face) = (self.write_face(Data::Asymmetry, bundle.direction), line.high[j].minus(line.low[j]));
                let [below, above] = parts.antidiffusive_gravity(self, (&bundle, line, j), &face, [zero; 2]);
                for_each_entry!(account, swap, [1 2 3 4], |K, entry| {
                    to.set(bundle.node(j - 1), entry, (above[K] - below[K]) * line.scale[line.middle()]);
                });
            }
        })
    }

    /// Posts as much of the antidiffusion as the bounds have left.
    pub fn post_antidiffusion(&self, direction: usize, items: Range<usize>) {
        kernel!({
            let (limits, asymmetry) = (self.read(Data::Limits), self.read_face(Data::Asymmetry, direction));
            let (layout, account) = (&self.data.layout, self.account(Cause::Terms));
            for entry in 0..self.data.problem.physics.ledger.on_faces {
                for_bundles!(bundle in layout, direction, items.clone() => {
                    let (mut sum, mut below) = (Real::new(0.0), limits.get(bundle.node(0), component::ALPHA));
                    for j in 1..layout.n {
                        let above = limits.get(bundle.node(j), component::ALPHA);
                        sum = asymmetry.get(bundle.node(j - 1), entry).mul_add(1.0 - below.max(above), sum);
                        below = above;
                    }
                    account.post_to(bundle.node((layout.n - 1) / 2), entry, sum);
                });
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
