//! Moves a solution from one grid of a forest to another.

use std::borrow::Cow;
use std::ops::Range;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::family::Side;
use super::remap::{Remap, lattice};
use super::water::Heights;
use super::{Refiner, forest, of_all_elements};
use crate::Case;
use crate::expr::Program;
use crate::grid::{Cell, Forest};
use crate::scheme::Problem;
use crate::world::Message;

struct Transfer<'a> {
    refiner: &'a Refiner,
    /// The old one and the new.
    problems: [&'a Problem; 2],
    /// The records of the old elements that this rank's new ones need, and the first of those.
    records: &'a [f64],
    first: usize,
    /// The primitive variables that are fixed in time, with the scalars' initial fractions.
    fixed: Option<Program>,
    split: Remap,
    merge: Remap,
    lattice: Vec<usize>,
    /// By old element, the level of its lake.
    lakes: Vec<f64>,
}

/// A cell's records, and its background.
type Held<'a> = (Cow<'a, [f64]>, Vec<f64>);

impl Refiner {
    /// This rank's records on the `new` grid at this `time`, from those on the `old`. The case's tables move on to it. Collective.
    pub(super) fn transfer(
        &self,
        case: &Case,
        [old, new]: [&Problem; 2],
        records: &[f64],
        time: f64,
        pool: &ThreadPool,
    ) -> Vec<f64> {
        let (grid, numbers, pairs) =
            (&old.grid, old.grid.element_nodes() * old.record_width(), &forest(old).coupling.line);
        let lake = |own: &[f64]| Heights::of(old, own.chunks(old.record_width())).lake().unwrap_or(f64::NEG_INFINITY);
        let lakes = match old.names().has_shores {
            true => of_all_elements(old, records.chunks(numbers).map(lake).collect()),
            false => Vec::new(),
        };
        let has_fixed = old.names().conserved.len() < old.variables();
        let (records, first) = gather(old, new, records);
        let transfer = Transfer {
            refiner: self,
            problems: [old, new],
            records: &records,
            first,
            fixed: has_fixed.then(|| self.fixed_at(time)),
            split: Remap::new(grid, pairs, true),
            merge: Remap::new(grid, pairs, false),
            lattice: lattice(grid),
            lakes,
        };

        // The largest cells that are leaves of either forest, as far as this rank has a part of them.
        let (was, is) = (forest(old), forest(new));
        let coarser = |&element: &usize| {
            let (own, other) = (is.leaves[element], was.leaves[was.covering(is.leaves[element]).start]);
            if other.level < own.level { other } else { own }
        };
        let mut cells: Vec<Cell> = new.elements().iter().map(coarser).collect();
        cells.dedup();
        let changes = |cell: Cell| was.covering(cell).len() != is.covering(cell).len();
        let before = |&cell: &Cell| match changes(cell) {
            true => was.leaves[was.covering(cell)].iter().map(|&leaf| transfer.background(leaf)).collect(),
            false => vec![Vec::new()],
        };
        let backgrounds: Vec<Vec<Vec<f64>>> = pool.install(|| cells.par_iter().map(before).collect());
        case.subcells.iter().for_each(|subcells| pool.install(|| subcells.move_to(new.grid.clone())));

        let own = new.elements()[0]..new.elements()[0] + new.elements().len();
        let mut moved = vec![0.0; own.len() * numbers];
        let (mut rest, mut jobs) = (&mut moved[..], Vec::new());
        for (cell, backgrounds) in cells.into_iter().zip(backgrounds) {
            let elements = is.covering(cell);
            let count = overlap(&elements, &own).len();
            let target = rest.split_off_mut(..count * numbers).expect("the cells cover the elements");
            jobs.push((cell, backgrounds, own.start.saturating_sub(elements.start), target));
        }
        pool.install(|| {
            jobs.into_par_iter().for_each(|(cell, backgrounds, skipped, target)| {
                let sea = transfer.sea_beside(cell, backgrounds[0].is_empty());
                let records = transfer.down(cell, transfer.up(cell, &mut backgrounds.into_iter(), sea), sea);
                target.copy_from_slice(&records[skipped * numbers..][..target.len()]);
            });
        });
        moved
    }
}

impl<'a> Transfer<'a> {
    /// The lowest lake in the old elements around a cell's. One that `stays` needs none.
    fn sea_beside(&self, cell: Cell, stays: bool) -> Option<f64> {
        let was: &Forest = forest(self.problems[0]);
        let elements = if self.lakes.is_empty() || stays { 0..0 } else { was.covering(cell) };
        let levels = elements.flat_map(|own| was.touching(own)).map(|other| self.lakes[other]);
        levels.filter(|level| level.is_finite()).min_by(f64::total_cmp)
    }

    /// See [`Side`].
    fn background(&self, cell: Cell) -> Vec<f64> {
        let (problem, mut all) = (self.problems[0], Vec::new());
        if self.fixed.is_none() && self.refiner.atmosphere.is_none() {
            return all;
        }
        for x in problem.grid.coordinates_in(cell) {
            let first = all.len();
            all.resize(first + problem.width(), 0.0);
            match &self.fixed {
                Some(fixed) => {
                    fixed.evaluate(x, 0.0, &mut all[first..]);
                    all[first..][usize::from(problem.names().has_shores)..problem.names().conserved.len()].fill(0.0);
                }
                None => self.refiner.at_rest(problem, x, &mut all[first..][..problem.variables()]),
            }
        }
        all
    }

    /// What a cell holds that is an old leaf, or has such below it. Those have these `backgrounds`, in order.
    fn up(&self, cell: Cell, backgrounds: &mut impl Iterator<Item = Vec<f64>>, sea: Option<f64>) -> Held<'a> {
        let (old, was) = (self.problems[0], forest(self.problems[0]));
        let (elements, numbers) = (was.covering(cell), old.grid.element_nodes() * old.record_width());
        if elements.len() == 1 {
            return (
                self.records[(elements.start - self.first) * numbers..][..numbers].into(),
                backgrounds.next().unwrap_or_default(),
            );
        }
        let (records, own): (Vec<_>, Vec<_>) =
            (0..was.children()).map(|corner| self.up(cell.child(corner), backgrounds, sea)).unzip();
        let (children, background) = (self.children(old, cell, &own), self.background(cell));
        let parent = Side { masses: old.grid.masses_in(cell), background: background.clone() };
        (
            self.refiner.moved(old, &self.merge, &self.joined(&records.concat()), [children, parent], sea).into(),
            background,
        )
    }

    /// The records of the new leaves in a cell that holds these.
    fn down(&self, cell: Cell, (records, background): Held<'a>, sea: Option<f64>) -> Cow<'a, [f64]> {
        let (new, is) = (self.problems[1], forest(self.problems[1]));
        if is.covering(cell).len() == 1 {
            return records;
        }
        let own: Vec<Vec<f64>> = (0..is.children()).map(|corner| self.background(cell.child(corner))).collect();
        let sides = [Side { masses: new.grid.masses_in(cell), background }, self.children(new, cell, &own)];
        let (joined, width) = (self.refiner.moved(new, &self.split, &records, sides, sea), new.record_width());
        let mut parted = vec![0.0; joined.len()];
        self.lattice
            .iter()
            .zip(joined.chunks(width))
            .for_each(|(node, own)| parted[node * width..][..width].copy_from_slice(own));
        let children = parted.chunks(records.len()).zip(own).enumerate();
        let leaves =
            children.map(|(corner, (records, own))| self.down(cell.child(corner), (records.to_vec().into(), own), sea));
        leaves.collect::<Vec<_>>().concat().into()
    }

    fn children(&self, problem: &Problem, cell: Cell, backgrounds: &[Vec<f64>]) -> Side {
        let masses = (0..backgrounds.len()).flat_map(|corner| problem.grid.masses_in(cell.child(corner)));
        Side { masses: self.joined(&masses.collect::<Vec<_>>()), background: self.joined(&backgrounds.concat()) }
    }

    /// The children's values, in the order of their lattice.
    fn joined(&self, values: &[f64]) -> Vec<f64> {
        let (count, mut joined) = (values.len() / self.lattice.len(), Vec::with_capacity(values.len()));
        self.lattice.iter().for_each(|node| joined.extend_from_slice(&values[node * count..][..count]));
        joined
    }
}

fn overlap(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end).max(a.start.max(b.start))
}

/// The records of the old elements that this rank's new ones lie in or cover, from whichever rank has them; and the first of those.
fn gather<'a>(old: &Problem, new: &Problem, records: &'a [f64]) -> (Cow<'a, [f64]>, usize) {
    let (world, numbers) = (&old.world, old.grid.element_nodes() * old.record_width());
    if world.size() == 1 {
        return (records.into(), 0);
    }
    let held = |rank: usize| old.shares[rank][0]..old.shares[rank][0] + old.shares[rank].len();
    let needed = |rank: usize| {
        let sources = |place: usize| forest(old).covering(forest(new).leaves[new.shares[rank][place]]);
        sources(0).start..sources(new.shares[rank].len() - 1).end
    };
    let rank = world.rank();
    let sent = |peer: usize| match overlap(&held(rank), &needed(peer)) {
        none if none.is_empty() => &[][..],
        elements => &records[(elements.start - held(rank).start) * numbers..][..elements.len() * numbers],
    };
    let message = |peer: usize| {
        let bytes = overlap(&held(peer), &needed(rank)).len() * numbers * size_of::<f64>();
        let own = Message { peer, send: bytemuck::cast_slice(sent(peer)).to_vec(), receive: vec![0; bytes] };
        (peer != rank && own.send.len() + bytes > 0).then_some(own)
    };
    let mut messages: Vec<Message> = (0..world.size()).filter_map(message).collect();
    world.exchange(&mut messages, || {});
    let received = |own: &Message| own.receive.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect();
    let mut parts: Vec<Vec<f64>> = messages.iter().map(received).collect();
    parts.insert(messages.partition_point(|own| own.peer < rank), sent(rank).to_vec());
    (parts.concat().into(), needed(rank).start)
}
