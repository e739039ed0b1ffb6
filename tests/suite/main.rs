//! Tests through the public API and the command.

mod backends;
mod cases;
mod command;
mod command_folder;
mod command_resume;
mod command_support;
mod conservation;
mod convergence;
mod direct;
mod exact;
mod fluxes;
mod invariance;
mod limiting;
#[cfg(feature = "mpi")]
mod mpi;
mod paper;
mod scheme;
mod shuffled;
mod support;
mod tables;
mod trixi;
