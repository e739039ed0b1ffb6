//! The time loop: batches of steps, landing on a time, and what follows a failed step.

use std::time::Instant;

use serde::{Deserialize, Deserializer, Serialize};

use super::Simulation;
use super::budgets::Accounts;
use super::survey::Survey;
use crate::scheme::{BoundaryFault, Fault, Progress, StepRule, Steps, Violations};
use crate::{Error, Result, text};

/// How often a failed step is halved before the run gives up.
const HALVINGS: u32 = 5;
/// For how many steps the fallback bounds stay on once a step has needed them.
const GUARDED_STEPS: u64 = 16;
/// A refuted step is cut to no less than this share of it: its result may be far off, and allow far too little.
const DEEPEST_CUT: f64 = 1.0 / 16.0;
/// One in which a stage has found the sources too fast is cut to this share.
const OVERSHOOT_CUT: f64 = 0.25;

/// All that a run remembers beside its state. A checkpoint stores it by these names.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Clock {
    pub time: f64,
    /// When the run began.
    pub first_time: f64,
    pub steps: u64,
    /// Stages run, those of failed steps included.
    pub stages: u64,
    /// Failed attempts at a step.
    pub repeated_steps: u64,
    /// Attempts that were too long for their own result.
    pub refuted_steps: u64,
    /// Steps taken with the fallback bounds, and how many more are due.
    pub guarded_steps: u64,
    pub guard: u64,
    /// The latest step's size, and what the rule gave for it.
    pub dt: f64,
    pub full_dt: f64,
    /// Since the latest diagnostics, the number of stages and the sum of `∫ α` over them.
    pub alpha_stages: u64,
    pub alpha: f64,
    /// The same over the whole run.
    pub all_alpha_stages: u64,
    pub all_alpha: f64,
    #[serde(deserialize_with = "padded")]
    pub violations: Violations,
    pub accounts: Accounts,
    /// What the first state was like.
    pub first_survey: Option<Survey>,
    /// The step before which no [course](crate::scheme::Course) is tried again.
    pub next_course: u64,
    /// The nodes summed over all stages, and the most that the mesh has had.
    pub node_stages: u64,
    pub most_nodes: u64,
    /// Changes of mesh; the step at which it is next looked at, and how many lie between two looks; and the case's `refine` as text.
    pub regrids: u64,
    pub next_regrid: u64,
    pub regrid_steps: u64,
    pub refined_by: String,
    /// Wall time spent stepping.
    pub seconds: f64,
}

/// A checkpoint may have fewer kinds of bound than there are.
fn padded<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Violations, D::Error> {
    Vec::deserialize(deserializer).map(|known| std::array::from_fn(|k| known.get(k).copied().unwrap_or(0.0)))
}

impl Clock {
    /// Whether the time has reached `mark`, but for the rounding error that the steps have added up to.
    pub fn has_reached(&self, mark: f64) -> bool {
        self.time >= mark - self.rounding(self.full_dt)
    }

    fn rounding(&self, dt: f64) -> f64 {
        ((self.steps + 4) as f64 * f64::EPSILON * (self.time + dt)).min(1e-3 * dt)
    }
}

impl Simulation {
    /// Takes one step of the size that the case's rule gives.
    pub fn step(&mut self) -> Result<()> {
        self.advance_by(1, f64::MAX, f64::MAX)
    }

    /// Takes steps up to `time`, shortening the last one to land on it. The case's end does not stop it.
    ///
    /// After an error from an invalid state, the simulation holds the last valid one.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.advance_while(time, |_| true).map(drop)
    }

    /// The same for as long as `go_on` says so, and whether `time` was reached. That is given the time before each batch of
    /// steps, a few times a second on a mesh of ordinary size. Stopping and going on later changes no result.
    pub fn advance_while(&mut self, time: f64, mut go_on: impl FnMut(f64) -> bool) -> Result<bool> {
        if !(time.is_finite() && time >= self.clock.time - self.clock.rounding(self.clock.full_dt)) {
            return Err(Error::input(format!("cannot advance from t = {} to t = {time}", self.clock.time)));
        }
        while !self.clock.has_reached(time) {
            let mut stops = [f64::from(!go_on(self.clock.time))];
            self.problem.world.max(&mut stops);
            if stops[0] > 0.0 {
                return Ok(false);
            }
            self.advance(time, time)?;
        }
        Ok(true)
    }

    /// Takes a batch of steps, short enough for a progress bar and a signal to wait for. It ends early with the step
    /// that lands on `land`, or with the first one at or past `pass`.
    ///
    /// Batches depend on the clock alone and never on wall time, so a resumed run repeats an unbroken one to the bit.
    pub(crate) fn advance(&mut self, land: f64, pass: f64) -> Result<()> {
        self.advance_by(self.batch(), land, pass)
    }

    /// Takes this many steps of the rule's size, in the batches of a run.
    pub(crate) fn take_steps(&mut self, count: usize) -> Result<()> {
        let end = self.clock.steps + count as u64;
        while self.clock.steps < end {
            self.advance_by(self.batch().min((end - self.clock.steps) as usize), f64::MAX, f64::MAX)?;
        }
        Ok(())
    }

    fn batch(&self) -> usize {
        let work = if self.machine.is_hardware_gpu() { 1 << 25 } else { 1 << 21 };
        (work * self.problem.world.size() / self.nodes()).clamp(1, Steps::MOST)
    }

    /// The size that the rule gives for the next step, before it is shortened to end at `land`.
    pub(crate) fn next_step_size(&mut self, land: f64) -> Result<f64> {
        let steps = Steps::Free { count: 1, horizon: 0.0, longest: self.longest_free_step() };
        self.prepare_boundaries()?;
        let dt = self
            .problem
            .world
            .agree(self.backend.advance(self.clock.time, steps, self.clock.guard > 0))?
            .halted
            .unwrap_or_default();
        if dt > 0.0 { self.allow_for_boundaries(self.allow_for_time(dt), land) } else { Ok(dt) }
    }

    /// Shortens `dt` until it passes over nothing that depends on time.
    fn allow_for_time(&self, dt: f64) -> f64 {
        if self.problem.method.sizes_steps() && dt.is_finite() {
            self.timeline.longest_step(self.clock.time, dt)
        } else {
            dt
        }
    }

    /// A back end sizes a step by its boundaries too, and for that needs their present values.
    fn prepare_boundaries(&mut self) -> Result<()> {
        if self.problem.method.additions.boundary_rates { self.load_boundaries() } else { Ok(()) }
    }

    /// Gives the back end the boundary states of the present time. Collective.
    pub(super) fn load_boundaries(&mut self) -> Result<()> {
        if !self.problem.has_unsteady_boundary() {
            return Ok(());
        }
        let loaded = self.pool.install(|| self.given.load(&mut *self.backend, self.clock.time, 0.0));
        self.problem.world.agree(loaded.map(drop).map_err(BoundaryFault::into_error))
    }

    /// Gives the longest step that boundary states with some rate allow.
    fn longest_step(&self) -> impl Fn(f64) -> f64 + Send + use<> {
        let (method, time) = (&self.problem.method, self.problem.units.scales.time);
        let (rule, source_rate) = (method.step(self.clock.guard > 0), method.source_rate / time);
        move |rate| match rule {
            StepRule::Courant(courant) if rate > 0.0 => courant / (rate + source_rate),
            _ => f64::INFINITY,
        }
    }

    /// The same for a step that has been sized already.
    pub(super) fn longest_with_boundaries(&self) -> impl Fn(f64) -> f64 + Send + use<> {
        let longest = self.longest_step();
        move |rate| Steps::BOUNDARY_MARGIN * longest(rate)
    }

    fn longest_free_step(&self) -> f64 {
        self.longest_step()(if self.problem.has_unsteady_boundary() { 0.0 } else { self.boundary_rate })
    }

    /// The size of a step that is `dt` long, unless it then reaches `land`; and whether it does.
    fn landing(&self, dt: f64, land: f64) -> (f64, bool) {
        let remainder = land - self.clock.time;
        let lands = remainder <= dt + self.clock.rounding(dt);
        (if lands { remainder } else { dt }, lands)
    }

    /// Shortens `dt` until it suits the boundary states at all its stages, which the back end then holds.
    fn allow_for_boundaries(&mut self, mut dt: f64, land: f64) -> Result<f64> {
        while self.problem.has_unsteady_boundary() {
            let (size, _) = self.landing(dt, land);
            let loaded = self.pool.install(|| self.given.load(&mut *self.backend, self.clock.time, size));
            let mut rate = [self.problem.world.agree(loaded.map_err(BoundaryFault::into_error))?];
            self.problem.world.max(&mut rate);
            if size <= self.longest_with_boundaries()(rate[0]) {
                break;
            }
            dt = self.longest_step()(rate[0]);
        }
        Ok(dt)
    }

    fn advance_by(&mut self, most: usize, land: f64, pass: f64) -> Result<()> {
        let started = Instant::now();
        self.refine()?;
        let before = self.clock.clone();
        let (mut horizon, mut most) = (land.min(pass) - self.clock.time, most.min(self.steps_on_this_mesh()));
        if self.problem.has_unsteady_boundary() {
            // A step needs the states of its own stages, so without a course the back end may take none by itself.
            self.prepare_boundaries()?;
            (horizon, most) = self.set_course(horizon, most).unwrap_or((0.0, most));
        } else if !self.timeline.is_empty() && self.problem.method.sizes_steps() {
            // What one step may cover, several may.
            horizon = self.allow_for_time(horizon.min((most + 2) as f64 * self.clock.full_dt));
        }
        // A GPU idles through the steps that were queued in vain.
        let expected =
            if horizon > 0.0 && self.clock.full_dt > 0.0 { (horizon / self.clock.full_dt + 2.0) as usize } else { 1 };
        let guard = if self.clock.guard > 0 { self.clock.guard as usize } else { most };
        let steps = Steps::Free { count: most.min(expected).min(guard), horizon, longest: self.longest_free_step() };
        let result = self.attempt(steps).and_then(|progress| {
            let Some(dt) = progress.halted else { return Ok(()) };
            self.clock.full_dt = dt;
            self.finish_step(dt, land, progress)
        });
        let result = result.and_then(|()| self.look_back(&before, land));
        self.clock.seconds += started.elapsed().as_secs_f64();
        result
    }

    /// Takes the step that the back end has declined, failed at or refuted.
    fn finish_step(&mut self, mut dt: f64, land: f64, mut progress: Progress) -> Result<()> {
        let mut halvings = 0;
        loop {
            if self.has_overshot(&progress) {
                dt *= OVERSHOOT_CUT;
                self.clock.refuted_steps += 1;
            } else if progress.failed {
                if self.problem.method.has_fallback() && self.clock.guard == 0 {
                    self.clock.guard = GUARDED_STEPS;
                    dt = dt.min(self.next_step_size(land)?);
                } else if halvings < HALVINGS && self.problem.method.sizes_steps() {
                    (dt, halvings) = (dt / 2.0, halvings + 1);
                } else {
                    return self.problem.world.agree(self.failure(&progress, dt));
                }
                self.clock.repeated_steps += 1;
            } else if let Some(allowed) = progress.allowed {
                dt = allowed.max(DEEPEST_CUT * dt);
                self.clock.refuted_steps += 1;
                self.clock.full_dt = dt;
            }
            dt = self.allow_for_boundaries(self.allow_for_time(dt), land)?;
            let lands;
            (dt, lands) = self.landing(dt, land);
            progress = self.attempt(Steps::Exactly(dt))?;
            if progress.halted.is_none() {
                self.clock.time = if lands { land } else { self.clock.time };
                return Ok(());
            }
        }
    }

    /// Whether a step has failed first by sources that were too fast for a stage. Collective.
    fn has_overshot(&self, progress: &Progress) -> bool {
        let Some(overshoot) = self.problem.physics.overshoot.filter(|_| progress.failed) else { return false };
        // Each rank goes on to its own first fault. An overshoot comes before its stage's result.
        let order = |fault: &Fault| 2 * fault.stage + usize::from(fault.complaint != Some(overshoot));
        let mut earliest = [progress.fault.as_ref().map_or(f64::MIN, |fault| -(order(fault) as f64))];
        self.problem.world.max(&mut earliest);
        earliest[0] % 2.0 == 0.0
    }

    /// Hands steps to the back end, and records what it did.
    fn attempt(&mut self, steps: Steps) -> Result<Progress> {
        let (nodes, world, clock) = (self.nodes() as u64, &self.problem.world, &mut self.clock);
        let mut progress = world.agree(self.backend.advance(clock.time, steps, clock.guard > 0))?;
        world.sum(std::slice::from_mut(&mut progress.alpha));
        world.max(&mut progress.violations);
        if !progress.amounts.is_empty() {
            world.sum(&mut progress.amounts);
        }
        if let Some(dt) =
            progress.taken.iter().chain(&progress.halted).find(|&&dt| !(clock.time + dt > clock.time && dt.is_finite()))
        {
            let (cause, advice) = match (&self.problem.physics.stiff, self.problem.method.additions.has_floor) {
                (None, _) => ("wave speeds", "try a Fixed step"),
                (Some(_), false) => (
                    "wave speeds and sources",
                    "a source may be driving a density or a pressure to zero, which a floor in `impose` would prevent",
                ),
                (Some(_), true) => (
                    "wave speeds and sources",
                    "a source may be growing without bound, or draining what `impose` gives no floor or too low a one",
                ),
            };
            let message = format!("at t = {} the {cause} give the step size {dt:e}; {advice}", clock.time);
            return Err(Error::run(message));
        }
        for &dt in &progress.taken {
            clock.time += dt;
            clock.dt = dt;
            clock.full_dt = if matches!(steps, Steps::Free { .. }) { dt } else { clock.full_dt };
            clock.steps += 1;
            clock.guarded_steps += clock.guard.min(1);
            clock.guard = clock.guard.saturating_sub(1);
        }
        clock.stages += progress.stages as u64;
        clock.node_stages += nodes * progress.stages as u64;
        clock.alpha_stages += progress.stages as u64;
        clock.alpha += progress.alpha;
        if progress.alpha.is_finite() {
            (clock.all_alpha, clock.all_alpha_stages) =
                (clock.all_alpha + progress.alpha, clock.all_alpha_stages + progress.stages as u64);
        }
        clock.accounts.add(&self.keys, &progress.amounts);
        clock.violations = std::array::from_fn(|k| clock.violations[k].max(progress.violations[k]));
        Ok(progress)
    }

    /// The error of a failed step, on the ranks where it failed.
    fn failure(&self, progress: &Progress, dt: f64) -> Result<()> {
        // A rank whose state is not finite may only have taken over the fault of its neighbour.
        let is_finite = |fault: &Fault| fault.state.iter().all(|value| value.is_finite());
        let weight = |fault: &Fault| if fault.complaint.is_some() { 2.0 } else { f64::from(is_finite(fault)) };
        let mut most = [progress.fault.as_ref().map_or(0.0, weight)];
        self.problem.world.max(&mut most);
        let Some(fault) = progress.fault.as_ref().filter(|fault| weight(fault) == most[0]) else { return Ok(()) };
        let (problem, method) = (&self.problem, &self.problem.method);
        let (step, time, place) = (self.clock.steps + 1, text::brief(self.clock.time), problem.locate(fault.node));
        let failed = format!("step {step} from t = {time} with dt = {dt:.3e} failed");
        // A scalar is not the cause if the gas that carries it is invalid too.
        let is_cause = |&complaint: &usize| {
            complaint < problem.physics.first_scalar_complaint || problem.fault(&fault.state).is_none()
        };
        if let Some(complaint) = fault.complaint.filter(is_cause) {
            return Err(Error::run(format!("{failed}: {} at {place}", problem.physics.complaints[complaint])));
        }
        let what = problem.fault(&fault.state).unwrap_or("the pressure is lost in rounding".into());
        let mut advice = vec![match method.step(false) {
            StepRule::Fixed(_) => "a smaller step, such as --set time.step=Auto",
            StepRule::Courant(_) => "a smaller CFL number",
        }];
        if method.bounds(true).is_none_or(|bounds| bounds.positivity.is_none()) {
            advice.push("the positivity bound, --set 'limiter.bounds=[Positivity(0.1)]' with an SSP integrator");
        }
        if method.surface_flux != crate::systems::Flux::Rusanov {
            advice.push("--set scheme.surface_flux=Rusanov");
        }
        if self.machine.precision == crate::Precision::F32 {
            advice.push("--precision f64");
        }
        Err(Error::run(format!("{failed}: {what} at {place}{}\nTry {}.", problem.note(), advice.join(", or "))))
    }
}
