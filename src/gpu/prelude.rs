//! The constants and types that open a shader. They depend on the system, the operator and the method, and not on the
//! mesh's size.

use std::fmt::{Display, Write};

use super::layout::{BOUNDARY_LINKS, Binding, Layout, NODES_PER_SUM, WORKGROUP};
use crate::grid::inward_weights;
use crate::scheme::{
    BRISK, Cause, Course, Data, EntropyBound, FLATTENING, Floor, LEANING, Ledger, Method, MortarBounds, MortarNode,
    Probe, Problem, SPIKE_FACTOR, Sensor, StepRule, Steps,
};
use crate::settings::Slope;
use crate::systems::{CleaningSpeed, Flux};

/// Generated declarations.
#[derive(Default)]
pub struct Prelude(pub String);

impl Prelude {
    /// All that the scheme needs for an ordinary or a guarded step.
    pub fn new(problem: &Problem, layout: &Layout, guarded: bool) -> Self {
        let mut prelude = Self::default();
        prelude.system(problem);
        prelude.operator(problem, layout);
        prelude.tiles(problem, layout);
        prelude.storage(layout);
        prelude.method(&problem.method, guarded);
        prelude.mortars(problem, layout, guarded);
        prelude.ledger(problem, layout);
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
    pub fn indices(&mut self, name: &str, count: &str, indices: &[usize]) {
        self.counts(&[(count, indices.len())]);
        self.declare(name, format_args!("array<u32, {count} + 1u>({})", list(indices.iter().chain([&0]))));
    }

    pub fn flags(&mut self, flags: &[(&str, bool)]) {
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
            ("TERMS", problem.units.system.terms()),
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
            ("HAS_VACUUM", names.has_vacuum),
            ("HAS_DIVERGENCE", names.divergence.is_some()),
            ("HAS_FIELD_PRESSURE", names.divergence.is_some() && names.is_ideal_gas),
            ("FINDS_SHOCKS", problem.method.looks_for_shocks()),
        ]);
        self.reals(&[("NEGLIGIBLE_DENSITY", problem.units.system.negligible_density())]);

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
            ("SHARES_PAIRS", tiling.shares_pairs(problem)),
            ("LIMIT_CORRECTS", layout.limit_corrects),
        ]);
    }

    fn storage(&mut self, layout: &Layout) {
        Binding::ALL.iter().for_each(|&binding| self.counts(&[(&constant_name("Binding", binding), binding as usize)]));
        Data::ALL.iter().for_each(|&data| self.counts(&[(&constant_name("Plane", data), layout.plane(data))]));
        self.counts(&[
            ("PLANE_ALPHA_SUM", layout.alpha_sum_plane()),
            ("BINDINGS", Binding::ALL.len()),
            ("FRACTION_NUMBERS", layout.fraction_numbers),
            ("GIVEN_STAGES", layout.given_stages),
            ("GIVEN_WIDTH", layout.given_width),
            ("COURSE_TERMS", Course::TERMS),
            ("BOUNDARY_LINKS", BOUNDARY_LINKS),
            ("NODES_PER_SUM", NODES_PER_SUM),
            ("INTEGRAL_VECTORS", layout.sum_vectors[0]),
            ("MINIMUM_VECTORS", layout.sum_vectors[1]),
            ("MOST_STEPS", Steps::MOST),
        ]);
    }

    fn mortars(&mut self, problem: &Problem, layout: &Layout, guarded: bool) {
        let bounds = problem.method.mortar_bounds(guarded);
        self.counts(&[
            ("MORTAR_NODES", layout.mortar_nodes.max(1)),
            ("MORTAR_ENTRIES", layout.mortar_entries),
            ("MORTAR_TEAM", layout.mortar_team()),
            ("JOINT_NORMAL", MortarNode::NORMAL),
            ("JOINT_POTENTIALS", MortarNode::POTENTIALS),
            ("JOINT_FRAME", MortarNode::FRAME),
            ("JOINT_LIFT", MortarNode::LIFT),
            ("JOINT_BACKGROUND", MortarNode::BACKGROUND),
            ("JOINT_ALPHA", MortarNode::ALPHA),
            ("JOINT_NUMBERS", MortarNode::NUMBERS),
        ]);
        self.reals(&[("MORTAR_SLACK", bounds.slack.unwrap_or(0.0)), ("MORTAR_KEPT", MortarBounds::KEPT)]);
        self.flags(&[
            ("HAS_MORTARS", layout.mortar_nodes > 0),
            ("POSTS_ON_MORTARS", problem.posts_on_mortars()),
            ("DAMPS_FACES", problem.method.damps_faces()),
            ("MORTAR_POSITIVE", bounds.positive),
            ("MORTAR_HAS_RANGES", bounds.slack.is_some()),
        ]);
    }

    fn ledger(&mut self, problem: &Problem, layout: &Layout) {
        let (ledger, names) = (&problem.physics.ledger, problem.names());
        let (mut posted, mut firsts) = (Vec::new(), vec![0]);
        for cause in Cause::ALL {
            self.counts(&[(&constant_name("Cause", cause), cause as usize)]);
            posted.extend((0..problem.width()).filter(|&k| ledger.entry(cause, k).is_some()));
            firsts.push(posted.len());
        }
        self.indices("POSTED", "POSTED_COUNT", &posted);
        self.indices("FIRST_ENTRY", "FIRST_ENTRY_COUNT", &firsts);
        self.indices("BUDGETED", "BUDGETS", &ledger.budgeted);
        let of_floors = |part: fn(&Floor) -> usize| ledger.floors.iter().map(part).collect::<Vec<_>>();
        self.indices("FLOORED", "FLOORS", &of_floors(|floor| floor.variable));
        self.indices("FLOORED_FLUIDS", "FLOORED_FLUID_COUNT", &of_floors(|floor| floor.fluid));
        self.indices("MAKES_HEAT", "MAKES_HEAT_COUNT", &of_floors(|floor| floor.makes_heat.into()));
        self.reals(&[("BRISK", BRISK)]);
        self.counts(&[
            ("ENTRIES", ledger.len),
            ("FACE_ENTRIES", ledger.on_faces),
            ("INSTANT_CAUSE", Ledger::instant_cause(names) as usize),
            ("PER_GROUP", ledger.per_group()),
            ("GHOST_SUMS", layout.ghost_sums),
            ("TALLY_VECTORS", layout.tally_vectors[0]),
            ("GROUP_VECTORS", layout.tally_vectors[1]),
        ]);
        self.flags(&[
            ("SPLITS_STEPS", ledger.has(Ledger::instant_cause(names))),
            ("ACCELERATES", ledger.accelerates),
            ("HAS_PULL", problem.physics.pull.is_some()),
            ("GRAVITY_ON_FACES", problem.method.additions.gravity_on_faces),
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
            Slope::Robust => "ROBUST",
        };
        self.declare("SLOPE", slope);
        let (epsilon, ramp) = match method.sensor {
            Sensor::Loehner { epsilon, ramp } | Sensor::ThirdDifference { epsilon, ramp, .. } => (epsilon, ramp),
            _ => (0.0, [0.0, 1.0]),
        };
        let times = method.stages.iter().map(|stage| stage.time);
        self.declare("STAGE_TIMES", construct(&format!("array<real, {}>", method.stages.len()), times));
        self.declare("RAMP", construct("real2", ramp));
        self.declare("FLATTENING", construct("real2", FLATTENING));
        self.declare("SHOCK_RAMP", construct("real2", method.shock_ramp()));
        self.declare("CAUTION", construct("real3", [method.caution.flow, method.caution.wave, method.caution.single]));
        let bounds = method.bounds(guarded).unwrap_or_default();
        self.reals(&[
            ("RIPPLE", epsilon),
            ("LARGE", if let Sensor::ThirdDifference { large, .. } = method.sensor { large } else { 1.0 }),
            ("DISSIPATION", method.dissipation),
            ("LEANING", LEANING),
            ("END_DAMPING", method.end_damping()),
            ("SPIKE_FACTOR", SPIKE_FACTOR),
            ("LEAST_ALPHA", if let Sensor::Contrast { least } = method.sensor { least } else { 0.0 }),
            ("POSITIVITY", bounds.positivity.unwrap_or(0.0)),
            ("GATE", bounds.gate.unwrap_or(0.0)),
            ("CLEARANCE", Steps::CLEARANCE),
            ("BOUNDARY_MARGIN", Steps::BOUNDARY_MARGIN),
            ("LENIENCE", Steps::LENIENCE),
        ]);
        self.flags(&[
            ("HAS_INDICATOR", method.sensor != Sensor::None),
            ("LOEHNER", matches!(method.sensor, Sensor::Loehner { .. })),
            ("CONTRAST", matches!(method.sensor, Sensor::Contrast { .. })),
            ("THIRD_DIFFERENCE", matches!(method.sensor, Sensor::ThirdDifference { .. })),
            ("SWEEP_INDICATES", method.sweep_indicates()),
            ("DISSIPATES", method.dissipation > 0.0),
            ("FLAT_ENDS", method.has_flat_ends()),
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
            ("STEEPENS_END_SLOPES", method.steepens_end_slopes()),
            ("LIMITS_DIFFUSION", bounds.limits_diffusion),
        ]);
    }
}

/// `PLANE_MASS_FLUX` for the kind `Plane` and `Data::MassFlux`.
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
