//! The numbers that a back end reads at each node, beside the state: see [`Physics::coefficients`].

use std::sync::Arc;

use rayon::prelude::*;

use crate::Result;
use crate::case::{Case, Gravity};
use crate::expr::Program;
use crate::scheme::{Atmosphere, Physics, Problem, fill_potential_drops};

/// The density and the pressure of balanced gravity.
pub(super) fn atmosphere(case: &Case) -> Result<Option<Program>> {
    let Some(Gravity::Balanced { rho, p }) = &case.gravity else { return Ok(None) };
    case.program([rho, p]).map(Some).map_err(|error| case.error("gravity", error))
}

/// Those of a problem that has its physics.
pub(super) fn of(case: &Case, problem: &Problem) -> Result<Arc<Vec<f64>>> {
    let values = problem.physics.stored.each_ref().map(|(program, _)| at_nodes(problem, program));
    from_values(case, problem, &problem.physics, values)
}

/// The same, given the `values` of the stored inputs in the user's units.
pub(super) fn from_values(
    case: &Case,
    problem: &Problem,
    physics: &Physics,
    values: [Vec<f64>; 2],
) -> Result<Arc<Vec<f64>>> {
    let per_node = physics.per_node;
    let mut coefficients = vec![0.0; problem.elements().len() * problem.grid.element_nodes() * per_node];
    let firsts = [physics.first_stored, physics.first_stored_of_integrands];
    for ((values, (_, units)), first) in values.iter().zip(&physics.stored).zip(firsts) {
        for (i, value) in values.iter().enumerate() {
            coefficients[i / units.len() * per_node + first + i % units.len()] = value / units[i % units.len()];
        }
    }
    if let Some(values) = physics.atmosphere.as_ref().map(|program| at_nodes(problem, program)) {
        if let Some(i) = values.iter().position(|&value| !(value > 0.0 && value.is_finite())) {
            let (value, place) = (values[i], problem.locate(i / 2));
            let message = format!("an atmosphere must be positive, and this is {value:.3e} at {place}");
            return Err(case.error(["gravity.rho", "gravity.p"][i % 2], message));
        }
        Atmosphere::fill(problem, &values, &mut coefficients, per_node);
    }
    if let Some(program) = &physics.acceleration {
        fill_potential_drops(problem, &at_nodes(problem, program), &mut coefficients, per_node);
    }
    if problem.grid.symmetry().is_some() {
        let elements = coefficients.par_chunks_mut(per_node * problem.grid.element_nodes()).zip(problem.elements());
        elements.for_each(|(own, &element)| {
            let hoops = problem.units.metrics(&problem.grid, element).hoops;
            own.chunks_mut(per_node).zip(hoops).for_each(|(own, hoop)| own[physics.hoop()] = hoop);
        });
    }
    Ok(Arc::new(coefficients))
}

fn at_nodes(problem: &Problem, program: &Program) -> Vec<f64> {
    problem.evaluate_on(program, &[], problem.first_time)
}
