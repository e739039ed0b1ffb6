//! Sources, gravity and imposed values that are allowed, but that the scheme or the precision cannot follow.

use rayon::ThreadPool;

use super::temperament::{Acceleration, gamma, imposed_pressures};
use crate::case::{Case, Gravity, Indicator, Operator, find};
use crate::expr::{Input, Point};
use crate::grid::Across;
use crate::scheme::{Problem, Rates};
use crate::systems::Flux;
use crate::{Precision, Result, text};

/// Each warning with its place in the case. `state` is the initial one on this rank. Collective.
pub(super) fn all(
    case: &Case,
    problem: &Problem,
    state: &[f64],
    precision: Precision,
    pool: &ThreadPool,
) -> Result<Vec<(String, String)>> {
    let warnings = [
        of_the_atmosphere(case, problem)?,
        of_the_balance(case, problem),
        of_growing_noise(case, problem, state, pool)?,
        of_a_cold_gas(case, problem),
        of_a_sink(case, problem)?,
        of_a_thick_film(case, problem, state)?,
        of_a_stiff_pressure(case, problem, state)?,
        of_a_faint_source(case, problem, state, precision)?,
    ];
    Ok(warnings.into_iter().flatten().collect())
}

/// An atmosphere that jumps between elements, as one does along a periodic direction. Collective.
fn of_the_atmosphere(case: &Case, problem: &Problem) -> Result<Option<(String, String)>> {
    let Some(Gravity::Balanced { rho, p }) = &case.gravity else { return Ok(None) };
    let (grid, program, mut largest) = (&problem.grid, case.program([rho, p])?, [0.0_f64]);
    let at = |x: [f64; 3]| {
        let mut values = [0.0; 2];
        program.evaluate(x, 0.0, &mut values);
        values
    };
    for (&element, face) in
        problem.elements().iter().flat_map(|element| (0..2 * grid.dimension()).map(move |face| (element, face)))
    {
        let k = grid.face_nodes() / 2;
        if let Across::Node { element: other, node } = grid.across(element, face, k) {
            let [own, outer] =
                [(element, grid.face_node(face, k)), (other, node)].map(|(e, node)| at(grid.coordinates(e)[node]));
            largest[0] = own.iter().zip(outer).map(|(own, outer)| (own / outer - 1.0).abs()).fold(largest[0], f64::max);
        }
    }
    problem.world.max(&mut largest);
    let message = "the atmosphere jumps between two elements, and cannot stay at rest there; if that is across a periodic \
                   direction, give its sides a Wall";
    Ok((largest[0] > 1e-6).then(|| ("gravity".into(), message.into())))
}

/// An operator of first order at the ends of its lines. On a curved mesh that error pushes along a wall, and nothing pushes back.
fn of_the_balance(case: &Case, problem: &Problem) -> Option<(String, String)> {
    let is_coarse = matches!(case.scheme.operator, Operator::SbpFd { order: 2, .. } | Operator::Dgsem { degree: 1 });
    let applies = is_coarse
        && !problem.grid.is_cartesian()
        && case.symmetry.is_none()
        && matches!(case.gravity, Some(Gravity::Acceleration(_)));
    let message = "on a curved mesh this operator balances an Acceleration only to first order, which sets a gas at rest in \
                   motion along the walls; take a higher order, or Balanced gravity";
    applies.then(|| ("scheme.operator".into(), message.into()))
}

/// A scheme that lets noise grow in a gas which an acceleration has stratified, and a run long enough for that. Collective.
fn of_growing_noise(
    case: &Case,
    problem: &Problem,
    state: &[f64],
    pool: &ThreadPool,
) -> Result<Option<(String, String)>> {
    /// Noise grows about a hundredfold in this many times `√(p / ρ) / |g|`.
    const LONG: f64 = 10.0;
    let has_few_faces =
        matches!(case.scheme.operator, Operator::SbpFd { order: 3.., .. } | Operator::Dgsem { degree: 4.. });
    let is_damped = problem.method.volume_flux == Flux::Central || problem.method.sensor.reads_the_state();
    if !has_few_faces || is_damped || problem.grid.dimension() == 1 {
        return Ok(None);
    }
    let Some(acceleration) = pool.install(|| Acceleration::new(case, problem, state))? else { return Ok(None) };
    let rate = acceleration.buoyancy_rate(problem, state, pool);
    let message = format!(
        "without an indicator, this scheme lets noise in a stratified gas grow a hundredfold in a time of about {}, unless a \
         strong diffusion damps it; take Balanced gravity, or add an indicator",
        text::number(LONG / rate, 0.05 * LONG / rate)
    );
    Ok((rate * (case.time.end - problem.first_time) > LONG).then(|| ("gravity".into(), message)))
}

/// A limiter that blends finite volumes into the smooth flow of a cold gas.
fn of_a_cold_gas(case: &Case, problem: &Problem) -> Option<(String, String)> {
    let (method, indicator) = (&problem.method, case.limiter.indicator.as_ref());
    let is_keen = !matches!(indicator, None | Some(Indicator::Loehner { .. } | Indicator::Constant(_)));
    // The error at the ends of a block is more than such a gas has as heat.
    let has_rough_ends = matches!(indicator, Some(Indicator::ThirdDifference { .. })) && !problem.grid.sbp.is_dgsem();
    let (path, blended) = match method.bounds(false) {
        _ if !method.additions.is_cold => return None,
        Some(bounds) if bounds.is_local() => ("limiter.bounds", "first order"),
        _ if is_keen && method.reconstruction.is_none() => ("limiter.indicator", "first order"),
        _ if has_rough_ends => ("scheme.operator", "finite volumes"),
        _ => return None,
    };
    let message = format!(
        "the gas is cold beside its gravity, and this limiter may blend in {blended} where the flow is smooth. That heats such a \
         gas and brakes its orbits, which calls for more of it; take DGSEM, with `setting: General` or with Loehner and a `fallback`"
    );
    Some((path.into(), message))
}

/// A scalar's source that looks like its share of a sink of mass: it reads the scalar, and all that the sink does.
fn of_a_sink(case: &Case, problem: &Problem) -> Result<Option<(String, String)>> {
    let mut sources = Vec::new();
    for (name, target) in case.conserved_names() {
        if let Some(expr) = find(&case.sources, name) {
            sources.push((name, target, Vec::from_iter(case.program([expr])?.inputs())));
        }
    }
    let follows_a_sink = |own: &[Input]| {
        let mut sinks = sources.iter().filter(|(_, target, _)| problem.names().masses.contains(target));
        sinks.any(|(_, _, inputs)| inputs.iter().all(|input| own.contains(input)))
    };
    let share = sources.iter().find(|(_, target, own)| {
        *target >= problem.variables() && own.contains(&Input::Primitive(*target as u32)) && follows_a_sink(own)
    });
    let message =
        "a sink of mass takes its share of each scalar by itself; if this source stands for that share, leave it out";
    Ok(share.map(|(name, ..)| (format!("sources.{name}"), message.into())))
}

/// Rain on dry land that is too little beside `dry_depth` to run off as it should. Collective.
fn of_a_thick_film(case: &Case, problem: &Problem, state: &[f64]) -> Result<Option<(String, String)>> {
    /// Runoff is a few hundredths of the rain deep. The rain is sampled at this many nodes, and as many times.
    const SHARE: f64 = 0.01;
    const SAMPLES: usize = 256;
    let (Some(heights), Some(rain)) =
        (problem.units.heights, find(&case.sources, "mass").filter(|_| case.start.is_none()))
    else {
        return Ok(None);
    };
    let (program, width, nodes) = (case.program([rain])?, problem.width(), problem.grid.element_nodes());
    let dry = Vec::from_iter((0..state.len() / width).filter(|node| state[node * width] == 0.0));
    let dt = (case.time.end - problem.first_time) / SAMPLES as f64;
    let fallen = |&node: &usize| {
        let (position, mut primitive) = (
            problem.grid.coordinates(problem.elements()[node / nodes])[node % nodes],
            state[node * width..][..width].to_vec(),
        );
        problem.to_primitive(&mut primitive);
        let at = |k: usize| {
            let (time, mut rate) = (problem.first_time + (k as f64 + 0.5) * dt, [0.0]);
            program.evaluate_at(&Point { position, time, primitive: &primitive, ..Point::default() }, &mut rate);
            rate[0].max(0.0) * dt
        };
        (0..SAMPLES).map(at).sum::<f64>()
    };
    let mut most = [dry.iter().step_by(dry.len().div_ceil(SAMPLES).max(1)).map(fallen).fold(0.0, f64::max)];
    problem.world.max(&mut most);
    let [film, rain] = [heights.film, most[0]].map(|depth| text::number(depth, 0.05 * depth));
    let message = format!(
        "water thinner than `dry_depth`, {film}, is held back, and the rain on dry land comes to only {rain}; set `dry_depth` well below the depth of the runoff"
    );
    Ok((most[0] > 0.0 && heights.film > SHARE * most[0]).then(|| ("equations".into(), message)))
}

/// An imposed pressure that rises faster with the density than an adiabatic one. Collective.
fn of_a_stiff_pressure(case: &Case, problem: &Problem, state: &[f64]) -> Result<Option<(String, String)>> {
    const SQUEEZE: f64 = 1.001;
    let Some(gamma) = gamma(problem) else { return Ok(None) };
    let before = imposed_pressures(case, problem, state, [1.0; 2])?;
    let after = imposed_pressures(case, problem, state, [SQUEEZE, SQUEEZE.powf(gamma)])?;
    let exponents = before.iter().zip(after).map(|([_, before], [_, after])| (after / before).log(SQUEEZE));
    let mut steepest = [exponents.fold(0.0, f64::max)];
    problem.world.max(&mut steepest);
    let message = format!(
        "this pressure rises as the density to the power {:.2}, so its sound outruns that of γ = {}, for which the step and the \
         fluxes allow; raise `gamma` to that power",
        steepest[0],
        text::brief(gamma)
    );
    Ok((steepest[0] > 1.05 * gamma).then(|| ("impose.p".into(), message)))
}

/// A steady source that matters over the run, but adds only a few roundings in a step. Collective.
fn of_a_faint_source(
    case: &Case,
    problem: &Problem,
    state: &[f64],
    precision: Precision,
) -> Result<Option<(String, String)>> {
    const FEW: f64 = 20.0;
    if precision != Precision::F32 || case.sources.is_empty() {
        return Ok(None);
    }
    let (nodes, scales) = (state.chunks(problem.width()), problem.units.scales);
    let fastest = nodes.clone().map(|u| problem.system.rate(u, &[[1.0, 0.0, 0.0]])).fold(0.0, f64::max);
    let mut rates = [fastest / scales.speed, problem.unit_rate()];
    problem.world.max(&mut rates);
    let rates = Rates { waves: rates[0] * rates[1], unit: rates[1], additions: 0.0 };
    let dt = problem.method.step_and_cleaning_speed(rates, false).0 * scales.time;
    for (name, k) in case.conserved_names() {
        let program = case.program(find(&case.sources, name))?;
        if program.outputs() == 0 || program.uses_time() {
            continue;
        }
        let sources = problem.evaluate_on(&program, state, problem.first_time);
        let shares = sources.iter().zip(nodes.clone()).map(|(source, u)| (source / (u[k] * problem.unit(k))).abs());
        let mut roundings = [shares.fold(0.0, f64::max) / precision.epsilon()];
        problem.world.max(&mut roundings);
        if roundings[0] * dt < FEW && roundings[0] * (case.time.end - problem.first_time) > FEW * FEW {
            let message = format!(
                "a step adds only {:.1} roundings of f32 with this source, so much of it may be lost; take --precision f64",
                roundings[0] * dt
            );
            return Ok(Some((format!("sources.{name}"), message)));
        }
    }
    Ok(None)
}
