//! The end of a stage, and the wave speeds that start a step. The twin of `shaders/stage.wgsl` and `shaders/step.wgsl`.

use std::ops::Range;

use super::field::{Place, Turn};
use super::line::Findings;
use super::storage::{Kernels, Storage};
use crate::math::{Components, Lanes, Real};
use crate::system::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// The stage's result from its starting state and the increment `Δt L(u)`.
    #[inline(always)]
    pub fn combine(&self, place: &Place, turn: &Turn, u: S::State<L>, mut du: S::State<L>) -> S::State<L> {
        let Some(memory) = self.stage.memory else { return self.weigh(place, turn, u + du) };
        // The first stage must not read the register: a failed step may have left NaN there.
        if memory != 0.0 {
            du = self.data.register.load::<S::State<L>>(place, turn).mul_add(Real::new(memory), du);
        }
        self.data.register.store(place, turn, du);
        du.mul_add(Real::new(self.stage.weight), u)
    }

    /// The convex combination of a substep with the state at the start of the step.
    #[inline(always)]
    pub fn weigh(&self, place: &Place, turn: &Turn, substep: S::State<L>) -> S::State<L> {
        if self.stage.weight == 1.0 {
            return substep;
        }
        let start: S::State<L> = self.start.load(place, turn);
        (substep - start).mul_add(Real::new(self.stage.weight), start)
    }

    /// Stores a stage's result with the indicator's quantity, and notes if it is invalid.
    #[inline(always)]
    pub fn finish(&self, place: &Place, turn: &Turn, u: S::State<L>, findings: &mut Findings<L>) {
        let (data, system) = (self.data, &self.data.system);
        self.to.store(place, turn, u);
        let node = system.node(u);
        if data.senses {
            data.watched.set(place, 0, system.indicator(&node));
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
            let marks = valid.select(0.0, 1.0);
            let slots = (0..L::WIDTH).filter(|&lane| marks.lane(lane) > 0.0).map(|lane| place.slot(L::WIDTH, lane));
            findings.invalid = slots.map(|slot| data.layout.node(slot)).chain(findings.invalid).min();
        }
    }

    kernel! {
        /// Sets the indicator's quantity from the stage's starting state.
        fn watch[](pub &self, place: &Place) {
            let node = self.data.system.node::<L>(self.from.load(place, &Storage::<S, L>::NO_TURN));
            self.data.watched.set(place, 0, self.data.system.indicator(&node));
        }
    }

    kernel! {
        /// The rate `(|v · Ja| + c) / J` of the fastest wave per element and direction. Interleaved elements must be whole.
        fn wave_speeds[](pub &self, packs: Range<usize>, findings: &mut Findings<L>) {
            let (data, layout) = (self.data, &self.data.layout);
            let mut fastest = [Real::new(0.0); 3];
            for pack in packs {
                let place = layout.place(pack);
                let node = data.system.node::<L>(self.from.load(&place, &Storage::<S, L>::NO_TURN));
                for direction in 0..layout.dimension {
                    let (ja, _, inverse_jacobian) = data.metrics(&place, direction);
                    let (flow, wave) = data.system.speeds(&node, ja);
                    let rate = (flow + wave) * inverse_jacobian;
                    fastest[direction] = fastest[direction].max(rate);
                    for lane in 0..if layout.is_interleaved() { 0 } else { L::WIDTH } {
                        let known = &mut findings.rates[layout.element_and_node(place.slot(L::WIDTH, lane)).0][direction];
                        *known = known.max(rate.lane(lane));
                    }
                }
            }
            for lane in 0..if layout.is_interleaved() { L::WIDTH } else { 0 } {
                let rates = fastest.map(|rate| rate.lane(lane));
                if rates.iter().sum::<f64>() > findings.rates[0].iter().sum() {
                    findings.rates[0] = rates;
                }
            }
        }
    }
}
