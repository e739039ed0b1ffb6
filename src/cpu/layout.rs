//! Which nodes share a register, and which lines a kernel takes together.

use std::ops::Range;

use rayon::prelude::*;

use super::field::{MOST_LANES, Place};
use crate::grid::{Grid, Partition};

/// The slots of a partition's nodes.
///
/// With many elements, `group` of them are interleaved, one per lane, and a kernel works on the same line of each. With
/// a few large ones `group` is 1, and the lanes take neighbouring lines. Spare lanes repeat the last element or line.
pub struct Layout {
    width: usize,
    group: usize,
    pub dimension: usize,
    /// Nodes per line.
    pub n: usize,
    pub element_nodes: usize,
    face_nodes: usize,
    elements: usize,
    /// The packs of nodes; those of ghosts follow.
    pub node_packs: usize,
    pub packs: usize,
    /// Per direction and bundle, the nodes beyond both ends.
    outer: Vec<Vec<[Place; 2]>>,
}

/// Parallel lines, one per lane.
#[derive(Clone, Copy)]
pub struct Bundle {
    pub direction: usize,
    pub index: usize,
    first: Place,
    /// From node to node, in packs or slots as `first` is.
    stride: u32,
}

impl Bundle {
    /// Node `j` of each line.
    #[inline(always)]
    pub fn node(&self, j: usize) -> Place {
        let offset = j as u32 * self.stride;
        match self.first {
            Place::Pack(pack) => Place::Pack(pack + offset),
            Place::Slots(mut slots) => {
                (0..MOST_LANES).for_each(|lane| slots[lane] += offset);
                Place::Slots(slots)
            }
        }
    }
}

/// Bundles and packs that cover the same whole elements.
#[derive(Clone)]
pub struct Tile {
    pub bundles: Range<usize>,
    pub packs: Range<usize>,
}

/// What lies across one face of the subcells of a pack.
pub struct Across {
    /// The neighbouring node, or beyond an element's face the coincident one.
    pub node: Place,
    /// The neighbouring node, or at an element's face the node itself; `None` if that is so in every lane.
    pub inner: Option<Place>,
}

impl Layout {
    pub fn new(grid: &Grid, partition: &Partition, width: usize, threads: usize) -> Self {
        let (elements, element_nodes) = (partition.elements.len(), grid.element_nodes());
        // Gathering lanes from one element costs about half as much again, but leaves no lane or thread idle.
        let interleaved = 2 * elements.div_ceil(width).div_ceil(threads) * width * threads <= 3 * elements;
        let group = if interleaved || grid.dimension() == 1 { width } else { 1 };
        let node_packs = (elements.next_multiple_of(group) * element_nodes).div_ceil(width);
        let mut layout = Self {
            width,
            group,
            dimension: grid.dimension(),
            n: grid.sbp.len(),
            element_nodes,
            face_nodes: grid.face_nodes(),
            elements,
            node_packs,
            packs: node_packs + partition.ghosts().div_ceil(width),
            outer: Vec::new(),
        };
        let outer = |direction: usize, index: usize, side: usize| {
            Place::new(width, |lane| {
                let (element, k) = layout.line(index, lane);
                let face = (element.min(elements - 1) * layout.dimension + direction) * 2 + side;
                layout.slot(partition.outer[face * layout.face_nodes + k] as usize)
            })
        };
        let ends = |d: usize| (0..layout.bundles()).into_par_iter().map(|b| [outer(d, b, 0), outer(d, b, 1)]).collect();
        layout.outer = (0..layout.dimension).map(ends).collect();
        layout
    }

    pub fn bytes(&self) -> u64 {
        self.outer.iter().map(|ends| size_of_val(ends.as_slice()) as u64).sum()
    }

    /// Whether each lane has an element of its own.
    #[inline(always)]
    pub fn is_interleaved(&self) -> bool {
        self.group == self.width
    }

    pub fn nodes(&self) -> usize {
        self.elements * self.element_nodes
    }

    /// The slot of one of the partition's nodes or ghosts.
    pub fn slot(&self, node: usize) -> usize {
        match node.checked_sub(self.nodes()) {
            Some(ghost) => self.node_packs * self.width + ghost,
            None => self.element_slot(node / self.element_nodes, node % self.element_nodes),
        }
    }

    fn element_slot(&self, element: usize, node: usize) -> usize {
        (element / self.group * self.element_nodes + node) * self.group + element % self.group
    }

    pub fn element_slots(&self, element: usize) -> impl Iterator<Item = usize> + use<> {
        (self.element_slot(element, 0)..).step_by(self.group).take(self.element_nodes)
    }

    /// The number of elements, with those that fill the spare lanes.
    pub fn padded_elements(&self) -> usize {
        self.elements.next_multiple_of(self.group)
    }

    /// The element and its node that a slot holds or repeats.
    #[inline(always)]
    pub fn element_and_node(&self, slot: usize) -> (usize, usize) {
        let row = slot / self.group;
        ((row / self.element_nodes * self.group + slot % self.group).min(self.elements - 1), row % self.element_nodes)
    }

    /// The partition's node that a slot holds or repeats.
    pub fn node(&self, slot: usize) -> usize {
        let (element, node) = self.element_and_node(slot);
        element * self.element_nodes + node
    }

    /// The number of bundles in each direction.
    pub fn bundles(&self) -> usize {
        (self.padded_elements() * self.face_nodes).div_ceil(self.width)
    }

    /// The element, and its line, that a lane of a bundle takes.
    #[inline(always)]
    fn line(&self, bundle: usize, lane: usize) -> (usize, usize) {
        if self.is_interleaved() {
            return (bundle / self.face_nodes * self.width + lane, bundle % self.face_nodes);
        }
        let line = (bundle * self.width + lane).min(self.elements * self.face_nodes - 1);
        (line / self.face_nodes, line % self.face_nodes)
    }

    /// A lane's line within its element, unless the lane is spare.
    pub fn own_line(&self, bundle: usize, lane: usize) -> Option<usize> {
        let (element, k) = self.line(bundle, lane);
        let repeated = !self.is_interleaved() && bundle * self.width + lane >= self.elements * self.face_nodes;
        (element < self.elements && !repeated).then_some(k)
    }

    /// The distance between an element's nodes along a direction.
    #[inline(always)]
    fn stride(&self, direction: usize) -> usize {
        [1, self.n, self.n * self.n][direction]
    }

    #[inline(always)]
    pub fn bundle(&self, direction: usize, index: usize) -> Bundle {
        let stride = self.stride(direction);
        let start = |k: usize| k / stride * stride * self.n + k % stride;
        if self.is_interleaved() {
            let first = index / self.face_nodes * self.element_nodes + start(index % self.face_nodes);
            return Bundle { direction, index, first: Place::Pack(first as u32), stride: stride as u32 };
        }
        let mut slots = [0; MOST_LANES];
        for lane in 0..self.width {
            let (element, k) = self.line(index, lane);
            slots[lane] = (element * self.element_nodes + start(k)) as u32;
        }
        match Place::new(self.width, |lane| slots[lane] as usize) {
            first @ Place::Pack(_) if stride.is_multiple_of(self.width) => {
                Bundle { direction, index, first, stride: (stride / self.width) as u32 }
            }
            _ => Bundle { direction, index, first: Place::Slots(slots), stride: stride as u32 },
        }
    }

    #[inline(always)]
    pub fn outer(&self, bundle: &Bundle) -> &[Place; 2] {
        &self.outer[bundle.direction][bundle.index]
    }

    /// The nodes of a pack.
    #[inline(always)]
    pub fn place(&self, pack: usize) -> Place {
        match self.is_interleaved() || (pack + 1) * self.width <= self.nodes() {
            true => Place::Pack(pack as u32),
            false => Place::new(self.width, |lane| (pack * self.width + lane).min(self.nodes() - 1)),
        }
    }

    /// Calls `visit` with each face `2 direction + side` of a pack's subcells.
    #[inline(always)]
    pub fn for_faces(&self, pack: usize, mut visit: impl FnMut(usize, Across)) {
        let (n, pack32) = (self.n as u32, pack as u32);
        // Pack and bundle numbers continue through the groups as node and line numbers do through an element.
        let (mut above, mut below) = (pack32, 0);
        for direction in 0..self.dimension {
            let stride = self.stride(direction) as u32;
            let j = above % n;
            above /= n;
            for side in 0..2 {
                let across = if !self.is_interleaved() {
                    self.across_lanes(pack, direction, side)
                } else if j == [0, n - 1][side] {
                    Across { node: self.outer[direction][(above * stride + below) as usize][side], inner: None }
                } else {
                    let node = Place::Pack(if side == 0 { pack32 - stride } else { pack32 + stride });
                    Across { node, inner: Some(node) }
                };
                visit(2 * direction + side, across);
            }
            below += j * stride;
        }
    }

    #[inline(never)]
    fn across_lanes(&self, pack: usize, direction: usize, side: usize) -> Across {
        let (place, stride) = (self.place(pack), self.stride(direction));
        let (mut nodes, mut inner) = ([0; MOST_LANES], [0; MOST_LANES]);
        for lane in 0..self.width {
            let slot = place.slot(self.width, lane);
            let row = slot / stride;
            (nodes[lane], inner[lane]) = if row % self.n == [0, self.n - 1][side] {
                let line = row / self.n * stride + slot % stride;
                (self.outer[direction][line / self.width][side].slot(self.width, line % self.width), slot)
            } else {
                let neighbour = if side == 0 { slot - stride } else { slot + stride };
                (neighbour, neighbour)
            };
        }
        let place = |slots: [usize; MOST_LANES]| Place::new(self.width, |lane| slots[lane]);
        Across { node: place(nodes), inner: Some(place(inner)) }
    }

    /// The smallest tiles.
    pub fn tiles(&self) -> Vec<Tile> {
        if !self.is_interleaved() {
            return vec![Tile { bundles: 0..self.bundles(), packs: 0..self.node_packs }];
        }
        let range = |group: usize, len: usize| group * len..(group + 1) * len;
        let tile =
            |group: usize| Tile { bundles: range(group, self.face_nodes), packs: range(group, self.element_nodes) };
        (0..self.elements.div_ceil(self.group)).map(tile).collect()
    }

    /// Whether a tile reads a ghost from number `ghost` on.
    pub fn reads_ghosts(&self, tile: &Tile, ghost: usize) -> bool {
        let mut ends = self.outer.iter().flat_map(|ends| &ends[tile.bundles.clone()]).flatten();
        ends.any(|place| (0..self.width).any(|lane| place.slot(self.width, lane) >= self.slot(self.nodes() + ghost)))
    }
}
