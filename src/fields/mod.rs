//! The solution at one time, as users and the output see it.

mod interpolate;
mod shore;

use std::sync::Arc;

use rayon::prelude::*;

use crate::grid::{Grid, Locator};
use crate::systems::AnySystem;
pub(crate) use interpolate::Point;
pub(crate) use shore::{Corner, Shore};

/// Named values at every node, in f64. Nodes are listed element by element, the first direction fastest.
///
/// Under MPI these are the nodes of this rank's elements.
#[derive(Clone, Debug)]
pub struct Fields {
    pub(crate) grid: Arc<Grid>,
    /// The grid's elements that the values belong to, in their order.
    pub(crate) elements: Arc<[usize]>,
    pub(crate) system: Arc<dyn AnySystem>,
    pub(crate) time: f64,
    pub(crate) land: Option<Land>,
    /// The primitive variables, `alpha`, the scalars, the case's own fields, then any derived ones.
    pub(crate) columns: Vec<(String, Vec<f64>)>,
}

/// What pictures of shallow water show as land.
#[derive(Clone, Debug)]
pub(crate) struct Land {
    /// The depth up to which it is dry.
    pub film: f64,
    /// The fields that remember, and so have a meaning on land too.
    pub except: Vec<&'static str>,
    /// Those that only water has: its velocity, its Froude number and its scalars.
    pub carried: Vec<&'static str>,
}

impl Fields {
    /// The field `level` at the nodes of some elements, if the grid is refined.
    pub(crate) fn levels(grid: &Grid, elements: &[usize]) -> Option<(String, Vec<f64>)> {
        let leaves = &grid.forest()?.leaves;
        let own = |&element: &usize| std::iter::repeat_n(f64::from(leaves[element].level), grid.element_nodes());
        Some(("level".into(), elements.iter().flat_map(own).collect()))
    }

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

    /// The volume that each node stands for. The sum of a field times these is its integral.
    pub fn weights(&self) -> Vec<f64> {
        self.elements.iter().flat_map(|&element| self.grid.masses(element)).collect()
    }

    /// The mesh's number of directions.
    pub fn dimension(&self) -> usize {
        self.grid.dimension()
    }

    /// The nodes along each direction of an element.
    pub fn nodes_per_direction(&self) -> usize {
        self.grid.sbp.len()
    }

    /// The lowest and the highest coordinates of the whole mesh.
    pub fn bounding_box(&self) -> [[f64; 3]; 2] {
        self.grid.bounding_box()
    }

    /// Every field at any points, as a slice would show it: the values of each of [`names`](Self::names), point after
    /// point. They are NaN outside the mesh, and under MPI in another rank's elements.
    pub fn sample(&self, points: &[[f64; 3]]) -> Vec<(String, Vec<f64>)> {
        let (locator, count, variables) =
            (Locator::new(&*self.grid), self.columns.len(), self.system.description().primitive.len());
        let mut values = vec![f64::NAN; points.len() * count];
        values.par_chunks_mut(count).zip(points).for_each(|(values, &point)| {
            let Some((element, xi)) =
                point.iter().all(|x| x.is_finite()).then(|| locator.locate(point.into())).flatten()
            else {
                return;
            };
            let Ok(place) = self.elements.binary_search(&element) else { return };
            let columns: Vec<&[f64]> =
                self.columns.iter().map(|column| &column.1[place * self.grid.element_nodes()..]).collect();
            let point = Point::new(&self.grid, xi);
            values[..variables].copy_from_slice(&point.state(&*self.system, &columns[..variables]));
            for k in variables..count {
                values[k] =
                    if self.columns[k].0 == "alpha" { point.linear(columns[k]) } else { point.bounded(columns[k]) };
            }
        });
        self.names()
            .enumerate()
            .map(|(k, name)| (name.into(), values.iter().skip(k).step_by(count).copied().collect()))
            .collect()
    }
}
