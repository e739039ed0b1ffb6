//! Moves shallow water to other nodes, under which the bottom is another.
//!
//! Its level and its volume cannot then both stay. A lake or a sea keeps its level, so that rest stays rest. Water that falls by over half its
//! depth within the cell, such as a sheet on a slope or the front of a flood, keeps its volume.

use super::family::{Family, part};
use crate::sbp::Order;
use crate::scheme::Problem;
use crate::systems::Water;

const VARIABLES: usize = Water::BOTTOM + 1;

/// The depth up to which a node has no level of its own.
pub(super) fn shallowest(problem: &Problem) -> f64 {
    problem.units.heights.map_or(0.0, |heights| Water::SHORE * heights.film)
}

fn level(u: &[f64]) -> f64 {
    u[0] + u[Water::BOTTOM]
}

/// What the water in some nodes is like.
#[derive(Clone, Copy)]
enum Body {
    Dry,
    /// With its highest level.
    Lake(f64),
    Falling,
}

impl Body {
    fn of<'a>(problem: &Problem, nodes: impl Iterator<Item = &'a [f64]> + Clone) -> Self {
        let wet = nodes.clone().filter(|u| u[0] > shallowest(problem));
        let [top, depth] = wet.fold([f64::NEG_INFINITY, 0.0], |[top, depth], u| [level(u).max(top), u[0].max(depth)]);
        match nodes.map(level).fold(f64::INFINITY, f64::min) {
            _ if depth == 0.0 => Self::Dry,
            lowest if top - lowest <= 0.5 * depth => Self::Lake(top),
            _ => Self::Falling,
        }
    }
}

/// The level of an element with these `records`, if it has a lake; and else minus infinity.
pub(super) fn lake_in(problem: &Problem, records: &[f64]) -> f64 {
    if let Body::Lake(top) = Body::of(problem, records.chunks(problem.record_width())) {
        top
    } else {
        f64::NEG_INFINITY
    }
}

impl Family<'_> {
    /// The target's states. Hollows that the source's nodes have missed fill up to the level of a `sea` beside it, if all those lie above that.
    pub fn water(&self, sea: Option<f64>) -> Vec<f64> {
        let (nodes, shallowest) = (self.states.chunks(VARIABLES), shallowest(self.problem));
        let is_above = |sea: &f64| {
            nodes
                .clone()
                .all(|u| level(u) >= sea - shallowest && u[0] <= (sea - u[Water::BOTTOM]).max(0.0) + 1e-6 * shallowest)
        };
        let top = match Body::of(self.problem, nodes.clone()) {
            Body::Lake(top) => Some(top),
            Body::Dry => sea.filter(is_above),
            Body::Falling => None,
        };
        let is_all_wet = nodes.clone().all(|u| u[0] > shallowest);
        let by_depth = self.of_order(Order::Low, &self.backgrounds);
        let Some(top) = top else { return if is_all_wet { self.blended(&self.backgrounds) } else { by_depth } };

        // With this background, the deviation has the level.
        let sunk = self.backgrounds.clone().map(|mut own| {
            own.chunks_mut(VARIABLES).for_each(|u| u[0] = -u[Water::BOTTOM]);
            own
        });
        let stays_deep = || {
            let by_level = self.of_order(Order::Low, &sunk);
            by_level.chunks(VARIABLES).zip(by_depth.chunks(VARIABLES)).all(|(own, other)| own[0] >= 0.5 * other[0])
        };
        if is_all_wet && stays_deep() { self.blended(&sunk) } else { self.at_a_shore(top, by_depth) }
    }

    /// Gives the states that have been moved `by_depth` the level of the water around them, which is `top` at most. They keep their velocity.
    fn at_a_shore(&self, top: f64, mut by_depth: Vec<f64>) -> Vec<f64> {
        let falls: Vec<f64> = self.states.chunks(VARIABLES).map(|u| (level(u) - top).min(0.0)).collect();
        // Land that lies dry below the level is behind a dyke.
        let is_reached = |(&h, &fall): (&f64, &f64)| f64::from(h > 0.0 || fall >= -shallowest(self.problem));
        let reached: Vec<f64> = part(&self.states, VARIABLES, 0, 1).iter().zip(&falls).map(is_reached).collect();
        let (falls, reached) = (self.conserving(Order::Low, &falls, 1), self.remap.largest(&reached, 1, false));
        for ((u, fall), reached) in by_depth.chunks_mut(VARIABLES).zip(falls).zip(reached) {
            let depth = reached * (top + fall - u[Water::BOTTOM]).max(0.0);
            let kept = if u[0] > 0.0 { depth / u[0] } else { 0.0 };
            (u[0], u[1], u[2]) = (depth, u[1] * kept, u[2] * kept);
        }
        by_depth
    }
}
