//! The numbers that systems and CPU kernels compute with.
//!
//! A formula is written once over [`Real<L>`]. With `L = f64` it is the scalar reference; with a SIMD register for `L`
//! it works on several lines of nodes at a time. Mark such functions `#[inline(always)]`: only code that is inlined
//! into a kernel is compiled for the instruction set chosen at run time.

/// Marks each of the functions `#[inline(always)]`.
macro_rules! inline_all {
    ($($function:item)*) => { $(#[inline(always)] $function)* };
}

pub(crate) use inline_all;

mod cholesky;
mod lanes;
mod means;
mod normal;
mod real;
mod register_pair;
mod simd;
mod sum;
mod vector;

pub(crate) use cholesky::Cholesky;
pub use lanes::Lanes;
pub(crate) use lanes::{Float, Instructions};
pub(crate) use means::minmod;
pub use means::{inverse_log_mean, log_mean, mean};
pub(crate) use normal::FirstAxis;
pub use normal::Normal;
pub use real::{Mask, Real};
pub(crate) use register_pair::RegisterPair;
pub(crate) use simd::{Simd32, Simd64, Wide32, Wide64, simd_available, wide_available};
pub(crate) use sum::Sum;
pub(crate) use vector::for_each;
pub use vector::{Components, Vec3, Vector};
