//! When a simulation looks at its mesh, and how it takes on another.

use std::sync::Arc;

use rayon::prelude::*;

use super::routes::Planner;
use super::{Limit, Refiner, WATER_MADE, grown, of_all_elements, on_grid};
use crate::grid::Grid;
use crate::notation::Write;
use crate::scheme::regrid::{Heights, Mark, Route};
use crate::simulation::{Simulation, gauges, problem};
use crate::{Error, Result, text};

impl Simulation {
    /// How many steps may be taken before the mesh is looked at again.
    pub(in crate::simulation) fn steps_on_this_mesh(&self) -> usize {
        let left = self.clock.next_regrid.saturating_sub(self.clock.steps).max(1);
        if self.refiner.is_some() { usize::try_from(left).unwrap_or(usize::MAX) } else { usize::MAX }
    }

    /// Notes that the first mesh is the one that the case asks for.
    pub(in crate::simulation) fn begin_refinement(&mut self) {
        self.clock.most_nodes = self.nodes() as u64;
        self.clock.refined_by = self.case.refine.as_ref().map(Write::write).unwrap_or_default();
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

    /// Changes the mesh if that is due, and the state asks for it. Collective.
    pub(in crate::simulation) fn refine(&mut self) -> Result<()> {
        if self.clock.steps < self.clock.next_regrid {
            return Ok(());
        }
        let mut rounds = 0;
        while let Some(refiner) = self.refiner.clone() {
            let (problem, time) = (self.problem.clone(), self.clock.time);
            // A merge may double the step.
            let times = [time, time + 2.0 * self.clock.full_dt * self.clock.regrid_steps as f64];
            let (marks, state) = self.look(&refiner, times)?;
            // The first mesh is what the first state asks for already.
            let merges = self.clock.steps > 0 && rounds == 0;
            let choice = refiner.choose(&self.case, &problem, marks, times, merges, &self.pool)?;
            if choice.is_capped {
                self.warn_of_the_limit();
            }
            let changes = choice.leaves != problem.forest().leaves;
            self.clock.regrid_steps = refiner.every.map_or(choice.steps, |every| every as u64);
            let is_settled = refiner.is_fixed() && !changes;
            self.clock.next_regrid =
                if is_settled { u64::MAX } else { self.clock.steps.saturating_add(self.clock.regrid_steps) };
            if !changes {
                break;
            }
            let grid = grown(&self.case, &problem, choice.leaves, &self.pool)?;
            let nodes = grid.elements() * grid.element_nodes();
            match self.move_with(grid, &choice.water, state) {
                // It is back on its old mesh, and the next look asks for less.
                Err(error) if error.is_lack_of_memory() => {
                    self.refiner = Some(Arc::new(refiner.after_lack_of_memory(nodes)));
                    self.warn_of_the_limit();
                    break;
                }
                moved => moved?,
            }
            self.clock.regrids += u64::from(rounds == 0);
            rounds += 1;
            if !choice.lags {
                break;
            }
        }
        Ok(())
    }

    /// The marks of this rank's elements, and its state if the host has had to read that. Collective.
    fn look(&mut self, refiner: &Refiner, times: [f64; 2]) -> Result<(Vec<Mark>, Option<Vec<f64>>)> {
        // What is no number on a device may be one in f64, and else the host says where it is.
        if let Some(marks) = self.backend.regridder().map(|device| device.marks(times)).transpose()?.flatten() {
            return Ok((marks, None));
        }
        let state = self.problem.world.agree(self.backend.state())?;
        Ok((refiner.look(&self.case, &self.problem, &state, times, &self.pool)?, Some(state)))
    }

    fn warn_of_the_limit(&mut self) {
        let Some(refiner) = self.refiner.as_ref().filter(|own| self.warned_limit != Some(own.limit)) else { return };
        let limit = match refiner.limit {
            Limit::Given => "that `most_nodes` allows",
            Limit::Host => "that the memory holds",
            Limit::Device => "or so that the GPU's memory holds",
        };
        let (time, most) = (text::brief(self.clock.time), refiner.most_nodes);
        let message = format!(
            "at t = {time} the mesh would outgrow the {most:.0} nodes {limit}, so only the roughest elements are refined"
        );
        self.warnings.push(self.case.error("refine", message).to_string());
        self.warned_limit = Some(refiner.limit);
    }

    /// Takes the solution to another grid of the forest. If that fails, it stays where it is. Collective.
    pub(in crate::simulation) fn move_to(&mut self, grid: Arc<Grid>) -> Result<()> {
        let refiner = self.refiner.clone().expect("only a refined case moves");
        let (marks, state) = self.look(&refiner, [self.clock.time; 2])?;
        let water = of_all_elements(&self.problem, marks.iter().map(|mark| mark.water).collect());
        self.move_with(grid, &water, state)
    }

    /// The same, given each element's `water`, and perhaps this rank's `state`.
    fn move_with(&mut self, grid: Arc<Grid>, water: &[Heights], state: Option<Vec<f64>>) -> Result<()> {
        let (old, refiner) = (self.problem.clone(), self.refiner.clone().expect("only a refined case moves"));
        let before = self.amounts()?;
        let new = old.world.agree(self.pool.install(|| problem::moved(&self.case, &old, grid)))?;
        let planner = self.pool.install(|| Planner::new(&refiner, &self.case, [&old, &new], water, self.clock.time));
        match state.filter(|_| self.backend.regridder().is_none()) {
            Some(state) => self.move_on_the_host(&refiner, &planner, state)?,
            None => self.move_on_the_device(&planner)?,
        }
        for ((key, after), (_, before)) in self.amounts()?.into_iter().zip(before) {
            self.clock.accounts.add_one(&key, after - before);
        }
        self.clock.most_nodes = self.clock.most_nodes.max(self.nodes() as u64);
        Ok(())
    }

    /// The totals whose change is kept account of, each with the key of that. Collective.
    fn amounts(&mut self) -> Result<Vec<(String, f64)>> {
        let mut amounts = self.totals_for_regrids()?;
        if self.problem.names().has_shores {
            amounts.push((WATER_MADE.into(), self.sums()?.integrals[0]));
        }
        Ok(amounts)
    }

    fn move_on_the_host(&mut self, refiner: &Refiner, planner: &Planner, state: Vec<f64>) -> Result<()> {
        let [old, new] = planner.problems;
        let records = old.world.agree(self.with_peaks(state))?;
        let moved = refiner.transfer(planner, &records, &self.pool)?;
        // The first error is the one to report.
        self.settle(new.grid.clone(), moved).inspect_err(|_| drop(self.settle(old.grid.clone(), records)))
    }

    fn move_on_the_device(&mut self, planner: &Planner) -> Result<()> {
        let ([old, new], time) = (planner.problems, self.clock.time);
        old.world.agree(self.backend.regridder().map_or(Ok(()), |device| device.set_aside(time)))?;
        let (routes, own): (Vec<Route>, _) =
            (self.pool.install(|| planner.routes().collect()), old.run_of(old.world.rank()));
        let mut go = |grid: &Arc<Grid>, routes: &[Route]| {
            self.take_grid(grid.clone())?;
            self.backend.regridder().map_or(Ok(()), |device| device.bring_over(routes))?;
            self.require_valid()
        };
        let moved = go(&new.grid, &routes);
        let back = if moved.is_err() { go(&old.grid, &[Route::straight(own.clone(), own)]) } else { Ok(()) };
        self.backend.regridder().into_iter().for_each(|device| device.let_go());
        match (moved, back) {
            (Err(first), Err(_)) if first.is_lack_of_memory() => Err(Error::run(format!(
                "at t = {} the GPU no longer holds the mesh that it had; set `refine.most_nodes`, and --resume",
                text::brief(time)
            ))),
            (moved, _) => moved,
        }
    }

    /// Fails if a moved state is not valid. A device shows that by its sums. Collective.
    fn require_valid(&mut self) -> Result<()> {
        let has_vacuum = self.problem.names().has_vacuum;
        if self.sums()?.minima.iter().all(|&least| least > 0.0 || has_vacuum && least == 0.0) {
            return Ok(());
        }
        let state = self.problem.world.agree(self.backend.state())?;
        let restored = self.restore_state(self.clock.clone(), state);
        self.refuse_a_fault(restored)
    }

    fn refuse_a_fault(&self, restored: Result<Option<String>>) -> Result<()> {
        let time = text::brief(self.clock.time);
        let refuse =
            |fault: String| Error::run(format!("at t = {time} the state cannot be moved to a new mesh: {fault}"));
        self.problem.world.agree(restored.and_then(|fault| fault.map(refuse).map_or(Ok(()), Err)))
    }

    /// Takes on a grid of the forest with its `records`. Collective.
    pub(in crate::simulation) fn settle(&mut self, grid: Arc<Grid>, records: Vec<f64>) -> Result<()> {
        self.take_grid(grid)?;
        let restored = self.restore(self.clock.clone(), records);
        self.refuse_a_fault(restored)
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
        self.start_boundaries()
    }
}
