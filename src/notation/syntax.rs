//! RON text as a tree in which every value and key knows where it stands.
//!
//! The `ron` crate reads straight into types. A tree lets overrides edit a case before it has a meaning, and lets a
//! check on the finished case point back at a line.

use crate::expr::Fault;
use crate::text::excerpt;

/// The deepest nesting of brackets.
pub(crate) const MAX_NESTING: usize = 32;
/// The most items between two brackets.
pub(crate) const MAX_ITEMS: usize = 1024;

pub(crate) const DECIMAL_COMMA: &str = "a decimal comma? Write numbers with a point, as in 0.5";

/// A byte of the case's text (source 0) or of an override (sources from 1).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) source: usize,
    pub(crate) offset: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) place: Place,
    /// The field's name or the map's key, if the value has one.
    pub(crate) key: Option<(String, Place)>,
    pub(crate) shape: Shape,
    /// What stands between the brackets of a list or group.
    pub(crate) items: Vec<Node>,
    /// Whether this is a whole number with a comma and a digit right after it, like the 0 of `0,5`.
    pub(crate) before_tight_comma: bool,
    /// An override's whole value. It can stand for a string whose quotes the shell took.
    pub(crate) unquoted: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// As spelt, without underscores.
    Number(String),
    Text(String),
    List,
    /// `Name`, `Name(…)`, or `(…)` and `{…}` with an empty name.
    Group(String),
    /// An override's value that is not RON.
    Invalid(Fault),
}

impl Node {
    pub(crate) fn new(place: Place, shape: Shape) -> Self {
        Self { place, key: None, shape, items: Vec::new(), before_tight_comma: false, unquoted: None }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.key.as_ref().map(|(name, _)| name.as_str())
    }

    /// The identifier, if this is only one.
    pub(crate) fn word(&self) -> Option<&str> {
        match &self.shape {
            Shape::Group(name) if !name.is_empty() && self.items.is_empty() => Some(name),
            _ => None,
        }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.word() == Some("None")
    }

    /// Whether this is a variant around one map or list, like `State({…})`. Paths pass through those.
    pub(crate) fn is_wrapper(&self) -> bool {
        let holds_entries =
            |item: &Self| item.key.is_none() && matches!(&item.shape, Shape::Group(name) if name.is_empty());
        matches!((&self.shape, &self.items[..]), (Shape::Group(_), [item]) if holds_entries(item))
    }

    /// Whether any text in this value could be an expression with `name` in it.
    pub(crate) fn mentions(&self, name: &str) -> bool {
        let own = if let Shape::Text(text) = &self.shape { Some(text) } else { self.unquoted.as_ref() };
        own.is_some_and(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name))
            || self.items.iter().any(|item| item.mentions(name))
    }

    /// The index of the item that a dotted path starts with, and the rest of the path. A key may contain dots.
    pub(crate) fn step<'p>(&self, path: &'p str) -> Option<(usize, &'p str)> {
        if let Shape::List = self.shape {
            let (index, rest) = path.split_once('.').unwrap_or((path, ""));
            return Some((index.parse().ok().filter(|&index| index < self.items.len())?, rest));
        }
        let rest_after = |item: &Self| match path.strip_prefix(item.name()?)? {
            "" => Some(""),
            rest => rest.strip_prefix('.'),
        };
        let matches = self.items.iter().enumerate().filter_map(|(index, item)| Some((index, rest_after(item)?)));
        matches.min_by_key(|(_, rest)| rest.len())
    }
}

/// Parses the one value that `text` holds from byte `start` on.
pub(crate) fn parse(text: &str, source: usize, start: usize) -> Result<Node, Fault> {
    let mut parser = Parser { text, source, at: start };
    // RON's `#![enable(…)]` lines ask for what is allowed here anyway.
    while parser.peek()? == Some('#') && parser.rest().starts_with("#![") {
        parser.at += parser.rest().find(']').map_or(parser.rest().len(), |end| end + 1);
    }
    let node = parser.value(0)?;
    match parser.peek()? {
        None => Ok(node),
        Some(',') if node.before_tight_comma => fault(parser.at, DECIMAL_COMMA),
        Some(':') => fault(node.place.offset, "fields stand between parentheses: `(name: value, …)`"),
        Some(_) => fault(parser.at, "unexpected text after the end; is there a bracket too many above?"),
    }
}

fn fault<T>(offset: usize, message: impl Into<String>) -> Result<T, Fault> {
    Err(Fault { offset, message: message.into() })
}

struct Parser<'a> {
    text: &'a str,
    source: usize,
    at: usize,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Skips white space and comments, and returns the next character.
    fn peek(&mut self) -> Result<Option<char>, Fault> {
        loop {
            self.take_while(char::is_whitespace);
            if self.rest().starts_with("//") {
                self.take_while(|c| c != '\n');
            } else if self.rest().starts_with("/*") {
                self.block_comment()?;
            } else {
                return Ok(self.rest().chars().next());
            }
        }
    }

    fn block_comment(&mut self) -> Result<(), Fault> {
        let (start, mut depth) = (self.at, 0_usize);
        loop {
            (depth, self.at) = match self.text.as_bytes()[self.at..] {
                [b'/', b'*', ..] => (depth + 1, self.at + 2),
                [b'*', b'/', ..] => (depth - 1, self.at + 2),
                [_, ..] => (depth, self.at + 1),
                [] => return fault(start, "this comment is never closed"),
            };
            if depth == 0 {
                return Ok(());
            }
        }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.len() - rest.trim_start_matches(wanted).len()];
        self.at += taken.len();
        taken
    }

    fn value(&mut self, depth: usize) -> Result<Node, Fault> {
        let next = self.peek()?;
        let place = Place { source: self.source, offset: self.at };
        match next {
            Some('"') => Ok(Node::new(place, Shape::Text(self.string()?))),
            Some('r') if self.rest()[1..].trim_start_matches('#').starts_with('"') => {
                Ok(Node::new(place, Shape::Text(self.raw_string()?)))
            }
            Some('0'..='9' | '+' | '-' | '.') => self.number(place),
            Some('[') => self.bracketed(Node::new(place, Shape::List), depth),
            Some('(' | '{') => self.bracketed(Node::new(place, Shape::Group(String::new())), depth),
            Some(c) if c.is_alphabetic() || c == '_' => {
                let name = self.take_while(|c| c.is_alphanumeric() || c == '_');
                let node = Node::new(place, Shape::Group(name.into()));
                let mut node = if self.peek()? == Some('(') { self.bracketed(node, depth)? } else { node };
                let is_some = name == "Some" && matches!(&node.items[..], [item] if item.key.is_none());
                Ok(if is_some { node.items.remove(0) } else { node })
            }
            Some('#' | '%' | '!') => fault(self.at, "expected a value; comments start with `//`"),
            Some('\'' | '“' | '”' | '„' | '‘') => {
                fault(self.at, "text stands between plain double quotes: \"…\"")
            }
            Some(c) => fault(self.at, format!("expected a value, found `{}`", c.escape_debug())),
            None => fault(self.at, "expected a value, but the text ends"),
        }
    }

    fn number(&mut self, place: Place) -> Result<Node, Fault> {
        let spelling = self.take_while(|c| c.is_alphanumeric() || matches!(c, '.' | '_' | '+' | '-'));
        let plain = spelling.replace('_', "").replace(['d', 'D'], "e");
        if !plain.parse().is_ok_and(f64::is_finite) {
            let message = format!("`{}` is not a finite number; an expression needs quotes", excerpt(spelling));
            return fault(place.offset, message);
        }
        let before_tight_comma =
            !plain.contains(['.', 'e', 'E']) && matches!(self.rest().as_bytes(), [b',', b'0'..=b'9', ..]);
        Ok(Node { before_tight_comma, ..Node::new(place, Shape::Number(plain)) })
    }

    fn string(&mut self) -> Result<String, Fault> {
        let (start, mut text) = (self.at, String::new());
        self.at += 1;
        loop {
            text += self.take_while(|c| c != '"' && c != '\\');
            let rest = self.rest();
            let (c, length) = match rest.as_bytes() {
                [b'"', ..] => {
                    self.at += 1;
                    return Ok(text);
                }
                [] | [_] => return fault(start, "this quote is never closed"),
                [_, c @ (b'"' | b'\'' | b'\\'), ..] => (Some(char::from(*c)), 2),
                [_, b'n', ..] => (Some('\n'), 2),
                [_, b'r', ..] => (Some('\r'), 2),
                [_, b't', ..] => (Some('\t'), 2),
                [_, b'0', ..] => (Some('\0'), 2),
                [_, b'x', ..] => {
                    let byte = rest.get(2..4).and_then(|digits| u8::from_str_radix(digits, 16).ok());
                    (byte.filter(u8::is_ascii).map(char::from), 4)
                }
                [_, b'u', b'{', ..] => {
                    let digits = rest[3..].split_once('}').map_or("", |(digits, _)| digits);
                    (u32::from_str_radix(digits, 16).ok().and_then(char::from_u32), digits.len() + 4)
                }
                _ => (None, 0),
            };
            let Some(c) = c else {
                return fault(self.at, r"unknown escape; write a backslash as `\\`, or a path with `/`");
            };
            text.push(c);
            self.at += length;
        }
    }

    fn raw_string(&mut self) -> Result<String, Fault> {
        let start = self.at;
        self.at += 1;
        let end = format!("\"{}", self.take_while(|c| c == '#'));
        let Some((text, _)) = self.rest()[1..].split_once(&end) else {
            return fault(start, "this quote is never closed");
        };
        self.at += 1 + text.len() + end.len();
        Ok(text.into())
    }

    /// Fills `node` with the items between the bracket at the cursor and its partner.
    fn bracketed(&mut self, mut node: Node, depth: usize) -> Result<Node, Fault> {
        let start = self.at;
        if depth == MAX_NESTING {
            return fault(start, format!("brackets nest more than {MAX_NESTING} deep"));
        }
        let (open, close) = match self.text.as_bytes()[start] {
            b'[' => ('[', ']'),
            b'{' => ('{', '}'),
            _ => ('(', ')'),
        };
        self.at += 1;
        loop {
            match self.peek()? {
                Some(c) if c == close => break,
                Some(c @ (')' | ']' | '}')) => {
                    let line = self.line(start);
                    return fault(self.at, format!("expected `{close}` for the `{open}` of line {line}, found `{c}`"));
                }
                None => return fault(start, format!("this `{open}` is never closed")),
                Some(_) if node.items.len() == MAX_ITEMS => {
                    return fault(start, format!("more than {MAX_ITEMS} items between two brackets"));
                }
                Some(_) => {}
            }
            let item = self.item(open, &node.items, depth + 1)?;
            self.separator(&item, close)?;
            node.items.push(item);
        }
        self.at += 1;
        Ok(node)
    }

    /// A value with its key, if it has one. The `earlier` items tell whether it must.
    fn item(&mut self, open: char, earlier: &[Node], depth: usize) -> Result<Node, Fault> {
        let first = self.value(depth)?;
        let offset = first.place.offset;
        let previous = earlier.last();
        if self.peek()? != Some(':') {
            let needs_key = open == '{' || previous.is_some_and(|item| item.key.is_some());
            return match previous {
                _ if !needs_key || self.peek()? == Some('=') => Ok(first),
                Some(item) if item.before_tight_comma => fault(offset - 1, DECIMAL_COMMA),
                _ => fault(offset, "expected `name: value`"),
            };
        }
        let name = match (&first.shape, first.word()) {
            _ if open == '[' => return fault(offset, "a list has no names; is a `]` missing, or are `(…)` meant?"),
            (Shape::Text(name), _) => name,
            (_, Some(name)) => name,
            _ => return fault(offset, "expected a name before the `:`"),
        };
        if let Some(first) = earlier.iter().find(|item| item.name() == Some(name)) {
            let line = self.line(first.place.offset);
            return fault(offset, format!("duplicate key: `{}` is already given in line {line}", excerpt(name)));
        }
        if previous.is_some_and(|item| item.key.is_none()) {
            return fault(earlier[0].place.offset, "this value needs its name, like those after it");
        }
        self.at += 1;
        Ok(Node { key: Some((name.into(), first.place)), ..self.value(depth)? })
    }

    fn separator(&mut self, item: &Node, close: char) -> Result<(), Fault> {
        let end = self.text[..self.at].trim_end().len();
        match (self.peek()?, &item.shape) {
            (Some(','), _) => self.at += 1,
            (Some(')' | ']' | '}') | None, _) => {}
            (Some('='), _) => return fault(self.at, "write `name: value`, with a colon"),
            (Some('+' | '-' | '*' | '/' | '^' | '<' | '>'), _) => {
                return fault(item.place.offset, "an expression needs quotes, as in \"5/3\"; or is a comma missing?");
            }
            (Some('#' | '%' | '!'), _) => return fault(self.at, "comments start with `//`"),
            (_, Shape::Text(text)) if text.contains('\n') => {
                return fault(item.place.offset, "this text runs past its line; is its closing quote missing?");
            }
            _ => return fault(end, format!("expected `,` or `{close}`")),
        }
        Ok(())
    }

    fn line(&self, offset: usize) -> usize {
        self.text[..offset].matches('\n').count() + 1
    }
}
