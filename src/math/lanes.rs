//! Scalars and SIMD registers behind one interface.

use std::fmt::Debug;
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// `f64`, `f32`, or a SIMD register of either. It cannot be implemented outside this crate.
pub trait Lanes: Instructions {}

impl<L: Instructions> Lanes for L {}

/// The floating-point type of one lane.
pub trait Float: Instructions<Float = Self> + bytemuck::Pod + Into<f64> + PartialOrd {}

impl Float for f64 {}
impl Float for f32 {}

/// What [`Real`](super::Real) needs from the hardware.
pub trait Instructions:
    Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Float: Float;
    type Mask: Copy + BitAnd<Output = Self::Mask> + BitOr<Output = Self::Mask> + Not<Output = Self::Mask>;
    const WIDTH: usize;
    const EPSILON: f64;
    /// The least positive normal number.
    const SMALLEST: f64;

    /// Runs a short `body` as a function that the compiler simplifies once and then inlines. Inlining it first would have
    /// the compiler simplify every copy.
    fn simplified<R>(body: impl FnOnce() -> R) -> R;
    fn splat(value: f64) -> Self;
    fn broadcast(value: Self::Float) -> Self;
    fn lanes(&self) -> &[Self::Float];
    fn lanes_mut(&mut self) -> &mut [Self::Float];
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    /// This and `max` give `other` if either is NaN, or both are zero.
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn ln(self) -> Self;
    fn exp(self) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self;
    /// One bit per lane.
    fn bits(mask: Self::Mask) -> u64;
    /// Each lane takes the value of the one after it; the last takes the first of `next`.
    fn slide_down(self, next: Self) -> Self;
    /// Each lane takes the value of the one before it; the first takes the last of `previous`.
    fn slide_up(self, previous: Self) -> Self;
}

macro_rules! scalar {
    ($float:ty) => {
        impl Instructions for $float {
            type Float = $float;
            type Mask = bool;
            const WIDTH: usize = 1;
            const EPSILON: f64 = <$float>::EPSILON as f64;
            const SMALLEST: f64 = <$float>::MIN_POSITIVE as f64;

            #[inline]
            fn simplified<R>(body: impl FnOnce() -> R) -> R {
                body()
            }

            inline_all! {
                fn splat(value: f64) -> Self { value as $float }
                fn broadcast(value: Self) -> Self { value }
                fn lanes(&self) -> &[Self] { std::slice::from_ref(self) }
                fn lanes_mut(&mut self) -> &mut [Self] { std::slice::from_mut(self) }
                fn sqrt(self) -> Self { self.sqrt() }
                fn abs(self) -> Self { self.abs() }
                fn min(self, other: Self) -> Self { if self < other { self } else { other } }
                fn max(self, other: Self) -> Self { if self > other { self } else { other } }
                fn mul_add(self, factor: Self, term: Self) -> Self { self * factor + term }
                fn ln(self) -> Self { self.ln() }
                fn exp(self) -> Self { self.exp() }
                fn less(self, other: Self) -> bool { self < other }
                fn select(mask: bool, then: Self, otherwise: Self) -> Self { if mask { then } else { otherwise } }
                fn bits(mask: bool) -> u64 { mask.into() }
                fn slide_down(self, next: Self) -> Self { next }
                fn slide_up(self, previous: Self) -> Self { previous }
            }
        }
    };
}

scalar!(f64);
scalar!(f32);
