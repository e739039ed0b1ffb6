//! A table's values, and the interpolation between them. The twin of `shaders/kernels/lookup.wgsl`.

use super::mean::Mean;
use super::program::{Input, Instruction, Point, Program, Slot};
use super::unit_near;
use crate::text;

/// By this share of an axis a point may lie beyond it, or beside a value, for rounding.
const SLACK: f64 = 1e-9;

/// Where a table's values lie along one axis.
#[derive(Clone, Debug)]
pub(crate) struct Axis {
    /// Of the first value and the last.
    pub min: f64,
    pub max: f64,
    pub count: usize,
    /// The share of that span by which the first and the last value reach further.
    pub margin: f64,
    /// Each value's share of the span, unless they are evenly spaced.
    pub knots: Vec<f64>,
    /// Whether each value holds as far as it is the nearest.
    pub is_stepped: bool,
}

impl Axis {
    pub fn even(min: f64, max: f64, count: usize) -> Self {
        Self { min, max, count, margin: 0.0, knots: Vec::new(), is_stepped: false }
    }

    /// Values at the centres of cells, from `min` to `max`. The outer ones reach to their cells' edges.
    pub fn of_centres(min: f64, max: f64, count: usize) -> Self {
        Self { margin: 0.5 / (count as f64 - 1.0), ..Self::even(min, max, count) }
    }

    /// Values at these rising positions.
    pub fn uneven(positions: &[f64]) -> Self {
        let (min, max) = (positions[0], positions[positions.len() - 1]);
        Self {
            knots: positions.iter().map(|x| (x - min) / (max - min)).collect(),
            ..Self::even(min, max, positions.len())
        }
    }

    /// The value before a `share` of the span, and the weight of the next.
    pub(super) fn locate(&self, share: f64) -> Option<(usize, f64)> {
        // Midway, rounding must not choose.
        let stepped = |weight: f64| if self.is_stepped { f64::from(weight > 0.5 - 1e3 * SLACK) } else { weight };
        if !(-self.margin - SLACK..=1.0 + self.margin + SLACK).contains(&share) {
            return None;
        }
        let (share, last) = (share.clamp(0.0, 1.0), self.count - 1);
        if self.knots.is_empty() {
            let index = ((share * last as f64) as usize).min(last - 1);
            return Some((index, stepped(share * last as f64 - index as f64)));
        }
        let index = self.knots.partition_point(|&knot| knot <= share).clamp(1, last) - 1;
        Some((index, stepped((share - self.knots[index]) / (self.knots[index + 1] - self.knots[index]))))
    }

    /// The share of the span at which a value lies.
    pub(super) fn share(&self, index: usize) -> f64 {
        self.knots.get(index).copied().unwrap_or(index as f64 / (self.count - 1) as f64)
    }

    /// How many kinks or steps lie at or before a share of the span.
    pub(super) fn piece(&self, share: f64) -> f64 {
        self.locate(share.clamp(0.0, 1.0))
            .map_or(0.0, |(index, weight)| index as f64 + weight * f64::from(self.is_stepped))
    }

    fn position(&self, share: f64) -> String {
        text::number(self.min + share * (self.max - self.min), 5e-8 * (self.max - self.min))
    }
}

/// A table without its units: it takes shares of its axes, and gives multiples of `unit`.
pub(crate) struct Lookup {
    pub file: String,
    pub axes: Vec<Axis>,
    /// The first index fastest. NaN is no data.
    pub values: Vec<f64>,
    pub unit: f64,
    /// Whether a call gives its mean over a subcell.
    pub takes_means: bool,
    /// If it stands for such a call, that. It then has no axes, and takes a position.
    pub(super) mean: Option<Mean>,
}

impl std::fmt::Debug for Lookup {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.file)
    }
}

impl Lookup {
    pub fn new(file: String, axes: Vec<Axis>, mut values: Vec<f64>) -> Self {
        let unit = unit_near(values.iter().fold(0.0, |size: f64, value| size.max(value.abs())));
        values.iter_mut().for_each(|value| *value /= unit);
        Self { file, axes, values, unit, takes_means: false, mean: None }
    }

    /// NaN outside the table, and where a value that counts is missing.
    pub fn at(&self, shares: [f64; 3]) -> f64 {
        self.mean.as_ref().map_or_else(|| self.blend(&shares[..self.axes.len()], 0), |mean| mean.at(shares))
    }

    pub(super) fn is_stepped(&self) -> bool {
        self.axes.iter().any(|axis| axis.is_stepped)
    }

    /// Interpolates along the last of `shares`, within the values from `first` on.
    fn blend(&self, shares: &[f64], first: usize) -> f64 {
        let Some((&share, rest)) = shares.split_last() else { return self.values[first] };
        let Some((index, weight)) = self.axes[rest.len()].locate(share) else { return f64::NAN };
        let stride: usize = self.axes[..rest.len()].iter().map(|axis| axis.count).product();
        match [index, index + 1].map(|index| self.blend(rest, first + index * stride)) {
            [_, high] if weight == 1.0 && self.axes[rest.len()].is_stepped => high,
            [low, high] if high.is_nan() && weight < 1e3 * SLACK => low,
            [low, high] if low.is_nan() && weight > 1.0 - 1e3 * SLACK => high,
            [low, high] => low + weight * (high - low),
        }
    }

    /// The file and how far it reaches, for a message.
    pub fn describe(&self) -> String {
        if let Some(mean) = &self.mean {
            return mean.table.describe();
        }
        let span = |axis: &Axis| format!("{} to {}", axis.position(-axis.margin), axis.position(1.0 + axis.margin));
        format!("{}, which spans {}", self.file, self.axes.iter().map(span).collect::<Vec<_>>().join(" by "))
    }

    /// Why there is no value at these shares.
    pub(super) fn gap(&self, shares: [f64; 3]) -> String {
        if let Some(mean) = &self.mean {
            return mean.gap(shares);
        }
        let point =
            self.axes.iter().zip(shares).map(|(axis, share)| axis.position(share)).collect::<Vec<_>>().join(", ");
        match self.axes.iter().zip(shares).all(|(axis, share)| axis.locate(share).is_some()) {
            true => format!("{} has no data at ({point})", self.file),
            false => format!("({point}) lies outside {}", self.describe()),
        }
    }
}

impl Program {
    /// The places among the case's tables of those that it calls, with the tables.
    pub fn lookups(&self) -> impl Iterator<Item = (usize, &Lookup)> {
        self.instructions.iter().filter_map(|instruction| match *instruction {
            Instruction::Lookup(table, _) => Some((table as usize, &*self.tables[table as usize])),
            _ => None,
        })
    }

    /// The first output for which a table has no value at a point, and why. Without a state in `point`, calls that depend
    /// on the state are passed over.
    pub fn gap(&self, point: &Point) -> Option<(usize, String)> {
        let is_missing = |input: Input| input.is_state() && point.primitive.is_empty();
        let (mut values, mut gaps) = (Vec::<f64>::new(), Vec::<Option<Slot>>::new());
        let is_known = self.follows_from(|input| !is_missing(input));
        for (own, &instruction) in self.instructions.iter().enumerate() {
            let input = |input: Input| if is_missing(input) { f64::NAN } else { point.get(input) };
            values.push(instruction.apply(&self.tables, input, |slot| values[slot as usize]));
            let mut gap = None;
            instruction.map_operands(|slot| {
                gap = gap.or(gaps[slot as usize]);
                slot
            });
            gaps.push(match instruction {
                Instruction::If(condition, a, b) => {
                    let taken = if values[condition as usize] != 0.0 { a } else { b };
                    gaps[condition as usize].or(gaps[taken as usize].filter(|_| is_known[condition as usize]))
                }
                Instruction::Lookup(_, shares)
                    if is_known[own] && shares.iter().all(|&slot| !values[slot as usize].is_nan()) =>
                {
                    values[own].is_nan().then_some(own as Slot)
                }
                _ => gap,
            });
        }
        let (output, slot) =
            self.outputs.iter().enumerate().find_map(|(k, &output)| Some((k, gaps[output as usize]?)))?;
        let Instruction::Lookup(table, shares) = self.instructions[slot as usize] else {
            unreachable!("only a table has a gap")
        };
        Some((output, self.tables[table as usize].gap(shares.map(|slot| values[slot as usize]))))
    }
}
