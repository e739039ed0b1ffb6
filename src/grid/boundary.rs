//! What boundary conditions need to know of a face node.

use std::array;

use glam::DVec3;

use super::{Across, Grid, Metrics};

/// A face node on the boundary of the domain.
#[derive(Clone, Debug)]
pub(crate) struct BoundaryNode {
    /// The local node.
    pub inner: u32,
    /// The nodes whose mean an open boundary takes, the next one inwards first: see [`inward_weights`].
    pub inward: [u32; 18],
    /// An index into [`Grid::boundary_names`].
    pub group: usize,
    /// The element's face that it lies on.
    pub face: usize,
    pub position: [f64; 3],
    /// The outward unit normal.
    pub normal: [f64; 3],
    /// `Ja / J` by direction.
    pub gradients: [[f64; 3]; 3],
}

/// The steps along a face to the lines whose last two nodes are [`BoundaryNode::inward`]. A 2D mesh takes the first
/// three, a 1D mesh the first.
const LINES: [[isize; 2]; 9] = [[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, -1], [-1, 1], [1, 1]];

/// The weights of the state that an open boundary takes from inside: (½, ½) along a line and (¼, ½, ¼) along the face.
///
/// Where the metrics vary, the next node alone lets the shortest waves grow, by e or more per crossing of the domain.
/// This mean does not see them.
pub(crate) fn inward_weights(dimension: usize) -> impl Iterator<Item = f64> {
    let weight = move |steps: &[isize; 2]| {
        steps[..dimension - 1].iter().map(|&step| if step == 0 { 0.5 } else { 0.25 }).product::<f64>()
    };
    LINES[..3_usize.pow(dimension as u32 - 1)].iter().flat_map(move |steps| [0.5 * weight(steps); 2])
}

/// The nodes of a boundary group that form a group of their own.
pub(super) struct Part {
    of: usize,
    group: usize,
    contains: Box<dyn Fn([f64; 3]) -> bool + Send + Sync>,
}

impl std::fmt::Debug for Part {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Part").field("of", &self.of).field("group", &self.group).finish_non_exhaustive()
    }
}

impl Grid {
    /// Makes a new group of the nodes that the group `of` has left and that it `contains`, and says whether there are any.
    pub fn add_part(
        &mut self,
        name: &str,
        of: usize,
        contains: impl Fn([f64; 3]) -> bool + Send + Sync + 'static,
    ) -> bool {
        let group = self.boundary_names.len();
        self.boundary_names.push(name.into());
        self.parts.push(Part { of, group, contains: Box::new(contains) });
        let mut faces =
            (0..self.elements()).flat_map(|element| (0..2 * self.dimension).map(move |face| (element, face)));
        faces.any(|(element, face)| {
            let Across::Boundary(whole) = self.across(element, face, 0) else { return false };
            let positions = self.coordinates(element);
            (0..self.face_nodes()).any(|k| self.group_at(whole, positions[self.face_node(face, k)]) == group)
        })
    }

    /// The group of a node on a face of the group `whole`.
    pub fn group_at(&self, whole: usize, position: [f64; 3]) -> usize {
        (self.roots().parts.iter())
            .fold(whole, |group, part| if part.of == group && (part.contains)(position) { part.group } else { group })
    }

    /// The nodes of an element's face in a boundary group. `first` is the local number of the element's first node.
    pub fn boundary_nodes(&self, element: usize, face: usize, group: usize, first: u32) -> Vec<BoundaryNode> {
        let (positions, metrics, n) = (self.coordinates(element), self.metrics(element), self.sbp.len());
        let (outwards, stride) = (if face % 2 == 1 { 1 } else { -1 }, self.stride(face / 2) as isize);
        // A rectangular element needs no mean, and without one a plane flow stays plane.
        let count = if self.is_rectangular(&metrics) { 1 } else { inward_weights(self.dimension).count() };
        let node = |k: usize| {
            let inward = |m: usize| {
                let ([along, across], depth) = if m < count { (LINES[m / 2], 1 - m as isize % 2) } else { ([0, 0], 1) };
                let moved = |index: usize, step: isize| index.saturating_add_signed(step).min(n - 1);
                let beside = self.face_node(face, moved(k % n, along) + n * moved(k / n, across));
                first + beside.wrapping_add_signed(-outwards * depth * stride) as u32
            };
            let at = self.face_node(face, k);
            let ja = metrics.ja[at].map(DVec3::from);
            BoundaryNode {
                inner: first + at as u32,
                inward: array::from_fn(inward),
                group: self.group_at(group, positions[at]),
                face,
                position: positions[at],
                normal: (outwards as f64 * ja[face / 2] / ja[face / 2].length()).into(),
                gradients: ja.map(|ja| (ja / metrics.jacobian[at]).into()),
            }
        };
        (0..self.face_nodes()).map(node).collect()
    }

    /// Whether an element's lines are straight and meet at right angles, but for the rounding in a mesh file.
    fn is_rectangular(&self, metrics: &Metrics) -> bool {
        let axes = |ja: &[[f64; 3]; 3]| ja.map(|ja| DVec3::from(ja).normalize_or_zero());
        let first = axes(&metrics.ja[0]);
        let is_square = |own: [DVec3; 3]| (0..3).all(|d| (0..3).all(|e| d == e || own[d].dot(first[e]).abs() < 1e-6));
        metrics.ja.iter().map(axes).all(is_square)
    }
}
