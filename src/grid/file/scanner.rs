//! The words and numbers of a `.msh` file, text or binary.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use glam::DVec3;

use super::{Result, coordinate};
use crate::text::excerpt;

/// How a binary file stores its numbers.
#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub big_endian: bool,
    /// The bytes of a count or a tag: 4 or 8.
    pub size: usize,
}

/// Every read takes at least one byte or fails, so a loop over a count from the file ends with the file.
pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// The open section, without its `$`.
    section: String,
    /// `None` while the numbers are text.
    pub binary: Option<Binary>,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, section: String::new(), binary: None }
    }

    /// Puts the current place before `message`.
    pub fn error(&self, message: impl Display) -> String {
        if self.rest().trim_ascii().is_empty() {
            return self.cut_off();
        }
        let place = match self.binary {
            Some(_) => format!("byte {}", self.position),
            None => format!("line {}", 1 + self.bytes[..self.position].iter().filter(|&&byte| byte == b'\n').count()),
        };
        format!("{place}, in ${}: {message}", excerpt(&self.section))
    }

    fn cut_off(&self) -> String {
        format!("the file is cut off: it ends before $End{}", excerpt(&self.section))
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// What is left of the line, trimmed. The line end stays unread.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.rest().split(|&byte| byte == b'\n').next().unwrap_or_default();
        self.position += line.len();
        line.trim_ascii()
    }

    /// Steps over one line end, after which binary data may follow.
    pub fn next_line(&mut self) {
        self.rest_of_line();
        self.position = self.bytes.len().min(self.position + 1);
    }

    /// Moves to the next line that starts with `$`, and gives the name after it.
    fn next_marker(&mut self) -> Option<Cow<'a, str>> {
        while !self.rest().is_empty() {
            let line = self.rest_of_line();
            self.next_line();
            if let Some(name) = line.strip_prefix(b"$") {
                return Some(String::from_utf8_lossy(name));
            }
        }
        None
    }

    /// Opens the next section and gives its name in lower case. Text between sections is a comment.
    pub fn open_section(&mut self) -> Option<String> {
        self.section = self.next_marker()?.into_owned();
        Some(self.section.to_ascii_lowercase())
    }

    pub fn close_section(&mut self) -> Result<()> {
        let (word, end) = (self.word()?, format!("$End{}", self.section));
        if word.eq_ignore_ascii_case(&end) {
            return Ok(());
        }
        Err(self.error(format!("expected {end}, found `{}`; a count is too small", excerpt(&word))))
    }

    pub fn skip_section(&mut self) -> Result<()> {
        let end = format!("End{}", self.section);
        while !self.next_marker().ok_or_else(|| self.cut_off())?.eq_ignore_ascii_case(&end) {}
        Ok(())
    }

    /// In a text file, insists that the line has no more words.
    pub fn end_record(&mut self) -> Result<()> {
        if self.binary.is_none() && !self.rest_of_line().is_empty() {
            return Err(self.error("this line has too many numbers, or the one before it too few"));
        }
        Ok(())
    }

    pub fn word(&mut self) -> Result<Cow<'a, str>> {
        let rest = self.rest().trim_ascii_start();
        let word = rest.split(u8::is_ascii_whitespace).next().filter(|word| !word.is_empty());
        let word = word.ok_or_else(|| self.cut_off())?;
        self.position = self.bytes.len() - rest.len() + word.len();
        Ok(String::from_utf8_lossy(word))
    }

    /// The next word, which must not be the end of the section.
    fn number_word(&mut self) -> Result<Cow<'a, str>> {
        let word = self.word()?;
        if word.starts_with('$') {
            let section = excerpt(&self.section);
            return Err(format!("${section} is cut off: it has fewer entries than it declares"));
        }
        Ok(word)
    }

    /// A whole number that is text even in a binary file.
    pub fn text_integer<T: FromStr>(&mut self) -> Result<T> {
        let word = self.number_word()?;
        word.parse().map_err(|_| self.error(format!("expected a count or a tag, found `{}`", excerpt(&word))))
    }

    /// An unsigned binary number of `size` bytes.
    fn bits(&mut self, size: usize, big_endian: bool) -> Result<u64> {
        let bytes = self.rest().get(..size).ok_or_else(|| self.cut_off())?;
        self.position += size;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) })
    }

    /// What the format calls an `int`.
    pub fn int(&mut self) -> Result<i64> {
        match self.binary {
            Some(binary) => Ok(i64::from(self.bits(4, binary.big_endian)? as i32)),
            None => self.text_integer::<i32>().map(i64::from),
        }
    }

    /// A count, or the tag of a node or element.
    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            Some(binary) => self.bits(binary.size, binary.big_endian),
            None => self.text_integer(),
        }
    }

    pub fn dimension(&mut self) -> Result<usize> {
        match self.int()? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => Err(self.error(format!("expected a dimension from 0 to 3, found {other}"))),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        match self.binary {
            Some(binary) => self.bits(8, binary.big_endian).map(f64::from_bits),
            None => coordinate(&self.number_word()?).map_err(|message| self.error(message)),
        }
    }

    /// Steps over a real number that may be out of range, as the bounds of an entity without a mesh are.
    pub fn skip_real(&mut self) -> Result<()> {
        if self.binary.is_some() { self.real().map(drop) } else { self.number_word().map(drop) }
    }

    pub fn point(&mut self) -> Result<DVec3> {
        Ok(DVec3::new(self.real()?, self.real()?, self.real()?))
    }

    /// Reads `count` items, without trusting the count for an allocation.
    pub fn list<T>(&mut self, count: u64, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Reads a count and that many items.
    pub fn counted<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count = self.size()?;
        self.list(count, item)
    }

    /// Steps over `word` if it comes next.
    pub fn accept(&mut self, word: &str) -> bool {
        let next = self.rest().trim_ascii_start().get(..word.len());
        next.is_some_and(|next| next.eq_ignore_ascii_case(word.as_bytes())) && self.word().is_ok()
    }
}
