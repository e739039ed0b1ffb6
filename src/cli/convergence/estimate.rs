//! The error that is left, from the differences between levels: Roache's (1994) grid convergence index.

use std::fmt;

/// His factor of safety for an observed order.
const SAFETY: f64 = 1.25;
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

impl Estimate {
    /// An order above the `highest` that the scheme can have is luck, and counts as that.
    pub fn new([coarser, finer]: [f64; 2], highest: f64, rounding: f64) -> Self {
        let order = (coarser / finer).log2();
        if order >= LEAST_ORDER && finer > 0.0 {
            Self::Error(SAFETY * finer / (order.min(highest).exp2() - 1.0))
        } else if finer <= rounding {
            Self::Rounding
        } else {
            Self::Diverges
        }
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
