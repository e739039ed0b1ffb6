//! The units that a back end computes in.
//!
//! In SI or cgs, a product such as `ρ p` or `|Ja|⁴ c⁴` leaves the range of f32. So a back end sees a problem whose
//! densities, speeds, size and metric vectors are all near one. Every factor is a power of two, so no conversion rounds.

use std::sync::Arc;

use rayon::prelude::*;

use super::Problem;
use crate::Precision;
use crate::grid::{Grid, Metrics};
use crate::noise::noise;
use crate::systems::{AnySystem, Dimension, Scales, ShallowWater, Water};

/// The solver's units, each in the user's.
#[derive(Clone, Debug)]
pub(crate) struct Units {
    /// The system in these units.
    pub system: Arc<dyn AnySystem>,
    pub scales: Scales,
    /// Of the metric vectors. It is a unit apart, so that it also serves a system that cannot be rescaled.
    area: f64,
    /// Of each component of the state, and of the primitive state.
    state: Vec<f64>,
    primitive: Vec<f64>,
    /// Of shallow water.
    pub heights: Option<Heights>,
}

/// How [`Water`] counts heights. Both are in the user's units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heights {
    pub datum: f64,
    pub film: f64,
}

impl Heights {
    /// Those of an initial `state`. Collective.
    fn new(problem: &Problem, water: &ShallowWater, state: &[f64]) -> Self {
        let mut largest = [f64::NEG_INFINITY; 3];
        for node in state.chunks(problem.width()) {
            let level = node[0] + node[Water::BOTTOM];
            largest = [largest[0].max(-level), largest[1].max(level), largest[2].max(node[0])];
        }
        problem.world.max(&mut largest);
        let [datum, highest, deepest] = [-largest[0], largest[1], largest[2]];
        // Land that is all dry has only its relief to go by.
        let depth = [deepest, 1e-2 * (highest - datum)].into_iter().find(|&depth| depth > 0.0).unwrap_or(1.0);
        Self { datum: if datum.is_finite() { datum } else { 0.0 }, film: water.dry_depth.unwrap_or(1e-5 * depth) }
    }
}

/// The metrics of an element of a Cartesian mesh, whose normals are the axes.
pub(crate) struct BoxMetrics {
    /// `|Ja| / J` by direction.
    pub inverse_half_widths: [f64; 3],
    pub jacobian: f64,
}

/// The power of 256 that lies nearest to the middle of a range on a logarithmic scale. The steps are so coarse that a
/// problem of order one keeps its units.
fn middle([least, greatest]: [f64; 2]) -> f64 {
    let exponent = ((least.log2() + greatest.log2()) / 16.0).round();
    if exponent.is_finite() { 256_f64.powi(exponent as i32) } else { 1.0 }
}

/// The least and the greatest of the positive values.
fn range(values: impl ParallelIterator<Item = f64>) -> [f64; 2] {
    let join = |a: [f64; 2], b: [f64; 2]| [a[0].min(b[0]), a[1].max(b[1])];
    values
        .filter(|&value| value > 0.0 && value.is_finite())
        .map(|value| [value; 2])
        .reduce(|| [f64::INFINITY, 0.0], join)
}

impl Units {
    /// The user's own.
    pub fn unchanged(system: &Arc<dyn AnySystem>, scalars: usize) -> Self {
        let own = (0..system.description().primitive.len()).map(|k| system.unit(k));
        let primitive: Vec<f64> = own.chain(vec![1.0; scalars]).collect();
        Self {
            system: system.clone(),
            scales: Scales::ONE,
            area: 1.0,
            state: vec![1.0; primitive.len()],
            primitive,
            heights: None,
        }
    }

    /// The range of the elements' half widths, of the densities and of the wave speeds in this rank's `state`.
    pub fn survey(problem: &Problem, state: &[f64]) -> [[f64; 2]; 3] {
        let (grid, names, system) = (&problem.grid, problem.names(), &problem.system);
        let half_width = |&element: &usize| 0.5 * grid.size(element);
        let dimensions = names.dimensions.map_or(&[][..], |dimensions| &dimensions.state[..names.conserved.len()]);
        let density =
            |u: &[f64]| u.iter().zip(dimensions).filter(|(_, d)| **d == Dimension::DENSITY).map(|(u, _)| u).sum();
        let speed = |u: &[f64]| system.rate(u, &glam::DMat3::IDENTITY.to_cols_array_2d()[..grid.dimension()]);
        let nodes = || state.par_chunks(problem.width());
        [
            range(problem.distinct_elements().par_iter().map(half_width)),
            range(nodes().map(density)),
            range(nodes().map(speed)),
        ]
    }

    /// The units in the middle of all ranks' [`survey`](Self::survey)s. `state` is this rank's. Collective.
    pub fn fitting(problem: &Problem, survey: [[f64; 2]; 3], state: &[f64]) -> Self {
        let mut negated = survey.map(|[least, greatest]| [-least, greatest]);
        problem.world.max(negated.as_flattened_mut());
        let [widths, densities, speeds] = negated.map(|[least, greatest]| [-least, greatest]);
        let area = middle(widths).powi(problem.grid.dimension() as i32 - 1)
            * problem.grid.largest_girth().log2().round().exp2();
        // The domain's size and not an element's, so that refining a mesh leaves the system's parameters as they are.
        let [low, high] = problem.grid.bounding_box().map(glam::DVec3::from);
        let length = middle([(high - low).max_element(); 2]);
        let mut units = Self { area, ..Self::unchanged(&problem.system, problem.scalars.len()) };
        let Some(dimensions) = problem.names().dimensions else { return units };
        let speed = middle(speeds);
        units.scales = Scales { density: middle(densities), speed, time: length / speed };
        units.system = problem.system.rescaled(units.scales);
        let carrier = |k: usize| if k < dimensions.state.len() { k } else { problem.names().masses[0] };
        units.state = (0..problem.width()).map(|k| units.scales.unit(dimensions.state[carrier(k)])).collect();
        units.find_primitive(problem, &state[..problem.variables()]);
        if let Some(water) = problem.system.downcast::<ShallowWater>() {
            let heights = Heights::new(problem, water, state);
            (units.system, units.heights) = (Arc::new(Water::new(water, units.scales, heights.film)), Some(heights));
        }
        units
    }

    /// A system does not state the dimensions of its primitive variables. They show when one state is converted in
    /// both sets of units, stirred so that no variable is zero.
    fn find_primitive(&mut self, problem: &Problem, state: &[f64]) {
        let stirred = |((value, unit), k): ((&f64, &f64), u64)| value / unit + 1e-3 * noise(k).abs();
        let mut own: Vec<f64> = state.iter().zip(&self.state).zip(0..).map(stirred).collect();
        let mut users = own.clone();
        self.to_user(&mut users);
        self.system.to_primitive(&mut own);
        problem.system.to_primitive(&mut users);
        let ratios = users.iter().zip(own).map(|(users, own)| (users / own).log2().round().exp2());
        self.primitive
            .iter_mut()
            .zip(ratios)
            .filter(|(_, ratio)| ratio.is_normal())
            .for_each(|(unit, ratio)| *unit *= ratio);
    }

    pub fn length(&self) -> f64 {
        self.scales.speed * self.scales.time
    }

    pub fn volume(&self) -> f64 {
        self.area * self.length()
    }

    /// The unit of component `k` of the state.
    pub fn of_state(&self, k: usize) -> f64 {
        self.state[k]
    }

    /// The same for the primitive state.
    pub fn of_primitive(&self, k: usize) -> f64 {
        self.primitive[k]
    }

    /// Converts states, node after node, from the user's units.
    pub fn to_solver(&self, states: &mut [f64]) {
        if let Some(Heights { datum, .. }) = self.heights {
            for node in states.chunks_mut(self.state.len()) {
                node[Water::BOTTOM] -= datum;
                node[0] -= (-node[Water::BOTTOM]).max(0.0);
            }
        }
        self.scale(states, |value, unit| value / unit);
    }

    /// The inverse of [`to_solver`](Self::to_solver).
    pub fn to_user(&self, states: &mut [f64]) {
        self.scale(states, |value, unit| value * unit);
        if let Some(Heights { datum, .. }) = self.heights {
            for node in states.chunks_mut(self.state.len()) {
                node[0] += (-node[Water::BOTTOM]).max(0.0);
                node[Water::BOTTOM] += datum;
            }
        }
    }

    fn scale(&self, states: &mut [f64], scaled: impl Fn(f64, f64) -> f64) {
        for node in states.chunks_mut(self.state.len()).take_while(|_| self.state.iter().any(|&unit| unit != 1.0)) {
            node.iter_mut().zip(&self.state).for_each(|(value, &unit)| *value = scaled(*value, unit));
        }
    }

    /// What the solver's zero of primitive variable k is to the user.
    pub fn origin(&self, k: usize) -> f64 {
        self.heights.filter(|_| k == 0 || k == Water::BOTTOM).map_or(0.0, |heights| heights.datum)
    }

    /// Rounds states in the user's units to what a back end in `precision` holds.
    pub fn round(&self, states: &mut [f64], precision: Precision) {
        if precision == Precision::F32 {
            self.to_solver(states);
            states.iter_mut().for_each(|value| *value = precision.round(*value));
            self.to_user(states);
        }
    }

    pub fn metrics(&self, grid: &Grid, element: usize) -> Metrics {
        let mut metrics = grid.metrics(element);
        metrics.jacobian.iter_mut().for_each(|jacobian| *jacobian /= self.volume());
        metrics.hoops.iter_mut().for_each(|hoop| *hoop *= self.length());
        for vectors in [&mut metrics.ja, &mut metrics.normals] {
            vectors.as_flattened_mut().as_flattened_mut().iter_mut().for_each(|component| *component /= self.area);
        }
        metrics
    }

    /// `None` on a curved mesh.
    pub fn box_metrics(&self, grid: &Grid, element: usize) -> Option<BoxMetrics> {
        let widths = &grid.widths(element)?[..grid.dimension()];
        Some(BoxMetrics {
            inverse_half_widths: std::array::from_fn(|d| {
                widths.get(d).map_or(1.0, |width| 2.0 * self.length() / width)
            }),
            jacobian: widths.iter().map(|width| width / 2.0).product::<f64>() / self.volume(),
        })
    }
}
