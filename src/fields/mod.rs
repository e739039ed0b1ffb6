//! The solution at one time, as users and the output see it.

mod interpolate;

use std::sync::Arc;

use crate::grid::Grid;
pub(crate) use interpolate::Point;

/// Named values at every node, in f64. Nodes are listed element by element, the first direction fastest.
///
/// Under MPI these are the nodes of this rank's elements.
#[derive(Clone, Debug)]
pub struct Fields {
    pub(crate) grid: Arc<Grid>,
    /// The grid's elements that the values belong to, in their order.
    pub(crate) elements: Arc<[usize]>,
    pub(crate) time: f64,
    /// Of shallow water, the depth up to which pictures show land.
    pub(crate) film: Option<f64>,
    /// The primitive variables, `alpha`, the scalars, the case's own fields, then any derived ones.
    pub(crate) columns: Vec<(String, Vec<f64>)>,
}

impl Fields {
    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The names that [`get`](Self::get) knows.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|(name, _)| name.as_str())
    }

    /// One value per node of a field such as `rho` or `alpha`.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|(known, _)| known == name).map(|(_, values)| values.as_slice())
    }

    /// Each node's position; unused directions are zero.
    pub fn positions(&self) -> Vec<[f64; 3]> {
        self.elements.iter().flat_map(|&element| self.grid.coordinates(element)).collect()
    }
}
