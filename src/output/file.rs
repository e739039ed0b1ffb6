//! Files that are either whole or absent, and the thread that writes them.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use crate::{Error, Result};

/// Writes `path` under a temporary name and renames it once it is on disk. A failure leaves any earlier file intact.
pub(crate) fn write_atomically(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut name = OsString::from(".");
    name.push(path.file_name().ok_or_else(|| Error::writing(path, "it is not a file name"))?);
    name.push(".part");
    let temporary = path.with_file_name(name);
    let write = || {
        let mut writer = BufWriter::with_capacity(1 << 16, File::create(&temporary)?);
        content(&mut writer)?;
        writer.into_inner()?.sync_all()?;
        fs::rename(&temporary, path)
    };
    write().map_err(|cause| {
        // The write's failure is the one to report, whether or not there is anything to remove.
        let _ = fs::remove_file(&temporary);
        Error::writing(path, cause)
    })
}

pub(crate) fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))
}

type Job = Box<dyn FnOnce() -> Result<()> + Send>;

/// Runs jobs in order on a thread of its own. One job waits while another runs, which bounds the memory they hold.
pub(super) struct Background {
    jobs: SyncSender<Job>,
    outcomes: Receiver<Result<()>>,
    pending: usize,
}

impl Background {
    pub fn start() -> Result<Self> {
        let (jobs, queue) = mpsc::sync_channel::<Job>(1);
        let (report, outcomes) = mpsc::channel();
        thread::Builder::new()
            .name("output".into())
            .spawn(move || queue.into_iter().all(|job| report.send(job()).is_ok()))
            .map_err(|cause| Error::run(format!("cannot start the output thread: {cause}")))?;
        Ok(Self { jobs, outcomes, pending: 0 })
    }

    /// Queues `job`, and returns the first failure among the jobs that had ended before.
    pub fn submit(&mut self, job: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let ended: Vec<_> = self.outcomes.try_iter().collect();
        self.pending -= ended.len();
        self.jobs.send(Box::new(job)).map_err(|_| stopped())?;
        self.pending += 1;
        ended.into_iter().collect()
    }

    /// Waits for every job, and returns the first failure not yet reported.
    pub fn wait(&mut self) -> Result<()> {
        let outcomes = (0..std::mem::take(&mut self.pending)).map(|_| self.outcomes.recv().map_err(|_| stopped())?);
        outcomes.collect::<Vec<_>>().into_iter().collect()
    }
}

impl Drop for Background {
    /// A run that fails keeps the snapshots that it had queued. Its own error is the one that the user sees.
    fn drop(&mut self) {
        let _ = self.wait();
    }
}

fn stopped() -> Error {
    Error::run("the output thread stopped unexpectedly")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("state");
        write_atomically(&path, |out| out.write_all(b"old")).unwrap();
        let failure = write_atomically(&path, |out| out.write_all(b"new").and(Err(io::Error::other("disk full"))));
        assert_eq!(failure, Err(Error::writing(&path, "disk full")));
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_failure_comes_back_once_from_a_later_call() {
        let mut background = Background::start().unwrap();
        background.submit(|| Err(Error::run("first"))).unwrap();
        // With one job waiting at most, the first has ended before the fourth is submitted.
        let later: Vec<_> = (0..3).filter_map(|_| background.submit(|| Ok(())).err()).collect();
        assert_eq!(later, [Error::run("first")]);
        background.submit(|| Err(Error::run("last"))).unwrap();
        assert_eq!(background.wait(), Err(Error::run("last")));
        assert_eq!(background.wait(), Ok(()));
    }
}
