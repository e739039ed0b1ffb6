//! The flux-differencing formula along a line: Proposition 1 of the paper, and its blend with finite volumes. The twin
//! of `shaders/scheme/sweep.wgsl`.

use crate::cpu::kernels::{Face, Kernels, Line, Reductions, turns_lines};
use crate::cpu::parts::Parts;
use crate::cpu::storage::{Bundle, Geometry, Metric, Place, component};
use crate::math::{Components, FirstAxis, Lanes, Real, Vec3, mean};
use crate::scheme::{Data, Sensor};
use crate::systems::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Adds one direction's share to the substep. The last direction completes the stage, or with bounds the FV
    /// substep.
    #[inline(always)]
    pub fn sweep(
        &self,
        bundle: &Bundle<impl Place>,
        line: &mut Line<S, L>,
        parts: &mut Parts<S, L>,
        reductions: &mut Reductions,
    ) {
        if const { turns_lines::<S, L>() } && self.turns_lines() {
            self.sweep_with::<FirstAxis>(bundle, line, parts, reductions);
        } else {
            self.sweep_with::<Vec3<L>>(bundle, line, parts, reductions);
        }
    }

    #[inline(always)]
    fn sweep_with<M: Metric<L>>(
        &self,
        bundle: &Bundle<impl Place>,
        line: &mut Line<S, L>,
        parts: &mut Parts<S, L>,
        reductions: &mut Reductions,
    ) {
        self.load_line::<M>(bundle, line);
        self.look_ahead(bundle, line);
        if self.data.method.sweep_indicates() {
            self.indicate_faces(bundle, line);
        }
        if const { !M::UNIFORM } && self.data.method.additions.axis {
            self.find_axis(bundle, line);
        }
        parts.prepare::<M>(self, bundle, line);
        self.staggered_fluxes::<M>(line);
        if self.data.method.dissipation > 0.0 {
            self.dissipate::<M>(line, parts);
        }
        let crosses = line.crosses.filter(|_| const { !M::UNIFORM });
        crosses.into_iter().for_each(|crosses| self.hand_on(crosses, &mut line.high, false));
        self.find_shocks(bundle.direction, bundle.index, line);
        self.first_order_fluxes::<M>(true, line, parts);
        self.read_listed_fluxes(bundle.direction, bundle.index, line);
        if let Some(reconstruction) = self.data.method.reconstruction {
            self.blend_second_order::<M>(reconstruction, line, parts);
        }
        crosses.into_iter().for_each(|crosses| self.close_axis(crosses, line));
        if self.bounds.is_some() {
            self.store_antidiffusion::<M>(bundle, line, parts);
        }
        Parts::complete_fluxes::<M>(self, bundle, line);
        if self.data.method.additions.posts_on_faces {
            self.post_faces::<M>(bundle, line, parts);
        }
        self.difference::<M>(bundle, line, parts, reductions);
    }

    /// Lists the memory to prefetch while this bundle is computed. Where elements are small, that is the same line two
    /// tiles further on; where they are large, the next line.
    #[inline(always)]
    fn look_ahead(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        let (data, layout, direction) = (self.data, &self.data.layout, bundle.direction);
        line.upcoming.clear();
        let Some((first, stride, _)) = layout.ahead(bundle) else { return };
        if layout.is_cold(direction) {
            line.upcoming.extend([Data::State, Data::Substep].map(|data| self.field(data, 0).stream(first, stride)));
        }
        if self.bounds.is_some() {
            let [lower, upper] = [0, 1].map(|side| self.field(Data::Antidiffusion, 2 * direction + side));
            line.upcoming.extend([lower.stream(first + stride, stride), upper.stream(first, stride)]);
        } else if direction + 1 == layout.dimension && self.stage.share != 1.0 {
            let other = if self.stage.memory.is_some() { Data::Register } else { Data::Start };
            line.upcoming.push(self.field(other, 0).stream(first, stride));
        }
        if let Geometry::Curved { vectors, .. } = &data.geometry {
            line.upcoming.push(vectors[direction].stream(first, stride));
        }
        self.prefetch_ends(Data::State, 0, bundle);
    }

    #[inline(always)]
    fn load_line<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (data, bundle, from, n) = (self.data, *bundle, self.read(Data::State), self.data.layout.n);
            let (system, swap) = (self.system.clone(), Self::swap::<M>(bundle.direction));
            for (end, u) in data.layout.outer(&bundle).iter().zip(&mut line.outer) {
                end.place().load(from, swap, u);
            }
            for (j, (u, node)) in line.u.iter_mut().zip(&mut line.nodes).enumerate() {
                let state = from.load(bundle.node(j), swap);
                u.set(state);
                *node = system.node(state);
            }
            if data.method.sensor != Sensor::None && !data.method.sweep_indicates() {
                let alpha = self.read(Data::Alpha);
                let mut below = alpha.get(bundle.node(0), component::ALPHA);
                for j in 1..n {
                    let above = alpha.get(bundle.node(j), component::ALPHA);
                    (line.alpha[j], below) = (below.max(above), above);
                }
            }
            if let (true, Geometry::Cartesian(sizes)) = (M::UNIFORM, &data.geometry) {
                let scale = Real::new(self.dt) * sizes.inverse_half_width::<L>(bundle.node(0), bundle.direction);
                for (own, subcell) in line.scale.iter_mut().zip(self.subcells) {
                    *own = scale * Real::broadcast(subcell.inverse_weight);
                }
            } else if !M::UNIFORM {
                for (j, subcell) in self.subcells.iter().enumerate() {
                    let (ja, normal, inverse_jacobian) = data.geometry.metrics::<L>(bundle.node(j), bundle.direction);
                    (line.ja[j], line.normals[j + 1]) = (ja, normal);
                    line.scale[j] = self.dt * inverse_jacobian * Real::broadcast(subcell.inverse_weight);
                }
                line.normals[0] = line.ja[0];
            }
        })
    }

    /// The two sums of (8) at each inner face j: `F = Σ_{l<j} Σ_m S_lm f*(l, m)`, and `G` likewise.
    ///
    /// `S` is skew and `f*` symmetric, so pairs with both nodes below the face cancel. What remains is the sum over the
    /// pairs that straddle it, which is local and holds no rounding error from further down the line.
    fn staggered_fluxes<M: Metric<L>>(&self, line: &mut Line<S, L>) {
        // The usual flux gets a loop of its own, in which nothing is left to choose.
        match self.data.method.volume_flux {
            Flux::Volume(0) => kernel!(self.sum_pairs::<M>(Flux::Volume(0), line)),
            Flux::Volume(k) if const { S::DESCRIPTION.volume_fluxes.len() > 1 } => {
                kernel!(self.sum_pairs::<M>(Flux::Volume(k.max(1)), line));
            }
            _ if const { M::UNIFORM && (S::DESCRIPTION.has_mean_terms || <S::Terms<L>>::LEN == 0) } => {
                kernel!(self.sum_nodes::<M>(line));
            }
            _ => kernel!(self.sum_pairs::<M>(Flux::Central, line)),
        }
    }

    /// Where each pair's `f*` and `sym` are the means of its nodes' own, the sums are over those.
    #[inline(always)]
    fn sum_nodes<M: Metric<L>>(&self, line: &mut Line<S, L>) {
        let (system, c_h, n) = (&self.system.clone(), Real::new(self.c_h), M::from_line(&line.ja, 0));
        for (j, (own, node)) in line.own.iter_mut().zip(&line.nodes).enumerate() {
            line.upcoming.iter().for_each(|stream| stream.prefetch::<S::State<L>>(j));
            own.set(Face { f: system.flux(node, n, c_h), g: system.symmetric(node, node, n) });
        }
        let (own, faces, mut j) = (&line.own[..], &mut line.high[1..line.nodes.len()], 0);
        while j < faces.len() {
            let (central, run) = (&self.subcells[j].central[..], self.subcells[j].run);
            if let (1.., &[(_, a), (_, b), (_, c), (_, d)]) = (run, central) {
                let (a, b, c, d) = (Real::broadcast(a), Real::broadcast(b), Real::broadcast(c), Real::broadcast(d));
                for (face, own) in faces[j..j + run].iter_mut().zip(own[j - 1..].windows(4)) {
                    face.set(own[3].mul_add(d, own[2].mul_add(c, own[1].mul_add(b, own[0].mul_add(a, Face::zero())))));
                }
            } else {
                let mut sum = Face::zero();
                for &(node, weight) in central {
                    sum = own[node as usize].mul_add(Real::broadcast(weight), sum);
                }
                faces[j].set(sum);
            }
            j += run.max(1);
        }
    }

    #[inline(always)]
    fn sum_pairs<M: Metric<L>>(&self, volume_flux: Flux, line: &mut Line<S, L>) {
        let (system, c_h, len) = (self.system.clone(), Real::new(self.c_h), line.nodes.len());
        let (nodes, ja, subcells) = (&line.nodes[..], &line.ja[..len], &self.subcells[..len]);
        let (pairs, faces) = (&mut line.pairs[..], &mut line.high[..=len]);
        for l in 0..len {
            line.upcoming.iter().for_each(|stream| stream.prefetch::<S::State<L>>(l));
            for &(m, place) in &subcells[l].pairs {
                let (left, right, pair) = (&nodes[l], &nodes[m as usize], &mut pairs[place as usize]);
                let n = M::from_line(ja, l).mean(M::from_line(ja, m as usize));
                match volume_flux {
                    Flux::Volume(k) => pair.f.set(system.volume_flux(k, left, right, n, c_h)),
                    _ => pair.f.set(mean(system.flux(left, n, c_h), system.flux(right, n, c_h))),
                }
                pair.g.set(system.symmetric(left, right, n));
            }
            if l + 1 == len {
                break;
            }
            let mut face = Face::zero();
            for &(place, s) in &subcells[l].straddling {
                face = pairs[place as usize].mul_add(Real::broadcast(s), face);
            }
            faces[l + 1].set(face);
        }
    }

    /// What replacing each inner face's first-order flux by the high-order one adds to the substeps of its two nodes.
    #[inline(always)]
    fn store_antidiffusion<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>, parts: &Parts<S, L>) {
        kernel!({
            let (system, bundle, swap) = (self.system.clone(), *bundle, Self::swap::<M>(bundle.direction));
            let side = |side: usize| self.write_face(Data::Antidiffusion, 2 * bundle.direction + side);
            let (lower, upper, n) = (side(0), side(1), line.nodes.len());
            let (nodes, ja, scale) = (&line.nodes[..], &line.ja[..n], &line.scale[..n]);
            for j in 1..n {
                let face = line.high[j].minus(line.low[j]);
                let below = face.staggered_flux(&system, &nodes[j - 1], M::from_line(ja, j - 1));
                let above = face.staggered_flux(&system, &nodes[j], M::from_line(ja, j));
                let [below, above] = parts.antidiffusion(self, (&bundle, line, j), &face, [below, above]);
                upper.store(bundle.node(j - 1), swap, below * -scale[j - 1]);
                lower.store(bundle.node(j), swap, above * scale[j]);
            }
        })
    }

    /// Until the last direction, the substep holds the increment alone. Each case is a kernel of its own, which keeps its
    /// addresses in registers.
    #[inline(always)]
    fn difference<M: Metric<L>>(
        &self,
        bundle: &Bundle<impl Place>,
        line: &Line<S, L>,
        parts: &Parts<S, L>,
        reductions: &mut Reductions,
    ) {
        let swap = || Self::swap::<M>(bundle.direction);
        if bundle.direction + 1 < self.data.layout.dimension {
            kernel!({
                let (to, swap) = (self.write(Data::Substep), swap());
                self.increments::<M, _>(
                    *bundle,
                    line,
                    parts,
                    #[inline(always)]
                    |place, _, du| to.store(place, swap, du),
                );
            })
        } else if self.bounds.is_some() {
            kernel!({
                let (to, swap) = (self.write(Data::Substep), swap());
                self.increments::<M, _>(
                    *bundle,
                    line,
                    parts,
                    #[inline(always)]
                    |place, u, du| to.store(place, swap, u + du),
                );
            })
        } else {
            kernel!({
                let (update, swap) = (self.update(), swap());
                self.increments::<M, _>(
                    *bundle,
                    line,
                    parts,
                    #[inline(always)]
                    |place, u, du| {
                        update.finish(place, swap, update.combine(place, swap, u, du), reductions);
                    },
                );
            })
        }
    }

    /// (5) and (11): `Jⱼ wⱼ duⱼ/dt = Γ(j, j−1) − Γ(j, j+1)`. Hands each node's state, and its increment so far, to `keep`.
    #[inline(always)]
    fn increments<M: Metric<L>, P: Place>(
        &self,
        bundle: Bundle<P>,
        line: &Line<S, L>,
        parts: &Parts<S, L>,
        mut keep: impl FnMut(P, S::State<L>, S::State<L>),
    ) {
        let (system, to, swap, n) =
            (&self.system.clone(), self.read(Data::Substep), Self::swap::<M>(bundle.direction), line.u.len());
        let faces = &line.substep_faces(self.bounds.is_some())[..=n];
        let (states, nodes, ja, scale) = (&line.u[..], &line.nodes[..n], &line.ja[..n], &line.scale[..n]);
        let has_begun = bundle.direction > 0 || self.data.method.additions.sources;
        for j in 0..n {
            let net_flux = faces[j].minus(faces[j + 1]).staggered_flux(system, &nodes[j], M::from_line(ja, j));
            let net_flux = parts.net_flux::<M>(self, (&bundle, line, j), faces, net_flux);
            let du = if has_begun {
                net_flux.mul_add(scale[j], to.load(bundle.node(j), swap))
            } else if let Some(source) = system.source(states[j]) {
                net_flux.mul_add(scale[j], source * self.dt)
            } else {
                net_flux * scale[j]
            };
            keep(bundle.node(j), states[j], du);
        }
    }
}
