//! Boundary conditions, and the outer states that a case gives as expressions.
//!
//! The host evaluates those in f64 for either back end. In f32 a phase such as `k (x − c t)` would lose its digits far
//! from the origin or late in time.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Backend, Problem};
use crate::expr::Program;
use crate::grid::BoundaryNode;
use crate::{Error, text};

/// What gives the outer state at a boundary.
#[derive(Debug)]
pub(crate) enum Condition {
    Wall,
    Outflow,
    /// The primitive variables, in the user's units.
    State(Program),
}

impl Condition {
    /// The expressions, if the state is given.
    pub fn program(&self) -> Option<&Program> {
        if let Self::State(program) = self { Some(program) } else { None }
    }
}

/// The given states at one time.
struct Moment {
    time: f64,
    states: Vec<f64>,
    /// The largest `Σ_d (|v · Ja| + c) / J` among them.
    rate: f64,
}

/// An invalid given state: its boundary group, and how and where it is.
pub(crate) struct BoundaryFault {
    pub group: String,
    pub message: String,
}

impl BoundaryFault {
    /// The error of a run that has come to such a state.
    pub fn into_error(self) -> Error {
        Error::run(format!("boundaries.{}: {}", self.group, self.message))
    }
}

/// The states beyond those of a back end's boundary nodes that have them given.
pub(crate) struct GivenStates {
    problem: Arc<Problem>,
    nodes: Vec<BoundaryNode>,
    /// Those of the latest step. Its last one mostly starts the next.
    moments: Vec<Moment>,
}

impl GivenStates {
    pub fn new(problem: Arc<Problem>, backend: &dyn Backend) -> Self {
        let mut nodes = backend.boundary();
        nodes.retain(|node| problem.conditions[node.group].program().is_some());
        Self { problem, nodes, moments: Vec::new() }
    }

    /// Hands the back end the states for a step of size `dt` from `time`, and gives their largest rate on this rank.
    pub fn load(&mut self, backend: &mut dyn Backend, time: f64, dt: f64) -> Result<f64, BoundaryFault> {
        let stages = &self.problem.method.stages[..self.problem.given_stages()];
        let times: Vec<f64> = stages.iter().map(|stage| time + stage.time * dt).collect();
        self.moments.retain(|moment| times.contains(&moment.time));
        for &time in &times {
            if self.moments.iter().all(|moment| moment.time != time) {
                self.moments.push(self.evaluate(time)?);
            }
        }
        let by_stage = times.iter().flat_map(|&time| self.moments.iter().find(|moment| moment.time == time));
        let (by_stage, variables): (Vec<&Moment>, _) = (by_stage.collect(), self.problem.variables());
        let row = |node: usize| by_stage.iter().flat_map(move |moment| &moment.states[node * variables..][..variables]);
        backend.set_given_states((0..self.nodes.len()).flat_map(row).copied().collect());
        Ok(by_stage.iter().map(|moment| moment.rate).fold(0.0, f64::max))
    }

    fn evaluate(&self, time: f64) -> Result<Moment, BoundaryFault> {
        /// Fewer nodes do not pay for waking a thread.
        const CHUNK: usize = 512;
        let (problem, variables) = (&*self.problem, self.problem.variables());
        let (system, mut states) = (&problem.system, vec![0.0; self.nodes.len() * variables]);
        let rate = |(state, node): (&mut [f64], &BoundaryNode)| {
            let program = problem.conditions[node.group].program().expect("`new` has kept only such nodes");
            problem.evaluate(program, node.position, time, state);
            let Some(fault) = system.fault(state) else {
                return Ok(system.rate(state, &node.gradients[..problem.grid.dimension()]));
            };
            let (place, time) = (problem.grid.position(node.position), text::brief(time));
            let message = format!("the boundary's {fault} at {place}, t = {time}{}", problem.note());
            Err(BoundaryFault { group: problem.grid.boundary_names()[node.group].clone(), message })
        };
        let rates: Vec<_> = states.par_chunks_mut(variables).zip(&self.nodes).with_min_len(CHUNK).map(rate).collect();
        let rate = rates.into_iter().try_fold(0.0, |largest, rate| rate.map(|rate| rate.max(largest)))?;
        Ok(Moment { time, states, rate })
    }
}
