//! `subflux plot`: the histories, slices and pictures of several runs in one figure each.

mod distance;
mod field;
mod pictures;
mod slices;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::canvas::Canvas;
use super::chart::{self, Curve, Heading};
use super::scale::{Extremes, Scale};
use super::{AXES, create_folder, split_number, write_atomically};
use crate::data::Sheet;
use crate::{Error, Fields, Result};
use distance::Distance;
use field::FieldReference;

/// The table of each run's figures.
const TABLE: &str = "runs.csv";

/// Reads a snapshot of a run folder, or its last state.
type ReadState = fn(&Path, Option<usize>) -> Result<Fields>;

/// What to draw of the runs' snapshots.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PlotOptions<'a> {
    /// A CSV file to measure the runs against. If its points lie on a line, it is drawn under the slices.
    pub reference: Option<&'a Path>,
    /// `None` takes `p`, or else the first variable.
    pub variable: Option<&'a str>,
    /// `None` takes each run's last snapshot.
    pub snapshot: Option<usize>,
    /// `None` takes every slice.
    pub slice: Option<&'a str>,
}

/// What [`plot`] wrote and measured. Its `Display` is the table of errors, empty without a reference.
#[derive(Debug, Default)]
pub(crate) struct PlotReport {
    pub files: Vec<PathBuf>,
    pub errors: Vec<Distance>,
}

impl fmt::Display for PlotReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.errors.iter().map(|error| error.run.chars().count()).max().unwrap_or(0);
        self.errors.iter().try_for_each(|error| writeln!(f, "{:width$}  {error}", error.run))
    }
}

struct Run<'a> {
    folder: &'a Path,
    label: String,
    history: Sheet,
    /// By the slice's name, and by the field's.
    slices: BTreeMap<String, Series>,
    pictures: BTreeMap<String, Series>,
}

/// The numbers of the snapshots that have a certain file.
#[derive(Default)]
struct Series(BTreeSet<usize>);

/// The curves of one figure.
struct Overlay {
    file: String,
    heading: Heading,
    axes: [String; 2],
    curves: Vec<Curve>,
}

/// Writes `mean_alpha.png`, `entropy.png`, `slice_NAME.png`, `picture_FIELD.png` and `runs.csv` to `out`, once all input
/// has been read.
pub(crate) fn plot(folders: &[PathBuf], options: PlotOptions, read: ReadState, out: &Path) -> Result<PlotReport> {
    if folders.is_empty() {
        return Err(Error::input("name at least one run folder to plot"));
    }
    let runs = folders.iter().map(|folder| Run::open(folder, folders)).collect::<Result<Vec<_>>>()?;
    let mut report = PlotReport::default();
    let mut figures = Vec::from_iter(histories(&runs)?.into_iter().map(Overlay::draw));
    let of_histories = figures.len();
    let mut for_slices = options;
    if let Some(reference) = options.reference.map(FieldReference::read).transpose()?.flatten() {
        report.errors = runs.iter().map(|run| reference.distance(run, options, read)).collect::<Result<_>>()?;
        for_slices.reference = None;
    }
    let is_measured = !report.errors.is_empty();
    for name in slices::names(&runs, for_slices, is_measured)? {
        figures.push(slices::overlay(&runs, name, for_slices, &mut report.errors)?.draw());
    }
    for field in BTreeSet::from_iter(runs.iter().flat_map(|run| run.pictures.keys())) {
        let sheet = pictures::sheet(&runs, field, options.snapshot)?;
        figures.extend(sheet.map(|sheet| (format!("picture_{field}.png"), sheet)));
    }
    if options.snapshot.is_some() && !is_measured && figures.len() == of_histories {
        return Err(Error::input("the runs have no slice files or colour maps for --snapshot to choose from"));
    }
    let totals = runs.iter().map(Run::totals).collect::<Result<Vec<_>>>()?;

    create_folder(out)?;
    for (file, canvas) in figures {
        canvas.save(&out.join(&file))?;
        report.files.push(out.join(file));
    }
    write_atomically(&out.join(TABLE), |out| write_table(out, &runs, &totals, &report.errors))?;
    report.files.push(out.join(TABLE));
    Ok(report)
}

impl<'a> Run<'a> {
    fn open(folder: &'a Path, all: &[PathBuf]) -> Result<Self> {
        let unreadable = |cause| Error::input(format!("cannot read the run folder {}: {cause}", folder.display()));
        let (mut slices, mut pictures) = (BTreeMap::<_, Series>::new(), BTreeMap::<_, Series>::new());
        for entry in fs::read_dir(folder).map_err(unreadable)? {
            let file = entry.map_err(unreadable)?.file_name();
            let Some((stem, index, extension)) = file.to_str().and_then(split_number) else { continue };
            let (kind, name) = match (stem.strip_prefix("slice_"), extension) {
                (Some(name), "csv") => (&mut slices, name),
                (_, "png") => (&mut pictures, stem),
                _ => continue,
            };
            kind.entry(name.to_owned()).or_default().0.insert(index);
        }
        let history = Sheet::read(&folder.join("history.csv"), &["t"])?;
        Ok(Self { folder, label: label(folder, all), history, slices, pictures })
    }

    /// The last time, α averaged over the domain and all time, and the last entropy.
    fn totals(&self) -> Result<[f64; 3]> {
        let (alpha, entropy) = (pairs(&self.history, "t", "mean_alpha")?, self.history.column("entropy")?);
        let [first, last] = [alpha.first(), alpha.last()].map(|row| row.copied().unwrap_or([f64::NAN; 2]));
        // A row has the mean since the row before.
        let integral: f64 = alpha.windows(2).map(|rows| (rows[1][0] - rows[0][0]) * rows[1][1]).sum();
        let mean = if last[0] > first[0] { integral / (last[0] - first[0]) } else { last[1] };
        Ok([last[0], mean, entropy.last().copied().unwrap_or(f64::NAN)])
    }
}

/// The shortest end of `folder`'s path that tells it from the others.
fn label(folder: &Path, all: &[PathBuf]) -> String {
    let end = |path: &Path, parts: usize| {
        // Only the file system knows the name of `.` or `..`.
        let path = path.file_name().map_or_else(|| path.canonicalize().unwrap_or_default(), |_| path.into());
        path.iter().skip(path.iter().count().saturating_sub(parts)).collect::<PathBuf>()
    };
    let is_unique = |&parts: &usize| all.iter().filter(|other| end(other, parts) == end(folder, parts)).count() == 1;
    let parts = (1..=folder.iter().count()).find(is_unique);
    parts.map_or(folder.into(), |parts| end(folder, parts)).display().to_string()
}

impl Series {
    /// The `wanted` snapshot of `run`'s slice or field `name`, or else its last.
    fn choose(&self, wanted: Option<usize>, run: &Run, name: &str) -> Result<usize> {
        let (folder, last) = (run.folder.display(), self.0.last().copied().unwrap_or(0));
        match wanted.unwrap_or(last) {
            snapshot if self.0.contains(&snapshot) => Ok(snapshot),
            snapshot => {
                Err(Error::input(format!("{folder} has no snapshot {snapshot} of `{name}`; its last is {last}")))
            }
        }
    }
}

impl Overlay {
    /// The file's name and its picture.
    fn draw(self) -> (String, Canvas) {
        let Self { file, heading, axes, curves } = self;
        let span = |axis: usize| Scale::spanning(Extremes::of(curves.iter().flat_map(|c| &c.points).map(|p| p[axis])));
        (file, chart::curves(&heading, (&axes[0], span(0)), (&axes[1], span(1).padded()), &curves))
    }
}

/// `p`, or else the first of `names` that is no coordinate.
fn default_variable<'a>(names: &[&'a str]) -> &'a str {
    names.iter().find(|name| !names.contains(&"p") && !AXES.contains(name)).copied().unwrap_or("p")
}

fn pairs(table: &Sheet, x: &str, y: &str) -> Result<Vec<[f64; 2]>> {
    Ok(table.column(x)?.into_iter().zip(table.column(y)?).map(Into::into).collect())
}

fn histories(runs: &[Run]) -> Result<Vec<Overlay>> {
    let overlay = |(column, title, axis): (&str, &str, &str)| {
        let curves = runs.iter().enumerate().map(|(index, run)| {
            Ok(Curve { label: run.label.clone(), points: pairs(&run.history, "t", column)?, style: Some(index) })
        });
        Ok(Overlay {
            file: format!("{column}.png"),
            heading: Heading { title: title.into(), ..Heading::default() },
            axes: ["t".into(), axis.into()],
            curves: curves.collect::<Result<_>>()?,
        })
    };
    [("mean_alpha", "Mean blending coefficient", "mean α"), ("entropy", "Total entropy", "entropy")]
        .into_iter()
        .map(overlay)
        .collect()
}

/// `errors` has one entry per run, or none.
/// A folder's name as a cell that no spreadsheet takes for a formula. As a path it means the same.
fn as_text(label: &str) -> String {
    let is_formula = label.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        || label.starts_with(char::is_control);
    if is_formula { format!("./{label}") } else { label.into() }
}

fn write_table(out: &mut dyn Write, runs: &[Run], totals: &[[f64; 3]], errors: &[Distance]) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    let error = errors.first().map(|distance| format!("{}_error", distance.kind));
    csv.write_record(["run", "t", "mean_alpha", "entropy"].into_iter().chain(error.as_deref()))?;
    for (index, (run, totals)) in runs.iter().zip(totals).enumerate() {
        let numbers = totals.iter().chain(errors.get(index).map(|distance| &distance.error));
        csv.write_record([as_text(&run.label)].into_iter().chain(numbers.map(|number| format!("{number:?}"))))?;
    }
    csv.flush()
}
