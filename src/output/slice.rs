//! The solution along a line segment.

use std::array;
use std::io::{self, Write};
use std::ops::Range;

use glam::DVec3;

use super::AXES;
use super::sample::{Sample, ascending};
use crate::case::Slice;
use crate::fields::Point;
use crate::grid::{Grid, extent, invert, positions, surroundings, tolerance};
use crate::systems::AnySystem;
use crate::{Error, Result};

/// The midpoints of equal parts of a segment.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    from: DVec3,
    to: DVec3,
    pub points: usize,
}

impl Segment {
    /// Refuses a slice that does not fit `grid` or has no point in it. All ranks come to the same verdict.
    pub fn new(slice: &Slice, grid: &Grid) -> Result<Self> {
        let refuse = |problem: String| Err(Error::input(format!("output.slices: {:?} {problem}", slice.name)));
        let dimension = grid.dimension();
        if [&slice.from, &slice.to].iter().any(|end| end.len() != dimension) {
            return refuse(format!("needs {dimension} coordinates in each of `from` and `to`, like the mesh"));
        }
        let padded = |end: &[f64]| DVec3::from_array(array::from_fn(|d| end.get(d).copied().unwrap_or(0.0)));
        let segment = Self { from: padded(&slice.from), to: padded(&slice.to), points: slice.points };
        if (0..grid.elements()).all(|element| segment.inside(grid, element).next().is_none()) {
            return refuse(format!("has no point inside the mesh, which spans {}", grid.describe_extent()));
        }
        Ok(segment)
    }

    fn point(&self, index: usize) -> DVec3 {
        self.from + (self.to - self.from) * ((index as f64 + 0.5) / self.points as f64)
    }

    /// The points that lie between `low` and `high`.
    fn clip(&self, [low, high]: [DVec3; 2]) -> Range<usize> {
        let (mut enter, mut leave) = (0f64, 1f64);
        for d in 0..3 {
            let change = self.to[d] - self.from[d];
            if change != 0.0 {
                let [a, b] = [low[d], high[d]].map(|side| (side - self.from[d]) / change);
                (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
            } else if !(low[d]..=high[d]).contains(&self.from[d]) {
                return 0..0;
            }
        }
        let count = self.points as f64;
        (enter * count - 0.5).ceil() as usize..(leave * count + 0.5).floor() as usize
    }

    /// The points in `element`, with their reference coordinates.
    fn inside(self, grid: &Grid, element: usize) -> impl Iterator<Item = (usize, DVec3)> {
        let candidates = self.clip(surroundings(grid, element));
        let nodes = if candidates.is_empty() { Vec::new() } else { positions(grid, element) };
        let tolerance = tolerance(extent(&nodes));
        candidates.filter_map(move |index| Some((index, invert(grid, &nodes, self.point(index), tolerance)?)))
    }

    /// Writes the CSV file of `columns`, which have no value outside the mesh.
    pub fn write(&self, out: &mut dyn Write, dimension: usize, columns: &[(&str, Vec<Option<f64>>)]) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(out);
        csv.write_record(AXES[..dimension].iter().copied().chain(columns.iter().map(|(name, _)| *name)))?;
        for index in 0..self.points {
            let coordinates = self.point(index).to_array().into_iter().take(dimension);
            let values = columns.iter().map(|(_, values)| values[index].unwrap_or(f64::NAN));
            csv.write_record(coordinates.chain(values).map(|number| format!("{number:?}")))?;
        }
        csv.flush()
    }
}

/// The points of a segment that lie in this rank's elements.
pub(super) struct Probe(Vec<Hit>);

struct Hit {
    point: u32,
    element: u32,
    /// The index of the element's first node in a field.
    start: usize,
    xi: DVec3,
}

impl Probe {
    pub fn new(segment: Segment, grid: &Grid, elements: &[usize]) -> Self {
        let hits = ascending(grid, elements).into_iter().flat_map(|(element, start)| {
            let hit = move |(point, xi)| Hit { point: point as u32, element: element as u32, start, xi };
            segment.inside(grid, element).map(hit)
        });
        Self(hits.collect())
    }

    /// The samples of each of the primitive variables, then those of α and of any further columns.
    pub fn sample(&self, grid: &Grid, system: &dyn AnySystem, columns: &[&[f64]]) -> Vec<Vec<Sample>> {
        let mut samples = vec![Vec::new(); columns.len()];
        for hit in &self.0 {
            let element: Vec<&[f64]> = columns.iter().map(|values| &values[hit.start..]).collect();
            let (primitive, rest) = element.split_at(system.description().primitive.len());
            let point = Point::new(grid, hit.xi);
            let values = point.state(system, primitive).into_iter().chain([point.linear(rest[0])]);
            let values = values.chain(rest[1..].iter().map(|values| point.bounded(values)));
            let sample = |value| Sample { target: hit.point, element: hit.element, value };
            samples.iter_mut().zip(values).for_each(|(samples, value)| samples.push(sample(value)));
        }
        samples
    }
}
