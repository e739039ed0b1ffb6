//! A dissipation of high order for finite differences. The twin of `shaders/scheme/dissipation.wgsl`.
//!
//! With `D₃` the third differences that fit into a line, it adds `−D₃ᵀ λ D₃ u / 60` to `J w du/dt`, as Mattsson, Svärd & Nordström (2004)
//! propose. That is of fifth order inside and of second at the ends, it cannot raise `Σ w u²`, and it is a difference of fluxes.

use crate::cpu::kernels::{Kernels, Line};
use crate::cpu::parts::Parts;
use crate::cpu::storage::Metric;
use crate::math::{Components, Lanes, Real};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Takes the second difference of `λ δ³u / 60` from each inner face's high-order flux.
    #[inline(always)]
    pub(super) fn dissipate<M: Metric<L>>(&self, line: &mut Line<S, L>, parts: &Parts<S, L>) {
        kernel!({
            let (system, n, factor) = (&self.system.clone(), line.u.len(), Real::new(self.data.method.dissipation));
            let (u, nodes, ja, rates) = (&line.u[..], &line.nodes[..n], &line.ja[..n], &mut line.values[..n]);
            for j in 1..n - 1 {
                let (flow, wave) = system.speeds(&nodes[j], M::from_line(ja, j));
                rates[j] = Parts::dissipation_rate(system, &nodes[j - 1..=j + 1], factor * (flow + wave));
            }
            // Per face, and zero on the two at either end. The nodes' own fluxes have been summed, and their room is still in the cache.
            let (thirds, faces) = (&mut line.own[..=n], &mut line.high[..n]);
            for j in [0, 1, n - 1, n] {
                thirds[j].f.set(Components::splat(0.0));
            }
            for j in 2..n - 1 {
                let outer = system.dissipated::<L>(u[j + 1]) - system.dissipated::<L>(u[j - 2]);
                let inner = system.dissipated::<L>(u[j]) - system.dissipated::<L>(u[j - 1]);
                let third = parts.damped_third(j, inner.mul_add(Real::new(-3.0), outer));
                thirds[j].f.set(third * rates[j - 1].min(rates[j]));
            }
            for j in 1..n {
                let others = faces[j].f - (thirds[j - 1].f + thirds[j + 1].f);
                faces[j].f.set(thirds[j].f.mul_add(Real::new(2.0), others));
            }
        })
    }
}
