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

/// `scripts/test` runs this first, to see whether it must install a driver.
#[test]
fn adapter_exists() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    assert!(!pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY)).is_empty());
}
