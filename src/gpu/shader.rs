//! Joins the files of `shaders/` behind a prelude of constants.

use std::collections::HashMap;
use std::fmt::Write;

use super::layout::{LINE_WORKGROUP, Layout, NODES_PER_SUM, WORKGROUP};
use super::specialise::{SHORT, specialise};
use crate::Precision;
use crate::case::Slope;
use crate::grid::inward_weights;
use crate::scheme::{BoxMetrics, EntropyBound, Method, Probe, Problem, SHOCK_RAMP, Sensor, StepRule, Steps, Subcell};
use crate::system::{CleaningSpeed, Flux};

macro_rules! files {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../../shaders/", $name, ".wgsl")), "\n"),*) };
}

const KERNELS: &str = files!(
    "math",
    "storage",
    "reduce",
    "finite_volume",
    "indicator",
    "shocks",
    "sweep",
    "stage",
    "bounds",
    "ghosts",
    "step",
    "diagnostics"
);

/// The table of subcells, with the uniform middle of a long line as one row.
pub struct Table {
    pub numbers: Vec<f64>,
    per_row: usize,
    /// The rows before the middle one and after it.
    edges: [usize; 2],
}

impl Table {
    pub fn new(problem: &Problem) -> Self {
        let sbp = &problem.grid.sbp;
        let mut rows = Subcell::line(sbp, problem.method.slope());
        let middle = rows[rows.len() / 2].clone();
        let before = rows[..rows.len() / 2].iter().rposition(|row| *row != middle).map_or(0, |last| last + 1);
        let after = rows[before..].iter().skip_while(|row| **row == middle).count();
        let edges = if is_short(problem) { [rows.len() - 1, 0] } else { [before, after] };
        rows.drain(edges[0] + 1..rows.len() - edges[1]);
        let per_row = 2 + sbp.bandwidth().div_ceil(4);
        let numbers = |row: &Subcell| {
            let fixed = [[row.weight, row.weight.recip()], row.spacing, row.reach, row.steepest].into_iter().flatten();
            fixed.chain(row.pairs.clone()).chain([0.0; 16]).take(4 * per_row)
        };
        Self { numbers: rows.iter().flat_map(numbers).collect(), per_row, edges }
    }
}

/// Whether the march along a line is unrolled.
fn is_short(problem: &Problem) -> bool {
    problem.grid.sbp.len() < SHORT
}

/// Whether the first sweep finds the indicator's α, with no kernel of its own.
pub fn sweep_senses(method: &Method) -> bool {
    let gated = method.bounds(true).is_some_and(|bounds| bounds.gate.is_some());
    matches!(method.sensor, Sensor::Loehner { .. }) && !method.per_element && !gated
}

/// Generated declarations, and the values of the whole numbers and flags among them.
#[derive(Default)]
struct Prelude {
    text: String,
    counts: HashMap<String, usize>,
}

impl Prelude {
    fn declare(&mut self, name: &str, value: impl std::fmt::Display) {
        writeln!(self.text, "const {name} = {value};").expect("a string takes any text");
    }

    fn counts(&mut self, counts: &[(&str, usize)]) {
        for &(name, count) in counts {
            self.declare(name, format_args!("{count}u"));
            self.counts.insert(name.into(), count);
        }
    }

    fn flags(&mut self, flags: &[(&str, bool)]) {
        for &(name, flag) in flags {
            self.declare(name, flag);
            self.counts.insert(name.into(), flag.into());
        }
    }

    fn reals(&mut self, reals: &[(&str, f64)]) {
        reals.iter().for_each(|(name, value)| self.declare(name, construct("real", &[*value])));
    }

    fn system(&mut self, problem: &Problem) {
        let (names, system, variables) =
            (problem.equations.description(), problem.units.equations.system(), problem.variables());
        let columns = variables.div_ceil(4).max(2);
        self.text += &format!("alias State = mat{columns}x4<real>;\n");
        self.counts(&[
            ("VARIABLES", variables),
            ("COLUMNS", columns),
            ("CONSERVED", names.conserved.len()),
            ("BOUNDED", names.bounded.len()),
            ("DENSITIES", names.densities.len()),
            ("PRESSURES", names.pressures.len()),
            ("INTEGRALS", names.integrals.len()),
            ("VECTOR_COUNT", names.vectors.len()),
            ("SOLENOIDAL", names.divergence.map_or(0, |(_, first)| first)),
        ]);
        let finds_shocks = problem.method.looks_for_shocks() && !names.riemann_solvers.is_empty();
        self.flags(&[("HAS_DIVERGENCE", names.divergence.is_some()), ("FINDS_SHOCKS", finds_shocks)]);
        let vectors: String = names.vectors.iter().map(|first| format!("{first}u, ")).collect();
        self.declare("VECTORS", format_args!("array({vectors}0u)"));
        system.parameters().iter().for_each(|(name, value)| self.reals(&[(&name.to_uppercase(), *value)]));
    }

    fn grid(&mut self, problem: &Problem, layout: &Layout) {
        let (grid, table, probe) = (&problem.grid, Table::new(problem), Probe::new(&problem.grid.sbp));
        let (n, window) = (grid.sbp.len(), grid.sbp.bandwidth().max(2) + 1);
        let segment = n.div_ceil(layout.segments);
        self.counts(&[
            ("DIMENSION", grid.dimension()),
            ("FACES", 2 * grid.dimension()),
            ("N", n),
            ("ELEMENT_NODES", grid.element_nodes()),
            ("FACE_NODES", grid.face_nodes()),
            ("BANDWIDTH", grid.sbp.bandwidth()),
            ("WINDOW", window),
            ("SEGMENTS", layout.segments),
            ("SEGMENT", segment),
            ("MARCH", if layout.segments == 1 { n + 1 } else { segment + window - 1 }),
            ("SUBCELL_VECTORS", table.numbers.len() / 4),
            ("VECTORS_PER_ROW", table.per_row),
            ("EDGE_ROWS", table.edges[0]),
            ("EDGE_ROWS_AT_END", table.edges[1]),
            ("PROBE_NODES", probe.coefficients.len()),
            ("INWARD_NODES", layout.inward_nodes),
        ]);
        self.flags(&[("CURVED", layout.curved), ("SHORT_LINE", is_short(problem))]);
        let short = if is_short(problem) { &table.numbers[..] } else { &[0.0; 4] };
        let vectors: Vec<String> = short.chunks(4).map(|vector| construct("real4", vector)).collect();
        self.declare("SHORT_TABLE", format_args!("array({})", vectors.join(", ")));
        self.declare("PROBE", construct("array<real, PROBE_NODES>", &probe.coefficients));
        self.declare(
            "INWARD_WEIGHTS",
            construct("array<real, INWARD_NODES>", &Vec::from_iter(inward_weights(grid.dimension()))),
        );
        let unused = BoxMetrics { inverse_half_widths: [1.0; 3], jacobian: 1.0 };
        let metrics = problem.units.box_metrics(grid).unwrap_or(unused);
        self.declare("INVERSE_HALF_WIDTHS", construct("real3", &metrics.inverse_half_widths));
        self.reals(&[("BOX_JACOBIAN", metrics.jacobian)]);
    }

    fn layout(&mut self, layout: &Layout) {
        let slots = layout.slots();
        self.counts(&[
            ("LINE_WORKGROUP", LINE_WORKGROUP),
            ("WORKGROUP", WORKGROUP),
            ("NODE_WORKGROUP", layout.node_workgroup()),
            ("NODES_PER_SUM", NODES_PER_SUM),
            ("GROUP", layout.group),
            ("TEAM", layout.team),
            ("TEAM_WORKGROUPS", layout.team_workgroups(layout.groups)),
            ("SUM_WORKGROUPS", layout.sum_workgroups()),
            ("PARTITIONS", layout.partitions),
            ("NODE_SLOTS", layout.node_slots()),
            ("SLOTS", slots),
            ("VECTOR_PLANES", layout.variables / 4),
            ("SCALAR_PLANES", layout.variables % 4),
            ("SENSED", 0),
            ("ALPHA_SUMS", slots),
            ("ROUGHNESS", layout.roughness * slots),
            ("QUANTITIES", layout.quantities * slots),
            ("LIMITS", layout.limits * slots),
            ("NORMALS", layout.normals()),
            ("GIVEN_STATES", layout.given_states()),
            ("GIVEN_STAGES", layout.given_stages),
            ("GHOST_LINKS", layout.ghost_links()),
            ("SEND_LINKS", layout.send_links()),
            ("INWARD_LINKS", layout.inward_links()),
            ("HALOS", layout.halos()),
            ("INTEGRAL_VECTORS", layout.sum_vectors[0]),
            ("MINIMUM_VECTORS", layout.sum_vectors[1]),
            ("MOST_STEPS", Steps::MOST),
        ]);
        self.flags(&[("WHOLE_ELEMENTS", layout.whole_elements)]);
        for (name, slots) in [("start", slots), ("old", slots), ("next", slots), ("scratch", layout.scratch_slots())] {
            self.counts(&[(&format!("{name}_SLOTS"), slots), (&format!("{name}_VECTORS"), layout.vectors(slots))]);
        }
    }

    fn method(&mut self, method: &Method, guarded: bool) {
        let flux = |flux: Flux| match flux {
            Flux::Central => "CENTRAL".into(),
            Flux::Rusanov => "RUSANOV".into(),
            Flux::Volume(k) => format!("VOLUME + {k}u"),
            Flux::Riemann(k) => format!("RIEMANN + {k}u"),
        };
        self.declare("VOLUME_FLUX", flux(method.volume_flux));
        let face_fluxes = [method.surface_flux, method.reconstruction.map_or(Flux::Rusanov, |second| second.flux)];
        self.declare("SURFACE_FLUX", flux(face_fluxes[0]));
        self.declare("SECOND_ORDER_FLUX", flux(face_fluxes[1]));
        let slope = match method.slope() {
            Slope::Minmod => "MINMOD",
            Slope::VanLeer => "VAN_LEER",
            Slope::MonotonizedCentral => "MONOTONIZED_CENTRAL",
        };
        self.declare("SLOPE", slope);
        let (epsilon, ramp) = match method.sensor {
            Sensor::Loehner { epsilon, ramp } => (epsilon, ramp),
            _ => (0.0, [0.0, 1.0]),
        };
        self.declare("RAMP", construct("real2", &ramp));
        self.declare("SHOCK_RAMP", construct("real2", &SHOCK_RAMP));
        let bounds = method.bounds(guarded).unwrap_or_default();
        let (StepRule::Fixed(step) | StepRule::Courant(step)) = method.step(guarded);
        let (CleaningSpeed::Fixed(cleaning_speed) | CleaningSpeed::Scaled(cleaning_speed)) = method.cleaning_speed;
        self.reals(&[
            ("LOEHNER_EPSILON", epsilon),
            ("POSITIVITY", bounds.positivity.unwrap_or(0.0)),
            ("GATE", bounds.gate.unwrap_or(0.0)),
            ("STEP", step),
            ("SOURCE_RATE", method.source_rate),
            ("CLEANING_SPEED", cleaning_speed),
            ("CLEARANCE", Steps::CLEARANCE),
        ]);
        self.flags(&[
            ("USES_RIEMANN_SOLVER", method.has_riemann_solver()),
            ("USES_SYMMETRIC_FLUX", face_fluxes.iter().any(|flux| matches!(flux, Flux::Central | Flux::Volume(_)))),
            ("POSITIVE", bounds.positivity.is_some()),
            ("INDICATED", method.sensor != Sensor::None),
            ("LOEHNER", matches!(method.sensor, Sensor::Loehner { .. })),
            ("SENSES", method.senses()),
            ("SWEEP_SENSES", sweep_senses(method)),
            ("PER_ELEMENT", method.per_element),
            ("SECOND_ORDER", method.reconstruction.is_some()),
            ("BOUNDS", method.bounds(guarded).is_some()),
            ("UNBOUNDED", method.bounds(guarded).is_none()),
            ("LOCAL_DENSITY", bounds.local_density),
            ("LOCAL_ENTROPY", bounds.entropy.is_some()),
            ("ENTROPY_EVERYWHERE", bounds.entropy == Some(EntropyBound::Everywhere)),
            ("GATED", bounds.gate.is_some()),
            ("LOW_STORAGE", method.is_low_storage()),
            ("FIXED_STEP", matches!(method.step(guarded), StepRule::Fixed(_))),
            ("SCALED_CLEANING", matches!(method.cleaning_speed, CleaningSpeed::Scaled(_))),
            ("NEEDS_SPEEDS", method.needs_speeds()),
        ]);
    }
}

fn construct(kind: &str, values: &[f64]) -> String {
    format!("{kind}({})", values.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", "))
}

/// The paragraphs of `source` but those that define a function for which `drop` holds.
fn without(source: &str, drop: impl Fn(&str) -> bool) -> String {
    let name =
        |paragraph: &'_ str| paragraph.strip_prefix("fn ").and_then(|rest| rest.split('(').next()).is_some_and(&drop);
    source.split("\n\n").filter(|paragraph| !name(paragraph)).map(|paragraph| format!("{paragraph}\n\n")).collect()
}

/// The lines that open a shader in this precision, its elementary functions, and its ε.
pub fn arithmetic(precision: Precision) -> (&'static str, &'static str, f64) {
    match precision {
        Precision::F32 => ("alias real = f32;\n", files!("math_f32"), f32::EPSILON.into()),
        Precision::F64 => ("enable wgpu_f64;\nalias real = f64;\n", files!("math_f64"), f64::EPSILON),
    }
}

/// The shader with all kernels of an ordinary or a guarded step.
pub fn source(problem: &Problem, layout: &Layout, guarded: bool) -> String {
    let (head, math, epsilon) = arithmetic(layout.precision);
    let mut prelude = Prelude { text: head.into(), ..Prelude::default() };
    // An abstract float: naga cannot fold arithmetic on f64 constants.
    prelude.declare("EPSILON", format_args!("{epsilon:e}"));
    prelude.system(problem);
    prelude.grid(problem, layout);
    prelude.layout(layout);
    prelude.method(&problem.method, guarded);

    // A checkout may have turned the line ends into CRLF.
    let [system, defaults, field] =
        [problem.equations.system().wgsl(), files!("defaults"), files!("field")].map(|text| text.replace('\r', ""));
    let defaults = without(&defaults, |name| system.contains(&format!("fn {name}(")));
    let fields = [("start", false), ("old", false), ("next", true), ("scratch", true)].map(|(buffer, writable)| {
        without(&field, |name| !writable && name.starts_with("store")).replace("FIELD", buffer)
    });
    let body = [math, &system, &defaults, &fields.concat(), KERNELS].join("\n");
    prelude.text.clone() + &specialise(&body, &|name| prelude.counts.get(name).copied())
}
