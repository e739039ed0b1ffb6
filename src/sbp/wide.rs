//! Double-double arithmetic, so that operator entries are rounded only once.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// The unevaluated sum of an `f64` and a correction below its last digit: about 32 digits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wide {
    high: f64,
    low: f64,
}

impl Wide {
    pub fn new(value: f64) -> Self {
        Self { high: value, low: 0.0 }
    }

    pub fn rounded(self) -> f64 {
        self.high
    }

    /// `a + b` without error (Knuth's two-sum).
    fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let b_part = high - a;
        Self { high, low: (a - (high - b_part)) + (b - b_part) }
    }
}

impl Add for Wide {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let leading = Self::sum(self.high, other.high);
        Self::sum(leading.high, leading.low + self.low + other.low)
    }
}

impl Neg for Wide {
    type Output = Self;
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Wide {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let high = self.high * other.high;
        let error = self.high.mul_add(other.high, -high);
        Self::sum(high, error + self.high * other.low + self.low * other.high)
    }
}

impl Div for Wide {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let high = self.high / other.high;
        let remainder = self - other * Self::new(high);
        Self::sum(high, remainder.high / other.high)
    }
}
