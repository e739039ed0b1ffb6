//! A solver for non-conservative hyperbolic systems that blends a summation-by-parts scheme with finite volumes at
//! each subcell face.
//!
//! A [`Case`] says what to solve. [`Simulation`] steps it on a GPU or the CPU and gives its [`Fields`]; [`run()`] also
//! writes a run's folder, as the command does. [`system::System`] is the contract for equations of your own, which are
//! written over the numbers of [`math`].

pub mod case;
#[doc(hidden)]
pub mod cli;
mod cpu;
mod data;
mod enumerated;
mod equations;
mod error;
mod expr;
mod fields;
mod gpu;
mod grid;
pub mod math;
mod memory;
mod noise;
mod notation;
mod output;
mod precision;
mod records;
mod run;
mod sbp;
mod scheme;
mod settings;
mod simulation;
pub mod system;
mod systems;
mod text;
mod world;

pub use case::Case;
pub use error::{Error, ErrorKind, Result};
pub use fields::Fields;
pub use precision::Precision;
pub use run::{Outcome, RunFolder, RunOptions, run};
pub use simulation::{
    Agreement, BackendChoice, Comparison, Diagnostics, Doubt, Norms, Options, Simulation, check_system, compare,
};
