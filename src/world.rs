//! The processes that share a run. Every method that communicates is collective: all ranks call it, in one order.

use crate::Result;

/// This process's place among the ranks of a run.
#[derive(Clone, Debug, Default)]
pub(crate) struct World {}

impl World {
    /// A run in this process alone.
    pub fn single() -> Self {
        Self {}
    }

    pub fn rank(&self) -> usize {
        0
    }

    pub fn size(&self) -> usize {
        1
    }

    /// Every rank's `values`, by rank, on rank 0; `None` on the others.
    pub fn gather<T: bytemuck::Pod>(&self, values: Vec<T>) -> Option<Vec<Vec<T>>> {
        Some(vec![values])
    }

    /// Replaces each value by its largest over the ranks.
    pub fn max(&self, _values: &mut [f64]) {}

    /// Replaces each value by its sum over the ranks, the same to the bit on all of them.
    pub fn sum(&self, _values: &mut [f64]) {}

    /// The error of the lowest rank that has one, on every rank; else each rank's own value.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        result
    }

    /// Runs `task` on rank 0, which alone gets its value. All ranks get its error.
    pub fn on_root<T>(&self, task: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree((self.rank() == 0).then(task).transpose())
    }

    /// This process's index among the ranks on its host, and their number.
    pub fn place_on_host(&self) -> (usize, usize) {
        (0, 1)
    }

    /// Swaps each message with its peer, and runs `meanwhile` while they travel. Only the peers take part.
    pub fn exchange(&self, _messages: &mut [Message], meanwhile: impl FnOnce()) {
        meanwhile();
    }
}

/// What goes to one other rank in an exchange, and room for what comes back.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub peer: usize,
    pub send: Vec<u8>,
    pub receive: Vec<u8>,
}
