//! Plans the moves from one grid of a forest to another.

use std::ops::Range;

use rayon::prelude::*;

use super::Refiner;
use crate::Case;
use crate::expr::Program;
use crate::grid::{Cell, Forest};
use crate::scheme::Problem;
use crate::scheme::regrid::{Heights, Move, Route, Side, lattice};

pub(super) struct Planner<'a> {
    refiner: &'a Refiner,
    /// The old one and the new.
    pub problems: [&'a Problem; 2],
    /// The primitive variables that are fixed in time, with the scalars' initial fractions.
    fixed: Option<Program>,
    pub lattice: Vec<usize>,
    /// By old element.
    water: &'a [Heights],
    /// The largest cells that are leaves of either forest, as far as this rank has a part of them. If one changes, it comes with the
    /// backgrounds of its old leaves.
    cells: Vec<(Cell, Vec<Vec<f64>>)>,
}

impl<'a> Planner<'a> {
    /// The plan at this `time`. The case's tables move on to the new grid.
    pub fn new(refiner: &'a Refiner, case: &Case, problems: [&'a Problem; 2], water: &'a [Heights], time: f64) -> Self {
        let ([old, new], [was, is]) = (problems, problems.map(Problem::forest));
        let fixed = (old.names().conserved.len() < old.variables()).then(|| refiner.fixed_at(time));
        let planner = Self { refiner, problems, fixed, lattice: lattice(&old.grid), water, cells: Vec::new() };
        let coarser = |&element: &usize| {
            let (own, other) = (is.leaves[element], was.leaves[was.covering(is.leaves[element]).start]);
            if other.level < own.level { other } else { own }
        };
        let mut cells: Vec<Cell> = new.elements().iter().map(coarser).collect();
        cells.dedup();
        let before = |cell: Cell| match was.covering(cell).len() == is.covering(cell).len() {
            true => (cell, Vec::new()),
            false => (cell, was.leaves[was.covering(cell)].iter().map(|&leaf| planner.background(leaf)).collect()),
        };
        let cells = cells.into_par_iter().map(before).collect();
        case.subcells.iter().for_each(|subcells| subcells.move_to(new.grid.clone()));
        Self { cells, ..planner }
    }

    /// The new elements of each route.
    pub fn targets(&self) -> impl Iterator<Item = Range<usize>> {
        self.cells.iter().map(|(cell, _)| self.problems[1].forest().covering(*cell))
    }

    pub fn routes(&self) -> impl IndexedParallelIterator<Item = Route> {
        self.cells.par_iter().map(|(cell, backgrounds)| {
            let [sources, targets] = self.problems.map(|problem| problem.forest().covering(*cell));
            if backgrounds.is_empty() {
                return Route::straight(sources, targets);
            }
            let (count, sea) = (sources.len(), self.sea_beside(sources.clone()));
            let mut route = Route { places: count + targets.len(), sources, targets, sea, moves: Vec::new() };
            match count {
                1 => self.down(&mut route, *cell, 0, backgrounds[0].clone()),
                _ => drop(self.up(&mut route, *cell, count, backgrounds)),
            }
            route
        })
    }

    /// The lowest lake around some old elements.
    fn sea_beside(&self, elements: Range<usize>) -> Option<f64> {
        let old = self.problems[0];
        let around = elements.filter(|_| old.names().has_shores).flat_map(|own| old.forest().touching(own));
        around.filter_map(|other| self.water[other].lake()).min_by(f64::total_cmp)
    }

    /// See [`Side`].
    fn background(&self, cell: Cell) -> Vec<f64> {
        let (problem, mut all) = (self.problems[0], Vec::new());
        if !problem.moves_deviation() {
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

    /// Adds the moves from the old leaves, which have these `backgrounds`, up to a cell in its `place`. Gives its background.
    fn up(&self, route: &mut Route, cell: Cell, place: usize, backgrounds: &[Vec<f64>]) -> Vec<f64> {
        if let Some(own) = backgrounds.get(place) {
            return own.clone();
        }
        let old = self.problems[0];
        let children = places_of_children(route, old.forest(), cell, route.sources.start, 0);
        let below = |(corner, &place): (usize, &usize)| self.up(route, cell.child(corner), place, backgrounds);
        let (own, background): (Vec<_>, _) = (children.iter().enumerate().map(below).collect(), self.background(cell));
        let parent = Side { masses: old.grid.masses_in(cell), background: background.clone() };
        let sides = [self.children(old, cell, &own), parent];
        route.moves.push(Move { splits: false, level: cell.level, parent: place, children, sides });
        background
    }

    /// Adds those from a cell with its `background` down to the new leaves.
    fn down(&self, route: &mut Route, cell: Cell, place: usize, background: Vec<f64>) {
        let new = self.problems[1];
        if new.forest().covering(cell).len() == 1 {
            return;
        }
        let children = places_of_children(route, new.forest(), cell, route.targets.start, 1);
        let own: Vec<Vec<f64>> = (0..children.len()).map(|corner| self.background(cell.child(corner))).collect();
        let sides = [Side { masses: new.grid.masses_in(cell), background }, self.children(new, cell, &own)];
        route.moves.push(Move { splits: true, level: cell.level, parent: place, children: children.clone(), sides });
        for (corner, (place, own)) in children.into_iter().zip(own).enumerate() {
            self.down(route, cell.child(corner), place, own);
        }
    }

    fn children(&self, problem: &Problem, cell: Cell, backgrounds: &[Vec<f64>]) -> Side {
        let masses = (0..backgrounds.len()).flat_map(|corner| problem.grid.masses_in(cell.child(corner)));
        Side { masses: self.joined(&masses.collect::<Vec<_>>()), background: self.joined(&backgrounds.concat()) }
    }

    /// The children's values, in the order of their lattice.
    pub fn joined(&self, values: &[f64]) -> Vec<f64> {
        let (count, mut joined) = (values.len() / self.lattice.len(), Vec::with_capacity(values.len()));
        self.lattice.iter().for_each(|node| joined.extend_from_slice(&values[node * count..][..count]));
        joined
    }
}

/// The leaves of a `forest` have their places in order, its element `first` at `first_place`. Any other cell gets a new one.
fn places_of_children(route: &mut Route, forest: &Forest, cell: Cell, first: usize, first_place: usize) -> Vec<usize> {
    let place = |corner: usize| match forest.covering(cell.child(corner)) {
        leaf if leaf.len() == 1 => first_place + leaf.start - first,
        _ => {
            route.places += 1;
            route.places - 1
        }
    };
    (0..forest.children()).map(place).collect()
}
