//! Short vectors: velocities, states, fluxes.

use std::ops::{Add, Index, IndexMut, Mul, Sub};

use super::{Lanes, Mask, Real};

/// A loop over the components.
macro_rules! for_each {
    ($k:ident in $len:expr => $body:expr) => {
        L::simplified(
            #[inline(always)]
            || {
                for $k in 0..$len {
                    $body;
                }
            },
        )
    };
}
pub(crate) use for_each;

/// `N` real numbers per lane. It adds, subtracts, and scales by a number on either side.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Vector<L, const N: usize>(pub [Real<L>; N]);

/// A vector in space.
pub type Vec3<L> = Vector<L, 3>;

/// A [`Vector`] of any length. It cannot be implemented outside this crate.
pub trait Components<L: Lanes>:
    sealed::Sealed
    + Copy
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Real<L>, Output = Self>
    + Mul<f64, Output = Self>
    + IndexMut<usize, Output = Real<L>>
{
    /// The number of components.
    const LEN: usize;

    /// `value` in every component.
    fn splat(value: f64) -> Self;

    /// The vector whose component k is `component(k)`.
    #[inline(always)]
    fn from_fn(mut component: impl FnMut(usize) -> Real<L>) -> Self {
        let mut vector = Self::splat(0.0);
        for k in 0..Self::LEN {
            vector[k] = component(k);
        }
        vector
    }

    /// Assigns component by component. For a long vector, `=` may become a call to `memcpy` that empties the registers.
    #[inline(always)]
    fn set(&mut self, other: Self) {
        for_each!(k in Self::LEN => self[k] = other[k]);
    }

    /// `self * factor + term`.
    #[inline(always)]
    fn mul_add(mut self, factor: Real<L>, term: Self) -> Self {
        for_each!(k in Self::LEN => self[k] = self[k].mul_add(factor, term[k]));
        self
    }

    /// `then` in the lanes where `mask` is true, `otherwise` in the rest.
    #[inline(always)]
    fn select(mask: Mask<L>, mut then: Self, otherwise: Self) -> Self {
        for_each!(k in Self::LEN => then[k] = mask.select(then[k], otherwise[k]));
        then
    }

    /// The three components from `first` on.
    #[inline(always)]
    fn vec3(&self, first: usize) -> Vec3<L> {
        Vector([self[first], self[first + 1], self[first + 2]])
    }
}

mod sealed {
    pub trait Sealed {}
    impl<L, const N: usize> Sealed for super::Vector<L, N> {}
}

impl<L: Lanes, const N: usize> Components<L> for Vector<L, N> {
    const LEN: usize = N;

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([Real::new(value); N])
    }
}

impl<L: Lanes> Vec3<L> {
    /// The scalar product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Real<L> {
        L::simplified(
            #[inline(always)]
            || self[2].mul_add(other[2], self[1].mul_add(other[1], self[0] * other[0])),
        )
    }

    /// The scalar product with itself.
    #[inline(always)]
    pub fn squared(self) -> Real<L> {
        self.dot(self)
    }
}

impl<L, const N: usize> Index<usize> for Vector<L, N> {
    type Output = Real<L>;
    inline_all! { fn index(&self, k: usize) -> &Real<L> { &self.0[k] } }
}

impl<L, const N: usize> IndexMut<usize> for Vector<L, N> {
    inline_all! { fn index_mut(&mut self, k: usize) -> &mut Real<L> { &mut self.0[k] } }
}

macro_rules! componentwise {
    ($operator:ident $method:ident, $other:ident: $type:ty, $k:ident => $component:expr) => {
        impl<L: Lanes, const N: usize> $operator<$type> for Vector<L, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, $other: $type) -> Self {
                for_each!($k in N => self.0[$k] = self.0[$k].$method($component));
                self
            }
        }
    };
}

componentwise!(Add add, other: Self, k => other.0[k]);
componentwise!(Sub sub, other: Self, k => other.0[k]);
componentwise!(Mul mul, factor: Real<L>, k => factor);
componentwise!(Mul mul, factor: f64, k => factor);

impl<L: Lanes, const N: usize> Mul<Vector<L, N>> for Real<L> {
    type Output = Vector<L, N>;
    inline_all! { fn mul(self, vector: Vector<L, N>) -> Vector<L, N> { vector * self } }
}

impl<L: Lanes, const N: usize> Mul<Vector<L, N>> for f64 {
    type Output = Vector<L, N>;
    inline_all! { fn mul(self, vector: Vector<L, N>) -> Vector<L, N> { vector * self } }
}
