//! The ideal gas inside Euler's equations, MHD and each phase of Baer–Nunziato. The twin of `shaders/systems/gas.wgsl`.

use super::{Dimension, Scales};
use crate::math::{Components, Lanes, Normal, Real, Vec3, inverse_log_mean, log_mean, mean};

/// Mass, momentum and energy, or their fluxes.
#[derive(Clone, Copy)]
pub struct Moments<L> {
    pub mass: Real<L>,
    pub momentum: Vec3<L>,
    pub energy: Real<L>,
}

impl<L: Lanes> Moments<L> {
    /// The five components of `u` from `first` on. Of primitive variables, they are ρ, v and p.
    #[inline(always)]
    pub fn of(u: &impl Components<L>, first: usize) -> Self {
        Self { mass: u[first], momentum: u.vec3(first + 1), energy: u[first + 4] }
    }

    #[inline(always)]
    pub fn components(self) -> [Real<L>; 5] {
        [self.mass, self.momentum[0], self.momentum[1], self.momentum[2], self.energy]
    }

    /// The internal energy `ρe = ρE − ρ|v|²/2`, which is concave, and its derivative along `d`.
    #[inline(always)]
    pub fn internal_energy(self, d: Self) -> (Real<L>, Real<L>) {
        let v = self.momentum * (1.0 / self.mass);
        (self.energy - 0.5 * self.momentum.dot(v), d.energy - v.dot(d.momentum) + 0.5 * v.squared() * d.mass)
    }

    /// `ρe − θ ρ^γ` and its derivative along `d`.
    #[inline(always)]
    pub fn entropy_margin(self, d: Self, gamma: f64, theta: Real<L>) -> (Real<L>, Real<L>) {
        let (energy, slope) = self.internal_energy(d);
        let least = theta * self.mass.powf(gamma - 1.0);
        (energy - least * self.mass, slope - gamma * least * d.mass)
    }
}

/// What the entropy `−ρ ln(p ρ^−γ) / (γ − 1)` gains per unit of mass when the units of `scales` become the user's.
pub fn entropy_offset(gamma: f64, scales: Scales) -> f64 {
    (gamma * scales.density.ln() - scales.unit(Dimension::PRESSURE).ln()) / (gamma - 1.0)
}

/// The gas at one node.
#[derive(Clone, Copy)]
pub struct Gas<L> {
    pub rho: Real<L>,
    pub v: Vec3<L>,
    pub p: Real<L>,
    /// `1 / ρ`
    pub volume: Real<L>,
    /// `ρ / p`, the inverse of the temperature.
    pub coldness: Real<L>,
}

impl<L: Lanes> Gas<L> {
    #[inline(always)]
    pub fn new(rho: Real<L>, v: Vec3<L>, p: Real<L>) -> Self {
        Self { rho, v, p, volume: 1.0 / rho, coldness: rho / p }
    }

    /// The gas whose ρ, v and p are the five primitive variables from `first` on.
    #[inline(always)]
    pub fn from_primitive(w: &impl Components<L>, first: usize) -> Self {
        let Moments { mass: rho, momentum: v, energy: p } = Moments::of(w, first);
        Self::new(rho, v, p)
    }

    #[inline(always)]
    pub fn from_moments(u: Moments<L>, gamma: f64) -> Self {
        let Moments { mass, momentum, energy } = u;
        let v = momentum * (1.0 / mass);
        Self::new(mass, v, (gamma - 1.0) * fused!(energy - 0.5 * (momentum.dot(v))))
    }

    #[inline(always)]
    pub fn moments(&self, gamma: f64) -> Moments<L> {
        let energy = fused!((self.kinetic_energy()) + (1.0 / (gamma - 1.0)) * (self.p));
        Moments { mass: self.rho, momentum: self.rho * self.v, energy }
    }

    #[inline(always)]
    pub fn kinetic_energy(&self) -> Real<L> {
        0.5 * self.rho * self.v.squared()
    }

    #[inline(always)]
    pub fn sound_speed_squared(&self, gamma: f64) -> Real<L> {
        gamma * self.p * self.volume
    }

    #[inline(always)]
    pub fn speeds(&self, gamma: f64, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        (n.along(self.v).abs(), (self.sound_speed_squared(gamma) * n.length_squared()).sqrt())
    }

    #[inline(always)]
    pub fn least_speed(&self, gamma: f64, n: impl Normal<L>) -> Real<L> {
        n.along(self.v) - self.speeds(gamma, n).1
    }

    #[inline(always)]
    pub fn mach(&self, gamma: f64) -> Real<L> {
        (self.v.squared() / self.sound_speed_squared(gamma)).sqrt()
    }

    /// `−ρ s / (γ − 1)` with `s = ln(p ρ^−γ)`.
    #[inline(always)]
    pub fn entropy(&self, gamma: f64) -> Real<L> {
        self.rho * (gamma * self.rho.ln() - self.p.ln()) * (1.0 / (gamma - 1.0))
    }

    /// `θ = p ρ^−γ / (γ − 1)`
    #[inline(always)]
    pub fn specific_entropy(&self, gamma: f64) -> Real<L> {
        self.p * self.volume * self.rho.powf(1.0 - gamma) * (1.0 / (gamma - 1.0))
    }

    #[inline(always)]
    pub fn flux(&self, gamma: f64, n: impl Normal<L>) -> Moments<L> {
        let v_n = n.along(self.v);
        let mass = self.rho * v_n;
        let enthalpy = fused!((self.kinetic_energy()) + (gamma / (gamma - 1.0)) * (self.p));
        Moments { mass, momentum: fused!((n.times(self.p)) + mass * (self.v)), energy: enthalpy * v_n }
    }

    /// Ranocha's (2018) flux, which conserves entropy and preserves kinetic energy and pressure equilibria.
    #[inline(always)]
    pub fn ranocha(l: &Self, r: &Self, gamma: f64, n: impl Normal<L>) -> Moments<L> {
        let (rho, temperature) = (log_mean(l.rho, r.rho), inverse_log_mean(l.coldness, r.coldness));
        let v = mean(l.v, r.v);
        let (mass, internal) = (rho * n.along(v), temperature * (1.0 / (gamma - 1.0)));
        let (pressure, v_v) = (n.times(mean(l.p, r.p)), l.v.dot(r.v));
        let work = 0.5 * fused!((r.p * n.along(l.v)) + (n.along(r.v)) * (l.p));
        let specific_energy = fused!(internal + 0.5 * v_v);
        Moments { mass, momentum: fused!(pressure + mass * v), energy: fused!(work + specific_energy * mass) }
    }
}
