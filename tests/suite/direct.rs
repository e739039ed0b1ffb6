//! The paper's schemes on a periodic box, node by node as its equations read, for tests to hold the solver against.
//! It shares only the systems' point-wise functions with the solver.

use std::array;

use glam::DVec3;
use subflux::case::{Bound, FiniteVolume, Mesh, Slope};
use subflux::math::{Components, Real, Vec3, Vector};
use subflux::system::{CleaningSpeed, System};
use subflux::{Case, Fields};

use crate::tables::Table;

pub type State<S> = <S as System>::State<f64>;

/// A node's subcell face: the direction, and 0 or 1 for the side.
type Face = (usize, usize);

pub struct Direct<S: System> {
    system: S,
    case: Case,
    table: Table,
    elements: Vec<usize>,
    /// `Ja` by direction and node.
    ja: Vec<Vec<DVec3>>,
    jacobian: Vec<f64>,
}

pub fn normal(n: DVec3) -> Vec3<f64> {
    Vector(n.to_array().map(Real::new))
}

impl<S: System> Direct<S> {
    /// The case's scheme on the nodes of `fields`.
    pub fn new(system: S, case: Case, fields: &Fields) -> Self {
        let Mesh::Box { elements, .. } = case.mesh.clone() else { panic!("not a box") };
        let table = Table::new(case.scheme.operator);
        let mut direct = Self { system, case, table, elements, ja: Vec::new(), jacobian: Vec::new() };
        let x: Vec<DVec3> = fields.positions().into_iter().map(DVec3::from).collect();
        let dimension = direct.elements.len();
        let tangents: [Vec<DVec3>; 3] =
            array::from_fn(|d| if d < dimension { direct.derivative(d, &x) } else { vec![DVec3::AXES[d]; x.len()] });
        let cross = |a: &[DVec3], b: &[DVec3]| a.iter().zip(b).map(|(a, b)| a.cross(*b)).collect::<Vec<_>>();
        let metric = |d: usize| {
            let (j, k) = ((d + 1) % 3, (d + 2) % 3);
            if dimension < 3 {
                return cross(&tangents[j], &tangents[k]);
            }
            // Kopriva's (2006) invariant curl form.
            let [plus, minus] = [(j, k), (k, j)].map(|(j, k)| direct.derivative(j, &cross(&x, &tangents[k])));
            plus.iter().zip(minus).map(|(plus, minus)| (plus - minus) / 2.0).collect()
        };
        direct.ja = (0..dimension).map(metric).collect();
        direct.jacobian = (0..x.len()).map(|i| tangents[0][i].dot(tangents[1][i].cross(tangents[2][i]))).collect();
        direct
    }

    /// The conserved variables of `fields`.
    pub fn state(&self, fields: &Fields) -> Vec<State<S>> {
        let primitive =
            |i: usize| Components::from_fn(|k| Real::new(fields.get(S::DESCRIPTION.primitive[k]).unwrap()[i]));
        (0..self.jacobian.len()).map(|i| self.system.conserved(&self.system.primitive_node(primitive(i)))).collect()
    }

    fn last(&self) -> usize {
        self.table.nodes.len() - 1
    }

    pub fn element_nodes(&self) -> usize {
        self.table.nodes.len().pow(self.elements.len() as u32)
    }

    /// The place of node `i` on its line in direction `d`, and the node at each place.
    fn line(&self, i: usize, d: usize) -> (usize, impl Fn(usize) -> usize + use<S>) {
        let stride = self.table.nodes.len().pow(d as u32);
        let j = i / stride % self.table.nodes.len();
        (j, move |m| i - j * stride + m * stride)
    }

    fn derivative(&self, d: usize, values: &[DVec3]) -> Vec<DVec3> {
        let at = |i: usize| {
            let (j, node) = self.line(i, d);
            let sum: DVec3 = (0..=self.last()).map(|m| self.table.q[j][m] * (values[node(m)] - values[i])).sum();
            sum / self.table.weights[j]
        };
        (0..values.len()).map(at).collect()
    }

    fn faces(&self) -> impl Iterator<Item = Face> + use<S> {
        (0..2 * self.elements.len()).map(|face| (face / 2, face % 2))
    }

    fn is_inner(&self, i: usize, (d, side): Face) -> bool {
        self.line(i, d).0 != side * self.last()
    }

    /// The next node across a face; across an element's face, the coincident one.
    fn neighbour(&self, i: usize, (d, side): Face) -> usize {
        let (j, node) = self.line(i, d);
        if self.is_inner(i, (d, side)) {
            return node(j + 2 * side - 1);
        }
        let (count, stride) = (self.elements[d], self.element_nodes() * self.elements[..d].iter().product::<usize>());
        let element = i / stride % count;
        node(self.last() - j) - element * stride + (element + count + 2 * side - 1) % count * stride
    }

    /// `J w` along direction `d`.
    fn mass(&self, i: usize, d: usize) -> f64 {
        self.jacobian[i] * self.table.weights[self.line(i, d).0]
    }

    fn flux(&self, name: &str, left: State<S>, right: State<S>, n: DVec3) -> State<S> {
        let (system, n) = (&self.system, normal(n));
        let (l, r) = (system.node(left), system.node(right));
        let c_h = Real::new(if let Some(CleaningSpeed::Fixed(c_h)) = system.cleaning_speed() { c_h } else { 0.0 });
        let central = || (system.flux(&l, n, c_h) + system.flux(&r, n, c_h)) * 0.5;
        let find = |names: &[&str]| names.iter().position(|known| *known == name);
        match (name, find(S::DESCRIPTION.volume_fluxes)) {
            ("Central", _) => central(),
            ("Rusanov", _) => {
                let (a, b) = (system.speeds(&l, n), system.speeds(&r, n));
                let lambda = a.0.max(b.0) + a.1.max(b.1);
                central() - (system.dissipated::<f64>(right) - system.dissipated::<f64>(left)) * (lambda / 2.0)
            }
            (_, Some(k)) => system.volume_flux(k, &l, &r, n, c_h),
            (_, None) => system.riemann_solver(find(S::DESCRIPTION.riemann_solvers).unwrap(), &l, &r, n, c_h),
        }
    }

    /// The flux between two states, plus the local factor of node `own` times their symmetric factor.
    fn two_point(&self, name: &str, u: &[State<S>], own: usize, [l, r]: [State<S>; 2], d: usize, n: DVec3) -> State<S> {
        let node = |u: State<S>| self.system.node::<f64>(u);
        let symmetric = self.system.symmetric(&node(l), &node(r), normal(n));
        self.flux(name, l, r, n) + self.system.local(&node(u[own]), normal(self.ja[d][own]), symmetric)
    }

    /// `Σₘ Sₗₘ (f* + Φ*)` along the line of node `i`, with that node's local factor.
    fn row(&self, u: &[State<S>], i: usize, d: usize, l: usize) -> State<S> {
        let name = self.case.scheme.volume_flux.as_deref().unwrap_or(S::DESCRIPTION.volume_fluxes[0]);
        let ((_, node), q, ja) = (self.line(i, d), &self.table.q, &self.ja[d]);
        let term = |m: usize| {
            self.two_point(name, u, i, [u[node(l)], u[node(m)]], d, (ja[node(l)] + ja[node(m)]) / 2.0)
                * (q[l][m] - q[m][l])
        };
        Self::sum((0..=self.last()).filter(|&m| q[l][m] != q[m][l]).map(term))
    }

    fn sum(terms: impl Iterator<Item = State<S>>) -> State<S> {
        terms.fold(Components::splat(0.0), |sum, term| sum + term)
    }

    /// What the FV flux through a face adds to `du/dt`. On an element's face it is the surface term.
    fn inflow(&self, u: &[State<S>], i: usize, face: Face) -> State<S> {
        self.inflow_of_order(false, u, i, face)
    }

    /// The same, or that of the case's second-order scheme.
    fn inflow_of_order(&self, second_order: bool, u: &[State<S>], i: usize, (d, side): Face) -> State<S> {
        let ((j, node), ja, other) = (self.line(i, d), &self.ja[d], self.neighbour(i, (d, side)));
        let q_ja = |l: usize| (0..=self.last()).map(|m| self.table.q[l][m] * ja[node(m)]).sum::<DVec3>();
        let n = ja[node(0)] + (0..j + side).map(q_ja).sum::<DVec3>();
        let (pair, sign) = [([other, i], 1.0), ([i, other], -1.0)][side];
        let shock = self.shock_share(u, pair, d);
        let (name, sides) = match &self.case.limiter.finite_volume {
            FiniteVolume::SecondOrder { slope, flux } if second_order => {
                let at_an_end = pair.iter().any(|&i| [0, self.last()].contains(&self.line(i, d).0));
                let kept = if at_an_end { 1.0 - shock } else { 1.0 };
                let face = -1.0 + self.table.weights[..j + side].iter().sum::<f64>();
                let reconstructed = |i: usize| {
                    let distance = kept * (face - self.table.nodes[self.line(i, d).0]);
                    let w = self.primitive(u[i]) + self.slope(*slope, u, i, d) * distance;
                    self.system.conserved(&self.system.primitive_node(w))
                };
                (flux.as_ref().unwrap_or(&self.case.scheme.surface_flux), pair.map(reconstructed))
            }
            _ => (&self.case.scheme.surface_flux, pair.map(|i| u[i])),
        };
        if S::DESCRIPTION.name == "ShallowWater" && name == "Rusanov" {
            return self.hydrostatic(u[i], sides, 1 - side, n) * (sign / self.mass(i, d));
        }
        let robust = if S::DESCRIPTION.riemann_solvers.contains(&name.as_str()) { shock } else { 0.0 };
        let gamma = |name: &str| self.two_point(name, u, i, sides, d, n);
        (gamma(name) * (1.0 - robust) + gamma("Rusanov") * robust) * (sign / self.mass(i, d))
    }

    /// Γ of shallow water for the node `own`, whose side of the face is `sides[near]`, as Audusse et al. write it.
    fn hydrostatic(&self, own: State<S>, sides: [State<S>; 2], near: usize, n: DVec3) -> State<S> {
        let (g, top) = (self.system.parameters()[0].1, sides[0][3].max(sides[1][3]));
        let cut: [State<S>; 2] = sides.map(|u| {
            let share = (u[0] + u[3] - top) / u[0];
            Components::from_fn(|k| if k == 3 { Real::new(0.0) } else { u[k] * share })
        });
        let ([h, b], [h_side, b_side]) = ([own[0], own[3]], [sides[near][0], sides[near][3]]);
        let cut_depth = cut[near][0].get();
        let pressure =
            g / 2.0 * ((h_side * h_side + (h + h_side) * (b_side - b) - b * b).get() - cut_depth * cut_depth);
        self.flux("Rusanov", cut[0], cut[1], n) + <State<S>>::from_fn(|k| Real::new([0.0, n.x, n.y, 0.0][k] * pressure))
    }

    /// How far a strong shock runs along the face between two nodes, from 0 to 1.
    fn shock_share(&self, u: &[State<S>], pair: [usize; 2], d: usize) -> f64 {
        if !S::DESCRIPTION.has_total_pressure {
            return 0.0;
        }
        let jump = |nodes: [usize; 2]| {
            let [a, b] = nodes.map(|i| self.system.total_pressure(&self.system.node::<f64>(u[i])).get());
            (a - b).abs() / (a + b)
        };
        let beside = |i: usize, e: usize| {
            [0, 1].map(|side| if self.is_inner(i, (e, side)) { self.neighbour(i, (e, side)) } else { i })
        };
        let along = (0..self.elements.len()).filter(|&e| e != d).flat_map(|e| pair.map(|i| jump(beside(i, e))));
        ((along.fold(0.0, f64::max) - jump(pair) - 0.05) / 0.15).clamp(0.0, 1.0)
    }

    fn primitive(&self, u: State<S>) -> State<S> {
        self.system.primitive(&self.system.node::<f64>(u))
    }

    /// The limited slopes of the primitive variables at node `i`, per unit of the reference coordinate.
    fn slope(&self, limiter: Slope, u: &[State<S>], i: usize, d: usize) -> State<S> {
        let ((j, node), x) = (self.line(i, d), &self.table.nodes);
        let minmod = |a: f64, b: f64| if a * b <= 0.0 { 0.0 } else { a.signum() * a.abs().min(b.abs()) };
        let component = |k: usize| {
            let rise = |m: usize| (self.primitive(u[node(m + 1)]) - self.primitive(u[node(m)]))[k].get();
            let secant = |m: usize| rise(m) / (x[m + 1] - x[m]);
            let inner = |m: usize| {
                let (a, b, lower) = (secant(m - 1), secant(m), -1.0 + self.table.weights[..m].iter().sum::<f64>());
                let steepest = minmod(rise(m - 1) / (x[m] - lower), rise(m) / (lower + self.table.weights[m] - x[m]));
                match limiter {
                    Slope::Minmod => minmod(a, b),
                    Slope::VanLeer => minmod(steepest, if a * b > 0.0 { 2.0 * a * b / (a + b) } else { 0.0 }),
                    _ => minmod(steepest, (a + b) / 2.0),
                }
            };
            Real::new(match j {
                _ if self.last() < 2 => 0.0,
                0 => minmod(secant(0), inner(1)),
                _ if j == self.last() => minmod(secant(j - 1), inner(j - 1)),
                _ => inner(j),
            })
        };
        Components::from_fn(component)
    }

    /// `du/dt` of the plain FV scheme.
    pub fn finite_volume(&self, u: &[State<S>], i: usize) -> State<S> {
        Self::sum(self.faces().map(|face| self.inflow(u, i, face)))
    }

    /// `du/dt` of the SBP scheme as volume and surface terms, with no staggered flux.
    pub fn unstaggered(&self, u: &[State<S>], i: usize) -> State<S> {
        let volume = (0..self.elements.len()).map(|d| self.row(u, i, d, self.line(i, d).0) * (1.0 / self.mass(i, d)));
        let surface = self.faces().filter(|&face| !self.is_inner(i, face)).map(|face| self.inflow(u, i, face));
        Self::sum(surface) - Self::sum(volume)
    }

    /// Per inner face of a node, the neighbour and what the staggered flux in place of the FV one adds to a substep.
    /// The second-order scheme takes the share of the staggered flux that the `indicated` α gives it.
    fn antidiffusion(&self, u: &[State<S>], i: usize, dt: f64, indicated: &[f64]) -> Vec<(usize, State<S>)> {
        let gain = |(d, side): Face| {
            let staggered = Self::sum((0..self.line(i, d).0 + side).map(|l| self.row(u, i, d, l)));
            let (other, mut rate) = (self.neighbour(i, (d, side)), staggered * ([1.0, -1.0][side] / self.mass(i, d)));
            let alpha = indicated[i].max(indicated[other]);
            if alpha > 0.0 {
                rate = rate * (1.0 - alpha) + self.inflow_of_order(true, u, i, (d, side)) * alpha;
            }
            (other, (rate - self.inflow(u, i, (d, side))) * dt)
        };
        self.faces().filter(|&face| self.is_inner(i, face)).map(gain).collect()
    }

    /// Löhner's indicator with ε = 0.2.
    pub fn loehner(&self, u: &[State<S>], i: usize) -> f64 {
        let along = |d: usize| {
            let ((j, node), x) = (self.line(i, d), &self.table.nodes);
            if j == 0 || j == self.last() {
                return 0.0;
            }
            let [a, b, c] =
                [j - 1, j, j + 1].map(|m| self.system.indicator(&self.system.node::<f64>(u[node(m)])).get());
            let (minus, plus) = (x[j] - x[j - 1], x[j + 1] - x[j]);
            let sizes = if S::DESCRIPTION.name == "ShallowWater" {
                [j - 1, j, j + 1].map(|m| u[node(m)][0].get())
            } else {
                [a, b, c].map(f64::abs)
            };
            let filter = 0.2 * (minus * sizes[2] + (minus + plus) * sizes[1] + plus * sizes[0]);
            (minus * c - (minus + plus) * b + plus * a).abs() / (minus * (c - b).abs() + plus * (b - a).abs() + filter)
        };
        (0..self.elements.len()).map(along).fold(0.0, f64::max).min(1.0)
    }

    /// The case's bounds on a node: quantities with their least values. The FV substep `low` sets them.
    fn floors(&self, low: &[State<S>], i: usize, bound: Bound) -> Vec<Floor<'_, S>> {
        let (system, names) = (&self.system, S::DESCRIPTION);
        let stencil: Vec<usize> = self.faces().map(|face| self.neighbour(i, face)).chain([i]).collect();
        let mut floors = Vec::new();
        let mut add = |linear: bool, share: f64, nodes: &[usize], quantity| {
            let quantity: Quantity<'_, S> = quantity;
            let least = share * nodes.iter().map(|&m| quantity(low[m])).fold(f64::INFINITY, f64::min);
            floors.push(Floor { quantity, least, linear });
        };
        match bound {
            Bound::LocalDensity => {
                for (k, sign) in (0..names.bounded.len()).flat_map(|k| [(k, 1.0), (k, -1.0)]) {
                    add(true, 1.0, &stencil, Box::new(move |u| sign * system.bounded::<f64>(k, u).get()));
                }
            }
            Bound::Positivity(share) => {
                for k in 0..names.densities.len() {
                    add(true, share, &[i], Box::new(move |u| system.density::<f64>(k, u).get()));
                }
                for k in 0..names.pressures.len() {
                    add(false, share, &[i], Box::new(move |u| system.pressure::<f64>(k, &system.node(u)).get()));
                }
            }
            _ => add(false, 1.0, &stencil, Box::new(|u| system.specific_entropy::<f64>(&system.node(u)).get())),
        }
        floors
    }

    /// The largest share β, up to the given one, of a node's antidiffusion that keeps a quantity above its floor.
    fn limit(&self, floor: &Floor<'_, S>, low: State<S>, gains: &[(usize, State<S>)], beta: f64) -> f64 {
        let Floor { quantity, least, linear } = floor;
        if *linear {
            let loss: f64 = gains.iter().map(|&(_, gain)| (quantity(low) - quantity(low + gain)).max(0.0)).sum();
            let room = quantity(low) - least;
            return if loss > room + ROUNDING * quantity(low).abs() { beta.min(room / loss) } else { beta };
        }
        let (system, names) = (&self.system, S::DESCRIPTION);
        let admits = |u: State<S>| {
            (0..names.densities.len()).all(|k| system.density::<f64>(k, u).get() > 0.0)
                && (0..names.pressures.len()).all(|k| system.pressure::<f64>(k, &system.node(u)).get() > 0.0)
                && quantity(u) >= least * (1.0 - ROUNDING)
        };
        let feasible =
            |beta: f64| gains.iter().all(|&(_, gain)| admits(low + gain * (2 * self.elements.len()) as f64 * beta));
        let bisect = |(yes, no): (f64, f64), _| match feasible(yes.midpoint(no)) {
            true => (yes.midpoint(no), no),
            false => (yes, yes.midpoint(no)),
        };
        if feasible(beta) { beta } else { (0..45).fold((0.0, beta), bisect).0 }
    }

    /// A blended forward-Euler substep. The case's bounds raise `alpha`, and the substep must meet them.
    pub fn blended(&self, u: &[State<S>], dt: f64, alpha: &mut [f64]) -> Vec<State<S>> {
        let low: Vec<_> = (0..u.len()).map(|i| u[i] + self.finite_volume(u, i) * dt).collect();
        let mut indicated = vec![0.0; u.len()];
        if self.case.limiter.finite_volume != FiniteVolume::FirstOrder {
            indicated.swap_with_slice(alpha);
        }
        let gains: Vec<_> = (0..u.len()).map(|i| self.antidiffusion(u, i, dt, &indicated)).collect();
        let mut enforced = Vec::new();
        for i in 0..u.len() {
            let mut density_acts = false;
            for &bound in &self.case.limiter.bounds {
                if bound == Bound::LocalEntropy && !density_acts {
                    continue;
                }
                for floor in self.floors(&low, i, bound) {
                    density_acts |= bound == Bound::LocalDensity && self.limit(&floor, low[i], &gains[i], 1.0) < 1.0;
                    alpha[i] = 1.0 - self.limit(&floor, low[i], &gains[i], 1.0 - alpha[i]);
                    enforced.push((i, floor));
                }
            }
        }
        if self.case.limiter.blending == subflux::case::Blending::Element {
            for element in alpha.chunks_mut(self.element_nodes()) {
                element.fill(element.iter().copied().fold(0.0, f64::max));
            }
        }
        let correction = |i: usize| Self::sum(gains[i].iter().map(|&(m, gain)| gain * (1.0 - alpha[i].max(alpha[m]))));
        let new: Vec<_> = (0..u.len()).map(|i| low[i] + correction(i)).collect();
        for (i, Floor { quantity, least, .. }) in enforced {
            assert!(quantity(new[i]) >= least - 2.0 * ROUNDING * least.abs(), "a bound fails at node {i}");
        }
        alpha.iter_mut().zip(indicated).for_each(|(alpha, indicated)| *alpha = alpha.max(indicated));
        new
    }

    /// One step of Shu & Osher's scheme, from its forward-Euler substep.
    pub fn ssprk3(u: &[State<S>], mut substep: impl FnMut(&[State<S>]) -> Vec<State<S>>) -> Vec<State<S>> {
        [1.0, 0.25, 2.0 / 3.0].into_iter().fold(u.to_vec(), |stage, weight| {
            substep(&stage).into_iter().zip(u).map(|(new, &old)| new * weight + old * (1.0 - weight)).collect()
        })
    }
}

/// A violation of this relative size is none.
const ROUNDING: f64 = 100.0 * f64::EPSILON;

type Quantity<'a, S> = Box<dyn Fn(State<S>) -> f64 + 'a>;

struct Floor<'a, S: System> {
    quantity: Quantity<'a, S>,
    least: f64,
    /// Whether Zalesak's limiter applies; if not, a line search does.
    linear: bool,
}
