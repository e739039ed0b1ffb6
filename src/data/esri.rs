//! ESRI's ASCII grids and GeoClaw's topography of types 2 and 3: a header, then the values at the centres of the cells, row by row
//! from the north.

use std::collections::HashMap;

use super::{Gridded, is_marker};
use crate::expr::Axis;
use crate::text::{self, excerpt};

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];
/// The format's own default.
const NO_DATA: f64 = -9999.0;

type Header = HashMap<&'static str, f64>;

pub(super) fn is_grid(text: &str) -> bool {
    let is_key = |word: &str| KEYS[..7].iter().any(|key| word.eq_ignore_ascii_case(key));
    text.split_whitespace().next().is_some_and(is_key) || is_geoclaw_s(text)
}

/// Its header may have the labels after the numbers, other labels, and two sizes of a cell.
fn is_geoclaw_s(text: &str) -> bool {
    let words: Vec<Vec<String>> =
        text.lines().take(5).map(|line| line.split_whitespace().take(4).map(str::to_lowercase).collect()).collect();
    let [first, _, third, _, fifth] = &words[..] else { return false };
    let has = |line: &[String], labels: &[&str]| line.iter().any(|word| labels.contains(&word.as_str()));
    has(first, &["ncols", "mx"])
        && (first[0] != "ncols" || has(third, &["xlower", "xll"]) || has(fifth, &["cellsize"]) && fifth.len() == 3)
}

/// The order of its six lines says what they mean.
fn geoclaw_s_header<'a>(lines: &mut impl Iterator<Item = (&'a str, usize)>) -> Result<Header, String> {
    let mut header = Header::new();
    for key in ["ncols", "nrows", "xllcenter", "yllcenter", "dx", "nodata_value"] {
        let (text, line) = lines.next().ok_or("the file is cut off in its header")?;
        let numbers: Vec<f64> = text.split_whitespace().filter_map(|word| number(word, line).ok()).collect();
        match (key, &numbers[..], text.to_lowercase().contains("corner")) {
            ("dx", &[dx], _) => header.extend([("cellsize", dx)]),
            ("dx", &[dx, dy], _) => header.extend([("dx", dx), ("dy", dy)]),
            ("xllcenter", &[x], true) => header.extend([("xllcorner", x)]),
            ("yllcenter", &[y], true) => header.extend([("yllcorner", y)]),
            (_, &[value], _) => header.extend([(key, value)]),
            _ => {
                return Err(format!(
                    "line {line}: expected the number `{key}` with a label, found `{}`",
                    excerpt(text)
                ));
            }
        }
    }
    Ok(header)
}

/// Spaces separate the numbers, so a comma can only be a decimal one, as ArcGIS writes it in many countries.
fn number(word: &str, line: usize) -> Result<f64, String> {
    let value = word.parse().or_else(|_| word.replace('−', "-").replace(['d', 'D'], "e").replacen(',', ".", 1).parse());
    value
        .ok()
        .filter(|_| !word.ends_with(','))
        .ok_or_else(|| format!("line {line}: expected a number, found `{}`", excerpt(word)))
}

pub(super) fn parse(text: &str) -> Result<Gridded, String> {
    let mut lines = text.trim_end_matches(['\u{1a}', '\n']).lines().zip(1..);
    let mut header = if is_geoclaw_s(text) { geoclaw_s_header(&mut lines)? } else { Header::new() };
    let mut words = lines.flat_map(|(text, line)| text.split_whitespace().map(move |word| (word, line))).peekable();
    while let Some((word, line)) =
        words.next_if(|&(word, line)| word.starts_with(char::is_alphabetic) && number(word, line).is_err())
    {
        let key = KEYS.iter().find(|key| word.eq_ignore_ascii_case(key));
        let key = *key.ok_or_else(|| format!("line {line}: {}", text::unknown("keyword", word, &KEYS)))?;
        let (value, _) = words.next().ok_or("the file is cut off in its header")?;
        if header.insert(key, number(value, line)?).is_some() {
            return Err(format!("line {line}: `{key}` is given twice"));
        }
    }
    let get = |key: &str| header.get(key).copied().ok_or_else(|| format!("its header has no `{key}`"));
    let axis = |count: &str, axis: &str| {
        let (cells, width) = (get(count)?, get(&format!("d{axis}")).or_else(|_| get("cellsize"))?);
        if !(cells >= 1.0 && cells.fract() == 0.0 && cells <= u32::MAX.into()) {
            return Err(format!("`{count}` must be a count, not {cells:?}"));
        }
        let first = get(&format!("{axis}llcenter"))
            .or_else(|_| get(&format!("{axis}llcorner")).map(|corner| corner + 0.5 * width))?;
        Ok(Axis::of_centres(first, first + (cells - 1.0) * width, cells as usize))
    };
    let (axes, no_data) = (vec![axis("ncols", "x")?, axis("nrows", "y")?], get("nodata_value").unwrap_or(NO_DATA));
    let value = |(word, line)| number(word, line).map(|value| if is_marker(value, no_data) { f64::NAN } else { value });
    let (values, [columns, rows]) =
        (words.map(value).collect::<Result<Vec<f64>, _>>()?, [axes[0].count, axes[1].count]);
    if values.len() as u64 != columns as u64 * rows as u64 {
        let fault = if values.len() / columns < rows { "is cut off" } else { "has too many values" };
        let (found, row) = (values.len(), values.len() / columns + 1);
        return Err(format!(
            "the file {fault}: {rows} rows of {columns} are declared, and its {found} values end before row {row} does"
        ));
    }
    Ok(Gridded::new(vec![columns, rows], values.rchunks(columns).flatten().copied().collect(), Some(axes)))
}
