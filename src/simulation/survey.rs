//! What the doubts need to know of one state.

use glam::DVec3;
use rayon::ThreadPool;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Precision;
use crate::grid::Metrics;
use crate::scheme::Problem;

/// f32 resolves a pressure if one rounding of the energy is at most this share of the heat.
const RESOLVED: f64 = 0.01;
/// A gas is cold where its heat is below this share of its energy.
const COLD: f64 = 0.05;

/// Integrals over the domain.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, bytemuck::Pod, bytemuck::Zeroable)]
#[serde(default)]
#[repr(C)]
pub(crate) struct Survey {
    /// Of up to two fluids.
    pub masses: [f64; 2],
    pub heats: [f64; 2],
    /// The volumes in which the pressure is not [`RESOLVED`], and in which the gas is [`COLD`].
    pub unresolved: f64,
    pub cold: f64,
    /// Of `|B|`; and of `|∇·B|` and `|∇B|`, each times the node spacing.
    pub field: f64,
    pub divergence: f64,
    pub gradient: f64,
}

impl Survey {
    /// `state` is this rank's. Collective.
    pub(super) fn of(problem: &Problem, state: &[f64], pool: &ThreadPool) -> Self {
        /// Elements that are summed together, whatever the threads.
        const CHUNK: usize = 16;
        let (grid, numbers) = (&problem.grid, problem.width() * problem.grid.element_nodes());
        let measure = |element: usize| (grid.metrics(element), grid.masses(element));
        let common = grid.uniform_widths().map(|_| measure(0));
        let of_chunk = |(state, elements): (&[f64], &[usize])| {
            let (mut survey, mut own) = (Self::default(), None);
            for (state, &element) in state.chunks(numbers).zip(elements) {
                let (metrics, masses) = common.as_ref().unwrap_or_else(|| own.insert(measure(element)));
                survey.add_fluids(problem, state, masses);
                survey.add_field(problem, state, masses, metrics);
            }
            survey
        };
        let chunks = state.par_chunks(CHUNK * numbers).zip(problem.elements().par_chunks(CHUNK));
        let mut whole = Self::default();
        for mut part in pool.install(|| chunks.map(of_chunk).collect::<Vec<_>>()) {
            whole.numbers().iter_mut().zip(part.numbers()).for_each(|(sum, part)| *sum += *part);
        }
        problem.world.sum(whole.numbers());
        // A checkpoint holds only finite numbers.
        whole.numbers().iter_mut().filter(|sum| !sum.is_finite()).for_each(|sum| *sum = 0.0);
        whole
    }

    fn numbers(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))
    }

    fn add_fluids(&mut self, problem: &Problem, state: &[f64], weights: &[f64]) {
        let (names, nodes) = (problem.names(), || state.chunks(problem.width()).zip(weights));
        for (fluid, &k) in names.masses.iter().enumerate() {
            self.masses[fluid.min(1)] += problem.unit(k) * nodes().map(|(u, weight)| weight * u[k]).sum::<f64>();
        }
        for (fluid, &mass) in names.fluids.iter().enumerate() {
            for (u, weight) in nodes() {
                let (heat, energy) = (problem.system.heat(fluid, u), u[mass + 4]);
                self.heats[fluid] += weight * heat;
                self.unresolved += weight * f64::from(Precision::F32.epsilon() * energy > RESOLVED * heat);
                self.cold += weight * f64::from(heat < COLD * energy);
            }
        }
    }

    fn add_field(&mut self, problem: &Problem, state: &[f64], weights: &[f64], metrics: &Metrics) {
        let (grid, width, Some((_, first))) = (&problem.grid, problem.width(), problem.names().divergence) else {
            return;
        };
        let (mut squares, mut gradients) = (vec![0.0; weights.len()], vec![0.0; weights.len()]);
        for k in first..first + problem.names().max_dimension {
            let values: Vec<f64> = state[k..].iter().step_by(width).copied().collect();
            squares.iter_mut().zip(&values).for_each(|(sum, value)| *sum += value * value);
            if values.iter().any(|&value| value != values[0]) {
                gradients
                    .iter_mut()
                    .zip(grid.gradient(metrics, &values))
                    .for_each(|(sum, own)| *sum += own.length_squared());
            }
        }
        // The finest spacing, for which one node's error in B gives the largest divergence.
        let steepest = metrics.ja[0][..grid.dimension()].iter().map(|&ja| DVec3::from(ja).length()).fold(0.0, f64::max);
        let spacing = 2.0 / grid.sbp.len() as f64 * metrics.jacobian[0] / steepest;
        for (node, divergence) in grid.divergence(metrics, &state[first..], width).into_iter().enumerate() {
            self.field += weights[node] * squares[node].sqrt();
            self.divergence += weights[node] * spacing * divergence.abs();
            self.gradient += weights[node] * spacing * gradients[node].sqrt();
        }
    }
}
