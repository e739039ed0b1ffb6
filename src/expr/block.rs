//! Runs a program on a block of registers at a time, so that choosing an instruction costs next to nothing.

use std::f64::consts::{FRAC_1_PI, LOG10_E, PI};

use std::sync::Arc;

use super::Lookup;
use super::operation::{Binary, Unary};
use super::program::{Input, Instruction, Program, Slot};
use crate::math::{Instructions, Lanes, Mask, Real};

/// The registers in a block.
pub(crate) const BLOCK: usize = 16;

/// One value in each lane of a block.
pub(crate) type Row<L> = [Real<L>; BLOCK];

/// A program with room for its values.
pub(crate) struct Block<L> {
    /// By slot.
    rows: Vec<Row<L>>,
    /// The instructions that depend on time alone, which run once in f64; those that differ from lane to lane; and the
    /// latter's inputs.
    uniform: Vec<(usize, Instruction)>,
    varying: Vec<(usize, Instruction)>,
    inputs: Vec<(usize, Input)>,
    outputs: Vec<Slot>,
    tables: Vec<Arc<Lookup>>,
    /// What the uniform rows have been computed for, and their values.
    time: f64,
    values: Vec<f64>,
}

impl<L: Lanes> Block<L> {
    pub fn new(program: &Program) -> Self {
        let (mut uniform, mut varying, mut inputs) = (Vec::new(), Vec::new(), Vec::new());
        let is_uniform = program.follows_from(|input| input == Input::Time);
        for (slot, &instruction) in program.instructions.iter().enumerate() {
            match instruction {
                _ if is_uniform[slot] => uniform.push((slot, instruction)),
                Instruction::Input(input) => inputs.push((slot, input)),
                _ => varying.push((slot, instruction)),
            }
        }
        let (rows, values) = (vec![[Real::new(0.0); BLOCK]; is_uniform.len()], vec![0.0; is_uniform.len()]);
        Self {
            rows,
            uniform,
            varying,
            inputs,
            outputs: program.outputs.clone(),
            tables: program.tables.clone(),
            time: f64::NAN,
            values,
        }
    }

    /// Computes the first `count` registers of each output. `fill` gives those of any input but the time.
    #[inline(always)]
    pub fn run(&mut self, time: f64, count: usize, mut fill: impl FnMut(Input, &mut Row<L>)) {
        if time != self.time {
            self.set_time(time);
        }
        for &(slot, input) in &self.inputs {
            fill(input, &mut self.rows[slot]);
        }
        for &(slot, instruction) in &self.varying {
            let (earlier, rest) = self.rows.split_at_mut(slot);
            let (row, out) = (|slot: Slot| &earlier[slot as usize], &mut rest[0][..count]);
            match instruction {
                Instruction::Unary(operation, a) => unary(operation, row(a), out),
                Instruction::Binary(operation, a, b) => binary(operation, row(a), row(b), out),
                Instruction::If(condition, a, b) => {
                    for (i, out) in out.iter_mut().enumerate() {
                        *out = is_true(row(condition)[i]).select(row(a)[i], row(b)[i]);
                    }
                }
                Instruction::Lookup(table, shares) => look_up(&self.tables[table as usize], shares.map(row), out),
                Instruction::Constant(_) | Instruction::Input(_) => unreachable!("`new` has sorted these out"),
            }
        }
    }

    #[inline(always)]
    fn set_time(&mut self, time: f64) {
        for &(slot, instruction) in &self.uniform {
            let value = instruction.apply(&self.tables, |_| time, |slot| self.values[slot as usize]);
            if value != self.values[slot] {
                (self.values[slot], self.rows[slot]) = (value, [Real::new(value); BLOCK]);
            }
        }
        self.time = time;
    }

    #[inline(always)]
    pub fn output(&self, k: usize) -> &Row<L> {
        &self.rows[self.outputs[k] as usize]
    }
}

#[inline(always)]
fn unary<L: Lanes>(operation: Unary, row: &Row<L>, out: &mut [Real<L>]) {
    macro_rules! each {
        ($a:ident => $value:expr) => {
            for (out, &$a) in out.iter_mut().zip(row) {
                *out = $value;
            }
        };
    }
    let slow = |a: Real<L>| by_lanes(a, a, &|a, _| operation.apply(a));
    match operation {
        Unary::Negate => each!(a => -a),
        Unary::Not => each!(a => truth(!is_true(a))),
        Unary::Abs => each!(a => a.abs()),
        Unary::Sqrt => each!(a => a.sqrt()),
        _ if L::WIDTH == 1 => each!(a => slow(a)),
        Unary::Exp => each!(a => fast_where(a.abs().lt(MOST_EXPONENT), a.exp(), || slow(a))),
        Unary::Ln => each!(a => fast_where(has_logarithm(a), a.ln(), || slow(a))),
        Unary::Log10 => each!(a => fast_where(has_logarithm(a), a.ln() * LOG10_E, || slow(a))),
        Unary::Sin | Unary::Cos => {
            let half_turns = if operation == Unary::Cos { 0.5 } else { 0.0 };
            each!(a => fast_where(a.abs().lt(1e5), sine(a, half_turns), || slow(a)));
        }
        _ => each!(a => slow(a)),
    }
}

#[inline(always)]
fn binary<L: Lanes>(operation: Binary, left: &Row<L>, right: &Row<L>, out: &mut [Real<L>]) {
    macro_rules! each {
        ($a:ident, $b:ident => $value:expr) => {
            for ((out, &$a), &$b) in out.iter_mut().zip(left).zip(right) {
                *out = $value;
            }
        };
    }
    let slow = |a: Real<L>, b: Real<L>| by_lanes(a, b, &|a, b| operation.apply(a, b));
    match operation {
        Binary::Add => each!(a, b => a + b),
        Binary::Subtract => each!(a, b => a - b),
        Binary::Multiply => each!(a, b => a * b),
        Binary::Divide => each!(a, b => a / b),
        Binary::Less => each!(a, b => truth(a.lt(b))),
        Binary::Greater => each!(a, b => truth(a.gt(b))),
        Binary::LessOrEqual => each!(a, b => truth(!a.gt(b))),
        Binary::GreaterOrEqual => each!(a, b => truth(!a.lt(b))),
        Binary::And => each!(a, b => truth(is_true(a) & is_true(b))),
        Binary::Or => each!(a, b => truth(is_true(a) | is_true(b))),
        // The instructions would drop a NaN.
        Binary::Min => each!(a, b => fast_where((a + b).is_finite(), a.min(b), || slow(a, b))),
        Binary::Max => each!(a, b => fast_where((a + b).is_finite(), a.max(b), || slow(a, b))),
        Binary::Power if L::WIDTH > 1 => each!(a, b => {
            let exponent = b * a.ln();
            fast_where(has_logarithm(a) & exponent.abs().lt(MOST_EXPONENT), exponent.exp(), || slow(a, b))
        }),
        _ => each!(a, b => slow(a, b)),
    }
}

/// Up to this size, an exponential is a normal number in either precision.
const MOST_EXPONENT: f64 = 80.0;

#[inline(always)]
fn has_logarithm<L: Lanes>(a: Real<L>) -> Mask<L> {
    a.gt(L::SMALLEST) & a.is_finite()
}

#[inline(always)]
fn is_true<L: Lanes>(a: Real<L>) -> Mask<L> {
    a.abs().gt(0.0) | !a.is_finite()
}

#[inline(always)]
fn truth<L: Lanes>(mask: Mask<L>) -> Real<L> {
    mask.select(1.0, 0.0)
}

/// `fast` in the lanes where it `holds`, and `slow` in the others.
#[inline(always)]
fn fast_where<L: Lanes>(holds: Mask<L>, fast: Real<L>, slow: impl FnOnce() -> Real<L>) -> Real<L> {
    if (!holds).any() { holds.select(fast, slow()) } else { fast }
}

#[inline(never)]
fn by_lanes<L: Lanes>(mut a: Real<L>, b: Real<L>, function: &dyn Fn(f64, f64) -> f64) -> Real<L> {
    for (a, &b) in a.0.lanes_mut().iter_mut().zip(b.0.lanes()) {
        *a = L::Float::splat(function((*a).into(), b.into()));
    }
    a
}

#[inline(never)]
fn look_up<L: Lanes>(table: &Lookup, shares: [&Row<L>; 3], out: &mut [Real<L>]) {
    // The slack of the table is for f64.
    let within = |share: f64| if (share - 0.5).abs() < 0.5 + 8.0 * L::EPSILON { share.clamp(0.0, 1.0) } else { share };
    for (i, out) in out.iter_mut().enumerate() {
        for (lane, value) in out.0.lanes_mut().iter_mut().enumerate() {
            *value = L::Float::splat(table.at(shares.map(|row| within(row[i].0.lanes()[lane].into()))));
        }
    }
}

/// `sin(x + half_turns π)`, by Taylor's series around the nearest zero. It needs a fused multiply-add.
#[inline(always)]
fn sine<L: Lanes>(x: Real<L>, half_turns: f64) -> Real<L> {
    let (pi, pi_rest, terms) = match L::EPSILON < 1e-10 {
        true => (PI, 1.2246467991473532e-16, 10),
        false => (f64::from(PI as f32), PI - f64::from(PI as f32), 6),
    };
    let zero = rounded(x.mul_add(FRAC_1_PI, half_turns));
    let angle = (zero - half_turns).mul_add(-pi_rest, (zero - half_turns).mul_add(-pi, x));
    let (square, mut series) = (angle.squared(), Real::new(1.0));
    for k in 0..terms {
        let power = f64::from(2 * (terms - k));
        series = (square * (-1.0 / (power * (power + 1.0)))).mul_add(series, 1.0);
    }
    (zero - 2.0 * rounded(0.5 * zero)).abs().gt(0.5).select(-angle, angle) * series
}

/// The nearest whole number.
#[inline(always)]
fn rounded<L: Lanes>(x: Real<L>) -> Real<L> {
    (x + 1.5 / L::EPSILON) - 1.5 / L::EPSILON
}
