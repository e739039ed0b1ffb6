//! A reference whose points are spread over the domain, which runs are sampled at.

use std::path::Path;

use glam::DVec3;

use super::{Distance, PlotOptions, ReadState, Run, default_variable};
use crate::data::Sheet;
use crate::output::AXES;
use crate::{Error, Result, text};

/// Points count as a line while none is further from it than this share of its length. That allows for rounded digits.
const LINE_WIDTH: f64 = 0.01;

pub(super) struct FieldReference<'a> {
    path: &'a Path,
    table: Sheet,
    points: Vec<[f64; 3]>,
}

impl<'a> FieldReference<'a> {
    /// `None` if the file's points lie on a line, and so belong to a slice.
    pub fn read(path: &'a Path) -> Result<Option<Self>> {
        let (table, mut points) = (Sheet::read(path, &AXES)?, Vec::new());
        for (k, axis) in AXES.into_iter().enumerate().filter(|(_, axis)| table.has(axis)) {
            let column = table.column(axis)?;
            points.resize(column.len(), [0.0; 3]);
            points.iter_mut().zip(column).for_each(|(point, value)| point[k] = value);
        }
        Ok((!is_line(&points)).then_some(Self { path, table, points }))
    }

    /// That of the run's last state, or of the chosen snapshot.
    pub fn distance(&self, run: &Run, options: PlotOptions, read: ReadState) -> Result<Distance> {
        let (fields, path, label) = (read(run.folder, options.snapshot)?, self.path.display(), &run.label);
        let (axes, names) = (&AXES[..fields.dimension()], Vec::from_iter(fields.names()));
        if let Some(axis) = axes.iter().find(|axis| !self.table.has(axis)) {
            return Err(Error::input(format!("{path} needs a column `{axis}` to place its points in {label}")));
        }
        let variable = options.variable.unwrap_or_else(|| default_variable(&names));
        let index = names.iter().position(|&name| name == variable);
        let index =
            index.ok_or_else(|| Error::input(format!("{label}: {}", text::unknown("field", variable, &names))))?;
        let in_its_directions = |point: &[f64; 3]| std::array::from_fn(|k| if k < axes.len() { point[k] } else { 0.0 });
        let (_, found) = fields.sample(&Vec::from_iter(self.points.iter().map(in_its_directions))).swap_remove(index);
        let distance = Distance::new(label, "field", variable, found.into_iter().zip(self.table.column(variable)?));
        match distance.points {
            [0, _] => Err(Error::input(format!("no point of {path} lies in the mesh of {label}"))),
            _ => Ok(distance),
        }
    }
}

fn is_line(points: &[[f64; 3]]) -> bool {
    let points = Vec::from_iter(points.iter().map(|&point| DVec3::from(point)).filter(|point| point.is_finite()));
    let furthest = |from: DVec3| points.iter().copied().max_by(|a, b| a.distance(from).total_cmp(&b.distance(from)));
    let Some(start) = points.first().copied().and_then(furthest) else { return true };
    let along = furthest(start).unwrap_or(start) - start;
    points.iter().all(|&point| (point - start).cross(along).length() <= LINE_WIDTH * along.length_squared())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_diagonal_is_a_line_and_two_rows_are_not() {
        assert!(is_line(&[[0.5, 0.167, 0.0], [0.0, 0.0, 0.0], [f64::NAN, 9.0, 0.0], [1.0, 0.333, 0.0]]));
        assert!(is_line(&[[1.0; 3]]) && is_line(&[]));
        assert!(!is_line(&[[0.0, 0.0, 0.0], [1e9, 0.0, 0.0], [0.0, 1e8, 0.0], [1e9, 1e8, 0.0]]));
    }
}
