//! Derivatives of expressions, by the chain rule.

use std::f64::consts::LOG10_E;

use super::Scope;
use super::operation::{Binary, Unary};
use super::program::{Input, Instruction, Slot};

impl Scope {
    /// The derivative of a value with respect to an input. Jumps count as nothing, and so does the tip of a root.
    pub(crate) fn derivative(&mut self, value: Slot, input: Input) -> Slot {
        let mut derivatives: Vec<Slot> = Vec::new();
        for own in 0..=value {
            let d = |slot: Slot| derivatives[slot as usize];
            let derivative = match self.instructions[own as usize] {
                Instruction::Constant(_) => self.number(0.0),
                Instruction::Input(other) => self.number(f64::from(other == input)),
                Instruction::Unary(operation, a) => {
                    let slope = self.slope(operation, a, own);
                    self.times(slope, d(a))
                }
                Instruction::Binary(operation, a, b) => {
                    let [by_a, by_b] = self.slopes(operation, a, b, own);
                    let terms = [self.times(by_a, d(a)), self.times(by_b, d(b))];
                    self.plus(terms[0], terms[1])
                }
                Instruction::If(condition, a, b) => self.choose(condition, d(a), d(b)),
                Instruction::Lookup(table, _) if self.is_piecewise_constant(table) => self.number(0.0),
                Instruction::Lookup(table, shares) => {
                    let terms = [0, 1, 2].map(|axis| (self.table_slope(table, shares, axis), d(shares[axis])));
                    terms.into_iter().fold(self.number(0.0), |sum, (slope, inner)| {
                        let term = self.times(slope, inner);
                        self.plus(sum, term)
                    })
                }
            };
            derivatives.push(derivative);
        }
        derivatives[value as usize]
    }

    /// The slope of a table along an axis, by a short difference within it.
    fn table_slope(&mut self, table: u32, shares: [Slot; 3], axis: usize) -> Slot {
        let ends = [(-1e-7, Binary::Max, 0.0), (1e-7, Binary::Min, 1.0)].map(|(step, keep, end)| {
            let (step, end) = (self.number(step), self.number(end));
            let share = self.plus(shares[axis], step);
            self.binary(keep, share, end)
        });
        let values = ends.map(|share| {
            self.push(Instruction::Lookup(table, std::array::from_fn(|d| if d == axis { share } else { shares[d] })))
        });
        let [rise, run] = [values, ends].map(|[low, high]| self.binary(Binary::Subtract, high, low));
        self.over(rise, run)
    }

    /// `a / b`, or zero where b is.
    fn over(&mut self, a: Slot, b: Slot) -> Slot {
        let (quotient, zero) = (self.binary(Binary::Divide, a, b), self.number(0.0));
        self.choose(b, quotient, zero)
    }

    /// `1 + sign a²`
    fn one_plus_square(&mut self, sign: f64, a: Slot) -> Slot {
        let (one, square) = (self.number(1.0), self.times(a, a));
        let term = self.scaled(square, sign);
        self.plus(one, term)
    }

    /// The derivative of `own = operation(a)` by a.
    fn slope(&mut self, operation: Unary, a: Slot, own: Slot) -> Slot {
        let one = self.number(1.0);
        let (factor, slope) = match operation {
            Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil => (0.0, one),
            Unary::Negate => (-1.0, one),
            Unary::Abs => (1.0, self.unary(Unary::Sign, a)),
            Unary::Sqrt => (0.5, self.over(one, own)),
            Unary::Exp => (1.0, own),
            Unary::Ln => (1.0, self.over(one, a)),
            Unary::Log10 => (LOG10_E, self.over(one, a)),
            Unary::Sin => (1.0, self.unary(Unary::Cos, a)),
            Unary::Cos => (-1.0, self.unary(Unary::Sin, a)),
            Unary::Tan => (1.0, self.one_plus_square(1.0, own)),
            Unary::Sinh => (1.0, self.unary(Unary::Cosh, a)),
            Unary::Cosh => (1.0, self.unary(Unary::Sinh, a)),
            Unary::Tanh => (1.0, self.one_plus_square(-1.0, own)),
            Unary::Atan => {
                let sum = self.one_plus_square(1.0, a);
                (1.0, self.over(one, sum))
            }
            Unary::Asin | Unary::Acos => {
                let difference = self.one_plus_square(-1.0, a);
                let root = self.unary(Unary::Sqrt, difference);
                (if operation == Unary::Asin { 1.0 } else { -1.0 }, self.over(one, root))
            }
        };
        self.scaled(slope, factor)
    }

    /// The derivatives of `own = operation(a, b)` by a and by b.
    fn slopes(&mut self, operation: Binary, a: Slot, b: Slot, own: Slot) -> [Slot; 2] {
        let (zero, one) = (self.number(0.0), self.number(1.0));
        let (by_a, sign, by_b) = match operation {
            Binary::Add => (one, 1.0, one),
            Binary::Subtract => (one, -1.0, one),
            Binary::Multiply => (b, 1.0, a),
            Binary::Divide => (self.over(one, b), -1.0, self.over(own, b)),
            Binary::Power => {
                let (lower, ln) = (self.over(own, a), self.unary(Unary::Ln, a));
                (self.times(b, lower), 1.0, self.times(own, ln))
            }
            Binary::Min | Binary::Max => {
                let is_a = self.binary(Binary::Equal, own, a);
                (is_a, 1.0, self.unary(Unary::Not, is_a))
            }
            Binary::Mod => {
                let quotient = self.binary(Binary::Divide, a, b);
                (one, -1.0, self.unary(Unary::Floor, quotient))
            }
            Binary::Atan2 => {
                let squares = [a, b].map(|side| self.times(side, side));
                let sum = self.plus(squares[0], squares[1]);
                (self.over(b, sum), -1.0, self.over(a, sum))
            }
            Binary::Less
            | Binary::LessOrEqual
            | Binary::Greater
            | Binary::GreaterOrEqual
            | Binary::Equal
            | Binary::NotEqual
            | Binary::And
            | Binary::Or => (zero, 1.0, zero),
        };
        [by_a, self.scaled(by_b, sign)]
    }
}
