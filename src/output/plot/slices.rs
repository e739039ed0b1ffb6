//! The runs' slices over a reference, and how far each is from it.

use std::collections::BTreeSet;

use super::{Distance, Overlay, PlotOptions, Run, default_variable, pairs};
use crate::data::Sheet;
use crate::output::chart::{Curve, Heading};
use crate::output::scale::{Extremes, Scale, number};
use crate::output::{AXES, numbered};
use crate::{Error, Result};

/// The slices to draw. The options need none if they have served to measure the field.
pub(super) fn names<'a>(runs: &'a [Run], options: PlotOptions<'a>, is_measured: bool) -> Result<Vec<&'a str>> {
    let names: BTreeSet<_> = runs.iter().flat_map(|run| run.slices.keys().map(String::as_str)).collect();
    let names = Vec::from_iter(names);
    let wanted = !is_measured && (options.reference.is_some() || options.variable.is_some());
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
pub(super) fn overlay(runs: &[Run], name: &str, options: PlotOptions, errors: &mut Vec<Distance>) -> Result<Overlay> {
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
    let variable = options.variable.unwrap_or_else(|| default_variable(&Vec::from_iter(first.names())));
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
            let distance = distance(&run, variable, &points, &curves[0].points);
            if distance.points[0] == 0 {
                let path = path.display();
                return Err(Error::input(format!("no point of {path} lies on the slice `{name}` of {run}")));
            }
            errors.push(distance);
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

/// The value at `x` of `slice`, sorted and taken as piecewise linear. Samples are midpoints, so it reaches half a spacing
/// past its outer ones.
fn value_at(slice: &[[f64; 2]], x: f64) -> Option<f64> {
    let right = slice.partition_point(|point| point[0] < x).min(slice.len().checked_sub(1)?).max(1);
    let ([x0, q0], [x1, q1]) = (slice[right - 1], *slice.get(right)?);
    let share = (x - x0) / (x1 - x0);
    (-0.501..=1.501).contains(&share).then(|| q0 + (q1 - q0) * share.clamp(0.0, 1.0))
}

fn distance(run: &str, variable: &str, slice: &[[f64; 2]], reference: &[[f64; 2]]) -> Distance {
    let values = reference.iter().map(|&[x, expected]| (value_at(slice, x).unwrap_or(f64::NAN), expected));
    Distance::new(run, "slice", variable, values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_reaches_the_ends_of_its_segment_but_not_into_holes() {
        let slice = [[0.5, 1.0], [1.5, 1.0], [2.5, f64::NAN], [3.5, 3.0], [4.5, 3.0]];
        let found = distance("", "p", &slice, &[[-0.1, 9.0], [0.0, 2.0], [2.4, 9.0], [5.0, 2.0]]);
        assert_eq!((found.error, found.points), (0.5, [2, 4]));
        assert_eq!(value_at(&slice[..1], 0.5), None);
    }
}
