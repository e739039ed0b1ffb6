//! Balanced gravity along a line: see `src/scheme/atmosphere.rs`. The twin of `shaders/gravity.wgsl`.

use super::field::Place;
use super::kernels::Kernels;
use super::layout::Bundle;
use super::line::Line;
use super::storage::{Geometry, Metric};
use crate::math::{Components, Lanes, Real, Vec3, mean};
use crate::scheme::{Atmosphere, Data};
use crate::systems::{Flux, System};

/// The atmosphere's density and pressure.
pub type Air<L> = [Real<L>; 2];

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
        let coefficients = self.data.coefficients.view();
        [coefficients.get(place, Atmosphere::DENSITY), coefficients.get(place, Atmosphere::PRESSURE)]
    }

    /// The gas at rest with this density and pressure.
    #[inline(always)]
    pub fn at_rest(&self, [rho, p]: Air<L>) -> S::Node<L> {
        let mut w = <S::State<L>>::splat(0.0);
        (w[0], w[4]) = (rho, p);
        self.data.system.primitive_node(w)
    }

    /// Loads the atmosphere, and what the finite-volume schemes need to see the deviation from it.
    #[inline(always)]
    pub fn load_atmosphere(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (system, method, n) = (&self.data.system.clone(), &self.data.method, line.nodes.len());
            let (air, nodes, mut thinness) = (&mut line.air[..n], &line.nodes[..], Real::new(1.0));
            for j in 0..n {
                air[j] = self.air(bundle.node(j));
                let relative = times_air(system.primitive(&nodes[j]), [1.0 / air[j][0], 1.0 / air[j][1]]);
                if method.reconstruction.is_some() || method.surface_flux != Flux::Rusanov {
                    line.relative[j] = system.primitive_node(relative);
                }
                let own = (relative[0].min(relative[4]) * (1.0 / Atmosphere::THIN)).min(1.0);
                if j > 0 {
                    let jump = system.conserved(&self.at_rest(air[j])) - system.conserved(&self.at_rest(air[j - 1]));
                    line.exempt[j] = [jump[0] * own.min(thinness), jump[4] * own.min(thinness)];
                }
                thinness = own;
            }
        })
    }

    /// Adds the term to the increment and, with bounds, to the antidiffusion.
    #[inline(always)]
    pub fn add_gravity<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        kernel!({
            let (data, bundle, to, n) = (self.data, *bundle, self.write(Data::Substep), line.nodes.len());
            let swap = Self::swap::<M>(bundle.direction);
            let (air, normals, bounded) = (&line.air[..n], &line.normals[..=n], self.bounds.is_some());
            // With bounds, the indicator's α comes in here only if it blends in a scheme of second order.
            let blends = !bounded || data.method.reconstruction.is_some();
            // On the face below, the symmetric factor of the substep, and what the antidiffusion adds to that.
            let mut below = (M::from_line(normals, 0).times(air[0][1]), Vec3::splat(0.0));
            for j in 0..n {
                let (place, normal) = (bundle.node(j), M::from_line(normals, j + 1));
                let mut above = (normal.times(air[j][1]), Vec3::splat(0.0));
                if j + 1 < n {
                    let low = normal.times(air_on_face(air, j + 1)[1]);
                    let mut high = self.pressure_sum(place, bundle.direction, normal);
                    if blends {
                        high = (low - high).mul_add(line.alpha[j + 1], high);
                    }
                    above = if bounded { (low, high - low) } else { (high, above.1) };
                }
                let w = data.system.primitive(&line.nodes[j]);
                let (v, factor) = (w.vec3(1), line.scale[j] * w[0] / air[j][0]);
                to.accumulate(place, swap, 1..5, Self::push(v, (above.0 - below.0) * factor));
                if bounded {
                    let side = |side: usize| self.write_face(Data::Antidiffusion, 2 * bundle.direction + side);
                    side(0).accumulate(place, swap, 1..5, Self::push(v, below.1 * -factor));
                    side(1).accumulate(place, swap, 1..5, Self::push(v, above.1 * factor));
                }
                below = above;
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

    /// An impulse on the momentum, and its work on the energy.
    #[inline(always)]
    fn push(v: Vec3<L>, impulse: Vec3<L>) -> S::State<L> {
        let mut du = <S::State<L>>::splat(0.0);
        (du[1], du[2], du[3], du[4]) = (impulse[0], impulse[1], impulse[2], v.dot(impulse));
        du
    }
}
