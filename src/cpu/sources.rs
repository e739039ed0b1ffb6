//! A case's sources, and the values that it imposes. The twin of `shaders/sources.wgsl`.

use std::ops::Range;

use super::field::AxisSwap;
use super::formulas::{blocks, column, mass};
use super::kernels::Kernels;
use super::line::Workspace;
use super::place::Pack;
use super::storage::Storage;
use crate::math::{Components, Lanes, Real};
use crate::scheme::Data;
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Begins the increment with `Δt` times the system's source and the case's.
    pub fn sources(&self, packs: Range<usize>, Workspace { evaluator, reductions, .. }: &mut Workspace<S, L>) {
        let (data, from, to) = (self.data, self.read(Data::State), self.write(Data::Substep));
        let (formula, end) = (data.problem.physics.sources.as_ref(), packs.end);
        for packs in blocks(packs) {
            if let Some(formula) = formula {
                self.evaluate(formula, Data::State, &packs, evaluator, reductions);
            }
            let evaluator = &*evaluator;
            kernel!({
                let (system, dt, width) = (data.system.clone(), Real::new(self.dt), data.problem.width());
                for pack in packs.clone().map(Pack) {
                    match system.source::<L>(from.load(pack, AxisSwap::NONE)) {
                        Some(source) => to.store(pack, AxisSwap::NONE, source * dt),
                        None => to.store(pack, AxisSwap::NONE, <S::State<L>>::splat(0.0)),
                    }
                    for k in Storage::<S, L>::VARIABLES..width {
                        to.set(pack, k, Real::new(0.0));
                    }
                }
                let Some(formula) = formula else { return };
                for (k, &target) in formula.targets.iter().enumerate() {
                    for (pack, source) in packs.clone().map(Pack).zip(evaluator.output(formula, k)) {
                        to.set(pack, target, source.mul_add(dt, to.get(pack, target)));
                    }
                }
            })
        }
        // No sweep completes the stage in the spare slots, and they must keep a valid state.
        for slot in data.layout.spare_slots().filter(|_| end == data.layout.node_packs) {
            (0..data.problem.width()).for_each(|k| to.set_value(slot, k, from.value(slot, k)));
        }
    }

    /// Sets the imposed variables in the stage's result. A conserved variable that they leave as it is keeps its bits.
    pub fn impose(&self, packs: Range<usize>, Workspace { evaluator, reductions, .. }: &mut Workspace<S, L>) {
        let Some(formula) = &self.data.problem.physics.imposed else { return };
        for packs in blocks(packs) {
            self.evaluate(formula, Data::Substep, &packs, evaluator, reductions);
            evaluator.scratch.clone_from(&evaluator.primitive);
            for (k, &target) in formula.targets.iter().enumerate() {
                evaluator.scratch[target] = *evaluator.output(formula, k);
            }
            let (evaluator, reductions) = (&*evaluator, &mut *reductions);
            kernel!({
                let (update, to, swap) = (self.update().checking(), self.write(Data::Substep), self.data.final_swap());
                let (system, old, new) = (&update.system, &evaluator.primitive[..], &evaluator.scratch[..]);
                for (i, pack) in packs.map(Pack).enumerate() {
                    let before = system.conserved::<L>(&system.primitive_node(column(old, i)));
                    let after = system.conserved::<L>(&system.primitive_node(column(new, i)));
                    for k in 0..Storage::<S, L>::VARIABLES {
                        to.set(pack, k, changed(to.get(pack, k), before[k], after[k]));
                    }
                    for k in Storage::<S, L>::VARIABLES..new.len() {
                        let (before, after) = (old[k][i] * mass::<S, L>(before), new[k][i] * mass::<S, L>(after));
                        to.set(pack, k, changed(to.get(pack, k), before, after));
                    }
                    update.finish(pack, swap, to.load(pack, swap), reductions);
                }
            })
        }
    }
}

/// `after`, unless it equals `before`.
#[inline(always)]
fn changed<L: Lanes>(kept: Real<L>, before: Real<L>, after: Real<L>) -> Real<L> {
    (after - before).abs().lt(L::SMALLEST).select(kept, after)
}
