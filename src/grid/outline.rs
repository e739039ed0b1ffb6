//! The cells of a box that are kept as elements.

use crate::Result;

/// The group of the faces that dropped cells lay bare.
pub(crate) const RIM: &str = "rim";

/// Which cells to keep.
pub(crate) struct Keep<'a> {
    /// A cell is kept if this holds at one of its inner points.
    pub holds: &'a (dyn Fn([f64; 3]) -> Result<bool> + Sync),
    /// It is judged in blocks of this many cells per direction, so that a finer mesh can keep a coarser one's outline.
    pub split: usize,
}

/// The rising numbers of the kept cells, one for each element.
pub(super) struct Outline(Vec<u32>);

impl Outline {
    /// From whether each cell is kept.
    pub fn new(kept: impl Iterator<Item = bool>) -> Self {
        Self((0..).zip(kept).filter_map(|(cell, is_kept)| is_kept.then_some(cell)).collect())
    }

    pub fn elements(&self) -> usize {
        self.0.len()
    }

    pub fn cell(&self, element: usize) -> usize {
        self.0[element] as usize
    }

    pub fn element(&self, cell: usize) -> Option<usize> {
        self.0.binary_search(&(cell as u32)).ok()
    }
}
