//! How rough the solution is in each corner of an element.
//!
//! *Roughness* is a quantity's third difference along a line, over its size there. A jump by a share s of that size gives about s, and a
//! wave of relative amplitude a gives `a (kh)³`.

use rayon::ThreadPool;
use rayon::prelude::*;

use super::Refiner;
use super::differences::{Differences, Quantity};
use super::water::{Heights, shallowest};
use crate::scheme::Problem;
use crate::systems::Water;

/// Elements are merged where their parent would be below this share of the threshold.
pub(super) const SMOOTH: f64 = 0.5;
/// A quantity that comes this close to zero, beside its largest size, is measured against that size.
const NEAR_ZERO: f64 = 1e-12;
/// A velocity is measured against the speed of the waves, and this share of the flow's.
const OF_THE_FLOW: f64 = 0.1;

/// What the refinement needs to know of one element.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Mark {
    /// By corner.
    pub roughness: [f64; 8],
    /// The most that its parent would have in its place.
    pub of_parent: f64,
    /// The level that the case asks for.
    pub level: f64,
    /// Along each axis, the fastest wave's speed.
    pub speeds: [f64; 3],
    pub water: Heights,
}

/// A quantity that is followed beside the system's, at this rank's nodes.
pub(super) struct Followed {
    pub values: Vec<f64>,
    pub least_size: f64,
}

impl Followed {
    /// One whose size is its own value if it keeps clear of zero, and else its largest. Collective.
    pub fn by_its_value(problem: &Problem, values: Vec<f64>) -> Self {
        let [below, above] = ends(problem, &values);
        Self {
            values,
            least_size: if below.min(above) < -NEAR_ZERO * below.max(above) { 0.0 } else { below.max(above) },
        }
    }

    /// One whose size is its largest. Collective.
    pub fn by_its_largest(problem: &Problem, values: Vec<f64>) -> Self {
        let [below, above] = ends(problem, &values);
        Self { values, least_size: below.max(above) }
    }
}

/// Which of the system's variables are followed beside the indicators' quantity, and how each is measured.
#[derive(Clone, Copy)]
enum Measure {
    Velocity,
    Field,
    Pressure,
}

/// What all elements of one look have in common.
struct Look<'a> {
    refiner: &'a Refiner,
    problem: &'a Problem,
    /// Those of an element; and on a line of seven nodes or more, those of every other node, as its parent would have them.
    differences: Differences,
    coarser: Option<Differences>,
    /// The one third difference of four nodes is blind to a bump in their middle. Second ones see it.
    even: Option<Differences>,
    variables: Vec<(usize, Measure)>,
    /// The least size of the indicators' quantity.
    least_size: f64,
    followed: &'a [Followed],
    /// How far the level of water varies, if it is followed.
    span: Option<f64>,
}

impl Refiner {
    /// The marks of this rank's elements, but for their `level`. Collective.
    pub(super) fn roughness(
        &self,
        problem: &Problem,
        state: &[f64],
        followed: &[Followed],
        pool: &ThreadPool,
    ) -> Vec<Mark> {
        let (grid, names) = (&problem.grid, problem.names());
        let vectors = |first: usize, measure: Measure| (first..first + 3).map(move |k| (k, measure));
        let field = names.divergence.filter(|_| names.is_ideal_gas).map(|(_, first)| vectors(first, Measure::Field));
        // The indicators' quantity of two phases has no pressure in it.
        let pressures = names.fluids.iter().filter(|_| !names.is_ideal_gas).map(|mass| (mass + 4, Measure::Pressure));
        let velocities = names.fluids.iter().flat_map(|mass| vectors(mass + 1, Measure::Velocity));
        // That of a user's system may pass through zero.
        let mut least_size = 0.0;
        if self.follows_system && !problem.system.is_built_in() {
            let watched = |u: &[f64]| problem.system.watch(&mut u.to_vec(), 0).quantity;
            least_size =
                Followed::by_its_value(problem, state.chunks(problem.width()).map(watched).collect()).least_size;
        }
        let look = Look {
            refiner: self,
            problem,
            differences: Differences::new(grid, 1, 3),
            even: (grid.sbp.len() == 4).then(|| Differences::new(grid, 1, 2)),
            coarser: (grid.sbp.len() >= 7).then(|| Differences::new(grid, 2, 3)),
            variables: velocities.chain(field.into_iter().flatten()).chain(pressures).collect(),
            least_size,
            followed,
            span: (self.follows_system && names.has_shores).then(|| span_of_levels(problem, state)),
        };
        let nodes = grid.element_nodes();
        let mark = |(place, state)| look.mark(place, state);
        pool.install(|| state.par_chunks(nodes * problem.width()).enumerate().map(mark).collect())
    }
}

impl Look<'_> {
    fn mark(&self, place: usize, state: &[f64]) -> Mark {
        let (mut mark, width, threshold) = (Mark::default(), self.problem.width(), self.refiner.threshold);
        let mut quantities = self.of_the_system(self.problem.elements()[place], state, &mut mark.speeds);
        quantities.retain(|own| own.values.iter().any(|&value| value != own.values[0]));
        quantities.extend(self.followed.iter().map(|own| {
            let (nodes, least) = (self.problem.grid.element_nodes(), own.least_size);
            let values = own.values[place * nodes..][..nodes].to_vec();
            Quantity { inverse_sizes: values.iter().map(|value| inverse(value.abs().max(least))).collect(), values }
        }));
        if self.problem.names().has_shores {
            mark.water = Heights::of(self.problem, state.chunks(width));
        }
        let of_level = |factors: [f64; 4], nodes: [usize; 4]| {
            of_water(
                nodes.map(|node| &state[node * width..]),
                factors,
                shallowest(self.problem),
                self.span.unwrap_or(0.0),
            )
        };
        let largest = |differences: &Differences| {
            let found = differences.largest(&quantities, self.span.map(|_| &of_level as _));
            // A lower difference falls more slowly with the spacing.
            if differences.order < 3 { found.map(|own| own.powf(3.0 / differences.order as f64)) } else { found }
        };
        mark.roughness = largest(&self.differences);
        if let Some(even) = self.even.as_ref().map(largest) {
            mark.roughness = std::array::from_fn(|corner| mark.roughness[corner].max(even[corner]));
        }
        let most = |roughness: [f64; 8]| roughness.into_iter().fold(0.0, f64::max);
        // A smooth wave is eight times as rough on the parent's nodes, but noise is not.
        let own = most(mark.roughness);
        mark.of_parent = match &self.coarser {
            Some(coarser) if own < threshold && 8.0 * own > SMOOTH * threshold => most(largest(coarser)).max(own),
            _ => 8.0 * own,
        };
        mark
    }

    /// The system's own quantities in an element, if they are followed; and its fastest `speeds`.
    fn of_the_system(&self, element: usize, state: &[f64], speeds: &mut [f64; 3]) -> Vec<Quantity> {
        let Self { refiner, problem, variables, .. } = self;
        let (is_followed, nodes) = (refiner.follows_system && self.span.is_none(), problem.grid.element_nodes());
        let blank = |_| Quantity { values: vec![0.0; nodes], inverse_sizes: vec![0.0; nodes] };
        let mut quantities = Vec::from_iter((0..=variables.len()).filter(|_| is_followed).map(blank));
        let positions = refiner.atmosphere.as_ref().filter(|_| is_followed).map(|_| problem.grid.coordinates(element));

        let (mut w, dimension) = (vec![0.0; problem.variables()], problem.grid.dimension());
        for (node, u) in state.chunks(problem.width()).enumerate() {
            w.iter_mut().zip(u).for_each(|(w, u)| *w = *u);
            let watched = problem.system.watch(&mut w, dimension);
            speeds.iter_mut().zip(watched.speeds).for_each(|(most, [flow, wave])| *most = most.max(flow + wave));
            let [own, others @ ..] = &mut quantities[..] else { continue };
            let slowness =
                inverse(watched.speeds.iter().map(|[flow, wave]| wave + OF_THE_FLOW * flow).fold(0.0, f64::max));
            let weakness = if variables.len() > 3 { slowness / w[0].sqrt() } else { 0.0 };
            for (quantity, &(k, measure)) in others.iter_mut().zip(variables) {
                quantity.values[node] = w[k];
                quantity.inverse_sizes[node] = match measure {
                    Measure::Velocity => slowness,
                    Measure::Field => weakness,
                    Measure::Pressure => inverse(w[k].abs()),
                };
            }
            own.values[node] = watched.quantity;
            if let Some(positions) = &positions {
                refiner.at_rest(problem, positions[node], &mut w);
                own.values[node] /= problem.system.watch(&mut w, 0).quantity;
            }
            own.inverse_sizes[node] = inverse(own.values[node].abs().max(self.least_size));
        }
        quantities
    }
}

fn inverse(size: f64) -> f64 {
    size.max(f64::MIN_POSITIVE).recip()
}

/// Minus the least of all ranks' values, and the greatest. Collective.
fn ends(problem: &Problem, values: &[f64]) -> [f64; 2] {
    let mut ends =
        values.iter().fold([f64::NEG_INFINITY; 2], |[below, above], value| [below.max(-value), above.max(*value)]);
    problem.world.max(&mut ends);
    ends
}

/// How far the level of water varies over the whole mesh. Collective.
fn span_of_levels(problem: &Problem, state: &[f64]) -> f64 {
    let wet = state.chunks(problem.width()).filter(|u| u[0] > shallowest(problem));
    ends(problem, &Vec::from_iter(wet.map(|u| u[0] + u[Water::BOTTOM]))).iter().sum()
}

/// The roughness of the level over some `columns`. Land above it does not count. Its size is the depth, or the `span` of all levels if that
/// is less, so that a tsunami shows on an ocean.
fn of_water(columns: [&[f64]; 4], factors: [f64; 4], shallowest: f64, span: f64) -> f64 {
    let level = |u: &[f64]| u[0] + u[Water::BOTTOM];
    let wet = columns.iter().filter(|u| u[0] > shallowest);
    let [top, depth] = wet.fold([f64::NEG_INFINITY, 0.0], |[top, depth], u| [level(u).max(top), u[0].max(depth)]);
    if depth == 0.0 {
        return 0.0;
    }
    let sum: f64 = columns.iter().zip(factors).map(|(u, factor)| factor * (level(u).min(top) - top)).sum();
    sum.abs() / depth.min(span).max(shallowest)
}
