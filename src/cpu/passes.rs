//! The kernels of each pass, and how threads share them.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::field::AxisSwap;
use super::kernels::{Kernels, StageView};
use super::layout::{Bundle, Tile};
use super::line::Workspace;
use super::memory::prefetch;
use super::place::{Pack, Place};
use super::storage::Geometry;
use super::workers::Workers;
use crate::math::Lanes;
use crate::scheme::{Access, Data, Method, Pass};
use crate::systems::System;

/// One kernel: a pass over all packs, or over all bundles of one direction.
#[derive(Clone, Copy, Debug)]
pub struct Task {
    pass: Pass,
    direction: Option<usize>,
    access: Access,
}

impl Task {
    /// The kernels of some passes, in order.
    pub fn all(passes: &[Pass], method: &Method, guarded: bool, dimension: usize) -> Vec<Self> {
        let directions = |pass: Pass| match pass {
            Pass::Indicate
            | Pass::SpreadIndicated
            | Pass::SpreadLimited
            | Pass::Sweep
            | Pass::Differentiate
            | Pass::CarryScalars
            | Pass::LimitScalars
            | Pass::CorrectScalars => (0..dimension).map(Some).collect(),
            Pass::IntegrateAlpha => vec![Some(dimension - 1)],
            _ => vec![None],
        };
        let tasks = |&pass: &Pass| {
            directions(pass).into_iter().map(move |direction| Self {
                pass,
                direction,
                access: pass.access(method, guarded),
            })
        };
        passes.iter().flat_map(tasks).collect()
    }

    #[inline(always)]
    fn items(&self, tile: &Tile) -> Range<usize> {
        if self.direction.is_some() { tile.bundles.clone() } else { tile.packs.clone() }
    }

    pub fn name(&self) -> &'static str {
        match self.pass {
            Pass::Indicate => "sense",
            Pass::SpreadIndicated | Pass::SpreadLimited => "spread",
            Pass::Sweep => ["sweep_x", "sweep_y", "sweep_z"][self.direction.unwrap_or_default()],
            Pass::StorePressure => "pressure",
            Pass::StoreQuantities => "quantities",
            Pass::Limit => "limit",
            Pass::Correct => "correct",
            Pass::IntegrateAlpha => "integrate_alpha",
            Pass::StoreIndicator => "store_indicator",
            Pass::WaveSpeeds | Pass::NextSpeeds => "wave_speeds",
            Pass::Copy => "copy",
            Pass::Differentiate => "differentiate",
            Pass::StoreDiffusiveFlux => "diffusive_flux",
            Pass::Sources => "sources",
            Pass::CarryScalars => "carry_scalars",
            Pass::LimitScalars => "limit_scalars",
            Pass::CorrectScalars => "correct_scalars",
            Pass::Impose => "impose",
            Pass::AddedRates => "added_rates",
            Pass::Track => "track",
        }
    }
}

impl<S: System, L: Lanes> StageView<'_, S, L> {
    /// Runs one phase's `tasks`, in order, on the `chosen` tiles. Each tile whose neighbours have then all finished
    /// goes through the `followers`, the next phase, at once, while it is still in the cache.
    pub fn run(
        &self,
        [tasks, followers]: [&[Task]; 2],
        tiles: &[Tile],
        chosen: &[usize],
        workers: &mut Workers<Workspace<S, L>>,
    ) {
        let run = |task: &Task, tile: &Tile, items: Range<usize>, workspace: &mut Workspace<S, L>| {
            // SAFETY: a task writes only its own items, and no two threads have the same ones. Beyond those it reads
            // `access.across`, which no pass of its phase writes (`Method::phases`). The phase before has written that,
            // and ended: everywhere, or for a follower in all the tile's neighbours. Those have then also read all
            // that they need of this tile.
            unsafe { self.kernels(task.access, tile.packs.clone()) }.run(task, items, workspace);
        };
        if !self.data.layout.is_interleaved() {
            for (tile, task) in chosen.iter().flat_map(|&tile| tasks.iter().map(move |task| (&tiles[tile], task))) {
                workers.share(task.items(tile), &|items, workspace| run(task, tile, items, workspace));
            }
            return;
        }
        workers.share(0..chosen.len(), &|share, workspace| {
            for tile in chosen[share].iter().map(|&tile| &tiles[tile]) {
                self.prefetch_tables(tile);
                tasks.iter().for_each(|task| run(task, tile, task.items(tile), workspace));
                let neighbours = if followers.is_empty() { &[] } else { &tile.neighbours[..] };
                for other in neighbours.iter().map(|&other| &tiles[other]) {
                    if other.waiting.fetch_sub(1, AcqRel) == 1 {
                        followers.iter().for_each(|task| run(task, other, task.items(other), workspace));
                    }
                }
            }
        });
    }

    /// Fetches the small arrays of the second tile after this one. The sweeps fetch the states.
    fn prefetch_tables(&self, tile: &Tile) {
        let (data, later) =
            (self.data, |range: &Range<usize>| range.start + 2 * range.len()..range.end + 2 * range.len());
        if data.layout.stays_in_cache() {
            data.layout.outer.iter().for_each(|ends| prefetch(ends, later(&tile.bundles)));
            if let Geometry::Curved { jacobian, .. } = &data.geometry {
                jacobian.prefetch(later(&tile.packs));
            }
            prefetch(&data.cross_sections, later(&tile.bundles));
            prefetch(&data.alpha_sums, later(&tile.bundles));
            for field in [&data.indicator, &data.alpha, &data.quantities, &data.coefficients, &data.fractions] {
                field.prefetch(later(&tile.packs));
            }
            for fields in [&data.mass_flux, &data.transport] {
                fields.iter().for_each(|field| field.prefetch(later(&tile.packs)));
            }
        }
    }
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    fn run(&self, task: &Task, items: Range<usize>, workspace: &mut Workspace<S, L>) {
        let bounds = &self.bounds.unwrap_or_default();
        match (task.pass, task.direction) {
            (Pass::Differentiate, Some(direction)) if const { S::DESCRIPTION.is_ideal_gas } => {
                self.differentiate(direction, items, &mut workspace.line);
            }
            (pass @ (Pass::CarryScalars | Pass::LimitScalars | Pass::CorrectScalars), Some(direction)) => {
                self.transport(pass, direction, items, workspace);
            }
            (pass, Some(direction)) => {
                for_bundles!(bundle in self.data.layout, direction, items => self.run_on_lines(pass, &bundle, workspace));
            }
            (Pass::StoreIndicator, _) => self.store_indicator(items),
            (Pass::StorePressure, _) if const { S::DESCRIPTION.has_total_pressure } => self.store_pressure(items),
            (Pass::WaveSpeeds, _) => self.wave_speeds(Data::State, items, &mut workspace.reductions),
            (Pass::NextSpeeds, _) => self.wave_speeds(Data::Substep, items, &mut workspace.reductions),
            (Pass::StoreQuantities, _) => self.store_quantities(items, bounds),
            (Pass::Limit, _) => self.limit(items, bounds, &mut workspace.queue),
            (Pass::Correct, _) => {
                if self.data.method.additions.scalars > 0 {
                    self.correct_mass_flux(items.clone());
                }
                self.correct(items, bounds, &mut workspace.reductions);
            }
            (Pass::StoreDiffusiveFlux, _) if const { S::DESCRIPTION.is_ideal_gas } => {
                self.store_diffusive_flux(items, workspace)
            }
            (Pass::Sources, _) => self.sources(items, workspace),
            (Pass::Impose, _) => self.impose(items, workspace),
            (Pass::AddedRates, _) => self.added_rates(items, workspace),
            (Pass::Track, _) => self.track(items, &mut workspace.evaluator),
            (Pass::Copy, _) => self.copy(items),
            (pass, None) => unreachable!("{pass:?} goes along lines"),
        }
    }

    #[inline(always)]
    fn run_on_lines(&self, pass: Pass, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        match pass {
            Pass::Indicate => self.indicate(bundle, &mut workspace.line),
            Pass::SpreadIndicated => self.spread(bundle, self.write(Data::Alpha)),
            Pass::SpreadLimited => self.spread(bundle, self.write(Data::Limits)),
            Pass::Sweep => self.sweep(bundle, workspace),
            Pass::IntegrateAlpha => add(&self.data.alpha_sums[bundle.index], self.integrate_alpha(bundle)),
            _ => unreachable!("{pass:?} goes over packs"),
        }
    }

    fn copy(&self, packs: Range<usize>) {
        let (from, to) = (self.read(Data::State), self.write(Data::Substep));
        kernel!(for pack in packs.map(Pack) {
            to.store(pack, AxisSwap::NONE, from.load::<S::State<L>>(pack, AxisSwap::NONE));
        })
    }
}

/// Adds to an f64 that only this thread touches. The later stages of a failed step may bring NaN, which is left out.
#[inline(always)]
fn add(sum: &AtomicU64, value: f64) {
    if value.is_finite() {
        sum.store((f64::from_bits(sum.load(Relaxed)) + value).to_bits(), Relaxed);
    }
}
