//! Takes the passes through stages and steps. Only `worker.rs` is compiled for each system and register.

mod diagnostics;
mod halos;
mod instances;
mod scheduler;
mod steps;
mod tasks;
mod worker;

pub use instances::Setup;
pub use steps::backend;
