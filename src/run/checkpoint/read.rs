//! Reading a checkpoint. Each rank reads the header and the records of its own elements.

use std::path::Path;
use std::sync::Arc;

use super::{Header, Identity};
use crate::records::{Records, levels_of};
use crate::run::Console;
use crate::{Error, Result, Simulation};

/// A checkpoint whose header is sound.
pub(in crate::run) struct Checkpoint {
    pub header: Header,
    records: Records,
}

impl Checkpoint {
    pub fn open(folder: &Path) -> Result<Self> {
        Records::open(folder).map(|(records, header)| Self { header, records })
    }

    /// Whether it holds a solution, and not just the mark of a run that has begun.
    pub fn has_state(&self) -> bool {
        self.header.number_bytes > 0
    }

    /// Refuses another mesh or system, or an end that the run has passed.
    pub fn check(&self, identity: &Identity, end: f64, console: &Console) -> Result<()> {
        let (path, time) = (self.records.path.display(), self.header.clock.time);
        if let Some(difference) = self.header.identity.difference(identity) {
            return Err(Error::input(format!("cannot resume from {path}: {difference}")));
        }
        if end < time * (1.0 - 1e-12) {
            let message = format!("cannot resume from {path}: it is at t = {time}, past the case's end {end}");
            return Err(Error::input(format!("{message}; give a later one with --set time.end=…")));
        }
        if self.has_state() && self.header.identity.initial != identity.initial {
            console.warn(format_args!("{path} began from another initial state; the case's has no effect"));
        }
        for (place, now) in &identity.inputs {
            if self.has_state() && self.header.identity.inputs.get(place).is_some_and(|then| then != now) {
                console.warn(format_args!("{place}: the file has changed since {path} was written. The new one applies from here on; the folder's `inputs` keeps the old"));
            }
        }
        Ok(())
    }

    /// Puts the clock and this rank's elements into `simulation`, which has passed [`check`](Self::check).
    pub fn restore(&mut self, simulation: &mut Simulation) -> Result<()> {
        self.restore_mesh(simulation)?;
        let (problem, grid) = (&simulation.problem, &simulation.problem.grid);
        let shape = [grid.elements(), grid.element_nodes() * problem.record_width(), self.header.number_bytes];
        let state = self.records.read(problem.elements(), shape, |element| grid.element_label(element))?;
        let fault = simulation.restore(self.header.clock.clone(), state)?;
        simulation.resume_refinement();
        fault.map_or(Ok(()), |fault| Err(self.refusal(&fault)))
    }

    /// Gives a case with `refine` the saved forest, or else its roots.
    fn restore_mesh(&self, simulation: &mut Simulation) -> Result<()> {
        let (grid, levels) = (simulation.problem.grid.clone(), self.header.forest.as_deref().map(levels_of));
        match (grid.forest(), levels) {
            (Some(forest), levels) => {
                let saved = forest.with_levels(levels.unwrap_or_else(|| vec![0; forest.roots.elements()]));
                let saved = saved.map_err(|flaw| self.refusal(&flaw))?;
                if !saved.has_finest_axis() {
                    return Err(self.refusal("the elements along the axis cannot change, so `refine.levels` must be what it was; `start` begins a run with others"));
                }
                simulation.take_grid(Arc::new(saved))
            }
            (None, Some(_)) => Err(self
                .refusal("its mesh is refined, and the case has no `refine`; `refine: (levels: 0)` lets it coarsen")),
            (None, None) => Ok(()),
        }
    }

    fn refusal(&self, reason: &str) -> Error {
        Error::input(format!("cannot resume from {}: {reason}", self.records.path.display()))
    }
}
