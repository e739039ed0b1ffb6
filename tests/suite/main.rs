//! Tests through the public API and the command.

mod command;
mod command_folder;
mod command_resume;
mod command_support;
#[cfg(feature = "mpi")]
mod mpi;
