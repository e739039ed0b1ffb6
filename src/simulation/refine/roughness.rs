//! How rough the solution is in each corner of an element. The twin of `shaders/regrid/marks.wgsl`.
//!
//! *Roughness* is a quantity's third difference along a line, over its size there. A jump by a share s of that size gives about s, and a
//! wave of relative amplitude a gives `a (kh)³`.

use rayon::ThreadPool;
use rayon::prelude::*;

use super::Refiner;
use super::family::part;
use crate::expr::Program;
use crate::scheme::Problem;
use crate::scheme::regrid::{
    Differences, Heights, Mark, Measure, OF_THE_FLOW, Quantity, Stencil, least_size, shallowest,
};
use crate::simulation::terms::table_note;
use crate::systems::Water;
use crate::{Case, Result, text};

/// A quantity that is followed beside the system's, at this rank's nodes.
pub(super) struct Followed {
    pub values: Vec<f64>,
    pub least_size: f64,
}

impl Followed {
    /// One whose size is its own value if it keeps clear of zero, and else its largest. Collective.
    pub fn by_its_value(problem: &Problem, values: Vec<f64>) -> Self {
        Self { least_size: least_size(ends(problem, &values)), values }
    }

    /// One whose size is its largest. Collective.
    pub fn by_its_largest(problem: &Problem, values: Vec<f64>) -> Self {
        let [below, above] = ends(problem, &values);
        Self { values, least_size: below.max(above) }
    }
}

/// What all elements of one look have in common.
struct Look<'a> {
    refiner: &'a Refiner,
    problem: &'a Problem,
    /// Those between neighbours, and those of every other node.
    differences: Vec<Differences>,
    coarser: Option<Differences>,
    variables: Vec<(usize, Measure)>,
    /// The least size of the indicators' quantity.
    least_size: f64,
    followed: &'a [Followed],
    /// How far the level of water varies, if it is followed.
    span: Option<f64>,
}

/// A program's outputs at this rank's nodes. One that is no number is refused by its `path`. Collective.
fn evaluate(
    case: &Case,
    (problem, state): (&Problem, &[f64]),
    (program, time): (&Program, f64),
    path: impl Fn(usize) -> String,
    pool: &ThreadPool,
) -> Result<Vec<f64>> {
    let (values, count) = (pool.install(|| problem.evaluate_on(program, state, time)), program.outputs());
    let fault = values.iter().position(|value| !value.is_finite()).map(|i| {
        let (value, place, note) = (values[i], problem.locate(i / count), table_note(program, i % count));
        case.error(&path(i % count), format!("this is {value} at {place}, t = {}{note}", text::brief(time)))
    });
    problem.world.agree(fault.map_or(Ok(values), Err))
}

impl Refiner {
    /// The host's [`Regridder::marks`](crate::scheme::regrid::Regridder::marks). Collective.
    pub(super) fn look(
        &self,
        case: &Case,
        problem: &Problem,
        state: &[f64],
        times: [f64; 2],
        pool: &ThreadPool,
    ) -> Result<Vec<Mark>> {
        let values =
            evaluate(case, (problem, state), (&self.follow, times[0]), |k| format!("refine.follow.{k}"), pool)?;
        let count = self.follow.outputs();
        let followed = Vec::from_iter((0..count).map(|k| Followed::by_its_value(problem, part(&values, count, k, 1))));
        let mut marks = self.roughness(problem, Some(state), &followed, pool);
        self.ask_for_levels(case, (problem, Some(state)), times, &mut marks, pool).map(|()| marks)
    }

    /// Gives the marks the case's `level` at both `times` and midway: with a state if it reads one, and without if not. Collective.
    pub(super) fn ask_for_levels(
        &self,
        case: &Case,
        (problem, state): (&Problem, Option<&[f64]>),
        times: [f64; 2],
        marks: &mut [Mark],
        pool: &ThreadPool,
    ) -> Result<()> {
        let Some(level) = self.level.as_ref().filter(|own| own.uses_state() == state.is_some()) else { return Ok(()) };
        for time in
            [times[0], times[0].midpoint(times[1]), times[1]].into_iter().take(if level.uses_time() { 3 } else { 1 })
        {
            let values =
                evaluate(case, (problem, state.unwrap_or(&[])), (level, time), |_| "refine.level".into(), pool)?;
            for (mark, values) in marks.iter_mut().zip(values.chunks(problem.grid.element_nodes())) {
                mark.level = values.iter().copied().fold(mark.level, f64::max);
            }
        }
        Ok(())
    }

    /// The marks of this rank's elements by some quantities, and by a `state` if there is one; but for their `level`. Collective.
    pub(super) fn roughness(
        &self,
        problem: &Problem,
        state: Option<&[f64]>,
        followed: &[Followed],
        pool: &ThreadPool,
    ) -> Vec<Mark> {
        let (grid, own) = (&problem.grid, state.filter(|_| self.follows_system));
        // That of a user's system may pass through zero.
        let least_size = own.filter(|_| !problem.system.is_built_in()).map_or(0.0, |state| {
            let watched = |u: &[f64]| problem.system.watch(&mut u.to_vec(), 0).quantity;
            Followed::by_its_value(problem, state.chunks(problem.width()).map(watched).collect()).least_size
        });
        let (coarser, others): (Vec<_>, Vec<_>) = Stencil::all(&grid.sbp).into_iter().partition(Stencil::is_coarser);
        let look = Look {
            refiner: self,
            problem,
            differences: others.iter().map(|stencil| Differences::new(grid, stencil)).collect(),
            coarser: coarser.first().map(|stencil| Differences::new(grid, stencil)),
            variables: Measure::all(problem),
            least_size,
            followed,
            span: own.filter(|_| problem.names().has_shores).map(|state| span_of_levels(problem, state)),
        };
        let numbers = grid.element_nodes() * problem.width();
        let mark = |place: usize| look.mark(place, state.map_or(&[], |state| &state[place * numbers..][..numbers]));
        pool.install(|| (0..problem.elements().len()).into_par_iter().map(mark).collect())
    }
}

impl Look<'_> {
    /// That of one of this rank's elements. Its `state` may be empty.
    fn mark(&self, place: usize, state: &[f64]) -> Mark {
        let (mut mark, width) = (Mark::default(), self.problem.width());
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
            let columns = nodes.map(|node| &state[node * width..]);
            of_water(columns, factors, shallowest(self.problem), self.span.unwrap_or(0.0))
        };
        let largest = |differences: &Differences| differences.largest(&quantities, self.span.map(|_| &of_level as _));
        for roughness in self.differences.iter().map(largest) {
            mark.roughen(&Mark { roughness, ..Mark::default() });
        }
        let coarser = self.coarser.as_ref().map(|own| || largest(own).into_iter().fold(0.0, f64::max));
        mark.judge_parent(self.refiner.threshold, coarser);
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
