//! The Runge–Kutta schemes, as lists of stages.

use crate::settings::Integrator;

/// One stage. With `u₀` the state at the start of the step and `L` the spatial operator:
///
/// - a strong-stability-preserving stage gives `u₀ + share (u + substep Δt L(u) − u₀)`. Written so, a steady state
///   stays exact, which it would not if two rounded shares had to add up to one;
/// - a low-storage stage sets its register to `k = memory k + Δt L(u)` and gives `u + share k`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    /// When `L` is evaluated, as a fraction of the step.
    pub time: f64,
    pub substep: f64,
    pub share: f64,
    /// `Some` in a low-storage scheme.
    pub memory: Option<f64>,
}

const fn ssp(time: f64, substep: f64, share: f64) -> Stage {
    Stage { time, substep, share, memory: None }
}

const fn low_storage(memory: f64, share: f64, time: f64) -> Stage {
    Stage { time, substep: 1.0, share, memory: Some(memory) }
}

/// Shu & Osher (1988).
const SSPRK3: [Stage; 3] = [ssp(0.0, 1.0, 1.0), ssp(1.0, 1.0, 0.25), ssp(0.5, 1.0, 2.0 / 3.0)];

/// Kraaijevanger (1991).
const SSPRK43: [Stage; 4] = [ssp(0.0, 0.5, 1.0), ssp(0.5, 0.5, 1.0), ssp(1.0, 0.5, 1.0 / 3.0), ssp(0.5, 0.5, 1.0)];

/// Carpenter & Kennedy (1994).
const LSRK54: [Stage; 5] = [
    low_storage(0.0, 1432997174477.0 / 9575080441755.0, 0.0),
    low_storage(
        -567301805773.0 / 1357537059087.0,
        5161836677717.0 / 13612068292357.0,
        1432997174477.0 / 9575080441755.0,
    ),
    low_storage(
        -2404267990393.0 / 2016746695238.0,
        1720146321549.0 / 2090206949498.0,
        2526269341429.0 / 6820363962896.0,
    ),
    low_storage(
        -3550918686646.0 / 2091501179385.0,
        3134564353537.0 / 4481467310338.0,
        2006345519317.0 / 3224310063776.0,
    ),
    low_storage(
        -1275806237668.0 / 842570457699.0,
        2277821191437.0 / 14882151754819.0,
        2802321613138.0 / 2924317926251.0,
    ),
];

impl Stage {
    pub fn all(integrator: Integrator) -> &'static [Self] {
        match integrator {
            Integrator::Ssprk3 => &SSPRK3,
            Integrator::Ssprk43 => &SSPRK43,
            Integrator::Lsrk54 => &LSRK54,
        }
    }

    /// How much of two things is in a step's result: of the increment `substep Δt L(u)` of stage number `index`, and of a change that is
    /// made to that stage's result.
    pub fn weights(stages: &[Self], index: usize) -> [f64; 2] {
        let (own, later) = (stages[index], &stages[index + 1..]);
        if own.memory.is_some() {
            let passed_on = later.iter().rfold(0.0, |sum, stage| stage.memory.unwrap_or(0.0) * (stage.share + sum));
            return [own.share + passed_on, 1.0];
        }
        let kept: f64 = later.iter().map(|stage| stage.share).product();
        [own.share * kept, kept]
    }
}

/// Which of three state buffers a stage uses for what. No stage writes to `start`, so a failed step costs nothing to
/// undo.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Rotation {
    pub start: usize,
    pub from: usize,
    pub to: usize,
}

impl Rotation {
    /// The buffers of stage number `stage` in a step that starts from the buffer `start`.
    pub fn new(start: usize, stage: usize) -> Self {
        let target = |stage: usize| (start + 1 + stage % 2) % 3;
        Self { start, from: if stage == 0 { start } else { target(stage - 1) }, to: target(stage) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_of_the_increments_integrate_a_parabola_exactly() {
        for stages in [&SSPRK3[..], &SSPRK43, &LSRK54] {
            for power in 0..3 {
                let term =
                    |(i, stage): (usize, &Stage)| Stage::weights(stages, i)[0] * stage.substep * stage.time.powi(power);
                let integral: f64 = stages.iter().enumerate().map(term).sum();
                assert!((integral * f64::from(power + 1) - 1.0).abs() < 1e-11, "{stages:?}");
            }
        }
    }
}
