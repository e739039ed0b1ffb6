//! A case run to its end, with all that it leaves in its folder.

mod console;
mod history;
mod schedule;
mod summary;

use std::path::{Path, PathBuf};

pub(crate) use console::Console;

use crate::case::Operator;
use crate::output::{Snapshots, create_folder, write_atomically};
use crate::{Case, Error, Options, Result, Simulation};

/// The folder that holds the runs which name none.
pub(crate) const RUNS: &str = "runs";

/// Where [`run`] writes, and what it does about an earlier run there. Start from the default and assign fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// `None` is `runs/NAME`, by the name of the case's file.
    pub folder: Option<PathBuf>,
    /// Continues from the folder's checkpoint.
    pub resume: bool,
    /// Replaces the run that the folder holds.
    pub overwrite: bool,
    /// Leaves only warnings on standard error.
    pub quiet: bool,
}

/// What came of a [`run`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The solution at the end.
    pub simulation: Simulation,
    /// The folder that was written.
    pub folder: PathBuf,
    /// Whether the run has reached the case's end.
    pub finished: bool,
}

/// Runs a case as `subflux run` does.
pub fn run(case: &Case, options: &Options, settings: &RunOptions) -> Result<Outcome> {
    let console = Console::new(&options.world, settings.quiet);
    let folder = settings.folder.clone().unwrap_or_else(|| Path::new(RUNS).join(case.name()));
    if folder.join("history.csv").exists() && !settings.overwrite {
        return Err(Error::input(format!("{} already holds a run; add --overwrite", folder.display())));
    }
    let mut simulation = Simulation::new(case, options)?;
    let mut snapshots = snapshots(case, &simulation, &folder, Vec::new())?;
    console.introduce(case, &simulation, options);
    create_folder(&folder)?;
    write_atomically(&folder.join("case.ron"), |out| out.write_all(case.to_ron().as_bytes()))?;
    let (mut history, mut row) = (history::History::create(&folder.join("history.csv"))?, history::Row::new());
    let mut progress = console.progress(0.0, case.time.end);
    let mut marks = schedule::Marks { snapshot: 0.0, history: 0.0, checkpoint: 0.0 };
    let mut step = || loop {
        let ended = simulation.clock.has_reached(case.time.end);
        if ended || simulation.clock.has_reached(marks.history) {
            row = history::row(&simulation.diagnostics()?);
            history.append(&row)?;
        }
        if simulation.clock.has_reached(marks.snapshot) && snapshots.has_files() {
            snapshots.write(simulation.fields_with(&snapshots.extra_fields())?)?;
        }
        if ended {
            return Ok(true);
        }
        marks = schedule::Marks::after(&simulation.clock, case);
        simulation.advance(marks.snapshot, marks.history.min(marks.checkpoint))?;
        progress.show(&simulation.clock);
    };
    let ending = step().and_then(|finished| snapshots.finish().map(|()| finished));
    drop(progress);
    let errors = simulation.errors()?;
    let summary = summary::summary(case, &simulation, &row, errors.as_deref(), &ending);
    write_atomically(&folder.join("summary.json"), |out| writeln!(out, "{summary:#}"))?;
    let (finished, clock) = (ending?, &simulation.clock);
    console.note(format_args!("{} steps in {:.1} s; output in {}", clock.steps, clock.seconds, folder.display()));
    Ok(Outcome { simulation, folder, finished })
}

/// The writer of a case's snapshots, which continues after `earlier_times`. It checks the output settings.
pub(crate) fn snapshots(
    case: &Case,
    simulation: &Simulation,
    folder: &Path,
    earlier_times: Vec<f64>,
) -> Result<Snapshots> {
    let (problem, field) = (&simulation.problem, case.equations.description().primitive[0]);
    let (grid, elements, world) = (problem.grid.clone(), problem.elements().into(), problem.world.clone());
    Snapshots::new(folder, &case.title, &case.output, field, grid, elements, world, earlier_times)
}

/// The case's operator as a case file has it.
pub(crate) fn operator_name(case: &Case) -> String {
    match case.scheme.operator {
        Operator::Dgsem { degree } => format!("Dgsem(degree: {degree})"),
        Operator::SbpFd { order, nodes } => format!("SbpFd(order: {order}, nodes: {nodes})"),
    }
}
