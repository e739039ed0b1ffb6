//! SIMD registers as [`Lanes`](super::Lanes). A lane gets the same bits in any of them.

#![cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), allow(unused))]

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd as simd;
use fearless_simd::prelude::*;

use super::Instructions;

/// Whether the instructions for `min` and `max` are a comparison and a choice. NEON's give NaN if either number is
/// one, and tell the two zeros apart.
const HAS_PLAIN_MIN: bool = cfg!(target_arch = "x86_64");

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
    ($name:ident($isa:ident, $vector:ident, $integers:ident, $mask:ident): [$float:ty; $width:literal], $bits:ty, ln: $ln:literal, exp: $exp:literal) => {
        #[derive(Clone, Copy, Debug)]
        #[repr(transparent)]
        pub(crate) struct $name(simd::$vector<simd::$isa>);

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

            #[inline(always)]
            fn isa() -> simd::$isa {
                // SAFETY: the type is private to the crate, whose CPU back end picks it only on a processor that has its
                // instructions. A proof token for that would have to go into every constant of every formula.
                unsafe { simd::$isa::assume_supported() }
            }
        }

        impl Instructions for $name {
            type Float = $float;
            type Mask = simd::$mask<simd::$isa>;
            const WIDTH: usize = $width;
            const EPSILON: f64 = <$float>::EPSILON as f64;
            const SMALLEST: f64 = <$float>::MIN_POSITIVE as f64;

            inline_all! {
                fn splat(value: f64) -> Self { Self::broadcast(value as $float) }
                fn broadcast(value: $float) -> Self { Self(simd::$vector::splat(Self::isa(), value)) }
                fn simplified<R>(body: impl FnOnce() -> R) -> R { Self::isa().vectorize(body) }
                fn lanes(&self) -> &[$float] { self.0.as_slice() }
                fn lanes_mut(&mut self) -> &mut [$float] { self.0.as_mut_slice() }
                fn sqrt(self) -> Self { Self(self.0.sqrt()) }
                fn abs(self) -> Self { Self(self.0.abs()) }
                fn min(self, other: Self) -> Self {
                    if HAS_PLAIN_MIN { Self(self.0.min(other.0)) } else { Self::select(self.less(other), self, other) }
                }
                fn max(self, other: Self) -> Self {
                    if HAS_PLAIN_MIN { Self(self.0.max(other.0)) } else { Self::select(other.less(self), self, other) }
                }
                fn mul_add(self, factor: Self, term: Self) -> Self { Self(self.0.mul_add(factor.0, term.0)) }
                fn less(self, other: Self) -> Self::Mask { self.0.simd_lt(other.0) }
                fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self {
                    Self(mask.select(then.0, otherwise.0))
                }
                fn bits(mask: Self::Mask) -> u64 { mask.to_bitmask() }
                fn slide_down(self, next: Self) -> Self { Self(self.0.slide::<1>(next.0)) }
                fn slide_up(self, previous: Self) -> Self { Self(previous.0.slide::<{ $width - 1 }>(self.0)) }

                /// For positive normal numbers: x = m 2ᵉ with √½ ≤ m < √2, and a series in (m − 1) / (m + 1).
                fn ln(self) -> Self {
                    let (one, root) = ((1.0 as $float).to_bits(), (FRAC_1_SQRT_2 as $float).to_bits());
                    let shifted = self.0.bitcast::<simd::$integers<simd::$isa>>() + (one - root);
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
                    polynomial(r, &EXP_SERIES[..$exp]) * Self((shifted.0.bitcast::<simd::$integers<simd::$isa>>() << Self::MANTISSA).bitcast())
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

#[cfg(target_arch = "x86_64")]
mod registers {
    use super::*;

    register!(Simd64(Avx2, f64x4, u64x4, mask64x4): [f64; 4], u64, ln: 10, exp: 14);
    register!(Simd32(Avx2, f32x8, u32x8, mask32x8): [f32; 8], u32, ln: 4, exp: 8);
    register!(Wide64(Avx512, f64x8, u64x8, mask64x8): [f64; 8], u64, ln: 10, exp: 14);
    register!(Wide32(Avx512, f32x16, u32x16, mask32x16): [f32; 16], u32, ln: 4, exp: 8);

    pub(crate) fn simd_available() -> Option<&'static str> {
        simd::Level::new().as_avx2().map(|_| "AVX2")
    }

    pub(crate) fn wide_available() -> bool {
        simd::Level::new().as_avx512().is_some()
    }
}

#[cfg(target_arch = "aarch64")]
mod registers {
    use super::*;

    register!(Simd64(Neon, f64x4, u64x4, mask64x4): [f64; 4], u64, ln: 10, exp: 14);
    register!(Simd32(Neon, f32x8, u32x8, mask32x8): [f32; 8], u32, ln: 4, exp: 8);
    pub(crate) type Wide64 = Simd64;
    pub(crate) type Wide32 = Simd32;

    pub(crate) fn simd_available() -> Option<&'static str> {
        simd::Level::new().as_neon().map(|_| "NEON")
    }

    pub(crate) fn wide_available() -> bool {
        false
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod registers {
    pub(crate) use core::primitive::{f32 as Simd32, f32 as Wide32, f64 as Simd64, f64 as Wide64};

    pub(crate) fn simd_available() -> Option<&'static str> {
        None
    }

    pub(crate) fn wide_available() -> bool {
        false
    }
}

/// `Simd64` and `Simd32` may be used only if `simd_available` names their instruction set, and AVX-512's `Wide64` and
/// `Wide32` only if `wide_available`.
pub(crate) use registers::*;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Lanes;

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

    fn check_min_and_max<L: Lanes>() {
        for (a, b) in [(f64::NAN, 1.0), (1.0, f64::NAN), (0.0, -0.0), (-0.0, 0.0)] {
            let (first, second) = std::hint::black_box((L::splat(a), L::splat(b)));
            for result in [first.min(second), first.max(second)] {
                let result: f64 = result.lanes()[0].into();
                assert!(result.to_bits() == b.to_bits() || result.is_nan() && b.is_nan(), "{a}, {b}: {result}");
            }
        }
    }

    macro_rules! in_all_registers {
        ($check:ident) => {
            $check::<f32>();
            if simd_available().is_some() {
                $check::<Simd64>();
                $check::<Simd32>();
            }
            if wide_available() {
                $check::<Wide64>();
                $check::<Wide32>();
            }
        };
    }

    #[test]
    fn ln_and_exp_are_accurate_to_rounding() {
        in_all_registers!(check_ln_and_exp);
    }

    #[test]
    fn min_and_max_take_the_second_of_a_nan_or_two_zeros() {
        in_all_registers!(check_min_and_max);
    }
}
