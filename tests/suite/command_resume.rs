//! Checkpoints: a run that is stopped, killed or moved goes on as if nothing had happened.

use std::fs;
use std::path::Path;

use subflux::{BackendChoice, Case, ErrorKind, Options, Precision, RunOptions};

use crate::command_support::{Scratch, TUBE, assert_says};

const CPU: &str = "run tube.ron --backend cpu --out out";
/// An end that no test waits for.
const FAR: &str = "--set time.end=512";

/// Resumes `out` to a snapshot past all that it has written, and holds it against an unbroken run.
fn assert_ends_like_an_unbroken_run(scratch: &Scratch, run: &str) {
    let end = (scratch.history("out", "t").last().unwrap() * 16.0 + 2.0).floor() / 16.0;
    scratch.ok(&format!("{run} --out out --resume --set time.end={end}"));
    scratch.ok(&format!("{run} --out unbroken --set time.end={end}"));
    scratch.assert_same_run("out", "unbroken");
    let [resumed, unbroken] = ["out", "unbroken"].map(|folder| scratch.summary(folder));
    assert!(["steps", "stages", "final", "bounds"].iter().all(|key| resumed.get(key) == Some(&unbroken[key])));
}

#[test]
#[cfg(unix)]
fn signals_end_a_run_with_a_checkpoint() {
    for backend in ["cpu", "gpu"] {
        let (scratch, run) = (Scratch::new(), format!("run tube.ron --backend {backend}"));
        for signal in ["INT", "TERM", "USR1", "USR2", "XCPU"] {
            let rows = scratch.history("out", "t").len();
            let running = scratch.spawn(&format!("{run} --out out --resume {FAR}"));
            let printed = running.until(|| scratch.history("out", "t").len() > rows + 2).signal(signal).exits(3);
            assert_says(&printed.err, "--resume continues");
            assert_eq!(printed.err.contains("Resuming from"), rows > 0);
            assert_eq!(scratch.summary("out")["status"], "interrupted");
        }
        assert_ends_like_an_unbroken_run(&scratch, &run);
    }
}

#[test]
fn a_run_killed_again_and_again_loses_and_repeats_nothing() {
    for (backend, kills) in [("cpu", 25), ("cpu --precision f32", 5), ("gpu", 3)] {
        let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(7));
        let run = format!("run tube.ron --backend {backend} --set output.checkpoint_every=0.017");
        for _ in 0..kills {
            // With no new row to wait for, the kill comes during the start.
            let rows = scratch.history("out", "t").len() + random.usize(0..4);
            let running = scratch.spawn(&format!("{run} --out out --resume {FAR}"));
            let running = running.until(|| scratch.history("out", "t").len() >= rows);
            std::thread::sleep(std::time::Duration::from_micros(random.u64(0..8000)));
            drop(running);
        }
        drop(scratch.spawn(&format!("{run} --out out --resume {FAR}")).until(|| scratch.history("out", "t").len() > 9));
        assert_ends_like_an_unbroken_run(&scratch, &run);
    }
}

#[test]
fn every_kind_of_limiter_resumes_to_the_bit() {
    let limiters = [
        "()",
        "(indicator:Loehner)",
        "(indicator:Loehner,blending:Element)",
        "(indicator:Constant(\"x*y\"))",
        "(indicator:Sharp,finite_volume:SecondOrder(flux:Hlld))",
        "(bounds:[LocalDensity,LocalEntropy],smoothness_gate:1e-3)",
        "(indicator:Loehner,bounds:[Positivity(0.99)])",
        // The checkpoint falls among the guarded steps.
        "(indicator:Loehner,fallback:[Positivity(0.1)]) --set initial.p=if(x<0.5,1e-3,1e2) --set time.step=Cfl(1.5)",
    ];
    let deep = "Box(min:[0,0,0],max:[1,1,1],elements:[2,2,2]) --set initial.v3=sin(2*pi*(x+z)) --set initial.B3=0.1";
    let machines = ["cpu", "cpu --precision f32", &format!("cpu --set mesh={deep}"), "gpu"];
    for (limiter, machine) in limiters.iter().flat_map(|limiter| machines.map(|machine| (limiter, machine))) {
        let scratch = Scratch::new();
        let output = "output=(formats:[],snapshot_every:0.01,history_every:0.01)";
        let run = format!(
            "run orszag-tang --set mesh.elements=[5,4] --set {output} --set initial.B3=x --set limiter={limiter} --backend {machine}"
        );
        scratch.ok(&format!("{run} --out parts --set time.end=0.01"));
        scratch.ok(&format!("{run} --out parts --set time.end=0.05 --resume"));
        scratch.ok(&format!("{run} --out whole --set time.end=0.05"));
        assert_eq!(scratch.distance("parts", "whole"), 0.0, "{run}");
        scratch.assert_same_run("parts", "whole");
        assert_eq!(limiter.contains("fallback"), scratch.summary("whole")["fallback_steps"] != 0, "{run}");
    }
}

#[test]
fn a_run_killed_before_it_has_saved_a_state_starts_again() {
    let scratch = Scratch::new();
    drop(scratch.spawn(&format!("{CPU} {FAR}")).until(|| scratch.path("out/solution_0004.vtu").exists()));
    scratch.refuses(&format!("{CPU} --resume --set equations.gamma=2"), "gamma");
    assert_says(&scratch.ok(&format!("{CPU} --resume")).err, "starting from t = 0");
    scratch.ok("run tube.ron --backend cpu --out unbroken");
    scratch.assert_same_run("out", "unbroken");
}

#[test]
fn checkpoints_by_the_wall_clock_change_no_result() {
    for backend in ["cpu", "gpu"] {
        let (scratch, run) = (Scratch::new(), format!("run tube.ron --backend {backend}"));
        let running = scratch.spawn(&format!("{run} --out out {FAR} --checkpoint-minutes 1e-4"));
        drop(running.until(|| scratch.path("out/checkpoint-previous.bin").exists()));
        assert!(!scratch.state("out").is_empty());
        assert_ends_like_an_unbroken_run(&scratch, &run);
    }
}

#[test]
fn a_run_takes_a_later_end_and_another_cadence() {
    let scratch = Scratch::new();
    scratch.ok(CPU);
    let (before, rows) = (scratch.files("out"), scratch.history("out", "t").len());
    scratch.ok("run out/case.ron --backend cpu --resume");
    assert!(scratch.read("out/history.csv") == before["history.csv"] && scratch.summary("out")["final"]["t"] == 0.125);
    scratch.refuses(&format!("{CPU} --resume --set time.end=0.1"), "it is at t = 0.125, past the case's end 0.1");

    let cadence = "--set output.snapshot_every=0.1 --set output.history_every=0.1";
    scratch.ok(&format!("{CPU} --resume --set time.end=0.25 {cadence}"));
    assert!(scratch.read("out/history.csv").starts_with(&before["history.csv"]));
    assert_eq!(scratch.history("out", "t")[rows..], [0.2, 0.25]);
    let series = String::from_utf8(scratch.read("out/solution.pvd")).unwrap();
    let times: Vec<_> = series.split("timestep=\"").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert_eq!(times, ["0.0", "0.0625", "0.125", "0.2", "0.25"]);
    let snapshots: Vec<_> = before.iter().filter(|file| file.0.contains("_000")).collect();
    assert!(!snapshots.is_empty() && snapshots.iter().all(|&(name, old)| scratch.files("out")[name] == *old));
}

#[test]
fn a_run_moves_between_back_ends_precisions_and_thread_counts() {
    let scratch = Scratch::new();
    let run = "run alfven-wave --set mesh.elements=[4,4] --set output=(formats:[],snapshot_every:0.05)";
    scratch.ok(&format!("{run} --backend cpu --out unbroken --set time.end=0.2"));
    for (end, machine) in [(0.05, "cpu"), (0.1, "gpu"), (0.15, "cpu --precision f32"), (0.2, "cpu")] {
        scratch.ok(&format!("{run} --out moved --resume --set time.end={end} --backend {machine}"));
        scratch.ok(&format!(
            "{run} --out threads --resume --set time.end={end} --backend cpu --threads {}",
            (end * 20.0_f64).round()
        ));
    }
    assert_eq!(scratch.distance("threads", "unbroken"), 0.0);
    let distance = scratch.distance("moved", "unbroken");
    assert!(0.0 < distance && distance < 2e-5, "{distance}");
}

#[test]
fn another_mesh_or_system_is_refused_by_name() {
    let scratch = Scratch::new();
    scratch.ok(CPU);
    let before = scratch.files("out");
    for (change, difference) in [
        ("equations=GlmMhd(gamma:1.4)", "the system is Euler in the checkpoint, but GlmMhd in the case"),
        ("equations.gamma=1.5", "gamma is 1.4 in the checkpoint, but 1.5 in the case"),
        ("mesh=Box(min:[0,0],max:[1,1],elements:[4,4]) --set output=()", "1D in the checkpoint, but 2D"),
        ("mesh.elements=[17]", "elements is 16 in the checkpoint, but 17"),
        ("scheme.operator=SbpFd(order:2,nodes:4)", "Dgsem(degree: 3) in the checkpoint, but SbpFd(order: 2, nodes: 4)"),
        ("mesh.max=[2]", "extent is [0.0] to [1.0] in the checkpoint, but [0.0] to [2.0]"),
        ("mesh.warp=[\"x+1e-7*x*(1-x)\"]", "the mesh's nodes lie elsewhere"),
    ] {
        scratch.refuses(&format!("{CPU} --resume --set {change}"), difference);
    }
    assert!(scratch.files("out") == before);
    // Another machine's rounding is no difference.
    scratch.ok(&format!("{CPU} --resume --set mesh.warp=[\"x+1e-15*sin(40*x)\"]"));
    assert_says(&scratch.ok(&format!("{CPU} --resume --set initial.rho=2")).err, "another initial state");
}

#[test]
fn a_changed_history_is_not_cut_and_a_missing_one_begins_anew() {
    let scratch = Scratch::new();
    scratch.ok(CPU);
    let edited = String::from_utf8(scratch.read("out/history.csv")).unwrap().replace(',', ";");
    scratch.write("out/history.csv", &edited);
    scratch.refuses(&format!("{CPU} --resume --set time.end=0.2"), "history.csv was changed");
    assert_eq!(scratch.read("out/history.csv"), edited.as_bytes());
    fs::remove_file(scratch.path("out/history.csv")).unwrap();
    assert_says(&scratch.ok(&format!("{CPU} --resume --set time.end=0.2")).err, "has no history.csv");
    assert!(scratch.history("out", "t")[0] > 0.125);
}

#[test]
fn after_damage_the_previous_checkpoint_serves() {
    let scratch = Scratch::new();
    let run = "run tube.ron --backend cpu --set output.checkpoint_every=0.05";
    scratch.ok(&format!("{run} --out out"));
    let bytes = scratch.read("out/checkpoint.bin");
    scratch.write("out/checkpoint.bin", &bytes[..bytes.len() - 1]);
    scratch.refuses(&format!("{run} --out out --resume"), "Rename checkpoint-previous.bin");
    fs::rename(scratch.path("out/checkpoint-previous.bin"), scratch.path("out/checkpoint.bin")).unwrap();
    assert_says(&scratch.ok(&format!("{run} --out out --resume")).err, "Resuming from t = 0.10");
    scratch.ok(&format!("{run} --out unbroken"));
    scratch.assert_same_run("out", "unbroken");
}

#[test]
fn any_damage_is_found_and_no_header_causes_a_panic() {
    let scratch = Scratch::new();
    let case = Case::parse(&TUBE.replace("[Vtu]", "[]")).unwrap();
    let (mut options, mut settings) = (Options::new(BackendChoice::Cpu, Precision::F64), RunOptions::default());
    (options.threads, settings.folder, settings.resume, settings.quiet) =
        (Some(1), Some(scratch.path("out")), true, true);
    let resume = |bytes: &[u8]| {
        scratch.write("out/checkpoint.bin", bytes);
        subflux::run(&case, &options, &settings).map(drop)
    };
    assert!(subflux::run(&case, &options, &settings).unwrap().finished);
    let (sound, history) = (scratch.read("out/checkpoint.bin"), scratch.read("out/history.csv"));

    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..600 {
        let mut bytes = sound.clone();
        let at = random.usize(0..if round % 5 == 0 { 16 } else { bytes.len() });
        let end = bytes.len().min(at + random.usize(1..200));
        match round % 6 {
            0 => bytes[at] ^= 1 << random.u32(0..8),
            1 => bytes.truncate(at),
            2 => bytes[at..end].fill(0),
            3 => drop(bytes.drain(at..end)),
            4 => bytes.insert(at + 1, random.u8(..)),
            _ => bytes[sound.len() - 2 * (4 * 5 * 8 + 4)..].rotate_left(4 * 5 * 8 + 4),
        }
        if bytes != sound {
            let error = resume(&bytes).expect_err("the damage went unnoticed");
            assert!(error.kind() == ErrorKind::Input && error.to_string().contains("is damaged"), "{error}");
        }
    }
    assert_eq!(scratch.read("out/history.csv"), history);

    let end = 16 + u32::from_le_bytes(sound[12..16].try_into().unwrap()) as usize;
    let with_checksum = |at: usize, byte: u8| {
        let mut bytes = sound.clone();
        bytes[at] = byte;
        let checksum = crc32fast::hash(&bytes[..end]);
        bytes[end..end + 4].copy_from_slice(&checksum.to_le_bytes());
        bytes
    };
    assert_says(&resume(&with_checksum(8, 3)).unwrap_err().to_string(), "has format 3");
    for _ in 0..300 {
        scratch.write("out/history.csv", &history);
        let outcome = resume(&with_checksum(random.usize(16..end), *random.choice(b"0189-e.,\"[x").unwrap()));
        assert!(outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::Input), "{outcome:?}");
    }
}

/// Never regenerate this fixture: it stands for the checkpoints that users have.
#[test]
fn a_checkpoint_of_format_1_resumes() {
    let (scratch, fixture) = (Scratch::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/checkpoints/format-1"));
    for name in ["case.ron", "checkpoint.bin", "history.csv"] {
        scratch.write(&format!("out/{name}"), fs::read(fixture.join(name)).unwrap());
    }
    assert_says(&scratch.ok("run out/case.ron --backend cpu --resume --set time.end=0.02").err, "t = 0.01, step 2");
    scratch.ok("run out/case.ron --backend cpu --out unbroken --set time.end=0.02");
    assert!(scratch.distance("out", "unbroken") < 1e-13);
    assert_eq!(scratch.history("out", "step"), [0.0, 2.0, 4.0]);
}
