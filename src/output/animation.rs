//! A GIF from the pictures of a run.

use std::fs::File;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use super::write_atomically;
use crate::Result;

/// Joins those of `pictures` that exist: a resumed run may not have drawn this field from the start.
pub(super) fn write(path: &Path, pictures: &[PathBuf]) -> Result<()> {
    let pictures: Vec<_> = pictures.iter().filter(|picture| picture.exists()).collect();
    if pictures.is_empty() {
        return Ok(());
    }
    // In hundredths of a second: about five seconds in all, at 2 to 25 frames a second.
    let delay = (500 / pictures.len()).clamp(4, 50) as u16;
    write_atomically(path, |out| {
        let (mut width, mut height) = (0, 0);
        for picture in &pictures {
            let (_, size) = open(picture).map_err(|cause| unreadable(picture, cause))?;
            (width, height) = (width.max(size[0]), height.max(size[1]));
        }
        let mut encoder = gif::Encoder::new(out, width, height, &[]).map_err(io::Error::other)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(io::Error::other)?;
        for (index, picture) in pictures.iter().enumerate() {
            let mut frame = frame(picture).map_err(|cause| unreadable(picture, cause))?;
            frame.delay = if index + 1 == pictures.len() { 150 } else { delay };
            frame.dispose = gif::DisposalMethod::Background;
            encoder.write_frame(&frame).map_err(io::Error::other)?;
        }
        encoder.into_inner().map(drop).map_err(io::Error::other)
    })
}

fn unreadable(picture: &Path, cause: io::Error) -> io::Error {
    io::Error::other(format!("cannot read {}: {cause}", picture.display()))
}

fn open(picture: &Path) -> io::Result<(png::Reader<BufReader<File>>, [u16; 2])> {
    let reader = png::Decoder::new(BufReader::new(File::open(picture)?)).read_info()?;
    match (u16::try_from(reader.info().width), u16::try_from(reader.info().height)) {
        (Ok(width @ ..8192), Ok(height @ ..8192)) => Ok((reader, [width, height])),
        _ => Err(io::Error::other("it is too large for an animation")),
    }
}

/// A picture's palette and entries carry over unchanged, so no colours need choosing.
fn frame(picture: &Path) -> io::Result<gif::Frame<'static>> {
    let (mut reader, [width, height]) = open(picture)?;
    let palette = match (reader.output_color_type(), &reader.info().palette) {
        ((png::ColorType::Indexed, png::BitDepth::Eight), Some(palette)) => palette.to_vec(),
        _ => return Err(io::Error::other("another program has changed its colours; move it out of the folder")),
    };
    let mut entries = vec![0; usize::from(width) * usize::from(height)];
    reader.next_frame(&mut entries)?;
    Ok(gif::Frame::from_palette_pixels(width, height, entries, palette, None))
}
