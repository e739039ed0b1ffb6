//! Elements that are given by their corners and curved faces. Gordon and Hall's blending gives the rest.

use std::collections::HashMap;
use std::f64::consts::PI;

use glam::DVec3;

use super::{Element, Figure, Kind, Listing, Result};
use crate::grid::link::face_node;
use crate::memory;
use crate::sbp::{equispaced, lagrange};

/// How far a curved face may end from its corner, relative to the element's size.
const TOLERANCE: f64 = 1e-4;

/// One element of a file.
pub(super) struct Block {
    pub line: usize,
    /// The tags of its corners, in Gmsh's order.
    pub corners: Vec<u64>,
    /// Faces with their points, which lie at the Chebyshev–Lobatto nodes.
    pub curved: Vec<(usize, Vec<DVec3>)>,
    pub names: Vec<(usize, String)>,
}

/// An element's evenly spaced points, `n` per direction, as far as they are known.
struct Lattice {
    n: usize,
    dimension: usize,
    points: Vec<Option<DVec3>>,
    /// The tag at each corner's place.
    corners: HashMap<usize, u64>,
}

impl Lattice {
    /// The stride of each direction in which a place is not at an end.
    fn inner_strides(&self, place: usize) -> Vec<usize> {
        let strides = (0..self.dimension as u32).map(|d| self.n.pow(d));
        strides.filter(|stride| !(place / stride % self.n).is_multiple_of(self.n - 1)).collect()
    }

    /// A place inside an edge, by that edge's corners and the steps from the lower tag.
    fn on_edge(&self, place: usize) -> Option<(u64, u64, usize)> {
        let [stride] = self.inner_strides(place)[..] else { return None };
        let steps = place / stride % self.n;
        let [from, to] = [0, self.n - 1].map(|end| self.corners[&(place - steps * stride + end * stride)]);
        Some(if from < to { (from, to, steps) } else { (to, from, self.n - 1 - steps) })
    }

    /// The point that the boundary of its edge, face or volume gives for a place: the Boolean sum of the linear blends.
    fn blend(&self, place: usize) -> DVec3 {
        let (strides, last) = (self.inner_strides(place), self.n - 1);
        // Each direction stays, or goes to its low or its high end.
        let term = |choice: usize| {
            let (mut weight, mut source) = (-1.0, place);
            for (k, stride) in strides.iter().enumerate() {
                let (index, share) = (place / stride % self.n, (place / stride % self.n) as f64 / last as f64);
                match choice / 3_usize.pow(k as u32) % 3 {
                    0 => {}
                    1 => (weight, source) = (weight * (share - 1.0), source - index * stride),
                    _ => (weight, source) = (weight * -share, source + (last - index) * stride),
                }
            }
            weight * self.points[source].expect("edges come before faces, and those before the volume")
        };
        (1..3_usize.pow(strides.len() as u32)).map(term).sum()
    }
}

/// The elements with these `tags`, of the polynomial `degree`, and their named faces.
pub(super) fn listing(nodes: Vec<(u64, DVec3)>, blocks: &[Block], tags: Vec<u64>, degree: usize) -> Result<Listing> {
    let dimension = blocks.first().ok_or("there are no quadrilaterals or hexahedra")?.corners.len().ilog2() as usize;
    let figures = if dimension == 2 {
        [Figure::Quadrilateral, Figure::Line]
    } else {
        [Figure::Hexahedron, Figure::Quadrilateral]
    };
    let degree = if blocks.iter().all(|block| block.curved.is_empty()) { 1 } else { degree };
    let [kind, side] =
        [(figures[0], degree as u8), (figures[1], 1)].map(|(figure, order)| Kind { figure, order, serendipity: false });
    memory::check(400.0 * (blocks.len() * kind.nodes()) as f64, 1)
        .map_err(|need| format!("reading it takes {need}"))?;

    let (positions, order): (HashMap<u64, DVec3>, _) = (nodes.iter().copied().collect(), kind.lattice_order());
    let mut lattices =
        blocks.iter().map(|block| lattice(block, &positions, &order, degree + 1)).collect::<Result<Vec<_>>>()?;
    // An edge of a curved face is curved in every element that has it.
    let mut edges = HashMap::new();
    for lattice in &lattices {
        for (place, point) in lattice.points.iter().enumerate() {
            if let Some((point, edge)) = point.zip(lattice.on_edge(place)) {
                edges.entry(edge).or_insert(point);
            }
        }
    }

    let mut next_tag = positions.keys().copied().max().unwrap_or(0);
    let grouping_advice = "Give every boundary curve a name in HOHQMesh's control file";
    let mut listing = Listing { nodes, grouping_advice, ..Listing::default() };
    for ((lattice, block), tag) in lattices.iter_mut().zip(blocks).zip(tags) {
        let mut places = order.clone();
        places.sort_by_cached_key(|&place| lattice.inner_strides(place).len());
        for place in places {
            let shared = lattice.on_edge(place).and_then(|edge| edges.get(&edge).copied());
            lattice.points[place] = shared.or(lattice.points[place]).or_else(|| Some(lattice.blend(place)));
        }
        let first = listing.connectivity.len();
        listing.connectivity.extend(&block.corners);
        for &place in &order[block.corners.len()..] {
            next_tag = next_tag.checked_add(1).ok_or("the nodes' numbers are too large")?;
            listing.nodes.extend(lattice.points[place].map(|point| (next_tag, point)));
            listing.connectivity.push(next_tag);
        }
        listing.elements.push(Element { tag, kind, entity: 0, nodes: first..listing.connectivity.len() });
        for (face, name) in &block.names {
            let (first, on_face) = (listing.connectivity.len(), 0..kind.nodes() / lattice.n);
            listing.connectivity.extend(on_face.filter_map(|k| lattice.corners.get(&face_node(lattice.n, *face, k))));
            listing.element_sets.entry(name.clone()).or_default().push(listing.elements.len());
            listing.elements.push(Element { tag, kind: side, entity: 0, nodes: first..listing.connectivity.len() });
        }
    }
    Ok(listing)
}

/// The corners and the curved faces of an element. `order` has the place of each of Gmsh's nodes.
fn lattice(block: &Block, positions: &HashMap<u64, DVec3>, order: &[usize], n: usize) -> Result<Lattice> {
    let (corners, dimension) =
        (order.iter().copied().zip(block.corners.iter().copied()).collect(), block.corners.len().ilog2() as usize);
    let mut lattice = Lattice { n, dimension, points: vec![None; order.len()], corners };
    for (&place, tag) in order.iter().zip(&block.corners) {
        let missing = || format!("line {}: the file does not define node {tag}", block.line);
        lattice.points[place] = Some(*positions.get(tag).ok_or_else(missing)?);
    }
    let size =
        block.corners.iter().map(|tag| positions[tag].distance(positions[&block.corners[0]])).fold(0.0, f64::max);
    let knots: Vec<f64> = (0..n).map(|j| -(PI * j as f64 / (n - 1) as f64).cos()).collect();
    let bases: Vec<Vec<f64>> = equispaced(n).into_iter().map(|spot| lagrange(&knots, spot)).collect();
    for (face, points) in &block.curved {
        for k in 0..points.len() {
            let weight = |m: usize| bases[k % n][m % n] * if dimension == 3 { bases[k / n][m / n] } else { 1.0 };
            let point = points[0] + (0..points.len()).map(|m| weight(m) * (points[m] - points[0])).sum::<DVec3>();
            let place = face_node(n, *face, k);
            match lattice.corners.get(&place) {
                Some(tag) if point.distance(positions[tag]) > TOLERANCE * size => {
                    return Err(format!(
                        "line {}: a curved side of this element does not end at its node {tag}",
                        block.line
                    ));
                }
                Some(_) => {}
                None => lattice.points[place] = Some(point),
            }
        }
    }
    Ok(lattice)
}
