//! Numerical fluxes by name, and the two that every system has.

use super::{Description, System};
use crate::math::{Components, Lanes, Normal, Real};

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
            "Central" if !system.has_shores => Some(Self::Central),
            "Rusanov" => Some(Self::Rusanov),
            _ => find(system.volume_fluxes).map(Self::Volume).or(find(system.riemann_solvers).map(Self::Riemann)),
        }
    }

    /// The system's entropy-conservative flux, if it has one.
    pub fn default_volume(system: &Description) -> Self {
        if system.volume_fluxes.is_empty() { Self::Central } else { Self::Volume(0) }
    }
}

/// What Rusanov's flux needs of one side of a face, beside its state. Two faces with one normal share it.
#[derive(Clone, Copy)]
pub(crate) struct OneSided<U, L> {
    flux: U,
    flow: Real<L>,
    wave: Real<L>,
}

impl<L: Lanes, U: Components<L>> OneSided<U, L> {
    #[inline(always)]
    pub fn new<S: System<State<L> = U>>(system: &S, node: &S::Node<L>, n: impl Normal<L>, c_h: Real<L>) -> Self {
        let (flow, wave) = system.speeds(node, n);
        Self { flux: system.flux(node, n, c_h), flow, wave }
    }

    #[inline(always)]
    pub fn set(&mut self, other: Self) {
        self.flux.set(other.flux);
        (self.flow, self.wave) = (other.flow, other.wave);
    }

    /// `{f · n} − λ [u] / 2` with `λ = max |v · n| + max c`.
    #[inline(always)]
    pub fn rusanov<S: System<State<L> = U>>(&self, right: &Self, system: &S, u_l: U, u_r: U) -> U {
        let lambda = self.flow.max(right.flow) + self.wave.max(right.wave);
        let jump = system.dissipated::<L>(u_r) - system.dissipated::<L>(u_l);
        fused!((self.flux + right.flux) - lambda * jump) * 0.5
    }
}

/// Rusanov's flux between two nodes.
#[inline(always)]
pub(crate) fn rusanov<S: System, L: Lanes>(
    system: &S,
    [l, r]: [&S::Node<L>; 2],
    n: impl Normal<L>,
    c_h: Real<L>,
) -> S::State<L> {
    let (left, right) = (OneSided::new(system, l, n, c_h), OneSided::new(system, r, n, c_h));
    left.rusanov(&right, system, system.conserved(l), system.conserved(r))
}
