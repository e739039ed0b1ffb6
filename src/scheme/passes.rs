//! A Runge–Kutta stage as a list of passes, with what each reads and writes. Both back ends follow it, and the
//! exchanges between partitions and ranks follow from it.

use super::{Method, Sensor};

/// What a stage keeps at each node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Data {
    /// The state at the start of the step.
    Start,
    /// The state that the stage starts from.
    State,
    /// The stage's result; before that its increment, and with bounds its first-order substep.
    Substep,
    /// The register of a low-storage scheme.
    Register,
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
    /// Per subcell face, the mass that the substep brings in.
    MassFlux,
    /// Each scalar's mass fraction after an upwind substep; and its antidiffusion, range and increment.
    Fractions,
    Transport,
    /// The largest values so far.
    Peaks,
}

impl Data {
    /// What partitions exchange, and what boundary conditions apply to, so that a pass can read this beyond an
    /// element's faces.
    fn exchanged_as(self) -> Self {
        match self {
            Self::State | Self::DiffusiveFlux | Self::Fractions => self,
            Self::Substep | Self::Quantities => Self::Substep,
            _ => unreachable!("no ghost holds {self:?}"),
        }
    }
}

/// One piece of work on every element. A back end may fuse consecutive ones, and recompute what it would store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pass {
    /// The first half of Bassi and Rebay's scheme. `Sweep` takes the divergence.
    Differentiate,
    StoreDiffusiveFlux,
    /// Begins the increment, with the sources.
    Sources,
    /// The indicator's α, such as (27), and the gate's roughness.
    Indicate,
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
    /// `∫ α`, (25).
    IntegrateAlpha,
    /// Flux-corrected transport of the scalars: the upwind substep, Zalesak's shares, and their sum.
    CarryScalars,
    LimitScalars,
    CorrectScalars,
    /// Sets the imposed variables of the stage's result.
    Impose,
    /// The next step's `WaveSpeeds`, while the last stage's result is still in the cache.
    NextSpeeds,
    /// Outside a stage: the indicator's quantity of a new state, the rates and peaks that start a step, and a plain copy as the
    /// yardstick of `subflux bench`.
    StoreIndicator,
    WaveSpeeds,
    AddedRates,
    Track,
    Copy,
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
    pub fn access(self, method: &Method, guarded: bool) -> Access {
        use Data::*;
        let bounds = method.bounds(guarded);
        let (reads, writes, across): (&[Data], &[Data], &[Data]) = match self {
            Self::Differentiate => (&[], &[DiffusiveFlux], &[State]),
            Self::StoreDiffusiveFlux => (&[State, Diffusivities], &[DiffusiveFlux], &[]),
            Self::Sources => (&[State], &[Substep], &[]),
            Self::Indicate => (&[Indicator, State], &[Alpha], &[]),
            Self::SpreadIndicated => (&[], &[Alpha], &[]),
            Self::SpreadLimited => (&[], &[Limits], &[]),
            Self::StorePressure => (&[State], &[Pressure], &[]),
            Self::Sweep if bounds.is_some() => {
                (&[Alpha, Pressure], &[Substep, Antidiffusion, MassFlux], &[State, DiffusiveFlux])
            }
            Self::Sweep => {
                (&[Alpha, Pressure, Start], &[Substep, Register, Indicator, MassFlux], &[State, DiffusiveFlux])
            }
            Self::StoreQuantities => (&[Substep], &[Quantities], &[]),
            Self::Limit => {
                let is_local = bounds.is_some_and(|bounds| bounds.is_local());
                (&[Substep, Antidiffusion, Alpha, Quantities], &[Limits], if is_local { &[Quantities] } else { &[] })
            }
            Self::Correct => (&[Antidiffusion, Limits, Start], &[Substep, Register, Indicator, MassFlux], &[]),
            Self::IntegrateAlpha => (&[Alpha, Limits], &[], &[]),
            Self::CarryScalars => (&[MassFlux], &[Fractions, Transport], &[State]),
            Self::LimitScalars => (&[], &[Transport], &[Fractions]),
            Self::CorrectScalars => (&[State, Start], &[Transport, Substep, Register], &[]),
            Self::Impose => (&[Start], &[Substep, Register, Indicator], &[]),
            Self::StoreIndicator => (&[State], &[Indicator], &[]),
            Self::WaveSpeeds | Self::AddedRates => (&[State], &[], &[]),
            Self::NextSpeeds => (&[Substep], &[], &[]),
            Self::Track => (&[State], &[Peaks], &[]),
            Self::Copy => (&[State], &[Substep], &[]),
        };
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
    /// The passes that find the indicator's α.
    pub fn indicator_passes(&self) -> Vec<Pass> {
        chosen([
            (Pass::Indicate, self.indicates()),
            (Pass::SpreadIndicated, self.per_element && self.sensor != Sensor::None),
        ])
    }

    /// A stage of an ordinary or a guarded step. A phase ends with a pass that writes what a later one needs from its
    /// neighbours, so within a phase no element reads what another writes.
    pub fn phases(&self, guarded: bool) -> Vec<Phase> {
        let (bounds, additions) = (self.bounds(guarded), self.additions);
        let first =
            chosen([(Pass::Differentiate, additions.diffusion), (Pass::StoreDiffusiveFlux, additions.diffusion)]);
        let rest = chosen([
            (Pass::StorePressure, self.looks_for_shocks()),
            (Pass::Sources, additions.sources),
            (Pass::Sweep, true),
            (Pass::StoreQuantities, bounds.is_some_and(|bounds| bounds.is_local())),
            (Pass::Limit, bounds.is_some()),
            (Pass::SpreadLimited, bounds.is_some() && self.per_element),
            (Pass::Correct, bounds.is_some()),
            (Pass::IntegrateAlpha, bounds.is_some() || self.sensor != Sensor::None),
            (Pass::CarryScalars, additions.scalars > 0),
            (Pass::LimitScalars, additions.scalars > 0),
            (Pass::CorrectScalars, additions.scalars > 0),
            (Pass::Impose, additions.imposed),
        ]);
        let mut phases = vec![Phase { exchange: Data::State, passes: Vec::new() }];
        for pass in [first, self.indicator_passes(), rest].concat() {
            let current = &mut phases.last_mut().expect("there is a first phase").passes;
            let writer =
                |data: &Data| current.iter().rposition(|pass| pass.access(self, guarded).writes.contains(data));
            let awaited = pass.access(self, guarded).across.iter().find_map(|data| Some((data, writer(data)?)));
            current.push(pass);
            if let Some((data, writer)) = awaited {
                let passes = current.split_off(writer + 1);
                phases.push(Phase { exchange: data.exchanged_as(), passes });
            }
        }
        debug_assert!(phases.iter().all(|phase| {
            let accesses = || phase.passes.iter().map(|pass| pass.access(self, guarded));
            accesses().flat_map(|access| access.across).all(|data| accesses().all(|other| !other.writes.contains(data)))
        }));
        phases
    }
}

fn chosen<const COUNT: usize>(passes: [(Pass, bool); COUNT]) -> Vec<Pass> {
    passes.into_iter().filter_map(|(pass, needed)| needed.then_some(pass)).collect()
}
