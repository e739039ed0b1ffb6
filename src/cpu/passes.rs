//! The passes of a stage, and how threads share them.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::field::Place;
use super::layout::Tile;
use super::line::Workspace;
use super::storage::Kernels;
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
        match bounds.is_some_and(|bounds| bounds.is_local()) {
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
    /// Runs the passes, in order, on the tiles.
    pub fn run(&self, passes: &[Pass], tiles: &[Tile], team: &mut Team<Workspace<S, L>>) {
        if self.data.layout.is_interleaved() {
            return team.share(0..tiles.len(), &|share, workspace| {
                for tile in &tiles[share] {
                    passes.iter().for_each(|&pass| self.pass(pass, pass.items(tile), workspace));
                }
            });
        }
        for tile in tiles {
            for &pass in passes {
                team.share(pass.items(tile), &|items, workspace| self.pass(pass, items, workspace));
            }
        }
    }

    fn pass(&self, pass: Pass, items: Range<usize>, workspace: &mut Workspace<S, L>) {
        let (data, layout, bounds) = (self.data, &self.data.layout, &self.bounds.unwrap_or_default());
        let bundles = |direction: usize| items.clone().map(move |index| layout.bundle(direction, index));
        match pass {
            Pass::Watch => items.for_each(|pack| self.watch(&layout.place(pack))),
            Pass::WaveSpeeds => self.wave_speeds(items, &mut workspace.findings),
            Pass::Sense(d) => bundles(d).for_each(|bundle| self.sense(&bundle, &mut workspace.line)),
            Pass::SpreadSensed(d) => bundles(d).for_each(|bundle| self.spread(&bundle, &data.sensed)),
            Pass::Sweep(d) => bundles(d).for_each(|bundle| self.sweep(&bundle, workspace)),
            Pass::Quantities => items.for_each(|pack| self.store_quantities(&layout.place(pack), bounds)),
            Pass::Limit => items.for_each(|pack| self.limit(pack, bounds)),
            Pass::SpreadLimited(d) => bundles(d).for_each(|bundle| self.spread(&bundle, &data.limits)),
            Pass::Correct => items.for_each(|pack| self.correct(pack, bounds, &mut workspace.findings)),
            Pass::IntegrateAlpha(d) => {
                bundles(d).for_each(|bundle| add(&data.alpha_sums[bundle.index], self.integrate_alpha(&bundle)));
            }
            Pass::Copy => self.copy(items),
        }
    }

    kernel! {
        fn copy[](&self, packs: Range<usize>) {
            let turn = &super::storage::Storage::<S, L>::NO_TURN;
            for place in packs.map(|pack| Place::Pack(pack as u32)) {
                self.to.store(&place, turn, self.from.load::<S::State<L>>(&place, turn));
            }
        }
    }
}

/// Adds to an f64 that only this thread touches. The later stages of a failed step may bring NaN, which is left out.
fn add(sum: &AtomicU64, value: f64) {
    if value.is_finite() {
        sum.store((f64::from_bits(sum.load(Relaxed)) + value).to_bits(), Relaxed);
    }
}
