//! What the sources and `impose` post to the [`Ledger`](crate::scheme::Ledger). The twin of `shaders/parts/budgets.wgsl`.

use std::ops::Range;

use crate::cpu::kernels::{Evaluator, Kernels, Reductions, column};
use crate::cpu::storage::{AxisSwap, Pack};
use crate::math::{Components, Lanes, Mask, Real};
use crate::scheme::{Cause, Data};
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
    pub(super) fn post_imposed(&self, packs: Range<usize>, evaluator: &Evaluator<L>) {
        kernel!({
            let (ledger, account, to) =
                (&self.data.problem.physics.ledger, self.account(Cause::Impose), self.read(Data::Substep));
            for (i, pack) in packs.map(Pack).enumerate() {
                let [before, after]: [S::State<L>; 2] =
                    [column(&evaluator.conserved, i), to.load(pack, AxisSwap::NONE)];
                let mut change = after - before;
                // A mass may have a share that the state does not hold as such.
                let hidden = Self::hidden_mass(after) - Self::hidden_mass(before);
                let gain = Self::held_mass(change) + hidden;
                if let &[mass] = S::DESCRIPTION.masses {
                    change[mass] = gain;
                }
                account.post(pack, AxisSwap::NONE, change);
                for k in <S::State<L>>::LEN..evaluator.conserved.len() {
                    if let Some(entry) = ledger.entry(Cause::Impose, k) {
                        account.post_to(pack, entry, to.get(pack, k) - evaluator.conserved[k][i]);
                    }
                }
                let mut is_raised = Mask::new(false);
                for &k in &ledger.floored {
                    is_raised = is_raised | evaluator.scratch[k][i].gt(evaluator.primitive[k][i]);
                }
                if is_raised.any() {
                    let made = [gain, heat::<S, L>(self.system, after) - heat::<S, L>(self.system, before)];
                    for (entry, made) in ledger.floors.into_iter().zip(made) {
                        if let Some(entry) = entry {
                            account.post_to(pack, entry, (is_raised & made.gt(0.0)).select(made, 0.0));
                        }
                    }
                }
            }
        })
    }

    /// The two shares of [`System::carrier_mass`].
    #[inline(always)]
    fn held_mass(u: S::State<L>) -> Real<L> {
        let mut sum = Real::new(0.0);
        for &k in S::DESCRIPTION.masses {
            sum += u[k];
        }
        sum
    }

    #[inline(always)]
    fn hidden_mass(mut u: S::State<L>) -> Real<L> {
        for &k in S::DESCRIPTION.masses {
            u[k] = Real::new(0.0);
        }
        S::carrier_mass::<L>(u)
    }
}
