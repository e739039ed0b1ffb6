//! Which nodes a workgroup takes, and what it keeps in its memory: see `shaders/kernels/tile.wgsl`.

use super::layout::WORKGROUP;
use super::reference::Reference;
use crate::Precision;
use crate::scheme::{Probe, Problem};

/// The invocations that run in lockstep on most GPUs. A tile should have as many lines, so that they all take the same
/// face of theirs.
const WAVE: usize = 32;
/// A window with more points per node than this is no gain over the caches.
const MOST_OVERHEAD: usize = 4;

/// The tiles of one problem. They do not depend on the mesh's size.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    dimension: u32,
    /// The nodes along each side of a tile, and the tiles along each side of an element.
    pub width: usize,
    pub cuts: usize,
    /// The elements of a tile. More than one are whole.
    pub elements: usize,
    /// The points that the window has beyond the tile on each side, if there is a window.
    pub rim: Option<usize>,
}

impl Tiling {
    /// The best tiling that takes at most `memory` bytes per workgroup.
    pub fn new(problem: &Problem, reference: &Reference, precision: Precision, memory: usize) -> Self {
        let (nodes, dimension) = (problem.grid.sbp.len(), problem.grid.dimension() as u32);
        let plain =
            |width: usize, elements: usize| Self { dimension, width, cuts: nodes.div_ceil(width), elements, rim: None };
        let is_ample = |tiling: &Self| tiling.lines() >= WAVE && tiling.elements * tiling.nodes() >= 2 * WAVE;
        let enough = (0..).map(|power| plain(nodes, 1 << power)).find(is_ample).map_or(1, |tiling| tiling.elements);
        let whole = (0..=enough.ilog2()).rev().map(|power| plain(nodes, 1 << power));
        // Of the widths that give as many cuts, the least leaves the fewest invocations idle.
        let widths =
            (1..nodes.min(WORKGROUP + 1)).rev().filter(|&width| nodes.div_ceil(nodes.div_ceil(width)) == width);
        let shapes = whole
            .chain(widths.map(|width| plain(width, 1)))
            .filter(|tiling| tiling.elements * tiling.nodes() <= WORKGROUP);

        let windowed = shapes.clone().map(|tiling| Self { rim: Some(tiling.needed_rim(problem, reference)), ..tiling });
        let worthwhile =
            windowed.filter(|tiling| tiling.cuts == 1 || tiling.window_points() <= MOST_OVERHEAD * tiling.nodes());
        let fits = |tiling: &Self| tiling.numbers(problem) * precision.bytes() <= memory;
        worthwhile.chain(shapes).find(fits).expect("a tile of one node fits any workgroup")
    }

    /// How far beyond a tile its faces' fluxes and its indicator read.
    fn needed_rim(&self, problem: &Problem, reference: &Reference) -> usize {
        let (nodes, probe) = (problem.grid.sbp.len(), Probe::new(&problem.grid.sbp));
        let gated = problem.method.bounds(true).is_some_and(|bounds| bounds.gate.is_some());
        let rim_of = |first: usize| {
            let last = (first + self.width - 1).min(nodes - 1);
            let pairs = (first.saturating_sub(1)..=last.min(nodes - 2)).flat_map(|j| reference.straddling(j));
            let probes =
                [first, last].map(|j| probe.first(j, nodes)).map(|from| (from, from + probe.coefficients.len() - 1));
            let reach = |(from, to): (usize, usize)| first.saturating_sub(from).max(to.saturating_sub(last));
            pairs.chain(probes.into_iter().filter(|_| gated)).map(reach).max().unwrap_or(0)
        };
        // Only the tiles near the ends of a line differ from each other.
        let tiles = (0..self.cuts).take(16).chain((0..self.cuts).rev().take(16));
        // One point lies beyond an element's face. Beyond a cut, a neighbour's slope and α need a second, and its third
        // difference a third.
        let least = if self.cuts == 1 { 1 } else { 2 + usize::from(problem.method.takes_third_differences()) };
        tiles.map(|tile| rim_of(tile * self.width)).fold(least, usize::max)
    }

    /// The most numbers that a kernel keeps in workgroup memory.
    fn numbers(&self, problem: &Problem) -> usize {
        let (variables, method) = (problem.variables(), &problem.method);
        let per_point = variables + 2 * usize::from(method.indicates()) + usize::from(method.looks_for_shocks());
        let per_face = variables * (1 + usize::from(problem.names().has_antisymmetric_fluxes()))
            + problem.units.system.terms().max(1)
            + usize::from(method.sweep_indicates());
        let faces = self.lines() * (self.width + 1) * per_face;
        let is_local = self.cuts == 1 && method.bounds(true).is_some_and(|bounds| bounds.is_local());
        let quantities = (1 + problem.names().bounded.len()) * if is_local { self.workgroup() } else { 1 };
        // An array that is not used keeps one item, and each may be padded.
        self.window_slots() * per_point + faces + quantities + self.workgroup() + 2 * variables + 28
    }

    /// Whether the nodes of a line compute each pair once, between them: see `shaders/scheme/pairs.wgsl`. That cannot be where each sees a
    /// pair in its own way, and takes more barriers than it saves arithmetic below degree 5.
    pub fn shares_pairs(&self, problem: &Problem) -> bool {
        let sbp = &problem.grid.sbp;
        self.cuts == 1
            && sbp.is_dgsem()
            && sbp.len() > 5
            && !problem.names().has_antisymmetric_fluxes()
            && !problem.grid.has_axis()
    }

    /// The nodes of one element in a tile.
    pub fn nodes(&self) -> usize {
        self.width.pow(self.dimension)
    }

    fn lines(&self) -> usize {
        self.elements * self.width.pow(self.dimension - 1)
    }

    pub fn workgroup(&self) -> usize {
        (self.elements * self.nodes()).next_multiple_of(WAVE)
    }

    pub fn per_element(&self) -> usize {
        self.cuts.pow(self.dimension)
    }

    /// The tiles that cover this many elements.
    pub fn count(&self, elements: usize) -> usize {
        elements.div_ceil(self.elements) * self.per_element()
    }

    pub fn window_width(&self) -> usize {
        self.width + 2 * self.rim.unwrap_or(0)
    }

    /// The points of one element in a window.
    pub fn window_points(&self) -> usize {
        self.window_width().pow(self.dimension)
    }

    pub fn window_slots(&self) -> usize {
        self.rim.map_or(0, |_| self.elements * self.window_points())
    }
}
