//! The kernels: which passes each takes on, what it covers and what it costs.

use super::layout::{Layout, Part, WORKGROUP};
use super::recorder::MOST_WORK;
use crate::Precision;
use crate::scheme::{Data, Method, Pass, Phase, Problem, Sensor};

/// An entry point of the shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    ListedFluxes,
    JoinStates,
    JoinDiffusion,
    AccountBoundary,
    Indicate,
    SpreadIndicated,
    Advance,
    Predict,
    Limit,
    SpreadLimited,
    Correct,
    Diffuse,
    CarryScalars,
    LimitScalars,
    CorrectScalars,
    DifferentiateScalars,
    JoinMixing,
    MixScalars,
    ShareFluxes,
    ShareFractions,
    PackHalos,
    FillBoundary,
    CompleteGhosts,
    WaveSpeeds,
    BeginStep,
    Track,
    FollowCourse,
    ForeseeCourse,
    Sums,
    GatherSums,
    Tally,
    TallyBoundary,
    GatherTallies,
    Copy,
    Survey,
    Mark,
    LoadFamilies,
    CarryFamilies,
    BoundFamilies,
    SettleFamilies,
}

impl Kernel {
    /// Those of a [round](super::round), which have its buffers and no partition's.
    pub const OF_A_ROUND: [Self; 4] =
        [Self::LoadFamilies, Self::CarryFamilies, Self::BoundFamilies, Self::SettleFamilies];

    /// The phases of a stage: what each exchanges, and its kernels.
    pub fn phases(method: &Method, layout: &Layout, guarded: bool) -> Vec<(Data, Vec<Self>)> {
        Self::of_phases(method.phases(guarded), method, layout, guarded)
    }

    /// The same for some of them.
    pub fn of_phases(phases: Vec<Phase>, method: &Method, layout: &Layout, guarded: bool) -> Vec<(Data, Vec<Self>)> {
        let bounds = method.bounds(guarded);
        let is_fused = |pass: &Pass| match pass {
            Pass::Indicate => layout.alpha_in_tile && bounds.is_none_or(|bounds| bounds.gate.is_none()),
            Pass::Correct => layout.limit_corrects,
            _ => false,
        };
        let kernels = |passes: Vec<Pass>| {
            passes
                .into_iter()
                .filter(|pass| !is_fused(pass))
                .filter_map(|pass| Self::of(pass, bounds.is_some()))
                .collect()
        };
        phases.into_iter().map(|phase| (phase.exchange, kernels(phase.passes))).collect()
    }

    /// The kernels that fill the boundary's ghosts of some data and line up its halos. `CompleteGhosts` does the first
    /// for a substep.
    pub fn sharing(data: Data) -> &'static [Self] {
        match data {
            Data::State => &[Self::FillBoundary, Self::PackHalos],
            Data::DiffusiveFlux => &[Self::ShareFluxes],
            Data::Fractions => &[Self::ShareFractions],
            _ => &[Self::PackHalos],
        }
    }

    /// The one that then takes it across any mortars. For a substep that is `CompleteGhosts` again.
    pub fn joining(data: Data, layout: &Layout) -> Option<Self> {
        data.joined_by(layout.mixes).filter(|_| layout.mortar_nodes > 0).and_then(|pass| Self::of(pass, false))
    }

    /// The kernel of a pass, unless another always does its work on the way.
    pub fn of(pass: Pass, bounded: bool) -> Option<Self> {
        Some(match pass {
            Pass::ListedFluxes => Self::ListedFluxes,
            Pass::JoinStates => Self::JoinStates,
            Pass::JoinDiffusion => Self::JoinDiffusion,
            Pass::AccountBoundary => Self::AccountBoundary,
            Pass::Tally => Self::Tally,
            Pass::Indicate | Pass::IndicateFaces => Self::Indicate,
            Pass::SpreadIndicated => Self::SpreadIndicated,
            Pass::Sweep if bounded => Self::Predict,
            Pass::Sweep => Self::Advance,
            Pass::Limit => Self::Limit,
            Pass::SpreadLimited => Self::SpreadLimited,
            Pass::Correct => Self::Correct,
            Pass::WaveSpeeds => Self::WaveSpeeds,
            Pass::Copy => Self::Copy,
            Pass::Track => Self::Track,
            Pass::Differentiate => Self::Diffuse,
            Pass::CarryScalars => Self::CarryScalars,
            Pass::LimitScalars => Self::LimitScalars,
            Pass::CorrectScalars => Self::CorrectScalars,
            Pass::DifferentiateScalars => Self::DifferentiateScalars,
            Pass::JoinMixing => Self::JoinMixing,
            Pass::MixScalars => Self::MixScalars,
            Pass::StorePressure
            | Pass::StoreScalarFlux
            | Pass::JoinSubsteps
            | Pass::StoreQuantities
            | Pass::PostAntidiffusion
            | Pass::IntegrateAlpha
            | Pass::StoreIndicator
            | Pass::StoreDiffusiveFlux
            | Pass::Sources
            | Pass::StoreManning
            | Pass::Sink
            | Pass::Impose
            | Pass::Round
            | Pass::AddedRates
            | Pass::NextSpeeds => return None,
        })
    }

    /// Its name in the shader, and what it covers.
    fn row(self) -> (&'static str, Cover) {
        match self {
            Self::ListedFluxes => ("listed_fluxes", Cover::Boundary),
            Self::JoinStates => ("join_states", Cover::Mortars),
            Self::JoinDiffusion => ("join_diffusion", Cover::Mortars),
            Self::Indicate => ("indicate", Cover::Tiles),
            Self::SpreadIndicated => ("spread_indicated", Cover::Elements),
            Self::Advance => ("advance", Cover::Tiles),
            Self::Predict => ("predict", Cover::Tiles),
            Self::Limit => ("limit", Cover::Tiles),
            Self::SpreadLimited => ("spread_limited", Cover::Elements),
            Self::Correct => ("correct", Cover::Tiles),
            Self::Diffuse => ("diffuse", Cover::Tiles),
            Self::CarryScalars => ("carry_scalars", Cover::Nodes),
            Self::LimitScalars => ("limit_scalars", Cover::Nodes),
            Self::CorrectScalars => ("correct_scalars", Cover::Nodes),
            Self::DifferentiateScalars => ("differentiate_scalars", Cover::Nodes),
            Self::JoinMixing => ("join_mixing", Cover::Mortars),
            Self::MixScalars => ("mix_scalars", Cover::Nodes),
            Self::ShareFluxes => ("share_fluxes", Cover::Ghosts),
            Self::ShareFractions => ("share_fractions", Cover::Ghosts),
            Self::PackHalos => ("pack_halos", Cover::Halos),
            Self::FillBoundary => ("fill_boundary", Cover::Boundary),
            Self::CompleteGhosts => ("complete_ghosts", Cover::Ghosts),
            Self::WaveSpeeds => ("wave_speeds", Cover::Tiles),
            Self::BeginStep => ("begin_step", Cover::Once),
            Self::Track => ("track", Cover::Nodes),
            Self::Sums => ("sums", Cover::Sums),
            Self::GatherSums => ("gather_sums", Cover::Once),
            Self::AccountBoundary => ("account_boundary", Cover::Boundary),
            Self::Tally => ("tally", Cover::Sums),
            Self::TallyBoundary => ("tally_boundary", Cover::BoundarySums),
            Self::GatherTallies => ("gather_tallies", Cover::Once),
            Self::FollowCourse => ("follow_course", Cover::Given),
            Self::ForeseeCourse => ("foresee_course", Cover::Given),
            Self::Copy => ("copy", Cover::Nodes),
            Self::Survey => ("survey", Cover::Elements),
            Self::Mark => ("mark", Cover::Elements),
            Self::LoadFamilies => ("load_families", Cover::Once),
            Self::CarryFamilies => ("carry_families", Cover::Once),
            Self::BoundFamilies => ("bound_families", Cover::Once),
            Self::SettleFamilies => ("settle_families", Cover::Once),
        }
    }

    pub fn name(self) -> &'static str {
        self.row().0
    }

    /// Whether it covers some elements, and so may be run region by region.
    pub fn covers_elements(self) -> bool {
        matches!(self.row().1, Cover::Tiles | Cover::Elements | Cover::Nodes)
    }

    /// The workgroups that cover `part`.
    pub fn workgroups(self, layout: &Layout, part: &Part) -> usize {
        let elements = (part.end_element - part.first_element) as usize;
        let invocations = match self.row().1 {
            Cover::Tiles => return layout.tiling.count(elements),
            Cover::Sums => return layout.sum_workgroups(part.nodes as usize),
            Cover::BoundarySums => return layout.sum_workgroups(part.boundary_ghosts as usize),
            Cover::Given => part.given_nodes as usize,
            Cover::Elements => elements * layout.element_team(),
            Cover::Nodes => elements * layout.element_nodes,
            Cover::Ghosts => part.ghosts as usize,
            Cover::Boundary => part.boundary_ghosts as usize,
            Cover::Halos => (part.ghosts - part.listed_ghosts) as usize,
            Cover::Mortars => {
                (part.listed_ghosts - part.boundary_ghosts) as usize / layout.mortar_nodes.max(1) * layout.mortar_team()
            }
            Cover::Once => 1,
        };
        invocations.div_ceil(WORKGROUP)
    }
}

/// What the workgroups or the invocations of a kernel share out.
enum Cover {
    Tiles,
    Elements,
    Nodes,
    Sums,
    BoundarySums,
    /// The boundary's nodes that have a given row.
    Given,
    /// All ghosts, the boundary's, or the halos'.
    Ghosts,
    Boundary,
    Halos,
    Mortars,
    Once,
}

/// Most consumer GPUs take about this many times as long for f64.
const F64_SLOWDOWN: f64 = 32.0;

/// The lane instructions in an operation of a case's formula.
const OPERATION: usize = 10;

/// What the kernels of one problem cost per node and dispatch, counted from their source: the bytes that they move, and a
/// generous estimate of their work.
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
            // As if each element had a mortar, and summed its pairs twice.
            Kernel::JoinStates | Kernel::JoinDiffusion => {
                2.0 * self.layout.mortar_entries as f64 / self.layout.element_nodes as f64
            }
            Kernel::Diffuse => faces,
            Kernel::Mark => 2.0 * faces,
            Kernel::CarryScalars => 1.0 + self.problem.scalars.len() as f64 * self.pairs() / 4.0,
            Kernel::DifferentiateScalars | Kernel::MixScalars => {
                1.0 + self.problem.physics.mixed().len() as f64 * self.pairs() / 2.0
            }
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
        (MOST_WORK
            / [Kernel::Advance, Kernel::WaveSpeeds, Kernel::JoinStates]
                .map(|own| self.work(own))
                .into_iter()
                .fold(0.0, f64::max)) as usize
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
        let rim = tiling
            .rim
            .unwrap_or(self.problem.grid.sbp.bandwidth().max(2 + usize::from(method.takes_third_differences())));
        let span = |tile: usize| nodes.min((tile + 1) * tiling.width + rim) - (tile * tiling.width).saturating_sub(rim);
        let along = (0..tiling.cuts).map(span).sum::<usize>() as f64 / nodes as f64;
        let (inner, outer) =
            (along.powi(layout.dimension as i32), faces * along.powi(layout.dimension as i32 - 1) / nodes as f64);
        let links = outer * size_of::<u32>() as f64;
        // Each tile reads its elements' sizes, and which of their faces are listed.
        let per_tile = tiling.per_element() as f64 / layout.element_nodes as f64;
        let (sizes, listed) = (per_tile * layout.size_numbers as f64 * number, per_tile * size_of::<u32>() as f64);

        let metrics = layout.metric_numbers as f64 * number;
        let alpha = count(method.sensor != Sensor::None && !layout.alpha_in_tile, inner * number);
        let quantities = count(bounds.local_density, bounded * number) + count(bounds.entropy.is_some(), number);
        let limits = number + count(bounds.is_local(), (1.0 + 2.0 * bounded) * number);
        let combined = match method.is_low_storage() {
            true => (2.0 - 1.0 / stages) * state,
            false => state * method.stages.iter().filter(|stage| stage.share != 1.0).count() as f64 / stages,
        };
        let blends = method.sensor != Sensor::None || method.bounds(false).is_some();
        let ledger = 2.0 * layout.entries as f64 * number;
        let finish =
            combined + state + ledger + count(blends, 2.0 * number) + count(layout.alpha_in_tile, number / stages);
        let (coefficients, scalars) = (layout.coefficients as f64 * number, self.problem.scalars.len() as f64 * number);
        let (fluxes, mass_flux) = (layout.flux_numbers as f64 * number, count(scalars > 0.0, faces * number));
        // Across a face of a Cartesian mesh, a tile reads the flux along one axis.
        let added = (inner + outer / if metrics > 0.0 { 1.0 } else { faces / 2.0 }) * fluxes + mass_flux;
        let mixed = (method.additions.mixed * (layout.dimension + 1)) as f64 * number;
        let antidiffusion = inner * (state + metrics) + sizes + alpha + coefficients;
        match kernel {
            Kernel::Advance => antidiffusion + outer * state + links + listed + added + finish,
            Kernel::Predict => {
                inner * (state + metrics)
                    + sizes
                    + outer * state
                    + links
                    + listed
                    + coefficients
                    + added
                    + state
                    + quantities
            }
            Kernel::Limit => {
                // A tile of whole elements has its own nodes' quantities.
                let points = if layout.limit_corrects { outer } else { faces + 1.0 };
                let stencil =
                    count(bounds.is_local(), points * quantities + links) + count(bounds.gate.is_some(), number);
                antidiffusion + state + stencil + if layout.limit_corrects { finish + number / stages } else { limits }
            }
            Kernel::Correct => antidiffusion + state + limits + faces * number + finish,
            Kernel::Diffuse => (inner + outer) * state + metrics + sizes + links + fluxes,
            Kernel::CarryScalars => (inner + outer) * state + links + mass_flux + number + (faces + 4.0) * scalars,
            Kernel::LimitScalars => (inner + outer + faces + 4.0) * scalars + links + number,
            Kernel::CorrectScalars => (faces + 3.0) * scalars + 3.0 * state + combined,
            Kernel::DifferentiateScalars => (inner + outer) * state + metrics + sizes + links + mixed,
            Kernel::MixScalars => (inner + outer) * (state + number + mixed) + metrics + sizes + links + 2.0 * scalars,
            Kernel::Indicate => inner * state + number + count(bounds.gate.is_some(), number),
            Kernel::SpreadIndicated | Kernel::SpreadLimited => 2.0 * number,
            Kernel::WaveSpeeds => state + metrics + sizes,
            Kernel::Copy => 2.0 * state,
            Kernel::Track => state + 2.0 * self.problem.physics.peaks.len() as f64 * number,
            // These touch only faces, or run once in many steps.
            Kernel::ListedFluxes
            | Kernel::JoinStates
            | Kernel::JoinDiffusion
            | Kernel::JoinMixing
            | Kernel::PackHalos
            | Kernel::ShareFluxes
            | Kernel::ShareFractions
            | Kernel::FillBoundary
            | Kernel::CompleteGhosts
            | Kernel::BeginStep
            | Kernel::Sums
            | Kernel::AccountBoundary
            | Kernel::FollowCourse
            | Kernel::ForeseeCourse
            | Kernel::GatherSums
            | Kernel::Tally
            | Kernel::TallyBoundary
            | Kernel::GatherTallies
            | Kernel::Survey
            | Kernel::Mark
            | Kernel::LoadFamilies
            | Kernel::CarryFamilies
            | Kernel::BoundFamilies
            | Kernel::SettleFamilies => 0.0,
        }
    }
}
