//! One-dimensional summation-by-parts (SBP) operators on [-1, 1].
//!
//! An operator is a quadrature `w` and a matrix `Q = diag(w) D` with `Q + Qᵀ = diag(-1, 0, …, 0, 1)`.

mod coupling;
mod finite_difference;
mod legendre;
#[cfg(test)]
mod tests;
mod wide;

use std::ops::{Add, Mul, Range, Sub};

pub(crate) use coupling::{Order, Pair};
pub(crate) use legendre::lobatto;

/// A first-derivative operator with a diagonal norm.
#[derive(Clone, Debug)]
pub(crate) struct Sbp {
    /// Ascending from -1 to 1, and exactly symmetric.
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
    is_dgsem: bool,
    /// How many nodes an interpolation takes.
    interpolated: usize,
    bandwidth: usize,
    /// `Q_lm` for `l < m ≤ l + bandwidth`, row by row. The SBP property gives the rest.
    band: Vec<f64>,
}

impl Sbp {
    /// Builds an operator from `upper(l, m) = Q_lm`, which is asked for `l < m` in the upper left half of the band
    /// only. Mirroring the other half makes `Q_(N-l)(N-m) = -Q_lm` exact.
    fn from_band(
        (nodes, weights): (Vec<f64>, Vec<f64>),
        is_dgsem: bool,
        bandwidth: usize,
        upper: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let last = nodes.len() - 1;
        let mut band = vec![0.0; nodes.len() * bandwidth];
        for l in 0..last {
            for m in l + 1..=last.min(l + bandwidth) {
                band[l * bandwidth + m - l - 1] = if l + m <= last { upper(l, m) } else { upper(last - m, last - l) };
            }
        }
        Self { interpolated: nodes.len(), nodes, weights, is_dgsem, bandwidth, band }
    }

    /// The number of nodes.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_dgsem(&self) -> bool {
        self.is_dgsem
    }

    /// The order of a solution.
    pub fn order(&self) -> usize {
        if self.is_dgsem { self.len() } else { 1 + self.interpolated / 2 }
    }

    /// The largest `m - l` with `S_lm ≠ 0`.
    pub fn bandwidth(&self) -> usize {
        self.bandwidth
    }

    /// The columns in which row `l` of `D` can be non-zero.
    pub fn row(&self, l: usize) -> Range<usize> {
        l.saturating_sub(self.bandwidth)..self.len().min(l + self.bandwidth + 1)
    }

    pub fn q(&self, l: usize, m: usize) -> f64 {
        match l.abs_diff(m) {
            0 if l == 0 => -0.5,
            0 if l == self.len() - 1 => 0.5,
            gap if gap == 0 || gap > self.bandwidth => 0.0,
            gap if l < m => self.band[l * self.bandwidth + gap - 1],
            gap => 0.0 - self.band[m * self.bandwidth + gap - 1],
        }
    }

    /// An entry of `S = Q - Qᵀ`; exactly zero where it vanishes.
    pub fn s(&self, l: usize, m: usize) -> f64 {
        self.q(l, m) - self.q(m, l)
    }

    /// Row `l` of `Q` times the vector `value`. Rows sum to zero, so this takes differences: a constant gives exactly
    /// zero.
    pub fn q_times<T: Linear>(&self, l: usize, value: impl Fn(usize) -> T) -> T {
        let own = value(l);
        self.row(l).fold(T::default(), |sum, m| sum + (value(m) - own) * self.q(l, m))
    }

    /// The derivative along a reference `direction` of numbers or vectors on the tensor nodes of an element.
    pub fn differentiate<T: Linear>(&self, dim: usize, direction: usize, values: &[T]) -> Vec<T> {
        let n = self.len();
        assert!(direction < dim && values.len() == n.pow(dim as u32), "expected one value per node of an element");
        let stride = n.pow(direction as u32);
        let mut derivative = vec![T::default(); values.len()];
        for l in 0..n {
            // As in `q_times`, but each entry of `Q` is looked up once.
            for (m, q) in self.row(l).map(|m| (m, self.q(l, m))).filter(|&(m, q)| m != l && q != 0.0) {
                for (sums, slab) in derivative.chunks_exact_mut(stride * n).zip(values.chunks_exact(stride * n)) {
                    for line in 0..stride {
                        let (own, other) = (line + l * stride, line + m * stride);
                        sums[own] = sums[own] + (slab[other] - slab[own]) * q;
                    }
                }
            }
        }
        for (run, weight) in derivative.chunks_exact_mut(stride).zip(self.weights.iter().cycle()) {
            run.iter_mut().for_each(|sum| *sum = *sum * weight.recip());
        }
        derivative
    }

    /// Multiplies the value at each tensor node of an element by its quadrature weight `w_i w_j w_k`.
    pub fn apply_weights(&self, dim: usize, values: &mut [f64]) {
        for stride in (0..dim).map(|direction| self.len().pow(direction as u32)) {
            for (run, weight) in values.chunks_exact_mut(stride).zip(self.weights.iter().cycle()) {
                run.iter_mut().for_each(|value| *value *= weight);
            }
        }
    }

    /// The first node and the weights of consecutive nodes that interpolate at `xi`: all of them for DGSEM, and for finite
    /// differences the nearest, as many as the interior's order.
    pub fn interpolation(&self, xi: f64) -> (usize, Vec<f64>) {
        let (n, below) = (self.len(), self.linear_interpolation(xi).0);
        let first = (below + 1).saturating_sub(self.interpolated / 2).min(n - self.interpolated);
        (first, lagrange(&self.nodes[first..first + self.interpolated], xi))
    }

    /// The same for the straight line, whatever the operator.
    pub fn linear_interpolation(&self, xi: f64) -> (usize, Vec<f64>) {
        let first = self.nodes.partition_point(|&node| node <= xi).clamp(1, self.len() - 1) - 1;
        (first, lagrange(&self.nodes[first..first + 2], xi))
    }
}

/// What an operator can act on: numbers and vectors.
pub(crate) trait Linear:
    Copy + Default + Add<Output = Self> + Sub<Output = Self> + Mul<f64, Output = Self>
{
}

impl<T: Copy + Default + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>> Linear for T {}

/// The Lagrange basis of `nodes` at `xi`; exactly 0 and 1 at a node.
pub(crate) fn lagrange(nodes: &[f64], xi: f64) -> Vec<f64> {
    let basis = |&own: &f64| nodes.iter().filter(|&&x| x != own).map(|x| (xi - x) / (own - x)).product();
    nodes.iter().map(basis).collect()
}

/// `n ≥ 2` evenly spaced, exactly symmetric points from -1 to 1.
pub(crate) fn equispaced(n: usize) -> Vec<f64> {
    let intervals = (n - 1) as f64;
    (0..n).map(|i| (2.0 * i as f64 - intervals) / intervals).collect()
}
