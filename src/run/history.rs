//! `history.csv`, which grows by whole rows.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{Diagnostics, Error, Result};

pub(super) const FILE: &str = "history.csv";

/// A row by column name.
pub(super) type Row = Map<String, Value>;

pub(super) fn row(diagnostics: &Diagnostics) -> Row {
    let cell = |name, value: f64| if name == "step" { Value::from(value as u64) } else { value.into() };
    diagnostics.iter().map(|(name, value)| (name.into(), cell(name, value))).collect()
}

/// The length and checksum of the file at some moment, by which a checkpoint knows its rows again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Extent {
    bytes: u64,
    crc32: u32,
}

impl Extent {
    fn add(&mut self, text: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.crc32);
        hasher.update(text);
        *self = Self { bytes: self.bytes + text.len() as u64, crc32: hasher.finalize() };
    }
}

impl Write for Extent {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.add(text);
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) struct History {
    path: PathBuf,
    file: File,
    extent: Extent,
}

impl History {
    /// Opens the folder's history and cuts it back to `extent`. If there is none, it starts a new one.
    pub fn open(folder: &Path, extent: Extent) -> Result<Self> {
        let path = folder.join(FILE);
        let failure = |cause| Error::writing(&path, cause);
        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(&path).map_err(failure)?;
        let mut found = Extent::default();
        io::copy(&mut (&file).take(extent.bytes), &mut found).map_err(failure)?;
        if found != extent && found.bytes > 0 {
            return Err(Error::input(format!(
                "{} was changed after the checkpoint; restore it, or move it away to begin a new history",
                path.display()
            )));
        }
        file.set_len(found.bytes).and_then(|()| file.seek(SeekFrom::End(0))).map_err(failure)?;
        Ok(Self { path, file, extent: found })
    }

    pub fn append(&mut self, row: &Row) -> Result<()> {
        let text = lines(row, self.extent.bytes == 0).map_err(|cause| Error::writing(&self.path, cause))?;
        if let Err(cause) = self.file.write_all(&text) {
            // The write's failure is the one to report, whether or not half a row can be taken back.
            let _ = self.file.set_len(self.extent.bytes);
            return Err(Error::writing(&self.path, cause));
        }
        self.extent.add(&text);
        Ok(())
    }

    /// Waits until all rows are on disk.
    pub fn split_step(&self) -> Result<Extent> {
        self.file.sync_data().map(|()| self.extent).map_err(|cause| Error::writing(&self.path, cause))
    }
}

fn lines(row: &Row, with_header: bool) -> io::Result<Vec<u8>> {
    let mut lines = csv::Writer::from_writer(Vec::new());
    if with_header {
        lines.write_record(row.keys())?;
    }
    lines.write_record(row.values().map(|value| if value.is_null() { "NaN".into() } else { value.to_string() }))?;
    lines.into_inner().map_err(|error| error.into_error())
}
