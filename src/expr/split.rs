//! Makes a program fit for a back end: the host takes what it can compute beforehand, and the rest is put into units in
//! which f32 holds it.

use std::collections::HashMap;
use std::f64::consts::{LN_2, LOG10_2};

use super::Scope;
use super::operation::{Binary, Unary};
use super::program::{Input, Instruction, Program, Slot};

const HIGHEST_SCALED_POWER: f64 = 12.0;
/// A value that is to be over 2 to this power times as large as its order of magnitude says would be lost in f32, if an exponential makes up for that.
const FAR: i32 = 60;

/// The power of 2¹⁶ that is nearest to a magnitude. Most numbers of a problem of order one thus have the unit 1.
pub(crate) fn unit_near(magnitude: f64) -> f64 {
    let exponent = (magnitude.abs().log2() / 16.0).round().clamp(-63.0, 63.0);
    if magnitude.is_normal() { 65536_f64.powi(exponent as i32) } else { 1.0 }
}

/// The value `slot × 2^exponent`.
#[derive(Clone, Copy)]
struct Scaled {
    slot: Slot,
    exponent: i32,
}

impl Program {
    /// The program of the largest parts that need only inputs `known` to the host, and the program that goes on from
    /// those as its [`Input::Stored`].
    pub fn split(&self, known: impl Fn(Input) -> bool) -> (Self, Self) {
        let (on_host, mut stored, mut rest) = (self.follows_from(known), Vec::new(), self.instructions.clone());
        let mut note = |slot: Slot| {
            if on_host[slot as usize]
                && !matches!(rest[slot as usize], Instruction::Constant(_))
                && !stored.contains(&slot)
            {
                rest[slot as usize] = Instruction::Input(Input::Stored(stored.len() as u32));
                stored.push(slot);
            }
            slot
        };
        for (instruction, _) in self.instructions.iter().zip(&on_host).filter(|(_, on_host)| !**on_host) {
            instruction.map_operands(&mut note);
        }
        let outputs: Vec<Slot> = self.outputs.iter().copied().map(note).collect();
        (Self::extract(&self.instructions, &stored, &self.tables), Self::extract(&rest, &outputs, &self.tables))
    }

    /// The same functions for inputs and outputs that are counted from these origins. An output that is just an input
    /// with its origin stays so.
    pub fn moved(&self, input_origin: impl Fn(Input) -> f64, output_origins: &[f64]) -> Self {
        let (mut scope, mut slots) = (Scope::new(), Vec::<Slot>::new());
        for &instruction in &self.instructions {
            let slot = scope.push(instruction.map_operands(|slot| slots[slot as usize]));
            let origin =
                scope.number(if let Instruction::Input(input) = instruction { input_origin(input) } else { 0.0 });
            slots.push(scope.plus(slot, origin));
        }
        let output = |(&slot, &origin): (&Slot, &f64)| match self.instructions[slot as usize] {
            Instruction::Input(input) if input_origin(input) == origin => scope.input(input),
            Instruction::Constant(bits) => scope.number(f64::from_bits(bits) - origin),
            _ => {
                let origin = scope.number(-origin);
                scope.plus(slots[slot as usize], origin)
            }
        };
        let outputs: Vec<Slot> = self.outputs.iter().zip(output_origins).map(output).collect();
        Self::extract(&scope.instructions, &outputs, &self.tables)
    }

    /// The same with each output counted in a unit.
    pub fn divided(mut self, units: &[f64]) -> Self {
        for (output, unit) in self.outputs.iter_mut().zip(units) {
            let divisor = self.instructions.len() as Slot;
            self.instructions
                .extend([Instruction::Constant(unit.to_bits()), Instruction::Binary(Binary::Divide, *output, divisor)]);
            *output = divisor + 1;
        }
        self
    }

    /// The same functions for inputs and outputs that are counted in these units.
    ///
    /// In cgs, `rho^2` alone is below the range of f32. So each value's order of magnitude is taken out of it here, once,
    /// as a power of two that follows from those of its operands.
    pub fn rescaled(&self, input_unit: impl Fn(Input) -> f64, output_units: &[f64]) -> Self {
        let (mut scope, values) = self.scaled_values(input_unit);
        let output = |(&slot, unit): (&Slot, &f64)| {
            let (own, wanted) = (values[slot as usize], unit.log2().round() as i32);
            let Scaled { slot, exponent } = match own.exponent - wanted > FAR && self.has_exponential(slot) {
                true => Scaled {
                    slot: self.refitted(&mut scope, &values, (slot, wanted), &mut HashMap::new()),
                    exponent: wanted,
                },
                false => own,
            };
            scope.scaled(slot, 2_f64.powi(exponent) / unit)
        };
        let outputs: Vec<Slot> = self.outputs.iter().zip(output_units).map(output).collect();
        Self::extract(&scope.instructions, &outputs, &self.tables)
    }

    /// The orders of magnitude that this finds for the outputs.
    pub fn natural_units(&self, input_unit: impl Fn(Input) -> f64) -> Vec<f64> {
        let (_, values) = self.scaled_values(input_unit);
        self.outputs.iter().map(|&slot| 2_f64.powi(values[slot as usize].exponent.clamp(-1000, 1000))).collect()
    }

    fn scaled_values(&self, input_unit: impl Fn(Input) -> f64) -> (Scope, Vec<Scaled>) {
        let (mut scope, mut values) = (Scope::new(), Vec::<Scaled>::new());
        for &instruction in &self.instructions {
            let value = |slot: Slot| values[slot as usize];
            let scaled = match instruction {
                Instruction::Constant(bits) => {
                    let (number, unit) = (f64::from_bits(bits), unit_near(f64::from_bits(bits)));
                    Scaled { slot: scope.number(number / unit), exponent: unit.log2() as i32 }
                }
                Instruction::Input(input) => {
                    let (slot, unit) = (scope.input(input), input_unit(input));
                    let exponent = unit.log2().round() as i32;
                    Scaled { slot: scope.scaled(slot, unit / 2_f64.powi(exponent)), exponent }
                }
                Instruction::Unary(operation, a) => scope.scaled_unary(operation, value(a)),
                Instruction::Binary(
                    operation @ (Binary::Less | Binary::LessOrEqual | Binary::Greater | Binary::GreaterOrEqual),
                    a,
                    b,
                ) if [(a, b), (b, a)].iter().any(|&(own, other)| self.is_far_above(&scope, &values, own, other)) => {
                    let least = value(a).exponent.min(value(b).exponent);
                    let [a, b] =
                        [a, b].map(|slot| self.refitted(&mut scope, &values, (slot, least), &mut HashMap::new()));
                    Scaled { slot: scope.binary(operation, a, b), exponent: 0 }
                }
                Instruction::Binary(operation, a, b) => scope.scaled_binary(operation, value(a), value(b)),
                Instruction::Lookup(table, shares) => {
                    let shares = shares.map(|slot| scope.shifted(value(slot), 0));
                    Scaled { slot: scope.push(Instruction::Lookup(table, shares)), exponent: 0 }
                }
                Instruction::If(condition, a, b) => {
                    let ([a, b], exponent) = scope.aligned([value(a), value(b)], false);
                    Scaled { slot: scope.choose(value(condition).slot, a, b), exponent }
                }
            };
            values.push(scaled);
        }
        (scope, values)
    }

    /// Whether a value has an exponential in it, and a far larger order of magnitude than an `other` that is not zero.
    fn is_far_above(&self, scope: &Scope, values: &[Scaled], own: Slot, other: Slot) -> bool {
        let [scaled, other] = [own, other].map(|slot| values[slot as usize]);
        scaled.exponent - other.exponent > FAR && scope.value(other.slot) != Some(0.0) && self.has_exponential(own)
    }

    fn has_exponential(&self, slot: Slot) -> bool {
        let own = Self::extract(&self.instructions, &[slot], &self.tables);
        let is_constant = |slot: Slot| matches!(own.instructions[slot as usize], Instruction::Constant(_));
        own.instructions.iter().any(|instruction| match *instruction {
            Instruction::Binary(Binary::Power, base, _) => is_constant(base),
            other => matches!(other, Instruction::Unary(Unary::Exp, _)),
        })
    }

    /// A slot's value over `2^exponent`. Nothing tells an exponential's order of magnitude but what its result must be, as in `n^2 * 10^table(T)`.
    /// So that factor is handed down through sums and products, into its argument.
    fn refitted(
        &self,
        scope: &mut Scope,
        values: &[Scaled],
        (slot, exponent): (Slot, i32),
        done: &mut HashMap<(Slot, i32), Slot>,
    ) -> Slot {
        if let Some(&known) = done.get(&(slot, exponent)) {
            return known;
        }
        let value = |slot: Slot| values[slot as usize];
        let mut down =
            |scope: &mut Scope, slot: Slot, exponent: i32| self.refitted(scope, values, (slot, exponent), done);
        let exponential = |scope: &mut Scope, argument: Slot, factor: f64| {
            let (argument, offset) = (scope.shifted(value(argument), 0), scope.number(-LN_2 * f64::from(exponent)));
            let argument = scope.scaled(argument, factor);
            let argument = scope.plus(argument, offset);
            scope.unary(Unary::Exp, argument)
        };
        let base = |slot: Slot| {
            if let Instruction::Constant(bits) = self.instructions[slot as usize] { f64::from_bits(bits) } else { 0.0 }
        };
        let result = match self.instructions[slot as usize] {
            _ if !self.has_exponential(slot) => scope.shifted(value(slot), exponent),
            Instruction::Unary(Unary::Exp, a) => exponential(scope, a, 1.0),
            Instruction::Binary(Binary::Power, a, b) if base(a) > 0.0 => exponential(scope, b, base(a).ln()),
            Instruction::Unary(operation @ (Unary::Negate | Unary::Abs), a) => {
                let a = down(scope, a, exponent);
                scope.unary(operation, a)
            }
            Instruction::Binary(Binary::Multiply, a, b) => {
                let (a, b) = if self.has_exponential(a) { (a, b) } else { (b, a) };
                let a = down(scope, a, exponent - value(b).exponent);
                scope.binary(Binary::Multiply, a, value(b).slot)
            }
            Instruction::Binary(Binary::Divide, a, b) => {
                let a = down(scope, a, exponent + value(b).exponent);
                scope.binary(Binary::Divide, a, value(b).slot)
            }
            Instruction::Binary(operation @ (Binary::Add | Binary::Subtract | Binary::Min | Binary::Max), a, b) => {
                let [a, b] = [a, b].map(|own| down(scope, own, exponent));
                scope.binary(operation, a, b)
            }
            Instruction::If(condition, a, b) => {
                let [a, b] = [a, b].map(|own| down(scope, own, exponent));
                scope.choose(value(condition).slot, a, b)
            }
            _ => scope.shifted(value(slot), exponent),
        };
        *done.entry((slot, exponent)).or_insert(result)
    }
}

impl Scope {
    /// `a / 2^exponent`
    fn shifted(&mut self, a: Scaled, exponent: i32) -> Slot {
        self.scaled(a.slot, 2_f64.powi(a.exponent - exponent))
    }

    /// Two values with one exponent: the larger, leaving out that of a zero, or of a constant that is only a `threshold`.
    fn aligned(&mut self, pair: [Scaled; 2], threshold: bool) -> ([Slot; 2], i32) {
        let counts = |a: &&Scaled| self.value(a.slot).is_none_or(|number| number.is_normal() && !threshold);
        let exponent = pair.iter().filter(counts).map(|a| a.exponent).max().unwrap_or(0);
        (pair.map(|a| self.shifted(a, exponent)), exponent)
    }

    fn scaled_unary(&mut self, operation: Unary, a: Scaled) -> Scaled {
        let (operand, exponent) = match operation {
            Unary::Negate | Unary::Abs => (a.slot, a.exponent),
            Unary::Not | Unary::Sign | Unary::Ln | Unary::Log10 => (a.slot, 0),
            Unary::Sqrt => (self.shifted(a, a.exponent / 2 * 2), a.exponent / 2),
            _ => (self.shifted(a, 0), 0),
        };
        let offset = match operation {
            Unary::Ln => LN_2,
            Unary::Log10 => LOG10_2,
            _ => 0.0,
        };
        let (slot, offset) = (self.unary(operation, operand), self.number(offset * f64::from(a.exponent)));
        Scaled { slot: self.plus(slot, offset), exponent }
    }

    fn scaled_binary(&mut self, operation: Binary, a: Scaled, b: Scaled) -> Scaled {
        let ([left, right], exponent) = match operation {
            Binary::Multiply => ([a.slot, b.slot], a.exponent + b.exponent),
            Binary::Divide => ([a.slot, b.slot], a.exponent - b.exponent),
            Binary::And | Binary::Or => ([a.slot, b.slot], 0),
            Binary::Add | Binary::Subtract => self.aligned([a, b], false),
            Binary::Min | Binary::Max | Binary::Mod => self.aligned([a, b], true),
            Binary::Power => {
                let b = self.shifted(b, 0);
                // The base of a very high power is near one, and a mere guess at its size would leave the range of any type.
                if let Some(power) = self.value(b).filter(|power| power.abs() <= HIGHEST_SCALED_POWER) {
                    let (slot, exponent) = (self.binary(operation, a.slot, b), power * f64::from(a.exponent));
                    let whole = exponent.round().clamp(-1e4, 1e4);
                    return Scaled { slot: self.scaled(slot, (exponent - whole).exp2()), exponent: whole as i32 };
                }
                ([self.shifted(a, 0), b], 0)
            }
            _ => (self.aligned([a, b], true).0, 0),
        };
        Scaled { slot: self.binary(operation, left, right), exponent: exponent.clamp(-10_000, 10_000) }
    }
}
