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
    let (mut values, owners) = (vec![None; targets], owners(targets, ranks));
    for sample in ranks.iter().flatten().filter(|sample| sample.element == owners[sample.target as usize]) {
        values[sample.target as usize].get_or_insert(sample.value);
    }
    values
}

/// That element at each place, or the largest number where there is none.
pub(super) fn owners(targets: usize, ranks: &[Vec<Sample>]) -> Vec<u32> {
    let mut owners = vec![u32::MAX; targets];
    ranks.iter().flatten().for_each(|own| owners[own.target as usize] = owners[own.target as usize].min(own.element));
    owners
}

/// Each of `elements` with the index of its first node in a field, the lowest element first.
pub(super) fn ascending(grid: &Grid, elements: &[usize]) -> Vec<(usize, usize)> {
    let mut starts: Vec<_> = elements.iter().copied().zip((0..).step_by(grid.element_nodes())).collect();
    starts.sort_unstable();
    starts
}
