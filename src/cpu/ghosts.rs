//! What lies beyond the boundary. The twin of `shaders/ghosts.wgsl`.

use std::ops::{Add, Mul, Sub};

use super::formulas::{column, fraction, mass};
use super::gravity::times_air;
use super::kernels::Kernels;
use super::line::Workspace;
use super::storage::Storage;
use crate::expr::BLOCK;
use crate::grid::{BoundaryNode, inward_weights};
use crate::math::{Components, Lanes, Real, Vector};
use crate::scheme::{Atmosphere, Condition, Data, Formula};
use crate::systems::System;

/// A boundary ghost, its node, and its row of what the host has evaluated.
pub type Ghost<'a> = (usize, &'a BoundaryNode, &'a [f64]);

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Fills the `ghosts` of some data.
    pub fn fill_boundary(&self, data: Data, ghosts: &[Ghost], workspace: &mut Workspace<S, L>) {
        let (layout, problem, state) = (&self.data.layout, &self.data.problem, self.read(Data::State));
        let (diffuses, slot) = (self.has_diffusion(), |ghost: usize| layout.slot(layout.nodes() + ghost));
        match data {
            Data::DiffusiveFlux if diffuses => {
                ghosts.iter().for_each(|&(ghost, node, _)| self.fill_diffusive_flux(ghost, node))
            }
            Data::Fractions => {
                for slot in ghosts.iter().map(|ghost| slot(ghost.0)) {
                    let density = mass::<S, f64>(state.state(slot));
                    for (scalar, k) in (problem.variables()..problem.width()).enumerate() {
                        self.write(data).set_number(
                            slot,
                            scalar,
                            fraction(Real(state.value(slot, k).into()), density).0,
                        );
                    }
                }
            }
            _ => ghosts.iter().for_each(|&ghost| self.fill_state(data, ghost)),
        }
        if data != Data::State {
            return;
        }
        for (group, condition) in problem.conditions.iter().enumerate() {
            let Condition::Built(built) = condition else { continue };
            let own: Vec<Ghost> = ghosts.iter().copied().filter(|ghost| ghost.1.group == group).collect();
            for ghosts in own.chunks(BLOCK * L::WIDTH) {
                self.build_states(&problem.physics.boundaries[built.formula], ghosts, workspace);
            }
        }
        for &(ghost, node, wall) in ghosts.iter().filter(|_| diffuses) {
            let states = [layout.slot(node.inner as usize), slot(ghost)].map(|slot| state.state(slot));
            self.write(Data::DiffusiveFlux).set_state(slot(ghost), self.boundary_values(ghost, node, states, wall));
        }
    }

    /// A ghost of the state, or of the first-order substep, which has no scalars yet.
    fn fill_state(&self, data: Data, (ghost, node, given): Ghost) {
        let (layout, problem, field) = (&self.data.layout, &self.data.problem, self.write(data));
        let (slot, inner) = (layout.slot(layout.nodes() + ghost), layout.slot(node.inner as usize));
        let mut scalars = Storage::<S, L>::VARIABLES..if data == Data::State { field.components() } else { 0 };
        let outer = match problem.conditions[node.group] {
            Condition::Wall | Condition::NoSlip { .. } => {
                Self::mirrored(field.state(inner), &node.normal[..layout.dimension])
            }
            Condition::Outflow if self.lets_all_waves_out(node, field.state(inner)) || self.meets_shore(node, data) => {
                field.state(inner)
            }
            Condition::Outflow => {
                let ratios = |other: usize| self.atmosphere_ratios(inner, other);
                for k in &mut scalars {
                    let value =
                        |other: usize| field.value(other, k).into() * ratios(other).map_or(1.0, |[rho, _]| rho.0);
                    field.set_number(slot, k, self.inward_mean(node, value));
                }
                let system = &self.data.system;
                self.inward_mean(node, |other| match (field.state(other), ratios(other)) {
                    (u, None) => u,
                    (u, Some(ratios)) => {
                        system.conserved(&system.primitive_node(times_air(system.primitive(&system.node(u)), ratios)))
                    }
                })
            }
            Condition::State(_) => {
                (&mut scalars).for_each(|k| field.set_number(slot, k, given[k]));
                Components::from_fn(|k| Real(given[k]))
            }
            // It is built once in a stage, from the state.
            Condition::Built(_) => self.read(Data::State).state(slot),
        };
        scalars.for_each(|k| field.set_value(slot, k, field.value(inner, k)));
        field.set_state(slot, outer);
    }

    /// The states that a formula builds from the inner ones, for a block of ghosts.
    fn build_states(
        &self,
        formula: &Formula,
        ghosts: &[Ghost],
        Workspace { evaluator, reductions, .. }: &mut Workspace<S, L>,
    ) {
        let (data, field, count) = (self.data, self.write(Data::State), ghosts.len().div_ceil(L::WIDTH));
        // Spare lanes repeat the last ghost.
        let lanes = || (0..count * L::WIDTH).map(|n| (n / L::WIDTH, n % L::WIDTH, ghosts[n.min(ghosts.len() - 1)]));
        for (i, lane, (_, node, _)) in lanes() {
            let inner = data.layout.slot(node.inner as usize);
            evaluator
                .conserved
                .iter_mut()
                .enumerate()
                .for_each(|(k, row)| row[i].set_lane(lane, field.value(inner, k).into()));
        }
        evaluator.convert(&data.system, count);
        evaluator.run(formula, self.times[0], count, &|k, row| {
            lanes().for_each(|(i, lane, (.., given))| row[i].set_lane(lane, given[k]));
        });
        (0..field.components()).for_each(|k| evaluator.primitive[k] = *evaluator.output(formula, k));
        let (primitive, conserved) = (&evaluator.primitive[..], &mut evaluator.conserved[..]);
        kernel!(for i in 0..count {
            let u = data.system.conserved::<L>(&data.system.primitive_node(column(primitive, i)));
            for (k, row) in conserved.iter_mut().enumerate() {
                row[i] = if k < Storage::<S, L>::VARIABLES { u[k] } else { primitive[k][i] * mass::<S, L>(u) };
            }
        });
        let mut state = vec![0.0; field.components()];
        for (i, lane, (ghost, node, _)) in lanes().take(ghosts.len()) {
            for (k, row) in evaluator.conserved.iter().enumerate() {
                state[k] = row[i].lane(lane);
                field.set_number(data.layout.slot(data.layout.nodes() + ghost), k, state[k]);
            }
            let is_invalid = data.problem.units.system.fault(&state[..Storage::<S, L>::VARIABLES]).is_some();
            let invalid = is_invalid.then_some(formula.first_complaint + formula.targets.len());
            reductions.complain(
                evaluator.complaint(formula, i, lane).or(invalid).map(|complaint| (node.inner as usize, complaint)),
            );
        }
    }

    /// The most by which the waves of a built state outrun those of its inner node.
    pub fn built_rate(&self, ghosts: &[Ghost]) -> f64 {
        let (layout, problem, field) = (&self.data.layout, &self.data.problem, self.read(Data::State));
        let excess = |&(ghost, node, _): &Ghost| {
            let rate = |slot: usize| {
                let here = self.data.system.node::<f64>(field.state(slot));
                let speeds = node.gradients[..layout.dimension]
                    .iter()
                    .map(|n| self.data.system.speeds(&here, Vector(n.map(Real))));
                speeds.map(|(flow, wave)| (flow + wave).0).sum::<f64>() * problem.units.length()
            };
            rate(layout.slot(layout.nodes() + ghost)) - rate(layout.slot(node.inner as usize))
        };
        let built = ghosts.iter().filter(|ghost| matches!(problem.conditions[ghost.1.group], Condition::Built(_)));
        built.map(excess).filter(|excess| excess.is_finite()).fold(0.0, f64::max)
    }

    /// Gives the ghosts of a first-order substep the quantities that local bounds read.
    pub fn complete_ghosts(&self, data: Data) {
        if let Some(bounds) = self.bounds.filter(|_| data == Data::Substep) {
            self.store_quantities(self.data.layout.node_packs..self.data.layout.packs, &bounds);
        }
    }

    /// The state beyond a wall.
    fn mirrored(mut u: S::State<f64>, normal: &[f64]) -> S::State<f64> {
        for &first in S::DESCRIPTION.vectors {
            let along: f64 = normal.iter().enumerate().map(|(c, n)| n * u[first + c].0).sum();
            normal.iter().enumerate().for_each(|(c, n)| u[first + c].0 -= 2.0 * along * n);
        }
        u
    }

    /// Beyond an open boundary, the end node's own state would leave an entering wave without a condition, and a
    /// high-order scheme would amplify it. So it serves only here. Elsewhere the state comes from one node further in.
    fn lets_all_waves_out(&self, node: &BoundaryNode, end: S::State<f64>) -> bool {
        let system = &self.data.system;
        S::DESCRIPTION.has_least_speed
            && system.least_speed(&system.node(end), Vector(node.normal.map(Real)), Real(self.c_h)).0 > 0.0
    }

    /// Nor does a node further in serve if a shore lies between.
    fn meets_shore(&self, node: &BoundaryNode, data: Data) -> bool {
        let (system, layout) = (&self.data.system, &self.data.layout);
        let at = |node: u32| system.node::<f64>(self.read(data).state(layout.slot(node as usize)));
        let mut inward = node.inward.iter().zip(inward_weights(layout.dimension));
        S::DESCRIPTION.has_shores && inward.any(|(&other, _)| system.is_front(&at(node.inner), &at(other)).0 > 0.0)
    }

    /// The mean of a `value` by slot over the nodes further in. Summing differences keeps a uniform one exact.
    fn inward_mean<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>>(
        &self,
        node: &BoundaryNode,
        value: impl Fn(usize) -> T,
    ) -> T {
        let value = |node: u32| value(self.data.layout.slot(node as usize));
        let next = value(node.inward[0]);
        let others = node.inward.iter().zip(inward_weights(self.data.layout.dimension)).skip(1);
        others.fold(next, |sum, (&other, weight)| sum + (value(other) - next) * weight)
    }

    /// The atmosphere's density and pressure in one slot over those in another, if there is one.
    fn atmosphere_ratios(&self, slot: usize, other: usize) -> Option<[Real<f64>; 2]> {
        let value = |slot: usize, k: usize| -> f64 { self.data.coefficients.view().value(slot, k).into() };
        self.has_atmosphere()
            .then(|| [Atmosphere::DENSITY, Atmosphere::PRESSURE].map(|k| Real(value(slot, k) / value(other, k))))
    }
}
