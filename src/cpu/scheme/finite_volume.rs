//! The subcell finite-volume scheme of first order. The twin of `shaders/scheme/finite_volume.wgsl`.

use crate::cpu::kernels::{Face, Kernels, Line};
use crate::cpu::parts::Parts;
use crate::cpu::storage::Metric;
use crate::math::{Components, Lanes, Real};
use crate::scheme::Sensor;
use crate::systems::{Flux, OneSided, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// The first-order flux on the element's faces, (7) and (9), and perhaps on the `inner` ones that need it: all of them with
    /// bounds, otherwise those where the indicator blends it in.
    pub(super) fn first_order_fluxes<M: Metric<L>>(&self, inner: bool, line: &mut Line<S, L>, parts: &mut Parts<S, L>) {
        if const { Parts::<S, L>::SET_FIRST_ORDER } {
            return parts.set_first_order::<M>(self, inner, line);
        }
        let (system, method) = (self.system, &self.data.method);
        let inner =
            inner && (self.bounds.is_some() || (method.reconstruction.is_none() && method.sensor != Sensor::None));
        if method.surface_flux == Flux::Rusanov {
            return self.rusanov_fluxes::<M>(inner, line, parts);
        }
        kernel!({
            let n = line.nodes.len();
            for j in (0..=n).step_by(if inner { 1 } else { n }) {
                if j % n == 0 || self.bounds.is_some() || line.alpha[j].gt(0.0).any() {
                    let l = if j == 0 { system.node(line.outer[0]) } else { line.nodes[j - 1] };
                    let r = if j == n { system.node(line.outer[1]) } else { line.nodes[j] };
                    let (mut sides, normal) =
                        ([system.primitive(&l), system.primitive(&r)], M::from_line(&line.normals, j));
                    if let Some(reconstructed) = parts.reconstructed().filter(|_| j % n > 0) {
                        for (side, node) in sides.iter_mut().zip(&reconstructed[j - 1..]) {
                            side.set(parts.on_face(j, system.primitive(node)));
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
    fn rusanov_fluxes<M: Metric<L>>(&self, inner: bool, line: &mut Line<S, L>, parts: &Parts<S, L>) {
        kernel!({
            let (system, c_h, n) = (&self.system.clone(), Real::new(self.c_h), line.nodes.len());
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
            for j in 1..n {
                let (l, r, normal) = (&nodes[j - 1], &nodes[j], M::from_line(normals, j));
                let u_r = parts.damped(j, u[j]);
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
}
