//! Moves nodal values between a cell and its children, by the matrices of a mortar, one direction at a time.
//!
//! The children's nodes form one *lattice* of twice as many per direction. Arrays have `count` numbers at each node.

use crate::grid::Grid;
use crate::sbp::{Order, Pair};

/// One way: from a parent to its children, or back.
pub(super) struct Remap {
    dimension: usize,
    /// The weights along a line: of the source, and of the target.
    weights: [Vec<f64>; 2],
    /// By [`Order`] and by node of the target, the nodes of the source and their shares.
    rows: [Vec<Vec<(usize, f64)>>; 2],
}

impl Remap {
    pub fn new(grid: &Grid, pairs: &[Pair], splits: bool) -> Self {
        let fine = (0..2 * grid.sbp.len()).map(|j| grid.sbp.fine_node(j).1).collect();
        let weights = if splits { [grid.sbp.weights.clone(), fine] } else { [fine, grid.sbp.weights.clone()] };
        let rows = [0, 1].map(|order| {
            let mut rows = vec![Vec::new(); weights[1].len()];
            for pair in pairs.iter().filter(|pair| pair.entries[order] != 0.0) {
                let (from, to) = if splits { (pair.coarse, pair.fine) } else { (pair.fine, pair.coarse) };
                rows[to].push((from, pair.entries[order] / weights[1][to]));
            }
            rows
        });
        Self { dimension: grid.dimension(), weights, rows }
    }

    /// Goes through the directions. Each number of the target begins at `start` and takes in those of its row with their shares.
    fn fold(
        &self,
        rows: &[Vec<(usize, f64)>],
        values: &[f64],
        count: usize,
        start: f64,
        take: impl Fn(f64, f64, f64) -> f64,
    ) -> Vec<f64> {
        let (from, mut run, mut result) = (self.weights[0].len(), count, Vec::new());
        for direction in 0..self.dimension {
            let source = if direction == 0 { values } else { &result };
            let mut next = vec![start; source.len() / from * rows.len()];
            for (source, target) in source.chunks(run * from).zip(next.chunks_mut(run * rows.len())) {
                for (target, row) in target.chunks_mut(run).zip(rows) {
                    for &(node, share) in row {
                        target
                            .iter_mut()
                            .zip(&source[node * run..])
                            .for_each(|(own, &value)| *own = take(*own, value, share));
                    }
                }
            }
            (result, run) = (next, run * rows.len());
        }
        result
    }

    /// The values at the target's nodes. Those of low order are means of the source's.
    pub fn apply(&self, order: Order, values: &[f64], count: usize) -> Vec<f64> {
        self.fold(&self.rows[order as usize], values, count, 0.0, |sum, value, share| sum + share * value)
    }

    /// The largest value among the nodes whose subcells a node's overlaps; and if `wide`, among their neighbours too.
    pub fn largest(&self, values: &[f64], count: usize, wide: bool) -> Vec<f64> {
        let widened = |row: &Vec<(usize, f64)>| {
            let (first, end) = (row[0].0.saturating_sub(wide.into()), row[row.len() - 1].0 + 1 + usize::from(wide));
            (first..end.min(self.weights[0].len())).map(|node| (node, 0.0)).collect()
        };
        let rows: Vec<_> = self.rows[Order::Low as usize].iter().map(widened).collect();
        self.fold(&rows, values, count, f64::NEG_INFINITY, |most, value, _| most.max(value))
    }

    /// As [`apply`](Self::apply), but so that the totals stay where the nodes' `masses`, the source's and the target's, are not their weights.
    pub fn conserving(&self, order: Order, values: &[f64], count: usize, masses: &[Vec<f64>; 2]) -> Vec<f64> {
        let jacobians: Vec<f64> =
            masses[0].iter().enumerate().map(|(node, mass)| mass / self.weight(0, node)).collect();
        let amounts = values
            .chunks(count)
            .zip(&jacobians)
            .flat_map(|(own, jacobian)| own.iter().map(move |value| value * jacobian));
        let (mut moved, mut held) =
            (self.apply(order, &amounts.collect::<Vec<_>>(), count), self.apply(order, &jacobians, 1));
        for (node, (own, held)) in moved.chunks_mut(count).zip(&mut held).enumerate() {
            own.iter_mut().for_each(|value| *value /= *held);
            *held *= self.weight(1, node);
        }
        (0..self.dimension).for_each(|direction| self.even_out(direction, &mut moved, &mut held, &masses[1]));
        moved
    }

    /// That of a node of the source (0) or of the target.
    fn weight(&self, which: usize, node: usize) -> f64 {
        let line = &self.weights[which];
        (0..self.dimension).map(|d| line[node / line.len().pow(d as u32) % line.len()]).product()
    }

    /// The nodes have `held` a little more or less than their `masses`. This passes the difference along a direction, with the upwind
    /// values, until it is even along each line. After the last direction none is left.
    fn even_out(&self, direction: usize, values: &mut [f64], held: &mut [f64], masses: &[f64]) {
        let (line, count, before) = (&self.weights[1], values.len() / held.len(), values.to_vec());
        let stride = line.len().pow(direction as u32);
        for first in (0..held.len() / line.len()).map(|k| k % stride + k / stride * stride * line.len()) {
            let nodes = || (first..).step_by(stride).zip(line);
            let (excess, mut entering) = (nodes().map(|(node, _)| held[node] - masses[node]).sum::<f64>(), 0.0_f64);
            for (j, (node, weight)) in nodes().enumerate() {
                let wanted = masses[node] + 0.5 * weight * excess;
                let leaving = if j + 1 < line.len() { held[node] + entering - wanted } else { 0.0 };
                for (other, mass) in [(node.wrapping_sub(stride), entering), (node + stride, -leaving)] {
                    for k in 0..if mass > 0.0 { count } else { 0 } {
                        values[node * count + k] +=
                            mass / wanted * (before[other * count + k] - before[node * count + k]);
                    }
                }
                (held[node], entering) = (wanted, leaving);
            }
        }
    }
}

/// For each node of the lattice, its number among those of the children, one child after another.
pub(super) fn lattice(grid: &Grid) -> Vec<usize> {
    let n = grid.sbp.len();
    let number = |node: usize| {
        let along = |d: usize| node / (2 * n).pow(d as u32) % (2 * n);
        (0..grid.dimension())
            .map(|d| ((along(d) / n) << d) * grid.element_nodes() + along(d) % n * grid.stride(d))
            .sum()
    };
    (0..grid.element_nodes() << grid.dimension()).map(number).collect()
}
