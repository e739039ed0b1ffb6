//! The subcell finite-volume scheme of second order. The twin of `shaders/scheme/reconstruction.wgsl`.

use crate::cpu::kernels::{Coefficients, Face, Kernels, Line};
use crate::cpu::parts::{Parts, questions};
use crate::cpu::storage::Metric;
use crate::math::{Components, FirstAxis, Lanes, Real, RegisterPair, for_each, mean, minmod};
use crate::scheme::{FLATTENING, Reconstruction};
use crate::settings::Slope;
use crate::systems::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Blends in the flux between linear reconstructions of the primitive variables, where the indicator asks for it.
    #[inline(always)]
    pub(super) fn blend_second_order<M: Metric<L>>(
        &self,
        Reconstruction { slope, flux }: Reconstruction,
        line: &mut Line<S, L>,
        parts: &mut Parts<S, L>,
    ) {
        if self.reconstruct(slope, line, parts) {
            self.temper::<M>(flux, line, parts);
            self.blend_faces::<M>(flux, line);
        }
    }

    /// Lists the faces that are blended, if there are any, and takes their nodes' slopes to them.
    #[inline(always)]
    fn reconstruct(&self, limiter: Slope, line: &mut Line<S, L>, parts: &Parts<S, L>) -> bool {
        kernel!({
            let (system, nodes) = (&self.system.clone(), parts.reconstructed().unwrap_or(&line.nodes));
            let (n, sides, blended) = (nodes.len(), &mut line.reconstructed[..=nodes.len()], &mut line.blended);
            let (alpha, subcells, most) = (&line.alpha[..=n], &self.subcells[..n], self.data.method.affordable());
            blended.clear();
            let mut below = alpha[1].gt(0.0).any();
            if below {
                blended.push(1);
            }
            for j in 1..n - 1 {
                let above = alpha[j + 1].gt(0.0).any();
                if above {
                    blended.push(j + 1);
                }
                if !std::mem::replace(&mut below, above) && !above {
                    continue;
                }
                let (w, subcell) = (system.primitive(&nodes[j]), &subcells[j]);
                let (mut lower, mut upper) = (w - system.primitive(&nodes[j - 1]), system.primitive(&nodes[j + 1]) - w);
                take_slopes(limiter, subcell, &mut lower, &mut upper);
                let reach = [-Real::broadcast(subcell.reach[0]), Real::broadcast(subcell.reach[1])];
                sides[j][1].set(lower.mul_add(reach[0], w));
                sides[j + 1][0].set(upper.mul_add(reach[1], w));
                if limiter == Slope::Robust
                    && let Some(shares) =
                        questions::affordable::<S, L>(system, &line.nodes[j], (lower, upper), reach, most)
                {
                    let w = system.primitive(&nodes[j]);
                    let (lower, upper) = (sides[j][1], sides[j + 1][0]);
                    sides[j][1].set(shortened(w, lower, shares[0]));
                    sides[j + 1][0].set(shortened(w, upper, shares[1]));
                }
            }
            !blended.is_empty()
        })
    }

    /// The value of an end `node` on its inner face, which has the node `next` and its value `there` on the other side. The neighbour's slope
    /// stands in for the missing difference.
    #[inline(always)]
    fn end_value(&self, [node, next]: [usize; 2], [w, w_next, there]: [S::State<L>; 3]) -> S::State<L> {
        let (method, side) = (&self.data.method, usize::from(node > next));
        if method.has_flat_ends() || self.subcells.len() < 3 {
            return w;
        }
        let (reach, next_reach) = (self.subcells[node].reach[1 - side], self.subcells[next].reach[side]);
        let (reach, next_reach) = (Real::broadcast(reach), Real::broadcast(next_reach));
        let own = (w_next - w) * Real::broadcast(self.subcells[next].inverse_spacing[side]);
        let (neighbour, mut value) = ((w_next - there) * (1.0 / next_reach), w);
        for k in 0..<S::State<L>>::LEN {
            let mut slope = minmod(neighbour[k], own[k]);
            if method.steepens_end_slopes() {
                slope = minmod((own[k] - neighbour[k]).mul_add(next_reach / reach, own[k]), 2.0 * slope);
            }
            value[k] = slope.mul_add(reach, w[k]);
        }
        value
    }

    /// Completes the values on the blended faces: with those of the end nodes, with less of the slopes in a shock, and as
    /// primitive variables. A part that has a flux of its own blends it in, and its faces leave the list.
    #[inline(always)]
    fn temper<M: Metric<L>>(&self, flux: Flux, line: &mut Line<S, L>, parts: &mut Parts<S, L>) {
        kernel!({
            let (system, n, mut blended) = (&self.system.clone(), line.nodes.len(), std::mem::take(&mut line.blended));
            let (mut is_done, is_plain) = (false, !self.data.method.flattens() && parts.leave_faces_alone());
            for &j in &blended {
                if is_plain && 1 < j && j < n - 1 {
                    continue;
                }
                let (nodes, share) =
                    (&parts.reconstructed().unwrap_or(&line.nodes)[j - 1..=j], self.slope_share(line, j));
                let (w, sides) =
                    ([system.primitive(&nodes[0]), system.primitive(&nodes[1])], &mut line.reconstructed[j]);
                if j == 1 {
                    sides[0].set(self.end_value([0, 1], [w[0], w[1], sides[1]]));
                }
                if j == n - 1 {
                    sides[1].set(self.end_value([j, j - 1], [w[1], w[0], sides[0]]));
                }
                for side in 0..2 {
                    if let Some(share) = share.filter(
                        #[inline(always)]
                        |share| share.lt(1.0).any(),
                    ) {
                        sides[side].set(shortened(w[side], sides[side], share));
                    }
                    parts.move_to_face(j, &mut sides[side]);
                }
                is_done = parts.blend_second_order::<M>(system, flux, j, line);
            }
            blended.truncate(if is_done { 0 } else { n });
            line.blended = blended;
        })
    }

    /// How much of the slopes a shock leaves on face j, unless all.
    #[inline(always)]
    fn slope_share(&self, line: &Line<S, L>, j: usize) -> Option<Real<L>> {
        // An end node's slope leaves no jump to damp on its face. In a shock its line would run ahead of the others.
        let share = if j == 1 || j == line.nodes.len() - 1 { Some(1.0 - line.shocks[j]) } else { None };
        if !((const { S::DESCRIPTION.has_total_pressure }) && self.data.method.flattens()) {
            return share;
        }
        let [l, r] = [self.system.total_pressure(&line.nodes[j - 1]), self.system.total_pressure(&line.nodes[j])];
        let unflattened = (FLATTENING[1] - (r - l).abs() / (l + r)) * (1.0 / (FLATTENING[1] - FLATTENING[0]));
        Some(share.unwrap_or(Real::new(1.0)) * unflattened.max(0.0).min(1.0))
    }

    /// Blends the `flux` between their two sides into the blended faces. Two go through a Riemann solver at once where they can.
    #[inline(always)]
    fn blend_faces<M: Metric<L>>(&self, flux: Flux, line: &mut Line<S, L>) {
        kernel!({
            let (n, end_share) = (line.nodes.len(), self.data.method.end_damping());
            let (sides, faces, mut waiting) = (&line.reconstructed[..n], &mut line.high[..n], None);
            let (alpha, shocks, last) = (&line.alpha[..n], &line.shocks[..n], line.blended.last());
            for &j in &line.blended {
                let ([left, right], normal, mut share) = (&sides[j], M::from_line(&line.normals, j), alpha[j]);
                // Rusanov's share goes in first, by as much more as the Riemann solver's will take from it.
                let robust = share * if j.min(n - j) == 2 { shocks[j].max(end_share) } else { shocks[j] };
                if matches!(flux, Flux::Riemann(_)) && robust.gt(0.0).any() {
                    let first = robust / ((1.0 - share) + robust).max(L::SMALLEST);
                    faces[j].blend(self.face_flux(Flux::Rusanov, left, right, &normal), first);
                    share -= robust;
                }
                match (flux, waiting.take()) {
                    (Flux::Riemann(k), Some(earlier)) if const { Self::pairs_faces::<M>() } => {
                        self.blend_two_faces(k, sides, [earlier, (j, share)], faces);
                    }
                    (Flux::Riemann(_), None) if Self::pairs_faces::<M>() && Some(&j) != last => {
                        waiting = Some((j, share));
                    }
                    _ => faces[j].blend(self.face_flux(flux, left, right, &normal), share),
                }
            }
        })
    }

    const fn pairs_faces<M: Metric<L>>() -> bool {
        M::UNIFORM && L::WIDTH > 1 && !S::DESCRIPTION.riemann_solvers.is_empty()
    }

    /// Blends Riemann solver `k` into two faces of a Cartesian line at once, each with its share.
    #[inline(always)]
    fn blend_two_faces(
        &self,
        k: usize,
        sides: &[[S::State<L>; 2]],
        [(one, one_share), (other, other_share)]: [(usize, Real<L>); 2],
        faces: &mut [Face<S, L>],
    ) {
        kernel!({
            let (system, first, second) = (self.system, &sides[one], &sides[other]);
            let l = system.primitive_node::<RegisterPair<L>>(RegisterPair::join(&first[0], &second[0]));
            let r = system.primitive_node::<RegisterPair<L>>(RegisterPair::join(&first[1], &second[1]));
            let f = RegisterPair::split(system.riemann_solver(k, &l, &r, FirstAxis, Real::new(self.c_h)));
            let g = RegisterPair::split(system.symmetric(&l, &r, FirstAxis));
            faces[one].blend(Face { f: f[0], g: g[0] }, one_share);
            faces[other].blend(Face { f: f[1], g: g[1] }, other_share);
        })
    }
}

/// The value that lies this `share` of the way from a node's to a face's. For 1 it is the latter to the bit.
#[inline(always)]
fn shortened<L: Lanes, U: Components<L>>(node: U, face: U, share: Real<L>) -> U {
    U::select(share.lt(1.0), (face - node).mul_add(share, node), face)
}

/// Turns a node's differences to the nodes below and above into its slopes to the `lower` and the `upper` face. Each is an estimate from both
/// differences, as far as it takes neither face past its neighbour.
#[inline(always)]
fn take_slopes<L: Lanes, U: Components<L>>(
    limiter: Slope,
    subcell: &Coefficients<L::Float>,
    lower: &mut U,
    upper: &mut U,
) {
    if limiter == Slope::VanLeer {
        let inverse_spacing = broadcast(subcell.inverse_spacing);
        return limit_slopes(
            subcell,
            lower,
            upper,
            #[inline(always)]
            |below, above| {
                let (a, b) = (below * inverse_spacing[0], above * inverse_spacing[1]);
                [(a * b).gt(0.0).select(a * b / mean(a, b), 0.0); 2]
            },
        );
    }
    let (down, up) = (broadcast(subcell.slope_weights[0]), broadcast(subcell.slope_weights[1]));
    limit_slopes(
        subcell,
        lower,
        upper,
        #[inline(always)]
        |below, above| [below.mul_add(down[0], above * down[1]), above.mul_add(up[0], below * up[1])],
    );
}

#[inline(always)]
fn limit_slopes<L: Lanes, U: Components<L>>(
    subcell: &Coefficients<L::Float>,
    lower: &mut U,
    upper: &mut U,
    estimates: impl Fn(Real<L>, Real<L>) -> [Real<L>; 2],
) {
    let steepest = broadcast::<L>(subcell.steepest);
    for_each!(k in U::LEN => {
        let (a, b, slopes) = (lower[k] * steepest[0], upper[k] * steepest[1], estimates(lower[k], upper[k]));
        let (least, most) = (a.max(b).min(0.0), a.min(b).max(0.0));
        (lower[k], upper[k]) = (slopes[0].max(least).min(most), slopes[1].max(least).min(most));
    });
}

#[inline(always)]
fn broadcast<L: Lanes>([lower, upper]: [L::Float; 2]) -> [Real<L>; 2] {
    [Real::broadcast(lower), Real::broadcast(upper)]
}
