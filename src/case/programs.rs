//! A case's expressions, compiled.

use super::{Case, Definitions, Exact, Expr};
use crate::Result;
use crate::expr::{Program, Scope, Slot};
use crate::settings::Checks;

/// The components of a vector potential.
const POTENTIAL: [&str; 3] = ["A1", "A2", "A3"];

/// The entry of this name.
pub(crate) fn find<'a>(entries: &'a Definitions, name: &str) -> Option<&'a Expr> {
    entries.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
}

impl Case {
    fn scalar_names(&self) -> impl Iterator<Item = &str> {
        self.scalars.iter().map(|scalar| scalar.0.as_str())
    }

    /// The name of each component of the primitive state: the system's, then the scalars.
    pub(crate) fn primitive_names(&self) -> Vec<&str> {
        self.equations.description().primitive.iter().copied().chain(self.scalar_names()).collect()
    }

    /// The names of the conserved variables and the scalars, each with its component of the state.
    pub(crate) fn conserved_names(&self) -> Vec<(&str, usize)> {
        let system = self.equations.description();
        system.conserved.iter().copied().zip(0..).chain(self.scalar_names().zip(system.primitive.len()..)).collect()
    }

    /// The components of a vector potential, if the system takes one.
    pub(crate) fn potential_names(&self) -> &'static [&'static str] {
        let is_taken = POTENTIAL.iter().any(|name| self.primitive_names().contains(name));
        if self.equations.description().divergence.is_some() && !is_taken { &POTENTIAL } else { &[] }
    }

    /// The names that the case's expressions may use.
    pub(crate) fn scope(&self) -> Result<Scope> {
        let (names, tables) = (self.tables.iter().map(|table| table.0.clone()).collect(), self.lookups()?);
        let mut scope = Scope::with_variables(self.primitive_names())
            .with_tables(names, tables)
            .with_subcells(self.subcells.clone().map(|own| own as _));
        for (name, expr) in &self.define {
            scope.define(name, expr).map_err(|fault| self.expression_error(&format!("define.{name}"), fault))?;
        }
        Ok(scope)
    }

    pub(crate) fn program<'a>(&self, outputs: impl IntoIterator<Item = &'a Expr>) -> Result<Program> {
        self.scope()?.program(&outputs.into_iter().cloned().collect::<Vec<_>>())
    }

    /// The values of these names in `state`, zero where it has none.
    pub(crate) fn slots(scope: &mut Scope, state: &Definitions, names: &[&str]) -> Result<Vec<Slot>> {
        names.iter().map(|name| scope.slot(find(state, name).unwrap_or(&0.0.into()))).collect()
    }

    /// A program whose outputs are the whole primitive state, with the exact curl of a vector potential.
    pub(crate) fn state_program(&self, state: &Definitions) -> Result<Program> {
        let mut scope = self.scope()?;
        let mut outputs = Self::slots(&mut scope, state, &self.primitive_names())?;
        if let Some((_, field)) = self.equations.description().divergence.filter(|_| self.has_potential(state)) {
            let potential = Self::slots(&mut scope, state, &POTENTIAL)?;
            for (c, d, e) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                for (of, along, sign) in [(e, d, 1.0), (d, e, -1.0)] {
                    let derivative = self.derivative_of(&mut scope, &potential, of, along);
                    let term = scope.scaled(derivative, sign);
                    outputs[field + c] = scope.plus(outputs[field + c], term);
                }
            }
        }
        scope.program_of(&outputs)
    }

    /// The program of `impose`, and the primitive variable that each output sets.
    pub(crate) fn imposed(&self) -> Result<(Program, Vec<usize>)> {
        let program =
            self.program(self.impose.iter().map(|entry| &entry.1)).map_err(|error| self.error("impose", error))?;
        let names = self.primitive_names();
        Ok((program, self.impose.iter().filter_map(|entry| names.iter().position(|&name| name == entry.0)).collect()))
    }

    pub(crate) fn has_potential(&self, state: &Definitions) -> bool {
        self.potential_names().iter().any(|name| find(state, name).is_some())
    }

    /// The initial expressions, those of the scalars too.
    pub(crate) fn initial_state(&self) -> Definitions {
        [&self.initial[..], &self.scalars].concat()
    }

    /// The expressions of the exact solution.
    pub(crate) fn exact_state(&self) -> Option<Definitions> {
        self.exact.as_ref().map(|exact| match exact {
            Exact::Initial => self.initial_state(),
            Exact::State(state) => state.clone(),
        })
    }

    /// Whether each of the diffusivities is anything but the constant zero.
    pub(crate) fn diffuses(&self) -> Result<[bool; 3]> {
        let mut scope = self.scope()?;
        Ok(self
            .diffusion
            .named()
            .map(|(_, expr)| expr.is_some_and(|expr| !matches!(scope.constant(expr), Ok(Some(0.0))))))
    }
}
