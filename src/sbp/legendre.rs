//! Legendre–Gauss–Lobatto quadrature and the DGSEM operator on its nodes.

use std::f64::consts::PI;

use super::Sbp;
use super::wide::Wide;
use crate::{Error, Result};

const MAX_DEGREE: usize = 15;

impl Sbp {
    /// The operator of the discontinuous Galerkin spectral element method.
    pub fn dgsem(degree: usize) -> Result<Self> {
        if !(1..=MAX_DEGREE).contains(&degree) {
            return Err(Error::input(format!("the DGSEM degree must be from 1 to {MAX_DEGREE}, not {degree}")));
        }
        let x = nodes(degree);
        let p: Vec<Wide> = x.iter().map(|&x| legendre(degree, x).0).collect();
        // w_l = 2 / (N (N+1) P_l²) and D_lm = P_l / (P_m (x_l - x_m)), with P = P_N(x).
        let upper = |l: usize, m: usize| (end_weight(degree) / (p[l] * p[m] * (x[l] - x[m]))).rounded();
        Ok(Self::from_band(lobatto(degree + 1), true, degree, upper))
    }
}

/// The nodes and weights of the Lobatto rule with `n ≥ 2` points on [-1, 1].
pub(crate) fn lobatto(n: usize) -> (Vec<f64>, Vec<f64>) {
    assert!(n >= 2, "a Lobatto rule includes both ends");
    let degree = n - 1;
    let point = |x: Wide| {
        let p = legendre(degree, x).0;
        (x.rounded(), (end_weight(degree) / (p * p)).rounded())
    };
    nodes(degree).into_iter().map(point).unzip()
}

fn end_weight(degree: usize) -> Wide {
    Wide::new(2.0) / whole(degree * (degree + 1))
}

/// The roots of `x P_N - P_(N-1)`, a multiple of `(1 - x²) P_N'`, by Newton's method from the Chebyshev points.
fn nodes(degree: usize) -> Vec<Wide> {
    let mut nodes = vec![Wide::new(0.0); degree + 1];
    for i in 0..degree.div_ceil(2) {
        let mut x = Wide::new(-(PI * i as f64 / degree as f64).cos());
        for _ in 0..8 {
            let (p, previous) = legendre(degree, x);
            x = x - (x * p - previous) / (whole(degree + 1) * p);
        }
        nodes[i] = x;
        nodes[degree - i] = -x;
    }
    nodes
}

/// `P_N(x)` and `P_(N-1)(x)`, by Bonnet's recursion.
fn legendre(degree: usize, x: Wide) -> (Wide, Wide) {
    (1..degree)
        .fold((x, whole(1)), |(p, previous), k| ((whole(2 * k + 1) * x * p - whole(k) * previous) / whole(k + 1), p))
}

fn whole(n: usize) -> Wide {
    Wide::new(n as f64)
}
