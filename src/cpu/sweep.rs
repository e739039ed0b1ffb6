//! The flux-differencing formula along a line: Proposition 1 of the paper, and its blend with finite volumes. The twin
//! of `shaders/sweep.wgsl`.

use super::field::{Place, Turn};
use super::layout::Bundle;
use super::line::{Face, Line, Workspace};
use super::storage::{Geometry, Kernels, Metric};
use crate::math::{Components, FirstAxis, Lanes, Real, Vec3, mean};
use crate::scheme::Sensor;
use crate::system::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Adds one direction's share to the substep. The last direction completes the stage, or with bounds the FV
    /// substep.
    pub fn sweep(&self, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        match self.data.geometry {
            Geometry::Cartesian { .. } if const { S::DESCRIPTION.isotropic } => {
                self.sweep_with::<FirstAxis>(bundle, workspace);
            }
            _ => self.sweep_with::<Vec3<L>>(bundle, workspace),
        }
    }

    fn sweep_with<N: Metric<L>>(&self, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        let line = &mut workspace.line;
        self.load_line::<N>(bundle, line);
        self.look_ahead(bundle, line);
        self.staggered_fluxes::<N>(line);
        if const { !S::DESCRIPTION.riemann_solvers.is_empty() }
            && self.data.method.looks_for_shocks()
            && self.data.layout.dimension > 1
        {
            self.find_shocks(bundle.direction, bundle.index, line);
        }
        self.first_order_fluxes::<N>(line);
        if let Some(reconstruction) = self.data.method.reconstruction {
            self.blend_second_order::<N>(reconstruction, line);
        }
        if self.bounds.is_some() {
            self.store_antidiffusion::<N>(bundle, line);
        }
        self.difference::<N>(bundle, workspace);
    }

    /// Lists what a later bundle will be the first to touch: of a later group if elements are small, else of the next
    /// line.
    #[inline(always)]
    fn look_ahead(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        let (data, layout, direction) = (self.data, &self.data.layout, bundle.direction);
        line.upcoming.clear();
        let Some((first, stride, index)) = layout.ahead(bundle) else { return };
        if direction == 0 || !layout.stays_in_cache() {
            line.upcoming.extend([self.from.stream(first, stride), self.to.stream(first, stride)]);
        }
        if self.bounds.is_some() {
            let fields = &data.antidiffusion[2 * direction..];
            line.upcoming
                .extend([fields[0].view().stream(first + stride, stride), fields[1].view().stream(first, stride)]);
        } else if direction + 1 == layout.dimension && self.stage.weight != 1.0 {
            let other = if self.stage.memory.is_some() { data.register.view() } else { self.start };
            line.upcoming.push(other.stream(first, stride));
        }
        if let Geometry::Curved { vectors, .. } = &data.geometry {
            line.upcoming.push(vectors[direction].view().stream(first, stride));
        }
        // Along the first direction, the neighbours are mostly the next elements in memory.
        if let (1.., Some(ends)) = (direction, layout.outer[direction].get(index)) {
            for end in ends {
                self.from.stream(end.slot(L::WIDTH, L::WIDTH - 1) / L::WIDTH, 0).prefetch::<S::State<L>>(0);
            }
        }
    }

    /// A Cartesian line is turned onto the first axis, so that one kernel serves all directions.
    #[inline(always)]
    fn turn<N: Metric<L>>(direction: usize) -> Turn {
        if N::UNIFORM { Turn::new::<S>(direction) } else { Turn::NONE }
    }

    #[inline(always)]
    fn load_line<N: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (data, bundle, from, n) = (self.data, *bundle, self.from, self.data.layout.n);
            let (system, turn) = (data.system.clone(), Self::turn::<N>(bundle.direction));
            for (end, u) in data.layout.outer(&bundle).iter().zip(&mut line.outer) {
                end.load(from, turn, u);
            }
            for (j, (u, node)) in line.u.iter_mut().zip(&mut line.nodes).enumerate() {
                let state = from.load(bundle.node(j), turn);
                u.set(state);
                *node = system.node(state);
            }
            if data.method.sensor != Sensor::None {
                let sensed = data.sensed.view();
                let mut below = sensed.get(bundle.node(0), 0);
                for j in 1..n {
                    let above = sensed.get(bundle.node(j), 0);
                    (line.alpha[j], below) = (below.max(above), above);
                }
            }
            if let (true, Geometry::Cartesian { inverse_jacobian }) = (N::UNIFORM, &data.geometry) {
                let scale = Real::new(self.dt) * inverse_jacobian[bundle.direction];
                for (own, subcell) in line.scale.iter_mut().zip(&data.subcells) {
                    *own = scale * Real::broadcast(subcell.inverse_weight);
                }
            } else if !N::UNIFORM {
                for (j, subcell) in data.subcells.iter().enumerate() {
                    let (ja, normal, inverse_jacobian) = data.metrics(bundle.node(j), bundle.direction);
                    (line.ja[j], line.normals[j + 1]) = (ja, normal);
                    line.scale[j] = self.dt * inverse_jacobian * Real::broadcast(subcell.inverse_weight);
                }
                line.normals[0] = line.ja[0];
            }
        })
    }

    /// `F = Σ_{l<j} Σ_m S_lm f*(l, m)` at each inner face j, and `G` likewise.
    ///
    /// `S` is skew and `f*` symmetric, so pairs with both nodes below the face cancel. What remains is the sum over the
    /// pairs that straddle it, which is local and holds no rounding error from further down the line.
    fn staggered_fluxes<N: Metric<L>>(&self, line: &mut Line<S, L>) {
        // The usual flux gets a loop of its own, in which nothing is left to choose.
        match self.data.method.volume_flux {
            Flux::Volume(0) => kernel!(self.sum_pairs::<N>(Flux::Volume(0), line)),
            Flux::Volume(k) if const { S::DESCRIPTION.volume_fluxes.len() > 1 } => {
                kernel!(self.sum_pairs::<N>(Flux::Volume(k.max(1)), line));
            }
            _ => kernel!(self.sum_pairs::<N>(Flux::Central, line)),
        }
    }

    #[inline(always)]
    fn sum_pairs<N: Metric<L>>(&self, volume_flux: Flux, line: &mut Line<S, L>) {
        let (system, c_h, len) = (self.data.system.clone(), Real::new(self.c_h), line.nodes.len());
        let (nodes, ja, subcells) = (&line.nodes[..], &line.ja[..len], &self.data.subcells[..len]);
        let (pairs, fluxes, faces) = (&mut line.pairs[..], &mut line.fluxes[..len], &mut line.high[..=len]);
        // With one normal for all pairs, the central `F` is a weighted sum of the nodes' fluxes.
        let by_nodes = N::UNIFORM && volume_flux == Flux::Central;
        for j in 0..if by_nodes { len } else { 0 } {
            fluxes[j].set(system.flux(&nodes[j], N::from_line(ja, j), c_h));
        }
        for l in 0..len {
            line.upcoming.iter().for_each(|stream| stream.prefetch::<S::State<L>>(l));
            for &(m, place) in &subcells[l].pairs {
                let (left, right, pair) = (&nodes[l], &nodes[m as usize], &mut pairs[place as usize]);
                let n = N::from_line(ja, l).mean(N::from_line(ja, m as usize));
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

    #[inline(always)]
    fn store_antidiffusion<N: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        kernel!({
            let (system, bundle, turn) = (self.data.system.clone(), *bundle, Self::turn::<N>(bundle.direction));
            let fields = &self.data.antidiffusion[2 * bundle.direction..];
            let (lower, upper, n) = (fields[0].view(), fields[1].view(), line.nodes.len());
            let (nodes, ja, scale) = (&line.nodes[..], &line.ja[..n], &line.scale[..n]);
            for j in 1..n {
                let face = line.high[j].minus(line.low[j]);
                let below = face.gamma(&system, &nodes[j - 1], N::from_line(ja, j - 1));
                upper.store(bundle.node(j - 1), turn, below * -scale[j - 1]);
                lower.store(bundle.node(j), turn, face.gamma(&system, &nodes[j], N::from_line(ja, j)) * scale[j]);
            }
        })
    }

    /// Until the last direction, `to` holds the increment alone. Each case is a kernel of its own, which keeps its
    /// addresses in registers.
    #[inline(always)]
    fn difference<N: Metric<L>>(&self, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        let (Workspace { line, findings, .. }, turn) = (workspace, || Self::turn::<N>(bundle.direction));
        if bundle.direction + 1 < self.data.layout.dimension {
            kernel!({
                let (to, turn) = (self.to, turn());
                self.increments::<N, _>(
                    *bundle,
                    line,
                    #[inline(always)]
                    |place, _, du| to.store(place, turn, du),
                );
            })
        } else if self.bounds.is_some() {
            kernel!({
                let (to, turn) = (self.to, turn());
                self.increments::<N, _>(
                    *bundle,
                    line,
                    #[inline(always)]
                    |place, u, du| to.store(place, turn, u + du),
                );
            })
        } else {
            kernel!({
                let (ending, turn) = (self.ending(), turn());
                self.increments::<N, _>(
                    *bundle,
                    line,
                    #[inline(always)]
                    |place, u, du| {
                        ending.finish(place, turn, ending.combine(place, turn, u, du), findings);
                    },
                );
            })
        }
    }

    /// `Jⱼ wⱼ duⱼ/dt = Γ(j, j−1) − Γ(j, j+1)`. Hands each node's state, and its increment so far, to `keep`.
    #[inline(always)]
    fn increments<N: Metric<L>, P: Place>(
        &self,
        bundle: Bundle<P>,
        line: &Line<S, L>,
        mut keep: impl FnMut(P, S::State<L>, S::State<L>),
    ) {
        let (system, to, turn, n) =
            (&self.data.system.clone(), self.to, Self::turn::<N>(bundle.direction), line.u.len());
        let faces = if self.bounds.is_some() { &line.low[..=n] } else { &line.high[..=n] };
        let (states, nodes, ja, scale) = (&line.u[..], &line.nodes[..n], &line.ja[..n], &line.scale[..n]);
        for j in 0..n {
            let gamma = faces[j].minus(faces[j + 1]).gamma(system, &nodes[j], N::from_line(ja, j));
            let du = if bundle.direction > 0 {
                gamma.mul_add(scale[j], to.load(bundle.node(j), turn))
            } else if let Some(source) = system.source(states[j]) {
                gamma.mul_add(scale[j], source * self.dt)
            } else {
                gamma * scale[j]
            };
            keep(bundle.node(j), states[j], du);
        }
    }
}
