//! Finds the header and the rows of a file of which nothing is known.

use std::path::Path;

use ::csv::StringRecord;

use super::{MAX_PREAMBLE, NO_DATA, SEPARATORS, Sheet, Splitter, filled, filled_lines, is_comment, is_number};
use crate::data::calendar::Moment;
use crate::{Error, Result};

/// A header may have this many rows, with the units and the like.
const HEADER_ROWS: usize = 3;

impl Sheet {
    /// Reads a file whose columns may have any names, or none: those are then `1`, `2` and so on.
    pub fn parse_any(path: &Path, text: &str) -> Result<Self> {
        let (lines, mut splitters) = (filled_lines(text), SEPARATORS.map(Splitter::new));
        let first_row =
            first_row_by_last(&lines, &mut splitters).or_else(|| first_row_of_numbers(&lines, &mut splitters));
        let (index, choice) =
            first_row.ok_or_else(|| Error::input(format!("{}: found no row of numbers", path.display())))?;
        // A lone column has nothing else to show that a row is one.
        let is_gap = |line: &str| NO_DATA.contains(&line.trim());
        let index = index - lines[..index].iter().rev().take_while(|(_, line)| is_gap(line) && choice == 0).count();
        let (splitter, (above, rows)) = (&mut splitters[choice], lines.split_at(index));
        let refuse = |(line, message): Complaint| Error::input(format!("{}:{line}: {message}", path.display()));
        let (header, width) = header(above, rows[0].1, splitter).map_err(refuse)?;
        if let Some(line) = lone_gap(rows).filter(|_| width == 1) {
            return Err(refuse((
                line,
                "this row is empty; write NaN if a value is missing there, or else delete it".into(),
            )));
        }
        Ok(Self { names_above: header[1..].to_vec(), ..Self::below(path, (&header[0], width), rows, splitter)? })
    }
}

/// A line's number, and what is wrong with it.
type Complaint = (usize, String);

/// The rows of names among the lines `above` the `first` row, the nearest first; and the number of columns.
fn header(
    above: &[(usize, &str)],
    first: &str,
    splitter: &mut Splitter,
) -> std::result::Result<(Vec<StringRecord>, usize), Complaint> {
    let row = splitter.split(first);
    let numbered = |width: usize| Ok((vec![(1..=width).map(|k| k.to_string()).collect()], width));
    let Some(&(number, line)) = above.last() else { return numbered(filled(&row)) };
    let mut rows: Vec<_> =
        above.iter().rev().take(HEADER_ROWS).map(|(_, line)| splitter.split(line.trim_start_matches('#'))).collect();
    // The last cell of the first row, or of a row of units, may be empty.
    let mut width = rows.iter().filter(|names| names.len() == row.len()).map(filled).fold(filled(&row), usize::max);
    let names = &mut rows[0];
    // A row with a damaged first cell is no header.
    if let Some(cell) =
        names.iter().skip(1).find(|cell| is_number(cell) && filled(names) == width && !may_name_by_numbers(names))
    {
        return Err((
            number,
            format!("this has the number `{cell}`, but `{}` is not like the cells below it", &names[0]),
        ));
    }
    // R's `write.table` has no name above the rows' labels.
    if names.len() + 1 == width && line.starts_with('"') && first.starts_with('"') {
        *names = [""].into_iter().chain(&*names).collect();
    }
    if filled(names) != width && names.len() != row.len() {
        if filled(names) < 2 || splitter.separator == b' ' || is_comment(line) {
            return numbered(width);
        }
        width = filled(names);
    }
    rows.truncate(1 + rows[1..].iter().take_while(|names| filled(names) == width).count());
    Ok((rows, width))
}

/// Gauges are often named by numbers, and pandas numbers the columns that have no names.
fn may_name_by_numbers(names: &StringRecord) -> bool {
    ["t", "x", "time", "date", "datetime"].iter().any(|name| name.eq_ignore_ascii_case(&names[0]))
        || names[0].is_empty() && names.iter().skip(1).enumerate().all(|(k, name)| name == k.to_string())
}

/// The first empty line among rows that are otherwise evenly spaced.
fn lone_gap(rows: &[(usize, &str)]) -> Option<usize> {
    let usual = rows.windows(2).map(|pair| pair[1].0 - pair[0].0).min()?;
    rows.windows(2).find(|pair| pair[1].0 - pair[0].0 > usual).map(|pair| pair[0].0 + 1)
}

/// The first line that begins with a number, and the splitter by which it does.
fn first_row_of_numbers(lines: &[(usize, &str)], splitters: &mut [Splitter]) -> Option<(usize, usize)> {
    lines.iter().take(MAX_PREAMBLE).enumerate().find_map(|(index, (_, line))| {
        // A comma may be a decimal one, so it comes last.
        let splits = |&choice: &usize| {
            let cells = splitters[choice].split(line);
            (cells.len() > 1 || choice == 0) && is_number(&cells[0]) && !cells[0].ends_with(',')
        };
        Some((index, [1, 2, 3, 4, 0].into_iter().find(splits)?))
    })
}

/// For rows that begin with a date or with text: the first line that has a moment, or else a number, where the last line has.
fn first_row_by_last(lines: &[(usize, &str)], splitters: &mut [Splitter]) -> Option<(usize, usize)> {
    let last = lines.iter().rposition(|(_, line)| !is_comment(line))?;
    if lines[last.saturating_sub(1)..=last]
        .chunks(1)
        .any(|line| first_row_of_numbers(line, splitters).is_some() && !has_moment(line[0].1, splitters))
    {
        return None;
    }
    let is_moment = |cell: &str| Moment::guess(cell).is_some();
    [1, 2, 3, 0, 4].into_iter().find_map(|choice| {
        let model = Some(splitters[choice].split(lines[last].1)).filter(|cells| cells.len() > 1)?;
        let kinds: [fn(&str) -> bool; 2] = [is_moment, is_number];
        let (kind, key) = kinds.into_iter().find_map(|kind| Some((kind, model.iter().position(kind)?)))?;
        let is_alike =
            |&(_, line): &(usize, &str)| !is_comment(line) && splitters[choice].split(line).get(key).is_some_and(kind);
        Some((lines.iter().take(MAX_PREAMBLE).position(is_alike)?, choice))
    })
}

/// Whether a line begins with a date such as `1 Mar 2024`, which a split at spaces would take for a number.
fn has_moment(line: &str, splitters: &mut [Splitter]) -> bool {
    splitters.iter_mut().any(|splitter| splitter.split(line).get(0).and_then(Moment::guess).is_some())
}
