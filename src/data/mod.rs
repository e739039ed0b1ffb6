//! Readers of users' data: the values of a table, and columns of numbers.

mod csv;
mod esri;
mod npy;
#[cfg(test)]
mod tests;

use std::path::Path;

pub(crate) use self::csv::Sheet;
use crate::expr::{Axis, Lookup};
use crate::{Error, Result, memory, text};

const MAX_BYTES: u64 = 1 << 30;
/// An estimate of the memory that reading takes at its peak, per byte of a file.
const MEMORY_PER_BYTE: u64 = 12;

/// What a case says of a table beside its file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints<'a> {
    pub corners: Option<[&'a [f64]; 2]>,
    pub column: Option<&'a str>,
}

/// Values, the first index fastest, and where they lie if the format says.
struct Gridded {
    counts: Vec<usize>,
    values: Vec<f64>,
    axes: Option<Vec<Axis>>,
}

pub(crate) fn read(path: &Path, hints: Hints) -> Result<Lookup> {
    let refuse = |message: String| Error::input(format!("{}: {message}", path.display()));
    let unreadable = |cause: std::io::Error| refuse(format!("cannot read it: {cause}"));
    let metadata = path.metadata().map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(refuse("this is not a regular file".into()));
    }
    if metadata.len() > MAX_BYTES {
        return Err(refuse(format!(
            "the file has {} MiB; the limit is {} MiB",
            metadata.len().div_ceil(1 << 20),
            MAX_BYTES >> 20
        )));
    }
    memory::check((metadata.len() * MEMORY_PER_BYTE) as f64, 1)
        .map_err(|need| refuse(format!("reading it takes {need}")))?;
    parse(path, &std::fs::read(path).map_err(unreadable)?, hints)
}

/// Tells the format from the contents.
pub(crate) fn parse(path: &Path, bytes: &[u8], hints: Hints) -> Result<Lookup> {
    let refuse = |message: String| Error::input(format!("{}: {message}", path.display()));
    let text = if bytes.starts_with(npy::MAGIC) { String::new() } else { text::decode(bytes) };
    let Gridded { counts, values, axes } = match bytes {
        [b'P', b'K', 3, 4, ..] => {
            return Err(refuse("this is a zip archive, such as an .npz file; save one array with `numpy.save`".into()));
        }
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
            return Err(refuse("this is a TIFF file; convert it with `gdal_translate -of AAIGrid`".into()));
        }
        _ if !bytes.starts_with(npy::MAGIC) && !esri::is_grid(&text) => {
            series(&Sheet::parse_any(path, &text)?, path, hints)?
        }
        _ if hints.column.is_some() => return Err(refuse("only a CSV file has columns; leave `column` out".into())),
        _ if bytes.starts_with(npy::MAGIC) => npy::parse(bytes).map_err(refuse)?,
        _ => esri::parse(&text).map_err(refuse)?,
    };
    if !(1..=3).contains(&counts.len()) || counts.iter().any(|&count| count < 2) {
        return Err(refuse(format!(
            "its shape is {counts:?}; a table has one to three axes, each with two values or more"
        )));
    }
    let axes = match (axes, hints.corners) {
        (Some(axes), None) => axes,
        (Some(_), Some(_)) => return Err(refuse("the file has its own coordinates; leave `min` and `max` out".into())),
        (None, None) => {
            return Err(refuse(
                "the file has no coordinates; give those of its first and last value as `min` and `max`".into(),
            ));
        }
        (None, Some([min, max])) if min.len() != counts.len() || max.len() != counts.len() => {
            return Err(refuse(format!(
                "its shape is {counts:?}, so `min` and `max` need {} numbers each",
                counts.len()
            )));
        }
        (None, Some([min, max])) => (0..counts.len()).map(|d| Axis::even(min[d], max[d], counts[d])).collect(),
    };
    if let Some(Axis { min, max, .. }) =
        axes.iter().find(|axis| !(axis.max > axis.min && (axis.max - axis.min).is_finite()))
    {
        return Err(refuse(format!("an axis must rise, and this runs from {min:?} to {max:?}")));
    }
    if let Some(index) = values.iter().position(|value| value.is_infinite()) {
        return Err(refuse(format!("value number {} is infinite; NaN stands for no data", index + 1)));
    }
    Ok(Lookup::new(path.display().to_string(), axes, values))
}

/// One column against the first; or, between given corners, by itself.
fn series(sheet: &Sheet, path: &Path, hints: Hints) -> Result<Gridded> {
    let (names, shown): (Vec<&str>, _) = (sheet.names().collect(), path.display());
    let name = match (hints.column, &names[..]) {
        (Some(name), _) | (None, &[name] | &[_, name]) => name,
        _ => {
            return Err(Error::input(format!(
                "{shown}: choose one of its columns {} with `column: \"…\"`",
                names[1..].join(", ")
            )));
        }
    };
    let values = sheet.column(name)?;
    if names.len() == 1 {
        return Ok(Gridded { counts: vec![values.len()], values, axes: None });
    }
    let knots = sheet.column(names[0])?;
    if let Some(row) =
        (0..knots.len()).find(|&row| !(knots[row].is_finite() && (row == 0 || knots[row] > knots[row - 1])))
    {
        let (line, name) = (sheet.line(row), names[0]);
        return Err(Error::input(format!(
            "{shown}:{line}: the first column, `{name}`, must be a number that rises from row to row"
        )));
    }
    Ok(Gridded { counts: vec![values.len()], values, axes: Some(vec![Axis::uneven(&knots)]) })
}
