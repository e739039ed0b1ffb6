//! The subcell finite-volume schemes. The twin of `shaders/finite_volume.wgsl`.

use super::line::{Face, Line};
use super::storage::{Coefficients, Kernels, Metric};
use crate::case::Slope;
use crate::math::{Components, Lanes, Real, mean};
use crate::scheme::Reconstruction;
use crate::system::{Flux, OneSided, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    kernel! {
        /// The first-order flux on the element's faces, and on the inner ones that need it: all of them with bounds,
        /// otherwise those where the indicator blends it in.
        fn first_order_fluxes[N: Metric<L>](pub &self, line: &mut Line<S, L>) {
            let (system, method, n) = (&self.data.system, &self.data.method, self.data.layout.n);
            let (bounded, c_h) = (self.bounds.is_some(), Real::new(self.c_h));
            let ends = if bounded { &mut line.low } else { &mut line.high };
            for (side, (face, j)) in [(0, 0), (n, n - 1)].into_iter().enumerate() {
                let (outer, normal) = (system.node(line.outer[side]), N::from_line(&line.normals, face));
                let inner = &line.nodes[j];
                if method.surface_flux == Flux::Rusanov {
                    let (a, b) = (OneSided::new(system, line.outer[side], &outer, normal, c_h), OneSided::new(system, line.u[j], inner, normal, c_h));
                    ends[face] = Face { f: a.rusanov_towards(&b, [1.0, -1.0][side]), g: system.symmetric(&outer, inner, normal) };
                } else {
                    let states = [system.primitive(&outer), system.primitive(inner)];
                    ends[face] = self.face_flux(method.surface_flux, &states[side], &states[1 - side], &normal);
                }
            }
            if !bounded && method.reconstruction.is_some() {
                return;
            }

            // On a Cartesian line, one face's right side is the next one's left.
            let mut carried = None;
            for j in 1..n {
                if !bounded && !line.alpha[j].gt(0.0).any() {
                    carried = None;
                    continue;
                }
                let (l, r, normal) = (&line.nodes[j - 1], &line.nodes[j], N::from_line(&line.normals, j));
                let face = if method.surface_flux == Flux::Rusanov {
                    let left = match carried {
                        Some(left) if N::UNIFORM => left,
                        _ => OneSided::new(system, line.u[j - 1], l, normal, c_h),
                    };
                    let right = OneSided::new(system, line.u[j], r, normal, c_h);
                    carried = Some(right);
                    Face { f: left.rusanov(&right), g: system.symmetric(l, r, normal) }
                } else {
                    self.face_flux(method.surface_flux, &system.primitive(l), &system.primitive(r), &normal)
                };
                if bounded {
                    line.low[j] = face;
                } else {
                    line.high[j] = line.high[j].blend(face, line.alpha[j]);
                }
            }
        }
    }

    kernel! {
        /// Any flux, between two sets of primitive variables. Each arm builds its own nodes, so that it computes only
        /// what it needs of them.
        fn face_flux[N: Metric<L>](&self, flux: Flux, left: &S::State<L>, right: &S::State<L>, n: &N) -> Face<S, L> {
            let (system, c_h, n) = (&self.data.system, Real::new(self.c_h), *n);
            let (l, r) = (system.primitive_node(*left), system.primitive_node(*right));
            let f = match flux {
                Flux::Central => mean(system.flux(&l, n, c_h), system.flux(&r, n, c_h)),
                Flux::Rusanov => OneSided::new(system, system.conserved(&l), &l, n, c_h)
                    .rusanov(&OneSided::new(system, system.conserved(&r), &r, n, c_h)),
                Flux::Volume(k) => system.volume_flux(k, &l, &r, n, c_h),
                Flux::Riemann(k) => system.riemann_solver(k, &l, &r, n, c_h),
            };
            Face { f, g: system.symmetric(&l, &r, n) }
        }
    }

    kernel! {
        /// Blends in the flux between linear reconstructions of the primitive variables, where the indicator asks for it.
        fn blend_second_order[N: Metric<L>](pub &self, reconstruction: Reconstruction, line: &mut Line<S, L>) {
            let (system, subcells) = (&self.data.system, &self.data.subcells);
            let mut carried = None;
            for j in 1..subcells.len() {
                if !line.alpha[j].gt(0.0).any() {
                    carried = None;
                    continue;
                }
                let slope_l = match carried {
                    Some(slope) => slope,
                    None => self.slope(reconstruction.slope, &line.nodes, j - 1),
                };
                let slope_r = self.slope(reconstruction.slope, &line.nodes, j);
                carried = Some(slope_r);
                let left = slope_l.mul_add(Real::broadcast(subcells[j - 1].reach[1]), system.primitive(&line.nodes[j - 1]));
                let right = slope_r.mul_add(-Real::broadcast(subcells[j].reach[0]), system.primitive(&line.nodes[j]));
                let face = self.face_flux(reconstruction.flux, &left, &right, &N::from_line(&line.normals, j));
                line.high[j] = line.high[j].blend(face, line.alpha[j]);
            }
        }
    }

    /// The limited slopes at node `j`. An end node has one neighbour, whose slope stands in for the missing difference.
    #[inline(always)]
    fn slope(&self, limiter: Slope, nodes: &[S::Node<L>], j: usize) -> S::State<L> {
        let (system, last) = (&self.data.system, nodes.len() - 1);
        if last < 2 {
            return Components::splat(0.0);
        }
        let centre = j.clamp(1, last - 1);
        let (subcell, w) = (&self.data.subcells[centre], system.primitive(&nodes[centre]));
        let differences = [w - system.primitive(&nodes[centre - 1]), system.primitive(&nodes[centre + 1]) - w];
        let mut slope: S::State<L> = Components::from_fn(
            #[inline(always)]
            |k| limited_slope(limiter, subcell, differences[0][k], differences[1][k]),
        );
        if centre != j {
            let own = match j {
                0 => differences[0] * Real::broadcast(subcell.inverse_spacing[0]),
                _ => differences[1] * Real::broadcast(subcell.inverse_spacing[1]),
            };
            slope = Components::from_fn(
                #[inline(always)]
                |k| minmod(slope[k], own[k]),
            );
        }
        slope
    }
}

/// The one of `a` and `b` that is nearer to zero, or zero between them.
#[inline(always)]
fn minmod<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
    a.min(b).max(a.max(b).min(0.0))
}

/// A slope from the differences to the nodes `below` and `above` that takes neither face past its neighbour.
#[inline(always)]
fn limited_slope<L: Lanes>(
    limiter: Slope,
    subcell: &Coefficients<L::Float>,
    below: Real<L>,
    above: Real<L>,
) -> Real<L> {
    let steepest = minmod(below * Real::broadcast(subcell.steepest[0]), above * Real::broadcast(subcell.steepest[1]));
    let (a, b) =
        (below * Real::broadcast(subcell.inverse_spacing[0]), above * Real::broadcast(subcell.inverse_spacing[1]));
    match limiter {
        Slope::Minmod => steepest,
        Slope::VanLeer => minmod(steepest, (a * b).gt(0.0).select(2.0 * a * b / (a + b), 0.0)),
        Slope::MonotonizedCentral => minmod(steepest, mean(a, b)),
    }
}
