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
}

impl Data {
    /// The state that partitions exchange, and that boundary conditions apply to, so that a pass can read this beyond
    /// an element's faces.
    fn exchanged_as(self) -> Self {
        match self {
            Self::State => Self::State,
            Self::Substep | Self::Quantities => Self::Substep,
            _ => unreachable!("no ghost holds {self:?}"),
        }
    }
}

/// One piece of work on every element. A back end may fuse consecutive ones, and recompute what it would store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pass {
    /// Löhner's α, (27), and the gate's roughness.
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
    /// Outside a stage: the indicator's quantity of a new state, the wave speeds that start a step, and a plain copy
    /// as the yardstick of `subflux bench`.
    StoreIndicator,
    WaveSpeeds,
    Copy,
}

/// What a pass may touch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Access {
    /// In its own element.
    pub reads: &'static [Data],
    pub writes: &'static [Data],
    /// What it reads in the neighbouring elements too.
    pub across: Option<Data>,
}

impl Pass {
    pub fn access(self, method: &Method, guarded: bool) -> Access {
        use Data::*;
        let bounds = method.bounds(guarded);
        let (reads, writes, across): (&[Data], &[Data], _) = match self {
            Self::Indicate => (&[Indicator], &[Alpha], None),
            Self::SpreadIndicated => (&[], &[Alpha], None),
            Self::SpreadLimited => (&[], &[Limits], None),
            Self::StorePressure => (&[State], &[Pressure], None),
            Self::Sweep if bounds.is_some() => (&[Alpha, Pressure], &[Substep, Antidiffusion], Some(State)),
            Self::Sweep => (&[Alpha, Pressure, Start], &[Substep, Register, Indicator], Some(State)),
            Self::StoreQuantities => (&[Substep], &[Quantities], None),
            Self::Limit => {
                let across = bounds.is_some_and(|bounds| bounds.is_local()).then_some(Quantities);
                (&[Substep, Antidiffusion, Alpha, Quantities], &[Limits], across)
            }
            Self::Correct => (&[Antidiffusion, Limits, Start], &[Substep, Register, Indicator], None),
            Self::IntegrateAlpha => (&[Alpha, Limits], &[], None),
            Self::StoreIndicator => (&[State], &[Indicator], None),
            Self::WaveSpeeds => (&[State], &[], None),
            Self::Copy => (&[State], &[Substep], None),
        };
        Access { reads, writes, across }
    }
}

/// Passes that an element can go through without waiting for its neighbours, once its ghosts are filled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Phase {
    /// The state whose ghosts are filled first.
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

    /// A stage of an ordinary or a guarded step. A phase ends before a pass that needs from its neighbours what the
    /// phase has written, so within a phase no element reads what another writes.
    pub fn phases(&self, guarded: bool) -> Vec<Phase> {
        let bounds = self.bounds(guarded);
        let passes = chosen([
            (Pass::StorePressure, self.looks_for_shocks()),
            (Pass::Sweep, true),
            (Pass::StoreQuantities, bounds.is_some_and(|bounds| bounds.is_local())),
            (Pass::Limit, bounds.is_some()),
            (Pass::SpreadLimited, bounds.is_some() && self.per_element),
            (Pass::Correct, bounds.is_some()),
            (Pass::IntegrateAlpha, bounds.is_some() || self.sensor != Sensor::None),
        ]);
        let mut phases = vec![Phase { exchange: Data::State, passes: self.indicator_passes() }];
        for pass in passes {
            let current = phases.last_mut().expect("there is a first phase");
            let is_written =
                |data: &Data| current.passes.iter().any(|pass| pass.access(self, guarded).writes.contains(data));
            match pass.access(self, guarded).across.filter(is_written) {
                Some(data) => phases.push(Phase { exchange: data.exchanged_as(), passes: vec![pass] }),
                None => current.passes.push(pass),
            }
        }
        debug_assert!(phases.iter().all(|phase| {
            let accesses = || phase.passes.iter().map(|pass| pass.access(self, guarded));
            accesses()
                .flat_map(|access| access.across)
                .all(|data| accesses().all(|other| !other.writes.contains(&data)))
        }));
        phases
    }
}

fn chosen<const COUNT: usize>(passes: [(Pass, bool); COUNT]) -> Vec<Pass> {
    passes.into_iter().filter_map(|(pass, needed)| needed.then_some(pass)).collect()
}
