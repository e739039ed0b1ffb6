//! A solver for non-conservative hyperbolic systems that blends a summation-by-parts scheme with finite volumes at
//! each subcell face.

pub mod case;
mod error;
mod expr;
mod grid;
pub mod math;
mod sbp;
pub mod system;
mod text;
mod world;

pub use error::{Error, ErrorKind, Result};
