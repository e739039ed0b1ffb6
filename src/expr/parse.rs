//! From an expression's text to its terms in postfix order, by precedence climbing.

use super::operation::{Binary, Unary};
use super::{Fault, Term};
use crate::text;

/// The longest expression, in bytes.
pub(super) const MAX_LENGTH: usize = 32_768;
/// The deepest nesting of parentheses, signs and powers. Sums and products of any length do not nest.
pub(super) const MAX_NESTING: usize = 64;

const COMPARISON: u8 = 3;
const SIGN: u8 = 6;
const POWER: u8 = 7;

/// Spelling, operator and precedence. A spelling comes before any that it starts with.
const OPERATORS: [(&str, Binary, u8); 15] = [
    ("||", Binary::Or, 1),
    ("&&", Binary::And, 2),
    ("<=", Binary::LessOrEqual, COMPARISON),
    (">=", Binary::GreaterOrEqual, COMPARISON),
    ("==", Binary::Equal, COMPARISON),
    ("!=", Binary::NotEqual, COMPARISON),
    ("<", Binary::Less, COMPARISON),
    (">", Binary::Greater, COMPARISON),
    ("+", Binary::Add, 4),
    ("-", Binary::Subtract, 4),
    ("−", Binary::Subtract, 4),
    ("**", Binary::Power, POWER),
    ("^", Binary::Power, POWER),
    ("*", Binary::Multiply, 5),
    ("/", Binary::Divide, 5),
];

const DECIMAL_COMMA: &str = "a decimal comma? Write numbers with a point, as in 0.5";

pub(super) fn terms(text: &str) -> Result<Vec<Term>, Fault> {
    if text.len() > MAX_LENGTH {
        return fault(0, format!("the expression has {} bytes; the limit is {MAX_LENGTH}", text.len()));
    }
    let mut parser = Parser { text, at: 0, nesting: 0, terms: Vec::new() };
    parser.expression(0)?;
    if parser.rest().is_empty() { Ok(parser.terms) } else { parser.unexpected_after_value() }
}

pub(super) fn is_name(word: &str) -> bool {
    word.starts_with(starts_name) && word.chars().all(continues_name)
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit()
}

/// Each function's name, term and number of arguments.
pub(super) fn functions() -> impl Iterator<Item = (&'static str, Term, usize)> {
    let unary = Unary::FUNCTIONS.into_iter().map(|(name, function)| (name, Term::Unary(function), 1));
    let binary = Binary::FUNCTIONS.into_iter().map(|(name, function)| (name, Term::Binary(function), 2));
    unary.chain(binary).chain([("if", Term::If, 3), ("random", Term::Random(0), 1)])
}

fn fault<T>(offset: usize, message: impl Into<String>) -> Result<T, Fault> {
    Err(Fault { offset, message: message.into() })
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    nesting: usize,
    terms: Vec<Term>,
}

impl<'a> Parser<'a> {
    /// Skips white space, and returns what is left.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.at += if found { token.len() } else { 0 };
        found
    }

    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) {
        self.at = self.text.len() - self.text[self.at..].trim_start_matches(wanted).len();
    }

    /// An operand, and the operators after it that bind at least as tightly as `lowest`.
    fn expression(&mut self, lowest: u8) -> Result<(), Fault> {
        self.operand()?;
        let mut previous = 0;
        loop {
            let rest = self.rest();
            let next = OPERATORS.iter().find(|(spelling, ..)| rest.starts_with(spelling));
            let Some(&(spelling, operator, precedence)) = next.filter(|next| next.2 >= lowest) else { return Ok(()) };
            if precedence == COMPARISON && previous == COMPARISON {
                return fault(self.at, "comparisons do not chain; write `a < x && x < b`");
            }
            self.at += spelling.len();
            if precedence == POWER {
                self.nested(POWER)?
            } else {
                self.expression(precedence + 1)?
            }
            self.terms.push(Term::Binary(operator));
            previous = precedence;
        }
    }

    fn nested(&mut self, lowest: u8) -> Result<(), Fault> {
        if self.nesting == MAX_NESTING {
            return fault(
                self.at,
                format!("the expression nests more than {MAX_NESTING} deep; move parts to `define`"),
            );
        }
        self.nesting += 1;
        self.expression(lowest)?;
        self.nesting -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), Fault> {
        let next = self.rest().chars().next();
        let start = self.at;
        match next {
            Some(sign @ ('+' | '-' | '−' | '!')) => {
                self.at += sign.len_utf8();
                self.nested(SIGN)?;
                match sign {
                    '+' => {}
                    '!' => self.terms.push(Term::Unary(Unary::Not)),
                    _ => self.terms.push(Term::Unary(Unary::Negate)),
                }
                Ok(())
            }
            Some('(') => {
                self.at += 1;
                self.nested(0)?;
                self.close(start)
            }
            Some('0'..='9' | '.') => self.number(),
            Some(c) if starts_name(c) => {
                self.skip_while(continues_name);
                let name = start..self.at;
                if self.eat("(") {
                    return self.call(&self.text[name], start);
                }
                self.terms.push(Term::Name(name));
                Ok(())
            }
            Some(c) => fault(start, format!("expected a number, a name or `(`, found `{}`", c.escape_debug())),
            None if self.text.trim().is_empty() => fault(start, "the expression is empty"),
            None => fault(start, "the expression ends too early"),
        }
    }

    fn number(&mut self) -> Result<(), Fault> {
        let start = self.at;
        self.skip_while(|c| c.is_ascii_digit() || c == '.');
        // `d` is Fortran's exponent.
        if let Some(exponent) = self.text[self.at..].strip_prefix(['e', 'E', 'd', 'D']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(|c: char| c.is_ascii_digit()) {
                self.at = self.text.len() - digits.len();
                self.skip_while(|c| c.is_ascii_digit());
            }
        }
        let spelling = &self.text[start..self.at];
        match spelling.replace(['d', 'D'], "e").parse::<f64>() {
            Ok(value) if value.is_finite() => self.terms.push(Term::Number(value)),
            Ok(_) => return fault(start, format!("`{}` is too large a number", text::excerpt(spelling))),
            Err(_) => return fault(start, format!("`{}` is not a number", text::excerpt(spelling))),
        }
        Ok(())
    }

    fn call(&mut self, name: &str, start: usize) -> Result<(), Fault> {
        let open = self.at - 1;
        let (mut given, mut suspect, mut is_spaced) = (0, None, false);
        while given == 0 || self.eat(",") {
            self.nested(0)?;
            given += 1;
            let is_number = matches!(self.terms.last(), Some(Term::Number(_)));
            suspect = suspect.or((is_number && self.at_decimal_comma()).then_some(self.at));
            is_spaced |= self.text[self.at..].starts_with(", ");
        }
        self.close(open)?;
        let Some((_, term, wanted)) = functions().find(|function| function.0 == name) else {
            self.terms.push(Term::Call(start..start + name.len(), given));
            return Ok(());
        };
        if matches!(term, Term::Binary(Binary::Min | Binary::Max)) {
            // As in `max(p, 0,5)`.
            if let Some(comma) = suspect.filter(|_| is_spaced) {
                return fault(comma, format!("{DECIMAL_COMMA}, or put a space after the comma"));
            }
            self.terms.extend(std::iter::repeat_n(term, given - 1));
            return Ok(());
        }
        if given != wanted {
            let count = format!("`{name}` takes {wanted} argument{}, not {given}", if wanted == 1 { "" } else { "s" });
            return match suspect {
                Some(comma) if given > wanted => fault(comma, format!("{count}: {DECIMAL_COMMA}")),
                _ => fault(start, count),
            };
        }
        self.terms.push(if let Term::Random(_) = term { Term::Random(start) } else { term });
        Ok(())
    }

    fn close(&mut self, open: usize) -> Result<(), Fault> {
        if self.eat(")") {
            Ok(())
        } else if self.rest().is_empty() {
            fault(open, "this `(` is never closed")
        } else {
            self.unexpected_after_value()
        }
    }

    fn at_decimal_comma(&self) -> bool {
        matches!(self.text.as_bytes()[self.at.saturating_sub(1)..], [b'0'..=b'9', b',', b'0'..=b'9', ..])
    }

    fn unexpected_after_value<T>(&mut self) -> Result<T, Fault> {
        let message = match self.rest().chars().next().unwrap_or_default() {
            ',' if self.at_decimal_comma() => DECIMAL_COMMA.into(),
            ')' => "this `)` closes nothing".into(),
            '=' => "write `==` to compare".into(),
            '&' => "write `&&` for \"and\"".into(),
            '|' => "write `||` for \"or\"".into(),
            '%' => "write `mod(a, b)` for a remainder".into(),
            '?' => "write `if(condition, a, b)` for a choice".into(),
            c if continues_name(c) || c == '(' => "expected an operator; a product needs its `*`".into(),
            c => format!("expected an operator, found `{}`", c.escape_debug()),
        };
        fault(self.at, message)
    }
}
