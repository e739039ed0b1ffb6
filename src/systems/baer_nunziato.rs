//! The Baer–Nunziato model of two-phase flow. The twin of `shaders/systems/baer_nunziato.wgsl`.
//!
//! A stiffened gas is an ideal gas with the pressure `p + p∞` and the energy `ρE − p∞`, so each phase is a [`Gas`] in
//! those variables. The interface moves with `v_a` under the pressure `p_b`.

use super::gas::{Gas, Moments, entropy_offset};
use super::{Description, Dimension, Dimensions, Scales, System, require, rusanov};
use crate::math::{Components, Lanes, Mask, Normal, Real, Vec3, Vector, mean};

/// The Baer–Nunziato model of two stiffened gases a and b.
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
    /// What the phases share after each stage.
    pub relaxation: Relaxation,
}

/// Which differences between two phases vanish at once. The default is none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Relaxation {
    /// Drag brings both to their common velocity. It needs `pressure` too.
    pub velocity: bool,
    /// The volume fraction changes until the pressures agree.
    pub pressure: bool,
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

/// Of each pair the second value where `mask` holds, and else the first.
#[inline(always)]
fn pick<L: Lanes, const N: usize>(mask: Mask<L>, pairs: [Vector<L, 2>; N]) -> [Real<L>; N] {
    let mut picked = [Real::new(0.0); N];
    for k in 0..N {
        picked[k] = mask.select(pairs[k][1], pairs[k][0]);
    }
    picked
}

/// The non-conservative terms of an interface: what it carries of φ, and its force and work on phase b.
#[inline(always)]
fn exchange<L: Lanes>(transport: Real<L>, force: Vec3<L>, work: Real<L>) -> State<L> {
    let moments = Moments { mass: Real::new(0.0), momentum: force, energy: work };
    state!(transport, k => [-1.0, 1.0][k] * Vector(moments.components()))
}

impl BaerNunziato {
    /// The mixture of these two gases.
    pub fn new(gamma: [f64; 2], p_inf: [f64; 2]) -> Self {
        Self { gamma, p_inf, relaxation: Relaxation::default() }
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

    /// The acoustic Riemann problem of both phases: its flux as the mean of what the two sides see, and the antisymmetric part.
    ///
    /// Gas b flows through the interface at one pressure, and pushes on a where φ jumps. Each side counts by its fraction,
    /// so a trace of a phase has no say.
    #[inline(always)]
    fn acoustic_face<L: Lanes>(&self, l: &Mixture<L>, r: &Mixture<L>, n: impl Normal<L>) -> (State<L>, State<L>) {
        let ([v_a, z_a, p_a], [v_b, z_b, p_b]) = (self.acoustics(0, l, r, n), self.acoustics(1, l, r, n));
        let (phi, outwards, jump) =
            (Vector([l.phi[0], r.phi[0]]), Vector([Real::new(1.0), Real::new(-1.0)]), r.phi[0] - l.phi[0]);
        // Velocities count from a's on the left, and pressures from b's.
        let [mut impedance, mut admittance, mut force, mut inflow] = [Real::new(0.0); 4];
        for side in 0..2 {
            force += phi[side] * (z_a[side] * (v_a[side] - v_a[0]) + outwards[side] * (p_a[side] - p_b[0]));
            inflow += (1.0 - phi[side]) * ((p_b[side] - p_b[0]) / z_b[side] + outwards[side] * (v_b[side] - v_a[0]));
            (impedance, admittance) = (impedance + phi[side] * z_a[side], admittance + (1.0 - phi[side]) / z_b[side]);
        }
        let (v, gas_v, gas_p) = if self.relaxation.velocity {
            // The phases move as one. Else a hot trace would seep through the other, and heat itself without bound.
            for side in 0..2 {
                force += (1.0 - phi[side]) * (z_b[side] * (v_b[side] - v_a[0]) + outwards[side] * (p_b[side] - p_b[0]));
                impedance += (1.0 - phi[side]) * z_b[side];
            }
            let v = v_a[0] + force / impedance;
            (v, Vector([v, v]), Vector([p_b[0] + z_b[0] * (v_b[0] - v), p_b[1] - z_b[1] * (v_b[1] - v)]))
        } else {
            let inverse = 1.0 / (impedance * admittance + jump.squared());
            let p = p_b[0] + (impedance * inflow - jump * force) * inverse;
            let gas_v = Vector([v_b[0] + (p_b[0] - p) / z_b[0], v_b[1] - (p_b[1] - p) / z_b[1]]);
            (v_a[0] + (admittance * force + jump * inflow) * inverse, gas_v, Vector([p, p]))
        };
        let push = 0.5 * (gas_p[0] * jump + r.phi[1] * (gas_p[0] - gas_p[1]));

        // The face lies on the side that the interface leaves.
        let [phi, sign, v_a, z_a, p_a, gas_v, gas_p] = pick(v.lt(0.0), [phi, outwards, v_a, z_a, p_a, gas_v, gas_p]);
        let crossing = [[phi, v, p_a + sign * z_a * (v_a - v)], [1.0 - phi, gas_v, gas_p]];
        let flux = state!(Real::new(0.0), k => {
            let [phi, v, p] = crossing[k];
            let upwind = <Vector<L, 5>>::select(v.lt(0.0), self.moments(k, &r.phase[k]), self.moments(k, &l.phase[k]));
            phi * (v * upwind + Vector(Moments { mass: Real::new(0.0), momentum: n.times(p), energy: p * v }.components()))
        });
        let half = exchange(0.5 * jump * v, n.times(push), push * v);
        (flux - sign * half, half)
    }

    /// `v · n`, `ρ c / |n|` and p of phase k, on the left and the right. A collision or a parting adds to c.
    #[inline(always)]
    fn acoustics<L: Lanes>(&self, k: usize, l: &Mixture<L>, r: &Mixture<L>, n: impl Normal<L>) -> [Vector<L, 2>; 3] {
        let (l, r, gamma) = (&l.phase[k], &r.phase[k], self.gamma[k]);
        let v = Vector([n.along(l.v), n.along(r.v)]);
        let speed = l.speeds(gamma, n).1.max(r.speeds(gamma, n).1) + 0.5 * (v[1] - v[0]).abs();
        [v, Vector([l.rho, r.rho]) * (speed / n.length_squared()), Vector([l.p - self.p_inf[k], r.p - self.p_inf[k]])]
    }

    /// `(ρ, ρv, ρE)` of phase k.
    #[inline(always)]
    fn moments<L: Lanes>(&self, k: usize, gas: &Gas<L>) -> Vector<L, 5> {
        let mut moments = gas.moments(self.gamma[k]);
        moments.energy = moments.energy + self.p_inf[k];
        Vector(moments.components())
    }

    /// Gives both phases their common velocity. Each keeps the heat of its own change.
    #[inline(always)]
    fn relax_velocities<L: Lanes>(u: State<L>) -> State<L> {
        let [a, b] = [Moments::of(&u, PHASE[0]), Moments::of(&u, PHASE[1])];
        let inverse = 1.0 / (a.mass + b.mass);
        let (v, drag) = ((a.momentum + b.momentum) * inverse, (a.mass * b.momentum - b.mass * a.momentum) * inverse);
        let change = Moments { mass: Real::new(0.0), momentum: drag, energy: v.dot(drag) };
        u + state!(Real::new(0.0), k => [1.0, -1.0][k] * Vector(change.components()))
    }

    /// Moves the interface, under the final pressure p, until both phases have it. Each then grows by
    /// `φₖ (pₖ − p) / γₖ (p + p∞ₖ)`, and the two must cancel.
    #[inline(always)]
    fn relax_pressures<L: Lanes>(&self, mut u: State<L>) -> State<L> {
        let (node, soft) = (self.node(u), self.p_inf[0].min(self.p_inf[1]));
        let (w, p) = (
            [node.phi[0] * (1.0 / self.gamma[0]), node.phi[1] * (1.0 / self.gamma[1])],
            [node.phase[0].p, node.phase[1].p],
        );
        // A quadratic for x = p + the lesser p∞, one of whose two offsets is zero.
        let (d, sum) = ([self.p_inf[0] - soft, self.p_inf[1] - soft], w[0] + w[1]);
        let linear = w[0] * (p[0] - d[0] - d[1]) + w[1] * (p[1] - d[0] - d[1]);
        let constant = w[0] * p[0] * d[1] + w[1] * p[1] * d[0];
        let root = (linear.squared() + 4.0 * sum * constant).sqrt();
        let x = linear.gt(0.0).select(0.5 * (linear + root) / sum, 2.0 * constant / (root - linear));
        // The scarcer phase's growth has the smaller rounding error.
        let growth =
            w[0].lt(w[1]).select(w[0] * (p[0] - d[0] - x) / (x + d[0]), w[1] * (x - (p[1] - d[1])) / (x + d[1]));
        let phi = u[PHI] + growth;
        let work = (x - soft) * (phi - u[PHI]);
        (u[PHI], u[PHASE[0] + 4], u[PHASE[1] + 4]) = (phi, u[PHASE[0] + 4] - work, u[PHASE[1] + 4] + work);
        u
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
        has_fronts: true,
        has_mean_terms: true,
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
        let Self { gamma, p_inf, relaxation } = self;
        let gases = [("gamma_a", gamma[0]), ("gamma_b", gamma[1]), ("p_inf_a", p_inf[0]), ("p_inf_b", p_inf[1])];
        let relaxed = [("relaxes_velocity", relaxation.velocity), ("relaxes_pressure", relaxation.pressure)];
        [&gases[..], &relaxed.map(|(name, is_on)| (name, f64::from(is_on)))].concat()
    }

    fn check(&self) -> Result<(), (&'static str, String)> {
        self.gamma.iter().try_for_each(|&gamma| require("gamma", gamma, gamma > 1.0, "greater than 1"))?;
        self.p_inf.iter().try_for_each(|&p_inf| require("p_inf", p_inf, p_inf >= 0.0, "zero or positive"))?;
        let message =
            "with one velocity and two pressures, a mixed node is as stiff as its stiffer phase; add `pressure: true`";
        if self.relaxation.velocity && !self.relaxation.pressure { Err(("relaxation", message.into())) } else { Ok(()) }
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
        state!(node.phi[0], k => node.phi[k] * self.moments(k, &node.phase[k]))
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
        exchange(transport, p * g, p * transport)
    }

    /// With Rusanov's flux, each node weighs its half of the jump in φ by its own `v_a` and `p_b`. Near a front one of them
    /// is that of a trace, and would push the trace far too hard; and φ would spread at the speed of sound.
    #[inline(always)]
    fn front_face<L: Lanes>(
        &self,
        nodes: Option<[&Mixture<L>; 2]>,
        [l, r]: [&Mixture<L>; 2],
        n: impl Normal<L>,
        near: Mask<L>,
    ) -> (State<L>, Vec3<L>, State<L>) {
        let (mut f, mut antisymmetric) = (rusanov(self, [l, r], n, Real::new(0.0)), State::splat(0.0));
        if near.any() {
            let ((acoustic, shared), half) = (self.acoustic_face(l, r, n), n.times(0.5 * (r.phi[0] - l.phi[0])));
            let [below, above] = nodes.unwrap_or([l, r]);
            let (lower, upper) = (self.local(below, n, half), self.local(above, n, half));
            f = Components::select(near, acoustic + 0.5 * (upper - lower), f);
            antisymmetric = Components::select(near, shared - mean(lower, upper), antisymmetric);
        }
        (f, self.symmetric(l, r, n), antisymmetric)
    }

    /// No indicator sees the scarcer phase. From node to node, its fraction and its density may change by a tenth if it is
    /// a trace, threefold if it has 0.05 of the volume, and tenfold if 0.1.
    #[inline(always)]
    fn is_front<L: Lanes>(&self, l: &Mixture<L>, r: &Mixture<L>) -> Real<L> {
        let least = l.phi[0].min(r.phi[0]).min(l.phi[1].min(r.phi[1]));
        let is_a = (l.phi[0] + r.phi[0]).lt(1.0);
        let (rho_l, rho_r) = (is_a.select(l.phase[0].rho, l.phase[1].rho), is_a.select(r.phase[0].rho, r.phase[1].rho));
        let allowed = 0.1 + 900.0 * least.squared();
        ((r.phi[0] - l.phi[0]).abs().gt(allowed * least) | (rho_r - rho_l).abs().gt(allowed * rho_l.min(rho_r)))
            .select(1.0, 0.0)
    }

    /// To a trace a front is a wall, and to the bulk a free surface. Either damps twice as fast as an ordinary face.
    #[inline(always)]
    fn speed_factor<L: Lanes>(&self, node: &Mixture<L>) -> Real<L> {
        (1.0 + 12.5 * (0.09 - node.phi[0].min(node.phi[1]))).max(1.0).min(1.5)
    }

    #[inline(always)]
    fn split_step<L: Lanes>(&self, mut u: State<L>, _: f64, _: Real<L>) -> State<L> {
        if self.relaxation.velocity {
            u = Self::relax_velocities(u);
        }
        if self.relaxation.pressure { self.relax_pressures(u) } else { u }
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
