//! The flux-differencing formula along a line: Proposition 1 of the paper, and its blend with finite volumes. The twin
//! of `shaders/sweep.wgsl`.

use super::field::Turn;
use super::layout::Bundle;
use super::line::{Face, Line, Workspace};
use super::storage::{Geometry, Kernels, Metric};
use crate::math::{Components, FirstAxis, Lanes, Real, Vec3, mean};
use crate::scheme::Sensor;
use crate::system::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Adds one direction's share to the substep. The last direction completes the stage, or with bounds the FV substep.
    pub fn sweep(&self, bundle: &Bundle, workspace: &mut Workspace<S, L>) {
        let system = &S::DESCRIPTION;
        let turn = |axis: usize| Turn::new(<S::State<L>>::LEN, system.vectors, axis);
        match self.data.geometry {
            Geometry::Cartesian { .. } if const { S::DESCRIPTION.isotropic } => {
                self.sweep_with::<FirstAxis>(bundle, &turn(bundle.direction), workspace);
            }
            _ => self.sweep_with::<Vec3<L>>(bundle, &turn(0), workspace),
        }
    }

    fn sweep_with<N: Metric<L>>(&self, bundle: &Bundle, turn: &Turn, workspace: &mut Workspace<S, L>) {
        let line = &mut workspace.line;
        self.load_line::<N>(bundle, turn, line);
        self.staggered_fluxes::<N>(line);
        self.first_order_fluxes::<N>(line);
        if let Some(reconstruction) = self.data.method.reconstruction {
            self.blend_second_order::<N>(reconstruction, line);
        }
        if self.bounds.is_some() {
            self.store_antidiffusion::<N>(bundle, turn, line);
        }
        self.difference::<N>(bundle, turn, workspace);
    }

    kernel! {
        fn load_line[N: Metric<L>](&self, bundle: &Bundle, turn: &Turn, line: &mut Line<S, L>) {
            let (data, n) = (self.data, self.data.layout.n);
            let ends = data.layout.outer(bundle);
            line.outer = [self.from.load(&ends[0], turn), self.from.load(&ends[1], turn)];
            for (j, (u, node)) in line.u.iter_mut().zip(&mut line.nodes).enumerate() {
                *u = self.from.load(&bundle.node(j), turn);
                *node = data.system.node(*u);
            }
            if data.method.sensor != Sensor::None {
                for j in 1..n {
                    line.alpha[j] = data.sensed.get(&bundle.node(j - 1), 0).max(data.sensed.get(&bundle.node(j), 0));
                }
            }
            for j in 0..n {
                if N::UNIFORM {
                    line.inverse_jacobian[j] = data.metrics(&bundle.node(0), bundle.direction).2;
                } else {
                    (line.ja[j], line.normals[j + 1], line.inverse_jacobian[j]) =
                        data.metrics(&bundle.node(j), bundle.direction);
                }
            }
            line.normals[0] = line.ja[0];
        }
    }

    kernel! {
        /// `F = Σ_{l<j} Σ_m S_lm f*(l, m)` at each inner face j, and `G` likewise.
        ///
        /// `S` is skew and `f*` symmetric, so pairs with both nodes below the face cancel. What remains is the sum over
        /// the pairs that straddle it, which is local and holds no rounding error from further down the line.
        fn staggered_fluxes[N: Metric<L>](&self, line: &mut Line<S, L>) {
            let (system, c_h) = (&self.data.system, Real::new(self.c_h));
            let volume_flux = self.data.method.volume_flux;
            let mut started = 0;
            for (l, subcell) in self.data.subcells.iter().enumerate() {
                let mut straddling = Face::zero();
                for (k, &s) in subcell.pairs.iter().enumerate().rev() {
                    let m = l + 1 + k;
                    if s.into() != 0.0 {
                        let (left, right) = (&line.nodes[l], &line.nodes[m]);
                        let n = N::from_line(&line.ja, l).mean(N::from_line(&line.ja, m));
                        let f = match volume_flux {
                            Flux::Volume(k) => system.volume_flux(k, left, right, n, c_h),
                            _ => mean(system.flux(left, n, c_h), system.flux(right, n, c_h)),
                        };
                        straddling = Face { f, g: system.symmetric(left, right, n) }.mul_add(Real::broadcast(s), straddling);
                    }
                    let face = &mut line.high[m];
                    *face = if m > started { straddling } else { Face { f: face.f + straddling.f, g: face.g + straddling.g } };
                }
                started = started.max(l + subcell.pairs.len());
            }
        }
    }

    /// `Γ` as node `j` sees it.
    #[inline(always)]
    fn gamma<N: Metric<L>>(&self, line: &Line<S, L>, j: usize, face: Face<S, L>) -> S::State<L> {
        face.f + self.data.system.local(&line.nodes[j], N::from_line(&line.ja, j), face.g)
    }

    /// `Δt / (Jⱼ wⱼ)`
    #[inline(always)]
    fn scale(&self, line: &Line<S, L>, j: usize) -> Real<L> {
        self.dt * line.inverse_jacobian[j] * Real::broadcast(self.data.subcells[j].inverse_weight)
    }

    kernel! {
        fn store_antidiffusion[N: Metric<L>](&self, bundle: &Bundle, turn: &Turn, line: &Line<S, L>) {
            let [lower, upper] = [0, 1].map(|side| &self.data.antidiffusion[2 * bundle.direction + side]);
            for j in 1..self.data.layout.n {
                let face = line.high[j].minus(line.low[j]);
                upper.store(&bundle.node(j - 1), turn, self.gamma::<N>(line, j - 1, face) * -self.scale(line, j - 1));
                lower.store(&bundle.node(j), turn, self.gamma::<N>(line, j, face) * self.scale(line, j));
            }
        }
    }

    kernel! {
        /// `Jⱼ wⱼ duⱼ/dt = Γ(j, j−1) − Γ(j, j+1)`. Until the last direction, `to` holds the increment alone.
        fn difference[N: Metric<L>](&self, bundle: &Bundle, turn: &Turn, workspace: &mut Workspace<S, L>) {
            let (data, Workspace { line, findings }) = (self.data, workspace);
            let faces = if self.bounds.is_some() { &line.low } else { &line.high };
            for (j, &u) in line.u.iter().enumerate() {
                let place = bundle.node(j);
                let mut du = self.gamma::<N>(line, j, faces[j].minus(faces[j + 1])) * self.scale(line, j);
                if bundle.direction > 0 {
                    du = du + self.to.load(&place, turn);
                } else if let Some(source) = data.system.source(u) {
                    du = source.mul_add(Real::new(self.dt), du);
                }
                if bundle.direction + 1 < data.layout.dimension {
                    self.to.store(&place, turn, du);
                } else if self.bounds.is_some() {
                    self.to.store(&place, turn, u + du);
                } else {
                    self.finish(&place, turn, self.combine(&place, turn, u, du), findings);
                }
            }
        }
    }
}
