//! How far a run is from a reference.

use std::fmt;

/// Σ|q − q_ref| / Σ|q_ref| over the points of the reference where the run has a value.
#[derive(Debug)]
pub(crate) struct Distance {
    pub run: String,
    /// `slice` or `field`.
    pub kind: &'static str,
    pub variable: String,
    pub error: f64,
    /// The number of those points, and of all the reference's.
    pub points: [usize; 2],
}

impl Distance {
    /// From the run's value, NaN if it has none, and the reference's at each point.
    pub fn new(run: &str, kind: &'static str, variable: &str, values: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (mut distance, mut size, mut covered, mut all) = (0.0, 0.0, 0, 0);
        for (found, expected) in values {
            all += 1;
            if (found - expected).is_finite() {
                (distance, size, covered) = (distance + (found - expected).abs(), size + expected.abs(), covered + 1);
            }
        }
        Self { run: run.into(), kind, variable: variable.into(), error: distance / size, points: [covered, all] }
    }
}

impl fmt::Display for Distance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kind, variable, error, points: [covered, all], .. } = self;
        write!(f, "{kind} error of {variable}: ")?;
        match error {
            error if !error.is_finite() => write!(f, "undefined, as the reference is zero")?,
            error if *error < 1e-3 => write!(f, "{error:.3e}")?,
            error => write!(f, "{error:.5}")?,
        }
        if covered < all {
            write!(f, " (over {covered} of the reference's {all} points)")?;
        }
        Ok(())
    }
}
