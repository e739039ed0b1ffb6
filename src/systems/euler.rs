//! The compressible Euler equations. The twin of `shaders/systems/euler.wgsl`.

use super::gas::{Gas, Moments, entropy_offset};
use super::{Description, Dimension, Dimensions, Scales, System, require};
use crate::math::{Components, Lanes, Normal, Real, Vector, mean};

/// The compressible Euler equations of an ideal gas.
///
/// ```text
/// ∂ρ/∂t    + ∇·(ρv)          = 0
/// ∂(ρv)/∂t + ∇·(ρv ⊗ v + pI) = 0
/// ∂(ρE)/∂t + ∇·((ρE + p) v)  = 0          ρE = p / (γ − 1) + ρ|v|² / 2
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Euler {
    /// The ratio of specific heats.
    pub gamma: f64,
}

/// `(ρ, ρv, ρE)`
type State<L> = Vector<L, 5>;

const DIMENSIONS: Dimensions = {
    const RHO: Dimension = Dimension::DENSITY;
    const M: Dimension = Dimension::MOMENTUM;
    const P: Dimension = Dimension::PRESSURE;
    Dimensions { state: &[RHO, M, M, M, P], entropy: RHO, densities: &[RHO], pressures: &[P], integrals: &[P] }
};

impl Euler {
    /// The gas with this ratio of specific heats.
    pub fn new(gamma: f64) -> Self {
        Self { gamma }
    }

    /// Toro, Spruce & Speares's (1994) solver: the flux of the state that lies on the face. The numbers are those of
    /// Toro's book, *Riemann Solvers and Numerical Methods for Fluid Dynamics* (2009).
    #[inline(always)]
    fn hllc<L: Lanes>(&self, l: &Gas<L>, r: &Gas<L>, n: impl Normal<L>) -> State<L> {
        let (n, area) = n.normalised();
        let (u_l, u_r) = (n.along(l.v), n.along(r.v));
        let c = l.sound_speed_squared(self.gamma).max(r.sound_speed_squared(self.gamma)).sqrt();
        let (s_l, s_r) = (u_l.min(u_r) - c, u_l.max(u_r) + c);
        let (m_l, m_r) = (l.rho * (s_l - u_l), r.rho * (s_r - u_r));
        let contact = (m_r * u_r - m_l * u_l - (r.p - l.p)) / (m_r - m_l); // (10.37)
        let p_star = mean(l.p + m_l * (contact - u_l), r.p + m_r * (contact - u_r)); // (10.42)

        let left = contact.gt(0.0);
        let side = Components::select(left, self.conserved(l), self.conserved(r));
        let (s, u, p) = (left.select(s_l, s_r), left.select(u_l, u_r), left.select(l.p, r.p));
        let work = p_star * contact - p * u;
        let jump = Moments { mass: Real::new(0.0), momentum: n.times(p_star - p), energy: work };
        let star = (side * (s - u) + Vector(jump.components())) * (1.0 / (s - contact)); // (10.39)

        let supersonic = s_l.gt(0.0) | s_r.lt(0.0);
        let (u, p) = (supersonic.select(u, contact), supersonic.select(p, p_star));
        let pressure = Moments { mass: Real::new(0.0), momentum: n.times(p), energy: p * u };
        (Components::select(supersonic, side, star) * u + Vector(pressure.components())) * area
    }
}

impl System for Euler {
    const DESCRIPTION: Description = Description {
        required: &["rho", "p"],
        vectors: &[1],
        isotropic: true,
        has_least_speed: true,
        has_total_pressure: true,
        volume_fluxes: &["Ranocha"],
        riemann_solvers: &["Hllc"],
        bounded: &["density"],
        densities: &["density"],
        pressures: &["pressure"],
        has_specific_entropy: true,
        integrals: &["kinetic_energy"],
        derived: &["mach"],
        dimensions: Some(DIMENSIONS),
        masses: &[0],
        fluids: &[0],
        is_ideal_gas: true,
        ..Description::new(
            "Euler",
            &["rho", "v1", "v2", "v3", "p"],
            &["mass", "momentum1", "momentum2", "momentum3", "energy"],
        )
    };
    const WGSL: &'static str =
        concat!(include_str!("../../shaders/systems/gas.wgsl"), include_str!("../../shaders/systems/euler.wgsl"));
    const BUILT_IN: bool = true;

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Vector<L, 0>;
    type Node<L: Lanes> = Gas<L>;

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        vec![("gamma", self.gamma)]
    }

    fn check(&self) -> Result<(), (&'static str, String)> {
        require("gamma", self.gamma, self.gamma > 1.0, "greater than 1")
    }

    fn entropy_offset(&self, k: usize, scales: Scales) -> f64 {
        if k == 0 { entropy_offset(self.gamma, scales) } else { 0.0 }
    }

    #[inline(always)]
    fn node<L: Lanes>(&self, u: State<L>) -> Gas<L> {
        Gas::from_moments(Moments::of(&u, 0), self.gamma)
    }

    #[inline(always)]
    fn primitive_node<L: Lanes>(&self, w: State<L>) -> Gas<L> {
        Gas::from_primitive(&w, 0)
    }

    #[inline(always)]
    fn conserved<L: Lanes>(&self, gas: &Gas<L>) -> State<L> {
        Vector(gas.moments(self.gamma).components())
    }

    #[inline(always)]
    fn primitive<L: Lanes>(&self, gas: &Gas<L>) -> State<L> {
        Vector([gas.rho, gas.v[0], gas.v[1], gas.v[2], gas.p])
    }

    #[inline(always)]
    fn flux<L: Lanes>(&self, gas: &Gas<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        Vector(gas.flux(self.gamma, n).components())
    }

    #[inline(always)]
    fn speeds<L: Lanes>(&self, gas: &Gas<L>, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        gas.speeds(self.gamma, n)
    }

    #[inline(always)]
    fn least_speed<L: Lanes>(&self, gas: &Gas<L>, n: impl Normal<L>, _: Real<L>) -> Real<L> {
        gas.least_speed(self.gamma, n)
    }

    #[inline(always)]
    fn total_pressure<L: Lanes>(&self, gas: &Gas<L>) -> Real<L> {
        gas.p
    }

    #[inline(always)]
    fn volume_flux<L: Lanes>(&self, _: usize, l: &Gas<L>, r: &Gas<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        Vector(Gas::ranocha(l, r, self.gamma, n).components())
    }

    #[inline(always)]
    fn riemann_solver<L: Lanes>(&self, _: usize, l: &Gas<L>, r: &Gas<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        self.hllc(l, r, n)
    }

    #[inline(always)]
    fn entropy<L: Lanes>(&self, gas: &Gas<L>) -> Real<L> {
        gas.entropy(self.gamma)
    }

    #[inline(always)]
    fn indicator<L: Lanes>(&self, gas: &Gas<L>) -> Real<L> {
        gas.rho * gas.p
    }

    #[inline(always)]
    fn pressure<L: Lanes>(&self, _: usize, gas: &Gas<L>) -> Real<L> {
        gas.p
    }

    #[inline(always)]
    fn pressure_margin<L: Lanes>(&self, _: usize, u: State<L>, du: State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        let (energy, slope) = Moments::of(&u, 0).internal_energy(Moments::of(&du, 0));
        (energy - bound * (1.0 / (self.gamma - 1.0)), slope)
    }

    #[inline(always)]
    fn specific_entropy<L: Lanes>(&self, gas: &Gas<L>) -> Real<L> {
        gas.specific_entropy(self.gamma)
    }

    #[inline(always)]
    fn entropy_margin<L: Lanes>(&self, u: State<L>, du: State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        Moments::of(&u, 0).entropy_margin(Moments::of(&du, 0), self.gamma, bound)
    }

    #[inline(always)]
    fn integrand<L: Lanes>(&self, _: usize, gas: &Gas<L>) -> Real<L> {
        gas.kinetic_energy()
    }

    fn derived<L: Lanes>(&self, _: usize, gas: &Gas<L>) -> Real<L> {
        gas.mach(self.gamma)
    }
}
