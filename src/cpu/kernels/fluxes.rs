//! The numerical flux on one face. The twin of `shaders/kernels/fluxes.wgsl`.

use super::context::Kernels;
use super::line::Face;
use crate::cpu::storage::Metric;
use crate::math::{Lanes, Real, mean};
use crate::systems::{Flux, System, rusanov};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// The flux between two sets of primitive variables, with the share of Rusanov's that a `shock` asks for.
    #[inline(always)]
    pub fn robust_flux<M: Metric<L>>(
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
            let (system, c_h, n) = (self.system, Real::new(self.c_h), *n);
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
}
