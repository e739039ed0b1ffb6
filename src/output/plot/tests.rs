use super::*;
use crate::case::Picture;
use crate::output::canvas::shade;
use crate::output::tests::{fields, files, grid};
use crate::output::{numbered, picture, stored};
use crate::world::World;

/// A run whose pressure along y is `factor * (1 + y)` at its second snapshot, and half that at its first.
fn run(folder: PathBuf, factor: f64) -> PathBuf {
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("history.csv"), "t,step,dt,mean_alpha,entropy\n0,0,0.1,0,-1\n1,10,0.1,0.2,-1.1\n").unwrap();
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
    assert_eq!(report.files, ["mean_alpha.png", "entropy.png", "slice_a_b.png", "runs.csv"].map(|file| out.join(file)));
    assert!(report.files[..3].iter().all(|file| image::open(file).is_ok()));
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

/// Adds pictures of `rho = factor * (1 + x)`, and of half that at an earlier snapshot.
fn draw(folder: &Path, factor: f64, log: bool) {
    let grid = grid(2, None, 2, false);
    for (index, factor) in [factor / 2.0, factor].into_iter().enumerate() {
        let (fields, settings) = (fields(&grid, &[0, 1, 2, 3], |[x, ..]| factor * (1.0 + x)), Picture::new("rho"));
        let (path, settings) = (folder.join(numbered("rho", index, "png")), Picture { log, ..settings });
        picture(&path, &fields, &settings, None, "", &World::default()).unwrap();
    }
}

#[test]
fn pictures_share_one_scale() {
    let folder = tempfile::tempdir().unwrap();
    let (runs, out) = (["low", "high"].map(|name| run(folder.path().join(name), 1.0)), folder.path().join("plots"));
    draw(&runs[0], 1.0, true);
    draw(&runs[1], 2.5, false);
    fs::write(runs[0].join("figure_2024.png"), "the user's").unwrap();
    for snapshot in [None, Some(0)] {
        plot(&runs, PlotOptions { snapshot, ..PlotOptions::default() }, &out).unwrap();
        let (entries, _) = stored::entries(&mut stored::open(&out.join("picture_rho.png")).unwrap()).unwrap();
        let width = image::image_dimensions(out.join("picture_rho.png")).unwrap().0 as usize;
        // The panels' middles show 1.5 and 3.75 on a scale from 1 to 5, or half of each.
        for (column, share) in [(330, 0.125), (980, 0.6875)] {
            assert!(entries[300 * width + column].abs_diff(shade(share)) <= 1, "{column}");
        }
    }
    assert_eq!(files(&out), "entropy.png mean_alpha.png picture_rho.png runs.csv slice_a_b.png");

    let whole = fs::read(runs[1].join("rho_0001.png")).unwrap();
    fs::write(runs[1].join("rho_0001.png"), &whole[..whole.len() / 2]).unwrap();
    assert!(plot(&runs, PlotOptions::default(), &out).unwrap_err().to_string().contains("rho_0001.png"));
}

#[test]
fn the_table_weighs_rows_by_time_and_tells_namesakes_apart() {
    let folder = tempfile::tempdir().unwrap();
    let runs = ["coarse/run", "fine/run", "fine/a,b"].map(|name| run(folder.path().join(name), 1.0));
    fs::write(runs[1].join("history.csv"), "t,mean_alpha,entropy\n0,9,-1\n1,1,-2\n4,0,-3\n").unwrap();
    plot(&runs, PlotOptions::default(), folder.path()).unwrap();
    assert_eq!(
        fs::read_to_string(folder.path().join("runs.csv")).unwrap().replace('\\', "/"),
        "run,t,mean_alpha,entropy\ncoarse/run,1.0,0.2,-1.1\nfine/run,4.0,0.25,-3.0\n\"a,b\",1.0,0.2,-1.1\n"
    );
}

#[test]
fn no_folder_s_name_becomes_a_formula() {
    let folder = tempfile::tempdir().unwrap();
    let runs = ["=1+1", "+2", "-3", "@x", "a=b"].map(|name| run(folder.path().join(name), 1.0));
    plot(&runs, PlotOptions::default(), folder.path()).unwrap();
    let table = fs::read_to_string(folder.path().join("runs.csv")).unwrap();
    let names: Vec<_> = table.lines().filter_map(|line| line.split(',').next()).collect();
    assert_eq!(names, ["run", "./=1+1", "./+2", "./-3", "./@x", "a=b"]);
}

/// These folders have no states.
fn plot(runs: &[PathBuf], options: PlotOptions, out: &Path) -> Result<PlotReport> {
    super::plot(runs, options, |_, _| unreachable!(), out)
}
