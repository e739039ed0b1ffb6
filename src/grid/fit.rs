//! The shapes of a forest's cells.
//!
//! A cell takes its nodes from the mesh's own map, so a finer one follows a curved boundary more closely. But its quadrature then finds another
//! volume than its parent's, and in 3D or for a round body another area for a face. Either would disturb a uniform flow. So children are *fitted* to their parent, by
//! changes of the size of that quadrature's error.

use std::array;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::cell::Cell;
use super::metrics::jacobian;
use super::{Grid, Shape};
use crate::sbp::Sbp;

/// What the metrics of one cell are changed by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    /// The factor of its Jacobian.
    pub volume: f64,
    /// By direction, what each of its four edges lacks in `∫ x × dx`. A face's area is half the sum of that around it.
    /// In the 2D mesh of a round body, an edge is a face, and has its girth times the axial `dx` instead.
    pub edges: Edges,
}

type Edges = [[DVec3; 4]; 3];

impl Fit {
    pub const NONE: Self = Self { volume: 1.0, edges: [[DVec3::ZERO; 4]; 3] };

    /// Spreads what the edges lack over the `moments`, which are `x × ∂x/∂ξ` by direction and node. Neighbours do so alike on their common face.
    pub fn add_to(&self, sbp: &Sbp, moments: &mut [Vec<DVec3>]) {
        let n = sbp.len();
        for (d, (moments, [a, b, c, e])) in moments.iter_mut().zip(self.edges).enumerate() {
            for (node, moment) in moments.iter_mut().enumerate() {
                let [s, t] = [1, 2].map(|other| 0.5 + 0.5 * sbp.nodes[node / n.pow((d as u32 + other) % 3) % n]);
                *moment += 0.5 * a.lerp(b, s).lerp(c.lerp(e, s), t);
            }
        }
    }
}

/// Those of the children of each cell that has some. A Cartesian mesh needs none.
#[derive(Debug, Default)]
pub(super) struct Fits(HashMap<Cell, Arc<[Fit]>>);

impl Fits {
    pub fn of(&self, cell: Cell) -> &Fit {
        cell.parent().and_then(|parent| self.0.get(&parent)).map_or(&Fit::NONE, |fits| &fits[cell.corner()])
    }

    /// Those of another forest, or the first flaw in its cells.
    pub fn for_leaves(&self, roots: &Grid, leaves: &[Cell]) -> Result<Self, String> {
        let (mut fits, mut parents) = (Self::default(), HashSet::new());
        for leaf in leaves.iter().filter(|_| !roots.is_cartesian()) {
            std::iter::successors(leaf.parent(), |cell| cell.parent()).find(|&cell| !parents.insert(cell));
        }
        let mut parents = Vec::from_iter(parents);
        parents.sort_unstable_by_key(|&cell| (cell.level, cell));
        for level in parents.chunk_by(|a, b| a.level == b.level) {
            let find = |cell: &Cell| {
                self.0.get(cell).map_or_else(|| children(roots, *cell, fits.of(*cell)), |own| Ok(own.clone()))
            };
            let found: Vec<Result<_, _>> = level.par_iter().map(find).collect();
            fits.0.extend(level.iter().copied().zip(found.into_iter().collect::<Result<Vec<_>, _>>()?));
        }
        Ok(fits)
    }
}

impl Grid {
    /// As [`positions`](Self::positions), for a cell of these roots.
    pub(super) fn positions_in(&self, cell: Cell, xi: &[f64]) -> (DVec3, Vec<DVec3>) {
        let (root, points) = (cell.root as usize, [0, 1, 2].map(|d| cell.in_root(d, xi)));
        match &self.shape {
            _ if cell.level == 0 => self.positions(root, xi),
            Shape::Cuboid(cuboid) => (DVec3::ZERO, cuboid.within(root, points.each_ref().map(Vec::as_slice))),
            Shape::Unstructured(mesh) => mesh.positions(root, points.each_ref().map(Vec::as_slice)),
            Shape::Refined(_) => unreachable!("roots are not refined"),
        }
    }
}

/// The fits of the children of a `parent` that has its `own`.
fn children(roots: &Grid, parent: Cell, own: &Fit) -> Result<Arc<[Fit]>, String> {
    let (sbp, dimension) = (&roots.sbp, roots.dimension);
    let middle = roots.positions_in(parent, &[0.0]).1[0];
    let measure = |cell: Cell| {
        let positions = roots.positions_in(cell, &sbp.nodes);
        let (origin, offsets) = (positions.0, &positions.1);
        let mut masses = jacobian(sbp, dimension, offsets.clone());
        let label = || format!("a part on level {} of {}", cell.level, roots.element_label(cell.root as usize));
        roots.check_nodes(&label, origin, offsets, &masses)?;
        roots.apply_girth(&positions, &mut masses);
        sbp.apply_weights(dimension, &mut masses);
        Ok::<_, String>((masses.iter().sum::<f64>(), edges(roots, &positions, middle)))
    };
    let (volume, whole) = measure(parent)?;
    let parts = (0..1 << dimension).map(|corner| measure(parent.child(corner))).collect::<Result<Vec<_>, _>>()?;
    let volume = own.volume * volume / parts.iter().map(|part| part.0).sum::<f64>();
    let fit = |corner: usize| {
        // Along each direction, one of a child's edges is half of one of its parent's. The others are new.
        let mut edges = Fit::NONE.edges;
        for d in 0..dimension {
            let edge = (corner >> ((d + 1) % 3) & 1) + 2 * (corner >> ((d + 2) % 3) & 1);
            let halves = parts[corner & !(1 << d)].1[d][edge] + parts[corner | 1 << d].1[d][edge];
            edges[d][edge] = 0.5 * (own.edges[d][edge] + (whole[d][edge] - halves));
        }
        Fit { volume, edges }
    };
    Ok((0..parts.len()).map(fit).collect())
}

/// The operator's `∫ (x − middle) × dx` along the edges of a cell in 3D, or what a round body has instead.
fn edges(roots: &Grid, (origin, nodes): &(DVec3, Vec<DVec3>), middle: DVec3) -> Edges {
    let (sbp, last) = (&roots.sbp, roots.sbp.len() - 1);
    let along = |d: usize, edge: usize| {
        let first = last * (edge % 2 * roots.stride((d + 1) % 3) + edge / 2 * roots.stride((d + 2) % 3));
        let x = |l: usize| nodes[first + l * roots.stride(d)] - middle;
        match (roots.dimension, roots.symmetry()) {
            (3, _) => (0..=last).map(|l| x(l).cross(sbp.q_times(l, x))).sum(),
            (2, Some(own)) if d < 2 && first < nodes.len() => {
                let girth = |l: usize| own.girth((*origin + middle + x(l))[own.radial]);
                (0..=last).map(|l| sbp.q_times(l, x) * girth(l)).sum::<DVec3>() * DVec3::AXES[1 - own.radial]
            }
            _ => DVec3::ZERO,
        }
    };
    array::from_fn(|d| array::from_fn(|edge| along(d, edge)))
}
