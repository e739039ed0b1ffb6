//! A case run to its end, with all that it leaves in its folder.

mod checkpoint;
mod console;
mod driver;
mod folder;
mod history;
mod inputs;
mod past;
mod schedule;
mod summary;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use checkpoint::Checkpoint;
pub(crate) use console::Console;
use driver::Driver;
use folder::Folder;
pub use past::RunFolder;

use crate::case::Operator;
use crate::output::Snapshots;
use crate::records::CASE_FILES;
use crate::{Case, Error, Options, Result, Simulation};

/// The folder that holds the runs which name none.
pub(crate) const RUNS: &str = "runs";

/// Where [`run`] writes, and what it does about an earlier run there. Start from the default and assign fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// `None` is `runs/NAME`, by the name of the case's file.
    pub folder: Option<PathBuf>,
    /// Continues from the folder's checkpoint. In a folder without a run, it starts one.
    pub resume: bool,
    /// Replaces the run that the folder holds. Other files stay.
    pub overwrite: bool,
    /// The wall time between checkpoints. `None` is ten minutes, unless the case has `checkpoint_every`.
    pub checkpoint_pause: Option<Duration>,
    /// Leaves only warnings on standard error.
    pub quiet: bool,
    /// Set this, from another thread or a signal handler, to end the run early with a checkpoint.
    pub stop: Arc<AtomicBool>,
    /// The run keeps its simulated time here, for another thread to show.
    pub time: Arc<Mutex<f64>>,
}

/// What came of a [`run`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The solution where the run ended.
    pub simulation: Simulation,
    /// The folder that was written.
    pub folder: PathBuf,
    /// Whether the run has reached the case's end, and was not stopped before.
    pub finished: bool,
}

/// Runs a case as `subflux run` does: with progress on standard error, and history, snapshots, checkpoints and a
/// summary in a folder. A run that fails keeps its output so far.
///
/// ```no_run
/// use subflux::{Case, Options, RunOptions};
///
/// let mut settings = RunOptions::default();
/// settings.folder = Some("vortex".into());
/// settings.resume = true;
/// let outcome = subflux::run(&Case::load("orszag-tang", &[])?, &Options::default(), &settings)?;
/// println!("{} steps", outcome.simulation.steps());
/// # Ok::<(), subflux::Error>(())
/// ```
pub fn run(case: &Case, options: &Options, settings: &RunOptions) -> Result<Outcome> {
    if settings.resume && settings.overwrite {
        return Err(Error::input("a run cannot both resume and overwrite an earlier one"));
    }
    let folder = settings.folder.clone().unwrap_or_else(|| default_folder(case, settings));
    // An empty path means the working directory to some calls, and nothing to others.
    let folder = if folder.as_os_str().is_empty() { ".".into() } else { folder };
    options.world.on_root(|| Folder::inspect(&folder, case, settings))?;
    // A run that has its own state no longer needs the one that it started from.
    let saved = (settings.resume && case.start.is_some()).then(|| Checkpoint::open(&folder).ok()).flatten();
    let first_time = saved.filter(Checkpoint::has_state).map(|saved| saved.header.clock.first_time);
    let mut simulation = Simulation::resuming(case, options, first_time)?;
    let console = Console::new(&options.world, settings.quiet);
    console.introduce(case, &simulation, options);
    console.warn_of(&simulation);
    let finished = Driver::start(case, settings, &folder, &mut simulation)?.run()?;
    Ok(Outcome { simulation, folder, finished })
}

/// The `case.ron` of a run resumes that run.
fn default_folder(case: &Case, settings: &RunOptions) -> PathBuf {
    let of_a_run =
        case.file.as_deref().filter(|file| settings.resume && CASE_FILES.iter().any(|name| file.ends_with(name)));
    let beside = of_a_run.and_then(Path::parent).filter(|folder| folder.join(checkpoint::FILE).exists());
    beside.map_or_else(|| Path::new(RUNS).join(case.name()), PathBuf::from)
}

/// The writer of a case's snapshots. It checks the output settings against the mesh.
pub(crate) fn snapshots(case: &Case, simulation: &Simulation, folder: &Path) -> Result<Snapshots> {
    let problem = &simulation.problem;
    let (grid, elements, world) = (problem.grid.clone(), problem.elements().into(), problem.world.clone());
    let [low, high] = grid.bounding_box();
    let snapshots = Snapshots::new(folder, &case.title, &case.output, problem.system.clone(), grid, elements, world)?;
    Ok(snapshots.with_reference(|| case.reference_system([0, 1, 2].map(|d| low[d].midpoint(high[d])))))
}

/// The case's operator as a case file has it. Checkpoints store this text.
pub(crate) fn operator_name(case: &Case) -> String {
    match case.scheme.operator {
        Operator::Dgsem { degree } => format!("Dgsem(degree: {degree})"),
        Operator::SbpFd { order, nodes } => format!("SbpFd(order: {order}, nodes: {nodes})"),
    }
}
