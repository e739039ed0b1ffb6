//! The processes that share a run. Every method that communicates is collective: all ranks call it, in one order.

mod launch;
#[cfg(feature = "mpi")]
mod mpi;

use std::fmt::Debug;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::Pod;

use crate::{Error, ErrorKind, Result};
pub(crate) use launch::Launch;

/// This process's place among the ranks of a run. The default is a run in this process alone.
#[derive(Clone, Debug, Default)]
pub(crate) struct World {
    transport: Option<Arc<dyn Transport>>,
    halo_bytes: Arc<AtomicU64>,
}

/// What goes to one other rank in an exchange, and room for what comes back.
#[derive(Clone, Debug)]
pub(crate) struct Message {
    pub peer: usize,
    pub send: Vec<u8>,
    pub receive: Vec<u8>,
}

/// What moves data between the ranks.
trait Transport: Debug + Send + Sync {
    /// This process's rank and the number of ranks, in the world and on this host.
    fn places(&self) -> [(usize, usize); 2];
    fn max(&self, values: &[i64]) -> Vec<i64>;
    /// All ranks' values, one rank after another.
    fn gather_all(&self, values: &[f64]) -> Vec<f64>;
    fn gather(&self, bytes: &[u8]) -> Option<Vec<Vec<u8>>>;
    /// The bytes of the rank `from`.
    fn broadcast(&self, from: usize, bytes: Vec<u8>) -> Vec<u8>;
    /// The lowest rank that has an error. A rank that has one does not wait for the others for ever.
    fn first_failure(&self, error: Option<&Error>) -> Option<usize>;
    fn exchange(&self, messages: &mut [Message], meanwhile: Box<dyn FnOnce() + '_>);
}

impl World {
    /// The ranks that a launcher has started together with this process, if any.
    pub fn join() -> Result<Self> {
        let Some(launch) = Launch::detect() else { return Ok(Self::default()) };
        #[cfg(feature = "mpi")]
        let transport = Some(Arc::new(mpi::Mpi::start(launch)?) as Arc<dyn Transport>);
        #[cfg(not(feature = "mpi"))]
        let transport =
            launch.refuse_company("subflux was built without MPI; build it with --features mpi").map(|()| None)?;
        Ok(Self { transport, ..Self::default() })
    }

    pub fn rank(&self) -> usize {
        self.transport.as_ref().map_or(0, |transport| transport.places()[0].0)
    }

    pub fn size(&self) -> usize {
        self.transport.as_ref().map_or(1, |transport| transport.places()[0].1)
    }

    /// This process's index among the ranks on its host, and their number.
    pub fn place_on_host(&self) -> (usize, usize) {
        self.transport.as_ref().map_or((0, 1), |transport| transport.places()[1])
    }

    /// Every rank's `values`, by rank, on rank 0; `None` on the others.
    pub fn gather<T: Pod>(&self, values: Vec<T>) -> Option<Vec<Vec<T>>> {
        let Some(transport) = &self.transport else { return Some(vec![values]) };
        let typed = |bytes: Vec<u8>| bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect();
        Some(transport.gather(bytemuck::cast_slice(&values))?.into_iter().map(typed).collect())
    }

    /// Replaces each value by its largest over the ranks. A NaN is the largest of all.
    pub fn max(&self, values: &mut [f64]) {
        let Some(transport) = &self.transport else { return };
        // MPI's maximum of a NaN may differ between ranks. These integers are in the order of their floats.
        let order = |bits: i64| if bits < 0 { bits ^ i64::MAX } else { bits };
        let keys: Vec<_> =
            values.iter().map(|x| if x.is_nan() { i64::MAX } else { order(x.to_bits() as i64) }).collect();
        values.iter_mut().zip(transport.max(&keys)).for_each(|(value, key)| *value = f64::from_bits(order(key) as u64));
    }

    /// Replaces each value by its sum over the ranks, the same to the bit on all of them.
    pub fn sum(&self, values: &mut [f64]) {
        let Some(transport) = &self.transport else { return };
        let (all, count) = (transport.gather_all(values), values.len());
        values.iter_mut().enumerate().for_each(|(k, value)| *value = all[k..].iter().step_by(count).sum());
    }

    /// The error of the lowest rank that has one, on every rank; else each rank's own value.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let Some(transport) = &self.transport else { return result };
        let Some(rank) = transport.first_failure(result.as_ref().err()) else { return result };
        let encode =
            |error: Error| [&[u8::from(error.kind() == ErrorKind::Input)], error.to_string().as_bytes()].concat();
        let bytes = transport.broadcast(rank, result.err().map(encode).unwrap_or_default());
        let place = if rank > 0 { format!("on rank {rank}: ") } else { String::new() };
        let message = place + &String::from_utf8_lossy(&bytes[1..]);
        Err(if bytes[0] == 1 { Error::input(message) } else { Error::run(message) })
    }

    /// Runs `task` on rank 0, which alone gets its value. All ranks get its error.
    pub fn on_root<T>(&self, task: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        self.agree((self.rank() == 0).then(task).transpose())
    }

    /// Swaps each message with its peer, and runs `meanwhile` while they travel. Only the peers take part.
    pub fn exchange(&self, messages: &mut [Message], meanwhile: impl FnOnce()) {
        let Some(transport) = &self.transport else { return meanwhile() };
        self.halo_bytes.fetch_add(messages.iter().map(|message| message.send.len() as u64).sum(), Relaxed);
        transport.exchange(messages, Box::new(meanwhile));
    }

    /// The bytes that this rank has sent in exchanges.
    pub fn halo_bytes(&self) -> u64 {
        self.halo_bytes.load(Relaxed)
    }
}
