//! The boundary as the [`Ledger`](crate::scheme::Ledger) sums over it.

use super::geometry::Geometry;
use super::layout::Layout;
use super::listed::ListedFaces;
use crate::grid::{BoundaryNode, Partition};
use crate::scheme::Problem;

/// How a ghost's listed flux enters the domain.
pub struct Opening {
    pub ghost: usize,
    pub entry: usize,
    pub direction: usize,
    /// What that flux is multiplied by; negative on an upper face.
    pub area: f64,
    /// `1 / (J w)` of the end node.
    pub scale: f64,
}

/// By group, if the boundary is accounted for.
pub fn openings(
    problem: &Problem,
    partition: &Partition,
    layout: &Layout,
    listed: &ListedFaces,
    geometry: &Geometry,
) -> Vec<Vec<Opening>> {
    let (grid, weights) = (&problem.grid, &problem.grid.sbp.weights);
    let opening = |ghost: usize, node: &BoundaryNode, entry: usize| {
        let (inner, direction) = (node.inner as usize, node.face / 2);
        let weight: f64 = (0..layout.dimension).map(|d| weights[inner / grid.stride(d) % layout.n]).product();
        let (jacobian, inverse) = match geometry {
            Geometry::Curved { jacobian, .. } => {
                let jacobian = jacobian.get(layout.slot(inner), Geometry::JACOBIAN);
                (jacobian, jacobian.recip())
            }
            Geometry::Cartesian(_) => {
                let size = problem.units.box_metrics(grid, partition.elements[inner / layout.element_nodes]);
                size.map(|size| (size.jacobian, size.inverse_half_widths[direction])).expect("the mesh is Cartesian")
            }
        };
        let scale = inverse / weights[0];
        Opening { ghost, entry, direction, area: [1.0, -1.0][node.face % 2] * jacobian * weight * scale, scale }
    };
    if !problem.method.additions.accounts_boundary {
        return Vec::new();
    }
    let mut groups: Vec<Vec<Opening>> = problem.conditions.iter().map(|_| Vec::new()).collect();
    for (ghost, (node, &entry)) in partition.boundary.iter().zip(&listed.entries).enumerate() {
        groups[node.group].push(opening(ghost, node, entry as usize));
    }
    groups
}
