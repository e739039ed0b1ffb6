//! The passes of a stage, and how threads share them.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::field::{Pack, Place, Turn};
use super::layout::{AnyBundle, Bundle, Tile};
use super::line::Workspace;
use super::memory::prefetch;
use super::storage::{Geometry, Kernels};
use super::team::Team;
use crate::math::Lanes;
use crate::scheme::{Method, Sensor};
use crate::system::System;

/// One kernel over all bundles of a direction, or over all packs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Watch,
    WaveSpeeds,
    Sense(usize),
    SpreadSensed(usize),
    Sweep(usize),
    Quantities,
    Limit,
    SpreadLimited(usize),
    Correct,
    IntegrateAlpha(usize),
    /// Copies the state and nothing else: the yardstick of `subflux bench`.
    Copy,
}

/// The passes of a stage. Neighbours exchange their FV substeps between the two lists.
pub struct Plan {
    pub predict: Vec<Pass>,
    pub correct: Vec<Pass>,
}

impl Plan {
    pub fn new(method: &Method, guarded: bool, dimension: usize) -> Self {
        let each = |needed: bool, pass: fn(usize) -> Pass| (0..if needed { dimension } else { 0 }).map(pass);
        let bounds = method.bounds(guarded);
        let mut predict: Vec<Pass> = Self::indicator(method, dimension).chain(each(true, Pass::Sweep)).collect();
        let mut correct = Vec::new();
        if bounds.is_some() {
            correct.extend([Pass::Limit].into_iter().chain(each(method.per_element, Pass::SpreadLimited)));
            correct.push(Pass::Correct);
        }
        if bounds.is_some() || method.sensor != Sensor::None {
            correct.push(Pass::IntegrateAlpha(dimension - 1));
        }
        match method.exchanges_substeps(guarded) {
            true => predict.push(Pass::Quantities),
            false => predict.append(&mut correct),
        }
        Self { predict, correct }
    }

    /// The passes that find the indicator's α.
    pub fn indicator(method: &Method, dimension: usize) -> impl Iterator<Item = Pass> {
        let each = |needed: bool, pass: fn(usize) -> Pass| (0..if needed { dimension } else { 0 }).map(pass);
        each(method.senses(), Pass::Sense)
            .chain(each(method.per_element && method.sensor != Sensor::None, Pass::SpreadSensed))
    }
}

impl Pass {
    #[inline(always)]
    fn items(self, tile: &Tile) -> Range<usize> {
        match self {
            Self::Watch | Self::WaveSpeeds | Self::Quantities | Self::Limit | Self::Correct | Self::Copy => {
                tile.packs.clone()
            }
            _ => tile.bundles.clone(),
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::Watch => "watch".into(),
            Self::WaveSpeeds => "wave_speeds".into(),
            Self::Sense(_) => "sense".into(),
            Self::SpreadSensed(_) | Self::SpreadLimited(_) => "spread".into(),
            Self::Sweep(direction) => format!("sweep_{}", ["x", "y", "z"][direction]),
            Self::Quantities => "quantities".into(),
            Self::Limit => "limit".into(),
            Self::Correct => "correct".into(),
            Self::IntegrateAlpha(_) => "integrate_alpha".into(),
            Self::Copy => "copy".into(),
        }
    }
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Runs the passes, in order, on the `chosen` tiles. Each tile that this leaves waiting for no neighbour goes
    /// through the `followers` at once, while it is still in the cache.
    pub fn run(
        &self,
        [passes, followers]: [&[Pass]; 2],
        tiles: &[Tile],
        chosen: &[usize],
        team: &mut Team<Workspace<S, L>>,
    ) {
        if !self.data.layout.is_interleaved() {
            for (tile, &pass) in chosen.iter().flat_map(|&tile| passes.iter().map(move |pass| (&tiles[tile], pass))) {
                team.share(pass.items(tile), &|items, workspace| self.pass(pass, items, workspace));
            }
            return;
        }
        team.share(0..chosen.len(), &|share, workspace| {
            for tile in chosen[share].iter().map(|&tile| &tiles[tile]) {
                self.prefetch_tables(tile);
                passes.iter().for_each(|&pass| self.pass(pass, pass.items(tile), workspace));
                let neighbours = if followers.is_empty() { &[] } else { &tile.neighbours[..] };
                for other in neighbours.iter().map(|&other| &tiles[other]) {
                    if other.waiting.fetch_sub(1, AcqRel) == 1 {
                        followers.iter().for_each(|&pass| self.pass(pass, pass.items(other), workspace));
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
            [&data.watched, &data.sensed, &data.quantities].iter().for_each(|field| field.prefetch(later(&tile.packs)));
        }
    }

    fn pass(&self, pass: Pass, items: Range<usize>, workspace: &mut Workspace<S, L>) {
        let bounds = &self.bounds.unwrap_or_default();
        match pass {
            Pass::Watch => self.watch(items),
            Pass::WaveSpeeds => self.wave_speeds(items, &mut workspace.findings),
            Pass::Quantities => self.store_quantities(items, bounds),
            Pass::Limit => self.limit(items, bounds, &mut workspace.queue),
            Pass::Correct => self.correct(items, bounds, &mut workspace.findings),
            Pass::Copy => self.copy(items),
            Pass::Sense(d)
            | Pass::SpreadSensed(d)
            | Pass::Sweep(d)
            | Pass::SpreadLimited(d)
            | Pass::IntegrateAlpha(d) => {
                for index in items {
                    match self.data.layout.bundle(d, index) {
                        AnyBundle::Packed(bundle) => self.line_pass(pass, &bundle, workspace),
                        AnyBundle::Scattered(bundle) if const { L::WIDTH > 1 } => {
                            self.line_pass(pass, &bundle, workspace)
                        }
                        AnyBundle::Scattered(_) => unreachable!("a single lane is a pack"),
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn line_pass(&self, pass: Pass, bundle: &Bundle<impl Place>, workspace: &mut Workspace<S, L>) {
        match pass {
            Pass::Sense(_) => self.sense(bundle, &mut workspace.line),
            Pass::SpreadSensed(_) => self.spread(bundle, &self.data.sensed),
            Pass::SpreadLimited(_) => self.spread(bundle, &self.data.limits),
            Pass::IntegrateAlpha(_) => add(&self.data.alpha_sums[bundle.index], self.integrate_alpha(bundle)),
            _ => self.sweep(bundle, workspace),
        }
    }

    fn copy(&self, packs: Range<usize>) {
        kernel!(for pack in packs {
            self.to.store(Pack(pack), Turn::NONE, self.from.load::<S::State<L>>(Pack(pack), Turn::NONE));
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
