//! Moves shallow water to other nodes, under which the bottom is another. The twin of `shaders/regrid/lakes.wgsl`.
//!
//! Its level and its volume cannot then both stay. A lake or a sea keeps its level, so that rest stays rest. Water that falls by over half its
//! depth within the cell, such as a sheet on a slope or the front of a flood, keeps its volume. On the two sides of a dyke, levels count from
//! the initial ones.

use super::family::Family;
use crate::sbp::Order;
use crate::scheme::regrid::{FAR_ABOVE, Heights, LEAST_SHARE, shallowest};
use crate::systems::Water;

const VARIABLES: usize = Water::BOTTOM + 1;

fn level(u: &[f64]) -> f64 {
    u[0] + u[Water::BOTTOM]
}

impl Family<'_> {
    /// The target's states, given the `initial` levels at the nodes of the source and the target, and the level of a `sea` beside them.
    pub fn water(&self, initial: &[Vec<f64>; 2], sea: Option<f64>) -> Vec<f64> {
        let heights = Heights::of(self.problem, self.states.chunks(VARIABLES));
        let has_stayed = |sea: f64| initial[0].iter().any(|level| (level - sea).abs() <= shallowest(self.problem));
        if heights.has_shore() || heights.is_dry() && sea.is_none_or(has_stayed) {
            // Land whose initial level is its own height was never meant to be wet.
            let lowered = |states: &[f64], side: usize| {
                let (mut own, bottoms) = (states.to_vec(), self.backgrounds[side].chunks(VARIABLES));
                for ((u, &level), bottom) in own.chunks_mut(VARIABLES).zip(&initial[side]).zip(bottoms) {
                    let height =
                        if level == bottom[Water::BOTTOM] { FAR_ABOVE * shallowest(self.problem) } else { 0.0 };
                    u[Water::BOTTOM] += height - level;
                }
                own
            };
            let relative = Family {
                states: lowered(&self.states, 0),
                backgrounds: [0, 1].map(|side| lowered(&self.backgrounds[side], side)),
                masses: self.masses.clone(),
                ..*self
            };
            let was_wet =
                relative.backgrounds[1].chunks(VARIABLES).any(|u| -u[Water::BOTTOM] > shallowest(self.problem));
            let own = Heights::of(self.problem, relative.states.chunks(VARIABLES));
            if was_wet && (own.is_dry() || own.lake().is_some() && own.fall() < 0.5 * heights.fall()) {
                let mut moved = relative.one_body(Some(0.0));
                let bottoms =
                    self.of_order(Order::Low, &self.backgrounds).into_iter().skip(Water::BOTTOM).step_by(VARIABLES);
                moved.chunks_mut(VARIABLES).zip(bottoms).for_each(|(u, bottom)| u[Water::BOTTOM] = bottom);
                return moved;
            }
        }
        self.one_body(sea)
    }

    /// Those of water with one level, or none. Hollows that the source's nodes have missed fill up to the `sea`, if all those lie above it.
    fn one_body(&self, sea: Option<f64>) -> Vec<f64> {
        let (nodes, shallowest) = (self.states.chunks(VARIABLES), shallowest(self.problem));
        let is_above = |sea: &f64| {
            nodes
                .clone()
                .all(|u| level(u) >= sea - shallowest && u[0] <= (sea - u[Water::BOTTOM]).max(0.0) + 1e-6 * shallowest)
        };
        let heights = Heights::of(self.problem, nodes.clone());
        let top = if heights.is_dry() { sea.filter(is_above) } else { heights.lake() };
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
        let (nodes, shallowest) = (self.states.chunks(VARIABLES), shallowest(self.problem));
        // Land above the water says nothing of its level, and land that lies dry below it is behind a dyke.
        let counts = |u: &[f64]| f64::from(u[0] > shallowest || level(u) < top);
        let sums: Vec<f64> = nodes.clone().flat_map(|u| [(level(u) - top).min(0.0), counts(u)]).collect();
        let sums = self.conserving(Order::Low, &sums, 2);
        let mean = |[fall, count]: [f64; 2], or: f64| if count > LEAST_SHARE { fall / count } else { or };
        let sums = sums.as_chunks::<2>().0;
        let overall = mean([0, 1].map(|k| sums.iter().map(|own| own[k]).sum()), 0.0);
        let falls = sums.iter().map(|&own| mean(own, overall));
        let reached: Vec<f64> = nodes.map(|u| f64::from(u[0] > 0.0 || level(u) >= top - shallowest)).collect();
        let reached = self.remap.largest(&reached, 1, false);
        for ((u, fall), reached) in by_depth.chunks_mut(VARIABLES).zip(falls).zip(reached) {
            let depth = reached * (top + fall - u[Water::BOTTOM]).max(0.0);
            let kept = if u[0] > 0.0 { depth / u[0] } else { 0.0 };
            (u[0], u[1], u[2]) = (depth, u[1] * kept, u[2] * kept);
        }
        by_depth
    }
}
