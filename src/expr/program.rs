//! Expressions compiled to one list of instructions, with constants folded and common parts computed once.

use std::sync::Arc;

use super::Lookup;
use super::operation::{Binary, Unary};
use crate::noise::noise_at;

/// The most instructions in a program.
pub(super) const MAX_INSTRUCTIONS: usize = 16_384;

/// The index of the instruction that computes a value.
pub(crate) type Slot = u32;

/// What a program reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Position(u8),
    /// `random`, by the bits of its seed.
    Noise(u64),
    Time,
    /// A component of a boundary's outward unit normal.
    Normal(u8),
    /// A component of the state. The passive scalars follow the system's own.
    Primitive(u32),
    Conserved(u32),
    /// A value that the host has computed: see [`Program::split`].
    Stored(u32),
}

impl Input {
    pub fn is_state(self) -> bool {
        matches!(self, Self::Primitive(_) | Self::Conserved(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Instruction {
    /// The bits of an `f64`.
    Constant(u64),
    Input(Input),
    Unary(Unary, Slot),
    Binary(Binary, Slot, Slot),
    If(Slot, Slot, Slot),
    /// One of the tables, at these shares of its axes.
    Lookup(u32, [Slot; 3]),
}

impl Instruction {
    pub fn map_operands(self, mut map: impl FnMut(Slot) -> Slot) -> Self {
        match self {
            Self::Constant(_) | Self::Input(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, map(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, map(a), map(b)),
            Self::If(condition, a, b) => Self::If(map(condition), map(a), map(b)),
            Self::Lookup(table, shares) => Self::Lookup(table, shares.map(map)),
        }
    }

    #[inline(always)]
    pub fn apply(self, tables: &[Arc<Lookup>], input: impl Fn(Input) -> f64, value: impl Fn(Slot) -> f64) -> f64 {
        match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Input(which) => input(which),
            Self::Unary(operation, a) => operation.apply(value(a)),
            Self::Binary(operation, a, b) => operation.apply(value(a), value(b)),
            Self::If(condition, a, b) => value(if value(condition) != 0.0 { a } else { b }),
            Self::Lookup(table, shares) => tables[table as usize].at(shares.map(value)),
        }
    }
}

/// Where and when the host evaluates a program, and the state there if that needs one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Point<'a> {
    pub position: [f64; 3],
    pub time: f64,
    pub normal: [f64; 3],
    pub primitive: &'a [f64],
    pub conserved: &'a [f64],
}

impl Point<'_> {
    #[inline(always)]
    pub fn get(&self, input: Input) -> f64 {
        match input {
            Input::Position(d) => self.position[usize::from(d)],
            Input::Noise(seed) => noise_at(seed, self.position),
            Input::Time => self.time,
            Input::Normal(d) => self.normal[usize::from(d)],
            Input::Primitive(k) => self.primitive[k as usize],
            Input::Conserved(k) => self.conserved[k as usize],
            Input::Stored(_) => unreachable!("only a back end runs a program that has been split"),
        }
    }
}

/// Several functions of the [`Input`]s, ready to evaluate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub(super) instructions: Vec<Instruction>,
    pub(super) outputs: Vec<Slot>,
    /// All of the case's, and then one for each call that takes a mean.
    pub(super) tables: Vec<Arc<Lookup>>,
}

impl Program {
    /// Only those of the `instructions` that `outputs` need.
    pub(super) fn extract(instructions: &[Instruction], outputs: &[Slot], tables: &[Arc<Lookup>]) -> Self {
        let mut needed = vec![false; instructions.len()];
        let mut pending = outputs.to_vec();
        while let Some(slot) = pending.pop() {
            if !std::mem::replace(&mut needed[slot as usize], true) {
                instructions[slot as usize].map_operands(|operand| {
                    pending.push(operand);
                    operand
                });
            }
        }
        let (mut kept, mut renumbered) = (Vec::new(), Vec::new());
        for (instruction, needed) in instructions.iter().zip(needed) {
            renumbered.push(kept.len() as Slot);
            if needed {
                kept.push(instruction.map_operands(|slot| renumbered[slot as usize]));
            }
        }
        Self {
            instructions: kept,
            outputs: outputs.iter().map(|&slot| renumbered[slot as usize]).collect(),
            tables: tables.into(),
        }
    }

    /// The program of some of the outputs.
    pub fn part(&self, outputs: std::ops::Range<usize>) -> Self {
        Self::extract(&self.instructions, &self.outputs[outputs], &self.tables)
    }

    /// The same primitive state after `other`, which reads it, has set the components `targets`.
    pub fn followed_by(mut self, other: &Self, targets: &[usize]) -> Self {
        let mut slots = Vec::<Slot>::new();
        for &instruction in &other.instructions {
            slots.push(match instruction {
                Instruction::Input(Input::Primitive(k)) => self.outputs[k as usize],
                _ => {
                    self.instructions.push(match instruction.map_operands(|slot| slots[slot as usize]) {
                        Instruction::Lookup(table, shares) => {
                            Instruction::Lookup(table + self.tables.len() as u32, shares)
                        }
                        other => other,
                    });
                    self.instructions.len() as Slot - 1
                }
            });
        }
        self.tables.extend(other.tables.iter().cloned());
        targets.iter().zip(&other.outputs).for_each(|(&k, &output)| self.outputs[k] = slots[output as usize]);
        self
    }

    /// The same with each `random` at its mean.
    pub fn without_noise(&self) -> Self {
        self.clone().with_inputs(|input| matches!(input, Input::Noise(_)), 0.0)
    }

    pub fn at_time(self, time: f64) -> Self {
        self.with_inputs(|input| input == Input::Time, time)
    }

    fn with_inputs(mut self, chosen: impl Fn(Input) -> bool, value: f64) -> Self {
        let is_chosen = |own: &&mut Instruction| matches!(own, Instruction::Input(input) if chosen(*input));
        self.instructions.iter_mut().filter(is_chosen).for_each(|own| *own = Instruction::Constant(value.to_bits()));
        self
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    pub fn operations(&self) -> usize {
        self.instructions.len()
    }

    pub fn inputs(&self) -> impl Iterator<Item = Input> {
        self.instructions.iter().filter_map(|instruction| match *instruction {
            Instruction::Input(input) => Some(input),
            _ => None,
        })
    }

    pub fn uses_time(&self) -> bool {
        self.inputs().any(|input| input == Input::Time)
    }

    pub fn uses_state(&self) -> bool {
        self.inputs().any(Input::is_state)
    }

    /// Whether no output can jump as the inputs change.
    pub fn is_continuous(&self) -> bool {
        self.instructions.iter().all(|instruction| match *instruction {
            Instruction::Constant(_) | Instruction::Input(_) => true,
            Instruction::Lookup(table, _) => !self.tables[table as usize].is_stepped(),
            Instruction::Unary(operation, _) => {
                !matches!(operation, Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil)
            }
            Instruction::Binary(operation, ..) => {
                use Binary::*;
                matches!(operation, Add | Subtract | Multiply | Divide | Power | Min | Max)
            }
            Instruction::If(..) => false,
        })
    }

    /// Whether the state enters only through sums, products, quotients, roots and given powers.
    pub fn is_algebraic_in_the_state(&self) -> bool {
        let is_given = self.follows_from(|input| !input.is_state());
        self.instructions.iter().zip(&is_given).all(|(instruction, &given)| match *instruction {
            Instruction::Input(_) | Instruction::Unary(Unary::Negate | Unary::Abs | Unary::Sqrt, _) => true,
            Instruction::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, ..) => true,
            Instruction::Binary(Binary::Power, _, choice) | Instruction::If(choice, ..) => is_given[choice as usize],
            _ => given,
        })
    }

    /// By slot, whether its value depends on none but the `chosen` inputs.
    pub(super) fn follows_from(&self, chosen: impl Fn(Input) -> bool) -> Vec<bool> {
        let mut follows = Vec::with_capacity(self.instructions.len());
        for &instruction in &self.instructions {
            let mut all = !matches!(instruction, Instruction::Input(input) if !chosen(input));
            instruction.map_operands(|slot| {
                all &= follows[slot as usize];
                slot
            });
            follows.push(all);
        }
        follows
    }

    /// Writes the outputs at a position and a time to the start of `out`.
    pub fn evaluate(&self, position: [f64; 3], time: f64, out: &mut [f64]) {
        self.evaluate_at(&Point { position, time, ..Point::default() }, out);
    }

    /// The first output of a program of the position.
    pub fn value(&self, position: [f64; 3]) -> f64 {
        let mut value = [0.0];
        self.evaluate(position, 0.0, &mut value);
        value[0]
    }

    pub fn evaluate_at(&self, point: &Point, out: &mut [f64]) {
        // The values must be initialised, so a short program takes a short array.
        match self.instructions.len() {
            ..=64 => self.run(point, &mut [0.0; 64], out),
            65..=256 => self.run(point, &mut [0.0; 256], out),
            _ => self.run(point, &mut vec![0.0; self.instructions.len()], out),
        }
    }

    #[inline(never)]
    fn run(&self, point: &Point, values: &mut [f64], out: &mut [f64]) {
        for (index, instruction) in self.instructions.iter().enumerate() {
            values[index] = instruction.apply(&self.tables, |input| point.get(input), |slot| values[slot as usize]);
        }
        for (out, &slot) in out.iter_mut().zip(&self.outputs) {
            *out = values[slot as usize];
        }
    }
}
