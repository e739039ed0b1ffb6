//! `history.csv`, which grows by whole rows.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value};

use crate::{Diagnostics, Error, Result};

/// A row by column name.
pub(super) type Row = Map<String, Value>;

pub(super) fn row(diagnostics: &Diagnostics) -> Row {
    let cell = |name, value: f64| if name == "step" { Value::from(value as u64) } else { value.into() };
    diagnostics.iter().map(|(name, value)| (name.into(), cell(name, value))).collect()
}

pub(super) struct History {
    path: PathBuf,
    file: File,
    bytes: u64,
}

impl History {
    pub fn create(path: &Path) -> Result<Self> {
        Ok(Self { path: path.into(), file: File::create(path).map_err(|cause| Error::writing(path, cause))?, bytes: 0 })
    }

    pub fn append(&mut self, row: &Row) -> Result<()> {
        let cell = |value: &Value| if value.is_null() { "NaN".into() } else { value.to_string() };
        let mut lines = csv::Writer::from_writer(Vec::new());
        let header = if self.bytes == 0 { lines.write_record(row.keys()) } else { Ok(()) };
        header.and_then(|()| lines.write_record(row.values().map(cell))).map_err(|e| Error::writing(&self.path, e))?;
        let text = lines.into_inner().map_err(|cause| Error::writing(&self.path, cause))?;
        self.file.write_all(&text).map_err(|cause| Error::writing(&self.path, cause))?;
        self.bytes += text.len() as u64;
        Ok(())
    }
}
