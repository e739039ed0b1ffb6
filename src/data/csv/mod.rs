//! Columns of numbers from a CSV file, as programs and spreadsheets write them.

mod any;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

const MAX_BYTES: u64 = 256 << 20;
/// In the order in which they are tried on the header. A space stands for any run of white space.
const SEPARATORS: [u8; 5] = *b",;\t| ";
/// The header is among this many first lines.
const MAX_PREAMBLE: usize = 1000;
/// What R, loggers and spreadsheets write for no data.
const NO_DATA: [&str; 7] = ["NA", "N/A", "#N/A", "null", "None", "-", "--"];

/// A header and its rows. Cells stay text until their column is asked for, so other columns may hold anything.
pub(crate) struct Sheet {
    path: PathBuf,
    names: Vec<String>,
    /// The header's rows above that of `names`, the nearest first.
    names_above: Vec<::csv::StringRecord>,
    /// Each row's line number and cells.
    rows: Vec<(usize, ::csv::StringRecord)>,
}

impl Sheet {
    /// Reads the file at `path`, whose header is the first line that names one of `keys` above a row of numbers.
    pub fn read(path: &Path, keys: &[&str]) -> Result<Self> {
        let unreadable = |cause: String| Error::input(format!("cannot read {}: {cause}", path.display()));
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|cause| unreadable(cause.to_string()))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(unreadable(format!("it is larger than {} MiB", MAX_BYTES >> 20)));
        }
        Self::parse(path, &crate::text::decode(&bytes), keys)
    }

    fn parse(path: &Path, text: &str, keys: &[&str]) -> Result<Self> {
        let lines = filled_lines(text);
        let mut splitters = SEPARATORS.map(Splitter::new);
        let mut find_header = |strict: bool| {
            lines.iter().take(MAX_PREAMBLE).enumerate().find_map(|(index, &(_, line))| {
                let skipped = lines[index + 1..].iter().position(|(_, line)| !is_comment(line))?;
                // NumPy writes the header as the last comment.
                if is_comment(line) && (skipped > 0 || !strict) {
                    return None;
                }
                splitters.iter_mut().enumerate().find_map(|(choice, splitter)| {
                    let names = splitter.split(line.trim_start_matches('#'));
                    let key = names.iter().position(|name| keys.iter().any(|key| key.eq_ignore_ascii_case(name)))?;
                    let below = splitter.split(lines[index + 1 + skipped].1);
                    let numeric = below.get(key)?.starts_with(|symbol: char| "0123456789.+-−".contains(symbol));
                    (names.len() > 1 && (numeric || !strict)).then_some((index, choice, names))
                })
            })
        };
        // A title may mention a key too, so a line above a number goes first. Failing that, the cell gets the blame.
        let Some((index, choice, names)) = find_header(true).or_else(|| find_header(false)) else {
            let (path, keys) = (path.display(), keys.join("` or `"));
            return Err(Error::input(format!("{path}: found no header with a column `{keys}` above rows of numbers")));
        };

        Self::below(path, (&names, filled(&names)), &lines[index + 1..], &mut splitters[choice])
    }

    /// The rows in `lines`, under so many of these `names`.
    fn below(
        path: &Path,
        (names, width): (&::csv::StringRecord, usize),
        lines: &[(usize, &str)],
        splitter: &mut Splitter,
    ) -> Result<Self> {
        let mut rows = Vec::new();
        for &(number, line) in lines.iter().filter(|(_, line)| !is_comment(line)) {
            let cells = splitter.split(line);
            if cells.len() < width || filled(&cells) > width {
                let hint = if cells.len() > width { "; write decimals with a point" } else { "" };
                let (path, count) = (path.display(), cells.len());
                return Err(Error::input(format!(
                    "{path}:{number}: the header has {width} columns, but this row has {count}{hint}"
                )));
            }
            rows.push((number, cells));
        }
        let names = names.iter().take(width).map(str::to_owned).collect();
        Ok(Self { path: path.to_owned(), names, names_above: Vec::new(), rows })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|known| known.eq_ignore_ascii_case(name))
    }

    /// The column `name`. Empty cells are NaN.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        self.numbers(self.find(name)?)
    }

    pub(super) fn width(&self) -> usize {
        self.names.len()
    }

    /// An error in the file, or in one of its rows.
    pub(super) fn error(&self, row: Option<usize>, message: impl std::fmt::Display) -> Error {
        let line = row.map(|row| format!(":{}", self.rows[row].0)).unwrap_or_default();
        Error::input(format!("{}{line}: {message}", self.path.display()))
    }

    /// What the header's rows have above a column, the nearest first.
    pub(super) fn labels(&self, index: usize) -> impl Iterator<Item = &str> {
        [&self.names[index][..]].into_iter().chain(self.names_above.iter().map(move |names| &names[index]))
    }

    /// Of several rows, the second-nearest is most often that of the names.
    pub(super) fn name(&self, index: usize) -> &str {
        self.labels(index).take(2).last().unwrap_or_default()
    }

    pub(super) fn first_words(&self, index: usize) -> impl Iterator<Item = &str> {
        self.labels(index).filter_map(|label| label.split(|symbol: char| !symbol.is_alphanumeric()).next())
    }

    /// Whether a column's name begins with one of these `words`.
    pub(super) fn is_called(&self, index: usize, words: &str) -> bool {
        self.first_words(index).any(|first| words.split(' ').any(|word| word.eq_ignore_ascii_case(first)))
    }

    /// Whether it has one of them anywhere.
    pub(super) fn has_word(&self, index: usize, words: &str) -> bool {
        let mut own = self.labels(index).flat_map(|label| label.split(|symbol: char| !symbol.is_alphanumeric()));
        own.any(|own| words.split(' ').any(|word| word.eq_ignore_ascii_case(own)))
    }

    /// The column with this name, in any letter case unless that is ambiguous; or else with this number, from 1.
    pub(super) fn find(&self, name: &str) -> Result<usize> {
        let all = |matches: fn(&str, &str) -> bool| {
            (0..self.width()).filter(|&index| self.labels(index).any(|label| matches(label, name))).collect::<Vec<_>>()
        };
        let found = Some(all(|a, b| a == b))
            .filter(|exact| !exact.is_empty())
            .unwrap_or_else(|| all(str::eq_ignore_ascii_case));
        match (&found[..], name.parse::<usize>()) {
            (&[index], _) => Ok(index),
            ([], Ok(number)) if (1..=self.width()).contains(&number) => Ok(number - 1),
            ([], _) => {
                let names: Vec<&str> = (0..self.width()).map(|index| self.name(index)).collect();
                Err(self.error(None, format!("no column `{name}`; it has {}", names.join(", "))))
            }
            _ => Err(self.error(None, format!("more than one column is named `{name}`"))),
        }
    }

    pub(super) fn cells(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |(_, cells)| &cells[index])
    }

    pub(super) fn first_cell(&self, index: usize) -> &str {
        self.cells(index).next().unwrap_or_default()
    }

    /// A column, with NaN for its empty cells.
    pub(super) fn numbers(&self, index: usize) -> Result<Vec<f64>> {
        self.parse_cells(index, self.cells(index))
    }

    /// The same, with NaN also for the words and the numbers that stand for no data.
    pub(super) fn readings(&self, index: usize) -> Result<Vec<f64>> {
        let cells = self
            .cells(index)
            .map(|cell| if NO_DATA.iter().any(|word| word.eq_ignore_ascii_case(cell)) { "" } else { cell });
        self.parse_cells(index, cells).map(super::without_markers)
    }

    fn parse_cells<'a>(&self, index: usize, cells: impl Iterator<Item = &'a str> + Clone) -> Result<Vec<f64>> {
        let decimal_comma = !cells.clone().any(|cell| cell.contains('.'))
            && cells.clone().any(|cell| cell.contains(',') && !may_group_thousands(cell));
        let parse = |(row, cell): (usize, &str)| {
            let mut text = cell.replace('−', "-").replace(['d', 'D'], "e");
            if decimal_comma {
                text = text.replace(',', ".");
            }
            let hint = match (text.contains(','), cell.chars().skip(1).any(|symbol| "/:-".contains(symbol))) {
                (true, _) => "; write decimals with a point and no thousands separator",
                (_, true) => "; a table's dates may be written as in 2024-03-01 06:00 +01:00",
                _ => "",
            };
            let refuse =
                |_| self.error(Some(row), format!("`{cell}` in column `{}` is not a number{hint}", self.name(index)));
            if text.is_empty() { Ok(f64::NAN) } else { text.parse().map_err(refuse) }
        };
        cells.enumerate().map(parse).collect()
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    cell.replace('−', "-").replace(',', ".").replace(['d', 'D'], "e").parse::<f64>().is_ok()
}

/// The lines that have any text, with their numbers.
fn filled_lines(text: &str) -> Vec<(usize, &str)> {
    let blank = |symbol: char| symbol.is_whitespace() || ",;|\"\u{1a}".contains(symbol);
    (1..).zip(text.lines()).filter(|(_, line)| !line.chars().all(blank)).collect()
}

/// The number of cells up to the last that is not empty.
fn filled(cells: &::csv::StringRecord) -> usize {
    cells.len() - cells.iter().rev().take_while(|cell| cell.is_empty()).count()
}

/// A spreadsheet's error in the first column is a damaged row, not a comment.
fn is_comment(line: &str) -> bool {
    const ERRORS: [&str; 7] = ["N/A", "DIV/0!", "VALUE!", "REF!", "NUM!", "NAME?", "NULL!"];
    let text = line.trim_start_matches([' ', '\t', '"']).strip_prefix('#');
    text.is_some_and(|text| !ERRORS.iter().any(|error| text.starts_with(error)))
}

/// Whether `cell` could be a whole number like 1,234.
fn may_group_thousands(cell: &str) -> bool {
    let mut groups = cell.trim_start_matches(['-', '−', '+']).split(',');
    groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Splits single lines into trimmed cells, so that a stray quote in a comment cannot swallow the rows below.
struct Splitter {
    separator: u8,
    quoted: ::csv::ReaderBuilder,
}

impl Splitter {
    fn new(separator: u8) -> Self {
        let mut quoted = ::csv::ReaderBuilder::new();
        quoted.has_headers(false).delimiter(separator);
        Self { separator, quoted }
    }

    fn split(&mut self, line: &str) -> ::csv::StringRecord {
        let trim = |cell| {
            str::trim_matches(cell, |symbol: char| symbol.is_whitespace() || "\"\u{feff}\u{200b}".contains(symbol))
        };
        if self.separator == b' ' {
            line.split_whitespace().map(trim).collect()
        } else if line.contains('"') {
            let cells = self.quoted.from_reader(line.as_bytes()).into_records().flatten().next().unwrap_or_default();
            cells.iter().map(|cell| cell.trim().trim_matches('"')).collect()
        } else {
            line.split(char::from(self.separator)).map(trim).collect()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pressure(text: &str) -> Result<Vec<f64>> {
        Sheet::parse(Path::new("a.csv"), &crate::text::decode(text.as_bytes()), &["x"])?.column("p")
    }

    #[test]
    fn dialects_give_the_same_numbers() {
        for text in [
            "# a \"comment, with x\nx,p\n0,1.5\n1,-0.002\n",
            "Pressure along x\r\n\r\nX , P,\r\n0, 1.5,\r\n,,\r\n1, -2e-3,",
            "sep=;\nx;p;note\n0;1,5;a\n1;−0,002;\"b;c\"\n",
            "\"x\",\"p\"\r\"0\",\"1,5\"\r\"1\",\"-2,0E-3\"\r",
            "x\tp\n0\t+1.5\n# pause\n1\t-2.0D-03\n",
            "# made by NumPy\n# x p\n  0   1.5\n  1  -2e-3\n",
        ] {
            assert_eq!(pressure(text), Ok(vec![1.5, -0.002]), "{text}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (text, message) in [
            ("", "no header with a column `x`"),
            ("0,1\n1,2\n", "no header with a column `x`"),
            ("x,rho\n0,1\n", "no column `p`; it has x, rho"),
            ("x,p,p\n0,1,2\n", "more than one column"),
            ("x,p\n0,1\n1,2,5\n", "a.csv:3: the header has 2 columns, but this row has 3; write decimals with a point"),
            ("x,p\n0,1\n\n1\n", "a.csv:4: the header has 2 columns, but this row has 1"),
            ("x,p\n0,1\n#N/A\n", "a.csv:3:"),
            ("x,p\nm,Pa\n0,1\n", "a.csv:2: `Pa` in column `p` is not a number"),
            ("x,p\n0,high\n", "a.csv:2: `high` in column `p` is not a number"),
            ("x;p\n0;1,234\n", "no thousands separator"),
            ("x;p\n0;1.234\n1;0,5\n", "a.csv:3: `0,5`"),
        ] {
            let error = pressure(text).unwrap_err().to_string();
            assert!(error.contains(message), "{text}: {error}");
        }
    }
}
