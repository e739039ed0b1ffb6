//! α from bounds on the substep, and the substep that it gives. The twin of `shaders/bounds.wgsl`.
//!
//! The substep is `u^FV + Σ_f (1 − α_f) A_f` over a node's subcell faces, with `A_f` the antidiffusion.

use super::field::Place;
use super::line::Findings;
use super::storage::{Kernels, Storage};
use crate::math::{Components, Lanes, Mask, Real};
use crate::scheme::{Bounds, EntropyBound};
use crate::system::System;

/// No bound, in a form that f32 can hold and compute with.
const HUGE: f64 = 1e30;
/// The most quantities that a system may bound locally, or have as densities.
pub const MOST_QUANTITIES: usize = 4;

/// What a line search keeps above a floor.
#[derive(Clone, Copy)]
enum Searched {
    Pressure(usize),
    Entropy,
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    const BOUNDED: usize = S::DESCRIPTION.bounded.len();
    const DENSITIES: usize = S::DESCRIPTION.densities.len();
    const PRESSURES: usize = S::DESCRIPTION.pressures.len();
    /// What counts as rounding error, relative to a bounded quantity.
    const ROUNDING: f64 = 100.0 * L::EPSILON;

    kernel! {
        /// Stores what the neighbours' local bounds need of a pack's FV substep.
        fn store_quantities[](pub &self, place: &Place, bounds: &Bounds) {
            let (data, u) = (self.data, self.to.load(place, &Storage::<S, L>::NO_TURN));
            for k in 0..Self::BOUNDED {
                data.quantities.set(place, k, data.system.bounded(k, u));
            }
            if bounds.entropy.is_some() {
                data.quantities.set(place, Self::BOUNDED, data.system.specific_entropy(&data.system.node::<L>(u)));
            }
        }
    }

    kernel! {
        /// Finds the α that keeps a pack within its bounds.
        fn limit[](pub &self, pack: usize, bounds: &Bounds) {
            let (data, system, place) = (self.data, &self.data.system, self.data.layout.place(pack));
            let u: S::State<L> = self.to.load(&place, &Storage::<S, L>::NO_TURN);
            let zero = <S::State<L>>::splat(0.0);

            // The extremes over the stencil, and the most that the faces can add to each quantity or take from it.
            let mut least = [Real::new(HUGE); MOST_QUANTITIES + 1];
            let mut greatest = [Real::new(-HUGE); MOST_QUANTITIES];
            let mut gain = [Real::new(0.0); MOST_QUANTITIES];
            let (mut loss, mut drain) = (gain, gain);
            let mut open = [false; 6];
            data.layout.for_faces(pack, #[inline(always)] |face, across| {
                if bounds.is_local() {
                    for k in 0..=Self::BOUNDED {
                        let q = data.quantities.get(&across.node, k);
                        least[k] = least[k].min(q);
                        if k < Self::BOUNDED {
                            greatest[k] = greatest[k].max(q);
                        }
                    }
                }
                if across.inner.is_some() {
                    open[face] = true;
                    let a = data.antidiffusion[face].load(&place, &Storage::<S, L>::NO_TURN);
                    for k in 0..Self::BOUNDED {
                        let change: Real<L> = system.bounded(k, a) - system.bounded(k, zero);
                        gain[k] += change.max(0.0);
                        loss[k] -= change.min(0.0);
                    }
                    for k in 0..Self::DENSITIES {
                        drain[k] -= (system.density::<L>(k, a) - system.density(k, zero)).min(0.0);
                    }
                }
            });

            let rough = match bounds.gate {
                Some(gate) => data.sensed.get(&place, 1).gt(gate),
                None => Mask::new(true),
            };
            let mut beta = Real::new(1.0);
            for k in 0..if bounds.local_density { Self::BOUNDED } else { 0 } {
                let q = system.bounded(k, u);
                let (low, high) = (rough.select(least[k].min(q), -HUGE), rough.select(greatest[k].max(q), HUGE));
                beta = beta.min(Self::zalesak(gain[k], high - q, q)).min(Self::zalesak(loss[k], q - low, q));
                data.limits.set(&place, 2 + 2 * k, low);
                data.limits.set(&place, 3 + 2 * k, high);
            }
            let limited = beta.lt(1.0);
            // A second-order scheme is already part of the antidiffusion.
            if data.method.reconstruction.is_none() {
                beta = beta.min(1.0 - data.sensed.get(&place, 0));
            }

            if let Some(fraction) = bounds.positivity {
                for k in 0..Self::DENSITIES {
                    let q = system.density(k, u);
                    beta = beta.min(Self::zalesak(drain[k], (1.0 - fraction) * q, q));
                }
                for k in 0..Self::PRESSURES {
                    let floor = fraction * system.pressure(k, &system.node::<L>(u));
                    self.line_search(Searched::Pressure(k), &place, &open, &floor, &Mask::new(true), &mut beta);
                }
            }
            if let Some(entropy) = bounds.entropy {
                let active = if entropy == EntropyBound::Everywhere { rough } else { limited };
                let floor = least[Self::BOUNDED].min(data.quantities.get(&place, Self::BOUNDED));
                data.limits.set(&place, 1, active.select(floor, 0.0));
                if active.any() {
                    self.line_search(Searched::Entropy, &place, &open, &floor, &active, &mut beta);
                }
            }
            data.limits.set(&place, 0, 1.0 - beta);
        }
    }

    /// Zalesak's (1979) share of the total `change` that fits into `room`.
    #[inline(always)]
    fn zalesak(change: Real<L>, room: Real<L>, q: Real<L>) -> Real<L> {
        change.gt(room + Self::ROUNDING * q.abs()).select((room / change).max(0.0), 1.0)
    }

    kernel! {
        /// Lowers β until `u^FV + 2d β A_f` meets the bound for each open face. The substep is a mean of such states.
        ///
        /// The margin is concave in β, so a Newton step from an infeasible β never passes the root. Each trial lies a
        /// little below the last such step; the first feasible one closes the bracket, and only feasible ones are
        /// returned. Where a density is not positive there is no margin, and the search bisects.
        fn line_search[](&self, searched: Searched, place: &Place, open: &[bool; 6], floor: &Real<L>, active: &Mask<L>, beta: &mut Real<L>) {
            let (data, system) = (self.data, &self.data.system);
            let u: S::State<L> = self.to.load(place, &Storage::<S, L>::NO_TURN);
            let (floor, faces) = (*floor * (1.0 - Self::ROUNDING), 2 * data.layout.dimension);
            let tolerance = Self::ROUNDING.max(1e-10);
            for face in (0..faces).filter(|&face| open[face]) {
                let a = data.antidiffusion[face].load::<S::State<L>>(place, &Storage::<S, L>::NO_TURN) * faces as f64;
                let (mut lower, mut upper, mut trial) = (active.select(0.0, *beta), *beta, *beta);
                let mut searching = *active;
                for _ in 0..64 {
                    let state = a.mul_add(trial, u);
                    let mut admissible = Mask::new(true);
                    for k in 0..Self::DENSITIES {
                        admissible = admissible & system.density::<L>(k, state).gt(0.0);
                    }
                    let (margin, slope) = match searched {
                        Searched::Pressure(k) => system.pressure_margin(k, state, a, floor),
                        Searched::Entropy => system.entropy_margin(state, a, floor),
                    };
                    let feasible = admissible & margin.gt(0.0);
                    lower = (searching & feasible).select(trial, lower);
                    if !(searching & !feasible | searching & (upper - lower).gt(tolerance)).any() {
                        break;
                    }
                    let newton = admissible & !feasible & slope.lt(0.0);
                    upper = feasible.select(upper, newton.select(trial - margin / slope, trial));
                    trial = newton.select(upper - 0.5 * tolerance, 0.5 * (lower + upper));
                    searching = searching & (upper - lower).gt(tolerance);
                    if !searching.any() {
                        break;
                    }
                }
                *beta = lower;
            }
        }
    }

    kernel! {
        /// Adds the limited antidiffusion to a pack's FV substep, measures it against its bounds and completes the stage.
        fn correct[](pub &self, pack: usize, bounds: &Bounds, findings: &mut Findings<L>) {
            let (data, system, place) = (self.data, &self.data.system, self.data.layout.place(pack));
            let turn = &Storage::<S, L>::NO_TURN;
            let (low_order, alpha): (S::State<L>, _) = (self.to.load(&place, turn), data.limits.get(&place, 0));
            let mut correction = <S::State<L>>::splat(0.0);
            data.layout.for_faces(pack, #[inline(always)] |face, across| {
                if let Some(neighbour) = across.inner {
                    let share = 1.0 - alpha.max(data.limits.get(&neighbour, 0));
                    correction = data.antidiffusion[face].load::<S::State<L>>(&place, turn).mul_add(share, correction);
                }
            });
            let u = low_order + correction;

            let ([density, entropy, positivity], node) = (&mut findings.violations, system.node(u));
            for k in 0..if bounds.local_density { Self::BOUNDED } else { 0 } {
                let (q, low, high) = (system.bounded(k, u), data.limits.get(&place, 2 + 2 * k), data.limits.get(&place, 3 + 2 * k));
                *density = density.max((low - q).max(q - high) / low.abs().max(high.abs()).max(1.0 / HUGE));
            }
            if bounds.entropy.is_some() {
                let floor = data.limits.get(&place, 1);
                if floor.gt(0.0).any() {
                    *entropy = entropy.max(floor.gt(0.0).select(1.0 - system.specific_entropy(&node) / floor, 0.0));
                }
            }
            if let Some(fraction) = bounds.positivity {
                for k in 0..Self::DENSITIES {
                    *positivity = positivity.max(fraction - system.density::<L>(k, u) / system.density(k, low_order));
                }
                for k in 0..Self::PRESSURES {
                    *positivity = positivity.max(fraction - system.pressure(k, &node) / system.pressure(k, &system.node(low_order)));
                }
            }
            self.finish(&place, turn, self.weigh(&place, turn, u), findings);
        }
    }
}
