//! The state at t = 0.

use glam::DVec3;
use rayon::prelude::*;

use crate::case::find;
use crate::scheme::Problem;
use crate::systems::Water;
use crate::{Case, Precision, Result};

/// The initial state on this rank, in the user's units.
pub(super) fn state(case: &Case, problem: &Problem) -> Result<Vec<f64>> {
    let (mut given, width) = (case.initial_state(), problem.width());
    given.retain(|(name, _)| !case.potential_names().contains(&name.as_str()));
    let program = case.state_program(&given).map_err(|error| case.error("initial", error))?;
    let mut state = problem.at_nodes(width, |x, primitive| program.evaluate(x, problem.first_time, primitive));
    if let Some((_, field)) = problem.names().divergence.filter(|_| case.has_potential(&case.initial)) {
        add_curl(case, problem, field, &mut state)?;
    }
    state.par_chunks_mut(width).for_each(|state| problem.to_state(state));
    if !case.impose.is_empty() {
        impose(case, problem, &mut state)?;
    }
    Ok(state)
}

/// Whether an imposed bottom lifts its water at the start too. Without a bottom of its own, the initial state has none to be lifted from.
pub(super) fn lifts(case: &Case) -> bool {
    case.moves_bottom() && find(&case.initial, "b").is_some()
}

/// Adds the curl of the vector potential, by the operator's own derivative, to the components from `field` on.
fn add_curl(case: &Case, problem: &Problem, field: usize, primitive: &mut [f64]) -> Result<()> {
    let (grid, width, mut scope) = (&problem.grid, problem.width(), case.scope()?);
    let slots = Case::slots(&mut scope, &case.initial, case.potential_names())?;
    let program = scope.program_of(&slots).map_err(|error| case.error("initial", error))?;
    let potential = |x: [f64; 3]| {
        let mut components = [0.0; 3];
        program.evaluate(x, problem.first_time, &mut components);
        DVec3::from(components)
    };
    primitive.par_chunks_mut(width * grid.element_nodes()).zip(problem.elements()).for_each(|(nodes, &element)| {
        let potentials: Vec<DVec3> = grid.coordinates(element).into_iter().map(potential).collect();
        for (node, curl) in nodes.chunks_mut(width).zip(grid.curl(&grid.metrics(element), &potentials)) {
            (DVec3::from_slice(&node[field..]) + curl).write_to_slice(&mut node[field..]);
        }
    });
    Ok(())
}

/// Sets the imposed variables, so that the first stage sees them as all later ones do. An imposed bottom may lift its water.
pub(super) fn impose(case: &Case, problem: &Problem, state: &mut [f64]) -> Result<()> {
    let (names, count, lifts) = (problem.primitive_names(), case.impose.len(), lifts(case));
    let (program, targets) = case.imposed()?;
    let values = problem.evaluate_on(&program, state, problem.first_time);
    let is_its_fault = |&i: &usize| {
        !values[i].is_finite() && problem.fault(&state[i / count * names.len()..][..names.len()]).is_none()
    };
    if let Some(i) = (0..values.len()).find(is_its_fault) {
        let message = format!("this is {} at {}, t = 0", values[i], problem.locate(i / count));
        return Err(case.error(&format!("impose.{}", case.impose[i % count].0), message));
    }
    state.par_chunks_mut(names.len()).zip(values.par_chunks(count)).for_each(|(state, values)| {
        let mut primitive = state.to_vec();
        problem.to_primitive(&mut primitive);
        if targets.iter().zip(values).any(|(&k, &value)| primitive[k] != value) {
            targets.iter().zip(values).for_each(|(&k, &value)| primitive[k] = value);
            if lifts {
                primitive[0] = primitive[Water::BOTTOM] + state[0];
            }
            problem.to_state(&mut primitive);
            state.copy_from_slice(&primitive);
        }
    });
    Ok(())
}

/// Rounds the initial state to `precision`, and refuses it unless it is then valid.
pub(super) fn round(case: &Case, problem: &Problem, precision: Precision, state: &mut [f64]) -> Result<()> {
    let fault = |(node, state): (usize, &mut [f64])| {
        problem.units.round(state, precision);
        Some((node, problem.fault(state)?))
    };
    let Some((node, fault)) = state.par_chunks_mut(problem.width()).enumerate().find_map_first(fault) else {
        return Ok(());
    };
    let imposed = if case.impose.is_empty() { "" } else { ", with what `impose` sets" };
    let message = format!("in {precision} the initial {fault} at {}{imposed}{}", problem.locate(node), problem.note());
    Err(case.error("initial", message))
}
