//! The arithmetic and the logarithmic mean.

use std::ops::{Add, Mul};

use super::{Lanes, Real};

/// The arithmetic mean `{a}` of two numbers or vectors.
#[inline(always)]
pub fn mean<T: Add<Output = T> + Mul<f64, Output = T>>(left: T, right: T) -> T {
    (left + right) * 0.5
}

/// The one that is nearer to zero, or zero between them.
#[inline(always)]
pub(crate) fn minmod<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
    a.min(b).max(a.max(b).min(0.0))
}

/// The logarithmic mean `[a] / [ln a]` of two positive numbers.
#[inline(always)]
pub fn log_mean<L: Lanes>(left: Real<L>, right: Real<L>) -> Real<L> {
    let (numerator, denominator) = log_quotient(left, right);
    numerator / denominator
}

/// One over the logarithmic mean.
#[inline(always)]
pub fn inverse_log_mean<L: Lanes>(left: Real<L>, right: Real<L>) -> Real<L> {
    let (numerator, denominator) = log_quotient(left, right);
    denominator / numerator
}

/// With `f = [a] / 2{a}` the mean is `{a} f / atanh f` (Ismail & Roe 2009), which does not cancel for close values.
/// A convergent of Gauss's continued fraction for `atanh` is exact to rounding up to a ratio of 1.6 in f64 and 2 in
/// f32, so only pairs across a strong jump take a logarithm. That is cheaper on a CPU than one per node.
#[inline(always)]
fn log_quotient<L: Lanes>(left: Real<L>, right: Real<L>) -> (Real<L>, Real<L>) {
    let (sum, jump) = (left + right, right - left);
    let f2 = (jump / sum).squared();
    let (numerator, denominator, reach) = if L::EPSILON < 1e-10 {
        let numerator = horner(f2, [3828825.0, -8108100.0, 5675670.0, -1455300.0, 99225.0], 0.5);
        (numerator, horner(f2, [3828825.0, -6831825.0, 3738735.0, -638055.0, 16384.0], 1.0), 0.06)
    } else {
        (horner(f2, [945.0, -1050.0, 225.0], 0.5), horner(f2, [945.0, -735.0, 64.0], 1.0), 0.12)
    };
    let far = f2.gt(reach);
    if far.any() {
        return (far.select(jump, sum * numerator), far.select((right / left).ln(), denominator));
    }
    (sum * numerator, denominator)
}

/// The polynomial with these coefficients, scaled to be `at_zero` at zero.
#[inline(always)]
fn horner<L: Lanes, const N: usize>(x: Real<L>, coefficients: [f64; N], at_zero: f64) -> Real<L> {
    let mut sum = Real::new(at_zero * coefficients[N - 1] / coefficients[0]);
    for k in 2..=N {
        sum = sum.mul_add(x, at_zero * coefficients[N - k] / coefficients[0]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    fn worst_error<L: Lanes>() -> f64 {
        let errors = (0..2000).map(|k| {
            let right = Real::<L>::new(1.5 + 1e-6 * 1.01_f64.powi(k));
            let jump = right.lane(0) - 1.5;
            (log_mean(Real::new(1.5), right).lane(0) * (jump / 1.5).ln_1p() / jump - 1.0).abs()
        });
        errors.fold(0.0, f64::max) / L::EPSILON
    }

    #[test]
    fn the_logarithmic_mean_is_accurate_on_both_branches() {
        assert!(worst_error::<f64>() < 4.0);
        assert!(worst_error::<f32>() < 4.0);
    }
}
