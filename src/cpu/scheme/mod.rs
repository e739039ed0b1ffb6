//! The paper's scheme. It names no physics, but asks the system and the [parts](super::parts::questions). Start with `sweep.rs`.

mod bounds;
mod budgets;
mod dissipation;
mod finite_volume;
mod idle;
mod indicator;
mod listed;
mod mortar_bounds;
mod mortars;
mod reconstruction;
mod search;
mod shocks;
mod sweep;
mod third_difference;

pub use search::Queue;
