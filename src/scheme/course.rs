//! The given boundary states of many steps at once, so that a device can take them without the host.
//!
//! The device sizes its steps itself, so the host cannot know when the stages will be. It fits each node's row over a span of time
//! with a Chebyshev series, to the rounding of the run's precision. A row may jump once, as where a shock runs along a side.
//! The twin of [`Fit::value`] is in `shaders/boundary/course.wgsl`.

use std::f64::consts::PI;

use crate::Precision;

/// The rows of all given nodes over a span of time.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    pub pacing: Pacing,
    /// Node after node: the share of the span at which it jumps; then for each number of its row, what the series is added to
    /// before and after that, and the series.
    pub numbers: Vec<f64>,
}

/// What the size of a step must heed along a course.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pacing {
    pub span: f64,
    /// A longer step is left to the host.
    pub longest: f64,
    /// The series of the largest rate among the given states. It is zero if none fits, and `longest` then allows for them.
    pub rates: [f64; Course::TERMS],
}

impl Course {
    /// The terms of a series.
    pub const TERMS: usize = 16;

    /// The numbers of a node whose row is this wide.
    pub fn numbers_per_node(width: usize) -> usize {
        1 + width * (2 + Self::TERMS)
    }
}

/// Gives a node's row at a share of the span, unless it is invalid there.
pub(super) type Row<'a> = &'a mut dyn FnMut(f64) -> Option<Vec<f64>>;

/// Fits the rows of nodes.
pub(super) struct Fitter {
    /// The shares of the span at which a row is sampled, and per term the samples' weights.
    pub points: [f64; Course::TERMS],
    transform: [[f64; Course::TERMS]; Course::TERMS],
    tolerance: f64,
    /// At how many more instants a fit is held against the row. A narrow pulse could pass between the samples.
    checks: usize,
}

/// One node's share of a [`Course`].
pub(super) struct Fit {
    jump: f64,
    bases: [Vec<f64>; 2],
    series: Vec<[f64; Course::TERMS]>,
}

impl Fitter {
    pub fn new(precision: Precision, checks: usize) -> Self {
        let last = Course::TERMS - 1;
        let (angle, half_at_ends) = (
            |i: usize| PI * (last - i) as f64 / last as f64,
            |i: usize| if i.is_multiple_of(last) { 0.5 } else { 1.0 },
        );
        let weight =
            |m: usize, i: usize| 2.0 / last as f64 * half_at_ends(m) * half_at_ends(i) * (m as f64 * angle(i)).cos();
        Self {
            points: std::array::from_fn(|i| 0.5 + 0.5 * angle(i).cos()),
            transform: std::array::from_fn(|m| std::array::from_fn(|i| weight(m, i))),
            // In f64 the samples have rounding errors of their own.
            tolerance: (0.25 * precision.epsilon()).max(1e-13),
            checks,
        }
    }

    /// The series of some positive `samples`, if it converges.
    pub fn fit_smooth(&self, samples: [f64; Course::TERMS]) -> Option<[f64; Course::TERMS]> {
        let series = self.transformed(samples);
        (tail(&series) <= self.tolerance * series[0]).then_some(series)
    }

    /// That of a row with these `samples`; `None` if it is invalid somewhere, or too rough for the span.
    pub fn fit(&self, samples: &[Vec<f64>], row: Row) -> Option<Fit> {
        // The solver's units make a row's numbers comparable, so the far tail of a pulse need not keep its digits.
        let sizes = (0..samples[0].len()).map(|k| samples.iter().fold(0.0, |size, row| row[k].abs().max(size)));
        let largest = sizes.clone().fold(f64::MIN_POSITIVE, f64::max);
        let errors: Vec<f64> = sizes.map(|size| self.tolerance * size.max(1e-3 * largest)).collect();
        let has_converged = |fit: &Fit| fit.series.iter().zip(&errors).all(|(series, &error)| tail(series) <= error);
        let mut fit = self.series(samples, 2.0, [0, 0].map(|first| samples[first].clone()));
        if !has_converged(&fit) {
            let (jump, sides) = self.find_jump(samples, &errors, row)?;
            fit = Some(self.series(samples, jump, sides)).filter(has_converged)?;
        }
        let mut holds = |check: usize| {
            let share = (check as f64 + 0.5) / self.checks as f64;
            let is_near = |(k, value): (usize, &f64)| (fit.value(k, share) - value).abs() <= 4.0 * errors[k];
            row(share).is_some_and(|row| row.iter().enumerate().all(is_near))
        };
        (0..self.checks).all(&mut holds).then_some(fit)
    }

    /// The series of what the samples have beyond their base. That of a constant is zero to the bit.
    fn series(&self, samples: &[Vec<f64>], jump: f64, bases: [Vec<f64>; 2]) -> Fit {
        let series = |k: usize| {
            self.transformed(std::array::from_fn(|i| samples[i][k] - bases[usize::from(self.points[i] >= jump)][k]))
        };
        Fit { jump, series: (0..samples[0].len()).map(series).collect(), bases }
    }

    fn transformed(&self, samples: [f64; Course::TERMS]) -> [f64; Course::TERMS] {
        self.transform.map(|weights| weights.iter().zip(samples).map(|(weight, sample)| weight * sample).sum())
    }

    /// Bisects the largest change between two samples. Gives where that ends, and the rows on either side.
    fn find_jump(&self, samples: &[Vec<f64>], errors: &[f64], row: Row) -> Option<(f64, [Vec<f64>; 2])> {
        let distance = |a: &[f64], b: &[f64]| (0..a.len()).map(|k| (a[k] - b[k]).abs() / errors[k]).fold(0.0, f64::max);
        let change = |i: &usize| distance(&samples[i - 1], &samples[*i]);
        let after = (1..Course::TERMS).max_by(|i, j| change(i).total_cmp(&change(j)))?;
        let mut ends = [after - 1, after].map(|i| (self.points[i], samples[i].clone()));
        while ends[1].0 - ends[0].0 > f64::EPSILON {
            let middle = 0.5 * (ends[0].0 + ends[1].0);
            let own = row(middle)?;
            let side = usize::from(distance(&own, &ends[1].1) < distance(&own, &ends[0].1));
            ends[side] = (middle, own);
        }
        Some((ends[1].0, ends.map(|(_, row)| row)))
    }
}

fn tail(series: &[f64; Course::TERMS]) -> f64 {
    series[Course::TERMS - 2..].iter().map(|term| term.abs()).sum()
}

impl Fit {
    /// Number k of the row at a share of the span, by Clenshaw's recurrence.
    fn value(&self, k: usize, share: f64) -> f64 {
        let (x, series) = (2.0 * share - 1.0, &self.series[k]);
        let [b1, b2] = series[1..].iter().rfold([0.0; 2], |[b1, b2], term| [term + 2.0 * x * b1 - b2, b1]);
        self.bases[usize::from(share >= self.jump)][k] + (series[0] + x * b1 - b2)
    }

    /// As a [`Course`] has them.
    pub fn numbers(&self) -> Vec<f64> {
        let of = |(k, series): (usize, &[f64; Course::TERMS])| {
            [self.bases[0][k], self.bases[1][k]].into_iter().chain(*series)
        };
        [self.jump].into_iter().chain(self.series.iter().enumerate().flat_map(of)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_and_a_jump_are_fitted_to_rounding_and_nothing_rougher_is_passed() {
        let error = |function: fn(f64) -> f64| {
            let (fitter, row) = (Fitter::new(Precision::F64, 200), |share| vec![function(share), 3.0]);
            let fit = fitter.fit(&fitter.points.map(row), &mut |share| Some(row(share)))?;
            let shares = (0..=999).map(|i| f64::from(i) / 999.0);
            assert!(shares.clone().all(|share| fit.value(1, share) == 3.0));
            Some(shares.map(|share| (fit.value(0, share) - function(share)).abs()).fold(0.0, f64::max))
        };
        assert!(error(|t| (2.0 * t + 1.0).sin()).unwrap() < 1e-14);
        assert!(error(|t| t.exp() + f64::from(t > 0.37)).unwrap() < 1e-14);
        assert_eq!(error(|t| if t < 0.81 { 1e-6 } else { 8.0 }), Some(0.0));
        assert_eq!(error(|t| (t - 0.4).abs()), None);
        assert_eq!(error(|t| f64::from((t - 0.5).abs() < 0.01)), None);
    }
}
