//! Setting the state from a program's own values.

use rayon::prelude::*;

use super::Simulation;
use super::survey::Survey;
use crate::scheme::Problem;
use crate::{Error, Precision, Result, text};

impl Simulation {
    /// Sets some of the primitive variables and scalars, each to one value per node in the order of
    /// [`fields`](Self::fields). The others and the time stay. Budgets do not count the change.
    ///
    /// An unknown name, a wrong number of values or an invalid state is refused, and the old state stays.
    ///
    /// ```
    /// # use subflux::{Case, Options, Simulation};
    /// let mut simulation = Simulation::new(&Case::load("sod", &[])?, &Options::default())?;
    /// let density: Vec<f64> = simulation.fields()?.positions().iter().map(|[x, ..]| 1.0 + x * x).collect();
    /// simulation.set_state(&[("rho", &density)])?;
    /// # Ok::<(), subflux::Error>(())
    /// ```
    pub fn set_state(&mut self, variables: &[(&str, &[f64])]) -> Result<()> {
        let world = self.problem.world.clone();
        let state = world.agree(self.backend.state().and_then(|state| {
            self.pool.install(|| replaced(&self.problem, self.machine.precision, state, variables))
        }))?;
        if self.clock.steps == 0 {
            self.clock.first_survey = Some(Survey::of(&self.problem, &state, &self.pool));
        }
        self.clock.next_regrid = self.clock.next_regrid.min(self.clock.steps);
        self.outside_budgets(|simulation| world.agree(simulation.backend.set_state(state)))
    }
}

fn replaced(
    problem: &Problem,
    precision: Precision,
    mut state: Vec<f64>,
    variables: &[(&str, &[f64])],
) -> Result<Vec<f64>> {
    let (names, width) = (problem.primitive_names(), problem.width());
    let (nodes, mut given) = (state.len() / width, Vec::new());
    for &(name, values) in variables {
        let k = names.iter().position(|known| *known == name);
        let k = k.ok_or_else(|| Error::input(text::unknown("primitive variable", name, &names)))?;
        if values.len() != nodes {
            return Err(Error::input(format!("`{name}` needs one value per node, {nodes}, but has {}", values.len())));
        }
        if let Some(node) = values.iter().position(|value| !value.is_finite()) {
            return Err(Error::input(format!("`{name}` is {} at {}", values[node], problem.locate(node))));
        }
        given.push((k, values));
    }
    let replace = |(node, u): (usize, &mut [f64])| {
        let mut primitive = u.to_vec();
        problem.to_primitive(&mut primitive);
        // The way there and back would round a state that has not changed.
        if given.iter().any(|&(k, values)| primitive[k] != values[node]) {
            given.iter().for_each(|&(k, values)| primitive[k] = values[node]);
            problem.to_state(&mut primitive);
            problem.units.round(&mut primitive, precision);
            u.copy_from_slice(&primitive);
        }
        Some(format!("in {precision} the new {} at {}{}", problem.fault(u)?, problem.locate(node), problem.note()))
    };
    let fault = state.par_chunks_mut(width).enumerate().find_map_first(replace);
    fault
        .or_else(|| super::initial::across_the_radius(problem, &state))
        .map_or(Ok(state), |fault| Err(Error::input(fault)))
}
