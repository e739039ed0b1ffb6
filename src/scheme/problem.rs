//! A case made ready for a back end.

use std::sync::Arc;

use rayon::prelude::*;

use super::Method;
use crate::Result;
use crate::case::{Boundary, Case, Definitions, Indicator};
use crate::expr::Program;
use crate::grid::{Across, BoundaryNode, Grid};
use crate::system::Equations;
use crate::text::suggest;
use crate::world::World;

/// The system, grid, method and boundary conditions of a case, and each rank's share of the elements.
#[derive(Debug)]
pub(crate) struct Problem {
    pub equations: Equations,
    pub grid: Arc<Grid>,
    pub method: Method,
    /// By [`Grid::boundary_names`].
    pub conditions: Vec<Condition>,
    /// α at this rank's nodes, if the case gives it.
    pub given_alpha: Option<Vec<f64>>,
    pub world: World,
    /// Each rank's elements.
    pub shares: Vec<Vec<usize>>,
}

/// What gives the outer state at a boundary.
#[derive(Debug)]
pub(crate) enum Condition {
    Wall,
    Outflow,
    /// The primitive variables, in the user's units.
    State(Program),
}

impl Problem {
    pub fn new(case: &Case, grid: Grid, world: World) -> Result<Self> {
        let all: Vec<usize> = (0..grid.elements()).collect();
        if all.len() < world.size() {
            let message = format!("{} ranks cannot share {} elements", world.size(), all.len());
            return Err(case.error("mesh", message));
        }
        let mut problem = Self {
            equations: case.equations.clone(),
            method: Method::new(case, &grid.sbp),
            conditions: conditions(case, &grid)?,
            given_alpha: None,
            shares: grid.split(&all, world.size()),
            grid: Arc::new(grid),
            world,
        };
        if let Some(Indicator::Constant(alpha)) = &case.limiter.indicator {
            let program = Program::new(&case.define, std::slice::from_ref(alpha))?;
            let values = problem.at_nodes(1, |x, alpha| program.evaluate(x, 0.0, alpha));
            if let Some(node) = values.iter().position(|alpha| !(0.0..=1.0).contains(alpha)) {
                let message = format!("α must lie in [0, 1], but is {} at {}", values[node], problem.locate(node));
                return Err(case.error("limiter.indicator", message));
            }
            problem.given_alpha = Some(values);
        }
        Ok(problem)
    }

    /// This rank's elements.
    pub fn elements(&self) -> &[usize] {
        &self.shares[self.world.rank()]
    }

    pub fn has_outflow(&self) -> bool {
        self.conditions.iter().any(|condition| matches!(condition, Condition::Outflow))
    }

    /// The number of components of the state.
    pub fn variables(&self) -> usize {
        self.equations.description().primitive.len()
    }

    /// `count` values for each of this rank's nodes, from its position.
    pub fn at_nodes(&self, count: usize, fill: impl Fn([f64; 3], &mut [f64]) + Sync) -> Vec<f64> {
        let per_element = count * self.grid.element_nodes();
        let mut values = vec![0.0; self.elements().len() * per_element];
        values.par_chunks_mut(per_element).zip(self.elements()).for_each(|(values, &element)| {
            values.chunks_mut(count).zip(self.grid.coordinates(element)).for_each(|(values, x)| fill(x, values));
        });
        values
    }

    /// The state that `program`'s primitive variables give at a place and time.
    pub fn evaluate(&self, program: &Program, x: [f64; 3], time: f64, state: &mut [f64]) {
        program.evaluate(x, time, state);
        self.equations.system().to_state(state);
    }

    /// Turns the state at a boundary node into the state beyond it.
    pub fn outer_state(&self, node: &BoundaryNode, time: f64, state: &mut [f64]) {
        match &self.conditions[node.group] {
            Condition::Outflow => {}
            Condition::State(program) => self.evaluate(program, node.position, time, state),
            Condition::Wall => {
                let normal = &node.normal[..self.grid.dimension()];
                for &first in self.equations.description().vectors {
                    let along: f64 = normal.iter().zip(&state[first..]).map(|(n, v)| n * v).sum();
                    normal.iter().zip(&mut state[first..]).for_each(|(n, v)| *v -= 2.0 * along * n);
                }
            }
        }
    }

    /// `R₁`: the largest over this rank's elements of `Σ_d max |Ja^d| / J`.
    pub fn unit_rate(&self) -> f64 {
        let rate = |&element: &usize| {
            let metrics = self.grid.metrics(element);
            let nodes = || metrics.ja.iter().zip(&metrics.jacobian);
            let along = |d: usize| nodes().map(|(ja, j)| glam::DVec3::from(ja[d]).length() / j).fold(0.0, f64::max);
            (0..self.grid.dimension()).map(along).sum()
        };
        let distinct = if self.grid.widths().is_some() { &self.elements()[..1] } else { self.elements() };
        distinct.par_iter().map(rate).reduce(|| 0.0, f64::max)
    }

    /// The integral over this rank's elements of a value per node.
    pub fn integral(&self, value: impl Fn(usize) -> f64 + Sync) -> f64 {
        let element_integral = |(local, &element): (usize, &usize)| {
            let masses = self.grid.masses(element).into_iter().zip(local * self.grid.element_nodes()..);
            masses.map(|(mass, node)| mass * value(node)).sum()
        };
        self.elements().par_iter().enumerate().map(element_integral).collect::<Vec<f64>>().iter().sum()
    }

    /// A boundary group whose given state is invalid at t = 0 on this rank, and how and where it is.
    pub fn boundary_fault(&self) -> Option<(&str, String)> {
        let grid = &self.grid;
        let face_fault = |element: usize, face: usize| {
            let Across::Boundary(group) = grid.across(element, face, 0) else { return None };
            let Condition::State(program) = &self.conditions[group] else { return None };
            let (positions, mut state) = (grid.coordinates(element), vec![0.0; self.variables()]);
            (0..grid.face_nodes()).map(|k| positions[grid.face_node(face, k)]).find_map(|x| {
                self.evaluate(program, x, 0.0, &mut state);
                let fault = self.equations.system().fault(&state)?;
                Some((grid.boundary_names()[group].as_str(), format!("{fault} at {}", self.position(x))))
            })
        };
        self.elements().par_iter().find_map_first(|&e| (0..2 * grid.dimension()).find_map(|face| face_fault(e, face)))
    }

    /// The system's remark on positivity, as the end of a sentence.
    pub fn note(&self) -> String {
        match self.equations.description().positivity_note {
            "" => String::new(),
            note => format!(" ({note})"),
        }
    }

    /// Where one of this rank's nodes is, for a message.
    pub fn locate(&self, node: usize) -> String {
        let (element, node) = (self.elements()[node / self.grid.element_nodes()], node % self.grid.element_nodes());
        format!("{} in {}", self.position(self.grid.coordinates(element)[node]), self.grid.element_label(element))
    }

    fn position(&self, x: [f64; 3]) -> String {
        let named = ["x", "y", "z"].iter().zip(x).take(self.grid.dimension());
        named.map(|(name, x)| format!("{name} = {}", x as f32)).collect::<Vec<_>>().join(", ")
    }
}

/// The condition of each of the grid's boundary groups.
fn conditions(case: &Case, grid: &Grid) -> Result<Vec<Condition>> {
    let groups: Vec<&str> = grid.boundary_names().iter().map(String::as_str).collect();
    if let Some((name, _)) = case.boundaries.iter().find(|(name, _)| !groups.contains(&name.as_str())) {
        let hint = suggest(name, &groups).map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        let message = format!("the mesh has no boundary group `{name}` (it has {groups:?}){hint}");
        return Err(case.error(&format!("boundaries.{name}"), message));
    }
    let state = |state: &Definitions| case.state_program(state).map(Condition::State);
    let condition = |group: &&str| match case.boundaries.iter().find(|(name, _)| name == group) {
        Some((_, Boundary::Wall)) => Ok(Condition::Wall),
        Some((_, Boundary::Outflow)) => Ok(Condition::Outflow),
        Some((_, Boundary::State(values))) => state(values),
        Some((_, Boundary::Exact)) => {
            state(case.exact_state().expect("validation has refused `Exact` without `exact`"))
        }
        None => {
            let message = format!("the mesh's boundary group `{group}` has no condition; add, say, \"{group}\": Wall");
            Err(case.error("boundaries", message))
        }
    };
    groups.iter().map(condition).collect()
}
