//! Changes of mesh. Every rank has the whole forest, and comes to the same choice.

mod change;
mod choice;
mod family;
mod roughness;
mod routes;
mod transfer;
mod water;

use std::sync::Arc;

use rayon::ThreadPool;

use super::{Machine, coefficients, footprint, problem};
use crate::expr::{Input, Program};
use crate::grid::{Cell, Grid};
use crate::scheme::Problem;
use crate::{Case, Precision, Result};

/// After a GPU has had no room for a mesh, the next may have this share of its nodes.
const RETREAT: f64 = 0.8;
/// The account of the water that changes of mesh have made.
pub(super) const WATER_MADE: &str = "water made by regrids";

/// What limits the nodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Limit {
    Given,
    Host,
    Device,
}

/// A case's `refine`.
#[derive(Clone)]
pub(super) struct Refiner {
    levels: usize,
    level: Option<Program>,
    follow: Program,
    follows_system: bool,
    /// What drives the flow and is followed with it: the sources that depend on the place but not on the state, and a bed that moves.
    sources: Vec<Program>,
    beds: Vec<Program>,
    threshold: f64,
    every: Option<usize>,
    most_nodes: f64,
    limit: Limit,
    precision: Precision,
    atmosphere: Option<Program>,
    /// The initial state, and what `impose` sets of the variables that are fixed in time.
    initial: Program,
    imposed: Vec<(Program, usize)>,
}

/// Every rank's values of its `own` elements, on all. Collective.
fn of_all_elements<T: bytemuck::Pod>(problem: &Problem, own: Vec<T>) -> Vec<T> {
    if problem.world.size() == 1 {
        return own;
    }
    let count = size_of::<T>() / size_of::<f64>();
    let mut all = vec![f64::NEG_INFINITY; problem.grid.elements() * count];
    all[problem.elements()[0] * count..][..own.len() * count].copy_from_slice(bytemuck::cast_slice(&own));
    problem.world.max(&mut all);
    bytemuck::cast_slice(&all).to_vec()
}

impl Refiner {
    /// That of a case on some `grid` of its forest, if it has one. Collective.
    pub fn new(case: &Case, problem: &Problem, machine: &Machine) -> Result<Option<Self>> {
        let Some(refine) = &case.refine else { return Ok(None) };
        let (roots, held) = (problem.grid.roots(), footprint::most_nodes(case, machine, problem)?);
        let nodes = roots.elements() * roots.element_nodes();
        if refine.most_nodes.is_some_and(|most| most < nodes as f64) {
            return Err(case.error("refine.most_nodes", format!("the mesh has {nodes} nodes before it is refined")));
        }
        let (imposed, targets) = case.imposed()?;
        let imposed = targets.into_iter().enumerate().map(|(k, target)| (imposed.part(k..k + 1), target));
        let fixed = problem.names().conserved.len()..problem.variables();
        let imposed: Vec<(Program, usize)> = imposed.filter(|(_, target)| fixed.contains(target)).collect();
        let drives = |own: &Program| {
            refine.follows_system()
                && !own.uses_state()
                && own.inputs().any(|input| matches!(input, Input::Position(_)))
        };
        let sources = case.program(case.sources.iter().map(|entry| &entry.1))?;
        Ok(Some(Self {
            sources: (0..sources.outputs()).map(|k| sources.part(k..k + 1)).filter(drives).collect(),
            beds: imposed.iter().map(|own| own.0.clone()).filter(|own| own.uses_time() && drives(own)).collect(),
            levels: refine.levels,
            level: refine.level.as_ref().map(|level| case.program([level])).transpose()?,
            follow: case.program(&refine.follow)?,
            follows_system: refine.follows_system(),
            threshold: refine.threshold,
            every: refine.every,
            most_nodes: refine.most_nodes.unwrap_or(f64::INFINITY).min(held),
            limit: if refine.most_nodes.is_some_and(|most| most <= held) { Limit::Given } else { Limit::Host },
            precision: machine.precision,
            atmosphere: coefficients::atmosphere(case)?,
            initial: case.state_program(&case.initial_state())?.at_time(problem.first_time),
            imposed,
        }))
    }

    /// The same for a GPU that has had no room for this many nodes.
    pub fn after_lack_of_memory(&self, nodes: usize) -> Self {
        Self { most_nodes: (RETREAT * self.most_nodes.min(nodes as f64)).floor(), limit: Limit::Device, ..self.clone() }
    }

    /// Whether the mesh depends on the position alone.
    fn is_fixed(&self) -> bool {
        let varies = |program: &Program| program.uses_time() || program.uses_state();
        !(self.follows_system || varies(&self.follow) || self.level.as_ref().is_some_and(varies))
    }

    /// Gives the variables that are fixed in time, as they are now.
    fn fixed_at(&self, time: f64) -> Program {
        let then = |program: Program, (imposed, target): &(Program, usize)| program.followed_by(imposed, &[*target]);
        self.imposed.iter().fold(self.initial.clone(), then).at_time(time)
    }

    /// Sets `u` to the atmosphere's state.
    fn at_rest(&self, problem: &Problem, x: [f64; 3], u: &mut [f64]) {
        let mut gas = [0.0; 2];
        self.atmosphere.iter().for_each(|atmosphere| atmosphere.evaluate(x, 0.0, &mut gas));
        u.fill(0.0);
        (u[0], u[4]) = (gas[0], gas[1]);
        problem.system.to_state(u);
    }

    /// Refines the grid of a first problem and state for as long as the state asks for that. `on` gives them anew on each grid. Collective.
    pub fn first_mesh(
        &self,
        case: &Case,
        mut first: (Problem, Vec<f64>),
        pool: &ThreadPool,
        on: impl Fn(Arc<Grid>) -> Result<(Problem, Vec<f64>)>,
    ) -> Result<(Problem, Vec<f64>)> {
        loop {
            let (problem, times) = (&first.0, [first.0.first_time; 2]);
            let marks = self.look(case, problem, &first.1, times, pool)?;
            let leaves = self.choose(case, problem, marks, times, false, pool)?.leaves;
            if leaves.len() == problem.grid.elements() {
                return Ok(first);
            }
            let grid = grown(case, problem, leaves, pool)?;
            case.subcells.iter().for_each(|subcells| pool.install(|| subcells.move_to(grid.clone())));
            first = on(grid)?;
        }
    }
}

fn grown(case: &Case, problem: &Problem, leaves: Vec<Cell>, pool: &ThreadPool) -> Result<Arc<Grid>> {
    let refuse =
        |flaw: String| case.error("refine", format!("{flaw}; the mesh must not fold between its nodes either"));
    pool.install(|| problem.forest().with_leaves(leaves)).map(Arc::new).map_err(refuse)
}

/// A problem on another grid of its forest, with its coefficients there.
pub(super) fn on_grid(case: &Case, problem: &Problem, grid: Arc<Grid>) -> Result<Problem> {
    let mut moved = problem::moved(case, problem, grid)?;
    moved.physics.coefficients = coefficients::of(case, &moved)?;
    Ok(moved)
}
