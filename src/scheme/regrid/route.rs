//! The way of the solution from the elements of one grid of a forest to those of another.

use std::ops::Range;

use crate::Result;
use crate::scheme::Problem;
use crate::world::Message;

/// That of a cell which is an element of either grid. Without moves, each source is its target.
///
/// All cells on the way have a *place*: first the sources, then the targets, then any between them.
pub(crate) struct Route {
    /// The old elements and the new. Some may be another rank's.
    pub sources: Range<usize>,
    pub targets: Range<usize>,
    pub places: usize,
    /// The level of the lowest lake around it.
    pub sea: Option<f64>,
    /// Each comes after those that it needs.
    pub moves: Vec<Move>,
}

/// From a cell to its children, or back.
pub(crate) struct Move {
    pub splits: bool,
    /// The parent's.
    pub level: u8,
    /// Their places.
    pub parent: usize,
    pub children: Vec<usize>,
    /// The source and the target.
    pub sides: [Side; 2],
}

/// A cell's nodes, or the [lattice](super::lattice) of its children's.
pub(crate) struct Side {
    pub masses: Vec<f64>,
    /// Per node, the background's state, and then the scalars' initial fractions; or nothing. Water has its initial level for a depth.
    pub background: Vec<f64>,
}

impl Route {
    /// That of elements which stay as they are.
    pub fn straight(sources: Range<usize>, targets: Range<usize>) -> Self {
        Self { places: sources.len(), sources, targets, sea: None, moves: Vec::new() }
    }

    /// This rank's targets on the `new` grid, each as its number among that rank's elements, and its place.
    pub fn own_targets(&self, new: &Problem) -> impl Iterator<Item = (usize, usize)> + use<> {
        let (own, first) = (new.run_of(new.world.rank()), self.targets.start);
        let first_place = if self.moves.is_empty() { 0 } else { self.sources.len() };
        overlap(&self.targets, &own).map(move |element| (element - own.start, first_place + element - first))
    }
}

impl Problem {
    /// A rank's elements of a forest.
    pub fn run_of(&self, rank: usize) -> Range<usize> {
        self.shares[rank][0]..self.shares[rank][0] + self.shares[rank].len()
    }

    /// Whether a state has a background, from which only its deviation moves.
    pub fn moves_deviation(&self) -> bool {
        self.method.additions.atmosphere || self.names().conserved.len() < self.variables()
    }
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end).max(a.start.max(b.start))
}

/// The runs of other ranks' old elements that this rank's new ones lie in or cover, each with its bytes. An element has this many `bytes`, and
/// `read` gives those of a run of this rank's, counted from its first. Collective.
pub(crate) fn fetch(
    [old, new]: [&Problem; 2],
    bytes: usize,
    mut read: impl FnMut(Range<usize>) -> Result<Vec<u8>>,
) -> Result<Vec<(Range<usize>, Vec<u8>)>> {
    let (world, held) = (&old.world, old.run_of(old.world.rank()));
    let needed = |rank: usize| {
        let sources = |element: usize| old.forest().covering(new.forest().leaves[element]);
        sources(new.run_of(rank).start).start..sources(new.run_of(rank).end - 1).end
    };
    let runs = |peer: usize| [overlap(&held, &needed(peer)), overlap(&old.run_of(peer), &needed(world.rank()))];
    let peers = (0..world.size()).filter(|&peer| peer != world.rank() && runs(peer).iter().any(|run| !run.is_empty()));
    let message = |peer: usize| {
        let [sent, received] = runs(peer);
        let send = if sent.is_empty() { Vec::new() } else { read(sent.start - held.start..sent.end - held.start)? };
        Ok(Message { peer, send, receive: vec![0; received.len() * bytes] })
    };
    let mut messages: Vec<Message> = world.agree(peers.map(message).collect())?;
    world.exchange(&mut messages, || {});
    let received = messages.into_iter().filter(|own| !own.receive.is_empty());
    Ok(received.map(|own| (runs(own.peer)[1].clone(), own.receive)).collect())
}
