//! Gravity along a line: see `src/scheme/atmosphere.rs` and `src/scheme/work.rs`. The twin of `shaders/gravity.wgsl`.

use super::coefficients::Coefficients;
use super::field::AxisSwap;
use super::kernels::Kernels;
use super::layout::Bundle;
use super::line::Line;
use super::place::Place;
use super::storage::{Geometry, Metric};
use crate::math::{Components, Lanes, Real, Vec3, Vector, mean};
use crate::scheme::{Atmosphere, STEEPEST_HOLD};
use crate::systems::{Flux, System};

/// The atmosphere's density and pressure.
pub type Air<L> = [Real<L>; 2];

/// The symmetric factors of the two terms.
#[derive(Clone, Copy)]
pub struct Support<L> {
    pressure: Vec3<L>,
    split: Vec3<L>,
}

impl<L: Lanes> Support<L> {
    #[inline(always)]
    pub fn first(pressure: Vec3<L>) -> Self {
        Self { pressure, split: Vec3::splat(0.0) }
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self { pressure: self.pressure - other.pressure, split: self.split - other.split }
    }
}

/// Primitive variables with the density and the pressure multiplied by these.
#[inline(always)]
pub fn times_air<L: Lanes, U: Components<L>>(mut w: U, [rho, p]: Air<L>) -> U {
    (w[0], w[4]) = (w[0] * rho, w[4] * p);
    w
}

/// The atmosphere on face `j`.
#[inline(always)]
pub fn air_on_face<L: Lanes>(air: &[Air<L>], j: usize) -> Air<L> {
    [mean(air[j - 1][0], air[j][0]), mean(air[j - 1][1], air[j][1])]
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    #[inline(always)]
    pub fn has_atmosphere(&self) -> bool {
        (const { S::DESCRIPTION.is_ideal_gas }) && self.data.method.additions.atmosphere
    }

    #[inline(always)]
    pub fn air(&self, place: impl Place) -> Air<L> {
        let air: Vector<L, 2> = self.data.coefficients.view().load(place, AxisSwap::NONE);
        [air[Atmosphere::DENSITY], air[Atmosphere::PRESSURE]]
    }

    /// The gas at rest with this density and pressure.
    #[inline(always)]
    pub fn at_rest(&self, [rho, p]: Air<L>) -> S::Node<L> {
        let mut w = <S::State<L>>::splat(0.0);
        (w[0], w[4]) = (rho, p);
        self.data.system.primitive_node(w)
    }

    /// Finds the symmetric factors, and what the finite-volume schemes need to see the deviation from the atmosphere.
    #[inline(always)]
    pub fn find_gravity<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (system, method, bundle, n) = (&self.data.system.clone(), &self.data.method, *bundle, line.nodes.len());
            let (air, nodes, normals, alpha) =
                (&mut line.air[..n], &line.nodes[..], &line.normals[..=n], &line.alpha[..n]);
            let (support, extra, exempt) =
                (&mut line.support[..=n], &mut line.extra_support[..n], &mut line.exempt[..n]);
            let (heaviness, mut margin) = (&mut line.heaviness[..n], Real::new(0.0));
            for j in 0..n {
                let w = system.primitive(&nodes[j]);
                air[j] = self.air(bundle.node(j));
                heaviness[j] = w[0] / air[j][0];
                margin = margin
                    .min(air[j][0].mul_add(-Atmosphere::THIN, w[0]).min(air[j][1].mul_add(-Atmosphere::THIN, w[4])));
            }
            // With bounds, the indicator's α comes in here only if it blends in a scheme of second order.
            let (bounded, is_rusanov) = (self.bounds.is_some(), method.surface_flux == Flux::Rusanov);
            let blends = !bounded || method.reconstruction.is_some();
            support[0] = Support::first(M::from_line(normals, 0).times(air[0][1]));
            support[n] = Support::first(M::from_line(normals, n).times(air[n - 1][1]));
            for j in 1..n {
                let normal = M::from_line(normals, j);
                let low = Support::first(normal.times(air_on_face(air, j)[1]));
                let mut high = Support::first(self.pressure_sum(bundle.node(j - 1), bundle.direction, normal));
                if method.splits_gravity() {
                    let (l, subcell) = (j - 1, &self.data.subcells[j - 1]);
                    for &(m, place) in &subcell.pairs {
                        let (m, ja) = (m as usize, &line.ja[..]);
                        let jumps = 0.25 * (air[m][1] - air[l][1]) * (heaviness[m] - heaviness[l]);
                        line.gravity_pairs[place as usize] = M::from_line(ja, l).mean(M::from_line(ja, m)).times(jumps);
                    }
                    for &(place, s) in &subcell.straddling {
                        high.split = line.gravity_pairs[place as usize].mul_add(Real::broadcast(s), high.split);
                    }
                }
                if blends {
                    high = Support {
                        pressure: (low.pressure - high.pressure).mul_add(alpha[j], high.pressure),
                        split: high.split * (1.0 - alpha[j]),
                    };
                }
                if bounded {
                    (support[j], extra[j]) = (low, high.minus(low));
                } else {
                    support[j] = high;
                }
                let jump = system.conserved(&self.at_rest(air[j])) - system.conserved(&self.at_rest(air[j - 1]));
                exempt[j] = [jump[0], jump[4]];
            }
            if is_rusanov && method.reconstruction.is_none() && !margin.lt(0.0).any() {
                return;
            }
            let mut before = Real::new(1.0);
            for j in 0..n {
                let relative = times_air(system.primitive(&nodes[j]), [1.0 / air[j][0], 1.0 / air[j][1]]);
                line.relative[j] = system.primitive_node(relative);
                let own = (relative[0].min(relative[4]) * (1.0 / Atmosphere::THIN)).min(1.0);
                exempt[j] = [exempt[j][0] * own.min(before), exempt[j][1] * own.min(before)];
                before = own;
            }
        })
    }

    /// The SBP scheme's symmetric factor on a node's upper face, which has this `normal`.
    #[inline(always)]
    fn pressure_sum<M: Metric<L>>(&self, place: impl Place, direction: usize, normal: M) -> Vec3<L> {
        let (coefficients, dimension) = (self.data.coefficients.view(), self.data.layout.dimension);
        if M::UNIFORM || matches!(self.data.geometry, Geometry::Cartesian { .. }) {
            return normal.times(coefficients.get(place, Atmosphere::SUMS + direction));
        }
        let mut sum = Vec3::splat(0.0);
        for c in 0..3 {
            if c < dimension {
                sum[c] = coefficients.get(place, Atmosphere::SUMS + direction * dimension + c);
            }
        }
        sum
    }

    #[inline(always)]
    pub fn works_by_fluxes(&self) -> bool {
        (const { S::DESCRIPTION.is_ideal_gas }) && self.data.method.additions.works_by_fluxes
    }

    /// The [work](crate::scheme::fill_potential_drops) of an acceleration on mass fluxes through the lower and the upper face of node `j`.
    #[inline(always)]
    pub fn work(
        &self,
        bundle: &Bundle<impl Place>,
        j: usize,
        node: &S::Node<L>,
        [lower, upper]: [Real<L>; 2],
    ) -> Real<L> {
        let (system, &Coefficients { reach: [below, above], inverse_weight, .. }) =
            (&self.data.system, &self.data.subcells[j]);
        let held =
            STEEPEST_HOLD * Real::broadcast(inverse_weight) * system.total_pressure(node) / system.primitive(node)[0];
        let drop = self.data.coefficients.view().get(bundle.node(j), bundle.direction).max(-held).min(held);
        drop * lower.mul_add(Real::broadcast(below), upper * Real::broadcast(above))
    }

    /// The local factors of node `j` times symmetric ones.
    #[inline(always)]
    pub fn weight(&self, line: &Line<S, L>, j: usize, support: Support<L>) -> S::State<L> {
        let (w, mut term) = (self.data.system.primitive(&line.nodes[j]), <S::State<L>>::splat(-0.0));
        let force = support.pressure.mul_add(line.heaviness[j], support.split) * -1.0;
        (term[1], term[2], term[3], term[4]) = (force[0], force[1], force[2], w.vec3(1).dot(force));
        term
    }
}
