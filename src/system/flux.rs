//! Numerical fluxes by name, and the two that every system has.

use super::{Description, System};
use crate::math::{Components, Lanes, Normal, Real, mean};

/// A numerical flux of some system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flux {
    Central,
    Rusanov,
    /// An index into [`Description::volume_fluxes`].
    Volume(usize),
    /// An index into [`Description::riemann_solvers`].
    Riemann(usize),
}

impl Flux {
    pub fn named(name: &str, system: &Description) -> Option<Self> {
        let find = |names: &[&str]| names.iter().position(|known| *known == name);
        match name {
            "Central" => Some(Self::Central),
            "Rusanov" => Some(Self::Rusanov),
            _ => find(system.volume_fluxes).map(Self::Volume).or(find(system.riemann_solvers).map(Self::Riemann)),
        }
    }

    /// The system's entropy-conservative flux, if it has one.
    pub fn default_volume(system: &Description) -> Self {
        if system.volume_fluxes.is_empty() { Self::Central } else { Self::Volume(0) }
    }
}

/// What the central and Rusanov fluxes need of one side of a face. Two faces with one normal share it.
#[derive(Clone, Copy)]
pub(crate) struct OneSided<U, L> {
    flux: U,
    dissipated: U,
    flow: Real<L>,
    wave: Real<L>,
}

impl<L: Lanes, U: Components<L>> OneSided<U, L> {
    #[inline(always)]
    pub fn new<S: System<State<L> = U>>(system: &S, u: U, node: &S::Node<L>, n: impl Normal<L>, c_h: Real<L>) -> Self {
        let (flow, wave) = system.speeds(node, n);
        Self { flux: system.flux(node, n, c_h), dissipated: system.dissipated::<L>(u), flow, wave }
    }

    /// `{f · n} − λ [u] / 2` with `λ = max |v · n| + max c`.
    #[inline(always)]
    pub fn rusanov(&self, right: &Self) -> U {
        self.rusanov_towards(right, 1.0)
    }

    /// The same, with `other` on the right for the `sign` 1 and on the left for −1.
    #[inline(always)]
    pub fn rusanov_towards(&self, other: &Self, sign: f64) -> U {
        let lambda = self.flow.max(other.flow) + self.wave.max(other.wave);
        (other.dissipated - self.dissipated).mul_add(-0.5 * sign * lambda, mean(self.flux, other.flux))
    }
}
