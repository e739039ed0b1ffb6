//! The flux-differencing formula along a line: Proposition 1 of the paper, and its blend with finite volumes. The twin
//! of `shaders/sweep.wgsl`.

use super::field::AxisSwap;
use super::kernels::Kernels;
use super::layout::Bundle;
use super::line::{Face, Line, Workspace};
use super::place::Place;
use super::storage::{Geometry, Metric, component, turns_lines};
use crate::math::{Components, FirstAxis, Lanes, Real, Vec3, mean};
use crate::scheme::{Data, Sensor};
use crate::systems::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Adds one direction's share to the substep. The last direction completes the stage, or with bounds the FV
    /// substep.
    pub fn sweep(&self, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        match self.data.geometry {
            Geometry::Cartesian { .. } if const { turns_lines::<S, L>() } => {
                self.sweep_with::<FirstAxis>(bundle, workspace);
            }
            _ => self.sweep_with::<Vec3<L>>(bundle, workspace),
        }
    }

    fn sweep_with<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        let line = &mut workspace.line;
        self.load_line::<M>(bundle, line);
        self.look_ahead(bundle, line);
        if const { S::DESCRIPTION.is_ideal_gas } && self.has_atmosphere() {
            self.find_gravity::<M>(bundle, line);
        }
        self.staggered_fluxes::<M>(line);
        if const { S::DESCRIPTION.has_total_pressure }
            && self.data.method.looks_for_shocks()
            && self.data.layout.dimension > 1
        {
            self.find_shocks(bundle.direction, bundle.index, line);
        }
        self.first_order_fluxes::<M>(line);
        if let Some(reconstruction) = self.data.method.reconstruction {
            self.blend_second_order::<M>(reconstruction, line);
        }
        if self.bounds.is_some() {
            self.store_antidiffusion::<M>(bundle, line);
        }
        if const { S::DESCRIPTION.is_ideal_gas } && self.has_diffusion() {
            self.diffuse::<M>(bundle, line);
        }
        if self.data.method.additions.scalars > 0 {
            self.store_mass_flux(bundle, line);
        }
        self.difference::<M>(bundle, workspace);
    }

    /// Lists the memory to prefetch while this bundle is computed. Where elements are small, that is the same line two
    /// tiles further on; where they are large, the next line.
    #[inline(always)]
    fn look_ahead(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        let (data, layout, direction) = (self.data, &self.data.layout, bundle.direction);
        line.upcoming.clear();
        let Some((first, stride, _)) = layout.ahead(bundle) else { return };
        if direction == 0 || !layout.stays_in_cache() {
            line.upcoming.extend([Data::State, Data::Substep].map(|data| self.field(data, 0).stream(first, stride)));
        }
        if self.bounds.is_some() {
            let fields = &data.antidiffusion[2 * direction..];
            line.upcoming.extend([fields[0].stream(first + stride, stride), fields[1].stream(first, stride)]);
        } else if direction + 1 == layout.dimension && self.stage.weight != 1.0 {
            let other = if self.stage.memory.is_some() { Data::Register } else { Data::Start };
            line.upcoming.push(self.field(other, 0).stream(first, stride));
        }
        if let Geometry::Curved { vectors, .. } = &data.geometry {
            line.upcoming.push(vectors[direction].stream(first, stride));
        }
        self.prefetch_ends(Data::State, 0, bundle);
    }

    /// Fetches what lies beyond the ends of that line. Along the first direction it is mostly next in memory anyway.
    #[inline(always)]
    pub fn prefetch_ends(&self, data: Data, face: usize, bundle: &Bundle<impl Place>) {
        let layout = &self.data.layout;
        let Some((.., index)) = layout.ahead(bundle).filter(|_| bundle.direction > 0) else { return };
        for end in layout.outer[bundle.direction].get(index).into_iter().flatten() {
            self.field(data, face).stream(end.slot(L::WIDTH, L::WIDTH - 1) / L::WIDTH, 0).prefetch::<S::State<L>>(0);
        }
    }

    /// A Cartesian line has its axis swapped with the first, so that one kernel serves all directions.
    #[inline(always)]
    fn swap<M: Metric<L>>(direction: usize) -> AxisSwap {
        if M::UNIFORM { AxisSwap::new::<S>(direction) } else { AxisSwap::NONE }
    }

    #[inline(always)]
    fn load_line<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (data, bundle, from, n) = (self.data, *bundle, self.read(Data::State), self.data.layout.n);
            let (system, swap) = (data.system.clone(), Self::swap::<M>(bundle.direction));
            for (end, u) in data.layout.outer(&bundle).iter().zip(&mut line.outer) {
                end.place().load(from, swap, u);
            }
            for (j, (u, node)) in line.u.iter_mut().zip(&mut line.nodes).enumerate() {
                let state = from.load(bundle.node(j), swap);
                u.set(state);
                *node = system.node(state);
            }
            if data.method.sensor != Sensor::None {
                let alpha = self.read(Data::Alpha);
                let mut below = alpha.get(bundle.node(0), component::ALPHA);
                for j in 1..n {
                    let above = alpha.get(bundle.node(j), component::ALPHA);
                    (line.alpha[j], below) = (below.max(above), above);
                }
            }
            if let (true, Geometry::Cartesian { inverse_jacobian }) = (M::UNIFORM, &data.geometry) {
                let scale = Real::new(self.dt) * inverse_jacobian[bundle.direction];
                for (own, subcell) in line.scale.iter_mut().zip(&data.subcells) {
                    *own = scale * Real::broadcast(subcell.inverse_weight);
                }
            } else if !M::UNIFORM {
                for (j, subcell) in data.subcells.iter().enumerate() {
                    let (ja, normal, inverse_jacobian) = data.metrics(bundle.node(j), bundle.direction);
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
            _ => kernel!(self.sum_pairs::<M>(Flux::Central, line)),
        }
    }

    #[inline(always)]
    fn sum_pairs<M: Metric<L>>(&self, volume_flux: Flux, line: &mut Line<S, L>) {
        let (system, c_h, len) = (self.data.system.clone(), Real::new(self.c_h), line.nodes.len());
        let (nodes, ja, subcells) = (&line.nodes[..], &line.ja[..len], &self.data.subcells[..len]);
        let (pairs, fluxes, faces) = (&mut line.pairs[..], &mut line.fluxes[..len], &mut line.high[..=len]);
        // With one normal for all pairs, the central `F` is a weighted sum of the nodes' fluxes.
        let by_nodes = M::UNIFORM && volume_flux == Flux::Central;
        if by_nodes {
            for j in 0..len {
                fluxes[j].set(system.flux(&nodes[j], M::from_line(ja, j), c_h));
            }
        }
        for l in 0..len {
            line.upcoming.iter().for_each(|stream| stream.prefetch::<S::State<L>>(l));
            for &(m, place) in &subcells[l].pairs {
                let (left, right, pair) = (&nodes[l], &nodes[m as usize], &mut pairs[place as usize]);
                let n = M::from_line(ja, l).mean(M::from_line(ja, m as usize));
                match volume_flux {
                    Flux::Volume(k) => pair.f.set(system.volume_flux(k, left, right, n, c_h)),
                    _ if by_nodes => {}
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
            if by_nodes {
                face.f = Components::splat(0.0);
                for &(node, weight) in &subcells[l].central {
                    face.f = fluxes[node as usize].mul_add(Real::broadcast(weight), face.f);
                }
            }
            faces[l + 1].set(face);
        }
    }

    /// What replacing each inner face's first-order flux by the high-order one adds to the substeps of its two nodes.
    #[inline(always)]
    fn store_antidiffusion<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        kernel!({
            let (system, bundle, swap) = (self.data.system.clone(), *bundle, Self::swap::<M>(bundle.direction));
            let side = |side: usize| self.write_face(Data::Antidiffusion, 2 * bundle.direction + side);
            let (lower, upper, n) = (side(0), side(1), line.nodes.len());
            let (nodes, ja, scale) = (&line.nodes[..], &line.ja[..n], &line.scale[..n]);
            for j in 1..n {
                let face = line.high[j].minus(line.low[j]);
                let mut below = face.staggered_flux(&system, &nodes[j - 1], M::from_line(ja, j - 1));
                let mut above = face.staggered_flux(&system, &nodes[j], M::from_line(ja, j));
                if self.has_atmosphere() {
                    below = below + self.weight(line, j - 1, line.extra_support[j]);
                    above = above + self.weight(line, j, line.extra_support[j]);
                }
                if self.works_by_fluxes() {
                    below[4] -= self.work(&bundle, j - 1, &nodes[j - 1], [Real::new(0.0), face.f[0]]);
                    above[4] += self.work(&bundle, j, &nodes[j], [face.f[0], Real::new(0.0)]);
                }
                if const { S::DESCRIPTION.has_fronts } {
                    let sided = line.sided[0][j] - line.sided[1][j];
                    (below, above) = (below + sided, above - sided);
                }
                upper.store(bundle.node(j - 1), swap, below * -scale[j - 1]);
                lower.store(bundle.node(j), swap, above * scale[j]);
            }
        })
    }

    /// Until the last direction, the substep holds the increment alone. Each case is a kernel of its own, which keeps its
    /// addresses in registers.
    #[inline(always)]
    fn difference<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        let (Workspace { line, reductions, .. }, swap) = (workspace, || Self::swap::<M>(bundle.direction));
        if bundle.direction + 1 < self.data.layout.dimension {
            kernel!({
                let (to, swap) = (self.write(Data::Substep), swap());
                self.increments::<M, _>(
                    *bundle,
                    line,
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
        mut keep: impl FnMut(P, S::State<L>, S::State<L>),
    ) {
        let (system, to, swap, n) =
            (&self.data.system.clone(), self.read(Data::Substep), Self::swap::<M>(bundle.direction), line.u.len());
        let faces = if self.bounds.is_some() { &line.low[..=n] } else { &line.high[..=n] };
        let (states, nodes, ja, scale) = (&line.u[..], &line.nodes[..n], &line.ja[..n], &line.scale[..n]);
        let sided = &line.sided[usize::from(self.bounds.is_some())][..=n];
        let has_begun = bundle.direction > 0 || self.data.method.additions.sources;
        let (has_atmosphere, works_by_fluxes) = (self.has_atmosphere(), self.works_by_fluxes());
        for j in 0..n {
            let mut net_flux = faces[j].minus(faces[j + 1]).staggered_flux(system, &nodes[j], M::from_line(ja, j));
            if has_atmosphere {
                net_flux = net_flux + self.weight(line, j, line.support[j].minus(line.support[j + 1]));
            }
            if works_by_fluxes {
                let own = M::from_line(ja, j).along(states[j].vec3(1));
                net_flux[4] += self.work(&bundle, j, &nodes[j], [faces[j].f[0] - own, faces[j + 1].f[0] - own]);
            }
            if const { S::DESCRIPTION.has_fronts } && line.is_sided {
                net_flux = net_flux - (sided[j] + sided[j + 1]);
            }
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
