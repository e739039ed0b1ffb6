//! ESRI's ASCII grids: a header, then the values at the centres of the cells, row by row from the north.

use std::collections::HashMap;

use super::Gridded;
use crate::expr::Axis;
use crate::text::{self, excerpt};

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];
/// The format's own default.
const NO_DATA: f64 = -9999.0;

pub(super) fn is_grid(text: &str) -> bool {
    text.split_whitespace().next().is_some_and(|word| KEYS[..7].iter().any(|key| word.eq_ignore_ascii_case(key)))
}

/// Spaces separate the numbers, so a comma can only be a decimal one, as ArcGIS writes it in many countries.
fn number(word: &str, line: usize) -> Result<f64, String> {
    let value = word.parse().or_else(|_| word.replace('−', "-").replacen(',', ".", 1).parse());
    value
        .ok()
        .filter(|_| !word.ends_with(','))
        .ok_or_else(|| format!("line {line}: expected a number, found `{}`", excerpt(word)))
}

pub(super) fn parse(text: &str) -> Result<Gridded, String> {
    let lines = text.trim_end_matches(['\u{1a}', '\n']).lines().zip(1..);
    let mut words = lines.flat_map(|(text, line)| text.split_whitespace().map(move |word| (word, line))).peekable();
    let mut header = HashMap::new();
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
        Ok(Axis { margin: 0.5 / (cells - 1.0), ..Axis::even(first, first + (cells - 1.0) * width, cells as usize) })
    };
    let (axes, no_data) = (vec![axis("ncols", "x")?, axis("nrows", "y")?], get("nodata_value").unwrap_or(NO_DATA));
    // The marker of a grid of f32 is often written with other digits in the header.
    let is_missing = |value: f64| value == no_data || no_data.abs() > 1e30 && (value / no_data - 1.0).abs() < 1e-5;
    let value = |(word, line)| number(word, line).map(|value| if is_missing(value) { f64::NAN } else { value });
    let (values, [columns, rows]) =
        (words.map(value).collect::<Result<Vec<f64>, _>>()?, [axes[0].count, axes[1].count]);
    if values.len() as u64 != columns as u64 * rows as u64 {
        let fault = if values.len() / columns < rows { "is cut off" } else { "has too many values" };
        let (found, row) = (values.len(), values.len() / columns + 1);
        return Err(format!(
            "the file {fault}: {rows} rows of {columns} are declared, and its {found} values end before row {row} does"
        ));
    }
    Ok(Gridded {
        counts: vec![columns, rows],
        values: values.rchunks(columns).flatten().copied().collect(),
        axes: Some(axes),
    })
}
