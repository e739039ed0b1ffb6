//! `subflux selftest`: this machine's GPU against the CPU, on small cases of every kind.

use std::env::consts::{ARCH, OS};
use std::time::Instant;

use super::arguments::Selftest;
use super::{bench, row, table};
use crate::gpu::Adapter;
use crate::run::Console;
use crate::simulation::compare_with_progress;
use crate::{BackendChoice, Case, Comparison, Error, Options, Precision, Result, Simulation, check_system};

/// About this many steps are taken of each case.
const STEPS: f64 = 8.0;

/// A built-in case with changes. The first [`IN_F64`] also run in f64.
struct Trial {
    covers: &'static str,
    case: &'static str,
    changes: &'static [&'static str],
}

const IN_F64: usize = 2;
const TRIALS: [Trial; 13] = [
    Trial {
        covers: "MHD, DGSEM, Löhner, periodic",
        case: "rotor",
        changes: &["mesh.elements=[8,8]", "limiter=(indicator: Loehner)"],
    },
    Trial {
        covers: "Euler, all bounds, gate, HLLC, walls",
        case: "sod",
        changes: &[
            "limiter=(bounds: [LocalDensity, LocalEntropy, Positivity(0.1)], smoothness_gate: 1e-3)",
            "scheme.surface_flux=Hllc",
            r#"boundaries={"x_min": Wall, "x_max": Wall}"#,
        ],
    },
    Trial {
        covers: "MHD, finite differences, second order, HLLD",
        case: "rotor",
        changes: &[
            "mesh.elements=[2,1]",
            "scheme=(operator: SbpFd(order: 3, nodes: 24), volume_flux: Central)",
            "limiter=(indicator: Sharp, finite_volume: SecondOrder(flux: Hlld))",
            "time.integrator=Ssprk43",
        ],
    },
    Trial {
        covers: "MHD, curved mesh, blending by element",
        case: "orszag-tang-warped",
        changes: &["mesh.elements=[6,6]", "limiter=(bounds: [LocalDensity, LocalEntropy], blending: Element)"],
    },
    Trial { covers: "MHD, 3D, bounds", case: "blast-3d", changes: &["mesh.elements=[3,3,3]"] },
    Trial {
        covers: "MHD, degree 9, no limiter, low storage",
        case: "alfven-wave",
        changes: &["mesh.elements=[2,2]", "scheme.operator=Dgsem(degree: 9)", "limiter=None", "time.integrator=Lsrk54"],
    },
    Trial {
        covers: "MHD, 1D finite differences, given α, outflow",
        case: "brio-wu",
        changes: &[
            "mesh.elements=[4]",
            "scheme.operator=SbpFd(order: 4, nodes: 13)",
            r#"limiter=(indicator: Constant("0.5"))"#,
        ],
    },
    Trial { covers: "Euler, moving boundary states", case: "double-mach", changes: &["mesh.elements=[2,1]"] },
    Trial {
        covers: "Euler, balanced gravity, a scalar, viscosity",
        case: "warm-bubble",
        changes: &["mesh.elements=[4,4]", r#"scalars={"dye": "warmth"}"#, "initial.v1=20", "time.integrator=Ssprk3"],
    },
    Trial {
        covers: "MHD, resistivity, formulas of the state",
        case: "hartmann",
        changes: &[r#"initial.v2="sin(3*x)""#],
    },
    Trial { covers: "shallow water", case: "dam-break", changes: &["mesh.elements=[12,12]"] },
    Trial { covers: "shores, peaks", case: "run-up", changes: &["mesh.elements=[40]"] },
    Trial { covers: "Baer–Nunziato", case: "two-phase-bubble", changes: &["mesh.elements=[6,6]"] },
];

/// One case of each system, for the check of its functions.
const SYSTEMS: [&str; 4] = ["brio-wu", "sod", "dam-break", "two-phase-bubble"];

impl Trial {
    /// The difference of a step between the back ends, as a multiple of what rounding does to it.
    fn excess(&self, options: &Options) -> Result<f64> {
        let mut case = Case::built_in(self.case, self.changes)?;
        // A few partitions, so that halos take part.
        let options = Options { partition_nodes: Some(1024), ..options.clone() };
        let (mut gpu, mut cpu) = Simulation::on_both_back_ends(&case, &options)?;
        case.time.end = STEPS * cpu.next_step_size(f64::MAX)?;
        let comparison = compare_with_progress(&case, &mut gpu, &mut cpu, &mut |_| {})?;
        Ok(comparison.steps.iter().map(|steps| steps.excess).fold(0.0, f64::max))
    }
}

/// The report, and whether all has passed.
pub(super) fn selftest(arguments: &Selftest, console: &Console) -> Result<(String, Result<()>)> {
    let (started, adapter) =
        (Instant::now(), Adapter::choose(arguments.adapter.as_deref(), arguments.precision, false, 0)?);
    let in_precision = |precision: Precision| Options {
        adapter: arguments.adapter.clone(),
        ..Options::new(BackendChoice::Gpu, precision)
    };
    let precisions = [Precision::F32, Precision::F64].into_iter().filter(|&precision| match arguments.precision {
        Some(wanted) => precision == wanted,
        None => precision == Precision::F32 || adapter.has_f64(),
    });

    let (mut rows, mut failures) = (vec![row!["test", "precision", "difference / rounding", "result"]], Vec::new());
    let mut record = |name: &str, precision: Precision, outcome: Result<Option<f64>>| {
        let excess = outcome.as_ref().ok().copied().flatten();
        let passed = outcome.is_ok() && excess.is_none_or(|excess| excess <= Comparison::ALLOWED);
        let verdict = if passed { "ok" } else { "FAILED" };
        console.note(format_args!("{name}, {precision}: {verdict}"));
        rows.push(row![name, precision, excess.map_or("".into(), |excess| format!("{excess:.1}")), verdict]);
        let cause = outcome.err().map_or("the GPU's step differs from the CPU's".into(), |error| error.to_string());
        failures.extend((!passed).then(|| format!("{name}, {precision}: {cause}\n")));
    };
    let mut speeds = Vec::new();
    for precision in precisions {
        let (options, all) = (in_precision(precision), precision == Precision::F32 || arguments.precision.is_some());
        for name in SYSTEMS {
            let case = Case::built_in(name, &[])?;
            let functions = format!("functions of {}", case.equations.description().name);
            record(&functions, precision, check_system(&case, &options).map(|()| None));
        }
        for trial in &TRIALS[..if all { TRIALS.len() } else { IN_F64 }] {
            record(trial.covers, precision, trial.excess(&options).map(Some));
        }
        let speed = bench::quick(&options).map_or_else(|error| format!("failed: {error}"), |speed| speed.to_string());
        speeds.push(row![format!("speed in {precision}"), speed]);
    }

    let machine = [
        row!["subflux", format!("{} on {OS}, {ARCH}", env!("CARGO_PKG_VERSION"))],
        row!["adapter", format!("{}{}", adapter.name(), if adapter.is_hardware() { "" } else { " (software)" })],
        row!["driver", adapter.driver()],
        row!["f64", if adapter.has_f64() { "yes" } else { "no" }],
    ];
    let (tests, failed, seconds) = (rows.len() - 1, failures.len(), started.elapsed().as_secs_f64());
    let summary = format!("{}{} of {tests} tests passed in {seconds:.0} s.\n", failures.concat(), tests - failed);
    let report = format!("{}\n{}\n{summary}", table(&[&machine[..], &speeds].concat()), table(&rows));
    let advice = "take --backend cpu on this machine, and paste the report into a bug report";
    Ok((
        report,
        if failed == 0 { Ok(()) } else { Err(Error::run(format!("{failed} of {tests} tests failed; {advice}"))) },
    ))
}
