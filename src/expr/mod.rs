//! The expressions of a case: parsed to postfix form, then compiled to a [`Program`].

mod block;
mod derivative;
mod floors;
#[cfg(test)]
mod gpu_tests;
mod interval;
mod lookup;
mod mean;
mod operation;
mod pace;
mod parse;
mod program;
mod scope;
mod split;
#[cfg(test)]
mod tests;
mod wgsl;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::text;
pub(crate) use block::{BLOCK, Block, Row};
pub(crate) use lookup::{Axis, Lookup};
pub(crate) use mean::{Patch, Subcells};
pub(crate) use operation::Binary;
use operation::Unary;
pub(crate) use pace::Pace;
pub(crate) use program::{Input, Point, Program, Slot};
pub(crate) use scope::Scope;
pub(crate) use split::unit_near;

/// Expressions by name, in the order given.
pub type Definitions = Vec<(String, Expr)>;

/// A real function of `x`, `y`, `z`, `t`, a case's definitions and in some places the state, such as
/// `1 + 0.1*sin(2*pi*(x - t))`.
///
/// `docs/case-format.md` describes the language. Two expressions are equal if their texts are.
///
/// ```
/// use subflux::case::Expr;
///
/// let density: Expr = "if(x < 0.5, 1, 1/8)".parse()?;
/// assert_eq!(density.to_string(), "if(x < 0.5, 1, 1/8)");
/// assert!(Expr::parse("1 +").is_err());
/// # Ok::<(), subflux::Error>(())
/// ```
#[derive(Clone)]
pub struct Expr {
    text: Arc<str>,
    /// In postfix order, so that nothing recurses over an expression.
    terms: Arc<[Term]>,
}

#[derive(Clone, Debug)]
enum Term {
    Number(f64),
    /// The bytes of the text that spell a name.
    Name(std::ops::Range<usize>),
    Unary(Unary),
    Binary(Binary),
    If,
    /// At this byte of the text.
    Random(usize),
    /// The name of a table, and its number of arguments.
    Call(std::ops::Range<usize>, usize),
}

/// What is wrong with an expression, and at which byte of its text.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) offset: usize,
    pub(crate) message: String,
}

impl Fault {
    fn into_error(self, text: &str) -> Error {
        let character = text[..self.offset].chars().count() + 1;
        Error::input(format!("in \"{}\", at character {character}: {}", text::excerpt(text), self.message))
    }
}

impl Expr {
    /// Parses an expression. Its names are looked up later, by the case that uses it.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_located(text).map_err(|fault| fault.into_error(text))
    }

    /// Like [`Self::parse`], for a caller that shows the place itself.
    pub(crate) fn parse_located(text: &str) -> std::result::Result<Self, Fault> {
        Ok(Self { terms: parse::terms(text)?.into(), text: text.into() })
    }
}

impl FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Self { text: format!("{value:?}").into(), terms: [Term::Number(value)].into() }
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text.fmt(f)
    }
}
