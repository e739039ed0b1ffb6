//! The copies that a run's folder keeps of the mesh and the tables, so that it can resume without the user's files.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use crate::output::{create_folder, write_atomically};
use crate::{Case, Error, Result};

/// The folder of the copies, within a run's.
pub(super) const INPUTS: &str = "inputs";

struct Input {
    /// Where the case names it.
    place: String,
    file: PathBuf,
    checksum: String,
}

/// The files that a case reads.
#[derive(Default)]
pub(super) struct Inputs(Vec<Input>);

fn checksum(file: &Path) -> io::Result<String> {
    let (mut reader, mut hasher) = (BufReader::with_capacity(1 << 16, File::open(file)?), crc32fast::Hasher::new());
    while !reader.fill_buf()?.is_empty() {
        hasher.update(reader.buffer());
        reader.consume(reader.buffer().len());
    }
    Ok(format!("{:08x}", hasher.finalize()))
}

impl Input {
    /// The copy's path from the run's folder. Its name has the checksum, so that no other version replaces it.
    fn copy(&self) -> String {
        let name = self.file.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, "_");
        format!("{INPUTS}/{}-{}", self.checksum, name.strip_prefix(&format!("{}-", self.checksum)).unwrap_or(&name))
    }
}

impl Inputs {
    pub fn new(case: &Case) -> Result<Self> {
        let input = |(place, file): (String, PathBuf)| {
            let checksum =
                checksum(&file).map_err(|cause| Error::input(format!("cannot read {}: {cause}", file.display())))?;
            Ok(Input { place, file, checksum })
        };
        case.inputs().into_iter().map(input).collect::<Result<_>>().map(Self)
    }

    pub fn checksums(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|input| (input.place.as_str(), input.checksum.as_str()))
    }

    /// Each one's place in the case, and its copy's path from the run's folder.
    pub fn copies(&self) -> Vec<(String, PathBuf)> {
        self.0.iter().map(|input| (input.place.clone(), input.copy().into())).collect()
    }

    /// Makes the copies that a folder lacks.
    pub fn keep_in(&self, folder: &Path) -> Result<()> {
        for input in &self.0 {
            let copy = folder.join(input.copy());
            if checksum(&copy).ok().as_ref() != Some(&input.checksum) {
                create_folder(&folder.join(INPUTS))?;
                write_atomically(&copy, |out| io::copy(&mut File::open(&input.file)?, out).map(drop))?;
            }
        }
        Ok(())
    }
}
