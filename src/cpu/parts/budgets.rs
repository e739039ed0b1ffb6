//! What the sources and `impose` post to the [`Ledger`](crate::scheme::Ledger). The twin of `shaders/parts/budgets.wgsl`.

use std::ops::Range;

use crate::cpu::kernels::{Evaluator, Kernels, Reductions, column};
use crate::cpu::storage::{AxisSwap, Pack};
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Cause, Data, Floor};
use crate::systems::{System, heat};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Posts the increment that the sources have begun in a block.
    pub(super) fn post_sources(&self, packs: &Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let (physics, ledger) = (&self.data.problem.physics, &self.data.problem.physics.ledger);
        if let Some(pull) = &physics.pull {
            self.evaluate(pull, Data::State, packs, evaluator, reductions);
        }
        for &k in &ledger.budgeted {
            let (own, gravity) =
                (ledger.entry(Cause::Sources, k), ledger.entry(Cause::Gravity, k).filter(|_| ledger.accelerates));
            let Some(entry) = own.or(gravity) else { continue };
            // Where both act, the acceleration's share is known apart.
            let pulled = physics.pull.as_ref().zip(own.and(gravity)).and_then(|(pull, gravity)| {
                Some((gravity, evaluator.output(pull, pull.targets.iter().position(|&target| target == k)?)))
            });
            kernel!({
                let (account, increment) = (self.account(Cause::Sources), self.read(Data::Substep));
                for (i, pack) in packs.clone().map(Pack).enumerate() {
                    let mut amount = increment.get(pack, k);
                    if let Some((gravity, pull)) = pulled {
                        account.post_to(pack, gravity, pull[i] * self.dt);
                        amount -= pull[i] * self.dt;
                    }
                    account.post_to(pack, entry, amount);
                }
            })
        }
    }

    /// Posts what has been imposed on a block. The `evaluator` has the state before that, and the new primitive variables as its scratch.
    pub(super) fn post_imposed(&self, packs: &Range<usize>, evaluator: &mut Evaluator<L>) {
        let physics = &self.data.problem.physics;
        physics.floors.iter().for_each(|regions| _ = self.run_formula(regions, self.times[1], packs, evaluator));
        kernel!({
            let (ledger, account, to) = (&physics.ledger, self.account(Cause::Impose), self.read(Data::Substep));
            for (i, pack) in packs.clone().map(Pack).enumerate() {
                let [before, after]: [S::State<L>; 2] =
                    [column(&evaluator.conserved, i), to.load(pack, AxisSwap::NONE)];
                let mut change = after - before;
                if let &[mass] = S::DESCRIPTION.masses {
                    change[mass] += Self::hidden_mass(after) - Self::hidden_mass(before);
                }
                account.post(pack, AxisSwap::NONE, change);
                for k in <S::State<L>>::LEN..evaluator.conserved.len() {
                    if let Some(entry) = ledger.entry(Cause::Impose, k) {
                        account.post_to(pack, entry, to.get(pack, k) - evaluator.conserved[k][i]);
                    }
                }
                let Some(regions) = &physics.floors else { continue };
                for (output, &Floor { variable, fluid, makes_heat, entry }) in ledger.floors.iter().enumerate() {
                    let is_raised = evaluator.scratch[variable][i].gt(evaluator.primitive[variable][i]);
                    if is_raised.any() {
                        let made = match makes_heat {
                            true => heat::<S, L>(self.system, fluid, after) - heat::<S, L>(self.system, fluid, before),
                            false => change[S::DESCRIPTION.masses[fluid]],
                        };
                        account.post_to(
                            pack,
                            entry,
                            (is_raised & made.gt(0.0)).select(made * evaluator.output(regions, output)[i], 0.0),
                        );
                    }
                }
            }
        })
    }

    /// What a system's one mass has beyond the component that holds it.
    #[inline(always)]
    fn hidden_mass(mut u: S::State<L>) -> Real<L> {
        for &k in S::DESCRIPTION.masses {
            u[k] = Real::new(0.0);
        }
        S::carrier_mass::<L>(u)
    }
}
