//! Settings that are allowed, but cannot do what they say.

use rayon::ThreadPool;

use super::boundary_warnings::{of_a_leaking_mirror, of_a_seam, of_an_open_floor, of_the_boundaries, of_the_walls};
use super::physics_warnings;
use crate::case::{Blending, Bound, Case, FiniteVolume};
use crate::grid::BoundaryNode;
use crate::scheme::Problem;
use crate::systems::{BaerNunziato, Flux};
use crate::{Precision, Result};

/// Each warning with its place in the case. `state` is the initial one on this rank. Collective.
pub(super) fn all(
    case: &Case,
    problem: &Problem,
    boundary: &[BoundaryNode],
    state: &[f64],
    precision: Precision,
    pool: &ThreadPool,
) -> Result<Vec<String>> {
    let warnings = of_the_limiter(case, problem).into_iter().chain(of_the_boundaries(case, problem, boundary, state)?);
    let warnings = warnings
        .chain(of_the_walls(case, problem, boundary)?)
        .chain(of_a_seam(case, problem, boundary))
        .chain(of_an_open_floor(case, problem, boundary))
        .chain(of_a_leaking_mirror(problem, boundary))
        .chain(physics_warnings::all(case, problem, state, precision, pool)?)
        .chain(of_dry_land(problem, state))
        .chain(of_the_axis(problem, state))
        .chain(of_a_narrow_hole(problem))
        .chain(of_two_phases(problem, precision, state));
    let mut warnings: Vec<String> = warnings.map(|(path, message)| case.error(&path, message).to_string()).collect();
    // Groups under one entry may give the same.
    warnings.dedup();
    Ok(warnings)
}

/// A state that is another on the axis than next to it. Collective.
fn of_the_axis(problem: &Problem, state: &[f64]) -> Option<(String, String)> {
    let (grid, nodes, mut ratio) = (&problem.grid, super::initial::axis_nodes(problem), [0.0_f64]);
    let positives = |node: usize| problem.system.positives(&state[node * problem.width()..][..problem.width()]);
    for &node in nodes.iter().filter(|_| !problem.names().has_shores) {
        let inwards = |d: usize| match node / grid.stride(d) % grid.sbp.len() {
            0 => node + grid.stride(d),
            _ => node - grid.stride(d),
        };
        for next in (0..grid.dimension()).map(inwards).filter(|next| nodes.binary_search(next).is_err()) {
            ratio[0] = positives(node)
                .into_iter()
                .zip(positives(next))
                .map(|(own, other)| own / other)
                .fold(ratio[0], f64::max);
        }
    }
    problem.world.max(&mut ratio);
    let message = "a density or pressure is over twice as high on the axis as at the next node. The nodes on the axis have no volume, so what \
                   lies only there is lost; spread it over a few nodes";
    (ratio[0] > 2.0).then(|| ("initial".into(), message.into()))
}

/// A mesh that begins less than a node's spacing from the axis.
fn of_a_narrow_hole(problem: &Problem) -> Option<(String, String)> {
    let factor = problem.grid.stiffness().waves;
    let message = format!(
        "the mesh comes so near the axis that a stable step is {factor:.0} times shorter; let it reach the axis, or `warp` it to be finer there"
    );
    (factor > 3.0).then(|| ("mesh".into(), message))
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
            method.additions.atmosphere && method.volume_flux == Flux::Central && method.has_riemann_solver(),
            "scheme.volume_flux",
            "under balanced gravity this flux grows a sawtooth in the density, which a Riemann solver does not damp; leave it out",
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
        Some(_) if outruns_first_order(problem) => (
            "time.step",
            "shores take finite volumes of first order, and this step is too long for those at the corner of a block, where a \
             ripple may grow; take `Auto`, or `setting: General`",
        ),
        Some(_) => return None,
    };
    Some((path.into(), message.into()))
}

/// Whether the step is well beyond the limit of stability that `Auto` keeps to, on blocks with corners.
fn outruns_first_order(problem: &Problem) -> bool {
    problem.grid.dimension() > 1 && !problem.grid.sbp.is_dgsem() && problem.method.step_over_auto() > 1.25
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
