//! Cases: what to solve, on which mesh, by which scheme, and what to write.

mod construct;
mod settings;

pub use crate::expr::Expr;
pub use settings::*;
