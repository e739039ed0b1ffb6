//! A run touches only its own files, and leaves a folder to resume from when it cannot write.

use std::fs;

use crate::command_support::{Scratch, TUBE, assert_says};

const RUN: &str = "run tube.ron --backend cpu --out out";

#[test]
fn overwriting_removes_the_old_run_and_nothing_else() {
    let scratch = Scratch::new();
    let own = ["figure_2024.png", "notes.txt", "p_0001.png", "rho_0001_marked.png", "rho_1.png", "slice_x_0000.csv"];
    own.iter().for_each(|name| scratch.write(&format!("out/{name}"), "mine"));
    scratch.write("out/pieces/model_0001_0001.vtu", "mine");
    scratch.ok(&format!("{RUN} --set output.formats=[Gif,Vtu] --set output.checkpoint_every=0.05"));
    let before = scratch.files("out");
    assert!(before.contains_key("rho.gif") && before.contains_key("checkpoint-previous.bin"));
    scratch.refuses(RUN, "already holds a run");
    scratch.refuses(&format!("{RUN} --overwrite --set output.plane=Z(0)"), "output.plane");
    assert!(scratch.files("out") == before);

    scratch.write("out/.rho_0003.png.part", "half");
    scratch.ok(&format!("{RUN} --overwrite --set output=(formats:[])"));
    let mut expected = [&own[..], &[".subflux", "case.ron", "checkpoint.bin", "history.csv", "summary.json"]].concat();
    expected.sort();
    assert_eq!(scratch.files("out").into_keys().collect::<Vec<_>>(), expected);
    assert!(own.iter().all(|name| scratch.read(&format!("out/{name}")) == b"mine"));
    assert_eq!(scratch.names("out/pieces"), "model_0001_0001.vtu");
}

#[test]
fn files_that_a_run_would_replace_are_named() {
    for name in ["history.csv", "summary.json", "solution_0001.vtu"] {
        let scratch = Scratch::new();
        scratch.write(&format!("out/{name}"), "mine");
        scratch.refuses(RUN, name);
        scratch.refuses(&format!("{RUN} --resume"), "no checkpoint.bin to resume from");
        assert_eq!(scratch.read(&format!("out/{name}")), b"mine");
    }
}

#[test]
fn the_case_being_read_stays_as_it_is() {
    let scratch = Scratch::new();
    scratch.write("case.ron", TUBE);
    assert_says(&scratch.ok("run case.ron --backend cpu --out . --set title=\"New\"").err, "case-as-run.ron");
    assert_says(&String::from_utf8(scratch.read("case-as-run.ron")).unwrap(), "New");
    scratch.ok("run case.ron --backend cpu --out . --overwrite");
    scratch.ok("run case-as-run.ron --backend cpu --resume --set time.end=0.2");
    assert_eq!(scratch.summary(".")["time"], 0.2);
    scratch.ok("run tube.ron --backend cpu --out . --overwrite");
    assert_eq!(scratch.read("case.ron"), TUBE.as_bytes());

    scratch.write("out/summary.json", TUBE);
    scratch.refuses("run out/summary.json --out out --overwrite", "its input summary.json");
}

#[test]
fn two_live_runs_never_share_a_folder() {
    let scratch = Scratch::new();
    let first = scratch.spawn(&format!("{RUN} --threads 1 --set time.end=1e5 --set output=(formats:[])"));
    let first = first.until(|| !scratch.history("out", "t").is_empty());
    for flag in ["", "--resume", "--overwrite"] {
        scratch.refuses(&format!("{RUN} {flag}"), "another run is writing to out");
    }
    drop(first);
    scratch.ok(&format!("{RUN} --overwrite"));
}

#[test]
fn a_snapshot_that_cannot_be_written_fails_the_run_and_is_made_up_for() {
    let scratch = Scratch::new();
    scratch.ok(&format!("{RUN} --set time.end=0.0625 --set output.history_every=0.0625"));
    fs::create_dir(scratch.path("out/slice_all_0002.csv")).unwrap();
    assert_says(&scratch.exits(1, &format!("{RUN} --resume")).err, "slice_all_0002.csv");
    fs::remove_dir(scratch.path("out/slice_all_0002.csv")).unwrap();
    assert_says(&scratch.ok(&format!("{RUN} --resume")).err, "Resuming from t = 0.0625");
    assert_says(&scratch.names("out"), "slice_all_0002.csv");
}

/// A limit on the size of files stands in for a full disk.
#[test]
#[cfg(unix)]
fn a_full_disk_leaves_the_last_good_checkpoint() {
    let scratch = Scratch::new();
    let settings = "--set mesh.elements=[128] --set output.formats=[] --set output.history_every=0.0625";
    scratch.ok(&format!("{RUN} {settings} --set time.end=0.0625"));
    let good = scratch.read("out/checkpoint.bin");
    for (more, victim) in [("", "checkpoint.bin"), ("--set output.history_every=1e-4", "history.csv")] {
        let printed = scratch.spawn_with_ulimit("-f 16", &format!("{RUN} {settings} --resume {more}")).exits(1);
        assert_says(&printed.err, &format!("cannot write out/{victim}"));
        assert!(scratch.read("out/checkpoint.bin") == good && scratch.read("out/history.csv").ends_with(b"\n"));
        assert!(scratch.files("out").keys().all(|name| !name.ends_with(".part")));
        assert_eq!(scratch.summary("out")["status"], "failed");
    }
    scratch.ok(&format!("{RUN} {settings} --resume"));
    scratch.ok(&format!("run tube.ron --backend cpu --out unbroken {settings}"));
    scratch.assert_same_run("out", "unbroken");
}
