//! What a run has left in its folder, read back.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::checkpoint::Checkpoint;
use crate::output::read_back;
use crate::simulation::{Saved, grid};
use crate::{Case, Error, Fields, Result};

/// The folder of a run of a built-in system, finished or not, on any number of ranks. Each method reads what it gives.
///
/// ```no_run
/// let state = subflux::RunFolder::open("runs/orszag-tang")?.state()?;
/// println!("{:?}", state.sample(&[[0.5, 0.5, 0.0]]));
/// # Ok::<(), subflux::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RunFolder(PathBuf);

impl RunFolder {
    /// Refuses a folder without a run.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        Saved::case_file(folder.as_ref()).map(|_| Self(folder.as_ref().into()))
    }

    /// The case as it was run.
    pub fn case(&self) -> Result<Case> {
        Case::load(Saved::case_file(&self.0)?, &[])
    }

    /// The state in the last checkpoint: the primitive variables, the scalars, and the `largest` and `arrival` fields.
    pub fn state(&self) -> Result<Fields> {
        let saved = Saved::open(&self.0, |file| Case::load(file, &[]))?;
        let (primitive, elements) = (saved.case.primitive_names(), saved.grid.elements());
        let names = primitive.iter().map(|&name| name.into()).chain(saved.variables[primitive.len()..].iter().cloned());
        let levels = Fields::levels(&saved.grid, &Vec::from_iter(0..elements));
        let (columns, system) =
            (names.zip(saved.columns(0..elements)).chain(levels).collect(), saved.case.equations.system().clone());
        Ok(Fields {
            grid: Arc::new(saved.grid),
            elements: (0..elements).collect(),
            system,
            time: saved.time,
            land: None,
            columns,
        })
    }

    /// The time of each snapshot, as far as the VTU files or else the last checkpoint know them.
    pub fn snapshot_times(&self) -> Result<Vec<f64>> {
        let saved = Checkpoint::open(&self.0).map(|checkpoint| checkpoint.header.output.snapshot_times);
        match (read_back::times(&self.0), saved) {
            (Some(times), Ok(saved)) if saved.last() > times.last() => Ok(saved),
            (Some(times), _) => Ok(times),
            (None, saved) => saved,
        }
    }

    /// A snapshot's fields, from its VTU files; without those, from a checkpoint at its time.
    pub fn snapshot(&self, index: usize) -> Result<Fields> {
        let (folder, times) = (self.0.display(), self.snapshot_times()?);
        let time = *times.get(index).ok_or_else(|| {
            Error::input(format!("{folder} has {} snapshots, and none numbered {index}", times.len()))
        })?;
        let pieces = read_back::pieces(&self.0, index);
        if !pieces.is_empty() {
            let case = self.case()?;
            let roots = grid(&case, false, |_, _| Ok(()))?;
            return read_back::fields(&pieces, roots, case.refine.is_some(), case.equations.system().clone());
        }
        if Checkpoint::open(&self.0)
            .is_ok_and(|checkpoint| checkpoint.has_state() && checkpoint.header.clock.time == time)
        {
            return self.state();
        }
        Err(Error::input(format!(
            "snapshot {index} of {folder} has no fields on disk; run the case with `Vtu` in `output.formats`"
        )))
    }
}
