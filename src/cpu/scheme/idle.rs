//! A shorter stage for interleaved elements that have nothing in or around them. The twin is `is_idle` in `shaders/parts/questions.wgsl`.
//!
//! All their fluxes are zero, so it gives the same bits as the whole one.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crate::cpu::kernels::{Kernels, Line, Reductions};
use crate::cpu::storage::{AxisSwap, Pack, component};
use crate::math::{Components, Lanes, Real, Vector};
use crate::scheme::{Data, Pass};
use crate::systems::{Flux, System};

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Does what is left of a pass if the tile with these packs is idle, and says whether it is. The first sweep finds that out.
    #[inline(always)]
    pub fn idles(
        &self,
        pass: Pass,
        direction: usize,
        [packs, items]: [Range<usize>; 2],
        line: &mut Line<S, L>,
        reductions: &mut Reductions,
    ) -> bool {
        let (layout, method) = (&self.data.layout, &self.data.method);
        let may_idle =
            matches!(pass, Pass::Sweep | Pass::Limit | Pass::SpreadLimited | Pass::Correct | Pass::PostAntidiffusion);
        if !may_idle || !layout.is_interleaved() || method.surface_flux != Flux::Rusanov {
            return false;
        }
        let is_idle = &self.data.idle[(packs.start as u32 / layout.element_nodes as u32) as usize];
        if pass == Pass::Sweep && direction == 0 {
            is_idle.store(self.is_empty(packs.clone(), items.clone()), Relaxed);
        }
        let is_idle = is_idle.load(Relaxed);
        if is_idle {
            self.run_idly(pass, direction, [packs, items], line, reductions);
        }
        is_idle
    }

    #[inline(never)]
    fn run_idly(
        &self,
        pass: Pass,
        direction: usize,
        [packs, items]: [Range<usize>; 2],
        line: &mut Line<S, L>,
        reductions: &mut Reductions,
    ) {
        let (layout, method) = (&self.data.layout, &self.data.method);
        match pass {
            Pass::Sweep => {
                if method.sweep_indicates() {
                    for_bundles!(bundle in layout, direction, items => self.indicate_lines(&bundle, line));
                }
                self.sweep_idly(direction, packs, reductions);
            }
            Pass::Limit => kernel!(for pack in packs.map(Pack) {
                self.write(Data::Limits).set(pack, component::ALPHA, Real::new(0.0));
            }),
            Pass::Correct => kernel!({
                let (update, to, swap) = (self.update(), self.read(Data::Substep), self.final_swap());
                for pack in packs.map(Pack) {
                    update.finish(pack, swap, update.convex_combination(pack, swap, to.load(pack, swap)), reductions);
                }
            }),
            _ => {}
        }
    }

    /// Whether there is no mass in a tile or beyond its faces, and no source.
    fn is_empty(&self, packs: Range<usize>, bundles: Range<usize>) -> bool {
        kernel!({
            let (from, increments) = (self.read(Data::State), self.read(Data::Substep));
            for pack in packs.map(Pack) {
                let mut size = S::carrier_mass::<L>(from.load(pack, AxisSwap::NONE)).abs();
                for k in 0..if self.data.method.additions.sources { <S::State<L>>::LEN } else { 0 } {
                    size += increments.get(pack, k).abs();
                }
                if (!size.lt(f64::INFINITY) | size.gt(0.0)).any() {
                    return false;
                }
            }
            for ends in &self.data.layout.outer {
                for end in ends[bundles.clone()].as_flattened() {
                    if S::carrier_mass::<L>(end.place().state(from)).abs().gt(0.0).any() {
                        return false;
                    }
                }
            }
            true
        })
    }

    fn sweep_idly(&self, direction: usize, packs: Range<usize>, reductions: &mut Reductions) {
        kernel!({
            let (from, update, swap) = (self.read(Data::State), self.update(), self.final_swap());
            for pack in packs.clone().map(Pack).filter(|_| self.data.method.additions.scalars > 0) {
                self.write_face(Data::MassFlux, direction).store(pack, AxisSwap::NONE, Vector([Real::new(0.0); 2]));
            }
            for pack in packs.map(Pack).filter(|_| direction + 1 == self.data.layout.dimension) {
                let u: S::State<L> = from.load(pack, swap);
                match self.bounds {
                    Some(_) => self.write(Data::Substep).store(pack, swap, u),
                    None => {
                        update.finish(pack, swap, update.combine(pack, swap, u, Components::splat(0.0)), reductions)
                    }
                }
            }
        })
    }
}
