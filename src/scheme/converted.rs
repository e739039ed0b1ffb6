//! A back end as the time loop sees it: in the user's units.

use std::sync::Arc;

use super::regrid::Regridder;
use super::{Backend, Course, Launch, Pacing, Problem, Progress, Rates, Steps, Sums};
use crate::grid::BoundaryNode;
use crate::systems::ShallowWater;
use crate::{Error, Result};

/// A back end that computes in [`Problem::units`], behind the conversions from and to the user's.
pub(crate) struct Converted {
    pub problem: Arc<Problem>,
    pub backend: Box<dyn Backend>,
}

/// A back end undoes any step that leaves a number not finite, but a shader compiler with fast math may drop its test.
fn require_finite(values: &[f64]) -> Result<()> {
    match values.iter().all(|value| value.is_finite()) {
        true => Ok(()),
        false => Err(Error::run("the solution is no longer finite, and the device has not noticed; try --backend cpu")),
    }
}

impl Converted {
    /// Brings the ledger's amounts into the user's units. Those that are rates have this unit of `time`.
    fn convert_amounts(&self, amounts: &mut [f64], time: f64) {
        let (problem, units) = (&self.problem, &self.problem.units);
        let of_first =
            |components: &[usize], offset: usize| components.first().map_or(1.0, |k| units.of_state(k + offset));
        let mass_and_heat = [of_first(problem.names().masses, 0), of_first(problem.names().fluids, 4)];
        let each = problem.physics.ledger.units(|k| units.of_state(k) * problem.unit(k), mass_and_heat);
        amounts.iter_mut().zip(each).for_each(|(amount, unit)| *amount *= unit * units.volume() / time);
    }
}

impl Backend for Converted {
    fn set_mesh(&mut self, problem: Arc<Problem>) -> Result<()> {
        self.problem = problem.clone();
        self.backend.set_mesh(problem)
    }

    fn regridder(&mut self) -> Option<&mut dyn Regridder> {
        self.backend.regridder()
    }

    fn set_state(&mut self, mut state: Vec<f64>) -> Result<()> {
        self.problem.units.to_solver(&mut state);
        self.backend.set_state(state)
    }

    fn state(&mut self) -> Result<Vec<f64>> {
        let mut state = self.backend.state()?;
        require_finite(&state)?;
        self.problem.units.to_user(&mut state);
        Ok(state)
    }

    fn states_at(&mut self, nodes: &[usize]) -> Result<Vec<f64>> {
        let mut states = self.backend.states_at(nodes)?;
        require_finite(&states)?;
        self.problem.units.to_user(&mut states);
        Ok(states)
    }

    fn boundary(&self) -> Vec<BoundaryNode> {
        self.backend.boundary()
    }

    fn set_given_states(&mut self, states: Vec<f64>) {
        self.backend.set_given_states(states);
    }

    fn follow(&mut self, course: Course) {
        let (time, Pacing { span, longest, rates }) = (self.problem.units.scales.time, course.pacing);
        let pacing = Pacing { span: span / time, longest: longest / time, rates: rates.map(|term| term * time) };
        self.backend.follow(Course { pacing, ..course });
    }

    fn alpha(&mut self) -> Result<Vec<f64>> {
        self.backend.alpha()
    }

    fn set_peaks(&mut self, mut peaks: Vec<f64>) -> Result<()> {
        peaks
            .iter_mut()
            .zip(self.problem.physics.peaks.iter().cycle())
            .for_each(|(value, peak)| *value = peak.to_solver(*value));
        self.backend.set_peaks(peaks)
    }

    fn peaks(&mut self, time: f64) -> Result<Vec<f64>> {
        let mut peaks = self.backend.peaks(time / self.problem.units.scales.time)?;
        peaks
            .iter_mut()
            .zip(self.problem.physics.peaks.iter().cycle())
            .for_each(|(value, peak)| *value = peak.to_user(*value));
        Ok(peaks)
    }

    fn advance(&mut self, start: f64, steps: Steps, guarded: bool) -> Result<Progress> {
        let (units, time) = (&self.problem.units, self.problem.units.scales.time);
        let steps = match steps {
            Steps::Free { count, horizon, longest } => {
                Steps::Free { count, horizon: horizon / time, longest: longest / time }
            }
            Steps::Exactly(dt) => Steps::Exactly(dt / time),
        };
        let mut progress = self.backend.advance(start / time, steps, guarded)?;
        progress.taken.iter_mut().chain(&mut progress.halted).chain(&mut progress.allowed).for_each(|dt| *dt *= time);
        progress.fault.iter_mut().for_each(|fault| units.to_user(&mut fault.state));
        progress.alpha *= units.volume();
        self.convert_amounts(&mut progress.amounts, 1.0);
        Ok(progress)
    }

    fn rates(&mut self, time: f64) -> Result<Rates> {
        self.backend.rates(time / self.problem.units.scales.time)
    }

    fn sums(&mut self, time: f64) -> Result<Sums> {
        let (units, names) = (&self.problem.units, self.problem.names());
        let mut sums = self.backend.sums(time / units.scales.time)?;
        let (totals, rest) = sums.integrals.split_at_mut(names.conserved.len() + self.problem.scalars.len());
        require_finite(totals)?;
        totals.iter_mut().zip(self.problem.conserved_names()).for_each(|(total, (_, k))| *total *= units.of_state(k));
        let totals = &totals[..names.conserved.len()];
        if let (Some(dimensions), [entropy, integrals @ .., divergence]) = (names.dimensions, rest) {
            let offset = |(k, total): (usize, &f64)| total * self.problem.system.entropy_offset(k, units.scales);
            *entropy =
                *entropy * units.scales.unit(dimensions.entropy) + totals.iter().enumerate().map(offset).sum::<f64>();
            if let Some(water) = self.problem.system.downcast::<ShallowWater>() {
                *entropy += water.gravity * units.origin(0) * totals[0];
            }
            *divergence *= names.divergence.map_or(0.0, |(_, k)| units.of_state(k) / units.length()).powi(2);
            let own = integrals.iter_mut().zip(dimensions.integrals);
            let minima = sums.minima.iter_mut().zip(dimensions.densities.iter().chain(dimensions.pressures));
            own.chain(minima).for_each(|(value, &dimension)| *value *= units.scales.unit(dimension));
        }
        sums.own.iter_mut().zip(&self.problem.physics.integrand_units).for_each(|(integral, unit)| *integral *= unit);
        sums.integrals.iter_mut().chain(&mut sums.own).for_each(|integral| *integral *= units.volume());
        Ok(sums)
    }

    fn boundary_flows(&mut self, time: f64) -> Result<Vec<f64>> {
        let unit = self.problem.units.scales.time;
        let mut flows = self.backend.boundary_flows(time / unit)?;
        self.convert_amounts(&mut flows, unit);
        Ok(flows)
    }

    fn bytes(&self) -> u64 {
        self.backend.bytes()
    }

    fn profile(&mut self, time: f64, steps: usize) -> Result<Vec<Launch>> {
        self.backend.profile(time / self.problem.units.scales.time, steps)
    }
}

#[cfg(test)]
mod tests {
    use crate::{BackendChoice, Case, Options, Precision, Simulation};

    #[test]
    fn the_host_finds_what_a_device_has_let_through() {
        let mut simulation =
            Simulation::new(&Case::load("sod", &[]).unwrap(), &Options::new(BackendChoice::Gpu, Precision::F32))
                .unwrap();
        let mut state = simulation.backend.state().unwrap();
        state[301] = f64::NAN;
        simulation.backend.set_state(state).unwrap();
        assert!(simulation.diagnostics().unwrap_err().to_string().contains("no longer finite"));
        assert!(simulation.backend.state().is_err());
    }
}
