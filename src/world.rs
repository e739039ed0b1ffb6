//! The processes that share a run. Every method that communicates is collective: all ranks call it, in one order.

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
}
