//! Fields and integrals of the solution, in the user's units.

use rayon::prelude::*;

use super::{Simulation, gauges};
use crate::expr::{Definitions, Program};
use crate::fields::Land;
use crate::scheme::{EntropyBound, Problem, Sums};
use crate::systems::Water;
use crate::{Case, Error, Fields, Result, text};

/// One row of the history: the columns of `history.csv` by name.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostics(Vec<(String, f64)>);

impl Diagnostics {
    /// A column, such as `mass`, `entropy` or `min_pressure`.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    /// All columns, in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.0.iter().map(|(name, value)| (name.as_str(), *value))
    }
}

/// A case's `output.integrals` or `output.fields`. The host evaluates them in f64, but a device sums its own integrals.
pub(super) struct Outputs {
    kind: &'static str,
    names: Vec<String>,
    program: Program,
}

impl Outputs {
    pub fn new(case: &Case, kind: &'static str, entries: &Definitions) -> Result<Self> {
        let names = entries.iter().map(|entry| entry.0.clone()).collect();
        Ok(Self { kind, names, program: case.program(entries.iter().map(|entry| &entry.1))? })
    }

    /// Each one's values at this rank's nodes; or the path of one that is not finite, and where.
    fn columns(
        &self,
        problem: &Problem,
        state: &[f64],
        time: f64,
    ) -> std::result::Result<Vec<Vec<f64>>, (String, String)> {
        let (values, count) = (problem.evaluate_on(&self.program, state, time), self.names.len());
        if let Some(i) = values.iter().position(|value| !value.is_finite()) {
            let message = format!("this is {} at {}, t = {}", values[i], problem.locate(i / count), text::brief(time));
            return Err((format!("output.{}.{}", self.kind, self.names[i % count]), message));
        }
        Ok((0..count).map(|k| values[k..].iter().step_by(count).copied().collect()).collect())
    }

    /// Refuses one that is not finite in the initial state.
    pub fn check(&self, case: &Case, problem: &Problem, state: &[f64]) -> Result<()> {
        self.columns(problem, state, problem.first_time).map(drop).map_err(|(path, message)| case.error(&path, message))
    }
}

impl Simulation {
    /// Some outputs by name. Collective.
    fn evaluate(&self, outputs: &Outputs, state: &[f64]) -> Result<Vec<(String, Vec<f64>)>> {
        let (problem, time) = (&self.problem, self.clock.time);
        let columns = self.pool.install(|| outputs.columns(problem, state, time));
        let columns = columns.map_err(|(path, message)| Error::run(format!("{path}: {message}")));
        Ok(outputs.names.iter().cloned().zip(self.problem.world.agree(columns)?).collect())
    }

    /// The case's own integrals. The host finds them unless a device has, within its range. Collective.
    fn own_integrals(&mut self, mut found: Vec<f64>) -> Result<Vec<(String, f64)>> {
        let physics = &self.problem.physics;
        let is_in_range = |(k, integral): (usize, &f64)| {
            // Beside so little, what has been flushed to zero may matter. Sums and products alone flush nothing large.
            let may_flush =
                || physics.integrands.iter().any(|own| !own.program.part(k..k + 1).exponentials().is_empty());
            let mean = (integral / self.volume / physics.integrand_units[k]).abs();
            mean.is_finite() && (mean > 1e-15 || mean == 0.0 && !may_flush())
        };
        if found.len() < self.integrals.names.len() || !found.iter().enumerate().all(is_in_range) {
            let state = self.problem.world.agree(self.backend.state())?;
            let (problem, columns) = (&self.problem, self.evaluate(&self.integrals, &state)?);
            found =
                columns.iter().map(|(_, values)| self.pool.install(|| problem.integral(|node| values[node]))).collect();
            problem.world.sum(&mut found);
        }
        Ok(self.integrals.names.iter().cloned().zip(found).collect())
    }

    /// The back ends' sums over all ranks. Collective.
    pub(super) fn sums(&mut self) -> Result<Sums> {
        let world = &self.problem.world;
        let mut sums = world.agree(self.backend.sums(self.clock.time))?;
        let mut negated: Vec<f64> = sums.minima.iter().map(|least| -least).collect();
        world.max(&mut negated);
        sums.minima = negated.into_iter().map(|negated| -negated).collect();
        [&mut sums.integrals, &mut sums.own].into_iter().filter(|own| !own.is_empty()).for_each(|own| world.sum(own));
        Ok(sums)
    }

    /// Those of the conserved variables and the scalars, as the user means them.
    pub(super) fn totals(&self, sums: &Sums) -> Vec<(&'static str, f64)> {
        let named = self.problem.conserved_names().into_iter().zip(&sums.integrals);
        named.map(|((name, k), sum)| (name, sum * self.problem.unit(k))).collect()
    }

    /// Totals, minima and budgets of the solution. `mean_alpha` averages the stages since the previous call; with none, it is
    /// the mean of the latest α.
    pub fn diagnostics(&mut self) -> Result<Diagnostics> {
        let (problem, sums) = (self.problem.clone(), self.sums()?);
        let (names, system, world) = (problem.names(), &problem.system, &problem.world);
        let totals = self.totals(&sums);
        let rest = &sums.integrals[totals.len()..];
        let own = [
            self.own_integrals(sums.own)?,
            gauges::read(&self.gauges, &problem, &mut *self.backend)?,
            self.budget_columns(|name| totals.iter().find(|total| total.0 == name).map_or(f64::NAN, |total| total.1))?,
        ];
        let clock = &mut self.clock;
        let mut alpha = [std::mem::take(&mut clock.alpha) / clock.alpha_stages as f64];
        if std::mem::take(&mut clock.alpha_stages) == 0 {
            let values = world.agree(self.backend.alpha())?;
            alpha = [self.pool.install(|| problem.integral(|node| values[node]))];
            world.sum(&mut alpha);
        }

        let first = [("t", clock.time), ("step", clock.steps as f64), ("dt", clock.dt)];
        let columns = first.into_iter().chain([("mean_alpha", alpha[0] / self.volume), ("entropy", rest[0])]);
        let minima = names.densities.iter().chain(names.pressures).zip(sums.minima);
        let integrals = names.integrals.iter().copied().zip(rest[1..].iter().copied());
        let divergence =
            names.divergence.map(|(name, k)| (name, (rest[rest.len() - 1] / self.volume).sqrt() * system.unit(k)));
        let nodes =
            problem.grid.forest().map(|_| ("nodes", (problem.grid.elements() * problem.grid.element_nodes()) as f64));
        let owned = |(name, value): (&str, f64)| (name.to_string(), value);
        Ok(Diagnostics(
            (columns.chain(totals).map(owned))
                .chain(minima.map(|(name, least)| (format!("min_{name}"), least)))
                .chain(integrals.chain(divergence).chain(nodes).map(owned))
                .chain(own.concat())
                .collect(),
        ))
    }

    /// The worst violation of each of the case's bounds in any substep so far, relative to the bounded quantity.
    pub fn bound_violations(&self) -> Vec<(&'static str, f64)> {
        let bounds = self.problem.method.bounds(true).unwrap_or_default();
        let entropy = |bound| if bound == EntropyBound::Everywhere { "LocalEntropyEverywhere" } else { "LocalEntropy" };
        let names = [
            bounds.local_density.then_some("LocalDensity"),
            bounds.entropy.map(entropy),
            bounds.positivity.map(|_| "Positivity"),
            (!self.problem.scalars.is_empty()).then_some("Scalars"),
        ];
        names.into_iter().zip(self.clock.violations).filter_map(|(name, worst)| Some((name?, worst))).collect()
    }

    /// The primitive variables, the α of the latest stage, the scalars and the case's own: its `output.fields`,
    /// `largest` and `arrival`. With `refine`, the `level` follows.
    pub fn fields(&mut self) -> Result<Fields> {
        self.fields_with::<&str>(&[])
    }

    /// [`fields`](Self::fields), and these derived ones, such as `mach`, `div_b` or `schlieren`.
    pub fn fields_with<N: AsRef<str>>(&mut self, derived: &[N]) -> Result<Fields> {
        let peaks = self.peak_fields()?;
        let (problem, pool) = (&*self.problem, &self.pool);
        let (names, width) = (problem.primitive_names(), problem.width());
        let (mut state, alpha) =
            problem.world.agree(self.backend.state().and_then(|state| Ok((state, self.backend.alpha()?))))?;

        let mut extra = self.evaluate(&self.own_fields, &state)?;
        extra.extend(peaks);
        extra.extend(Fields::levels(&problem.grid, problem.elements()));
        for name in derived.iter().map(AsRef::as_ref) {
            if name == "alpha" || names.contains(&name) || extra.iter().any(|column| column.0 == name) {
                continue;
            }
            let mut values = pool.install(|| derived_field(problem, name, &state))?;
            if name == "schlieren" {
                let mut steepest = [values.iter().copied().fold(f64::MIN_POSITIVE, f64::max)];
                problem.world.max(&mut steepest);
                values.iter_mut().for_each(|value| *value = (-SCHLIEREN_CONTRAST * *value / steepest[0]).exp());
            }
            extra.push((name.into(), values));
        }
        let mut columns = pool.install(|| {
            state.par_chunks_mut(width).for_each(|state| problem.to_primitive(state));
            let column =
                |(k, name): (usize, &&str)| (name.to_string(), state[k..].iter().step_by(width).copied().collect());
            names.par_iter().enumerate().map(column).collect::<Vec<_>>()
        });
        columns.insert(problem.variables(), ("alpha".into(), alpha));
        columns.extend(extra);
        Ok(Fields {
            grid: problem.grid.clone(),
            system: problem.system.clone(),
            elements: problem.elements().into(),
            time: self.clock.time,
            land: problem.units.heights.map(|heights| Land {
                film: Water::SHORE * heights.film,
                except: problem.physics.peaks.iter().map(|peak| peak.name).collect(),
                carried: [&["v1", "v2", "froude"], &problem.scalars[..]].concat(),
            }),
            columns,
        })
    }
}

/// A schlieren picture shows `exp(−contrast |∇ρ| / max |∇ρ|)`.
const SCHLIEREN_CONTRAST: f64 = 15.0;

/// A derived field; for `schlieren`, `|∇ρ|`.
fn derived_field(problem: &Problem, name: &str, state: &[f64]) -> Result<Vec<f64>> {
    let (names, system, width) = (problem.names(), &problem.system, problem.width());
    let grid = &problem.grid;
    let point_wise = |name: &str| names.derived.iter().position(|known| *known == name);
    let elements = state.par_chunks(width * grid.element_nodes()).zip(problem.elements());
    if let Some(k) = point_wise(name) {
        Ok(state.par_chunks(width).map(|u| system.derived(k, u)).collect())
    } else if let Some((_, k)) = names.divergence.filter(|(known, _)| *known == name) {
        let divergence =
            |(state, &element): (&[f64], &usize)| grid.divergence(&grid.metrics(element), &state[k..], width);
        Ok(elements.flat_map_iter(divergence).map(|value| value * system.unit(k)).collect())
    } else if name == "schlieren" {
        // A mixture's density, or else the first primitive variable.
        let density = |u: &[f64]| match point_wise("density") {
            Some(k) => system.derived(k, u),
            None => {
                let mut w = u[..problem.variables()].to_vec();
                system.to_primitive(&mut w);
                w[0]
            }
        };
        let gradient = |(state, &element): (&[f64], &usize)| {
            grid.gradient(&grid.metrics(element), &state.chunks(width).map(density).collect::<Vec<_>>())
        };
        Ok(elements.flat_map_iter(gradient).map(|gradient| gradient.length()).collect())
    } else {
        Err(Error::input(format!("{} has no field `{name}`; it has {}", names.name, names.field_names().join(", "))))
    }
}
