//! Work on a pool of threads. Nothing that calls rayon is generic, or each solver would compile its own copy of that.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rayon::ThreadPool;
use rayon::prelude::*;

/// Calls `work` with each number below `count`.
#[inline(never)]
pub fn for_each(pool: &ThreadPool, count: usize, work: &(dyn Fn(usize) + Sync)) {
    pool.install(|| (0..count).into_par_iter().for_each(work));
}

/// `count` pieces of `len` numbers, which `fill(index, piece)` sets.
#[inline(never)]
pub fn collect(pool: &ThreadPool, count: usize, len: usize, fill: &(dyn Fn(usize, &mut [f64]) + Sync)) -> Vec<f64> {
    let mut values = vec![0.0; count * len];
    pool.install(|| values.par_chunks_mut(len).enumerate().for_each(|(index, piece)| fill(index, piece)));
    values
}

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
        let workspaces: Vec<_> = self.workspaces.iter_mut().map(Mutex::new).collect();
        for_each(&self.pool, threads, &|thread| {
            let mut workspace = workspaces[thread].lock().expect("each is taken once");
            while let Ok(start) =
                next.fetch_update(Relaxed, Relaxed, |start| (start < items.end).then(|| end_of(start)))
            {
                work(start..end_of(start), &mut workspace);
            }
        });
    }
}
