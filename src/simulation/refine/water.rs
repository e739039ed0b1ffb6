//! Moves shallow water to other nodes, under which the bottom is another.
//!
//! Its level and its volume cannot then both stay. A lake or a sea keeps its level, so that rest stays rest. Water that falls by over half its
//! depth within the cell, such as a sheet on a slope or the front of a flood, keeps its volume. On the two sides of a dyke, levels count from
//! the initial ones.

use super::family::Family;
use crate::sbp::Order;
use crate::scheme::Problem;
use crate::systems::Water;

const VARIABLES: usize = Water::BOTTOM + 1;
/// The share of a subcell from which the water in it gives it a level.
const LEAST_SHARE: f64 = 1e-3;
/// A height that no wave reaches, in units of the shallowest depth.
const FAR_ABOVE: f64 = 1e9;

/// The depth up to which a node has no level of its own.
pub(super) fn shallowest(problem: &Problem) -> f64 {
    problem.units.heights.map_or(0.0, |heights| Water::SHORE * heights.film)
}

fn level(u: &[f64]) -> f64 {
    u[0] + u[Water::BOTTOM]
}

/// The heights in some nodes.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Heights {
    /// The highest level of water, and its greatest depth.
    top: f64,
    depth: f64,
    /// The lowest and the highest of all levels, those of land too.
    lowest: f64,
    highest: f64,
}

impl Heights {
    const NONE: Self = Self { top: f64::NEG_INFINITY, depth: 0.0, lowest: f64::INFINITY, highest: f64::NEG_INFINITY };

    pub fn of<'a>(problem: &Problem, nodes: impl Iterator<Item = &'a [f64]>) -> Self {
        let own = |u: &[f64]| {
            let (top, depth) = if u[0] > shallowest(problem) { (level(u), u[0]) } else { (f64::NEG_INFINITY, 0.0) };
            Self { top, depth, lowest: level(u), highest: level(u) }
        };
        Self::of_all(nodes.map(own))
    }

    pub fn of_all(parts: impl Iterator<Item = Self>) -> Self {
        parts.fold(Self::NONE, |a, b| Self {
            top: a.top.max(b.top),
            depth: a.depth.max(b.depth),
            lowest: a.lowest.min(b.lowest),
            highest: a.highest.max(b.highest),
        })
    }

    fn is_dry(self) -> bool {
        self.depth == 0.0
    }

    /// The highest level of a lake, if the water is one.
    pub fn lake(self) -> Option<f64> {
        (!self.is_dry() && self.fall() <= 0.5 * self.depth).then_some(self.top)
    }

    pub fn has_shore(self) -> bool {
        !self.is_dry() && self.highest > self.top
    }

    /// How far the lowest level lies below the water's highest.
    pub fn fall(self) -> f64 {
        self.top - self.lowest
    }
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
                let plain = self.of_order(Order::Low, &self.backgrounds);
                moved
                    .chunks_mut(VARIABLES)
                    .zip(plain.chunks(VARIABLES))
                    .for_each(|(u, own)| u[Water::BOTTOM] = own[Water::BOTTOM]);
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
