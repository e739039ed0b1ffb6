//! The runs that a release has left open and resume: see `tests/checkpoints/README.md`.

use std::fs;
use std::path::Path;

use subflux::{Precision, RunFolder};

use super::{ROUNDING, path};
use crate::command_support::{Scratch, assert_says};
use crate::support::*;

const FOLDER: &str = "../checkpoints/59c1087";
const MIDWAY: &str = "checkpoint-previous.bin";

/// Each run's name and precision, and the fields that its records hold as they are.
const RUNS: [(&str, Precision, &[&str]); 5] = [
    ("blast", Precision::F64, &["rho"]),
    ("flood", Precision::F32, &["b", "deepest", "wet"]),
    ("phases", Precision::F64, &["phi"]),
    ("plasma", Precision::F64, &["rho", "densest", "dyed"]),
    ("sector", Precision::F32, &["rho", "loudest", "heard"]),
];

fn copy(from: &Path, scratch: &Scratch, to: &str) {
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (from, to) = (entry.path(), format!("{to}/{}", entry.file_name().to_str().unwrap()));
        if from.is_dir() { copy(&from, scratch, &to) } else { scratch.write(&to, fs::read(from).unwrap()) }
    }
}

/// A run as the release finished it, in `unbroken`; and in `out`, with an earlier checkpoint as its last.
fn stopped(name: &str, checkpoint: &str) -> Scratch {
    let scratch = Scratch::new();
    ["unbroken", "out"].iter().for_each(|folder| copy(&path(FOLDER).join(name), &scratch, folder));
    fs::rename(scratch.path(&format!("out/{checkpoint}")), scratch.path("out/checkpoint.bin")).unwrap();
    scratch
}

/// The columns of a checkpoint, read as its format says.
fn stored(scratch: &Scratch, folder: &str) -> Vec<Vec<f64>> {
    let (state, width) = (scratch.state(folder), scratch.header(folder)["variables"].as_array().unwrap().len());
    (0..width).map(|k| state[k..].iter().step_by(width).copied().collect()).collect()
}

/// To rounding in the largest value, or in 1. An arrival that is still to come is infinite.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], precision: Precision, context: &str) {
    assert_eq!(found.len(), expected.len(), "{context}");
    let share = if precision == Precision::F32 { 100.0 * f64::from(f32::EPSILON) } else { ROUNDING };
    let size = largest(expected.iter().copied().filter(|value| value.is_finite()).chain([1.0]));
    let differences = found.iter().zip(expected).map(|(a, b)| if a == b { 0.0 } else { a - b });
    assert_within(largest(differences), share * size, context);
}

#[test]
fn every_checkpoint_opens_with_all_its_variables() {
    assert_eq!(fs::read_dir(path(FOLDER)).unwrap().count(), RUNS.len());
    for (name, precision, plain) in RUNS {
        let scratch = stopped(name, MIDWAY);
        for folder in ["out", "unbroken"] {
            let state = RunFolder::open(scratch.path(folder)).unwrap().state().unwrap();
            let columns = stored(&scratch, folder);
            assert_eq!(scratch.header(folder)["clock"]["time"], state.time(), "{name}");
            assert_eq!(state.names().count(), columns.len(), "{name}");
            for field in plain {
                let column = &columns[state.names().position(|own| own == *field).unwrap()];
                let shown: Vec<_> = column.iter().map(|&v| if v.is_infinite() { state.time() } else { v }).collect();
                assert_close(state.get(field).unwrap(), &shown, precision, &format!("{field} of {name}"));
            }
        }
    }
}

#[test]
fn a_checkpoint_opens_as_the_snapshot_of_its_time() {
    let run = RunFolder::open(path(FOLDER).join("plasma")).unwrap();
    assert_eq!(run.snapshot_times().unwrap(), [0.0, 0.05, 0.1]);
    assert_within(distance(&run.state().unwrap(), &run.snapshot(2).unwrap()), ROUNDING, "plasma");
}

/// Resumes `out`, holds it against `unbroken`, and returns what the command has said.
fn resume(scratch: &Scratch, name: &str, precision: Precision) -> String {
    let said = scratch.ok(&format!("run out/case.ron --resume --backend cpu --precision {precision}")).err;
    let [found, expected] = ["out", "unbroken"].map(|folder| scratch.header(folder));
    for key in ["time", "first_time", "steps", "stages", "repeated_steps", "guarded_steps", "guard"] {
        assert_eq!(found["clock"].get(key), Some(&expected["clock"][key]), "{key} of {name}");
    }
    for key in ["/variables", "/number_bytes", "/inputs", "/output/snapshot_times"] {
        assert_eq!(found.pointer(key), expected.pointer(key), "{key} of {name}");
    }
    for (k, (a, b)) in stored(scratch, "out").iter().zip(&stored(scratch, "unbroken")).enumerate() {
        assert_close(a, b, precision, &format!("{} of {name}", expected["variables"][k]));
    }
    for column in String::from_utf8(scratch.read("unbroken/history.csv")).unwrap().lines().next().unwrap().split(',') {
        let [a, b] = ["out", "unbroken"].map(|folder| scratch.history(folder, column));
        assert_close(&a, &b, precision, &format!("{column} in the history of {name}"));
    }
    said
}

#[test]
fn a_resumed_run_ends_where_the_release_s_did() {
    for (name, precision, _) in RUNS {
        let scratch = stopped(name, MIDWAY);
        let [done, all] = ["out", "unbroken"].map(|folder| scratch.header(folder)["clock"]["steps"].as_u64().unwrap());
        assert!(0 < done && done < all, "{name}");
        let corrected = path("../checkpoints/corrected").join(name);
        if corrected.exists() {
            copy(&corrected, &scratch, "unbroken");
        }
        let said = resume(&scratch, name, precision);
        assert_says(&said, "Resuming from");
        assert_says(&said, &format!("step {done}"));
    }
}

#[test]
fn a_run_that_had_saved_no_state_starts_again() {
    let scratch = stopped("phases", "checkpoint-start.bin");
    assert_eq!(scratch.header("out")["number_bytes"], 0);
    assert_says(&resume(&scratch, "phases", Precision::F64), "starting from t = 0");
}
