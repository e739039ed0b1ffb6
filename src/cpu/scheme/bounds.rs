//! α from bounds on the substep, and the substep that it gives. The twin of `shaders/scheme/bounds.wgsl`.
//!
//! The substep is `u^FV + Σ_f (1 − α_f) A_f` over a node's subcell faces, with `A_f` the antidiffusion.

use std::ops::Range;

use super::search::{Queue, Searched, probe};
use crate::cpu::kernels::{Kernels, Reductions};
use crate::cpu::parts::questions;
use crate::cpu::storage::component::{self, ALPHA, ENTROPY, LEAST_ENTROPY, ROUGHNESS};
use crate::cpu::storage::{AxisSwap, Pack};
use crate::math::{Components, Lanes, Mask, Real};
use crate::scheme::{Bounds, Data, EntropyBound};
use crate::systems::System;

/// The most quantities that a system may bound locally, or have as densities.
const MOST_QUANTITIES: usize = 4;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    const BOUNDED: usize = S::DESCRIPTION.bounded.len();
    const DENSITIES: usize = S::DESCRIPTION.densities.len();
    const PRESSURES: usize = S::DESCRIPTION.pressures.len();
    /// No bound.
    const HUGE: f64 = 1.0 / L::SMALLEST;

    /// Stores what the neighbours' local bounds need of the FV substep.
    #[inline(always)]
    pub fn store_quantities(&self, packs: Range<usize>, bounds: &Bounds) {
        kernel!({
            let (system, to, quantities) =
                (self.system.clone(), self.read(Data::Substep), self.write(Data::Quantities));
            let with_entropy = bounds.entropy.is_some();
            for pack in packs.map(Pack) {
                let u = to.load(pack, AxisSwap::NONE);
                for k in 0..Self::BOUNDED {
                    quantities.set(pack, component::bounded(k), system.bounded(k, u));
                }
                if with_entropy {
                    quantities.set(pack, ENTROPY, system.specific_entropy(&system.node::<L>(u)));
                }
            }
        })
    }

    /// Finds the α that keeps each node within its bounds: (21), (22) and positivity.
    pub fn limit(&self, packs: Range<usize>, bounds: &Bounds, queue: &mut Queue<S, L>) {
        self.limit_densities(packs.clone(), bounds);
        if let Some(fraction) = bounds.positivity {
            (0..Self::PRESSURES).for_each(|k| self.line_search(Searched::Pressure(k), fraction, packs.clone(), queue));
        }
        if bounds.entropy.is_some() {
            self.line_search(Searched::Entropy, 1.0, packs, queue);
        }
    }

    /// The α for the bounds that are linear in the state, and the floor of the specific entropy.
    #[inline(always)]
    fn limit_densities(&self, packs: Range<usize>, bounds: &Bounds) {
        kernel!({
            let (data, system, bounds, to) = (self.data, &self.system.clone(), *bounds, self.read(Data::Substep));
            let (quantities, limits, indicated) =
                (self.read(Data::Quantities), self.write(Data::Limits), self.read(Data::Alpha));
            let (zero, rounding) = (<S::State<L>>::splat(0.0), Real::new(data.rounding));
            for pack in packs.map(Pack) {
                // The extremes over the stencil, and the most that the faces can add to each quantity or take from it.
                let (mut least, mut least_entropy) = ([Real::new(Self::HUGE); MOST_QUANTITIES], Real::new(Self::HUGE));
                let mut greatest = [Real::new(-Self::HUGE); MOST_QUANTITIES];
                let mut gain = [Real::new(0.0); MOST_QUANTITIES];
                let (mut loss, mut drain) = (gain, gain);
                let open = data.layout.open_faces(pack);
                for face in 0..2 * data.layout.dimension {
                    if bounds.is_local() {
                        let neighbour = data.layout.across(pack, face, open);
                        least_entropy = least_entropy.min(neighbour.get(quantities, ENTROPY));
                        for k in 0..Self::BOUNDED {
                            let q = neighbour.get(quantities, component::bounded(k));
                            (least[k], greatest[k]) = (least[k].min(q), greatest[k].max(q));
                        }
                    }
                    if open.contains(face) {
                        let a = self.read_face(Data::Antidiffusion, face).load(pack, AxisSwap::NONE);
                        for k in 0..Self::BOUNDED {
                            let change: Real<L> = system.bounded(k, a) - system.bounded(k, zero);
                            gain[k] += change.max(0.0);
                            loss[k] -= change.min(0.0);
                        }
                        for k in 0..Self::DENSITIES {
                            drain[k] -= (system.density::<L>(k, a) - system.density(k, zero)).min(0.0);
                        }
                    }
                }

                let u: S::State<L> = to.load(pack, AxisSwap::NONE);
                let rough = match bounds.gate {
                    Some(gate) => indicated.get(pack, ROUGHNESS).gt(gate),
                    None => Mask::new(true),
                };
                let mut beta = Real::new(1.0);
                if bounds.local_density {
                    for k in 0..Self::BOUNDED {
                        let q = system.bounded(k, u);
                        let (low, high) =
                            (rough.select(least[k].min(q), -Self::HUGE), rough.select(greatest[k].max(q), Self::HUGE));
                        let slack = rounding * questions::rounding_size::<S, L>(system, u).unwrap_or(q).abs();
                        beta = beta.min(Self::zalesak(gain[k], high - q, slack)).min(Self::zalesak(
                            loss[k],
                            q - low,
                            slack,
                        ));
                        limits.set(pack, component::least(k), low);
                        limits.set(pack, component::greatest(k), high);
                    }
                }
                if let Some(entropy) = bounds.entropy {
                    let active = if entropy == EntropyBound::Everywhere { rough } else { beta.lt(1.0) };
                    limits.set(
                        pack,
                        LEAST_ENTROPY,
                        active.select(least_entropy.min(quantities.get(pack, ENTROPY)), 0.0),
                    );
                }
                if let Some(fraction) = bounds.positivity {
                    for k in 0..Self::DENSITIES {
                        let q = system.density(k, u);
                        beta = beta.min(Self::zalesak(drain[k], (1.0 - fraction) * q, rounding * q.abs()));
                    }
                }
                // A second-order scheme is already part of the antidiffusion.
                let alpha =
                    if data.method.reconstruction.is_none() { indicated.get(pack, ALPHA) } else { Real::new(0.0) };
                limits.set(pack, ALPHA, alpha.max(1.0 - beta));
            }
        })
    }

    /// Zalesak's (1979) share of the total `change` that fits into what is `allowed`, unless it all does but for some `slack`.
    #[inline(always)]
    fn zalesak(change: Real<L>, allowed: Real<L>, slack: Real<L>) -> Real<L> {
        change.gt(allowed + slack).select((allowed / change).max(0.0), 1.0)
    }

    /// Raises α until `u^FV + 2d (1 − α) A_f` meets the bound for each inner face. The substep is a mean of such
    /// states.
    ///
    /// Each face is searched from the α that the earlier bounds gave, so the result does not depend on the queue.
    #[inline(always)]
    fn line_search(&self, searched: Searched, fraction: f64, packs: Range<usize>, queue: &mut Queue<S, L>) {
        kernel!({
            let (data, system, to, limits) =
                (self.data, &self.system.clone(), self.read(Data::Substep), self.write(Data::Limits));
            let faces = 2 * data.layout.dimension;
            for pack in packs.map(Pack) {
                let floor = match searched {
                    Searched::Pressure(k) => {
                        fraction * system.pressure(k, &system.node::<L>(to.load(pack, AxisSwap::NONE)))
                    }
                    Searched::Entropy => limits.get(pack, LEAST_ENTROPY),
                };
                let beta = 1.0 - limits.get(pack, ALPHA);
                let active = beta.gt(0.0) & if searched == Searched::Entropy { floor.gt(0.0) } else { Mask::new(true) };
                if !active.any() {
                    continue;
                }
                let (u, floor): (S::State<L>, _) = (to.load(pack, AxisSwap::NONE), floor * (1.0 - data.rounding));
                let open = data.layout.open_faces(pack);
                for face in (0..faces).filter(|&face| open.contains(face)) {
                    let a = self.read_face(Data::Antidiffusion, face).load::<S::State<L>>(pack, AxisSwap::NONE)
                        * faces as f64;
                    let (feasible, step) = probe(system, searched, a.mul_add(beta, u), a, floor);
                    if (active & !feasible).any() {
                        queue.push(pack, active & !feasible, [&u, &a], floor, beta, step);
                        if queue.is_full() {
                            queue.solve(system, searched, limits);
                        }
                    }
                }
            }
            queue.solve(system, searched, limits);
        })
    }

    /// Adds the limited antidiffusion to the FV substep, measures the sum against its bounds and completes the stage.
    #[inline(always)]
    pub fn correct(&self, packs: Range<usize>, bounds: &Bounds, reductions: &mut Reductions) {
        kernel!({
            let (data, update, bounds, to, limits) =
                (self.data, self.update(), *bounds, self.read(Data::Substep), self.read(Data::Limits));
            let (system, [mut density, mut entropy, mut positivity]) = (&update.system, [Real::new(0.0); 3]);
            let swap = self.final_swap();
            for pack in packs.map(Pack) {
                let (alpha, open) = (limits.get(pack, ALPHA), data.layout.open_faces(pack));
                // While this tile is in the cache, fetch what the next one's limiter reads.
                let later = pack.0 + if data.layout.stays_in_cache() { data.layout.element_nodes } else { 8 };
                for face in (0..2 * data.layout.dimension).filter(|&face| open.contains(face)) {
                    self.field(Data::Antidiffusion, face).stream(later, 0).prefetch::<S::State<L>>(0);
                }
                self.field(Data::Substep, 0).stream(later, 0).prefetch::<S::State<L>>(0);
                self.field(Data::Limits, 0).stream(later, 0).prefetch::<[L; 4]>(0);
                if self.stage.share != 1.0 {
                    self.field(Data::Start, 0).stream(later, 0).prefetch::<S::State<L>>(0);
                }
                let mut correction = <S::State<L>>::splat(0.0);
                for face in (0..2 * data.layout.dimension).filter(|&face| open.contains(face)) {
                    // In lanes where this is an element's face, the antidiffusion is zero.
                    let share = 1.0 - alpha.max(data.layout.inside(pack, face).get(limits, ALPHA));
                    let a: S::State<L> = self.read_face(Data::Antidiffusion, face).load(pack, swap);
                    correction = a.mul_add(share, correction);
                }
                let low_order: S::State<L> = to.load(pack, swap);
                let u = low_order + correction;

                if bounds.local_density {
                    for k in 0..Self::BOUNDED {
                        let (q, low, high) = (
                            system.bounded(k, u),
                            limits.get(pack, component::least(k)),
                            limits.get(pack, component::greatest(k)),
                        );
                        let mut size = low.abs().max(high.abs()).max(L::SMALLEST);
                        if let Some(other) = questions::rounding_size::<S, L>(system, u) {
                            size += other.max(system.negligible_density());
                        }
                        density = density.max((low - q).max(q - high) / size);
                    }
                }
                if bounds.entropy.is_some() {
                    let floor = limits.get(pack, LEAST_ENTROPY);
                    if floor.gt(0.0).any() {
                        let theta = system.specific_entropy(&system.node(u));
                        entropy = entropy.max(floor.gt(0.0).select(1.0 - theta / floor, 0.0));
                    }
                }
                if let Some(fraction) = bounds.positivity {
                    for k in 0..Self::DENSITIES {
                        let before = system.density::<L>(k, low_order);
                        let lack = fraction - system.density::<L>(k, u) / before;
                        positivity = positivity.max(questions::is_resolved(system, before).select(lack, 0.0));
                    }
                    for k in 0..Self::PRESSURES {
                        let share = system.pressure(k, &system.node(u)) / system.pressure(k, &system.node(low_order));
                        positivity = positivity.max(fraction - share);
                    }
                }
                update.finish(pack, swap, update.convex_combination(pack, swap, u), reductions);
            }
            reductions.note_violation(0, density);
            reductions.note_violation(1, entropy);
            reductions.note_violation(2, positivity);
        })
    }
}
