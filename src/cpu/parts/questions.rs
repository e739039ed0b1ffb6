//! All that the scheme and the boundaries ask of the parts. The twin of `shaders/parts/questions.wgsl`.
//!
//! A part that a system cannot have is compiled away.

use super::atmosphere::Atmospheres;
use super::fronts::Fronts;
use super::{acceleration, atmosphere, fronts, heat, shores};
use crate::cpu::kernels::{Face, Held, Joint, Kernels, Line};
use crate::cpu::storage::{Bundle, Metric, Place, Storage};
use crate::math::{Components, Lanes, Mask, Real, Vec3, Vector, mean};
use crate::scheme::{Data, Problem};
use crate::systems::{Flux, Outlet, System, Water};

/// What the parts keep of the lines that a thread is working on.
pub struct Parts<S: System, L: Lanes> {
    atmospheres: Atmospheres<S, L>,
    fronts: Fronts<S, L>,
}

/// The sweep's questions, in the order in which it asks them.
impl<S: System, L: Lanes> Parts<S, L> {
    pub fn new(problem: &Problem, line: &Line<S, L>) -> Self {
        Self { atmospheres: Atmospheres::new(problem, line), fronts: Fronts::new(line) }
    }

    /// The lines have been loaded.
    #[inline(always)]
    pub fn prepare<M: Metric<L>>(&mut self, kernels: &Kernels<S, L>, bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        if const { S::DESCRIPTION.is_ideal_gas } && self.atmospheres.are_present() {
            self.atmospheres.prepare::<M>(kernels, bundle, line);
        }
        if const { S::DESCRIPTION.has_shores } {
            self.fronts.sheets.find::<M>(kernels, bundle, line);
        }
    }

    /// At what rate may the dissipation act around the middle one of three `nodes`, if not at its `own`?
    #[inline(always)]
    pub fn dissipation_rate(system: &S, nodes: &[S::Node<L>], own: Real<L>) -> Real<L> {
        if const { S::DESCRIPTION.has_fronts } { fronts::unless_among(system, nodes, own) } else { own }
    }

    /// What does it see of the `third` difference around face j?
    #[inline(always)]
    pub fn damped_third(&self, j: usize, third: S::State<L>) -> S::State<L> {
        if self.atmospheres.are_present() { self.atmospheres.damped_third(j, third) } else { third }
    }

    /// Does a part set the first-order fluxes itself?
    pub const SET_FIRST_ORDER: bool = S::DESCRIPTION.has_fronts;

    /// It then does so on the element's faces and perhaps the `inner` ones, and decides which faces must be of first order, or of
    /// second.
    #[inline(always)]
    pub fn set_first_order<M: Metric<L>>(&mut self, kernels: &Kernels<S, L>, inner: bool, line: &mut Line<S, L>) {
        self.fronts.set_first_order::<M>(kernels, inner, line);
    }

    /// What is reconstructed, if not the nodes themselves?
    #[inline(always)]
    pub fn reconstructed(&self) -> Option<&[S::Node<L>]> {
        self.atmospheres.are_present().then_some(&self.atmospheres.relative)
    }

    /// And which primitive variables does a value `w` of that stand for, on inner face j?
    #[inline(always)]
    pub fn on_face(&self, j: usize, w: S::State<L>) -> S::State<L> {
        if self.atmospheres.are_present() { self.atmospheres.on_face(j, w) } else { w }
    }

    /// The same in place.
    #[inline(always)]
    pub fn move_to_face(&self, j: usize, w: &mut S::State<L>) {
        if self.atmospheres.are_present() {
            w.set(self.atmospheres.on_face(j, *w));
        }
    }

    /// Which state does Rusanov's damping see in place of the one `above` inner face j?
    #[inline(always)]
    pub fn damped(&self, j: usize, above: S::State<L>) -> S::State<L> {
        if self.atmospheres.are_present() { self.atmospheres.damped(j, above) } else { above }
    }

    /// Can the next question and the last be left out?
    #[inline(always)]
    pub fn leave_faces_alone(&self) -> bool {
        !(const { S::DESCRIPTION.has_fronts }) && !self.atmospheres.are_present()
    }

    /// Does a part give the `flux` between the reconstructed sides of the faces? It then blends that into face j.
    #[inline(always)]
    pub fn blend_second_order<M: Metric<L>>(
        &mut self,
        system: &S,
        flux: Flux,
        j: usize,
        line: &mut Line<S, L>,
    ) -> bool {
        (const { S::DESCRIPTION.has_fronts })
            && self.fronts.blend_second_order::<M>(system, flux, line.reconstructed[j], j, line)
    }

    /// The faces have the scheme's fluxes. A part may add to those of the substep, or keep them.
    #[inline(always)]
    pub fn complete_fluxes<M: Metric<L>>(kernels: &Kernels<S, L>, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        if const { S::DESCRIPTION.is_ideal_gas } && kernels.data.method.additions.diffusion {
            kernels.diffuse::<M>(bundle, line);
        }
        if kernels.data.method.additions.scalars > 0 {
            kernels.store_mass_flux(bundle, line);
        }
    }

    /// What do the two nodes of inner face j see of its antidiffusive flux, `face`? The scheme's own share is `seen`.
    #[inline(always)]
    pub fn antidiffusion(
        &self,
        kernels: &Kernels<S, L>,
        at: (&Bundle<impl Place>, &Line<S, L>, usize),
        face: &Face<S, L>,
        seen: [S::State<L>; 2],
    ) -> [S::State<L>; 2] {
        self.antidiffusive_terms(at.2, self.antidiffusive_gravity(kernels, at, face, seen))
    }

    /// What flows into node j in the substep, through these `faces`? The scheme's own share is `net`.
    #[inline(always)]
    pub fn net_flux<M: Metric<L>>(
        &self,
        kernels: &Kernels<S, L>,
        at: (&Bundle<impl Place>, &Line<S, L>, usize),
        faces: &[Face<S, L>],
        net: S::State<L>,
    ) -> S::State<L> {
        self.net_terms(kernels, at.2, self.net_gravity::<M>(kernels, at, faces, net))
    }
}

/// The last two answers by their cause, for the budgets.
impl<S: System, L: Lanes> Parts<S, L> {
    #[inline(always)]
    pub fn antidiffusive_gravity(
        &self,
        kernels: &Kernels<S, L>,
        (bundle, line, j): (&Bundle<impl Place>, &Line<S, L>, usize),
        face: &Face<S, L>,
        mut seen: [S::State<L>; 2],
    ) -> [S::State<L>; 2] {
        if self.atmospheres.are_present() {
            seen = self.atmospheres.antidiffusion(kernels.system, line, j, seen);
        }
        if kernels.works_by_fluxes() { kernels.antidiffusive_work(bundle, line, j, face, seen) } else { seen }
    }

    #[inline(always)]
    pub fn antidiffusive_terms(&self, j: usize, seen: [S::State<L>; 2]) -> [S::State<L>; 2] {
        if const { S::DESCRIPTION.has_fronts } { self.fronts.antidiffusion(j, seen) } else { seen }
    }

    #[inline(always)]
    pub fn net_gravity<M: Metric<L>>(
        &self,
        kernels: &Kernels<S, L>,
        (bundle, line, j): (&Bundle<impl Place>, &Line<S, L>, usize),
        faces: &[Face<S, L>],
        mut net: S::State<L>,
    ) -> S::State<L> {
        if self.atmospheres.are_present() {
            net = self.atmospheres.net_flux(kernels.system, line, j, net);
        }
        if kernels.works_by_fluxes() { kernels.net_work::<M>(bundle, line, j, faces, net) } else { net }
    }

    #[inline(always)]
    pub fn net_terms(&self, kernels: &Kernels<S, L>, j: usize, net: S::State<L>) -> S::State<L> {
        if const { S::DESCRIPTION.has_fronts } { self.fronts.net_flux(kernels.bounds.is_some(), j, net) } else { net }
    }

    /// What does a line lose through its two element faces that its neighbours do not gain, if anything?
    #[inline(always)]
    pub fn lost_at_ends(&self) -> Option<&[S::State<L>; 2]> {
        (const { S::DESCRIPTION.has_fronts }).then_some(&self.fronts.ends)
    }
}

/// What does the indicator watch along a bundle? `q` comes with the system's quantity. `sizes` is room for the next question.
#[inline(always)]
pub fn watch<S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    bundle: &Bundle<impl Place>,
    q: &mut [Real<L>],
    sizes: &mut [Real<L>],
) {
    if atmosphere::is_present::<S>(kernels.data) {
        atmosphere::watch_deviation(kernels, bundle, q);
    }
    if const { S::DESCRIPTION.has_shores } {
        shores::watch_depth(kernels, bundle, sizes);
    }
}

/// Against what does it measure node j's value of that?
#[inline(always)]
pub fn watched_size<S: System, L: Lanes>(q: &[Real<L>], sizes: &[Real<L>], j: usize) -> Real<L> {
    if const { S::DESCRIPTION.has_shores } { sizes[j] } else { q[j].abs() }
}

/// Against what does the indicator of third differences measure the other variables at a node?
#[inline(always)]
pub fn margin<S: System, L: Lanes>(system: &S, node: &S::Node<L>) -> Real<L> {
    if const { S::DESCRIPTION.is_ideal_gas } {
        heat::margin(system.primitive(node))
    } else if const { S::DESCRIPTION.has_fronts } {
        fronts::margin(system, node)
    } else {
        Real::new(1.0)
    }
}

/// What does the square of its `own` difference become with a `difference` in them? The face's two `nodes` are in primitive variables
/// too, and `weight` is one over their margin.
#[inline(always)]
pub fn with_other_squares<S: System, L: Lanes>(
    own: Real<L>,
    difference: S::State<L>,
    (l, r): (S::State<L>, S::State<L>),
    weight: Real<L>,
) -> Real<L> {
    if const { S::DESCRIPTION.is_ideal_gas } {
        heat::energy(mean(l[0], r[0]), difference).mul_add(weight, own)
    } else if const { S::DESCRIPTION.has_fronts } {
        own + fronts::squares::<S, L>(difference, l + r, weight)
    } else {
        own
    }
}

/// How much of its two robust `slopes`, each over its `reach`, may a node take, unless all?
#[inline(always)]
pub fn affordable<S: System, L: Lanes>(
    system: &S,
    node: &S::Node<L>,
    slopes: (S::State<L>, S::State<L>),
    reach: [Real<L>; 2],
    most: f64,
) -> Option<[Real<L>; 2]> {
    if const { S::DESCRIPTION.is_ideal_gas } {
        heat::affordable(system.primitive(node), slopes, reach, most)
    } else {
        None
    }
}

/// Is there noise in what it watches, which Löhner's indicator must not heed? If so, `noise` gets it for each inner node.
#[inline(always)]
pub fn find_noise<S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    bundle: &Bundle<impl Place>,
    noise: &mut [Real<L>],
) -> bool {
    let is_cold = (const { S::DESCRIPTION.is_ideal_gas }) && kernels.data.method.filters_cold_noise();
    if is_cold {
        acceleration::find_cold_noise(kernels, bundle, noise);
    }
    is_cold
}

/// By what does the rounding of a bounded quantity go at the state u, if not by the quantity itself?
#[inline(always)]
pub fn rounding_size<S: System, L: Lanes>(system: &S, u: S::State<L>) -> Option<Real<L>> {
    if const { S::DESCRIPTION.has_shores } { Some(shores::depth(system, u)) } else { None }
}

/// Where is a density large enough for its violation of positivity to count?
#[inline(always)]
pub fn is_resolved<S: System, L: Lanes>(system: &S, density: Real<L>) -> Mask<L> {
    if const { S::DESCRIPTION.has_shores } { shores::is_wet(system, density) } else { Mask::new(true) }
}

/// May an open side with this `end` node take its state from the `others`, further in?
pub fn may_continue<S: System>(system: &S, end: &S::Node<f64>, mut others: impl Iterator<Item = S::Node<f64>>) -> bool {
    !(const { S::DESCRIPTION.has_shores }) || !others.any(|other| shores::lies_between(system, end, &other))
}

/// Is it to be a wall for now, if it says nothing of what enters? So it is if its `outer` state would bring mass to the `end` node at a
/// shore, or where the primitive variables had none at the `start`.
pub fn keeps_out<S: System>(
    system: &S,
    [end, outer, start]: [S::State<f64>; 3],
    normal: Vec3<f64>,
    is_at_a_shore: bool,
) -> bool {
    let enters =
        || system.front_face(None, [&system.node(end), &system.node(outer)], normal, Mask::new(true)).0[0].0 < 0.0;
    has_bottom::<S>() && (is_at_a_shore || start[0].0 <= start[Water::BOTTOM].0) && enters()
}

/// Is there a bottom? The side then asks the next question.
pub const fn has_bottom<S: System>() -> bool {
    S::DESCRIPTION.has_shores
}

/// What becomes of the primitive variables `w` beyond it? They come with those further in, the end node's, its initial ones, and its
/// [way](crate::scheme::OpenSide::WAY).
pub fn over_the_bottom<S: System>(
    system: &S,
    states: [S::State<f64>; 5],
    normal: Vec3<f64>,
    manning: f64,
) -> S::State<f64> {
    let ([w, inward, end, start, way], Some(water)) = (states, shores::water(system)) else { return states[0] };
    let (bottom, start, slope, hold) = (end[Water::BOTTOM], shores::cast(start), way[2].0, way[3].0);
    let side = Outlet { bottom, normal, way: Vector([way[0], way[1], Real(0.0)]), manning, start, slope, hold };
    shores::cast(water.continued([w, inward].map(shores::cast), &side))
}

/// Which state brings a `discharge` per width to an `end` node with this outward normal?
pub fn feeding<S: System>(system: &S, end: S::State<f64>, normal: Vec3<f64>, discharge: f64) -> S::State<f64> {
    shores::water(system).map_or(end, |water| shores::cast(water.feeding(shores::cast(end), normal, discharge)))
}

/// What is left of a state when a sink has taken this mass, or all there is?
#[inline(always)]
pub fn drained<S: System, L: Lanes>(u: S::State<L>, mass: Real<L>) -> S::State<L> {
    if const { S::DESCRIPTION.has_shores } { shores::cast(Water::drained(shores::cast(u), mass)) } else { u }
}

/// Which component is a bottom that `impose` moves, with what lies on it?
#[inline(always)]
pub fn moved_bottom<S: System>(data: &Storage) -> Option<usize> {
    (const { S::DESCRIPTION.has_shores } && data.method.additions.moves_bottom).then_some(Water::BOTTOM)
}

/// And what does a state become on that?
#[inline(always)]
pub fn lifted<S: System, L: Lanes>(u: S::State<L>, bottom: Real<L>) -> S::State<L> {
    shores::cast(Water::lifted(shores::cast(u), bottom))
}

/// Do primitive variables change on their way from one slot to another?
pub fn has_background<S: System>(data: &Storage) -> bool {
    atmosphere::is_present::<S>(data)
}

/// And into what?
pub fn carried<S: System>(data: &Storage, w: S::State<f64>, from: usize, to: usize) -> S::State<f64> {
    if has_background::<S>(data) { atmosphere::carried(data, w, from, to) } else { w }
}

/// Which primitive variables does a `node` in some place stand for on an axis, whose `own` state lies at the `end` of its line?
#[inline(always)]
pub fn at_the_axis<S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    node: &S::Node<L>,
    place: impl Place,
    (own, end): (S::State<L>, impl Place),
) -> S::State<L> {
    let (system, mut w) = (kernels.system, kernels.system.primitive(node));
    for k in S::DESCRIPTION.conserved.len()..<S::State<L>>::LEN {
        w[k] = own[k];
    }
    if const { S::DESCRIPTION.has_shores } {
        // Dry land has no level to give.
        let depth = shores::depth(system, system.conserved(node));
        w[0] = shores::is_wet(system, depth).select(w[0], own[Water::BOTTOM] + depth);
    }
    if has_background::<S>(kernels.data) { atmosphere::carried_to(kernels.data, w, place, end) } else { w }
}

/// 1 where nothing may be extrapolated across two neighbours, and else 0.
#[inline(always)]
pub fn parts_them<S: System, L: Lanes>(system: &S, l: &S::Node<L>, r: &S::Node<L>) -> Real<L> {
    if const { S::DESCRIPTION.has_fronts } { system.is_front(l, r) } else { Real::new(0.0) }
}

/// What does a background add to a node of a round body, whose metric vectors have this `divergence`?
#[inline(always)]
pub fn around<S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    place: impl Place,
    node: &S::Node<L>,
    divergence: Vec3<L>,
) -> Option<S::State<L>> {
    if has_background::<S>(kernels.data) {
        Some(atmosphere::around(kernels.system, kernels.data, place, node, divergence))
    } else {
        None
    }
}

/// What is kept of a state that no stage has made?
#[inline(always)]
pub fn stored<S: System, L: Lanes>(u: S::State<L>) -> S::State<L> {
    if const { S::DESCRIPTION.has_shores } { lifted::<S, L>(u, u[Water::BOTTOM]) } else { u }
}

/// May a pair of nodes force a mortar to be of first order?
pub const fn may_force_pairs<S: System>() -> bool {
    S::DESCRIPTION.has_fronts
}

/// Then 1 where it does.
#[inline(always)]
pub fn forces_pair<S: System, L: Lanes>(kernels: &Kernels<S, L>, l: &Held<S, L>, r: &Held<S, L>) -> Real<L> {
    let front = kernels.system.is_front(&l.node, &r.node);
    if const { S::DESCRIPTION.has_shores } { shores::misses_slope(kernels, l.u, r.u).select(1.0, front) } else { front }
}

/// Between which states is the flux of a mortar's pair taken? There is `room` for others than its own.
#[inline(always)]
pub fn facing<'a, S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    [l, r]: [&'a Joint<S, L>; 2],
    room: &'a mut Option<[Held<S, L>; 2]>,
) -> [&'a Held<S, L>; 2] {
    if has_background::<S>(kernels.data) {
        room.insert(atmosphere::facing(kernels.system, [l, r])).each_ref()
    } else {
        [&l.own, &r.own]
    }
}

/// What does each of its nodes see along `c` beyond that flux, if anything?
#[inline(always)]
pub fn seen_of_background<S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    [l, r]: [&Joint<S, L>; 2],
    c: Vec3<L>,
) -> Option<[S::State<L>; 2]> {
    if has_background::<S>(kernels.data) { Some(atmosphere::seen_of_pair(kernels.system, [l, r], c)) } else { None }
}

/// By how much does a bottom rise across the mortars themselves?
#[inline(always)]
pub fn cliff<S: System, L: Lanes>(kernels: &Kernels<S, L>, joints: &[Joint<S, L>]) -> Real<L> {
    if const { S::DESCRIPTION.has_shores } { shores::cliff(kernels, joints) } else { Real::new(0.0) }
}

/// What is a pair's first-order `flux`, and has that an antisymmetric part?
#[inline(always)]
pub fn first_order_pair<S: System, L: Lanes>(
    kernels: &Kernels<S, L>,
    flux: Flux,
    [l, r]: [&Held<S, L>; 2],
    n: Vec3<L>,
    cliff: Real<L>,
) -> (Face<S, L>, Option<S::State<L>>) {
    let system = kernels.system;
    if let (Some(water), Flux::Rusanov, true) = (shores::water(system), flux, kernels.data.method.additions.friction) {
        let columns = [water.node(shores::cast(l.u)), water.node(shores::cast(r.u))];
        let [f, antisymmetric] = water.pair_face(columns.each_ref(), n, cliff);
        return (
            Face { f: shores::cast(f), g: system.symmetric(&l.node, &r.node, n) },
            Some(shores::cast(antisymmetric)),
        );
    }
    let (l, r) = (&l.node, &r.node);
    match flux {
        Flux::Rusanov if const { S::DESCRIPTION.has_fronts } => {
            let (f, g, antisymmetric) = system.front_face(None, [l, r], n, system.is_front(l, r).gt(0.0));
            (Face { f, g }, Some(antisymmetric))
        }
        _ => (kernels.face_flux(flux, &system.primitive(l), &system.primitive(r), &n), None),
    }
}

/// Of what does a mortar's ghost of some `data` take the mean, in place of the state u?
#[inline(always)]
pub fn averaged<S: System, L: Lanes>(system: &S, u: S::State<L>, data: Data) -> S::State<L> {
    if const { S::DESCRIPTION.has_shores } { shores::without_bottom(system, u, data) } else { u }
}
