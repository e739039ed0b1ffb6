//! A run's folder: which files in it are the run's, and the lock that keeps a second run out.
//!
//! The lock file lists the names that runs have written there, with `#` for a snapshot's number. Nothing else is ever
//! removed, so the user's `figure_2024.png` is safe beside `rho_0004.png`.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::inputs::{INPUTS, Inputs};
use super::{Console, RunOptions, checkpoint, history, summary};
use crate::output::{PIECES, create_folder, split_number, write_atomically};
use crate::records::CASE_FILES;
use crate::{Case, Error, Result};

const LOCK: &str = ".subflux";
/// What every run writes.
const ALWAYS: [&str; 4] = [history::FILE, summary::FILE, checkpoint::FILE, checkpoint::PREVIOUS];

/// A folder that this process has to itself until this is dropped.
pub(super) struct Folder {
    path: PathBuf,
    lock: Option<File>,
    /// What earlier runs have listed in the lock file.
    listed: BTreeSet<String>,
    /// The names of this run's snapshots.
    patterns: Vec<String>,
    /// The files that the run reads.
    inputs: Vec<PathBuf>,
}

impl Drop for Folder {
    /// Closing the file is not enough: a process that another thread is just starting holds it too, for a moment.
    fn drop(&mut self) {
        if let Some(lock) = &self.lock {
            lock.unlock().ok();
        }
    }
}

impl Folder {
    /// Refuses early what [`claim`](Self::claim) would refuse after the set-up. It changes nothing.
    pub fn inspect(path: &Path, case: &Case, settings: &RunOptions) -> Result<()> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("{} is a file, not a folder for a run", path.display())));
        }
        let lock = File::options().read(true).write(true).open(path.join(LOCK)).ok();
        Self::new(path, lock, case, Vec::new(), None)?.admit(settings)
    }

    /// Creates and locks the folder, unless it holds a run that `settings` neither resume nor overwrite.
    pub fn claim(
        path: &Path,
        case: &Case,
        patterns: Vec<String>,
        settings: &RunOptions,
        console: &Console,
    ) -> Result<Self> {
        create_folder(path)?;
        let lock = File::options().read(true).append(true).create(true).open(path.join(LOCK));
        let lock = lock.map_err(|cause| Error::writing(path, cause))?;
        let folder = Self::new(path, Some(lock), case, patterns, Some(console))?;
        folder.admit(settings).map(|()| folder)
    }

    fn new(
        path: &Path,
        lock: Option<File>,
        case: &Case,
        patterns: Vec<String>,
        console: Option<&Console>,
    ) -> Result<Self> {
        let (shown, mut listed) = (path.display(), Vec::new());
        if let Some(mut lock) = lock.as_ref() {
            match (lock.try_lock(), console) {
                (Err(TryLockError::WouldBlock), _) => {
                    return Err(Error::input(format!(
                        "another run is writing to {shown}; take another folder with --out"
                    )));
                }
                // Some cluster file systems have no locks.
                (Err(TryLockError::Error(cause)), Some(console)) => {
                    console.warn(format_args!("cannot lock {shown} ({cause}); start no second run there"));
                }
                _ => {}
            }
            lock.read_to_end(&mut listed).map_err(|cause| Error::writing(&path.join(LOCK), cause))?;
        }
        let listed = String::from_utf8_lossy(&listed).lines().map(String::from).collect();
        let files = case.inputs().into_iter().map(|(_, file)| file);
        let inputs = case.file.clone().into_iter().chain(files).filter_map(|input| input.canonicalize().ok()).collect();
        Ok(Self { path: path.into(), lock, listed, patterns, inputs })
    }

    fn admit(&self, settings: &RunOptions) -> Result<()> {
        let (shown, mut names) = (self.path.display(), file_names(&self.path)?);
        names.retain(|name| self.is_output(name));
        if let Some(name) = names.iter().find(|name| self.is_input(name)) {
            return Err(Error::input(format!("the run would overwrite its input {name} in {shown}; rename that")));
        }
        let Some(example) = names.iter().find(|name| *name == history::FILE).or(names.first()) else { return Ok(()) };
        let advice = match (names.iter().any(|name| name == checkpoint::FILE), settings.resume) {
            _ if settings.overwrite => return Ok(()),
            (true, true) => return Ok(()),
            (true, false) => "; add --resume to continue it or --overwrite to replace it".into(),
            (false, _) => format!(", but no {} to resume from; add --overwrite to replace it", checkpoint::FILE),
        };
        let message = format!("{shown} already holds a run's output, such as {example}{advice}");
        Err(Error::input(format!("{message}, or take another folder with --out")))
    }

    fn is_input(&self, name: &str) -> bool {
        self.path.join(name).canonicalize().is_ok_and(|path| self.inputs.contains(&path))
    }

    /// Whether this run or an earlier one writes such a file, the case aside.
    fn is_output(&self, name: &str) -> bool {
        let pattern = split_number(name).map_or(name.into(), |(stem, _, extension)| format!("{stem}_#.{extension}"));
        let known = ALWAYS.contains(&name) || self.listed.contains(&pattern) || self.patterns.contains(&pattern);
        known && !CASE_FILES.contains(&name)
    }

    /// Removes what runs have written, but for the checkpoints, the history and the first `kept` snapshots.
    pub fn clear_after(&self, kept: usize) -> Result<()> {
        let is_stale = |name: &str| match (unfinished(name), split_number(name)) {
            (Some(name), _) => self.is_output(name) || CASE_FILES.contains(&name),
            (None, Some((_, number, _))) if !name.ends_with(".gif") => self.is_output(name) && number >= kept,
            _ if ALWAYS.contains(&name) => name == summary::FILE,
            _ => self.is_output(name) && kept == 0,
        };
        file_names(&self.path)?
            .iter()
            .filter(|name| is_stale(name))
            .try_for_each(|name| remove(&self.path.join(name)))?;

        let pieces = self.path.join(PIECES);
        let names = file_names(&pieces)?;
        for name in &names {
            let index = split_number(unfinished(name).unwrap_or(name)).filter(|(.., extension)| *extension == "vtu");
            if index.is_some_and(|(stem, ..)| is_stale(&format!("{stem}.pvtu"))) {
                remove(&pieces.join(name))?;
            }
        }
        if !names.is_empty() {
            // It stays unless it is empty now.
            let _ = fs::remove_dir(&pieces);
        }
        Ok(())
    }

    /// Lists this run's files in the lock file, and writes the case and the copies of its `inputs`. A `fresh` run
    /// removes the copies of earlier ones.
    pub fn begin(&self, case: &Case, inputs: &Inputs, fresh: bool, console: &Console) -> Result<()> {
        let copies = inputs.copies();
        let copy_names: Vec<&str> = copies.iter().filter_map(|copy| copy.1.to_str()).collect();
        for name in file_names(&self.path.join(INPUTS))?.iter().map(|name| format!("{INPUTS}/{name}")) {
            if fresh && self.listed.contains(&name) && !copy_names.contains(&name.as_str()) && !self.is_input(&name) {
                remove(&self.path.join(name))?;
            }
        }
        let is_free =
            |name: &&str| !self.is_input(name) && (self.listed.contains(*name) || !self.path.join(name).exists());
        let mut free = CASE_FILES.into_iter().filter(is_free);
        let (text, name) = (case.to_ron_beside(&copies), free.next());
        let is_there = fs::read(self.path.join(CASE_FILES[0])).is_ok_and(|bytes| bytes == text.as_bytes());
        let target = name.filter(|_| !is_there);
        for stale in name.filter(|name| is_there && *name != CASE_FILES[0]).into_iter().chain(free) {
            remove(&self.path.join(stale))?;
        }

        let names = self.patterns.iter().map(String::as_str).chain(target).chain(copy_names);
        let lines: String = names.filter(|name| !self.listed.contains(*name)).map(|name| format!("{name}\n")).collect();
        if let Some(mut lock) = self.lock.as_ref() {
            lock.write_all(lines.as_bytes()).map_err(|cause| Error::writing(&self.path.join(LOCK), cause))?;
        }
        inputs.keep_in(&self.path)?;
        if !is_there && target != Some(CASE_FILES[0]) {
            let place = target.map_or("not written".into(), |name| format!("in {name}"));
            let kept = self.path.join(CASE_FILES[0]);
            console.note(format_args!("{} stays as it is; the case as run is {place}", kept.display()));
        }
        target.map_or(Ok(()), |name| write_atomically(&self.path.join(name), |out| out.write_all(text.as_bytes())))
    }
}

/// Removes a file if it is there.
pub(super) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            Err(Error::run(format!("cannot remove {}: {cause}", path.display())))
        }
        _ => Ok(()),
    }
}

/// The names of the files in a folder, in order; none if there is no such folder.
fn file_names(folder: &Path) -> Result<Vec<String>> {
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let entries = entries.map_err(|cause| Error::run(format!("cannot read {}: {cause}", folder.display())))?;
    let files = entries.iter().filter(|entry| !entry.file_type().is_ok_and(|kind| kind.is_dir()));
    let mut names: Vec<_> = files.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    Ok(names)
}

/// The file that a killed run was writing under this temporary name.
fn unfinished(name: &str) -> Option<&str> {
    name.strip_prefix('.')?.strip_suffix(".part")
}
