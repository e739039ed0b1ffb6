//! Which of a CSV file's columns make a table.

use super::calendar::Moment;
use super::csv::{Sheet, is_number};
use super::{Gridded, Hints, dates, xyz};
use crate::Result;
use crate::expr::Axis;

/// The first words of the names of columns of time, and of position.
const TIMES: &str =
    "time times timestamp datetime date elapsed s sec secs second seconds minute minutes hour hours day days";
const POSITIONS: &str = "x y z r distance position radius chainage";
const CHOOSE: &str = "name the column of the table's argument with `along: \"…\"`";

/// One column against another, or against two; or, between given corners, by itself.
pub(super) fn table(sheet: &Sheet, hints: Hints) -> Result<Gridded> {
    let [along, chosen] = [hints.along, hints.column].map(|name| name.map(|name| sheet.find(name)).transpose());
    let (along, chosen) = (along?, chosen?);
    let first = usize::from(along != Some(0) && has_row_labels(sheet, chosen)?);
    if along.is_none() && sheet.width() == first + 1 {
        if first == 1 && hints.corners.is_none() {
            let ways = "Save the time too, or give `min` and `max`; if these numbers are the time, say `along: 1`";
            return Err(sheet.error(None, format!("its first column has no name, and only labels the rows. {ways}")));
        }
        let values = sheet.readings(first)?;
        return Ok(Gridded::new(vec![values.len()], values, None));
    }
    if let (None, Some(grid)) = (along, xyz::grid(sheet, first, chosen).transpose()) {
        return grid;
    }

    let axis = along.map_or_else(|| likely_axis(sheet, first, chosen), Ok)?;
    let dated = dates::columns(sheet, axis, chosen)?;
    let (knots, origin) = match dated.is_empty() {
        true => (sheet.numbers(axis)?, None),
        false => dates::seconds(sheet, &dated, hints.epoch).map(|(seconds, origin)| (seconds, Some(origin)))?,
    };
    let has_values = |index: &usize| *index != axis && !dated.contains(index);
    let mut others: Vec<usize> = (first..sheet.width()).filter(has_values).collect();
    if others.len() > 1 {
        others.retain(|&index| sheet.cells(index).any(is_number));
    }
    if let Some(row) = first_fall(&knots) {
        let hint = match origin {
            Some(moment) if !moment.has_date => "; past midnight, give the dates too".into(),
            Some(_) => "; put the oldest first, with its clock time, and with the zone if clocks change".into(),
            None if others.len() == 2 => {
                format!("; {CHOOSE}, or if these are points x, y, z, put them on an even grid")
            }
            None => format!(", or else {CHOOSE}"),
        };
        let name = sheet.name(axis);
        return Err(sheet.error(Some(row), format!("the column `{name}` must rise from row to row{hint}")));
    }
    let column = match (chosen, &others[..]) {
        (Some(column), _) if column == axis => {
            return Err(
                sheet.error(None, format!("`{}` would be both the value and the argument; {CHOOSE}", sheet.name(axis)))
            );
        }
        (Some(column), _) | (None, &[column]) => column,
        (None, []) => return Err(sheet.error(None, "it has no column of values")),
        (None, _) => {
            let names: Vec<&str> = others.iter().map(|&index| sheet.name(index)).collect();
            return Err(
                sheet.error(None, format!("choose one of its columns {} with `column: \"…\"`", names.join(", ")))
            );
        }
    };
    let table = Gridded::new(vec![knots.len()], sheet.readings(column)?, Some(vec![Axis::uneven(&knots)]));
    Ok(Gridded { origin, ..table })
}

/// The first row that does not rise.
fn first_fall(numbers: &[f64]) -> Option<usize> {
    (0..numbers.len()).find(|&row| !(numbers[row].is_finite() && (row == 0 || numbers[row] > numbers[row - 1])))
}

fn rises(sheet: &Sheet, index: usize) -> bool {
    sheet.numbers(index).is_ok_and(|numbers| first_fall(&numbers).is_none())
}

fn counts_rows(sheet: &Sheet, index: usize) -> bool {
    let whole = sheet.cells(index).map(|cell| cell.parse::<u32>().ok().map(i64::from)).collect::<Option<Vec<_>>>();
    whole.is_some_and(|whole| whole.windows(2).all(|pair| pair[1] == pair[0] + 1))
}

fn holds_moments(sheet: &Sheet, index: usize) -> bool {
    Moment::guess(sheet.first_cell(index)).is_some()
}

fn is_time(sheet: &Sheet, index: usize) -> bool {
    // A capital T is a temperature.
    holds_moments(sheet, index) || sheet.is_called(index, TIMES) || sheet.first_words(index).any(|word| word == "t")
}

/// Whether the first column is text, or the index that pandas and R write.
fn has_row_labels(sheet: &Sheet, chosen: Option<usize>) -> Result<bool> {
    if sheet.width() == 1 || holds_moments(sheet, 0) {
        return Ok(false);
    }
    if !sheet.cells(0).any(is_number) {
        return Ok(!is_time(sheet, 0));
    }
    if !sheet.labels(0).all(|label| label.is_empty() || label.starts_with("Unnamed:") || label == "...1") {
        return Ok(false);
    }
    let is_argument =
        |index: usize| is_time(sheet, index) && !holds_text(sheet, index) || sheet.is_called(index, POSITIONS);
    let mut rivals = (1..sheet.width()).filter(|&index| Some(index) != chosen && sheet.width() > 2);
    if rivals.clone().any(is_argument) || counts_rows(sheet, 0) && (chosen.is_none() || sheet.width() == 2) {
        return Ok(true);
    }
    // An index may be the time, and a filtered frame's has gaps.
    if rivals.any(|index| rises(sheet, index)) && sheet.cells(0).all(|cell| cell.parse::<u32>().is_ok()) {
        return Err(sheet.error(
            None,
            format!("its first column has no name, and may only label the rows; {CHOOSE}, or by its number"),
        ));
    }
    Ok(false)
}

fn holds_text(sheet: &Sheet, index: usize) -> bool {
    !holds_moments(sheet, index) && !is_number(sheet.first_cell(index))
}

/// The `first` column, unless it cannot be meant and another is the time.
fn likely_axis(sheet: &Sheet, first: usize, chosen: Option<usize>) -> Result<usize> {
    let time = (first..sheet.width()).find(|&index| is_time(sheet, index) && Some(index) != chosen);
    let Some(time) = time.filter(|&time| time != first) else { return Ok(first) };
    if chosen == Some(first) || !rises(sheet, first) {
        return Ok(time);
    }
    if sheet.is_called(first, POSITIONS) || chosen.is_some() && !counts_rows(sheet, first) {
        return Ok(first);
    }
    let [first, time] = [first, time].map(|index| sheet.name(index));
    Err(sheet.error(None, format!("the table may run along `{first}` or along `{time}`; {CHOOSE}")))
}
