//! What the numerical tests share: cases put together from pieces of text, and ways to compare solutions.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::panic::catch_unwind;
use std::sync::LazyLock;

use subflux::system::{BaerNunziato, Description, Euler, GlmMhd, ShallowWater, System};
use subflux::{BackendChoice, Case, Fields, Options, Precision, Simulation};

pub const DGSEM: &str = "Dgsem(degree: 3)";
pub const FD: &str = "SbpFd(order: 4, nodes: 13)";

/// Every degree of DGSEM, and each order of finite differences on its fewest nodes and on more.
pub fn operators() -> Vec<String> {
    let blocks = [(2, 3), (2, 8), (3, 9), (3, 14), (4, 13), (4, 14), (4, 23)];
    let blocks = blocks.map(|(order, nodes)| format!("SbpFd(order: {order}, nodes: {nodes})"));
    (1..=15).map(|degree| format!("Dgsem(degree: {degree})")).chain(blocks).collect()
}

pub const LOEHNER: &str = "indicator: Loehner";
pub const ALL_BOUNDS: &str = "bounds: [LocalDensity, LocalEntropy, Positivity(0.1)]";
/// An α that is unrelated between neighbouring nodes.
pub const RANDOM_ALPHA: &str = r#"indicator: Constant("sin(1e4 * (1 + x + 2*y + 3*z)^2)^2")"#;
/// One random α per element. The power keeps an element's largest away from 1.
pub const RANDOM_ALPHA_PER_ELEMENT: &str =
    r#"blending: Element, indicator: Constant("sin(1e4 * (1 + x + 2*y + 3*z)^2)^2 * sin(3*x + 5*y + 7*z)^8")"#;

/// A built-in system, as a case names it.
#[derive(Clone, Copy)]
pub struct Model {
    pub equations: &'static str,
    pub names: Description,
}

pub const MHD: Model =
    Model { equations: r#"GlmMhd(gamma: "5/3", cleaning_speed: Fixed(1.3))"#, names: GlmMhd::DESCRIPTION };
pub const EULER: Model = Model { equations: "Euler(gamma: 1.4)", names: Euler::DESCRIPTION };
pub const WATER: Model = Model { equations: "ShallowWater(gravity: 1.7)", names: ShallowWater::DESCRIPTION };
pub const TWO_PHASE: Model =
    Model { equations: "BaerNunziato(gamma: [3, 1.4], p_inf: [0.8, 0.1])", names: BaerNunziato::DESCRIPTION };
pub const MODELS: [Model; 4] = [MHD, EULER, WATER, TWO_PHASE];

/// How the primitive variables vary about their typical values.
#[derive(Clone, Copy)]
pub enum Shape {
    Uniform,
    /// Periodic waves and an oblique front.
    Front,
    /// The same with a little noise, so that no two values tie and rounding decides no switch of a limiter.
    Rough,
    /// Unrelated between neighbouring nodes.
    Random,
}

/// A valid value of the primitive variable `name`, for a `variation` in [−1, 1], is this plus 0.3 times the variation.
pub fn typical(name: &str) -> f64 {
    match name {
        "H" => 2.0,
        "phi" | "b" => 0.5,
        _ if name.starts_with("rho") || name.starts_with('p') && name != "psi" => 1.0,
        _ => 0.2,
    }
}

impl Model {
    /// A case on a periodic unit box, in a state in which every variable takes part.
    pub fn on(&self, mesh: impl Display, shape: Shape) -> Draft {
        Draft::new(self.equations, mesh).with("initial", self.state(shape, &[]))
    }

    /// The entries of a state, with some variables given instead.
    pub fn state(&self, shape: Shape, given: &[(&str, &str)]) -> String {
        let entry = |(k, name): (usize, &&str)| {
            let noise = format!("sin(1e4 * ({k}.5 + x + 2*y + 3*z)^2)");
            let waves = format!("sin(2*pi*(x + z) + {k}) * cos(2*pi*y + 2*{k})");
            let front = format!("cos({k}) * tanh(10 * (sin(2*pi*(x - z) + 1) + 0.6*sin(2*pi*y) - 0.2))");
            let variation = match shape {
                Shape::Uniform => format!("sin(1 + 2*{k})"),
                Shape::Front => format!("0.3*{waves} + 0.7*{front}"),
                Shape::Rough => format!("0.3*{waves} + 0.6*{front} + 0.1*{noise}"),
                Shape::Random => noise,
            };
            match given.iter().find(|(known, _)| known == name) {
                Some((_, value)) => format!(r#""{name}": "{value}", "#),
                None => format!(r#""{name}": "{} + 0.3 * ({variation})", "#, typical(name)),
            }
        };
        self.names.primitive.iter().enumerate().map(entry).collect()
    }

    /// Every kind of bound that the system has.
    pub fn bounds(&self) -> &'static str {
        if self.names.has_specific_entropy { ALL_BOUNDS } else { "bounds: [LocalDensity, Positivity(0.1)]" }
    }
}

/// The unit box with these numbers of elements.
pub fn cuboid(elements: &[usize]) -> String {
    format!("Box(min: {:?}, max: {:?}, elements: {elements:?})", vec![0; elements.len()], vec![1; elements.len()])
}

/// The same box, curved inside. Its sides stay where they are.
pub fn warped(elements: &[usize]) -> String {
    let axes = &["x", "y", "z"][..elements.len()];
    let bulge: String = axes.iter().map(|axis| format!(" * sin(2*pi*{axis})")).collect();
    let warp: Vec<_> =
        axes.iter().zip([0.05, -0.03, 0.04]).map(|(axis, size)| format!("{axis} + {size}{bulge}")).collect();
    format!("{}, warp: {warp:?})", cuboid(elements).trim_end_matches(')'))
}

/// The same condition on every side of a box.
pub fn all_sides(dimension: usize, condition: &str) -> String {
    let axes = ["x", "y", "z"][..dimension].iter();
    axes.map(|axis| format!(r#""{axis}_min": {condition}, "{axis}_max": {condition}, "#)).collect()
}

/// A case's text in pieces, so that tests can vary one at a time. It prints as the whole case.
#[derive(Clone)]
pub struct Draft(BTreeMap<&'static str, String>);

impl Draft {
    pub fn new(equations: &str, mesh: impl Display) -> Self {
        let mesh = mesh.to_string();
        let pieces = [
            ("equations", equations),
            ("mesh", &mesh),
            ("operator", DGSEM),
            ("volume_flux", "None"),
            ("surface_flux", "Rusanov"),
            ("dissipation", "0"),
            ("limiter", ""),
            ("define", ""),
            ("initial", ""),
            ("physics", ""),
            ("exact", "None"),
            ("boundaries", ""),
            ("end", "1"),
            ("step", "Cfl(0.1)"),
            ("integrator", "Ssprk3"),
        ];
        Self(pieces.map(|(name, text)| (name, text.to_string())).into())
    }

    /// Replaces a piece. Those of `limiter`, `define`, `initial` and `boundaries` go without their brackets,
    /// and `physics` is any further fields.
    pub fn with(&self, piece: &str, text: impl Display) -> Self {
        let mut draft = self.clone();
        *draft.0.get_mut(piece).expect("a known piece") = text.to_string();
        draft
    }

    pub fn case(&self) -> Case {
        Case::parse(&self.to_string()).unwrap_or_else(|error| panic!("{error}\n{self}"))
    }

    pub fn start(&self, options: &Options) -> Simulation {
        Simulation::new(&self.case(), options).unwrap_or_else(|error| panic!("{error}\n{self}"))
    }

    /// The simulation at the case's end.
    pub fn run(&self, options: &Options) -> Simulation {
        let mut simulation = self.start(options);
        simulation.advance_to(self.case().time.end).unwrap_or_else(|error| panic!("{error}\n{self}"));
        simulation
    }

    /// The simulation after this many steps.
    pub fn after(&self, steps: usize, options: &Options) -> Simulation {
        let mut simulation = self.start(options);
        (0..steps).for_each(|_| simulation.step().unwrap_or_else(|error| panic!("{error}\n{self}")));
        simulation
    }
}

impl Display for Draft {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields =
            |names: &[&str]| names.iter().map(|name| format!("{name}: {}, ", self.0[name])).collect::<String>();
        writeln!(f, "({}", fields(&["equations", "mesh", "exact"]))?;
        writeln!(f, " scheme: ({}),", fields(&["operator", "volume_flux", "surface_flux", "dissipation"]))?;
        writeln!(f, " limiter: ({}),", self.0["limiter"])?;
        for map in ["define", "initial", "boundaries"] {
            writeln!(f, " {map}: {{{}}},", self.0[map])?;
        }
        writeln!(f, " {}", self.0["physics"])?;
        write!(f, " time: ({}))", fields(&["end", "step", "integrator"]))
    }
}

/// One thread, because tests run side by side; and the limits that every GPU has.
pub fn options(backend: BackendChoice, precision: Precision) -> Options {
    let mut options = Options::new(backend, precision);
    (options.threads, options.default_limits) = (Some(1), true);
    options
}

/// The CPU in f64.
pub fn cpu() -> Options {
    options(BackendChoice::Cpu, Precision::F64)
}

/// The CPU in both precisions.
pub fn cpus() -> Vec<Options> {
    vec![cpu(), options(BackendChoice::Cpu, Precision::F32)]
}

/// The GPU in f64 if some adapter has that, and in f32 in any case: without an adapter, tests fail.
pub fn gpus() -> Vec<Options> {
    static HAS_F64: LazyLock<bool> = LazyLock::new(|| {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
        adapters.iter().any(|adapter| adapter.features().contains(wgpu::Features::SHADER_F64))
    });
    let precisions = HAS_F64.then_some(Precision::F64).into_iter().chain([Precision::F32]);
    precisions.map(|precision| options(BackendChoice::Gpu, precision)).collect()
}

/// The GPU in f32.
pub fn gpu() -> Options {
    options(BackendChoice::Gpu, Precision::F32)
}

/// The CPU in both precisions, and the GPU in f32.
pub fn cpus_and_gpu() -> Vec<Options> {
    cpus().into_iter().chain([gpu()]).collect()
}

/// The distance from 1 to the next number of the precision.
pub fn epsilon(options: &Options) -> f64 {
    if options.precision == Some(Precision::F32) { f32::EPSILON.into() } else { f64::EPSILON }
}

/// The back end and the precision, for messages.
pub fn label(options: &Options) -> String {
    format!("{:?} in {}", options.backend, options.precision.unwrap())
}

/// The greatest of `values`, which must not be empty. One NaN makes it NaN and so fails any comparison, where
/// `f64::max` would pass over it.
#[track_caller]
pub fn maximum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().reduce(|a, b| if a.is_nan() || a > b { a } else { b }).expect("no values")
}

/// The least, likewise.
#[track_caller]
pub fn minimum(values: impl IntoIterator<Item = f64>) -> f64 {
    -maximum(values.into_iter().map(|value| -value))
}

/// The maximum norm, which one NaN makes NaN too. It is 0 for a vector without components.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    maximum(values.into_iter().map(f64::abs).chain([0.0]))
}

/// The maximum norm of the difference in one field.
pub fn distance_in(name: &str, a: &Fields, b: &Fields) -> f64 {
    let (a, b) = (a.get(name).unwrap(), b.get(name).unwrap());
    assert_eq!(a.len(), b.len());
    maximum(a.iter().zip(b).map(|(a, b)| (a - b).abs()))
}

/// The maximum norm of the difference in all primitive variables.
pub fn distance(a: &Fields, b: &Fields) -> f64 {
    maximum(a.names().filter(|name| *name != "alpha").map(|name| distance_in(name, a, b)))
}

/// How far each of these columns of the history moves in some steps. A name such as `a+b` is a sum of columns.
pub fn drift(draft: &Draft, steps: usize, columns: &[&str]) -> Vec<f64> {
    let [before, after] = [0, steps].map(|steps| draft.after(steps, &cpu()).diagnostics().unwrap());
    let change = |name: &str| after.get(name).unwrap() - before.get(name).unwrap();
    columns.iter().map(|sum| sum.split('+').map(change).sum()).collect()
}

/// The largest L2 error among the conserved variables at the case's end.
pub fn l2_error(draft: &Draft, options: &Options) -> f64 {
    maximum(draft.run(options).errors().unwrap().unwrap().iter().map(|norms| norms.l2))
}

/// The order of convergence between two cases, the second with half the first's spacing.
pub fn observed_order(coarse: &Draft, fine: &Draft) -> f64 {
    (l2_error(coarse, &cpu()) / l2_error(fine, &cpu())).log2()
}

/// Fails unless `|value| ≤ limit < ∞`.
#[track_caller]
pub fn assert_within(value: f64, limit: f64, context: impl Display) {
    assert!(value.abs() <= limit && limit.is_finite(), "{value:e} is beyond ±{limit:e}: {context}");
}

/// Fails unless `least ≤ value < ∞`.
#[track_caller]
pub fn assert_at_least(value: f64, least: f64, context: impl Display) {
    assert!(value >= least && value.is_finite(), "{value} is not a finite number from {least} up: {context}");
}

/// How far rounding may take two runs of a few steps apart. A line search ends only near its root: within 1e-10 in f64.
pub fn step_tolerance(draft: &Draft, options: &Options) -> f64 {
    let searches = !draft.case().limiter.bounds.is_empty();
    if searches { (1e3 * epsilon(options)).max(1e-10) } else { 200.0 * epsilon(options) }
}

/// The setting of `orszag-tang-sharp`, on blocks of this many nodes.
pub fn sharp(draft: &Draft, nodes: usize, flux: &str) -> Draft {
    let limiter = format!(
        "indicator: Sharp, finite_volume: SecondOrder(slope: MonotonizedCentral, flux: {flux}), fallback: [Positivity(0.1)]"
    );
    let draft = draft.with("operator", format!("SbpFd(order: 3, nodes: {nodes})")).with("volume_flux", "Central");
    draft.with("limiter", limiter).with("integrator", "Ssprk43").with("step", "Cfl(1.3)")
}

/// What `setting: Shocks` stands for, likewise.
pub fn for_shocks(draft: &Draft, nodes: usize) -> Draft {
    let limiter =
        "indicator: Contrast, finite_volume: SecondOrder(slope: Parabolic, flux: Riemann), fallback: [Positivity(0.1)]";
    sharp(draft, nodes, "Riemann").with("limiter", limiter).with("step", "Cfl(1.5)")
}

/// What `setting: General` stands for on a draft's own operator.
pub fn general(draft: &Draft) -> Draft {
    let limiter = "indicator: ThirdDifference, finite_volume: SecondOrder(slope: Robust, flux: Riemann), fallback: [Positivity(0.1)]";
    let draft = draft.with("limiter", limiter).with("integrator", "Ssprk43").with("step", "Auto");
    if draft.0["operator"].starts_with("SbpFd") {
        draft.with("volume_flux", "Central").with("dissipation", 1)
    } else {
        draft
    }
}

/// The same on blocks of this many nodes.
pub fn general_blocks(draft: &Draft, nodes: usize) -> Draft {
    general(&draft.with("operator", format!("SbpFd(order: 3, nodes: {nodes})")))
}

/// A field's values at the nodes whose position meets a condition.
pub fn values_where(fields: &Fields, name: &str, condition: impl Fn([f64; 3]) -> bool) -> Vec<f64> {
    let nodes = fields.positions().into_iter().zip(fields.get(name).unwrap());
    let values: Vec<f64> = nodes.filter(|(x, _)| condition(*x)).map(|(_, &value)| value).collect();
    assert!(!values.is_empty());
    values
}

/// The largest distance of some values from the expected one.
pub fn deviation(values: &[f64], expected: f64) -> f64 {
    maximum(values.iter().map(|value| (value - expected).abs()))
}

#[test]
fn no_check_lets_nan_or_nothing_pass() {
    assert_eq!([maximum, minimum, largest].map(|of| of([1.0, -3.0, 2.0])), [2.0, -3.0, 3.0]);
    for values in [[f64::NAN, 1.0, 2.0], [1.0, f64::NAN, 2.0], [1.0, 2.0, f64::NAN]] {
        assert!([maximum, minimum, largest].iter().all(|of| of(values).is_nan()), "{values:?}");
    }
    assert!(catch_unwind(|| deviation(&[], 0.0)).is_err());
    for value in [f64::NAN, f64::INFINITY] {
        assert!(catch_unwind(|| assert_within(value, value, "")).is_err(), "{value}");
        assert!(catch_unwind(|| assert_at_least(value, 1.0, "")).is_err(), "{value}");
    }
}
