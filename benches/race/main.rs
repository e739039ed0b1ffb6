//! The time to Athena++'s error, as a share of Athena++'s own: the table of `docs/choosing.md`.
//!
//!     PEER=./time-athena cargo bench --bench race -- [NAME…] [PATH=VALUE…] [--avx512] [--f32]
//!
//! `PEER` is a shell command that prints Athena++'s nanoseconds per zone-cycle with PLM and VL2. Its arguments are `gas` (HLLC) or
//! `mhd` (HLLD), and the number of dimensions. It takes turns with the runs here, and each keeps its best round. Without it, the
//! times are in seconds.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use subflux::{BackendChoice, Case, Options, Precision, RunOptions, Simulation};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 5;
/// Nodes per direction, as shares of Athena++'s cells.
const SIZES: [f64; 11] = [0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1.0, 1.125, 1.25, 1.5, 2.0];

/// A problem, and how Athena++ does on it.
struct Problem {
    name: &'static str,
    kind: &'static str,
    cells: &'static [usize],
    /// Its relative L1 error over the reference's points.
    error: f64,
    /// Its zone-cycles with PLM and VL2; or their worth, if PPM with RK3 reaches that error sooner.
    zone_cycles: f64,
    /// The built-in case and its reference in `cases/reference/`, unless both are in this folder. Those count in the mean.
    built_in: Option<[&'static str; 2]>,
}

const fn own(name: &'static str, kind: &'static str, error: f64, zone_cycles: f64) -> Problem {
    Problem { name, kind, cells: &[128, 128], error, zone_cycles, built_in: None }
}

const PROBLEMS: [Problem; 7] = [
    own("blast", "mhd", 0.03643, 3883008.0),
    own("loop", "mhd", 0.1381, 17268736.0),
    own("quadrants", "gas", 0.01259, 3375104.0),
    own("sedov", "gas", 0.08895, 5128192.0),
    own("vortex", "gas", 0.0006452, 0.91 * 15138816.0),
    Problem {
        cells: &[256, 256],
        built_in: Some(["orszag-tang-fast", "orszag-tang-athena-rows"]),
        ..own("orszag-tang", "mhd", 0.0196, 53542912.0)
    },
    Problem {
        cells: &[64, 64, 64],
        built_in: Some(["orszag-tang-3d", "orszag-tang-3d-rows"]),
        ..own("orszag-tang-3d", "mhd", 0.07976, 73924608.0)
    },
];

/// One variable's values at some points.
struct Reference {
    variable: String,
    points: Vec<[f64; 3]>,
    values: Vec<f64>,
}

impl Reference {
    fn read(path: &Path) -> Result<Self> {
        let mut table = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path)?;
        let variable = table.headers()?.iter().next_back().ok_or("no header")?.into();
        let (mut points, mut values) = (Vec::new(), Vec::new());
        for row in table.deserialize::<Vec<f64>>() {
            let mut row = row?;
            values.extend(row.pop());
            points.push([0, 1, 2].map(|d| row.get(d).copied().unwrap_or(0.0)));
        }
        Ok(Self { variable, points, values })
    }

    fn error_of(&self, simulation: &mut Simulation) -> Result<f64> {
        let columns = simulation.fields()?.sample(&self.points);
        let (_, found) = columns.iter().find(|(name, _)| *name == self.variable).ok_or("no such variable")?;
        let distance: f64 = found.iter().zip(&self.values).map(|(found, wanted)| (found - wanted).abs()).sum();
        Ok(distance / self.values.iter().map(|value| value.abs()).sum::<f64>())
    }
}

/// A whole run with its history, and the seconds that it took.
fn run(case: &Case, options: &Options) -> Result<(Simulation, f64)> {
    let (folder, mut run) = (tempfile::tempdir()?, RunOptions::default());
    (run.folder, run.quiet) = (Some(folder.path().join("run")), true);
    let start = Instant::now();
    let simulation = subflux::run(case, options, &run)?.simulation;
    Ok((simulation, start.elapsed().as_secs_f64()))
}

impl Problem {
    fn files(&self) -> [PathBuf; 2] {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"));
        match self.built_in {
            Some([case, reference]) => [case.into(), root.join(format!("cases/reference/{reference}.csv"))],
            None => ["ron", "csv"].map(|ending| root.join(format!("benches/race/{}.{ending}", self.name))),
        }
    }

    /// The case and its error at the least size that reaches Athena++'s, after those of the size before.
    fn bracket(&self, options: &Options, overrides: &[&str]) -> Result<[(Case, f64); 2]> {
        let [case, reference] = self.files();
        let (reference, mut before) = (Reference::read(&reference)?, None);
        for size in SIZES {
            let nodes = format!(
                "mesh.nodes={:?}",
                Vec::from_iter(self.cells.iter().map(|&cells| (size * cells as f64) as usize))
            );
            let case = Case::load(&case, &[&["setting=General", "output=(formats: [])", &nodes], overrides].concat())?;
            let error = reference.error_of(&mut run(&case, options)?.0)?;
            match before.take() {
                Some(before) if error <= self.error => return Ok([before, (case, error)]),
                _ => before = Some((case, error)),
            }
        }
        Err(format!("{} does not reach the error", self.name).into())
    }

    fn peer_seconds(&self, peer: &str) -> Result<f64> {
        let output = Command::new("sh").args(["-c", &format!("{peer} {} {}", self.kind, self.cells.len())]).output()?;
        Ok(1e-9 * self.zone_cycles * String::from_utf8(output.stdout)?.trim().parse::<f64>()?)
    }

    /// The seconds to Athena++'s error, or their share of the `peer`'s; and the nodes that reach it.
    fn race(&self, options: &Options, overrides: &[&str], peer: Option<&str>) -> Result<(f64, usize)> {
        let bracket = self.bracket(options, overrides)?;
        let (mut best, mut best_peer, mut nodes) = ([f64::INFINITY; 2], f64::INFINITY, 0);
        for _ in 0..ROUNDS {
            for ((case, _), best) in bracket.iter().zip(&mut best) {
                let (simulation, seconds) = run(case, options)?;
                // Athena++'s zone-cycles leave out its set-up too.
                let set_up = run(&case.overridden(&["time.end=1e-12"])?, options)?.1;
                (*best, nodes) = (best.min(seconds - set_up), simulation.nodes());
            }
            best_peer = best_peer.min(peer.map_or(Ok(1.0), |peer| self.peer_seconds(peer))?);
        }
        // Between the two, the time is a power of the error.
        let [(_, coarse), (_, fine)] = bracket;
        let seconds = best[1] * (best[0] / best[1]).powf((self.error / fine).ln() / (coarse / fine).ln());
        Ok((seconds / best_peer, (nodes as f64).powf(1.0 / self.cells.len() as f64).round() as usize))
    }
}

fn main() -> Result<()> {
    let (words, peer) = (Vec::from_iter(std::env::args().skip(1)), std::env::var("PEER").ok());
    let (flags, words): (Vec<&str>, Vec<&str>) =
        words.iter().map(String::as_str).partition(|word| word.starts_with("--"));
    let (overrides, names): (Vec<&str>, Vec<&str>) = words.iter().partition(|word| word.contains('='));
    let mut options =
        Options::new(BackendChoice::Cpu, if flags.contains(&"--f32") { Precision::F32 } else { Precision::F64 });
    (options.threads, options.no_avx512) = (Some(1), !flags.contains(&"--avx512"));

    let (unit, mut figures) = (if peer.is_some() { "of Athena++'s time" } else { "s" }, Vec::new());
    for problem in PROBLEMS.iter().filter(|problem| names.is_empty() || names.contains(&problem.name)) {
        let (figure, nodes) = problem.race(&options, &overrides, peer.as_deref())?;
        println!("{:16}{figure:7.3} {unit}, by {nodes} nodes a side", problem.name);
        figures.extend(problem.built_in.is_none().then_some(figure));
    }
    if let Some(worst) = figures.iter().copied().reduce(f64::max) {
        let mean = (figures.iter().map(|figure| figure.ln()).sum::<f64>() / figures.len() as f64).exp();
        println!("of this folder's problems: worst {worst:.3}, geometric mean {mean:.3}");
    }
    Ok(())
}
