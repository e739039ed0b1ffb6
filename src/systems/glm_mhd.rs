//! Ideal MHD with hyperbolic divergence cleaning, in the form of Derigs et al. (2018). The twin of
//! `shaders/systems/glm_mhd.wgsl`.
//!
//! The state holds `B / √μ₀` and `ψ / √μ₀`, so μ₀ appears in no formula.

use super::gas::{Gas, Moments, entropy_offset};
use super::{CleaningSpeed, Description, Dimension, Dimensions, Scales, System, require};
use crate::math::{Components, Lanes, Mask, Normal, Real, Vec3, Vector, inverse_log_mean, log_mean, mean};

/// The ideal GLM-MHD equations: (13) to (18) of the paper. With μ₀ = 1, Powell's term and the damping rate k,
///
/// ```text
/// ∂ρ/∂t    + ∇·(ρv)                                                              = 0
/// ∂(ρv)/∂t + ∇·(ρv ⊗ v + (p + |B|²/2) I − B ⊗ B)                + B ∇·B           = 0
/// ∂(ρE)/∂t + ∇·((ρ|v|²/2 + γp/(γ − 1) + |B|²) v + (c_h ψ − v·B) B) + v·B ∇·B + ψ v·∇ψ = 0
/// ∂B/∂t    + ∇·(v ⊗ B − B ⊗ v + c_h ψ I)                        + v ∇·B           = 0
/// ∂ψ/∂t    + ∇·(c_h B)                                          + v·∇ψ            = −k ψ
///
/// ρE = p / (γ − 1) + ρ|v|² / 2 + (|B|² + ψ²) / 2
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct GlmMhd {
    /// The ratio of specific heats.
    pub gamma: f64,
    /// The permeability.
    pub mu0: f64,
    /// The speed at which divergence errors are carried away.
    pub cleaning_speed: CleaningSpeed,
    /// The term proportional to `∇·B`.
    pub divergence_term: DivergenceTerm,
    /// The rate at which ψ decays. Its energy becomes heat.
    pub damping: f64,
}

/// The non-conservative term proportional to `∇·B`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DivergenceTerm {
    /// On momentum, energy and induction.
    #[default]
    Powell,
    /// On momentum alone.
    Brackbill,
    /// On induction alone.
    Janhunen,
}

/// `(ρ, ρv, ρE, B, ψ)`
type State<L> = Vector<L, 9>;

/// Where B and ψ lie in a state.
const FIELD: usize = 5;
const PSI: usize = 8;

const DIMENSIONS: Dimensions = {
    const RHO: Dimension = Dimension::DENSITY;
    const M: Dimension = Dimension::MOMENTUM;
    const P: Dimension = Dimension::PRESSURE;
    const B: Dimension = Dimension::FIELD;
    Dimensions {
        state: &[RHO, M, M, M, P, B, B, B, B],
        entropy: RHO,
        densities: &[RHO],
        pressures: &[P],
        integrals: &[P, P],
    }
};

/// The plasma at one node.
#[derive(Clone, Copy)]
pub struct Plasma<L> {
    gas: Gas<L>,
    b: Vec3<L>,
    psi: Real<L>,
}

#[inline(always)]
fn state<L: Lanes>(mass: Real<L>, momentum: Vec3<L>, energy: Real<L>, b: Vec3<L>, psi: Real<L>) -> State<L> {
    Vector([mass, momentum[0], momentum[1], momentum[2], energy, b[0], b[1], b[2], psi])
}

/// `(B·B' + ψψ') / 2`, which is the fields' energy if both states are the same.
#[inline(always)]
fn field_energy<L: Lanes>(u: State<L>, other: State<L>) -> Real<L> {
    let b_b = u.vec3(FIELD).dot(other.vec3(FIELD));
    0.5 * fused!(b_b + (other[PSI]) * (u[PSI]))
}

/// The gas's share of `u`.
#[inline(always)]
fn gas_moments<L: Lanes>(u: State<L>) -> Moments<L> {
    let total = Moments::of(&u, 0);
    Moments { energy: total.energy - field_energy(u, u), ..total }
}

/// The derivative of [`gas_moments`] along `du`.
#[inline(always)]
fn gas_moments_along<L: Lanes>(u: State<L>, du: State<L>) -> Moments<L> {
    let total = Moments::of(&du, 0);
    Moments { energy: total.energy - 2.0 * field_energy(u, du), ..total }
}

impl GlmMhd {
    /// The equations with this ratio of specific heats, μ₀ = 1, Powell's term, `Scaled(0.5)` cleaning and no damping.
    pub fn new(gamma: f64) -> Self {
        let (cleaning_speed, divergence_term) = (CleaningSpeed::Scaled(0.5), DivergenceTerm::Powell);
        Self { gamma, mu0: 1.0, cleaning_speed, divergence_term, damping: 0.0 }
    }

    /// The fast magnetosonic speed along `n`, times `|n|`, squared.
    #[inline(always)]
    fn fast_speed_squared<L: Lanes>(&self, gas: &Gas<L>, b: Vec3<L>, n: impl Normal<L>) -> Real<L> {
        let sound = gas.sound_speed_squared(self.gamma) * n.length_squared();
        let half_sum = 0.5 * fused!(sound + (gas.volume) * (b.squared() * n.length_squared()));
        let product = sound * n.along(b).squared() * gas.volume;
        half_sum + fused!((-product) + half_sum * half_sum).max(0.0).sqrt()
    }

    /// Hindenlang & Gassner's (2019) flux: Ranocha's, plus magnetic terms that mimic the curl.
    #[inline(always)]
    fn hindenlang_gassner<L: Lanes>(&self, l: &Plasma<L>, r: &Plasma<L>, n: impl Normal<L>, c_h: Real<L>) -> State<L> {
        let gas = Gas::ranocha(&l.gas, &r.gas, self.gamma, n);
        let (v_l, v_r, b_l, b_r) = (l.gas.v, r.gas.v, l.b, r.b);
        // Each of these four carries the ½ of a mean.
        let (vn_l, vn_r) = (0.5 * n.along(v_l), 0.5 * n.along(v_r));
        let (bn_l, bn_r) = (0.5 * n.along(b_l), 0.5 * n.along(b_r));
        let b_b = b_l.dot(b_r);
        let work = fused!((bn_r * v_r.dot(b_l)) + (v_l.dot(b_r)) * bn_l);
        let bn_psi = fused!((bn_r * l.psi) + (r.psi) * bn_l);
        let transport = fused!((vn_r * b_r) + vn_l * b_l);
        state(
            gas.mass,
            fused!((gas.momentum + n.times(0.5 * b_b)) - bn_r * b_l - bn_l * b_r),
            gas.energy + fused!(((vn_l + vn_r) * b_b - work) + bn_psi * c_h),
            fused!((transport + n.times(c_h * mean(l.psi, r.psi))) - bn_r * v_r - bn_l * v_l),
            c_h * (bn_l + bn_r),
        )
    }

    /// The entropy-conservative flux of Derigs et al. (2018). Their β is half the coldness.
    #[inline(always)]
    fn derigs<L: Lanes>(&self, l: &Plasma<L>, r: &Plasma<L>, n: impl Normal<L>, c_h: Real<L>) -> State<L> {
        let (gas_l, gas_r) = (&l.gas, &r.gas);
        let (v, b, psi) = (mean(gas_l.v, gas_r.v), mean(l.b, r.b), mean(l.psi, r.psi));
        let (v_n, b_n) = (n.along(v), n.along(b));
        let p = (gas_l.rho + gas_r.rho) / (gas_l.coldness + gas_r.coldness);
        let internal = inverse_log_mean(gas_l.coldness, gas_r.coldness) * (1.0 / (self.gamma - 1.0));

        let mass = log_mean(gas_l.rho, gas_r.rho) * v_n;
        let momentum = mass * v + n.times(p + 0.5 * mean(l.b.squared(), r.b.squared())) - b_n * b;
        let induction = v_n * b - b_n * v + n.times(c_h * psi);
        let energy =
            mass * (internal - 0.5 * mean(gas_l.v.squared(), gas_r.v.squared())) + momentum.dot(v) + induction.dot(b)
                - 0.5 * mean(n.along(gas_l.v) * l.b.squared(), n.along(gas_r.v) * r.b.squared())
                + b_n * mean(gas_l.v.dot(l.b), gas_r.v.dot(r.b))
                + c_h * (b_n * psi - mean(n.along(l.b) * l.psi, n.along(r.b) * r.psi));
        state(mass, momentum, energy, induction, c_h * b_n)
    }

    /// Miyoshi & Kusano's (2005) solver. Both sides get the normal field `{B}·n`, the one in the divergence term, at
    /// their own gas pressure. `(B·n, ψ)` is upwinded apart, and the energy follows it so that no pressure changes.
    ///
    /// The numbers here and in [`Fan`] are those of their equations.
    #[inline(always)]
    fn hlld<L: Lanes>(&self, l: &Plasma<L>, r: &Plasma<L>, n: impl Normal<L>, c_h: Real<L>) -> State<L> {
        let (n, area) = n.normalised();
        let (b_l, b_r) = (n.along(l.b), n.along(r.b));
        let b_n = mean(b_l, b_r);
        let (left, right) = (Fan::outer(l, b_n, n), Fan::outer(r, b_n, n));
        let c = self.fast_speed_squared(&l.gas, left.b, n).max(self.fast_speed_squared(&r.gas, right.b, n)).sqrt();
        let (s_l, s_r) = (left.u.min(right.u) - c, left.u.max(right.u) + c);
        let (m_l, m_r) = (left.rho * (s_l - left.u), right.rho * (s_r - right.u));
        let contact = (m_r * right.u - m_l * left.u - (right.p - left.p)) / (m_r - m_l); // (38)
        let p = mean(left.p + m_l * (contact - left.u), right.p + m_r * (contact - right.u)); // (41)
        let (star_l, star_r) = (left.behind(s_l, contact, p, b_n, n), right.behind(s_r, contact, p, b_n, n));

        // The face lies on one side of the contact, so only that side's energies count.
        let upwind_is_left = contact.gt(0.0);
        let (outer, s) = (Fan::select(upwind_is_left, &left, &right), upwind_is_left.select(s_l, s_r));
        let star = Fan::select(upwind_is_left, &star_l, &star_r);
        let outer_energy = outer.energy(self.gamma);
        let work = p * contact - outer.p * outer.u + b_n * (outer.v.dot(outer.b) - star.v.dot(star.b));
        let star_energy = ((s - outer.u) * outer_energy + work) / (s - contact); // (48)

        // Between the Alfvén waves. As the normal field vanishes so does this region, and nothing divides by it.
        let (root_l, root_r) = (star_l.rho.sqrt(), star_r.rho.sqrt());
        let (sign, inverse) = (b_n.lt(0.0).select(-1.0, 1.0), 1.0 / (root_l + root_r));
        let (both, root) = (sign * root_l * root_r, upwind_is_left.select(-root_l, root_r));
        let v = inverse * fused!((root_l * star_l.v) + root_r * (star_r.v) + sign * (star_r.b - star_l.b)); // (59), (60)
        let b = inverse * fused!((root_l * star_r.b) + root_r * (star_l.b) + both * (star_r.v - star_l.v)); // (61), (62)
        let is_middle = (root * contact).abs().lt(b_n.abs()); // (51)
        let mut face = Fan::select(is_middle, &Fan { v, b, ..star }, &star);
        let mut energy = star_energy + sign * root * (star.v.dot(star.b) - face.v.dot(face.b)); // (63)

        let supersonic = s_l.gt(0.0) | s_r.lt(0.0);
        if supersonic.any() {
            (face, energy) = (Fan::select(supersonic, &outer, &face), supersonic.select(outer_energy, energy));
        }

        let upwind = 0.5 * c_h.max(left.u.abs()).max(right.u.abs());
        let psi = mean(l.psi, r.psi);
        let (damp_b, damp_psi) = (upwind * (b_r - b_l), upwind * (r.psi - l.psi));
        let cleaning = c_h * mean(b_l * r.psi, b_r * l.psi) - b_n * damp_b - psi * damp_psi;
        let mass = face.rho * face.u;
        area * state(
            mass,
            fused!((mass * face.v + n.times(face.p)) - b_n * (face.b)),
            (energy + face.p) * face.u - b_n * face.v.dot(face.b) + cleaning,
            fused!((face.u * face.b + n.times(c_h * psi - damp_b)) - b_n * (face.v)),
            c_h * b_n - damp_psi,
        )
    }
}

/// One region of HLLD's Riemann fan: `u` is the normal velocity, `p` the total pressure.
#[derive(Clone, Copy)]
struct Fan<L> {
    rho: Real<L>,
    u: Real<L>,
    v: Vec3<L>,
    b: Vec3<L>,
    p: Real<L>,
    /// The gas pressure of the outer region on the same side.
    gas_p: Real<L>,
}

impl<L: Lanes> Fan<L> {
    #[inline(always)]
    fn outer(side: &Plasma<L>, b_n: Real<L>, n: impl Normal<L>) -> Self {
        let (gas, b) = (&side.gas, side.b + n.times(b_n - n.along(side.b)));
        Self { rho: gas.rho, u: n.along(gas.v), v: gas.v, b, p: gas.p + 0.5 * b.squared(), gas_p: gas.p }
    }

    /// The total energy of an outer region.
    #[inline(always)]
    fn energy(&self, gamma: f64) -> Real<L> {
        0.5 * (self.rho * self.v.squared() + self.b.squared()) + self.gas_p * (1.0 / (gamma - 1.0))
    }

    /// The region behind the fast wave of speed `s`, which has the normal velocity `u` and the total pressure `p`.
    #[inline(always)]
    fn behind(&self, s: Real<L>, u: Real<L>, p: Real<L>, b_n: Real<L>, n: impl Normal<L>) -> Self {
        let mass = self.rho * (s - self.u);
        // Where the fast wave meets the Alfvén wave, the tangential components do not jump.
        let gap = mass * (s - u) - b_n.squared();
        let kick = gap.abs().gt(1e-4 * b_n.squared()).select((u - self.u) / gap, 0.0) * (self.b + n.times(-b_n));
        let v = fused!((self.v) - b_n * kick) + n.times(u - self.u); // (39), (44), (46)
        let b = fused!((self.b) + mass * kick); // (45), (47)
        Self { rho: mass / (s - u), u, v, b, p, ..*self } // (43)
    }

    #[inline(always)]
    fn select(mask: Mask<L>, a: &Self, b: &Self) -> Self {
        Self {
            rho: mask.select(a.rho, b.rho),
            u: mask.select(a.u, b.u),
            v: Vec3::select(mask, a.v, b.v),
            b: Vec3::select(mask, a.b, b.b),
            p: mask.select(a.p, b.p),
            gas_p: mask.select(a.gas_p, b.gas_p),
        }
    }
}

impl System for GlmMhd {
    const DESCRIPTION: Description = Description {
        required: &["rho", "p"],
        vectors: &[1, FIELD],
        isotropic: true,
        has_least_speed: true,
        has_total_pressure: true,
        volume_fluxes: &["HindenlangGassner", "Derigs"],
        riemann_solvers: &["Hlld"],
        bounded: &["density"],
        densities: &["density"],
        pressures: &["pressure"],
        has_specific_entropy: true,
        integrals: &["kinetic_energy", "magnetic_energy"],
        divergence: Some(("div_b", FIELD)),
        derived: &["magnetic_pressure", "mach"],
        dimensions: Some(DIMENSIONS),
        masses: &[0],
        fluids: &[0],
        is_ideal_gas: true,
        has_mean_terms: true,
        ..Description::new(
            "GlmMhd",
            &["rho", "v1", "v2", "v3", "p", "B1", "B2", "B3", "psi"],
            &["mass", "momentum1", "momentum2", "momentum3", "energy", "B1", "B2", "B3", "psi"],
        )
    };
    const WGSL: &'static str =
        concat!(include_str!("../../shaders/systems/gas.wgsl"), include_str!("../../shaders/systems/glm_mhd.wgsl"));
    const BUILT_IN: bool = true;

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Vector<L, 2>;
    type Node<L: Lanes> = Plasma<L>;

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        let is = |term: DivergenceTerm| f64::from(self.divergence_term == term);
        vec![
            ("gamma", self.gamma),
            ("mu0", self.mu0),
            ("damping", self.damping),
            ("brackbill_term", is(DivergenceTerm::Brackbill)),
            ("janhunen_term", is(DivergenceTerm::Janhunen)),
        ]
    }

    fn check(&self) -> Result<(), (&'static str, String)> {
        let (CleaningSpeed::Scaled(speed) | CleaningSpeed::Fixed(speed)) = self.cleaning_speed;
        require("gamma", self.gamma, self.gamma > 1.0, "greater than 1")?;
        require("mu0", self.mu0, self.mu0 > 0.0, "positive")?;
        require("damping", self.damping, self.damping >= 0.0, "zero or positive")?;
        require("cleaning_speed", speed, speed >= 0.0, "zero or positive")
    }

    fn unit(&self, k: usize) -> f64 {
        if k >= FIELD { self.mu0.sqrt() } else { 1.0 }
    }

    fn rescaled(&self, scales: Scales) -> Self {
        let cleaning_speed = match self.cleaning_speed {
            CleaningSpeed::Fixed(c_h) => CleaningSpeed::Fixed(c_h / scales.speed),
            scaled => scaled,
        };
        Self { cleaning_speed, damping: self.damping * scales.time, ..*self }
    }

    fn entropy_offset(&self, k: usize, scales: Scales) -> f64 {
        if k == 0 { entropy_offset(self.gamma, scales) } else { 0.0 }
    }

    fn source_rate(&self) -> f64 {
        self.damping
    }

    fn cleaning_speed(&self) -> Option<CleaningSpeed> {
        Some(self.cleaning_speed)
    }

    #[inline(always)]
    fn node<L: Lanes>(&self, u: State<L>) -> Plasma<L> {
        Plasma { gas: Gas::from_moments(gas_moments(u), self.gamma), b: u.vec3(FIELD), psi: u[PSI] }
    }

    #[inline(always)]
    fn primitive_node<L: Lanes>(&self, w: State<L>) -> Plasma<L> {
        Plasma { gas: Gas::from_primitive(&w, 0), b: w.vec3(FIELD), psi: w[PSI] }
    }

    #[inline(always)]
    fn conserved<L: Lanes>(&self, node: &Plasma<L>) -> State<L> {
        let (gas, w) = (node.gas.moments(self.gamma), self.primitive(node));
        state(gas.mass, gas.momentum, gas.energy + field_energy(w, w), node.b, node.psi)
    }

    #[inline(always)]
    fn primitive<L: Lanes>(&self, node: &Plasma<L>) -> State<L> {
        state(node.gas.rho, node.gas.v, node.gas.p, node.b, node.psi)
    }

    #[inline(always)]
    fn flux<L: Lanes>(&self, node: &Plasma<L>, n: impl Normal<L>, c_h: Real<L>) -> State<L> {
        let (gas, v, b) = (node.gas.flux(self.gamma, n), node.gas.v, node.b);
        let (v_n, b_n) = (n.along(v), n.along(b));
        let (b_b, cleaning) = (b.squared(), c_h * node.psi);
        state(
            gas.mass,
            fused!((gas.momentum + n.times(0.5 * b_b)) - b_n * b),
            fused!((gas.energy) + b_b * v_n + (cleaning - v.dot(b)) * b_n),
            fused!((v_n * b + n.times(cleaning)) - b_n * v),
            c_h * b_n,
        )
    }

    #[inline(always)]
    fn speeds<L: Lanes>(&self, node: &Plasma<L>, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        (n.along(node.gas.v).abs(), self.fast_speed_squared(&node.gas, node.b, n).sqrt())
    }

    #[inline(always)]
    fn least_speed<L: Lanes>(&self, node: &Plasma<L>, n: impl Normal<L>, c_h: Real<L>) -> Real<L> {
        n.along(node.gas.v) - self.speeds(node, n).1.max(c_h * n.length_squared().sqrt())
    }

    #[inline(always)]
    fn total_pressure<L: Lanes>(&self, node: &Plasma<L>) -> Real<L> {
        node.gas.p + 0.5 * node.b.squared()
    }

    #[inline(always)]
    fn volume_flux<L: Lanes>(
        &self,
        k: usize,
        l: &Plasma<L>,
        r: &Plasma<L>,
        n: impl Normal<L>,
        c_h: Real<L>,
    ) -> State<L> {
        if k == 0 { self.hindenlang_gassner(l, r, n, c_h) } else { self.derigs(l, r, n, c_h) }
    }

    #[inline(always)]
    fn riemann_solver<L: Lanes>(
        &self,
        _: usize,
        l: &Plasma<L>,
        r: &Plasma<L>,
        n: impl Normal<L>,
        c_h: Real<L>,
    ) -> State<L> {
        self.hlld(l, r, n, c_h)
    }

    /// `{B}·n` for the divergence term and `{ψ}` for the Galilean one, as in (20).
    #[inline(always)]
    fn symmetric<L: Lanes>(&self, l: &Plasma<L>, r: &Plasma<L>, n: impl Normal<L>) -> Vector<L, 2> {
        Vector([mean(n.along(l.b), n.along(r.b)), mean(l.psi, r.psi)])
    }

    #[inline(always)]
    fn local<L: Lanes>(&self, node: &Plasma<L>, ja: impl Normal<L>, g: Vector<L, 2>) -> State<L> {
        let (v, b, zero) = (node.gas.v, node.b, Real::new(0.0));
        let Vector([divergence, psi]) = g;
        let (on_momentum, on_energy, on_induction) = match self.divergence_term {
            DivergenceTerm::Powell => (divergence, divergence, divergence),
            DivergenceTerm::Brackbill => (divergence, zero, zero),
            DivergenceTerm::Janhunen => (zero, zero, divergence),
        };
        let galilean = ja.along(v) * psi;
        let energy = fused!((galilean * node.psi) + (v.dot(b)) * on_energy);
        state(Real::new(-0.0), on_momentum * b, energy, on_induction * v, galilean)
    }

    #[inline(always)]
    fn source<L: Lanes>(&self, u: State<L>) -> Option<State<L>> {
        let mut source = State::splat(-0.0);
        source[PSI] = -self.damping * u[PSI];
        (self.damping > 0.0).then_some(source)
    }

    #[inline(always)]
    fn entropy<L: Lanes>(&self, node: &Plasma<L>) -> Real<L> {
        node.gas.entropy(self.gamma)
    }

    #[inline(always)]
    fn indicator<L: Lanes>(&self, node: &Plasma<L>) -> Real<L> {
        node.gas.rho * node.gas.p
    }

    #[inline(always)]
    fn pressure<L: Lanes>(&self, _: usize, node: &Plasma<L>) -> Real<L> {
        node.gas.p
    }

    #[inline(always)]
    fn pressure_margin<L: Lanes>(&self, _: usize, u: State<L>, du: State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        let (energy, slope) = gas_moments(u).internal_energy(gas_moments_along(u, du));
        (energy - bound * (1.0 / (self.gamma - 1.0)), slope)
    }

    #[inline(always)]
    fn specific_entropy<L: Lanes>(&self, node: &Plasma<L>) -> Real<L> {
        node.gas.specific_entropy(self.gamma)
    }

    #[inline(always)]
    fn entropy_margin<L: Lanes>(&self, u: State<L>, du: State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        gas_moments(u).entropy_margin(gas_moments_along(u, du), self.gamma, bound)
    }

    #[inline(always)]
    fn integrand<L: Lanes>(&self, k: usize, node: &Plasma<L>) -> Real<L> {
        [node.gas.kinetic_energy(), 0.5 * node.b.squared()][k]
    }

    fn derived<L: Lanes>(&self, k: usize, node: &Plasma<L>) -> Real<L> {
        [0.5 * node.b.squared(), node.gas.mach(self.gamma)][k]
    }
}
