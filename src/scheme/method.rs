//! The numerical choices of a case, resolved for the kernels.

use super::calibration::{AFFORDABLE, COLD_DEAD_ZONE, END_DAMPING, LARGE};
use super::{Additions, Caution, Stage, Units, diffusion};
use crate::sbp::Sbp;
use crate::settings::{
    Blending, Bound, FiniteVolume, Indicator, Integrator, Limiter, Operator, Scheme, Slope, Step, Time,
};
use crate::systems::{CleaningSpeed, Description, Flux, Function};

/// Everything about the scheme but the grid and the system.
#[derive(Clone, Debug)]
pub(crate) struct Method {
    pub volume_flux: Flux,
    pub surface_flux: Flux,
    /// The factor of `λ` times the fifth difference in an inner face's flux.
    pub dissipation: f64,
    /// Whether an element takes the largest α of its nodes.
    pub per_element: bool,
    pub sensor: Sensor,
    pub reconstruction: Option<Reconstruction>,
    has_total_pressure: bool,
    has_vacuum: bool,
    is_on_blocks: bool,
    bounds: Option<Bounds>,
    /// The bounds of a guarded step, if they differ.
    fallback: Option<Bounds>,
    pub stages: &'static [Stage],
    /// Of an ordinary and a guarded step.
    steps: [StepRule; 2],
    /// `Δt R` of `Auto`.
    auto: f64,
    pub caution: Caution,
    /// What the source adds to the rate `R` in the step.
    pub source_rate: f64,
    pub cleaning_speed: CleaningSpeed,
    pub additions: Additions,
    pub rate_factors: RateFactors,
}

/// What turns the rates of a case's additions into parts of the rate `R` in the step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RateFactors {
    /// For one over a source's shortest time scale.
    pub source: f64,
    /// For `|force| / √(ρ ρe)`. In a substep the gas gains `½ (force Δt)² / ρ` more kinetic energy than it is given work.
    pub force: f64,
    /// For `ν Σ_de |Ja^d · Ja^e| / J²`, with ν the largest diffusivity.
    pub diffusion: f64,
    /// For `Σ_d |v · Ja| / J`. Scalars stay within their range only while no substep empties a subcell.
    pub flow: f64,
}

/// What a step's size follows from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rates {
    /// `R` of the fastest waves, and `R₁` of waves with speed one.
    pub waves: f64,
    pub unit: f64,
    /// The most that the additions add to `R` at any node.
    pub additions: f64,
}

/// What gives the starting α.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sensor {
    None,
    /// Set once, from an expression.
    Given,
    /// Löhner's quotient, mapped linearly from `ramp` onto [0, 1].
    Loehner {
        epsilon: f64,
        ramp: [f64; 2],
    },
    /// The spread of three nodes over their size, or this if it is more.
    Contrast {
        least: f64,
    },
    /// The quotient of third and first differences on each face, mapped likewise; or their product, if that is `large`.
    ThirdDifference {
        epsilon: f64,
        ramp: [f64; 2],
        large: f64,
    },
}

impl Sensor {
    pub fn reads_the_state(self) -> bool {
        !matches!(self, Self::None | Self::Given)
    }

    /// Whether it finds α at the nodes, from one quantity that a stage keeps for the next.
    pub fn is_nodal(self) -> bool {
        matches!(self, Self::Loehner { .. } | Self::Contrast { .. })
    }

    /// Whether α is nowhere zero.
    pub fn has_floor(self) -> bool {
        matches!(self, Self::Contrast { least } if least > 0.0)
    }
}

/// The second-order FV scheme.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reconstruction {
    pub slope: Slope,
    pub flux: Flux,
}

/// The bounds on each substep.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bounds {
    pub local_density: bool,
    pub entropy: Option<EntropyBound>,
    pub positivity: Option<f64>,
    /// The roughness below which local bounds are lifted.
    pub gate: Option<f64>,
    /// Whether diffusive fluxes are cut down where they would take half of a node's internal energy.
    pub limits_diffusion: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum EntropyBound {
    WhereLimited,
    Everywhere,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StepRule {
    Fixed(f64),
    /// `Δt R`, which is `2 c / (N + 1)` for the CFL number c.
    Courant(f64),
}

impl Bounds {
    fn new<'a>(list: impl IntoIterator<Item = &'a Bound>, gate: Option<f64>) -> Option<Self> {
        let mut bounds = None;
        for bound in list {
            let bounds = bounds.get_or_insert(Self { gate, ..Self::default() });
            match *bound {
                Bound::LocalDensity => bounds.local_density = true,
                Bound::LocalEntropy => bounds.entropy = bounds.entropy.max(Some(EntropyBound::WhereLimited)),
                Bound::LocalEntropyEverywhere => bounds.entropy = Some(EntropyBound::Everywhere),
                Bound::Positivity(fraction) => bounds.positivity = Some(fraction),
            }
        }
        bounds
    }

    /// Whether some bound looks at the neighbours.
    pub fn is_local(&self) -> bool {
        self.local_density || self.entropy.is_some()
    }
}

impl Method {
    /// The method of a case that has been validated.
    pub fn new(
        scheme: &Scheme,
        limiter: &Limiter,
        time: &Time,
        sbp: &Sbp,
        units: &Units,
        additions: Additions,
    ) -> Self {
        let system = units.system.description();
        let flux = |name: &str| Flux::named(name, system).expect("validation has refused unknown fluxes");
        let surface_flux = flux(&scheme.surface_flux);
        let bounds = Bounds::new(&limiter.bounds, limiter.smoothness_gate);
        let fallback = Bounds::new(limiter.bounds.iter().chain(&limiter.fallback), limiter.smoothness_gate);
        let limits_diffusion = additions.diffusion && fallback.is_some_and(|bounds| bounds.positivity.is_some());
        let stages = Stage::all(time.integrator);
        // One crossing of the smallest subcell per substep keeps the first-order one a convex combination of valid
        // states.
        let (stiffness, smallest) = (additions.stiffness, sbp.weights[0] / additions.stiffness.waves);
        let convex = smallest / stages[0].substep;
        let reconstruction = match &limiter.finite_volume {
            FiniteVolume::FirstOrder => None,
            FiniteVolume::SecondOrder { slope, flux: name } => {
                Some(Reconstruction { slope: *slope, flux: name.as_deref().map_or(surface_flux, flux) })
            }
        };
        let robust = reconstruction.filter(|second_order| second_order.slope == Slope::Robust);
        let is_sharp =
            system.is_ideal_gas && robust.is_some_and(|second_order| matches!(second_order.flux, Flux::Riemann(_)));
        // With bounds, each forward-Euler substep must be stable by itself.
        let (auto, reach) = match bounds {
            Some(_) => (convex, 2.0 / stages[0].substep),
            None => {
                (smallest * crossings(scheme, limiter, is_sharp, time.integrator), diffusion::reach(time.integrator))
            }
        };
        let mut caution = Caution::NONE;
        if time.step == Step::Auto {
            caution = if robust.is_some() { Caution::new(auto / convex) } else { caution };
            let on_the_axis =
                additions.axis_crossings.map(|own| sbp.weights[0] * own * along_imaginary_axis(time.integrator));
            caution.single = on_the_axis.map_or(caution.single, |most| caution.single.max(auto / (0.95 * most)));
        }
        let step = match time.step {
            Step::Fixed(dt) => StepRule::Fixed(dt / units.scales.time),
            Step::Cfl(cfl) => StepRule::Courant(2.0 * cfl / sbp.len() as f64 / stiffness.waves),
            Step::Auto => StepRule::Courant(auto),
        };
        // A CFL number below `Auto`'s shortens any step alike. One above it is for the waves alone.
        let courant = if let StepRule::Courant(courant) = step { courant.max(auto) } else { auto };
        let guarded = if let StepRule::Courant(courant) = step { StepRule::Courant(courant.min(convex)) } else { step };
        Self {
            volume_flux: scheme.volume_flux.as_deref().map_or(Flux::default_volume(system), flux),
            surface_flux,
            dissipation: scheme.dissipation / 60.0,
            has_total_pressure: system.has_total_pressure,
            has_vacuum: system.has_vacuum,
            is_on_blocks: !sbp.is_dgsem(),
            per_element: limiter.blending == Blending::Element,
            sensor: match limiter.indicator {
                None => Sensor::None,
                Some(Indicator::Contrast { least }) => Sensor::Contrast { least },
                Some(Indicator::Constant(_)) => Sensor::Given,
                Some(Indicator::Loehner { epsilon }) => {
                    Sensor::Loehner { epsilon, ramp: [if additions.falls_freely { COLD_DEAD_ZONE } else { 0.0 }, 1.0] }
                }
                Some(Indicator::Sharp { epsilon, from, to }) => Sensor::Loehner { epsilon, ramp: [from, to] },
                Some(Indicator::ThirdDifference { epsilon, from, to }) => {
                    Sensor::ThirdDifference { epsilon, ramp: [from, to], large: LARGE[usize::from(additions.gravity)] }
                }
            },
            reconstruction,
            bounds,
            fallback: fallback
                .filter(|_| !limiter.fallback.is_empty() || limits_diffusion)
                .map(|bounds| Bounds { limits_diffusion, ..bounds }),
            stages,
            steps: [step, guarded],
            auto,
            caution,
            // A decay at the rate k counts as a wave that crosses the smallest subcell in 1 / 2k. Then no substep takes
            // it far past zero, which would be stable but wrong.
            source_rate: 2.0 * sbp.weights[0] * units.system.source_rate(),
            cleaning_speed: units.system.cleaning_speed().unwrap_or(CleaningSpeed::Fixed(0.0)),
            additions,
            rate_factors: RateFactors {
                // Four times as strict. A case's source may be far from linear, and should be followed to a part in 1000.
                source: 8.0 * sbp.weights[0],
                force: 3.0 * sbp.weights[0],
                diffusion: courant * stiffness.diffusion * diffusion::spectral_radius(scheme.operator)
                    / sbp.weights[0].powi(2)
                    / (0.9 * reach),
                flow: courant / (0.8 * convex),
            },
        }
    }

    /// Makes every step this share of what the case's rule gives.
    pub fn shorten_steps(&mut self, share: f64) {
        for StepRule::Fixed(size) | StepRule::Courant(size) in &mut self.steps {
            *size *= share;
        }
    }

    /// The bounds of an ordinary or a guarded step.
    pub fn bounds(&self, guarded: bool) -> Option<Bounds> {
        self.fallback.filter(|_| guarded).or(self.bounds)
    }

    /// The rule for an ordinary or a guarded step.
    pub fn step(&self, guarded: bool) -> StepRule {
        self.steps[usize::from(guarded && self.has_fallback())]
    }

    /// The excess of the jump in total pressure along a face over that across it, each as `|[p]| / 2{p}`, from which a
    /// Riemann solver begins to give way to Rusanov's flux, and from which it has. Where α has a floor, or the operator a dissipation, all
    /// faces are damped already, and only stronger shocks need that.
    pub fn shock_ramp(&self) -> [f64; 2] {
        match self.sensor.has_floor() {
            _ if self.dissipation > 0.0 => [0.3, 0.5],
            true => [0.15, 0.35],
            false => [0.05, 0.2],
        }
    }

    /// Whether some face takes one of the system's Riemann solvers.
    pub fn has_riemann_solver(&self) -> bool {
        let fluxes = [Some(self.surface_flux), self.reconstruction.map(|second_order| second_order.flux)];
        fluxes.iter().any(|flux| matches!(flux, Some(Flux::Riemann(_))))
    }

    /// Whether the fluxes depend on where strong shocks run.
    pub fn looks_for_shocks(&self) -> bool {
        self.has_total_pressure && (self.has_riemann_solver() || self.reconstruction.is_some())
    }

    /// Whether those on the elements' faces do.
    pub fn looks_for_shocks_on_element_faces(&self) -> bool {
        self.has_total_pressure && matches!(self.surface_flux, Flux::Riemann(_))
    }

    /// The functions of a system's contract that this method calls.
    pub fn functions(&self, system: &Description) -> Vec<Function> {
        let bounds = self.bounds(true).unwrap_or_default();
        let fluxes = [Some(self.volume_flux), Some(self.surface_flux), self.reconstruction.map(|second| second.flux)];
        let is_called = |function: &Function| match function.name {
            "volume_flux" => fluxes.contains(&Some(Flux::Volume(function.k))),
            "riemann_solver" => fluxes.contains(&Some(Flux::Riemann(function.k))),
            "pressure_margin" => bounds.positivity.is_some(),
            "specific_entropy" | "entropy_margin" => bounds.entropy.is_some(),
            _ => true,
        };
        Function::all(system).into_iter().filter(is_called).collect()
    }

    pub fn has_fallback(&self) -> bool {
        self.fallback.is_some()
    }

    pub fn slope(&self) -> Slope {
        self.reconstruction.map_or(Slope::default(), |reconstruction| reconstruction.slope)
    }

    pub fn is_low_storage(&self) -> bool {
        self.stages[0].memory.is_some()
    }

    /// Whether a stage needs the indicator's quantity.
    pub fn indicates(&self) -> bool {
        self.sensor.is_nodal() || self.bounds(true).is_some_and(|bounds| bounds.gate.is_some())
    }

    /// Whether the sweep finds each face's α itself, and reads none from the nodes.
    pub fn sweep_indicates(&self) -> bool {
        matches!(self.sensor, Sensor::ThirdDifference { .. }) && !self.per_element
    }

    /// Whether a face's flux reads three nodes on either side.
    pub fn takes_third_differences(&self) -> bool {
        self.dissipation > 0.0 || matches!(self.sensor, Sensor::ThirdDifference { .. })
    }

    /// Whether a step needs the wave speeds.
    pub fn needs_speeds(&self) -> bool {
        !matches!((self.steps[0], self.cleaning_speed), (StepRule::Fixed(_), CleaningSpeed::Fixed(_)))
    }

    /// Whether the slopes fade in a strong shock: see [`FLATTENING`](super::FLATTENING).
    pub fn flattens(&self) -> bool {
        self.additions.cooling && self.reconstruction.is_some()
    }

    /// Whether an end node's slope goes to its neighbour's value on the face, as far as doubling takes it. The usual one is of first
    /// order. Under gravity its error would drive a steady flow into a wall, whose work heats the end node.
    pub fn steepens_end_slopes(&self) -> bool {
        self.additions.gravity
    }

    /// Whether an end node has no slope. It lies on its element's face, so a slope only ever moves its value on the other one. That
    /// face can then take more than the node has, which is what makes steps fail at a strong shock.
    pub fn has_flat_ends(&self) -> bool {
        self.slope() == Slope::Robust && !self.steepens_end_slopes()
    }

    /// See [`AFFORDABLE`].
    pub fn affordable(&self) -> f64 {
        AFFORDABLE[usize::from(self.additions.gravity)]
    }

    /// The least share of Rusanov's flux on the second inner face from either end of a block: see [`END_DAMPING`].
    pub fn end_damping(&self) -> f64 {
        if self.slope() == Slope::Robust && self.is_on_blocks { END_DAMPING } else { 0.0 }
    }

    /// Whether the rule sizes the steps, and so judges them by their results too.
    pub fn sizes_steps(&self) -> bool {
        !matches!(self.steps[0], StepRule::Fixed(_))
    }

    /// Whether Löhner's indicator allows for [`COLD_NOISE`](super::COLD_NOISE), if the system is an ideal gas.
    pub fn filters_cold_noise(&self) -> bool {
        self.additions.falls_freely && matches!(self.sensor, Sensor::Loehner { .. })
    }

    /// Whether a force pays for its own push where the gas is too cold to: see [`COLDEST`](super::COLDEST).
    pub fn warms_cold_gas(&self) -> bool {
        self.additions.forces && self.sizes_steps() && !self.is_low_storage()
    }

    /// Whether a step fails, and so is halved, if a scalar leaves its range. Near a vacuum, rounding alone does that.
    pub fn guards_scalars(&self) -> bool {
        !self.has_vacuum && !self.is_low_storage() && self.sizes_steps()
    }

    /// When the result of stage number `index` holds, as a fraction of the step.
    pub fn end_of_stage(&self, index: usize) -> f64 {
        self.stages.get(index + 1).map_or(1.0, |next| next.time)
    }

    /// The step size and `c_h`.
    pub fn step_and_cleaning_speed(&self, rates: Rates, guarded: bool) -> (f64, f64) {
        match self.step(guarded) {
            StepRule::Fixed(dt) => (dt, self.c_h(rates)),
            StepRule::Courant(courant) => (courant / self.rate(rates), self.c_h(rates)),
        }
    }

    /// How many times as long as `Auto`'s a CFL number makes the step; 0 for a fixed one.
    pub fn step_over_auto(&self) -> f64 {
        if let StepRule::Courant(courant) = self.steps[0] { courant / self.auto } else { 0.0 }
    }

    /// The step size of `Auto`, whatever the case's rule.
    pub fn auto_step(&self, rates: Rates) -> f64 {
        self.auto / self.rate(rates)
    }

    fn c_h(&self, Rates { waves, unit, .. }: Rates) -> f64 {
        match self.cleaning_speed {
            CleaningSpeed::Fixed(c_h) => c_h,
            CleaningSpeed::Scaled(scale) => scale * waves / unit,
        }
    }

    fn rate(&self, rates: Rates) -> f64 {
        rates.waves.max(self.c_h(rates) * rates.unit) + self.source_rate + rates.additions
    }
}

/// `Δt R / w₀` for `Auto` without bounds: how often the fastest wave may cross the smallest subcell in a step. The
/// scheme `is_sharp` if it blends in robust slopes and a Riemann solver, and no part makes it first order.
fn crossings(scheme: &Scheme, limiter: &Limiter, is_sharp: bool, integrator: Integrator) -> f64 {
    // A Riemann solver damps less than Rusanov's flux. With α = 1 at the corner of a block, noise grows from 3.9.
    if let (Operator::SbpFd { order: 3, .. }, true, Integrator::Ssprk43) = (scheme.operator, is_sharp, integrator) {
        return 3.75;
    }
    // The limits of linear stability with Rusanov's flux, for SSPRK3, SSPRK43 and LSRK54. They come from the
    // eigenvalues of advection on a periodic line, at every speed up to λ; the first-order scheme is the worst blend.
    let [unlimited, blended] = match scheme.operator {
        Operator::Dgsem { degree: 1 } => [[2.12, 2.86, 3.16], [1.24, 2.00, 2.22]],
        Operator::Dgsem { degree: 2 } => [[2.50, 3.72, 4.10], [1.56, 3.04, 2.92]],
        Operator::SbpFd { order: 2, .. } => [[2.50, 4.30, 4.64], [1.46, 2.50, 2.72]],
        _ => [[2.50, 3.80, 4.64], [1.60, 3.30, 2.98]],
    };
    let limits = if limiter.indicator.is_some() { blended } else { unlimited };
    0.9 * match integrator {
        Integrator::Ssprk3 => limits[0],
        Integrator::Ssprk43 => limits[1],
        Integrator::Lsrk54 => limits[2],
    }
}

/// How far an integrator is stable for an undamped wave, beside SSPRK3.
fn along_imaginary_axis(integrator: Integrator) -> f64 {
    match integrator {
        Integrator::Ssprk3 => 1.0,
        Integrator::Ssprk43 => 1.24,
        Integrator::Lsrk54 => 1.92,
    }
}
