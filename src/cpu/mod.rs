//! The CPU back end: one source for scalars and SIMD registers, in f64 and f32.
//!
//! A stage is a few passes over bundles of lines or packs of nodes. Elements meet only in the state that a stage starts
//! from, so a thread takes a few elements through all the passes while they are in its cache. Each element computes the
//! flux on its own faces and each lane is independent, so no result depends on threads, lanes or ranks.
//!
//! Each folder uses only those before it. What is generic over the system and the register is compiled sixteen times, so all that
//! can is written without them.

#[macro_use]
mod macros;
mod registers;

mod storage;

mod kernels;

mod parts;

mod scheme;

mod boundary;

mod solver;

pub(crate) use registers::Registers;
pub(crate) use solver::{Setup, backend};
