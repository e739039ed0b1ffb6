//! A partition's mortars, one in each lane.

use std::sync::Arc;

use super::field::Field;
use super::layout::Layout;
use super::place::{Pack, Slots};
use crate::cpu::registers::Format;
use crate::grid::{Coupling, Partition};
use crate::scheme::{MortarNode, Problem};

/// A *bunch* is a register's worth of mortars whose coarse faces have one direction. Spare lanes repeat the last.
pub struct Mortars {
    coupling: Option<Arc<Coupling>>,
    /// By bunch.
    pub directions: Vec<usize>,
    /// By bunch and then by node: the node itself and its ghost, and its [numbers](MortarNode).
    places: Vec<[Slots; 2]>,
    pub numbers: Field,
}

impl Mortars {
    pub fn new(format: Format, problem: &Problem, partition: &Partition, layout: &Layout) -> Self {
        let coupling = problem.coupling().cloned();
        let (nodes, direction) = (coupling.as_ref().map_or(0, |own| own.nodes()), |mortar: usize| {
            partition.mortars[mortar].sides[0].face / 2
        });
        let mut all: Vec<usize> = (0..partition.mortars.len()).collect();
        all.sort_by_key(|&mortar| direction(mortar));
        let bunches: Vec<&[usize]> =
            all.chunk_by(|&a, &b| direction(a) == direction(b)).flat_map(|alike| alike.chunks(format.width)).collect();
        let joined = |pack: usize, lane: usize| {
            let bunch = bunches[pack / nodes];
            bunch[lane.min(bunch.len() - 1)] * nodes + pack % nodes
        };
        let (first_ghost, numbers) = (layout.nodes() + partition.boundary.len(), MortarNode::all(problem, partition));
        let places = |pack: usize| {
            [
                Slots::new(format.width, |lane| layout.slot(partition.joined[joined(pack, lane)] as usize)),
                Slots::new(format.width, |lane| layout.slot(first_ghost + joined(pack, lane))),
            ]
        };
        let packs = bunches.len() * nodes;
        Self {
            directions: bunches.iter().map(|bunch| direction(bunch[0])).collect(),
            places: (0..packs).map(places).collect(),
            numbers: Field::from_fn(format, packs, MortarNode::NUMBERS, |pack, lane, k| numbers[joined(pack, lane)][k]),
            coupling,
        }
    }

    #[inline(always)]
    pub fn coupling(&self) -> &Coupling {
        self.coupling.as_ref().expect("only a forest has mortars")
    }

    /// For each node of a bunch: its pack of `numbers` and of the listed fluxes, which begin with these; its place; and its ghost's.
    #[inline(always)]
    pub fn nodes(&self, bunch: usize) -> impl Iterator<Item = (Pack, Slots, Slots)> {
        let count = self.coupling().nodes();
        (bunch * count..)
            .zip(&self.places[bunch * count..][..count])
            .map(|(pack, &[node, ghost])| (Pack(pack), node, ghost))
    }

    /// The places of all ghosts, by pack.
    pub fn ghosts(&self) -> impl ExactSizeIterator<Item = Slots> {
        self.places.iter().map(|&[_, ghost]| ghost)
    }

    pub fn bytes(&self) -> u64 {
        self.numbers.bytes() + size_of_val(&self.places[..]) as u64
    }
}
