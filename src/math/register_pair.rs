//! Two registers as one.
//!
//! A Riemann solver is one long chain of divisions and roots, in which the processor mostly waits. On a pair of registers, two such
//! chains alternate instruction by instruction.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::{Components, Instructions, Lanes, Real};

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct RegisterPair<L>(L, L);

impl<L: Lanes> RegisterPair<L> {
    #[inline(always)]
    pub fn join<U: Components<L>, T: Components<Self>>(first: &U, second: &U) -> T {
        let mut both = T::splat(0.0);
        for k in 0..U::LEN {
            both[k] = Real(Self(first[k].0, second[k].0));
        }
        both
    }

    #[inline(always)]
    pub fn split<T: Components<Self>, U: Components<L>>(both: T) -> [U; 2] {
        let mut halves = [U::splat(0.0); 2];
        for k in 0..U::LEN {
            (halves[0][k], halves[1][k]) = (Real(both[k].0.0), Real(both[k].0.1));
        }
        halves
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident($($other:ident)?)),*) => {$(
        impl<L: $operator<Output = L>> $operator for RegisterPair<L> {
            type Output = Self;
            inline_all! {
                fn $method(self $(, $other: Self)?) -> Self { Self(self.0.$method($($other.0)?), self.1.$method($($other.1)?)) }
            }
        }
    )*};
}

operators!(Add add(other), Sub sub(other), Mul mul(other), Div div(other), Neg neg());
operators!(BitAnd bitand(other), BitOr bitor(other), Not not());

macro_rules! on_both {
    ($($method:ident($($other:ident),*)),*) => {
        inline_all! {$(
            fn $method(self $(, $other: Self)*) -> Self { Self(self.0.$method($($other.0),*), self.1.$method($($other.1),*)) }
        )*}
    };
}

impl<L: Lanes> Instructions for RegisterPair<L> {
    type Float = L::Float;
    type Mask = RegisterPair<L::Mask>;
    const WIDTH: usize = 2 * L::WIDTH;
    const EPSILON: f64 = L::EPSILON;
    const SMALLEST: f64 = L::SMALLEST;

    on_both!(sqrt(), abs(), ln(), exp(), min(other), max(other), mul_add(factor, term));

    inline_all! {
        fn simplified<R>(body: impl FnOnce() -> R) -> R { L::simplified(body) }
        fn splat(value: f64) -> Self { Self(L::splat(value), L::splat(value)) }
        fn broadcast(value: L::Float) -> Self { Self(L::broadcast(value), L::broadcast(value)) }
        fn less(self, other: Self) -> Self::Mask { RegisterPair(self.0.less(other.0), self.1.less(other.1)) }
        fn select(mask: Self::Mask, then: Self, otherwise: Self) -> Self {
            Self(L::select(mask.0, then.0, otherwise.0), L::select(mask.1, then.1, otherwise.1))
        }
        fn bits(mask: Self::Mask) -> u64 { L::bits(mask.0) | L::bits(mask.1) << L::WIDTH }
        fn slide_down(self, next: Self) -> Self { Self(self.0.slide_down(self.1), self.1.slide_down(next.0)) }
        fn slide_up(self, previous: Self) -> Self { Self(self.0.slide_up(previous.1), self.1.slide_up(self.0)) }

        fn lanes(&self) -> &[L::Float] {
            // SAFETY: a register is its lanes and nothing else, and `repr(C)` puts the second right after the first.
            unsafe { std::slice::from_raw_parts(std::ptr::from_ref(self).cast(), Self::WIDTH) }
        }

        fn lanes_mut(&mut self) -> &mut [L::Float] {
            // SAFETY: likewise.
            unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(self).cast(), Self::WIDTH) }
        }
    }
}
