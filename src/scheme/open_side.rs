//! How an open side continues the gradient that it starts with.
//!
//! The outer state comes from nodes further in, so it lags behind the end node by a gradient's worth, and would pull at a steady
//! state for ever. An *offset* makes up for that: the end node's initial primitive variables, less those that the side would
//! then have taken. A gradient that is not steady must not be kept up for ever either, so each offset fades as its variable drifts.
//!
//! Where forces balance on the side, the gradient is steady, and keeping it is not enough. An atmosphere that has gained a little mass
//! needs a steeper one, so it sinks and draws in more. There the side *holds* its density and pressure instead: their offsets do not
//! fade, but lean against the drift, by no more than a few times their own size.
//!
//! The pressure's offset is that of the total pressure P, so no other offset pushes. Its drift is that of the sound wave which enters,
//! `P − ρc v·n`. So sound leaves freely, and the offset cannot drive a flow that the pressure does not show.

use glam::DVec3;
use rayon::prelude::*;

use super::{Atmosphere, Condition, Problem, Reach, diffused};
use crate::expr::{Point, Program};
use crate::grid::{BoundaryNode, Partition, inward_weights};
use crate::systems::{Arguments, Flux, Function};

/// What the back ends keep of each boundary node: a few states' worth of numbers, in the solver's units.
pub(crate) struct OpenSide;

impl OpenSide {
    /// The end node's initial primitive variables; their offsets; the most by which those may lean, or zero if they fade; and with diffusion the
    /// initial derivatives of the diffused variables along the line, times the end node's weight.
    pub const START: usize = 0;
    pub const OFFSET: usize = 1;
    pub const MOST: usize = 2;
    pub const DERIVATIVE: usize = 3;
    pub const PARTS: usize = 4;
    /// Water has no diffusion, and there the last is the way from the nodes further in to the end node, followed by its
    /// [`Reach`].
    pub const WAY: usize = Self::DERIVATIVE;

    /// Forces balance if no more than this share of the larger is left, and an offset may then lean by this many times its size.
    const BALANCE: f64 = 0.25;
    const LEANING: f64 = 6.0;

    /// An offset is gone once its variable has drifted this many offsets in the direction in which it pushes. The other way
    /// it holds the variable back, so it stays whole for longer, and is gone at twice that.
    pub const WITH: f64 = 4.0;
    pub const AGAINST: f64 = 8.0;

    /// Rusanov's flux would damp a shear or a current sheet on its way out, and the heat would drive a flow back. So where the
    /// tangential velocity and field jump by more energy than this share of the total pressure, the outer state keeps only the waves
    /// that enter. It is then the mean of the Riemann problem's solution, from the face to as far in as the fastest wave can reach.
    pub const SHEET: f64 = 1e-12;

    /// Whether the open sides look for a [sheet](Self::SHEET).
    pub fn lets_sheets_out(problem: &Problem) -> bool {
        problem.names().is_ideal_gas
            && problem.method.surface_flux == Flux::Rusanov
            && problem.conditions.iter().any(Condition::is_open)
    }

    /// What has become of an offset after its variable has drifted.
    pub fn faded(offset: f64, most: f64, drift: f64) -> f64 {
        if most > 0.0 {
            return offset - (drift / Self::WITH).clamp(-most, most);
        }
        let (size, along) = (offset.abs(), drift * offset.signum());
        (size - along / Self::WITH).min(2.0 * size + along / Self::AGAINST).clamp(0.0, size).copysign(offset)
    }

    /// The numbers of a boundary node; none if no side is open.
    pub fn numbers(problem: &Problem) -> usize {
        if problem.conditions.iter().any(Condition::is_open) { Self::PARTS * problem.variables() } else { 0 }
    }

    /// Those of all boundary nodes of a partition.
    pub fn all(problem: &Problem, partition: &Partition) -> Vec<f64> {
        let (grid, count, initial) = (&problem.grid, Self::numbers(problem), &problem.initial.without_noise());
        let mut all = vec![0.0; count * partition.boundary.len()];
        let faces = all
            .par_chunks_mut((count * grid.face_nodes()).max(1))
            .zip(partition.boundary.par_chunks(grid.face_nodes()));
        faces.for_each(|(numbers, nodes)| {
            let element = partition.elements[nodes[0].inner as usize / grid.element_nodes()];
            let place = problem.elements().partition_point(|&other| other < element);
            let start =
                Start { problem, initial, positions: grid.coordinates(element), first: place * grid.element_nodes() };
            for (numbers, node) in numbers.chunks_mut(count).zip(nodes) {
                if problem.conditions[node.group].is_open() {
                    numbers.copy_from_slice(&start.numbers(node));
                }
            }
        });
        all
    }
}

/// The case's initial state in one element. It comes from the expressions, which a resumed run has too.
struct Start<'a> {
    problem: &'a Problem,
    initial: &'a Program,
    positions: Vec<[f64; 3]>,
    /// The number of its first node on this rank.
    first: usize,
}

impl Start<'_> {
    fn numbers(&self, node: &BoundaryNode) -> Vec<f64> {
        let (grid, variables) = (&self.problem.grid, self.problem.variables());
        let local = |node: u32| node as usize % grid.element_nodes();
        let (end, next) = (local(node.inner), local(node.inward[0]));
        let mut stencil: Vec<(usize, f64)> =
            node.inward.map(local).into_iter().zip(inward_weights(grid.dimension())).collect();
        if stencil.iter().all(|&(other, _)| other == next) {
            stencil = vec![(next, 1.0)];
        }
        let mut numbers = self.at(self.position(end));
        let [own, inward] = [numbers.clone(), self.taken(end, &stencil)].map(|w| self.with_total_pressure(w));
        let is_smooth = self.smoothness(end, &own, &stencil);
        let kept = |k: usize, value: f64| if is_smooth[k] && value.is_finite() { value } else { 0.0 };
        // The way to the conserved variables and back leaves rounding in those that do not vary.
        let offset = |k: usize| Some(own[k] - inward[k]).filter(|offset| offset.abs() > 1e-13 * own[k].abs());
        numbers.extend((0..variables).map(|k| offset(k).map_or(0.0, |offset| kept(k, offset))));
        let mut sizes = Vec::from_iter(numbers[variables..].iter().map(|offset| offset.abs()));
        // The total pressure is held as firmly as its parts lean on each other.
        if let Some(field) = self.field() {
            sizes[4] += DVec3::from_slice(&sizes[field..]).dot(DVec3::from_slice(&own[field..]).abs());
        }
        numbers.resize(OpenSide::PARTS * variables, 0.0);
        if sizes.iter().any(|&size| size > 0.0) && self.is_balanced(node, end) {
            for k in self.problem.names().fluids.iter().flat_map(|&mass| [mass, mass + 4]) {
                numbers[OpenSide::MOST * variables + k] = OpenSide::LEANING * sizes[k];
            }
        }
        if self.problem.names().has_shores {
            let way: DVec3 =
                stencil.iter().map(|&(other, weight)| weight * (self.position(end) - self.position(other))).sum();
            (way / self.problem.units.length()).write_to_slice(&mut numbers[OpenSide::WAY * variables..]);
            if self.problem.conditions[node.group].is_unspecified() {
                let Reach { slope, hold } = Reach::new(self.problem, node, &self.positions, |x| self.at(x));
                numbers[OpenSide::WAY * variables + 2..][..2].copy_from_slice(&[slope, hold]);
                // Nothing keeps up the slope of a sea that neither moves nor is pushed: it is a wave's tail.
                if hold >= 0.0 && own[1..3] == [0.0; 2] && self.sources(end)[1..3] == [0.0; 2] {
                    numbers[OpenSide::OFFSET * variables..][..variables].fill(0.0);
                }
            }
        }
        // A mirror image has no derivative on the mirror.
        if self.problem.method.additions.diffusion
            && self.problem.conditions[node.group].edge(self.problem, node).mirrored == 0
        {
            let derivative = self.derivative(end, next);
            for k in diffused(self.problem.names()).filter(|&k| k != 4 || is_smooth[0]) {
                numbers[OpenSide::DERIVATIVE * variables + k] = kept(k, derivative[k]);
            }
        }
        numbers
    }

    fn position(&self, node: usize) -> DVec3 {
        self.positions[node].into()
    }

    /// The primitive variables, as a kernel has them.
    fn at(&self, x: DVec3) -> Vec<f64> {
        let (problem, mut state) = (self.problem, vec![0.0; self.problem.width()]);
        problem.evaluate(self.initial, x.into(), problem.first_time, &mut state);
        problem.units.to_solver(&mut state);
        state.truncate(problem.variables());
        let system = &problem.units.system;
        system.to_primitive(&mut state);
        state.iter().enumerate().map(|(k, value)| value / system.unit(k)).collect()
    }

    /// Where a plasma has its field.
    fn field(&self) -> Option<usize> {
        let names = self.problem.names();
        names.divergence.filter(|_| names.is_ideal_gas).map(|(_, first)| first)
    }

    fn with_total_pressure(&self, mut primitive: Vec<f64>) -> Vec<f64> {
        if let Some(field) = self.field() {
            primitive[4] += 0.5 * DVec3::from_slice(&primitive[field..]).length_squared();
        }
        primitive
    }

    /// What the side takes without an offset: the mean of the primitive variables, each as far from the atmosphere at the `end`
    /// as it is from its own.
    fn taken(&self, end: usize, stencil: &[(usize, f64)]) -> Vec<f64> {
        let problem = self.problem;
        let background =
            |node: usize, k: usize| problem.physics.coefficients[(self.first + node) * problem.physics.per_node + k];
        let mut mean = vec![0.0; problem.variables()];
        for &(other, weight) in stencil {
            let mut values = self.at(self.position(other));
            if problem.method.additions.atmosphere {
                values[0] *= background(end, Atmosphere::DENSITY) / background(other, Atmosphere::DENSITY);
                values[4] *= background(end, Atmosphere::PRESSURE) / background(other, Atmosphere::PRESSURE);
            }
            mean.iter_mut().zip(values).for_each(|(mean, value)| *mean += weight * value);
        }
        mean
    }

    /// A node's primitive and conserved variables, with its scalars, in the case's units.
    fn whole(&self, node: usize) -> (Vec<f64>, Vec<f64>) {
        let mut primitive = vec![0.0; self.problem.width()];
        self.initial.evaluate(self.positions[node], self.problem.first_time, &mut primitive);
        let mut state = primitive.clone();
        self.problem.to_state(&mut state);
        (primitive, state)
    }

    /// The source of each of them.
    fn sources(&self, node: usize) -> Vec<f64> {
        let (problem, (primitive, conserved)) = (self.problem, &self.whole(node));
        let (program, position, time) = (&problem.physics.whole_sources, self.positions[node], problem.first_time);
        let (mut values, mut sources) = (vec![0.0; program.outputs()], vec![0.0; problem.width()]);
        program.evaluate_at(&Point { position, time, primitive, conserved, ..Point::default() }, &mut values);
        for (&target, value) in problem.physics.sources.iter().flat_map(|formula| &formula.targets).zip(values) {
            sources[target] = value;
        }
        sources
    }

    /// Whether the fluids' momentum along the normal is steady, though a pressure gradient or a force acts on it.
    fn is_balanced(&self, node: &BoundaryNode, end: usize) -> bool {
        let (problem, grid, normal) = (self.problem, &self.problem.grid, DVec3::from(node.normal));
        let (fluids, variables) = (problem.names().fluids, problem.variables());
        let outwards = |u: &[f64]| fluids.iter().map(|mass| DVec3::from_slice(&u[mass + 1..]).dot(normal)).sum::<f64>();
        let (mut divergence, mut gradients, mut rounding) = (0.0, vec![0.0; fluids.len()], 0.0);
        for (d, &gradient) in node.gradients[..grid.dimension()].iter().enumerate() {
            let (stride, sbp) = (grid.stride(d), &grid.sbp);
            let j = end / stride % sbp.len();
            for m in sbp.row(j) {
                let ((primitive, state), entry) =
                    (self.whole(end - j * stride + m * stride), sbp.q(j, m) / sbp.weights[j]);
                let arguments =
                    Arguments { states: [(); 2].map(|()| state[..variables].to_vec()), normal: gradient, c_h: 0.0 };
                divergence += entry * outwards(&problem.system.evaluate(Function { name: "flux", k: 0 }, &arguments));
                for (sum, mass) in gradients.iter_mut().zip(fluids) {
                    let term = entry * primitive[mass + 4] * normal.dot(gradient.into());
                    *sum += term;
                    rounding += 1e-12 * term.abs();
                }
            }
        }

        let force = outwards(&self.sources(end));
        let larger = gradients.into_iter().map(f64::abs).fold(force.abs(), f64::max);
        (force - divergence).abs() + rounding < OpenSide::BALANCE * larger
    }

    /// Whether each variable runs nearly straight from the `end` to the other nodes, as it does not across a front or in noise.
    fn smoothness(&self, end: usize, own: &[f64], stencil: &[(usize, f64)]) -> Vec<bool> {
        let at = |x: DVec3| self.with_total_pressure(self.at(x));
        let mut largest = own.iter().map(|value| [1e-13 * value.abs(), 0.0_f64]).collect::<Vec<_>>();
        for &(other, _) in stencil {
            let far = at(self.position(other));
            // Among fewer points, noise would now and then lie straight by chance.
            for share in (1..=12).map(|k| f64::from(k) / 13.0) {
                let between = at(self.position(end).lerp(self.position(other), share));
                for (k, [change, bend]) in largest.iter_mut().enumerate() {
                    *change = change.max((far[k] - own[k]).abs());
                    *bend = bend.max((between[k] - own[k] - share * (far[k] - own[k])).abs());
                }
            }
        }
        largest.into_iter().map(|[change, bend]| bend < 0.2 * change).collect()
    }

    /// `w ∂/∂ξ` of v, T and B along the line from `next` to `end`, by a one-sided difference of second order.
    fn derivative(&self, end: usize, next: usize) -> Vec<f64> {
        const STEP: f64 = 1e-3;
        let (sbp, stride) = (&self.problem.grid.sbp, end.abs_diff(next));
        let (j, inwards) = if end > next { (sbp.len() - 1, -STEP) } else { (0, STEP) };
        let tangent: DVec3 =
            sbp.row(j).map(|m| sbp.q(j, m) * (self.position(end - j * stride + m * stride) - self.position(end))).sum();
        let points = [0.0, 1.0, 2.0].map(|steps| self.position(end) + steps * inwards * tangent);
        let [own, near, far, inner] = [points[0], points[1], points[2], self.position(next)].map(|x| {
            let mut values = self.at(x);
            values[4] /= values[0];
            values
        });
        let derivative = |k: usize| {
            // The nodes must bear it out.
            let most = 2.0 * (inner[k] - own[k]).abs() * sbp.weights[0] / (sbp.nodes[1] - sbp.nodes[0]);
            ((2.0 * (near[k] - own[k]) - 0.5 * (far[k] - own[k])) / inwards).max(-most).min(most)
        };
        (0..own.len()).map(derivative).collect()
    }
}
