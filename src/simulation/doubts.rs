//! What a user should doubt about a run, and what to try.

use serde::Serialize;

use super::Simulation;
use super::budgets::floor_key;
use super::refine::WATER_MADE;
use super::survey::Survey;
use crate::scheme::{Floor, Sensor};
use crate::{Precision, Result};

/// The shares of the mass that may come in through `Outflow`, and of the mass or the internal energy that floors may make.
const INFLOW: f64 = 0.03;
const MADE_BY_FLOORS: f64 = 0.01;
/// The share of the water that changes of mesh may make or take.
const MADE_BY_REGRIDS: f64 = 0.01;
/// The share of the steps that may take the fallback bounds, in a run of at least this many.
const GUARDED: f64 = 0.5;
const FEWEST_STEPS: u64 = 32;
/// The largest mean of α over the domain and the run.
const MEAN_ALPHA: f64 = 2.0 / 3.0;
/// The largest `∫ |∇·B|` over `∫ |B| / Δx`, and over `∫ |∇B|`; each at the start and at the end. The shocks of a sound run give about
/// 0.01 and 0.15. The second does not fall on a finer mesh, and counts only if the first is above [`NOISE`].
/// The first counts only with a quarter of the second: below that, the field is just barely resolved.
const DIVERGENCE: [[f64; 2]; 2] = [[0.01, 0.2], [0.04, 0.5]];
const NOISE: f64 = 1e-5;
/// The share of the volume in which f32 may fail to resolve the pressure.
const UNRESOLVED: f64 = 0.01;

/// A sign that a run's result may be wrong.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Doubt {
    /// `inflow`, `floors`, `fallback`, `first_order`, `div_b`, `precision` or `refinement`. More may follow.
    pub kind: &'static str,
    /// What was seen, and what to try.
    pub text: String,
}

fn per_cent(share: f64) -> String {
    let value = 100.0 * share;
    match value {
        0.1..1e5 => format!("{value:.0$} %", usize::from(value < 10.0)),
        _ => format!("{value:.1e} %"),
    }
}

impl Simulation {
    /// What to doubt about the run so far; nothing, if it is sound. The command prints these at the end.
    pub fn doubts(&mut self) -> Result<Vec<Doubt>> {
        let state = self.problem.world.agree(self.backend.state())?;
        let now = Survey::of(&self.problem, &state, &self.pool);
        let first = self.clock.first_survey.unwrap_or(now);
        let doubts = [
            ("inflow", self.of_inflow(f64::max(now.masses.iter().sum(), first.masses.iter().sum()))),
            ("floors", self.of_floors(now)),
            ("fallback", self.of_the_fallback(first)),
            ("first_order", self.of_alpha()),
            ("div_b", self.of_the_divergence(first, now)),
            ("precision", self.of_the_precision(first, now)),
            ("refinement", self.of_the_refinement(first, now)),
        ];
        Ok(doubts.into_iter().filter_map(|(kind, text)| Some(Doubt { kind, text: text? })).collect())
    }

    fn of_inflow(&self, mass: f64) -> Option<String> {
        let groups = self.problem.grid.boundary_names().iter();
        let shares: Vec<(&String, f64)> = groups.map(|name| (name, self.clock.accounts.inflow(name) / mass)).collect();
        let all: f64 = shares.iter().map(|share| share.1).sum();
        let named = shares
            .iter()
            .filter(|share| share.1 * shares.len() as f64 >= 0.5 * all)
            .map(|share| format!("`{}`", share.0));
        (all > INFLOW).then(|| {
            format!(
                "{} of the mass came in through Outflow, at {}. Such a side only repeats what lies inside it. Give it a State of given values, or \
                 move it further out and compare",
                per_cent(all),
                named.collect::<Vec<_>>().join(", ")
            )
        })
    }

    fn of_floors(&self, now: Survey) -> Option<String> {
        let made = |&Floor { variable, fluid, makes_heat, .. }: &Floor| {
            let name = self.problem.names().primitive[variable];
            let (what, total) =
                if makes_heat { ("internal energy", now.heats[fluid]) } else { ("mass", now.masses[fluid]) };
            let share = self.clock.accounts.get(&floor_key(name)) / total;
            (share > MADE_BY_FLOORS)
                .then(|| format!("the floor on `{name}` made {} of that fluid's {what}", per_cent(share)))
        };
        let parts: Vec<String> = self.problem.physics.ledger.floors.iter().filter_map(made).collect();
        (!parts.is_empty()).then(|| {
            format!(
                "{}. Lower it and compare, or let the sources fade before they get there; `output.budgets` shows when it acts",
                parts.join(", and ")
            )
        })
    }

    /// Advice to take the general setting, unless the case has it.
    fn or_general(&self) -> &'static str {
        if matches!(self.problem.method.sensor, Sensor::ThirdDifference { .. }) { "" } else { " or `setting: General`" }
    }

    fn of_the_fallback(&self, first: Survey) -> Option<String> {
        let (guarded, steps, method) = (self.clock.guarded_steps, self.clock.steps, &self.problem.method);
        // The setting `Shocks` leaves the few nodes before a shock in cold gas to the fallback, at any step size.
        let is_routine = first.cold > 0.0 && method.sensor.has_floor();
        let how = if method.additions.diffusion { "its bounds or limited diffusion" } else { "its bounds" };
        (guarded as f64 > GUARDED * steps.max(FEWEST_STEPS) as f64 && !is_routine).then(|| {
            format!(
                "{guarded} of {steps} steps took the fallback, and {how} keep a state valid without making it right. Compare with a \
                 shorter step{}",
                self.or_general()
            )
        })
    }

    fn of_alpha(&self) -> Option<String> {
        let mean = self.clock.all_alpha / self.clock.all_alpha_stages as f64 / self.volume;
        let order = if self.problem.method.reconstruction.is_some() { "first or second" } else { "first" };
        (mean > MEAN_ALPHA).then(|| {
            format!(
                "α was {mean:.2} on average, so the result is mostly that of finite volumes, of {order} order. Try a finer \
                 mesh{}, and see the error with `subflux convergence`",
                self.or_general()
            )
        })
    }

    fn of_the_divergence(&self, first: Survey, now: Survey) -> Option<String> {
        let (name, _) = self.problem.names().divergence?;
        let moments = [
            ("start", first, "Give the initial field by its potential, `A1` to `A3`"),
            ("end", now, "Check the field at the boundaries and in any sources, or try faster cleaning"),
        ];
        moments.into_iter().zip(DIVERGENCE).find_map(|((when, own, advice), most)| {
            // What is left of a field that has decayed is noise.
            let shares = [own.field.max(first.field), own.gradient.max(first.gradient)].map(|size| own.divergence / size);
            (shares[0] > most[0] && shares[1] > 0.25 * most[1] || shares[0] > NOISE && shares[1] > most[1]).then(|| {
                let [field, gradient] = shares.map(per_cent);
                format!("at the {when}, {name} is {field} of the field over the node spacing, and {gradient} of its gradient. {advice}")
            })
        })
    }

    fn of_the_refinement(&self, first: Survey, now: Survey) -> Option<String> {
        let (refine, roots) = (self.case.refine.as_ref()?, self.problem.grid.roots());
        let made = self.clock.accounts.get(WATER_MADE) / first.masses[0].max(now.masses[0]);
        let was_refined = self.clock.most_nodes > (roots.elements() * roots.element_nodes()) as u64;
        let mut parts = Vec::new();
        if refine.levels > 0 && !was_refined {
            parts.push("no element was refined. A smooth or faint flow needs a lower `refine.threshold`, or an entry in `follow`".into());
        }
        if made.abs() > MADE_BY_REGRIDS {
            let (what, share) = (if made > 0.0 { "made" } else { "took" }, per_cent(made.abs()));
            parts.push(format!("changes of mesh {what} {share} of the water, as the coarse elements misjudge the bed. Take a finer `mesh`, or keep the channels and shores fine with `refine.level`"));
        }
        (!parts.is_empty()).then(|| parts.join(". Also, "))
    }

    fn of_the_precision(&self, first: Survey, now: Survey) -> Option<String> {
        let (when, volume) =
            if first.unresolved > now.unresolved { ("start", first.unresolved) } else { ("end", now.unresolved) };
        (self.machine.precision == Precision::F32 && volume > UNRESOLVED * self.volume).then(|| {
            format!(
                "at the {when}, f32 cannot resolve the pressure beside the rest of the energy in {} of the domain. If the pressure \
                 matters there, take --precision f64",
                per_cent((volume / self.volume).min(1.0))
            )
        })
    }
}
