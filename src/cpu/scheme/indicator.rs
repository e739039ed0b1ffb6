//! α from the solution before a stage, and its integral. The twin of `shaders/scheme/indicator.wgsl`.

use std::sync::atomic::Ordering::Relaxed;

use crate::cpu::kernels::{Kernels, Line};
use crate::cpu::parts::questions;
use crate::cpu::storage::{Bundle, Geometry, Pack, Place, ViewMut, component};
use crate::math::{Lanes, Real};
use crate::scheme::{Data, SPIKE_FACTOR, Sensor};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Raises the indicator's α and the gate's roughness to what this direction shows.
    #[inline(always)]
    pub fn indicate(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (data, bundle, q) = (self.data, *bundle, &mut line.values[..self.data.layout.n]);
            let (indicator, alpha, n) = (self.read(Data::Indicator), self.write(Data::Alpha), q.len());
            for (j, q) in q.iter_mut().enumerate() {
                *q = indicator.get(bundle.node(j), component::INDICATOR);
            }
            let (sizes, noise) = (&mut line.sizes[..n], &mut line.noise[..n]);
            questions::watch(self, &bundle, q, sizes);
            let (q, sizes) = (&*q, &*sizes);
            if let Sensor::Loehner { epsilon, ramp: [from, to] } = data.method.sensor {
                let (epsilon, from, steepness) = (Real::new(epsilon), Real::new(from), Real::new(1.0 / (to - from)));
                if bundle.direction == 0 {
                    alpha.set(bundle.node(0), component::ALPHA, Real::new(0.0));
                    alpha.set(bundle.node(n - 1), component::ALPHA, Real::new(0.0));
                }
                let is_noisy = questions::find_noise(self, &bundle, noise);
                for (j, (around, subcell)) in q.windows(3).zip(&self.subcells[1..]).enumerate() {
                    let mut sizes = sizes_of::<S, L>(around, &sizes[j..], [0, 1, 2]);
                    if is_noisy {
                        sizes[1] += noise[j + 1];
                    }
                    let quotient = loehner([around[0], around[1], around[2]], sizes, subcell.spacing, epsilon);
                    raise(alpha, &bundle, j + 1, component::ALPHA, ((quotient - from) * steepness).max(0.0).min(1.0));
                }
            }
            if let Sensor::Contrast { least } = data.method.sensor {
                for j in 0..n {
                    // An end node is its own neighbour.
                    let (below, above) = (j.saturating_sub(1), (j + 1).min(n - 1));
                    let contrast = contrast([q[below], q[j], q[above]], sizes_of::<S, L>(q, sizes, [below, j, above]));
                    raise(alpha, &bundle, j, component::ALPHA, contrast.max(least).min(1.0));
                }
            }
            if self.bounds.is_some_and(|bounds| bounds.gate.is_some()) {
                for j in 0..n {
                    let (mut difference, mut size) = (Real::new(0.0), Real::new(L::SMALLEST));
                    for (&c, m) in data.probe.coefficients.iter().zip(data.probe.first(j, n)..) {
                        difference += c * q[m];
                        size += c.abs() * questions::watched_size::<S, L>(q, sizes, m);
                    }
                    raise(alpha, &bundle, j, component::ROUGHNESS, difference.abs() / size);
                }
            }
        })
    }

    /// Gives each line its largest α. After every direction, each element has its largest.
    #[inline(always)]
    pub fn spread(&self, bundle: &Bundle<impl Place>, alpha: ViewMut<L>) {
        kernel!({
            let mut largest = Real::new(0.0);
            for j in 0..self.data.layout.n {
                largest = largest.max(alpha.get(bundle.node(j), component::ALPHA));
            }
            for j in 0..self.data.layout.n {
                alpha.set(bundle.node(j), component::ALPHA, largest);
            }
        })
    }

    /// Adds `∫ α` over a bundle of the last direction to its sum, which only this thread touches.
    #[inline(always)]
    pub fn integrate_alpha(&self, bundle: &Bundle<impl Place>) {
        let integral: f64 = kernel!({
            let (data, mut sum) = (self.data, Real::new(0.0));
            for (j, subcell) in self.subcells.iter().enumerate() {
                let place = bundle.node(j);
                let mut alpha = self.read(Data::Alpha).get(place, component::ALPHA);
                if self.bounds.is_some() {
                    alpha = alpha.max(self.read(Data::Limits).get(place, component::ALPHA));
                }
                if let Geometry::Curved { jacobian, .. } = &data.geometry {
                    alpha = alpha * jacobian.view().get(place, Geometry::JACOBIAN);
                }
                sum += alpha * Real::broadcast(subcell.weight);
            }
            let sum = sum * data.cross_sections.view().get(Pack(bundle.index), 0);
            (0..L::WIDTH).map(|lane| sum.lane(lane)).sum()
        });
        // The later stages of a failed step may bring NaN.
        if integral.is_finite() {
            let sum = &self.data.alpha_sums[bundle.index];
            sum.store((f64::from_bits(sum.load(Relaxed)) + integral).to_bits(), Relaxed);
        }
    }
}

#[inline(always)]
fn sizes_of<S: System, L: Lanes>(q: &[Real<L>], sizes: &[Real<L>], [a, b, c]: [usize; 3]) -> [Real<L>; 3] {
    let size = questions::watched_size::<S, L>;
    [size(q, sizes, a), size(q, sizes, b), size(q, sizes, c)]
}

/// Sets a value in the first direction, and raises it in the others.
#[inline(always)]
pub(super) fn raise<L: Lanes>(
    field: ViewMut<L>,
    bundle: &Bundle<impl Place>,
    j: usize,
    component: usize,
    value: Real<L>,
) {
    let value = if bundle.direction == 0 { value } else { value.max(field.get(bundle.node(j), component)) };
    field.set(bundle.node(j), component, value);
}

/// Löhner's (1987) second difference over the first ones, in the paper's form for irregular grids, (27).
#[inline(always)]
fn loehner<L: Lanes>(
    [below, q, above]: [Real<L>; 3],
    sizes: [Real<L>; 3],
    spacing: [L::Float; 2],
    epsilon: Real<L>,
) -> Real<L> {
    let (minus, plus) = (Real::broadcast(spacing[0]), Real::broadcast(spacing[1]));
    let (rise, fall) = (minus * (above - q), plus * (q - below));
    let filter = minus * (sizes[2] + sizes[1]) + plus * (sizes[1] + sizes[0]);
    (rise - fall).abs() / (rise.abs() + fall.abs() + epsilon * filter).max(L::SMALLEST)
}

/// The spread of three values over the sum of their largest and least size. Unlike a second difference it has no zero in the
/// middle of a shock, and changes smoothly as that moves through the nodes. A spike counts for more.
#[inline(always)]
fn contrast<L: Lanes>([below, q, above]: [Real<L>; 3], [a, b, c]: [Real<L>; 3]) -> Real<L> {
    let (low, high) = (below.min(above), below.max(above));
    let (spread, spike) = (high.max(q) - low.min(q), (q - high).max(low - q));
    spread.max(SPIKE_FACTOR * spike) / (a.max(b).max(c) + a.min(b).min(c)).max(L::SMALLEST)
}
