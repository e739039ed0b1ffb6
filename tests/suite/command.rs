//! The commands, their output and their exit codes.

use serde_json::Value;

use crate::command_support::{BINARY, Running, Scratch, TUBE, assert_says};

/// A density wave that the flow carries along.
const WAVE: &str = r#"(
    equations: Euler(gamma: 1.4),
    mesh: Box(min: [0], max: [1], elements: [8]),
    initial: { "rho": "1 + 0.2 * sin(2*pi * (x - t))", "v1": 1, "p": 1 },
    exact: Initial,
    time: (end: 0.25, step: Fixed(0.005), integrator: Lsrk54),
)"#;

#[test]
fn a_built_in_case_runs_into_the_default_folder_once() {
    let scratch = Scratch::new();
    let run = "run orszag-tang --set mesh.elements=[4,4] --set time.end=0.05";
    let printed = scratch.ok(run);
    assert_eq!(printed.out, "");
    let summary = scratch.summary("runs/orszag-tang");
    assert_says(&printed.err, &format!("Back end: {}", summary["backend"].as_str().unwrap()));
    assert!(summary["status"] == "finished" && summary["nodes"] == 256 && summary["final"]["t"] == 0.05);
    assert_says(
        &scratch.names("runs/orszag-tang"),
        "alpha_0000.png alpha_0001.png case.ron checkpoint.bin history.csv",
    );
    scratch.refuses(run, "add --resume to continue it or --overwrite to replace it");

    assert_eq!(scratch.ok("run runs/orszag-tang/case.ron --out again --quiet").err, "");
    scratch.assert_same_run("runs/orszag-tang", "again");
}

#[test]
fn output_comes_at_its_times_without_shortening_steps_for_the_history() {
    let scratch = Scratch::new();
    let times =
        "--set time=(end:0.9,step:Fixed(0.002)) --set output.snapshot_every=0.3 --set output.history_every=0.221";
    scratch.ok(&format!("run tube.ron --out out --backend cpu {times}"));
    assert_eq!(scratch.history("out", "step"), [0.0, 111.0, 221.0, 332.0, 442.0, 450.0]);
    assert_eq!(scratch.names("out").matches("slice_all").count(), 4);
    assert_says(&String::from_utf8(scratch.read("out/solution.pvd")).unwrap(), r#""0.9" part="0" file="solution_0003"#);
    let summary = scratch.summary("out");
    assert!(summary["steps"] == 450 && summary["stages"] == 1350 && summary["final"]["step"] == 450);
    assert_eq!(summary["final"]["entropy"], *scratch.history("out", "entropy").last().unwrap());
    assert!(summary["bounds"]["LocalDensity"].as_f64().unwrap() < 1e-13);
}

#[test]
fn a_failed_run_keeps_its_output_and_its_last_valid_state() {
    for backend in ["cpu", "gpu"] {
        let scratch = Scratch::new();
        let run = format!("run tube.ron --out out --backend {backend}");
        let unstable = "--set limiter=() --set scheme.surface_flux=Central --set scheme.volume_flux=Central";
        let printed = scratch.exits(1, &format!("{run} {unstable} --set time=(end:1,step:Fixed(0.001))"));
        assert_says(&printed.err, "at x = ");
        assert_says(&printed.err, "The last valid state is snapshot");
        let summary = scratch.summary("out");
        assert!(summary["status"] == "failed" && summary["steps"].as_u64().unwrap() > 0);
        assert_says(&printed.err, summary["message"].as_str().unwrap());
        assert_eq!(summary["time"], *scratch.history("out", "t").last().unwrap());

        scratch.ok(&format!("{run} --resume"));
        scratch.ok(&format!("run tube.ron --out sound --backend {backend}"));
        scratch.assert_same_run("out", "sound");
    }
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    let scratch = Scratch::new();
    scratch.write("misspelt.ron", TUBE.replace("limiter", "limitter"));
    for (arguments, reason) in [
        ("run misspelt.ron", "did you mean `limiter`"),
        ("run orszag-tan", "did you mean `orszag-tang`"),
        ("run tube.ron --set time.end=-1", "time.end"),
        ("run tube.ron --set output.plane=Z(0)", "output.plane"),
        ("run tube.ron --set mesh.elements=[1000000000000]", "mesh"),
        ("run tube.ron --precision f16", "f32, f64"),
        ("run tube.ron --checkpoint-minutes -1", "--checkpoint-minutes"),
        ("run tube.ron --threads 0", "threads"),
        ("run tube.ron --partition-nodes 0", "--partition-nodes"),
        ("run tube.ron --resume --overwrite", "--overwrite"),
        ("run tube.ron --backend cpu --adapter any", "no adapter"),
        ("run tube.ron --adapter no-such-device", "no-such-device"),
        ("run tube.ron --out misspelt.ron", "is a file"),
        ("check tube.ron --set output.plane=Z(0)", "output.plane"),
        ("cases rotr", "rotor"),
        ("compare tube.ron --tolerance NaN", "--tolerance"),
        ("compare tube.ron --backend cpu", "both back ends"),
        ("convergence tube.ron --in both", "space, time"),
        ("convergence alfven-wave --levels 1", "--levels"),
        ("plot nowhere", "nowhere"),
        ("bench --at -1", "--at"),
    ] {
        scratch.refuses(arguments, reason);
    }
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
#[cfg(target_os = "linux")]
fn a_mesh_beyond_the_memory_limit_is_refused_with_the_estimate() {
    let scratch = Scratch::new();
    let run = "run orszag-tang --backend cpu --threads 1 --set mesh.elements=[400,400]";
    for limit in ["-v 1000000", "-d 1000000"] {
        let printed = scratch.spawn_with_ulimit(limit, run).exits(2);
        assert_says(&printed.err, "2.560e6 nodes need about 2.22 GiB of memory, and ulimit leaves this process");
    }
    assert!(!scratch.path("runs").exists());
}

#[test]
fn cases_are_listed_printed_and_checked() {
    let scratch = Scratch::new();
    assert!(scratch.ok("cases").out.lines().any(|line| line.starts_with("sod ") && line.ends_with("Sod shock tube")));
    scratch.write("mine.ron", scratch.ok("cases sod").out);
    let report =
        scratch.ok("check mine.ron --backend cpu --set mesh.elements=[10] --set time=(end:1,step:Fixed(0.002))").out;
    for part in ["nodes       40\n", "bytes per node", "2.0000e-3 (500 such steps"] {
        assert_says(&report, part);
    }
    assert_says(&scratch.ok("adapters").out, "f64");
}

#[test]
fn a_closed_pipe_stops_nothing() {
    let scratch = Scratch::new();
    for arguments in ["cases", "--help", "run tube.ron --backend cpu"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        Running::start(scratch.command(BINARY, arguments).stdout(writer.try_clone().unwrap()).stderr(writer)).exits(0);
    }
    assert_eq!(scratch.summary("runs/tube")["status"], "finished");
}

#[test]
fn compare_holds_the_back_ends_to_the_tolerance() {
    let scratch = Scratch::new();
    scratch.write("wave.ron", WAVE);
    let table = scratch.ok("compare wave.ron").out;
    let density = table.lines().find(|line| line.starts_with("rho")).unwrap().split_whitespace().skip(1);
    let [largest, l2, relative] = density.map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>()[..] else { panic!() };
    assert!(0.0 < l2 && l2 < largest && largest < 1e-4 && (largest / relative - 1.2).abs() < 0.01, "{table}");
    assert!(scratch.read("runs/wave-compare/difference.png").starts_with(b"\x89PNG"));
    assert_says(&scratch.exits(1, "compare wave.ron --tolerance 1e-12").err, "the tolerance is 1e-12");
}

#[test]
fn convergence_shows_the_order() {
    let scratch = Scratch::new();
    scratch.write("wave.ron", WAVE);
    let table = scratch.ok("convergence wave.ron --backend cpu --levels 4").out;
    let cells: Vec<_> = table.lines().nth(4).unwrap().split_whitespace().collect();
    assert_eq!(cells[..2], ["mass", "64"]);
    assert!((cells[3].parse::<f64>().unwrap() - 4.0).abs() < 0.3, "{table}");

    scratch.ok("run wave.ron --backend cpu --set mesh.elements=[64] --set time.step=Fixed(0.000625)");
    assert_eq!(format!("{:.4e}", scratch.summary("runs/wave")["errors"]["l2"]["mass"].as_f64().unwrap()), cells[2]);
}

#[test]
fn plot_measures_runs_against_a_reference() {
    let scratch = Scratch::new();
    scratch.ok("run tube.ron --backend cpu");
    scratch.write("double.csv", "x,rho\n0.25,2\n0.75,0.25\n");
    assert_says(
        &scratch.ok("plot runs/tube --reference double.csv --variable rho --snapshot 0 --slice all").out,
        "0.50000",
    );
    assert_eq!(scratch.names("plots"), "entropy.png mean_alpha.png runs.csv slice_all.png");
}

#[test]
fn plot_measures_the_whole_field() {
    let scratch = Scratch::new();
    scratch.write(
        "rest.ron",
        r#"(equations: Euler(1.4), mesh: Box(min: [0, 0], max: [1, 1], elements: [2, 3]), boundaries: { "*": Wall },
        initial: { "rho": "1 + x + 2*y", "p": 1 }, time: (end: 0.01), output: (formats: [Vtu]))"#,
    );
    scratch.ok("run rest.ron --backend cpu");
    scratch.write("field.csv", "x,y,rho,p\n0.1,0.2,3,1.25\n0.8,0.1,4,1.25\n0.3,0.85,6,1.25\n2,2,1,1\n");
    let plot = "plot runs/rest --reference field.csv";
    assert_says(&scratch.ok(plot).out, "field error of p: 0.20000 (over 3 of the reference's 4 points)");
    assert_says(&scratch.ok(&format!("{plot} --variable rho --snapshot 0")).out, "field error of rho: 0.50000");
    assert!(scratch.read("plots/runs.csv").starts_with(b"run,t,mean_alpha,entropy,field_error\n"));
    scratch.refuses(&format!("{plot} --variable roh"), "did you mean `rho`");
    for (table, reason) in
        [("x,z,p\n0,0,1\n1,0,1\n0,1,1\n", "column `y`"), ("x,y,p\n5,0,1\n6,0,1\n5,1,1\n", "no point")]
    {
        scratch.write("field.csv", table);
        scratch.refuses(plot, reason);
    }
}

#[test]
fn bench_accounts_for_each_kernel() {
    for backend in ["cpu", "gpu"] {
        let printed = Scratch::new().ok(&format!("bench tube.ron --backend {backend} --threads 1 --at 0.01 --json"));
        let figures: Value = serde_json::from_str(&printed.out).unwrap();
        assert!(figures["backend"] == backend && figures["nodes"] == 64 && figures["at"] == 0.01);
        let kernels = figures["kernels"].as_array().unwrap();
        let copy = kernels.iter().find(|kernel| kernel["name"] == "copy").unwrap();
        assert_eq!(copy["dispatches_per_stage"], 1.0);
        let all: f64 = kernels.iter().map(|kernel| kernel["dispatches_per_stage"].as_f64().unwrap()).sum();
        assert!(all > 2.0 && (figures["dispatches_per_stage"].as_f64().unwrap() - (all - 1.0)).abs() < 1e-9);
    }
}

#[test]
#[cfg(not(feature = "mpi"))]
fn without_mpi_a_launch_of_several_ranks_is_refused() {
    let scratch = Scratch::new();
    let start = |variables: &[(&str, &str)]| {
        Running::start(scratch.command(BINARY, "run tube.ron --backend cpu --overwrite").envs(variables.to_vec()))
    };
    let open_mpi = [("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "4")];
    assert_says(&start(&open_mpi).exits(2).err, "one of 4 ranks, but subflux was built without MPI");
    assert!(!scratch.path("runs").exists());
    start(&[open_mpi[0], open_mpi[1], ("SUBFLUX_NO_MPI", "1")]).exits(0);
}

#[test]
fn the_shader_of_a_case_is_whole_and_the_same_for_every_mesh() {
    let scratch = Scratch::new();
    let [small, large] =
        [4, 300].map(|count| scratch.ok(&format!("shader tube.ron --set mesh.elements=[{count}]")).out);
    assert_eq!(small, large);
    assert!(naga::front::wgsl::parse_str(&small).unwrap().entry_points.iter().any(|entry| entry.name == "limit"));
}

#[test]
fn the_selftest_passes_and_reports_the_machine() {
    let report = Scratch::new().ok("selftest --adapter 0 --precision f32").out;
    ["driver", "ns per node per stage", "functions of GlmMhd", "17 of 17 tests passed"]
        .iter()
        .for_each(|part| assert_says(&report, part));
}
