//! Each level against the next, for a case without an exact solution.

use super::difference::{Difference, differences, whole_fields};
use super::estimate::{Estimate, Limits};
use super::{Curves, order};
use crate::case::{Integrator, Operator};
use crate::cli::arguments::Refined;
use crate::cli::{row, table};
use crate::{Diagnostics, Fields, Result, Simulation};

/// A difference of this many roundings, times the root of the number of steps, says nothing. No field is better than the second.
const ROUNDINGS: f64 = 16.0;
const LEAST_ROUNDINGS: f64 = 0.25;

pub struct Study {
    refined: Refined,
    /// Each level's label and last row of the history.
    levels: Vec<(String, Diagnostics)>,
    /// On rank 0, the latest level's fields, and each one's differences from the level before.
    fields: Option<Fields>,
    differences: Vec<Vec<Difference>>,
}

impl Study {
    pub fn new(refined: Refined) -> Self {
        Self { refined, levels: Vec::new(), fields: None, differences: Vec::new() }
    }

    /// Takes in the next level. Collective.
    pub fn add(&mut self, label: String, simulation: &mut Simulation) -> Result<()> {
        self.levels.push((label, simulation.diagnostics()?));
        let coarse = std::mem::replace(&mut self.fields, whole_fields(simulation)?);
        let found = coarse
            .as_ref()
            .zip(self.fields.as_ref())
            .map(|(coarse, fine)| simulation.pool.install(|| differences(coarse, fine)));
        self.differences.extend(simulation.problem.world.agree(found.transpose())?);
        Ok(())
    }

    /// The tables and the curves. `finest` is the last level.
    pub fn report(&self, finest: &Simulation) -> (String, Curves) {
        let level = if self.refined == Refined::Space { "elements" } else { "steps" };
        let rounding = ROUNDINGS * finest.precision().epsilon() * (finest.steps() as f64).sqrt();
        // The cells of the last of some differences, in a quantity with this least error and of this size.
        let cells = |differences: &[f64], least: f64, size: f64| match *differences {
            [.., coarser, finer] => {
                let estimate = Estimate::new(
                    [coarser, finer],
                    Limits { orders: self.orders(finest), rounding: [least, rounding * size] },
                );
                row![format!("{finer:.2e}"), order(coarser.abs(), finer.abs()), estimate]
            }
            [only] => row![format!("{only:.2e}"), "-", "-"],
            [] => row!["-", "-", "-"],
        };
        let (mut unchanged, mut curves) = (Vec::new(), Curves::new());

        let mut fields =
            vec![row!["field", level, "L1 difference", "order", "error", "L2 difference", "order", "error"]];
        for (k, name) in self.fields.iter().flat_map(Fields::names).enumerate() {
            let norms = [0, 1].map(|norm| self.differences.iter().map(|own| own[k].norms[norm]).collect::<Vec<_>>());
            let own_size = self.differences[self.differences.len() - 1][k].size;
            let size = own_size.max(natural_size(finest, name, false));
            if norms[0].iter().all(|&difference| difference == 0.0) {
                unchanged.push(name);
                continue;
            }
            for (i, (label, _)) in self.levels[1..].iter().enumerate() {
                let least = LEAST_ROUNDINGS / ROUNDINGS * rounding * own_size;
                fields.push(
                    [row![name, label], cells(&norms[0][..=i], least, size), cells(&norms[1][..=i], least, size)]
                        .concat(),
                );
            }
            let points = norms[0].iter().zip(1..).map(|(difference, level)| [2_f64.powi(level), difference / own_size]);
            curves.extend((norms[0][0] > rounding * size).then(|| (name.into(), points.collect())));
        }

        let mut columns = vec![row!["column", level, "value", "difference", "order", "error"]];
        for (name, _) in self.levels[0].1.iter().filter(|(name, _)| !["t", "step", "dt", "nodes"].contains(name)) {
            let values: Vec<f64> = self.levels.iter().map(|(_, row)| row.get(name).unwrap_or(f64::NAN)).collect();
            let changes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
            let size = values[0].abs().max(natural_size(finest, name, true));
            if changes.iter().all(|&change| change == 0.0) {
                unchanged.push(name);
                continue;
            }
            for (i, (label, _)) in self.levels.iter().enumerate() {
                columns.push(
                    [
                        row![name, label, format!("{:.9e}", values[i])],
                        cells(&changes[..i], finest.precision().epsilon() * values[i].abs(), size),
                    ]
                    .concat(),
                );
            }
        }

        let mut text = format!("{}\n{}\n", table(&fields), table(&columns));
        if !unchanged.is_empty() {
            text += &format!("The same at every level: {}.\n", unchanged.join(", "));
        }
        text += match self.levels.len() {
            2 => "An order and an estimate of the error need three levels.\n",
            _ => {
                "Each difference is from the level before, at the case's end. The error is an estimate of what is left.\n"
            }
        };
        if finest.case.start.is_some() {
            text += "All levels start from one run, whose own error is not in this.\n";
        }
        if self.refined == Refined::Time && self.levels[0].0 == self.levels[1].0 {
            text += "The first two levels took the same steps, as the run is too short to halve them.\n";
        }
        (text, curves)
    }

    /// See [`Limits`]. The error of a smooth flow may beat the design order by one for a while.
    fn orders(&self, simulation: &Simulation) -> [f64; 2] {
        let in_time = if simulation.case.time.integrator == Integrator::Lsrk54 { 4 } else { 3 };
        let design = match (self.refined, simulation.case.scheme.operator) {
            (Refined::Space, Operator::Dgsem { degree }) => degree + 1,
            (Refined::Space, Operator::SbpFd { order, .. }) => order,
            (Refined::Time, _) => in_time,
        };
        [design.min(in_time) as f64, design as f64 + 1.0]
    }
}

/// By what the rounding of a field or a `column` goes, if its own value is near zero; or zero, if that is not known.
fn natural_size(simulation: &Simulation, name: &str, is_column: bool) -> f64 {
    let (problem, volume) = (&simulation.problem, simulation.volume);
    let (units, names) = (&problem.units, problem.names());
    let (first, last) = (name.split('.').next().unwrap_or(name), name.rsplit('.').next().unwrap_or(name));
    let total = problem.conserved_names().into_iter().find(|total| is_column && total.0 == first).map(|(_, k)| {
        units.of_state(k) * problem.unit(k) * volume / if last == "rate" { units.scales.time } else { 1.0 }
    });
    let integral = || {
        let k = names.integrals.iter().position(|known| *known == name)?;
        Some(units.scales.unit(names.dimensions?.integrals[k]) * volume)
    };
    let divergence = || {
        names.divergence.filter(|own| own.0 == name).map(|(_, k)| units.of_primitive(k) / problem.grid.spacing(volume))
    };
    let primitive = || problem.primitive_names().iter().position(|known| *known == last).map(|k| units.of_primitive(k));
    total.or_else(integral).or_else(divergence).or_else(primitive).unwrap_or(0.0)
}
