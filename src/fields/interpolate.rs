//! The solution between an element's nodes.
//!
//! The operator's polynomial is accurate in smooth flow, but swings far past the nodal values at a shock. So it may leave the
//! range of the nodes around a point only as far as a smooth extremum would, and never towards an invalid state.

use glam::DVec3;

use super::{Corner, Shore};
use crate::grid::{Grid, Weights, terms, weights};
use crate::systems::{AnySystem, ShallowWater};

/// The share of their least value at the surrounding nodes that densities and pressures keep.
const KEPT: f64 = 2.0 / 3.0;
/// On equally spaced nodes, neighbouring second differences that differ by more than this factor are no smooth extremum's.
const UNEVEN: f64 = 3.0;

/// A point in the reference element. Its methods take the values at the element's nodes.
pub(crate) struct Point<'a> {
    grid: &'a Grid,
    linear: Weights,
    polynomial: Weights,
}

impl<'a> Point<'a> {
    pub fn new(grid: &'a Grid, xi: DVec3) -> Self {
        let linear = weights(grid, xi, |xi| grid.sbp.linear_interpolation(xi));
        Self { grid, linear, polynomial: weights(grid, xi, |xi| grid.sbp.interpolation(xi)) }
    }

    /// The primitive variables.
    pub fn state(&self, system: &dyn AnySystem, primitive: &[&[f64]]) -> Vec<f64> {
        if let Some(water) = system.downcast::<ShallowWater>().and_then(|_| self.beside_land(primitive)) {
            return water;
        }
        let positives = |mut state: Vec<f64>| {
            system.to_state(&mut state);
            system.positives(&state)
        };
        let state: Vec<f64> = primitive.iter().map(|values| self.limited(values)).collect();
        let at_nodes = self.corners().map(|node| positives(primitive.iter().map(|values| values[node]).collect()));
        let least = at_nodes.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.min(b)).collect()).unwrap_or_default();
        if positives(state.clone()).iter().zip(least).all(|(own, least)| least > 0.0 && *own >= KEPT * least) {
            return state;
        }
        primitive.iter().map(|values| self.linear(values)).collect()
    }

    /// Those of shallow water, unless one body of it covers all the nodes that a polynomial would read.
    fn beside_land(&self, primitive: &[&[f64]]) -> Option<Vec<f64>> {
        let &[level, v1, v2, bottom] = primitive else { return None };
        let [lowest, _] = self.range(level);
        if self.stencil().into_iter().all(|node| bottom[node] < lowest.min(level[node])) {
            return None;
        }
        let (nodes, shore) = (Vec::from_iter(self.corners()), Shore::among(&self.corners_of(level, bottom)));
        Some(vec![shore.level, shore.carried(|k| v1[nodes[k]]), shore.carried(|k| v2[nodes[k]]), shore.bottom])
    }

    /// The surrounding nodes of shallow water.
    pub fn corners_of(&self, level: &[f64], bottom: &[f64]) -> Vec<Corner> {
        let corner = |(node, weight): (usize, f64)| Corner { weight, level: level[node], bottom: bottom[node] };
        terms(self.grid.sbp.len(), &self.linear).map(corner).collect()
    }

    /// The value that is linear between the surrounding nodes, and so within their range.
    pub fn linear(&self, values: &[f64]) -> f64 {
        within(self.interpolate(&self.linear, values), self.range(values))
    }

    /// The operator's own interpolant, kept within the range of the element's nodes.
    pub fn bounded(&self, values: &[f64]) -> f64 {
        let extremes = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
        within(self.limited(values), values[..self.grid.element_nodes()].iter().fold([values[0]; 2], extremes))
    }

    /// The operator's own interpolant, cut off where it rises or falls further than the curvature explains.
    pub fn limited(&self, values: &[f64]) -> f64 {
        let ([low, high], [fall, rise]) = (self.range(values), self.bulge(values));
        within(self.interpolate(&self.polynomial, values), [low - fall, high + rise])
    }

    fn interpolate(&self, weights: &Weights, values: &[f64]) -> f64 {
        // Summing differences keeps a constant exact.
        let base = values[self.corners().next().unwrap_or_default()];
        base + terms(self.grid.sbp.len(), weights).map(|(node, weight)| weight * (values[node] - base)).sum::<f64>()
    }

    /// The nodes that all but [`bounded`](Self::bounded) read, in rising order.
    pub fn stencil(&self) -> Vec<usize> {
        let n = self.grid.sbp.len();
        let along = |d: usize| {
            if d >= self.grid.dimension() {
                return (0, vec![1.0]);
            }
            // The second differences of `bulge` take six nodes.
            let (curved, (first, weights)) =
                (self.linear[d].0.saturating_sub(2).min(n.saturating_sub(6)), &self.polynomial[d]);
            let (first, end) = (curved.min(*first), (curved + 6).min(n).max(first + weights.len()));
            (first, vec![1.0; end - first])
        };
        terms(n, &[0, 1, 2].map(along)).map(|(node, _)| node).collect()
    }

    /// The surrounding nodes.
    pub fn corners(&self) -> impl Iterator<Item = usize> {
        terms(self.grid.sbp.len(), &self.linear).map(|(node, _)| node)
    }

    fn range(&self, values: &[f64]) -> [f64; 2] {
        let extend = |[low, high]: [f64; 2], node: usize| [low.min(values[node]), high.max(values[node])];
        self.corners().fold([f64::INFINITY, f64::NEG_INFINITY], extend)
    }

    /// How far a smooth minimum or maximum may lie beyond the surrounding nodes: twice what a parabola gives with the
    /// lesser of the two nearest second differences. Around a jump those differ in sign, or one of them vanishes.
    fn bulge(&self, values: &[f64]) -> [f64; 2] {
        let (x, n, mut bulge) = (&self.grid.sbp.nodes, self.grid.sbp.len(), [0.0; 2]);
        for d in (0..self.grid.dimension()).filter(|_| n > 2) {
            let (first, stride) = (self.linear[d].0, self.grid.stride(d));
            let nearest = first.min(n.saturating_sub(3)).max(1);
            let mut most = [0.0_f64; 2];
            for corner in self.corners() {
                let on_line = |j: usize| values[corner - corner / stride % n * stride + j * stride];
                let slope = |j: usize| (on_line(j + 1) - on_line(j)) / (x[j + 1] - x[j]);
                let curvature = |j: usize| (slope(j) - slope(j - 1)) / (x[j + 1] - x[j - 1]);
                let [a, b] = [nearest, (nearest + 1).min(n - 2)].map(curvature);
                // The shoulder of a shock is curved one way too, and so is a narrow plateau, but not for four nodes.
                let start = first.saturating_sub(1).min(n.saturating_sub(5)).max(1);
                let is_even = |j: usize| (1.0 / UNEVEN..UNEVEN).contains(&(curvature(j) / a));
                if !self.grid.sbp.is_dgsem() && !(start..(start + 4).min(n - 1)).all(is_even) {
                    continue;
                }
                most = [most[0].max(a.min(b)), most[1].max(-a.max(b))];
            }
            bulge = [0, 1].map(|side| bulge[side] + 0.5 * most[side] * (x[first + 1] - x[first]).powi(2));
        }
        bulge
    }
}

/// Unlike `clamp`, it takes NaN anywhere, and keeps one in `value`.
fn within(value: f64, [low, high]: [f64; 2]) -> f64 {
    if value.is_nan() { value } else { value.max(low).min(high) }
}
