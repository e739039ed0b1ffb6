//! Conforming meshes of curved quadrilaterals or hexahedra, from what a file lists.

mod cells;
mod faces;
mod groups;
mod hanging;
mod periodic;
mod sweep;

use glam::DVec3;

use super::file::{Listing, Result};
use super::link::Link;
use super::{Grid, MAX_NODES, Shape};
use crate::sbp::Sbp;
use cells::Cells;
use faces::Faces;

#[derive(Debug)]
pub(super) struct Unstructured {
    cells: Cells,
    /// By element and face.
    links: Vec<Link>,
}

impl Grid {
    pub(super) fn unstructured(sbp: Sbp, listing: Listing) -> Result<Self> {
        let (mut cells, node_index) = Cells::new(&listing)?;
        let dimension = cells.dimension;
        let nodes = cells.len() as f64 * (sbp.len() as f64).powi(dimension as i32);
        if nodes > MAX_NODES {
            return Err(format!("with this operator the mesh has {nodes:.2e} nodes; the limit is {MAX_NODES:.0e}"));
        }
        // Each thread of the survey holds about 16 numbers per node of an element.
        let surveyed = cells.len().min(rayon::current_num_threads()) as f64 * nodes / cells.len() as f64;
        crate::memory::check(128.0 * surveyed, 1)
            .map_err(|need| format!("with this operator, checking the elements takes {need}"))?;

        let mut faces = Faces::join(&cells)?;
        periodic::join(&mut faces, &listing, &node_index)?;
        hanging::refuse(&faces)?;
        let boundary_names = groups::assign(&mut faces, &listing, &node_index)?;
        let Faces { links, ties, .. } = faces;
        periodic::snap(&mut cells.points, &ties);

        let shape = Shape::Unstructured(Unstructured { cells, links: links.into_iter().flatten().collect() });
        let mut grid = Self { sbp, dimension, boundary_names, bounding_box: [[0.0; 3]; 2], shape };
        grid.bounding_box = grid.survey().map_err(|flaw| {
            format!(
                "{flaw}: it is not convex, or is too curved for its size or for the operator. Refine the mesh there, or \
                 let Gmsh untangle it (`Mesh.HighOrderOptimize = 2;`)"
            )
        })?;
        Ok(grid)
    }
}

impl Unstructured {
    pub fn elements(&self) -> usize {
        self.cells.len()
    }

    pub fn label(&self, element: usize) -> String {
        self.cells.label(element)
    }

    pub fn link(&self, element: usize, face: usize) -> Link {
        self.links[element * 2 * self.cells.dimension + face]
    }

    pub fn positions(&self, element: usize, xi: &[f64]) -> (DVec3, Vec<DVec3>) {
        self.cells.positions(element, xi)
    }
}
