//! Tests through the public API and the command.

mod backends;
mod boundaries;
mod budgets;
mod cases;
mod combinations;
mod command;
mod command_folder;
mod command_resume;
mod command_support;
mod comparing;
mod conservation;
mod convergence;
mod data;
mod diffusion;
mod direct;
mod doubts;
mod estimates;
mod exact;
mod faulty;
mod floods;
mod fluxes;
mod general;
mod graded;
mod gravity;
mod invariance;
mod layers;
mod limiting;
mod mixing;
mod mortars;
#[cfg(feature = "mpi")]
mod mpi;
mod outlines;
mod own_meshes;
mod paper;
mod peaks;
mod physics;
mod regrids;
mod released;
mod rivers;
mod scalars;
mod scheme;
mod setting;
mod shocks;
mod shores;
mod shuffled;
mod sides;
mod sources;
mod starting;
mod steps;
mod support;
mod tables;
mod terrain;
mod together;
mod trixi;
mod tutorial;
mod two_phases;
mod units;
mod warnings;
mod wrapped;

/// `scripts/test` runs this first, to see whether it must install a driver.
#[test]
fn adapter_exists() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    assert!(!pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY)).is_empty());
}
