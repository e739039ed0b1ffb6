//! The time series of the VTK files, which grows at a constant cost and is whole at every moment.
//!
//! The file keeps blank room before its closing tags. A new line goes there in one write within one sector, which a kill cannot
//! tear. When the room is used up, a file with as much room again replaces it.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use super::{vtk, write_atomically};
use crate::{Error, Result};

const SECTOR: usize = 512;

pub(super) struct Series {
    path: PathBuf,
    /// The text up to the room, and the bytes of the file that are left of that.
    text: Vec<u8>,
    room: Range<usize>,
}

impl Series {
    /// It has the `earlier` snapshots' times and files, and is not yet written.
    pub fn new(path: PathBuf, earlier: impl Iterator<Item = (f64, String)>) -> Self {
        let lines = earlier.flat_map(|(time, file)| vtk::series_line(time, &file).into_bytes());
        Self { path, text: vtk::opening("Collection").bytes().chain(lines).collect(), room: 0..0 }
    }

    pub fn add(&mut self, time: f64, file: &str) -> Result<()> {
        let line = vtk::series_line(time, file);
        self.text.extend(line.bytes());
        let fits_sector = self.room.start % SECTOR + line.len() <= SECTOR;
        let start = if fits_sector { self.room.start } else { self.room.start.next_multiple_of(SECTOR) };
        if start + line.len() > self.room.end {
            return self.write(self.text.len());
        }
        self.room.start = start + line.len();
        let insert =
            |mut file: File| file.seek(SeekFrom::Start(start as u64)).and_then(|_| file.write_all(line.as_bytes()));
        // It may have been moved away meanwhile.
        match File::options().write(true).open(&self.path) {
            Ok(file) => insert(file).map_err(|cause| Error::writing(&self.path, cause)),
            Err(_) => self.write(self.text.len()),
        }
    }

    /// Writes the whole file, with this much room.
    pub fn write(&mut self, room: usize) -> Result<()> {
        self.room = 0..0;
        write_atomically(&self.path, |out| {
            out.write_all(&[&self.text, &vec![b'\n'; room], vtk::SERIES_END.as_bytes()].concat())
        })?;
        self.room = self.text.len()..self.text.len() + room;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_is_whole_after_each_line_and_seldom_written_anew() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("solution.pvd");
        let (mut series, mut lengths) = (Series::new(path.clone(), [(0.0, "a.vtu".into())].into_iter()), Vec::new());
        for count in 2..500 {
            series.add(count as f64 / 7.0, "b.vtu").unwrap();
            let text = std::fs::read_to_string(&path).unwrap();
            let lines: Vec<&str> = text.lines().filter(|line| !line.is_empty()).collect();
            assert_eq!(lines.join("\n") + "\n", String::from_utf8_lossy(&series.text) + vtk::SERIES_END);
            assert_eq!(text.matches("<DataSet").count(), count);
            lengths.push(text.len());
        }
        lengths.dedup();
        assert!(lengths.len() <= 10, "{lengths:?}");
    }
}
