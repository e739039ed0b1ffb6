//! Which nodes share a register, and which lines a kernel takes together.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;

use rayon::prelude::*;

use super::place::{AnyPlace, Pack, Place, Slots, StoredPlace};
use crate::cpu::registers::{Format, costs};
use crate::grid::{Grid, Partition};

/// The slots of a partition's nodes.
///
/// With many elements, `group` of them are interleaved, one per lane, and a kernel works on the same line of each. With
/// a few large ones `group` is 1, and the lanes take neighbouring lines. Spare lanes repeat the last element or line;
/// spare slots after the last of a few large elements keep a valid state that no line touches.
pub struct Layout {
    pub width: usize,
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
    pub outer: Vec<Vec<[StoredPlace; 2]>>,
    /// Per direction, the first node of each of an element's lines.
    starts: Vec<Vec<u32>>,
    /// Per node of an interleaved element.
    open: Vec<OpenFaces>,
    /// Per face, from a node to its neighbour in the element.
    steps: [isize; 6],
}

/// Parallel lines, one per lane.
#[derive(Clone, Copy)]
pub struct Bundle<P> {
    pub direction: usize,
    pub index: usize,
    first: P,
    stride: usize,
}

impl<P: Place> Bundle<P> {
    /// Node `j` of each line.
    #[inline(always)]
    pub fn node(&self, j: usize) -> P {
        self.first.offset(j * self.stride)
    }
}

/// A bundle whose nodes form packs, or one whose lanes must be gathered.
pub enum AnyBundle {
    Packed(Bundle<Pack>),
    Scattered(Bundle<Slots>),
}

impl AnyBundle {
    /// The slot of node `j` of one lane's line.
    pub fn slot(&self, j: usize, width: usize, lane: usize) -> usize {
        match self {
            Self::Packed(bundle) => bundle.node(j).slot(width, lane),
            Self::Scattered(bundle) => bundle.node(j).slot(width, lane),
        }
    }
}

/// The lines next to a bundle's, lane by lane.
#[derive(Clone, Copy)]
pub struct Beside {
    first: AnyPlace,
    stride: usize,
    outer: [AnyPlace; 2],
}

impl Beside {
    /// Point `j` of lines of `n` nodes: node `j − 1`, or for 0 and `n + 1` what lies beyond the ends.
    #[inline(always)]
    pub fn point(&self, j: usize, n: usize) -> AnyPlace {
        match self.first {
            _ if j == 0 || j > n => self.outer[j.min(1)],
            AnyPlace::Pack(first) => AnyPlace::Pack(first + ((j - 1) * self.stride) as u32),
            AnyPlace::Slots(first) => AnyPlace::Slots(first.offset((j - 1) * self.stride)),
            AnyPlace::Shifted(_) => unreachable!("only the ends of lines are shifted"),
        }
    }
}

/// Bundles and packs that cover the same whole elements.
pub struct Tile {
    pub bundles: Range<usize>,
    pub packs: Range<usize>,
    /// The tiles that share a face with this one, and itself.
    pub neighbours: Vec<usize>,
    /// The last ghost that it reads.
    pub last_ghost: Option<usize>,
    /// How many of its neighbours have yet to finish the phase before the last.
    pub waiting: AtomicUsize,
}

/// The faces `2 direction + side` of a pack's subcells that lie inside the element in some lane.
#[derive(Clone, Copy)]
pub struct OpenFaces {
    bits: u8,
    /// Of interleaved elements: the first bundle of the group, and per direction the node's line.
    first_bundle: usize,
    lines: [u32; 3],
}

impl OpenFaces {
    #[inline(always)]
    pub fn contains(self, face: usize) -> bool {
        self.bits >> face & 1 == 1
    }
}

impl Layout {
    pub fn new(grid: &Grid, partition: &Partition, format: Format, threads: usize) -> Self {
        let Format { width, gathers_lines, .. } = format;
        let (elements, element_nodes) = (partition.elements.len(), grid.element_nodes());
        let [interleaved, gathered] = costs(elements, threads, width);
        let group = if gathers_lines && gathered < interleaved && grid.dimension() > 1 { 1 } else { width };
        let node_packs = (elements.next_multiple_of(group) * element_nodes).div_ceil(width);
        let n = grid.sbp.len();
        let open = |node: usize| {
            let is_open = |face: &usize| node / grid.stride(face / 2) % n != face % 2 * (n - 1);
            let line = |d: usize| (node / grid.stride(d) / n * grid.stride(d) + node % grid.stride(d)) as u32;
            let bits = (0..2 * grid.dimension()).filter(is_open).map(|face| 1 << face).sum();
            OpenFaces { bits, first_bundle: 0, lines: std::array::from_fn(line) }
        };
        let mut layout = Self {
            width,
            group,
            dimension: grid.dimension(),
            n,
            element_nodes,
            face_nodes: grid.face_nodes(),
            elements,
            node_packs,
            packs: node_packs + partition.ghosts().div_ceil(width),
            outer: Vec::new(),
            open: if group == width { (0..element_nodes).map(open).collect() } else { Vec::new() },
            steps: std::array::from_fn(|face| grid.stride(face / 2) as isize * [-1, 1][face % 2]),
            starts: (0..grid.dimension())
                .map(|d| (0..grid.face_nodes()).map(|k| grid.line_start(d, k) as u32).collect())
                .collect(),
        };
        let outer = |direction: usize, index: usize, side: usize| {
            let slots = Slots::new(width, |lane| {
                let (element, k) = layout.line(index, lane);
                let face = (element.min(elements - 1) * layout.dimension + direction) * 2 + side;
                layout.slot(partition.outer[face * layout.face_nodes + k] as usize)
            });
            StoredPlace::new(slots, width)
        };
        let ends = |d: usize| (0..layout.bundles()).into_par_iter().map(|b| [outer(d, b, 0), outer(d, b, 1)]).collect();
        layout.outer = (0..layout.dimension).map(ends).collect();
        layout
    }

    pub fn bytes(&self) -> u64 {
        self.outer.iter().flatten().flatten().map(|end| end.bytes() as u64).sum()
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

    pub fn element_slot(&self, element: usize, node: usize) -> usize {
        (element / self.group * self.element_nodes + node) * self.group + element % self.group
    }

    /// The slot of a node, and those of the spare lanes that repeat it. Their waves count in the step too.
    pub fn slots_with_copies(&self, node: usize) -> Range<usize> {
        let is_last = node / self.element_nodes + 1 == self.elements;
        let copies = if is_last { self.padded_elements() - self.elements } else { 0 };
        self.slot(node)..self.slot(node) + 1 + copies
    }

    pub fn element_slots(&self, element: usize) -> impl Iterator<Item = usize> + use<> {
        (self.element_slot(element, 0)..).step_by(self.group).take(self.element_nodes)
    }

    /// The number of elements, with those that fill the spare lanes.
    pub fn padded_elements(&self) -> usize {
        self.elements.next_multiple_of(self.group)
    }

    /// The partition's node in a slot, unless the slot is spare.
    pub fn node(&self, slot: usize) -> Option<usize> {
        let row = slot / self.group;
        let element = row / self.element_nodes * self.group + slot % self.group;
        (element < self.elements).then_some(element * self.element_nodes + row % self.element_nodes)
    }

    /// The element that a slot belongs to; for a spare one, the last.
    pub fn element_of(&self, slot: usize) -> usize {
        self.node(slot).map_or(self.elements - 1, |node| node / self.element_nodes)
    }

    /// The partition's ghost in a slot, if it has one.
    pub fn ghost(&self, slot: usize) -> Option<usize> {
        slot.checked_sub(self.node_packs * self.width)
    }

    /// The slots after the last element that complete its pack.
    pub fn spare_slots(&self) -> Range<usize> {
        self.padded_elements() * self.element_nodes..self.node_packs * self.width
    }

    /// The number of bundles in each direction.
    pub fn bundles(&self) -> usize {
        (self.padded_elements() * self.face_nodes).div_ceil(self.width)
    }

    /// The element, and its line, that a lane of a bundle takes.
    #[inline(always)]
    pub fn line(&self, bundle: usize, lane: usize) -> (usize, usize) {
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
    pub fn bundle(&self, direction: usize, index: usize) -> AnyBundle {
        let (stride, starts) = (self.stride(direction), &self.starts[direction]);
        if self.is_interleaved() {
            let (group, k) = (index as u32 / self.face_nodes as u32, index as u32 % self.face_nodes as u32);
            let first = Pack(group as usize * self.element_nodes + starts[k as usize] as usize);
            return AnyBundle::Packed(Bundle { direction, index, first, stride });
        }
        self.gathered_bundle(direction, index)
    }

    #[inline(never)]
    fn gathered_bundle(&self, direction: usize, index: usize) -> AnyBundle {
        let (stride, starts) = (self.stride(direction), &self.starts[direction]);
        let first = Slots::new(self.width, |lane| {
            let (element, k) = self.line(index, lane);
            element * self.element_nodes + starts[k] as usize
        });
        match first.packed(self.width) {
            AnyPlace::Pack(pack) if stride.is_multiple_of(self.width) => {
                AnyBundle::Packed(Bundle { direction, index, first: Pack(pack as usize), stride: stride / self.width })
            }
            _ => AnyBundle::Scattered(Bundle { direction, index, first, stride }),
        }
    }

    /// For each other direction, the lines on either side of a bundle's. At an element's edge a line is its own neighbour.
    #[inline(always)]
    pub fn beside(&self, direction: usize, index: usize) -> [[Beside; 2]; 2] {
        let (stride, starts, ends) = (self.stride(direction), &self.starts[direction], &self.outer[direction]);
        let mut beside = [[Beside { first: AnyPlace::Pack(0), stride, outer: [AnyPlace::Pack(0); 2] }; 2]; 2];
        for (lines, step) in beside[..self.dimension - 1].iter_mut().zip([1, self.n]) {
            for (side, lines) in lines.iter_mut().enumerate() {
                let neighbour = |lane: usize| {
                    let (element, k) = self.line(index, lane);
                    let at_edge = k / step % self.n == side * (self.n - 1);
                    (element, if at_edge { k } else { k + 2 * side * step - step })
                };
                if self.is_interleaved() {
                    let (group, k) = (index / self.face_nodes, neighbour(0).1);
                    lines.first = AnyPlace::Pack((group * self.element_nodes) as u32 + starts[k]);
                    lines.outer = ends[group * self.face_nodes + k].each_ref().map(StoredPlace::place);
                    continue;
                }
                let slots = |slot: &dyn Fn((usize, usize)) -> usize| {
                    AnyPlace::Slots(Slots::new(self.width, |lane| slot(neighbour(lane))))
                };
                lines.first = slots(&|(element, k)| element * self.element_nodes + starts[k] as usize);
                lines.outer = [0, 1].map(|end| {
                    slots(&|(element, k)| {
                        let line = element * self.face_nodes + k;
                        ends[line / self.width][end].slot(self.width, line % self.width)
                    })
                });
            }
        }
        beside
    }

    /// The same for interleaved elements, without the ends: each line's first pack, and the stride.
    #[inline(always)]
    pub fn packs_beside(&self, direction: usize, index: usize) -> Option<([[usize; 2]; 2], usize)> {
        let (n, starts) = (self.n as u32, &self.starts[direction]);
        let (group, k) = (index as u32 / self.face_nodes as u32, index as u32 % self.face_nodes as u32);
        let first = |k: u32| group as usize * self.element_nodes + starts[k as usize] as usize;
        let pair = |at: u32, step: u32| [first(k - step * u32::from(at > 0)), first(k + step * u32::from(at + 1 < n))];
        let second = || if self.dimension > 2 { pair(k / n, n) } else { [0; 2] };
        self.is_interleaved().then(|| ([pair(k % n, 1), second()], self.stride(direction)))
    }

    #[inline(always)]
    pub fn outer(&self, bundle: &Bundle<impl Place>) -> &[StoredPlace; 2] {
        &self.outer[bundle.direction][bundle.index]
    }

    /// Whether a few states of a tile fit a second-level cache.
    #[inline(always)]
    pub fn stays_in_cache(&self) -> bool {
        self.is_interleaved() && self.element_nodes <= 256
    }

    /// Whether a sweep must ask for its states ahead of time: the processor does not foresee them, and no earlier sweep has left them in the cache.
    #[inline(always)]
    pub fn is_cold(&self, direction: usize) -> bool {
        if self.stays_in_cache() { direction == 0 } else { direction > 0 && self.element_nodes > 1024 }
    }

    /// The first pack, stride and index of the bundle to fetch while this one is computed.
    #[inline(always)]
    pub fn ahead(&self, bundle: &Bundle<impl Place>) -> Option<(usize, usize, usize)> {
        let first = bundle.first.pack()?;
        Some(match self.stays_in_cache() {
            true => (first + 2 * self.element_nodes, bundle.stride, bundle.index + self.face_nodes),
            false => (first + if bundle.direction == 0 { self.n } else { 1 }, bundle.stride, bundle.index + 1),
        })
    }

    #[inline(always)]
    pub fn open_faces(&self, pack: Pack) -> OpenFaces {
        if !self.is_interleaved() {
            return OpenFaces { bits: u8::MAX, first_bundle: 0, lines: [0; 3] };
        }
        let (group, node) = (pack.0 as u32 / self.element_nodes as u32, pack.0 as u32 % self.element_nodes as u32);
        OpenFaces { first_bundle: group as usize * self.face_nodes, ..self.open[node as usize] }
    }

    /// The neighbouring nodes across a face of a pack's subcells; beyond an element's face, the coincident ones.
    #[inline(always)]
    pub fn across(&self, pack: Pack, face: usize, open: OpenFaces) -> AnyPlace {
        match (self.is_interleaved(), open.contains(face)) {
            (false, _) => self.across_lanes(pack, face, true),
            (true, true) => self.inside(pack, face),
            (true, false) => self.outer[face / 2][open.first_bundle + open.lines[face / 2] as usize][face % 2].place(),
        }
    }

    /// The neighbouring nodes across an open face; in lanes where it is the element's, the node itself.
    #[inline(always)]
    pub fn inside(&self, pack: Pack, face: usize) -> AnyPlace {
        if !self.is_interleaved() {
            return self.across_lanes(pack, face, false);
        }
        AnyPlace::Pack(pack.0.wrapping_add_signed(self.steps[face]) as u32)
    }

    #[inline(never)]
    fn across_lanes(&self, pack: Pack, face: usize, leave: bool) -> AnyPlace {
        let (stride, n, width) = (self.stride(face / 2) as u32, self.n as u32, self.width as u32);
        let neighbour = |lane: usize| {
            let slot = pack.slot(self.width, lane).min(self.nodes() - 1);
            let row = slot as u32 / stride;
            if row % n != face as u32 % 2 * (n - 1) {
                return slot.wrapping_add_signed(self.steps[face]);
            }
            let line = row / n * stride + slot as u32 % stride;
            if leave {
                self.outer[face / 2][(line / width) as usize][face % 2].slot(self.width, (line % width) as usize)
            } else {
                slot
            }
        };
        AnyPlace::Slots(Slots::new(self.width, neighbour))
    }

    /// The smallest tiles, in the order of their slots.
    pub fn tiles(&self) -> Vec<Tile> {
        let count = if self.is_interleaved() { self.elements.div_ceil(self.group) } else { 1 };
        let (bundles, packs) = (self.bundles() / count, self.node_packs / count);
        let tile = |index: usize| {
            let range = |len: usize| index * len..(index + 1) * len;
            let ends = self.outer.iter().flat_map(|ends| &ends[range(bundles)]).flatten();
            let slots = || ends.clone().flat_map(|place| (0..self.width).map(|lane| place.slot(self.width, lane)));
            let others = slots().map(|slot| slot / self.width / packs).filter(|&other| other < count);
            let mut neighbours: Vec<usize> = others.chain([index]).collect();
            neighbours.sort_unstable();
            neighbours.dedup();
            neighbours.shrink_to_fit();
            let last_ghost = slots().filter_map(|slot| self.ghost(slot)).max();
            Tile { bundles: range(bundles), packs: range(packs), neighbours, last_ghost, waiting: AtomicUsize::new(0) }
        };
        let tiles: Vec<Tile> = (0..count).into_par_iter().map(tile).collect();
        // A tile counts down the waits of its neighbours, and waits for as many as it has.
        debug_assert!(
            (0..count).all(|own| tiles[own].neighbours.iter().all(|&other| tiles[other].neighbours.contains(&own)))
        );
        tiles
    }
}
