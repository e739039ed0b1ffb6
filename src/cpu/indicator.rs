//! α from the solution before a stage, and its integral. The twin of `shaders/indicator.wgsl`.

use super::field::Field;
use super::layout::Bundle;
use super::line::Line;
use super::storage::{Geometry, Kernels};
use crate::math::{Lanes, Real};
use crate::scheme::Sensor;
use crate::system::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    kernel! {
        /// Raises the indicator's α and the gate's roughness to what this direction shows.
        fn sense[](pub &self, bundle: &Bundle, line: &mut Line<S, L>) {
            let (data, q) = (self.data, &mut line.values);
            let n = q.len();
            for (j, q) in q.iter_mut().enumerate() {
                *q = data.watched.get(&bundle.node(j), 0);
            }
            if let Sensor::Loehner { epsilon, ramp: [from, to] } = data.method.sensor {
                for j in 0..n {
                    let mut alpha = Real::new(0.0);
                    if 0 < j && j < n - 1 {
                        let quotient = loehner(q[j - 1], q[j], q[j + 1], data.subcells[j].spacing, epsilon);
                        alpha = ((quotient - from) * (1.0 / (to - from))).max(0.0).min(1.0);
                    }
                    self.raise(bundle, j, 0, alpha);
                }
            }
            if self.bounds.is_some_and(|bounds| bounds.gate.is_some()) {
                for j in 0..n {
                    let (mut difference, mut size) = (Real::new(0.0), Real::new(TINY));
                    for (&c, &q) in data.probe.coefficients.iter().zip(&q[data.probe.first(j, n)..]) {
                        difference += c * q;
                        size += (c * q).abs();
                    }
                    self.raise(bundle, j, 1, difference.abs() / size);
                }
            }
        }
    }

    #[inline(always)]
    fn raise(&self, bundle: &Bundle, j: usize, component: usize, value: Real<L>) {
        let (sensed, place) = (&self.data.sensed, bundle.node(j));
        let value = if bundle.direction == 0 { value } else { value.max(sensed.get(&place, component)) };
        sensed.set(&place, component, value);
    }

    kernel! {
        /// Gives each line its largest α. After every direction, each element has its largest.
        fn spread[](pub &self, bundle: &Bundle, alpha: &Field<L>) {
            let mut largest = Real::new(0.0);
            for j in 0..self.data.layout.n {
                largest = largest.max(alpha.get(&bundle.node(j), 0));
            }
            for j in 0..self.data.layout.n {
                alpha.set(&bundle.node(j), 0, largest);
            }
        }
    }

    kernel! {
        /// `∫ α` over a bundle of the last direction.
        fn integrate_alpha[](pub &self, bundle: &Bundle) -> f64 {
            let (data, mut sum) = (self.data, Real::new(0.0));
            for (j, subcell) in data.subcells.iter().enumerate() {
                let place = bundle.node(j);
                let mut alpha = data.sensed.get(&place, 0);
                if self.bounds.is_some() {
                    alpha = alpha.max(data.limits.get(&place, 0));
                }
                if let Geometry::Curved { jacobian, .. } = &data.geometry {
                    alpha = alpha * jacobian.get(&place, 0);
                }
                sum += alpha * Real::broadcast(subcell.weight);
            }
            let sum = sum * data.cross_sections[bundle.index];
            (0..L::WIDTH).map(|lane| sum.lane(lane)).sum()
        }
    }
}

/// Keeps 0 / 0 at 0 without changing any other quotient; f32 can still hold it.
const TINY: f64 = 1e-37;

/// Löhner's (1987) second difference over the first ones, in the paper's form for irregular grids.
#[inline(always)]
fn loehner<L: Lanes>(below: Real<L>, q: Real<L>, above: Real<L>, spacing: [L::Float; 2], epsilon: f64) -> Real<L> {
    let (minus, plus) = (Real::broadcast(spacing[0]), Real::broadcast(spacing[1]));
    let (rise, fall) = (minus * (above - q), plus * (q - below));
    let filter = minus * (above.abs() + q.abs()) + plus * (q.abs() + below.abs());
    (rise - fall).abs() / (rise.abs() + fall.abs() + epsilon * filter).max(TINY)
}
