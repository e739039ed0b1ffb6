//! How much of the finite-volume scheme is blended in, and where.

use std::mem::discriminant;

use super::scheme::surface_fluxes;
use super::{Checks, Integrator, Sees};
use crate::Result;
use crate::expr::{Expr, Scope};
use crate::notation::{Bare, choice, record};

record! {
    /// How much of the finite-volume scheme is blended in, and where. The default is none.
    #[derive(Clone, Debug, Default)]
    #[non_exhaustive]
    pub struct Limiter {
        /// Whether α varies within an element.
        pub blending: Blending = Blending::default(),
        /// What gives the starting α.
        pub indicator: Option<Indicator> = None,
        /// The bounds that every forward-Euler substep keeps.
        pub bounds: Vec<Bound> = Vec::new(),
        /// The scheme that the indicator blends in.
        pub finite_volume: FiniteVolume = FiniteVolume::default(),
        /// Local bounds are lifted at nodes whose roughness is below this.
        pub smoothness_gate: Option<f64> = None,
        /// Further bounds that cost nothing until a step fails; it and the next few are then taken with them.
        pub fallback: Vec<Bound> = Vec::new(),
    }
}

choice! {
    /// Whether α varies within an element.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Blending {
        /// A face takes the larger α of its two nodes.
        #[default]
        Subcell,
        /// An element takes the largest α of its nodes.
        Element,
    }
}

choice! {
    /// What gives the starting α.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub enum Indicator {
        /// Löhner's normalised second difference.
        Loehner {
            /// The filter against small ripples; the paper's is 0.2.
            epsilon: f64 = 0.2,
        },
        /// Löhner's quotient with a dead zone, so that α is zero away from shocks.
        Sharp {
            /// The filter against small ripples.
            epsilon: f64 = 0.01,
            /// The quotient up to which α is 0.
            from: f64 = 0.05,
            /// The quotient from which α is 1.
            to: f64 = 0.8,
        },
        /// Constant in time: a number, or an expression of the position, in [0, 1].
        Constant(Expr),
        /// The spread of a node and its neighbours over their size, which nears 1 at a strong shock.
        Contrast {
            /// The α where the flow is smooth.
            least: f64 = 0.3,
        },
        /// Third differences over first ones, in several variables and for each direction apart. It is zero in smooth flow,
        /// extrema included.
        ThirdDifference {
            /// The relative size of the ripples that it lets pass.
            epsilon: f64 = 0.02,
            /// The quotient up to which α is 0.
            from: f64 = 0.25,
            /// The quotient from which α is 1.
            to: f64 = 0.4,
        },
    }

    unnamed: Loehner;
}

choice! {
    /// A bound on each forward-Euler substep.
    #[derive(Clone, Copy, Debug, PartialEq)]
    #[non_exhaustive]
    pub enum Bound {
        /// Density stays between the extremes of the FV solution on the stencil.
        LocalDensity,
        /// The specific entropy stays above its FV minimum on the stencil, where `LocalDensity` acts.
        LocalEntropy,
        /// The same at every node.
        LocalEntropyEverywhere,
        /// Density and pressure stay above this fraction of their FV values.
        Positivity(f64),
    }
}

choice! {
    /// The subcell finite-volume scheme that the indicator blends in.
    #[derive(Clone, Debug, Default, PartialEq)]
    #[non_exhaustive]
    pub enum FiniteVolume {
        /// The paper's: nodal values and the surface flux.
        #[default]
        FirstOrder,
        /// Limited slopes of the primitive variables.
        SecondOrder {
            /// The slope limiter.
            slope: Slope = Slope::default(),
            /// The name of the flux between the reconstructed states; `None` takes the surface flux.
            flux: Option<String> as Bare = None,
        },
    }

    unnamed: SecondOrder;
}

choice! {
    /// A slope limiter. The first four go from the most to the least dissipative.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Slope {
        /// The smaller one-sided slope.
        Minmod,
        /// The harmonic mean of the one-sided slopes.
        #[default]
        VanLeer,
        /// The central slope, as far as it creates no new extremum.
        MonotonizedCentral,
        /// To each face, the slope that meets the parabola through the node and its neighbours, limited likewise.
        Parabolic,
        /// Much like `Parabolic`, but it gives way where slopes would make a pressure negative or leave a line behind a shock.
        Robust,
    }
}

impl Limiter {
    /// Subcell blending by this indicator.
    pub fn from_indicator(indicator: Indicator) -> Self {
        Self { indicator: Some(indicator), ..Self::default() }
    }

    /// Subcell blending by these bounds.
    pub fn from_bounds(bounds: &[Bound]) -> Self {
        Self { bounds: bounds.into(), ..Self::default() }
    }

    /// An element has this many `nodes` per direction.
    pub(crate) fn check(
        &self,
        case: &impl Checks,
        scope: &mut Scope,
        nodes: usize,
        integrator: Integrator,
    ) -> Result<()> {
        self.check_indicator(case, scope, nodes)?;
        self.check_bounds(case, integrator)
    }

    fn check_indicator(&self, case: &impl Checks, scope: &mut Scope, nodes: usize) -> Result<()> {
        let path = "limiter.indicator";
        match self.indicator.as_ref() {
            None => {}
            Some(&Indicator::Loehner { epsilon }) => check_quotient(case, epsilon, [0.0, 1.0], nodes, 3)?,
            Some(&Indicator::Sharp { epsilon, from, to }) => check_quotient(case, epsilon, [from, to], nodes, 3)?,
            Some(&Indicator::ThirdDifference { epsilon, from, to }) => {
                check_quotient(case, epsilon, [from, to], nodes, 4)?;
            }
            Some(Indicator::Contrast { least }) => {
                let message = format_args!("must be from 0 to 1, not {least:?}");
                case.require("limiter.indicator.least", (0.0..=1.0).contains(least), message)?;
            }
            Some(Indicator::Constant(alpha)) => {
                if let Some(alpha) = case.expression(scope, path, alpha, Sees::Position)? {
                    case.require(
                        path,
                        (0.0..=1.0).contains(&alpha),
                        format_args!("must be from 0 to 1, not {alpha:?}"),
                    )?;
                }
            }
        }
        if let FiniteVolume::SecondOrder { flux, .. } = &self.finite_volume {
            let message = "SecondOrder is blended in by an indicator; add one, such as `indicator: Loehner`";
            case.require("limiter.finite_volume", self.indicator.is_some(), message)?;
            if let Some(flux) = flux {
                case.known("limiter.finite_volume.flux", "surface flux", flux, &surface_fluxes(case.system()))?;
            }
        }
        Ok(())
    }

    fn check_bounds(&self, case: &impl Checks, integrator: Integrator) -> Result<()> {
        let (system, regular) = (case.system(), self.bounds.len());
        let bounds = &[&self.bounds[..], &self.fallback].concat();
        let has_density = !system.bounded.is_empty();
        let kinds = [
            ("LocalDensity", has_density),
            ("LocalEntropy", has_density && system.has_specific_entropy),
            ("LocalEntropyEverywhere", system.has_specific_entropy),
            ("Positivity", !system.densities.is_empty() || !system.pressures.is_empty()),
        ];
        let available: Vec<_> = kinds.iter().filter(|kind| kind.1).map(|kind| kind.0).collect();
        for (index, bound) in bounds.iter().enumerate() {
            let path = &match index.checked_sub(regular) {
                None => format!("limiter.bounds.{index}"),
                Some(index) => format!("limiter.fallback.{index}"),
            };
            let name = format!("{bound:?}");
            let name = name.split('(').next().unwrap_or_default();
            let others = if available.is_empty() { "none".into() } else { available.join(", ") };
            let message = format_args!("{} has no bound {name}; it has {others}", system.name);
            case.require(path, available.contains(&name), message)?;
            let is_regular =
                index >= regular && self.bounds.iter().any(|other| discriminant(other) == discriminant(bound));
            let message = "this is given twice, in `bounds` too; with those a step needs no fallback, so add `fallback: []` to the limiter";
            case.require(path, !is_regular, message)?;
            case.once(path, bounds, index, discriminant)?;
            match *bound {
                Bound::Positivity(fraction) => {
                    let message = format_args!("the fraction must be between 0 and 1, not {fraction:?}");
                    case.require(path, fraction > 0.0 && fraction < 1.0, message)?;
                }
                Bound::LocalEntropy => {
                    let message = "LocalEntropy acts where LocalDensity does; add that, or use LocalEntropyEverywhere";
                    case.require(path, bounds.contains(&Bound::LocalDensity), message)?;
                    let message = "LocalEntropyEverywhere includes LocalEntropy; keep one of them";
                    case.require(path, !bounds.contains(&Bound::LocalEntropyEverywhere), message)?;
                }
                Bound::LocalDensity | Bound::LocalEntropyEverywhere => {}
            }
        }
        if let Some(gate) = self.smoothness_gate {
            case.positive("limiter.smoothness_gate", gate)?;
            let is_local = |bound: &Bound| !matches!(bound, Bound::Positivity(_));
            let message = "the gate lifts local bounds, and there are none; add LocalDensity, or remove the gate";
            case.require("limiter.smoothness_gate", bounds.iter().any(is_local), message)?;
        }
        let message = "Lsrk54 cannot keep the limiter's bounds; use Ssprk3 or Ssprk43, or an indicator alone";
        case.require("time.integrator", bounds.is_empty() || integrator != Integrator::Lsrk54, message)
    }
}

/// An indicator that maps a quotient of differences over this many nodes, its `stencil`, from `from…to` onto 0…1.
fn check_quotient(case: &impl Checks, epsilon: f64, [from, to]: [f64; 2], nodes: usize, stencil: usize) -> Result<()> {
    let message = format_args!("needs 0 ≤ from < to ≤ 1, not from {from:?} to {to:?}");
    case.require("limiter.indicator", 0.0 <= from && from < to && to <= 1.0, message)?;
    case.positive("limiter.indicator.epsilon", epsilon)?;
    let (count, degree) = (if stencil == 3 { "three" } else { "four" }, stencil - 1);
    let message =
        format_args!("the indicator needs {count} nodes per direction; raise the degree to {degree}, or use bounds");
    case.require("limiter.indicator", nodes >= stencil, message)
}
