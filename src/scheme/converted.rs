//! A back end as the time loop sees it: in the user's units.

use std::sync::Arc;

use super::{Backend, Problem, Progress, Steps, Sums};
use crate::Result;
use crate::grid::BoundaryNode;

/// A back end that computes in [`Problem::units`], behind the conversions from and to the user's.
pub(crate) struct Converted {
    pub problem: Arc<Problem>,
    pub backend: Box<dyn Backend>,
}

impl Backend for Converted {
    fn set_state(&mut self, mut state: Vec<f64>) -> Result<()> {
        self.problem.units.to_solver(&mut state);
        self.backend.set_state(state)
    }

    fn state(&mut self) -> Result<Vec<f64>> {
        let mut state = self.backend.state()?;
        self.problem.units.to_user(&mut state);
        Ok(state)
    }

    fn boundary(&self) -> Vec<BoundaryNode> {
        self.backend.boundary()
    }

    fn set_given_states(&mut self, mut states: Vec<f64>) {
        self.problem.units.to_solver(&mut states);
        self.backend.set_given_states(states);
    }

    fn alpha(&mut self) -> Result<Vec<f64>> {
        self.backend.alpha()
    }

    fn advance(&mut self, steps: Steps, guarded: bool) -> Result<Progress> {
        let (units, time) = (&self.problem.units, self.problem.units.scales.time);
        let steps = match steps {
            Steps::Free { count, room, longest } => Steps::Free { count, room: room / time, longest: longest / time },
            Steps::Exactly(dt) => Steps::Exactly(dt / time),
        };
        let mut progress = self.backend.advance(steps, guarded)?;
        progress.taken.iter_mut().chain(&mut progress.halted).for_each(|dt| *dt *= time);
        progress.fault.iter_mut().for_each(|fault| units.to_user(&mut fault.state));
        progress.alpha *= units.volume();
        Ok(progress)
    }

    fn sums(&mut self) -> Result<Sums> {
        let (units, names) = (&self.problem.units, self.problem.equations.description());
        let mut sums = self.backend.sums()?;
        let (totals, rest) = sums.integrals.split_at_mut(names.conserved.len());
        units.to_user(totals);
        if let (Some(dimensions), [entropy, integrals @ .., divergence]) = (names.dimensions, rest) {
            let offset =
                |(k, total): (usize, &f64)| total * self.problem.equations.system().entropy_offset(k, units.scales);
            *entropy =
                *entropy * units.scales.unit(dimensions.entropy) + totals.iter().enumerate().map(offset).sum::<f64>();
            *divergence *= names.divergence.map_or(0.0, |(_, k)| units.of_state(k) / units.length()).powi(2);
            let own = integrals.iter_mut().zip(dimensions.integrals);
            let minima = sums.minima.iter_mut().zip(dimensions.densities.iter().chain(dimensions.pressures));
            own.chain(minima).for_each(|(value, &dimension)| *value *= units.scales.unit(dimension));
        }
        sums.integrals.iter_mut().for_each(|integral| *integral *= units.volume());
        Ok(sums)
    }

    fn bytes(&self) -> u64 {
        self.backend.bytes()
    }

    fn profile(&mut self, steps: usize) -> Result<Vec<(String, f64)>> {
        self.backend.profile(steps)
    }
}
