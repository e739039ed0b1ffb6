//! The command line. The doc comments are its help text.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};

use crate::{BackendChoice, Case, Options, Precision, Result};

const EXIT_CODES: &str = "Exit codes: 0 done, 1 the run failed, 2 bad input, 3 stopped by a signal with a checkpoint.";

/// Solves MHD and other non-conservative hyperbolic systems, on a GPU or the CPU.
#[derive(Debug, Parser)]
#[command(name = "subflux", version, after_help = EXIT_CODES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print only results, warnings and errors
    #[arg(long, short, global = true, display_order = 100)]
    pub quiet: bool,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Run a case, and write its history, snapshots and checkpoints to a folder
    Run(Run),
    /// Run a case on the GPU and on the CPU, and measure the difference
    Compare(Compare),
    /// Validate a case without running it; print its nodes, memory and first step size
    Check(Check),
    /// List the built-in cases, or print one to start from
    Cases {
        /// The case to print
        name: Option<String>,
    },
    /// List the GPU adapters with their index, address, API, f64 support and limits
    Adapters,
    /// Hold this machine's GPU against the CPU for about a minute, and print a report
    Selftest(Selftest),
    /// Print the whole WGSL shader of a case
    Shader(Shader),
    /// Refine the mesh or the step; print observed orders, and the errors or estimates of them
    Convergence(Convergence),
    /// Overlay the mean α, entropy and slices of runs, and set their pictures side by side
    Plot(Plot),
    /// Measure the time per node per stage on this machine, in all and per kernel
    Bench(Bench),
}

/// A case and where to run it.
#[derive(Debug, Args)]
pub(super) struct Setup {
    /// A .ron file, or the name of a built-in case
    pub case: PathBuf,
    #[command(flatten)]
    pub settings: Settings,
}

#[derive(Debug, Args)]
pub(super) struct Settings {
    /// Change a value of the case, as in --set 'mesh.elements=[64,64]'; repeatable
    #[arg(long, value_name = "PATH=RON")]
    pub set: Vec<String>,
    /// auto takes a hardware GPU unless the mesh is tiny, else the CPU; gpu takes a software adapter too
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = one_of(&BACKENDS))]
    pub backend: BackendChoice,
    /// Take the GPU adapter with this index or PCI address, or with this text in its name
    #[arg(long, value_name = "WHICH")]
    pub adapter: Option<String>,
    /// [default: f32 on a GPU, f64 on the CPU]
    #[arg(long, ignore_case = true, value_parser = one_of(&PRECISIONS))]
    pub precision: Option<Precision>,
    /// CPU threads [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Run the CPU back end without SIMD: the slow reference. For f32 it computes in f64, and rounds each stage
    #[arg(long)]
    pub scalar: bool,
    /// Keep the CPU back end to AVX2; the results are the same
    #[arg(long)]
    pub no_avx512: bool,
    /// The most nodes in one set of GPU buffers [default: as many as fit]
    #[arg(long, value_name = "N", value_parser = count(1, usize::MAX))]
    pub partition_nodes: Option<usize>,
    /// Keep a GPU within the limits that every adapter has, and not its own
    #[arg(long)]
    pub default_limits: bool,
}

#[derive(Debug, Args)]
pub(super) struct Check {
    /// First draw the mesh with its boundary groups to this PNG file; the groups need no conditions yet
    #[arg(long, value_name = "FILE")]
    pub draw: Option<PathBuf>,
    #[command(flatten)]
    pub setup: Setup,
}

#[derive(Debug, Args)]
pub(super) struct Selftest {
    /// Test the GPU adapter with this index or PCI address, or with this text in its name [default: the first]
    #[arg(long, value_name = "WHICH")]
    pub adapter: Option<String>,
    /// Test only this precision [default: both, if the adapter has f64]
    #[arg(long, ignore_case = true, value_parser = one_of(&PRECISIONS))]
    pub precision: Option<Precision>,
}

#[derive(Debug, Args)]
#[command(mut_arg("backend", |backend| backend.hide(true)), mut_arg("precision", |p| p.help("[default: f32]")))]
pub(super) struct Shader {
    /// The shader of the steps that take the limiter's fallback bounds
    #[arg(long)]
    pub fallback: bool,
    /// The shader with which selftest calls the system's functions one by one
    #[arg(long, conflicts_with = "fallback")]
    pub functions: bool,
    #[command(flatten)]
    pub setup: Setup,
}

#[derive(Debug, Args)]
pub(super) struct Run {
    /// The folder to write to [default: runs/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Continue from the folder's checkpoint
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the run that the folder holds; other files stay
    #[arg(long)]
    pub overwrite: bool,
    /// The wall time between checkpoints [default: 10, unless the case has output.checkpoint_every]
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = non_negative)]
    pub checkpoint_minutes: Option<f64>,
    #[command(flatten)]
    pub setup: Setup,
}

#[derive(Debug, Args)]
#[command(mut_arg("backend", |backend| backend.hide(true)), mut_arg("precision", |p| p.help("[default: f32]")))]
pub(super) struct Compare {
    /// The folder for difference.png [default: runs/NAME-compare]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The largest difference to accept at the end, over the variable's scale [default: judge single steps by rounding]
    #[arg(long, allow_negative_numbers = true, value_parser = non_negative)]
    pub tolerance: Option<f64>,
    #[command(flatten)]
    pub setup: Setup,
}

#[derive(Debug, Args)]
pub(super) struct Convergence {
    /// The number of runs: the case's, then each with twice the elements per direction or half the step
    #[arg(long, value_name = "N", default_value = "3", value_parser = count(2, 20))]
    pub levels: usize,
    /// What to refine: the mesh, or the step on one mesh
    #[arg(long = "in", default_value = "space", ignore_case = true, value_parser = one_of(&REFINED))]
    pub refined: Refined,
    /// The folder for convergence.png [default: runs/NAME-convergence]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub setup: Setup,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Refined {
    Space,
    Time,
}

#[derive(Debug, Args)]
pub(super) struct Plot {
    /// Run folders
    #[arg(required = true, value_name = "DIR")]
    pub folders: Vec<PathBuf>,
    /// A table to measure the runs against: points along a slice, or all over the field
    #[arg(long, value_name = "FILE.csv")]
    pub reference: Option<PathBuf>,
    /// The variable to draw and measure [default: p, or else the first]
    #[arg(long, value_name = "NAME")]
    pub variable: Option<String>,
    /// The snapshot's number [default: each run's last]
    #[arg(long, value_name = "N")]
    pub snapshot: Option<usize>,
    /// The slice [default: all]
    #[arg(long, value_name = "NAME")]
    pub slice: Option<String>,
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "plots")]
    pub out: PathBuf,
}

#[derive(Debug, Args)]
pub(super) struct Bench {
    /// A .ron file, or the name of a built-in case [default: orszag-tang on 128² elements, or 512² on a hardware GPU]
    pub case: Option<PathBuf>,
    /// Let the flow develop to this time first [default: five steps]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = non_negative)]
    pub at: Option<f64>,
    /// The steps to time [default: 64 on a hardware GPU, else 8]
    #[arg(long, value_name = "N", value_parser = count(1, 1_000_000))]
    pub steps: Option<usize>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub settings: Settings,
}

impl Setup {
    /// The case, and the options on the ranks of `base`.
    pub fn load(&self, base: &Options) -> Result<(Case, Options)> {
        Ok((base.world.agree(Case::load(&self.case, &self.settings.overrides()))?, self.settings.options(base)))
    }
}

impl Settings {
    pub fn overrides(&self) -> Vec<&str> {
        self.set.iter().map(String::as_str).collect()
    }

    /// These settings, on the ranks of `base`.
    pub fn options(&self, base: &Options) -> Options {
        let Self { backend, precision, threads, scalar, no_avx512, partition_nodes, default_limits, .. } = *self;
        Options {
            backend,
            adapter: self.adapter.clone(),
            precision,
            threads,
            scalar,
            no_avx512,
            partition_nodes,
            default_limits,
            ..base.clone()
        }
    }
}

const BACKENDS: [(&str, BackendChoice); 3] =
    [("auto", BackendChoice::Auto), ("gpu", BackendChoice::Gpu), ("cpu", BackendChoice::Cpu)];
const REFINED: [(&str, Refined); 2] = [("space", Refined::Space), ("time", Refined::Time)];
const PRECISIONS: [(&str, Precision); 2] = [("f32", Precision::F32), ("f64", Precision::F64)];

fn one_of<T: Copy + Send + Sync>(choices: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).map(|name| {
        choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(&name)).expect("clap has checked the name").1
    })
}

fn count(least: usize, most: usize) -> impl TypedValueParser<Value = usize> {
    clap::builder::RangedU64ValueParser::new().range(least as u64..=most as u64)
}

fn non_negative(text: &str) -> std::result::Result<f64, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.ok_or("expected a number that is zero or positive, such as 0.5 or 1e-4")
}
