//! Fills the boundary's ghosts of whatever a phase exchanges. The twin of `shaders/boundary/ghosts.wgsl`.

use super::sides::Sides;
use crate::cpu::kernels::{Context, Evaluator, Reductions};
use crate::scheme::{Data, Problem};
use crate::systems::System;

/// The boundary of a partition, whatever the system.
pub trait Boundary: Send {
    /// See [`Backend::set_given_states`](crate::scheme::Backend::set_given_states).
    fn set_given_states(&mut self, states: Vec<f64>);
    /// Fills the ghosts of some data in stage number `stage`.
    fn fill(&mut self, context: &Context, data: Data, stage: usize, reductions: &mut Reductions);
    /// Adds what passes it in a stage to the ledger's `amounts`.
    fn account(&mut self, context: &Context, amounts: &mut [f64]);
    /// The most that it adds to `R`.
    fn rate(&mut self, context: &Context) -> f64;
}

/// That of one system.
pub struct Ghosts<S> {
    system: S,
    evaluator: Evaluator<f64>,
    given: Vec<f64>,
    given_stages: usize,
    given_width: usize,
}

impl<S: System> Ghosts<S> {
    pub fn new(system: S, problem: &Problem) -> Self {
        let (given_stages, given_width) = (problem.given_stages(), problem.given_width());
        Self { system, evaluator: Evaluator::new(problem), given: Vec::new(), given_stages, given_width }
    }

    fn sides<'a>(&'a mut self, context: &'a Context, stage: usize) -> (Sides<'a, S>, &'a mut Evaluator<f64>) {
        let rows = self.given.get(stage % self.given_stages * self.given_width..).unwrap_or_default();
        (
            Sides { context, system: &self.system, given: (rows, self.given_stages * self.given_width) },
            &mut self.evaluator,
        )
    }
}

impl<S: System> Boundary for Ghosts<S> {
    fn set_given_states(&mut self, states: Vec<f64>) {
        self.given = states;
    }

    fn fill(&mut self, context: &Context, data: Data, stage: usize, reductions: &mut Reductions) {
        let ((sides, evaluator), ghosts) = (self.sides(context, stage), &context.data.ghosts);
        if data == Data::State {
            sides.store_manning(evaluator);
        }
        match data {
            Data::DiffusiveFlux if sides.has_diffusion() => {
                ghosts.iter().for_each(|ghost| sides.fill_diffusive_flux(ghost))
            }
            Data::Fractions => ghosts.iter().for_each(|ghost| sides.fill_fractions(ghost)),
            _ => ghosts.iter().for_each(|ghost| sides.fill_state(data, ghost)),
        }
        if data != Data::State {
            return;
        }
        sides.build_states(evaluator, reductions);
        if sides.has_diffusion() {
            // The values stay there until the ghost gets its flux.
            for ghost in ghosts {
                let states = [ghost.end, ghost.slot].map(|slot| sides.state(Data::State, slot));
                context.field_mut(Data::DiffusiveFlux, 0).set_state(ghost.slot, sides.boundary_values(ghost, states));
            }
            if context.data.method.additions.boundary_diffusivities {
                sides.store_diffusivities(evaluator, reductions);
            }
        }
    }

    fn account(&mut self, context: &Context, amounts: &mut [f64]) {
        self.sides(context, 0).0.add_flows(amounts);
    }

    fn rate(&mut self, context: &Context) -> f64 {
        let (sides, evaluator) = self.sides(context, 0);
        sides.rate(evaluator)
    }
}
