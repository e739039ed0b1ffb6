//! The sizes and offsets that the host and the shaders share: see `shaders/storage.wgsl`.

use crate::Precision;
use crate::grid::{Partition, inward_weights};
use crate::scheme::{Problem, Sums};

/// Invocations per workgroup: of sweeps, and of kernels over nodes.
pub const LINE_WORKGROUP: usize = 64;
pub const WORKGROUP: usize = 128;
/// The nodes that an invocation adds up.
pub const NODES_PER_SUM: usize = 8;
/// The largest workgroup under wgpu's default limits.
const LARGEST_WORKGROUP: usize = 256;
/// The most nodes that an invocation updates in a sweep. Longer lines are cut, so that a few large blocks still fill a
/// GPU.
const LONGEST_SEGMENT: usize = 32;

/// The layout of every partition of a rank; each has room for the largest.
#[derive(Clone, Debug)]
pub struct Layout {
    pub precision: Precision,
    pub variables: usize,
    pub dimension: usize,
    pub element_nodes: usize,
    pub face_nodes: usize,
    pub segments: usize,
    /// How many elements are interleaved, and the most such groups in a partition.
    pub group: usize,
    pub groups: usize,
    /// Whether a workgroup of `limit` holds a whole group.
    pub whole_elements: bool,
    /// The invocations that share an element in a reduction.
    pub team: usize,
    pub partitions: usize,
    /// The most ghosts of a partition.
    pub ghosts: usize,
    /// The nodes that an open boundary takes its state from.
    pub inward_nodes: usize,
    /// The states of a boundary node that has them given; 0 if none has.
    pub given_stages: usize,
    pub curved: bool,
    /// How many states per slot `scratch` holds.
    pub scratch_states: usize,
    /// The first plane of each kind in `scalars`, and the number of planes. The indicator's α is plane 0 and its sums
    /// 1.
    pub roughness: usize,
    pub quantities: usize,
    pub limits: usize,
    pub scalar_planes: usize,
    /// How many vectors of four the integrals and the minima take.
    pub sum_vectors: [usize; 2],
}

impl Layout {
    /// The layout for `partitions` of up to `elements` elements and `ghosts` ghosts.
    pub fn new(problem: &Problem, precision: Precision, partitions: usize, elements: usize, ghosts: usize) -> Self {
        let (grid, method, system) = (&problem.grid, &problem.method, problem.equations.description());
        let (bounds, element_nodes, sums) = (method.bounds(true), grid.element_nodes(), Sums::new(system));
        let fitting = LARGEST_WORKGROUP / element_nodes;
        let whole_elements = bounds.is_some() && fitting >= 4;
        let group = if whole_elements {
            1 << fitting.ilog2()
        } else {
            // As wide as leaves no more than an eighth of the lanes idle.
            [16, 8, 4, 2].into_iter().find(|group| 8 * elements.next_multiple_of(*group) <= 9 * elements).unwrap_or(1)
        };
        let quantities = 2 + usize::from(bounds.is_some_and(|bounds| bounds.gate.is_some()));
        let limits =
            quantities + if bounds.is_some_and(|bounds| bounds.is_local()) { system.bounded.len() + 1 } else { 0 };
        let limit_planes = if whole_elements { 1 } else { 2 + 2 * system.bounded.len() };
        Self {
            precision,
            variables: problem.variables(),
            dimension: grid.dimension(),
            element_nodes,
            face_nodes: grid.face_nodes(),
            segments: grid.sbp.len().div_ceil(LONGEST_SEGMENT),
            group,
            groups: elements.div_ceil(group),
            whole_elements,
            team: element_nodes.div_ceil(16).next_power_of_two().min(WORKGROUP),
            partitions,
            ghosts,
            inward_nodes: inward_weights(grid.dimension()).count(),
            given_stages: if problem.conditions.iter().any(|condition| condition.program().is_some()) {
                problem.given_stages()
            } else {
                0
            },
            curved: grid.widths().is_none(),
            scratch_states: if bounds.is_some() { 2 * grid.dimension() } else { method.is_low_storage().into() },
            roughness: 2,
            quantities,
            limits,
            scalar_planes: limits + bounds.map_or(0, |_| limit_planes),
            sum_vectors: [sums.integrals.len().div_ceil(4), sums.minima.len().div_ceil(4).max(1)],
        }
    }

    pub fn node_slots(&self) -> usize {
        self.groups * self.group * self.element_nodes
    }

    /// The length of a plane. It keeps vectors aligned, and is no power of two, at which the planes would compete for
    /// the same cache sets.
    pub fn slots(&self) -> usize {
        (self.node_slots() + self.ghosts).next_multiple_of(32) | 32
    }

    pub fn slot(&self, element: usize, node: usize) -> usize {
        (element / self.group * self.element_nodes + node) * self.group + element % self.group
    }

    /// The slot of one of a partition's nodes or ghosts.
    pub fn slot_of(&self, partition: &Partition, node: usize) -> usize {
        match node.checked_sub(partition.nodes()) {
            Some(ghost) => self.node_slots() + ghost,
            None => self.slot(node / self.element_nodes, node % self.element_nodes),
        }
    }

    /// The length of `vectors` in a buffer of `slots` states; an array cannot be empty.
    pub fn vectors(&self, slots: usize) -> usize {
        (self.variables / 4 * slots).max(1)
    }

    /// Where component k of a slot lies in a state buffer, in numbers.
    pub fn position(&self, slot: usize, k: usize) -> usize {
        match k < self.variables / 4 * 4 {
            true => 4 * (k / 4 * self.slots() + slot) + k % 4,
            false => 4 * self.vectors(self.slots()) + k % 4 * self.slots() + slot,
        }
    }

    /// The numbers in a state buffer, with the indicator's quantity.
    pub fn state_numbers(&self) -> usize {
        4 * self.vectors(self.slots()) + (self.variables % 4 + 1) * self.slots()
    }

    pub fn scratch_slots(&self) -> usize {
        self.scratch_states * self.slots()
    }

    pub fn scratch_numbers(&self) -> usize {
        4 * self.vectors(self.scratch_slots()) + self.variables % 4 * self.scratch_slots() + 4
    }

    /// Where the boundary's normals start in `geometry`, and where its given states do.
    pub fn normals(&self) -> usize {
        if self.curved { (1 + 2 * self.dimension * self.dimension) * self.slots() } else { 0 }
    }

    pub fn given_states(&self) -> usize {
        self.normals() + 3 * self.ghosts
    }

    /// Where the links of the ghosts, of the sent nodes and of the open boundaries start.
    pub fn ghost_links(&self) -> usize {
        self.groups * self.group * 2 * self.dimension * self.face_nodes
    }

    pub fn send_links(&self) -> usize {
        self.ghost_links() + 2 * self.ghosts
    }

    pub fn inward_links(&self) -> usize {
        self.send_links() + 2 * self.ghosts
    }

    /// The size of the largest buffer of a partition.
    pub fn largest_buffer(&self) -> usize {
        let numbers = [
            self.state_numbers(),
            self.scratch_numbers(),
            self.scalar_planes * self.slots(),
            self.given_states() + self.given_stages * self.variables * self.ghosts,
        ];
        numbers.into_iter().fold(4 * (self.inward_links() + self.inward_nodes * self.ghosts), |most, numbers| {
            most.max(numbers * self.precision.bytes())
        })
    }

    pub fn node_workgroup(&self) -> usize {
        if self.whole_elements { self.group * self.element_nodes } else { WORKGROUP }
    }

    /// The workgroups that give each element of `groups` groups its team.
    pub fn team_workgroups(&self, groups: usize) -> usize {
        (groups * self.group * self.team).div_ceil(WORKGROUP)
    }

    pub fn sum_workgroups(&self) -> usize {
        self.node_slots().div_ceil(WORKGROUP * NODES_PER_SUM)
    }

    /// Where the halos start in the mail, after the workgroups' partial results.
    pub fn halos(&self) -> usize {
        let sums = 4 * (self.sum_vectors[0] + self.sum_vectors[1]) * self.sum_workgroups();
        self.partitions * sums.max(self.team_workgroups(self.groups))
    }
}
