//! The end of a stage, and the wave speeds that start a step. The twin of `shaders/kernels/stage.wgsl` and `shaders/kernels/step.wgsl`.

use std::ops::Range;

use super::context::Kernels;
use super::ledger::Account;
use super::reductions::Reductions;
use crate::Precision;
use crate::cpu::storage::{AxisSwap, Layout, Pack, Place, View, ViewMut, component};
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Cause, Data, Ledger, Stage};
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
    /// For how long the time derivative has gone into the result, unless its split step has been taken.
    split: Option<f64>,
    manning: Option<View<'a, L>>,
    moves_bottom: bool,
    /// For what that step does at once, and in time.
    accounts: [Account<'a, L>; 2],
}

impl<S: System, L: Lanes> StageUpdate<'_, S, L> {
    /// The stage's result from its starting state and the increment `Δt L(u)`.
    #[inline(always)]
    pub fn combine(&self, place: impl Place, swap: AxisSwap, u: S::State<L>, mut du: S::State<L>) -> S::State<L> {
        let Some(memory) = self.stage.memory else { return self.convex_combination(place, swap, u + du) };
        // The first stage must not read the register: a failed step may have left NaN there.
        if memory != 0.0 {
            du = self.register.load::<S::State<L>>(place, swap).mul_add(Real::new(memory), du);
        }
        self.register.store(place, swap, du);
        du.mul_add(Real::new(self.stage.share), u)
    }

    /// The convex combination of a substep with the state at the start of the step.
    #[inline(always)]
    pub fn convex_combination(&self, place: impl Place, swap: AxisSwap, substep: S::State<L>) -> S::State<L> {
        if self.stage.share == 1.0 {
            return substep;
        }
        let start: S::State<L> = self.start.load(place, swap);
        let mut u = (substep - start).mul_add(Real::new(self.stage.share), start);
        if const { S::DESCRIPTION.has_vacuum } && self.moves_bottom {
            // The mass is linear in the state only while the bottom keeps its sign.
            let ([from, to], bottom) =
                ([S::carrier_mass::<L>(start), S::carrier_mass::<L>(substep)], <S::State<L>>::LEN - 1);
            let mut empty = u;
            empty[0] = Real::new(0.0);
            let mass = (to - from).mul_add(self.stage.share, from) - S::carrier_mass::<L>(empty);
            u[0] = (start[bottom] * substep[bottom]).lt(0.0).select(mass, u[0]);
        }
        u
    }

    /// Stores a stage's result with the indicator's quantity, and notes if it is invalid.
    #[inline(always)]
    pub fn finish(&self, place: impl Place, swap: AxisSwap, mut u: S::State<L>, reductions: &mut Reductions) {
        if let Some(dt) = self.split {
            u = self.split_step(place, swap, u, dt);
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
            valid = valid & if S::DESCRIPTION.has_vacuum { !density.lt(0.0) } else { density.gt(0.0) };
        }
        for k in 0..S::DESCRIPTION.pressures.len() {
            valid = valid & system.pressure(k, &node).gt(0.0);
        }
        if (!valid).any() && self.checks {
            reductions.note_invalid(self.layout, place, (!valid).bits());
        }
    }

    #[inline(always)]
    fn split_step(&self, place: impl Place, swap: AxisSwap, u: S::State<L>, dt: f64) -> S::State<L> {
        let manning = match self.manning {
            Some(manning) if const { S::DESCRIPTION.has_vacuum } => manning.get(place, 0),
            _ => Real::new(1.0),
        };
        let (result, [instant, gradual]) = (self.system.split_step::<L>(u, dt, manning), &self.accounts);
        if const { Ledger::may_split(&S::DESCRIPTION) } && (instant.is_open() || gradual.is_open()) {
            let mut at_once = result;
            if const { S::DESCRIPTION.has_vacuum } && gradual.is_open() {
                at_once = self.system.split_step::<L>(u, 0.0, manning);
                gradual.post(place, swap, result - at_once);
            }
            instant.post(place, swap, at_once - u);
        }
        result
    }

    /// The update of the pass that has the last word on the result.
    #[inline(always)]
    pub fn checking(self) -> Self {
        Self { checks: true, ..self.checking_again() }
    }

    /// That of one which changes the result, and may not be the last.
    #[inline(always)]
    pub fn checking_again(self) -> Self {
        Self { split: None, ..self }
    }
}

impl<'a, S: System, L: Lanes> Kernels<'a, S, L> {
    #[inline(always)]
    pub fn update(&self) -> StageUpdate<'a, S, L> {
        let (data, stage, start, to) = (self.data, self.stage, self.read(Data::Start), self.write(Data::Substep));
        let (register, indicator) =
            (self.write(Data::Register), data.method.indicates().then_some(self.write(Data::Indicator)));
        StageUpdate {
            system: self.system.clone(),
            layout: &data.layout,
            stage,
            start,
            to,
            register,
            indicator,
            checks: !data.method.additions.imposed,
            split: Some(self.split_time()),
            moves_bottom: data.method.additions.moves_bottom,
            manning: (const { S::DESCRIPTION.has_vacuum } && data.method.additions.manning)
                .then(|| self.field(Data::Manning, 0).view()),
            accounts: [self.account(const { Ledger::instant_cause(&S::DESCRIPTION) }), self.account(Cause::Friction)],
        }
    }

    /// For how long the time derivative has gone into the stage's result.
    #[inline(always)]
    pub fn split_time(&self) -> f64 {
        if self.stage.memory.is_some() { self.times[1] - self.times[0] } else { self.stage.share * self.dt }
    }

    /// Sets the indicator's quantity from the stage's starting state.
    #[inline(always)]
    pub fn store_indicator(&self, packs: Range<usize>) {
        kernel!(for pack in packs {
            let node = self.system.node::<L>(self.read(Data::State).load(Pack(pack), self.final_swap()));
            self.write(Data::Indicator).set(Pack(pack), component::INDICATOR, self.system.indicator(&node));
        })
    }

    /// Copies the state, and nothing else.
    pub fn copy(&self, packs: Range<usize>) {
        let (from, to) = (self.read(Data::State), self.write(Data::Substep));
        kernel!(for pack in packs.map(Pack) {
            to.store(pack, AxisSwap::NONE, from.load::<S::State<L>>(pack, AxisSwap::NONE));
        })
    }

    /// Rounds the stage's result to f32, and checks it again.
    pub fn round(&self, packs: Range<usize>, reductions: &mut Reductions) {
        let (update, to) = (self.update().checking(), self.write(Data::Substep));
        for pack in packs.map(Pack) {
            for k in 0..self.data.problem.width() {
                to.set(pack, k, Real::new(Precision::F32.round(to.get(pack, k).lane(0))));
            }
            update.finish(pack, AxisSwap::NONE, to.load(pack, AxisSwap::NONE), reductions);
        }
    }

    /// The rate `(|v · Ja| + c) / J` of the fastest wave per element and direction. Interleaved elements must be whole.
    pub fn wave_speeds(&self, of: Data, packs: Range<usize>, reductions: &mut Reductions) {
        kernel!({
            let (data, layout, from) = (self.data, &self.data.layout, self.read(of));
            let (mut fastest, caution) = ([Real::new(0.0); 3], data.method.caution);
            for pack in packs {
                let node = self.system.node::<L>(from.load(Pack(pack), AxisSwap::NONE));
                for direction in 0..layout.dimension {
                    let (ja, _, inverse_jacobian) = data.geometry.metrics::<L>(Pack(pack), direction);
                    let (flow, wave) = self.system.speeds(&node, ja);
                    let rate = caution.speed(flow, wave) * inverse_jacobian * self.system.speed_factor(&node);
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
                if caution.total(rates) > caution.total(reductions.rates[0]) {
                    reductions.rates[0] = rates;
                }
            }
        })
    }
}
