//! `subflux plot`: the histories and slices of several runs in one figure each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::chart::{self, Curve, Heading};
use super::file::create_folder;
use super::scale::{Extremes, Scale, number};
use super::table::Table;
use super::{AXES, numbered};
use crate::{Error, Result};

/// What to draw of the runs' slices.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PlotOptions<'a> {
    /// A CSV file to draw under the slices and to measure them against.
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
    pub errors: Vec<SliceError>,
}

/// How far one run's slice is from the reference.
#[derive(Debug)]
pub(crate) struct SliceError {
    pub run: String,
    pub variable: String,
    /// Σ|q − q_ref| / Σ|q_ref|.
    pub error: f64,
    /// The number of the reference's points that the slice covers, which the sums run over, and of all its points.
    pub points: [usize; 2],
}

impl fmt::Display for PlotReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.errors.iter().map(|row| row.run.chars().count()).max().unwrap_or(0);
        for SliceError { run, variable, error, points: [covered, all] } in &self.errors {
            write!(f, "{run:width$}  slice error of {variable}: ")?;
            match error {
                error if !error.is_finite() => write!(f, "undefined, as the reference is zero")?,
                error if *error < 1e-3 => write!(f, "{error:.3e}")?,
                error => write!(f, "{error:.5}")?,
            }
            if covered < all {
                write!(f, " (over {covered} of the reference's {all} points)")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

struct Run<'a> {
    folder: &'a Path,
    label: String,
    /// The numbers of the snapshots, by slice.
    slices: BTreeMap<String, BTreeSet<usize>>,
}

/// A figure that is ready to draw.
struct Overlay {
    file: String,
    heading: Heading,
    axes: [String; 2],
    curves: Vec<Curve>,
}

/// Writes `mean_alpha.png`, `entropy.png` and `slice_NAME.png` to `out`, once all input has been read.
pub(crate) fn plot(folders: &[PathBuf], options: PlotOptions, out: &Path) -> Result<PlotReport> {
    if folders.is_empty() {
        return Err(Error::input("name at least one run folder to plot"));
    }
    let runs = folders.iter().map(|folder| Run::open(folder, folders)).collect::<Result<Vec<_>>>()?;
    let mut report = PlotReport::default();
    let mut overlays = histories(&runs)?;
    for name in slice_names(&runs, options)? {
        overlays.push(slices(&runs, name, options, &mut report.errors)?);
    }

    create_folder(out)?;
    for Overlay { file, heading, axes, curves } in overlays {
        let span = |axis: usize| Scale::spanning(Extremes::of(curves.iter().flat_map(|c| &c.points).map(|p| p[axis])));
        let path = out.join(file);
        chart::curves(&heading, (&axes[0], span(0)), (&axes[1], span(1).padded()), &curves).save(&path)?;
        report.files.push(path);
    }
    Ok(report)
}

impl<'a> Run<'a> {
    fn open(folder: &'a Path, all: &[PathBuf]) -> Result<Self> {
        let unreadable = |cause| Error::input(format!("cannot read the run folder {}: {cause}", folder.display()));
        let mut slices = BTreeMap::<_, BTreeSet<_>>::new();
        for entry in fs::read_dir(folder).map_err(unreadable)? {
            let file = entry.map_err(unreadable)?.file_name();
            let stem = file.to_str().and_then(|file| file.strip_prefix("slice_")?.strip_suffix(".csv"));
            if let Some((name, index)) = stem.and_then(|stem| stem.rsplit_once('_'))
                && let Ok(index) = index.parse()
            {
                slices.entry(name.to_owned()).or_default().insert(index);
            }
        }
        let name = |path: &Path| match path.file_name() {
            Some(name) => Some(name.to_owned()),
            None => path.canonicalize().ok()?.file_name().map(ToOwned::to_owned),
        };
        let unique =
            name(folder).filter(|own| all.iter().filter(|other| name(other).as_ref() == Some(own)).count() == 1);
        let label = unique.as_deref().unwrap_or(folder.as_os_str()).to_string_lossy().into_owned();
        Ok(Self { folder, label, slices })
    }
}

fn pairs(table: &Table, x: &str, y: &str) -> Result<Vec<[f64; 2]>> {
    Ok(table.column(x)?.into_iter().zip(table.column(y)?).map(Into::into).collect())
}

fn histories(runs: &[Run]) -> Result<Vec<Overlay>> {
    let tables = runs.iter().map(|run| Table::read(&run.folder.join("history.csv"), &["t"]));
    let tables = tables.collect::<Result<Vec<_>>>()?;
    let overlay = |(column, title, axis): (&str, &str, &str)| {
        let curves = runs.iter().zip(&tables).enumerate().map(|(index, (run, table))| {
            Ok(Curve { label: run.label.clone(), points: pairs(table, "t", column)?, style: Some(index) })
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

fn slice_names<'a>(runs: &'a [Run], options: PlotOptions<'a>) -> Result<Vec<&'a str>> {
    let names: BTreeSet<_> = runs.iter().flat_map(|run| run.slices.keys().map(String::as_str)).collect();
    let names = Vec::from_iter(names);
    let wanted = options.reference.is_some() || options.variable.is_some() || options.snapshot.is_some();
    let problem = match options.slice {
        Some(name) if names.contains(&name) => return Ok(vec![name]),
        _ if names.is_empty() && (wanted || options.slice.is_some()) => {
            "the runs have no slice files; add `output.slices` to the case".to_owned()
        }
        Some(name) => format!("the runs have no slice `{name}`; they have {}", names.join(", ")),
        None if options.reference.is_some() && names.len() > 1 => {
            format!("choose the slice that the reference belongs to with --slice: {}", names.join(", "))
        }
        None => return Ok(names),
    };
    Err(Error::input(problem))
}

fn slices(runs: &[Run], name: &str, options: PlotOptions, errors: &mut Vec<SliceError>) -> Result<Overlay> {
    let mut tables = Vec::new();
    for (index, run) in runs.iter().enumerate() {
        let folder = run.folder.display();
        let Some((snapshots, &last)) = run.slices.get(name).and_then(|set| Some((set, set.last()?))) else {
            if options.reference.is_some() {
                return Err(Error::input(format!("{folder} has no slice `{name}` to compare with the reference")));
            }
            continue;
        };
        let snapshot = options.snapshot.unwrap_or(last);
        if !snapshots.contains(&snapshot) {
            return Err(Error::input(format!("{folder} has no snapshot {snapshot} of `{name}`; its last is {last}")));
        }
        tables
            .push((index, Table::read(&run.folder.join(numbered(&format!("slice_{name}"), snapshot, "csv")), &AXES)?));
    }
    let reference = options.reference.map(|path| Ok((path, Table::read(path, &AXES)?))).transpose()?;

    // The name came from a run's files, so there is a table.
    let first = &tables[0].1;
    let default = first.names().find(|&name| name == "p").or(first.names().find(|name| !AXES.contains(name)));
    let variable = options.variable.or(default).unwrap_or("p");
    let (axis, remark) = abscissa(first, reference.as_ref().map(|(_, table)| table))?;

    let mut curves = Vec::new();
    if let Some((path, table)) = &reference {
        let mut points = pairs(table, axis, variable)?;
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let label = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        curves.push(Curve { label, points, style: None });
    }
    for (index, table) in &tables {
        let (run, mut points) = (runs[*index].label.clone(), pairs(table, axis, variable)?);
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        if let Some((path, _)) = reference {
            let (error, covered) = slice_error(&points, &curves[0].points);
            if covered == 0 {
                let path = path.display();
                return Err(Error::input(format!("no point of {path} lies on the slice `{name}` of {run}")));
            }
            let points = [covered, curves[0].points.len()];
            errors.push(SliceError { run: run.clone(), variable: variable.to_owned(), error, points });
        }
        curves.push(Curve { label: run, points, style: Some(*index) });
    }
    let moment = options.snapshot.map_or("last snapshot".to_owned(), |index| format!("snapshot {index}"));
    let heading = Heading { title: format!("Slice {name}{remark}"), moment, remark: String::new() };
    Ok(Overlay { file: format!("slice_{name}.png"), heading, axes: [axis.into(), variable.into()], curves })
}

/// The coordinate that changes most along a slice, preferring those of the reference; and the constant ones as text.
fn abscissa(slice: &Table, reference: Option<&Table>) -> Result<(&'static str, String)> {
    let (mut best, mut constants) = (((false, 0.0), AXES[0]), String::new());
    for axis in AXES.into_iter().filter(|axis| slice.has(axis)) {
        let span = Scale::spanning(Extremes::of(slice.column(axis)?));
        let merit = (reference.is_some_and(|table| table.has(axis)), span.high - span.low);
        if !span.has_width() {
            constants += &format!(", {axis} = {}", number(span.low, 6));
        } else if merit > best.0 {
            best = (merit, axis);
        }
    }
    Ok((best.1, constants))
}

/// The relative L1 distance of `slice`, sorted and taken as piecewise linear, from the `reference` points that it
/// covers; and their number. Samples are midpoints, so the slice reaches half a spacing past its outer ones.
fn slice_error(slice: &[[f64; 2]], reference: &[[f64; 2]]) -> (f64, usize) {
    let value_at = |x: f64| {
        let right = slice.partition_point(|point| point[0] < x).min(slice.len().checked_sub(1)?).max(1);
        let ([x0, q0], [x1, q1]) = (slice[right - 1], *slice.get(right)?);
        let share = (x - x0) / (x1 - x0);
        (-0.501..=1.501).contains(&share).then(|| q0 + (q1 - q0) * share.clamp(0.0, 1.0))
    };
    let differences = reference.iter().filter_map(|&[x, expected]| Some((value_at(x)? - expected, expected)));
    let (mut distance, mut size, mut covered) = (0.0, 0.0, 0);
    for (difference, expected) in differences.filter(|(difference, _)| difference.is_finite()) {
        (distance, size, covered) = (distance + difference.abs(), size + expected.abs(), covered + 1);
    }
    (distance / size, covered)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run whose pressure along y is `factor * (1 + y)` at its second snapshot, and half that at its first.
    fn run(folder: PathBuf, factor: f64) -> PathBuf {
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("history.csv"), "t,step,dt,mean_alpha,entropy\n0,0,0.1,0,-1\n1,10,0.1,0.2,-1.1\n")
            .unwrap();
        for (index, factor) in [factor / 2.0, factor].into_iter().enumerate() {
            let rows = [0.875, 0.625, 0.375, 0.125].map(|y| format!("0.5,{y},7,{},0\n", factor * (1.0 + y)));
            fs::write(folder.join(numbered("slice_a_b", index, "csv")), format!("x,y,rho,p,alpha\n{}", rows.concat()))
                .unwrap();
        }
        folder
    }

    #[test]
    fn runs_are_measured_against_the_reference() {
        let folder = tempfile::tempdir().unwrap();
        let (reference, out) = (folder.path().join("exact.csv"), folder.path().join("plots"));
        let text = "\u{feff}# exact\ny,p\n0.25,1.25\n0.7,1.7\n3,4\n";
        fs::write(&reference, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
        let runs = [run(folder.path().join("good"), 1.0), run(folder.path().join("high"), 1.1)];
        let options = PlotOptions { reference: Some(&reference), ..PlotOptions::default() };

        let report = plot(&runs, options, &out).unwrap();
        assert_eq!(report.files, ["mean_alpha.png", "entropy.png", "slice_a_b.png"].map(|file| out.join(file)));
        assert!(report.files.iter().all(|file| image::open(file).is_ok()));
        assert!(report.errors[0].error < 1e-15 && (report.errors[1].error - 0.1).abs() < 1e-15);
        assert!(report.to_string().ends_with("high  slice error of p: 0.10000 (over 2 of the reference's 3 points)\n"));

        let early = plot(&runs, PlotOptions { snapshot: Some(0), ..options }, &out).unwrap();
        assert!((early.errors[0].error - 0.5).abs() < 1e-15);
    }

    #[test]
    fn bad_choices_are_refused_before_anything_is_written() {
        let folder = tempfile::tempdir().unwrap();
        let (runs, out) = ([run(folder.path().join("run"), 1.0)], folder.path().join("plots"));
        let none = PlotOptions::default();
        for (options, message) in [
            (PlotOptions { variable: Some("T"), ..none }, "no column `T`; it has x, y, rho, p, alpha"),
            (PlotOptions { snapshot: Some(5), ..none }, "no snapshot 5 of `a_b`; its last is 1"),
            (PlotOptions { slice: Some("cut"), ..none }, "no slice `cut`; they have a_b"),
            (PlotOptions { reference: Some(&out), ..none }, "cannot read"),
        ] {
            let error = plot(&runs, options, &out).unwrap_err();
            assert!(error.kind() == crate::ErrorKind::Input && error.to_string().contains(message), "{error}");
        }
        assert!(!out.exists());
    }

    #[test]
    fn a_slice_reaches_the_ends_of_its_segment_but_not_into_holes() {
        let slice = [[0.5, 1.0], [1.5, 1.0], [2.5, f64::NAN], [3.5, 3.0], [4.5, 3.0]];
        assert_eq!(slice_error(&slice, &[[-0.1, 9.0], [0.0, 2.0], [2.4, 9.0], [5.0, 2.0]]), (0.5, 2));
        assert_eq!(slice_error(&slice[..1], &[[0.5, 1.0]]).1, 0);
    }
}
