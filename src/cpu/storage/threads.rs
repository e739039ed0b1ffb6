//! Work on a pool of threads.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::ThreadPool;
use rayon::prelude::*;

/// Calls `work` with each number below `count`.
pub fn for_each(pool: &ThreadPool, count: usize, work: &(dyn Fn(usize) + Sync)) {
    pool.install(|| (0..count).into_par_iter().for_each(work));
}

/// `count` pieces of `len` numbers, which `fill(index, piece)` sets.
pub fn collect(pool: &ThreadPool, count: usize, len: usize, fill: &(dyn Fn(usize, &mut [f64]) + Sync)) -> Vec<f64> {
    let mut values = vec![0.0; count * len];
    pool.install(|| values.par_chunks_mut(len).enumerate().for_each(|(index, piece)| fill(index, piece)));
    values
}

/// What a thread does with a piece of the items.
pub type Work<'a, W> = &'a (dyn Fn(Range<usize>, &mut W) + Sync);

/// Calls `work` on pieces that together cover `items`, each thread with one of the `workers`. Pieces shrink towards the end, so
/// that the threads stream through long runs of memory and still finish together.
pub fn share<W: Send>(pool: &ThreadPool, workers: &mut [W], items: Range<usize>, work: Work<W>) {
    let (threads, next) = (workers.len(), AtomicUsize::new(items.start));
    if threads == 1 || items.len() <= 1 {
        return work(items, &mut workers[0]);
    }
    let end_of = |start: usize| start + (items.end - start).div_ceil(4 * threads);
    let workers: Vec<_> = workers.iter_mut().map(Mutex::new).collect();
    for_each(pool, threads, &|thread| {
        let mut worker = workers[thread].lock().expect("each is taken once");
        while let Ok(start) = next.fetch_update(Relaxed, Relaxed, |start| (start < items.end).then(|| end_of(start))) {
            work(start..end_of(start), &mut worker);
        }
    });
}
