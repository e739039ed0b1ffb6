//! The state that each condition gives a ghost. The twin of `shaders/boundary/states.wgsl`.

use std::ops::{Add, Mul, Sub};

use super::sides::{Sides, normal};
use crate::cpu::kernels::fraction;
use crate::cpu::parts::questions;
use crate::cpu::storage::Ghost;
use crate::grid::inward_weights;
use crate::math::{Components, Real};
use crate::scheme::{Condition, Data, OpenSide};
use crate::systems::{Flux, System};

impl<S: System> Sides<'_, S> {
    /// Fills a ghost of the state, or of the first-order substep, which has no scalars yet.
    pub fn fill_state(&self, data: Data, ghost: &Ghost) {
        let (field, &Ghost { slot, end, .. }) = (self.field_mut(data, 0), ghost);
        let mut scalars = Self::VARIABLES..if data == Data::State { field.components() } else { 0 };
        let mirrored = || Self::mirrored(field.state(end), &ghost.node.normal[..self.data.layout.dimension]);
        let mut outer = match self.condition(ghost) {
            Condition::Wall | Condition::DiffusiveWall { .. } => mirrored(),
            Condition::State(_) => {
                let given = self.given(ghost);
                (&mut scalars).for_each(|k| field.set(slot, k, given[k]));
                Components::from_fn(|k| Real(given[k]))
            }
            Condition::Inlet(_) => {
                (&mut scalars).for_each(|k| field.set(slot, k, 0.0));
                questions::feeding(self.system, field.state(end), normal(ghost), self.given(ghost)[0])
            }
            // It is built once in a stage, from what an open side takes of the state.
            Condition::Built(_) if data != Data::State => self.state(Data::State, slot),
            _ if self.takes_end(data, ghost) => field.state(end),
            Condition::Outflow | Condition::Built(_) => {
                let outer = self.entering(ghost, field.state(end), self.continued(data, ghost));
                let mass = |other: usize| S::carrier_mass::<f64>(field.state(other));
                for k in &mut scalars {
                    let share = self.inward_mean(ghost, |other| fraction(Real(field.get(other, k)), mass(other)).0);
                    field.set(slot, k, share * S::carrier_mass::<f64>(outer).0);
                }
                outer
            }
        };
        if self.keeps_out(data, ghost, outer) {
            (outer, scalars.start) = (mirrored(), Self::VARIABLES);
        }
        scalars.for_each(|k| field.set(slot, k, field.get(end, k)));
        field.set_state(slot, outer);
    }

    /// Gives a ghost the fractions of its state.
    pub fn fill_fractions(&self, &Ghost { slot, .. }: &Ghost) {
        let (state, fractions) = (self.field(Data::State, 0), self.field_mut(Data::Fractions, 0));
        let mass = S::carrier_mass::<f64>(state.state(slot));
        for (scalar, k) in (Self::VARIABLES..state.components()).enumerate() {
            fractions.set(slot, scalar, fraction(Real(state.get(slot, k)), mass).0);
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
    /// high-order scheme would amplify it. So it serves only where all waves leave, or the nodes further in do not.
    fn takes_end(&self, data: Data, ghost: &Ghost) -> bool {
        let (system, layout) = (self.system, &self.data.layout);
        let end = system.node::<f64>(self.state(data, ghost.end));
        let inward = ghost.node.inward.iter().zip(inward_weights(layout.dimension));
        let others = inward.map(|(&other, _)| system.node(self.state(data, layout.slot(other as usize))));
        S::DESCRIPTION.has_least_speed && system.least_speed(&end, normal(ghost), Real(self.c_h)).0 > 0.0
            || !questions::may_continue(system, &end, others)
    }

    fn keeps_out(&self, data: Data, ghost: &Ghost, outer: S::State<f64>) -> bool {
        questions::has_bottom::<S>() && self.condition(ghost).is_unspecified() && {
            let start = Components::from_fn(|k| Real(self.open_side(ghost, OpenSide::START)[k]));
            let states = [self.state(data, ghost.end), outer, start];
            questions::keeps_out(self.system, states, normal(ghost), self.takes_end(data, ghost))
        }
    }

    /// The mean of the primitive variables further in, each carried to the end node; with what is left of the side's offsets,
    /// unless that gives no valid state.
    fn continued(&self, data: Data, ghost: &Ghost) -> S::State<f64> {
        let (system, field, &Ghost { end, next, .. }) = (self.system, self.field(data, 0), ghost);
        if ghost.is_plain && !questions::has_bottom::<S>() && !questions::has_background::<S>(self.data) {
            return field.state(next);
        }
        let [start, offsets, most] =
            [OpenSide::START, OpenSide::OFFSET, OpenSide::MOST].map(|part| self.open_side(ghost, part));
        let primitive = |slot: usize| system.primitive(&system.node::<f64>(field.state(slot)));
        let inward = self.inward_mean(ghost, |other| questions::carried::<S>(self.data, primitive(other), other, end));
        let (own, start) = (primitive(end), <S::State<f64>>::from_fn(|k| Real(start[k])));
        let mut drifts = own - start;
        let has_field = const { S::DESCRIPTION.is_ideal_gas && S::DESCRIPTION.divergence.is_some() };
        let field_pressure = |w: S::State<f64>| system.total_pressure(&system.primitive_node(w)) - w[4];
        if has_field {
            drifts[4] += field_pressure(own) - field_pressure(start);
        }
        let normal = normal(ghost);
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
        if questions::has_bottom::<S>() {
            let manning =
                if self.data.method.additions.manning { self.field(Data::Manning, 0).get(ghost.slot, 0) } else { 1.0 };
            let way = Components::from_fn(|c| Real(self.open_side(ghost, OpenSide::WAY)[c]));
            w = questions::over_the_bottom(system, [w, inward, own, start, way], normal, manning);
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
    fn entering(&self, ghost: &Ghost, end: S::State<f64>, outer: S::State<f64>) -> S::State<f64> {
        if !(const { S::DESCRIPTION.is_ideal_gas }) || self.data.method.surface_flux != Flux::Rusanov {
            return outer;
        }
        let (system, n, c_h) = (self.system, normal(ghost), Real(self.c_h));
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
        let (system, names) = (self.system, S::DESCRIPTION);
        (0..names.densities.len()).all(|k| system.density::<f64>(k, system.conserved(node)).0 > 0.0)
            && (0..names.pressures.len()).all(|k| system.pressure(k, node).0 > 0.0)
    }

    /// The mean of a `value` by slot over the nodes further in. Summing differences keeps a uniform one exact.
    fn inward_mean<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>>(
        &self,
        ghost: &Ghost,
        value: impl Fn(usize) -> T,
    ) -> T {
        let (layout, inward, next) = (&self.data.layout, &ghost.node.inward, value(ghost.next));
        let others = inward.iter().zip(inward_weights(layout.dimension)).filter(|(other, _)| **other != inward[0]);
        others.fold(next, |sum, (&other, weight)| sum + (value(layout.slot(other as usize)) - next) * weight)
    }
}
