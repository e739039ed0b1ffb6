//! `history.csv`, which grows by whole rows.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::output::write_atomically;
use crate::{Diagnostics, Error, Result};

pub(super) const FILE: &str = "history.csv";
/// What a cell has in place of a number.
const ABSENT: &str = "NaN";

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
    fn of(text: &[u8]) -> Self {
        Self { bytes: text.len() as u64, crc32: crc32fast::hash(text) }
    }

    fn add(&mut self, text: &[u8]) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.crc32);
        hasher.update(text);
        *self = Self { bytes: self.bytes + text.len() as u64, crc32: hasher.finalize() };
    }
}

pub(super) struct History {
    path: PathBuf,
    file: File,
    extent: Extent,
    /// Those of the file. A resumed run may lack some, or bring new ones.
    columns: Vec<String>,
}

impl History {
    /// Opens the folder's history and cuts it back to `extent`. If there is none, it starts a new one.
    pub fn open(folder: &Path, extent: Extent) -> Result<Self> {
        let path = folder.join(FILE);
        let failure = |cause| Error::writing(&path, cause);
        let open = || File::options().read(true).append(true).create(true).open(&path).map_err(failure);
        let mut text = Vec::new();
        open()?.read_to_end(&mut text).map_err(failure)?;
        let columns = header(&text);
        let kept = |text: &[u8]| text.len().min(extent.bytes as usize);
        let is_known = |text: &[u8]| kept(text) == 0 || Extent::of(&text[..kept(text)]) == extent;
        if !is_known(&text) {
            // A run that was killed after the checkpoint may have added columns.
            let narrower = |count: usize| with_columns(&text, &columns[..count]).ok().filter(|text| is_known(text));
            text = (1..columns.len()).rev().find_map(narrower).ok_or_else(|| {
                Error::input(format!(
                    "{} was changed after the checkpoint; restore it, or move it away to begin a new history",
                    path.display()
                ))
            })?;
            write_atomically(&path, |out| out.write_all(&text))?;
        }
        text.truncate(kept(&text));
        File::options().write(true).open(&path).and_then(|file| file.set_len(text.len() as u64)).map_err(failure)?;
        Ok(Self { file: open()?, extent: Extent::of(&text), columns: header(&text), path })
    }

    pub fn append(&mut self, row: &Row) -> Result<()> {
        let known: HashSet<&String> = self.columns.iter().collect();
        let new: Vec<String> = row.keys().filter(|name| !known.contains(name)).cloned().collect();
        if !new.is_empty() {
            self.columns.extend(new);
            self.widen()?;
        }
        let cell =
            |name: &String| row.get(name).filter(|value| !value.is_null()).map_or(ABSENT.into(), Value::to_string);
        let text = (self.columns.iter().map(cell).collect::<Vec<_>>().join(",") + "\n").into_bytes();
        if let Err(cause) = self.file.write_all(&text) {
            // The write's failure is the one to report, whether or not half a row can be taken back.
            let _ = self.file.set_len(self.extent.bytes);
            return Err(Error::writing(&self.path, cause));
        }
        self.extent.add(&text);
        Ok(())
    }

    /// Gives the file all the columns.
    fn widen(&mut self) -> Result<()> {
        let failure = |cause| Error::writing(&self.path, cause);
        let text = fs::read(&self.path).and_then(|text| with_columns(&text, &self.columns)).map_err(failure)?;
        match self.extent.bytes {
            0 => self.file.write_all(&text).map_err(failure)?,
            _ => write_atomically(&self.path, |out| out.write_all(&text))?,
        }
        (self.file, self.extent) = (File::options().append(true).open(&self.path).map_err(failure)?, Extent::of(&text));
        Ok(())
    }

    /// Waits until all rows are on disk.
    pub fn sync(&self) -> Result<Extent> {
        self.file.sync_data().map(|()| self.extent).map_err(|cause| Error::writing(&self.path, cause))
    }
}

fn header(text: &[u8]) -> Vec<String> {
    csv::Reader::from_reader(text).headers().map(|names| names.iter().map(String::from).collect()).unwrap_or_default()
}

/// The rows of a history, cut or padded to these columns.
fn with_columns(text: &[u8], columns: &[String]) -> io::Result<Vec<u8>> {
    let mut lines = csv::Writer::from_writer(Vec::new());
    lines.write_record(columns)?;
    for row in csv::ReaderBuilder::new().flexible(true).from_reader(text).byte_records() {
        lines.write_record(row?.iter().chain(std::iter::repeat(ABSENT.as_bytes())).take(columns.len()))?;
    }
    lines.into_inner().map_err(|error| error.into_error())
}
