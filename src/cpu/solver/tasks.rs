//! A pass as the pieces of work that threads take.

use std::ops::Range;

use crate::cpu::storage::Tile;
use crate::scheme::{Access, Over, Pass};

/// One kernel: a pass over all packs, or over all bundles of one direction.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pub pass: Pass,
    pub over: Over,
    pub direction: usize,
    pub access: Access,
}

impl Task {
    pub fn on(pass: Pass, direction: usize) -> Self {
        Self { pass, over: pass.over(), direction, access: pass.access() }
    }

    /// The kernels of some passes, in order.
    pub fn all(passes: &[Pass], dimension: usize) -> Vec<Self> {
        let tasks = |&pass: &Pass| {
            let directions = match pass.over() {
                Over::Lines => 0..dimension,
                Over::LastLines => dimension - 1..dimension,
                Over::Nodes | Over::ListedFaces | Over::Mortars => 0..1,
            };
            directions.map(move |direction| Self::on(pass, direction))
        };
        passes.iter().flat_map(tasks).collect()
    }

    pub fn items(&self, tile: &Tile) -> Range<usize> {
        if self.over == Over::Nodes { tile.packs.clone() } else { tile.bundles.clone() }
    }

    pub fn name(&self) -> &'static str {
        if self.pass == Pass::Sweep { ["sweep_x", "sweep_y", "sweep_z"][self.direction] } else { self.pass.name() }
    }
}
