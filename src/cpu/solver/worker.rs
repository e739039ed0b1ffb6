//! The kernel of each pass.

use std::ops::Range;

use super::tasks::Task;
use crate::cpu::kernels::{Bunch, Coefficients, Evaluator, Kernels, Line, Reductions, StageView};
use crate::cpu::parts::Parts;
use crate::cpu::scheme::Queue;
use crate::math::Lanes;
use crate::scheme::{Data, Pass, Problem};
use crate::systems::System;

/// One thread's kernels, whatever the system and the register.
pub trait Worker: Send {
    /// Does a task on some of its `items`, which lie within these `packs`.
    ///
    /// # Safety
    ///
    /// See [`StageView::context`].
    unsafe fn run(&mut self, view: &StageView, task: &Task, packs: Range<usize>, items: Range<usize>);
    fn reductions(&mut self) -> &mut Reductions;
}

/// A thread's own memory, on cache lines of its own.
#[repr(align(128))]
pub struct Workspace<S: System, L: Lanes> {
    system: S,
    subcells: Vec<Coefficients<L::Float>>,
    line: Line<S, L>,
    parts: Parts<S, L>,
    bunch: Bunch<S, L>,
    queue: Queue<S, L>,
    evaluator: Evaluator<L>,
    reductions: Reductions,
}

impl<S: System, L: Lanes> Workspace<S, L> {
    pub fn boxed(system: &S, problem: &Problem) -> Box<dyn Worker> {
        let line = Line::new(system, &problem.grid.sbp);
        Box::new(Self {
            system: system.clone(),
            subcells: Coefficients::line(&problem.grid.sbp, problem.method.slope()),
            parts: Parts::new(problem, &line),
            line,
            bunch: Bunch::new(),
            queue: Queue::new(),
            evaluator: Evaluator::new(problem),
            reductions: Reductions::default(),
        })
    }
}

impl<S: System, L: Lanes> Worker for Workspace<S, L> {
    unsafe fn run(&mut self, view: &StageView, task: &Task, packs: Range<usize>, items: Range<usize>) {
        let tile = [packs.clone(), items.clone()];
        // SAFETY: the caller has promised this.
        let (context, &Task { pass, direction, .. }) = (unsafe { view.context(task.access, packs) }, task);
        let Self { system, subcells, line, parts, bunch, queue, evaluator, reductions } = self;
        let (layout, bounds) = (&context.data.layout, &context.bounds.unwrap_or_default());
        let kernels = &Kernels::<S, L> { context, system, subcells };
        if const { S::DESCRIPTION.has_vacuum } && kernels.idles(pass, direction, tile, line, reductions) {
            return;
        }
        match pass {
            Pass::ListedFluxes => kernels.listed_fluxes(items, line, parts),
            Pass::JoinStates => kernels.join_states(items, bunch),
            Pass::JoinSubsteps => kernels.join_substeps(items, bunch),
            Pass::JoinDiffusion if const { S::DESCRIPTION.is_ideal_gas } => kernels.join_diffusion(items, bunch),
            Pass::Differentiate if const { S::DESCRIPTION.is_ideal_gas } => {
                kernels.differentiate(direction, items, line)
            }
            Pass::StoreDiffusiveFlux if const { S::DESCRIPTION.is_ideal_gas } => {
                kernels.store_diffusive_flux(items, evaluator, reductions);
            }
            Pass::StorePressure if const { S::DESCRIPTION.has_total_pressure } => kernels.store_pressure(items),
            Pass::Round if const { L::WIDTH == 1 } => kernels.round(items, reductions),
            Pass::StoreManning if const { S::DESCRIPTION.has_vacuum } => {
                kernels.store_manning(items, evaluator, reductions)
            }
            Pass::Sink if const { S::DESCRIPTION.has_vacuum } => kernels.sink(items, evaluator, reductions),
            Pass::StoreManning
            | Pass::Sink
            | Pass::JoinDiffusion
            | Pass::Differentiate
            | Pass::StoreDiffusiveFlux
            | Pass::StorePressure
            | Pass::Round
            | Pass::AccountBoundary => {
                unreachable!("this worker has no {pass:?}")
            }
            Pass::Sources => kernels.sources(items, evaluator, reductions),
            Pass::Indicate => for_bundles!(bundle in layout, direction, items => kernels.indicate(&bundle, line)),
            Pass::IndicateFaces => {
                for_bundles!(bundle in layout, direction, items => kernels.indicate_lines(&bundle, line))
            }
            Pass::SpreadIndicated | Pass::SpreadLimited => {
                let alpha = kernels.write(if pass == Pass::SpreadLimited { Data::Limits } else { Data::Alpha });
                for_bundles!(bundle in layout, direction, items => kernels.spread(&bundle, alpha));
            }
            Pass::Sweep => {
                for_bundles!(bundle in layout, direction, items => kernels.sweep(&bundle, line, parts, reductions))
            }
            Pass::StoreQuantities => kernels.store_quantities(items, bounds),
            Pass::Limit => kernels.limit(items, bounds, queue),
            Pass::Correct => {
                if kernels.data.method.additions.scalars > 0 {
                    kernels.correct_mass_flux(items.clone());
                }
                kernels.correct(items, bounds, reductions);
            }
            Pass::IntegrateAlpha => {
                for_bundles!(bundle in layout, direction, items => kernels.integrate_alpha(&bundle))
            }
            Pass::CarryScalars => kernels.carry_scalars(direction, items, line, reductions),
            Pass::LimitScalars => kernels.limit_scalars(direction, items),
            Pass::CorrectScalars => kernels.correct_scalars(direction, items, reductions),
            Pass::DifferentiateScalars => kernels.differentiate_scalars(direction, items, evaluator),
            Pass::StoreScalarFlux => kernels.store_scalar_flux(items, evaluator, reductions),
            Pass::JoinMixing => kernels.join_mixing(items, bunch),
            Pass::MixScalars => kernels.mix_scalars(direction, items, evaluator),
            Pass::Impose => kernels.impose(items, evaluator, reductions),
            Pass::NextSpeeds => kernels.wave_speeds(Data::Substep, items, reductions),
            Pass::PostAntidiffusion => kernels.post_antidiffusion(direction, items),
            Pass::Tally => kernels.tally(direction, items),
            Pass::StoreIndicator => kernels.store_indicator(items),
            Pass::WaveSpeeds => kernels.wave_speeds(Data::State, items, reductions),
            Pass::AddedRates => kernels.added_rates(items, evaluator, reductions),
            Pass::Track => kernels.track(items, evaluator),
            Pass::Copy => kernels.copy(items),
        }
    }

    fn reductions(&mut self) -> &mut Reductions {
        &mut self.reductions
    }
}
