//! A program as WGSL statements. Nothing of the user's text reaches it, only operations and numbers.

use super::operation::{Binary, Unary};
use super::program::{Input, Instruction, Program, Slot};

impl Program {
    /// The statements that compute the outputs from each `input`, and the outputs' names.
    ///
    /// The shader must also hold `math_f32.wgsl` or `math_f64.wgsl`, `real` as an alias of that type, and
    /// `unknown_zero`.
    pub(crate) fn wgsl(&self, input: impl Fn(Input) -> String) -> (String, Vec<String>) {
        let mut source = String::new();
        for (slot, &instruction) in self.instructions.iter().enumerate() {
            let value = match instruction {
                Instruction::Constant(bits) => constant(f64::from_bits(bits)),
                Instruction::Input(which) => input(which),
                Instruction::Unary(operation, a) => unary(operation, a),
                Instruction::Binary(operation, a, b) => binary(operation, a, b),
                Instruction::Lookup(table, [a, b, c]) => {
                    format!("look_up(CASE_TABLE_{table}, real3(v{a}, v{b}, v{c}))")
                }
                Instruction::If(condition, a, b) => format!("select(v{b}, v{a}, v{condition} != 0.0)"),
            };
            source += &format!("    let v{slot} = {value};\n");
        }
        (source, self.outputs.iter().map(|slot| format!("v{slot}")).collect())
    }

    /// The names of those of its values whose size no unit foretells. In a shader they stop at the ends of the type's range.
    pub(crate) fn exponentials(&self) -> Vec<String> {
        let is_exponential = |(_, instruction): &(usize, &Instruction)| {
            matches!(
                instruction,
                Instruction::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh, _) | Instruction::Binary(Binary::Power, ..)
            )
        };
        self.instructions.iter().enumerate().filter(is_exponential).map(|(slot, _)| format!("v{slot}")).collect()
    }
}

/// A literal that compiles in either precision: a magnitude beyond the type's range takes the nearest within it.
fn constant(value: f64) -> String {
    if value.is_nan() {
        "real_nan()".into()
    } else if value == 0.0 || (value as f32).is_normal() && value.abs() <= f64::from(f32::MAX) {
        format!("real({value:?})")
    } else {
        let sign = if value < 0.0 { "-" } else { "" };
        format!("{sign}real(clamp({:?}, real_smallest, real_largest))", value.abs().min(f64::MAX))
    }
}

fn unary(operation: Unary, a: Slot) -> String {
    let function = match operation {
        Unary::Negate => return format!("-v{a}"),
        Unary::Not => return truth(format!("v{a} == 0.0")),
        Unary::Sign => "sign",
        Unary::Abs => return format!("abs(v{a})"),
        Unary::Floor => return format!("floor(v{a})"),
        Unary::Ceil => return format!("ceil(v{a})"),
        Unary::Sqrt => return format!("sqrt(v{a})"),
        Unary::Exp => "real_exp_any",
        Unary::Ln => "real_ln_any",
        Unary::Log10 => return format!("{} * {}", unary(Unary::Ln, a), constant(std::f64::consts::LOG10_E)),
        Unary::Sin => "real_sin",
        Unary::Cos => "real_cos",
        Unary::Tan => "real_tan",
        Unary::Asin => "real_asin",
        Unary::Acos => "real_acos",
        Unary::Atan => "real_atan",
        Unary::Sinh => "real_sinh",
        Unary::Cosh => "real_cosh",
        Unary::Tanh => "real_tanh",
    };
    format!("math_unless_nan({function}(v{a}), v{a})")
}

fn binary(operation: Binary, a: Slot, b: Slot) -> String {
    let infix = |symbol| format!("v{a} {symbol} v{b}");
    let call = |function| format!("math_unless_nan(math_unless_nan({function}(v{a}, v{b}), v{a}), v{b})");
    match operation {
        Binary::Add => infix("+"),
        Binary::Subtract => infix("-"),
        Binary::Multiply => infix("*"),
        Binary::Divide => infix("/"),
        Binary::Power => call("real_pow_any"),
        Binary::Less => truth(infix("<")),
        Binary::LessOrEqual => truth(infix("<=")),
        Binary::Greater => truth(infix(">")),
        Binary::GreaterOrEqual => truth(infix(">=")),
        // These test for NaN, and fast math would take their answer for granted.
        Binary::Equal if a == b => truth(format!("!math_is_nan(v{a})")),
        Binary::NotEqual if a == b => truth(format!("math_is_nan(v{a})")),
        Binary::Equal => truth(infix("==")),
        Binary::NotEqual => truth(infix("!=")),
        Binary::And => truth(format!("v{a} != 0.0 && v{b} != 0.0")),
        Binary::Or => truth(format!("v{a} != 0.0 || v{b} != 0.0")),
        Binary::Min => call("min"),
        Binary::Max => call("max"),
        Binary::Mod => format!("v{a} - v{b} * floor(v{a} / v{b})"),
        Binary::Atan2 => call("real_atan2"),
    }
}

fn truth(condition: String) -> String {
    format!("select(real(0.0), real(1.0), ({condition}))")
}
