//! A Runge–Kutta stage as a list of passes, with what each reads and writes. Both back ends follow it, and the
//! exchanges between partitions and ranks follow from it.

use super::{Method, Problem, Sensor};
use crate::enumerated::enumerated;

enumerated! {
    /// What a stage keeps at each node. The states come first.
    pub(crate) enum Data {
        /// The state at the start of the step.
        Start,
        /// The state that the stage starts from.
        State,
        /// The stage's result; before that its increment, and with bounds its first-order substep.
        Substep,
        /// The register of a low-storage scheme.
        Register,
        /// At a node of a listed face, its flux and symmetric factors; and for budgets, what a mortar does not share of that.
        ListedFlux,
        /// The quantity in which the indicator looks for shocks.
        Indicator,
        /// The indicator's α, and the gate's roughness.
        Alpha,
        /// The total pressure, by which strong shocks are found.
        Pressure,
        /// Per subcell face, what the high-order flux adds to the first-order substep.
        Antidiffusion,
        /// The locally bounded quantities of the first-order substep.
        Quantities,
        /// The α that the bounds need, and the bounds themselves.
        Limits,
        /// Per direction, the derivatives of the diffused variables; then per axis, the diffusive flux.
        DiffusiveFlux,
        /// At a node on the boundary, the diffusivities at the boundary's temperature.
        Diffusivities,
        /// The square of Manning's n, if that varies. A ghost has its end node's.
        Manning,
        /// Per subcell face, the mass that the substep brings in.
        MassFlux,
        /// Each scalar's mass fraction after an upwind substep, and if any diffuses the mass; its increment and range; and its antidiffusion.
        Fractions,
        Transport,
        ScalarAntidiffusion,
        /// Per scalar that diffuses, its derivative along each direction; then its flux along each axis. Last comes each one's `ρ D`.
        /// It travels with `Fractions`.
        ScalarFlux,
        /// The largest values so far.
        Peaks,
        /// The entries of the [`Ledger`](super::Ledger).
        Ledger,
        /// Per direction, what the antidiffusion of the upper face would post: its two nodes see it differently.
        Asymmetry,
    }
}

impl Data {
    /// Into how many fields it falls, by face, direction or scalar, and the numbers that each has at a node. There are
    /// none if the problem does not need it.
    pub fn shape(self, problem: &Problem) -> [usize; 2] {
        let (method, additions, dimension) = (&problem.method, problem.method.additions, problem.grid.dimension());
        let (variables, bounded, bounds) = (problem.variables(), problem.names().bounded.len(), method.bounds(true));
        let (is_needed, shape) = match self {
            Self::Start | Self::State | Self::Substep => (true, [1, problem.width()]),
            Self::Register => (method.is_low_storage(), [1, problem.width()]),
            Self::ListedFlux => {
                (true, [1, variables * (1 + usize::from(problem.posts_on_mortars())) + problem.units.system.terms()])
            }
            Self::Indicator => (method.indicates(), [1, 1]),
            Self::Alpha => (true, [1, 1 + usize::from(bounds.is_some_and(|bounds| bounds.gate.is_some()))]),
            Self::Pressure => (method.looks_for_shocks(), [1, 1]),
            Self::Antidiffusion => (bounds.is_some(), [2 * dimension, variables]),
            Self::Quantities => (bounds.is_some(), [1, 1 + bounded]),
            Self::Limits => (bounds.is_some(), [1, 2 + 2 * bounded]),
            Self::DiffusiveFlux => (additions.diffusion, [dimension, variables]),
            Self::Diffusivities => (additions.boundary_diffusivities, [1, 3]),
            Self::Manning => (additions.manning, [1, 1]),
            Self::MassFlux => (additions.scalars > 0, [dimension, 2]),
            Self::Fractions => (additions.scalars > 0, [1, additions.scalars + additions.mixed.min(1)]),
            Self::ScalarFlux => (additions.mixed > 0, [1, additions.mixed * (dimension + 1)]),
            Self::Transport => (additions.scalars > 0, [additions.scalars, 6]),
            Self::ScalarAntidiffusion => (additions.scalars > 0, [additions.scalars * dimension, 2]),
            Self::Peaks => (!problem.physics.peaks.is_empty(), [1, problem.physics.peaks.len()]),
            Self::Ledger => (additions.posts, [1, problem.physics.ledger.len]),
            Self::Asymmetry => {
                (additions.posts_on_faces && bounds.is_some(), [dimension, problem.physics.ledger.on_faces])
            }
        };
        if is_needed { shape } else { [0, 0] }
    }

    /// What follows its exchange on a refined mesh. A case `mixes` if some scalar diffuses.
    pub fn joined_by(self, mixes: bool) -> Option<Pass> {
        match self {
            Self::State => Some(Pass::JoinStates),
            Self::DiffusiveFlux => Some(Pass::JoinDiffusion),
            Self::Substep => Some(Pass::JoinSubsteps),
            Self::Fractions if mixes => Some(Pass::JoinMixing),
            _ => None,
        }
    }

    /// What partitions exchange, and what boundary conditions apply to, so that a pass can read this beyond an
    /// element's faces.
    fn exchanged_as(self) -> Self {
        match self {
            Self::State | Self::DiffusiveFlux | Self::Fractions => self,
            Self::Substep | Self::Quantities => Self::Substep,
            Self::ScalarFlux => Self::Fractions,
            _ => unreachable!("no ghost holds {self:?}"),
        }
    }
}

/// One piece of work on every element. A back end may fuse consecutive ones, and recompute what it would store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pass {
    /// The fluxes of the faces that are *listed*, which `Sweep` reads and does not compute: all but those between two
    /// elements that meet node to node. This has the boundary's.
    ListedFluxes,
    /// Those of the [mortars](super::MortarNode), with their ghosts; their diffusive flux; and the ghosts of a substep. Each is
    /// [part of an exchange](Data::joined_by).
    JoinStates,
    JoinDiffusion,
    JoinSubsteps,
    /// The first half of Bassi and Rebay's scheme. `Sweep` takes the divergence.
    Differentiate,
    StoreDiffusiveFlux,
    /// Sums the fluxes through the boundary, for the [`Ledger`](super::Ledger).
    AccountBoundary,
    /// Begins the increment, with the sources.
    Sources,
    /// Finds the friction's factor at each node.
    StoreManning,
    /// The indicator's α, such as (27), and the gate's roughness.
    Indicate,
    /// The same from third differences, where `Sweep` does not find them or has not run.
    IndicateFaces,
    /// Gives each element the largest α of its nodes, (23): the indicator's, or the bounds'.
    SpreadIndicated,
    SpreadLimited,
    /// The total pressure, which the fluxes of the neighbouring lines read too.
    StorePressure,
    /// The flux-differencing formula, (5) and (11). Without bounds it completes the stage.
    Sweep,
    /// What the neighbours' local bounds need of the first-order substep.
    StoreQuantities,
    /// The α that keeps the bounds, (21) and (22).
    Limit,
    /// Adds the limited antidiffusion and completes the stage.
    Correct,
    /// Posts what that has added to the ledger.
    PostAntidiffusion,
    /// `∫ α`, (25).
    IntegrateAlpha,
    /// Flux-corrected transport of the scalars: the upwind substep, Zalesak's shares, and their sum.
    CarryScalars,
    LimitScalars,
    CorrectScalars,
    /// Their diffusion: the gradient, the flux at the nodes and across the mortars, and its divergence.
    DifferentiateScalars,
    StoreScalarFlux,
    JoinMixing,
    MixScalars,
    /// Takes from the stage's result what a [sink](super::Physics::sink) can.
    Sink,
    /// Sets the imposed variables of the stage's result.
    Impose,
    /// Rounds that to f32, where it has been computed in f64.
    Round,
    /// The next step's `WaveSpeeds`, while the last stage's result is still in the cache.
    NextSpeeds,
    /// Integrates and clears the ledger, likewise.
    Tally,
    /// Outside a stage: the indicator's quantity of a new state, the rates and peaks that start a step, and a plain copy as the
    /// yardstick of `subflux bench`.
    StoreIndicator,
    WaveSpeeds,
    AddedRates,
    Track,
    Copy,
}

/// What a pass goes over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Over {
    Nodes,
    /// The lines of each direction in turn, or of the last alone.
    Lines,
    LastLines,
    /// Such a pass comes first in its phase, and ends everywhere before the next begins.
    ListedFaces,
    Mortars,
}

/// What a pass may touch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    /// In its own element.
    pub reads: &'static [Data],
    pub writes: &'static [Data],
    /// What it reads in the neighbouring elements too.
    pub across: &'static [Data],
}

impl Pass {
    /// Its name in a profile, what it goes over, and what it reads, writes and reads across faces.
    fn row(self) -> (&'static str, Over, [&'static [Data]; 3]) {
        use {Data::*, Over::*};
        match self {
            Self::ListedFluxes => ("listed_fluxes", ListedFaces, [&[], &[ListedFlux], &[State]]),
            Self::JoinStates => ("join_states", Mortars, [&[], &[ListedFlux, State, Fractions, ScalarFlux], &[]]),
            Self::JoinDiffusion => ("join_diffusion", Mortars, [&[State], &[ListedFlux, DiffusiveFlux], &[]]),
            Self::JoinSubsteps => ("join_substeps", Mortars, [&[], &[Substep], &[]]),
            Self::Differentiate => ("differentiate", Lines, [&[], &[DiffusiveFlux], &[State]]),
            Self::StoreDiffusiveFlux => ("diffusive_flux", Nodes, [&[State, Diffusivities], &[DiffusiveFlux], &[]]),
            Self::AccountBoundary => {
                ("account_boundary", ListedFaces, [&[ListedFlux], &[], &[State, DiffusiveFlux, ScalarFlux]])
            }
            Self::Sources => ("sources", Nodes, [&[State], &[Substep, Ledger], &[]]),
            Self::StoreManning => ("manning", Nodes, [&[State], &[Manning], &[]]),
            Self::Indicate => ("sense", Lines, [&[Indicator, State], &[Alpha], &[]]),
            Self::IndicateFaces => ("sense", Lines, [&[State], &[Alpha], &[]]),
            Self::SpreadIndicated => ("spread", Lines, [&[], &[Alpha], &[]]),
            Self::SpreadLimited => ("spread", Lines, [&[], &[Limits], &[]]),
            Self::StorePressure => ("pressure", Nodes, [&[State], &[Pressure], &[]]),
            Self::Sweep => {
                let writes = &[Substep, Register, Indicator, Alpha, Antidiffusion, MassFlux, Ledger, Asymmetry];
                ("sweep", Lines, [&[Pressure, Manning, ListedFlux, Start], writes, &[State, DiffusiveFlux]])
            }
            Self::StoreQuantities => ("quantities", Nodes, [&[Substep], &[Quantities], &[]]),
            Self::Limit => ("limit", Nodes, [&[Substep, Antidiffusion, Alpha], &[Limits], &[Quantities]]),
            Self::Correct => {
                let writes = &[Substep, Register, Indicator, MassFlux, Ledger];
                ("correct", Nodes, [&[Antidiffusion, Limits, Manning, Start], writes, &[]])
            }
            Self::PostAntidiffusion => ("post_antidiffusion", Lines, [&[Asymmetry, Limits], &[Ledger], &[]]),
            Self::IntegrateAlpha => ("integrate_alpha", LastLines, [&[Alpha, Limits], &[], &[]]),
            Self::CarryScalars => {
                ("carry_scalars", Lines, [&[MassFlux], &[Fractions, Transport, ScalarAntidiffusion], &[State]])
            }
            Self::LimitScalars => ("limit_scalars", Lines, [&[], &[Transport], &[Fractions]]),
            Self::CorrectScalars => {
                ("correct_scalars", Lines, [&[State, Start, ScalarAntidiffusion], &[Transport, Substep, Register], &[]])
            }
            Self::DifferentiateScalars => ("differentiate_scalars", Lines, [&[], &[ScalarFlux], &[State]]),
            Self::StoreScalarFlux => ("scalar_flux", Nodes, [&[State], &[ScalarFlux], &[]]),
            Self::JoinMixing => ("join_mixing", Mortars, [&[State, Fractions], &[ScalarFlux], &[]]),
            Self::MixScalars => ("mix_scalars", Lines, [&[], &[Transport], &[State, Fractions, ScalarFlux]]),
            Self::Sink => ("sink", Nodes, [&[State, Start], &[Substep, Register, Indicator, Ledger], &[]]),
            Self::Impose => ("impose", Nodes, [&[Start], &[Substep, Register, Indicator, Ledger], &[]]),
            Self::Round => ("round", Nodes, [&[Start], &[Substep, Register, Indicator, Ledger], &[]]),
            Self::NextSpeeds => ("wave_speeds", Nodes, [&[Substep], &[], &[]]),
            Self::Tally => ("tally", LastLines, [&[], &[Ledger], &[]]),
            Self::StoreIndicator => ("store_indicator", Nodes, [&[State], &[Indicator], &[]]),
            Self::WaveSpeeds => ("wave_speeds", Nodes, [&[State], &[], &[]]),
            Self::AddedRates => ("added_rates", Nodes, [&[State], &[], &[]]),
            Self::Track => ("track", Nodes, [&[State], &[Peaks], &[]]),
            Self::Copy => ("copy", Nodes, [&[State], &[Substep], &[]]),
        }
    }

    pub fn name(self) -> &'static str {
        self.row().0
    }

    pub fn over(self) -> Over {
        self.row().1
    }

    pub fn access(self) -> Access {
        let [reads, writes, across] = self.row().2;
        Access { reads, writes, across }
    }
}

/// Passes that an element can go through without waiting for its neighbours, once its ghosts are filled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Phase {
    /// The data whose ghosts are filled first.
    pub exchange: Data,
    pub passes: Vec<Pass>,
}

impl Method {
    /// The passes that find the indicator's α, `in_a_stage` or outside one.
    pub fn indicator_passes(&self, in_a_stage: bool) -> Vec<Pass> {
        let is_by_faces = matches!(self.sensor, Sensor::ThirdDifference { .. });
        chosen([
            (Pass::Indicate, self.indicates()),
            (Pass::IndicateFaces, is_by_faces && !(in_a_stage && self.sweep_indicates())),
            (Pass::SpreadIndicated, self.per_element && self.sensor != Sensor::None),
        ])
    }

    /// A stage of an ordinary or a guarded step. A phase ends with a pass that writes what a later one needs from its
    /// neighbours, so within a phase no element reads what another writes.
    pub fn phases(&self, guarded: bool) -> Vec<Phase> {
        let (bounds, additions) = (self.bounds(guarded), self.additions);
        let first = chosen([
            (Pass::ListedFluxes, true),
            (Pass::DifferentiateScalars, additions.mixed > 0),
            (Pass::StoreScalarFlux, additions.mixed > 0),
            (Pass::Differentiate, additions.diffusion),
            (Pass::StoreDiffusiveFlux, additions.diffusion),
            (Pass::AccountBoundary, additions.accounts_boundary),
        ]);
        let rest = chosen([
            (Pass::StorePressure, self.looks_for_shocks()),
            (Pass::Sources, additions.sources),
            (Pass::StoreManning, additions.manning),
            (Pass::Sweep, true),
            (Pass::StoreQuantities, bounds.is_some_and(|bounds| bounds.is_local())),
            (Pass::Limit, bounds.is_some()),
            (Pass::SpreadLimited, bounds.is_some() && self.per_element),
            (Pass::Correct, bounds.is_some()),
            (Pass::PostAntidiffusion, bounds.is_some() && additions.posts_on_faces),
            (Pass::IntegrateAlpha, bounds.is_some() || self.sensor != Sensor::None),
            (Pass::CarryScalars, additions.scalars > 0),
            (Pass::LimitScalars, additions.scalars > 0),
            (Pass::MixScalars, additions.mixed > 0),
            (Pass::CorrectScalars, additions.scalars > 0),
            (Pass::Sink, additions.sink),
            (Pass::Impose, additions.imposed),
        ]);
        let mut phases = vec![Phase { exchange: Data::State, passes: Vec::new() }];
        for pass in [first, self.indicator_passes(true), rest].concat() {
            let current = &mut phases.last_mut().expect("there is a first phase").passes;
            let writer = |data: &Data| current.iter().rposition(|pass| pass.access().writes.contains(data));
            let awaited = pass.access().across.iter().find_map(|data| Some((data, writer(data)?)));
            current.push(pass);
            if let Some((data, writer)) = awaited {
                let passes = current.split_off(writer + 1);
                phases.push(Phase { exchange: data.exchanged_as(), passes });
            }
        }
        debug_assert!(phases.iter().all(|phase| {
            let accesses = || phase.passes.iter().map(|pass| pass.access());
            accesses().flat_map(|access| access.across).all(|data| accesses().all(|other| !other.writes.contains(data)))
        }));
        phases
    }

    /// As much of an ordinary stage as finds what passes the boundary, if that is accounted for.
    pub fn boundary_phases(&self) -> Vec<Phase> {
        let mut phases = Vec::new();
        for mut phase in self.phases(false) {
            let last = phase.passes.iter().position(|&pass| pass == Pass::AccountBoundary);
            phase.passes.truncate(last.map_or(usize::MAX, |last| last + 1));
            phases.push(phase);
            if last.is_some() {
                break;
            }
        }
        phases
    }
}

fn chosen<const COUNT: usize>(passes: [(Pass, bool); COUNT]) -> Vec<Pass> {
    passes.into_iter().filter_map(|(pass, needed)| needed.then_some(pass)).collect()
}
