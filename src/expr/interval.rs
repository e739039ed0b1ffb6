//! Interval arithmetic: bounds on a program's values, from bounds on its inputs. Rounding is not allowed for.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::Lookup;
use super::operation::{Binary, Unary};

/// All numbers from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const ZERO: Self = Self { low: 0.0, high: 0.0 };

    /// The least that holds these values; everything, if one is NaN.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let widen = |own: Self, value: f64| match value.is_nan() {
            true => Self::ALL,
            false => Self { low: own.low.min(value), high: own.high.max(value) },
        };
        values.into_iter().fold(Self { low: f64::INFINITY, high: f64::NEG_INFINITY }, widen)
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The values of a monotonic function.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around([self.low, self.high].map(function))
    }

    pub fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// As a condition, unless it may be either.
    pub fn truth(self) -> Option<bool> {
        if self == Self::ZERO { Some(false) } else { (!self.contains(0.0)).then_some(true) }
    }

    fn of_truth(truth: Option<bool>) -> Self {
        Self { low: f64::from(truth == Some(true)), high: f64::from(truth != Some(false)) }
    }

    fn abs(self) -> Self {
        if self.contains(0.0) { self.map(f64::abs).join(Self::ZERO) } else { self.map(f64::abs) }
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }

    /// The values of a function that is monotonic in each argument.
    fn corners(self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self::around([self.low, self.high].into_iter().flat_map(|a| [other.low, other.high].map(|b| function(a, b))))
    }

    pub fn unary(self, operation: Unary) -> Self {
        let apply = |value: f64| operation.apply(value);
        match operation {
            Unary::Not => Self::of_truth(self.truth().map(|truth| !truth)),
            Unary::Abs | Unary::Cosh => self.abs().map(apply),
            Unary::Sqrt | Unary::Ln | Unary::Log10 => self.map(|value| apply(value.max(0.0))),
            Unary::Asin | Unary::Acos => self.map(|value| apply(value.clamp(-1.0, 1.0))),
            Unary::Sin | Unary::Cos => {
                let crest = if operation == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                let Self { low, high } = self.map(apply);
                Self {
                    low: if self.meets(crest + PI, TAU) { -1.0 } else { low },
                    high: if self.meets(crest, TAU) { 1.0 } else { high },
                }
            }
            Unary::Tan if self.meets(FRAC_PI_2, PI) => Self::ALL,
            _ => self.map(apply),
        }
    }

    pub fn square(self) -> Self {
        self.abs().map(|value| value * value)
    }

    pub fn binary(self, operation: Binary, other: Self) -> Self {
        let apply = |a: f64, b: f64| operation.apply(a, b);
        let is_point = self.width() == 0.0 && other.width() == 0.0;
        match operation {
            _ if is_point => self.corners(other, apply),
            Binary::Multiply => self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }),
            Binary::Divide | Binary::Mod if other.contains(0.0) => Self::ALL,
            Binary::Power if self.low < 0.0 && other.width() == 0.0 && other.low % 2.0 == 0.0 => {
                self.abs().corners(other, apply)
            }
            Binary::Power if self.contains(0.0) && other.low < 0.0 || self.low < 0.0 && other.width() > 0.0 => {
                Self::ALL
            }
            Binary::Equal | Binary::NotEqual => {
                let differ = self.binary(Binary::Subtract, other).truth();
                Self::of_truth(differ.map(|differ| differ == (operation == Binary::NotEqual)))
            }
            Binary::And | Binary::Or => Self::of_truth(self.truth()).corners(Self::of_truth(other.truth()), apply),
            Binary::Mod if self.corners(other, |a, b| (a / b).floor()).width() > 0.0 => other.join(Self::ZERO),
            Binary::Atan2 if self.contains(0.0) && other.low <= 0.0 => Self { low: -PI, high: PI },
            _ => self.corners(other, apply),
        }
    }

    /// The values of a table of one axis, over these shares of it.
    pub fn looked_up(self, table: &Lookup) -> Self {
        let shares = self.map(|share| share.clamp(0.0, 1.0));
        let knots = shares.map(|share| table.axes[0].piece(share));
        let between = &table.values[knots.low as usize + 1..knots.high as usize + 1];
        Self::around(
            [shares.low, shares.high].map(|share| table.at([share; 3])).into_iter().chain(between.iter().copied()),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_operation_encloses_its_values() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut draw = || {
            let mut number = || if random.bool() { f64::from(random.i8(-3..4)) } else { 8.0 * random.f64() - 4.0 };
            let (a, b) = (number(), number());
            let interval = Interval::around([a, if random.u8(..4) == 0 { a } else { b }]);
            (interval, interval.low + interval.width() * [0.0, random.f64()][random.usize(..2)])
        };
        let holds = |bounds: Interval, value: f64| {
            let slack = 1e-12 * value.abs();
            !value.is_finite() || bounds.low - slack <= value && value <= bounds.high + slack
        };
        use Binary::*;
        let infix =
            [Add, Subtract, Multiply, Divide, Less, LessOrEqual, Greater, GreaterOrEqual, Equal, NotEqual, And, Or];
        for _ in 0..5000 {
            let [(a, x), (b, y)] = [draw(), draw()];
            for operation in Unary::FUNCTIONS.map(|function| function.1).into_iter().chain([Unary::Not, Unary::Negate])
            {
                assert!(holds(a.unary(operation), operation.apply(x)), "{operation:?} of {x} in {a:?}");
            }
            for operation in Binary::FUNCTIONS.map(|function| function.1).into_iter().chain(infix) {
                assert!(
                    holds(a.binary(operation, b), operation.apply(x, y)),
                    "{operation:?} of {x}, {y} in {a:?}, {b:?}"
                );
            }
        }
    }
}
