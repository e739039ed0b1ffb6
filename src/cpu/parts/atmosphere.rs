//! Balanced gravity: see `src/scheme/atmosphere.rs`. The twin of `shaders/parts/atmosphere.wgsl`.

use crate::cpu::kernels::{Held, Joint, Kernels, Line, filled, kept_pairs};
use crate::cpu::storage::{AxisSwap, Bundle, Geometry, Metric, Place, Storage};
use crate::math::{Components, Lanes, Real, Vec3, Vector, mean};
use crate::scheme::{Atmosphere, Problem};
use crate::systems::{Flux, System};

/// The atmosphere's density and pressure, `ρ_e` and `p_e`.
type Equilibrium<L> = [Real<L>; 2];

/// The symmetric factors of the two terms.
#[derive(Clone, Copy)]
struct Factors<L> {
    pressure: Vec3<L>,
    split: Vec3<L>,
}

impl<L: Lanes> Factors<L> {
    #[inline(always)]
    fn first(pressure: Vec3<L>) -> Self {
        Self { pressure, split: Vec3::splat(0.0) }
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self { pressure: self.pressure - other.pressure, split: self.split - other.split }
    }
}

/// The atmosphere along each of a bundle's lines.
pub struct Atmospheres<S: System, L: Lanes> {
    are_present: bool,
    /// Per node the atmosphere, `ρ / ρ_e`, and the node with its density and pressure over the atmosphere's.
    equilibrium: Vec<Equilibrium<L>>,
    density_ratio: Vec<Real<L>>,
    pub relative: Vec<S::Node<L>>,
    /// Per face, the jumps in mass and energy that Rusanov's flux does not damp.
    equilibrium_jump: Vec<[Real<L>; 2]>,
    /// Per face, its symmetric factors in the substep, and with bounds what the antidiffusion adds to those.
    factors: Vec<Factors<L>>,
    antidiffusive: Vec<Factors<L>>,
    /// The second term's pairs that the next faces still need.
    pairs: Vec<Vec3<L>>,
}

pub fn is_present<S: System>(data: &Storage) -> bool {
    (const { S::DESCRIPTION.is_ideal_gas }) && data.method.additions.atmosphere
}

/// Primitive variables with the density and the pressure multiplied by these.
#[inline(always)]
fn scaled<L: Lanes, U: Components<L>>(mut w: U, [rho, p]: Equilibrium<L>) -> U {
    (w[0], w[4]) = (w[0] * rho, w[4] * p);
    w
}

#[inline(always)]
fn equilibrium_at<L: Lanes>(data: &Storage, place: impl Place) -> Equilibrium<L> {
    let stored: Vector<L, 2> = data.coefficients.view().load(place, AxisSwap::NONE);
    [stored[Atmosphere::DENSITY], stored[Atmosphere::PRESSURE]]
}

#[inline(always)]
fn equilibrium_on_face<L: Lanes>(nodes: &[Equilibrium<L>], j: usize) -> Equilibrium<L> {
    [mean(nodes[j - 1][0], nodes[j][0]), mean(nodes[j - 1][1], nodes[j][1])]
}

/// The gas at rest with this density and pressure.
#[inline(always)]
fn at_rest<S: System, L: Lanes>(system: &S, [rho, p]: Equilibrium<L>) -> S::Node<L> {
    let mut w = <S::State<L>>::splat(0.0);
    (w[0], w[4]) = (rho, p);
    system.primitive_node(w)
}

/// Divides the indicator's quantity by the atmosphere's.
#[inline(always)]
pub fn watch_deviation<S: System, L: Lanes>(kernels: &Kernels<S, L>, bundle: &Bundle<impl Place>, q: &mut [Real<L>]) {
    for (j, q) in q.iter_mut().enumerate() {
        *q = *q / kernels.system.indicator(&at_rest(kernels.system, equilibrium_at::<L>(kernels.data, bundle.node(j))));
    }
}

/// The primitive variables that are as far from the atmosphere in the slot `to` as `w` is in the slot `from`.
pub fn carried<U: Components<f64>>(data: &Storage, w: U, from: usize, to: usize) -> U {
    let ratio = |k: usize| Real(data.coefficients.get(to, k) / data.coefficients.get(from, k));
    scaled(w, [Atmosphere::DENSITY, Atmosphere::PRESSURE].map(ratio))
}

/// The same as [`carried`] between two places.
#[inline(always)]
pub fn carried_to<L: Lanes, U: Components<L>>(data: &Storage, w: U, from: impl Place, to: impl Place) -> U {
    let (from, to) = (equilibrium_at::<L>(data, from), equilibrium_at::<L>(data, to));
    scaled(w, [to[0] / from[0], to[1] / from[1]])
}

/// The first term's share around a round body, where the metric vectors have this `divergence`.
#[inline(always)]
pub fn around<S: System, L: Lanes>(
    system: &S,
    data: &Storage,
    place: impl Place,
    node: &S::Node<L>,
    divergence: Vec3<L>,
) -> S::State<L> {
    let (w, [rho, p]) = (system.primitive(node), equilibrium_at::<L>(data, place));
    pushed::<S, L>(w, divergence * (-w[0] / rho * p))
}

/// The states of a mortar's pair, each as far from the pair's mean atmosphere as it is from its own.
#[inline(always)]
pub fn facing<S: System, L: Lanes>(system: &S, [l, r]: [&Joint<S, L>; 2]) -> [Held<S, L>; 2] {
    let middle = mean(l.background, r.background);
    [moved(system, l, middle), moved(system, r, middle)]
}

#[inline(always)]
fn moved<S: System, L: Lanes>(system: &S, joint: &Joint<S, L>, to: Vector<L, 2>) -> Held<S, L> {
    let ratios = [to[0] / joint.background[0], to[1] / joint.background[1]];
    let node = system.primitive_node(scaled(system.primitive(&joint.own.node), ratios));
    Held { u: system.conserved(&node), node }
}

/// The first term of such a pair along `c`, less what each node's own pressure puts on its face.
#[inline(always)]
pub fn seen_of_pair<S: System, L: Lanes>(system: &S, [l, r]: [&Joint<S, L>; 2], c: Vec3<L>) -> [S::State<L>; 2] {
    let rise = c * (0.5 * (r.background[1] - l.background[1]));
    let (w_l, w_r) = (system.primitive(&l.own.node), system.primitive(&r.own.node));
    [pushed::<S, L>(w_l, rise * (-w_l[0] / l.background[0])), pushed::<S, L>(w_r, rise * (w_r[0] / r.background[0]))]
}

/// A `force` and its work on a gas with the primitive variables `w`.
#[inline(always)]
fn pushed<S: System, L: Lanes>(w: S::State<L>, force: Vec3<L>) -> S::State<L> {
    let mut term = <S::State<L>>::splat(-0.0);
    (term[1], term[2], term[3], term[4]) = (force[0], force[1], force[2], w.vec3(1).dot(force));
    term
}

/// The SBP scheme's symmetric factor on a node's upper face, which has this `normal`.
#[inline(always)]
fn pressure_sum<L: Lanes, M: Metric<L>>(data: &Storage, place: impl Place, direction: usize, normal: M) -> Vec3<L> {
    let (coefficients, dimension) = (data.coefficients.view(), data.layout.dimension);
    if M::UNIFORM || matches!(data.geometry, Geometry::Cartesian(_)) {
        return normal.times(coefficients.get(place, Atmosphere::SUMS + direction));
    }
    let mut sum = Vec3::splat(0.0);
    for c in 0..3 {
        if c < dimension {
            sum[c] = coefficients.get(place, Atmosphere::SUMS + direction * dimension + c);
        }
    }
    sum
}

impl<S: System, L: Lanes> Atmospheres<S, L> {
    pub fn new(problem: &Problem, line: &Line<S, L>) -> Self {
        let (n, zero, vector) = (line.nodes.len(), line.alpha[0], line.ja[0]);
        let factors = Factors { pressure: vector, split: vector };
        Self {
            are_present: problem.method.additions.atmosphere,
            equilibrium: filled([zero; 2], n),
            density_ratio: filled(zero, n),
            relative: filled(line.nodes[0], n),
            equilibrium_jump: filled([zero; 2], n),
            factors: filled(factors, n + 1),
            antidiffusive: filled(factors, n),
            pairs: filled(vector, kept_pairs(&problem.grid.sbp)),
        }
    }

    #[inline(always)]
    pub fn are_present(&self) -> bool {
        (const { S::DESCRIPTION.is_ideal_gas }) && self.are_present
    }

    /// Finds the symmetric factors, and what the finite-volume schemes need to see the deviation from the atmosphere.
    #[inline(always)]
    pub fn prepare<M: Metric<L>>(&mut self, kernels: &Kernels<S, L>, bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        kernel!({
            let (system, method, bundle) = (&kernels.system.clone(), &kernels.data.method, *bundle);
            let (nodes, n, mut margin) = (&line.nodes[..], line.nodes.len(), Real::new(0.0));
            let (equilibrium, density_ratio) = (&mut self.equilibrium[..n], &mut self.density_ratio[..n]);
            for j in 0..n {
                let (w, [rho, p]) = (system.primitive(&nodes[j]), equilibrium_at(kernels.data, bundle.node(j)));
                (equilibrium[j], density_ratio[j]) = ([rho, p], w[0] / rho);
                margin = margin.min(rho.mul_add(-Atmosphere::THIN, w[0]).min(p.mul_add(-Atmosphere::THIN, w[4])));
            }
            self.find_factors::<M>(kernels, system, bundle, line);
            if method.surface_flux != Flux::Rusanov || method.reconstruction.is_some() || margin.lt(0.0).any() {
                self.find_deviation(system, nodes);
            }
        })
    }

    #[inline(always)]
    fn find_factors<M: Metric<L>>(
        &mut self,
        kernels: &Kernels<S, L>,
        system: &S,
        bundle: Bundle<impl Place>,
        line: &Line<S, L>,
    ) {
        let (method, n) = (&kernels.data.method, line.nodes.len());
        let (normals, alpha, ja) = (&line.normals[..=n], &line.alpha[..n], &line.ja[..]);
        let (equilibrium, density_ratio) = (&self.equilibrium[..n], &self.density_ratio[..n]);
        let (factors, antidiffusive, jumps) =
            (&mut self.factors[..=n], &mut self.antidiffusive[..n], &mut self.equilibrium_jump[..n]);
        // With bounds, the indicator's α comes in here only if it blends in a scheme of second order.
        let is_bounded = kernels.bounds.is_some();
        let blends = !is_bounded || method.reconstruction.is_some();
        factors[0] = Factors::first(M::from_line(normals, 0).times(equilibrium[0][1]));
        factors[n] = Factors::first(M::from_line(normals, n).times(equilibrium[n - 1][1]));
        for j in 1..n {
            let normal = M::from_line(normals, j);
            let low = Factors::first(normal.times(equilibrium_on_face(equilibrium, j)[1]));
            let mut high = Factors::first(pressure_sum(kernels.data, bundle.node(j - 1), bundle.direction, normal));
            if method.splits_gravity() {
                let (l, subcell) = (j - 1, &kernels.subcells[j - 1]);
                for &(m, place) in &subcell.pairs {
                    let m = m as usize;
                    let jumps = 0.25 * (equilibrium[m][1] - equilibrium[l][1]) * (density_ratio[m] - density_ratio[l]);
                    self.pairs[place as usize] = M::from_line(ja, l).mean(M::from_line(ja, m)).times(jumps);
                }
                for &(place, s) in &subcell.straddling {
                    high.split = self.pairs[place as usize].mul_add(Real::broadcast(s), high.split);
                }
            }
            if blends {
                high = Factors {
                    pressure: (low.pressure - high.pressure).mul_add(alpha[j], high.pressure),
                    split: high.split * (1.0 - alpha[j]),
                };
            }
            if is_bounded {
                (factors[j], antidiffusive[j]) = (low, high.minus(low));
            } else {
                factors[j] = high;
            }
            let jump = system.conserved(&at_rest(system, equilibrium[j]))
                - system.conserved(&at_rest(system, equilibrium[j - 1]));
            jumps[j] = [jump[0], jump[4]];
        }
    }

    /// Sets the relative nodes, and lets the undamped jump fade where the gas is [thin](Atmosphere::THIN).
    #[inline(always)]
    fn find_deviation(&mut self, system: &S, nodes: &[S::Node<L>]) {
        let (n, mut before) = (nodes.len(), Real::new(1.0));
        let (equilibrium, jumps) = (&self.equilibrium[..n], &mut self.equilibrium_jump[..n]);
        for j in 0..n {
            let relative = scaled(system.primitive(&nodes[j]), [1.0 / equilibrium[j][0], 1.0 / equilibrium[j][1]]);
            self.relative[j] = system.primitive_node(relative);
            let own = (relative[0].min(relative[4]) * (1.0 / Atmosphere::THIN)).min(1.0);
            jumps[j] = [jumps[j][0] * own.min(before), jumps[j][1] * own.min(before)];
            before = own;
        }
    }

    /// The primitive variables on face j that have this deviation.
    #[inline(always)]
    pub fn on_face(&self, j: usize, relative: S::State<L>) -> S::State<L> {
        scaled(relative, equilibrium_on_face(&self.equilibrium, j))
    }

    /// The state above face j, less the atmosphere's own jump.
    #[inline(always)]
    pub fn damped(&self, j: usize, mut u: S::State<L>) -> S::State<L> {
        (u[0], u[4]) = (u[0] - self.equilibrium_jump[j][0], u[4] - self.equilibrium_jump[j][1]);
        u
    }

    /// The `third` difference around face j, less the atmosphere's own.
    #[inline(always)]
    pub fn damped_third(&self, j: usize, mut third: S::State<L>) -> S::State<L> {
        let jumps = &self.equilibrium_jump[j - 1..=j + 1];
        for (k, component) in [0, 4].into_iter().enumerate() {
            third[component] -= jumps[1][k].mul_add(-2.0, jumps[0][k] + jumps[2][k]);
        }
        third
    }

    /// The local factors of node `j` times symmetric ones.
    #[inline(always)]
    fn local(&self, system: &S, line: &Line<S, L>, j: usize, factors: Factors<L>) -> S::State<L> {
        let force = factors.pressure.mul_add(self.density_ratio[j], factors.split) * -1.0;
        pushed::<S, L>(system.primitive(&line.nodes[j]), force)
    }

    #[inline(always)]
    pub fn antidiffusion(
        &self,
        system: &S,
        line: &Line<S, L>,
        j: usize,
        [below, above]: [S::State<L>; 2],
    ) -> [S::State<L>; 2] {
        let factors = self.antidiffusive[j];
        [below + self.local(system, line, j - 1, factors), above + self.local(system, line, j, factors)]
    }

    #[inline(always)]
    pub fn net_flux(&self, system: &S, line: &Line<S, L>, j: usize, net: S::State<L>) -> S::State<L> {
        net + self.local(system, line, j, self.factors[j].minus(self.factors[j + 1]))
    }
}
