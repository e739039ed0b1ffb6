//! What slices and pictures share: finding the elements near a place, and joining the ranks' samples.

use glam::DVec3;

use crate::grid::Grid;

/// One rank's value at one point of a slice or pixel of a picture.
#[repr(C)]
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
pub(super) struct Sample {
    pub target: u32,
    /// The grid's element that the value comes from.
    pub element: u32,
    pub value: f64,
}

/// The value at each of `targets` places, if any rank has one. The solution has two values on a face, where the
/// element with the lower number counts, so the result does not depend on how the elements are shared out.
pub(super) fn merge(targets: usize, ranks: &[Vec<Sample>]) -> Vec<Option<f64>> {
    let (mut values, mut owners) = (vec![None; targets], vec![u32::MAX; targets]);
    for sample in ranks.iter().flatten() {
        let target = sample.target as usize;
        if sample.element < owners[target] {
            (values[target], owners[target]) = (Some(sample.value), sample.element);
        }
    }
    values
}

/// Each of `elements` with the index of its first node in a field, the lowest element first.
pub(super) fn ascending(grid: &Grid, elements: &[usize]) -> Vec<(usize, usize)> {
    let mut starts: Vec<_> = elements.iter().copied().zip((0..).step_by(grid.element_nodes())).collect();
    starts.sort_unstable();
    starts
}

pub(super) fn positions(grid: &Grid, element: usize) -> Vec<DVec3> {
    grid.coordinates(element).into_iter().map(DVec3::from).collect()
}

pub(super) fn extent(points: &[DVec3]) -> [DVec3; 2] {
    points.iter().fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[low, high], &point| [low.min(point), high.max(point)])
}

/// The distance below which a point counts as lying on a part of this extent.
pub(super) fn tolerance([low, high]: [DVec3; 2]) -> f64 {
    1e-10 * (high - low).max_element() + 64.0 * f64::EPSILON * low.abs().max(high.abs()).max_element()
}

/// A box that contains `element`, with room for curved faces to bulge between their nodes.
pub(super) fn surroundings(grid: &Grid, element: usize) -> [DVec3; 2] {
    let whole = grid.bounding_box().map(DVec3::from);
    if let Some(widths) = grid.widths().map(DVec3::from) {
        let [nx, ny, _] = ((whole[1] - whole[0]) / widths).to_array().map(|count| count.round().max(1.0) as usize);
        let indices = [element % nx, element / nx % ny, element / (nx * ny)];
        let low = whole[0] + DVec3::from(indices.map(|index| index as f64)) * widths;
        [low - tolerance(whole), low + widths + tolerance(whole)]
    } else {
        let [low, high] = extent(&positions(grid, element));
        let margin = 0.25 * (high - low) + tolerance([low, high]);
        [low - margin, high + margin]
    }
}

/// Names the mesh's extent in a message, as in "x from 0 to 1, y from 0 to 2".
pub(super) fn describe_extent(grid: &Grid) -> String {
    let [low, high] = grid.bounding_box();
    let spans = (0..grid.dimension())
        .map(|d| format!("{} from {} to {}", super::AXES[d], grid.coordinate(d, low[d]), grid.coordinate(d, high[d])));
    spans.collect::<Vec<_>>().join(", ")
}
