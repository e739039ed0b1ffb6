//! Removes the branches of a shader that the prelude's constants rule out.
//!
//! A driver would too, but Mesa first inlines every call in them, and takes several times as long for a kernel.

use std::collections::HashMap;

use wgpu::naga::compact::{KeepUnused, compact};
use wgpu::naga::{
    Arena, BinaryOperator, Block, Constant, Expression, Function, Handle, Literal, LocalVariable, Module, Statement,
    UnaryOperator,
};

pub fn prune(module: &mut Module) {
    let kernels = module.entry_points.iter_mut().map(|kernel| &mut kernel.function);
    for function in module.functions.iter_mut().map(|(_, function)| function).chain(kernels) {
        let Function { expressions, local_variables, named_expressions, body, .. } = function;
        let (constants, globals) = (&module.constants, &module.global_expressions);
        Pruner { constants, globals, expressions, local_variables, known: HashMap::new() }.block(body);
        // A name would keep its expression alive.
        named_expressions.clear();
    }
    compact(module, KeepUnused::No);
}

/// The work on one function.
struct Pruner<'a> {
    constants: &'a Arena<Constant>,
    globals: &'a Arena<Expression>,
    expressions: &'a Arena<Expression>,
    local_variables: &'a Arena<LocalVariable>,
    /// naga writes `&&` and `||` as a branch that sets a variable without a name. These are the values of those that are constant.
    known: HashMap<Handle<LocalVariable>, bool>,
}

impl Pruner<'_> {
    /// Prunes a block, and says whether it ends in a jump.
    fn block(&mut self, block: &mut Block) -> bool {
        let jump = block.iter_mut().position(|statement| self.statement(statement));
        jump.inspect(|last| block.cull(last + 1..)).is_some()
    }

    fn statement(&mut self, statement: &mut Statement) -> bool {
        match statement {
            Statement::If { condition, accept, reject } => {
                let Some(holds) = self.truth(*condition) else {
                    self.block(accept);
                    self.block(reject);
                    return false;
                };
                let mut taken = std::mem::take(if holds { accept } else { reject });
                let jumps = self.block(&mut taken);
                self.note_result(&taken);
                *statement = Statement::Block(taken);
                jumps
            }
            Statement::Loop { body, continuing, .. } => {
                self.block(body);
                self.block(continuing);
                false
            }
            Statement::Block(block) => self.block(block),
            Statement::Return { .. } | Statement::Break => true,
            _ => false,
        }
    }

    /// Notes the result of an `&&` or an `||` of which this is the only branch that is left.
    fn note_result(&mut self, taken: &Block) {
        if let Some(&Statement::Store { pointer, value }) = taken.last()
            && let Expression::LocalVariable(variable) = self.expressions[pointer]
            && self.local_variables[variable].name.is_none()
        {
            self.known.extend(self.truth(value).map(|holds| (variable, holds)));
        }
    }

    /// The value of a condition, if it is always the same.
    fn truth(&self, condition: Handle<Expression>) -> Option<bool> {
        match self.expressions[condition] {
            Expression::Load { pointer } => match self.expressions[pointer] {
                Expression::LocalVariable(variable) => self.known.get(&variable).copied(),
                _ => None,
            },
            Expression::Unary { op: UnaryOperator::LogicalNot, expr } => self.truth(expr).map(|holds| !holds),
            // A loop over nothing.
            Expression::Binary { op: BinaryOperator::Less, right, .. } => {
                (self.literal(right)? == Literal::U32(0)).then_some(false)
            }
            _ => {
                if let Literal::Bool(holds) = self.literal(condition)? {
                    Some(holds)
                } else {
                    None
                }
            }
        }
    }

    fn literal(&self, expression: Handle<Expression>) -> Option<Literal> {
        let expression = match self.expressions[expression] {
            Expression::Constant(constant) => &self.globals[self.constants[constant].init],
            ref other => other,
        };
        if let Expression::Literal(literal) = expression { Some(*literal) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use wgpu::naga::front::wgsl::parse_str;
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    #[test]
    fn only_the_calls_that_cannot_run_go() {
        let callees: String =
            "abcdefghij".chars().map(|name| format!("fn {name}() -> bool {{ out += 1u; return out > 3u; }}")).collect();
        let source = callees
            + "const ON = true; const OFF = false; const NONE = 0u;
            @group(0) @binding(0) var<storage, read_write> out: u32;
            @compute @workgroup_size(1) fn main() {
                if OFF && a() { b(); } else { c(); }
                if ON && d() { e(); }
                for (var k = 0u; k < NONE; k++) { f(); }
                var named = out > 1u;
                if ON { named = false; }
                named = out > 2u;
                if named || OFF { g(); }
                if !OFF || h() { i(); return; }
                j();
            }";
        let mut module = parse_str(&source).unwrap();
        super::prune(&mut module);
        Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module).unwrap();
        assert_eq!(
            module.functions.iter().filter_map(|(_, function)| function.name.clone()).collect::<String>(),
            "cdegi"
        );
    }
}
