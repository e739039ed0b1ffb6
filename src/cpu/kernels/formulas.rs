//! Runs a case's formulas on blocks of nodes. The twin of `shaders/kernels/formulas.wgsl`.

use std::ops::Range;

use super::context::Kernels;
use super::reductions::Reductions;
use crate::cpu::storage::{AxisSwap, Pack, Place, View};
use crate::expr::{BLOCK, Block, Input, Row};
use crate::math::{Components, Lanes, Real};
use crate::scheme::{Data, Formula, MIXING_RATIO, Problem};
use crate::systems::System;

/// A thread's room for the formulas: the state in a block, a row per component, and each formula's values.
pub struct Evaluator<L> {
    pub conserved: Vec<Row<L>>,
    pub primitive: Vec<Row<L>>,
    pub scratch: Vec<Row<L>>,
    blocks: Vec<Block<L>>,
}

/// `packs` in pieces that fit a block.
#[inline(always)]
pub fn blocks(packs: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    packs.clone().step_by(BLOCK).map(move |first| first..packs.end.min(first + BLOCK))
}

/// The system's components in register `i` of some rows.
#[inline(always)]
pub fn column<L: Lanes, U: Components<L>>(rows: &[Row<L>], i: usize) -> U {
    let (rows, mut state) = (&rows[..U::LEN], U::splat(0.0));
    for k in 0..U::LEN {
        state[k] = rows[k][i];
    }
    state
}

#[inline(always)]
fn set_column<L: Lanes, U: Components<L>>(rows: &mut [Row<L>], i: usize, state: U) {
    let rows = &mut rows[..U::LEN];
    for k in 0..U::LEN {
        rows[k][i] = state[k];
    }
}

/// A scalar's fraction of a mass. A vacuum carries nothing.
#[inline(always)]
pub fn fraction<L: Lanes>(scalar: Real<L>, mass: Real<L>) -> Real<L> {
    mass.gt(L::SMALLEST).select(scalar / mass, 0.0)
}

/// The weight of a pair of nodes with these `masses`, given one over each: see [`MIXING_RATIO`].
#[inline(always)]
pub fn bond<L: Lanes>(masses: [Real<L>; 2], inverses: [Real<L>; 2]) -> Real<L> {
    (MIXING_RATIO * masses[0].min(masses[1]) * inverses[0].min(inverses[1])).min(1.0).squared()
}

impl<L: Lanes> Evaluator<L> {
    pub fn new(problem: &Problem) -> Self {
        let rows = vec![[Real::new(0.0); BLOCK]; problem.width()];
        let blocks = problem.physics.formulas().map(|formula| Block::new(&formula.program)).collect();
        Self { conserved: rows.clone(), primitive: rows, scratch: Vec::new(), blocks }
    }

    /// Loads the state of some packs, as the conserved one or the primitive one or both.
    pub fn gather<S: System>(
        &mut self,
        system: &S,
        state: View<L>,
        packs: Range<usize>,
        [conserved, primitive]: [bool; 2],
    ) {
        kernel!({
            let (system, variables, width) = (system.clone(), <S::State<L>>::LEN, self.conserved.len());
            let (rows, primitive_rows) = (&mut self.conserved[..], &mut self.primitive[..width]);
            for (i, pack) in (0..BLOCK).zip(packs.map(Pack)) {
                let u: S::State<L> = state.load(pack, AxisSwap::NONE);
                if conserved {
                    set_column(rows, i, u);
                }
                if primitive {
                    set_column(primitive_rows, i, system.primitive(&system.node(u)));
                }
                for k in variables..width {
                    rows[k][i] = state.get(pack, k);
                    primitive_rows[k][i] = fraction(rows[k][i], S::carrier_mass::<L>(u));
                }
            }
        })
    }

    /// Finds the primitive state from the conserved one.
    pub fn convert<S: System>(&mut self, system: &S, count: usize) {
        kernel!({
            let (system, conserved, primitive) = (system.clone(), &self.conserved[..], &mut self.primitive[..]);
            for i in 0..count.min(BLOCK) {
                let u: S::State<L> = column(conserved, i);
                set_column(primitive, i, system.primitive(&system.node(u)));
                for k in <S::State<L>>::LEN..conserved.len() {
                    primitive[k][i] = fraction(conserved[k][i], S::carrier_mass::<L>(u));
                }
            }
        })
    }

    /// Runs a formula on `count` registers, and says whether its outputs are surely finite. `stored` fills the row of a
    /// stored input.
    pub fn run(&mut self, formula: &Formula, time: f64, count: usize, stored: &dyn Fn(usize, &mut Row<L>)) -> bool {
        kernel!({
            let block = &mut self.blocks[formula.id];
            block.run(
                time,
                count,
                #[inline(always)]
                |input, row| match input {
                    Input::Conserved(k) => *row = self.conserved[k as usize],
                    Input::Primitive(k) => *row = self.primitive[k as usize],
                    Input::Stored(k) => stored(k as usize, row),
                    _ => unreachable!("the host has taken {input:?}"),
                },
            );
            let mut sum = Real::new(0.0);
            for k in 0..formula.targets.len() {
                for &value in &block.output(k)[..count] {
                    sum += value;
                }
            }
            !(!sum.is_finite()).any()
        })
    }

    #[inline(always)]
    pub fn output(&self, formula: &Formula, k: usize) -> &Row<L> {
        self.blocks[formula.id].output(k)
    }

    /// The formula's complaint about one lane of register `i`, if it has one.
    pub fn complaint(&self, formula: &Formula, i: usize, lane: usize) -> Option<usize> {
        let k = (0..formula.targets.len()).find(|&k| !self.output(formula, k)[i].lane(lane).is_finite())?;
        Some(formula.first_complaint + k)
    }
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Runs a formula on a block of packs whose state is in place.
    pub fn run_formula(
        &self,
        formula: &Formula,
        time: f64,
        packs: &Range<usize>,
        evaluator: &mut Evaluator<L>,
    ) -> bool {
        let (coefficients, first) = (self.data.coefficients.view(), self.data.problem.physics.first_stored);
        evaluator.run(formula, time, packs.len(), &|k, row| {
            row.iter_mut()
                .zip(packs.clone())
                .for_each(|(value, pack)| *value = coefficients.get(Pack(pack), first + k));
        })
    }

    /// Runs a formula on a block of packs of the stage's state or of its result, and notes any complaint.
    pub fn evaluate(
        &self,
        formula: &Formula,
        data: Data,
        packs: &Range<usize>,
        evaluator: &mut Evaluator<L>,
        reductions: &mut Reductions,
    ) {
        let is_result = data == Data::Substep;
        let reads = [formula.reads_conserved, formula.reads_primitive || is_result];
        if reads.contains(&true) {
            evaluator.gather(self.system, self.read(data), packs.clone(), reads);
        }
        if self.run_formula(formula, self.times[usize::from(is_result)], packs, evaluator) {
            return;
        }
        for (i, lane) in (0..packs.len()).flat_map(|i| (0..L::WIDTH).map(move |lane| (i, lane))) {
            let node = self.data.layout.node(Pack(packs.start + i).slot(L::WIDTH, lane));
            reductions.complain(node.zip(evaluator.complaint(formula, i, lane)));
        }
    }
}
