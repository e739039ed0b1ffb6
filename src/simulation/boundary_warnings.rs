//! Boundary conditions that are allowed, but cannot do what they say.

use std::collections::HashMap;

use glam::DVec3;

use crate::case::{Boundary, Case};
use crate::grid::{BoundaryNode, REST};
use crate::scheme::{Condition, Problem};
use crate::systems::Flux;
use crate::{Result, text};

/// The share of a quantity's largest size below which a mismatch at a boundary is taken for the mesh's own error.
const NEGLIGIBLE: f64 = 1e-3;

/// Per group, the angle by which its normals may miss those of the true wall: the most that they turn between two nodes of a
/// face, or between two faces that meet at a node, but for corners. Collective.
fn slants(problem: &Problem, boundary: &[BoundaryNode]) -> Vec<f64> {
    const CORNER: f64 = 0.6;
    let (grid, [low, high]) = (&problem.grid, problem.grid.bounding_box().map(DVec3::from));
    let (mut slants, mut met) = (vec![0.0_f64; problem.conditions.len()], HashMap::new());
    if grid.is_cartesian() || problem.names().divergence.is_none() {
        return slants;
    }
    for (index, node) in boundary.iter().enumerate() {
        let place = ((DVec3::from(node.position) - low) / (high - low).max_element() * 1e7)
            .to_array()
            .map(|x| x.round() as i64);
        let before = (index % grid.sbp.len() > 0).then(|| boundary[index - 1].normal);
        for other in before.into_iter().chain(met.insert(place, node.normal)) {
            let angle = DVec3::from(other).distance(node.normal.into());
            slants[node.group] = slants[node.group].max(if angle < CORNER { 0.6 * angle } else { 0.0 });
        }
    }
    problem.world.max(&mut slants);
    slants
}

/// An `Outflow` side on which a gas at rest lies under its own weight. Collective.
pub(super) fn of_an_open_floor(case: &Case, problem: &Problem, boundary: &[BoundaryNode]) -> Vec<(String, String)> {
    let ([low, high], mut bears) = (problem.grid.bounding_box().map(DVec3::from), vec![0.0; problem.conditions.len()]);
    let is_open =
        |node: &&BoundaryNode| case.gravity.is_some() && matches!(problem.conditions[node.group], Condition::Outflow);
    for node in boundary.iter().filter(is_open) {
        let [on, above] = [0.0, 1e-4].map(|depth| {
            let (x, mut state) = (
                DVec3::from(node.position) - depth * low.distance(high) * DVec3::from(node.normal),
                vec![0.0; problem.width()],
            );
            problem.initial.evaluate(x.into(), problem.first_time, &mut state);
            state
        });
        let rests = |&mass: &usize| on[mass + 1..mass + 4] == [0.0; 3] && on[mass + 4] > (1.0 + 1e-6) * above[mass + 4];
        if problem.names().fluids.iter().any(rests) {
            bears[node.group] = 1.0;
        }
    }
    let message =
        "the gas lies on this side under its own weight, and Outflow does not hold it up for long; take Wall or State";
    of_groups(problem, bears, message)
}

/// A `State` that mirrors the velocity, but jumps in what the surface flux turns into a flow of mass. Collective.
pub(super) fn of_a_leaking_mirror(problem: &Problem, boundary: &[BoundaryNode]) -> Vec<(String, String)> {
    let (mut leaks, feels_pressure) =
        (vec![0.0; problem.conditions.len()], problem.method.surface_flux != Flux::Rusanov);
    for node in boundary {
        let Condition::Built(built) = &problem.conditions[node.group] else { continue };
        let agrees = built.mirrors(problem, node);
        let is_leaking = |&mass: &usize| {
            let jumps = !agrees[mass] || feels_pressure && !agrees[mass + 4];
            jumps && !agrees[mass + 1..][..problem.grid.dimension()].contains(&false)
        };
        if problem.names().fluids.iter().any(is_leaking) {
            leaks[node.group] = 1.0;
        }
    }
    let message = "this state mirrors the velocity but not the density and the pressure, so mass leaks through it; for a wall \
                   with a temperature, take Wall(temperature: …) or NoSlip(temperature: …)";
    of_groups(problem, leaks, message)
}

/// A message for each group that some rank has marked. Collective.
fn of_groups(problem: &Problem, mut marks: Vec<f64>, message: &str) -> Vec<(String, String)> {
    problem.world.max(&mut marks);
    let groups = problem.group_names.iter().zip(marks).filter(|(_, mark)| *mark > 0.0);
    groups.map(|(name, _)| (format!("boundaries.{name}"), message.into())).collect()
}

/// Two groups that lie on each other, as the ends of a full ring do, and that `"*"` keeps apart. Collective.
pub(super) fn of_a_seam(case: &Case, problem: &Problem, boundary: &[BoundaryNode]) -> Vec<(String, String)> {
    let (names, [low, high]) = (problem.grid.boundary_names(), problem.grid.bounding_box().map(DVec3::from));
    // A group's corners, and the mean of its positions.
    let outline = |group: usize| {
        let own = boundary.iter().filter(|node| node.group == group);
        let mut sums = own.map(|node| DVec3::from(node.position).extend(1.0)).sum::<glam::DVec4>().to_array();
        problem.world.sum(&mut sums);
        let [first, last] = problem.extent_of(group, boundary).map(DVec3::from);
        (group, [first, last, DVec3::from_slice(&sums) / sums[3]])
    };
    let covered =
        (0..names.len()).filter(|&group| case.boundary_of(&names[group]).is_some_and(|entry| entry.0 == REST));
    let (outlines, mut warnings): (Vec<_>, _) = (covered.map(outline).collect(), Vec::new());
    for (index, (one, own)) in outlines.iter().enumerate() {
        for (other, theirs) in &outlines[index + 1..] {
            if own.iter().zip(theirs).all(|(a, b)| a.distance(*b) < 1e-6 * low.distance(high)) {
                let (one, other) = (&names[*one], &names[*other]);
                let message = format!(
                    "`{one}` and `{other}` lie on each other, and this condition cuts the mesh there. Join them with \
                     `\"{one}\": Periodic(\"{other}\")`, or give them a condition by name"
                );
                warnings.push((format!("boundaries.{REST}"), message));
            }
        }
    }
    warnings
}

pub(super) fn of_the_boundaries(
    case: &Case,
    problem: &Problem,
    boundary: &[BoundaryNode],
    state: &[f64],
) -> Result<Vec<(String, String)>> {
    let (names, variables, initial) =
        (case.equations.description(), problem.width(), case.state_program(&case.initial_state())?);
    let groups = problem.grid.boundary_names();
    // Per component its largest size in the domain; and per group, its largest misfit in each component.
    let (mut sizes, mut misfits) = (vec![0.0_f64; variables], vec![0.0_f64; groups.len() * variables]);
    state.iter().enumerate().for_each(|(i, value)| sizes[i % variables] = sizes[i % variables].max(value.abs()));
    let (mut inner, slants) = (vec![0.0; variables], slants(problem, boundary));
    for node in boundary {
        problem.evaluate(&initial, node.position, problem.first_time, &mut inner);
        let mut note = |k: usize, misfit: f64| {
            let largest = &mut misfits[node.group * variables + k];
            *largest = largest.max(misfit.abs());
        };
        match (&problem.conditions[node.group], names.divergence) {
            (Condition::Wall | Condition::DiffusiveWall { .. }, Some((_, k))) => {
                let field = DVec3::from_slice(&inner[k..]);
                let across = field.dot(node.normal.into());
                note(k, if across.abs() > slants[node.group] * field.length() { across } else { 0.0 })
            }
            (Condition::State(_) | Condition::Built(_), _) => {
                (names.conserved.len()..variables).for_each(|k| note(k, inner[k]))
            }
            _ => {}
        }
    }
    problem.world.max(&mut sizes);
    problem.world.max(&mut misfits);

    let mut warnings = Vec::new();
    for (index, (group, condition)) in groups.iter().filter_map(|group| case.boundary_of(group)).enumerate() {
        let (misfits, mut warn) =
            (&misfits[index * variables..], |message| warnings.push((format!("boundaries.{group}"), message)));
        let given = match condition {
            Boundary::State(given) => Some(given.clone()),
            Boundary::Exact => case.exact_state(),
            _ => None,
        };
        for (k, name) in problem.primitive_names().iter().enumerate().skip(names.conserved.len()) {
            if given.as_ref().is_some_and(|given| given.iter().all(|entry| entry.0 != *name))
                && misfits[k] > NEGLIGIBLE * sizes[k]
            {
                warn(format!(
                    "this state leaves `{name}` out, which makes it 0 beyond the boundary, but not inside; give it"
                ));
            }
        }
        match (condition, names.divergence) {
            (Boundary::Wall, _) if names.vectors.is_empty() => {
                warn(format!("{} has no vector for a Wall to mirror, so this one reflects nothing", names.name));
            }
            (_, Some((_, k)))
                if condition.is_wall()
                    && misfits[k] > NEGLIGIBLE * sizes[k..].iter().take(3).fold(0.0, |a, b| b.max(a)) =>
            {
                let normal = text::number(
                    misfits[k] * case.equations.system().unit(k),
                    1e-3 * misfits[k] * case.equations.system().unit(k),
                );
                warn(format!(
                    "the initial field crosses this Wall, with a normal part of up to {normal}. A Wall lets no field \
                     through and will destroy that part; turn the field along it, or take Outflow or State"
                ));
            }
            _ => {}
        }
    }
    Ok(warnings)
}

/// What a `NoSlip` wall is given and cannot use. Collective.
pub(super) fn of_the_walls(case: &Case, problem: &Problem, boundary: &[BoundaryNode]) -> Result<Vec<(String, String)>> {
    /// A curved wall's normals are those of the mesh, and only near the true ones.
    const SLANT: f64 = 0.05;
    let (conducts, mut warnings) = (case.diffuses()?[1], Vec::new());
    for (group, (name, condition)) in problem.group_names.iter().zip(&problem.conditions).enumerate() {
        let Condition::DiffusiveWall { program, isothermal, .. } = condition else { continue };
        let mut speeds = [0.0_f64; 2];
        for node in boundary.iter().filter(|node| node.group == group) {
            let mut velocity = [0.0; 3];
            program.evaluate(node.position, 0.0, &mut velocity);
            let velocity = DVec3::from(velocity);
            speeds = [speeds[0].max(velocity.dot(node.normal.into()).abs()), speeds[1].max(velocity.length())];
        }
        problem.world.max(&mut speeds);
        let messages = [
            (
                speeds[0] > SLANT * speeds[1],
                "a wall only slides along itself, so the normal part of this velocity is dropped",
            ),
            (*isothermal && !conducts, "without a conductivity the wall's temperature has no effect"),
        ];
        warnings.extend(
            messages.iter().filter(|message| message.0).map(|message| (format!("boundaries.{name}"), message.1.into())),
        );
    }
    Ok(warnings)
}
