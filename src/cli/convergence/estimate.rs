//! The error that is left, from the differences between levels: Roache's (1994) grid convergence index.

use std::fmt;

/// His factor of safety for an observed order.
const SAFETY: f64 = 1.25;
/// How far an order above the scheme's lowest is expected to last. The error of a high degree soon falls below that of the steps.
const TRUST: f64 = 0.6;
/// At a lower order, the differences hardly fall.
const LEAST_ORDER: f64 = 0.1;

/// What two differences in a row say of the finest of their three levels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Estimate {
    Error(f64),
    /// They do not fall, and are no more than rounding.
    Rounding,
    Diverges,
}

/// What is known of a quantity beside its differences.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The lowest order among the scheme's parts, and the highest that it can show but by luck.
    pub orders: [f64; 2],
    /// The least error that rounding leaves, and the most.
    pub rounding: [f64; 2],
}

impl Estimate {
    /// Differences of unlike signs do not extrapolate: the value swings about its limit.
    pub fn new(differences: [f64; 2], Limits { orders: [lowest, highest], rounding }: Limits) -> Self {
        let [coarser, finer] = differences.map(f64::abs);
        let order = (coarser / finer).log2().min(highest);
        if order < LEAST_ORDER || finer == 0.0 {
            return if finer <= rounding[1] { Self::Rounding } else { Self::Diverges };
        }
        let error = match differences[0] * differences[1] < 0.0 {
            true => 0.5 * coarser / order.exp2(),
            false => SAFETY * finer / (order.min(lowest + TRUST * (order - lowest)).exp2() - 1.0),
        };
        if error.is_nan() { Self::Diverges } else { Self::Error(error.max(rounding[0])) }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Error(error) => write!(f, "{error:.2e}"),
            Self::Rounding => f.write_str("rounding"),
            Self::Diverges => f.write_str("does not converge"),
        }
    }
}
