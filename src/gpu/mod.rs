//! The GPU back end, through wgpu. The kernels are the files of `shaders/`.
//!
//! The state and the step size stay on the device. The host queues a batch of steps and then reads one small buffer.

mod adapter;
mod contract;
mod control;
mod device;
mod formulas;
mod kernel;
mod layout;
mod marks;
#[cfg(all(test, target_os = "linux"))]
mod memory_tests;
mod namespace;
mod partitions;
mod physics;
mod pipeline;
mod prelude;
mod prune;
mod receipt;
mod recorder;
mod reference;
mod round;
pub(crate) mod shader;
mod solver;
mod steps;
#[cfg(test)]
pub(crate) mod tests;
mod tiling;
mod totals;
#[cfg(test)]
mod traffic_tests;
mod transfer;

use std::sync::Arc;

pub(crate) use adapter::Adapter;
pub(crate) use contract::evaluate;
pub(crate) use device::Limits;

use crate::scheme::{Backend, Problem};
use crate::{Precision, Result};

/// How the GPU back end is to run.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub adapter: Adapter,
    pub precision: Precision,
    /// The same on all ranks.
    pub limits: Limits,
    /// The most nodes in one set of buffers.
    pub partition_nodes: Option<usize>,
}

pub(crate) fn backend(problem: Arc<Problem>, setup: &Setup) -> Result<Box<dyn Backend>> {
    Ok(Box::new(solver::Solver::new(problem, setup)?))
}
