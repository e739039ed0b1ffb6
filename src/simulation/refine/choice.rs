//! Which elements a state asks for.

use rayon::ThreadPool;
use rayon::prelude::*;

use super::Refiner;
use super::roughness::Followed;
use crate::expr::Program;
use crate::grid::{Cell, Forest, Splits};
use crate::scheme::regrid::{Heights, Mark, SMOOTH, shallowest};
use crate::scheme::{Problem, StepRule};
use crate::{Case, Result};

/// A move of the bed below this share of its height may be rounding.
const LEAST_MOVE: f64 = 1e-6;
/// How many times are sampled ahead for what drives the flow.
const MOMENTS: usize = 16;

/// What comes of a look at the state.
pub(super) struct Choice {
    pub leaves: Vec<Cell>,
    /// Whether the limit on the nodes has denied some.
    pub is_capped: bool,
    /// Whether `level`, or what drives the flow, may ask for more than one change of mesh gives.
    pub lags: bool,
    /// How many steps the fastest wave takes through half an element.
    pub steps: u64,
    /// By old element.
    pub water: Vec<Heights>,
}

/// One reason for a cell to have children.
enum Wish {
    Split(Cell),
    /// All cells in a corner of one are to be split, or only to exist. That keeps half an element between a front and coarser ones.
    SplitAround(Cell, usize),
    KeepAround(Cell, usize),
}

impl Refiner {
    /// The choice for what a look has found in this rank's elements. `level` is to hold at both `times`. Unless it `merges`, all elements stay or are split. Collective.
    pub(super) fn choose(
        &self,
        case: &Case,
        problem: &Problem,
        found: Vec<Mark>,
        times: [f64; 2],
        merges: bool,
        pool: &ThreadPool,
    ) -> Result<Choice> {
        let ((marks, is_driven), forest) = (self.marks(case, problem, found, times, pool)?, problem.forest());
        let mut wishes = self.wishes(forest, &marks);
        if problem.names().has_shores {
            wishes.extend(
                self.kept_for_their_land(problem, &marks).map(|parent| (f64::MAX / 100.0, Wish::Split(parent))),
            );
        }
        let mut least = Splits::new();
        for parent in
            forest.leaves.iter().filter_map(|leaf| if merges { leaf.parent()?.parent() } else { leaf.parent() })
        {
            forest.split(&mut least, parent);
        }
        // No mortar may touch an axis of symmetry, and its nodes cannot move, so the first mesh has the finest elements along it.
        for cell in self.levels.checked_sub(1).into_iter().flat_map(|level| problem.grid.cells_on_axis(level)) {
            forest.split(&mut least, cell);
        }
        let granted = |wishes: &[(f64, Wish)]| {
            let mut splits = least.clone();
            for (_, wish) in wishes {
                match *wish {
                    Wish::Split(cell) => forest.split(&mut splits, cell),
                    Wish::SplitAround(cell, corner) => forest.split_around(&mut splits, cell, corner),
                    Wish::KeepAround(cell, corner) => forest.keep_around(&mut splits, cell, corner),
                }
            }
            splits
        };
        let fits = |splits: &Splits| (forest.count(splits) * problem.grid.element_nodes()) as f64 <= self.most_nodes;
        let mut splits = granted(&wishes);
        let is_capped = !fits(&splits);
        if is_capped {
            wishes.sort_by(|a, b| b.0.total_cmp(&a.0));
            let counts = Vec::from_iter(1..=wishes.len());
            splits = granted(&wishes[..counts.partition_point(|&count| fits(&granted(&wishes[..count])))]);
        }
        let lags =
            is_driven || forest.leaves.iter().zip(&marks).any(|(leaf, mark)| mark.level > f64::from(leaf.level + 1));
        let (steps, water) = (steps_through_half(problem, &marks), marks.iter().map(|mark| mark.water).collect());
        Ok(Choice { leaves: forest.grow(&splits), is_capped, lags, steps, water })
    }

    /// Completes this rank's `own` by what needs no state. Gives those of all elements, and whether sources or a bed that moves have had a say.
    /// Collective.
    fn marks(
        &self,
        case: &Case,
        problem: &Problem,
        mut own: Vec<Mark>,
        times: [f64; 2],
        pool: &ThreadPool,
    ) -> Result<(Vec<Mark>, bool)> {
        let mut drives = Vec::new();
        if !(self.sources.is_empty() && self.beds.is_empty()) {
            // What they do before the next look, on this mesh or the next coarser one, must find its elements ready.
            let rate = rates(problem, &super::of_all_elements(problem, own.clone()), true)[1];
            let times = [times[0], (times[0] + 2.0 / rate).max(times[1]).min(case.time.end.max(times[0]))];
            drives = self.drives(problem, times, pool);
        }
        if !drives.is_empty() {
            own.iter_mut().zip(self.roughness(problem, None, &drives, pool)).for_each(|(own, more)| own.roughen(&more));
        }
        self.ask_for_levels(case, (problem, None), times, &mut own, pool)?;
        pool.install(|| self.keep_for_their_parents(problem, times[0], &mut own));
        own.iter_mut().for_each(|mark| mark.level = mark.level.ceil().min(self.levels as f64));
        Ok((super::of_all_elements(problem, own), !drives.is_empty()))
    }

    /// `level` may find a node of a parent and none of its children. It would then split that parent as soon as they had merged.
    fn keep_for_their_parents(&self, problem: &Problem, time: f64, marks: &mut [Mark]) {
        let Some(level) = self.level.as_ref().filter(|own| !own.uses_state()) else { return };
        marks.par_iter_mut().zip(problem.elements()).for_each(|(mark, &element)| {
            let leaf = problem.forest().leaves[element];
            let may_merge = |parent: &Cell| leaf.corner() == 0 && mark.level <= f64::from(parent.level);
            for x in leaf.parent().filter(may_merge).into_iter().flat_map(|parent| problem.grid.coordinates_in(parent))
            {
                let mut asked = [0.0];
                level.evaluate(x, time, &mut asked);
                mark.level = mark.level.max(asked[0].clamp(0.0, leaf.level.into()));
            }
        });
    }

    /// The sources' means between two `times`, and how far the bed then is from the first's; but for those that are zero. Collective.
    fn drives(&self, problem: &Problem, [from, to]: [f64; 2], pool: &ThreadPool) -> Vec<Followed> {
        let mean = |program: &Program, moments: usize| {
            let mut sums = vec![0.0; problem.elements().len() * problem.grid.element_nodes()];
            for time in (0..moments).map(|k| from + (to - from) * k as f64 / (MOMENTS - 1) as f64) {
                let values = pool.install(|| problem.evaluate_on(program, &[], time));
                // The back end reports a value that is no number.
                let finite = sums.iter_mut().zip(values).filter(|(_, value)| value.is_finite());
                finite.for_each(|(sum, value)| *sum += value / moments as f64);
            }
            Followed::by_its_largest(problem, sums)
        };
        let mut drives =
            Vec::from_iter(self.sources.iter().map(|own| mean(own, if own.uses_time() { MOMENTS } else { 1 })));
        for bed in &self.beds {
            let (before, after) = (mean(bed, 1), mean(bed, MOMENTS));
            let moves = before.values.iter().zip(after.values).map(|(before, after)| after - before).collect();
            let moves = Followed::by_its_largest(problem, moves);
            drives.extend((moves.least_size > LEAST_MOVE * before.least_size).then_some(moves));
        }
        drives.retain(|own| own.least_size > 0.0);
        drives
    }

    /// The parents with a shore that may be a dyke between two levels, which their own nodes might miss; or that a flood map needs.
    fn kept_for_their_land(&self, problem: &Problem, marks: &[Mark]) -> impl Iterator<Item = Cell> {
        let (forest, has_map) = (problem.forest(), !problem.physics.peaks.is_empty());
        let first_children = forest.leaves.iter().filter(|leaf| usize::from(leaf.level) <= self.levels);
        first_children.filter_map(|&leaf| leaf.parent().filter(|parent| parent.child(0) == leaf)).filter(
            move |&parent| {
                let heights = Heights::of_all(marks[forest.covering(parent)].iter().map(|mark| mark.water));
                heights.has_shore() && (has_map || heights.fall() > shallowest(problem))
            },
        )
    }

    /// Each with its urgency.
    fn wishes(&self, forest: &Forest, marks: &[Mark]) -> Vec<(f64, Wish)> {
        let mut wishes = Vec::new();
        for (&leaf, mark) in forest.leaves.iter().zip(marks) {
            let (level, roughness) = (usize::from(leaf.level), &mark.roughness[..forest.children()]);
            // What the case asks for comes first, level by level.
            let asked = f64::MAX / (1.0 + level as f64);
            if mark.level > level as f64 {
                wishes.push((0.9 * asked, Wish::Split(leaf)));
            }
            if level > self.levels {
                continue;
            }
            for (corner, &own) in roughness.iter().enumerate().filter(|(_, own)| **own > self.threshold) {
                wishes.push((
                    own,
                    if level < self.levels { Wish::SplitAround(leaf, corner) } else { Wish::KeepAround(leaf, corner) },
                ));
            }
            let urgency = if mark.level >= level as f64 { asked } else { mark.of_parent };
            wishes.extend(
                leaf.parent().filter(|_| urgency > SMOOTH * self.threshold).map(|own| (urgency, Wish::Split(own))),
            );
        }
        wishes
    }
}

/// The largest sum of an element's rates, and the largest single one, in half elements. On a curved mesh they have sizes only if `in_full`.
fn rates(problem: &Problem, marks: &[Mark], in_full: bool) -> [f64; 2] {
    let (grid, mut sum, mut single) = (&problem.grid, f64::MIN_POSITIVE, f64::MIN_POSITIVE);
    for (element, mark) in marks.iter().enumerate() {
        let widths = grid.widths(element).unwrap_or_else(|| [if in_full { grid.size(element) } else { 1.0 }; 3]);
        let rates = [0, 1, 2].map(|d| 2.0 * mark.speeds[d] / widths[d]);
        (sum, single) = (sum.max(rates.iter().sum()), rates.into_iter().fold(single, f64::max));
    }
    [sum, single]
}

/// A step is sized by the sum of an element's rates, and a front moves by one of them. On a curved mesh they are not told apart.
fn steps_through_half(problem: &Problem, marks: &[Mark]) -> u64 {
    let grid = &problem.grid;
    let [sum, single] = rates(problem, marks, matches!(problem.method.step(false), StepRule::Fixed(_)));
    let steps = match problem.method.step(false) {
        StepRule::Courant(courant) if grid.is_cartesian() => sum / single / courant,
        StepRule::Courant(courant) => 1.0 / courant,
        // The waves may yet speed up, and a step longer than `Auto`'s is seldom stable.
        StepRule::Fixed(dt) => (1.0 / (single * dt * problem.units.scales.time)).min(4.0 / grid.sbp.weights[0]),
    };
    (steps as u64).max(1)
}
