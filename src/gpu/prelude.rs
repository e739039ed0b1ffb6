//! The constants and types that open a shader. They depend on the system, the operator and the method, and not on the
//! mesh's size.

use std::fmt::{Display, Write};

use super::layout::{BOUNDARY_LINKS, Binding, Layout, NODES_PER_SUM, Plane, WORKGROUP};
use crate::grid::inward_weights;
use crate::scheme::{
    Atmosphere, Built, COLD_NOISE, COLDEST, CUT_OFF, Condition, Edge, EntropyBound, FLATTENING, Method, NOTABLE_CHANGE,
    NUDGE, NUDGE_FLOOR, OpenSide, Probe, Problem, SCALAR_SLACK, SPIKE_WEIGHT, STEEPEST_HOLD, Sensor, StepRule, Steps,
    diffused,
};
use crate::settings::Slope;
use crate::systems::{CleaningSpeed, Flux};

/// Generated declarations.
#[derive(Default)]
pub struct Prelude(pub String);

impl Prelude {
    /// All that the kernels of an ordinary or a guarded step need.
    pub fn new(problem: &Problem, layout: &Layout, guarded: bool) -> Self {
        let mut prelude = Self::default();
        prelude.system(problem);
        prelude.operator(problem, layout);
        prelude.tiles(problem, layout);
        prelude.storage(layout);
        prelude.method(&problem.method, guarded);
        prelude.physics(problem);
        prelude
    }

    fn line(&mut self, text: impl Display) {
        writeln!(self.0, "{text}").expect("a string takes any text");
    }

    fn declare(&mut self, name: &str, value: impl Display) {
        self.line(format_args!("const {name} = {value};"));
    }

    pub fn counts(&mut self, counts: &[(&str, usize)]) {
        counts.iter().for_each(|(name, count)| self.declare(name, format_args!("{count}u")));
    }

    fn integers(&mut self, integers: &[(&str, usize)]) {
        integers.iter().for_each(|(name, integer)| self.declare(name, format_args!("{integer}i")));
    }

    /// A list and its length. An array cannot be empty, so it gets one more item.
    fn indices(&mut self, name: &str, count: &str, indices: &[usize]) {
        self.counts(&[(count, indices.len())]);
        self.declare(name, format_args!("array<u32, {count} + 1u>({})", list(indices.iter().chain([&0]))));
    }

    fn flags(&mut self, flags: &[(&str, bool)]) {
        flags.iter().for_each(|(name, flag)| self.declare(name, flag));
    }

    pub fn reals(&mut self, reals: &[(&str, f64)]) {
        reals.iter().for_each(|(name, value)| self.declare(name, construct("real", [*value])));
    }

    fn system(&mut self, problem: &Problem) {
        let (names, variables, terms) = (problem.names(), problem.variables(), problem.units.system.terms().max(1));
        let columns = variables.div_ceil(4).max(2);
        self.counts(&[
            ("VARIABLES", variables),
            ("COLUMNS", columns),
            ("CONSERVED", names.conserved.len()),
            ("BOUNDED", names.bounded.len()),
            ("DENSITIES", names.densities.len()),
            ("PRESSURES", names.pressures.len()),
            ("INTEGRALS", names.integrals.len()),
            ("SCALARS", problem.scalars.len()),
            ("WIDTH", problem.width()),
        ]);
        let solenoidal =
            |d: usize| names.divergence.filter(|_| d < problem.grid.dimension()).map_or(0, |(_, first)| first + d);
        self.declare("SOLENOIDAL", format_args!("vec3<u32>({})", list((0..3).map(solenoidal))));
        self.indices("VECTORS", "VECTOR_COUNT", names.vectors);
        self.indices("VELOCITIES", "VELOCITY_COUNT", &problem.velocities());
        self.indices("FLUIDS", "FLUID_COUNT", names.fluids);
        self.indices("MASSES", "MASS_COUNT", names.masses);
        self.flags(&[
            ("HAS_DIVERGENCE", names.divergence.is_some()),
            ("HAS_FIELD_PRESSURE", names.divergence.is_some() && names.is_ideal_gas),
            ("FINDS_SHOCKS", problem.method.looks_for_shocks()),
        ]);

        // Memory holds a state and its terms without the padding of their vectors.
        let padded = |count: usize, length: usize| {
            list((0..length).map(|k| if k < count { format!("a[{k}]") } else { "0.0".into() }))
        };
        let (state, numbers) =
            (padded(variables, 4 * columns), list((0..variables).map(|k| format!("u[{}][{}]", k / 4, k % 4))));
        self.line(format_args!("alias State = mat{columns}x4<real>;"));
        self.declare("PEAK_BEYOND", format_args!("{:e}", crate::scheme::Peak::BEYOND));
        self.line("alias Numbers = array<real, VARIABLES>;");
        self.line(format_args!("fn state_of(a: Numbers) -> State {{ return State({state}); }}"));
        self.line(format_args!("fn numbers_of(u: State) -> Numbers {{ return Numbers({numbers}); }}"));
        self.line("alias Record = array<real, WIDTH>;");
        self.line(format_args!("fn state_in(a: Record) -> State {{ return State({state}); }}"));
        let scalars = ", 0.0".repeat(problem.scalars.len());
        self.line(format_args!("fn record_of(u: State) -> Record {{ return Record({numbers}{scalars}); }}"));
        let numbers = list((0..terms).map(|k| format!("g[{k}]")));
        self.line(format_args!("alias TermNumbers = array<real, {terms}>;"));
        self.line(format_args!("fn terms_of(a: TermNumbers) -> Terms {{ return Terms({}); }}", padded(terms, 4)));
        self.line(format_args!("fn numbers_of_terms(g: Terms) -> TermNumbers {{ return TermNumbers({numbers}); }}"));
    }

    fn operator(&mut self, problem: &Problem, layout: &Layout) {
        let (grid, reference, probe) = (&problem.grid, &layout.reference, Probe::new(&problem.grid.sbp));
        self.counts(&[
            ("DIMENSION", grid.dimension()),
            ("FACES", 2 * grid.dimension()),
            ("NODES", grid.sbp.len()),
            ("ELEMENT_NODES", grid.element_nodes()),
            ("FACE_NODES", grid.face_nodes()),
            ("SUBCELL_ROWS", reference.rows.len()),
            ("PAIR_VECTORS", reference.pair_vectors),
            ("PROBE_NODES", probe.coefficients.len()),
            ("INWARD_NODES", layout.inward_nodes),
        ]);
        let [before, after] = reference.edges;
        self.integers(&[
            ("BANDWIDTH", grid.sbp.bandwidth()),
            ("ROWS_BEFORE_MIDDLE", before),
            ("ROWS_AFTER_MIDDLE", after),
        ]);
        self.declare("DIRECTIONS", format_args!("vec3<i32>({})", list((0..3).map(|d| u8::from(d < grid.dimension())))));
        self.declare("PROBE", construct("array<real, PROBE_NODES>", probe.coefficients));
        self.declare("INWARD_WEIGHTS", construct("array<real, INWARD_NODES>", inward_weights(grid.dimension())));
        self.flags(&[("CURVED", layout.metric_numbers > 0)]);
    }

    fn tiles(&mut self, problem: &Problem, layout: &Layout) {
        let (tiling, method) = (&layout.tiling, &problem.method);
        // An array cannot be empty.
        let slots = |needed: bool| if needed { tiling.window_slots().max(1) } else { 1 };
        self.counts(&[
            ("WORKGROUP", WORKGROUP),
            ("TILE_WORKGROUP", tiling.workgroup()),
            ("TILE_ELEMENTS", tiling.elements),
            ("TILE_WIDTH", tiling.width),
            ("TILE_NODES", tiling.nodes()),
            ("CUTS", tiling.cuts),
            ("TILES_PER_ELEMENT", tiling.per_element()),
            ("WINDOW_WIDTH", tiling.window_width()),
            ("WINDOW_POINTS", tiling.window_points()),
            ("WINDOW_SLOTS", slots(true)),
            ("INDICATOR_SLOTS", slots(method.indicates())),
            ("PRESSURE_SLOTS", slots(method.looks_for_shocks())),
            ("ELEMENT_TEAM", layout.element_team()),
            ("TILE_TEAM", layout.tile_team()),
        ]);
        self.integers(&[("RIM", tiling.rim.unwrap_or(0))]);
        self.flags(&[
            ("WINDOWED", tiling.rim.is_some()),
            ("ALPHA_IN_TILE", layout.alpha_in_tile),
            ("LIMIT_CORRECTS", layout.limit_corrects),
        ]);
    }

    fn storage(&mut self, layout: &Layout) {
        Binding::ALL.iter().for_each(|&binding| self.counts(&[(&constant_name("Binding", binding), binding as usize)]));
        Plane::ALL.iter().for_each(|&plane| self.counts(&[(&constant_name("Plane", plane), layout.plane(plane))]));
        self.counts(&[
            ("BINDINGS", Binding::ALL.len()),
            ("GIVEN_STAGES", layout.given_stages),
            ("GIVEN_WIDTH", layout.given_width),
            ("BOUNDARY_LINKS", BOUNDARY_LINKS),
            ("NODES_PER_SUM", NODES_PER_SUM),
            ("INTEGRAL_VECTORS", layout.sum_vectors[0]),
            ("MINIMUM_VECTORS", layout.sum_vectors[1]),
            ("MOST_STEPS", Steps::MOST),
        ]);
    }

    fn method(&mut self, method: &Method, guarded: bool) {
        let flux = |flux: Flux| match flux {
            Flux::Central => "CENTRAL".into(),
            Flux::Rusanov => "RUSANOV".into(),
            Flux::Volume(k) => format!("VOLUME + {k}u"),
            Flux::Riemann(k) => format!("RIEMANN + {k}u"),
        };
        self.declare("VOLUME_FLUX", flux(method.volume_flux));
        self.declare("SURFACE_FLUX", flux(method.surface_flux));
        self.declare("SECOND_ORDER_FLUX", flux(method.reconstruction.map_or(Flux::Rusanov, |second| second.flux)));
        let slope = match method.slope() {
            Slope::Minmod => "MINMOD",
            Slope::VanLeer => "VAN_LEER",
            Slope::MonotonizedCentral => "MONOTONIZED_CENTRAL",
            Slope::Parabolic => "PARABOLIC",
        };
        self.declare("SLOPE", slope);
        let (epsilon, ramp) = match method.sensor {
            Sensor::Loehner { epsilon, ramp } => (epsilon, ramp),
            _ => (0.0, [0.0, 1.0]),
        };
        self.declare("RAMP", construct("real2", ramp));
        self.declare("FLATTENING", construct("real2", FLATTENING));
        self.declare("SHOCK_RAMP", construct("real2", method.shock_ramp()));
        let bounds = method.bounds(guarded).unwrap_or_default();
        self.reals(&[
            ("LOEHNER_EPSILON", epsilon),
            ("SPIKE_WEIGHT", SPIKE_WEIGHT),
            ("LEAST_ALPHA", if let Sensor::Contrast { least } = method.sensor { least } else { 0.0 }),
            ("POSITIVITY", bounds.positivity.unwrap_or(0.0)),
            ("GATE", bounds.gate.unwrap_or(0.0)),
            ("CLEARANCE", Steps::CLEARANCE),
            ("LENIENCE", Steps::LENIENCE),
        ]);
        self.flags(&[
            ("HAS_INDICATOR", method.sensor != Sensor::None),
            ("LOEHNER", matches!(method.sensor, Sensor::Loehner { .. })),
            ("CONTRAST", matches!(method.sensor, Sensor::Contrast { .. })),
            ("INDICATES", method.indicates()),
            ("SECOND_ORDER", method.reconstruction.is_some()),
            ("BOUNDS", method.bounds(guarded).is_some()),
            ("POSITIVE", bounds.positivity.is_some()),
            ("LOCAL_DENSITY", bounds.local_density),
            ("LOCAL_ENTROPY", bounds.entropy.is_some()),
            ("ENTROPY_EVERYWHERE", bounds.entropy == Some(EntropyBound::Everywhere)),
            ("GATED", bounds.gate.is_some()),
            ("LOW_STORAGE", method.is_low_storage()),
            ("FIXED_STEP", matches!(method.step(guarded), StepRule::Fixed(_))),
            ("SCALED_CLEANING", matches!(method.cleaning_speed, CleaningSpeed::Scaled(_))),
            ("HAS_ADDED_RATES", method.additions.limit_step),
            ("FLATTENS", method.flattens()),
            ("LIMITS_DIFFUSION", bounds.limits_diffusion),
        ]);
    }

    fn physics(&mut self, problem: &Problem) {
        let (physics, additions) = (&problem.physics, problem.method.additions);
        self.flags(&[
            ("SOURCES", additions.sources),
            ("HAS_STIFF", physics.stiff.is_some()),
            ("STIFF_MAY_JUMP", physics.stiff.as_ref().is_some_and(|stiff| !stiff.is_continuous)),
            ("STIFF_MAY_CUT_OFF", physics.stiff.as_ref().is_some_and(|stiff| stiff.may_cut_off)),
            ("HAS_FLOOR", additions.has_floor),
            ("LETS_SHEETS_OUT", OpenSide::lets_sheets_out(problem)),
            ("WARMS_COLD_GAS", problem.method.warms_cold_gas()),
            ("FILTERS_COLD_NOISE", problem.names().is_ideal_gas && problem.method.filters_cold_noise()),
            ("SPLITS_GRAVITY", problem.method.splits_gravity()),
            ("HAS_GRAVITY", additions.gravity),
            ("WORKS_BY_FLUXES", additions.works_by_fluxes),
            ("BOUNDARY_DIFFUSIVITIES", additions.boundary_diffusivities),
            ("BOUNDARY_RATES", additions.boundary_rates),
            ("GUARDS_SCALARS", problem.method.guards_scalars()),
            ("FRONTS", problem.names().has_fronts),
            ("SHORES", problem.names().has_shores),
            ("IMPOSES", additions.imposed),
            ("DIFFUSION", additions.diffusion),
            ("ATMOSPHERE", additions.atmosphere),
            ("BUILDS_STATES", !physics.boundaries.is_empty()),
        ]);
        self.counts(&[
            ("COEFFICIENTS", physics.per_node),
            ("FIRST_SCALAR_COMPLAINT", physics.first_scalar_complaint),
            ("OVERSHOOT", physics.overshoot.unwrap_or_default()),
            ("FIRST_STORED", physics.first_stored),
            ("AIR_DENSITY", Atmosphere::DENSITY),
            ("AIR_PRESSURE", Atmosphere::PRESSURE),
            ("AIR_SUMS", Atmosphere::SUMS),
            ("SIDE_START", OpenSide::START),
            ("SIDE_OFFSET", OpenSide::OFFSET),
            ("SIDE_DERIVATIVE", OpenSide::DERIVATIVE),
            ("SIDE_MOST", OpenSide::MOST),
            ("SIDE_PARTS", OpenSide::PARTS),
            ("ALL_MIRRORED", Edge::WALL.mirrored.into()),
            ("WALL_TEMPERATURE", Condition::TEMPERATURE),
            ("WALL_HEAT_FLUX", Condition::HEAT_FLUX),
            ("DIFFUSED", diffused(problem.names()).len()),
        ]);
        self.reals(&[
            ("THIN", Atmosphere::THIN),
            ("FADE_WITH", OpenSide::WITH),
            ("FADE_AGAINST", OpenSide::AGAINST),
            ("MIRROR_PROBE", Built::PROBE),
            ("SCALAR_SLACK", SCALAR_SLACK),
            ("SHORE_DEPTH", problem.method.shore_depth),
            ("STEEPEST_HOLD", STEEPEST_HOLD),
            ("SHEET", OpenSide::SHEET),
            ("COLDEST", COLDEST),
            ("CUT_OFF", CUT_OFF),
            ("COLD_NOISE", COLD_NOISE),
            ("NOTABLE_CHANGE", NOTABLE_CHANGE),
            ("NUDGE", NUDGE),
            ("NUDGE_FLOOR", NUDGE_FLOOR),
        ]);
        let stiff = physics.stiff.as_ref().filter(|formula| formula.reads_primitive);
        self.indices("STIFF", "STIFF_COUNT", stiff.map_or(&[], |formula| &formula.targets));
        self.indices("SELF_LIMITED", "SELF_LIMITED_COUNT", &physics.self_limited);
        self.indices("JUDGED", "JUDGED_COUNT", &physics.judged);
        let invalid = physics.boundaries.iter().map(|formula| formula.first_complaint + formula.targets.len());
        self.indices("INVALID_BOUNDARY", "BUILT_COUNT", &invalid.collect::<Vec<_>>());
    }
}

/// `PLANE_ALPHA_SUM` for `Plane::AlphaSum`.
fn constant_name(kind: &str, variant: impl std::fmt::Debug) -> String {
    let letters = |letter: char| letter.is_uppercase().then_some('_').into_iter().chain([letter.to_ascii_uppercase()]);
    format!("{kind}{variant:?}").chars().flat_map(letters).skip(1).collect()
}

fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

fn construct(kind: &str, values: impl IntoIterator<Item = f64>) -> String {
    format!("{kind}({})", list(values.into_iter().map(|value| format!("{value:?}"))))
}
