//! What boundary conditions need to know of a face node.

use std::array;

use glam::DVec3;

use super::{Grid, Metrics};

/// A face node on the boundary of the domain.
#[derive(Clone, Debug)]
pub(crate) struct BoundaryNode {
    /// The local node.
    pub inner: u32,
    /// The next node inwards, then its neighbours along the face in the order of [`INWARD_WEIGHTS`].
    pub inward: [u32; 9],
    /// An index into [`Grid::boundary_names`].
    pub group: usize,
    pub position: [f64; 3],
    /// The outward unit normal.
    pub normal: [f64; 3],
    /// `Ja / J` by direction.
    pub gradients: [[f64; 3]; 3],
}

/// The steps along a face to each of [`BoundaryNode::inward`]. A 2D mesh takes the first three, a 1D mesh the first.
const INWARD_STEPS: [[isize; 2]; 9] = [[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [1, -1], [-1, 1], [1, 1]];

/// By dimension, the weights of the state that an open boundary takes from inside: (¼, ½, ¼) along the face.
///
/// Where the metrics vary, copying the next node alone lets the shortest waves along the face grow, about e-fold per
/// crossing of the domain. This mean does not see them.
pub(crate) const INWARD_WEIGHTS: [&[f64]; 3] =
    [&[1.0], &[0.5, 0.25, 0.25], &[0.25, 0.125, 0.125, 0.125, 0.125, 0.0625, 0.0625, 0.0625, 0.0625]];

impl Grid {
    /// The nodes of an element's face in a boundary group. `first` is the local number of the element's first node.
    pub(super) fn boundary_nodes(&self, element: usize, face: usize, group: usize, first: u32) -> Vec<BoundaryNode> {
        let (positions, metrics, n) = (self.coordinates(element), self.metrics(element), self.sbp.len());
        let (outwards, stride) = (if face % 2 == 1 { 1 } else { -1 }, self.stride(face / 2) as isize);
        // A rectangular element needs no mean, and without one a plane flow stays plane.
        let steps =
            &INWARD_STEPS[..if self.is_rectangular(&metrics) { 1 } else { INWARD_WEIGHTS[self.dimension - 1].len() }];
        let node = |k: usize| {
            let inward = |m: usize| {
                let [along, across] = steps.get(m).copied().unwrap_or_default();
                let moved = |index: usize, step: isize| index.saturating_add_signed(step).min(n - 1);
                let beside = self.face_node(face, moved(k % n, along) + n * moved(k / n, across));
                first + beside.wrapping_add_signed(-outwards * stride) as u32
            };
            let at = self.face_node(face, k);
            let ja = metrics.ja[at].map(DVec3::from);
            BoundaryNode {
                inner: first + at as u32,
                inward: array::from_fn(inward),
                group,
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
