//! The end of a stage, and the wave speeds that start a step. The twin of `shaders/stage.wgsl` and `shaders/step.wgsl`.

use std::ops::Range;

use super::field::{AxisSwap, View, ViewMut};
use super::kernels::Kernels;
use super::layout::Layout;
use super::line::Reductions;
use super::place::{Pack, Place};
use super::storage::component;
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Data, Stage};
use crate::systems::System;

/// What a kernel needs to complete a stage, copied so that it stays in registers.
pub struct StageUpdate<'a, S, L> {
    pub system: S,
    layout: &'a Layout,
    stage: Stage,
    start: View<'a, L>,
    to: ViewMut<'a, L>,
    register: ViewMut<'a, L>,
    indicator: Option<ViewMut<'a, L>>,
    /// False if imposed values may yet mend an invalid state.
    checks: bool,
    /// For how long the time derivative has gone into the result, unless that has settled already.
    settles: Option<f64>,
}

impl<S: System, L: Lanes> StageUpdate<'_, S, L> {
    /// The stage's result from its starting state and the increment `Δt L(u)`.
    #[inline(always)]
    pub fn combine(&self, place: impl Place, swap: AxisSwap, u: S::State<L>, mut du: S::State<L>) -> S::State<L> {
        let Some(memory) = self.stage.memory else { return self.weigh(place, swap, u + du) };
        // The first stage must not read the register: a failed step may have left NaN there.
        if memory != 0.0 {
            du = self.register.load::<S::State<L>>(place, swap).mul_add(Real::new(memory), du);
        }
        self.register.store(place, swap, du);
        du.mul_add(Real::new(self.stage.weight), u)
    }

    /// The convex combination of a substep with the state at the start of the step.
    #[inline(always)]
    pub fn weigh(&self, place: impl Place, swap: AxisSwap, substep: S::State<L>) -> S::State<L> {
        if self.stage.weight == 1.0 {
            return substep;
        }
        let start: S::State<L> = self.start.load(place, swap);
        (substep - start).mul_add(Real::new(self.stage.weight), start)
    }

    /// Stores a stage's result with the indicator's quantity, and notes if it is invalid.
    #[inline(always)]
    pub fn finish(&self, place: impl Place, swap: AxisSwap, mut u: S::State<L>, reductions: &mut Reductions<L>) {
        if let Some(dt) = self.settles.filter(|_| const { S::DESCRIPTION.has_fronts }) {
            u = self.system.settle::<L>(u, dt);
        }
        let (system, node) = (&self.system, self.system.node(u));
        self.to.store(place, swap, u);
        if let Some(indicator) = self.indicator {
            indicator.set(place, component::INDICATOR, system.indicator(&node));
        }
        let mut sum = u[0];
        for k in 1..<S::State<L>>::LEN {
            sum += u[k];
        }
        let mut valid = sum.abs().lt(f64::INFINITY);
        for k in 0..S::DESCRIPTION.densities.len() {
            let density = system.density::<L>(k, u);
            valid = valid & if S::DESCRIPTION.has_shores { !density.lt(0.0) } else { density.gt(0.0) };
        }
        for k in 0..S::DESCRIPTION.pressures.len() {
            valid = valid & system.pressure(k, &node).gt(0.0);
        }
        if (!valid).any() && self.checks {
            reductions.note_invalid(self.layout, place, valid.select(0.0, 1.0));
        }
    }

    /// The same for the pass that has the last word on the result.
    #[inline(always)]
    pub fn checking(self) -> Self {
        Self { checks: true, settles: None, ..self }
    }
}

impl<'a, S: System, L: Lanes> Kernels<'a, S, L> {
    #[inline(always)]
    pub fn update(&self) -> StageUpdate<'a, S, L> {
        let (data, stage, start, to) = (self.data, self.stage, self.read(Data::Start), self.write(Data::Substep));
        let (register, indicator) =
            (self.write(Data::Register), data.method.indicates().then_some(self.write(Data::Indicator)));
        StageUpdate {
            system: data.system.clone(),
            layout: &data.layout,
            stage,
            start,
            to,
            register,
            indicator,
            checks: !data.method.additions.imposed,
            settles: Some(if stage.memory.is_some() { self.times[1] - self.times[0] } else { stage.weight * self.dt }),
        }
    }

    /// Sets the indicator's quantity from the stage's starting state.
    #[inline(always)]
    pub fn store_indicator(&self, packs: Range<usize>) {
        kernel!(for pack in packs {
            let node = self.data.system.node::<L>(self.read(Data::State).load(Pack(pack), self.data.final_swap()));
            self.write(Data::Indicator).set(Pack(pack), component::INDICATOR, self.data.system.indicator(&node));
        })
    }

    /// The rate `(|v · Ja| + c) / J` of the fastest wave per element and direction. Interleaved elements must be whole.
    pub fn wave_speeds(&self, of: Data, packs: Range<usize>, reductions: &mut Reductions<L>) {
        kernel!({
            let (data, layout, from) = (self.data, &self.data.layout, self.read(of));
            let mut fastest = [Real::new(0.0); 3];
            for pack in packs {
                let node = data.system.node::<L>(from.load(Pack(pack), AxisSwap::NONE));
                for direction in 0..layout.dimension {
                    let (ja, _, inverse_jacobian) = data.metrics(Pack(pack), direction);
                    let (flow, wave) = data.system.speeds(&node, ja);
                    let rate = (flow + wave) * inverse_jacobian * data.system.haste(&node);
                    fastest[direction] = fastest[direction].max(rate);
                    if layout.is_interleaved() {
                        continue;
                    }
                    // The lanes are consecutive nodes, and may reach into the next element.
                    for lane in 0..L::WIDTH {
                        if let Some(rates) = reductions.rates.get_mut((pack * L::WIDTH + lane) / layout.element_nodes) {
                            rates[direction] = rates[direction].max(rate.lane(lane));
                        }
                    }
                }
            }
            if !layout.is_interleaved() {
                return;
            }
            // Each lane has been through one whole element. Only the fastest of those is kept.
            for lane in 0..L::WIDTH {
                let rates = fastest.map(|rate| rate.lane(lane));
                if rates.iter().sum::<f64>() > reductions.rates[0].iter().sum() {
                    reductions.rates[0] = rates;
                }
            }
        })
    }
}
