//! When output is due. All of it follows from the clock, so a resumed run keeps the times of an unbroken one.

use crate::Case;
use crate::simulation::Clock;

/// Without `history_every`, the history divides the run into this many parts.
const HISTORY_PARTS: f64 = 50.0;

/// The next time of each kind of output.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marks {
    /// A step lands on it. The last is the end.
    pub snapshot: f64,
    pub history: f64,
    pub checkpoint: f64,
}

impl Marks {
    pub const START: Self = Self { snapshot: 0.0, history: 0.0, checkpoint: f64::MAX };

    pub fn after(clock: &Clock, case: &Case) -> Self {
        let (end, output) = (case.time.end, &case.output);
        let next = |every: Option<f64>| {
            let Some(every) = every else { return f64::MAX };
            let mut multiples = ((clock.time / every) as u64..).map(|k| decimal(k as f64 * every));
            multiples.find(|&mark| !clock.has_reached(mark)).unwrap_or(f64::MAX)
        };
        let snapshot = next(output.snapshot_every);
        Self {
            // A snapshot within rounding of the end is the end's.
            snapshot: if snapshot < end * (1.0 - 1e-12) { snapshot } else { end },
            history: next(output.history_every.or(Some((end / HISTORY_PARTS).max(f64::MIN_POSITIVE)))),
            checkpoint: next(output.checkpoint_every),
        }
    }
}

/// The short decimal that `time` is but for rounding, if any. So 3 × 0.1 is 0.3, where a run with that end stops too.
fn decimal(time: f64) -> f64 {
    let short = format!("{time:.11e}").parse().unwrap_or(time);
    if (short - time).abs() <= 2.0 * f64::EPSILON * time { short } else { time }
}
