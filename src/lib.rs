//! A solver for non-conservative hyperbolic systems that blends a summation-by-parts scheme with finite volumes at
//! each subcell face.

mod error;
mod world;

pub use error::{Error, ErrorKind, Result};
