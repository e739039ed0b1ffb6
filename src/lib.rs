//! A solver for non-conservative hyperbolic systems that blends a summation-by-parts scheme with finite volumes at
//! each subcell face.

pub mod case;
mod error;
mod expr;
mod fields;
mod grid;
pub mod math;
mod output;
mod sbp;
pub mod system;
mod text;
mod world;

pub use case::Case;
pub use error::{Error, ErrorKind, Result};
pub use fields::Fields;
