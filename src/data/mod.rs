//! Readers of users' data: the values of a table, and columns of numbers.

mod calendar;
mod csv;
mod dates;
mod esri;
mod geotiff;
mod npy;
mod series;
#[cfg(test)]
mod tests;
mod xyz;

use std::path::Path;
use std::sync::Arc;

pub(crate) use self::calendar::Moment;
pub(crate) use self::csv::Sheet;
pub(crate) use self::geotiff::ReferenceSystem;
use crate::expr::{Axis, Lookup};
use crate::{Error, Result, memory, text};

const MAX_BYTES: u64 = 1 << 30;
/// An estimate of the memory that reading takes at its peak, per byte of a file.
const MEMORY_PER_BYTE: u64 = 12;

/// What a case says of a table beside its file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints<'a> {
    pub corners: Option<[&'a [f64]; 2]>,
    /// Whether the corners are those of cells, whose centres have the values.
    pub has_cells: bool,
    pub column: Option<&'a str>,
    pub along: Option<&'a str>,
    pub epoch: Option<&'a str>,
    pub missing: Option<f64>,
    /// See [`Axis::is_stepped`] and [`Lookup::takes_means`].
    pub is_stepped: bool,
    pub takes_means: bool,
}

/// What a file has given.
#[derive(Clone, Debug)]
pub(crate) struct Contents {
    pub lookup: Arc<Lookup>,
    /// The moment at which the argument is zero, if its axis is one of dates or clock times.
    pub origin: Option<Moment>,
    pub reference: Option<Arc<ReferenceSystem>>,
}

/// Values, the first index fastest, and where they lie if the format says.
struct Gridded {
    counts: Vec<usize>,
    values: Vec<f64>,
    axes: Option<Vec<Axis>>,
    origin: Option<Moment>,
    reference: Option<Arc<ReferenceSystem>>,
}

impl Gridded {
    fn new(counts: Vec<usize>, values: Vec<f64>, axes: Option<Vec<Axis>>) -> Self {
        Self { counts, values, axes, origin: None, reference: None }
    }
}

/// Whether a value is a grid's `marker` of no data. That of a grid of f32 is often written with other digits in the header.
fn is_marker(value: f64, marker: f64) -> bool {
    value == marker || marker.abs() > 1e30 && (value / marker - 1.0).abs() < 1e-5
}

/// Puts NaN for the markers of no data in a file that declares none: −9999, and its like where they lie far beyond all else.
fn without_markers(mut values: Vec<f64>) -> Vec<f64> {
    const LIKE: [f64; 12] = [
        -999.0, -999.9, -999.99, -999.25, -6999.0, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0, -32767.0, -32768.0,
    ];
    /// Those of GDAL, NetCDF and Surfer.
    const VAST: [f64; 3] = [f32::MIN as f64, 9.96921e36, 1.70141e38];
    let is_like = |value: f64| LIKE.contains(&value) || VAST.iter().any(|&marker| is_marker(value, marker));
    let others = values.iter().copied().filter(|&value| !is_like(value));
    let [lowest, highest] =
        others.fold([0.0_f64; 2], |[lowest, highest], value| [lowest.min(value), highest.max(value)]);
    let is_missing =
        |value: f64| value == -9999.0 || is_like(value) && !(100.0 * lowest..=100.0 * highest).contains(&value);
    values.iter_mut().filter(|value| is_missing(**value)).for_each(|value| *value = f64::NAN);
    values
}

pub(crate) fn read(path: &Path, hints: Hints) -> Result<Contents> {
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
fn parse_any(path: &Path, bytes: &[u8], hints: Hints) -> Result<Gridded> {
    let grid = match bytes {
        [b'P', b'K', 3, 4, ..] => {
            Err("this is a zip archive, such as an .npz file; save one array with `numpy.save`".into())
        }
        [0x1f, 0x8b, ..] => Err("this is packed with gzip; unpack it first".into()),
        [b'C', b'D', b'F', 1 | 2 | 5, ..] | [0x89, b'H', b'D', b'F', ..] => {
            Err("this is a NetCDF or HDF5 file; convert one \
             variable with `gdal_translate NETCDF:FILE:VARIABLE out.tif`, or save it from xarray with `numpy.save`"
                .into())
        }
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => geotiff::parse(bytes),
        _ if bytes.starts_with(npy::MAGIC) => npy::parse(bytes),
        _ => match text::decode(bytes) {
            text if esri::is_grid(&text) => esri::parse(&text),
            text => return series::table(&Sheet::parse_any(path, &text)?, hints),
        },
    };
    let grid = grid.and_then(|grid| match hints.column.map(|_| "column").or(hints.along.map(|_| "along")) {
        Some(field) => Err(format!("only a CSV file has columns; leave `{field}` out")),
        None => Ok(grid),
    });
    grid.map_err(|message| Error::input(format!("{}: {message}", path.display())))
}

pub(crate) fn parse(path: &Path, bytes: &[u8], hints: Hints) -> Result<Contents> {
    let refuse = |message: String| Error::input(format!("{}: {message}", path.display()));
    let Gridded { counts, mut values, axes, origin, reference } = parse_any(path, bytes, hints)?;
    if hints.epoch.is_some() && origin.is_none() {
        return Err(refuse("it has no dates or clock times along its axis; leave `epoch` out".into()));
    }
    if !(1..=3).contains(&counts.len()) || counts.iter().any(|&count| count < 2) {
        return Err(refuse(format!(
            "its shape is {counts:?}; a table has one to three axes, each with two values or more"
        )));
    }
    let mut axes: Vec<Axis> = match (axes, hints.corners) {
        (Some(axes), None) if !hints.has_cells => axes,
        (Some(_), _) => {
            return Err(refuse("the file has its own coordinates; leave `min`, `max` and `cells` out".into()));
        }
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
        (None, Some([min, max])) => {
            let axis = |d: usize| match (hints.has_cells, 0.5 * (max[d] - min[d]) / counts[d] as f64) {
                (true, half) => Axis::of_centres(min[d] + half, max[d] - half, counts[d]),
                (false, _) => Axis::even(min[d], max[d], counts[d]),
            };
            (0..counts.len()).map(axis).collect()
        }
    };
    if let Some(Axis { min, max, .. }) =
        axes.iter().find(|axis| !(axis.max > axis.min && (axis.max - axis.min).is_finite()))
    {
        return Err(refuse(format!("an axis must rise, and this runs from {min:?} to {max:?}")));
    }
    if let Some(index) = values.iter().position(|value| value.is_infinite()) {
        return Err(refuse(format!("value number {} is infinite; NaN stands for no data", index + 1)));
    }
    if let Some(missing) = hints.missing {
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = missing);
    }
    axes.iter_mut().for_each(|axis| axis.is_stepped = hints.is_stepped);
    let mut lookup = Lookup::new(path.display().to_string(), axes, values);
    lookup.takes_means = hints.takes_means;
    Ok(Contents { lookup: Arc::new(lookup), origin, reference })
}
