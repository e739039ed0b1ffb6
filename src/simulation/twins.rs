//! Holds a system's WGSL against its Rust, function by function.

use super::{BackendChoice, Options, Plan};
use crate::noise::noise;
use crate::scheme::Problem;
use crate::systems::{Arguments, Function};
use crate::{Case, Error, Precision, Result, gpu};

/// How often each function is called.
const CALLS: usize = 48;
/// The twins may differ by this many roundings of a result's size, and this many times what rounding the arguments does.
const ROUNDINGS: f64 = 1e3;
const CONDITIONING: f64 = 30.0;

/// Calls each function of the case's system in WGSL and in Rust, and fails with the names of those that differ.
///
/// The states are the case's initial ones, stirred so that every variable takes part. It runs on a GPU whatever
/// back end `options` names, in their precision or else f32.
pub fn check_system(case: &Case, options: &Options) -> Result<()> {
    let options = Options { backend: BackendChoice::Gpu, world: Default::default(), ..options.clone() };
    let Plan { machine, problem, mut state, .. } = Plan::new(case, &options)?;
    let setup = machine.gpu.expect("the options ask for a GPU");
    problem.units.to_solver(&mut state);
    let arguments: Vec<Arguments> = (0..CALLS).map(|call| arguments(&problem, &state, setup.precision, call)).collect();
    let functions = Function::all(problem.names());
    let calls: Vec<_> =
        functions.iter().flat_map(|&function| arguments.iter().map(move |call| (function, call))).collect();
    let results = gpu::evaluate(&problem, &setup, &calls)?;

    let differing = |(&function, wgsl)| difference(&problem, setup.precision, function, &arguments, wgsl);
    match &functions.iter().zip(results.chunks(CALLS)).filter_map(differing).collect::<Vec<_>>()[..] {
        [] => Ok(()),
        lines => Err(Error::input(format!(
            "the WGSL and the Rust of {} differ:\n{}",
            problem.names().name,
            lines.join("\n")
        ))),
    }
}

/// The arguments of one call, which the precision holds exactly.
fn arguments(problem: &Problem, states: &[f64], precision: Precision, call: usize) -> Arguments {
    let (system, variables) = (&problem.units.system, problem.variables());
    let mut draws = (1000 * call as u64..).map(noise);
    let mut draw = || draws.next().unwrap_or_default();
    let stirred = [(); 2].map(|()| {
        let node = (draw().abs() * (states.len() / problem.width() - 1) as f64) as usize;
        let initial = &states[node * problem.width()..][..variables];
        let mut state = initial.to_vec();
        system.to_primitive(&mut state);
        state.iter_mut().for_each(|w| *w = if *w == 0.0 { 0.3 * draw() } else { *w * (1.0 + 0.3 * draw()) });
        system.to_state(&mut state);
        state.iter_mut().for_each(|value| *value = precision.round(*value));
        if system.fault(&state).is_none() { state } else { initial.to_vec() }
    });
    let normal = std::array::from_fn(|d| if d < problem.names().max_dimension { precision.round(draw()) } else { 0.0 });
    Arguments { states: stirred, normal, c_h: 1.25 }
}

/// The first result of a function in which the twins differ by more than rounding, in words.
fn difference(
    problem: &Problem,
    precision: Precision,
    function: Function,
    arguments: &[Arguments],
    wgsl: &[Vec<f64>],
) -> Option<String> {
    let epsilon = precision.epsilon();
    let evaluate = |call: &Arguments, disturbance: f64| {
        let disturbed =
            |state: &Vec<f64>| state.iter().zip(0..).map(|(u, k)| u * (1.0 + disturbance * noise(k))).collect();
        problem.units.system.evaluate(function, &Arguments { states: call.states.each_ref().map(disturbed), ..*call })
    };
    let [rust, rounded] =
        [0.0, epsilon].map(|disturbance| arguments.iter().map(|call| evaluate(call, disturbance)).collect::<Vec<_>>());
    let overall = rust.iter().flatten().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    (0..rust[0].len()).find_map(|c| {
        let largest = |size: &dyn Fn(usize) -> f64| (0..CALLS).map(size).fold(0.0, f64::max);
        let size = largest(&|call| rust[call][c].abs()).max(1e-2 * overall);
        let allowed =
            ROUNDINGS * epsilon * size + CONDITIONING * largest(&|call| (rounded[call][c] - rust[call][c]).abs());
        let agrees = |call: usize| (wgsl[call][c] - rust[call][c]).abs() <= allowed;
        let (call, Function { name, k }) = ((0..CALLS).find(|&call| !agrees(call))?, function);
        Some(format!("`{name}` (k = {k}): number {c} is {:e} in WGSL and {:e} in Rust", wgsl[call][c], rust[call][c]))
    })
}
