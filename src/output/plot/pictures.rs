//! The runs' colour maps of one field, side by side on one scale.

use image::imageops::{self, FilterType};
use image::{Rgb, Rgb32FImage};

use super::{Run, Series};
use crate::Result;
use crate::output::canvas::Canvas;
use crate::output::chart::{self, Panel};
use crate::output::numbered;
use crate::output::picture::colours;
use crate::output::scale::{Scale, number};
use crate::output::stored::Stored;

/// The width that the panels of a row share, in pixels.
const ROW_WIDTH: usize = 1280;
/// The fewest and the most panels that it is divided among.
const COLUMNS: [usize; 2] = [2, 4];

/// The sheet of `field`, unless no run has a colour map of it.
pub(super) fn sheet(runs: &[Run], field: &str, snapshot: Option<usize>) -> Result<Option<Canvas>> {
    let pictures = runs.iter().map(|run| open(run, field, snapshot)).collect::<Result<Vec<_>>>()?;
    let Some(scale) = pictures.iter().flatten().map(|picture| picture.key.scale).reduce(Scale::join) else {
        return Ok(None);
    };
    let side = (ROW_WIDTH / runs.len().clamp(COLUMNS[0], COLUMNS[1])) as u32;
    let panel = |(run, picture): (&Run, Option<Stored>)| {
        let label = run.label.clone();
        let Some(picture) = picture else {
            return Ok(Panel { label, moment: "no picture".into(), ..Panel::default() });
        };
        let (frame, moment) = (picture.key.frame, format!("t = {}", number(picture.key.time, 6)));
        let shares: Vec<_> = picture.values()?.into_iter().map(|value| Some(scale.share(value?))).collect();
        let longer = frame.width.max(frame.height);
        let size = [frame.width, frame.height].map(|length| (length * side).div_ceil(longer));
        Ok(Panel { label, moment, size, shares: resize(&shares, [frame.width, frame.height], size) })
    };
    let panels = runs.iter().zip(pictures).map(panel).collect::<Result<Vec<_>>>()?;
    Ok(Some(chart::sheet((field, scale), colours(field), &panels, COLUMNS[1])))
}

/// A run's colour map of `field`. Curves, and the user's own files with such a name, are none.
fn open(run: &Run, field: &str, snapshot: Option<usize>) -> Result<Option<Stored>> {
    let stored = |index: usize| Stored::open(&run.folder.join(numbered(field, index, "png")));
    let is_map = |series: &&Series| series.0.iter().any(|&index| stored(index).is_some());
    let Some(series) = run.pictures.get(field).filter(is_map) else { return Ok(None) };
    Ok(stored(series.choose(snapshot, run, field)?))
}

/// Averages shares onto other pixels. A pixel is a hole, or off the scale, if most of what it covers is.
fn resize(shares: &[Option<f64>], from: [u32; 2], to: [u32; 2]) -> Vec<Option<f64>> {
    // The share, whether there is one, and whether the pixel lies in the mesh.
    let source =
        Rgb32FImage::from_fn(from[0], from[1], |column, row| match shares[(row * from[0] + column) as usize] {
            None => Rgb([0.0; 3]),
            Some(share) if share.is_nan() => Rgb([0.0, 0.0, 1.0]),
            Some(share) => Rgb([share as f32, 1.0, 1.0]),
        });
    let share = |&Rgb([sum, valid, inside]): &Rgb<f32>| {
        (inside >= 0.5).then_some(if valid >= inside / 2.0 { f64::from(sum / valid) } else { f64::NAN })
    };
    imageops::resize(&source, to[0], to[1], FilterType::Triangle).pixels().map(share).collect()
}
