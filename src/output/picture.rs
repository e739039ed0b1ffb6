//! A field as a PNG: a curve in 1D, a colour map in 2D and on a plane in 3D.

use std::path::Path;
use std::sync::Arc;

use super::AXES;
use super::canvas::{Area, Canvas, grey};
use super::chart::{self, Curve, Heading};
use super::raster::{Raster, Window};
use super::sample::{Sample, merge, owners};
use super::scale::{Extremes, Scale, number};
use super::stored::Key;
use crate::case::{Picture, Plane};
use crate::fields::Fields;
use crate::grid::{Grid, Symmetry};
use crate::world::World;
use crate::{Error, Result};

/// Draws one picture of `fields`. All ranks call it, and rank 0 writes `path`.
pub(crate) fn picture(
    path: &Path,
    fields: &Fields,
    picture: &Picture,
    plane: Option<Plane>,
    title: &str,
    world: &World,
) -> Result<()> {
    let drawing = Camera::new(&fields.grid, plane)?.capture(fields, picture, title, world)?;
    drawing.map_or(Ok(()), |drawing| drawing.draw().save(path))
}

/// Samples fields for pictures.
pub(super) struct Camera {
    /// `None` in 1D.
    window: Option<Window>,
    /// Made for the first picture.
    raster: Option<Raster>,
}

/// All that rank 0 needs for one picture.
pub(super) struct Drawing {
    grid: Arc<Grid>,
    window: Option<Window>,
    picture: Picture,
    title: String,
    time: f64,
    /// Whether the field changes its sign across an axis of symmetry.
    is_odd: bool,
    /// By rank: the pixels, or in 1D the nodes.
    samples: Vec<Vec<Sample>>,
    /// The same for the bottom of shallow water, if it is to be shown. In a map it is NaN under water.
    land: Option<Vec<Vec<Sample>>>,
    /// Of all nodes, but for a map's dry ones.
    extremes: Extremes,
}

impl Camera {
    pub fn new(grid: &Grid, plane: Option<Plane>) -> Result<Self> {
        let window = (grid.dimension() > 1).then(|| Window::new(grid, plane)).transpose()?;
        Ok(Self { window, raster: None })
    }

    /// The next picture is of another mesh, in the same window.
    pub fn forget_elements(&mut self) {
        self.raster = None;
    }

    /// Brings the picture's data to rank 0. It fails on all ranks or on none.
    pub fn capture(
        &mut self,
        fields: &Fields,
        picture: &Picture,
        title: &str,
        world: &World,
    ) -> Result<Option<Drawing>> {
        let Fields { grid, elements, time, .. } = fields;
        let values = values_of(fields, &picture.field)?;
        if picture.mirrored && !grid.has_axis() {
            return Err(Error::input("output.pictures: `mirrored` needs a mesh that reaches the axis"));
        }
        let is_odd = fields
            .names()
            .position(|name| name == picture.field)
            .zip(grid.symmetry())
            .is_some_and(|(k, own)| own.odd.contains(&k));
        let raster =
            self.window.as_ref().map(|window| &*self.raster.get_or_insert_with(|| Raster::new(window, grid, elements)));
        let sample = |name: &str, values: &[f64]| match raster {
            Some(raster) => raster.sample_field(fields, name, values),
            None => {
                let n = grid.element_nodes();
                let nodes = elements.iter().flat_map(|&element| (0..n).map(move |node| (element, element * n + node)));
                let sample = |((element, node), &value)| Sample { target: node as u32, element: element as u32, value };
                nodes.zip(values).map(sample).collect()
            }
        };
        let (samples, mut extremes, mut land) =
            (sample(&picture.field, values), Extremes::of(values.iter().copied()), None);
        let is_map = grid.dimension() > 1;
        let film =
            fields.land.as_ref().filter(|land| !land.except.contains(&picture.field.as_str())).map(|land| land.film);
        let film = film.filter(|_| if is_map { picture.field != "b" } else { picture.field == "H" });
        if let (Some(film), Some(level), Some(bottom)) = (film, fields.get("H"), fields.get("b")) {
            let (depths, mut ground): (Vec<f64>, _) =
                (level.iter().zip(bottom).map(|(level, b)| level - b).collect(), sample("b", bottom));
            if let Some(raster) = raster {
                let is_of_water = picture.field == "H"
                    || fields.land.iter().any(|land| land.carried.contains(&picture.field.as_str()));
                let cover = match is_of_water {
                    true => raster.sample_water(grid, [level, bottom], |shore, _| shore.depth),
                    false => raster.sample(grid, &depths),
                };
                ground
                    .iter_mut()
                    .zip(cover)
                    .filter(|(_, depth)| depth.value > film)
                    .for_each(|(pixel, _)| pixel.value = f64::NAN);
                extremes = Extremes::of(
                    values.iter().zip(&depths).filter(|(_, depth)| **depth > film).map(|(value, _)| *value),
                );
            } else if depths.iter().any(|&depth| depth <= film) {
                extremes = extremes.join(Extremes::of(bottom.iter().copied()));
            }
            land = world.gather(ground);
        }
        Ok(world.gather(samples).zip(world.gather(vec![extremes])).map(|(samples, extremes)| Drawing {
            grid: grid.clone(),
            window: self.window,
            picture: picture.clone(),
            title: title.to_owned(),
            time: *time,
            is_odd,
            samples,
            land,
            extremes: extremes.into_iter().flatten().fold(Extremes::NONE, Extremes::join),
        }))
    }
}

impl Drawing {
    pub fn draw(self) -> Canvas {
        let (grid, field) = (&self.grid, self.picture.field.as_str());
        let solid = grid.dimension() == 3;
        let values = merge(self.window.map_or(grid.elements() * grid.element_nodes(), |w| w.len()), &self.samples);
        // The scale of a plane is that of the values on it.
        let mut extremes = if solid { Extremes::of(values.iter().flatten().copied()) } else { self.extremes };
        let (sign, mirror) = (if self.is_odd { -1.0 } else { 1.0 }, grid.symmetry().filter(|_| self.picture.mirrored));
        if mirror.is_some() && !extremes.is_empty() {
            extremes = extremes.join(Extremes::of([sign * extremes.min, sign * extremes.max]));
        }
        let land = self.land.as_ref().map(|land| merge(values.len(), land));
        let scale = Scale::for_picture(&self.picture, extremes);

        let mut remarks = Vec::new();
        if let Some(window) = self.window.filter(|_| solid) {
            remarks.push(format!("{} = {}", AXES[window.axes[2]], number(window.level, 6)));
        }
        if !extremes.is_empty() {
            remarks.push(format!("min {}, max {}", number(extremes.min, 4), number(extremes.max, 4)));
        }
        let hidden = if self.window.is_some() { "grey" } else { "gaps" };
        if scale.log && extremes.min <= 0.0 {
            remarks.push(format!("{hidden}: ≤ 0"));
        } else if self.picture.log && !scale.log {
            remarks.push("linear scale: nothing is positive".into());
        }
        if values.iter().flatten().any(|value| !value.is_finite()) {
            remarks.push(format!("{hidden}: not finite"));
        }
        if self.window.is_some() && land.iter().flatten().flatten().any(|height| height.is_finite()) {
            remarks.push("grey: land".into());
        }
        let moment = format!("t = {}", number(self.time, 6));
        let heading = Heading { title: self.title, moment, remark: remarks.join(";  ") };

        let Some(mut window) = self.window else {
            let positions = (0..grid.elements()).flat_map(|element| grid.coordinates(element));
            let points = |values: Vec<Option<f64>>| {
                let own = Vec::from_iter(
                    positions.clone().zip(values).map(|([x, ..], value)| [x, value.unwrap_or(f64::NAN)]),
                );
                let image = own.iter().rev().filter(|_| mirror.is_some()).map(|[x, value]| [-x, sign * value]);
                image.chain(own.iter().copied()).collect()
            };
            let [mut low, high] = grid.bounding_box();
            mirror.iter().for_each(|_| low[0] = -high[0]);
            let scale = if self.picture.range.is_some() { scale } else { scale.padded() };
            let curve = |(values, style)| Curve { label: String::new(), points: points(values), style };
            let curves: Vec<Curve> =
                [(values, Some(0))].into_iter().chain(land.map(|land| (land, None))).map(curve).collect();
            return chart::curves(&heading, ("x", Scale::linear(low[0], high[0])), (field, scale), &curves);
        };
        let (mut values, mut owners) =
            (values, if self.picture.elements { owners(window.len(), &self.samples) } else { Vec::new() });
        if let Some(&Symmetry { radial, .. }) = mirror {
            values = with_image(&values, window.pixels[0], radial, |value| value.map(|own| sign * own));
            owners = with_image(&owners, window.pixels[0], radial, |own| own);
            (window.low[radial], window.pixels[radial]) = (-window.high[radial], 2 * window.pixels[radial]);
        }
        let axis = |d: usize| (AXES[window.axes[d]], Scale::linear(window.low[d], window.high[d]));
        let (mut canvas, frame) = chart::map(
            &heading,
            [axis(0), axis(1), (field, scale)],
            colours(field),
            window.pixels,
            &values,
            land.as_deref(),
        );
        outline_elements(&mut canvas, frame, &owners);
        canvas.key = Some(Key { field: field.into(), time: self.time, frame, scale });
        canvas
    }
}

/// Some `pixels` in rows of this `width`, and their `image` beyond the left or the lower edge.
fn with_image<T: Copy>(pixels: &[T], width: u32, radial: usize, image: impl Fn(T) -> T + Copy) -> Vec<T> {
    let rows = pixels.chunks(width as usize).map(|row| row.iter().copied());
    match radial {
        0 => rows.flat_map(|row| row.clone().rev().map(image).chain(row)).collect(),
        _ => rows.clone().flatten().chain(rows.rev().flatten().map(image)).collect(),
    }
}

/// Darkens each pixel whose element is not that of the next one to the right or below.
fn outline_elements(canvas: &mut Canvas, frame: Area, owners: &[u32]) {
    let width = frame.width as usize;
    for (pixel, own) in owners.iter().enumerate().filter(|(_, own)| **own != u32::MAX) {
        let mut next =
            [owners.get(pixel + 1).filter(|_| (pixel + 1) % width > 0), owners.get(pixel + width)].into_iter();
        if next.any(|other| other.is_some_and(|other| other != own)) {
            let (left, top) = (frame.left + (pixel % width) as u32, frame.top + (pixel / width) as u32);
            canvas.fill(Area { left, top, width: 1, height: 1 }, |_, _| grey(0.55));
        }
    }
}

pub(super) fn values_of<'a>(fields: &'a Fields, name: &str) -> Result<&'a [f64]> {
    fields.get(name).ok_or_else(|| {
        let known = fields.names().collect::<Vec<_>>().join(", ");
        Error::input(format!("there is no field {name:?} to draw; the fields are {known}"))
    })
}

pub(super) fn colours(field: &str) -> colorous::Gradient {
    if field == "alpha" { colorous::INFERNO } else { colorous::VIRIDIS }
}
