//! The `subflux` command. It is no part of the library's API.

mod arguments;
mod bench;
mod compare;
mod convergence;
mod inform;
mod selftest;
mod signals;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use clap::Parser;

use crate::case::builtin;
use crate::output::{PlotOptions, plot};
use crate::run::Console;
use crate::world::{Launch, World};
use crate::{Error, ErrorKind, Options, Result, RunFolder, RunOptions};
use arguments::{Arguments, Command};

/// The exit code of a run that a signal has stopped.
const INTERRUPTED: u8 = 3;

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    main_with(std::env::args_os()).into()
}

/// The same for these `words`, the program's name first. Gives the exit code.
pub fn main_with(words: impl IntoIterator<Item = OsString>) -> u8 {
    let base = match Options::on_all_ranks() {
        Ok(base) => base,
        Err(error) => {
            // Every rank has this error. The launcher ends the others once the first has reported it.
            if Launch::detect().is_some_and(|launch| launch.rank > 0) {
                thread::sleep(Duration::from_secs(5));
            }
            return fail(&error, &Console::new(&World::default(), false));
        }
    };
    match Arguments::try_parse_from(words) {
        Ok(Arguments { command, quiet }) => {
            let console = Console::new(&base.world, quiet);
            execute(command, &base, &console).unwrap_or_else(|error| fail(&error, &console))
        }
        Err(usage) => {
            if base.rank() == 0 {
                // There is nobody to tell of a closed stream.
                let _ = usage.print();
            }
            usage.exit_code() as u8
        }
    }
}

fn fail(error: &Error, console: &Console) -> u8 {
    console.error(error);
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}

/// `base` holds the ranks.
fn execute(command: Command, base: &Options, console: &Console) -> Result<u8> {
    let print = |text: &str| base.world.on_root(|| print(text)).map(drop);
    match command {
        Command::Run(arguments) => return run(arguments, base, console),
        Command::Compare(arguments) => {
            let (table, verdict) = compare::compare(&arguments, base, console)?;
            print(&table).and(verdict)
        }
        Command::Check(arguments) => {
            let (case, options) = arguments.setup.load(base)?;
            if let Some(file) = &arguments.draw {
                base.world.on_root(|| inform::draw(&case, file))?;
                console.note(format_args!("Wrote {}", file.display()));
            }
            print(&inform::check(&case, &options, console)?)
        }
        Command::Cases { name: None } => print(&inform::cases()?),
        Command::Cases { name: Some(name) } => print(builtin::find(&name)?),
        Command::Adapters => print(&inform::adapters()),
        Command::Selftest(arguments) => {
            let report = base.world.on_root(|| selftest::selftest(&arguments, console))?;
            let (text, verdict) = report.unwrap_or((String::new(), Ok(())));
            print(&text).and(base.world.agree(verdict))
        }
        Command::Shader(arguments) => print(&inform::shader(&arguments, base)?),
        Command::Convergence(arguments) => print(&convergence::convergence(&arguments, base, console)?),
        Command::Plot(arguments) => print(&base.world.on_root(|| draw(&arguments, console))?.unwrap_or_default()),
        Command::Bench(arguments) => print(&bench::bench(&arguments, base, console)?),
    }?;
    Ok(0)
}

fn run(arguments: arguments::Run, base: &Options, console: &Console) -> Result<u8> {
    let arguments::Run { out, resume, overwrite, checkpoint_minutes, setup } = arguments;
    let (case, options) = setup.load(base)?;
    let checkpoint_pause =
        checkpoint_minutes.map(|minutes| Duration::try_from_secs_f64(60.0 * minutes).unwrap_or(Duration::MAX));
    let settings = RunOptions {
        folder: out,
        resume,
        overwrite,
        checkpoint_pause,
        quiet: console.is_quiet(),
        ..RunOptions::default()
    };
    let watching = signals::watch(&settings.stop);
    base.world.agree(watching.map_err(|cause| Error::run(format!("cannot catch signals: {cause}"))))?;
    let outcome = crate::run(&case, &options, &settings)?;
    Ok(if outcome.finished { 0 } else { INTERRUPTED })
}

fn draw(arguments: &arguments::Plot, console: &Console) -> Result<String> {
    let options = PlotOptions {
        reference: arguments.reference.as_deref(),
        variable: arguments.variable.as_deref(),
        snapshot: arguments.snapshot,
        slice: arguments.slice.as_deref(),
    };
    let read = |folder: &Path, snapshot: Option<usize>| {
        let folder = RunFolder::open(folder)?;
        snapshot.map_or_else(|| folder.state(), |index| folder.snapshot(index))
    };
    let report = plot(&arguments.folders, options, read, &arguments.out)?;
    report.files.iter().for_each(|file| console.note(format_args!("Wrote {}", file.display())));
    Ok(report.to_string())
}

/// Writes to standard output. A reader that has seen enough, like `head`, is no error.
fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::run(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Rows of cells in aligned columns.
fn table(rows: &[Vec<String>]) -> String {
    let width = |k: usize| rows.iter().filter_map(|row| Some(row.get(k)?.chars().count())).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells: String = row.iter().enumerate().map(|(k, cell)| format!("{cell:0$}  ", width(k))).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}

/// A row of [`table`] from anything printable.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
use row;
