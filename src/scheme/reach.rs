//! Whether a river or a sea lies behind an open side, from the initial state of shallow water.
//!
//! Any steady current may pass a side that only continues what is inside. The least error then makes one grow or fade without end, and
//! an uneven bed gives such errors. So a river gets a slope to leave by, and a sea is held to its start.

use glam::DVec3;

use super::Problem;
use crate::grid::BoundaryNode;
use crate::systems::Water;

/// A slope is fitted to this many points. It counts if its fall is this many times their scatter.
const POINTS: usize = 17;
const CLEAR: f64 = 12.0;
/// Water is a river if its surface has the bed's slope to within this share, over this many stretches.
const PARALLEL: f64 = 0.5;
const SCALES: usize = 3;

/// That of one node, in the solver's units.
pub(crate) struct Reach {
    /// The bed's fall per length, outwards. A river whose bed does not fall has minus one over the domain's length here, and takes its
    /// depth over that length as the slope.
    pub slope: f64,
    /// How firmly a sea is held, from 0 to 1: the relief of its element over its depth, or 1 if the bed moves. It is −1 for a river.
    pub hold: f64,
}

impl Reach {
    /// `initial` gives the primitive variables at a position, and `element` has those of the nodes.
    pub fn new(
        problem: &Problem,
        node: &BoundaryNode,
        element: &[[f64; 3]],
        initial: impl Fn(DVec3) -> Vec<f64>,
    ) -> Self {
        let (x, normal, unit) = (DVec3::from(node.position), DVec3::from(node.normal), problem.units.length());
        let heights = |x: DVec3| {
            let w = initial(x);
            [w[0], w[Water::BOTTOM]]
        };
        let [low, high] = problem.grid.bounding_box().map(DVec3::from);
        let length = (high - low).dot(normal.abs());
        let width = element.iter().map(|&own| (x - DVec3::from(own)).dot(normal)).fold(1e-6 * length, f64::max);

        // The rise of the bed and of the surface, and whether the first shows through the bed's roughness.
        let rises = |stretch: f64| {
            let line =
                Vec::from_iter((0..POINTS).map(|k| heights(x - normal * (stretch * k as f64 / (POINTS - 1) as f64))));
            let [(surface, _), (bed, scatter)] = [0, 1].map(|k| fit(&Vec::from_iter(line.iter().map(|own| own[k]))));
            let slopes = [bed, surface].map(|rise| rise * (POINTS - 1) as f64 * unit / stretch);
            (slopes, bed.abs() * (POINTS - 1) as f64 >= CLEAR * scatter)
        };
        let stretches = std::iter::successors(Some(width), |own| Some(2.0 * own).filter(|&own| own <= length));
        let clear: Vec<[f64; 2]> = stretches.map(rises).filter(|own| own.1).map(|own| own.0).take(SCALES).collect();
        let slope = clear.first().map_or(0.0, |own| own[0]);

        // The tail of a wave may have the bed's slope too, but not on several scales.
        let is_parallel =
            slope > 0.0 && clear.iter().all(|[bed, surface]| (surface - bed).abs() < PARALLEL * bed.abs());
        let [level, bottom] = heights(x);
        if level <= bottom || is_parallel && heights(x - normal * (0.1 * width))[0] > level {
            return Self { slope: if slope > 0.0 { slope } else { -unit / length }, hold: -1.0 };
        }
        // Some 64 nodes, counted from both ends of each line, so that a mirror image has the same.
        let n = problem.grid.sbp.len();
        let is_taken = |j: usize| j.min(n - 1 - j).is_multiple_of(n.div_ceil(if element.len() == n { 64 } else { 8 }));
        let taken = (0..element.len()).filter(|node| is_taken(node % n) && is_taken(node / n));
        let others = taken.map(|node| heights(element[node].into())[1]);
        let relief = others.fold(0.0, |relief: f64, other| relief.max((other - bottom).abs()));
        let hold = if problem.method.additions.moves_bottom { 1.0 } else { (relief / (level - bottom)).min(1.0) };
        Self { slope: slope.max(0.0), hold }
    }
}

/// The rise from one value to the next by least squares, and their scatter around that line.
fn fit(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    // From the first value, so that a level line has no rise at all.
    let points = || values.iter().enumerate().map(|(k, value)| (k as f64 - 0.5 * (count - 1.0), value - values[0]));
    let mean = points().map(|(_, y)| y).sum::<f64>() / count;
    let rise = points().map(|(x, y)| x * y).sum::<f64>() / points().map(|(x, _)| x * x).sum::<f64>();
    (rise, (points().map(|(x, y)| (y - mean - rise * x).powi(2)).sum::<f64>() / count).sqrt())
}
