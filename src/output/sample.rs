//! What slices and pictures share: joining the ranks' samples.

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
