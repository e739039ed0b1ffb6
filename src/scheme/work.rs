//! The work of a steady acceleration, taken from the scheme's own mass fluxes.
//!
//! The source has `ρv · g` of the node. But finite volumes move mass by more than the nodes' velocities, so where no mass
//! moves at all, a small velocity stays and works for ever. That heats a gas whose pressure is a small part of what holds it up.
//! So each direction adds `g · ∂x/∂ξ` times the excess of each face's mass flux over the node's, times the way to that face. This is
//! of second order, and only for a scheme whose α has a floor. It matches how the central volume flux averages, and no other.
//!
//! A gas that is falling needs none of it, and a cold one could not pay for it. So `g · ∂x/∂ξ` counts only as far as the node's
//! total pressure could [hold](STEEPEST_HOLD).

use glam::DVec3;
use rayon::prelude::*;

use super::Problem;

/// The share by which the pressure of a gas that is held up may fall across a subcell.
pub(crate) const STEEPEST_HOLD: f64 = 0.25;

/// Fills in `g · ∂x/∂ξ` by direction, as the first of each node's `per_node` coefficients. `accelerations` has three components
/// per node, in the user's units.
pub(crate) fn fill_potential_drops(
    problem: &Problem,
    accelerations: &[f64],
    coefficients: &mut [f64],
    per_node: usize,
) {
    let (grid, nodes, unit) = (&problem.grid, problem.grid.element_nodes(), problem.units.scales.speed.powi(2));
    let elements = coefficients.par_chunks_mut(nodes * per_node).zip(accelerations.par_chunks(3 * nodes));
    elements.zip(problem.elements()).for_each(|((coefficients, accelerations), &element)| {
        let positions: Vec<DVec3> = grid.coordinates(element).into_iter().map(DVec3::from).collect();
        for d in 0..grid.dimension() {
            for (node, tangent) in grid.sbp.differentiate(grid.dimension(), d, &positions).into_iter().enumerate() {
                coefficients[node * per_node + d] = DVec3::from_slice(&accelerations[3 * node..]).dot(tangent) / unit;
            }
        }
    });
}
