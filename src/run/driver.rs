//! The loop of a run: steps, and the history rows, snapshots and checkpoints between them.
//!
//! A checkpoint is written only once all earlier output is on disk, and a resumed run first takes back all later
//! output. So whenever a run is killed, nothing ends up lost or repeated.

use std::path::Path;
use std::sync::PoisonError;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::checkpoint::{self, Checkpoint, Identity, Written};
use super::folder::Folder;
use super::history::{self, History, Row};
use super::inputs::Inputs;
use super::schedule::Marks;
use super::summary::{self, Report};
use super::{Console, RunOptions, snapshots};
use crate::output::Snapshots;
use crate::world::World;
use crate::{Case, Error, Result, Simulation, text};

/// The wall time between checkpoints, if neither the case nor the settings say when to write them.
const CHECKPOINT_PAUSE: Duration = Duration::from_secs(600);

pub(super) struct Driver<'a> {
    case: &'a Case,
    settings: &'a RunOptions,
    folder: &'a Path,
    console: Console,
    world: World,
    simulation: &'a mut Simulation,
    identity: Identity,
    snapshots: Snapshots,
    /// Rank 0 holds the lock and writes the history.
    files: Option<(Folder, History)>,
    last_row: Row,
    marks: Marks,
}

impl<'a> Driver<'a> {
    /// Takes the folder, and brings it and the simulation to the start or to the checkpoint.
    pub fn start(
        case: &'a Case,
        settings: &'a RunOptions,
        folder: &'a Path,
        simulation: &'a mut Simulation,
    ) -> Result<Self> {
        let world = simulation.problem.world.clone();
        let inputs = world.on_root(|| Inputs::new(case))?.unwrap_or_default();
        let identity = Identity::new(case, simulation, &inputs);
        let (console, mut snapshots) = (Console::new(&world, settings.quiet), snapshots(case, simulation, folder)?);
        let claim = world.on_root(|| Folder::claim(folder, case, snapshots.file_patterns(), settings, &console))?;

        let mut resumes = [f64::from(settings.resume && folder.join(checkpoint::FILE).exists())];
        world.max(&mut resumes);
        let mut restore = || {
            let mut checkpoint = Checkpoint::open(folder)?;
            checkpoint.check(&identity, case.time.end, &console)?;
            checkpoint
                .has_state()
                .then(|| checkpoint.restore(simulation).map(|()| checkpoint.header.output))
                .transpose()
        };
        let restored = if resumes[0] > 0.0 { world.agree(restore())? } else { None };
        if restored.is_some() {
            simulation.open_budgets()?;
        }
        let (clock, fresh) = (&simulation.clock, restored.is_none());
        let Written { snapshot_times, history, last_row } = restored.unwrap_or_default();
        if !fresh {
            console.note(format_args!("Resuming from t = {}, step {}", text::brief(clock.time), clock.steps));
        } else if settings.resume {
            console.note(format_args!(
                "{} holds no saved state; starting from t = {}",
                folder.display(),
                text::brief(clock.time)
            ));
        }

        let prepare = |claim: Folder| {
            if fresh {
                checkpoint::write_start(folder, &identity)?;
            } else if !folder.join(history::FILE).exists() {
                console.warn(format_args!("{} has no {}; a new one begins here", folder.display(), history::FILE));
            }
            let history = History::open(folder, history)?;
            claim.clear_after(snapshot_times.len())?;
            claim.begin(case, &inputs, fresh, &console).map(|()| (claim, history))
        };
        let files = world.agree(claim.map(prepare).transpose())?;
        snapshots.continue_after(snapshot_times);
        let marks = if fresh { Marks::START } else { Marks::after(clock, case) };
        Ok(Self { case, settings, folder, console, world, simulation, identity, snapshots, files, last_row, marks })
    }

    /// Runs, and says whether the end was reached. However it ends, the folder gets a summary.
    pub fn run(mut self) -> Result<bool> {
        let (start, sent) = (self.simulation.clock.clone(), self.world.halo_bytes());
        let stepped = self.step_on();
        let drawn = self.world.agree(self.snapshots.finish());
        let measured = stepped.and_then(|finished| {
            drawn?;
            Ok((finished, if finished { self.simulation.errors()? } else { None }))
        });
        let (outcome, errors) =
            measured.map_or_else(|error| (Err(error), None), |(finished, errors)| (Ok(finished), errors));
        let halo_bytes = self.world.halo_bytes() - sent;
        // A back end that has failed may give no state. Its own error is the one to report.
        let (doubts, outcome) = match self.simulation.doubts() {
            Ok(doubts) => (doubts, outcome),
            Err(error) => (Vec::new(), outcome.and(Err(error))),
        };
        self.console.doubt(&doubts);
        let report =
            Report { case: self.case, start, halo_bytes, last_row: &self.last_row, errors, doubts, outcome: &outcome };
        let summary = report.summary(self.simulation);
        let written = self.world.on_root(|| summary::write(self.folder, &summary));
        let finished = outcome?;
        written?;
        self.sign_off(finished);
        Ok(finished)
    }

    fn step_on(&mut self) -> Result<bool> {
        let mut progress = self.console.progress(self.simulation.time(), self.case.time.end);
        let unscheduled = self.case.output.checkpoint_every.is_none().then_some(CHECKPOINT_PAUSE);
        let (pause, mut saved) = (self.settings.checkpoint_pause.or(unscheduled), Instant::now());
        loop {
            let (clock, marks) = (&self.simulation.clock, self.marks);
            let [ended, row, snapshot, checkpoint] =
                [self.case.time.end, marks.history, marks.snapshot, marks.checkpoint]
                    .map(|mark| clock.has_reached(mark));
            if row || ended {
                self.write_row()?;
            }
            if snapshot || ended {
                self.write_snapshot()?;
            }
            let overdue = pause.is_some_and(|pause| saved.elapsed() >= pause);
            let mut wishes = [self.settings.stop.load(Ordering::Relaxed), overdue].map(f64::from);
            self.world.max(&mut wishes);
            let [stop, overdue] = wishes.map(|wish| wish > 0.0);
            if ended || checkpoint || stop || overdue {
                self.write_checkpoint()?;
                saved = Instant::now();
            }
            if ended || stop {
                return Ok(ended);
            }
            self.marks = Marks::after(&self.simulation.clock, self.case);
            let warned = self.simulation.warnings().len();
            let advanced = self.simulation.advance(self.marks.snapshot, self.marks.history.min(self.marks.checkpoint));
            self.simulation.warnings()[warned..].iter().for_each(|warning| self.console.warn(warning));
            advanced.map_err(|error| self.salvage(error))?;
            progress.show(&self.simulation.clock);
            *self.settings.time.lock().unwrap_or_else(PoisonError::into_inner) = self.simulation.time();
        }
    }

    /// Adds the last valid state to the output, as far as the back end still gives it. It is not checkpointed: a state
    /// on the brink of failure is no place to resume from.
    fn salvage(&mut self, error: Error) -> Error {
        let kept = self.write_row().and_then(|()| self.write_snapshot()).and_then(|()| self.flush_snapshots());
        match (kept, self.snapshots.times().len().checked_sub(1)) {
            (Ok(()), Some(last)) => {
                error.followed_by(format_args!("The last valid state is snapshot {last} in {}.", self.folder.display()))
            }
            _ => error,
        }
    }

    fn write_row(&mut self) -> Result<()> {
        if self.last_row.get("step").is_some_and(|step| *step == self.simulation.steps()) {
            return Ok(());
        }
        self.last_row = history::row(&self.simulation.diagnostics()?);
        self.world.agree(self.files.as_mut().map_or(Ok(()), |(_, history)| history.append(&self.last_row)))
    }

    fn write_snapshot(&mut self) -> Result<()> {
        if !self.snapshots.has_files() || self.snapshots.times().last() == Some(&self.simulation.time()) {
            return Ok(());
        }
        // So memory never holds two.
        self.flush_snapshots()?;
        let fields = self.simulation.fields_with(&self.snapshots.extra_fields())?;
        self.world.agree(self.snapshots.write(fields))
    }

    fn flush_snapshots(&mut self) -> Result<()> {
        self.world.agree(self.snapshots.flush())
    }

    fn write_checkpoint(&mut self) -> Result<()> {
        self.flush_snapshots()?;
        let history = self.world.agree(self.files.as_ref().map(|(_, history)| history.sync()).transpose())?;
        let (snapshot_times, last_row) = (self.snapshots.times().to_vec(), self.last_row.clone());
        let output = Written { snapshot_times, history: history.unwrap_or_default(), last_row };
        let saved = checkpoint::write(self.folder, self.simulation, &self.identity, output);
        saved.map_err(|error| error.followed_by("The checkpoint before is intact: --resume continues from it."))
    }

    fn sign_off(&self, finished: bool) {
        let (clock, folder) = (&self.simulation.clock, self.folder.display());
        let (time, steps, seconds) = (text::brief(clock.time), clock.steps, clock.seconds);
        // Water that runs dry at a node within a step is routine, as long as most steps stand.
        let routine = if self.simulation.problem.names().has_shores { 5 + steps / 4 } else { 0 };
        if clock.repeated_steps > routine {
            let times = if clock.repeated_steps == 1 {
                "once".into()
            } else {
                format!("{} times in all", clock.repeated_steps)
            };
            let guarded = match self.simulation.problem.method.has_fallback() {
                true => format!("; {} of {steps} steps took the fallback bounds", clock.guarded_steps),
                false => String::new(),
            };
            self.console.warn(format_args!("a step gave an invalid state and was repeated, {times}{guarded}"));
        }
        if finished {
            self.console
                .note(format_args!("Reached t = {time} in {steps} steps and {seconds:.1} s; output in {folder}"));
        } else {
            self.console.warn(format_args!("stopped at t = {time} with a checkpoint in {folder}; --resume continues"));
        }
    }
}
