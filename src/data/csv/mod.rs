//! Columns of numbers from a CSV file, as programs and spreadsheets write them.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

const MAX_BYTES: u64 = 256 << 20;
/// In the order in which they are tried on the header. A space stands for any run of white space.
const SEPARATORS: [u8; 5] = *b",;\t| ";
/// The header is among this many first lines.
const MAX_PREAMBLE: usize = 1000;

/// A header and its rows. Cells stay text until their column is asked for, so other columns may hold anything.
pub(crate) struct Sheet {
    path: PathBuf,
    names: Vec<String>,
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

        Self::below(path, &names, &lines[index + 1..], &mut splitters[choice])
    }

    /// The same for a file whose columns may have any names, or none: those are then `1`, `2` and so on.
    pub fn parse_any(path: &Path, text: &str) -> Result<Self> {
        let (lines, mut splitters) = (filled_lines(text), SEPARATORS.map(Splitter::new));
        let is_number =
            |cell: &str| cell.replace('−', "-").replace(',', ".").replace(['d', 'D'], "e").parse::<f64>().is_ok();
        let first_row = lines.iter().take(MAX_PREAMBLE).enumerate().find_map(|(index, (_, line))| {
            // A comma may be a decimal one, so it comes last.
            let splits = |&choice: &usize| {
                let cells = splitters[choice].split(line);
                (cells.len() > 1 || choice == 0) && is_number(&cells[0]) && !cells[0].ends_with(',')
            };
            Some((index, [1, 2, 3, 4, 0].into_iter().find(splits)?))
        });
        let (index, choice) =
            first_row.ok_or_else(|| Error::input(format!("{}: found no row of numbers", path.display())))?;
        let splitter = &mut splitters[choice];
        let width = filled(&splitter.split(lines[index].1));
        let header = index.checked_sub(1).map(|above| splitter.split(lines[above].1.trim_start_matches('#')));
        // A row with a damaged first cell is no header.
        if let Some(cell) =
            header.iter().flatten().skip(1).find(|cell| is_number(cell) && header.as_ref().map(filled) == Some(width))
        {
            let (path, line) = (path.display(), lines[index - 1].0);
            return Err(Error::input(format!(
                "{path}:{line}: this has the number `{cell}`, but does not begin with one"
            )));
        }
        let is_header = |names: &::csv::StringRecord| {
            filled(names) == width || filled(names) > 1 && choice != 4 && !is_comment(lines[index - 1].1)
        };
        let names = header.filter(is_header).unwrap_or_else(|| (1..=width).map(|k| k.to_string()).collect());
        Self::below(path, &names, &lines[index..], splitter)
    }

    /// The rows in `lines`, under these `names`.
    fn below(
        path: &Path,
        names: &::csv::StringRecord,
        lines: &[(usize, &str)],
        splitter: &mut Splitter,
    ) -> Result<Self> {
        let width = filled(names);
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
        Ok(Self { path: path.to_owned(), names: names.iter().take(width).map(str::to_owned).collect(), rows })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// The line that a row stands in.
    pub fn line(&self, row: usize) -> usize {
        self.rows[row].0
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|known| known.eq_ignore_ascii_case(name))
    }

    /// The column `name`, in any letter case unless that is ambiguous. Empty cells are NaN.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        let path = self.path.display();
        let exact = self.names().any(|known| known == name);
        let matches = |known: &str| if exact { known == name } else { known.eq_ignore_ascii_case(name) };
        let found: Vec<_> = (0..self.names.len()).filter(|&index| matches(&self.names[index])).collect();
        let index = match found[..] {
            [index] => index,
            [] => return Err(Error::input(format!("{path}: no column `{name}`; it has {}", self.names.join(", ")))),
            _ => return Err(Error::input(format!("{path}: more than one column is named `{name}`"))),
        };

        let cells = || self.rows.iter().map(|(line, cells)| (line, &cells[index]));
        let decimal_comma = !cells().any(|(_, cell)| cell.contains('.'))
            && cells().any(|(_, cell)| cell.contains(',') && !may_group_thousands(cell));
        let parse = |(line, cell): (&usize, &str)| {
            let mut text = cell.replace('−', "-").replace(['d', 'D'], "e");
            if decimal_comma {
                text = text.replace(',', ".");
            }
            let hint = if text.contains(',') { "; write decimals with a point and no thousands separator" } else { "" };
            let refuse = |_| Error::input(format!("{path}:{line}: `{cell}` in column `{name}` is not a number{hint}"));
            if text.is_empty() { Ok(f64::NAN) } else { text.parse().map_err(refuse) }
        };
        cells().map(parse).collect()
    }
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
