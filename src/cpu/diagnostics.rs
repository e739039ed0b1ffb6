//! The integrals and minima of the history, in f64. The twin of `shaders/diagnostics.wgsl`.

use rayon::ThreadPool;
use rayon::prelude::*;

use crate::math::{Components, Real};
use crate::scheme::{Problem, Sums};
use crate::systems::System;

/// Elements whose sums are formed together. It is fixed, so that the result does not depend on the threads.
const CHUNK: usize = 16;

/// The sums over this rank's elements, given a way to read the state of each.
pub fn sums<S: System>(
    pool: &ThreadPool,
    system: &S,
    problem: &Problem,
    element_state: &(dyn Fn(usize, &mut [f64]) + Sync),
) -> Sums {
    let (grid, names, variables) = (&problem.grid, &S::DESCRIPTION, problem.width());
    let measure = |element: usize| {
        let metrics = problem.units.metrics(grid, element);
        let mut masses = metrics.jacobian.clone();
        grid.sbp.apply_weights(grid.dimension(), &mut masses);
        (metrics, masses)
    };
    let chunk_sums = |(chunk, elements): (usize, &[usize])| {
        let (mut sums, mut states) = (Sums::new(problem), vec![0.0; grid.element_nodes() * variables]);
        let mut node_sums = sums.clone();
        let mut geometry = measure(elements[0]);
        for (offset, &element) in elements.iter().enumerate() {
            element_state(chunk * CHUNK + offset, &mut states);
            if offset > 0 && grid.widths().is_none() {
                geometry = measure(element);
            }
            let divergence =
                names.divergence.map(|(_, first)| grid.divergence(&geometry.0, &states[first..], variables));
            for (j, (state, mass)) in states.chunks(variables).zip(&geometry.1).enumerate() {
                let u = <S::State<f64>>::from_fn(|k| Real(state[k]));
                let node = system.node(u);
                // One chain of all these is too long to be inlined.
                let mut slots = node_sums.integrals.iter_mut();
                let mut put = |value: f64| *slots.next().expect("a slot for each integrand") = mass * value;
                put(if names.has_shores { system.density(0, u).0 } else { state[0] });
                state[1..names.conserved.len()].iter().copied().for_each(&mut put);
                state[problem.variables()..].iter().copied().for_each(&mut put);
                put(system.entropy(&node).0);
                (0..names.integrals.len()).for_each(|k| put(system.integrand(k, &node).0));
                divergence.iter().for_each(|divergence| put(divergence[j].powi(2)));
                let positives = ((0..names.densities.len()).map(|k| system.density(k, u).0))
                    .chain((0..names.pressures.len()).map(|k| system.pressure(k, &node).0));
                positives.enumerate().for_each(|(k, value)| node_sums.minima[k] = value);
                sums.add(&node_sums.integrals, &node_sums.minima);
            }
        }
        sums
    };
    let chunks: Vec<Sums> = pool.install(|| problem.elements().par_chunks(CHUNK).enumerate().map(chunk_sums).collect());
    let mut total = Sums::new(problem);
    chunks.iter().for_each(|sums| total.add(&sums.integrals, &sums.minima));
    total
}
