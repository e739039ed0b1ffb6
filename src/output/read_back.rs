//! Reads the VTK files that `vtk.rs` writes, and no others.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use glam::DVec3;

use super::snapshots::SOLUTION;
use super::{PIECES, numbered};
use crate::fields::Fields;
use crate::grid::{Grid, positions, tolerance};
use crate::systems::AnySystem;
use crate::{Error, Result};

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    tag.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

/// The time of each snapshot up to the last with VTU files, if all of those have them.
pub(crate) fn times(folder: &Path) -> Option<Vec<f64>> {
    let series = fs::read_to_string(folder.join(format!("{SOLUTION}.pvd"))).ok()?;
    let time = |(index, line): (usize, &str)| {
        attribute(line, "file").filter(|file| file.starts_with(&numbered(SOLUTION, index, "")))?;
        attribute(line, "timestep")?.parse().ok()
    };
    series.lines().filter(|line| line.starts_with("<DataSet")).enumerate().map(time).collect()
}

/// A snapshot's VTU files, one per rank.
pub(crate) fn pieces(folder: &Path, index: usize) -> Vec<PathBuf> {
    let whole = folder.join(numbered(SOLUTION, index, "vtu"));
    let count = fs::read_to_string(whole.with_extension("pvtu")).map_or(0, |text| text.matches("<Piece ").count());
    let piece = |rank: usize| folder.join(PIECES).join(numbered(&format!("{SOLUTION}_{index:04}"), rank, "vtu"));
    if whole.is_file() { vec![whole] } else { (0..count).map(piece).collect() }
}

/// The fields of a snapshot on the whole grid. One that `may_be_refined` has the levels that the snapshot gives.
pub(crate) fn fields(
    pieces: &[PathBuf],
    mut grid: Grid,
    may_be_refined: bool,
    system: Arc<dyn AnySystem>,
) -> Result<Fields> {
    let foreign = |file: &Path| {
        Error::input(format!("{} is damaged, or not of the mesh and system in the run's case.ron", file.display()))
    };
    let read = |file: &PathBuf| {
        let text = fs::read_to_string(file)
            .map_err(|cause| Error::input(format!("cannot read {}: {cause}", file.display())))?;
        Piece::parse(&text).ok_or_else(|| foreign(file))
    };
    let (read, nodes) = (pieces.iter().map(read).collect::<Result<Vec<_>>>()?, grid.element_nodes());
    let arrays = read.iter().flat_map(|piece| &piece.arrays).filter(|array| may_be_refined && array.0 == "level");
    let levels: Vec<usize> =
        arrays.flat_map(|array| array.1.iter().step_by(nodes)).map(|&level| level as usize).collect();
    if !levels.is_empty() {
        grid = grid.with_levels(levels).map_err(|_| foreign(&pieces[0]))?;
    }
    let (all, grid): (Vec<usize>, _) = ((0..grid.elements()).collect(), Arc::new(grid));
    let (mut time, mut columns) = (0.0, Vec::<(String, Vec<f64>)>::new());
    for ((file, piece), elements) in pieces.iter().zip(read).zip(grid.split(&all, pieces.len())) {
        let Piece { time: own_time, points, arrays } = piece;
        let (names, slack) =
            (arrays.iter().map(|array| array.0.as_str()), tolerance(grid.bounding_box().map(DVec3::from)));
        let mut places = elements.iter().flat_map(|&element| positions(&grid, element)).zip(points.chunks(3));
        let fits = points.len() == 3 * elements.len() * nodes
            && places.all(|(x, point)| x.distance(DVec3::from_slice(point)) <= slack)
            && arrays.iter().all(|array| 3 * array.1.len() == points.len())
            && names.clone().take(system.description().primitive.len()).eq(system
                .description()
                .primitive
                .iter()
                .copied())
            && (columns.is_empty() || names.clone().eq(columns.iter().map(|column| column.0.as_str())));
        if !fits {
            return Err(foreign(file));
        }
        if columns.is_empty() {
            (time, columns) = (own_time, names.map(|name| (name.into(), vec![0.0; all.len() * nodes])).collect());
        }
        for ((_, column), (_, values)) in columns.iter_mut().zip(&arrays) {
            for (element, values) in elements.iter().zip(values.chunks(nodes)) {
                column[element * nodes..][..nodes].copy_from_slice(values);
            }
        }
    }
    Ok(Fields { grid, elements: all.into(), system, time, land: None, columns })
}

struct Piece {
    time: f64,
    points: Vec<f64>,
    /// Those with one value per point.
    arrays: Vec<(String, Vec<f64>)>,
}

impl Piece {
    fn parse(text: &str) -> Option<Self> {
        let decode = if text.contains(r#"byte_order="BigEndian""#) { f64::from_be_bytes } else { f64::from_le_bytes };
        let mut piece = Self { time: 0.0, points: Vec::new(), arrays: Vec::new() };
        for line in text.lines().filter(|line| line.starts_with(r#"<DataArray type="Float64""#)) {
            let (tag, content) = line.strip_suffix("</DataArray>")?.split_once('>')?;
            // The first eight bytes are the length.
            let values = || {
                Some(STANDARD.decode(content).ok()?.as_chunks().0.iter().skip(1).map(|&bytes| decode(bytes)).collect())
            };
            match (attribute(tag, "Name")?, attribute(tag, "NumberOfComponents")?, attribute(tag, "format")?) {
                (_, _, "ascii") => piece.time = content.parse().ok()?,
                ("Points", "3", _) => piece.points = values()?,
                (name, "1", _) => piece.arrays.push((name.into(), values()?)),
                _ => {}
            }
        }
        Some(piece)
    }
}
