//! The direction in which a flux is taken.

use super::{Lanes, Real, Vec3, Vector};

/// A normal that need not have length one: a [`Vec3`], or on Cartesian meshes an axis that costs no arithmetic.
/// It cannot be implemented outside this crate.
pub trait Normal<L: Lanes>: Copy + sealed::Sealed {
    /// `v · n`
    fn along(self, v: Vec3<L>) -> Real<L>;
    /// `s n`
    fn times(self, s: Real<L>) -> Vec3<L>;
    /// `|n|²`
    fn length_squared(self) -> Real<L>;
    /// `n / |n|` and `|n|`
    fn normalised(self) -> (Self, Real<L>);
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for super::FirstAxis {}
    impl<L> Sealed for super::Vec3<L> {}
}

/// The unit vector (1, 0, 0).
#[derive(Clone, Copy, Debug)]
pub(crate) struct FirstAxis;

impl<L: Lanes> Normal<L> for FirstAxis {
    inline_all! {
        fn along(self, v: Vec3<L>) -> Real<L> { v[0] }
        /// Adding −0 changes no number, so the compiler drops such additions; it must keep those of +0.
        fn times(self, s: Real<L>) -> Vec3<L> { Vector([s, Real::new(-0.0), Real::new(-0.0)]) }
        fn length_squared(self) -> Real<L> { Real::new(1.0) }
        fn normalised(self) -> (Self, Real<L>) { (self, Real::new(1.0)) }
    }
}

impl<L: Lanes> Normal<L> for Vec3<L> {
    inline_all! {
        fn along(self, v: Vec3<L>) -> Real<L> { self.dot(v) }
        fn times(self, s: Real<L>) -> Vec3<L> { self * s }
        fn length_squared(self) -> Real<L> { self.squared() }
        fn normalised(self) -> (Self, Real<L>) {
            let length = self.squared().sqrt();
            (self * (1.0 / length), length)
        }
    }
}
