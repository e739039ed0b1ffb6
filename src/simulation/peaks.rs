//! The largest values and arrival times that the nodes keep, and with them all that a checkpoint has of a node.

use rayon::prelude::*;

use super::{Clock, Simulation};
use crate::scheme::{Backend, Peak, Problem};
use crate::{Error, Result};

/// Starts them anew.
pub(super) fn forget(problem: &Problem, backend: &mut dyn Backend) -> Result<()> {
    let none = problem.physics.peaks.iter().map(|peak| peak.to_user(-Peak::BEYOND));
    let peaks = none.collect::<Vec<_>>().repeat(problem.elements().len() * problem.grid.element_nodes());
    if peaks.is_empty() { Ok(()) } else { backend.set_peaks(peaks) }
}

impl Simulation {
    /// Node after node. Where a condition has yet to hold, its time is infinite.
    fn peaks(&mut self) -> Result<Vec<f64>> {
        let (problem, kinds) = (&self.problem, &self.problem.physics.peaks);
        let peaks = if kinds.is_empty() { Vec::new() } else { self.backend.peaks(self.clock.time)? };
        let is_lost = |&i: &usize| kinds[i % kinds.len()].to_solver(peaks[i]) == Peak::BEYOND;
        let Some(i) = (0..peaks.len()).find(is_lost) else { return Ok(peaks) };
        let (peak, place) = (&kinds[i % kinds.len()], problem.locate(i / kinds.len()));
        let kind = if peak.is_arrival { "arrival" } else { "largest" };
        Err(Error::run(format!("output.{kind}.{}: this has not been finite at {place}", peak.name)))
    }

    /// The same as fields, with the present time for one that is still to come. Collective.
    pub(super) fn peak_fields(&mut self) -> Result<Vec<(String, Vec<f64>)>> {
        let peaks = self.peaks();
        let (peaks, kinds) = (self.problem.world.agree(peaks)?, &self.problem.physics.peaks);
        let field = |(k, peak): (usize, &Peak)| {
            let latest = if peak.is_arrival { self.clock.time } else { f64::INFINITY };
            (peak.name.into(), peaks[k..].iter().step_by(kinds.len()).map(|value| value.min(latest)).collect())
        };
        Ok(kinds.iter().enumerate().map(field).collect())
    }

    /// The state and then the peaks, for each of this rank's nodes.
    pub(crate) fn records(&mut self) -> Result<Vec<f64>> {
        self.backend.state().and_then(|state| self.with_peaks(state))
    }

    /// The same, given the state.
    pub(super) fn with_peaks(&mut self, state: Vec<f64>) -> Result<Vec<f64>> {
        let peaks = self.peaks()?;
        if peaks.is_empty() {
            return Ok(state);
        }
        let nodes = state.chunks(self.problem.width()).zip(peaks.chunks(self.problem.physics.peaks.len()));
        Ok(nodes.flat_map(|(state, peaks)| state.iter().chain(peaks)).copied().collect())
    }

    /// Continues from a saved clock and this rank's saved [`records`](Self::records), or says what is wrong with them.
    pub(crate) fn restore(&mut self, clock: Clock, records: Vec<f64>) -> Result<Option<String>> {
        if self.problem.physics.peaks.is_empty() {
            return self.restore_state(clock, records);
        }
        let (nodes, width) = (records.chunks(self.problem.record_width()), self.problem.width());
        self.backend.set_peaks(nodes.clone().flat_map(|record| &record[width..]).copied().collect())?;
        self.restore_state(clock, nodes.flat_map(|record| &record[..width]).copied().collect())
    }

    /// The same for the state alone.
    pub(super) fn restore_state(&mut self, clock: Clock, mut state: Vec<f64>) -> Result<Option<String>> {
        let (problem, precision, width) = (&self.problem, self.machine.precision, self.problem.width());
        problem.units.round(&mut state, precision);
        let fault = |(node, u): (usize, &[f64])| Some((node, problem.fault(u)?));
        if let Some((node, fault)) = self.pool.install(|| state.par_chunks(width).enumerate().find_map_first(fault)) {
            return Ok(Some(format!("in {precision} its {fault} at {}", problem.locate(node))));
        }
        self.clock = clock;
        self.backend.set_state(state).map(|()| None)
    }
}
