//! A case's sources, and the values that it imposes. The twin of `shaders/parts/sources.wgsl`.

use std::ops::Range;

use super::questions;
use crate::cpu::kernels::{Evaluator, Kernels, Reductions, blocks, column};
use crate::cpu::storage::{AxisSwap, Pack};
use crate::expr::BLOCK;
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Cause, Data, NOTABLE_CHANGE};
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Begins the increment with `Δt` times the system's source and the case's.
    pub fn sources(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let (data, from, to) = (self.data, self.read(Data::State), self.write(Data::Substep));
        let (formula, end) = (data.problem.physics.sources.as_ref(), packs.end);
        for packs in blocks(packs) {
            if let Some(formula) = formula {
                self.evaluate(formula, Data::State, &packs, evaluator, reductions);
            }
            let (packs, outputs) = (&packs, &*evaluator);
            kernel!({
                let (system, dt, width) = (self.system.clone(), Real::new(self.dt), data.problem.width());
                for pack in packs.clone().map(Pack) {
                    match system.source::<L>(from.load(pack, AxisSwap::NONE)) {
                        Some(source) => to.store(pack, AxisSwap::NONE, source * dt),
                        None => to.store(pack, AxisSwap::NONE, <S::State<L>>::splat(0.0)),
                    }
                    for k in <S::State<L>>::LEN..width {
                        to.set(pack, k, Real::new(0.0));
                    }
                }
                let Some(formula) = formula else { return };
                for (k, &target) in formula.targets.iter().enumerate() {
                    for (pack, source) in packs.clone().map(Pack).zip(outputs.output(formula, k)) {
                        to.set(pack, target, source.mul_add(dt, to.get(pack, target)));
                    }
                }
            });
            // The step's size has come from the first stage's state.
            if self.stage.time > 0.0 {
                self.judge_sources(packs, evaluator, reductions);
            }
            if (const { !S::DESCRIPTION.fluids.is_empty() }) && data.method.warms_cold_gas() {
                self.warm_cold_gas(packs);
            }
            if data.method.additions.posts {
                self.post_sources(packs, evaluator, reductions);
            }
            if let Some(symmetry) = data.problem.grid.symmetry() {
                self.add_hoop_sources(packs, symmetry);
            }
        }
        // No sweep completes the stage in the spare slots, and they must keep a valid state.
        for slot in data.layout.spare_slots().filter(|_| end == data.layout.node_packs) {
            (0..data.problem.width()).for_each(|k| to.set_value(slot, k, from.value(slot, k)));
        }
    }

    /// Complains at the nodes where the sources are too fast for the substep: see [`NOTABLE_CHANGE`].
    fn judge_sources(&self, packs: &Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let (data, physics) = (self.data, &self.data.problem.physics);
        let (Some(formula), Some(overshoot)) = (&physics.stiff, physics.overshoot) else { return };
        let notable = kernel!({
            let mut excess = [Real::new(-1.0); BLOCK];
            let (from, to, mut largest) = (self.read(Data::State), self.read(Data::Substep), Real::new(-1.0));
            for &k in &physics.judged {
                for (excess, pack) in excess.iter_mut().zip(packs.clone().map(Pack)) {
                    *excess = excess.max(to.get(pack, k).abs() - NOTABLE_CHANGE * from.get(pack, k).abs());
                    largest = largest.max(*excess);
                }
            }
            largest.gt(0.0).any().then_some(excess)
        });
        let (Some(excess), mut rates) = (notable, [Real::new(0.0); BLOCK]) else { return };
        evaluator.gather(self.system, self.read(Data::State), packs.clone(), [true; 2]);
        self.add_source_rates(formula, packs.clone(), evaluator, &mut rates, 0.0);
        for (i, pack) in packs.clone().map(Pack).enumerate() {
            let is_too_fast = |&lane: &usize| {
                excess[i].lane(lane) > 0.0 && rates[i].lane(lane) * self.dt > data.method.rate_factors.source
            };
            let lanes = (0..L::WIDTH).filter(is_too_fast).map(|lane| 1 << lane).sum();
            reductions.complain_at(&data.layout, pack, lanes, Some(overshoot));
        }
    }

    /// A push `Δm` gives a fluid `½ |Δm|² / ρ` more kinetic energy than work. The stages make up for that among themselves, but
    /// each must leave a valid state. So a fluid that has less than twice as much heat is given what it lacks.
    fn warm_cold_gas(&self, packs: &Range<usize>) {
        kernel!(for pack in packs.clone().map(Pack) {
            let (u, to): (S::State<L>, _) =
                (self.read(Data::State).load(pack, AxisSwap::NONE), self.write(Data::Substep));
            let du: S::State<L> = to.load(pack, AxisSwap::NONE);
            for (k, &mass) in S::DESCRIPTION.fluids.iter().enumerate() {
                let (heat, _) = self.system.pressure_margin(k, u, u, Real::new(0.0));
                to.set(pack, mass + 4, du[mass + 4] + (du.vec3(mass + 1).squared() / u[mass] - heat).max(0.0));
            }
        })
    }

    /// Stores the square of Manning's n.
    pub fn store_manning(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let Some(formula) = &self.data.problem.physics.manning else { return };
        for packs in blocks(packs) {
            self.evaluate(formula, Data::State, &packs, evaluator, reductions);
            let (to, values) = (self.write(Data::Manning), evaluator.output(formula, 0));
            kernel!(for (pack, &value) in packs.map(Pack).zip(values) {
                to.set(pack, 0, value);
            })
        }
    }

    /// Takes what the [sink](crate::scheme::Physics::sink) can from the stage's result, with its share of the scalars.
    pub fn sink(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let Some(formula) = &self.data.problem.physics.sink else { return };
        for packs in blocks(packs) {
            self.evaluate(formula, Data::State, &packs, evaluator, reductions);
            let (rates, reductions) = (evaluator.output(formula, 0), &mut *reductions);
            kernel!({
                let (update, to) = (self.update().checking_again(), self.write(Data::Substep));
                let has_scalars = self.data.method.additions.scalars > 0;
                let (account, dt) = (self.account_for(Cause::Sources, true), self.split_time());
                for (pack, &rate) in packs.map(Pack).zip(rates) {
                    let before: S::State<L> = to.load(pack, AxisSwap::NONE);
                    let (mass, taken) = (S::carrier_mass::<L>(before), rate * -dt);
                    // What a scalar's source has left on land without a mass goes too.
                    if !(if has_scalars { taken } else { taken.min(mass) }).gt(0.0).any() {
                        continue;
                    }
                    let after = questions::drained::<S, L>(before, taken);
                    account.post(pack, AxisSwap::NONE, after - before);
                    let kept = mass.gt(0.0).select(S::carrier_mass::<L>(after) / mass, taken.gt(0.0).select(0.0, 1.0));
                    for k in <S::State<L>>::LEN..self.data.problem.width() {
                        let scalar = to.get(pack, k);
                        to.set(pack, k, scalar * kept);
                        if let Some(entry) = account.entry(AxisSwap::NONE, k) {
                            account.post_to(pack, entry, scalar * kept - scalar);
                        }
                    }
                    update.finish(pack, AxisSwap::NONE, after, reductions);
                }
            })
        }
    }

    /// Sets the imposed variables in the stage's result. A conserved variable that they leave as it is keeps its bits.
    pub fn impose(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let Some(formula) = &self.data.problem.physics.imposed else { return };
        for packs in blocks(packs) {
            self.evaluate(formula, Data::Substep, &packs, evaluator, reductions);
            evaluator.scratch.clone_from(&evaluator.primitive);
            let (bottom, mut moved) = (questions::moved_bottom::<S>(self.data), None);
            for (k, &target) in formula.targets.iter().enumerate() {
                match Some(target) == bottom {
                    true => moved = Some(k),
                    false => evaluator.scratch[target] = *evaluator.output(formula, k),
                }
            }
            let posts = self.data.method.additions.posts;
            if posts {
                evaluator.gather(self.system, self.read(Data::Substep), packs.clone(), [true, false]);
            }
            let (packs, rows, reductions) = (&packs, &*evaluator, &mut *reductions);
            kernel!({
                let (update, to, swap) = (self.update().checking(), self.write(Data::Substep), self.final_swap());
                let (system, old, new) = (&update.system, &rows.primitive[..], &rows.scratch[..]);
                for (i, pack) in packs.clone().map(Pack).enumerate() {
                    let before = system.conserved::<L>(&system.primitive_node(column(old, i)));
                    let after = system.conserved::<L>(&system.primitive_node(column(new, i)));
                    for k in 0..<S::State<L>>::LEN {
                        to.set(pack, k, changed(to.get(pack, k), before[k], after[k]));
                    }
                    for k in <S::State<L>>::LEN..new.len() {
                        let (before, after) =
                            (old[k][i] * S::carrier_mass::<L>(before), new[k][i] * S::carrier_mass::<L>(after));
                        to.set(pack, k, changed(to.get(pack, k), before, after));
                    }
                    let mut u = to.load(pack, swap);
                    if let Some(k) = moved.filter(|_| const { S::DESCRIPTION.has_vacuum }) {
                        u = questions::lifted::<S, L>(u, rows.output(formula, k)[i]);
                    }
                    update.finish(pack, swap, u, reductions);
                }
            });
            if posts {
                self.post_imposed(packs, evaluator);
            }
        }
    }
}

/// `after`, unless it equals `before`.
#[inline(always)]
fn changed<L: Lanes>(kept: Real<L>, before: Real<L>, after: Real<L>) -> Real<L> {
    (after - before).abs().lt(L::SMALLEST).select(kept, after)
}
