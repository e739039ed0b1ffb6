//! A thread's working memory: one bundle of lines.

use super::coefficients::kept_pairs;
use crate::cpu::storage::Stream;
use crate::math::{Components, Lanes, Mask, Normal, Real, Vec3};
use crate::sbp::Sbp;
use crate::systems::{OneSided, System};

/// What crosses a subcell face: the flux `F` and the symmetric factors `G`. Each of its two nodes sees the staggered
/// flux `Γ = F + Σₖ locᵏ Gₖ` with its own local factors.
pub struct Face<S: System, L: Lanes> {
    pub f: S::State<L>,
    pub g: S::Terms<L>,
}

impl<S: System, L: Lanes> Clone for Face<S, L> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: System, L: Lanes> Copy for Face<S, L> {}

impl<S: System, L: Lanes> Face<S, L> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { f: Components::splat(0.0), g: Components::splat(0.0) }
    }

    #[inline(always)]
    pub fn set(&mut self, other: Self) {
        self.f.set(other.f);
        self.g.set(other.g);
    }

    /// `Γ` as a node with the metric vector `ja` sees it.
    #[inline(always)]
    pub fn staggered_flux(self, system: &S, node: &S::Node<L>, ja: impl Normal<L>) -> S::State<L> {
        self.f + system.local(node, ja, self.g)
    }

    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self { f: self.f - other.f, g: self.g - other.g }
    }

    /// `self * factor + term`
    #[inline(always)]
    pub fn mul_add(self, factor: Real<L>, term: Self) -> Self {
        Self { f: self.f.mul_add(factor, term.f), g: self.g.mul_add(factor, term.g) }
    }

    #[inline(always)]
    pub fn replace_where(&mut self, mask: Mask<L>, other: Self) {
        self.set(Self { f: Components::select(mask, other.f, self.f), g: Components::select(mask, other.g, self.g) });
    }

    /// The blend (12): becomes `(1 − α) self + α other`, which is `self` to the bit for α = 0.
    #[inline(always)]
    pub fn blend(&mut self, other: Self, alpha: Real<L>) {
        self.set(other.minus(*self).mul_add(alpha, *self));
    }
}

/// The lines that a thread is working on. Face `j` lies between nodes `j − 1` and `j`; faces 0 and `n` are the
/// element's.
pub struct Line<S: System, L: Lanes> {
    pub u: Vec<S::State<L>>,
    pub nodes: Vec<S::Node<L>>,
    /// The states beyond both ends.
    pub outer: [S::State<L>; 2],
    /// Per node `Ja` and `Δt / (J w)`.
    pub ja: Vec<Vec3<L>>,
    pub scale: Vec<Real<L>>,
    /// If any of them meets an axis of symmetry, 1 for those that end there at either side.
    pub crosses: Option<[Real<L>; 2]>,
    /// And with bounds, the antidiffusive flux on the face next to it.
    pub beside_axis: [Face<S, L>; 2],
    /// Per face its normal and the indicator's α.
    pub normals: Vec<Vec3<L>>,
    pub alpha: Vec<Real<L>>,
    /// Per face that takes a Riemann solver or slopes, the share of Rusanov's flux.
    pub shocks: Vec<Real<L>>,
    /// The two-point fluxes that the next faces still need.
    pub pairs: Vec<Face<S, L>>,
    /// Per face, the scheme to aim for; and with bounds, the first-order one.
    pub high: Vec<Face<S, L>>,
    pub low: Vec<Face<S, L>>,
    /// On a Cartesian line, what Rusanov's flux needs of the state below, of each node and of the state above.
    pub sides: Vec<OneSided<S::State<L>, L>>,
    /// Per node, its own flux and symmetric factors on a Cartesian line. Later it is room for the dissipation, per face.
    pub own: Vec<Face<S, L>>,
    /// Room for a part: a state per node.
    pub fluxes: Vec<S::State<L>>,
    /// The faces that take the scheme of second order, and per face the reconstructed values on its two sides.
    pub blended: Vec<usize>,
    pub reconstructed: Vec<[S::State<L>; 2]>,
    /// States that the thread will soon need, to fetch while it computes.
    pub upcoming: Vec<Stream>,
    /// One number per node, and two more; what the indicator's quantity is measured against; and its noise.
    pub values: Vec<Real<L>>,
    pub sizes: Vec<Real<L>>,
    pub noise: Vec<Real<L>>,
    /// Per face, and for two more at either end, the squares of its first and its third difference.
    pub squares: Vec<[Real<L>; 2]>,
}

impl<S: System, L: Lanes> Line<S, L> {
    pub fn new(system: &S, sbp: &Sbp) -> Self {
        // Outside a kernel, each SIMD instruction would be a call.
        let (zero, state, node, side, face, vector) = kernel!({
            let (zero, state, vector) = (Real::new(0.0), <S::State<L>>::splat(1.0), Vec3::splat(0.0));
            let node = system.node(state);
            (zero, state, node, OneSided::new(system, &node, vector, zero), Face::zero(), vector)
        });
        let n = sbp.len();
        Self {
            u: filled(state, n),
            nodes: filled(node, n),
            outer: [state; 2],
            ja: filled(vector, n),
            scale: filled(zero, n),
            crosses: None,
            beside_axis: [face; 2],
            normals: filled(vector, n + 1),
            alpha: filled(zero, n + 1),
            shocks: filled(zero, n + 1),
            pairs: filled(face, kept_pairs(sbp)),
            high: filled(face, n + 1),
            low: filled(face, n + 1),
            sides: filled(side, n + 2),
            own: filled(face, n + 1),
            fluxes: filled(state, n),
            blended: Vec::with_capacity(n),
            reconstructed: filled([state; 2], n + 1),
            upcoming: Vec::with_capacity(8),
            values: filled(zero, n + 2),
            sizes: filled(zero, n),
            noise: filled(zero, n),
            squares: filled([zero; 2], n + 5),
        }
    }

    /// The node that takes what a line posts to the ledger. Unlike an end, it has a volume if any has.
    #[inline(always)]
    pub fn middle(&self) -> usize {
        (self.nodes.len() - 1) / 2
    }

    /// The faces of the substep that the sweep takes: with bounds, that of first order.
    #[inline(always)]
    pub fn substep_faces(&self, is_bounded: bool) -> &[Face<S, L>] {
        if is_bounded { &self.low } else { &self.high }
    }
}

/// `count` copies of a value. `vec!` would unroll its loop over registers, outside any kernel, for each type anew.
#[inline(never)]
pub fn filled<T: Copy>(value: T, count: usize) -> Vec<T> {
    [value].repeat(count)
}
