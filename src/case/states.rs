//! The first state and the exact solution.

use std::path::PathBuf;

use super::Case;
use crate::Result;
use crate::expr::{Definitions, Scope};
use crate::notation::{choice, record};
use crate::settings::{Checks, Sees};

record! {
    /// The run whose last checkpoint gives the first state.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub struct Start {
        /// Its folder.
        pub from: PathBuf,
        /// The time to start at; `None` is the checkpoint's.
        pub time: Option<f64> = None,
    }
}

choice! {
    /// The exact solution, for error norms and `Exact` boundaries.
    #[derive(Clone, Debug)]
    #[non_exhaustive]
    pub enum Exact {
        /// The initial expressions at time t.
        Initial,
        /// Primitive variables as expressions.
        State(Definitions),
    }
}

impl Start {
    /// From the checkpoint in this run's folder, at its time.
    pub fn new(from: impl Into<PathBuf>) -> Self {
        Self { from: from.into(), time: None }
    }
}

impl Case {
    pub(super) fn check_start(&self) -> Result<()> {
        let (Some(time), end) = (self.start.as_ref().and_then(|start| start.time), self.time.end) else {
            return Ok(());
        };
        self.require(
            "start.time",
            (0.0..end).contains(&time),
            format_args!("must be from 0 to before the end, {end:?}"),
        )
    }

    /// Checks a map from some of the `known` names of a `kind` to expressions.
    pub(super) fn check_entries(
        &self,
        scope: &mut Scope,
        path: &str,
        entries: &Definitions,
        (kind, known): (&str, &[&str]),
        sees: Sees,
    ) -> Result<()> {
        for (index, (name, expr)) in entries.iter().enumerate() {
            let path = &format!("{path}.{name}");
            self.known(path, kind, name, known)?;
            self.once(path, entries, index, |entry| &entry.0)?;
            self.expression(scope, path, expr, sees)?;
        }
        Ok(())
    }

    pub(super) fn check_state(&self, scope: &mut Scope, path: &str, state: &Definitions, sees: Sees) -> Result<()> {
        let system = self.equations.description();
        let primitive = if path == "initial" { system.primitive.into() } else { self.primitive_names() };
        let known = [&primitive, self.potential_names()].concat();
        self.check_entries(scope, path, state, ("primitive variable", &known), sees)?;
        if let Some(missing) = system.required.iter().find(|&name| state.iter().all(|entry| entry.0 != *name)) {
            let required = system.required.join(", ");
            return Err(self.error(path, format_args!("`{missing}` is missing; {} needs {required}", system.name)));
        }
        self.state_program(state).map(drop).map_err(|error| self.error(path, error))
    }
}
