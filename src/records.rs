//! The frame of a checkpoint, as `docs/checkpoints.md` has it: a header, then one record per element.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use crate::{Error, Result};

pub(crate) const FILE: &str = "checkpoint.bin";
/// The checkpoint before it.
pub(crate) const PREVIOUS: &str = "checkpoint-previous.bin";
/// A run writes its case to the first of these that is not the user's file.
pub(crate) const CASE_FILES: [&str; 2] = ["case.ron", "case-as-run.ron"];
pub(crate) const CHECKSUM_BYTES: usize = 4;

const MAGIC: &[u8; 8] = b"SUBFLUX\n";
/// The latest format. It adds the forest of a refined mesh, and a run without one still writes the first.
const VERSION: u32 = 2;
/// The magic number, the version and the header's length.
const PREAMBLE_BYTES: usize = 16;
const MAX_HEADER_BYTES: u32 = 64 << 20;

/// The file up to the first record.
pub(crate) fn frame(header: &[u8], has_forest: bool) -> Vec<u8> {
    let version = if has_forest { VERSION } else { 1 };
    let mut bytes = [MAGIC, &version.to_le_bytes()[..], &(header.len() as u32).to_le_bytes(), header].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// A forest as a header has it: a hexadecimal digit for the level of each element.
pub(crate) fn forest_text(levels: impl Iterator<Item = u8>) -> String {
    levels.map(|level| format!("{level:x}")).collect()
}

/// The inverse. What is no digit gives a level that no forest has.
pub(crate) fn levels_of(text: &str) -> Vec<usize> {
    text.chars().map(|digit| digit.to_digit(16).map_or(usize::MAX, |level| level as usize)).collect()
}

/// It covers the element's number, so that a record in the wrong place counts as damage.
pub(crate) fn checksum(element: usize, values: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&(element as u64).to_le_bytes());
    hasher.update(values);
    hasher.finalize().to_le_bytes()
}

/// A checkpoint whose header is sound.
pub(crate) struct Records {
    pub path: PathBuf,
    reader: BufReader<File>,
    /// Where the records begin, and the length of them all.
    first_byte: u64,
    bytes: u64,
}

impl Records {
    /// The checkpoint of a folder, and as much of its header as `H` has.
    pub fn open<H: DeserializeOwned>(folder: &Path) -> Result<(Self, H)> {
        let path = folder.join(FILE);
        let file = File::open(&path).map_err(|cause| unreadable(&path, cause))?;
        let length = file.metadata().map_err(|cause| unreadable(&path, cause))?.len();
        let mut reader = BufReader::with_capacity(1 << 16, file);
        let mut bytes = vec![0; PREAMBLE_BYTES];
        reader.read_exact(&mut bytes).map_err(|cause| unreadable(&path, cause))?;
        let [version, header_bytes] = [8, 12].map(|at| u32::from_le_bytes([0, 1, 2, 3].map(|k| bytes[at + k])));
        if !bytes.starts_with(MAGIC) || header_bytes > MAX_HEADER_BYTES {
            return Err(damaged(&path, "it does not begin like a checkpoint"));
        }
        bytes.resize(PREAMBLE_BYTES + header_bytes as usize + CHECKSUM_BYTES, 0);
        reader.read_exact(&mut bytes[PREAMBLE_BYTES..]).map_err(|cause| unreadable(&path, cause))?;
        let (covered, stored) = bytes.split_at(bytes.len() - CHECKSUM_BYTES);
        if stored != crc32fast::hash(covered).to_le_bytes() {
            return Err(damaged(&path, "the checksum of its header is wrong"));
        }
        if !(1..=VERSION).contains(&version) {
            let path = path.display();
            return Err(Error::input(format!(
                "{path} has format {version}, and this subflux reads up to {VERSION}; update it"
            )));
        }
        let header = serde_json::from_slice(&covered[PREAMBLE_BYTES..]).map_err(|cause| damaged(&path, cause))?;
        let first_byte = bytes.len() as u64;
        Ok((Self { path, reader, first_byte, bytes: length.saturating_sub(first_byte) }, header))
    }

    /// The values of these rising `elements`, out of `count` with this many `numbers` of `width` bytes each. `label` names
    /// a damaged one.
    pub fn read(
        &mut self,
        elements: &[usize],
        [count, numbers, width]: [usize; 3],
        label: impl Fn(usize) -> String,
    ) -> Result<Vec<f64>> {
        let path = &self.path;
        if ![4, 8].contains(&width) {
            return Err(damaged(path, format_args!("its numbers have {width} bytes")));
        }
        let mut record = vec![0; numbers * width + CHECKSUM_BYTES];
        let (found, expected) = (self.bytes, count as u64 * record.len() as u64);
        if found != expected {
            return Err(damaged(path, format_args!("its solution has {found} bytes instead of {expected}")));
        }
        self.reader.seek(SeekFrom::Start(self.first_byte)).map_err(|cause| unreadable(path, cause))?;
        let (mut state, mut next) = (Vec::with_capacity(elements.len() * numbers), 0);
        for &element in elements {
            let skipped = self.reader.seek_relative((element - next) as i64 * record.len() as i64);
            skipped.and_then(|()| self.reader.read_exact(&mut record)).map_err(|cause| unreadable(path, cause))?;
            let (values, stored) = record.split_at(numbers * width);
            if stored != checksum(element, values) {
                return Err(damaged(path, format_args!("the checksum of {} is wrong", label(element))));
            }
            match width {
                4 => state.extend(values.as_chunks().0.iter().map(|&bytes| f64::from(f32::from_le_bytes(bytes)))),
                _ => state.extend(values.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes))),
            }
            next = element + 1;
        }
        Ok(state)
    }
}

fn unreadable(path: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => damaged(path, "it is cut off"),
        _ => Error::input(format!("cannot read {}: {cause}", path.display())),
    }
}

fn damaged(path: &Path, how: impl Display) -> Error {
    let advice = match path.with_file_name(PREVIOUS).exists() {
        true => format!("Rename {PREVIOUS} to {FILE} to resume from the one before"),
        false => "Restore it from a copy, or start again with --overwrite".into(),
    };
    Error::input(format!("{} is damaged: {how}. {advice}.", path.display()))
}
