//! Meshes of tensor-product elements, with an operator's nodes in each.
//!
//! Node `(i, j, k)` of an element has the index `i + n j + n² k`. Face `2 d + side` is the low (0) or high (1) end of
//! direction `d`. The lines along a direction, and the nodes of its two faces, are numbered by the other two indices,
//! the lower direction fastest.

mod boundary;
mod calculus;
mod cell;
mod cuboid;
mod file;
mod fit;
mod forest;
mod link;
mod locate;
mod metrics;
mod mortar;
mod outline;
mod partition;
mod revolution;
mod split;
mod stiffness;
mod subcells;
#[cfg(test)]
mod tests;
mod unstructured;

use glam::DVec3;
use rayon::prelude::*;

use crate::noise::noise;
use crate::sbp::Sbp;
use crate::text;
use boundary::Part;
pub(crate) use boundary::{BoundaryNode, inward_weights};
pub(crate) use cell::Cell;
use cuboid::Cuboid;
pub(crate) use cuboid::Warp;
pub(crate) use forest::{Forest, Splits};
use link::Link;
pub(crate) use locate::{Locator, Weights, extent, invert, positions, surroundings, terms, tolerance, weights};
pub(crate) use metrics::Metrics;
pub(crate) use mortar::{Coupling, Mortar};
pub(crate) use outline::{Keep, RIM};
pub(crate) use partition::Partition;
use revolution::Revolution;
pub(crate) use revolution::{AXIS, Symmetry};
pub(crate) use stiffness::Stiffness;
pub(crate) use subcells::GridSubcells;
use unstructured::Unstructured;
pub(crate) use unstructured::{REST, Reading};

pub(crate) const MAX_ELEMENTS: f64 = u32::MAX as f64;
pub(crate) const MAX_NODES: f64 = 1e12;

/// A mesh and its operator. Every process holds the whole grid, so nodal data is computed on demand.
#[derive(Debug)]
pub(crate) struct Grid {
    pub sbp: Sbp,
    dimension: usize,
    boundary_names: Vec<String>,
    bounding_box: [[f64; 3]; 2],
    shape: Shape,
    parts: Vec<Part>,
    revolution: Option<Revolution>,
}

#[derive(Debug)]
enum Shape {
    Cuboid(Cuboid),
    Unstructured(Unstructured),
    Refined(Forest),
}

/// What lies on the other side of a node on an element's face.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Across {
    /// The coincident node.
    Node { element: usize, node: usize },
    /// An index into [`Grid::boundary_names`].
    Boundary(usize),
    /// Nodes of another level, which a [`Mortar`] couples it to.
    Mortar,
}

impl Grid {
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn elements(&self) -> usize {
        match &self.shape {
            Shape::Cuboid(cuboid) => cuboid.elements(),
            Shape::Unstructured(mesh) => mesh.elements(),
            Shape::Refined(forest) => forest.leaves.len(),
        }
    }

    pub fn element_nodes(&self) -> usize {
        self.stride(self.dimension)
    }

    pub fn face_nodes(&self) -> usize {
        self.stride(self.dimension - 1)
    }

    /// The lowest and the highest coordinates of all nodes.
    pub fn bounding_box(&self) -> [[f64; 3]; 2] {
        self.bounding_box
    }

    /// The mean distance between nodes, if the mesh has this volume and is as fine as it may be.
    pub fn spacing(&self, volume: f64) -> f64 {
        let nodes = self.roots().elements() * self.element_nodes();
        let extents = (0..self.dimension).map(|d| self.bounding_box[1][d] - self.bounding_box[0][d]);
        let volume = if self.symmetry().is_some() { extents.product() } else { volume };
        (volume / nodes as f64).powf(1.0 / self.dimension as f64) / self.finest_split()
    }

    /// The groups of faces that need a boundary condition.
    pub fn boundary_names(&self) -> &[String] {
        &self.boundary_names
    }

    /// The step in the node index along `direction`.
    pub fn stride(&self, direction: usize) -> usize {
        self.sbp.len().pow(direction as u32)
    }

    /// The first node of line `k` along `direction`.
    pub fn line_start(&self, direction: usize, k: usize) -> usize {
        self.face_node(2 * direction, k)
    }

    /// The element's node that is node `k` of `face`.
    pub fn face_node(&self, face: usize, k: usize) -> usize {
        link::face_node(self.sbp.len(), face, k)
    }

    /// An element's widths if all elements are boxes along the axes, and have no symmetry; 1 in unused directions.
    pub fn widths(&self, element: usize) -> Option<[f64; 3]> {
        match &self.shape {
            _ if self.revolution.is_some() => None,
            Shape::Cuboid(cuboid) => cuboid.widths(element),
            Shape::Unstructured(_) => None,
            Shape::Refined(forest) => forest.roots.widths_of(forest.leaves[element]),
        }
    }

    /// The same for a cell of these roots.
    fn widths_of(&self, cell: Cell) -> Option<[f64; 3]> {
        let mut widths = self.widths(cell.root as usize)?;
        widths[..self.dimension].iter_mut().for_each(|width| *width /= f64::from(1 << cell.level));
        Some(widths)
    }

    /// Whether they are. The kernels then need no metrics but those widths.
    pub fn is_cartesian(&self) -> bool {
        self.widths(0).is_some()
    }

    /// The widths of every element if the mesh is an unwarped box.
    pub fn uniform_widths(&self) -> Option<[f64; 3]> {
        self.widths(0).filter(|_| matches!(&self.shape, Shape::Cuboid(cuboid) if !cuboid.is_warped()))
    }

    /// The same if those fill it, so that a position tells its element.
    pub fn lattice_widths(&self) -> Option<[f64; 3]> {
        self.uniform_widths().filter(|_| matches!(&self.shape, Shape::Cuboid(cuboid) if cuboid.is_whole()))
    }

    /// The positions of an element's nodes; 0 in unused directions.
    pub fn coordinates(&self, element: usize) -> Vec<[f64; 3]> {
        let (origin, offsets) = self.positions(element, &self.sbp.nodes);
        offsets.into_iter().map(|offset| (origin + offset).to_array()).collect()
    }

    /// The same for any cell of its forest.
    pub fn coordinates_in(&self, cell: Cell) -> Vec<[f64; 3]> {
        let (origin, offsets) = self.roots().positions_in(cell, &self.sbp.nodes);
        offsets.into_iter().map(|offset| (origin + offset).to_array()).collect()
    }

    /// The image of the reference element's centre.
    pub fn centre(&self, element: usize) -> [f64; 3] {
        let (origin, offsets) = self.positions(element, &[0.0]);
        (origin + offsets[0]).to_array()
    }

    /// Per axis, the sum of these elements' coordinates with random weights: a hash that rounding hardly changes.
    pub fn fingerprint(&self, elements: &[usize]) -> [f64; 3] {
        let weighted = |&element: &usize| {
            let nodes = self.coordinates(element).into_iter().zip(element as u64 * self.element_nodes() as u64..);
            nodes.map(|(x, node)| DVec3::from(x) * noise(node)).sum()
        };
        elements.par_iter().map(weighted).collect::<Vec<DVec3>>().into_iter().sum::<DVec3>().into()
    }

    /// Names an element in a message: "element (3, 0)" in a box, "element 17" by its tag in a file.
    pub fn element_label(&self, element: usize) -> String {
        match &self.shape {
            Shape::Cuboid(cuboid) => cuboid.label(element),
            Shape::Unstructured(mesh) => mesh.label(element),
            Shape::Refined(forest) => forest.label(element),
        }
    }

    /// A position for a message, such as "x = 0.5, y = 5000002.5", to seven digits of the mesh's size.
    pub fn position(&self, x: [f64; 3]) -> String {
        let named = ["x", "y", "z"].iter().enumerate().take(self.dimension);
        named.map(|(d, name)| format!("{name} = {}", self.coordinate(d, x[d]))).collect::<Vec<_>>().join(", ")
    }

    /// Names the mesh's extent in a message, as in "x from 0 to 1, y from 0 to 2".
    pub fn describe_extent(&self) -> String {
        let span = |(d, name): (usize, &&str)| {
            let [low, high] = self.bounding_box.map(|corner| self.coordinate(d, corner[d]));
            format!("{name} from {low} to {high}")
        };
        ["x", "y", "z"].iter().enumerate().take(self.dimension).map(span).collect::<Vec<_>>().join(", ")
    }

    /// One coordinate of a position in a message.
    pub fn coordinate(&self, axis: usize, x: f64) -> String {
        text::number(x, 5e-8 * (self.bounding_box[1][axis] - self.bounding_box[0][axis]))
    }

    pub fn across(&self, element: usize, face: usize, k: usize) -> Across {
        match self.link(element, face) {
            Link::Boundary(group) => Across::Boundary(group),
            Link::Mortar => Across::Mortar,
            Link::Face { element, face, orientation } => {
                Across::Node { element, node: self.face_node(face, orientation.apply(self.sbp.len(), k)) }
            }
        }
    }

    fn link(&self, element: usize, face: usize) -> Link {
        let plain = match &self.shape {
            Shape::Cuboid(cuboid) => cuboid.link(element, face),
            Shape::Unstructured(mesh) => mesh.link(element, face),
            Shape::Refined(forest) => forest.link(element, face),
        };
        self.revolution.as_ref().map_or(plain, |own| own.link(element, face, plain))
    }

    /// The image of the tensor product of the reference points `xi`, as an origin and the offsets from it.
    fn positions(&self, element: usize, xi: &[f64]) -> (DVec3, Vec<DVec3>) {
        match &self.shape {
            Shape::Cuboid(cuboid) => (DVec3::ZERO, cuboid.positions(element, [xi; 3])),
            Shape::Unstructured(mesh) => mesh.positions(element, [xi; 3]),
            Shape::Refined(forest) => forest.roots.positions_in(forest.leaves[element], xi),
        }
    }
}

/// A position for a message, to about six digits.
fn place(position: DVec3, dimension: usize) -> String {
    let scale = position.abs().max_element();
    let shown = |&x: &f64| if x.abs() < 1e-9 * scale { "0".to_owned() } else { format!("{:?}", x as f32) };
    format!("({})", position.to_array()[..dimension].iter().map(shown).collect::<Vec<_>>().join(", "))
}
