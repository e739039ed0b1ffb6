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

    fn splat(value: f64) -> Self;
    fn broadcast(value: Self::Float) -> Self;
    fn lanes(&self) -> &[Self::Float];
    fn lanes_mut(&mut self) -> &mut [Self::Float];
    fn sqrt(self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn ln(self) -> Self;
    fn exp(self) -> Self;
    fn less(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self;
    /// One bit per lane.
    fn bits(mask: Self::Mask) -> u64;
}

macro_rules! scalar {
    ($float:ty) => {
        impl Instructions for $float {
            type Float = $float;
            type Mask = bool;
            const WIDTH: usize = 1;
            const EPSILON: f64 = <$float>::EPSILON as f64;
            const SMALLEST: f64 = <$float>::MIN_POSITIVE as f64;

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
            }
        }
    };
}

scalar!(f64);
scalar!(f32);

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(crate) use simd::{Simd32, Simd64, simd_available};

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) use {core::primitive::f32 as Simd32, core::primitive::f64 as Simd64};

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
pub(crate) fn simd_available() -> Option<&'static str> {
    None
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod simd {
    use super::{Add, Div, Instructions, Mul, Neg, Sub};
    use fearless_simd::prelude::*;
    use fearless_simd::{Level, f32x8, f64x4, mask32x8, mask64x4, u32x8, u64x4};
    use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

    #[cfg(target_arch = "x86_64")]
    type Isa = fearless_simd::Avx2;
    #[cfg(target_arch = "aarch64")]
    type Isa = fearless_simd::Neon;

    /// The instruction set's name, if this processor has it. [`Simd64`] and [`Simd32`] must not be used otherwise.
    pub(crate) fn simd_available() -> Option<&'static str> {
        #[cfg(target_arch = "x86_64")]
        return Level::new().as_avx2().map(|_| "AVX2");
        #[cfg(target_arch = "aarch64")]
        return Level::new().as_neon().map(|_| "NEON");
    }

    #[inline(always)]
    fn isa() -> Isa {
        // SAFETY: the types below are private to the crate, and the CPU back end picks them only after
        // `simd_available`. Carrying the crate's proof token instead would put it into every constant of every formula.
        unsafe { Isa::assume_supported() }
    }

    /// A polynomial with an even number of coefficients, as two chains in x² that the processor overlaps.
    #[inline(always)]
    fn polynomial<L: Instructions>(x: L, coefficients: &[f64]) -> L {
        let (square, mut k) = (x * x, coefficients.len() - 2);
        let (mut even, mut odd) = (L::splat(coefficients[k]), L::splat(coefficients[k + 1]));
        while k > 0 {
            k -= 2;
            even = even.mul_add(square, L::splat(coefficients[k]));
            odd = odd.mul_add(square, L::splat(coefficients[k + 1]));
        }
        odd.mul_add(x, even)
    }

    /// `2 / (2k + 3)`: the series of `(ln((1 + s) / (1 − s)) − 2s) / s³` in s².
    const LN_SERIES: [f64; 10] = {
        let (mut series, mut k) = ([0.0; 10], 0);
        while k < series.len() {
            series[k] = 2.0 / (2 * k + 3) as f64;
            k += 1;
        }
        series
    };

    /// `1 / k!`
    const EXP_SERIES: [f64; 14] = {
        let (mut series, mut k) = ([1.0; 14], 1);
        while k < series.len() {
            series[k] = series[k - 1] / k as f64;
            k += 1;
        }
        series
    };

    macro_rules! register {
        ($name:ident($vector:ident, $integers:ident, $mask:ident): [$float:ty; $width:literal], $bits:ty, ln: $ln:literal, exp: $exp:literal) => {
            #[derive(Clone, Copy, Debug)]
            #[repr(transparent)]
            pub(crate) struct $name($vector<Isa>);

            register!(@operators $name: Add add, Sub sub, Mul mul, Div div);

            impl Neg for $name {
                type Output = Self;
                inline_all! { fn neg(self) -> Self { Self(-self.0) } }
            }

            impl $name {
                const MANTISSA: u32 = <$float>::MANTISSA_DIGITS - 1;
                const BIAS: f64 = (<$float>::MAX_EXP - 1) as f64;
                /// Adding this to a small whole number moves it into the lowest bits.
                const SHIFT: $float = ((1 as $bits) << Self::MANTISSA) as $float;
            }

            impl Instructions for $name {
                type Float = $float;
                type Mask = $mask<Isa>;
                const WIDTH: usize = $width;
                const EPSILON: f64 = <$float>::EPSILON as f64;
                const SMALLEST: f64 = <$float>::MIN_POSITIVE as f64;

                inline_all! {
                    fn splat(value: f64) -> Self { Self::broadcast(value as $float) }
                    fn broadcast(value: $float) -> Self { Self($vector::splat(isa(), value)) }
                    fn lanes(&self) -> &[$float] { self.0.as_slice() }
                    fn lanes_mut(&mut self) -> &mut [$float] { self.0.as_mut_slice() }
                    fn sqrt(self) -> Self { Self(self.0.sqrt()) }
                    fn abs(self) -> Self { Self(self.0.abs()) }
                    fn min(self, other: Self) -> Self { Self(self.0.min(other.0)) }
                    fn max(self, other: Self) -> Self { Self(self.0.max(other.0)) }
                    fn mul_add(self, factor: Self, term: Self) -> Self { Self(self.0.mul_add(factor.0, term.0)) }
                    fn less(self, other: Self) -> Self::Mask { self.0.simd_lt(other.0) }
                    fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self {
                        Self(mask.select(then.0, otherwise.0))
                    }
                    fn bits(mask: Self::Mask) -> u64 { mask.to_bitmask() }

                    /// For positive normal numbers: x = m 2ᵉ with √½ ≤ m < √2, and a series in (m − 1) / (m + 1).
                    fn ln(self) -> Self {
                        let (one, root) = ((1.0 as $float).to_bits(), (FRAC_1_SQRT_2 as $float).to_bits());
                        let shifted = self.0.bitcast::<$integers<Isa>>() + (one - root);
                        let m = Self(((shifted & (((1 as $bits) << Self::MANTISSA) - 1)) + root).bitcast());
                        let e = Self(((shifted >> Self::MANTISSA) | Self::SHIFT.to_bits()).bitcast())
                            - Self::splat(f64::from(Self::SHIFT) + Self::BIAS);
                        let s = (m - Self::splat(1.0)) / (m + Self::splat(1.0));
                        let rest = (s * (s * s)).mul_add(polynomial(s * s, &LN_SERIES[..$ln]), s + s);
                        e.mul_add(Self::splat(LN_2), rest)
                    }

                    /// eˣ = 2ᵏ eʳ with |r| ≤ ½ ln 2; it saturates near the ends of the type's range.
                    fn exp(self) -> Self {
                        let limit = Self::splat((Self::BIAS - 1.0) * LN_2);
                        let x = self.max(-limit).min(limit);
                        let shift = Self::splat(f64::from(Self::SHIFT) + Self::BIAS);
                        let shifted = x.mul_add(Self::splat(LOG2_E), shift);
                        let r = (shifted - shift).mul_add(Self::splat(-LN_2), x);
                        polynomial(r, &EXP_SERIES[..$exp]) * Self((shifted.0.bitcast::<$integers<Isa>>() << Self::MANTISSA).bitcast())
                    }
                }
            }
        };
        (@operators $name:ident: $($operator:ident $method:ident),*) => {$(
            impl $operator for $name {
                type Output = Self;
                inline_all! { fn $method(self, other: Self) -> Self { Self(self.0.$method(other.0)) } }
            }
        )*};
    }

    register!(Simd64(f64x4, u64x4, mask64x4): [f64; 4], u64, ln: 10, exp: 14);
    register!(Simd32(f32x8, u32x8, mask32x8): [f32; 8], u32, ln: 4, exp: 8);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check_ln_and_exp<L: Lanes>() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..10_000 {
            let exponent = L::splat(40.0 * (rng.f64() - 0.5).powi(3) * 8.0);
            let x: f64 = exponent.lanes()[0].into();
            let exp: f64 = exponent.exp().lanes()[0].into();
            assert!((exp / x.exp() - 1.0).abs() < (2.0 + x.abs() / 2.0) * L::EPSILON, "exp({x})");
            let ln: f64 = L::splat(exp).ln().lanes()[0].into();
            assert!((ln - exp.ln()).abs() <= 2.0 * L::EPSILON * ln.abs(), "ln({exp})");
        }
    }

    #[test]
    fn ln_and_exp_are_accurate_to_rounding() {
        check_ln_and_exp::<f32>();
        if simd_available().is_some() {
            check_ln_and_exp::<Simd64>();
            check_ln_and_exp::<Simd32>();
        }
    }
}
