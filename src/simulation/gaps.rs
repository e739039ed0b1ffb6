//! Finds, before a run, where an expression would call a table that has no value there.

use rayon::prelude::*;

use crate::case::{Case, Definitions, Expr, Gravity, Indicator};
use crate::expr::{Point, Program};
use crate::grid::Partition;
use crate::scheme::Problem;
use crate::{Result, text};

/// Looks at this rank's nodes at the first time and the last. Calls that depend on the state are left to the run.
pub(super) fn refuse(case: &Case, problem: &Problem) -> Result<()> {
    if case.tables.is_empty() {
        return Ok(());
    }
    let times = [problem.first_time, case.time.end];
    let check = |path: &str, program: &Program, point: Point| match program.gap(&point) {
        None => Ok(()),
        Some((_, gap)) => {
            let moment = if program.uses_time() { format!(", t = {}", text::brief(point.time)) } else { String::new() };
            Err(case.error(path, format!("{gap}; it is needed at {}{moment}", problem.grid.position(point.position))))
        }
    };
    for (path, expr) in expressions(case) {
        let program = case.program([&expr])?;
        let is_initial = ["initial.", "scalars."].iter().any(|field| path.starts_with(field));
        let times = &times[..if program.uses_time() && !is_initial { 2 } else { 1 }];
        let in_element = |&element: &usize| {
            let nodes = problem.grid.coordinates(element).into_iter();
            let mut points =
                nodes.flat_map(|position| times.iter().map(move |&time| Point { position, time, ..Point::default() }));
            points.try_for_each(|point| check(&path, &program, point)).err()
        };
        if program.lookups().next().is_some() {
            problem.elements().par_iter().find_map_first(in_element).map_or(Ok(()), Err)?;
        }
    }
    for node in Partition::new(&problem.grid, &problem.shares, problem.world.rank()).boundary {
        let Some(program) = problem.conditions[node.group].program() else { continue };
        for time in times {
            let point = Point { position: node.position, time, normal: node.normal, ..Point::default() };
            check(&format!("boundaries.{}", problem.group_names[node.group]), program, point)?;
        }
    }
    Ok(())
}

/// The expressions that are evaluated all over the domain, by their places in the case.
pub(super) fn expressions(case: &Case) -> Definitions {
    let (output, exact) = (&case.output, case.exact_state().unwrap_or_default());
    let maps = [
        ("initial", &case.initial),
        ("scalars", &case.scalars),
        ("sources", &case.sources),
        ("impose", &case.impose),
        ("diffusion.scalars", &case.diffusion.scalars),
        ("exact", &exact),
        ("output.integrals", &output.integrals),
        ("output.fields", &output.fields),
        ("output.largest", &output.largest),
        ("output.arrival", &output.arrival),
    ];
    let mut all: Vec<(String, &Expr)> = Vec::new();
    for (field, entries) in maps {
        all.extend(entries.iter().map(|(name, expr)| (format!("{field}.{name}"), expr)));
    }
    all.extend(
        case.diffusion.named().into_iter().filter_map(|(name, expr)| Some((format!("diffusion.{name}"), expr?))),
    );
    all.extend(case.equations.manning.iter().map(|manning| ("equations.manning".into(), manning)));
    match &case.gravity {
        Some(Gravity::Acceleration(components)) => all.extend(components.iter().map(|expr| ("gravity".into(), expr))),
        Some(Gravity::Balanced { rho, p }) => all.extend([("gravity.rho".into(), rho), ("gravity.p".into(), p)]),
        None => {}
    }
    if let Some(Indicator::Constant(alpha)) = &case.limiter.indicator {
        all.push(("limiter.indicator".into(), alpha));
    }
    all.into_iter().map(|(path, expr)| (path, expr.clone())).collect()
}
