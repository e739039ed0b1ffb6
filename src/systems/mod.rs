//! The contract of a system, and the built-in ones. [`crate::system`] is their public face.

#[macro_use]
mod fused;

mod baer_nunziato;
mod contract;
mod description;
mod dimensions;
mod erased;
mod euler;
mod flux;
mod gas;
mod glm_mhd;
mod shallow_water;
mod water;

pub use baer_nunziato::{BaerNunziato, Relaxation};
pub(crate) use contract::{Arguments, Function};
pub use description::Description;
pub use dimensions::{Dimension, Dimensions, Scales};
pub(crate) use erased::{AnySystem, Quantities, heat};
pub use euler::Euler;
pub(crate) use flux::{Flux, OneSided, rusanov};
pub use glm_mhd::{DivergenceTerm, GlmMhd};
pub use shallow_water::ShallowWater;
pub(crate) use water::{Outlet, Stretch, Water};

use crate::math::{Components, Lanes, Mask, Normal, Real};

/// What a method gives that a system declares and does not write.
const UNWRITTEN: f64 = f64::NAN;

/// A hyperbolic system whose non-conservative terms are each a local factor times a symmetric one.
///
/// Arguments named `k` index the matching list of the [`Description`]. A method with a default needs writing only if
/// the description declares it; the default is then NaN, and a case that would use it is refused. Normals are not normalised, and `c_h` is the speed that [`System::cleaning_speed`] asks for.
#[allow(unused_variables, reason = "the defaults name their arguments for the documentation")]
pub trait System: Clone + std::fmt::Debug + Send + Sync + 'static {
    /// Names and counts.
    const DESCRIPTION: Description;
    /// The source of the WGSL twin.
    const WGSL: &'static str;

    /// Whether it is one of this crate's own, whose kernels are compiled here and not again in every program.
    #[doc(hidden)]
    const BUILT_IN: bool = false;

    /// A [`Vector`](crate::math::Vector) with one component per primitive variable, 16 at most.
    type State<L: Lanes>: Components<L>;
    /// A [`Vector`](crate::math::Vector) with one component per non-conservative term, 4 at most.
    type Terms<L: Lanes>: Components<L>;
    /// What the fluxes need of one node, computed once for all its pairs.
    type Node<L: Lanes>: Copy + Send;

    /// The parameters by name. The WGSL twin sees each as a constant in upper case, and a checkpoint records them.
    fn parameters(&self) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Refuses parameters that make no sense, with the field's name and the reason.
    fn check(&self) -> Result<(), (&'static str, String)> {
        Ok(())
    }

    /// What component k of the primitive or conserved variables is multiplied by to be in the user's units.
    fn unit(&self, k: usize) -> f64 {
        1.0
    }

    /// The same equations in the units of `scales`. A system with [`Description::dimensions`] must write this if one of
    /// its parameters has a dimension.
    fn rescaled(&self, scales: Scales) -> Self {
        self.clone()
    }

    /// What the entropy in the user's units has beyond the converted one of the [`rescaled`](System::rescaled) system,
    /// per unit of the conserved variable k. A logarithm in the entropy gives such a term.
    fn entropy_offset(&self, k: usize, scales: Scales) -> f64 {
        0.0
    }

    /// The largest rate at which the [`source`](System::source) changes a variable: one over its shortest time scale.
    /// `Auto` and `Cfl` steps allow for it.
    fn source_rate(&self) -> f64 {
        0.0
    }

    /// How `c_h` is set, if the system has such a speed.
    fn cleaning_speed(&self) -> Option<CleaningSpeed> {
        None
    }

    /// The node with the conserved variables `u`. What a kernel does not use of it is optimised away.
    fn node<L: Lanes>(&self, u: Self::State<L>) -> Self::Node<L>;

    /// The node with the primitive variables `w`.
    fn primitive_node<L: Lanes>(&self, w: Self::State<L>) -> Self::Node<L>;

    /// The conserved variables of a node.
    fn conserved<L: Lanes>(&self, node: &Self::Node<L>) -> Self::State<L>;

    /// The primitive variables of a node.
    fn primitive<L: Lanes>(&self, node: &Self::Node<L>) -> Self::State<L>;

    /// The physical flux `f(u) · n`.
    fn flux<L: Lanes>(&self, node: &Self::Node<L>, n: impl Normal<L>, c_h: Real<L>) -> Self::State<L>;

    /// `|v · n|`, and the fastest wave's speed relative to the flow times `|n|`.
    fn speeds<L: Lanes>(&self, node: &Self::Node<L>, n: impl Normal<L>) -> (Real<L>, Real<L>);

    /// The least of the waves' signed speeds along `n`, times `|n|`. Where it is positive, no wave enters through an
    /// `Outflow` with this normal, which then costs no accuracy.
    #[inline(always)]
    fn least_speed<L: Lanes>(&self, node: &Self::Node<L>, n: impl Normal<L>, c_h: Real<L>) -> Real<L> {
        Real::new(UNWRITTEN)
    }

    /// A positive pressure that jumps at shocks, and not at contacts or shear layers. By it the scheme keeps the Riemann
    /// solvers from breaking up a strong shock along the grid.
    #[inline(always)]
    fn total_pressure<L: Lanes>(&self, node: &Self::Node<L>) -> Real<L> {
        Real::new(UNWRITTEN)
    }

    /// The symmetric two-point flux k.
    #[inline(always)]
    fn volume_flux<L: Lanes>(
        &self,
        k: usize,
        l: &Self::Node<L>,
        r: &Self::Node<L>,
        n: impl Normal<L>,
        c_h: Real<L>,
    ) -> Self::State<L> {
        Components::splat(UNWRITTEN)
    }

    /// The approximate Riemann solver k.
    #[inline(always)]
    fn riemann_solver<L: Lanes>(
        &self,
        k: usize,
        l: &Self::Node<L>,
        r: &Self::Node<L>,
        n: impl Normal<L>,
        c_h: Real<L>,
    ) -> Self::State<L> {
        Components::splat(UNWRITTEN)
    }

    /// The variables whose jump Rusanov's flux damps.
    #[inline(always)]
    fn dissipated<L: Lanes>(&self, u: Self::State<L>) -> Self::State<L> {
        u
    }

    /// The symmetric factor of each non-conservative term.
    #[inline(always)]
    fn symmetric<L: Lanes>(&self, l: &Self::Node<L>, r: &Self::Node<L>, n: impl Normal<L>) -> Self::Terms<L> {
        Components::splat(0.0)
    }

    /// `Σₖ locᵏ gₖ`: the local factors of a node with the metric vector `ja`, weighted by `g`.
    #[inline(always)]
    fn local<L: Lanes>(&self, node: &Self::Node<L>, ja: impl Normal<L>, g: Self::Terms<L>) -> Self::State<L> {
        Components::splat(-0.0)
    }

    /// The source term `s(u)`, if there is one.
    #[inline(always)]
    fn source<L: Lanes>(&self, u: Self::State<L>) -> Option<Self::State<L>> {
        None
    }

    /// The mass that carries passive scalars.
    #[doc(hidden)]
    #[inline(always)]
    fn carrier_mass<L: Lanes>(u: Self::State<L>) -> Real<L> {
        let mut sum = Real::new(-0.0);
        for &k in Self::DESCRIPTION.masses {
            sum += u[k];
        }
        sum
    }

    /// Where a density may be zero, the least that a change is measured against.
    #[doc(hidden)]
    #[inline(always)]
    fn negligible_density(&self) -> f64 {
        0.0
    }

    /// With fronts, what takes the place of Rusanov's flux and the symmetric factors; and the antisymmetric part, which
    /// the face's lower node sees added to Γ and its upper one taken away. The `sides` may have been reconstructed from `nodes`, and the
    /// face may be `near` a front.
    #[doc(hidden)]
    #[inline(always)]
    fn front_face<L: Lanes>(
        &self,
        nodes: Option<[&Self::Node<L>; 2]>,
        sides: [&Self::Node<L>; 2],
        n: impl Normal<L>,
        near: Mask<L>,
    ) -> (Self::State<L>, Self::Terms<L>, Self::State<L>) {
        (rusanov(self, sides, n, Real::new(0.0)), self.symmetric(sides[0], sides[1], n), Components::splat(0.0))
    }

    /// With shores, the pressure that one `node` sees of a pair beyond its volume flux and terms. It is zero for a node of
    /// the pair.
    #[doc(hidden)]
    #[inline(always)]
    fn seen_of_pair<L: Lanes>(&self, node: &Self::Node<L>, l: &Self::Node<L>, r: &Self::Node<L>) -> Real<L> {
        Real::new(0.0)
    }

    /// How much of what a node's terms give it through a face, with the symmetric factors `g`, is a conservative flux. Budgets
    /// count that at the boundary.
    #[doc(hidden)]
    fn flux_in_terms(&self, node: &Self::Node<f64>, n: impl Normal<f64>, g: Self::Terms<f64>) -> Self::State<f64> {
        Components::splat(0.0)
    }

    /// 1 where a fluid thins out too fast between two neighbouring nodes for a scheme of high order, and else 0.
    #[doc(hidden)]
    fn is_front<L: Lanes>(&self, l: &Self::Node<L>, r: &Self::Node<L>) -> Real<L> {
        Real::new(0.0)
    }

    /// By how much the faces near a front shorten the step that a node's waves allow.
    #[doc(hidden)]
    #[inline(always)]
    fn speed_factor<L: Lanes>(&self, node: &Self::Node<L>) -> Real<L> {
        Real::new(1.0)
    }

    /// The operator-split terms, applied node by node to a stage's result, into which the time derivative has gone for `dt`.
    /// `manning` is the node's factor on the friction.
    #[doc(hidden)]
    fn split_step<L: Lanes>(&self, u: Self::State<L>, dt: f64, manning: Real<L>) -> Self::State<L> {
        u
    }

    /// The mathematical entropy per volume.
    fn entropy<L: Lanes>(&self, node: &Self::Node<L>) -> Real<L>;

    /// The quantity in which indicators look for shocks.
    fn indicator<L: Lanes>(&self, node: &Self::Node<L>) -> Real<L>;

    /// The locally bounded quantity k.
    #[inline(always)]
    fn bounded<L: Lanes>(&self, k: usize, u: Self::State<L>) -> Real<L> {
        u[k]
    }

    /// The density k.
    #[inline(always)]
    fn density<L: Lanes>(&self, k: usize, u: Self::State<L>) -> Real<L> {
        u[k]
    }

    /// The pressure k.
    #[inline(always)]
    fn pressure<L: Lanes>(&self, k: usize, node: &Self::Node<L>) -> Real<L> {
        Real::new(UNWRITTEN)
    }

    /// A function of `u`, concave where the densities are positive, with the sign of `pressure k − bound`; and its
    /// derivative along `du`.
    #[inline(always)]
    fn pressure_margin<L: Lanes>(
        &self,
        k: usize,
        u: Self::State<L>,
        du: Self::State<L>,
        bound: Real<L>,
    ) -> (Real<L>, Real<L>) {
        (Real::new(UNWRITTEN), Real::new(0.0))
    }

    /// The positive specific entropy θ, which obeys a minimum principle.
    #[inline(always)]
    fn specific_entropy<L: Lanes>(&self, node: &Self::Node<L>) -> Real<L> {
        Real::new(UNWRITTEN)
    }

    /// As [`System::pressure_margin`], for `θ − bound`.
    #[inline(always)]
    fn entropy_margin<L: Lanes>(&self, u: Self::State<L>, du: Self::State<L>, bound: Real<L>) -> (Real<L>, Real<L>) {
        (Real::new(UNWRITTEN), Real::new(0.0))
    }

    /// The integrand of the history's integral k.
    #[inline(always)]
    fn integrand<L: Lanes>(&self, k: usize, node: &Self::Node<L>) -> Real<L> {
        Real::new(UNWRITTEN)
    }

    /// The derived field k.
    fn derived<L: Lanes>(&self, k: usize, node: &Self::Node<L>) -> Real<L> {
        Real::new(UNWRITTEN)
    }
}

/// The speed `c_h` at which divergence errors are carried away.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum CleaningSpeed {
    /// This fraction of the speed that would just limit the step, set anew at the start of each step.
    Scaled(f64),
    /// This speed.
    Fixed(f64),
}

/// For [`System::check`]: refuses a parameter unless it is finite and `valid`.
fn require(field: &'static str, value: f64, valid: bool, expected: &str) -> Result<(), (&'static str, String)> {
    match valid && value.is_finite() {
        true => Ok(()),
        false => Err((field, format!("`{field}` must be {expected}, not {value}"))),
    }
}
