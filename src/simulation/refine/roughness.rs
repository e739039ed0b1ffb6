//! How rough the solution is in each corner of an element.
//!
//! *Roughness* is a quantity's third difference along a line, over its size there. A jump by a share s of that size gives about s, and a
//! wave of relative amplitude a gives `a (kh)³`.

use rayon::ThreadPool;
use rayon::prelude::*;

use super::Refiner;
use super::water::shallowest;
use crate::scheme::Problem;
use crate::systems::Water;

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
    /// The level that the case asks for.
    pub level: f64,
    /// Along each axis, the fastest wave's speed.
    pub speeds: [f64; 3],
}

/// The values and the sizes of one quantity at an element's nodes.
struct Quantity {
    values: Vec<f64>,
    sizes: Vec<f64>,
}

/// The differences along an element's lines.
struct Differences {
    /// Per first node, the factors of the next few; and the halves of the line that those reach into.
    stencils: Vec<(Vec<f64>, [bool; 2])>,
    /// Per node, the halves that it lies in.
    halves: Vec<[bool; 2]>,
    dimension: usize,
}

impl Differences {
    fn new(problem: &Problem) -> Self {
        let x = &problem.grid.sbp.nodes;
        let stencil = |nodes: &[f64]| {
            let inverse = |own: &f64| nodes.iter().filter(|x| *x != own).map(|x| (own - x).recip()).product::<f64>();
            let scale = (1 << (nodes.len() - 1)) as f64 / nodes.iter().map(|own| inverse(own).abs()).sum::<f64>();
            (nodes.iter().map(|own| scale * inverse(own)).collect(), [nodes[0] < 0.0, nodes[nodes.len() - 1] > 0.0])
        };
        Self {
            stencils: x.windows(x.len().min(4)).map(stencil).collect(),
            halves: x.iter().map(|&x| [x <= 0.0, x >= 0.0]).collect(),
            dimension: problem.grid.dimension(),
        }
    }

    /// Raises the `roughness` of each corner to what `measure` finds for a stencil's factors, its first node and its stride.
    fn raise(&self, roughness: &mut [f64; 8], measure: impl Fn(&[f64], usize, usize) -> f64) {
        let n = self.halves.len();
        for direction in 0..self.dimension {
            let stride = n.pow(direction as u32);
            for line in 0..n.pow(self.dimension as u32 - 1) {
                let (first, mut found) = (line % stride + line / stride * stride * n, [0.0_f64; 2]);
                for (j, (factors, halves)) in self.stencils.iter().enumerate() {
                    let own = measure(factors, first + j * stride, stride);
                    found = [0, 1].map(|half| if halves[half] { found[half].max(own) } else { found[half] });
                }
                let (mut across, mut indices) = ([[true, false]; 3], [line % n, line / n].into_iter());
                for d in (0..self.dimension).filter(|&d| d != direction) {
                    across[d] = self.halves[indices.next().unwrap_or(0)];
                }
                for (corner, roughness) in roughness.iter_mut().enumerate().take(1 << self.dimension) {
                    if (0..self.dimension).all(|d| d == direction || across[d][corner >> d & 1]) {
                        *roughness = roughness.max(found[corner >> direction & 1]);
                    }
                }
            }
        }
    }

    /// The same for the largest of some quantities'.
    fn raise_to(&self, roughness: &mut [f64; 8], quantities: &[Quantity]) {
        self.raise(roughness, |factors, first, stride| {
            let of = |Quantity { values, sizes }: &Quantity| {
                let (mut sum, mut size) = (0.0, f64::MIN_POSITIVE);
                for (k, factor) in factors.iter().enumerate() {
                    (sum, size) = (sum + factor * values[first + k * stride], size.max(sizes[first + k * stride]));
                }
                sum.abs() / size
            };
            quantities.iter().map(of).fold(0.0, f64::max)
        });
    }
}

impl Refiner {
    /// The marks of this rank's elements, but for their `level`. `followed` has the values of the case's own quantities. Collective.
    pub(super) fn roughness(&self, problem: &Problem, state: &[f64], followed: &[f64], pool: &ThreadPool) -> Vec<Mark> {
        let (nodes, count, differences) =
            (problem.grid.element_nodes(), self.follow.outputs(), Differences::new(problem));
        let offsets = offsets_of(problem, followed, count);
        // The quantity of a user's system may pass through zero.
        let mut least = 0.0;
        if self.follows_system && !problem.system.is_built_in() {
            let watched = |u: &[f64]| problem.system.watch(&mut u.to_vec(), 0).quantity;
            least = offsets_of(problem, &Vec::from_iter(state.chunks(problem.width()).map(watched)), 1)[0];
        }
        let span = (self.follows_system && problem.names().has_shores).then(|| span_of_levels(problem, state));
        let mark = |(place, state): (usize, &[f64])| {
            let (mut mark, followed) = (Mark::default(), &followed[place * nodes * count..][..nodes * count]);
            let mut quantities = self.watch(problem, problem.elements()[place], state, &mut mark.speeds);
            for size in quantities.iter_mut().take(usize::from(least > 0.0)).flat_map(|own| &mut own.sizes) {
                *size = least;
            }
            quantities.extend(offsets.iter().enumerate().map(|(k, offset)| {
                let values: Vec<f64> = followed[k..].iter().step_by(count).copied().collect();
                Quantity { sizes: values.iter().map(|value| value.abs().max(*offset)).collect(), values }
            }));
            differences.raise_to(&mut mark.roughness, &quantities);
            if let Some(span) = span {
                differences.raise(&mut mark.roughness, |factors, first, stride| {
                    let columns = (0..factors.len()).map(|k| &state[(first + k * stride) * problem.width()..]);
                    of_water(columns, factors, shallowest(problem), span)
                });
            }
            // A line of two or three nodes has only a lower difference, which falls more slowly with the spacing.
            let order = differences.stencils[0].0.len() - 1;
            if order < 3 {
                mark.roughness = mark.roughness.map(|own| own.powf(3.0 / order as f64));
            }
            mark
        };
        pool.install(|| state.par_chunks(nodes * problem.width()).enumerate().map(mark).collect())
    }

    /// The system's own quantities in an element, if they are followed; and its fastest `speeds`.
    fn watch(&self, problem: &Problem, element: usize, state: &[f64], speeds: &mut [f64; 3]) -> Vec<Quantity> {
        let (names, dimension, nodes) = (problem.names(), problem.grid.dimension(), problem.grid.element_nodes());
        let is_followed = self.follows_system && !names.has_shores;
        let field = names.divergence.map(|(_, first)| first).filter(|_| names.is_ideal_gas);
        let vectors = problem.velocities().into_iter().filter(|_| !names.fluids.is_empty()).chain(field);
        // The indicators' quantity of two phases has no pressure in it.
        let pressures = names.fluids.iter().map(|mass| mass + 4).filter(|_| !names.is_ideal_gas);
        let components: Vec<usize> = vectors.flat_map(|first| first..first + 3).chain(pressures).collect();
        let blank = || Quantity { values: vec![0.0; nodes], sizes: vec![0.0; nodes] };
        let mut quantities = Vec::from_iter((0..=components.len()).filter(|_| is_followed).map(|_| blank()));
        let positions = self.atmosphere.as_ref().filter(|_| is_followed).map(|_| problem.grid.coordinates(element));

        let mut w = vec![0.0; problem.variables()];
        for (node, u) in state.chunks(problem.width()).enumerate() {
            w.copy_from_slice(&u[..problem.variables()]);
            let watched = problem.system.watch(&mut w, dimension);
            speeds.iter_mut().zip(watched.speeds).for_each(|(most, [flow, wave])| *most = most.max(flow + wave));
            let [own, others @ ..] = &mut quantities[..] else { continue };
            let speed = watched.speeds.iter().map(|[flow, wave]| wave + OF_THE_FLOW * flow).fold(0.0, f64::max);
            for (quantity, &k) in others.iter_mut().zip(&components) {
                (quantity.values[node], quantity.sizes[node]) = match field {
                    Some(first) if k >= first => (w[k], speed * w[0].sqrt()),
                    _ if problem.is_in_vector(k) => (w[k], speed),
                    _ => (w[k], w[k].abs()),
                };
            }
            own.values[node] = watched.quantity;
            if let Some(positions) = &positions {
                self.at_rest(problem, positions[node], &mut w);
                own.values[node] /= problem.system.watch(&mut w, 0).quantity;
            }
            own.sizes[node] = own.values[node].abs();
        }
        quantities
    }
}

/// The least size of each of `count` interleaved quantities. One that keeps clear of zero has none. Collective.
fn offsets_of(problem: &Problem, values: &[f64], count: usize) -> Vec<f64> {
    let mut ends = vec![[f64::NEG_INFINITY; 2]; count];
    values
        .iter()
        .zip((0..count).cycle())
        .for_each(|(value, k)| ends[k] = [ends[k][0].max(-value), ends[k][1].max(*value)]);
    if count > 0 {
        problem.world.max(ends.as_flattened_mut());
    }
    let offset = |[below, above]: [f64; 2]| {
        if below.min(above) < -NEAR_ZERO * below.max(above) { 0.0 } else { below.max(above) }
    };
    ends.into_iter().map(offset).collect()
}

/// How far the level of water varies over the whole mesh. Collective.
fn span_of_levels(problem: &Problem, state: &[f64]) -> f64 {
    let (shallowest, mut ends) = (shallowest(problem), [f64::NEG_INFINITY; 2]);
    for level in state.chunks(problem.width()).filter(|u| u[0] > shallowest).map(|u| u[0] + u[Water::BOTTOM]) {
        ends = [ends[0].max(-level), ends[1].max(level)];
    }
    problem.world.max(&mut ends);
    ends[0] + ends[1]
}

/// The roughness of the level over some `columns`. Land above it does not count. Its size is the depth, or the `span` of all levels if that
/// is less, so that a tsunami shows on an ocean.
fn of_water<'a>(columns: impl Iterator<Item = &'a [f64]> + Clone, factors: &[f64], shallowest: f64, span: f64) -> f64 {
    let level = |u: &[f64]| u[0] + u[Water::BOTTOM];
    let wet = columns.clone().filter(|u| u[0] > shallowest);
    let [top, depth] = wet.fold([f64::NEG_INFINITY, 0.0], |[top, depth], u| [level(u).max(top), u[0].max(depth)]);
    if depth == 0.0 {
        return 0.0;
    }
    let sum: f64 = columns.zip(factors).map(|(u, factor)| factor * (level(u).min(top) - top)).sum();
    sum.abs() / depth.min(span).max(shallowest)
}
