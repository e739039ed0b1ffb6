//! The integrals and minima of the history, in f64. The twin of `shaders/kernels/diagnostics.wgsl`.

use rayon::ThreadPool;
use rayon::prelude::*;

use crate::cpu::storage::{Field, Storage};
use crate::math::{Components, Real};
use crate::scheme::Sums;
use crate::systems::System;

/// Elements whose sums are formed together. It is fixed, so that the result does not depend on the threads.
const CHUNK: usize = 16;

/// Sets all integrands but the divergence's, and the minima, to those of one node's state.
pub type Summer = Box<dyn Fn(&[f64], &mut Sums) + Send + Sync>;

pub fn summer<S: System>(system: S) -> Summer {
    Box::new(move |state, Sums { integrals, minima }| {
        let (names, u) = (&S::DESCRIPTION, <S::State<f64>>::from_fn(|k| Real(state[k])));
        let node = system.node(u);
        // One chain of all these is too long to be inlined.
        let mut slots = integrals.iter_mut();
        let mut put = |value: f64| *slots.next().expect("a slot for each integrand") = value;
        (0..names.conserved.len())
            .for_each(|k| put(if names.masses == [k] { S::carrier_mass::<f64>(u).0 } else { state[k] }));
        state[<S::State<f64>>::LEN..].iter().copied().for_each(&mut put);
        put(system.entropy(&node).0);
        (0..names.integrals.len()).for_each(|k| put(system.integrand(k, &node).0));
        let positives = ((0..names.densities.len()).map(|k| system.density(k, u).0))
            .chain((0..names.pressures.len()).map(|k| system.pressure(k, &node).0));
        positives.enumerate().for_each(|(k, value)| minima[k] = value);
    })
}

/// The sums of a `state` over this rank's elements.
pub fn sums(pool: &ThreadPool, data: &Storage, state: &Field, summer: &Summer) -> Sums {
    let problem = &*data.problem;
    let (grid, variables) = (&problem.grid, problem.width());
    let measure = |element: usize| {
        let metrics = problem.units.metrics(grid, element);
        let mut masses = metrics.jacobian.clone();
        grid.sbp.apply_weights(grid.dimension(), &mut masses);
        (metrics, masses)
    };
    let chunk_sums = |(chunk, elements): (usize, &[usize])| {
        let (mut sums, mut states) = (Sums::new(problem), vec![0.0; grid.element_nodes() * variables]);
        let (mut own, last) = (sums.clone(), sums.integrals.len() - 1);
        let mut geometry = measure(elements[0]);
        for (offset, &element) in elements.iter().enumerate() {
            state.read_element(&data.layout, chunk * CHUNK + offset, variables, &mut states);
            if offset > 0 && grid.uniform_widths().is_none() {
                geometry = measure(element);
            }
            let divergence =
                problem.names().divergence.map(|(_, first)| grid.divergence(&geometry.0, &states[first..], variables));
            for (j, (state, mass)) in states.chunks(variables).zip(&geometry.1).enumerate() {
                summer(state, &mut own);
                own.integrals[last] = divergence.as_ref().map_or(0.0, |divergence| divergence[j].powi(2));
                own.integrals.iter_mut().for_each(|integrand| *integrand *= mass);
                sums.add(&own.integrals, &own.minima);
            }
        }
        sums
    };
    let chunks: Vec<Sums> = pool.install(|| problem.elements().par_chunks(CHUNK).enumerate().map(chunk_sums).collect());
    let mut total = Sums::new(problem);
    chunks.iter().for_each(|sums| total.add(&sums.integrals, &sums.minima));
    total
}
