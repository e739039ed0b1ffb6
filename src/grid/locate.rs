//! Which element a point lies in, and where in it.

use std::array;
use std::ops::Deref;

use glam::{DMat3, DVec3};
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::{Grid, Shape};

/// Finds any point's element.
pub(crate) struct Locator<G> {
    pub(super) grid: G,
    /// Each element's surroundings. A Cartesian box needs none.
    tree: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
}

impl<G: Deref<Target = Grid>> Locator<G> {
    pub fn new(own: G) -> Self {
        let grid: &Grid = &own;
        let entry = |element: usize| {
            let [low, high] = surroundings(grid, element);
            GeomWithData::new(Rectangle::from_corners(low.into(), high.into()), element)
        };
        let count = if grid.lattice_widths().is_some() { 0 } else { grid.elements() };
        Self { tree: RTree::bulk_load((0..count).into_par_iter().map(entry).collect()), grid: own }
    }

    /// The element and the reference coordinates there. On a face, the element with the lower number counts.
    pub fn locate(&self, point: DVec3) -> Option<(usize, DVec3)> {
        let Some(widths) = self.grid.lattice_widths() else {
            return self.search(point, |nodes| tolerance(extent(nodes)));
        };
        let [low, high] = self.grid.bounding_box().map(DVec3::from);
        let (slack, widths) = (tolerance([low, high]), DVec3::from(widths));
        let (counts, along) = (((high - low) / widths).round().max(DVec3::ONE), (point - low) / widths);
        let index = ((along - slack / widths).ceil() - 1.0).clamp(DVec3::ZERO, counts - 1.0);
        let xi = (2.0 * (along - index) - 1.0).clamp(DVec3::NEG_ONE, DVec3::ONE);
        let is_inside = point.cmpge(low - slack).all() && point.cmple(high + slack).all();
        is_inside.then_some(((index.x + counts.x * (index.y + counts.y * index.z)) as usize, xi))
    }

    /// The same, or else the nearest place in an element that the point misses by a little. Two meshes of one curved domain
    /// differ by that much.
    pub fn locate_near(&self, point: DVec3) -> Option<(usize, DVec3)> {
        let size = |nodes: &[DVec3]| extent(nodes)[0].distance(extent(nodes)[1]);
        self.locate(point)
            .or_else(|| [1e-4, 1e-2, 0.1].iter().find_map(|share| self.search(point, |nodes| share * size(nodes))))
    }

    /// The first element that comes within its `reach` of the point.
    fn search(&self, point: DVec3, reach: impl Fn(&[DVec3]) -> f64) -> Option<(usize, DVec3)> {
        self.candidates(point).into_iter().find_map(|element| {
            let nodes = positions(&self.grid, element);
            Some((element, invert(&self.grid, &nodes, point, reach(&nodes))?))
        })
    }

    /// In rising order, all elements that a point may lie in or on.
    pub(super) fn candidates(&self, point: DVec3) -> Vec<usize> {
        let mut candidates: Vec<usize> = self.tree.locate_all_at_point(point.into()).map(|entry| entry.data).collect();
        if let Some(widths) = self.grid.lattice_widths().map(DVec3::from) {
            let nudge = |corner: usize| {
                DVec3::from_array(array::from_fn(|d| {
                    if d < self.grid.dimension() { 2.0 * (corner >> d & 1) as f64 - 1.0 } else { 0.0 }
                }))
            };
            let around = (0..1 << self.grid.dimension()).map(|corner| point + 1e-3 * widths * nudge(corner));
            candidates.extend(around.filter_map(|near| Some(self.locate(near)?.0)));
        }
        candidates.sort_unstable();
        candidates.dedup();
        candidates
    }
}

/// Per direction, the first node and the weights of consecutive nodes.
pub(crate) type Weights = [(usize, Vec<f64>); 3];

pub(crate) fn weights(grid: &Grid, xi: DVec3, rule: impl Fn(f64) -> (usize, Vec<f64>)) -> Weights {
    array::from_fn(|d| if d < grid.dimension() { rule(xi[d]) } else { (0, vec![1.0]) })
}

/// The nodes that `weights` involve in an element of `n` per direction, each with its weight.
pub(crate) fn terms(n: usize, weights: &Weights) -> impl Iterator<Item = (usize, f64)> {
    let along = move |d: usize| (weights[d].0..).zip(&weights[d].1);
    along(2).flat_map(move |(k, z)| {
        along(1).flat_map(move |(j, y)| along(0).map(move |(i, x)| (i + n * (j + n * k), x * y * z)))
    })
}

pub(crate) fn positions(grid: &Grid, element: usize) -> Vec<DVec3> {
    grid.coordinates(element).into_iter().map(DVec3::from).collect()
}

pub(crate) fn extent(points: &[DVec3]) -> [DVec3; 2] {
    points.iter().fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[low, high], &point| [low.min(point), high.max(point)])
}

/// The distance below which a point counts as lying on a part of this extent.
pub(crate) fn tolerance([low, high]: [DVec3; 2]) -> f64 {
    1e-10 * (high - low).max_element() + 64.0 * f64::EPSILON * low.abs().max(high.abs()).max_element()
}

/// A box that contains `element`, with room for curved faces to bulge between their nodes.
pub(crate) fn surroundings(grid: &Grid, element: usize) -> [DVec3; 2] {
    let whole = grid.bounding_box().map(DVec3::from);
    if let Some(widths) = grid.uniform_widths().map(DVec3::from) {
        let Shape::Cuboid(cuboid) = &grid.shape else { unreachable!("only a box is uniform") };
        let indices = cuboid.indices(element);
        let low = whole[0] + DVec3::from(indices.map(|index| index as f64)) * widths;
        [low - tolerance(whole), low + widths + tolerance(whole)]
    } else if let Some(widths) = grid.forest().and_then(|_| grid.widths(element)) {
        [-1.0, 1.0].map(|way| DVec3::from(grid.centre(element)) + way * (0.5 * DVec3::from(widths) + tolerance(whole)))
    } else {
        let [low, high] = extent(&positions(grid, element));
        let margin = 0.25 * (high - low) + tolerance([low, high]);
        [low - margin, high + margin]
    }
}

/// Newton's method for the reference coordinates of `target`, kept inside the element with these `nodes`.
pub(crate) fn invert(grid: &Grid, nodes: &[DVec3], target: DVec3, tolerance: f64) -> Option<DVec3> {
    let residual = |xi: DVec3| -> DVec3 {
        let weights = weights(grid, xi, |xi| grid.sbp.interpolation(xi));
        terms(grid.sbp.len(), &weights).map(|(node, weight)| weight * (nodes[node] - target)).sum()
    };
    let from = |mut xi: DVec3| {
        let mut miss = residual(xi);
        for _ in 0..30 {
            let tangent = |d: usize| {
                let step = -1e-7f64.copysign(xi[d]);
                let axis = DVec3::AXES[d];
                if d < grid.dimension() { (residual(xi + step * axis) - miss) / step } else { axis }
            };
            let jacobian = DMat3::from_cols(tangent(0), tangent(1), tangent(2));
            let next = (xi - jacobian.inverse() * miss).clamp(DVec3::NEG_ONE, DVec3::ONE);
            let (change, before) = (next.distance(xi), miss.length());
            (xi, miss) = (next, residual(next));
            // Converged, or held on a face by a target that lies beyond it.
            if change < 1e-11 || (change < 1e-3 && miss.length() > 0.9 * before && next.abs().max_element() == 1.0) {
                break;
            }
        }
        (miss.length() <= tolerance).then_some(xi)
    };
    // In a strongly curved element the iteration from the centre can get stuck on a face.
    let corner = |bits: usize| {
        DVec3::from_array(array::from_fn(
            |d| if d < grid.dimension() { 1.5 * (bits >> d & 1) as f64 - 0.75 } else { 0.0 },
        ))
    };
    from(DVec3::ZERO).or_else(|| (0..1 << grid.dimension()).map(corner).find_map(from))
}
