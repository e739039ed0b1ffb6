//! Changes of mesh. Every rank has the whole forest, and comes to the same choice.

mod choice;
mod differences;
mod family;
mod remap;
mod roughness;
mod transfer;
mod water;

use std::sync::Arc;

use rayon::ThreadPool;

use super::survey::Survey;
use super::{Machine, Simulation, coefficients, footprint, gauges, problem};
use crate::expr::{Input, Program};
use crate::grid::{Cell, Forest, Grid};
use crate::notation::Write;
use crate::scheme::Problem;
use crate::{Case, Error, Precision, Result, text};

/// The account of the water that changes of mesh have made.
pub(super) const WATER_MADE: &str = "water made by regrids";

/// A case's `refine`.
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
    /// Whether that is the case's limit, and not the memory's.
    is_limit_given: bool,
    precision: Precision,
    atmosphere: Option<Program>,
    /// The initial state, and what `impose` sets of the variables that are fixed in time.
    initial: Program,
    imposed: Vec<(Program, usize)>,
}

fn forest(problem: &Problem) -> &Forest {
    problem.grid.forest().expect("a case with `refine` has a forest")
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
            is_limit_given: refine.most_nodes.is_some_and(|most| most <= held),
            precision: machine.precision,
            atmosphere: coefficients::atmosphere(case)?,
            initial: case.state_program(&case.initial_state())?.at_time(problem.first_time),
            imposed,
        }))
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
            let problem = &first.0;
            let leaves = self.choose(case, (problem, &first.1), [problem.first_time; 2], false, pool)?.leaves;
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
    pool.install(|| forest(problem).with_leaves(leaves)).map(Arc::new).map_err(refuse)
}

/// A problem on another grid of its forest, with its coefficients there.
pub(super) fn on_grid(case: &Case, problem: &Problem, grid: Arc<Grid>) -> Result<Problem> {
    let mut moved = problem::moved(case, problem, grid)?;
    moved.physics.coefficients = coefficients::of(case, &moved)?;
    Ok(moved)
}

impl Simulation {
    /// How many steps may be taken before the mesh is looked at again.
    pub(super) fn steps_on_this_mesh(&self) -> usize {
        let left = self.clock.next_regrid.saturating_sub(self.clock.steps).max(1);
        if self.refiner.is_some() { usize::try_from(left).unwrap_or(usize::MAX) } else { usize::MAX }
    }

    /// Notes that the first mesh is the one that the case asks for.
    pub(super) fn begin_refinement(&mut self) {
        self.clock.most_nodes = self.nodes() as u64;
        self.clock.refined_by = self.case.refine.as_ref().map(Write::write).unwrap_or_default();
    }

    /// Changes the mesh if that is due, and the state asks for it. Collective.
    pub(super) fn refine(&mut self) -> Result<()> {
        let Some(refiner) = self.refiner.clone().filter(|_| self.clock.steps >= self.clock.next_regrid) else {
            return Ok(());
        };
        let mut rounds = 0;
        loop {
            let (problem, time, state) = (self.problem.clone(), self.clock.time, self.backend.state());
            let state = problem.world.agree(state)?;
            // The first mesh is what the first state asks for already.
            let merges = self.clock.steps > 0 && rounds == 0;
            let ahead = time + self.clock.full_dt * self.clock.regrid_steps as f64;
            let choice = refiner.choose(&self.case, (&problem, &state), [time, ahead], merges, &self.pool)?;
            if choice.is_capped {
                self.warn_of_the_limit(&refiner);
            }
            let changes = choice.leaves != forest(&problem).leaves;
            self.clock.regrid_steps = refiner.every.map_or(choice.steps, |every| every as u64);
            let is_settled = refiner.is_fixed() && !changes;
            self.clock.next_regrid =
                if is_settled { u64::MAX } else { self.clock.steps.saturating_add(self.clock.regrid_steps) };
            if changes {
                self.move_to(grown(&self.case, &problem, choice.leaves, &self.pool)?, state)?;
                self.clock.regrids += u64::from(rounds == 0);
            }
            rounds += 1;
            if !(changes && choice.lags) {
                return Ok(());
            }
        }
    }

    fn warn_of_the_limit(&mut self, refiner: &Refiner) {
        if std::mem::replace(&mut self.has_warned_of_nodes, true) {
            return;
        }
        let (time, most) = (text::brief(self.clock.time), refiner.most_nodes);
        let limit = if refiner.is_limit_given { "that `most_nodes` allows" } else { "that the memory holds" };
        let message = format!(
            "at t = {time} the mesh would outgrow the {most:.0} nodes {limit}, so only the roughest elements are refined"
        );
        self.warnings.push(self.case.error("refine", message).to_string());
    }

    /// Takes the solution, which has this `state`, to another grid of the forest. If that fails, it stays where it is. Collective.
    pub(super) fn move_to(&mut self, grid: Arc<Grid>, state: Vec<f64>) -> Result<()> {
        let (old, refiner) = (self.problem.clone(), self.refiner.clone().expect("only a refined case moves"));
        let water = self.water_in(&state);
        let (before, records) = (self.budgeted_totals()?, old.world.agree(self.with_peaks(state))?);
        let new = old.world.agree(self.pool.install(|| problem::moved(&self.case, &old, grid.clone())))?;
        let moved = refiner.transfer(&self.case, [&old, &new], &records, self.clock.time, &self.pool);
        match self.settle(grid, moved) {
            Ok(()) => {
                if let Some(before) = water {
                    let state = self.problem.world.agree(self.backend.state())?;
                    let made = self.water_in(&state).map_or(0.0, |after| after - before);
                    self.clock.accounts.add_one(WATER_MADE, made);
                }
                self.post_regrid(&before)
            }
            Err(error) => {
                // The first error is the one to report.
                let _ = self.settle(old.grid.clone(), records);
                Err(error)
            }
        }
    }

    /// The volume of water in a state, if it is one of water. Collective.
    fn water_in(&self, state: &[f64]) -> Option<f64> {
        self.problem.names().has_shores.then(|| Survey::of(&self.problem, state, &self.pool).masses[0])
    }

    /// Takes on a grid of the forest with its `records`. Collective.
    pub(super) fn settle(&mut self, grid: Arc<Grid>, records: Vec<f64>) -> Result<()> {
        self.take_grid(grid)?;
        let time = text::brief(self.clock.time);
        let refuse =
            |fault: String| Error::run(format!("at t = {time} the state cannot be moved to a new mesh: {fault}"));
        let restored = self.restore(self.clock.clone(), records);
        self.problem.world.agree(restored.and_then(|fault| fault.map(refuse).map_or(Ok(()), Err)))
    }

    /// Takes on another grid of the forest. The state and the peaks must then be set. Collective.
    pub(crate) fn take_grid(&mut self, grid: Arc<Grid>) -> Result<()> {
        let (case, backend, old) = (&self.case, &mut self.backend, self.problem.clone());
        self.problem = old.world.agree(self.pool.install(|| {
            case.subcells.iter().for_each(|subcells| subcells.move_to(grid.clone()));
            let problem = Arc::new(on_grid(case, &old, grid)?);
            backend.set_mesh(problem.clone()).map(|()| problem)
        }))?;
        self.gauges = self.pool.install(|| gauges::place(&self.case, &self.problem))?;
        self.clock.most_nodes = self.clock.most_nodes.max(self.nodes() as u64);
        self.start_boundaries()
    }

    /// Completes the clock of a checkpoint, which may be from before a `refine` or from another.
    pub(crate) fn resume_refinement(&mut self) {
        let (nodes, refine) = (self.nodes() as u64, self.case.refine.as_ref().map(Write::write).unwrap_or_default());
        let clock = &mut self.clock;
        if clock.most_nodes == 0 {
            (clock.most_nodes, clock.node_stages) = (nodes, nodes * clock.stages);
        }
        if std::mem::replace(&mut clock.refined_by, refine) != clock.refined_by {
            clock.next_regrid = 0;
        }
    }
}
