//! What a colour map says of itself, in a text chunk of its PNG file, and its values read back by that.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::canvas::{Area, grey, share_of};
use super::scale::Scale;
use crate::{Error, Result};

/// The keyword of the chunk.
pub(super) const KEYWORD: &str = "subflux";
/// No picture of ours has this many pixels in a row or a column.
const TOO_LARGE: u32 = 8192;

/// How to read a colour map.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Key {
    pub field: String,
    pub time: f64,
    /// The pixels that show the mesh.
    pub frame: Area,
    pub scale: Scale,
}

/// A picture whose file begins well.
pub(super) struct Stored {
    pub key: Key,
    path: PathBuf,
    reader: png::Reader<BufReader<File>>,
}

impl Stored {
    /// `None` for a file that is no colour map of ours.
    pub fn open(path: &Path) -> Option<Self> {
        let reader = open(path).ok()?;
        let chunk = reader.info().utf8_text.iter().find(|chunk| chunk.keyword == KEYWORD && !chunk.compressed)?;
        let key: Key = serde_json::from_str(&chunk.get_text().ok()?).ok()?;
        let Scale { low, high, log } = key.scale;
        (low <= high && (low > 0.0 || !log)).then(|| Self { key, path: path.into(), reader })
    }

    /// The frame's values by rows from the top, to a step of the colour map: `None` outside the mesh, and NaN where the
    /// scale had no place for one.
    pub fn values(mut self) -> Result<Vec<Option<f64>>> {
        let unreadable = |cause: io::Error| Error::input(format!("cannot read {}: {cause}", self.path.display()));
        let (entries, _) = entries(&mut self.reader).map_err(unreadable)?;
        let (Key { frame, scale, .. }, (width, height)) = (self.key, self.reader.info().size());
        let fits = |start: u32, length: u32, room: u32| start < room && (1..=room - start).contains(&length);
        if !fits(frame.left, frame.width, width) || !fits(frame.top, frame.height, height) {
            return Err(unreadable(io::Error::other("another program has cropped it; move it out of the folder")));
        }
        let rows = entries.chunks(width as usize).skip(frame.top as usize).take(frame.height as usize);
        let value = |&entry: &u8| (entry != grey(0.0)).then(|| share_of(entry).map_or(f64::NAN, |at| scale.value(at)));
        Ok(rows.flat_map(|row| &row[frame.left as usize..][..frame.width as usize]).map(value).collect())
    }
}

/// Reads a PNG file up to its pixels.
pub(super) fn open(path: &Path) -> io::Result<png::Reader<BufReader<File>>> {
    let reader = png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?;
    match reader.info().size() {
        (..TOO_LARGE, ..TOO_LARGE) => Ok(reader),
        _ => Err(io::Error::other("it is larger than any picture that a run draws")),
    }
}

/// Each pixel's palette entry, and the palette.
pub(super) fn entries(reader: &mut png::Reader<BufReader<File>>) -> io::Result<(Vec<u8>, Vec<u8>)> {
    let palette = match (reader.output_color_type(), &reader.info().palette) {
        ((png::ColorType::Indexed, png::BitDepth::Eight), Some(palette)) => palette.to_vec(),
        _ => return Err(io::Error::other("another program has changed its colours; move it out of the folder")),
    };
    let (width, height) = reader.info().size();
    let mut entries = vec![0; width as usize * height as usize];
    reader.next_frame(&mut entries)?;
    Ok((entries, palette))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::canvas::{Canvas, shade};

    #[test]
    fn values_come_back_unless_the_key_is_impossible() {
        let folder = tempfile::tempdir().unwrap();
        let read = |low, width| {
            let (path, frame) = (folder.path().join("rho_0000.png"), Area { left: 1, top: 1, width, height: 1 });
            let mut canvas = Canvas::for_map(5, 2, colorous::VIRIDIS);
            canvas.fill(Area { width: 4, ..frame }, |x, _| [shade(0.0), shade(1.0), grey(0.0), grey(0.35)][x as usize]);
            canvas.key =
                Some(Key { field: "rho".into(), time: 0.0, frame, scale: Scale { low, high: 8.0, log: true } });
            canvas.save(&path).unwrap();
            Stored::open(&path).map(Stored::values)
        };
        assert_eq!(format!("{:?}", read(2.0, 4).unwrap().unwrap()), "[Some(2.0), Some(8.0), None, Some(NaN)]");
        assert!(read(0.0, 4).is_none() && read(9.0, 4).is_none());
        for width in [0, 5, u32::MAX] {
            assert!(read(2.0, width).unwrap().unwrap_err().to_string().contains("cropped"));
        }
    }
}
