//! A refined mesh: the *leaves* of a tree on each root.
//!
//! Leaves that touch, even in a corner, differ by at most one level. They are the grid's elements, root after root and along Morton's curve
//! in each.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::cell::Cell;
use super::fit::Fits;
use super::link::Link;
use super::mortar::{Coupling, Mortar, Side};
use super::{Grid, Shape};

#[derive(Debug)]
pub(crate) struct Forest {
    pub roots: Arc<Grid>,
    /// The deepest level that a leaf may have.
    pub levels: usize,
    pub coupling: Arc<Coupling>,
    pub leaves: Vec<Cell>,
    /// The [place](Cell::place) of each, and the first of each root.
    places: Vec<u64>,
    firsts: Vec<usize>,
    pub(super) fits: Fits,
}

/// The cells that have children, by level.
#[derive(Clone)]
pub(crate) struct Splits(Vec<HashSet<Cell>>);

impl Grid {
    /// The same elements as the `roots`, which may be halved this often.
    pub fn planted(roots: Arc<Self>, levels: usize) -> Self {
        let (coupling, leaves) = (Arc::new(Coupling::new(&roots)), (0..roots.elements()).map(Cell::of_root).collect());
        Forest::grid(roots, levels, coupling, leaves, Fits::default())
    }

    pub fn forest(&self) -> Option<&Forest> {
        if let Shape::Refined(forest) = &self.shape { Some(forest) } else { None }
    }

    /// The mesh as the case gives it.
    pub fn roots(&self) -> &Self {
        self.forest().map_or(self, |forest| &forest.roots)
    }

    /// The root that an element lies in.
    pub fn root_of(&self, element: usize) -> usize {
        self.forest().map_or(element, |forest| forest.leaves[element].root as usize)
    }

    /// The elements in some roots.
    pub fn elements_in(&self, roots: Vec<usize>) -> Vec<usize> {
        let Some(forest) = self.forest() else { return roots };
        roots.into_iter().flat_map(|root| forest.firsts[root]..forest.firsts[root + 1]).collect()
    }

    /// The grid on these roots whose elements have some `levels`, if those are a forest's.
    pub fn with_levels(self, levels: Vec<usize>) -> Result<Self, String> {
        let planted = Self::planted(Arc::new(self), levels.iter().copied().max().unwrap_or(0).min(Cell::MOST_LEVELS));
        planted.forest().expect("it has just been planted").with_levels(levels)
    }

    /// Whether the elements along any axis of symmetry are of the deepest level.
    pub fn has_finest_axis(&self) -> bool {
        self.forest().is_none_or(|forest| {
            self.cells_on_axis(forest.levels).into_iter().all(|cell| forest.leaves[forest.first_in(cell)] == cell)
        })
    }

    /// How many of the finest elements may lie along a root's edge.
    pub fn finest_split(&self) -> f64 {
        self.forest().map_or(1.0, |forest| f64::from(1 << forest.levels))
    }
}

impl Forest {
    fn grid(roots: Arc<Grid>, levels: usize, coupling: Arc<Coupling>, leaves: Vec<Cell>, fits: Fits) -> Grid {
        let places = leaves.iter().map(|leaf| leaf.place()).collect();
        let begins = |&element: &usize| leaves.get(element).is_none_or(|leaf| leaf.at == [0; 3]);
        let firsts = (0..=leaves.len()).filter(begins).collect();
        Grid {
            sbp: roots.sbp.clone(),
            dimension: roots.dimension,
            boundary_names: roots.boundary_names.clone(),
            bounding_box: roots.bounding_box,
            parts: Vec::new(),
            revolution: None,
            shape: Shape::Refined(Self { roots, levels, coupling, leaves, places, firsts, fits }),
        }
    }

    /// The grid of other `leaves` on the same roots, unless one of them has a flaw.
    pub fn with_leaves(&self, leaves: Vec<Cell>) -> Result<Grid, String> {
        let fits = self.fits.for_leaves(&self.roots, &leaves)?;
        Ok(Self::grid(self.roots.clone(), self.levels, self.coupling.clone(), leaves, fits))
    }

    /// The same from the level of each, unless those are no forest's.
    pub fn with_levels(&self, levels: impl IntoIterator<Item = usize>) -> Result<Grid, String> {
        let (mut levels, mut splits, mut count) = (levels.into_iter(), Splits::new(), 0);
        let mut open: Vec<Cell> = (0..self.roots.elements()).rev().map(Cell::of_root).collect();
        let refuse = || Err("the levels of its elements do not fill the mesh".into());
        while let Some(mut cell) = open.pop() {
            let is_possible = |level: &usize| (cell.level.into()..=Cell::MOST_LEVELS).contains(level);
            let Some(level) = levels.next().filter(is_possible) else { return refuse() };
            while usize::from(cell.level) < level {
                self.split(&mut splits, cell);
                open.extend((1..self.children()).rev().map(|corner| cell.child(corner)));
                cell = cell.child(0);
            }
            count += 1;
        }
        if levels.next().is_some() || self.count(&splits) != count {
            refuse()
        } else {
            self.with_leaves(self.grow(&splits))
        }
    }

    /// The number of a cell's children.
    pub fn children(&self) -> usize {
        1 << self.roots.dimension
    }

    /// The elements that lie in a cell, or the one that it lies in.
    pub fn covering(&self, cell: Cell) -> Range<usize> {
        let first = self.first_in(cell);
        let size = 1 << (3 * (Cell::MOST_LEVELS - usize::from(cell.level)));
        let later = &self.places[first + 1..self.firsts[cell.root as usize + 1]];
        first..first + 1 + later.partition_point(|&place| place < cell.place() + size)
    }

    fn first_in(&self, cell: Cell) -> usize {
        let (first, end, own) = (self.firsts[cell.root as usize], self.firsts[cell.root as usize + 1], cell.place());
        first + self.places[first..end].partition_point(|&place| place <= own) - 1
    }

    /// The element in a corner of a cell, as long as the cell is no more than one level above it.
    fn in_corner(&self, cell: Cell, corner: usize) -> usize {
        self.first_in(if usize::from(cell.level) < Cell::MOST_LEVELS { cell.child(corner) } else { cell })
    }

    /// The elements that touch the corners of one, some more than once.
    pub fn touching(&self, element: usize) -> impl Iterator<Item = usize> {
        let around = (0..self.children()).flat_map(move |corner| self.leaves[element].around(&self.roots, corner));
        around.map(|(cell, corner)| self.in_corner(cell, corner))
    }

    pub(super) fn link(&self, element: usize, face: usize) -> Link {
        let own = self.leaves[element];
        own.behind(&self.roots, face).map_or_else(Link::Boundary, |other| {
            let element = self.in_corner(other.cell, other.corner(0));
            // The ends of two lines meet node to node, whatever their lengths.
            match self.leaves[element].level == own.level || self.roots.dimension == 1 {
                true => Link::Face { element, face: other.face, orientation: other.orientation },
                false => Link::Mortar,
            }
        })
    }

    /// The mortar that an element's face is a side of.
    pub fn mortar(&self, element: usize, face: usize) -> Mortar {
        let Ok(other) = self.leaves[element].behind(&self.roots, face) else { unreachable!("it is no boundary") };
        let opposite = self.first_in(other.cell);
        if self.leaves[opposite].level < other.cell.level {
            return self.mortar(opposite, other.face);
        }
        let fine = |quarter: usize| Side {
            element: self.in_corner(other.cell, other.corner(quarter)),
            face: other.face,
            orientation: other.orientation,
        };
        let coarse = Side { element, face, orientation: Default::default() };
        Mortar { sides: [coarse].into_iter().chain((0..self.children() / 2).map(fine)).collect() }
    }

    pub(super) fn label(&self, element: usize) -> String {
        let Cell { root, level, at } = self.leaves[element];
        let (root, at) = (self.roots.element_label(root as usize), at.map(|index| index.to_string()));
        if level == 0 {
            root
        } else {
            format!("part ({}) on level {level} of {root}", at[..self.roots.dimension].join(", "))
        }
    }

    /// Gives a cell children, and so too all others that must then have some.
    pub fn split(&self, splits: &mut Splits, cell: Cell) {
        if let (true, Some(parent)) = (splits.0[usize::from(cell.level)].insert(cell), cell.parent()) {
            self.split_around(splits, parent, cell.corner());
        }
    }

    /// The same for all cells of its level that meet in one of its corners.
    pub fn split_around(&self, splits: &mut Splits, cell: Cell, corner: usize) {
        cell.around(&self.roots, corner).into_iter().for_each(|(other, _)| self.split(splits, other));
    }

    /// Makes those exist.
    pub fn keep_around(&self, splits: &mut Splits, cell: Cell, corner: usize) {
        let parents = cell.around(&self.roots, corner).into_iter().filter_map(|(other, _)| other.parent());
        parents.for_each(|parent| self.split(splits, parent));
    }

    /// The number of leaves that some splits give.
    pub fn count(&self, splits: &Splits) -> usize {
        self.roots.elements() + (self.children() - 1) * splits.0.iter().map(HashSet::len).sum::<usize>()
    }

    /// And those leaves.
    pub fn grow(&self, splits: &Splits) -> Vec<Cell> {
        let mut leaves = Vec::with_capacity(self.count(splits));
        let mut open: Vec<Cell> = (0..self.roots.elements()).rev().map(Cell::of_root).collect();
        while let Some(cell) = open.pop() {
            match splits.0[usize::from(cell.level)].contains(&cell) {
                true => open.extend((0..self.children()).rev().map(|corner| cell.child(corner))),
                false => leaves.push(cell),
            }
        }
        leaves
    }
}

impl Splits {
    pub fn new() -> Self {
        Self(vec![HashSet::new(); Cell::MOST_LEVELS + 1])
    }
}
