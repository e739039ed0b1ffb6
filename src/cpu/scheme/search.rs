//! The line search for bounds that are not linear. The twin of `shaders/scheme/search.wgsl`.
//!
//! Few of a pack's lanes need a search, so they are queued one by one and solved a full register at a time.

use crate::cpu::kernels::filled;
use crate::cpu::registers::ROUNDINGS;
use crate::cpu::storage::component::ALPHA;
use crate::cpu::storage::{MOST_LANES, Pack, Place, ViewMut};
use crate::math::{Components, Lanes, Mask, Real};
use crate::systems::System;

/// What a line search keeps above a floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Searched {
    Pressure(usize),
    Entropy,
}

/// The registers that a queue holds. Their searches are interleaved, since each one mostly waits for its own results.
const REGISTERS: usize = 8;

/// One search per lane, for the largest β at which `u + β a` meets the bound.
#[derive(Clone, Copy)]
struct Searches<U, L> {
    u: U,
    a: U,
    floor: Real<L>,
    /// The bracket, whose lower end is feasible, and the next β to try.
    lower: Real<L>,
    upper: Real<L>,
    trial: Real<L>,
    /// The slot whose α each lane may raise.
    slots: [usize; MOST_LANES],
}

/// Searches that wait for a full set of lanes. All are for one quantity.
pub struct Queue<S: System, L: Lanes> {
    searches: Vec<Searches<S::State<L>, L>>,
    len: usize,
}

/// Where `u` meets the bound, and the Newton step along `a` towards it; the step is −1 where there is none.
#[inline(always)]
pub fn probe<S: System, L: Lanes>(
    system: &S,
    searched: Searched,
    u: S::State<L>,
    a: S::State<L>,
    floor: Real<L>,
) -> (Mask<L>, Real<L>) {
    let (margin, slope) = match searched {
        Searched::Pressure(k) => system.pressure_margin(k, u, a, floor),
        Searched::Entropy => system.entropy_margin(u, a, floor),
    };
    let mut admissible = Mask::new(true);
    for k in 0..S::DESCRIPTION.densities.len() {
        admissible = admissible & system.density::<L>(k, u).gt(0.0);
    }
    (admissible & margin.gt(0.0), (admissible & slope.lt(0.0)).select(margin / slope, -1.0))
}

impl<S: System, L: Lanes> Queue<S, L> {
    const TOLERANCE: f64 = (ROUNDINGS * L::EPSILON).max(1e-10);

    pub fn new() -> Self {
        let empty = kernel!({
            let (u, zero) = (Components::splat(1.0), Real::new(0.0));
            Searches { u, a: u, floor: zero, lower: zero, upper: zero, trial: zero, slots: [0; MOST_LANES] }
        });
        Self { searches: filled(empty, REGISTERS), len: 0 }
    }

    /// Whether another pack may not fit.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len > (REGISTERS - 1) * L::WIDTH
    }

    /// The bracket's upper end and the next trial, after a trial with this outcome of [`probe`].
    ///
    /// The margin is concave in β, so a Newton step from an infeasible β never passes the root. The next trial lies
    /// `gap` below it, and the first feasible one closes the bracket. Without a Newton step the search bisects.
    #[inline(always)]
    fn narrow(
        lower: Real<L>,
        upper: Real<L>,
        trial: Real<L>,
        (feasible, step): (Mask<L>, Real<L>),
        gap: f64,
    ) -> [Real<L>; 2] {
        let newton = !feasible & step.gt(-0.5);
        let upper = feasible.select(upper, newton.select(trial - step, trial));
        [upper, newton.select(upper - gap, 0.0).max(0.5 * (lower + upper))]
    }

    /// Queues the `lanes` of a pack in which the trial β has failed with the Newton `step`.
    #[inline(always)]
    pub fn push(
        &mut self,
        pack: Pack,
        lanes: Mask<L>,
        [u, a]: [&S::State<L>; 2],
        floor: Real<L>,
        beta: Real<L>,
        step: Real<L>,
    ) {
        let [upper, trial] = Self::narrow(Real::new(0.0), beta, beta, (!lanes, step), 0.5 * Self::TOLERANCE);
        let mut remaining = lanes.bits();
        while remaining != 0 {
            let from = remaining.trailing_zeros() as usize % L::WIDTH;
            remaining &= remaining - 1;
            let (searches, to) = (&mut self.searches[self.len / L::WIDTH], self.len % L::WIDTH);
            let copy = |target: &mut Real<L>, source: &Real<L>| target.0.lanes_mut()[to] = source.0.lanes()[from];
            for k in 0..<S::State<L>>::LEN {
                copy(&mut searches.u[k], &u[k]);
                copy(&mut searches.a[k], &a[k]);
            }
            copy(&mut searches.floor, &floor);
            copy(&mut searches.upper, &upper);
            copy(&mut searches.trial, &trial);
            searches.slots[to] = pack.slot(L::WIDTH, from);
            self.len += 1;
        }
    }

    /// Finishes the searches, and raises each slot's α in `limits` to 1 − β for the feasible end β of its bracket.
    #[inline(always)]
    pub fn solve(&mut self, system: &S, searched: Searched, limits: ViewMut<L>) {
        kernel!({
            let (system, len) = (&system.clone(), std::mem::take(&mut self.len));
            let searches = &mut self.searches[..len.div_ceil(L::WIDTH)];
            let mut gap = 0.5 * Self::TOLERANCE;
            for iteration in 1..64 {
                let mut open = false;
                for search in searches.iter_mut() {
                    let Searches { a, lower, upper, trial, .. } = *search;
                    let searching = (upper - lower).gt(Self::TOLERANCE);
                    if searching.any() {
                        let outcome = probe(system, searched, a.mul_add(trial, search.u), a, search.floor);
                        search.lower = (searching & outcome.0).select(trial, lower);
                        let [narrowed, next] = Self::narrow(search.lower, upper, trial, outcome, gap);
                        (search.upper, search.trial, open) = (searching.select(narrowed, upper), next, true);
                    }
                }
                if !open {
                    break;
                }
                // Rounding may blur the root by more than the tolerance, and then Newton's steps stall.
                gap *= if iteration >= 3 { 4.0 } else { 1.0 };
            }
            for (search, first) in searches.iter_mut().zip((0..).step_by(L::WIDTH)) {
                let alpha = 1.0 - search.lower;
                for (&slot, &alpha) in search.slots.iter().zip(alpha.0.lanes()).take(len - first) {
                    if alpha > limits.value(slot, ALPHA) {
                        limits.set_value(slot, ALPHA, alpha);
                    }
                }
                (search.lower, search.upper) = (Real::new(0.0), Real::new(0.0));
            }
        })
    }
}
