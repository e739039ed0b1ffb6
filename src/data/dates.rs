//! The columns of a CSV file that together give a date, a clock time and a zone.

use super::calendar::{self, Moment};
use super::csv::Sheet;
use crate::Result;

/// The first words of the names of columns that have a clock time, and of those that only look so.
const CLOCKS: &str = "time hour hr hh hhmm";
const SPANS: &str = "duration length interval period";

/// Those that go with the moments in column `axis`, in the order in which they are read. The `chosen` one has the values.
pub(super) fn columns(sheet: &Sheet, axis: usize, chosen: Option<usize>) -> Result<Vec<usize>> {
    let Some(own) = Moment::guess(sheet.first_cell(axis)) else { return Ok(Vec::new()) };
    let find = |test: &dyn Fn(usize) -> bool| {
        (0..sheet.width()).find(|&index| index != axis && Some(index) != chosen && test(index))
    };
    let has_only = |index: usize, parts: [bool; 2]| {
        Moment::guess(sheet.first_cell(index)).is_some_and(|moment| [moment.has_date, moment.has_clock] == parts)
    };
    let (date, clock) = match (own.has_date, own.has_clock) {
        (true, true) => (None, Some(axis)),
        (true, false) => (Some(axis), find(&|index| has_only(index, [false, true]) && !sheet.is_called(index, SPANS))),
        (false, _) => (find(&|index| has_only(index, [true, false])), Some(axis)),
    };
    let Some(clock) = clock else {
        let Some(hours) = find(&|index| sheet.is_called(index, CLOCKS)) else { return Ok(vec![axis]) };
        return Err(
            sheet.error(Some(0), format!("write the clock times in `{}` with a colon, as in 06:00", sheet.name(hours)))
        );
    };
    let is_half = |cell: &str| ["AM", "PM"].iter().any(|half| half.eq_ignore_ascii_case(cell));
    let half = find(&|index| is_half(sheet.first_cell(index)));
    let may_be_zone = |index: usize| {
        sheet.has_word(index, "tz zone timezone") || sheet.has_word(index, "utc gmt") && sheet.has_word(index, "offset")
    };
    let follows = |index: usize| index == half.unwrap_or(clock) + 1 && index + 1 < sheet.width();
    let zone = find(&|index| (may_be_zone(index) || follows(index)) && sheet.cells(index).all(calendar::is_zone));
    let changes = |index: usize| sheet.cells(index).any(|cell| cell != sheet.first_cell(index));
    if let Some(unread) = find(&|index| zone.is_none() && may_be_zone(index) && changes(index)) {
        return Err(sheet.error(None, format!("write the zones in `{}` as in +01:00", sheet.name(unread))));
    }
    Ok([date, Some(clock), half, zone.filter(|_| !own.has_zone)].into_iter().flatten().collect())
}

/// The seconds in these `columns` since an origin, which comes with them: the `epoch`, or the first.
pub(super) fn seconds(sheet: &Sheet, columns: &[usize], epoch: Option<&str>) -> Result<(Vec<f64>, Moment)> {
    let mut cells: Vec<String> = sheet.cells(columns[0]).map(String::from).collect();
    for &column in &columns[1..] {
        cells.iter_mut().zip(sheet.cells(column)).for_each(|(text, more)| *text = format!("{text} {more}"));
    }
    let moments = calendar::moments(&cells).map_err(|(row, cause)| sheet.error(Some(row), cause))?;
    let is_alike = |epoch: &Moment| (epoch.has_date, epoch.has_zone) == (moments[0].has_date, moments[0].has_zone);
    let origin = epoch.map_or(Some(moments[0]), |text| Moment::of_case(text).filter(is_alike)).ok_or_else(|| {
        let rule = "must be written as in 2024-03-01 06:00 +01:00, with a date and a zone only if the file has them";
        sheet.error(Some(0), format!("`epoch` {rule}; this row has `{}`", cells[0]))
    })?;
    Ok((moments.iter().map(|moment| moment.seconds_since(origin)).collect(), origin))
}
