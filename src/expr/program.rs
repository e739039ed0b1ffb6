//! Expressions compiled to one list of instructions, with constants folded and common parts computed once.

use std::collections::HashMap;
use std::f64::consts::PI;

use super::operation::{Binary, Unary};
use super::{Definitions, Expr, Fault, Term, parse};
use crate::error::{Error, Result};
use crate::text;

/// The most instructions in a program. Its values live on the stack.
pub(super) const MAX_INSTRUCTIONS: usize = 16_384;
/// Whole powers up to this become products.
const MAX_EXPANDED_POWER: f64 = 16.0;

const INPUTS: [&str; 4] = ["x", "y", "z", "t"];
const TIME: u8 = 3;

/// The index of the instruction that computes a value.
pub(super) type Slot = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Instruction {
    /// The bits of an `f64`.
    Constant(u64),
    /// One of [`INPUTS`].
    Input(u8),
    Unary(Unary, Slot),
    Binary(Binary, Slot, Slot),
    If(Slot, Slot, Slot),
}

impl Instruction {
    fn map_operands(self, mut map: impl FnMut(Slot) -> Slot) -> Self {
        match self {
            Self::Constant(_) | Self::Input(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, map(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, map(a), map(b)),
            Self::If(condition, a, b) => Self::If(map(condition), map(a), map(b)),
        }
    }
}

/// Several functions of position and time, ready to evaluate.
#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub(super) instructions: Vec<Instruction>,
    pub(super) outputs: Vec<Slot>,
}

impl Program {
    /// Compiles `outputs`, which may use the names of `define`.
    pub(crate) fn new(define: &Definitions, outputs: &[Expr]) -> Result<Self> {
        let mut scope = Scope::new();
        for (name, expr) in define {
            let named = |fault: Fault| Error::input(format!("`{}`: {}", text::excerpt(name), fault.message));
            scope.define(name, expr).map_err(named)?;
        }
        scope.program(outputs)
    }

    /// Writes the outputs at position `x` and time `t` to the start of `out`.
    pub(crate) fn evaluate(&self, x: [f64; 3], t: f64, out: &mut [f64]) {
        let inputs = [x[0], x[1], x[2], t];
        // The values must be initialised, so a short program takes a short array.
        match self.instructions.len() {
            ..=64 => self.run::<64>(inputs, out),
            65..=256 => self.run::<256>(inputs, out),
            257..=2048 => self.run::<2048>(inputs, out),
            _ => self.run::<MAX_INSTRUCTIONS>(inputs, out),
        }
    }

    #[inline(never)]
    fn run<const SLOTS: usize>(&self, inputs: [f64; 4], out: &mut [f64]) {
        let mut values = [0.0; SLOTS];
        for (index, &instruction) in self.instructions.iter().enumerate() {
            let value = |slot: Slot| values[slot as usize];
            values[index] = match instruction {
                Instruction::Constant(bits) => f64::from_bits(bits),
                Instruction::Input(input) => inputs[usize::from(input)],
                Instruction::Unary(operation, a) => operation.apply(value(a)),
                Instruction::Binary(operation, a, b) => operation.apply(value(a), value(b)),
                Instruction::If(condition, a, b) => value(if value(condition) != 0.0 { a } else { b }),
            };
        }
        for (out, &slot) in out.iter_mut().zip(&self.outputs) {
            *out = values[slot as usize];
        }
    }

    /// Whether any output depends on `t`.
    pub(crate) fn uses_time(&self) -> bool {
        self.instructions.contains(&Instruction::Input(TIME))
    }
}

/// The names that expressions may use, and the instructions compiled so far.
#[derive(Debug)]
pub(crate) struct Scope {
    names: HashMap<String, Slot>,
    instructions: Vec<Instruction>,
    slots: HashMap<Instruction, Slot>,
}

impl Scope {
    /// A scope with only the built-in names.
    pub(crate) fn new() -> Self {
        let mut scope = Self { names: HashMap::new(), instructions: Vec::new(), slots: HashMap::new() };
        let inputs = INPUTS.into_iter().zip((0..).map(Instruction::Input));
        for (name, instruction) in inputs.chain(["pi", "π"].map(|name| (name, Instruction::Constant(PI.to_bits())))) {
            let slot = scope.push(instruction);
            scope.names.insert(name.into(), slot);
        }
        scope
    }

    /// Gives `expr` a name for the expressions after it.
    pub(crate) fn define(&mut self, name: &str, expr: &Expr) -> std::result::Result<(), Fault> {
        let message = if !parse::is_name(name) {
            "a name has letters, digits and `_`, and does not start with a digit"
        } else if INPUTS.contains(&name) || ["pi", "π"].contains(&name) {
            "this name is built in and cannot be defined"
        } else if self.names.contains_key(name) {
            "this name is defined twice"
        } else {
            let slot = self.compile(expr)?;
            self.names.insert(name.into(), slot);
            return Ok(());
        };
        Err(Fault { offset: 0, message: message.into() })
    }

    /// The value of `expr`, if it depends on neither position nor time.
    pub(crate) fn constant(&mut self, expr: &Expr) -> std::result::Result<Option<f64>, Fault> {
        self.compile(expr).map(|slot| self.value(slot))
    }

    /// Compiles `outputs` with the names defined so far.
    pub(crate) fn program(&mut self, outputs: &[Expr]) -> Result<Program> {
        let outputs = outputs.iter().map(|expr| self.compile(expr).map_err(|fault| fault.into_error(&expr.text)));
        let outputs = outputs.collect::<Result<Vec<_>>>()?;
        let program = self.extract(&outputs);
        match program.instructions.len() {
            ..=MAX_INSTRUCTIONS => Ok(program),
            count => {
                Err(Error::input(format!("the expressions need {count} operations; the limit is {MAX_INSTRUCTIONS}")))
            }
        }
    }

    fn compile(&mut self, expr: &Expr) -> std::result::Result<Slot, Fault> {
        let mut stack = Vec::new();
        for term in expr.terms.iter() {
            let mut pop = || stack.pop().expect("the parser puts operands before their operator");
            let slot = match *term {
                Term::Number(value) => self.number(value),
                Term::Name(ref name) => {
                    let (offset, name) = (name.start, &expr.text[name.clone()]);
                    *self.names.get(name).ok_or_else(|| Fault { offset, message: self.unknown(name) })?
                }
                Term::Unary(operation) => self.unary(operation, pop()),
                Term::Binary(operation) => {
                    let (b, a) = (pop(), pop());
                    self.binary(operation, a, b)
                }
                Term::If => {
                    let (b, a, condition) = (pop(), pop(), pop());
                    match self.value(condition) {
                        Some(0.0) => b,
                        Some(_) => a,
                        None => self.push(Instruction::If(condition, a, b)),
                    }
                }
            };
            stack.push(slot);
        }
        Ok(stack[0])
    }

    fn unknown(&self, name: &str) -> String {
        if parse::functions().any(|function| function.0 == name) {
            return format!("`{name}` is a function; write `{name}(…)`");
        }
        let mut known: Vec<_> = self.names.keys().map(String::as_str).filter(|&name| name != "π").collect();
        known.sort_by_key(|&name| (self.names[name], name));
        text::unknown("name", name, &known) + ". Other names need an earlier entry in `define`"
    }

    fn push(&mut self, instruction: Instruction) -> Slot {
        *self.slots.entry(instruction).or_insert_with(|| {
            self.instructions.push(instruction);
            (self.instructions.len() - 1) as Slot
        })
    }

    fn number(&mut self, value: f64) -> Slot {
        self.push(Instruction::Constant(value.to_bits()))
    }

    fn value(&self, slot: Slot) -> Option<f64> {
        match self.instructions[slot as usize] {
            Instruction::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn unary(&mut self, operation: Unary, a: Slot) -> Slot {
        match self.value(a) {
            Some(a) => self.number(operation.apply(a)),
            None => self.push(Instruction::Unary(operation, a)),
        }
    }

    fn binary(&mut self, operation: Binary, a: Slot, b: Slot) -> Slot {
        match (operation, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.number(operation.apply(a, b)),
            (Binary::Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Binary::Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= MAX_EXPANDED_POWER => self.power(a, n as i32),
            _ => self.push(Instruction::Binary(operation, a, b)),
        }
    }

    /// A whole power by repeated squaring.
    fn power(&mut self, base: Slot, exponent: i32) -> Slot {
        match exponent {
            ..0 => {
                let (one, power) = (self.number(1.0), self.power(base, -exponent));
                self.binary(Binary::Divide, one, power)
            }
            0 => self.number(1.0),
            1 => base,
            _ => {
                let root = self.power(base, exponent / 2);
                let square = self.binary(Binary::Multiply, root, root);
                if exponent % 2 == 0 { square } else { self.binary(Binary::Multiply, square, base) }
            }
        }
    }

    /// The program of only those instructions that `outputs` need.
    fn extract(&self, outputs: &[Slot]) -> Program {
        let mut needed = vec![false; self.instructions.len()];
        let mut pending = outputs.to_vec();
        while let Some(slot) = pending.pop() {
            if !std::mem::replace(&mut needed[slot as usize], true) {
                self.instructions[slot as usize].map_operands(|operand| {
                    pending.push(operand);
                    operand
                });
            }
        }
        let (mut instructions, mut renumbered) = (Vec::new(), Vec::new());
        for (instruction, needed) in self.instructions.iter().zip(needed) {
            renumbered.push(instructions.len() as Slot);
            if needed {
                instructions.push(instruction.map_operands(|slot| renumbered[slot as usize]));
            }
        }
        Program { instructions, outputs: outputs.iter().map(|&slot| renumbered[slot as usize]).collect() }
    }
}
