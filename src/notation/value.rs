//! Reading typed values from the tree. A type's declaration says which fields it has; this file says how a field is read.

use std::any::Any;
use std::cell::RefCell;
use std::fmt::Display;
use std::path::PathBuf;

use super::origin::Origin;
use super::syntax::{DECIMAL_COMMA, Node, Place, Shape};
use crate::error::{Error, Result};
use crate::expr::{Expr, Fault, Scope};
use crate::text::{self, excerpt};

/// A type that a case can spell.
pub(crate) trait Read: Sized {
    fn read(value: &Value) -> Result<Self>;

    /// What the program has given in place of a field of this type, which its `parent` lacks.
    fn given(_parent: &Value) -> Option<Self> {
        None
    }

    /// Adds the names of all variants within it that brackets may follow.
    fn variants_with_data(_names: &mut Vec<&'static str>) {}
}

/// A node of the tree, with what is needed to read it and to complain about it.
#[derive(Clone)]
pub(crate) struct Value<'a> {
    node: &'a Node,
    path: String,
    origin: &'a Origin,
    /// The definitions, for constant expressions.
    scope: &'a RefCell<Scope>,
    /// See [`Read::given`].
    pub(crate) given: Option<&'a dyn Any>,
}

/// A field that may be absent. `None` counts as absent.
pub(crate) struct Field<'a> {
    pub(crate) value: Option<Value<'a>>,
    name: &'static str,
    parent: Value<'a>,
}

impl Field<'_> {
    pub(crate) fn required<T: Read>(&self) -> Result<T> {
        self.read(T::read, || T::given(&self.parent))
    }

    pub(crate) fn or<T: Read>(&self, default: T) -> Result<T> {
        self.read(T::read, || Some(default))
    }

    /// The value by this way to `read` it; or else the `default`, if there is one.
    pub(crate) fn read<T>(&self, read: fn(&Value) -> Result<T>, default: impl FnOnce() -> Option<T>) -> Result<T> {
        self.value.as_ref().map_or_else(|| default().ok_or_else(|| self.missing()), read)
    }

    fn missing(&self) -> Error {
        self.parent.error(format!("the field `{}` is missing", self.name))
    }
}

impl<'a> Value<'a> {
    pub(crate) fn root(origin: &'a Origin, scope: &'a RefCell<Scope>, given: Option<&'a dyn Any>) -> Self {
        Self { node: &origin.tree, path: String::new(), origin, scope, given }
    }

    fn child(&self, node: &'a Node, name: impl Display) -> Self {
        let path = if self.path.is_empty() { name.to_string() } else { format!("{}.{name}", self.path) };
        Self { node, path, ..*self }
    }

    /// Which text gives this: 0 for the case's own, and then each override in turn.
    pub(crate) fn source(&self) -> usize {
        self.node.place.source
    }

    pub(crate) fn error(&self, message: impl Display) -> Error {
        self.error_at(self.node.place, message)
    }

    fn error_at(&self, place: Place, message: impl Display) -> Error {
        self.origin.error(place, &self.path, message)
    }

    fn expression_error(&self, fault: Fault) -> Error {
        self.error_at(self.origin.place_within(self.node, fault.offset), fault.message)
    }

    fn expected(&self, what: impl Display) -> Error {
        let found = match &self.node.shape {
            Shape::Invalid(fault) => return self.origin.syntax_error(self.node.place.source, fault),
            Shape::Number(spelling) => format!("the number {}", excerpt(spelling)),
            Shape::Text(text) => format!("the text \"{}\"", excerpt(text)),
            Shape::List => "a list".into(),
            Shape::Group(name) if name.is_empty() => "brackets".into(),
            Shape::Group(name) => format!("`{}`", excerpt(name)),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    /// The error for a wrong number of items, which a decimal comma often explains.
    fn miscounted(&self, wanted: impl Display) -> Error {
        let count = format!("expected {wanted}, found {}", self.node.items.len());
        match self.node.items.iter().find(|item| item.before_tight_comma) {
            Some(item) => self.error_at(item.place, format!("{count}: {DECIMAL_COMMA}")),
            None => self.error(count),
        }
    }

    /// The name of the variant. Where one of `known` is the only one with such fields, the name may be left out.
    pub(crate) fn variant(&self, known: &[&'static str], unnamed: Option<&'static str>) -> Result<&'static str> {
        let name = match (&self.node.shape, unnamed) {
            (Shape::Group(name), Some(default)) if name.is_empty() => return Ok(default),
            (Shape::Group(name), _) if !name.is_empty() => name,
            (Shape::Text(name), _) if known.contains(&name.as_str()) => name,
            _ => return Err(self.expected(format_args!("one of {}", known.join(", ")))),
        };
        known.iter().copied().find(|known| known == name).ok_or_else(|| self.error(text::unknown("value", name, known)))
    }

    /// `variant`, after checking that it was given no arguments.
    pub(crate) fn bare<T>(&self, variant: T) -> Result<T> {
        match self.node.items.first() {
            Some(item) => Err(self.error_at(item.place, "this value takes no arguments")),
            None => Ok(variant),
        }
    }

    /// The one unnamed argument of a variant.
    pub(crate) fn argument<T: Read>(&self) -> Result<T> {
        match &self.node.items[..] {
            [Node { key: Some((_, place)), .. }] | [_, Node { key: Some((_, place)), .. }] => {
                Err(self.error_at(*place, "this value takes one argument, without a name"))
            }
            [node] => T::read(&Self { node, ..self.clone() }),
            _ => Err(self.miscounted("one argument in parentheses")),
        }
    }

    /// Refuses all but `(name: value, …)`, which RON lets carry the name of its type.
    pub(crate) fn require_record(&self, kind: &str, first_field: &str) -> Result<()> {
        let is_group = matches!(&self.node.shape, Shape::Group(name) if name.is_empty() || name == kind);
        match is_group && self.node.items.iter().all(|item| item.key.is_some()) {
            true => Ok(()),
            false => Err(self.expected(format_args!("named fields, as in `({first_field}: …)`"))),
        }
    }

    /// The fields in the order of `names`. Any but those and some `others` is an error. A lone argument without a name is the
    /// first field: `Dgsem(3)`.
    pub(crate) fn fields<const N: usize>(
        &self,
        names: [&'static str; N],
        others: &[&'static str],
    ) -> Result<[Field<'a>; N]> {
        let mut fields = self.all_fields(&[&names, others].concat())?.into_iter();
        Ok(names.map(|_| fields.next().expect("there is one for each name")))
    }

    fn all_fields(&self, names: &[&'static str]) -> Result<Vec<Field<'a>>> {
        let mut fields = Vec::from_iter(names.iter().map(|name| Field { value: None, name, parent: self.clone() }));
        for (position, item) in self.node.items.iter().enumerate() {
            let index = match &item.key {
                Some((name, place)) => (names.iter().position(|known| known == name))
                    .ok_or_else(|| self.error_at(*place, text::unknown("field", name, names)))?,
                None if position == 0 => 0,
                None => return Err(self.miscounted(format_args!("named fields ({}) or one value", names.join(", ")))),
            };
            fields[index].value = (!item.is_none()).then(|| self.child(item, names[index]));
        }
        Ok(fields)
    }

    /// One field, if it is given by its name. The others are not checked.
    pub(crate) fn field(&self, name: &str) -> Option<Self> {
        let item = self.node.items.iter().find(|item| item.name() == Some(name) && !item.is_none())?;
        Some(self.child(item, name))
    }

    /// The entries of a map that are not `None`.
    fn entries(&self) -> Result<Vec<(&'a str, Self)>> {
        let is_map = matches!(&self.node.shape, Shape::Group(name) if name.is_empty());
        if !is_map || self.node.items.iter().any(|item| item.key.is_none()) {
            return Err(self.expected("a map, as in `{\"name\": value}`"));
        }
        let present = self.node.items.iter().filter(|item| !item.is_none());
        Ok(present.filter_map(|item| item.name().map(|name| (name, self.child(item, name)))).collect())
    }

    /// The names in a map.
    pub(crate) fn keys(&self) -> Result<Vec<String>> {
        Ok(self.entries()?.into_iter().map(|entry| entry.0.into()).collect())
    }

    /// Makes a map of definitions known to the constant expressions that are read later.
    pub(crate) fn define(&self) -> Result<()> {
        let mut known = Vec::new();
        for (name, entry) in self.entries()? {
            let expr = Expr::read(&entry)?;
            self.scope.borrow_mut().define(name, &expr).map_err(|fault| entry.expression_error(fault))?;
            // A misspelt override would otherwise add a definition and change nothing.
            if let Some((_, place)) = entry.node.key.as_ref().filter(|(_, place)| place.source != 0)
                && !self.origin.tree.mentions(name)
            {
                let hint = text::suggest(name, &known).map(|near| format!("; did you mean `{near}`?"));
                return Err(entry.error_at(*place, format!("no expression uses this name{}", hint.unwrap_or_default())));
            }
            known.push(name);
        }
        Ok(())
    }

    /// The content of a string, or an override's value as it was typed.
    fn text(&self) -> Option<&'a str> {
        match &self.node.shape {
            Shape::Text(text) => Some(text),
            _ => self.node.unquoted.as_deref(),
        }
    }

    /// The value of an expression, if it is a constant.
    pub(crate) fn constant(&self) -> Result<Option<f64>> {
        let constant = self.scope.borrow_mut().constant(&Expr::read(self)?);
        constant.map_err(|fault| self.expression_error(fault))
    }

    pub(crate) fn is_name(&self) -> bool {
        self.node.word().is_some() || matches!(self.node.shape, Shape::Text(_))
    }

    /// A name that the system knows, such as a flux's.
    pub(crate) fn identifier(&self) -> Result<String> {
        self.node.word().or(self.text()).map(String::from).ok_or_else(|| self.expected("a name"))
    }
}

impl<T: Read> Read for Option<T> {
    fn read(value: &Value) -> Result<Self> {
        T::read(value).map(Some)
    }

    fn variants_with_data(names: &mut Vec<&'static str>) {
        T::variants_with_data(names);
    }
}

impl Read for PathBuf {
    fn read(value: &Value) -> Result<Self> {
        String::read(value).map(Self::from)
    }
}

impl Read for String {
    fn read(value: &Value) -> Result<Self> {
        value.text().map(Self::from).ok_or_else(|| value.expected("text in double quotes"))
    }
}

impl Read for bool {
    fn read(value: &Value) -> Result<Self> {
        value.bare(value.variant(&["true", "false"], None)? == "true")
    }
}

impl Read for Expr {
    fn read(value: &Value) -> Result<Self> {
        let text = match &value.node.shape {
            Shape::Number(spelling) => spelling,
            _ => value.text().ok_or_else(|| value.expected("a number, or an expression in quotes"))?,
        };
        Self::parse_located(text).map_err(|fault| value.expression_error(fault))
    }
}

impl Read for f64 {
    fn read(value: &Value) -> Result<Self> {
        match value.constant()? {
            Some(number) if number.is_finite() => Ok(number),
            Some(number) => Err(value.error(format!("this is {number}, not a finite number"))),
            None => Err(value.error("this must be a constant; it cannot depend on x, y, z or t, nor on the state")),
        }
    }
}

impl Read for usize {
    fn read(value: &Value) -> Result<Self> {
        if !matches!(value.node.shape, Shape::Number(_)) && value.text().is_none() {
            return Err(value.expected("a whole number"));
        }
        match f64::read(value)? {
            number if number < 0.0 || number.fract() != 0.0 => {
                Err(value.error(format!("expected a whole number that is not negative, found {number:?}")))
            }
            number if number > f64::from(u32::MAX) => {
                Err(value.error(format!("{number:e} is too large a count; the limit is {}", u32::MAX)))
            }
            number => Ok(number as Self),
        }
    }
}

impl<T: Read> Read for Vec<T> {
    fn read(value: &Value) -> Result<Self> {
        // RON spells arrays of fixed length as tuples.
        let is_tuple = matches!(&value.node.shape, Shape::Group(name) if name.is_empty())
            && value.node.items.iter().all(|item| item.key.is_none());
        if !is_tuple && !matches!(value.node.shape, Shape::List) {
            return Err(value.expected("a list in square brackets"));
        }
        value.node.items.iter().enumerate().map(|(index, item)| T::read(&value.child(item, index))).collect()
    }

    fn variants_with_data(names: &mut Vec<&'static str>) {
        T::variants_with_data(names);
    }
}

impl Read for [f64; 2] {
    fn read(value: &Value) -> Result<Self> {
        Vec::read(value)?.try_into().map_err(|_| value.miscounted("two numbers"))
    }
}

impl<T: Read> Read for Vec<(String, T)> {
    fn read(value: &Value) -> Result<Self> {
        value.entries()?.into_iter().map(|(name, entry)| Ok((name.into(), T::read(&entry)?))).collect()
    }

    fn variants_with_data(names: &mut Vec<&'static str>) {
        T::variants_with_data(names);
    }
}
