//! The state at t = 0.

use glam::DVec3;
use rayon::prelude::*;

use crate::case::find;
use crate::scheme::Problem;
use crate::systems::Water;
use crate::{Case, Precision, Result, text};

/// The initial state on this rank, in the user's units.
pub(super) fn state(case: &Case, problem: &Problem) -> Result<Vec<f64>> {
    let (mut given, width) = (case.initial_state(), problem.width());
    given.retain(|(name, _)| !case.potential_names().contains(&name.as_str()));
    let program = case.state_program(&given).map_err(|error| case.error("initial", error))?;
    let mut state = problem.at_nodes(width, |x, primitive| program.evaluate(x, problem.first_time, primitive));
    let (axis, odd) = (axis_nodes(problem), problem.grid.symmetry().map_or(&[][..], |own| &own.odd));
    require_round(case, problem, (&axis, odd), &state)?;
    if let Some((_, field)) = problem.names().divergence.filter(|_| case.has_potential(&case.initial)) {
        add_curl(case, problem, field, &axis, &mut state)?;
    }
    for node in axis {
        odd.iter().for_each(|k| state[node * width + k] = 0.0);
    }
    state.par_chunks_mut(width).for_each(|state| problem.to_state(state));
    if !case.impose.is_empty() {
        impose(case, problem, &mut state)?;
    }
    Ok(state)
}

/// This rank's nodes that lie on the axis.
pub(super) fn axis_nodes(problem: &Problem) -> Vec<usize> {
    let (grid, elements) = (&problem.grid, if problem.grid.has_axis() { problem.elements() } else { &[] });
    let positions = elements.iter().flat_map(|&element| grid.coordinates(element));
    positions.enumerate().filter(|(_, x)| grid.is_on_axis(*x)).map(|(node, _)| node).collect()
}

/// Refuses `primitive` variables that have an `odd` component at a node of the `axis`.
fn require_round(case: &Case, problem: &Problem, (axis, odd): (&[usize], &[usize]), primitive: &[f64]) -> Result<()> {
    /// Beside the component's largest value in the element, this much is rounding.
    const ROUNDING: f64 = 1e-7;
    let (width, nodes) = (problem.width(), problem.grid.element_nodes());
    for (node, &k) in axis.iter().flat_map(|&node| odd.iter().map(move |k| (node, k))) {
        let in_element = primitive[(node - node % nodes) * width..][..nodes * width].iter().skip(k).step_by(width);
        let (value, size) = (primitive[node * width + k], in_element.fold(0.0, |size: f64, own| size.max(own.abs())));
        if value.abs() > ROUNDING * size || !value.is_finite() {
            let (name, radius) =
                (problem.names().primitive[k], ["x", "y"][problem.grid.symmetry().map_or(0, |own| own.radial)]);
            let message = format!(
                "this is {} on the axis, at {}, where only the component along the axis can be other than 0; multiply it by the radius, \
                 or write `if({radius} > 0, …, 0)`",
                text::brief(value),
                problem.locate(node)
            );
            return Err(case.error(&format!("initial.{name}"), message));
        }
    }
    Ok(())
}

/// Describes the first vector of a `state` that does not point along a sphere's radius.
pub(super) fn across_the_radius(problem: &Problem, state: &[f64]) -> Option<String> {
    let (names, around) = (problem.names(), problem.grid.symmetry().map(|own| own.around.clone())?);
    let across =
        names.vectors.iter().filter(|_| around.len() == 2).flat_map(|first| around.clone().map(move |c| first + c));
    let node_of = |k: usize| Some((k, state.chunks(problem.width()).position(|u| u[k] != 0.0)?));
    let (k, node) = across.filter_map(node_of).next()?;
    Some(format!(
        "`{}` is not 0 at {}; in a sphere, a vector has only its first component",
        names.primitive[k],
        problem.locate(node)
    ))
}

/// Whether an imposed bottom lifts its water at the start too. Without a bottom of its own, the initial state has none to be lifted from.
pub(super) fn lifts(case: &Case) -> bool {
    case.moves_bottom() && find(&case.initial, "b").is_some()
}

/// Adds the curl of the vector potential, by the operator's own derivative, to the components from `field` on.
fn add_curl(case: &Case, problem: &Problem, field: usize, axis: &[usize], primitive: &mut [f64]) -> Result<()> {
    let (grid, width, mut scope) = (&problem.grid, problem.width(), case.scope()?);
    let slots = Case::slots(&mut scope, &case.initial, case.potential_names())?;
    let program = scope.program_of(&slots).map_err(|error| case.error("initial", error))?;
    let potential = |x: [f64; 3]| {
        let mut components = [0.0; 3];
        program.evaluate(x, problem.first_time, &mut components);
        DVec3::from(components)
    };
    let nodes = grid.element_nodes();
    let is_singular = |&node: &usize| {
        let positions = grid.coordinates(problem.elements()[node / nodes]);
        let size = positions.iter().map(|&x| potential(x).z.abs()).fold(0.0, f64::max);
        potential(positions[node % nodes]).z.abs() > 1e-7 * size
    };
    if let Some(node) = axis.iter().copied().find(is_singular) {
        return Err(
            case.error("initial.A3", format!("this must be 0 on the axis, and is not at {}", problem.locate(node)))
        );
    }
    primitive.par_chunks_mut(width * nodes).zip(problem.elements()).for_each(|(nodes, &element)| {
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
