//! Moves nodal values between a cell and its children, by the matrices of a mortar, one direction at a time.
//!
//! The children's nodes form one *lattice* of twice as many per direction. Arrays have `count` numbers at each node.

use crate::grid::Grid;
use crate::sbp::Order;
use crate::scheme::Problem;

/// One way: from a parent to its children, or back.
pub(crate) struct Remap {
    dimension: usize,
    /// The weights along a line: of the source, and of the target.
    pub weights: [Vec<f64>; 2],
    /// By [`Order`].
    rows: [Vec<Vec<(usize, f64)>>; 2],
}

impl Remap {
    pub fn new(problem: &Problem, splits: bool) -> Self {
        let (grid, pairs) = (&problem.grid, &problem.forest().coupling.line);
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

    /// By node of the target, the nodes of the source in rising order, and their shares.
    pub fn rows(&self, order: Order) -> &[Vec<(usize, f64)>] {
        &self.rows[order as usize]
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
    pub fn conserving(&self, order: Order, values: &[f64], count: usize, masses: [&[f64]; 2]) -> Vec<f64> {
        let jacobians = self.jacobians(masses[0]);
        let amounts = values
            .chunks(count)
            .zip(&jacobians)
            .flat_map(|(own, jacobian)| own.iter().map(move |value| value * jacobian));
        let mut moved = self.apply(order, &amounts.collect::<Vec<_>>(), count);
        for (own, held) in moved.chunks_mut(count).zip(self.apply(order, &jacobians, 1)) {
            own.iter_mut().for_each(|value| *value /= held);
        }
        for (shares, direction) in self.evening(order, masses).into_iter().zip(0..) {
            let (before, stride) = (moved.clone(), count * self.weights[1].len().pow(direction));
            for (i, value) in moved.iter_mut().enumerate() {
                for (other, share) in [i.wrapping_sub(stride), i + stride].into_iter().zip(shares[i / count]) {
                    *value += if share > 0.0 { share * (before[other] - before[i]) } else { 0.0 };
                }
            }
        }
        moved
    }

    fn jacobians(&self, masses: &[f64]) -> Vec<f64> {
        masses.iter().enumerate().map(|(node, mass)| mass / self.weight(0, node)).collect()
    }

    /// That of a node of the source (0) or of the target.
    pub fn weight(&self, which: usize, node: usize) -> f64 {
        let line = &self.weights[which];
        (0..self.dimension).map(|d| line[node / line.len().pow(d as u32) % line.len()]).product()
    }

    /// The target's nodes get a little more or less than their masses. The difference is passed along each direction in turn, with the upwind
    /// values, until it is even along each line. After the last direction none is left. This gives, by direction and node, the shares in its
    /// value of the nodes before and after it.
    pub fn evening(&self, order: Order, [sources, masses]: [&[f64]; 2]) -> Vec<Vec<[f64; 2]>> {
        let (line, mut held) = (&self.weights[1], self.apply(order, &self.jacobians(sources), 1));
        held.iter_mut().enumerate().for_each(|(node, held)| *held *= self.weight(1, node));
        let along = |direction: usize| {
            let (stride, mut shares) = (line.len().pow(direction as u32), vec![[0.0; 2]; held.len()]);
            for first in (0..held.len() / line.len()).map(|k| k % stride + k / stride * stride * line.len()) {
                let nodes = || (first..).step_by(stride).zip(line);
                let (excess, mut entering) = (nodes().map(|(node, _)| held[node] - masses[node]).sum::<f64>(), 0.0_f64);
                for (j, (node, weight)) in nodes().enumerate() {
                    let wanted = masses[node] + 0.5 * weight * excess;
                    let leaving = if j + 1 < line.len() { held[node] + entering - wanted } else { 0.0 };
                    shares[node] = [entering, -leaving].map(|mass| mass.max(0.0) / wanted);
                    (held[node], entering) = (wanted, leaving);
                }
            }
            shares
        };
        (0..self.dimension).map(along).collect()
    }
}

/// For each node of the lattice, its number among those of the children, one child after another.
pub(crate) fn lattice(grid: &Grid) -> Vec<usize> {
    let n = grid.sbp.len();
    let number = |node: usize| {
        let along = |d: usize| node / (2 * n).pow(d as u32) % (2 * n);
        (0..grid.dimension())
            .map(|d| ((along(d) / n) << d) * grid.element_nodes() + along(d) % n * grid.stride(d))
            .sum()
    };
    (0..grid.element_nodes() << grid.dimension()).map(number).collect()
}
