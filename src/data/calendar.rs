//! Dates and clock times in the cells of a CSV file.

use chrono::{Datelike, NaiveDate};

const DAY: f64 = 86_400.0;
/// The last two cannot be told apart until a day is past the twelfth.
const DATES: [&str; 8] =
    ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%Y", "%d %b %Y", "%b %d %Y", "%d/%m/%Y", "%m/%d/%Y"];
/// The names of zones that agencies write, with their hours ahead of UTC.
const ZONES: [(&str, i8); 18] = [
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
    ("AKST", -9),
    ("AKDT", -8),
    ("HST", -10),
    ("BST", 1),
    ("WET", 0),
    ("WEST", 1),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
];

/// A date, a clock time or both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Moment {
    /// Since the year 1, or since midnight; by UTC if it has a zone. The whole seconds stand apart, to keep the digits of the rest.
    whole: f64,
    fraction: f64,
    pub has_date: bool,
    pub has_clock: bool,
    pub has_zone: bool,
}

impl Moment {
    pub fn seconds_since(self, other: Self) -> f64 {
        (self.whole - other.whole) + (self.fraction - other.fraction)
    }

    /// Reads a date that is written as `format`, with any clock time after it; or a clock time alone.
    fn parse(text: &str, format: &str) -> Option<Self> {
        let Ok((date, rest)) = NaiveDate::parse_and_remainder(text, format) else { return Self::of_clock(text) };
        let midnight = Self { whole: 0.0, fraction: 0.0, has_date: true, has_clock: false, has_zone: false };
        let clock =
            if rest.is_empty() { midnight } else { Self::of_clock(rest.strip_prefix([' ', 'T'])?.trim_start())? };
        let whole = DAY * f64::from(date.num_days_from_ce()) + clock.whole;
        // A year of two digits could be a day too.
        (date.year() >= 1000).then_some(Self { whole, has_date: true, ..clock })
    }

    /// Hours and minutes, and perhaps seconds, AM or PM, and a zone. A timer's hours may pass 24.
    fn of_clock(text: &str) -> Option<Self> {
        let end = text.find(|symbol: char| !(symbol.is_ascii_digit() || ":.".contains(symbol))).unwrap_or(text.len());
        let (digits, rest) = (&text[..end], text[end..].trim_start().to_ascii_uppercase());
        let (digits, fraction) = digits.find('.').map_or((digits, "0"), |point| digits.split_at(point));
        let (hours, minutes, seconds) =
            match digits.split(':').map(|part| part.parse().ok()).collect::<Option<Vec<u32>>>()?[..] {
                [hours, minutes @ 0..60] if fraction == "0" => (hours, minutes, 0),
                [hours, minutes @ 0..60, seconds @ 0..60] => (hours, minutes, seconds),
                _ => return None,
            };
        let (hours, zone) = match (rest.strip_prefix("AM"), rest.strip_prefix("PM"), hours) {
            (None, None, _) => (hours, &rest[..]),
            (Some(zone), _, 1..=12) => (hours % 12, zone.trim_start()),
            (_, Some(zone), 1..=12) => (hours % 12 + 12, zone.trim_start()),
            _ => return None,
        };
        let whole = 3600.0 * f64::from(hours) + f64::from(60 * minutes + seconds) - offset(zone)?;
        Some(Self {
            whole,
            fraction: fraction.parse().ok()?,
            has_date: false,
            has_clock: true,
            has_zone: !zone.is_empty(),
        })
    }

    /// The first way to read `text`, which is enough to tell that it is a moment.
    pub fn guess(text: &str) -> Option<Self> {
        DATES.iter().find_map(|format| Self::parse(text, format))
    }

    /// Reads what a case gives, which must have the year first.
    pub fn of_case(text: &str) -> Option<Self> {
        Self::parse(text, DATES[0])
    }
}

/// The seconds by which a zone such as `Z` or `+01:00` is ahead of UTC.
fn offset(zone: &str) -> Option<f64> {
    if let Some((_, hours)) = ZONES.iter().find(|known| known.0 == zone) {
        return Some(3600.0 * f64::from(*hours));
    }
    let rest = ["Z", "UTC", "GMT"].iter().find_map(|name| zone.strip_prefix(name)).unwrap_or(zone).replace(':', "");
    if rest.is_empty() {
        return Some(0.0);
    }
    let signed = rest.parse::<i16>().ok().filter(|_| rest.starts_with(['+', '-']) && rest.len() <= 5)?;
    let [hours, minutes] = if rest.len() > 3 { [signed / 100, signed % 100] } else { [signed, 0] }.map(f64::from);
    Some(3600.0 * hours + 60.0 * minutes)
}

/// Whether a cell is a zone, and unlike a measured number.
pub(super) fn is_zone(cell: &str) -> bool {
    let is_written_out = cell.len() >= 5 || cell.starts_with(char::is_alphabetic);
    is_written_out && offset(cell).is_some_and(|seconds| seconds.abs() <= 14.0 * 3600.0 && seconds % 900.0 == 0.0)
}

/// Reads a column in one format. An error has the row to blame, and the cause.
pub(super) fn moments(cells: &[String]) -> Result<Vec<Moment>, (usize, String)> {
    let attempts = DATES.map(|format| cells.iter().map_while(|cell| Moment::parse(cell, format)).collect::<Vec<_>>());
    let best = attempts.iter().max_by_key(|read| read.len()).expect("there are formats");
    if let Some(cell) = cells.get(best.len()) {
        return Err((best.len(), format!("`{cell}` is no date or time like those above it")));
    }
    let rivals = attempts.iter().filter(|read| read.len() == cells.len());
    if let Some(row) = rivals.filter_map(|read| read.iter().zip(best).position(|(a, b)| a != b)).next() {
        return Err((
            row,
            format!("`{}` may have the day or the month first; write the year first, as in 2024-03-01", cells[row]),
        ));
    }
    let unlike = |moment: &Moment| (moment.has_date, moment.has_zone) != (best[0].has_date, best[0].has_zone);
    match best.iter().position(unlike) {
        Some(row) => Err((
            row,
            format!("`{}` and `{}` above it must both have a date and a zone, or lack them", cells[row], cells[0]),
        )),
        None => Ok(best.clone()),
    }
}
