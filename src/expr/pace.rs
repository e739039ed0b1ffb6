//! How far one step may go before an expression of time does something that the step's stages would not see.
//!
//! An expression can switch only in a comparison, a kink or a table, and rise to a pulse only in a few functions. Each such
//! operation is *watched*, by bounds on its argument over the step and over a box of positions. No scale of the
//! expression's own value comes in, so a faint pulse on a large background is found too.

use super::interval::Interval;
use super::operation::{Binary, Unary};
use super::program::{Input, Instruction, Program, Slot};

/// How many intervals a search may try that turn out to hold no switch. After that it goes by their ends alone.
const PATIENCE: usize = 256;
/// A switch or a pulse that travels may cross this many nodes in a step.
const NODES_PER_STEP: f64 = 2.0;

/// A higher power is watched as an exponential.
const GENTLE_POWER: f64 = 16.0;

/// What an operation does to its argument.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    /// It switches at zero, at the whole numbers, or at the knots of this table and axis.
    Sign,
    Whole,
    Knots(usize, usize),
    /// It swings, it matters only near zero as `exp(−t²)` and `tanh` do, or it divides by it.
    Wave,
    Pulse,
    Divisor,
}

impl Shape {
    fn switches(self) -> bool {
        matches!(self, Self::Sign | Self::Whole | Self::Knots(..))
    }
}

#[derive(Clone, Copy, Debug)]
struct Watch {
    operation: usize,
    argument: usize,
    shape: Shape,
}

/// The watched operations of a program, for positions in a box.
#[derive(Debug)]
pub(crate) struct Pace {
    /// With further instructions for the arguments.
    program: Program,
    watches: Vec<Watch>,
    /// By slot: whether it depends on time; and if not, its bounds in the box and in one that reaches a node further.
    is_timed: Vec<bool>,
    steady: Vec<Interval>,
    wider: Vec<Interval>,
    /// The distance between nodes, as a share of the box.
    spacing: f64,
}

impl Pace {
    /// `None` if nothing needs watching. A switch that also depends on the state is found for the `state`'s
    /// ranges, of each primitive variable. All else that does is left to the judgement of the step's result.
    pub fn new(program: &Program, corners: [[f64; 3]; 2], spacing: f64, state: &[[f64; 2]]) -> Option<Self> {
        let (mut program, mut watches) = (program.clone(), Vec::new());
        for operation in 0..program.instructions.len() {
            for (argument, shape) in arguments(&mut program, operation) {
                watches.push(Watch { operation, argument: argument as usize, shape });
            }
        }
        let is_timed: Vec<bool> = program.follows_from(|input| input != Input::Time).iter().map(|own| !own).collect();
        let (is_known, is_algebraic) =
            (program.follows_from(|input| !input.is_state()), algebraic(&program, &is_timed));
        // An exponential is watched itself. As a divisor it would keep the steps short all through its tail.
        watches.retain(|&Watch { argument, shape, .. }| {
            is_timed[argument]
                && (is_known[argument] || shape == Shape::Sign)
                && (shape != Shape::Divisor || is_algebraic[argument])
        });
        let [steady, wider] = [0.0, spacing].map(|rim| {
            let input = |input: Input| match input {
                Input::Position(d) => match corners.map(|corner| corner[usize::from(d)]) {
                    [low, high] if low < high => Interval { low: low - rim, high: high + rim },
                    flat => Interval::around(flat),
                },
                Input::Noise(_) | Input::Normal(_) => Interval::around([-1.0, 1.0]),
                Input::Primitive(k) => Interval::around(state[k as usize]),
                _ => Interval::ALL,
            };
            let mut values = Vec::new();
            program.instructions.iter().for_each(|&own| values.push(enclose(&program, own, input, &values)));
            values
        });
        let size = (0..3).map(|d| corners[1][d] - corners[0][d]).fold(spacing, f64::max);
        (!watches.is_empty()).then_some(Self { program, watches, is_timed, steady, wider, spacing: spacing / size })
    }

    /// The bounds of all slots between two times.
    fn bounds(&self, from: f64, to: f64) -> Vec<Interval> {
        self.bounds_from(self.steady.clone(), from, to)
    }

    fn bounds_from(&self, mut values: Vec<Interval>, from: f64, to: f64) -> Vec<Interval> {
        for (slot, &instruction) in self.program.instructions.iter().enumerate() {
            let is_wide_table = matches!(instruction, Instruction::Lookup(table, _) if self.program.tables[table as usize].axes.len() > 1);
            if self.is_timed[slot] && !is_wide_table {
                values[slot] = enclose(&self.program, instruction, |_| Interval { low: from, high: to }, &values);
            }
        }
        values
    }

    /// By slot, the share of the box that its pattern travels in a step, if that is more than a few nodes; and else zero.
    ///
    /// Bounds widen by as much as a pattern travels. Those of `(x − ct)²` need not, so all that follows from a shift such as
    /// `x − ct` travels at least as far as that.
    fn travels(&self, time: f64, before: &[Interval], during: &[Interval]) -> Vec<f64> {
        let wider = self.bounds_from(self.wider.clone(), time, time);
        let is_pattern = |slot: Slot| !self.is_timed[slot as usize] && before[slot as usize].width() > 0.0;
        let (mut shifts, mut travels) = (Vec::<f64>::new(), Vec::new());
        for (slot, &instruction) in self.program.instructions.iter().enumerate() {
            let (own, width) = (before[slot], before[slot].width());
            let per_node = (own.low - wider[slot].low).max(wider[slot].high - own.high).max(self.spacing * width);
            let widening = during[slot].width() - width;
            let travel = if width > 0.0 && widening > NODES_PER_STEP * per_node { widening / width } else { 0.0 };
            let mut shift = match instruction {
                Instruction::Binary(Binary::Add | Binary::Subtract, a, b) if is_pattern(a) || is_pattern(b) => travel,
                _ => 0.0,
            };
            instruction.map_operands(|operand| {
                shift = shift.max(shifts[operand as usize]);
                operand
            });
            shifts.push(shift);
            travels.push(travel.max(shift));
        }
        travels
    }

    /// The watches that bear on an output: not those in a branch that is not taken, or under a factor of zero.
    fn live(&self, bounds: &[Interval]) -> impl Iterator<Item = &Watch> {
        let mut is_live = vec![false; bounds.len()];
        self.program.outputs.iter().for_each(|&slot| is_live[slot as usize] = true);
        for (slot, &instruction) in self.program.instructions.iter().enumerate().rev() {
            let truth = |slot: Slot| bounds[slot as usize].truth();
            let idle = match instruction {
                _ if !is_live[slot] => continue,
                Instruction::If(condition, a, b) if a != b => truth(condition).map(|holds| if holds { b } else { a }),
                Instruction::Binary(Binary::Multiply | Binary::And, a, b) if a != b => {
                    [(a, b), (b, a)].into_iter().find(|pair| truth(pair.0) == Some(false)).map(|pair| pair.1)
                }
                _ => None,
            };
            instruction.map_operands(|operand| {
                is_live[operand as usize] |= Some(operand) != idle;
                operand
            });
        }
        self.watches.iter().filter(move |watch| is_live[watch.operation])
    }

    /// A monotonic function of the argument: the number of the piece between two switches, or what may change by one in a step.
    fn measure(&self, watch: &Watch, bounds: &[Interval]) -> Interval {
        bounds[watch.argument].map(|value| match watch.shape {
            Shape::Sign => Unary::Sign.apply(value),
            Shape::Whole => value.floor(),
            Shape::Knots(table, axis) => self.program.tables[table].axes[axis].piece(value),
            Shape::Wave => 4.0 * value,
            Shape::Pulse => 8.0 * value.clamp(-30.0, 30.0).asinh(),
            Shape::Divisor => 4.0 * value.abs().ln(),
        })
    }

    /// The first switch between two times, to within `precision` of a time.
    pub fn first_switch(&self, from: f64, to: f64, precision: impl Fn(f64) -> f64) -> Option<f64> {
        if self.watches.iter().all(|watch| !watch.shape.switches()) {
            return None;
        }
        let (mut pending, mut misses) = (vec![(from, to)], 0);
        while let Some((from, to)) = pending.pop() {
            let [before, during, after] = [(from, from), (from, to), (to, to)].map(|(a, b)| self.bounds(a, b));
            let differs = |other: &[Interval]| {
                let mut watches = self.live(&during).filter(|watch| watch.shape.switches());
                watches.any(|watch| self.measure(watch, other) != self.measure(watch, &before))
            };
            let (middle, is_short) = (0.5 * (from + to), to - from <= precision(from));
            match differs(&after) {
                true if is_short => return Some(to),
                false if is_short || misses >= PATIENCE || !differs(&during) => continue,
                has_switched => misses += usize::from(!has_switched),
            }
            pending.extend([(middle, to), (from, middle)]);
        }
        None
    }

    /// Whether one step between two times follows all that changes smoothly or travels.
    pub fn is_resolved(&self, from: f64, to: f64) -> bool {
        let [before, during, after] = [(from, from), (from, to), (to, to)].map(|(a, b)| self.bounds(a, b));
        let travels = self.travels(from, &before, &during);
        let is_too_fast = |watch: &Watch| {
            let [first, all, last] = [&before, &during, &after].map(|bounds| self.measure(watch, bounds));
            // Where the argument is at its least and at its greatest, the step is like one in time alone.
            let is_sudden = first.low.max(last.low) - all.low > 1.0 || all.high - first.high.min(last.high) > 1.0;
            // In between, a front or a pulse travels.
            let (argument, travel) = (during[watch.argument], travels[watch.argument]);
            let moves_by = |change: f64| all.width() > 1.0 && travel * argument.width() > change;
            match watch.shape {
                Shape::Divisor if before[watch.argument].contains(0.0) => false,
                Shape::Divisor if argument.contains(0.0) => true,
                Shape::Divisor => is_sudden || moves_by(0.25 * argument.low.abs().min(argument.high.abs())),
                Shape::Wave => is_sudden,
                Shape::Pulse => is_sudden || moves_by(0.125),
                Shape::Sign | Shape::Whole | Shape::Knots(..) => first.width() > 0.0 && travel > 0.0,
            }
        };
        !self.live(&during).any(is_too_fast)
    }
}

/// What to watch of one instruction. Those that the arguments need are added to the program.
fn arguments(program: &mut Program, operation: usize) -> Vec<(Slot, Shape)> {
    let instruction = program.instructions[operation];
    let constant = |slot: Slot| match program.instructions[slot as usize] {
        Instruction::Constant(bits) => Some(f64::from_bits(bits)),
        _ => None,
    };
    let exponent = if let Instruction::Binary(Binary::Power, _, b) = instruction { constant(b) } else { None };
    let mut add = |instruction: Instruction| {
        program.instructions.push(instruction);
        program.instructions.len() as Slot - 1
    };
    match instruction {
        Instruction::Unary(operation, a) => match operation {
            Unary::Not | Unary::Sign | Unary::Abs => vec![(a, Shape::Sign)],
            Unary::Floor | Unary::Ceil => vec![(a, Shape::Whole)],
            Unary::Sin | Unary::Cos | Unary::Tan => vec![(a, Shape::Wave)],
            Unary::Exp | Unary::Sinh | Unary::Cosh | Unary::Tanh | Unary::Atan => vec![(a, Shape::Pulse)],
            Unary::Negate | Unary::Sqrt | Unary::Ln | Unary::Log10 | Unary::Asin | Unary::Acos => Vec::new(),
        },
        Instruction::Binary(operation, a, b) => match operation {
            Binary::Add | Binary::Subtract | Binary::Multiply => Vec::new(),
            Binary::Divide => vec![(b, Shape::Divisor)],
            Binary::Power => match exponent {
                Some(..0.0) => vec![(a, Shape::Divisor)],
                Some(..=GENTLE_POWER) => Vec::new(),
                _ => {
                    let size = add(Instruction::Unary(Unary::Abs, a));
                    let logarithm = add(Instruction::Unary(Unary::Ln, size));
                    vec![(add(Instruction::Binary(Binary::Multiply, logarithm, b)), Shape::Pulse)]
                }
            },
            Binary::Mod => vec![(add(Instruction::Binary(Binary::Divide, a, b)), Shape::Whole)],
            Binary::Atan2 => vec![(a, Shape::Sign)],
            Binary::And | Binary::Or => vec![(a, Shape::Sign), (b, Shape::Sign)],
            Binary::Equal | Binary::NotEqual if a == b => Vec::new(),
            _ => vec![(add(Instruction::Binary(Binary::Subtract, a, b)), Shape::Sign)],
        },
        Instruction::If(condition, ..) => vec![(condition, Shape::Sign)],
        Instruction::Lookup(table, shares) => (0..program.tables[table as usize].axes.len())
            .map(|axis| (shares[axis], Shape::Knots(table as usize, axis)))
            .collect(),
        Instruction::Constant(_) | Instruction::Input(_) => Vec::new(),
    }
}

/// By slot, whether no exponential of time goes into it.
fn algebraic(program: &Program, is_timed: &[bool]) -> Vec<bool> {
    let mut all = Vec::<bool>::new();
    for (&instruction, &is_timed) in program.instructions.iter().zip(is_timed) {
        let mut own = !match instruction {
            Instruction::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh, _) => is_timed,
            Instruction::Binary(Binary::Power, _, b) => {
                is_timed && !matches!(program.instructions[b as usize], Instruction::Constant(_))
            }
            _ => false,
        };
        instruction.map_operands(|slot| {
            own &= all[slot as usize];
            slot
        });
        all.push(own);
    }
    all
}

fn enclose(
    program: &Program,
    instruction: Instruction,
    input: impl Fn(Input) -> Interval,
    values: &[Interval],
) -> Interval {
    let of = |slot: Slot| values[slot as usize];
    match instruction {
        Instruction::Constant(bits) => Interval::around([f64::from_bits(bits)]),
        Instruction::Input(which) => input(which),
        Instruction::Unary(operation, a) => of(a).unary(operation),
        Instruction::Binary(Binary::Multiply, a, b) if a == b => of(a).square(),
        // The test for a gap in a table.
        Instruction::Binary(Binary::Equal, a, b) if a == b => Interval::around([1.0]),
        Instruction::Binary(operation, a, b) => of(a).binary(operation, of(b)),
        Instruction::If(condition, a, b) => {
            of(condition).truth().map_or(of(a).join(of(b)), |holds| of(if holds { a } else { b }))
        }
        Instruction::Lookup(table, shares) => match &*program.tables[table as usize] {
            table if table.axes.len() == 1 => of(shares[0]).looked_up(table),
            table => Interval::around(table.values.iter().copied().filter(|value| !value.is_nan())),
        },
    }
}
