//! Runs under Open MPI's `mpirun`, held against the same runs in one process.

use std::process::Command;

use crate::command_support::{BINARY, Running, Scratch, assert_says};
use crate::support::gpus;

/// Compressed gas around a drop, on a curved mesh.
const DROP: &str = r#"(
    equations: BaerNunziato(gamma: [3, 1.4], p_inf: [5, 0], relaxation: (velocity: true, pressure: true)),
    mesh: Box(min: [0, 0], max: [1, 1], elements: [5, 4], warp: ["x + 0.04*sin(2*pi*x)*sin(2*pi*y)", "y"]),
    limiter: (indicator: Sharp, finite_volume: SecondOrder, fallback: [Positivity(0.1)]),
    define: { "p": "1 + 0.5 * sin(2*pi*x)" },
    initial: { "phi": "if((x - 0.5)^2 + (y - 0.4)^2 < 0.07, 0.999, 0.001)", "rho_a": 5, "rho_b": 1, "p_a": "p", "p_b": "p" },
    time: (end: 0.02),
    output: (formats: []),
)"#;

const VORTEX: &str = r#"orszag-tang --set mesh.elements=[7,6] --set time.end=0.06
    --set limiter=(bounds:[LocalDensity,LocalEntropy]) --set output.snapshot_every=0.03 --set output.history_every=0.02"#;

const GENERAL: &str =
    "noh --set setting=General --set mesh.nodes=[52,52] --set scheme.operator.nodes=13 --set time.end=0.1";

const CURVED: &str = r#"(
    equations: GlmMhd(gamma: "5/3"),
    mesh: Box(min: [0, 0, 0], max: [1, 1, 1], elements: [3, 3, 2], warp: ["x + bump", "y - bump", "z + bump / 2"]),
    scheme: (operator: Dgsem(degree: 2)),
    limiter: (indicator: Loehner, bounds: [Positivity(0.1)]),
    define: { "bump": "0.04 * sin(2*pi*x) * sin(2*pi*y) * sin(pi*z)" },
    initial: { "rho": "1 + 0.5 * sin(2*pi*x) * cos(3*z)", "v1": 0.3, "v2": "sin(2*pi*x)", "p": "1 + z^4", "B1": 0.5 },
    boundaries: { "z_min": Wall, "z_max": Outflow },
    time: (end: 0.02),
    output: (formats: []),
)"#;

const UNSTRUCTURED: &str = r#"(
    equations: Euler(gamma: 1.4),
    mesh: File("builtin:cylinder.msh"),
    scheme: (operator: Dgsem(degree: 2)),
    limiter: (bounds: [LocalDensity, Positivity(0.1)]),
    initial: { "rho": "1 + 0.2 * sin(x + 2*y)", "v1": 1, "p": "1 + 0.2 * cos(y)" },
    boundaries: { "inflow": State({ "rho": "1 + t", "v1": 1, "p": 1 }), "outflow": Outflow, "sides": Wall, "cylinder": Wall },
    time: (end: 0.01),
    output: (formats: [], history_every: 1),
)"#;

/// A fuel ignites in one corner of an atmosphere, whose open top then drifts.
const FIRE: &str = r#"(
    equations: Euler(gamma: 1.4),
    mesh: Box(min: [0, 0], max: [1, 1], elements: [5, 4]),
    limiter: (indicator: Loehner, fallback: [Positivity(0.1)]),
    define: { "burning": "300 * rho * fuel * (p / rho > 1.1)" },
    initial: { "rho": "exp(-y)", "p": "exp(-y)" },
    scalars: { "fuel": "exp(-20 * (x^2 + y^2))" },
    sources: { "fuel": "-burning", "energy": "burning + 0.5 * rho * (t > 0.05)" },
    gravity: Acceleration([0, -1]),
    boundaries: { "y_max": Outflow, "*": Wall },
    time: (end: 2),
    output: (formats: []),
)"#;

fn mpirun(scratch: &Scratch, ranks: usize) -> Command {
    // The time limit turns a hang into a failure.
    let settings = "--allow-run-as-root --oversubscribe --bind-to none --mca mpi_yield_when_idle 1 --timeout 300";
    scratch.command("mpirun", &format!("{settings} -n {ranks}"))
}

fn launch(scratch: &Scratch, ranks: usize, arguments: &str) -> Running {
    Running::start(mpirun(scratch, ranks).arg(BINARY).args(arguments.split_whitespace()))
}

const ALL: &[&str] =
    &[VORTEX, GENERAL, "curved.ron", "unstructured.ron", "physics.ron", "flood.ron", "drop.ron", "refined.ron"];

/// Runs the cases alone and on `fewest` to 4 ranks. States may differ by `tolerance`.
fn assert_ranks_agree(cases: &[&str], backend: &str, fewest: usize, tolerance: f64) {
    for case in cases {
        let scratch = Scratch::new();
        scratch.write("curved.ron", CURVED);
        scratch.write("unstructured.ron", UNSTRUCTURED);
        scratch.write("physics.ron", crate::physics::EVERYTHING);
        scratch.write("flood.ron", crate::shores::FLOOD);
        scratch.write("drop.ron", DROP);
        scratch.write("refined.ron", crate::regrids::BLAST);
        let budget = if *case == "drop.ron" { "momentum1_a" } else { "momentum1" };
        let run = format!(
            "run {case} --set output.formats=[] --set output.budgets=[\"{budget}\"] --backend {backend} --threads 1"
        );
        scratch.ok(&format!("{run} --out alone"));
        assert!(scratch.summary("alone")["steps"].as_u64().unwrap() >= 2);
        for ranks in fewest..=4 {
            let folder = ranks.to_string();
            launch(&scratch, ranks, &format!("{run} --out {folder}")).exits(0);
            let distance = scratch.distance("alone", &folder);
            assert!(distance <= tolerance, "{case} on {ranks} ranks: {distance:e}");
            assert_eq!(scratch.summary(&folder)["ranks"], ranks);
            let own: &[&str] = match *case {
                "flood.ron" => &["mass", "pier.H"],
                "drop.ron" => &["mass_a"],
                _ => &["mass", "min_pressure"],
            };
            let summary = scratch.summary(&folder);
            let parts = summary["final"]
                .as_object()
                .unwrap()
                .keys()
                .map(String::as_str)
                .filter(|name| name.starts_with(budget));
            for column in ["t", "step", "mean_alpha", "entropy"].iter().chain(own).copied().chain(parts) {
                let [alone, shared] = ["alone", &folder].map(|folder| scratch.history(folder, column));
                let close = |(a, b): (&f64, &f64)| (a - b).abs() <= (1e-12 + 1e3 * tolerance) * a.abs().max(1.0);
                assert!(alone.len() >= 2, "{case} has no history");
                assert!(alone.len() == shared.len() && alone.iter().zip(&shared).all(close), "{alone:?} {shared:?}");
            }
        }
    }
}

#[test]
fn on_the_cpu_ranks_give_one_process_s_state_to_the_bit() {
    assert_ranks_agree(ALL, "cpu --precision f64", 1, 0.0);
}

#[test]
fn on_the_gpu_ranks_give_one_process_s_state_to_rounding() {
    for options in gpus() {
        match options.precision {
            // One rank is the run alone over again, and would compile each shader once more. The case in f32 has it.
            Some(subflux::Precision::F64) => assert_ranks_agree(ALL, "gpu --precision f64", 2, 1e-11),
            // Local bounds would amplify the rounding errors of f32.
            _ => assert_ranks_agree(&["curved.ron"], "gpu --precision f32", 1, 1e-5),
        }
    }
}

#[test]
fn ranks_and_threads_refute_the_same_steps_and_give_the_same_warning() {
    let scratch = Scratch::new();
    scratch.write("fire.ron", FIRE);
    for (folder, ranks, threads) in [("alone", 1, 1), ("threads", 1, 3), ("ranks", 3, 1)] {
        let run = format!("run fire.ron --backend cpu --threads {threads} --out {folder}");
        assert_eq!(launch(&scratch, ranks, &run).exits(0).err.matches("further out").count(), 1, "{folder}");
        assert!(scratch.summary(folder)["refuted_steps"].as_u64().unwrap() > 0);
        assert_eq!(scratch.distance("alone", folder), 0.0, "{folder}");
    }
}

#[test]
fn ranks_write_one_set_of_output() {
    let scratch = Scratch::new();
    let run = format!("run {VORTEX} --backend cpu --set output.formats=[Png,Vtu] --set time.end=0.03");
    scratch.ok(&format!("{run} --out alone"));
    assert_eq!(launch(&scratch, 3, &format!("{run} --out out")).exits(0).err.matches("Back end").count(), 1);
    assert_eq!(scratch.names("out"), scratch.names("alone").replace(".vtu", ".pvtu"));
    assert_eq!(scratch.files("out/pieces").len(), 6);
    for name in ["rho_0001.png", "alpha_0001.png", "slice_cut_0001.csv"] {
        assert!(scratch.read(&format!("out/{name}")) == scratch.read(&format!("alone/{name}")), "{name} differs");
    }
    scratch.ok(&format!("{run} --out out --overwrite"));
    scratch.assert_same_run("out", "alone");
    assert!(!scratch.path("out/pieces").exists());
}

#[test]
fn the_summary_counts_the_halo() {
    let scratch = Scratch::new();
    launch(&scratch, 2, &format!("run {VORTEX} --backend cpu --set mesh.elements=[4,4] --set output=(formats:[])"))
        .exits(0);
    // Two cuts of 16 nodes with 9 numbers of 8 bytes, for the state and for the FV solution.
    assert_eq!(scratch.summary("runs/orszag-tang")["halo_bytes_per_stage"], f64::from(2 * 16 * 9 * 8 * 2));
}

#[test]
fn a_run_resumes_on_other_numbers_of_ranks_and_without_mpi() {
    let scratch = Scratch::new();
    let run = format!("run {VORTEX} --backend cpu --set output.formats=[] --resume");
    scratch.ok(&format!("{run} --out alone --set time.end=0.12"));
    launch(&scratch, 3, &format!("{run} --out out --set time.end=0.03")).exits(0);
    launch(&scratch, 2, &format!("{run} --out out --set time.end=0.06")).exits(0);
    scratch.ok(&format!("{run} --out out --set time.end=0.09"));
    assert_says(&launch(&scratch, 4, &format!("{run} --out out --set time.end=0.12")).exits(0).err, "from t = 0.09");
    assert_eq!(scratch.distance("out", "alone"), 0.0);
}

/// The checkpoint has two blocks, and a rank has no element in the second.
#[test]
fn a_large_checkpoint_is_collected_in_blocks() {
    let scratch = Scratch::new();
    let run = "run tube.ron --backend cpu --threads 1 --set mesh.elements=[110000] --set time.end=1e-8 --set output=(formats:[])";
    scratch.ok(&format!("{run} --out alone"));
    launch(&scratch, 3, &format!("{run} --out out")).exits(0);
    assert!(scratch.read("out/checkpoint.bin").len() > 16 << 20);
    assert_eq!(scratch.distance("out", "alone"), 0.0);
}

#[test]
fn a_signal_stops_all_ranks_at_one_step() {
    let scratch = Scratch::new();
    let run = "run tube.ron --backend cpu --threads 1 --set output=(formats:[],history_every:0.01)";
    let running = launch(&scratch, 2, &format!("{run} --out out --set time.end=1e4"));
    running.until(|| scratch.history("out", "t").len() > 3).signal("USR1").exits(3);
    let end = scratch.summary("out")["time"].as_f64().unwrap() + 0.1;
    scratch.ok(&format!("{run} --out out --resume --set time.end={end}"));
    scratch.ok(&format!("{run} --out alone --set time.end={end}"));
    assert_eq!(scratch.distance("out", "alone"), 0.0);
}

#[test]
fn an_error_on_one_rank_ends_all_with_one_message() {
    let scratch = Scratch::new();
    let fails = |code: i32, arguments: &str, reason: &str| {
        let printed = launch(&scratch, 3, &format!("run tube.ron --out out {arguments}")).exits(code);
        assert_says(&printed.err, reason);
        assert_eq!(printed.err.matches("error: ").count(), 1, "{}", printed.err);
    };
    fails(2, "--no-such-option", "--no-such-option");
    fails(2, "--backend cpu --set mesh.elements=[2]", "3 ranks cannot share 2 elements");
    fails(2, "--backend cpu --set initial.p=\"0.9-x\"", "on rank 2: ");
    let unstable = "--set limiter=() --set time.step=Fixed(0.001) --set initial.p=\"if(x<0.9,1e-3,100)\" --overwrite";
    for backend in ["cpu", "gpu"] {
        fails(1, &format!("--backend {backend} {unstable}"), "on rank 2: step ");
        assert_eq!(scratch.summary("out")["status"], "failed");
    }
    fails(2, "--backend cpu", "already holds a run");

    scratch.ok("run tube.ron --out out --backend cpu --overwrite");
    let (sound, resume) = (scratch.read("out/checkpoint.bin"), "--backend cpu --resume --set time.end=0.2");
    scratch.write("out/checkpoint.bin", [&sound[..sound.len() - 8], &[1; 8]].concat());
    fails(2, resume, "on rank 2: out/checkpoint.bin is damaged");
    scratch.write("out/checkpoint.bin", &sound);
    // Folders in the way of rank 1's piece, and of rank 0's checkpoint.
    for (obstacle, reason) in [
        ("pieces/solution_0003_0001.vtu", "on rank 1: cannot write"),
        (".checkpoint.bin.part", "cannot write out/checkpoint.bin"),
    ] {
        std::fs::create_dir_all(scratch.path("out").join(obstacle)).unwrap();
        fails(1, resume, reason);
        std::fs::remove_dir(scratch.path("out").join(obstacle)).unwrap();
    }
    assert!(scratch.read("out/checkpoint.bin") == sound);
}

/// The test starts itself on three ranks, which use the library.
#[test]
fn a_panic_on_one_rank_ends_all() {
    if std::env::var_os("OMPI_COMM_WORLD_RANK").is_some() {
        let options = subflux::Options::on_all_ranks().unwrap();
        let case = subflux::Case::parse(crate::command_support::TUBE).unwrap();
        let mut simulation = subflux::Simulation::new(&case, &options).unwrap();
        simulation.step().unwrap();
        let nodes = simulation.fields().unwrap().positions().len();
        assert!(options.rank() != 1, "rank 1 gives up with {nodes} nodes");
        return simulation.advance_to(1.0).unwrap();
    }
    let scratch = Scratch::new();
    let mut command = mpirun(&scratch, 3);
    command.arg(std::env::current_exe().unwrap()).args(["--exact", "mpi::a_panic_on_one_rank_ends_all", "--nocapture"]);
    assert_says(&Running::start(&mut command).exits(1).err, "rank 1 gives up with 20 nodes");
}

#[test]
fn ranks_estimate_the_same_errors() {
    let (scratch, study) = (Scratch::new(), "convergence tube.ron --backend cpu --threads 1");
    let fields = |table: String| table.split("\n\n").next().unwrap().to_owned();
    let alone = fields(scratch.ok(study).out);
    assert_says(&alone, "L1 difference");
    assert_eq!(fields(launch(&scratch, 3, study).exits(0).out), alone);
}
