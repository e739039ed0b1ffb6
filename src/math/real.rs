//! A real number in every lane.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

use super::{Instructions, Lanes};

/// One real number per lane of `L`. It mixes with `f64` constants in `+ - * /`.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Real<L>(pub(crate) L);

/// One truth value per lane of `L`.
#[derive(Clone, Copy)]
pub struct Mask<L: Lanes>(L::Mask);

impl<L: Lanes> Real<L> {
    /// The distance from 1 to the next larger number.
    pub const EPSILON: f64 = L::EPSILON;

    inline_all! {
        /// `value` in every lane.
        pub fn new(value: f64) -> Self { Self(L::splat(value)) }
        /// The square root.
        pub fn sqrt(self) -> Self { Self(self.0.sqrt()) }
        /// The square.
        pub fn squared(self) -> Self { self * self }
        /// The absolute value.
        pub fn abs(self) -> Self { Self(self.0.abs()) }
        /// The smaller of the two; `other` if either is NaN.
        pub fn min(self, other: impl Into<Self>) -> Self { Self(self.0.min(other.into().0)) }
        /// The larger of the two; `other` if either is NaN.
        pub fn max(self, other: impl Into<Self>) -> Self { Self(self.0.max(other.into().0)) }
        /// `self * factor + term`, in one instruction where there is one.
        pub fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
            Self(self.0.mul_add(factor.into().0, term.into().0))
        }
        /// The natural logarithm of a positive number.
        pub fn ln(self) -> Self { Self(self.0.ln()) }
        /// The exponential.
        pub fn exp(self) -> Self { Self(self.0.exp()) }
        /// A positive number to a power.
        pub fn powf(self, exponent: f64) -> Self { (exponent * self.ln()).exp() }
        /// Where `self < other`; false for NaN.
        pub fn lt(self, other: impl Into<Self>) -> Mask<L> { Mask(self.0.less(other.into().0)) }
        /// Where `self > other`; false for NaN.
        pub fn gt(self, other: impl Into<Self>) -> Mask<L> { other.into().lt(self) }

        pub(crate) fn is_finite(self) -> Mask<L> { self.abs().lt(f64::INFINITY) }
        pub(crate) fn set_lane(&mut self, lane: usize, value: f64) { self.0.lanes_mut()[lane] = L::Float::splat(value) }
        pub(crate) fn broadcast(value: L::Float) -> Self { Self(L::broadcast(value)) }
        pub(crate) fn lane(self, lane: usize) -> f64 { self.0.lanes()[lane].into() }
    }

    /// The largest lane.
    #[inline(always)]
    pub(crate) fn largest(self) -> f64 {
        (0..L::WIDTH).map(|lane| self.lane(lane)).fold(f64::NEG_INFINITY, f64::max)
    }
}

impl Real<f64> {
    /// The number itself, for calling a system's functions outside a kernel.
    pub fn get(self) -> f64 {
        self.0
    }
}

impl<L: Lanes> Mask<L> {
    inline_all! {
        /// `then` in the lanes that are true, `otherwise` in the rest.
        pub fn select(self, then: impl Into<Real<L>>, otherwise: impl Into<Real<L>>) -> Real<L> {
            Real(L::select(self.0, then.into().0, otherwise.into().0))
        }
        /// Whether some lane is true.
        pub fn any(self) -> bool { self.bits() != 0 }

        pub(crate) fn bits(self) -> u64 { L::bits(self.0) }
        pub(crate) fn new(value: bool) -> Self { Real::new(0.0).lt(f64::from(value)) }
    }
}

impl<L: Lanes> From<f64> for Real<L> {
    inline_all! { fn from(value: f64) -> Self { Self::new(value) } }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident),*) => {$(
        impl<L: Lanes> $operator for Real<L> {
            type Output = Self;
            inline_all! { fn $method(self, other: Self) -> Self { Self(self.0.$method(other.0)) } }
        }
        impl<L: Lanes> $operator<f64> for Real<L> {
            type Output = Self;
            inline_all! { fn $method(self, other: f64) -> Self { self.$method(Self::new(other)) } }
        }
        impl<L: Lanes> $operator<Real<L>> for f64 {
            type Output = Real<L>;
            inline_all! { fn $method(self, other: Real<L>) -> Real<L> { Real::<L>::new(self).$method(other) } }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl<L: Lanes> Neg for Real<L> {
    type Output = Self;
    inline_all! { fn neg(self) -> Self { Self(-self.0) } }
}

impl<L: Lanes> AddAssign for Real<L> {
    inline_all! { fn add_assign(&mut self, other: Self) { *self = *self + other; } }
}

impl<L: Lanes> SubAssign for Real<L> {
    inline_all! { fn sub_assign(&mut self, other: Self) { *self = *self - other; } }
}

impl<L: Lanes> BitAnd for Mask<L> {
    type Output = Self;
    inline_all! { fn bitand(self, other: Self) -> Self { Self(self.0 & other.0) } }
}

impl<L: Lanes> BitOr for Mask<L> {
    type Output = Self;
    inline_all! { fn bitor(self, other: Self) -> Self { Self(self.0 | other.0) } }
}

impl<L: Lanes> Not for Mask<L> {
    type Output = Self;
    inline_all! { fn not(self) -> Self { Self(!self.0) } }
}
