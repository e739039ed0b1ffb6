//! The CPU's time per node per stage on the vortex, for the configurations of `docs/performance.md`.
//!
//!     cargo bench --bench speed
//!
//! The configurations take turns and each keeps its best round, so that the ratios survive a noisy machine. If `PEER`
//! is set, it is a shell command that prints another code's nanoseconds per cell per stage, and it takes turns too.
//! Its argument is the number of dimensions.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use subflux::{BackendChoice, Case, Options, Precision, Result, RunOptions, Simulation};

const ROUNDS: usize = 8;
/// The time at which the vortex has its shocks.
const DEVELOPED: f64 = 0.3;

const LOEHNER: &str = "limiter=(indicator: Loehner)";
const BOUNDS: &str = "limiter=(bounds: [LocalDensity, LocalEntropy])";
const CUBE: &str = "mesh=Box(min: [0,0,0], max: [1,1,1], elements: [16,16,16])";
const WARP: &str = r#"mesh.warp=["x + 0.04*sin(2*pi*x)*sin(2*pi*y)", "y + 0.05*sin(2*pi*x)*sin(2*pi*y)"]"#;

fn options(precision: Precision, threads: usize) -> Options {
    let mut options = Options::new(BackendChoice::Cpu, precision);
    options.threads = Some(threads);
    options
}

fn narrow(precision: Precision) -> Options {
    let mut options = options(precision, 1);
    options.no_avx512 = true;
    options
}

/// The vortex on 512² nodes with Löhner's indicator, and these changes.
fn vortex(changes: &[&str]) -> Result<Case> {
    let end = format!("time.end={DEVELOPED}");
    let base = ["mesh.elements=[128,128]", LOEHNER, &end, "output=(formats: [])"];
    Case::load("orszag-tang", &[&base, changes].concat())
}

/// The developed vortex. The first call computes it; later ones, and later benchmarks, resume from its checkpoint.
fn developed(changes: &[&str], options: &Options) -> Result<Simulation> {
    let mut run = RunOptions::default();
    (run.folder, run.resume, run.quiet) = (Some(Path::new(env!("CARGO_TARGET_TMPDIR")).join("vortex")), true, true);
    Ok(subflux::run(&vortex(changes)?, options, &run)?.simulation)
}

fn fresh(changes: &[&str]) -> Result<Vec<Simulation>> {
    Ok(vec![Simulation::new(&vortex(changes)?, &options(Precision::F64, 1))?])
}

/// Nanoseconds per node per stage of simulations that run side by side, counted over all their nodes.
fn time(simulations: &mut [Simulation]) -> f64 {
    let steps = (2_000_000 / simulations[0].nodes()).max(1);
    let rate = |simulation: &mut Simulation| {
        let start = Instant::now();
        (0..steps).try_for_each(|_| simulation.step()).expect("the vortex stays valid");
        (3 * steps * simulation.nodes()) as f64 / start.elapsed().as_secs_f64()
    };
    std::thread::scope(|scope| {
        let runs: Vec<_> = simulations.iter_mut().map(|simulation| scope.spawn(|| rate(simulation))).collect();
        1e9 / runs.into_iter().map(|run| run.join().expect("the run ends")).sum::<f64>()
    })
}

fn time_peer(command: &str, dimension: usize) -> f64 {
    let output = Command::new("sh").args(["-c", &format!("{command} {dimension}")]).output().expect("PEER runs");
    String::from_utf8_lossy(&output.stdout).trim().parse().expect("PEER prints one number")
}

fn main() -> Result<()> {
    let one = options(Precision::F64, 1);
    developed(&[], &Options::new(BackendChoice::Cpu, Precision::F32))?;
    let fd =
        |elements: &str, nodes: usize| fresh(&[elements, &format!("scheme.operator=SbpFd(order: 4, nodes: {nodes})")]);
    // The name, the row to compare with, and the simulations.
    let mut rows: Vec<(&str, usize, Vec<Simulation>)> = vec![
        ("developed: Löhner, f64", 0, vec![developed(&[], &one)?]),
        ("developed: Löhner, f32", 0, vec![developed(&[], &options(Precision::F32, 1))?]),
        ("developed: density and entropy bounds", 0, vec![developed(&[BOUNDS], &one)?]),
        ("developed: two separate runs", 0, vec![developed(&[], &one)?, developed(&[], &one)?]),
        ("developed: two threads", 3, vec![developed(&[], &options(Precision::F64, 2))?]),
        ("start: Löhner, f64", 0, fresh(&[])?),
        ("start: SBP-FD, 13 nodes", 5, fd("mesh.elements=[40,40]", 13)?),
        ("start: SBP-FD, 64 nodes", 5, fd("mesh.elements=[8,8]", 64)?),
        ("start: SBP-FD, one block", 5, fd("mesh.elements=[1,1]", 512)?),
        ("start: 3D", 5, fresh(&[CUBE])?),
        ("start: curved", 5, fresh(&[WARP])?),
        ("start: ten times the nodes", 5, fresh(&["mesh.elements=[405,405]"])?),
        ("developed: Löhner, f64, no AVX-512", 0, vec![developed(&[], &narrow(Precision::F64))?]),
        ("developed: Löhner, f32, no AVX-512", 1, vec![developed(&[], &narrow(Precision::F32))?]),
        ("start: 3D, no AVX-512", 9, vec![Simulation::new(&vortex(&[CUBE])?, &narrow(Precision::F64))?]),
    ];

    let peer = std::env::var("PEER").ok();
    let (mut best, mut best_peer) = (vec![f64::INFINITY; rows.len()], [f64::INFINITY; 2]);
    for _ in 0..ROUNDS {
        rows.iter_mut().zip(&mut best).for_each(|(row, best)| *best = best.min(time(&mut row.2)));
        if let Some(command) = &peer {
            best_peer = [2, 3].map(|dimension| best_peer[dimension - 2].min(time_peer(command, dimension)));
        }
    }
    for ((name, other, _), time) in rows.iter().zip(&best) {
        let speed = peer.as_ref().map(|_| best_peer[usize::from(name.contains("3D"))] / time);
        let speed = speed.map(|speed| format!("{speed:5.1} × the peer's speed  ")).unwrap_or_default();
        println!("{name:40}{time:7.1} ns  {speed}{:5.2} × {}", time / best[*other], rows[*other].0);
    }
    if peer.is_some() {
        println!("{:40}{best_peer:7.1?} ns", "peer, in 2D and 3D");
    }
    Ok(())
}
