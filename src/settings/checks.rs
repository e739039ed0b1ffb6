//! The checks of single values.

use std::fmt::Display;

use crate::expr::{Expr, Fault, Input, Scope};
use crate::notation::{DECIMAL_COMMA, Origin, with_path};
use crate::systems::Description;
use crate::{Error, Result, text};

/// What an expression may use besides the position. Each includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Sees {
    Position,
    Time,
    State,
    Normal,
}

/// A case, as its parts see it while they are checked.
pub(crate) trait Checks {
    fn system(&self) -> &Description;
    fn origin(&self) -> Option<&Origin>;

    /// An input error about the value at a dotted path such as `boundaries.inflow`, with its line if there is one.
    fn refusal(&self, path: &str, message: &dyn Display) -> Error {
        match self.origin() {
            Some(origin) => origin.error(origin.place_of(path), path, message),
            None => Error::input(with_path(path, message)),
        }
    }

    fn require(&self, path: &str, holds: bool, message: impl Display) -> Result<()> {
        if holds { Ok(()) } else { Err(self.refusal(path, &message)) }
    }

    fn positive(&self, path: &str, value: f64) -> Result<()> {
        self.require(path, value > 0.0 && value.is_finite(), format_args!("must be a positive number, not {value:?}"))
    }

    /// Refuses an `interval` that gives more than the `most` of something up to the time `end`.
    fn interval(&self, path: &str, interval: f64, end: f64, (most, what): (f64, &str)) -> Result<()> {
        self.positive(path, interval)?;
        let count = end / interval;
        let message = format_args!("this asks for {count:.2e} {what} up to t = {end:?}; the limit is {most}");
        self.require(path, count <= most, message)
    }

    /// Refuses a `name` that is not among those the system has.
    fn known(&self, path: &str, kind: &str, name: &str, known: &[&str]) -> Result<()> {
        let kind = format!("{} {kind}", self.system().name);
        self.require(path, known.contains(&name), text::unknown(&kind, name, known))
    }

    /// Refuses item `index` if an earlier one has its key.
    fn once<'a, T, K: PartialEq>(
        &self,
        path: &str,
        items: &'a [T],
        index: usize,
        key: impl Fn(&'a T) -> K,
    ) -> Result<()> {
        let own = key(&items[index]);
        self.require(path, items[..index].iter().all(|item| key(item) != own), "this is given twice")
    }

    fn point(&self, path: &str, point: &[f64], dimension: usize) -> Result<()> {
        if point.len() != dimension {
            let count = format!("expected one number per direction, {dimension}, but found {}", point.len());
            let is_suspect = point.len() > dimension && self.has_tight_comma(path);
            return Err(self.refusal(path, &if is_suspect { format!("{count}: {DECIMAL_COMMA}") } else { count }));
        }
        self.require(path, point.iter().all(|x| x.is_finite()), "must be finite")
    }

    fn has_tight_comma(&self, path: &str) -> bool {
        self.origin().is_some_and(|origin| origin.has_tight_comma(path))
    }

    /// Checks an expression's names, and returns its value if it is a constant.
    fn expression(&self, scope: &mut Scope, path: &str, expr: &Expr, sees: Sees) -> Result<Option<f64>> {
        let constant = scope.constant(expr).map_err(|fault| self.expression_error(path, fault))?;
        if let Some(value) = constant.filter(|value| !value.is_finite()) {
            return Err(self.refusal(path, &format!("this is {value}, not a finite number")));
        }
        let program = scope.program(std::slice::from_ref(expr)).map_err(|error| self.refusal(path, &error))?;
        for input in program.inputs() {
            let name = scope.name_of(input).unwrap_or_default();
            let (needs, message) = match input {
                Input::Time => (Sees::Time, "this cannot depend on t".into()),
                Input::Normal(_) => (Sees::Normal, format!("only a boundary's State knows the normal `{name}`")),
                Input::Primitive(_) => (
                    Sees::State,
                    format!("this cannot use the state's `{name}`; to share a value, give it a name in `define`"),
                ),
                _ => continue,
            };
            self.require(path, sees >= needs, message)?;
        }
        Ok(constant)
    }

    fn expression_error(&self, path: &str, fault: Fault) -> Error {
        match self.origin().and_then(|origin| Some((origin, origin.find(path)?))) {
            Some((origin, node)) => origin.error(origin.place_within(node, fault.offset), path, fault.message),
            None => self.refusal(path, &fault.message),
        }
    }
}
