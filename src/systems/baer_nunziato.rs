//! The Baer–Nunziato model of two-phase flow. The twin of `shaders/systems/baer_nunziato.wgsl`.
//!
//! A stiffened gas is an ideal gas with the pressure `p + p∞` and the energy `ρE − p∞`, so each phase is a [`Gas`] in
//! those variables. The interface moves with `v_a` under the pressure `p_b`.

use super::gas::{Gas, Moments, entropy_offset};
use super::{Description, Dimension, Dimensions, Scales, System, require};
use crate::math::{Components, Lanes, Normal, Real, Vec3, Vector, mean};

/// The Baer–Nunziato model of two stiffened gases a and b, without relaxation.
///
/// With `φ_a = φ`, `φ_b = 1 − φ`, and the upper sign for phase a,
///
/// ```text
/// ∂φ/∂t                                    + v_a·∇φ     = 0
/// ∂(φρ)ₖ/∂t  + ∇·(φρv)ₖ                                 = 0
/// ∂(φρv)ₖ/∂t + ∇·(φ (ρv ⊗ v + pI))ₖ ∓ p_b ∇φ            = 0
/// ∂(φρE)ₖ/∂t + ∇·(φ (ρE + p) v)ₖ    ∓ p_b v_a·∇φ        = 0          ρE = (p + γ p∞) / (γ − 1) + ρ|v|² / 2
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BaerNunziato {
    /// Each phase's ratio of specific heats.
    pub gamma: [f64; 2],
    /// Each phase's stiffening pressure.
    pub p_inf: [f64; 2],
}

/// φ, then `φₖ (ρ, ρv, ρE)ₖ` of each phase.
type State<L> = Vector<L, 11>;

/// Where φ lies in a state, and where each phase begins with its mass.
const PHI: usize = 0;
const PHASE: [usize; 2] = [1, 6];

const DIMENSIONS: Dimensions = {
    const ONE: Dimension = Dimension::NONE;
    const RHO: Dimension = Dimension::DENSITY;
    const M: Dimension = Dimension::MOMENTUM;
    const P: Dimension = Dimension::PRESSURE;
    let state = &[ONE, RHO, M, M, M, P, RHO, M, M, M, P];
    Dimensions { densities: &[ONE, ONE, RHO, RHO], pressures: &[P, P], ..Dimensions::new(state, RHO) }
};

/// The mixture at one node.
#[derive(Clone, Copy)]
pub struct Mixture<L> {
    phi: [Real<L>; 2],
    phase: [Gas<L>; 2],
}

/// The state with `phi` and, for each phase `k`, the five components that the expression gives.
macro_rules! state {
    ($phi:expr, $k:ident => $phase:expr) => {{
        let mut u = State::splat(0.0);
        u[PHI] = $phi;
        for $k in 0..2 {
            let phase: Vector<_, 5> = $phase;
            u.0[PHASE[$k]..PHASE[$k] + 5].copy_from_slice(&phase.0);
        }
        u
    }};
}

#[inline(always)]
fn fractions<L: Lanes>(phi: Real<L>) -> [Real<L>; 2] {
    [phi, 1.0 - phi]
}

impl BaerNunziato {
    /// The mixture of these two gases.
    pub fn new(gamma: [f64; 2], p_inf: [f64; 2]) -> Self {
        Self { gamma, p_inf }
    }

    #[inline(always)]
    fn phase<L: Lanes>(&self, k: usize, u: State<L>) -> Gas<L> {
        let mut moments = Moments::of(&(u * (1.0 / fractions(u[PHI])[k])), PHASE[k]);
        moments.energy = moments.energy - self.p_inf[k];
        Gas::from_moments(moments, self.gamma[k])
    }

    /// Turns a flux of the ideal gas into that of the stiffened one.
    #[inline(always)]
    fn stiffened<L: Lanes>(&self, k: usize, mut flux: Moments<L>, n: impl Normal<L>) -> Vector<L, 5> {
        flux.momentum = flux.momentum + n.times(Real::new(-self.p_inf[k]));
        Vector(flux.components())
    }
}

impl System for BaerNunziato {
    const DESCRIPTION: Description = Description {
        required: &["phi", "rho_a", "p_a", "rho_b", "p_b"],
        vectors: &[PHASE[0] + 1, PHASE[1] + 1],
        isotropic: true,
        has_least_speed: true,
        volume_fluxes: &["Ranocha"],
        bounded: &["phi", "density_a", "density_b"],
        densities: &["phi_a", "phi_b", "density_a", "density_b"],
        pressures: &["pressure_a", "pressure_b"],
        derived: &["density", "pressure", "mach_a", "mach_b"],
        positivity_note: "both phases must be present everywhere, 0 < phi < 1; densities are partial, pressures p + p_inf",
        dimensions: Some(DIMENSIONS),
        masses: &PHASE,
        fluids: &PHASE,
        ..Description::new(
            "BaerNunziato",
            &["phi", "rho_a", "v1_a", "v2_a", "v3_a", "p_a", "rho_b", "v1_b", "v2_b", "v3_b", "p_b"],
            &[
                "phi",
                "mass_a",
                "momentum1_a",
                "momentum2_a",
                "momentum3_a",
                "energy_a",
                "mass_b",
                "momentum1_b",
                "momentum2_b",
                "momentum3_b",
                "energy_b",
            ],
        )
    };
    const WGSL: &'static str = concat!(
        include_str!("../../shaders/systems/gas.wgsl"),
        include_str!("../../shaders/systems/baer_nunziato.wgsl")
    );
    const BUILT_IN: bool = true;

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Vec3<L>;
    type Node<L: Lanes> = Mixture<L>;

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        let Self { gamma, p_inf } = self;
        vec![("gamma_a", gamma[0]), ("gamma_b", gamma[1]), ("p_inf_a", p_inf[0]), ("p_inf_b", p_inf[1])]
    }

    fn check(&self) -> Result<(), (&'static str, String)> {
        self.gamma.iter().try_for_each(|&gamma| require("gamma", gamma, gamma > 1.0, "greater than 1"))?;
        self.p_inf.iter().try_for_each(|&p_inf| require("p_inf", p_inf, p_inf >= 0.0, "zero or positive"))
    }

    fn rescaled(&self, scales: Scales) -> Self {
        Self { p_inf: self.p_inf.map(|p_inf| p_inf / scales.unit(Dimension::PRESSURE)), ..*self }
    }

    fn entropy_offset(&self, k: usize, scales: Scales) -> f64 {
        match Self::DESCRIPTION.conserved[k] {
            "mass_a" => entropy_offset(self.gamma[0], scales),
            "mass_b" => entropy_offset(self.gamma[1], scales),
            _ => 0.0,
        }
    }

    #[inline(always)]
    fn node<L: Lanes>(&self, u: State<L>) -> Mixture<L> {
        Mixture { phi: fractions(u[PHI]), phase: [self.phase(0, u), self.phase(1, u)] }
    }

    #[inline(always)]
    fn primitive_node<L: Lanes>(&self, w: State<L>) -> Mixture<L> {
        let (a, b) = (Gas::from_primitive(&w, PHASE[0]), Gas::from_primitive(&w, PHASE[1]));
        let (a, b) = (Gas::new(a.rho, a.v, a.p + self.p_inf[0]), Gas::new(b.rho, b.v, b.p + self.p_inf[1]));
        Mixture { phi: fractions(w[PHI]), phase: [a, b] }
    }

    #[inline(always)]
    fn conserved<L: Lanes>(&self, node: &Mixture<L>) -> State<L> {
        state!(node.phi[0], k => {
            let mut moments = node.phase[k].moments(self.gamma[k]);
            moments.energy = moments.energy + self.p_inf[k];
            node.phi[k] * Vector(moments.components())
        })
    }

    #[inline(always)]
    fn primitive<L: Lanes>(&self, node: &Mixture<L>) -> State<L> {
        state!(node.phi[0], k => {
            let gas = &node.phase[k];
            Vector([gas.rho, gas.v[0], gas.v[1], gas.v[2], gas.p - self.p_inf[k]])
        })
    }

    #[inline(always)]
    fn flux<L: Lanes>(&self, node: &Mixture<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        state!(Real::new(0.0), k => node.phi[k] * self.stiffened(k, node.phase[k].flux(self.gamma[k], n), n))
    }

    #[inline(always)]
    fn speeds<L: Lanes>(&self, node: &Mixture<L>, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        let (a, b) = (node.phase[0].speeds(self.gamma[0], n), node.phase[1].speeds(self.gamma[1], n));
        (a.0.max(b.0), a.1.max(b.1))
    }

    #[inline(always)]
    fn least_speed<L: Lanes>(&self, node: &Mixture<L>, n: impl Normal<L>, _: Real<L>) -> Real<L> {
        node.phase[0].least_speed(self.gamma[0], n).min(node.phase[1].least_speed(self.gamma[1], n))
    }

    #[inline(always)]
    fn volume_flux<L: Lanes>(
        &self,
        _: usize,
        l: &Mixture<L>,
        r: &Mixture<L>,
        n: impl Normal<L>,
        _: Real<L>,
    ) -> State<L> {
        state!(Real::new(0.0), k => {
            mean(l.phi[k], r.phi[k]) * self.stiffened(k, Gas::ranocha(&l.phase[k], &r.phase[k], self.gamma[k], n), n)
        })
    }

    #[inline(always)]
    fn symmetric<L: Lanes>(&self, l: &Mixture<L>, r: &Mixture<L>, n: impl Normal<L>) -> Vec3<L> {
        n.times(mean(l.phi[0], r.phi[0]))
    }

    #[inline(always)]
    fn local<L: Lanes>(&self, node: &Mixture<L>, _: impl Normal<L>, g: Vec3<L>) -> State<L> {
        let (transport, p) = (node.phase[0].v.dot(g), node.phase[1].p - self.p_inf[1]);
        let exchange = Moments { mass: Real::new(0.0), momentum: p * g, energy: p * transport };
        state!(transport, k => [-1.0, 1.0][k] * Vector(exchange.components()))
    }

    #[inline(always)]
    fn entropy<L: Lanes>(&self, node: &Mixture<L>) -> Real<L> {
        node.phi[0] * node.phase[0].entropy(self.gamma[0]) + node.phi[1] * node.phase[1].entropy(self.gamma[1])
    }

    /// The mixture's density.
    #[inline(always)]
    fn indicator<L: Lanes>(&self, node: &Mixture<L>) -> Real<L> {
        node.phi[0] * node.phase[0].rho + node.phi[1] * node.phase[1].rho
    }

    #[inline(always)]
    fn bounded<L: Lanes>(&self, k: usize, u: State<L>) -> Real<L> {
        [u[PHI], u[PHASE[0]], u[PHASE[1]]][k]
    }

    #[inline(always)]
    fn density<L: Lanes>(&self, k: usize, u: State<L>) -> Real<L> {
        [u[PHI], 1.0 - u[PHI], u[PHASE[0]], u[PHASE[1]]][k]
    }

    #[inline(always)]
    fn pressure<L: Lanes>(&self, k: usize, node: &Mixture<L>) -> Real<L> {
        node.phase[k].p
    }

    /// `φₖ (p + p∞ − bound) / (γ − 1)`: the pressure itself is not concave in φ.
    #[inline(always)]
    fn pressure_margin<L: Lanes>(&self, k: usize, u: State<L>, du: State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        let (energy, slope) = Moments::of(&u, PHASE[k]).internal_energy(Moments::of(&du, PHASE[k]));
        let least = fused!((self.p_inf[k]) + (1.0 / (self.gamma[k] - 1.0)) * bound);
        (energy - least * fractions(u[PHI])[k], slope - least * [du[PHI], -du[PHI]][k])
    }

    fn derived<L: Lanes>(&self, k: usize, node: &Mixture<L>) -> Real<L> {
        let Mixture { phi, phase: [a, b] } = node;
        let pressure = phi[0] * (a.p - self.p_inf[0]) + phi[1] * (b.p - self.p_inf[1]);
        [self.indicator(node), pressure, a.mach(self.gamma[0]), b.mach(self.gamma[1])][k]
    }
}
