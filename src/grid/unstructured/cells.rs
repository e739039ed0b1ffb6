//! The elements of highest dimension, and the polynomial map of each.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use crate::grid::file::{Element, Figure, Listing, Result};
use crate::grid::link::face_node;
use crate::grid::metrics::jacobian;
use crate::sbp::{Sbp, equispaced, lagrange};

/// The index into [`Cells::points`] of each node tag.
pub(super) type NodeIndex = HashMap<u64, u32>;

/// No point: a gap in the lattice of a serendipity element, or the third and fourth corner of an edge.
pub(super) const NONE: u32 = u32::MAX;

/// How far a 2D mesh may be from a plane z = const, relative to its size.
const FLATNESS: f64 = 1e-8;

/// Right-handed elements of one order.
#[derive(Debug)]
pub(super) struct Cells {
    pub dimension: usize,
    /// The points per direction of an element's lattice: its order plus one.
    pub n: usize,
    pub points: Vec<DVec3>,
    /// The file's tag of each element.
    tags: Vec<u64>,
    /// For each element, `n^d` indices into `points`, evenly spaced in the reference element.
    lattices: Vec<u32>,
}

impl Cells {
    pub fn new(listing: &Listing) -> Result<(Self, NodeIndex)> {
        let elements = select(listing)?;
        let mut node_index = NodeIndex::with_capacity(listing.nodes.len());
        for (&(tag, point), index) in listing.nodes.iter().zip(0..) {
            if node_index.insert(tag, index).is_some() {
                return Err(format!("node {tag} is defined twice"));
            }
            if !point.is_finite() {
                return Err(format!("node {tag} has a coordinate that is not finite"));
            }
        }
        let kind = elements[0].kind;
        let mut cells = Self {
            dimension: kind.figure.dimension(),
            n: usize::from(kind.order) + 1,
            points: listing.nodes.iter().map(|&(_, point)| point).collect(),
            tags: Vec::new(),
            lattices: Vec::new(),
        };
        let (order, size) = (kind.lattice_order(), cells.lattice_size());
        let mut seen = HashSet::new();
        for Element { tag, nodes, .. } in elements {
            let nodes = &listing.connectivity[nodes.clone()];
            let mut sorted = nodes.to_vec();
            sorted.sort_unstable();
            if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
                let node = pair[0];
                return Err(format!("element {tag} uses node {node} twice: a collapsed element has a zero Jacobian"));
            }
            // Format 2.2 repeats an element for each physical group that it is in.
            if !seen.insert(sorted) {
                continue;
            }
            let first = cells.lattices.len();
            cells.lattices.resize(first + size, NONE);
            for (node, place) in nodes.iter().zip(&order) {
                let missing = || format!("element {tag} uses node {node}, which the file does not define");
                cells.lattices[first + place] = *node_index.get(node).ok_or_else(missing)?;
            }
            cells.tags.push(*tag);
        }
        if cells.dimension == 2 {
            cells.flatten()?;
        }
        cells.make_right_handed()?;
        Ok((cells, node_index))
    }

    pub fn len(&self) -> usize {
        self.tags.len()
    }

    pub fn label(&self, element: usize) -> String {
        format!("element {}", self.tags[element])
    }

    fn lattice_size(&self) -> usize {
        self.n.pow(self.dimension as u32)
    }

    fn lattice(&self, element: usize) -> &[u32] {
        &self.lattices[element * self.lattice_size()..][..self.lattice_size()]
    }

    /// The lattice of a face, in the order of its face nodes.
    pub fn face_points(&self, element: usize, face: usize) -> Vec<u32> {
        let lattice = self.lattice(element);
        (0..lattice.len() / self.n).map(|k| lattice[face_node(self.n, face, k)]).collect()
    }

    /// The corners of a face, in the order of its face nodes.
    pub fn corners(&self, element: usize, face: usize) -> [u32; 4] {
        let (lattice, n) = (self.lattice(element), self.n);
        [0, n - 1, n * (n - 1), n * n - 1]
            .map(|k| if k < lattice.len() / n { lattice[face_node(n, face, k)] } else { NONE })
    }

    /// The image of the tensor product of each direction's reference points `xi`, as an origin and the offsets from it.
    ///
    /// A face's image depends only on that face's points, so neighbours agree on it whatever the operator's degree.
    pub fn positions(&self, element: usize, xi: [&[f64]; 3]) -> (DVec3, Vec<DVec3>) {
        let (lattice, spots) = (self.lattice(element), equispaced(self.n));
        let origin = self.points[lattice[0] as usize];
        let offset = |place: usize| self.points[lattice[place] as usize] - origin;
        let mut values: Vec<DVec3> = (0..lattice.len())
            .map(|place| if lattice[place] == NONE { self.blend_edges(place, offset) } else { offset(place) })
            .collect();
        for (direction, xi) in xi[..self.dimension].iter().enumerate() {
            let bases: Vec<Vec<f64>> = xi.iter().map(|&xi| lagrange(&spots, xi)).collect();
            let stride = xi.len().pow(direction as u32);
            let mut next = Vec::with_capacity(values.len() / self.n * xi.len());
            for slab in values.chunks_exact(stride * self.n) {
                for basis in &bases {
                    let along = |line: usize| slab[line..].iter().step_by(stride).zip(basis).map(|(x, b)| x * b);
                    next.extend((0..stride).map(|line| along(line).sum::<DVec3>()));
                }
            }
            values = next;
        }
        (origin, values)
    }

    /// A serendipity element's map at a `place` of the lattice: the transfinite interpolation of its edges.
    fn blend_edges(&self, place: usize, offset: impl Fn(usize) -> DVec3) -> DVec3 {
        let (n, last) = (self.n, self.n - 1);
        let own = [place % n, place / n % n, place / (n * n)];
        // Interpolates linearly between the ends of every direction but `kept`.
        let blend = |kept: Option<usize>| {
            let term = |corner: usize| {
                let (mut weight, mut source) = (1.0, 0);
                for d in (0..self.dimension).rev() {
                    let (high, fraction) = (corner >> d & 1, own[d] as f64 / last as f64);
                    let (index, factor) =
                        if kept == Some(d) { (own[d], 0.5) } else { (high * last, [1.0 - fraction, fraction][high]) };
                    source = source * n + index;
                    weight *= factor;
                }
                weight * offset(source)
            };
            (0..1 << self.dimension).map(term).sum::<DVec3>()
        };
        let straight = blend(None);
        straight + (0..self.dimension).map(|d| blend(Some(d)) - straight).sum::<DVec3>()
    }

    /// Moves a mesh from its plane z = const to z = 0.
    fn flatten(&mut self) -> Result<()> {
        let used = || self.lattices.iter().enumerate().filter(|&(_, &point)| point != NONE);
        let first = self.points[self.lattices[0] as usize];
        let away = |point: u32| (self.points[point as usize] - first).abs();
        let size = used().map(|(_, &point)| away(point).max_element()).fold(0.0, f64::max);
        if let Some((place, &point)) = used().find(|&(_, &point)| away(point).z > FLATNESS * size) {
            return Err(format!(
                "a mesh of quadrilaterals must lie in a plane z = const, but {} has a node at z = {:?} and {} one at \
                 z = {:?}. For a 3D mesh, run `gmsh -3` and put the volumes into a Physical Volume",
                self.label(0),
                first.z,
                self.label(place / self.lattice_size()),
                self.points[point as usize].z
            ));
        }
        self.points.iter_mut().for_each(|point| point.z = 0.0);
        Ok(())
    }

    /// Mirrors the numbering of each element that has a negative volume.
    fn make_right_handed(&mut self) -> Result<()> {
        let sbp = Sbp::dgsem(self.n - 1).map_err(|error| error.to_string())?;
        let (n, size) = (self.n, self.lattice_size());
        for element in 0..self.len() {
            let mut masses = jacobian(&sbp, self.dimension, self.positions(element, [&sbp.nodes; 3]).1);
            sbp.apply_weights(self.dimension, &mut masses);
            if masses.iter().sum::<f64>() < 0.0 {
                self.lattices[element * size..][..size].chunks_exact_mut(n).for_each(<[u32]>::reverse);
            }
        }
        Ok(())
    }
}

/// The elements of the highest dimension: at least one, all quadrilaterals or all hexahedra, all of one kind.
fn select(listing: &Listing) -> Result<Vec<&Element>> {
    let dimension = listing.elements.iter().map(|element| element.kind.figure.dimension()).max().unwrap_or(0);
    if dimension < 2 {
        return Err("there are no quadrilaterals or hexahedra. Run `gmsh -2` or `gmsh -3`, and put the domain into a \
                    Physical Surface or Physical Volume: Gmsh saves only physical groups if there are any"
            .into());
    }
    let elements: Vec<_> =
        listing.elements.iter().filter(|element| element.kind.figure.dimension() == dimension).collect();
    let is_foreign = |element: &&&Element| !matches!(element.kind.figure, Figure::Quadrilateral | Figure::Hexahedron);
    if let Some(Element { tag, kind, .. }) = elements.iter().find(is_foreign) {
        let advice = if dimension == 2 {
            "Recombine the mesh in Gmsh with `Mesh.RecombineAll = 1;`, and add `Mesh.SubdivisionAlgorithm = 1;` if \
             triangles remain"
        } else {
            "In Gmsh, extrude a recombined surface with `Layers{n}; Recombine;`, use a Transfinite Volume with \
             recombined surfaces, or split every element with `Mesh.SubdivisionAlgorithm = 2;`"
        };
        let figure = kind.figure.name();
        return Err(format!("element {tag} is a {figure}; only quadrilaterals and hexahedra are supported. {advice}"));
    }
    let first = elements[0];
    if let Some(other) = elements.iter().find(|element| element.kind != first.kind) {
        let [first, other] = [first, other].map(|e| format!("element {} has {} nodes", e.tag, e.nodes.len()));
        return Err(format!("all elements must have the same order, but {first} and {other}"));
    }
    Ok(elements)
}
