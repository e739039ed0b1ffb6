//! The subcells around a point, for tables that take means over them.

use std::array;
use std::fmt;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use glam::DVec3;

use super::{Grid, Locator, extent, invert, positions, terms, tolerance, weights};
use crate::expr::{Patch, Subcells};

/// Those of a run's present mesh. Its programs keep this, and so follow a change of mesh.
pub(crate) struct GridSubcells(RwLock<OfOneGrid>);

struct OfOneGrid {
    locator: Locator<Arc<Grid>>,
    /// Where the subcells meet on the reference line, with its ends.
    faces: Vec<f64>,
    /// The nodes of each curved element that has been asked for.
    nodes: Vec<OnceLock<Vec<DVec3>>>,
}

impl GridSubcells {
    pub fn new(grid: Arc<Grid>) -> Self {
        Self(RwLock::new(OfOneGrid::new(grid)))
    }

    pub fn move_to(&self, grid: Arc<Grid>) {
        let moved = OfOneGrid::new(grid);
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = moved;
    }
}

impl OfOneGrid {
    fn new(grid: Arc<Grid>) -> Self {
        let mut faces = vec![-1.0];
        grid.sbp.weights.iter().for_each(|weight| faces.push(faces[faces.len() - 1] + weight));
        faces[grid.sbp.len()] = 1.0;
        let nodes = vec![OnceLock::new(); if grid.is_cartesian() { 0 } else { grid.elements() }];
        Self { locator: Locator::new(grid), faces, nodes }
    }

    /// The corners of the subcell that has these reference coordinates, under an element's `map`.
    fn corners(&self, xi: DVec3, map: impl Fn(DVec3) -> DVec3) -> Vec<DVec3> {
        let (dimension, last) = (self.locator.grid.dimension(), self.faces.len() - 1);
        let below = xi.to_array().map(|xi| self.faces.partition_point(|&face| face <= xi).clamp(1, last) - 1);
        let corner =
            |bits: usize| array::from_fn(|d| if d < dimension { self.faces[below[d] + (bits >> d & 1)] } else { 0.0 });
        (0..1 << dimension).map(|bits| map(DVec3::from_array(corner(bits)))).collect()
    }

    /// Those of the subcell in which a point lies, if it lies in this element.
    fn within(&self, element: usize, point: DVec3) -> Option<Vec<DVec3>> {
        let grid = &*self.locator.grid;
        if let Some(widths) = grid.widths(element) {
            let (centre, half) = (DVec3::from(grid.centre(element)), 0.5 * DVec3::from(widths));
            let slack = tolerance(grid.bounding_box().map(DVec3::from));
            let is_inside = (point - centre).abs().cmple(half + slack).all();
            return is_inside.then(|| self.corners((point - centre) / half, |xi| centre + xi * half));
        }
        let nodes = self.nodes[element].get_or_init(|| positions(grid, element));
        let map = |xi: DVec3| {
            let weights = weights(grid, xi, |xi| grid.sbp.interpolation(xi));
            point + terms(grid.sbp.len(), &weights).map(|(node, weight)| weight * (nodes[node] - point)).sum::<DVec3>()
        };
        invert(grid, nodes, point, tolerance(extent(nodes))).map(|xi| self.corners(xi, map))
    }
}

impl Subcells for GridSubcells {
    fn around(&self, position: [f64; 3]) -> Vec<Patch> {
        let patch = |corners: Vec<DVec3>| {
            // The sum of the edges along each direction.
            let edge = |d: usize| {
                let lower = (0..corners.len()).filter(|corner| corner >> d & 1 == 0);
                let edges = lower.map(|corner| {
                    corners.get(corner + (1 << d)).map_or(DVec3::AXES[d], |&upper| upper - corners[corner])
                });
                edges.sum::<DVec3>()
            };
            Patch {
                volume: edge(0).cross(edge(1)).dot(edge(2)).abs(),
                corners: corners.into_iter().map(DVec3::into).collect(),
            }
        };
        let own = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let elements = own.locator.candidates(position.into()).into_iter();
        elements.filter_map(|element| own.within(element, position.into())).map(patch).collect()
    }
}

impl fmt::Debug for GridSubcells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GridSubcells").finish_non_exhaustive()
    }
}
