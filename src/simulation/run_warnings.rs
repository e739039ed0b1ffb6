//! What only the run itself shows to be doubtful.

use glam::DVec3;

use super::Simulation;
use super::stepping::Clock;
use crate::expr::Program;
use crate::grid::{Across, BoundaryNode};
use crate::scheme::{Condition, Problem, StepRule, Steps};
use crate::{Result, text};

/// A `Fixed` step is held against the rates after its first step, and then about this often.
const STEPS_BETWEEN_CHECKS: u64 = 64;
/// An open side that bears weight is warned of once its mean density or pressure has changed by this share.
const DRIFT: f64 = 0.05;

impl Simulation {
    /// Warns of what the steps since `before` have shown. Collective.
    pub(super) fn look_back(&mut self, before: &Clock, land: f64) -> Result<()> {
        self.check_fixed_step(before, land)?;
        let end = self.case.time.end;
        if self.clock.has_reached(end) && !before.has_reached(end) { self.check_open_sides() } else { Ok(()) }
    }

    fn warn(&mut self, path: &str, message: String) {
        self.warnings.push(self.case.error(path, message).to_string());
    }

    /// Warns, once, if the `Fixed` steps since `before` are ones that the rule would not have let pass.
    fn check_fixed_step(&mut self, before: &Clock, land: f64) -> Result<()> {
        let (false, StepRule::Fixed(dt)) = (self.has_warned_of_step, self.problem.method.step(false)) else {
            return Ok(());
        };
        let (clock, unit) = (&self.clock, self.problem.units.scales.time);
        let (dt, now) = (dt * unit, clock.time);
        let mut starts = (0..clock.steps - before.steps).map(|step| before.time + step as f64 * dt);
        let mut complaint = starts.find_map(|time| {
            let path = self.timeline.passed_over(time, dt.min(now - time))?;
            Some(format!(
                "the Fixed step from t = {} passes over a switch or a fast change of `{path}`",
                text::brief(time)
            ))
        });
        let is_due = before.steps.div_ceil(STEPS_BETWEEN_CHECKS) < clock.steps.div_ceil(STEPS_BETWEEN_CHECKS);
        if complaint.is_none() && (is_due || clock.has_reached(land)) {
            let auto = self.problem.method.auto_step(self.problem.world.agree(self.backend.rates(now))?) * unit;
            complaint = Steps::is_refuted(dt.min(now - before.time), auto).then(|| {
                format!(
                    "at t = {} the Fixed step is {:.1} times as long as the waves, sources and diffusion allow",
                    text::brief(now),
                    dt / auto
                )
            });
        }
        if let Some(complaint) = complaint {
            self.warn("time.step", format!("{complaint}; take Auto, or a smaller step"));
            self.has_warned_of_step = true;
        }
        Ok(())
    }

    /// Warns of each open side that stands for the weight of the gas beyond it, and no longer has the state that told that weight.
    fn check_open_sides(&mut self) -> Result<()> {
        let (problem, additions) = (self.problem.clone(), self.problem.method.additions);
        if !(additions.gravity || additions.forces) || !problem.conditions.iter().any(Condition::is_open) {
            return Ok(());
        }
        let state = problem.world.agree(self.backend.state())?;
        // By group: the nodes that bear weight, and the sums of their drifts.
        let (mut sums, initial) = (vec![[0.0; 3]; problem.conditions.len()], problem.initial.without_noise());
        for node in open_nodes(&problem) {
            let now = &state[node.inner as usize * problem.width()..][..problem.width()];
            for [density, pressure] in drifts(&problem, &initial, &node, now) {
                let sum = &mut sums[node.group];
                *sum = [sum[0] + 1.0, sum[1] + density, sum[2] + pressure];
            }
        }
        problem.world.sum(sums.as_flattened_mut());
        for (name, [count, density, pressure]) in problem.group_names.iter().zip(sums) {
            let (what, drift) =
                if density.abs() > pressure.abs() { ("density", density) } else { ("pressure", pressure) };
            if drift.abs() > DRIFT * count {
                let message = format!(
                    "the {what} on this open side has become {:.3} times the initial one. The side knows the weight of the gas \
                     beyond it from the initial state alone, so mass may have passed it falsely; compare with a run that has \
                     it further out, or give it a State",
                    (drift / count).exp()
                );
                self.warn(&format!("boundaries.{name}"), message);
            }
        }
        Ok(())
    }
}

/// This rank's nodes on open sides, numbered over all its elements.
fn open_nodes(problem: &Problem) -> impl Iterator<Item = BoundaryNode> {
    let grid = &problem.grid;
    let of_element = move |(place, &element): (usize, &usize)| {
        (0..2 * grid.dimension()).flat_map(move |face| match grid.across(element, face, 0) {
            Across::Boundary(group) => grid.boundary_nodes(element, face, group, (place * grid.element_nodes()) as u32),
            Across::Node { .. } | Across::Mortar => Vec::new(),
        })
    };
    problem.elements().iter().enumerate().flat_map(of_element).filter(|node| problem.conditions[node.group].is_open())
}

/// The logarithms of a node's density and pressure over the initial ones, for each fluid whose pressure had a gradient across
/// the side, and which is slower there than its sound. None if the side is a mirror.
fn drifts(problem: &Problem, initial: &Program, node: &BoundaryNode, state: &[f64]) -> Vec<[f64; 2]> {
    let (mut now, normal) = (state.to_vec(), DVec3::from(node.normal));
    problem.to_primitive(&mut now);
    let depth = 1e-2 / DVec3::from(node.gradients[node.face / 2]).length();
    let [start, inside] = [0.0, depth].map(|depth| {
        let mut primitive = vec![0.0; problem.width()];
        initial.evaluate((DVec3::from(node.position) - depth * normal).into(), problem.first_time, &mut primitive);
        primitive
    });
    let is_mirror = |mass: usize| match &problem.conditions[node.group] {
        Condition::Built(built) => {
            !built.mirrors(problem, node)[mass + 1..][..problem.grid.dimension()].contains(&false)
        }
        _ => false,
    };
    let bears = |&&mass: &&usize| {
        let across = DVec3::from_slice(&now[mass + 1..]).dot(normal);
        (inside[mass + 4] / start[mass + 4] - 1.0).abs() > 1e-6
            && now[mass] * across * across < now[mass + 4]
            && !is_mirror(mass)
    };
    problem
        .names()
        .fluids
        .iter()
        .filter(bears)
        .map(|&mass| [mass, mass + 4].map(|k| (now[k] / start[k]).ln()))
        .collect()
}
