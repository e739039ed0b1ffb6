//! What lies beyond the boundary. The twin of `shaders/ghosts.wgsl`.

use std::ops::{Add, Mul, Sub};

use super::formulas::{fraction, mass};
use super::gravity::times_air;
use super::kernels::Kernels;
use super::line::Workspace;
use super::storage::Storage;
use crate::grid::{BoundaryNode, inward_weights};
use crate::math::{Components, Lanes, Real, Vector};
use crate::scheme::{Atmosphere, Condition, Data, OpenSide};
use crate::systems::{Flux, System};

/// A boundary ghost, its node, and its row of what the host has evaluated.
pub type Ghost<'a> = (usize, &'a BoundaryNode, &'a [f64]);

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Fills the `ghosts` of some data.
    pub fn fill_boundary(&self, data: Data, ghosts: &[Ghost], workspace: &mut Workspace<S, L>) {
        let (layout, problem, state) = (&self.data.layout, &self.data.problem, self.read(Data::State));
        let (diffuses, slot) = (self.has_diffusion(), |ghost: usize| layout.slot(layout.nodes() + ghost));
        match data {
            Data::DiffusiveFlux if diffuses => {
                ghosts.iter().for_each(|&(ghost, node, wall)| self.fill_diffusive_flux(ghost, node, wall))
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
        self.build_states(ghosts, workspace);
        for &(ghost, node, wall) in ghosts.iter().filter(|_| diffuses) {
            let states = [layout.slot(node.inner as usize), slot(ghost)].map(|slot| state.state(slot));
            self.write(Data::DiffusiveFlux).set_state(slot(ghost), self.boundary_values(ghost, node, states, wall));
        }
        if diffuses && self.data.method.additions.boundary_diffusivities {
            self.store_boundary_diffusivities(ghosts, workspace);
        }
    }

    /// A ghost of the state, or of the first-order substep, which has no scalars yet.
    fn fill_state(&self, data: Data, (ghost, node, given): Ghost) {
        let (layout, problem, field) = (&self.data.layout, &self.data.problem, self.write(data));
        let (slot, inner) = (layout.slot(layout.nodes() + ghost), layout.slot(node.inner as usize));
        let mut scalars = Storage::<S, L>::VARIABLES..if data == Data::State { field.components() } else { 0 };
        let outer = match problem.conditions[node.group] {
            Condition::Wall | Condition::DiffusiveWall { .. } => {
                Self::mirrored(field.state(inner), &node.normal[..layout.dimension])
            }
            Condition::State(_) => {
                (&mut scalars).for_each(|k| field.set_number(slot, k, given[k]));
                Components::from_fn(|k| Real(given[k]))
            }
            // It is built once in a stage, from what an open side takes of the state.
            Condition::Built(_) if data != Data::State => self.read(Data::State).state(slot),
            _ if self.lets_all_waves_out(node, field.state(inner)) || self.meets_shore(node, data) => {
                field.state(inner)
            }
            Condition::Outflow | Condition::Built(_) => {
                let outer = self.entering(node, field.state(inner), self.continued(ghost, node, data));
                let of = |other: usize| mass::<S, f64>(field.state(other));
                for k in &mut scalars {
                    let share =
                        self.inward_mean(node, |other| fraction(Real(field.value(other, k).into()), of(other)).0);
                    field.set_number(slot, k, share * mass::<S, f64>(outer).0);
                }
                outer
            }
        };
        scalars.for_each(|k| field.set_value(slot, k, field.value(inner, k)));
        field.set_state(slot, outer);
    }

    /// The mean of the primitive variables further in, each as far from the atmosphere at the end as it is from its own; with
    /// what is left of the side's offsets, unless that gives no valid state.
    fn continued(&self, ghost: usize, node: &BoundaryNode, data: Data) -> S::State<f64> {
        let (system, layout, field) = (&self.data.system, &self.data.layout, self.read(data));
        let [end, next] = [node.inner, node.inward[0]].map(|node| layout.slot(node as usize));
        let [start, offsets, most] =
            [OpenSide::START, OpenSide::OFFSET, OpenSide::MOST].map(|part| self.data.open_side(ghost, part));
        // As is usual: a rectangular element, and no gradient at the start.
        if node.inward[1] == node.inward[0] && !self.has_atmosphere() && offsets.iter().all(|&offset| offset == 0.0) {
            return field.state(next);
        }
        let primitive = |slot: usize| system.primitive(&system.node::<f64>(field.state(slot)));
        let inward = self.inward_mean(node, |other| match self.atmosphere_ratios(end, other) {
            None => primitive(other),
            Some(ratios) => times_air(primitive(other), ratios),
        });
        let (own, start) = (primitive(end), <S::State<f64>>::from_fn(|k| Real(start[k])));
        let mut drifts = own - start;
        let has_field = const { S::DESCRIPTION.is_ideal_gas && S::DESCRIPTION.divergence.is_some() };
        let field_pressure = |w: S::State<f64>| system.total_pressure(&system.primitive_node(w)) - w[4];
        if has_field {
            drifts[4] += field_pressure(own) - field_pressure(start);
        }
        let normal = Vector(node.normal.map(Real));
        for &mass in S::DESCRIPTION.fluids {
            let impedance = start[mass] * system.speeds(&system.primitive_node(start), normal).1;
            let outwards = normal.dot(drifts.vec3(mass + 1));
            drifts[mass + 4] -= impedance * outwards;
        }
        let mut w = <S::State<f64>>::from_fn(|k| inward[k] + OpenSide::faded(offsets[k], most[k], drifts[k].0));
        if has_field {
            let raised = field_pressure(w) - field_pressure(inward);
            w[4] -= raised;
        }
        if !self.is_valid(&system.primitive_node(w)) {
            w = inward;
        }
        // The way to the primitive variables and back would round a state that has not changed.
        let unchanged = primitive(next);
        match (0..<S::State<f64>>::LEN).all(|k| w[k].0 == unchanged[k].0) {
            true => field.state(next),
            false => system.conserved(&system.primitive_node(w)),
        }
    }

    /// The `outer` state, or across a [sheet](OpenSide::SHEET) what enters of it.
    fn entering(&self, node: &BoundaryNode, end: S::State<f64>, outer: S::State<f64>) -> S::State<f64> {
        if !(const { S::DESCRIPTION.is_ideal_gas }) || self.data.method.surface_flux != Flux::Rusanov {
            return outer;
        }
        let (system, n, c_h) = (&self.data.system, Vector(node.normal.map(Real)), Real(self.c_h));
        let (l, r) = (system.node(end), system.node(outer));
        let jump = system.primitive(&r) - system.primitive(&l);
        let tangential = |first: usize| (jump.vec3(first) - n * n.dot(jump.vec3(first))).squared();
        let sheet = end[0] * tangential(1) + S::DESCRIPTION.divergence.map_or(Real(0.0), |(_, b)| tangential(b));
        let share = (sheet / (OpenSide::SHEET * system.total_pressure(&l))).0 - 1.0;
        if share <= 0.0 {
            return outer;
        }
        let [(flow_l, wave_l), (flow_r, wave_r)] = [&l, &r].map(|side| system.speeds(side, n));
        let reach = flow_l.max(flow_r) + wave_l.max(wave_r);
        let fan = end - (system.riemann_solver(0, &l, &r, n, c_h) - system.flux(&l, n, c_h)) * (1.0 / reach);
        let u = outer + (fan - outer) * share.min(1.0);
        if self.is_valid(&system.node(u)) { u } else { outer }
    }

    fn is_valid(&self, node: &S::Node<f64>) -> bool {
        let (system, names) = (&self.data.system, S::DESCRIPTION);
        (0..names.densities.len()).all(|k| system.density::<f64>(k, system.conserved(node)).0 > 0.0)
            && (0..names.pressures.len()).all(|k| system.pressure(k, node).0 > 0.0)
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
        let others = node.inward.iter().zip(inward_weights(self.data.layout.dimension));
        others
            .filter(|(other, _)| **other != node.inward[0])
            .fold(next, |sum, (&other, weight)| sum + (value(other) - next) * weight)
    }

    /// The atmosphere's density and pressure in one slot over those in another, if there is one.
    fn atmosphere_ratios(&self, slot: usize, other: usize) -> Option<[Real<f64>; 2]> {
        let value = |slot: usize, k: usize| -> f64 { self.data.coefficients.view().value(slot, k).into() };
        self.has_atmosphere()
            .then(|| [Atmosphere::DENSITY, Atmosphere::PRESSURE].map(|k| Real(value(slot, k) / value(other, k))))
    }
}
