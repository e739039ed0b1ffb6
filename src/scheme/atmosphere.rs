//! Balanced gravity: `g = ∇p_e / ρ_e` of an atmosphere at rest, as one more of the paper's non-conservative terms.
//!
//! Its symmetric factor is `{p_e} n`, and its local one `−(ρ / ρ_e) (0, 1, v)` on mass, momentum and energy. At rest
//! the first is what the pressure puts on each face, of either scheme, so that nothing is left for any α. It does not
//! depend on the state, and so the host takes its sums.
//!
//! Beside an entropy-conservative flux that term alone lets the shortest waves grow, at about the buoyancy frequency on
//! any mesh: the mass flux is a split form, and the force must be its adjoint. So the SBP scheme then has a second term,
//! with the symmetric factor `¼ [p_e] [ρ / ρ_e] n` and the local one `−(0, 1, v)`. Together they are `D` applied to
//! `{ρ / ρ_e} [p_e]`. The second is zero at rest, and of the operator's order in smooth flow.

use glam::DVec3;
use rayon::prelude::*;

use super::{Axis, Method, Problem};
use crate::systems::{Arguments, Flux, Function};

/// Where a node's coefficients hold the atmosphere.
pub(crate) struct Atmosphere;

impl Atmosphere {
    pub const DENSITY: usize = 0;
    pub const PRESSURE: usize = 1;
    /// Per direction, the SBP scheme's sum (8) of `{p_e} {Ja}` on the node's upper face: a vector, or on a Cartesian
    /// mesh its length.
    pub const SUMS: usize = 2;
    /// Rusanov's flux does not damp the atmosphere's own jump. That would drain a node which has far less than the
    /// atmosphere, so below this share of its density or pressure that fades.
    pub const THIN: f64 = 0.5;

    /// The numbers in one of the sums.
    pub fn sum_length(problem: &Problem) -> usize {
        if problem.grid.is_cartesian() { 1 } else { problem.grid.dimension() }
    }

    /// The numbers at a node.
    pub fn numbers(problem: &Problem) -> usize {
        Self::SUMS + problem.grid.dimension() * Self::sum_length(problem)
    }

    /// Fills in the first of each node's `per_node` coefficients, from its ρ and p in the user's units.
    pub fn fill(problem: &Problem, values: &[f64], coefficients: &mut [f64], per_node: usize) {
        let (grid, units, length) = (&problem.grid, &problem.units, Self::sum_length(problem));
        let (nodes, n, shares) = (grid.element_nodes(), grid.sbp.len(), Axis::new(problem).shares);
        let elements = coefficients.par_chunks_mut(nodes * per_node).zip(values.par_chunks(2 * nodes));
        elements.zip(problem.elements()).for_each(|((coefficients, values), &element)| {
            let gas: Vec<[f64; 2]> =
                values.chunks(2).map(|w| [w[0] / units.of_primitive(0), w[1] / units.of_primitive(4)]).collect();
            coefficients.chunks_mut(per_node).zip(&gas).for_each(|(own, gas)| own[..Self::SUMS].copy_from_slice(gas));
            let metrics = (!grid.is_cartesian()).then(|| units.metrics(grid, element));
            for (d, k) in (0..grid.dimension()).flat_map(|d| (0..grid.face_nodes()).map(move |k| (d, k))) {
                let node = |j: usize| grid.line_start(d, k) + j * grid.stride(d);
                let ja = |j: usize| metrics.as_ref().map_or(DVec3::X, |metrics| metrics.ja[node(j)][d].into());
                for (l, m) in (0..n).flat_map(|l| (l + 1..grid.sbp.row(l).end).map(move |m| (l, m))) {
                    let pressure = mean_pressure(problem, [gas[node(l)], gas[node(m)]]);
                    let pair = grid.sbp.s(l, m) * pressure * 0.5 * (ja(l) + ja(m));
                    for j in l..m {
                        let sum = &mut coefficients[node(j) * per_node + Self::SUMS + d * length..][..length];
                        sum.iter_mut().zip(pair.to_array()).for_each(|(sum, part)| *sum += part);
                    }
                }
                // Its axial part is handed on from an axis of symmetry, as the pressure is.
                let Some(axial) = grid.symmetry().filter(|_| length == 2).map(|own| 1 - own.radial) else { continue };
                let is_on_axis = |j: usize| metrics.as_ref().is_some_and(|own| own.hoops[node(j)] == 0.0);
                let place = |j: usize| node(j) * per_node + Self::SUMS + d * length + axial;
                for first in [0, n - 2].into_iter().filter(|&j| is_on_axis(j) != is_on_axis(j + 1)) {
                    let handed = coefficients[place(first)];
                    shares
                        .iter()
                        .enumerate()
                        .for_each(|(k, share)| coefficients[place(first.abs_diff(k))] -= share * handed);
                }
            }
        });
    }
}

impl Method {
    /// Whether balanced gravity has its second term.
    pub fn splits_gravity(&self) -> bool {
        self.additions.atmosphere && self.volume_flux != Flux::Central
    }
}

/// The pressure in the volume flux between two gases at rest. For Derigs's flux it is not the arithmetic mean.
fn mean_pressure(problem: &Problem, pair: [[f64; 2]; 2]) -> f64 {
    let Flux::Volume(k) = problem.method.volume_flux else { return 0.5 * (pair[0][1] + pair[1][1]) };
    let states = pair.map(|[rho, p]| {
        let mut state = vec![0.0; problem.variables()];
        (state[0], state[4]) = (rho, p);
        problem.units.system.to_state(&mut state);
        state
    });
    let arguments = Arguments { states, normal: [1.0, 0.0, 0.0], c_h: 0.0 };
    problem.units.system.evaluate(Function { name: "volume_flux", k }, &arguments)[1]
}
