//! The ghosts beyond the boundary. They are few, so this takes them one by one and in f64, and is compiled once for a system.

mod budgets;
mod diffusion;
mod formulas;
mod ghosts;
mod sides;
mod states;

pub use ghosts::{Boundary, Ghosts};
