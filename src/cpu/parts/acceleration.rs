//! What an acceleration needs beside its source: see `src/scheme/work.rs`. The twin of `shaders/parts/acceleration.wgsl`.

use crate::cpu::kernels::{Coefficients, Face, Kernels, Line};
use crate::cpu::storage::{AxisSwap, Bundle, Metric, Place};
use crate::math::{Components, Lanes, Real, Vector};
use crate::scheme::{COLD_NOISE, Data, STEEPEST_HOLD};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    #[inline(always)]
    pub(super) fn works_by_fluxes(&self) -> bool {
        (const { S::DESCRIPTION.is_ideal_gas }) && self.data.method.additions.works_by_fluxes
    }

    /// The [work](crate::scheme::fill_potential_drops) on mass fluxes through the lower and the upper face of node `j`.
    #[inline(always)]
    fn work(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>, j: usize, [lower, upper]: [Real<L>; 2]) -> Real<L> {
        let (system, node, &Coefficients { reach: [below, above], inverse_weight, .. }) =
            (self.system, &line.nodes[j], &self.subcells[j]);
        let held =
            STEEPEST_HOLD * Real::broadcast(inverse_weight) * system.total_pressure(node) / system.primitive(node)[0];
        let drop = self.data.coefficients.view().get(bundle.node(j), bundle.direction).max(-held).min(held);
        drop * lower.mul_add(Real::broadcast(below), upper * Real::broadcast(above))
    }

    #[inline(always)]
    pub(super) fn antidiffusive_work(
        &self,
        bundle: &Bundle<impl Place>,
        line: &Line<S, L>,
        j: usize,
        face: &Face<S, L>,
        [mut below, mut above]: [S::State<L>; 2],
    ) -> [S::State<L>; 2] {
        below[4] -= self.work(bundle, line, j - 1, [Real::new(0.0), face.f[0]]);
        above[4] += self.work(bundle, line, j, [face.f[0], Real::new(0.0)]);
        [below, above]
    }

    #[inline(always)]
    pub(super) fn net_work<M: Metric<L>>(
        &self,
        bundle: &Bundle<impl Place>,
        line: &Line<S, L>,
        j: usize,
        faces: &[Face<S, L>],
        mut net: S::State<L>,
    ) -> S::State<L> {
        let own = M::from_line(&line.ja, j).along(line.u[j].vec3(1));
        net[4] += self.work(bundle, line, j, [faces[j].f[0] - own, faces[j + 1].f[0] - own]);
        net
    }
}

/// What [`COLD_NOISE`] makes of the indicator's `ρp`, at each inner node of a line.
#[inline(always)]
pub fn find_cold_noise<S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    bundle: &Bundle<impl Place>,
    noise: &mut [Real<L>],
) {
    kernel!(for j in 1..noise.len() - 1 {
        let from = kernels.read(Data::State);
        let below: Vector<L, 4> = from.load(bundle.node(j - 1), AxisSwap::NONE);
        let above: Vector<L, 4> = from.load(bundle.node(j + 1), AxisSwap::NONE);
        let jump = (above.vec3(1) * (1.0 / above[0]) - below.vec3(1) * (1.0 / below[0])) * from.get(bundle.node(j), 0);
        noise[j] = COLD_NOISE * jump.squared();
    })
}
