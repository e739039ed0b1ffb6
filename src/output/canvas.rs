//! An image of 256 colours with smooth text and lines. The palette keeps a PNG small and makes it a GIF frame as it is.

use std::path::Path;
use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont, point};
use colorous::{CATEGORY10, Color, Gradient};
use image::{GrayImage, Luma};
use serde::{Deserialize, Serialize};

use super::stored::{KEYWORD, Key};
use super::write_atomically;
use crate::Result;

/// Palette entries per ink, from white to the ink itself.
const TINTS: u8 = 16;
/// The height of a capital letter, as a share of the font size.
const CAPITAL: f64 = 0.63;

/// A colour for text and lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ink(u8);

impl Ink {
    pub const BLACK: Self = Self(0);
    /// The number of different inks for curves.
    pub const CURVES: usize = CATEGORY10.len();

    /// The ink of a curve, on a canvas made [`for_curves`](Canvas::for_curves).
    pub fn curve(index: usize) -> Self {
        Self(1 + (index % Self::CURVES) as u8)
    }
}

/// The palette entry of a grey, from 0 (white) to 1 (black).
pub(super) fn grey(darkness: f64) -> u8 {
    (darkness * f64::from(TINTS - 1)).round() as u8
}

/// The palette entry at `share` of the colour map, on a canvas made [`for_map`](Canvas::for_map).
pub(super) fn shade(share: f64) -> u8 {
    TINTS + (share.clamp(0.0, 1.0) * f64::from(u8::MAX - TINTS) + 0.5) as u8
}

/// The inverse of [`shade`]; `None` for the entry of a grey.
pub(super) fn share_of(entry: u8) -> Option<f64> {
    Some(f64::from(entry.checked_sub(TINTS)?) / f64::from(u8::MAX - TINTS))
}

/// A rectangle of whole pixels.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Area {
    pub left: u32,
    pub top: u32,
    pub width: u32,
    pub height: u32,
}

impl Area {
    /// The point at these shares of the width and the height, from the lower left corner.
    pub fn at(&self, x: f64, y: f64) -> [f64; 2] {
        [f64::from(self.left) + x * f64::from(self.width), f64::from(self.top) + (1.0 - y) * f64::from(self.height)]
    }
}

/// Which point of a text goes to the given position. Across the line of writing it is always the middle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Anchor {
    Left,
    Centre,
    Right,
    /// The centre of a text that runs from bottom to top.
    Upward,
}

pub(super) struct Canvas {
    /// Each pixel's palette entry.
    entries: GrayImage,
    palette: Vec<u8>,
    /// Saved with the picture, if it is a snapshot's colour map.
    pub key: Option<Key>,
}

impl Canvas {
    pub fn for_curves(width: u32, height: u32) -> Self {
        Self::new(width, height, CATEGORY10.into_iter().flat_map(tints))
    }

    pub fn for_map(width: u32, height: u32, map: Gradient) -> Self {
        let shades = 256 - usize::from(TINTS);
        Self::new(width, height, (0..shades).map(|index| map.eval_rational(index, shades).into_array()))
    }

    fn new(width: u32, height: u32, colours: impl Iterator<Item = [u8; 3]>) -> Self {
        let palette = tints(Color { r: 0, g: 0, b: 0 }).chain(colours).flatten().collect();
        Self { entries: GrayImage::new(width, height), palette, key: None }
    }

    /// Sets each pixel of `area` to the entry for its column and row there.
    pub fn fill(&mut self, area: Area, entry: impl Fn(u32, u32) -> u8) {
        for row in 0..area.height {
            for column in 0..area.width {
                if let Some(pixel) = self.entries.get_pixel_mut_checked(area.left + column, area.top + row) {
                    *pixel = Luma([entry(column, row)]);
                }
            }
        }
    }

    /// Inks do not mix: a pixel goes to the new ink unless that is only a faint fringe over something stronger.
    fn paint(&mut self, x: i32, y: i32, ink: Ink, coverage: f64) {
        let tint = grey(coverage.clamp(0.0, 1.0));
        if let Some(Luma([entry])) = self.entries.get_pixel_mut_checked(x as u32, y as u32)
            && (tint > *entry % TINTS || (tint >= TINTS / 2 && *entry / TINTS != ink.0))
        {
            *entry = ink.0 * TINTS + tint;
        }
    }

    /// Joins `points` inside `clip`, with a gap at each one that is not finite.
    pub fn line(&mut self, points: &[[f64; 2]], ink: Ink, width: f64, dashed: bool, clip: Area) {
        let reach = width / 2.0 + 0.5;
        let span = |a: f64, b: f64, start: u32, length: u32| {
            ((a.min(b) - reach) as i32).max(start as i32)
                ..((a.max(b) + reach + 1.0) as i32).min((start + length) as i32)
        };
        let mut travelled = 0.0;
        for pair in points.windows(2).filter(|pair| pair.as_flattened().iter().all(|value| value.is_finite())) {
            let (from, to) = (glam::DVec2::from(pair[0]), glam::DVec2::from(pair[1]));
            let (direction, length) = (to - from).normalize_and_length();
            for y in span(from.y, to.y, clip.top, clip.height) {
                for x in span(from.x, to.x, clip.left, clip.width) {
                    let offset = glam::dvec2(f64::from(x) + 0.5, f64::from(y) + 0.5) - from;
                    let along = offset.dot(direction).max(0.0).min(length);
                    let coverage = reach - offset.distance(direction * along);
                    if coverage > 0.0 && !(dashed && (travelled + along) % (7.0 * width) > 4.5 * width) {
                        self.paint(x, y, ink, coverage);
                    }
                }
            }
            travelled += length;
        }
    }

    /// Writes one line of black text.
    pub fn text(&mut self, text: &str, [x, y]: [f64; 2], size: f64, anchor: Anchor) {
        let length = text_width(text, size);
        let (width, height) = ((length + size) as usize, (2.0 * size) as usize);
        let mut coverage = vec![0.0; width * height];
        let baseline = (1.3 * size).round();
        for outline in lay_out(text, size, baseline).0.into_iter().filter_map(|glyph| FONT.outline_glyph(glyph)) {
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, value| {
                let (column, row) = ((corner.x + x as f32) as usize, (corner.y + y as f32) as usize);
                if column < width && row < height {
                    coverage[row * width + column] += f64::from(value);
                }
            });
        }

        let start = match anchor {
            Anchor::Left => 0.0,
            Anchor::Centre | Anchor::Upward => length / 2.0,
            Anchor::Right => length,
        };
        let middle = baseline - CAPITAL * size / 2.0;
        for (index, &value) in coverage.iter().enumerate() {
            let (along, across) = ((index % width) as f64 - start, (index / width) as f64 - middle);
            let (x, y) = if anchor == Anchor::Upward { (x + across, y - along) } else { (x + along, y + across) };
            self.paint((x + 0.5).floor() as i32, (y + 0.5).floor() as i32, Ink::BLACK, value);
        }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        write_atomically(path, |out| {
            let mut encoder = png::Encoder::new(out, self.entries.width(), self.entries.height());
            encoder.set_color(png::ColorType::Indexed);
            encoder.set_palette(&self.palette[..]);
            encoder.set_deflate_compression(png::DeflateCompression::Level(4));
            // Neighbouring entries are neighbouring colours, so differences between rows are small.
            encoder.set_filter(png::Filter::Up);
            if let Some(key) = &self.key {
                encoder.add_itxt_chunk(KEYWORD.into(), serde_json::to_string(key)?)?;
            }
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&self.entries)?;
            Ok(writer.finish()?)
        })
    }
}

fn tints(ink: Color) -> impl Iterator<Item = [u8; 3]> {
    (0..TINTS).map(move |tint| {
        ink.into_array().map(|channel| 255 - (u32::from(255 - channel) * u32::from(tint) / u32::from(TINTS - 1)) as u8)
    })
}

static FONT: LazyLock<FontRef> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the font is sound"));

/// The glyphs of one line from x = 0 on, and its width.
fn lay_out(text: &str, size: f64, baseline: f64) -> (Vec<Glyph>, f64) {
    let (font, mut glyphs, mut x) = (FONT.as_scaled(size as f32), Vec::<Glyph>::new(), 0.0);
    for id in text.chars().map(|letter| font.glyph_id(letter)) {
        x += glyphs.last().map_or(0.0, |before| font.kern(before.id, id));
        glyphs.push(id.with_scale_and_position(font.scale(), point(x, baseline as f32)));
        x += font.h_advance(id);
    }
    (glyphs, x.into())
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    lay_out(text, size, 0.0).1
}

/// `text` on one line, with an ellipsis for its middle if it is wider than `width`.
pub(super) fn fit(text: &str, size: f64, width: f64) -> String {
    let letters: Vec<char> = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    let shortened = (1..=(letters.len() / 2).min(80))
        .rev()
        .map(|kept| letters[..kept].iter().chain(&['…']).chain(&letters[letters.len() - kept..]).collect());
    let mut candidates = std::iter::once(letters.iter().collect::<String>()).chain(shortened);
    candidates.find(|candidate| text_width(candidate, size) <= width).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_drawn_around_its_anchor() {
        let mut canvas = Canvas::for_curves(200, 60);
        canvas.text("HHH", [100.0, 30.0], 24.0, Anchor::Centre);
        let inked: Vec<_> = canvas.entries.enumerate_pixels().filter(|(_, _, entry)| entry[0] > 7).collect();
        let mean = |of: fn(u32, u32) -> u32| inked.iter().map(|&(x, y, _)| of(x, y)).sum::<u32>() / inked.len() as u32;
        assert!(mean(|x, _| x).abs_diff(100) <= 3 && mean(|_, y| y).abs_diff(30) <= 1);
    }

    #[test]
    fn a_line_has_gaps_and_stays_inside_its_area() {
        let mut canvas = Canvas::for_curves(40, 10);
        let points = [[-1e300, 5.5], [0.0, 5.5], [10.0, 5.5], [15.0, f64::NAN], [20.0, 5.5], [50.0, 5.5]];
        canvas.line(&points, Ink::BLACK, 1.0, false, Area { left: 2, top: 0, width: 28, height: 10 });
        assert_eq!([1, 5, 15, 25, 30].map(|x| canvas.entries[(x, 5)][0]), [0, 15, 0, 15, 0]);
    }

    #[test]
    fn long_text_keeps_both_ends() {
        let text = fit(&format!("start{}\nend", "-".repeat(500)), 20.0, 200.0);
        assert!(text.starts_with("start") && text.ends_with(" end") && text_width(&text, 20.0) <= 200.0, "{text}");
    }
}
