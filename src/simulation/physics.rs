//! From a case's sources, gravity, diffusion and boundary states to the formulas that a back end runs.

use rayon::ThreadPool;

use super::problem::method;
use super::temperament::{self, Acceleration};
use super::terms::{Term, Terms, table_note};
use super::{coefficients, ledger};
use crate::Result;
use crate::case::Case;
use crate::expr::{Input, Point, Program, unit_near};
use crate::grid::Partition;
use crate::scheme::regrid::Look;
use crate::scheme::{Additions, Atmosphere, Built, Cause, Condition, Formula, Peak, Physics, Problem};
use crate::systems::Flux;
use crate::text::intern;

/// The sizes of a boundary's stored inputs are taken at this many times.
const SURVEYS: usize = 16;

/// Gives a problem that has its units the rest of the case. `state` is the initial one. A back end `on_a_device` gets the case's
/// integrands and its look too. Collective.
pub(super) fn add(
    case: &Case,
    problem: &mut Problem,
    state: &[f64],
    pool: &ThreadPool,
    on_a_device: bool,
) -> Result<()> {
    let world = problem.world.clone();
    let acceleration = pool.install(|| Acceleration::new(case, problem, state))?;
    let is_cold = acceleration.as_ref().is_some_and(|own| own.finds_the_gas_cold(problem, state, pool));
    let falls_freely = is_cold || acceleration.as_ref().is_some_and(|own| !own.is_steady);
    let cooling = temperament::cools(case, problem, state, pool)?;
    let mut terms =
        world.agree(pool.install(|| Terms::new(case, problem, falls_freely)?.check(case, problem, state)))?;
    let mut physics = Physics { atmosphere: coefficients::atmosphere(case)?, ..Physics::default() };

    let [.., tracked] = &mut terms.lists;
    if !tracked.is_empty() {
        let program = terms.program.part(terms.program.outputs() - tracked.len()..terms.program.outputs());
        let units = units_of(
            problem,
            &pool.install(|| problem.evaluate_on(&program, state, problem.first_time)),
            tracked.len(),
        );
        for (k, (name, _)) in case.output.peaks().enumerate() {
            let is_arrival = k >= case.output.largest.len();
            tracked[k].unit = units[k];
            let unit = if is_arrival { problem.units.scales.time } else { units[k] };
            physics.peaks.push(Peak { name: intern(name), is_arrival, unit });
        }
    }

    let origin = |term: &Term| if term.path.starts_with("impose.") { problem.units.origin(term.target) } else { 0.0 };
    let program = from_origins(problem, &terms.program, terms.lists.iter().flatten().map(origin));
    let is_stored = |input: Input| matches!(input, Input::Position(_) | Input::Noise(_));
    let (stored, rest) = program.split(is_stored);
    physics.acceleration = acceleration.filter(|own| own.is_steady && works_by_fluxes(problem)).map(|own| own.program);
    physics.whole_sources = terms.program.part(0..terms.lists[0].len());
    physics.first_stored = match (&physics.atmosphere, &physics.acceleration) {
        (Some(_), _) => Atmosphere::numbers(problem),
        (_, Some(_)) => problem.grid.dimension(),
        _ => 0,
    } + usize::from(case.symmetry.is_some());
    let (refine, integrals) =
        (case.refine.as_ref().filter(|_| on_a_device), case.output.integrals.iter().filter(|_| on_a_device));
    let level =
        refine.and_then(|own| own.level.as_ref()).filter(|&own| case.program([own]).is_ok_and(|own| own.uses_state()));
    let asked = refine.iter().flat_map(|own| &own.follow).chain(level);
    let (count, both) = (integrals.clone().count(), case.program(integrals.map(|entry| &entry.1).chain(asked))?);
    let (stored_of_integrands, both) = from_origins(problem, &both, (0..both.outputs()).map(|_| 0.0)).split(is_stored);
    let (integrands, asked) = (both.part(0..count), both.part(count..both.outputs()));
    physics.first_stored_of_integrands = physics.first_stored + stored.outputs();
    physics.per_node = physics.first_stored_of_integrands + stored_of_integrands.outputs();
    let programs = [stored, stored_of_integrands];
    let values = programs.each_ref().map(|own| pool.install(|| problem.evaluate_on(own, state, problem.first_time)));
    let [units, units_of_integrands] = [0, 1].map(|k| units_of(problem, &values[k], programs[k].outputs()));
    let [stored, stored_of_integrands] = programs;
    physics.stored = [(stored, units.clone()), (stored_of_integrands, units_of_integrands.clone())];
    physics.coefficients = world.agree(pool.install(|| coefficients::from_values(case, problem, &physics, values)))?;

    let mut first = 0;
    let [sources, stiff, pull, imposed, floors, diffusivities, mixing, manning, sink, tracked] =
        terms.lists.map(|list| {
            first += list.len();
            (rest.part(first - list.len()..first), list)
        });
    physics.sources = formula(problem, &mut physics, sources, &units);
    physics.stiff = formula(problem, &mut physics, stiff, &units);
    physics.pull = formula(problem, &mut physics, pull, &units);
    physics.imposed = formula(problem, &mut physics, imposed, &units);
    physics.floors = formula(problem, &mut physics, floors, &units);
    physics.diffusivities = formula(problem, &mut physics, diffusivities, &units);
    physics.mixing = formula(problem, &mut physics, mixing, &units);
    physics.manning = formula(problem, &mut physics, manning, &units);
    physics.sink = formula(problem, &mut physics, sink, &units);
    physics.tracked = formula(problem, &mut physics, tracked, &units);
    build_boundaries(case, problem, &mut physics)?;
    physics.held = problem.conditions.iter().flat_map(|own| physics.mixed().iter().map(|&k| own.gives(k))).collect();
    physics.integrand_units = integrands.natural_units(input_unit(problem, &units_of_integrands));
    let terms =
        physics.integrand_units.iter().map(|&unit| Term { target: 0, unit, path: "output.integrals".into() }).collect();
    physics.integrands = formula(problem, &mut physics, (integrands, terms), &units_of_integrands);
    if let Some(refine) = refine {
        let mut units = asked.natural_units(input_unit(problem, &units_of_integrands));
        units[refine.follow.len()..].fill(1.0);
        let terms = units.into_iter().map(|unit| Term { target: 0, unit, path: "refine".into() }).collect();
        let asked = formula(problem, &mut physics, (asked, terms), &units_of_integrands);
        let (followed, follows_system) = (refine.follow.len(), refine.follows_system());
        physics.look = Some(Look { asked, followed, follows_system, threshold: refine.threshold });
    }
    let gravity_has_faces = physics.atmosphere.is_some() || physics.acceleration.is_some();
    physics.ledger = ledger::new(case, problem, &physics, gravity_has_faces);

    physics.first_scalar_complaint = physics.complaints.len();
    let emptied = |name| format!("scalars.{name} leaves its range, as the step takes more mass than there is,");
    physics.complaints.extend(problem.scalars.iter().map(emptied));

    let stiff = physics.stiff.as_ref();
    let forces = stiff.is_some_and(|formula| {
        formula.targets.iter().any(|k| problem.names().fluids.iter().any(|mass| (mass + 1..mass + 4).contains(k)))
    });
    if let Some(formula) = stiff.filter(|formula| formula.may_cut_off) {
        let is_read = |&k: &usize| formula.program.inputs().any(|input| input == Input::Primitive(k as u32));
        physics.self_limited =
            formula.targets.iter().copied().filter(|&k| k >= problem.variables()).filter(is_read).collect();
    }
    if let Some(formula) = stiff.filter(|formula| formula.reads_primitive && problem.method.sizes_steps()) {
        physics.judged = formula.targets.iter().copied().filter(|&k| !problem.is_in_vector(k)).collect();
        physics.overshoot = Some(physics.complaints.len());
        physics.complaints.push("the sources are too fast for the step".into());
    }

    let mut imposed = physics.imposed.iter().flat_map(|formula| &formula.targets);
    let (diffusion, scalars) = (physics.diffusivities.is_some(), problem.scalars.len());
    let boundary_diffusivities = physics.diffusivities.as_ref().is_some_and(|formula| formula.reads_primitive)
        && problem.conditions.iter().any(Condition::has_temperature);
    let has_heat_flux = case.boundaries.iter().any(|(_, boundary)| boundary.has_heat_flux());
    let boundary_rates = boundary_diffusivities || has_heat_flux || !physics.boundaries.is_empty();
    let additions = Additions {
        boundary_diffusivities,
        boundary_rates,
        gravity: case.gravity.is_some(),
        is_cold,
        falls_freely,
        forces,
        works_by_fluxes: physics.acceleration.is_some(),
        cooling,
        sources: physics.sources.is_some() || physics.ledger.has(Cause::Sources) || case.symmetry.is_some(),
        round: case.symmetry.is_some(),
        axis: problem.grid.has_axis(),
        axis_crossings: problem.grid.axis_crossings(),
        stiffness: problem.grid.stiffness(),
        posts: physics.ledger.len > 0,
        posts_on_faces: physics.ledger.on_faces > 0,
        gravity_on_faces: gravity_has_faces && physics.ledger.has(Cause::Gravity),
        accounts_boundary: physics.ledger.amounts() > physics.ledger.len,
        imposed: physics.imposed.is_some(),
        has_floor: imposed.any(|&k| k < problem.variables() && !problem.is_in_vector(k)),
        friction: ledger::has_friction(case),
        manning: physics.manning.is_some(),
        sink: physics.sink.is_some(),
        moves_bottom: case.moves_bottom(),
        diffusion,
        atmosphere: physics.atmosphere.is_some(),
        scalars,
        mixed: physics.mixed().len(),
        limit_step: physics.stiff.is_some() || diffusion || scalars > 0 || boundary_rates,
    };
    (problem.method, problem.physics) = (method(case, &problem.grid, &problem.units, additions), physics);
    Ok(())
}

/// The next of the formulas of `physics`, unless it has no terms. `stored` has the units of its stored inputs.
fn formula(
    problem: &Problem,
    physics: &mut Physics,
    (program, terms): (Program, Vec<Term>),
    stored: &[f64],
) -> Option<Formula> {
    let (unit, first_complaint) = (input_unit(problem, stored), physics.complaints.len());
    let complaint = |(k, term): (usize, &Term)| format!("{} is {}{}", term.path, term.fault(), table_note(&program, k));
    physics.complaints.extend(terms.iter().enumerate().map(complaint));
    let program = program.rescaled(unit, &terms.iter().map(|term| term.unit).collect::<Vec<_>>());
    let (id, targets) = (physics.formulas().count(), terms.iter().map(|term| term.target).collect());
    let reads_conserved = program.inputs().any(|input| matches!(input, Input::Conserved(_)));
    let reads_primitive = program.inputs().any(|input| matches!(input, Input::Primitive(_)));
    let (is_continuous, may_cut_off) = (program.is_continuous(), !program.is_algebraic_in_the_state());
    (!terms.is_empty()).then_some(Formula {
        id,
        program,
        reads_conserved,
        reads_primitive,
        is_continuous,
        may_cut_off,
        targets,
        first_complaint,
    })
}

/// The unit of each input of a formula whose `stored` ones have these.
fn input_unit(problem: &Problem, stored: &[f64]) -> impl Fn(Input) -> f64 {
    let units = &problem.units;
    move |input| match input {
        Input::Time => units.scales.time,
        Input::Primitive(k) => units.of_primitive(k as usize),
        Input::Conserved(k) => units.of_state(k as usize),
        Input::Stored(k) => stored[k as usize],
        Input::Position(_) | Input::Noise(_) | Input::Normal(_) => unreachable!("the host has taken these"),
    }
}

/// A program for the solver's primitive variables, whose outputs count from these `origins`.
fn from_origins(problem: &Problem, program: &Program, origins: impl Iterator<Item = f64>) -> Program {
    let origin = |input: Input| if let Input::Primitive(k) = input { problem.units.origin(k as usize) } else { 0.0 };
    program.moved(origin, &origins.collect::<Vec<_>>())
}

/// A unit for each of `count` interleaved quantities, from its largest size on any rank. Collective.
fn units_of(problem: &Problem, values: &[f64], count: usize) -> Vec<f64> {
    let finite = |k: usize| values.iter().skip(k).step_by(count).filter(|value| value.is_finite());
    let mut sizes: Vec<f64> = (0..count).map(|k| finite(k).fold(0.0, |size, value| value.abs().max(size))).collect();
    problem.world.max(&mut sizes);
    sizes.into_iter().map(unit_near).collect()
}

/// Whether the work of a steady acceleration is to come from the mass fluxes.
fn works_by_fluxes(problem: &Problem) -> bool {
    problem.names().is_ideal_gas && problem.method.sensor.has_floor() && problem.method.volume_flux == Flux::Central
}

/// Turns the boundary states that use the inner one into formulas. Collective.
fn build_boundaries(case: &Case, problem: &mut Problem, physics: &mut Physics) -> Result<()> {
    for group in 0..problem.conditions.len() {
        let Some(whole) = problem.conditions[group].program().filter(|program| program.uses_state()).cloned() else {
            continue;
        };
        let moved = from_origins(problem, &whole, (0..problem.width()).map(|k| problem.units.origin(k)));
        let (stored, rest) = moved.split(|input| !input.is_state());
        let (count, partition) =
            (stored.outputs(), Partition::new(&problem.grid, &problem.shares, problem.world.rank()));
        let mut values = Vec::new();
        for node in partition.boundary.iter().filter(|node| node.group == group) {
            for time in (0..=SURVEYS).map(|survey| {
                problem.first_time + (case.time.end - problem.first_time) * survey as f64 / SURVEYS as f64
            }) {
                let (point, first) =
                    (Point { position: node.position, time, normal: node.normal, ..Point::default() }, values.len());
                values.resize(first + count, 0.0);
                stored.evaluate_at(&point, &mut values[first..]);
            }
        }
        let (units, path) = (units_of(problem, &values, count), format!("boundaries.{}", problem.group_names[group]));
        let term = |(target, name): (usize, &str)| Term {
            target,
            unit: problem.units.of_primitive(target),
            path: format!("{path}.{name}"),
        };
        let terms = problem.primitive_names().into_iter().enumerate().map(term).collect();
        let built = formula(problem, physics, (rest, terms), &units);
        physics.complaints.push(format!("{path} gives a state whose density or pressure is not positive"));
        let stored = stored.divided(&units);
        problem.conditions[group] =
            Condition::Built(Box::new(Built { formula: physics.boundaries.len(), stored, whole }));
        physics.boundaries.extend(built);
    }
    Ok(())
}
