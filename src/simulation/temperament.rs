//! What a case may do to its gas that calls for more care, found once so that other cases do not pay for it.

use rayon::ThreadPool;
use rayon::prelude::*;

use crate::Result;
use crate::case::{Case, Gravity};
use crate::scheme::Problem;

/// An acceleration is watched node by node if it may add this share of the sound speed in a step.
const FALLING: f64 = 0.05;
/// A gas with a smaller γ keeps hardly more of a shock's heat than an isothermal one.
const SOFT_GAMMA: f64 = 1.1;

/// Whether an acceleration may limit the step, and whether the gas may lose the heat of a shock. `state` is the initial one.
/// Collective.
pub(super) fn survey(case: &Case, problem: &Problem, state: &[f64], pool: &ThreadPool) -> Result<[bool; 2]> {
    let own = pool.install(|| Ok([falling(case, problem, state)?, [f64::from(cools(case, problem, state)?), 0.0]]));
    let mut largest = problem.world.agree(own)?;
    problem.world.max(largest.as_flattened_mut());
    let [[pull, rate], [cools, _]] = largest;
    Ok([pull > FALLING * rate, cools > 0.0])
}

/// The largest `|g| / √(p / ρ)`, and the fastest wave's speed over the distance between nodes.
fn falling(case: &Case, problem: &Problem, state: &[f64]) -> Result<[f64; 2]> {
    let Some(Gravity::Acceleration(components)) = &case.gravity else { return Ok([0.0; 2]) };
    let (program, grid, width) = (case.program(components)?, &problem.grid, problem.width());
    if program.uses_time() || program.uses_state() {
        return Ok([f64::MAX, 0.0]);
    }
    let accelerations = problem.at_nodes(components.len(), |x, g| program.evaluate(x, 0.0, g));
    let [low, high] = grid.bounding_box();
    let volume: f64 = (0..grid.dimension()).map(|d| high[d] - low[d]).product();
    let spacing = (volume / (grid.elements() * grid.element_nodes()) as f64).powf(1.0 / grid.dimension() as f64);
    let of_node = |(u, g): (&[f64], &[f64])| {
        let (mut w, g) = (u.to_vec(), g.iter().map(|g| g * g).sum::<f64>().sqrt());
        problem.to_primitive(&mut w);
        let pulls = problem.names().fluids.iter().map(|&mass| g * (w[mass] / w[mass + 4].abs()).sqrt());
        [pulls.fold(0.0, f64::max), problem.system.rate(u, &[[1.0, 0.0, 0.0]])]
    };
    let nodes = state.par_chunks(width).zip(accelerations.par_chunks(components.len()));
    let [pull, fastest] = nodes.map(of_node).reduce(|| [0.0; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
    Ok([pull, fastest / spacing])
}

/// Whether the gas has a source of energy that sees the state, a γ near one, or an `impose` that takes heat away. A floor does not.
fn cools(case: &Case, problem: &Problem, state: &[f64]) -> Result<bool> {
    const PRESSURE: usize = 4;
    if !problem.names().is_ideal_gas {
        return Ok(false);
    }
    let is_soft = problem.system.parameters().iter().any(|&(name, value)| name == "gamma" && value < SOFT_GAMMA);
    let heating =
        case.sources.iter().filter(|(name, _)| name == problem.names().conserved[PRESSURE]).map(|(_, expr)| expr);
    if is_soft || case.program(heating)?.uses_state() {
        return Ok(true);
    }
    let (program, targets) = case.imposed()?;
    let Some(output) = targets.iter().position(|&k| k == PRESSURE) else { return Ok(false) };
    let mut hot = state.to_vec();
    let heat = |node: &mut [f64]| {
        problem.to_primitive(node);
        node[PRESSURE] *= 1e3;
        let pressure = node[PRESSURE];
        problem.to_state(node);
        pressure
    };
    let pressures: Vec<f64> = hot.par_chunks_mut(problem.width()).map(heat).collect();
    let imposed = problem.evaluate_on(&program.part(output..output + 1), &hot, problem.first_time);
    Ok(imposed.iter().zip(pressures).any(|(&imposed, hot)| imposed < 0.5 * hot))
}
