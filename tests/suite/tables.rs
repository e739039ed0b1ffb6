//! The operators, built apart from the solver's for tests to hold it against.

use std::f64::consts::PI;

use subflux::case::Operator;

/// Nodes and weights on [−1, 1], and `Q = diag(w) D`.
pub struct Table {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
    pub q: Vec<Vec<f64>>,
}

impl Table {
    pub fn new(operator: Operator) -> Self {
        match operator {
            Operator::Dgsem { degree } => Self::lobatto(degree),
            Operator::SbpFd { order, nodes } => Self::finite_differences(order, nodes),
            _ => panic!("no table for {operator:?}"),
        }
    }

    fn lobatto(degree: usize) -> Self {
        let n = degree as f64;
        // The Legendre polynomials of this degree and the one before.
        let legendre = |x: f64| {
            (1..degree).map(|k| k as f64).fold((x, 1.0), |(p, q), k| (((2.0 * k + 1.0) * x * p - k * q) / (k + 1.0), p))
        };
        let newton = |x: f64, _| x - (x - legendre(x).1 / legendre(x).0) / (n + 1.0);
        let nodes: Vec<f64> = (0..=degree).map(|j| (0..50).fold(-(PI * j as f64 / n).cos(), newton)).collect();
        let weights: Vec<f64> = nodes.iter().map(|&x| 2.0 / (n * (n + 1.0) * legendre(x).0.powi(2))).collect();
        let entry = |j: usize, m: usize| match j == m {
            true => 0.5 * (f64::from(j == degree) - f64::from(j == 0)),
            false => weights[j] * legendre(nodes[j]).0 / (legendre(nodes[m]).0 * (nodes[j] - nodes[m])),
        };
        let q = (0..=degree).map(|j| (0..=degree).map(|m| entry(j, m)).collect()).collect();
        Self { nodes, weights, q }
    }

    /// The diagonal-norm operators of Mattsson & Nordström (2004).
    fn finite_differences(order: usize, count: usize) -> Self {
        let (ends, stencil, corner): (&[f64], &[f64], &[&[f64]]) = match order {
            2 => (&[0.5], &[0.5], &[]),
            3 => (
                &[17. / 48., 59. / 48., 43. / 48., 49. / 48.],
                &[2. / 3., -1. / 12.],
                &[&[59. / 96., -1. / 12., -1. / 32.], &[59. / 96., 0.], &[59. / 96.]],
            ),
            _ => (
                &[13649. / 43200., 12013. / 8640., 2711. / 4320., 5359. / 4320., 7877. / 8640., 43801. / 43200.],
                &[3. / 4., -3. / 20., 1. / 60.],
                &[
                    &[104009. / 172800., 30443. / 259200., -33311. / 86400., 5621. / 28800., -601. / 20736.],
                    &[-311. / 51840., 6743. / 5760., -24337. / 34560., 36661. / 259200.],
                    &[-2231. / 5184., 41287. / 51840., -7333. / 28800.],
                    &[4147. / 17280., 25427. / 259200.],
                    &[342523. / 518400.],
                ],
            ),
        };
        let (last, h) = (count - 1, 2.0 / (count - 1) as f64);
        let in_corner = |j: usize, m: usize| corner.get(j).and_then(|row| row.get(m - j - 1));
        let above = |j: usize, m: usize| {
            *in_corner(j, m).or(in_corner(last - m, last - j)).or(stencil.get(m - j - 1)).unwrap_or(&0.0)
        };
        let entry = |j: usize, m: usize| match j.cmp(&m) {
            std::cmp::Ordering::Less => above(j, m),
            std::cmp::Ordering::Greater => -above(m, j),
            std::cmp::Ordering::Equal => 0.5 * (f64::from(j == last) - f64::from(j == 0)),
        };
        Self {
            nodes: (0..count).map(|j| j as f64 * h - 1.0).collect(),
            weights: (0..count).map(|j| h * ends.get(j.min(last - j)).unwrap_or(&1.0)).collect(),
            q: (0..count).map(|j| (0..count).map(|m| entry(j, m)).collect()).collect(),
        }
    }
}
