//! What a case may do to its gas that calls for more care, found once so that other cases do not pay for it.

use glam::DVec3;
use rayon::ThreadPool;
use rayon::prelude::*;

use crate::Result;
use crate::case::{Case, Expr, Gravity, find};
use crate::expr::Program;
use crate::scheme::Problem;

/// An acceleration is watched node by node if it may add this share of the sound speed in a step.
const FALLING: f64 = 0.05;
/// A gas with a smaller γ keeps hardly more of a shock's heat than an isothermal one.
const SOFT_GAMMA: f64 = 1.1;
const PRESSURE: usize = 4;

/// A case's `Acceleration`.
pub(super) struct Acceleration {
    pub program: Program,
    /// Its three components at this rank's nodes, at the start.
    pub values: Vec<f64>,
    /// Whether it depends on the position alone.
    pub is_steady: bool,
}

impl Acceleration {
    pub fn new(case: &Case, problem: &Problem, state: &[f64]) -> Result<Option<Self>> {
        let (Some(Gravity::Acceleration(components)), zero) = (&case.gravity, Expr::from(0.0)) else { return Ok(None) };
        let program = case.program((0..3).map(|c| components.get(c).unwrap_or(&zero)))?;
        let values = problem.evaluate_on(&program, state, problem.first_time);
        Ok(Some(Self { values, is_steady: !program.uses_time() && !program.uses_state(), program }))
    }

    /// Whether the gas is so cold that `|g| / √(p / ρ)` counts beside the rate at which the fastest wave goes from node to node.
    /// Collective.
    pub fn finds_the_gas_cold(&self, problem: &Problem, state: &[f64], pool: &ThreadPool) -> bool {
        let of_node = |(u, g): (&[f64], &[f64])| {
            let (mut w, g) = (u.to_vec(), DVec3::from_slice(g).length());
            problem.to_primitive(&mut w);
            let pulls = problem.names().fluids.iter().map(|&mass| g * (w[mass] / w[mass + PRESSURE].abs()).sqrt());
            [pulls.fold(0.0, f64::max), problem.system.rate(u, &[[1.0, 0.0, 0.0]])]
        };
        let nodes = state.par_chunks(problem.width()).zip(self.values.par_chunks(3));
        let mut largest =
            pool.install(|| nodes.map(of_node).reduce(|| [0.0; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]));
        problem.world.max(&mut largest);
        let [pull, fastest] = largest;
        pull > FALLING * fastest / problem.grid.spacing(problem.volume(pool))
    }

    /// The largest `|g| / √(p / ρ)` of a fluid that may be lying in layers: it is slower than its sound, and its scale height
    /// is more than the distance between nodes. Collective.
    pub fn buoyancy_rate(&self, problem: &Problem, state: &[f64], pool: &ThreadPool) -> f64 {
        let (spacing, mut largest) = (problem.grid.spacing(problem.volume(pool)), [0.0_f64]);
        for (u, g) in state.chunks(problem.width()).zip(self.values.chunks(3)) {
            let (mut w, g) = (u.to_vec(), DVec3::from_slice(g).length());
            problem.to_primitive(&mut w);
            for &mass in problem.names().fluids {
                let temperature = w[mass + PRESSURE] / w[mass];
                if temperature > DVec3::from_slice(&w[mass + 1..]).length_squared().max(g * spacing) {
                    largest[0] = largest[0].max(g / temperature.sqrt());
                }
            }
        }
        problem.world.max(&mut largest);
        largest[0]
    }
}

/// The γ of an ideal gas.
pub(super) fn gamma(problem: &Problem) -> Option<f64> {
    let mut parameters = problem.system.parameters().into_iter();
    parameters.find(|(name, _)| *name == "gamma" && problem.names().is_ideal_gas).map(|(_, gamma)| gamma)
}

/// At each of this rank's nodes, the pressure and what `impose` makes of it, once the density and the pressure are multiplied by
/// these `factors`. It is empty unless the pressure of an ideal gas is imposed.
pub(super) fn imposed_pressures(
    case: &Case,
    problem: &Problem,
    state: &[f64],
    factors: [f64; 2],
) -> Result<Vec<[f64; 2]>> {
    let (program, targets) = case.imposed()?;
    let Some(output) = targets.iter().position(|&k| k == PRESSURE && problem.names().is_ideal_gas) else {
        return Ok(Vec::new());
    };
    let change = |node: &mut [f64]| {
        problem.to_primitive(node);
        let pressure = node[PRESSURE] * factors[1];
        (node[0], node[PRESSURE]) = (node[0] * factors[0], pressure);
        problem.to_state(node);
        pressure
    };
    let mut changed = state.to_vec();
    let pressures: Vec<f64> = changed.par_chunks_mut(problem.width()).map(change).collect();
    let imposed = problem.evaluate_on(&program.part(output..output + 1), &changed, problem.first_time);
    Ok(pressures.into_iter().zip(imposed).map(Into::into).collect())
}

/// Whether the gas may lose the heat of a shock: by a γ near one, a source of energy that sees the state, or an `impose` that takes
/// heat away. A floor does not. Collective.
pub(super) fn cools(case: &Case, problem: &Problem, state: &[f64], pool: &ThreadPool) -> Result<bool> {
    if !problem.names().is_ideal_gas {
        return Ok(false);
    }
    let heating = case.program(find(&case.sources, problem.names().conserved[PRESSURE]))?;
    if gamma(problem).is_some_and(|gamma| gamma < SOFT_GAMMA) || heating.uses_state() {
        return Ok(true);
    }
    let heated = pool.install(|| imposed_pressures(case, problem, state, [1.0, 1e3]))?;
    let mut cools = [f64::from(heated.iter().any(|&[hot, imposed]| imposed < 0.5 * hot))];
    problem.world.max(&mut cools);
    Ok(cools[0] > 0.0)
}
