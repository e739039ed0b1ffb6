//! The parts that the elements of a mesh fall into when they are halved, and how those touch.
//!
//! A *corner* of a cell has a bit for each direction. The child in that corner has the same number.

use std::array;

use super::Grid;
use super::link::{Link, Orientation, face_node};

/// A *root*, which is an element of the mesh, or a part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Cell {
    pub root: u32,
    /// How often the root has been halved, and the cell's place among those parts.
    pub level: u8,
    pub(super) at: [u16; 3],
}

/// The cell of the same level behind a face, and its own face there.
pub(super) struct Neighbour {
    pub cell: Cell,
    pub face: usize,
    pub orientation: Orientation,
}

impl Cell {
    /// f32 still tells the nodes of such a cell apart.
    pub const MOST_LEVELS: usize = 12;

    pub fn of_root(root: usize) -> Self {
        Self { root: root as u32, level: 0, at: [0; 3] }
    }

    pub fn child(self, corner: usize) -> Self {
        Self { level: self.level + 1, at: array::from_fn(|d| 2 * self.at[d] + (corner >> d & 1) as u16), ..self }
    }

    pub fn parent(self) -> Option<Self> {
        Some(Self { level: self.level.checked_sub(1)?, at: self.at.map(|index| index / 2), ..self })
    }

    /// The corner of its parent that it lies in.
    pub fn corner(self) -> usize {
        (0..3).map(|d| usize::from(self.at[d] % 2) << d).sum()
    }

    /// Where it begins along Morton's curve through its root.
    pub(super) fn place(self) -> u64 {
        let spread = |index: u16| {
            let mut bits = u64::from(index) << (Self::MOST_LEVELS - usize::from(self.level));
            for (shift, mask) in [(16, 0xff00_00ff), (8, 0xf0_0f00_f00f), (4, 0x0c30_c30c_30c3), (2, 0x2492_4924_9249)]
            {
                bits = (bits | bits << shift) & mask;
            }
            bits
        };
        spread(self.at[0]) | spread(self.at[1]) << 1 | spread(self.at[2]) << 2
    }

    /// Its reference coordinates `xi` along a direction, as those of its root.
    pub(super) fn in_root(self, direction: usize, xi: &[f64]) -> Vec<f64> {
        let (count, index) = (f64::from(1 << self.level), f64::from(self.at[direction]));
        xi.iter().map(|xi| (xi + (2.0 * index + 1.0 - count)) / count).collect()
    }

    /// What lies behind a face in the mesh of the `roots`, or else the boundary's group.
    pub(super) fn behind(self, roots: &Grid, face: usize) -> Result<Neighbour, usize> {
        let (direction, count, mut at) = (face / 2, 1_usize << self.level, self.at);
        if usize::from(at[direction]) != face % 2 * (count - 1) {
            at[direction] = at[direction] + 2 * (face % 2) as u16 - 1;
            return Ok(Neighbour { cell: Self { at, ..self }, face: face ^ 1, orientation: Orientation::default() });
        }
        match roots.link(self.root as usize, face) {
            Link::Boundary(group) => Err(group),
            Link::Face { element, face: other, orientation } => {
                let number =
                    face_node(count, other, orientation.apply(count, on_face(count, face, at.map(usize::from))));
                let at = [number, number / count, number / (count * count)].map(|index| (index % count) as u16);
                Ok(Neighbour { cell: Self { root: element as u32, at, ..self }, face: other, orientation })
            }
            Link::Mortar => unreachable!("roots meet node to node"),
        }
    }

    /// The cells of its level that meet in one of its corners, each with its own corner there. It is the first of them.
    pub(super) fn around(self, roots: &Grid, corner: usize) -> Vec<(Self, usize)> {
        let (mut found, mut next) = (Vec::with_capacity(8), 0);
        found.push((self, corner));
        while let Some(&(cell, corner)) = found.get(next) {
            for face in (0..roots.dimension()).map(|d| 2 * d + (corner >> d & 1)) {
                let Ok(other) = cell.behind(roots, face) else { continue };
                let quarter = on_face(2, face, array::from_fn(|d| corner >> d & 1));
                let there = (other.cell, other.corner(quarter));
                found.extend((!found.contains(&there)).then_some(there));
            }
            next += 1;
        }
        found
    }
}

impl Neighbour {
    /// Its corner that lies behind this one of the face.
    pub fn corner(&self, on_face: usize) -> usize {
        face_node(2, self.face, self.orientation.apply(2, on_face))
    }
}

/// The number on a face of the point with these indices, in a cube of `n` a side.
fn on_face(n: usize, face: usize, [i, j, k]: [usize; 3]) -> usize {
    [j + n * k, i + n * k, i + n * j][face / 2]
}
