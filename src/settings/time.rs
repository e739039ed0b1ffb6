//! How far to run, and how.

use super::Checks;
use crate::Result;
use crate::notation::{choice, record};

pub(crate) const MAX_STEPS: f64 = 1e9;

record! {
    /// How far to run, and how.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub struct Time {
        /// The final time.
        pub end: f64,
        /// The step size.
        pub step: Step = Step::default(),
        /// The Runge–Kutta scheme.
        pub integrator: Integrator = Integrator::default(),
    }

    fn with_defaults(end: f64);
}

choice! {
    /// How the step size is chosen.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub enum Step {
        /// The largest CFL number that is safe for the operator, limiter and integrator.
        #[default]
        Auto,
        /// This CFL number. On an unwarped box it is Trixi.jl's.
        Cfl(f64),
        /// This step.
        Fixed(f64),
    }
}

choice! {
    /// The Runge–Kutta scheme.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Integrator {
        /// Shu & Osher's strong-stability-preserving scheme: third order, three stages.
        #[default]
        Ssprk3,
        /// Kraaijevanger's strong-stability-preserving scheme: third order, four stages of half a step each.
        Ssprk43,
        /// Carpenter & Kennedy's low-storage scheme: fourth order, five stages. It cannot keep bounds.
        Lsrk54,
    }
}

impl Time {
    /// A run to `end` with the default integrator and an automatic step.
    pub fn new(end: f64) -> Self {
        Self::with_defaults(end)
    }

    pub(crate) fn check(&self, case: &impl Checks) -> Result<()> {
        case.positive("time.end", self.end)?;
        match self.step {
            Step::Auto => Ok(()),
            Step::Cfl(number) => case.positive("time.step", number),
            Step::Fixed(step) => case.interval("time.step", step, self.end, (MAX_STEPS, "steps")),
        }
    }
}
