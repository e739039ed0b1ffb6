//! The GPU back end, through wgpu. The kernels are the files of `shaders/`.
//!
//! The state and the step size stay on the device. The host queues a batch of steps and then reads one small buffer.

mod adapter;
mod control;
pub(crate) mod device;
mod kernel;
mod layout;
mod partitions;
pub(crate) mod shader;
mod solver;
mod specialise;
mod steps;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::Arc;

pub(crate) use adapter::Adapter;

use crate::scheme::{Backend, Problem};
use crate::{Precision, Result};

/// The back end on `adapter`, with at most `partition_nodes` nodes in one set of buffers.
pub(crate) fn backend(
    problem: Arc<Problem>,
    adapter: &Adapter,
    precision: Precision,
    partition_nodes: Option<usize>,
) -> Result<Box<dyn Backend>> {
    Ok(Box::new(solver::Solver::new(problem, adapter, precision, partition_nodes)?))
}
