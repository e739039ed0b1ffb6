//! What diffusion takes at the boundary, and what it lets through. The twin of `shaders/boundary/diffusion.wgsl`.

use super::sides::{Sides, normal};
use crate::cpu::parts::{ENERGY, FIELD, MOMENTUM, diffused_variables, only_diffused};
use crate::cpu::storage::Ghost;
use crate::math::{Components, Real, Vector, mean};
use crate::scheme::{Condition, Data, Edge, OpenSide, diffused};
use crate::systems::System;

impl<S: System> Sides<'_, S> {
    /// The diffused variables on the boundary at a node. For those that are [`level`](crate::scheme::Edge::level), it is
    /// their derivative times the node's weight.
    pub fn boundary_values(&self, ghost: &Ghost, [inner, outer]: [S::State<f64>; 2]) -> S::State<f64> {
        let (node, wall) = (&ghost.node, self.given(ghost));
        let [inner, mut values] = [inner, outer].map(|u| diffused_variables::<S, f64>(self.system, u));
        for k in diffused(&S::DESCRIPTION).filter(|k| ghost.edge.mirrored >> k & 1 == 1) {
            values[k] = mean(inner[k], values[k]);
        }
        for k in diffused(&S::DESCRIPTION).filter(|k| ghost.edge.level >> k & 1 == 1) {
            let [start, derivative] = [OpenSide::START, OpenSide::DERIVATIVE].map(|part| self.open_side(ghost, part));
            let drift = inner[k].0 - if k == ENERGY { start[k] / start[0] } else { start[k] };
            let outwards = if node.face % 2 == 1 { 1.0 } else { -1.0 };
            values[k] = Real(OpenSide::faded(derivative[k], 0.0, outwards * drift));
        }
        if let Condition::DiffusiveWall { sticks, isothermal, .. } = *self.condition(ghost) {
            (0..3).filter(|_| sticks).for_each(|c| values[MOMENTUM + c] = Real(wall[c]));
            if isothermal {
                values[ENERGY] = Real(wall[Condition::TEMPERATURE]);
            }
        }
        values
    }

    /// Gives a boundary ghost the flux whose mean with the inner one is what the boundary lets through.
    pub fn fill_diffusive_flux(&self, ghost: &Ghost) {
        let (layout, normal, wall) = (&self.data.layout, normal(ghost), self.given(ghost));
        let flux = |c: usize| self.field(Data::DiffusiveFlux, c).state::<S::State<f64>>(ghost.end);
        let along = (0..layout.dimension).fold(<S::State<f64>>::splat(0.0), |sum, c| flux(c).mul_add(normal[c], sum));
        let (stress, mut passed) = (along.vec3(MOMENTUM), <S::State<f64>>::splat(0.0));
        match *self.condition(ghost) {
            Condition::DiffusiveWall { sticks, isothermal, .. } => {
                let w = diffused_variables::<S, f64>(self.system, self.state(Data::State, ghost.end));
                let poynting =
                    if S::DESCRIPTION.divergence.is_some() { along.vec3(FIELD).dot(w.vec3(FIELD)) } else { Real(0.0) };
                let heat = along[ENERGY] - stress.dot(w.vec3(MOMENTUM)) - poynting;
                let held = if sticks { stress } else { normal * stress.dot(normal) };
                (0..3).for_each(|c| passed[MOMENTUM + c] = held[c]);
                let work = held.dot(Vector([0, 1, 2].map(|c| Real(wall[c]))));
                passed[ENERGY] = work + if isothermal { heat } else { Real(wall[Condition::HEAT_FLUX]) };
            }
            _ if ghost.edge == Edge::WALL => {
                (0..3).for_each(|c| passed[MOMENTUM + c] = stress.dot(normal) * normal[c]);
            }
            _ => passed = along,
        }
        for c in 0..layout.dimension {
            let flux = only_diffused::<S, f64>((passed - along).mul_add(2.0 * normal[c], flux(c)));
            self.field_mut(Data::DiffusiveFlux, c).set_state(ghost.slot, flux);
        }
    }
}
