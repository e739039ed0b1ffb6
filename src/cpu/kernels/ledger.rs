//! Posts to the [`Ledger`](crate::scheme::Ledger). The twin of `shaders/kernels/ledger.wgsl`.

use super::context::Kernels;
use crate::cpu::storage::{AxisSwap, Place, ViewMut};
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Cause, Data};
use crate::systems::System;

/// The entries of one cause, and the weight of what is posted to them in this stage.
#[derive(Clone, Copy)]
pub struct Account<'a, L> {
    ledger: ViewMut<'a, L>,
    entries: &'a [Option<usize>],
    weight: f64,
}

impl<L: Lanes> Account<'_, L> {
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        !self.entries.is_empty()
    }

    #[inline(always)]
    pub fn post_to(&self, place: impl Place, entry: usize, amount: Real<L>) {
        self.ledger.set(place, entry, amount.mul_add(self.weight, self.ledger.get(place, entry)));
    }

    /// That of component k of a state whose axes are swapped.
    #[inline(always)]
    pub fn entry(&self, swap: AxisSwap, k: usize) -> Option<usize> {
        *self.entries.get(swap.component(k))?
    }

    #[inline(always)]
    pub fn post<U: Components<L>>(&self, place: impl Place, swap: AxisSwap, amounts: U) {
        for k in 0..U::LEN {
            if let Some(entry) = self.entry(swap, k) {
                self.post_to(place, entry, amounts[k]);
            }
        }
    }
}

impl<'a, S: System, L: Lanes> Kernels<'a, S, L> {
    #[inline(always)]
    pub fn account(&self, cause: Cause) -> Account<'a, L> {
        self.account_for(cause, matches!(cause, Cause::Friction | Cause::Relaxation | Cause::Impose))
    }

    /// That for a change of the stage's increment, or of its result.
    #[inline(always)]
    pub fn account_for(&self, cause: Cause, changes_result: bool) -> Account<'a, L> {
        Account {
            ledger: self.write(Data::Ledger),
            entries: self.data.problem.physics.ledger.entries(cause),
            weight: self.weights[usize::from(changes_result)],
        }
    }
}
