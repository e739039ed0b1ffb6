//! A table's mean over the subcell that a position lies in.
//!
//! A point on an element's face lies in a subcell on either side, and takes the mean over all of them. So the value depends on
//! the position alone: neighbouring elements agree on it, and so does a boundary's state.

use std::fmt::Debug;
use std::sync::Arc;

use super::{Axis, Lookup, Program};

/// A subcell that is not a box along a table's axes is sampled this often per value of the table, but at most so often per direction.
const SAMPLES: f64 = 3.0;
const MOST_SAMPLES: f64 = 256.0;
/// Weights and distances below this share are rounding.
const NEGLIGIBLE: f64 = 1e-7;

/// The subcells of a mesh.
pub(crate) trait Subcells: Debug + Send + Sync {
    /// Those that a point lies in or on.
    fn around(&self, position: [f64; 3]) -> Vec<Patch>;
}

/// One subcell.
pub(crate) struct Patch {
    /// Two per direction, the first fastest.
    pub corners: Vec<[f64; 3]>,
    /// In any unit that all of a mesh share.
    pub volume: f64,
}

/// One call of a table that takes means.
pub(super) struct Mean {
    pub table: Arc<Lookup>,
    /// Gives the shares of its axes from the position.
    pub shares: Program,
    pub subcells: Arc<dyn Subcells>,
}

impl Mean {
    /// The table that stands for it. Its two values bound all that it gives.
    pub fn into_lookup(self) -> Lookup {
        let table = self.table.clone();
        let bound = table.values.iter().fold(0.0, |bound: f64, value| bound.max(value.abs()));
        Lookup {
            file: table.file.clone(),
            axes: Vec::new(),
            values: vec![-bound, bound],
            unit: table.unit,
            takes_means: false,
            mean: Some(self),
        }
    }

    /// Outside the mesh it is the value at the point.
    pub fn at(&self, position: [f64; 3]) -> f64 {
        let (mut first, mut sum, mut volume) = (None, 0.0, 0.0);
        for patch in self.subcells.around(position) {
            let corners: Vec<[f64; 3]> = patch.corners.iter().map(|&corner| self.shares_at(corner)).collect();
            let mean = self.over_box(&corners).unwrap_or_else(|| self.sampled(&corners));
            // Summing differences keeps a constant exact.
            sum += patch.volume * (mean - *first.get_or_insert(mean));
            volume += patch.volume;
        }
        first.map_or_else(|| self.table.at(self.shares_at(position)), |first| first + sum / volume)
    }

    /// Why there is no value at a position.
    pub fn gap(&self, position: [f64; 3]) -> String {
        let corners = self.subcells.around(position).into_iter().flat_map(|patch| patch.corners);
        match [position].into_iter().chain(corners).map(|x| self.shares_at(x)).find(|&x| self.table.at(x).is_nan()) {
            Some(shares) => format!("in the subcell that `Mean` takes, {}", self.table.gap(shares)),
            None => format!("{} has no data in part of a subcell", self.table.file),
        }
    }

    fn shares_at(&self, position: [f64; 3]) -> [f64; 3] {
        let mut shares = [0.0; 3];
        self.shares.evaluate(position, 0.0, &mut shares);
        shares
    }

    /// The exact mean of the interpolant, if these shares are the corners of a box along the table's axes.
    fn over_box(&self, corners: &[[f64; 3]]) -> Option<f64> {
        let (axes, mut followed, mut weights) = (&self.table.axes, 0, Vec::new());
        for (d, axis) in axes.iter().enumerate() {
            let (first, slack) = (corners[0][d], NEGLIGIBLE / axis.count as f64);
            // The bit of the corners' number with which this share changes, if any.
            let bit = (1..corners.len()).find(|&corner| (corners[corner][d] - first).abs() > slack).unwrap_or(0);
            let is_along = |(corner, own): (usize, &[f64; 3])| (own[d] - corners[corner & bit][d]).abs() <= slack;
            if bit.count_ones() > 1 || followed & bit != 0 || !corners.iter().enumerate().all(is_along) {
                return None;
            }
            followed |= bit;
            weights.push(mean_weights(axis, first.min(corners[bit][d]), first.max(corners[bit][d])));
        }
        Some(weights.into_iter().collect::<Option<Vec<_>>>().map_or(f64::NAN, |weights| self.weighted(&weights, 0)))
    }

    /// Sums along the last axis that has `weights`, within the values from `first` on.
    fn weighted(&self, weights: &[Vec<(usize, f64)>], first: usize) -> f64 {
        let Some((own, rest)) = weights.split_last() else { return self.table.values[first] };
        let stride: usize = self.table.axes[..rest.len()].iter().map(|axis| axis.count).product();
        let mut terms = own.iter().map(|&(index, weight)| (weight, self.weighted(rest, first + index * stride)));
        let base = terms.next().map_or(f64::NAN, |term| term.1);
        base + terms.map(|(weight, value)| weight * (value - base)).sum::<f64>()
    }

    /// By the midpoint rule.
    fn sampled(&self, corners: &[[f64; 3]]) -> f64 {
        let counts = [0, 1, 2].map(|d| {
            let Some(other) = corners.get(1 << d) else { return 1 };
            let crossed =
                self.table.axes.iter().zip(0..).map(|(axis, c)| (other[c] - corners[0][c]).abs() * axis.count as f64);
            (SAMPLES * crossed.fold(0.0, f64::max)).ceil().clamp(2.0, MOST_SAMPLES) as usize
        });
        let sample = |k: usize| {
            let indices = [k % counts[0], k / counts[0] % counts[1], k / (counts[0] * counts[1])];
            let mut shares = [0.0; 3];
            for (corner, own) in corners.iter().enumerate() {
                let along = |d: usize| (indices[d] as f64 + 0.5) / counts[d] as f64;
                let factor = |d: usize| if corner >> d & 1 == 1 { along(d) } else { 1.0 - along(d) };
                let weight: f64 = (0..corners.len().ilog2() as usize).map(factor).product();
                (0..3).for_each(|c| shares[c] += weight * own[c]);
            }
            self.table.at(shares)
        };
        let (count, base) = (counts.iter().product::<usize>(), sample(0));
        base + (1..count).map(|k| sample(k) - base).sum::<f64>() / count as f64
    }
}

/// The weight of each value in the mean between two shares of an axis; `None` if they reach beyond it.
fn mean_weights(axis: &Axis, low: f64, high: f64) -> Option<Vec<(usize, f64)>> {
    let ((first, from), (last, to)) = (axis.locate(low)?, axis.locate(high)?);
    let mut weights = vec![0.0; last + 2 - first];
    for index in first..=last {
        let (from, to) = (if index == first { from } else { 0.0 }, if index == last { to } else { 1.0 });
        let length = if high > low { (to - from) * (axis.share(index + 1) - axis.share(index)) } else { 1.0 };
        weights[index - first] += length * (1.0 - from.midpoint(to));
        weights[index + 1 - first] += length * from.midpoint(to);
    }
    // The outer values reach on to their cells' edges.
    weights[0] += high.min(0.0) - low.min(0.0);
    weights[last + 1 - first] += high.max(1.0) - low.max(1.0);
    let total: f64 = weights.iter().sum();
    let counted = |weight: &f64| *weight > NEGLIGIBLE.powi(2) * total;
    Some(
        (first..)
            .zip(weights)
            .filter(|(_, weight)| counted(weight))
            .map(|(index, weight)| (index, weight / total))
            .collect(),
    )
}
