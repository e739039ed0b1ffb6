//! Reading a checkpoint. Each rank reads the header and the records of its own elements.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use super::{CHECKSUM_BYTES, FILE, Header, Identity, MAGIC, PREVIOUS, VERSION, checksum};
use crate::run::Console;
use crate::{Error, Result, Simulation};

/// The magic number, the version and the header's length.
const PREAMBLE_BYTES: usize = 16;
const MAX_HEADER_BYTES: u32 = 64 << 20;

/// A checkpoint whose header is sound.
pub(in crate::run) struct Checkpoint {
    pub header: Header,
    path: PathBuf,
    /// At the first record.
    reader: BufReader<File>,
    /// The length of all records.
    record_bytes: u64,
}

impl Checkpoint {
    pub fn open(folder: &Path) -> Result<Self> {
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
        if version != VERSION {
            let path = path.display();
            return Err(Error::input(format!(
                "{path} has format {version}, and this subflux reads {VERSION}; update it"
            )));
        }
        let header: Header =
            serde_json::from_slice(&covered[PREAMBLE_BYTES..]).map_err(|cause| damaged(&path, cause))?;
        if ![0, 4, 8].contains(&header.number_bytes) {
            return Err(damaged(&path, format_args!("its numbers have {} bytes", header.number_bytes)));
        }
        Ok(Self { header, path, reader, record_bytes: length.saturating_sub(bytes.len() as u64) })
    }

    /// Whether it holds a solution, and not just the mark of a run that has begun.
    pub fn has_state(&self) -> bool {
        self.header.number_bytes > 0
    }

    /// Refuses another mesh or system, or an end that the run has passed.
    pub fn check(&self, identity: &Identity, end: f64, console: &Console) -> Result<()> {
        let (path, time) = (self.path.display(), self.header.clock.time);
        if let Some(difference) = self.header.identity.difference(identity) {
            return Err(Error::input(format!("cannot resume from {path}: {difference}")));
        }
        if end < time * (1.0 - 1e-12) {
            let message = format!("cannot resume from {path}: it is at t = {time}, past the case's end {end}");
            return Err(Error::input(format!("{message}; give a later one with --set time.end=…")));
        }
        if self.has_state() && self.header.identity.initial != identity.initial {
            console.warn(format_args!("{path} began from another initial state; the case's has no effect"));
        }
        Ok(())
    }

    /// Puts the clock and this rank's elements into `simulation`, which has passed [`check`](Self::check).
    pub fn restore(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (problem, path) = (&simulation.problem, &self.path);
        let (numbers, width) = (problem.grid.element_nodes() * problem.record_width(), self.header.number_bytes);
        let mut record = vec![0; numbers * width + CHECKSUM_BYTES];
        let (found, expected) = (self.record_bytes, problem.grid.elements() as u64 * record.len() as u64);
        if found != expected {
            return Err(damaged(path, format_args!("its solution has {found} bytes instead of {expected}")));
        }
        let (mut state, mut next) = (Vec::with_capacity(problem.elements().len() * numbers), 0);
        for &element in problem.elements() {
            let skipped = self.reader.seek_relative((element - next) as i64 * record.len() as i64);
            skipped.and_then(|()| self.reader.read_exact(&mut record)).map_err(|cause| unreadable(path, cause))?;
            let (values, stored) = record.split_at(numbers * width);
            if stored != checksum(element, values) {
                let label = problem.grid.element_label(element);
                return Err(damaged(path, format_args!("the checksum of {label} is wrong")));
            }
            match width {
                4 => state.extend(values.as_chunks().0.iter().map(|&bytes| f64::from(f32::from_le_bytes(bytes)))),
                _ => state.extend(values.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes))),
            }
            next = element + 1;
        }
        let fault = simulation.restore(self.header.clock.clone(), state)?;
        fault.map_or(Ok(()), |fault| Err(Error::input(format!("cannot resume from {}: {fault}", path.display()))))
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
