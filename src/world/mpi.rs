//! The transport through an MPI library.

use std::io::{self, Write};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};
use std::{fmt, panic};

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use mpi::{Count, Threading, request};

use super::{Launch, Message, Transport};
use crate::{Error, Result};

/// How long a rank with an error waits for the others. They may be waiting for its halos, which will never come.
const PATIENCE: Duration = Duration::from_secs(60);

/// MPI, from its start until this is dropped.
pub(super) struct Mpi {
    universe: Universe,
    places: [(usize, usize); 2],
    /// The only thread that may call the library.
    thread: ThreadId,
}

impl Mpi {
    pub fn start(launch: Launch) -> Result<Self> {
        let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
            return Err(Error::input("MPI starts only once in a process; clone the first options instead"));
        };
        let world = universe.world();
        let place = |ranks: &SimpleCommunicator| (ranks.rank() as usize, ranks.size() as usize);
        let places = [place(&world), place(&world.split_shared(world.rank()))];
        if world.size() == 1 {
            launch.refuse_company(
                "MPI sees no others: the launcher does not match the library that subflux was built with",
            )?;
        }
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            report(panic);
            abort();
        }));
        Ok(Self { universe, places, thread: thread::current().id() })
    }

    fn world(&self) -> SimpleCommunicator {
        assert_eq!(thread::current().id(), self.thread, "under MPI, a simulation stays on the thread that started MPI");
        self.universe.world()
    }
}

/// Ends all ranks with the exit code of a failed run.
fn abort() {
    if !mpi::environment::is_finalized() {
        SimpleCommunicator::world().abort(1);
    }
}

impl Transport for Mpi {
    fn places(&self) -> [(usize, usize); 2] {
        self.places
    }

    fn max(&self, values: &[i64]) -> Vec<i64> {
        let mut largest = values.to_vec();
        self.world().all_reduce_into(values, &mut largest[..], SystemOperation::max());
        largest
    }

    fn gather_all(&self, values: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; values.len() * self.places[0].1];
        self.world().all_gather_into(values, &mut all[..]);
        all
    }

    fn gather(&self, bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
        const TOO_MUCH: &str = "pictures, slices and the blocks of a checkpoint stay below 2 GiB";
        let world = self.world();
        let (root, count) = (world.process_at_rank(0), Count::try_from(bytes.len()).expect(TOO_MUCH));
        // An empty vector of bytes has the address 1, which to Open MPI means MPI_IN_PLACE.
        let spare = [0];
        let bytes = if bytes.is_empty() { &spare[..0] } else { bytes };
        if world.rank() > 0 {
            root.gather_into(&count);
            root.gather_varcount_into(bytes);
            return None;
        }
        let mut counts: Vec<Count> = vec![0; self.places[0].1];
        root.gather_into_root(&count, &mut counts[..]);
        let mut total: Count = 0;
        let start = |&count: &Count| {
            total = total.checked_add(count).expect(TOO_MUCH);
            total - count
        };
        let starts: Vec<Count> = counts.iter().map(start).collect();
        let mut all = vec![0_u8; total.max(1) as usize];
        root.gather_varcount_into_root(bytes, &mut PartitionMut::new(&mut all[..], &counts[..], &starts[..]));
        Some(
            starts
                .iter()
                .zip(&counts)
                .map(|(&start, &count)| all[start as usize..][..count as usize].to_vec())
                .collect(),
        )
    }

    fn broadcast(&self, from: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        let world = self.world();
        let (root, mut length) = (world.process_at_rank(from as Count), bytes.len() as u64);
        root.broadcast_into(&mut length);
        bytes.resize(length as usize, 0);
        root.broadcast_into(&mut bytes[..]);
        bytes
    }

    fn first_failure(&self, error: Option<&Error>) -> Option<usize> {
        let (world, started) = (self.world(), Instant::now());
        let (own, mut first) = (if error.is_some() { world.rank() } else { Count::MAX }, Count::MAX);
        request::scope(|scope| {
            let mut request = world.immediate_all_reduce_into(scope, &own, &mut first, SystemOperation::min());
            let Some(error) = error else { return request.wait_without_status() };
            while let Err(pending) = request.test() {
                if started.elapsed() > PATIENCE {
                    let _ = writeln!(io::stderr(), "error: on rank {own}: {error}");
                    abort();
                }
                thread::sleep(Duration::from_millis(1));
                request = pending;
            }
        });
        (first < Count::MAX).then_some(first as usize)
    }

    fn exchange(&self, messages: &mut [Message], meanwhile: Box<dyn FnOnce() + '_>) {
        let world = self.world();
        request::scope(|scope| {
            let mut requests = Vec::with_capacity(2 * messages.len());
            for Message { peer, send, receive } in messages {
                let peer = world.process_at_rank(*peer as Count);
                requests.push(peer.immediate_receive_into(scope, &mut receive[..]));
                requests.push(peer.immediate_send(scope, &send[..]));
            }
            meanwhile();
            requests.into_iter().for_each(|request| request.wait_without_status());
        });
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mpi").field("places", &self.places).finish_non_exhaustive()
    }
}
