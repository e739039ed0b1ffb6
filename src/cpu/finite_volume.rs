//! The subcell finite-volume schemes. The twin of `shaders/finite_volume.wgsl`.

use super::gravity::{air_on_face, times_air};
use super::kernels::Kernels;
use super::line::{Face, Line};
use super::storage::Metric;
use crate::math::{Components, FirstAxis, Lanes, Real, Twin, mean};
use crate::scheme::{FLATTENING, Reconstruction, Sensor};
use crate::systems::{Flux, OneSided, System, rusanov};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// The first-order flux on the element's faces, (7) and (9), and on the inner ones that need it: all of them with bounds,
    /// otherwise those where the indicator blends it in.
    pub fn first_order_fluxes<M: Metric<L>>(&self, line: &mut Line<S, L>) {
        let (system, method) = (&self.data.system, &self.data.method);
        let inner = self.bounds.is_some() || (method.reconstruction.is_none() && method.sensor != Sensor::None);
        if const { S::DESCRIPTION.has_fronts } {
            return self.front_fluxes::<M>(line);
        }
        if method.surface_flux == Flux::Rusanov {
            return self.rusanov_fluxes::<M>(inner, line);
        }
        kernel!({
            let n = line.nodes.len();
            for j in (0..=n).step_by(if inner { 1 } else { n }) {
                if j % n == 0 || self.bounds.is_some() || line.alpha[j].gt(0.0).any() {
                    let l = if j == 0 { system.node(line.outer[0]) } else { line.nodes[j - 1] };
                    let r = if j == n { system.node(line.outer[1]) } else { line.nodes[j] };
                    let (mut sides, normal) =
                        ([system.primitive(&l), system.primitive(&r)], M::from_line(&line.normals, j));
                    if self.has_atmosphere() && j % n > 0 {
                        for (side, relative) in sides.iter_mut().zip(&line.relative[j - 1..]) {
                            side.set(times_air(system.primitive(relative), air_on_face(&line.air, j)));
                        }
                    }
                    let face = self.robust_flux(method.surface_flux, sides.each_ref(), normal, line.shocks[j]);
                    match (self.bounds.is_some(), j % n) {
                        (true, _) => line.low[j].set(face),
                        (false, 0) => line.high[j].set(face),
                        (false, _) => line.high[j].blend(face, line.alpha[j]),
                    }
                }
            }
        })
    }

    /// The same for Rusanov's flux. On a Cartesian line, each node's share serves both of its faces.
    #[inline(always)]
    fn rusanov_fluxes<M: Metric<L>>(&self, inner: bool, line: &mut Line<S, L>) {
        kernel!({
            let (system, c_h, n) = (&self.data.system.clone(), Real::new(self.c_h), line.nodes.len());
            let (u, nodes, normals, alpha) = (&line.u[..n], &line.nodes[..], &line.normals[..=n], &line.alpha[..n]);
            let (sides, bounded) = (&mut line.sides[..n + 2], self.bounds.is_some());
            let faces = if bounded { &mut line.low[..=n] } else { &mut line.high[..=n] };
            let inner = inner && (bounded || alpha.iter().fold(Real::new(0.0), |a, &b| a.max(b)).gt(0.0).any());

            for (outer, (side, face)) in line.outer.iter().zip([(0, 0), (n + 1, n)]) {
                let (node, normal) = (system.node(*outer), M::from_line(normals, face));
                sides[side].set(OneSided::new(system, &node, normal, c_h));
                faces[face].g = system.symmetric(&node, &nodes[face.min(n - 1)], normal);
            }
            // Only a Cartesian line can share the inner nodes' sides between their faces. Otherwise the two ends will do.
            let mut j = 0;
            while j < n {
                sides[j + 1].set(OneSided::new(system, &nodes[j], M::from_line(normals, j + j.min(1)), c_h));
                j += if inner && M::UNIFORM { 1 } else { n - 1 };
            }
            faces[0].f.set(sides[0].rusanov(&sides[1], system, line.outer[0], u[0]));
            faces[n].f.set(sides[n].rusanov(&sides[n + 1], system, u[n - 1], line.outer[1]));

            if !inner {
                return;
            }
            let has_atmosphere = self.has_atmosphere();
            for j in 1..n {
                let (l, r, normal) = (&nodes[j - 1], &nodes[j], M::from_line(normals, j));
                let mut u_r = u[j];
                if has_atmosphere {
                    (u_r[0], u_r[4]) = (u_r[0] - line.exempt[j][0], u_r[4] - line.exempt[j][1]);
                }
                let f = if M::UNIFORM {
                    sides[j].rusanov(&sides[j + 1], system, u[j - 1], u_r)
                } else {
                    let (left, right) = (OneSided::new(system, l, normal, c_h), OneSided::new(system, r, normal, c_h));
                    left.rusanov(&right, system, u[j - 1], u_r)
                };
                let face = Face { f, g: system.symmetric(l, r, normal) };
                if bounded {
                    faces[j].set(face);
                } else {
                    faces[j].blend(face, alpha[j]);
                }
            }
        })
    }

    /// The flux between two sets of primitive variables, with the share of Rusanov's that a `shock` asks for.
    #[inline(always)]
    fn robust_flux<M: Metric<L>>(
        &self,
        flux: Flux,
        [left, right]: [&S::State<L>; 2],
        n: M,
        shock: Real<L>,
    ) -> Face<S, L> {
        let mut face = self.face_flux(flux, left, right, &n);
        if matches!(flux, Flux::Riemann(_)) && shock.gt(0.0).any() {
            face.blend(self.face_flux(Flux::Rusanov, left, right, &n), shock);
        }
        face
    }

    /// Any flux, between two sets of primitive variables.
    #[inline(always)]
    pub fn face_flux<M: Metric<L>>(&self, flux: Flux, left: &S::State<L>, right: &S::State<L>, n: &M) -> Face<S, L> {
        kernel!({
            let (system, c_h, n) = (&self.data.system, Real::new(self.c_h), *n);
            let (l, r) = (system.primitive_node(*left), system.primitive_node(*right));
            let f = match flux {
                Flux::Central => mean(system.flux(&l, n, c_h), system.flux(&r, n, c_h)),
                Flux::Rusanov => rusanov(system, [&l, &r], n, c_h),
                Flux::Volume(k) => system.volume_flux(k, &l, &r, n, c_h),
                Flux::Riemann(k) => system.riemann_solver(k, &l, &r, n, c_h),
            };
            Face { f, g: system.symmetric(&l, &r, n) }
        })
    }

    /// Blends in the flux between linear reconstructions of the primitive variables, where the indicator asks for it.
    #[inline(always)]
    pub fn blend_second_order<M: Metric<L>>(&self, reconstruction: Reconstruction, line: &mut Line<S, L>) {
        kernel!({
            let (system, subcells) = (&self.data.system, &self.data.subcells);
            let nodes = if self.has_atmosphere() { &line.relative[..] } else { &line.nodes[..] };
            let (alpha, n) = (&line.alpha[..], nodes.len());
            let (slopes, mut known) = (&mut line.slopes, 0);
            let flattens = (const { S::DESCRIPTION.is_ideal_gas }) && self.data.method.flattens();
            // The share of a face that waits for the next, with which to go through the Riemann solver.
            let (sides, mut waiting) = (&mut line.sides_of_two, None);
            for j in 1..n {
                if !alpha[j].gt(0.0).any() {
                    continue;
                }
                for node in known.max(j - 1)..j + 1 {
                    self.find_slopes(reconstruction.slope, nodes, node, &mut slopes[node % 2]);
                }
                known = j + 1;
                // An end node's slope leaves no jump to damp on its face. In a shock its line would run ahead of the others.
                let mut kept = if j == 1 || j == n - 1 { 1.0 - line.shocks[j] } else { Real::new(1.0) };
                if flattens {
                    let [l, r] = [system.total_pressure(&line.nodes[j - 1]), system.total_pressure(&line.nodes[j])];
                    let share = (FLATTENING[1] - (r - l).abs() / (l + r)) * (1.0 / (FLATTENING[1] - FLATTENING[0]));
                    kept = kept * share.max(0.0).min(1.0);
                }
                let reach = [Real::broadcast(subcells[j - 1].reach[1]), -Real::broadcast(subcells[j].reach[0])];
                let mut left = slopes[(j - 1) % 2][1].mul_add(kept * reach[0], system.primitive(&nodes[j - 1]));
                let mut right = slopes[j % 2][0].mul_add(kept * reach[1], system.primitive(&nodes[j]));
                if self.has_atmosphere() {
                    (left, right) =
                        (times_air(left, air_on_face(&line.air, j)), times_air(right, air_on_face(&line.air, j)));
                }
                let normal = M::from_line(&line.normals, j);
                if const { S::DESCRIPTION.has_fronts } {
                    line.sided[0][j] = line.sided[0][j] * (1.0 - alpha[j]);
                    if reconstruction.flux == Flux::Rusanov {
                        let sides = [system.primitive_node(left), system.primitive_node(right)];
                        let (f, g, sided) = system.front_face(
                            Some([&nodes[j - 1], &nodes[j]]),
                            sides.each_ref(),
                            normal,
                            line.shocks[j].gt(0.0),
                        );
                        line.high[j].blend(Face { f, g }, alpha[j]);
                        line.sided[0][j] = sided.mul_add(alpha[j], line.sided[0][j]);
                        continue;
                    }
                }
                let slot = usize::from(waiting.is_some());
                sides[slot][0].set(left);
                sides[slot][1].set(right);
                let ([left, right], mut share) = (&sides[slot], alpha[j]);
                // Rusanov's share goes in first, by as much more as the Riemann solver's will take from it.
                if matches!(reconstruction.flux, Flux::Riemann(_)) && line.shocks[j].gt(0.0).any() {
                    let robust = share * line.shocks[j];
                    let first = robust / ((1.0 - share) + robust).max(L::SMALLEST);
                    line.high[j].blend(self.face_flux(Flux::Rusanov, left, right, &normal), first);
                    share -= robust;
                }
                match (reconstruction.flux, waiting.take()) {
                    (Flux::Riemann(k), Some(earlier)) if const { Self::takes_twins::<M>() } => {
                        self.blend_twins(k, sides, [earlier, share], &mut line.high[j - 1..=j]);
                    }
                    (Flux::Riemann(_), None) if Self::takes_twins::<M>() && j + 1 < n && alpha[j + 1].gt(0.0).any() => {
                        waiting = Some(share);
                    }
                    (flux, _) => line.high[j].blend(self.face_flux(flux, left, right, &normal), share),
                }
            }
        })
    }

    const fn takes_twins<M: Metric<L>>() -> bool {
        M::UNIFORM && L::WIDTH > 1 && !S::DESCRIPTION.riemann_solvers.is_empty()
    }

    /// Blends Riemann solver `k` into two faces of a Cartesian line at once.
    #[inline(always)]
    fn blend_twins(
        &self,
        k: usize,
        [first, second]: &[[S::State<L>; 2]; 2],
        shares: [Real<L>; 2],
        faces: &mut [Face<S, L>],
    ) {
        kernel!({
            let system = &self.data.system;
            let l = system.primitive_node::<Twin<L>>(Twin::join(&first[0], &second[0]));
            let r = system.primitive_node::<Twin<L>>(Twin::join(&first[1], &second[1]));
            let f = Twin::split(system.riemann_solver(k, &l, &r, FirstAxis, Real::new(self.c_h)));
            let g = Twin::split(system.symmetric(&l, &r, FirstAxis));
            faces[0].blend(Face { f: f[0], g: g[0] }, shares[0]);
            faces[1].blend(Face { f: f[1], g: g[1] }, shares[1]);
        })
    }
}
