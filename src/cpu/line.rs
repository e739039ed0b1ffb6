//! A thread's working memory: one bundle of lines, and the extremes that the thread has met so far.

use super::coefficients::kept_pairs;
use super::formulas::Evaluator;
use super::gravity::{Air, Support};
use super::layout::Layout;
use super::memory::Stream;
use super::place::Place;
use super::search::Queue;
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
    /// Per face its normal and the indicator's α.
    pub normals: Vec<Vec3<L>>,
    pub alpha: Vec<Real<L>>,
    /// Per face that takes a Riemann solver or slopes, the share of Rusanov's flux. With fronts, 1 near one.
    pub shocks: Vec<Real<L>>,
    /// The two-point fluxes that the next faces still need.
    pub pairs: Vec<Face<S, L>>,
    /// Per face, the scheme to aim for; and with bounds, the first-order one.
    pub high: Vec<Face<S, L>>,
    pub low: Vec<Face<S, L>>,
    /// With fronts, the sided parts of those two, and whether there are any.
    pub sided: [Vec<S::State<L>>; 2],
    pub is_sided: bool,
    /// On a Cartesian line, what Rusanov's flux needs of the state below, of each node and of the state above.
    pub sides: Vec<OneSided<S::State<L>, L>>,
    /// Per node: on a Cartesian line its physical flux; with diffusion also its diffused variables, or their flux.
    pub fluxes: Vec<S::State<L>>,
    /// Of the latest even and odd node, the limited slopes of the primitive variables to its two faces.
    pub slopes: [[S::State<L>; 2]; 2],
    /// The reconstructed states on the sides of up to two faces.
    pub sides_of_two: [[S::State<L>; 2]; 2],
    /// States that the thread will soon need, to fetch while it computes.
    pub upcoming: Vec<Stream>,
    /// One number per node, and two more; and what the indicator's quantity is weighed against.
    pub values: Vec<Real<L>>,
    pub sizes: Vec<Real<L>>,
    /// With balanced gravity, per node the atmosphere, and the node with its density and pressure over the
    /// atmosphere's. Per face, the jumps in mass and energy that Rusanov's flux does not damp.
    pub air: Vec<Air<L>>,
    pub relative: Vec<S::Node<L>>,
    pub exempt: Vec<[Real<L>; 2]>,
    /// Per face, its symmetric factors in the substep, and with bounds what the antidiffusion adds to those.
    pub support: Vec<Support<L>>,
    pub extra_support: Vec<Support<L>>,
    /// Per node `ρ / ρ_e`; and the second term's pairs that the next faces still need.
    pub heaviness: Vec<Real<L>>,
    pub gravity_pairs: Vec<Vec3<L>>,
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
            u: vec![state; n],
            nodes: vec![node; n],
            outer: [state; 2],
            ja: vec![vector; n],
            scale: vec![zero; n],
            normals: vec![vector; n + 1],
            alpha: vec![zero; n + 1],
            shocks: vec![zero; n + 1],
            pairs: vec![face; kept_pairs(sbp)],
            high: vec![face; n + 1],
            low: vec![face; n + 1],
            sided: [vec![face.f; n + 1], vec![face.f; n + 1]],
            is_sided: false,
            sides: vec![side; n + 2],
            fluxes: vec![state; n],
            slopes: [[state; 2]; 2],
            sides_of_two: [[state; 2]; 2],
            upcoming: Vec::with_capacity(8),
            values: vec![zero; n + 2],
            sizes: vec![zero; n],
            air: vec![[zero; 2]; n],
            relative: vec![node; n],
            exempt: vec![[zero; 2]; n],
            support: vec![Support::first(vector); n + 1],
            extra_support: vec![Support::first(vector); n],
            heaviness: vec![zero; n],
            gravity_pairs: vec![vector; kept_pairs(sbp)],
        }
    }
}

/// What a thread reduces over its nodes in a step. All of it is an extreme, so the threads' shares do not matter.
pub struct Reductions<L> {
    /// The first node with an invalid state.
    pub invalid: Option<usize>,
    /// The first node at which a formula has failed, and its complaint.
    pub complaint: Option<(usize, usize)>,
    pub violations: [Real<L>; 4],
    /// The largest rate of an interleaved element; otherwise, per element and direction, the largest of its nodes.
    pub rates: Vec<[f64; 3]>,
    pub added_rate: Real<L>,
}

impl<L: Lanes> Reductions<L> {
    /// Notes the nodes of a place whose `marks` are positive.
    #[cold]
    pub fn note_invalid(&mut self, layout: &Layout, place: impl Place, marks: Real<L>) {
        let slots = (0..L::WIDTH).filter(|&lane| marks.lane(lane) > 0.0).map(|lane| place.slot(L::WIDTH, lane));
        self.invalid = slots.filter_map(|slot| layout.node(slot)).chain(self.invalid).min();
    }

    pub fn complain(&mut self, complaint: Option<(usize, usize)>) {
        self.complaint = complaint.into_iter().chain(self.complaint).min();
    }
}

/// A thread's own memory, on cache lines of its own.
#[repr(align(128))]
pub struct Workspace<S: System, L: Lanes> {
    pub line: Line<S, L>,
    pub queue: Queue<S, L>,
    pub evaluator: Evaluator<L>,
    pub reductions: Reductions<L>,
}
