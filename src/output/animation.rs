//! A GIF from the pictures of a run.

use std::io;
use std::path::{Path, PathBuf};

use super::{stored, write_atomically};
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
            let size = stored::open(picture).map_err(|cause| unreadable(picture, cause))?.info().size();
            (width, height) = (width.max(size.0 as u16), height.max(size.1 as u16));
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

/// A picture's palette and entries carry over unchanged, so no colours need choosing.
fn frame(picture: &Path) -> io::Result<gif::Frame<'static>> {
    let mut reader = stored::open(picture)?;
    let ((entries, palette), (width, height)) = (stored::entries(&mut reader)?, reader.info().size());
    Ok(gif::Frame::from_palette_pixels(width as u16, height as u16, entries, palette, None))
}
