//! Settings that are allowed, but cannot do what they say.

use glam::DVec3;

use crate::case::{Blending, Bound, Boundary, Case, FiniteVolume, Gravity};
use crate::grid::{Across, BoundaryNode};
use crate::scheme::{Condition, Problem};
use crate::systems::{BaerNunziato, Flux};
use crate::{Precision, Result, text};

/// The share of a quantity's largest size below which a mismatch at a boundary is taken for the mesh's own error.
const NEGLIGIBLE: f64 = 1e-3;

/// Each warning with its place in the case. `state` is the initial one on this rank. Collective.
pub(super) fn all(
    case: &Case,
    problem: &Problem,
    boundary: &[BoundaryNode],
    state: &[f64],
    precision: Precision,
) -> Result<Vec<String>> {
    let warnings = of_the_limiter(case, problem).into_iter().chain(of_the_boundaries(case, problem, boundary, state)?);
    let warnings = warnings
        .chain(of_the_walls(case, problem, boundary)?)
        .chain(of_the_atmosphere(case, problem)?)
        .chain(of_dry_land(problem, state))
        .chain(of_two_phases(problem, precision, state));
    let mut warnings: Vec<String> = warnings.map(|(path, message)| case.error(&path, message).to_string()).collect();
    // Groups under one entry may give the same.
    warnings.dedup();
    Ok(warnings)
}

fn of_the_limiter(case: &Case, problem: &Problem) -> Vec<(String, String)> {
    let (limiter, method) = (&case.limiter, &problem.method);
    let limits = limiter.indicator.is_some() || method.bounds(true).is_some();
    let is_central = |flux: Flux| matches!(flux, Flux::Central | Flux::Volume(_));
    let blends_first_order = method.bounds(true).is_some() || limits && method.reconstruction.is_none();
    let warnings = [
        (
            limiter.bounds.contains(&Bound::LocalEntropy) && !limiter.bounds.contains(&Bound::LocalDensity),
            "limiter.bounds",
            "LocalEntropy acts only where LocalDensity does, and that is a fallback, so it limits nothing until a step \
             fails; move LocalDensity to `bounds`, or take LocalEntropyEverywhere",
        ),
        (
            limiter.smoothness_gate.is_some_and(|gate| gate >= 1.0),
            "limiter.smoothness_gate",
            "no roughness is above 1, so this gate lifts the local bounds everywhere; 1e-3 is usual",
        ),
        (
            limiter.blending == Blending::Element && !limits,
            "limiter.blending",
            "without an indicator or bounds nothing is blended",
        ),
        (
            matches!(limiter.finite_volume, FiniteVolume::SecondOrder { .. }) && problem.grid.sbp.len() < 3,
            "limiter.finite_volume",
            "slopes need three nodes per direction, so at degree 1 this scheme is of first order",
        ),
        (
            blends_first_order && is_central(method.surface_flux),
            "scheme.surface_flux",
            "this flux has no dissipation, and the limiter's first-order scheme takes it too, so that can neither damp \
             a shock nor keep a state positive; take Rusanov",
        ),
        (
            !case.scalars.is_empty() && method.is_low_storage(),
            "time.integrator",
            "Lsrk54 conserves scalars but does not keep them within their range; take Ssprk3 or Ssprk43",
        ),
        (
            method.reconstruction.is_some_and(|second_order| is_central(second_order.flux)),
            "limiter.finite_volume",
            "the flux of this scheme has no dissipation, so it cannot damp a shock; take Rusanov or a Riemann solver",
        ),
    ];
    warnings.into_iter().filter(|warning| warning.0).map(|(_, path, message)| (path.into(), message.into())).collect()
}

fn of_the_boundaries(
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
    let mut inner = vec![0.0; variables];
    for node in boundary {
        problem.evaluate(&initial, node.position, problem.first_time, &mut inner);
        let mut note = |k: usize, misfit: f64| {
            let largest = &mut misfits[node.group * variables + k];
            *largest = largest.max(misfit.abs());
        };
        match (&problem.conditions[node.group], names.divergence) {
            (Condition::Wall | Condition::NoSlip { .. }, Some((_, k))) => {
                note(k, node.normal.iter().zip(&inner[k..]).map(|(n, b)| n * b).sum())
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
            Boundary::Wall | Boundary::NoSlip { .. } | Boundary::Outflow | Boundary::Periodic(_) => None,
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
            (Boundary::Wall | Boundary::NoSlip { .. }, Some((_, k)))
                if misfits[k] > NEGLIGIBLE * sizes[k..].iter().take(3).fold(0.0, |a, b| b.max(a)) =>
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
fn of_the_walls(case: &Case, problem: &Problem, boundary: &[BoundaryNode]) -> Result<Vec<(String, String)>> {
    /// A curved wall's normals are those of the mesh, and only near the true ones.
    const SLANT: f64 = 0.05;
    let (conducts, mut warnings) = (case.diffuses()?[1], Vec::new());
    for (group, (name, condition)) in problem.group_names.iter().zip(&problem.conditions).enumerate() {
        let Condition::NoSlip { program, isothermal } = condition else { continue };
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

/// A scheme that cannot keep the depth from falling below zero, where there is dry land. Collective.
fn of_dry_land(problem: &Problem, state: &[f64]) -> Option<(String, String)> {
    let (method, mut is_dry) = (&problem.method, [f64::from(state.chunks(problem.width()).any(|node| node[0] == 0.0))]);
    problem.world.max(&mut is_dry);
    let (path, message) = match method.bounds(true).and_then(|bounds| bounds.positivity) {
        _ if !problem.names().has_shores || is_dry[0] == 0.0 => return None,
        _ if method.surface_flux != Flux::Rusanov => ("scheme.surface_flux", "only Rusanov's flux knows of dry land"),
        None => (
            "limiter",
            "there is dry land, and nothing keeps the depth from falling below zero; add `bounds: [Positivity(0.1)]`",
        ),
        Some(_) => return None,
    };
    Some((path.into(), message.into()))
}

/// What the precision cannot resolve of two phases, and a light phase a. Collective.
fn of_two_phases(problem: &Problem, precision: Precision, state: &[f64]) -> Vec<(String, String)> {
    /// One rounding may change a quantity by this share of it.
    const COARSEST: f64 = 1e-3;
    /// An interface swings by itself at about `√(ρ_b / ρ_a)` times the rate of b's sound.
    const HEAVIEST: f64 = 30.0;
    let Some(system) = problem.system.downcast::<BaerNunziato>() else { return Vec::new() };
    let stiffness = (system.gamma[0] * system.p_inf[0]).max(system.gamma[1] * system.p_inf[1]);
    let mut worst = [0.0_f64; 3];
    for node in state.chunks(problem.width()) {
        let mut w = node.to_vec();
        problem.to_primitive(&mut w);
        let (phi, [rho_a, rho_b], [p_a, p_b]) = (w[0], [w[1], w[6]], [w[5], w[10]]);
        let pressure = p_a.abs().max(p_b.abs()) + system.p_inf[0].min(system.p_inf[1]);
        let own = [precision.epsilon() * stiffness / pressure, precision.epsilon() / (1.0 - phi), rho_b / rho_a];
        worst = std::array::from_fn(|k| worst[k].max(own[k]));
    }
    problem.world.max(&mut worst);
    let advice = if precision == Precision::F32 { "; take --precision f64" } else { "" };
    let coarse = |beside: &str, what: &str, error: f64| {
        (error > COARSEST)
            .then(|| format!("beside {beside}, {precision} holds {what} only to {:.1} %{advice}", 100.0 * error))
    };
    let swings = "phase a carries the interface, and one so much lighter than b makes it unstable; swap the two phases";
    let warnings = [
        ("equations.p_inf", coarse("p_inf", "the least pressure", worst[0])),
        ("initial.phi", coarse("1", "the least 1 - phi", worst[1])),
        ("initial.rho_a", (worst[2] > HEAVIEST && !system.relaxation.velocity).then(|| swings.into())),
    ];
    warnings.into_iter().filter_map(|(path, message)| Some((path.into(), message?))).collect()
}
