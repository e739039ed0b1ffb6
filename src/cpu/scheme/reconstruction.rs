//! The subcell finite-volume scheme of second order. The twin of `shaders/scheme/reconstruction.wgsl`.

use crate::cpu::kernels::{Coefficients, Face, Kernels, Line};
use crate::cpu::parts::Parts;
use crate::cpu::storage::Metric;
use crate::math::{Components, FirstAxis, Lanes, Real, RegisterPair, mean};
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
        kernel!({
            // The nodes below `known` have had their slopes. A face's share may be `waiting` for the next face.
            let (n, mut known, mut waiting) = (line.nodes.len(), 0, None);
            for j in 1..n {
                if !line.alpha[j].gt(0.0).any() {
                    continue;
                }
                let nodes = parts.reconstructed().unwrap_or(&line.nodes);
                for node in known.max(j - 1)..j + 1 {
                    self.find_slopes(slope, nodes, node, &mut line.slopes[node % 2]);
                }
                known = j + 1;
                let [left, right] = self.reconstruct(nodes, line, j);
                let sides = [parts.on_face(j, left), parts.on_face(j, right)];
                if !parts.blend_second_order::<M>(self.system, flux, sides, j, line) {
                    waiting = self.blend_face::<M>(flux, sides, waiting, j, line);
                }
            }
        })
    }

    /// The values that the slopes of two `nodes` give on face j between them.
    #[inline(always)]
    fn reconstruct(&self, nodes: &[S::Node<L>], line: &Line<S, L>, j: usize) -> [S::State<L>; 2] {
        let (system, share) = (self.system, self.slope_share(line, j));
        let reach = [Real::broadcast(self.subcells[j - 1].reach[1]), -Real::broadcast(self.subcells[j].reach[0])];
        [
            line.slopes[(j - 1) % 2][1].mul_add(share * reach[0], system.primitive(&nodes[j - 1])),
            line.slopes[j % 2][0].mul_add(share * reach[1], system.primitive(&nodes[j])),
        ]
    }

    /// How much of the slopes a shock leaves on face j.
    #[inline(always)]
    fn slope_share(&self, line: &Line<S, L>, j: usize) -> Real<L> {
        // An end node's slope leaves no jump to damp on its face. In a shock its line would run ahead of the others.
        let share = if j == 1 || j == line.nodes.len() - 1 { 1.0 - line.shocks[j] } else { Real::new(1.0) };
        if !((const { S::DESCRIPTION.has_total_pressure }) && self.data.method.flattens()) {
            return share;
        }
        let [l, r] = [self.system.total_pressure(&line.nodes[j - 1]), self.system.total_pressure(&line.nodes[j])];
        let unflattened = (FLATTENING[1] - (r - l).abs() / (l + r)) * (1.0 / (FLATTENING[1] - FLATTENING[0]));
        share * unflattened.max(0.0).min(1.0)
    }

    /// Blends the `flux` between two sides into face j. Two faces go through a Riemann solver at once where they can, so this may
    /// give back the face's share, to be `waiting` in the next call.
    #[inline(always)]
    fn blend_face<M: Metric<L>>(
        &self,
        flux: Flux,
        [left, right]: [S::State<L>; 2],
        waiting: Option<Real<L>>,
        j: usize,
        line: &mut Line<S, L>,
    ) -> Option<Real<L>> {
        let sides = &mut line.sides_of_two[usize::from(waiting.is_some())];
        sides[0].set(left);
        sides[1].set(right);
        let ([left, right], normal, mut share) = (&*sides, M::from_line(&line.normals, j), line.alpha[j]);
        // Rusanov's share goes in first, by as much more as the Riemann solver's will take from it.
        if matches!(flux, Flux::Riemann(_)) && line.shocks[j].gt(0.0).any() {
            let robust = share * line.shocks[j];
            let first = robust / ((1.0 - share) + robust).max(L::SMALLEST);
            line.high[j].blend(self.face_flux(Flux::Rusanov, left, right, &normal), first);
            share -= robust;
        }
        match (flux, waiting) {
            (Flux::Riemann(k), Some(earlier)) if const { Self::pairs_faces::<M>() } => {
                self.blend_two_faces(k, &line.sides_of_two, [earlier, share], &mut line.high[j - 1..=j]);
            }
            (Flux::Riemann(_), None)
                if Self::pairs_faces::<M>() && j + 1 < line.nodes.len() && line.alpha[j + 1].gt(0.0).any() =>
            {
                return Some(share);
            }
            (flux, _) => line.high[j].blend(self.face_flux(flux, left, right, &normal), share),
        }
        None
    }

    const fn pairs_faces<M: Metric<L>>() -> bool {
        M::UNIFORM && L::WIDTH > 1 && !S::DESCRIPTION.riemann_solvers.is_empty()
    }

    /// Blends Riemann solver `k` into two faces of a Cartesian line at once.
    #[inline(always)]
    fn blend_two_faces(
        &self,
        k: usize,
        [first, second]: &[[S::State<L>; 2]; 2],
        shares: [Real<L>; 2],
        faces: &mut [Face<S, L>],
    ) {
        kernel!({
            let system = self.system;
            let l = system.primitive_node::<RegisterPair<L>>(RegisterPair::join(&first[0], &second[0]));
            let r = system.primitive_node::<RegisterPair<L>>(RegisterPair::join(&first[1], &second[1]));
            let f = RegisterPair::split(system.riemann_solver(k, &l, &r, FirstAxis, Real::new(self.c_h)));
            let g = RegisterPair::split(system.symmetric(&l, &r, FirstAxis));
            faces[0].blend(Face { f: f[0], g: g[0] }, shares[0]);
            faces[1].blend(Face { f: f[1], g: g[1] }, shares[1]);
        })
    }

    /// The limited slopes from node `j` to its two faces. An end node has one neighbour, whose slope stands in for the
    /// missing difference.
    #[inline(always)]
    fn find_slopes(&self, limiter: Slope, nodes: &[S::Node<L>], j: usize, slopes: &mut [S::State<L>; 2]) {
        let (system, last) = (self.system, nodes.len() - 1);
        if last < 2 {
            return *slopes = [Components::splat(0.0); 2];
        }
        let centre = j.clamp(1, last - 1);
        let subcell = &self.subcells[centre];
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
            if self.data.method.steepens_end_slopes() {
                let lever = Real::broadcast(subcell.reach[side]) / Real::broadcast(self.subcells[j].reach[1 - side]);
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
