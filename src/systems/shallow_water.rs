//! The shallow-water equations over a bottom. The twin of `shaders/systems/shallow_water.wgsl`.
//!
//! With the level `H = h + b`, the pressure is split as `g h ∇H = ∇(g H²/2) − g b ∇H`. In this pre-balanced form any
//! field of α keeps a lake at rest, and conserves momentum where the bottom is flat. A case's back end runs the
//! same scheme rearranged, as [`Water`](super::Water), which adds shores and friction. These functions and their
//! WGSL serve the host, and a system of a user's own that is made of them.

use super::{Description, Dimension, Dimensions, Scales, System, require};
use crate::math::{Components, Lanes, Normal, Real, Vec3, Vector, mean};

/// The shallow-water equations with bottom topography, in one or two dimensions. Where `H ≤ b` the land is dry.
///
/// With the depth h over the bottom b, and the level `H = h + b`,
///
/// ```text
/// ∂h/∂t    + ∇·(hv)                             = 0
/// ∂(hv)/∂t + ∇·(hv ⊗ v + g H²/2 I) − g b ∇H = 0
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ShallowWater {
    /// The acceleration of gravity.
    pub gravity: f64,
    /// Manning's n. Friction adds `−g n² |v| v / h^(1/3)` to the momentum. [`Equations::with_manning`](crate::system::Equations::with_manning) lets it vary.
    pub manning: f64,
    /// The depth below which water is held back; `None` is 1e-5 of the greatest initial depth.
    pub dry_depth: Option<f64>,
}

impl ShallowWater {
    /// Water under this gravity, without friction.
    pub fn new(gravity: f64) -> Self {
        Self { gravity, manning: 0.0, dry_depth: None }
    }
}

/// `(h, h v₁, h v₂, b)`
type State<L> = Vector<L, 4>;

/// Heights take the place of densities, and so have a unit apart from that of x and y.
const DIMENSIONS: Dimensions = {
    const H: Dimension = Dimension::DENSITY;
    const M: Dimension = Dimension::MOMENTUM;
    Dimensions { densities: &[H], ..Dimensions::new(&[H, M, M, H], Dimension::PRESSURE) }
};

/// The water column at one node.
#[derive(Clone, Copy)]
pub struct Column<L> {
    h: Real<L>,
    v: Vec3<L>,
    level: Real<L>,
    bottom: Real<L>,
}

#[inline(always)]
pub(super) fn state<L: Lanes>(mass: Real<L>, momentum: Vec3<L>) -> State<L> {
    Vector([mass, momentum[0], momentum[1], Real::new(0.0)])
}

#[inline(always)]
pub(super) fn planar<L: Lanes>(x: Real<L>, y: Real<L>) -> Vec3<L> {
    Vector([x, y, Real::new(0.0)])
}

impl System for ShallowWater {
    const DESCRIPTION: Description = Description {
        required: &["H"],
        max_dimension: 2,
        vectors: &[1],
        isotropic: true,
        has_least_speed: true,
        volume_fluxes: &["Wintermeyer"],
        bounded: &["level"],
        densities: &["depth"],
        derived: &["depth", "froude"],
        positivity_note: "a shore needs the positivity bound",
        dimensions: Some(DIMENSIONS),
        masses: &[0],
        ..Description::new("ShallowWater", &["H", "v1", "v2", "b"], &["mass", "momentum1", "momentum2"])
    };
    const WGSL: &'static str = include_str!("../../shaders/systems/shallow_water.wgsl");
    const BUILT_IN: bool = true;

    type State<L: Lanes> = State<L>;
    type Terms<L: Lanes> = Vector<L, 2>;
    type Node<L: Lanes> = Column<L>;

    fn parameters(&self) -> Vec<(&'static str, f64)> {
        vec![("gravity", self.gravity)]
    }

    fn check(&self) -> Result<(), (&'static str, String)> {
        require("gravity", self.gravity, self.gravity > 0.0, "positive")?;
        require("manning", self.manning, self.manning >= 0.0, "zero or positive")?;
        self.dry_depth.map_or(Ok(()), |depth| require("dry_depth", depth, depth > 0.0, "positive"))
    }

    fn rescaled(&self, scales: Scales) -> Self {
        Self { gravity: self.gravity * scales.density / scales.speed.powi(2), ..*self }
    }

    #[inline(always)]
    fn node<L: Lanes>(&self, u: State<L>) -> Column<L> {
        let Vector([h, hv1, hv2, bottom]) = u;
        let v = planar(hv1 / h, hv2 / h);
        Column { h, v: Vec3::select(h.gt(0.0), v, Vec3::splat(0.0)), level: h + bottom, bottom }
    }

    #[inline(always)]
    fn primitive_node<L: Lanes>(&self, w: State<L>) -> Column<L> {
        let Vector([level, v1, v2, bottom]) = w;
        let level = bottom.max(level);
        Column { h: level - bottom, v: planar(v1, v2), level, bottom }
    }

    #[inline(always)]
    fn conserved<L: Lanes>(&self, water: &Column<L>) -> State<L> {
        Vector([water.h, water.h * water.v[0], water.h * water.v[1], water.bottom])
    }

    #[inline(always)]
    fn primitive<L: Lanes>(&self, water: &Column<L>) -> State<L> {
        Vector([water.level, water.v[0], water.v[1], water.bottom])
    }

    #[inline(always)]
    fn flux<L: Lanes>(&self, water: &Column<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        let mass = water.h * n.along(water.v);
        state(mass, mass * water.v + n.times(0.5 * self.gravity * water.level.squared()))
    }

    #[inline(always)]
    fn speeds<L: Lanes>(&self, water: &Column<L>, n: impl Normal<L>) -> (Real<L>, Real<L>) {
        (n.along(water.v).abs(), (self.gravity * water.h.max(0.0) * n.length_squared()).sqrt())
    }

    #[inline(always)]
    fn least_speed<L: Lanes>(&self, water: &Column<L>, n: impl Normal<L>, _: Real<L>) -> Real<L> {
        n.along(water.v) - self.speeds(water, n).1
    }

    /// The entropy-conservative flux of Wintermeyer et al. (2017), with the level in place of the depth.
    #[inline(always)]
    fn volume_flux<L: Lanes>(&self, _: usize, l: &Column<L>, r: &Column<L>, n: impl Normal<L>, _: Real<L>) -> State<L> {
        let mass = mean(l.h * n.along(l.v), r.h * n.along(r.v));
        state(mass, mass * mean(l.v, r.v) + n.times(0.5 * self.gravity * (l.level * r.level)))
    }

    /// Damping the jump in depth would stir a lake at rest.
    #[inline(always)]
    fn dissipated<L: Lanes>(&self, u: State<L>) -> State<L> {
        let Vector([h, hv1, hv2, bottom]) = u;
        state(h + bottom, planar(hv1, hv2))
    }

    #[inline(always)]
    fn symmetric<L: Lanes>(&self, l: &Column<L>, r: &Column<L>, n: impl Normal<L>) -> Vector<L, 2> {
        let level = n.times(mean(l.level, r.level));
        Vector([level[0], level[1]])
    }

    #[inline(always)]
    fn local<L: Lanes>(&self, water: &Column<L>, _: impl Normal<L>, g: Vector<L, 2>) -> State<L> {
        state(Real::new(0.0), -self.gravity * water.bottom * planar(g[0], g[1]))
    }

    /// The total energy.
    #[inline(always)]
    fn entropy<L: Lanes>(&self, water: &Column<L>) -> Real<L> {
        0.5 * water.h * (water.v.squared() + self.gravity * (water.level + water.bottom))
    }

    #[inline(always)]
    fn indicator<L: Lanes>(&self, water: &Column<L>) -> Real<L> {
        water.level
    }

    #[inline(always)]
    fn bounded<L: Lanes>(&self, _: usize, u: State<L>) -> Real<L> {
        let Vector([h, .., bottom]) = u;
        h + bottom
    }

    fn derived<L: Lanes>(&self, k: usize, water: &Column<L>) -> Real<L> {
        [water.h, (water.v.squared() / (self.gravity * water.h).max(L::SMALLEST)).sqrt()][k]
    }
}
