//! The end of a stage, and the wave speeds that start a step. The twin of `shaders/stage.wgsl` and `shaders/step.wgsl`.

use std::ops::Range;

use super::field::{Pack, Place, Turn, View};
use super::layout::Layout;
use super::line::Findings;
use super::storage::Kernels;
use crate::math::{Components, Lanes, Real};
use crate::scheme::Stage;
use crate::system::System;

/// What a kernel needs to complete a stage, copied so that it stays in registers.
pub struct Ending<'a, S, L> {
    pub system: S,
    layout: &'a Layout,
    stage: Stage,
    start: View<'a, L>,
    to: View<'a, L>,
    register: View<'a, L>,
    watched: Option<View<'a, L>>,
}

impl<S: System, L: Lanes> Ending<'_, S, L> {
    /// The stage's result from its starting state and the increment `Δt L(u)`.
    #[inline(always)]
    pub fn combine(&self, place: impl Place, turn: Turn, u: S::State<L>, mut du: S::State<L>) -> S::State<L> {
        let Some(memory) = self.stage.memory else { return self.weigh(place, turn, u + du) };
        // The first stage must not read the register: a failed step may have left NaN there.
        if memory != 0.0 {
            du = self.register.load::<S::State<L>>(place, turn).mul_add(Real::new(memory), du);
        }
        self.register.store(place, turn, du);
        du.mul_add(Real::new(self.stage.weight), u)
    }

    /// The convex combination of a substep with the state at the start of the step.
    #[inline(always)]
    pub fn weigh(&self, place: impl Place, turn: Turn, substep: S::State<L>) -> S::State<L> {
        if self.stage.weight == 1.0 {
            return substep;
        }
        let start: S::State<L> = self.start.load(place, turn);
        (substep - start).mul_add(Real::new(self.stage.weight), start)
    }

    /// Stores a stage's result with the indicator's quantity, and notes if it is invalid.
    #[inline(always)]
    pub fn finish(&self, place: impl Place, turn: Turn, u: S::State<L>, findings: &mut Findings<L>) {
        let (system, node) = (&self.system, self.system.node(u));
        self.to.store(place, turn, u);
        if let Some(watched) = self.watched {
            watched.set(place, 0, system.indicator(&node));
        }
        let mut sum = u[0];
        for k in 1..<S::State<L>>::LEN {
            sum += u[k];
        }
        let mut valid = sum.abs().lt(f64::INFINITY);
        for k in 0..S::DESCRIPTION.densities.len() {
            valid = valid & system.density::<L>(k, u).gt(0.0);
        }
        for k in 0..S::DESCRIPTION.pressures.len() {
            valid = valid & system.pressure(k, &node).gt(0.0);
        }
        if (!valid).any() {
            self.note_invalid(place, valid.select(0.0, 1.0), findings);
        }
    }

    #[cold]
    fn note_invalid(&self, place: impl Place, marks: Real<L>, findings: &mut Findings<L>) {
        let slots = (0..L::WIDTH).filter(|&lane| marks.lane(lane) > 0.0).map(|lane| place.slot(L::WIDTH, lane));
        findings.invalid = slots.filter_map(|slot| self.layout.node(slot)).chain(findings.invalid).min();
    }
}

impl<'a, S: System, L: Lanes> Kernels<'a, S, L> {
    #[inline(always)]
    pub fn ending(&self) -> Ending<'a, S, L> {
        let Self { data, start, to, stage, .. } = *self;
        let (register, watched) = (data.register.view(), data.senses.then_some(data.watched.view()));
        Ending { system: data.system.clone(), layout: &data.layout, stage, start, to, register, watched }
    }

    /// Sets the indicator's quantity from the stage's starting state.
    #[inline(always)]
    pub fn watch(&self, packs: Range<usize>) {
        kernel!(for pack in packs {
            let node = self.data.system.node::<L>(self.from.load(Pack(pack), self.data.final_turn()));
            self.data.watched.view().set(Pack(pack), 0, self.data.system.indicator(&node));
        })
    }

    /// The rate `(|v · Ja| + c) / J` of the fastest wave per element and direction. Interleaved elements must be whole.
    #[inline(always)]
    pub fn wave_speeds(&self, packs: Range<usize>, findings: &mut Findings<L>) {
        kernel!({
            let (data, layout) = (self.data, &self.data.layout);
            let mut fastest = [Real::new(0.0); 3];
            for pack in packs {
                let node = data.system.node::<L>(self.from.load(Pack(pack), Turn::NONE));
                for direction in 0..layout.dimension {
                    let (ja, _, inverse_jacobian) = data.metrics(Pack(pack), direction);
                    let (flow, wave) = data.system.speeds(&node, ja);
                    let rate = (flow + wave) * inverse_jacobian;
                    fastest[direction] = fastest[direction].max(rate);
                    for lane in 0..if layout.is_interleaved() { 0 } else { L::WIDTH } {
                        if let Some(rates) = findings.rates.get_mut((pack * L::WIDTH + lane) / layout.element_nodes) {
                            rates[direction] = rates[direction].max(rate.lane(lane));
                        }
                    }
                }
            }
            for lane in 0..if layout.is_interleaved() { L::WIDTH } else { 0 } {
                let rates = fastest.map(|rate| rate.lane(lane));
                if rates.iter().sum::<f64>() > findings.rates[0].iter().sum() {
                    findings.rates[0] = rates;
                }
            }
        })
    }
}
