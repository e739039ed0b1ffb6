//! What a round body adds to the sources: the fluxes around it turn its vectors. The twin of `shaders/parts/hoops.wgsl`.

use std::ops::Range;

use super::questions;
use crate::cpu::kernels::{Kernels, turned};
use crate::cpu::storage::{AxisSwap, Pack};
use crate::grid::Symmetry;
use crate::math::{Components, Lanes, Real, Vec3};
use crate::scheme::{Cause, Data};
use crate::systems::System;

#[inline(always)]
fn unit<L: Lanes>(direction: usize) -> Vec3<L> {
    Vec3::from_fn(
        #[inline(always)]
        |c| Real::new(f64::from(c == direction)),
    )
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Adds it to the increment.
    pub(super) fn add_hoop_sources(&self, packs: &Range<usize>, symmetry: &Symmetry) {
        kernel!({
            let (data, system, from, to) =
                (self.data, &self.system.clone(), self.read(Data::State), self.write(Data::Substep));
            let (hoop, terms) = (data.problem.physics.hoop(), self.account(Cause::Terms));
            for pack in packs.clone().map(Pack) {
                let (u, gain) = (from.load(pack, AxisSwap::NONE), data.coefficients.view().get(pack, hoop) * self.dt);
                let (node, mut source) = (system.node::<L>(u), <S::State<L>>::splat(0.0));
                for around in symmetry.around.clone() {
                    source = source - self.around(system, (&u, &node), symmetry.radial, around);
                }
                if const { S::DESCRIPTION.is_ideal_gas } && data.method.additions.diffusion {
                    source = source + self.read(Data::HoopFlux).load::<S::State<L>>(pack, AxisSwap::NONE);
                }
                let mut du = source * (gain * (1.0 / symmetry.around.len() as f64));
                if terms.is_open() {
                    terms.post(pack, AxisSwap::NONE, du);
                }
                if let Some(pull) = questions::around(self, pack, &node, unit(symmetry.radial) * gain) {
                    self.account(Cause::Gravity).post(pack, AxisSwap::NONE, pull);
                    du = du + pull;
                }
                to.store(pack, AxisSwap::NONE, du + to.load::<S::State<L>>(pack, AxisSwap::NONE));
            }
        })
    }

    /// The derivative of the staggered flux `Γ` around the body, times the radius. A symmetric factor is a scalar or a vector's component,
    /// so its derivative is half the difference between a quarter turn forwards and one backwards. Those of a gas are scalars.
    #[inline(always)]
    fn around(&self, system: &S, (u, node): (&S::State<L>, &S::Node<L>), radial: usize, around: usize) -> S::State<L> {
        let of_flux = turned::<S, L>(&system.flux(node, unit::<L>(around), Real::new(self.c_h)), radial, around);
        if const { S::DESCRIPTION.is_ideal_gas || <S::Terms<L>>::LEN == 0 } {
            return of_flux;
        }
        let (quarter, inwards) = (turned::<S, L>(u, radial, around), unit::<L>(radial) * -1.0);
        let rest = *u + turned::<S, L>(&quarter, radial, around);
        let (ahead, behind) = (system.node(rest + quarter), system.node(rest - quarter));
        let factors = system.symmetric(&ahead, &ahead, inwards) - system.symmetric(&behind, &behind, inwards * -1.0);
        of_flux + system.local(node, unit::<L>(around), factors * 0.5)
    }
}
