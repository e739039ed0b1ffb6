//! Keeps a step from passing over what a case makes depend on time.

use std::cell::LazyCell;

use super::gaps;
use crate::expr::{Pace, Program};
use crate::grid::BoundaryNode;
use crate::scheme::{Condition, Problem, Steps};
use crate::{Case, Precision, Result};

/// The fields whose expressions act on the solution.
const ACTING: [&str; 5] = ["equations", "sources", "gravity", "impose", "diffusion"];

/// The case's expressions of time, each with its place. It is the same on all ranks.
pub(super) struct Timeline {
    paces: Vec<(String, Pace)>,
    first_time: f64,
    /// The share of a time by which a stage must keep clear of a switch, for rounding; and what a time counts as at least.
    blur: f64,
    least_time: f64,
    /// The share that a step takes of what would resolve them.
    share: f64,
}

impl Timeline {
    /// Collective.
    pub fn new(
        case: &Case,
        problem: &Problem,
        boundary: &[BoundaryNode],
        volume: f64,
        precision: Precision,
        share: f64,
    ) -> Result<Self> {
        let (grid, mut paces) = (&problem.grid, Vec::new());
        let spacing = grid.spacing(volume);
        let ranges = LazyCell::new(|| initial_ranges(problem));
        let pace = |program: &Program, corners| {
            Pace::new(program, corners, spacing, if program.uses_state() { &ranges } else { &[] })
        };
        for (path, expr) in gaps::expressions(case) {
            let program = case.program([&expr])?;
            if ACTING.iter().any(|field| path.starts_with(field)) && program.uses_time() {
                paces.extend(pace(&program, grid.bounding_box()).map(|pace| (path, pace)));
            }
        }
        for (group, condition) in problem.conditions.iter().enumerate() {
            let program =
                if let Condition::Built(built) = condition { Some(&built.whole) } else { condition.program() };
            if let Some(program) = program.filter(|program| program.uses_time()) {
                // A group may have lost all its nodes.
                let extent = Some(problem.extent_of(group, boundary)).filter(|[low, _]| low[0].is_finite());
                let pace = extent.and_then(|extent| pace(program, extent));
                paces.extend(pace.map(|pace| (format!("boundaries.{}", problem.group_names[group]), pace)));
            }
        }
        Ok(Self {
            paces,
            first_time: problem.first_time,
            blur: (8.0 * precision.epsilon()).max(1e-9),
            least_time: 1e-12 * problem.units.scales.time,
            share,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.paces.is_empty()
    }

    /// The longest step from `time` that is allowed, up to `most`.
    pub fn longest_step(&self, time: f64, most: f64) -> f64 {
        self.paces.iter().fold(most, |most, (_, pace)| {
            let whole = self.up_to_a_switch(pace, time, most / self.share);
            let mut longest = whole;
            while longest > 3.0 * self.margin(time) && !pace.is_resolved(time, time + longest) {
                longest *= 0.8;
            }
            most.min(if longest < whole { longest * self.share } else { whole })
        })
    }

    /// The place of an expression that a step of this size passes over: a switch, or a change for which it is far too long.
    pub fn passed_over(&self, time: f64, dt: f64) -> Option<&str> {
        let part = |k: usize| time + dt * k as f64 / Steps::LENIENCE;
        let is_passed = |(_, pace): &&(String, Pace)| {
            self.up_to_a_switch(pace, time, dt) < dt - 0.5 * self.margin(time + dt)
                || (0..Steps::LENIENCE as usize).any(|k| !pace.is_resolved(part(k), part(k + 1)))
        };
        self.paces.iter().find(is_passed).map(|(path, _)| path.as_str())
    }

    fn margin(&self, time: f64) -> f64 {
        self.blur * time.abs().max(self.least_time)
    }

    /// A step ends just before a switch, and a very short one crosses that: the first and the last stage of a step lie on its
    /// ends, and must not see the other side.
    fn up_to_a_switch(&self, pace: &Pace, time: f64, most: f64) -> f64 {
        let (from, end) = ((time - 0.5 * self.margin(time)).max(self.first_time), time + most);
        match pace.first_switch(from, end + self.margin(end), |time| self.margin(time) / 8.0) {
            Some(switch) if switch - time < 1.5 * self.margin(switch) => most.min(switch + self.margin(switch) - time),
            Some(switch) => most.min(switch - self.margin(switch) - time),
            None => most,
        }
    }
}

/// The least and the greatest value of each primitive variable in the case's `initial`. Collective.
fn initial_ranges(problem: &Problem) -> Vec<[f64; 2]> {
    let values = problem.at_nodes(problem.width(), |x, state| problem.initial.evaluate(x, problem.first_time, state));
    let mut largest = vec![[f64::NEG_INFINITY; 2]; problem.width()];
    for (k, value) in (0..problem.width()).cycle().zip(values) {
        largest[k] = [largest[k][0].max(-value), largest[k][1].max(value)];
    }
    problem.world.max(largest.as_flattened_mut());
    largest.into_iter().map(|[negated, greatest]| [-negated, greatest]).collect()
}
