//! Where water or a phase ends. The twin of `shaders/fronts.wgsl`.
//!
//! A face whose high-order flux would read across such a *front* takes the finite-volume flux. The rest of the element
//! keeps its order, which matters on large blocks. That flux has a *sided* part too: the face's lower node sees it added
//! to Γ, and the upper one taken away.

use super::kernels::Kernels;
use super::line::{Face, Line};
use super::storage::Metric;
use crate::math::{Components, Lanes, Mask, Real, Vec3, mean};
use crate::systems::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// `first_order_fluxes` for a system with fronts.
    pub fn front_fluxes<M: Metric<L>>(&self, line: &mut Line<S, L>) {
        // The usual flux gets a loop of its own, in which nothing is left to choose.
        match self.data.method.surface_flux {
            Flux::Rusanov if const { L::WIDTH > 1 } => kernel!(self.all_front_faces::<M>(Flux::Rusanov, line)),
            flux => kernel!(self.all_front_faces::<M>(flux, line)),
        }
    }

    #[inline(always)]
    fn all_front_faces<M: Metric<L>>(&self, flux: Flux, line: &mut Line<S, L>) {
        let (system, n, bounded) = (&self.data.system.clone(), line.nodes.len(), self.bounds.is_some());
        let (zero, second_order) = (Real::new(0.0), self.data.method.reconstruction.is_some());
        let (nodes, normals, alpha) = (&line.nodes[..], &line.normals[..=n], &mut line.alpha[..n]);
        let (high, low, fronts) = (&mut line.high[..=n], &mut line.low[..=n], &mut line.values[..n]);

        // Only one node sees an element's face, so that needs no sided part.
        let (before, after) = (system.node(line.outer[0]), system.node(line.outer[1]));
        for (j, sides, sign) in [(0, [&before, &nodes[0]], -1.0), (n, [&nodes[n - 1], &after], 1.0)] {
            let near = system.is_front(sides[0], sides[1]).gt(0.0);
            let (Face { f, g }, sided) = self.front_face(system, flux, sides, M::from_line(normals, j), near);
            (if bounded { &mut low[j] } else { &mut high[j] }).set(Face { f: sided.mul_add(Real::new(sign), f), g });
        }

        let (mut any, mut most) = (zero, Real::new(f64::from(bounded)));
        for j in 1..n {
            fronts[j] = system.is_front(&nodes[j - 1], &nodes[j]);
            (any, most) = (any.max(fronts[j]), most.max(alpha[j]));
        }
        let (has_front, blends) = (any.gt(0.0).any(), any.max(most).gt(0.0));
        line.is_sided = blends.any();
        if !line.is_sided {
            return;
        }
        let (shocks, [high_sided, low_sided]) = (&mut line.shocks[..n], &mut line.sided);
        let (high_sided, low_sided) = (&mut high_sided[..n], &mut low_sided[..n]);
        for j in 1..n {
            shocks[j] = if has_front { self.nearness(fronts, j) } else { zero };
            let (near, mut face, mut sided) = (shocks[j].gt(0.0), high[j], <S::State<L>>::splat(0.0));
            if const { S::DESCRIPTION.has_shores } {
                // A node's two faces cancel what it alone sees of the pairs, unless they are blended.
                let [lower, upper] = self.seen_of_pairs::<M>(system, nodes, &line.ja, j);
                for c in 0..if M::UNIFORM { 1 } else { 2 } {
                    face.f[1 + c] += blends.select(mean(lower[c], upper[c]), 0.0);
                    sided[1 + c] = blends.select(0.5 * (lower[c] - upper[c]), 0.0);
                }
            }
            let share = if bounded || second_order { zero } else { alpha[j] };
            if bounded || has_front || share.gt(0.0).any() {
                let (first, first_sided) =
                    self.front_face(system, flux, [&nodes[j - 1], &nodes[j]], M::from_line(normals, j), near);
                if bounded {
                    low[j].set(first);
                    low_sided[j].set(first_sided);
                } else {
                    face.blend(first, share);
                    sided = (first_sided - sided).mul_add(share, sided);
                }
                // A blend would leave a rounding error, and dry land has no water to give. Nor may it have slopes.
                if has_front {
                    face.replace_where(near, first);
                    sided = Components::select(near, first_sided, sided);
                    if second_order {
                        alpha[j] = near.select(f64::from(!S::DESCRIPTION.has_shores), alpha[j]);
                    }
                }
            }
            high[j].set(face);
            high_sided[j].set(sided);
        }
    }

    /// The first-order flux between two nodes, and its sided part.
    #[inline(always)]
    fn front_face<M: Metric<L>>(
        &self,
        system: &S,
        flux: Flux,
        nodes: [&S::Node<L>; 2],
        n: M,
        near: Mask<L>,
    ) -> (Face<S, L>, S::State<L>) {
        if flux != Flux::Rusanov {
            return (
                self.face_flux(flux, &system.primitive(nodes[0]), &system.primitive(nodes[1]), &n),
                Components::splat(0.0),
            );
        }
        let (f, g, sided) = system.front_face(None, nodes, n, near);
        (Face { f, g }, sided)
    }

    /// 1 where one of the `fronts` lies among the nodes that the high-order flux or the slopes of face j read.
    #[inline(always)]
    fn nearness(&self, fronts: &[Real<L>], j: usize) -> Real<L> {
        let (central, mut near) = (&self.data.subcells[j - 1].central, Real::new(0.0));
        let (first, last) = (central[0].0 as usize, central[central.len() - 1].0 as usize);
        for &front in &fronts[(first + 1).min(j - 1).max(1)..=last.max(j + 1).min(fronts.len() - 1)] {
            near = near.max(front);
        }
        near
    }

    /// The sums of (8) for the pressure that each node of face j alone sees.
    #[inline(always)]
    fn seen_of_pairs<M: Metric<L>>(&self, system: &S, nodes: &[S::Node<L>], ja: &[Vec3<L>], j: usize) -> [Vec3<L>; 2] {
        let (own, mut sums) = ([nodes[j - 1], nodes[j]], [Vec3::splat(0.0); 2]);
        for &([l, m], s) in &self.data.subcells[j - 1].straddlers {
            let (l, m) = (l as usize, m as usize);
            let n = M::from_line(ja, l).mean(M::from_line(ja, m)).times(Real::broadcast(s));
            for side in 0..2 {
                sums[side] = n.mul_add(system.seen_of_pair(&own[side], &nodes[l], &nodes[m]), sums[side]);
            }
        }
        sums
    }
}
