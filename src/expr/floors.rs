//! Where an expression is a floor.

use std::collections::HashMap;

use super::program::{Input, Instruction, Program, Slot};
use super::scope::Scope;

/// Beyond this many, a branch counts as a whole.
const MOST_BRANCHES: usize = 256;

impl Scope {
    /// A value that is 1 where the one in `slot` compares the `variable` with something, and else 0. It needs no state. So of
    /// `if(x < 0, 2, max(p, 1))` it is `x ≥ 0`.
    pub(crate) fn where_compared(&mut self, slot: Slot, variable: Input) -> Slot {
        self.compared_within(slot, variable, &mut HashMap::new())
    }

    /// Definitions may share branches, so each is `known` after its first visit.
    fn compared_within(&mut self, slot: Slot, variable: Input, known: &mut HashMap<Slot, Slot>) -> Slot {
        if let Some(&found) = known.get(&slot) {
            return found;
        }
        let program = |slot: Slot| Program::extract(&self.instructions, &[slot], &[]);
        let found = match self.instructions[slot as usize] {
            Instruction::If(condition, a, b) if known.len() < MOST_BRANCHES && !program(condition).uses_state() => {
                known.insert(slot, slot);
                let [a, b] = [a, b].map(|branch| self.compared_within(branch, variable, known));
                if a == b { a } else { self.choose(condition, a, b) }
            }
            _ => {
                let own = program(slot);
                self.number(f64::from(own.inputs().any(|input| input == variable) && !own.is_algebraic_in_the_state()))
            }
        };
        known.insert(slot, found);
        found
    }
}
