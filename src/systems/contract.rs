//! The functions that a system writes in both Rust and WGSL, as data, so that they can be checked one by one.

use super::erased::state;
use super::{Description, System};
use crate::math::{Components, Real, Vector};

/// One function of the contract, by its name, and with its index k if it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Function {
    pub name: &'static str,
    pub k: usize,
}

/// Arguments that serve every function.
#[derive(Clone, Debug)]
pub(crate) struct Arguments {
    /// Two states. The second is also the direction of a margin's derivative.
    pub states: [Vec<f64>; 2],
    pub normal: [f64; 3],
    pub c_h: f64,
}

impl Function {
    pub const NAMES: [&str; 22] = [
        "conserved",
        "primitive",
        "primitive_node",
        "flux",
        "speeds",
        "least_speed",
        "total_pressure",
        "volume_flux",
        "riemann_solver",
        "dissipated",
        "symmetric",
        "local",
        "source",
        "entropy",
        "indicator",
        "bounded",
        "density",
        "pressure",
        "pressure_margin",
        "specific_entropy",
        "entropy_margin",
        "integrand",
    ];

    /// The further ones that only a built-in system may write.
    pub const HIDDEN: [&str; 14] = [
        "carrier_mass",
        "front_face",
        "seen_of_pair",
        "flux_in_terms",
        "is_front",
        "speed_factor",
        "split_step",
        "is_steep",
        "sheet_face",
        "pair_face",
        "continued",
        "feeding",
        "drained",
        "lifted",
    ];

    /// All that a system with this description may be asked for.
    pub fn all(system: &Description) -> Vec<Self> {
        let count = |name: &str| match name {
            "least_speed" => system.has_least_speed.into(),
            "total_pressure" => system.has_total_pressure.into(),
            "volume_flux" => system.volume_fluxes.len(),
            "riemann_solver" => system.riemann_solvers.len(),
            "bounded" => system.bounded.len(),
            "density" => system.densities.len(),
            "pressure" | "pressure_margin" => system.pressures.len(),
            "specific_entropy" | "entropy_margin" => system.has_specific_entropy.into(),
            "integrand" => system.integrals.len(),
            _ => 1,
        };
        Self::NAMES.into_iter().flat_map(|name| (0..count(name)).map(move |k| Self { name, k })).collect()
    }

    /// The numbers that the Rust gives. `shaders/contract.wgsl` makes the same calls.
    pub(super) fn evaluate<S: System>(self, system: &S, Arguments { states, normal, c_h }: &Arguments) -> Vec<f64> {
        fn numbers<U: Components<f64>>(vector: U) -> Vec<f64> {
            (0..U::LEN).map(|k| vector[k].0).collect()
        }
        let ([u, du], n, c_h, k) =
            (states.each_ref().map(|u| state::<S>(u)), Vector(normal.map(Real)), Real(*c_h), self.k);
        let (l, r) = (&system.node(u), &system.node(du));
        let pair = |(a, b): (Real<f64>, Real<f64>)| vec![a.0, b.0];
        // Half the state's own value, so that neither part of a margin hides the other.
        let half = |value: Real<f64>| 0.5 * value;
        match self.name {
            "conserved" => numbers(system.conserved(l)),
            "primitive" => numbers(system.primitive(l)),
            "primitive_node" => numbers(system.conserved(&system.primitive_node(system.primitive(l)))),
            "flux" => numbers(system.flux(l, n, c_h)),
            "speeds" => pair(system.speeds(l, n)),
            "least_speed" => vec![system.least_speed(l, n, c_h).0],
            "total_pressure" => vec![system.total_pressure(l).0],
            "volume_flux" => numbers(system.volume_flux(k, l, r, n, c_h)),
            "riemann_solver" => numbers(system.riemann_solver(k, l, r, n, c_h)),
            "dissipated" => numbers(system.dissipated::<f64>(u)),
            "symmetric" => numbers(system.symmetric(l, r, n)),
            "local" => numbers(system.local(l, n, system.symmetric(l, r, n))),
            "source" => numbers(system.source::<f64>(u).unwrap_or(Components::splat(0.0))),
            "entropy" => vec![system.entropy(l).0],
            "indicator" => vec![system.indicator(l).0],
            "bounded" => vec![system.bounded::<f64>(k, u).0],
            "density" => vec![system.density::<f64>(k, u).0],
            "pressure" => vec![system.pressure(k, l).0],
            "pressure_margin" => pair(system.pressure_margin(k, u, du, half(system.pressure(k, l)))),
            "specific_entropy" => vec![system.specific_entropy(l).0],
            "entropy_margin" => pair(system.entropy_margin(u, du, half(system.specific_entropy(l)))),
            "integrand" => vec![system.integrand(k, l).0],
            "derived" => vec![system.derived(k, l).0],
            other => unreachable!("`{other}` is not in the contract"),
        }
    }
}
