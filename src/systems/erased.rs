//! A system whose type is erased, so that cases and the time loop need not be generic.

use std::any::Any;
use std::fmt::Debug;
use std::sync::Arc;

use super::{
    Arguments, BaerNunziato, CleaningSpeed, Description, Euler, Function, GlmMhd, Scales, ShallowWater, System,
};
use crate::math::{Components, Lanes, Real, Vector};

/// What the host needs of a [`System`], in f64. States are in the system's own units, primitive variables in the
/// user's.
pub(crate) trait AnySystem: Any + Debug + Send + Sync {
    fn description(&self) -> &Description;
    fn check(&self) -> Result<(), (&'static str, String)>;
    fn wgsl(&self) -> &'static str;
    fn parameters(&self) -> Vec<(&'static str, f64)>;
    fn unit(&self, k: usize) -> f64;
    fn rescaled(&self, scales: Scales) -> Arc<dyn AnySystem>;
    fn entropy_offset(&self, k: usize, scales: Scales) -> f64;
    fn source_rate(&self) -> f64;
    fn has_source(&self) -> bool;
    fn negligible_density(&self) -> f64;
    fn cleaning_speed(&self) -> Option<CleaningSpeed>;
    /// `|v · n|` and `c |n|`.
    fn speeds_along(&self, u: &[f64], normal: [f64; 3]) -> [f64; 2];
    /// `Σ (|v · n| + c)` over the normals.
    fn rate(&self, u: &[f64], normals: &[[f64; 3]]) -> f64 {
        normals.iter().map(|&normal| self.speeds_along(u, normal)).map(|[flow, wave]| flow + wave).sum()
    }
    /// The densities, then the pressures.
    fn positives(&self, u: &[f64]) -> Vec<f64>;
    /// The same without a list, with the locally bounded quantities, and if asked for the specific entropy.
    fn quantities(&self, u: &[f64], with_entropy: bool) -> Quantities;
    /// Turns a state into primitive variables in the system's own units, and gives what else tells how rough it is.
    fn watch(&self, values: &mut [f64], dimension: usize) -> Watched;
    fn heat(&self, fluid: usize, u: &[f64]) -> f64;
    /// Turns primitive variables into a state, in place.
    fn to_state(&self, values: &mut [f64]);
    /// Turns a state into primitive variables, in place.
    fn to_primitive(&self, values: &mut [f64]);
    fn derived(&self, k: usize, u: &[f64]) -> f64;
    /// What is wrong with a state, if anything, such as "pressure is -0.1".
    fn fault(&self, u: &[f64]) -> Option<String>;
    /// The number of non-conservative terms.
    fn terms(&self) -> usize;
    /// The numbers that one function of the contract gives.
    fn evaluate(&self, function: Function, arguments: &Arguments) -> Vec<f64>;
}

/// What bounds hold of a state. Those that the system lacks are zero.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quantities {
    pub densities: [f64; 4],
    pub pressures: [f64; 4],
    pub bounded: [f64; 4],
    pub entropy: f64,
}

pub(crate) struct Watched {
    /// The indicators' quantity.
    pub quantity: f64,
    /// Along each axis, `|v|` and the fastest wave's speed relative to the flow.
    pub speeds: [[f64; 2]; 3],
}

impl dyn AnySystem {
    /// The system itself, if it has this type.
    pub fn downcast<S: System>(&self) -> Option<&S> {
        (self as &dyn Any).downcast_ref()
    }

    /// Whether it is one of this crate's own. That goes by its type, which no other can feign.
    pub fn is_built_in(&self) -> bool {
        let any: &dyn Any = self;
        any.is::<GlmMhd>() || any.is::<Euler>() || any.is::<ShallowWater>() || any.is::<BaerNunziato>()
    }
}

pub(super) fn state<S: System>(values: &[f64]) -> S::State<f64> {
    Components::from_fn(|k| Real(values[k]))
}

/// The internal energy of one of a system's fluids.
#[inline(always)]
pub(crate) fn heat<S: System, L: Lanes>(system: &S, fluid: usize, u: S::State<L>) -> Real<L> {
    system.pressure_margin(fluid, u, u, Real::new(0.0)).0
}

impl<S: System> AnySystem for S {
    fn description(&self) -> &Description {
        const { &S::DESCRIPTION }
    }

    fn check(&self) -> Result<(), (&'static str, String)> {
        System::check(self)
    }

    fn wgsl(&self) -> &'static str {
        S::WGSL
    }

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        System::parameters(self)
    }

    fn unit(&self, k: usize) -> f64 {
        System::unit(self, k)
    }

    fn cleaning_speed(&self) -> Option<CleaningSpeed> {
        System::cleaning_speed(self)
    }

    fn rescaled(&self, scales: Scales) -> Arc<dyn AnySystem> {
        Arc::new(System::rescaled(self, scales))
    }

    fn entropy_offset(&self, k: usize, scales: Scales) -> f64 {
        System::entropy_offset(self, k, scales)
    }

    fn source_rate(&self) -> f64 {
        System::source_rate(self)
    }

    fn has_source(&self) -> bool {
        self.source::<f64>(Components::splat(1.0)).is_some()
    }

    fn negligible_density(&self) -> f64 {
        System::negligible_density(self)
    }

    fn speeds_along(&self, u: &[f64], normal: [f64; 3]) -> [f64; 2] {
        let (flow, wave) = self.speeds(&self.node(state::<S>(u)), Vector(normal.map(Real)));
        [flow.0, wave.0]
    }

    fn positives(&self, values: &[f64]) -> Vec<f64> {
        let (names, u) = (self.description(), state::<S>(values));
        let densities = (0..names.densities.len()).map(|k| self.density(k, u).0);
        densities.chain((0..names.pressures.len()).map(|k| self.pressure(k, &self.node(u)).0)).collect()
    }

    fn quantities(&self, values: &[f64], with_entropy: bool) -> Quantities {
        let (names, u) = (self.description(), state::<S>(values));
        let (node, some) = (self.node(u), |count: usize, value: &dyn Fn(usize) -> Real<f64>| {
            std::array::from_fn(|k| if k < count { value(k).0 } else { 0.0 })
        });
        Quantities {
            densities: some(names.densities.len(), &|k| self.density(k, u)),
            pressures: some(names.pressures.len(), &|k| self.pressure(k, &node)),
            bounded: some(names.bounded.len(), &|k| self.bounded(k, u)),
            entropy: if with_entropy { self.specific_entropy(&node).0 } else { 0.0 },
        }
    }

    fn watch(&self, values: &mut [f64], dimension: usize) -> Watched {
        let node = self.node(state::<S>(values));
        let w = self.primitive(&node);
        (0..<S::State<f64>>::LEN).for_each(|k| values[k] = w[k].0);
        let mut speeds = [[0.0; 2]; 3];
        for (d, speeds) in speeds.iter_mut().enumerate().take(dimension) {
            let (flow, wave) = self.speeds(&node, Vector([0, 1, 2].map(|c| Real(f64::from(c == d)))));
            *speeds = [flow.0, wave.0];
        }
        Watched { quantity: self.indicator(&node).0, speeds }
    }

    fn heat(&self, fluid: usize, values: &[f64]) -> f64 {
        heat::<S, f64>(self, fluid, state::<S>(values)).0
    }

    fn to_state(&self, values: &mut [f64]) {
        let w = Components::from_fn(|k| Real(values[k] / System::unit(self, k)));
        let u = self.conserved::<f64>(&self.primitive_node(w));
        values.iter_mut().enumerate().for_each(|(k, value)| *value = u[k].0);
    }

    fn to_primitive(&self, values: &mut [f64]) {
        let w = self.primitive(&self.node(state::<S>(values)));
        values.iter_mut().enumerate().for_each(|(k, value)| *value = w[k].0 * System::unit(self, k));
    }

    fn derived(&self, k: usize, u: &[f64]) -> f64 {
        System::derived(self, k, &self.node(state::<S>(u))).0
    }

    fn terms(&self) -> usize {
        <S::Terms<f64>>::LEN
    }

    fn evaluate(&self, function: Function, arguments: &Arguments) -> Vec<f64> {
        function.evaluate(self, arguments)
    }

    fn fault(&self, values: &[f64]) -> Option<String> {
        let (names, u) = (self.description(), state::<S>(values));
        let (node, is_positive) = (self.node(u), |value: Real<f64>| value.0 > 0.0 && value.0.is_finite());
        if (0..names.densities.len()).all(|k| is_positive(self.density(k, u)))
            && (0..names.pressures.len()).all(|k| is_positive(self.pressure(k, &node)))
            && (0..<S::State<f64>>::LEN).all(|k| u[k].0.is_finite())
        {
            return None;
        }
        let densities = names.densities.iter().enumerate().map(|(k, name)| (name, self.density(k, u).0));
        let pressures = names.pressures.iter().enumerate().map(|(k, name)| (name, self.pressure(k, &node).0));
        let mut variables = names.conserved.iter().chain(&names.primitive[names.conserved.len()..]).zip(values);
        // A velocity or a field that is not finite spoils a fluid's energy and pressure too, and is the cause.
        let is_cause = |&k: &usize| !values[k].is_finite() && names.fluids.iter().all(|mass| k != mass + 4);
        let causes = (0..names.primitive.len()).filter(|k| !names.fluids.is_empty() && is_cause(k));
        let not_positive = densities
            .chain(causes.map(|k| (&names.primitive[k], values[k])))
            .chain(pressures)
            .find(|&(_, value)| !((value > 0.0 || names.has_vacuum && value == 0.0) && value.is_finite()));
        let fault = not_positive.or_else(|| variables.find(|(_, value)| !value.is_finite()).map(|(n, v)| (n, *v)));
        fault.map(|(name, value)| format!("{name} is {value:.3e}"))
    }
}
