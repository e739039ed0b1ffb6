//! What the kernels cost, counted from their source: the bytes that they move, and a generous estimate of their work.

use super::kernel::Kernel;
use super::layout::Layout;
use crate::Precision;
use crate::scheme::{Problem, Sensor};

/// The most work in one submission, and so in one dispatch. Windows resets a GPU that is busy with one for two seconds,
/// and a small integrated GPU, with 4e11 lane instructions a second, takes a quarter of a second for this.
pub const MOST_WORK: f64 = 1e11;
/// Most consumer GPUs take about this many times as long for f64.
const F64_SLOWDOWN: f64 = 32.0;

/// The lane instructions in an operation of a case's formula.
const OPERATION: usize = 10;

/// The kernels of one problem, per node and dispatch.
pub struct Cost<'a> {
    pub problem: &'a Problem,
    pub layout: &'a Layout,
}

impl Cost<'_> {
    /// The two-point fluxes of the SBP scheme.
    fn pairs(&self) -> f64 {
        // The middle of a long line is like its first few nodes.
        let nodes = self.problem.grid.sbp.len().min(64);
        let of_face = |j: usize| self.layout.reference.straddling(j).map(move |(_, last)| last.saturating_sub(j));
        (self.layout.dimension * (0..nodes - 1).flat_map(of_face).sum::<usize>()) as f64 / nodes as f64
    }

    /// Lane instructions, with one in f64 counted by its time.
    pub fn work(&self, kernel: Kernel) -> f64 {
        let (faces, two_point_flux) = (2.0 * self.layout.dimension as f64, 25.0 * self.layout.variables as f64);
        let fluxes = match kernel {
            Kernel::Advance | Kernel::Limit | Kernel::Correct => self.pairs() + 3.0 * faces,
            Kernel::Predict => 2.0 * faces,
            Kernel::Diffuse => faces,
            Kernel::CarryScalars => 1.0 + self.problem.scalars.len() as f64 * self.pairs() / 4.0,
            _ => 1.0,
        };
        // Any kernel may run any of the case's formulas, and `wave_speeds` runs the sources twice for each of them.
        let physics = &self.problem.physics;
        let operations = physics.formulas().map(|formula| formula.program.operations()).sum::<usize>();
        let runs = physics
            .stiff
            .as_ref()
            .filter(|_| kernel == Kernel::WaveSpeeds)
            .map_or(1, |stiff| 1 + 2 * stiff.targets.len());
        (fluxes * two_point_flux + (OPERATION * operations * runs) as f64)
            * if self.layout.precision == Precision::F64 { F64_SLOWDOWN } else { 1.0 }
    }

    /// The most nodes whose stage kernel fits one submission.
    pub fn most_nodes(&self) -> usize {
        (MOST_WORK / self.work(Kernel::Advance).max(self.work(Kernel::WaveSpeeds))) as usize
    }

    /// The bytes that a kernel reads and writes, as a mean over the stages. A window counts in full, rim included, as
    /// if no cache served it. Without windows, and for metrics, each number counts once per tile that needs it.
    pub fn bytes(&self, kernel: Kernel) -> f64 {
        let (layout, method, bounded) = (self.layout, &self.problem.method, self.problem.names().bounded.len() as f64);
        let (number, state, stages) =
            (layout.precision.bytes() as f64, layout.state_bytes() as f64, method.stages.len() as f64);
        let (bounds, faces) = (method.bounds(false).unwrap_or_default(), 2.0 * layout.dimension as f64);
        let count = |present: bool, bytes: f64| if present { bytes } else { 0.0 };

        // The points that tiles read per node: within their elements, and beyond the elements' faces.
        let (nodes, tiling) = (self.problem.grid.sbp.len(), &layout.tiling);
        let rim = tiling.rim.unwrap_or(self.problem.grid.sbp.bandwidth().max(2));
        let span = |tile: usize| nodes.min((tile + 1) * tiling.width + rim) - (tile * tiling.width).saturating_sub(rim);
        let along = (0..tiling.cuts).map(span).sum::<usize>() as f64 / nodes as f64;
        let (inner, outer) =
            (along.powi(layout.dimension as i32), faces * along.powi(layout.dimension as i32 - 1) / nodes as f64);
        let links = outer * size_of::<u32>() as f64;

        let metrics = layout.metric_numbers as f64 * number;
        let alpha = count(method.sensor != Sensor::None && !layout.alpha_in_tile, inner * number);
        let quantities = count(bounds.local_density, bounded * number) + count(bounds.entropy.is_some(), number);
        let limits = number + count(bounds.is_local(), (1.0 + 2.0 * bounded) * number);
        let combined = match method.is_low_storage() {
            true => (2.0 - 1.0 / stages) * state,
            false => state * method.stages.iter().filter(|stage| stage.weight != 1.0).count() as f64 / stages,
        };
        let blends = method.sensor != Sensor::None || method.bounds(false).is_some();
        let finish = combined + state + count(blends, 2.0 * number) + count(layout.alpha_in_tile, number / stages);
        let (coefficients, scalars) = (layout.coefficients as f64 * number, self.problem.scalars.len() as f64 * number);
        let (fluxes, mass_flux) = (layout.flux_numbers as f64 * number, count(scalars > 0.0, faces * number));
        // Across a face of a Cartesian mesh, a tile reads the flux along one axis.
        let added = (inner + outer / if metrics > 0.0 { 1.0 } else { faces / 2.0 }) * fluxes + mass_flux;
        let antidiffusion = inner * (state + metrics) + alpha + coefficients;
        match kernel {
            Kernel::Advance => antidiffusion + outer * state + links + added + finish,
            Kernel::Predict => {
                inner * (state + metrics) + outer * state + links + coefficients + added + state + quantities
            }
            Kernel::Limit => {
                let stencil =
                    count(bounds.is_local(), (faces + 1.0) * quantities + links) + count(bounds.gate.is_some(), number);
                antidiffusion + state + stencil + if layout.limit_corrects { finish + number / stages } else { limits }
            }
            Kernel::Correct => antidiffusion + state + limits + faces * number + finish,
            Kernel::Diffuse => (inner + outer) * state + metrics + links + fluxes,
            Kernel::CarryScalars => (inner + outer) * state + links + mass_flux + number + (faces + 4.0) * scalars,
            Kernel::LimitScalars => (inner + outer + faces + 4.0) * scalars + links + number,
            Kernel::CorrectScalars => (faces + 3.0) * scalars + 3.0 * state + combined,
            Kernel::Indicate => inner * state + number + count(bounds.gate.is_some(), number),
            Kernel::SpreadIndicated | Kernel::SpreadLimited => 2.0 * number,
            Kernel::WaveSpeeds => state + metrics,
            Kernel::Copy => 2.0 * state,
            Kernel::Track => state + 2.0 * self.problem.physics.peaks.len() as f64 * number,
            // These touch only faces, or run once in many steps.
            Kernel::PackHalos
            | Kernel::ShareFluxes
            | Kernel::ShareFractions
            | Kernel::FillBoundary
            | Kernel::CompleteGhosts
            | Kernel::BeginStep
            | Kernel::Sums
            | Kernel::TallyAlpha => 0.0,
        }
    }
}
