//! A solver for non-conservative hyperbolic systems that blends a summation-by-parts scheme with finite volumes at
//! each subcell face.

pub mod case;
mod error;
mod expr;
mod grid;
mod sbp;
mod text;
mod world;

pub use error::{Error, ErrorKind, Result};
