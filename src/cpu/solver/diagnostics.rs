//! The integrals and minima of the history, in f64. The twin of `shaders/kernels/diagnostics.wgsl`.

use rayon::ThreadPool;
use rayon::prelude::*;

use crate::cpu::storage::{Field, Storage};
use crate::math::{Components, Real, Sum};
use crate::scheme::Sums;
use crate::systems::System;

/// Elements whose sums are formed together. It is fixed, so that the result does not depend on the threads.
const CHUNK: usize = 16;
/// The nodes that are added up plainly, before their sum goes into one that keeps its digits.
const PIECE: usize = 64;

/// Adds some nodes to all sums but the divergence's, from their states and masses.
pub type Summer = Box<dyn Fn(&[f64], &[f64], &mut Sums) + Send + Sync>;

pub fn summer<S: System>(system: S) -> Summer {
    Box::new(move |states, masses, Sums { integrals, minima, .. }| {
        let (names, variables, width) = (&S::DESCRIPTION, <S::State<f64>>::LEN, states.len() / masses.len());
        let (conserved, rest) = integrals.split_at_mut(names.conserved.len());
        let (scalars, rest) = rest.split_at_mut(width - variables);
        let (densities, pressures) = minima.split_at_mut(names.densities.len());
        let (rest, pressures) = (&mut rest[..=names.integrals.len()], &mut pressures[..names.pressures.len()]);
        for (state, mass) in states.chunks_exact(width).zip(masses) {
            let (own, carried) = state.split_at(variables);
            let u = <S::State<f64>>::from_fn(|k| Real(own[k]));
            let node = system.node(u);
            for (k, sum) in conserved.iter_mut().enumerate() {
                *sum += mass * if names.masses == [k] { S::carrier_mass::<f64>(u).0 } else { own[k] };
            }
            scalars.iter_mut().zip(carried).for_each(|(sum, scalar)| *sum += mass * scalar);
            rest[0] += mass * system.entropy(&node).0;
            rest[1..].iter_mut().enumerate().for_each(|(k, sum)| *sum += mass * system.integrand(k, &node).0);
            densities.iter_mut().enumerate().for_each(|(k, least)| *least = least.min(system.density(k, u).0));
            pressures.iter_mut().enumerate().for_each(|(k, least)| *least = least.min(system.pressure(k, &node).0));
        }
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
    let common = problem.elements().first().filter(|_| grid.uniform_widths().is_some()).map(|&first| measure(first));
    let chunk_sums = |(chunk, elements): (usize, &[usize])| {
        let (mut sums, mut states) = (Sums::new(problem), vec![0.0; grid.element_nodes() * variables]);
        let (last, mut own, mut integrals) =
            (sums.integrals.len() - 1, None, vec![Sum::default(); sums.integrals.len()]);
        for (offset, &element) in elements.iter().enumerate() {
            state.read_element(&data.layout, chunk * CHUNK + offset, variables, &mut states);
            let (metrics, masses) = common.as_ref().unwrap_or_else(|| own.insert(measure(element)));
            if let Some((_, first)) = problem.names().divergence {
                let divergence = grid.divergence(metrics, &states[first..], variables);
                divergence.iter().zip(masses).for_each(|(own, mass)| sums.integrals[last] += mass * own.powi(2));
            }
            for (states, masses) in states.chunks(PIECE * variables).zip(masses.chunks(PIECE)) {
                summer(states, masses, &mut sums);
                integrals.iter_mut().zip(&mut sums.integrals).for_each(|(sum, piece)| *sum += std::mem::take(piece));
            }
        }
        Sums { integrals: integrals.into_iter().map(Sum::value).collect(), ..sums }
    };
    let chunks: Vec<Sums> = pool.install(|| problem.elements().par_chunks(CHUNK).enumerate().map(chunk_sums).collect());
    let mut total = Sums::new(problem);
    chunks.iter().for_each(|sums| total.add(&[], &sums.minima));
    for (k, integral) in total.integrals.iter_mut().enumerate() {
        *integral = Sum::of(chunks.iter().map(|sums| sums.integrals[k]));
    }
    total
}
