//! What a user should doubt about a run, and what to try.

use rayon::ThreadPool;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Simulation;
use super::budgets::{FLOORS, inflow_key};
use crate::scheme::Problem;
use crate::{Precision, Result};

/// The shares of the mass that may come in through `Outflow`, and of the mass or the internal energy that floors may make.
const INFLOW: f64 = 0.03;
const MADE_BY_FLOORS: f64 = 0.01;
/// The share of the steps that may take the fallback bounds, in a run of at least this many.
const GUARDED: f64 = 0.5;
const FEWEST_STEPS: u64 = 32;
/// The largest mean of α over the domain and the run.
const MEAN_ALPHA: f64 = 2.0 / 3.0;
/// The largest `∫ |∇·B| Δx / ∫ |B|` at the start, and at the end. The shocks of a sound run give about 0.01.
const DIVERGENCE: [f64; 2] = [0.01, 0.04];
/// A gas is cold where its heat is below this share of its energy.
const COLD: f64 = 0.05;
/// f32 resolves a pressure if one rounding of the energy is at most this share of it. It may fail to in as much of the volume.
const UNRESOLVED: f64 = 0.01;

/// A sign that a run's result may be wrong.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Doubt {
    /// `inflow`, `floors`, `fallback`, `first_order`, `div_b` or `precision`. More may follow.
    pub kind: &'static str,
    /// What was seen, and what to try.
    pub text: String,
}

/// What the doubts need to know of one state.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Survey {
    mass: f64,
    heat: f64,
    /// See [`DIVERGENCE`] and [`UNRESOLVED`].
    divergence: f64,
    unresolved: f64,
    /// Whether any of it is [`COLD`].
    is_cold: bool,
}

impl Survey {
    /// `state` is this rank's. Collective.
    pub(super) fn of(problem: &Problem, state: &[f64], pool: &ThreadPool) -> Self {
        let (grid, names, width) = (&problem.grid, problem.names(), problem.width());
        let common = grid.uniform_widths().map(|_| (grid.metrics(0), grid.masses(0)));
        let of_element = |(state, &element): (&[f64], &usize)| {
            let mut own = None;
            let (metrics, masses) =
                common.as_ref().unwrap_or_else(|| own.insert((grid.metrics(element), grid.masses(element))));
            let [mut volume, mut mass, mut heat, mut unresolved, mut cold, mut field, mut divergence] = [0.0; 7];
            for (u, weight) in state.chunks(width).zip(masses) {
                let (own, energy) = (problem.system.heat(u), names.fluids.iter().map(|mass| u[mass + 4]).sum::<f64>());
                volume += weight;
                mass += weight * names.masses.iter().map(|&k| u[k] * problem.unit(k)).sum::<f64>();
                heat += weight * own;
                unresolved += weight * f64::from(Precision::F32.epsilon() * energy > UNRESOLVED * own);
                cold += f64::from(own < COLD * energy);
                field += names.divergence.map_or(0.0, |(_, k)| {
                    weight * u[k..k + names.max_dimension].iter().map(|b| b * b).sum::<f64>().sqrt()
                });
            }
            if let Some((_, k)) = names.divergence {
                // The finest spacing, for which one node's error in B gives the largest divergence.
                let gradient = |ja: &[f64; 3]| glam::DVec3::from(*ja).length() / metrics.jacobian[0];
                let spacing = 2.0
                    / grid.sbp.len() as f64
                    / metrics.ja[0][..grid.dimension()].iter().map(gradient).fold(0.0, f64::max);
                let values = grid.divergence(metrics, &state[k..], width);
                divergence =
                    spacing * values.iter().zip(masses).map(|(value, weight)| weight * value.abs()).sum::<f64>();
            }
            [volume, mass, heat, unresolved, cold, field, divergence]
        };
        let elements = state.par_chunks(width * grid.element_nodes()).zip(problem.elements());
        let parts: Vec<[f64; 7]> = pool.install(|| elements.map(of_element).collect());
        let mut sums: [f64; 7] = std::array::from_fn(|k| parts.iter().map(|part| part[k]).sum());
        problem.world.sum(&mut sums);
        let [volume, mass, heat, unresolved, cold, field, divergence] = sums;
        // A checkpoint holds only finite numbers.
        let [mass, heat, divergence] =
            [mass, heat, divergence / field].map(|value| if value.is_finite() { value } else { 0.0 });
        Self { mass, heat, divergence, unresolved: unresolved / volume, is_cold: cold > 0.0 }
    }
}

fn per_cent(share: f64) -> String {
    let value = 100.0 * share;
    if value < 1e4 { format!("{value:.0$} %", usize::from(value < 10.0)) } else { format!("{share:.1e} times") }
}

impl Simulation {
    /// What to doubt about the run so far; nothing, if it is sound. The command prints these at the end.
    pub fn doubts(&mut self) -> Result<Vec<Doubt>> {
        let state = self.problem.world.agree(self.backend.state())?;
        let now = Survey::of(&self.problem, &state, &self.pool);
        let first = self.clock.first_survey.unwrap_or(now);
        let doubts = [
            ("inflow", self.of_inflow(now.mass.max(first.mass))),
            ("floors", self.of_floors(now)),
            ("fallback", self.of_the_fallback(first)),
            ("first_order", self.of_alpha()),
            ("div_b", self.of_the_divergence(first, now)),
            ("precision", self.of_the_precision(first, now)),
        ];
        Ok(doubts.into_iter().filter_map(|(kind, text)| Some(Doubt { kind, text: text? })).collect())
    }

    fn of_inflow(&self, mass: f64) -> Option<String> {
        let groups = self.problem.grid.boundary_names().iter();
        let shares: Vec<(&String, f64)> =
            groups.map(|name| (name, self.clock.accounts.get(&inflow_key(name)) / mass)).collect();
        let all: f64 = shares.iter().map(|share| share.1).sum();
        let named = shares
            .iter()
            .filter(|share| share.1 * shares.len() as f64 >= 0.5 * all)
            .map(|share| format!("`{}`", share.0));
        (all > INFLOW).then(|| {
            format!(
                "{} of the mass came in through Outflow, at {}. Such a side only repeats what lies inside it. Give it a State, or \
                 move it further out and compare",
                per_cent(all),
                named.collect::<Vec<_>>().join(", ")
            )
        })
    }

    fn of_floors(&self, now: Survey) -> Option<String> {
        let made = FLOORS.into_iter().zip([("mass", now.mass), ("internal energy", now.heat)]);
        let shares = made.map(|(key, (name, total))| (name, self.clock.accounts.get(key) / total));
        let large = shares.filter(|share| share.1 > MADE_BY_FLOORS);
        let parts: Vec<String> = large.map(|(name, share)| format!("{} of the {name}", per_cent(share))).collect();
        (!parts.is_empty()).then(|| {
            format!(
                "floors in `impose` made {}. Lower them and compare, or let the sources fade before they get there; \
                 `output.budgets` shows when they act",
                parts.join(" and ")
            )
        })
    }

    fn of_the_fallback(&self, first: Survey) -> Option<String> {
        let (guarded, steps) = (self.clock.guarded_steps, self.clock.steps);
        // The setting `Shocks` leaves the few nodes before a shock in cold gas to the fallback, at any step size.
        let is_routine = first.is_cold && self.problem.method.sensor.has_floor();
        (guarded as f64 > GUARDED * steps.max(FEWEST_STEPS) as f64 && !is_routine).then(|| {
            format!(
                "{guarded} of {steps} steps took the fallback bounds, which keep a state valid but let it ring. Try \
                 `setting: General`, or a shorter step"
            )
        })
    }

    fn of_alpha(&self) -> Option<String> {
        let (mean, method) =
            (self.clock.all_alpha / self.clock.all_alpha_stages as f64 / self.volume, &self.problem.method);
        let order = if method.reconstruction.is_some() { "first or second" } else { "first" };
        (mean > MEAN_ALPHA).then(|| {
            format!(
                "α was {mean:.2} on average, so the result is mostly that of finite volumes, of {order} order. Try a finer mesh or \
                 `setting: General`, and see the error with `subflux convergence`"
            )
        })
    }

    fn of_the_divergence(&self, first: Survey, now: Survey) -> Option<String> {
        let (name, _) = self.problem.names().divergence?;
        let (when, share, advice) = match first.divergence > DIVERGENCE[0] {
            true => (
                "at the start",
                first.divergence,
                "Give the initial field by its potential, `A1` to `A3`, or take a finer mesh",
            ),
            false => (
                "at the end",
                now.divergence,
                "Check the field at the boundaries and in any sources, or try a finer mesh or faster cleaning",
            ),
        };
        (first.divergence > DIVERGENCE[0] || now.divergence > DIVERGENCE[1]).then(|| {
            format!("{when}, {name} is on average {} of the field over the node spacing. {advice}", per_cent(share))
        })
    }

    fn of_the_precision(&self, first: Survey, now: Survey) -> Option<String> {
        let (when, share) =
            if first.unresolved > now.unresolved { ("start", first.unresolved) } else { ("end", now.unresolved) };
        (self.machine.precision == Precision::F32 && share > UNRESOLVED).then(|| {
            format!(
                "at the {when}, f32 cannot resolve the pressure beside the rest of the energy in {} of the domain. If the pressure \
                 matters there, take --precision f64",
                per_cent(share)
            )
        })
    }
}
