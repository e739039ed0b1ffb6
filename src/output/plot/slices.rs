//! The runs' slices over a reference, and how far each is from it.

use std::collections::BTreeSet;
use std::fmt;

use super::{Overlay, PlotOptions, Run, pairs};
use crate::data::Sheet;
use crate::output::chart::{Curve, Heading};
use crate::output::scale::{Extremes, Scale, number};
use crate::output::{AXES, numbered};
use crate::{Error, Result};

/// How far one run's slice is from the reference.
#[derive(Debug)]
pub(crate) struct SliceError {
    pub run: String,
    pub variable: String,
    /// Σ|q − q_ref| / Σ|q_ref|.
    pub error: f64,
    /// The number of the reference's points that the slice covers, which the sums run over, and of all its points.
    pub points: [usize; 2],
}

impl fmt::Display for SliceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { variable, error, points: [covered, all], .. } = self;
        write!(f, "slice error of {variable}: ")?;
        match error {
            error if !error.is_finite() => write!(f, "undefined, as the reference is zero")?,
            error if *error < 1e-3 => write!(f, "{error:.3e}")?,
            error => write!(f, "{error:.5}")?,
        }
        if covered < all {
            write!(f, " (over {covered} of the reference's {all} points)")?;
        }
        Ok(())
    }
}

/// The slices to draw.
pub(super) fn names<'a>(runs: &'a [Run], options: PlotOptions<'a>) -> Result<Vec<&'a str>> {
    let names: BTreeSet<_> = runs.iter().flat_map(|run| run.slices.keys().map(String::as_str)).collect();
    let names = Vec::from_iter(names);
    let wanted = options.reference.is_some() || options.variable.is_some();
    let problem = match options.slice {
        Some(name) if names.contains(&name) => return Ok(vec![name]),
        _ if names.is_empty() && (wanted || options.slice.is_some()) => {
            "the runs have no slice files; add `output.slices` to the case".to_owned()
        }
        Some(name) => format!("the runs have no slice `{name}`; they have {}", names.join(", ")),
        None if options.reference.is_some() && names.len() > 1 => {
            format!("choose the slice that the reference belongs to with --slice: {}", names.join(", "))
        }
        None => return Ok(names),
    };
    Err(Error::input(problem))
}

/// The figure of the slice `name`. With a reference, it adds each run's error to `errors`.
pub(super) fn overlay(runs: &[Run], name: &str, options: PlotOptions, errors: &mut Vec<SliceError>) -> Result<Overlay> {
    let mut tables = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let Some(series) = run.slices.get(name) else {
            if options.reference.is_some() {
                let folder = run.folder.display();
                return Err(Error::input(format!("{folder} has no slice `{name}` to compare with the reference")));
            }
            continue;
        };
        let snapshot = series.choose(options.snapshot, run, name)?;
        tables
            .push((index, Sheet::read(&run.folder.join(numbered(&format!("slice_{name}"), snapshot, "csv")), &AXES)?));
    }
    let reference = options.reference.map(|path| Ok((path, Sheet::read(path, &AXES)?))).transpose()?;

    // The name came from a run's files, so there is a table.
    let first = &tables[0].1;
    let default = first.names().find(|&name| name == "p").or(first.names().find(|name| !AXES.contains(name)));
    let variable = options.variable.or(default).unwrap_or("p");
    let (axis, remark) = abscissa(first, reference.as_ref().map(|(_, table)| table))?;

    let mut curves = Vec::new();
    if let Some((path, table)) = &reference {
        let mut points = pairs(table, axis, variable)?;
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let label = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        curves.push(Curve { label, points, style: None });
    }
    for (index, table) in &tables {
        let (run, mut points) = (runs[*index].label.clone(), pairs(table, axis, variable)?);
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        if let Some((path, _)) = reference {
            let (error, covered) = slice_error(&points, &curves[0].points);
            if covered == 0 {
                let path = path.display();
                return Err(Error::input(format!("no point of {path} lies on the slice `{name}` of {run}")));
            }
            let points = [covered, curves[0].points.len()];
            errors.push(SliceError { run: run.clone(), variable: variable.to_owned(), error, points });
        }
        curves.push(Curve { label: run, points, style: Some(*index) });
    }
    let moment = options.snapshot.map_or("last snapshot".to_owned(), |index| format!("snapshot {index}"));
    let heading = Heading { title: format!("Slice {name}{remark}"), moment, remark: String::new() };
    Ok(Overlay { file: format!("slice_{name}.png"), heading, axes: [axis.into(), variable.into()], curves })
}

/// The coordinate that changes most along a slice, preferring those of the reference; and the constant ones as text.
fn abscissa(slice: &Sheet, reference: Option<&Sheet>) -> Result<(&'static str, String)> {
    let (mut best, mut constants) = (((false, 0.0), AXES[0]), String::new());
    for axis in AXES.into_iter().filter(|axis| slice.has(axis)) {
        let span = Scale::spanning(Extremes::of(slice.column(axis)?));
        let merit = (reference.is_some_and(|table| table.has(axis)), span.high - span.low);
        if !span.has_width() {
            constants += &format!(", {axis} = {}", number(span.low, 6));
        } else if merit > best.0 {
            best = (merit, axis);
        }
    }
    Ok((best.1, constants))
}

/// The relative L1 distance of `slice`, sorted and taken as piecewise linear, from the `reference` points that it
/// covers; and their number. Samples are midpoints, so the slice reaches half a spacing past its outer ones.
fn slice_error(slice: &[[f64; 2]], reference: &[[f64; 2]]) -> (f64, usize) {
    let value_at = |x: f64| {
        let right = slice.partition_point(|point| point[0] < x).min(slice.len().checked_sub(1)?).max(1);
        let ([x0, q0], [x1, q1]) = (slice[right - 1], *slice.get(right)?);
        let share = (x - x0) / (x1 - x0);
        (-0.501..=1.501).contains(&share).then(|| q0 + (q1 - q0) * share.clamp(0.0, 1.0))
    };
    let differences = reference.iter().filter_map(|&[x, expected]| Some((value_at(x)? - expected, expected)));
    let (mut distance, mut size, mut covered) = (0.0, 0.0, 0);
    for (difference, expected) in differences.filter(|(difference, _)| difference.is_finite()) {
        (distance, size, covered) = (distance + difference.abs(), size + expected.abs(), covered + 1);
    }
    (distance / size, covered)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_reaches_the_ends_of_its_segment_but_not_into_holes() {
        let slice = [[0.5, 1.0], [1.5, 1.0], [2.5, f64::NAN], [3.5, 3.0], [4.5, 3.0]];
        assert_eq!(slice_error(&slice, &[[-0.1, 9.0], [0.0, 2.0], [2.4, 9.0], [5.0, 2.0]]), (0.5, 2));
        assert_eq!(slice_error(&slice[..1], &[[0.5, 1.0]]).1, 0);
    }
}
