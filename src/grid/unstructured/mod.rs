//! Conforming meshes of curved quadrilaterals or hexahedra, from what a file lists.

mod cells;
mod faces;
mod groups;
mod hanging;
mod periodic;
mod sweep;

use glam::DVec3;
use rayon::prelude::*;

use super::file::{Listing, Result};
use super::link::{Link, face_node};
use super::{Across, Grid, MAX_ELEMENTS, MAX_NODES, Shape, Warp};
use crate::sbp::Sbp;
use cells::Cells;
use faces::Faces;

/// The name of the group of all boundary faces that the file leaves without one.
pub(crate) const REST: &str = "*";

/// What a case makes of a mesh file.
pub(crate) struct Reading {
    /// The pairs of groups to join.
    pub periodic: Vec<[String; 2]>,
    /// Whether boundary faces may be in no group.
    pub has_rest: bool,
    /// Into how many elements per direction each of the file's is split.
    pub split: usize,
    pub warp: Option<Warp>,
}

impl Default for Reading {
    fn default() -> Self {
        Self { periodic: Vec::new(), has_rest: false, split: 1, warp: None }
    }
}

/// Each of the file's cells has `split` elements per direction, numbered like the nodes of an element.
pub(super) struct Unstructured {
    cells: Cells,
    /// By cell and face.
    links: Vec<Link>,
    split: usize,
    warp: Option<Warp>,
}

impl std::fmt::Debug for Unstructured {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Unstructured")
            .field("cells", &self.cells.len())
            .field("split", &self.split)
            .finish_non_exhaustive()
    }
}

impl Grid {
    pub(super) fn unstructured(sbp: Sbp, listing: Listing, reading: Reading) -> Result<Self> {
        let (mut cells, node_index) = Cells::new(&listing)?;
        let dimension = cells.dimension;
        let elements = cells.len() as f64 * (reading.split as f64).powi(dimension as i32);
        let nodes = elements * (sbp.len() as f64).powi(dimension as i32);
        if elements > MAX_ELEMENTS {
            return Err(format!("split, the mesh has {elements:.2e} elements; the limit is {MAX_ELEMENTS:.2e}"));
        }
        if nodes > MAX_NODES {
            return Err(format!("with this operator the mesh has {nodes:.2e} nodes; the limit is {MAX_NODES:.0e}"));
        }
        // Each thread of the survey holds about 16 numbers per node of an element.
        let surveyed = cells.len().min(rayon::current_num_threads()) as f64 * nodes / elements;
        crate::memory::check(128.0 * surveyed, 1)
            .map_err(|need| format!("with this operator, checking the elements takes {need}"))?;

        if reading.split > 1 {
            crate::memory::check(8.0 * nodes, 1).map_err(|need| format!("split, one number per node takes {need}"))?;
        }

        let mut faces = Faces::join(&cells)?;
        periodic::join(&mut faces, &listing, &node_index)?;
        hanging::refuse(&faces)?;
        let claims = groups::claims(&faces, &listing, &node_index);
        periodic::join_groups(&mut faces, &listing, &claims, &reading.periodic)?;
        let boundary_names = groups::assign(&mut faces, claims, reading.has_rest, listing.grouping_advice)?;
        let Faces { links, ties, .. } = faces;
        periodic::snap(&mut cells.points, &ties);

        let (links, is_warped) = (links.into_iter().flatten().collect(), reading.warp.is_some());
        let shape = Shape::Unstructured(Unstructured { cells, links, split: reading.split, warp: reading.warp });
        let mut grid = Self {
            sbp,
            dimension,
            boundary_names,
            bounding_box: [[0.0; 3]; 2],
            shape,
            parts: Vec::new(),
            revolution: None,
        };
        grid.bounding_box = grid.survey().map_err(|flaw| {
            if is_warped { return format!("{flaw}; the warp must be finite, and must not fold or mirror the mesh"); }
            format!(
                "{flaw}: it is not convex, or is too curved for its size or for the operator. Refine the mesh there, or \
                 let Gmsh untangle it (`Mesh.HighOrderOptimize = 2;`)"
            )
        })?;
        if is_warped { grid.check_periods().map(|()| grid) } else { Ok(grid) }
    }

    /// Refuses a warp after which two joined faces are no longer translations of each other.
    fn check_periods(&self) -> Result<()> {
        let [low, high] = self.bounding_box.map(DVec3::from);
        let is_torn = |&(element, face): &(usize, usize)| {
            let Link::Face { element: other, .. } = self.link(element, face) else { return false };
            let (own, others) = (super::positions(self, element), super::positions(self, other));
            let gap = |k: usize| match self.across(element, face, k) {
                Across::Node { node, .. } => others[node] - own[self.face_node(face, k)],
                _ => DVec3::ZERO,
            };
            (1..self.face_nodes()).any(|k| gap(k).distance(gap(0)) > super::tolerance([low, high]))
        };
        let faces = (0..self.elements())
            .into_par_iter()
            .flat_map(|element| (0..self.dimension * 2).into_par_iter().map(move |face| (element, face)));
        faces.find_first(is_torn).map_or(Ok(()), |(element, _)| {
            Err(format!(
                "the warp is not periodic: it bends a face of {} otherwise than its partner",
                self.element_label(element)
            ))
        })
    }
}

impl Unstructured {
    fn per_cell(&self) -> usize {
        self.split.pow(self.cells.dimension as u32)
    }

    pub fn elements(&self) -> usize {
        self.cells.len() * self.per_cell()
    }

    pub fn label(&self, element: usize) -> String {
        let label = self.cells.label(element / self.per_cell());
        if self.split == 1 { label } else { format!("part {} of {label}", element % self.per_cell()) }
    }

    pub fn link(&self, element: usize, face: usize) -> Link {
        let (n, part, stride) = (self.split, element % self.per_cell(), self.split.pow(face as u32 / 2));
        if part / stride % n != face % 2 * (n - 1) {
            let element = if face % 2 == 1 { element + stride } else { element - stride };
            return Link::Face { element, face: face ^ 1, orientation: Default::default() };
        }
        match self.links[element / self.per_cell() * 2 * self.cells.dimension + face] {
            Link::Face { element: cell, face, orientation } => {
                let on_face = orientation.apply(n, part % stride + part / (stride * n) * stride);
                Link::Face { element: cell * self.per_cell() + face_node(n, face, on_face), face, orientation }
            }
            boundary => boundary,
        }
    }

    pub fn positions(&self, element: usize, xi: [&[f64]; 3]) -> (DVec3, Vec<DVec3>) {
        let (n, part) = (self.split, element % self.per_cell());
        let within = |d: usize| {
            let index = part / n.pow(d as u32) % n;
            xi[d].iter().map(|xi| (xi + (2 * index + 1) as f64 - n as f64) / n as f64).collect()
        };
        let points = [0, 1, 2].map(|d| if n == 1 { xi[d].to_vec() } else { within(d) });
        let (origin, mut offsets) =
            self.cells.positions(element / self.per_cell(), points.each_ref().map(Vec::as_slice));
        let Some(warp) = &self.warp else { return (origin, offsets) };
        offsets.iter_mut().for_each(|point| *point = warp((origin + *point).into()).into());
        (DVec3::ZERO, offsets)
    }
}
