//! The names that expressions may use, and how expressions become instructions.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::sync::Arc;

use super::mean::Mean;
use super::operation::{Binary, Unary};
use super::program::{Input, Instruction, MAX_INSTRUCTIONS, Program, Slot};
use super::{Expr, Fault, Lookup, Subcells, Term, parse};
use crate::error::{Error, Result};
use crate::text;

/// Whole powers up to this become products.
const MAX_EXPANDED_POWER: f64 = 16.0;

const INPUTS: [(&str, Input); 4] =
    [("x", Input::Position(0)), ("y", Input::Position(1)), ("z", Input::Position(2)), ("t", Input::Time)];
const NORMAL: [&str; 3] = ["nx", "ny", "nz"];

/// The names that expressions may use, and the instructions compiled so far.
#[derive(Debug)]
pub(crate) struct Scope {
    names: HashMap<String, Slot>,
    /// The primitive variables and the normal. A definition hides one of its name.
    variables: Vec<(String, Input)>,
    pub(super) instructions: Vec<Instruction>,
    slots: HashMap<Instruction, Slot>,
    /// The tables' names, and their values once those have been read.
    table_names: Vec<String>,
    tables: Vec<Arc<Lookup>>,
    /// What tables take their means over. Without them, they give their values at the point.
    subcells: Option<Arc<dyn Subcells>>,
    /// By slot, whether its value comes from a table.
    is_tabulated: Vec<bool>,
}

impl Scope {
    /// A scope with only the built-in names.
    pub(crate) fn new() -> Self {
        let mut scope = Self {
            names: HashMap::new(),
            variables: Vec::new(),
            instructions: Vec::new(),
            slots: HashMap::new(),
            table_names: Vec::new(),
            tables: Vec::new(),
            subcells: None,
            is_tabulated: Vec::new(),
        };
        let inputs = INPUTS.into_iter().map(|(name, input)| (name, Instruction::Input(input)));
        for (name, instruction) in inputs.chain(["pi", "π"].map(|name| (name, Instruction::Constant(PI.to_bits())))) {
            let slot = scope.push(instruction);
            scope.names.insert(name.into(), slot);
        }
        scope
    }

    /// The same with these primitive variables, and a boundary's normal.
    pub(crate) fn with_variables<'a>(primitive: impl IntoIterator<Item = &'a str>) -> Self {
        let variables = primitive
            .into_iter()
            .zip((0..).map(Input::Primitive))
            .chain(NORMAL.into_iter().zip((0..).map(Input::Normal)));
        Self { variables: variables.map(|(name, input)| (name.into(), input)).collect(), ..Self::new() }
    }

    /// Lets expressions call these tables. Without their values, a call is only known not to be a constant.
    pub(crate) fn with_tables(self, names: Vec<String>, tables: Vec<Arc<Lookup>>) -> Self {
        Self { table_names: names, tables, ..self }
    }

    pub(crate) fn with_subcells(self, subcells: Option<Arc<dyn Subcells>>) -> Self {
        Self { subcells, ..self }
    }

    /// Whether the language has a function of this name.
    pub(crate) fn is_function(name: &str) -> bool {
        parse::functions().any(|function| function.0 == name)
    }

    /// Why a case cannot introduce this name, if it cannot.
    pub(crate) fn objection(name: &str) -> Option<&'static str> {
        if !parse::is_name(name) {
            return Some("a name has letters, digits and `_`, and does not start with a digit");
        }
        let is_built_in = INPUTS.iter().any(|input| input.0 == name) || ["pi", "π"].contains(&name);
        is_built_in.then_some("this name is built in and cannot be defined")
    }

    /// Gives `expr` a name for the expressions after it.
    pub(crate) fn define(&mut self, name: &str, expr: &Expr) -> std::result::Result<(), Fault> {
        let twice = self.names.contains_key(name).then_some("this name is defined twice");
        if let Some(message) = Self::objection(name).or(twice) {
            return Err(Fault { offset: 0, message: message.into() });
        }
        let slot = self.compile(expr)?;
        self.names.insert(name.into(), slot);
        Ok(())
    }

    /// The name of a primitive variable or of a component of the normal.
    pub(crate) fn name_of(&self, input: Input) -> Option<&str> {
        self.variables.iter().find(|variable| variable.1 == input).map(|variable| variable.0.as_str())
    }

    /// The value of `expr`, if it depends on no input.
    pub(crate) fn constant(&mut self, expr: &Expr) -> std::result::Result<Option<f64>, Fault> {
        self.compile(expr).map(|slot| self.value(slot))
    }

    /// Compiles `outputs` with the names defined so far.
    pub(crate) fn program(&mut self, outputs: &[Expr]) -> Result<Program> {
        let outputs = outputs.iter().map(|expr| self.slot(expr)).collect::<Result<Vec<_>>>()?;
        self.program_of(&outputs)
    }

    /// The program of some values.
    pub(crate) fn program_of(&self, outputs: &[Slot]) -> Result<Program> {
        let program = Program::extract(&self.instructions, outputs, &self.tables);
        match program.instructions.len() {
            ..=MAX_INSTRUCTIONS => Ok(program),
            count => {
                Err(Error::input(format!("the expressions need {count} operations; the limit is {MAX_INSTRUCTIONS}")))
            }
        }
    }

    /// The value of an expression, to build further ones from.
    pub(crate) fn slot(&mut self, expr: &Expr) -> Result<Slot> {
        self.compile(expr).map_err(|fault| fault.into_error(&expr.text))
    }

    fn compile(&mut self, expr: &Expr) -> std::result::Result<Slot, Fault> {
        let mut stack = Vec::new();
        for term in expr.terms.iter() {
            let mut pop = || stack.pop().expect("the parser puts operands before their operator");
            let slot = match *term {
                Term::Number(value) => self.number(value),
                Term::Name(ref name) => {
                    let (offset, name) = (name.start, &expr.text[name.clone()]);
                    self.look_up(name).ok_or_else(|| Fault { offset, message: self.unknown(name) })?
                }
                Term::Random(offset) => {
                    let message = "the seed of `random` must be a constant";
                    let seed = self.value(pop()).ok_or_else(|| Fault { offset, message: message.into() })?;
                    self.input(Input::Noise((seed + 0.0).to_bits()))
                }
                Term::Call(ref name, count) => {
                    let (offset, arguments) = (name.start, stack.split_off(stack.len() - count));
                    self.call(&expr.text[name.clone()], &arguments).map_err(|message| Fault { offset, message })?
                }
                Term::Unary(operation) => {
                    let a = pop();
                    let result = self.unary(operation, a);
                    if matches!(operation, Unary::Not | Unary::Sign) { self.keeping_gaps(result, &[a]) } else { result }
                }
                Term::Binary(operation) => {
                    let (b, a) = (pop(), pop());
                    let result = self.binary(operation, a, b);
                    if operation.gives_truth() { self.keeping_gaps(result, &[a, b]) } else { result }
                }
                Term::If => {
                    let (b, a, condition) = (pop(), pop(), pop());
                    let result = self.choose(condition, a, b);
                    self.keeping_gaps(result, &[condition])
                }
            };
            stack.push(slot);
        }
        Ok(stack[0])
    }

    /// The value of a table.
    fn call(&mut self, name: &str, arguments: &[Slot]) -> std::result::Result<Slot, String> {
        let Some(index) = self.table_names.iter().position(|known| known == name) else {
            let known =
                self.table_names.iter().map(String::as_str).chain(parse::functions().map(|function| function.0));
            return Err(text::unknown("function", name, &known.collect::<Vec<_>>()) + ". A product needs its `*`");
        };
        let Some(table) = self.tables.get(index).cloned() else { return Ok(self.input(Input::Time)) };
        if arguments.len() != table.axes.len() {
            let (axes, given) = (table.axes.len(), arguments.len());
            return Err(format!("`{name}` takes one argument per axis of {}: {axes}, not {given}", table.file));
        }
        let mut shares = [self.number(0.0); 3];
        for ((share, &argument), axis) in shares.iter_mut().zip(arguments).zip(&table.axes) {
            let (start, span) = (self.number(-axis.min), self.number(axis.max - axis.min));
            let offset = self.plus(argument, start);
            *share = self.binary(Binary::Divide, offset, span);
        }
        let mut call = Instruction::Lookup(index as u32, shares);
        if table.takes_means {
            let shares = Program::extract(&self.instructions, &shares, &self.tables);
            if !shares.inputs().all(|input| matches!(input, Input::Position(_))) {
                return Err(format!(
                    "`{name}` takes its mean over a subcell, so its arguments can depend on the position alone"
                ));
            }
            if let Some(subcells) = self.subcells.clone().filter(|_| shares.inputs().next().is_some()) {
                call = Instruction::Lookup(self.tables.len() as u32, [0, 1, 2].map(|d| self.input(Input::Position(d))));
                self.tables.push(Arc::new(Mean { table: table.clone(), shares, subcells }.into_lookup()));
            }
        }
        let value = self.push(call);
        Ok(self.scaled(value, table.unit))
    }

    pub(super) fn is_piecewise_constant(&self, table: u32) -> bool {
        self.tables.get(table as usize).is_some_and(|table| table.is_stepped() || table.mean.is_some())
    }

    /// `result`, or NaN where an operand is for want of a table's value. A comparison would hide that.
    fn keeping_gaps(&mut self, mut result: Slot, operands: &[Slot]) -> Slot {
        for &operand in operands {
            if self.is_tabulated[operand as usize] {
                let (is_number, nan) = (self.binary(Binary::Equal, operand, operand), self.number(f64::NAN));
                result = self.choose(is_number, result, nan);
            }
        }
        result
    }

    fn look_up(&mut self, name: &str) -> Option<Slot> {
        let variable = self.variables.iter().find(|variable| variable.0 == name).map(|variable| variable.1);
        self.names.get(name).copied().or_else(|| variable.map(|input| self.input(input)))
    }

    fn unknown(&self, name: &str) -> String {
        if Self::is_function(name) || self.table_names.iter().any(|table| table == name) {
            return format!("`{name}` is a function; write `{name}(…)`");
        }
        let mut known: Vec<_> = self.names.keys().map(String::as_str).filter(|&name| name != "π").collect();
        known.sort_by_key(|&name| (self.names[name], name));
        let variables = self.variables.iter().map(|variable| variable.0.as_str());
        known.extend(variables.filter(|&name| !self.names.contains_key(name)));
        text::unknown("name", name, &known) + ". Other names need an earlier entry in `define`"
    }

    pub(super) fn push(&mut self, instruction: Instruction) -> Slot {
        *self.slots.entry(instruction).or_insert_with(|| {
            let mut is_tabulated = matches!(instruction, Instruction::Lookup(..));
            instruction.map_operands(|slot| {
                is_tabulated |= self.is_tabulated[slot as usize];
                slot
            });
            self.is_tabulated.push(is_tabulated);
            self.instructions.push(instruction);
            (self.instructions.len() - 1) as Slot
        })
    }

    pub(crate) fn input(&mut self, input: Input) -> Slot {
        self.push(Instruction::Input(input))
    }

    pub(crate) fn number(&mut self, value: f64) -> Slot {
        self.push(Instruction::Constant(value.to_bits()))
    }

    pub(crate) fn value(&self, slot: Slot) -> Option<f64> {
        match self.instructions[slot as usize] {
            Instruction::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(crate) fn unary(&mut self, operation: Unary, a: Slot) -> Slot {
        match self.value(a) {
            Some(a) => self.number(operation.apply(a)),
            None => self.push(Instruction::Unary(operation, a)),
        }
    }

    pub(crate) fn binary(&mut self, operation: Binary, a: Slot, b: Slot) -> Slot {
        match (operation, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.number(operation.apply(a, b)),
            (Binary::Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Binary::Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= MAX_EXPANDED_POWER => self.power(a, n as i32),
            _ => self.push(Instruction::Binary(operation, a, b)),
        }
    }

    /// `if(condition, a, b)`
    pub(crate) fn choose(&mut self, condition: Slot, a: Slot, b: Slot) -> Slot {
        match self.value(condition) {
            Some(0.0) => b,
            Some(_) => a,
            None => self.push(Instruction::If(condition, a, b)),
        }
    }

    /// `a + b`, in which a zero costs nothing.
    pub(crate) fn plus(&mut self, a: Slot, b: Slot) -> Slot {
        match (self.value(a), self.value(b)) {
            (Some(0.0), _) => b,
            (_, Some(0.0)) => a,
            _ => self.binary(Binary::Add, a, b),
        }
    }

    /// `a b`, in which a one costs nothing, and a zero wins against anything.
    pub(crate) fn times(&mut self, a: Slot, b: Slot) -> Slot {
        match (self.value(a), self.value(b)) {
            (Some(0.0), _) | (_, Some(1.0)) => a,
            (_, Some(0.0)) | (Some(1.0), _) => b,
            _ => self.binary(Binary::Multiply, a, b),
        }
    }

    pub(crate) fn scaled(&mut self, a: Slot, factor: f64) -> Slot {
        let factor = self.number(factor);
        self.times(a, factor)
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
}
