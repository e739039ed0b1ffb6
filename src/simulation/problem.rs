//! From a case to the problem that a back end solves.

use std::sync::Arc;

use crate::Result;
use crate::case::{Boundary, Case, Indicator};
use crate::expr::Program;
use crate::grid::{Grid, REST};
use crate::scheme::{Additions, Condition, Method, Physics, Problem, Units};
use crate::systems::{Arguments, Function};
use crate::text::{intern, suggest};
use crate::world::World;

/// The problem of a validated case, as yet in the user's units and without its physics.
pub(super) fn resolve(case: &Case, grid: Arc<Grid>, world: World, first_time: f64) -> Result<Problem> {
    if grid.roots().elements() < world.size() {
        let message = format!("{} ranks cannot share {} elements", world.size(), grid.roots().elements());
        return Err(case.error("mesh", message));
    }
    let units = Units::unchanged(case.equations.system(), case.scalars.len());
    let problem = Problem {
        system: case.equations.system().clone(),
        scalars: case.scalars.iter().map(|(name, _)| intern(name)).collect(),
        method: method(case, &grid, &units, Additions::default()),
        physics: Physics::default(),
        units,
        conditions: conditions(case, &grid, first_time)?,
        group_names: grid
            .boundary_names()
            .iter()
            .filter_map(|group| Some(case.boundary_of(group)?.0.clone()))
            .collect(),
        initial: initial(case)?,
        first_time,
        alpha: match &case.limiter.indicator {
            Some(Indicator::Constant(alpha)) => Some(case.program([alpha])?),
            _ => None,
        },
        given_alpha: None,
        shares: shares(&grid, &world),
        grid,
        world,
    };
    with_given_alpha(case, problem)
}

/// The same `problem` on another grid of its forest, with all that a back end has compiled for it. It has as yet no coefficients.
pub(super) fn moved(case: &Case, problem: &Problem, grid: Arc<Grid>) -> Result<Problem> {
    let condition = |(group, own): (usize, &Condition)| match case.boundary_of(&grid.boundary_names()[group]) {
        // Only a discharge is shared out among the nodes.
        Some(entry) if matches!(own, Condition::Inlet(_)) => case.condition(entry, (&grid, group), problem.first_time),
        _ => Ok(own.clone()),
    };
    let moved = Problem {
        system: problem.system.clone(),
        scalars: problem.scalars.clone(),
        units: problem.units.clone(),
        method: problem.method.clone(),
        physics: problem.physics.clone(),
        conditions: problem.conditions.iter().enumerate().map(condition).collect::<Result<_>>()?,
        group_names: problem.group_names.clone(),
        initial: problem.initial.clone(),
        first_time: problem.first_time,
        alpha: problem.alpha.clone(),
        given_alpha: None,
        world: problem.world.clone(),
        shares: shares(&grid, &problem.world),
        grid,
    };
    with_given_alpha(case, moved)
}

/// Each rank's elements.
pub(super) fn shares(grid: &Grid, world: &World) -> Vec<Vec<usize>> {
    grid.split(&Vec::from_iter(0..grid.elements()), world.size())
}

fn with_given_alpha(case: &Case, mut problem: Problem) -> Result<Problem> {
    if let Some(program) = &problem.alpha {
        let values = problem.at_nodes(1, |x, alpha| program.evaluate(x, 0.0, alpha));
        if let Some(node) = values.iter().position(|alpha| !(0.0..=1.0).contains(alpha)) {
            let message = format!("α must lie in [0, 1], but is {} at {}", values[node], problem.locate(node));
            return Err(case.error("limiter.indicator", message));
        }
        problem.given_alpha = Some(values);
    }
    Ok(problem)
}

pub(super) fn method(case: &Case, grid: &Grid, units: &Units, additions: Additions) -> Method {
    Method::new(&case.scheme, &case.limiter, &case.time, &grid.sbp, units, additions)
}

pub(super) fn initial(case: &Case) -> Result<Program> {
    let state = case.state_program(&case.initial_state()).map_err(|error| case.error("initial", error))?;
    let (imposed, targets) = case.imposed()?;
    Ok(state.followed_by(&imposed, &targets))
}

/// The condition of each of the grid's boundary groups.
fn conditions(case: &Case, grid: &Grid, first_time: f64) -> Result<Vec<Condition>> {
    let groups: Vec<&str> = grid.boundary_names().iter().map(String::as_str).collect();
    let is_unknown = |(name, boundary): &&(String, Boundary)| {
        name != REST && !matches!(boundary, Boundary::Periodic(_)) && !groups.contains(&name.as_str())
    };
    if let Some((name, _)) = case.boundaries.iter().find(is_unknown) {
        let hint = suggest(name, &groups).map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        let message = format!("the mesh has no boundary group `{name}` (it has {groups:?}){hint}");
        return Err(case.error(&format!("boundaries.{name}"), message));
    }
    let lacking: Vec<String> =
        groups.iter().filter(|group| case.boundary_of(group).is_none()).map(|group| format!("`{group}`")).collect();
    if !lacking.is_empty() {
        let subject = if lacking.len() == 1 {
            format!("group {} has", lacking[0])
        } else {
            format!("groups {} have", lacking.join(", "))
        };
        let advice = "give each one, such as Wall; join two with `\"left\": Periodic(\"right\")`; or cover all that remain with `\"*\": Outflow`";
        return Err(case.error("boundaries", format!("the mesh's boundary {subject} no condition; {advice}")));
    }
    let entries = groups.iter().filter_map(|group| case.boundary_of(group));
    entries.enumerate().map(|(group, entry)| case.condition(entry, (grid, group), first_time)).collect()
}

/// Refuses a system that declares a function which this case needs, and whose Rust gives no number for it at `state`.
pub(super) fn refuse_unwritten(case: &Case, problem: &Problem, state: &[f64]) -> Result<()> {
    let (names, system) = (problem.names(), &problem.system);
    let arguments = Arguments { states: [state.into(), state.into()], normal: [1.0, 0.0, 0.0], c_h: 1.0 };
    let is_nan = |function: Function| system.evaluate(function, &arguments).iter().any(|value| value.is_nan());
    let drawn = |k: &usize| case.output.pictures.iter().flatten().any(|picture| picture.field == names.derived[*k]);
    let derived = (0..names.derived.len()).filter(drawn).map(|k| Function { name: "derived", k });
    // At an invalid state any function may give NaN. The check of the initial state then says so.
    let is_valid =
        state.iter().all(|value| value.is_finite()) && !system.positives(state).iter().any(|&value| value <= 0.0);
    match problem.method.functions(names).into_iter().chain(derived).find(|&f| is_valid && is_nan(f)) {
        None => Ok(()),
        Some(Function { name, .. }) => Err(case.error(
            "equations",
            format!(
                "{} declares what `{name}` gives, and this case needs it, but its Rust does not write it or gives NaN",
                names.name
            ),
        )),
    }
}
