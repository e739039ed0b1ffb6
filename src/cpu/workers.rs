//! Runs passes over tiles on a pool of threads.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::ThreadPool;
use rayon::prelude::*;

/// Threads, each with a workspace of its own.
pub struct Workers<W> {
    pool: Arc<ThreadPool>,
    pub workspaces: Vec<W>,
}

impl<W: Send> Workers<W> {
    pub fn new(pool: Arc<ThreadPool>, workspace: impl Fn() -> W) -> Self {
        Self { workspaces: (0..pool.current_num_threads()).map(|_| workspace()).collect(), pool }
    }

    /// Calls `work` on pieces that together cover `items`. Pieces shrink towards the end, so that the threads stream
    /// through long runs of memory and still finish together.
    pub fn share(&mut self, items: Range<usize>, work: &(dyn Fn(Range<usize>, &mut W) + Sync)) {
        let (threads, next) = (self.workspaces.len(), AtomicUsize::new(items.start));
        if threads == 1 || items.len() <= 1 {
            return work(items, &mut self.workspaces[0]);
        }
        let end_of = |start: usize| start + (items.end - start).div_ceil(4 * threads);
        let worker = |workspace: &mut W| {
            while let Ok(start) =
                next.fetch_update(Relaxed, Relaxed, |start| (start < items.end).then(|| end_of(start)))
            {
                work(start..end_of(start), workspace);
            }
        };
        self.pool.install(|| self.workspaces.par_iter_mut().for_each(worker));
    }
}
