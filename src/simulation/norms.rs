//! Norms of the error against the exact solution.

use rayon::prelude::*;

use super::Simulation;
use crate::expr::Program;
use crate::sbp::lobatto;
use crate::scheme::Problem;
use crate::{Error, Result};

/// The size of the error in one conserved variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Norms {
    /// The variable.
    pub name: &'static str,
    /// `√(∫e² / ∫1)`
    pub l2: f64,
    /// `max |e|`
    pub linf: f64,
}

impl Simulation {
    /// The error of each conserved variable and scalar, if the case has an exact solution.
    ///
    /// DGSEM is measured on `2N + 1` Lobatto nodes per direction, as in Trixi.jl; SBP-FD on its own nodes.
    pub fn errors(&mut self) -> Result<Option<Vec<Norms>>> {
        let Some(exact) = &self.exact else { return Ok(None) };
        let (problem, time) = (&*self.problem, self.clock.time);
        let (state, names) = (problem.world.agree(self.backend.state())?, problem.conserved_names());
        let quadrature = Quadrature::new(problem);
        let elements = state.par_chunks(problem.width() * problem.grid.element_nodes()).zip(problem.elements());
        let per_element = elements.map(|(state, &element)| quadrature.errors(exact, time, element, state));
        let (mut squares, mut largest) = (vec![0.0; names.len() + 1], vec![0.0_f64; names.len()]);
        for (element_squares, element_largest) in self.pool.install(|| per_element.collect::<Vec<_>>()) {
            squares.iter_mut().zip(element_squares).for_each(|(sum, square)| *sum += square);
            largest.iter_mut().zip(element_largest).for_each(|(largest, error)| *largest = largest.max(error));
        }
        problem.world.sum(&mut squares);
        problem.world.max(&mut largest);
        if let Some(k) = squares.iter().position(|square| !square.is_finite()) {
            return Err(Error::run(format!("the exact solution's {} is not finite at t = {time}", names[k].0)));
        }
        let norms = |(k, &(name, component)): (usize, &(&'static str, usize))| {
            let unit = problem.unit(component);
            Norms { name, l2: unit * (squares[k] / squares[names.len()]).sqrt(), linf: unit * largest[k] }
        };
        Ok(Some(names.iter().enumerate().map(norms).collect()))
    }
}

/// The points along a line at which errors are measured.
struct Quadrature<'a> {
    problem: &'a Problem,
    weights: Vec<f64>,
    /// Per point, the first node and the weights that interpolate there.
    rows: Vec<(usize, Vec<f64>)>,
}

impl<'a> Quadrature<'a> {
    fn new(problem: &'a Problem) -> Self {
        let sbp = &problem.grid.sbp;
        if !sbp.is_dgsem() {
            return Self {
                problem,
                weights: sbp.weights.clone(),
                rows: (0..sbp.len()).map(|j| (j, vec![1.0])).collect(),
            };
        }
        let (points, weights) = lobatto(2 * sbp.len() - 1);
        Self { problem, weights, rows: points.iter().map(|&xi| sbp.interpolation(xi)).collect() }
    }

    /// Interpolates `width` values per node to the points, one direction after another.
    fn interpolate(&self, mut values: Vec<f64>, mut width: usize) -> Vec<f64> {
        for _ in 0..self.problem.grid.dimension() {
            let mut refined = Vec::new();
            for slab in values.chunks(width * self.problem.grid.sbp.len()) {
                for (first, row) in &self.rows {
                    let value =
                        |k: usize| row.iter().enumerate().map(|(m, l)| l * slab[(first + m) * width + k]).sum::<f64>();
                    refined.extend((0..width).map(value));
                }
            }
            (values, width) = (refined, width * self.rows.len());
        }
        values
    }

    /// One element's `∫e²` per variable followed by its volume, and its `max |e|`.
    fn errors(&self, exact: &Program, time: f64, element: usize, state: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (problem, grid, variables) = (self.problem, &self.problem.grid, self.problem.width());
        let names = problem.conserved_names();
        let conserved = names.len();
        let state = self.interpolate(state.to_vec(), variables);
        let positions = self.interpolate(grid.coordinates(element).into_flattened(), 3);
        let (mut squares, mut largest) = (vec![0.0; conserved + 1], vec![0.0_f64; conserved]);
        let (mut expected, points) = (vec![0.0; variables], self.weights.len());
        for (point, jacobian) in self.interpolate(grid.metrics(element).jacobian, 1).into_iter().enumerate() {
            let weights = (0..grid.dimension() as u32).map(|d| self.weights[point / points.pow(d) % points]);
            let mass = jacobian.abs() * weights.product::<f64>();
            problem.evaluate(exact, std::array::from_fn(|c| positions[3 * point + c]), time, &mut expected);
            for (k, &(_, component)) in names.iter().enumerate() {
                let error = state[point * variables + component] - expected[component];
                squares[k] += mass * error * error;
                largest[k] = largest[k].max(error.abs());
            }
            squares[conserved] += mass;
        }
        (squares, largest)
    }
}
