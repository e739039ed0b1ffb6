//! All of a case's additions at once: in other units, across a resume, and what is refused.

use subflux::{Case, ErrorKind, Simulation};

use crate::command_support::{Scratch, assert_says};
use crate::support::*;

/// A case in which the units of length, speed and density are L, V and R. It has every addition but `Acceleration`.
pub const EVERYTHING: &str = r#"(
    equations: GlmMhd(gamma: "5/3", mu0: "mu0"),
    define: {
        "L": 1, "V": 1, "R": 1, "mu0": 1, "P": "R * V^2", "F": "sqrt(mu0 * P)", "X": "2*pi*x/L", "Y": "y/L", "s": "t*V/L",
        "air": "exp(-Y)", "T": "p / rho",
    },
    mesh: Box(min: [0, 0], max: ["L", "L"], elements: [5, 4], warp: ["x + 0.03*L*sin(X)*sin(2*pi*Y)", "y"]),
    limiter: (indicator: Loehner, bounds: [Positivity(0.1)]),
    initial: {
        "rho": "R * air * (1 + 0.2*sin(X))", "p": "P * air", "v1": "0.3*V*cos(3*Y + X)", "v2": "0.2*V*sin(X)*sin(pi*Y)",
        "B1": "0.2*F", "A3": "0.05*F*L*cos(X)*sin(pi*Y)^2",
    },
    scalars: { "dye": "0.5 + 0.4*sin(X + 4*Y)" },
    gravity: Balanced(rho: "R * air", p: "P * air"),
    diffusion: (viscosity: "0.004 * R*L * sqrt(T)", conductivity: "0.005 * R*V*L", resistivity: "0.003 * V*L * (1 + Y)"),
    sources: { "energy": "-0.3 * rho^2 * T^1.5 / (R*L) * dye", "B3": "B1 * V/L * sin(X - 5*s)", "dye": "-rho * dye^2 * V/L" },
    impose: { "v3": "0.1 * B1 / sqrt(mu0 * rho) * cos(3*s)" },
    boundaries: {
        "y_min": NoSlip(velocity: ["0.2*V*(1 + s)", 0], temperature: "1.1 * V^2"),
        "y_max": State({ "rho": "rho", "v1": "v1", "v2": "v2", "p": "P * air * (1 + 0.1*s)", "B1": "B1", "B2": "B2 * ny", "dye": "dye" }),
    },
    time: (end: "0.0625 * L/V"),
    output: (formats: [], snapshot_every: "0.03125 * L/V", history_every: "L/V", integrals: { "heat": "rho * T" }),
)"#;

#[test]
fn other_units_give_the_same_results() {
    let run = |units: &[&str], options: &subflux::Options| {
        let scratch = Scratch::new();
        scratch.write("all.ron", EVERYTHING);
        let case = Case::load(scratch.path("all.ron"), units).unwrap();
        let mut simulation = Simulation::new(&case, options).unwrap();
        assert_eq!(simulation.warnings(), [""; 0]);
        simulation.advance_to(case.time.end).unwrap();
        (simulation.steps(), simulation.fields().unwrap())
    };
    let (steps, expected) = run(&[], &cpu());
    // A cloud between the stars, in cgs.
    let (speed, density, mu0) = (2.1e6, 1.7e-24, 12.566);
    for options in cpus_and_gpu() {
        let (own_steps, fields) =
            run(&["define.L=3.1e19", "define.V=2.1e6", "define.R=1.7e-24", "define.mu0=12.566"], &options);
        assert_eq!(own_steps, steps);
        let field = speed * f64::sqrt(mu0 * density);
        for (name, unit) in [
            ("rho", density),
            ("v1", speed),
            ("v3", speed),
            ("p", density * speed * speed),
            ("B2", field),
            ("B3", field),
            ("dye", 1.0),
        ] {
            let differences =
                fields.get(name).unwrap().iter().zip(expected.get(name).unwrap()).map(|(a, b)| a / unit - b);
            // The step follows a difference of the sources, whose size depends a little on the solver's units.
            assert_within(
                largest(differences),
                (200.0 * epsilon(&options)).max(1e-9),
                format!("{name}, {}", label(&options)),
            );
        }
    }
}

#[test]
fn a_resumed_run_repeats_an_unbroken_one() {
    for backend in ["cpu", "gpu"] {
        let (scratch, run) = (Scratch::new(), format!("run all.ron --backend {backend}"));
        scratch.write("all.ron", EVERYTHING);
        scratch.ok(&format!("{run} --out unbroken"));
        scratch.ok(&format!("{run} --out out --set time.end=0.03125"));
        scratch.ok(&format!("run out/case.ron --backend {backend} --resume --set time.end=0.0625"));
        assert_eq!(scratch.distance("out", "unbroken"), 0.0);
        scratch.refuses(&format!("{run} --out out --resume --set scalars.more=1"), "psi dye in the checkpoint");
    }
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let (gas, water) = (EULER.on(cuboid(&[2, 2]), Shape::Front), WATER.on(cuboid(&[2]), Shape::Front));
    let with = |physics: &str| gas.with("physics", format!("{physics},"));
    let walled = |wall: &str| with("diffusion: (viscosity: 1)").with("boundaries", all_sides(2, wall));
    for (draft, place, reason) in [
        (with(r#"sources: {"energie": 1}"#), "sources.energie", "did you mean `energy`"),
        (with(r#"sources: {"energy": "rh0"}"#), "sources.energy", "did you mean `rho`"),
        (with(r#"sources: {"energy": "B1"}"#), "sources.energy", "unknown name `B1`"),
        (with(r#"sources: {"mass": "nx"}"#), "sources.mass", "normal"),
        (with(r#"sources: {"mass": "ln(rho - 1)"}"#), "sources.mass", "not finite at x ="),
        (with(r#"impose: {"energy": 1}"#), "impose.energy", "primitive variable"),
        (with(r#"impose: {"p": "-rho"}"#), "initial", "`impose`"),
        (with(r#"scalars: {"rho": 1}"#), "scalars.rho", "already"),
        (with(r#"scalars: {"my dye": 1}"#), "scalars.my dye", "a name has"),
        (with(r#"scalars: {"dye": "rho"}"#), "scalars.dye", "the state's `rho`"),
        (with("diffusion: (viscosity: -1)"), "diffusion.viscosity", "negative"),
        (with(r#"diffusion: (conductivity: "x - 0.5")"#), "diffusion.conductivity", "negative"),
        (with("diffusion: (resistivity: 1)"), "diffusion.resistivity", "no magnetic field"),
        (with("gravity: Acceleration([-1])"), "gravity", "one component per direction"),
        (with(r#"gravity: Balanced(rho: 1, p: "0.5 - y")"#), "gravity.p", "must be positive"),
        (with(r#"gravity: Balanced(rho: "1 + t", p: 1)"#), "gravity.rho", "cannot depend on t"),
        (with(r#"output: (fields: {"mach": 1})"#), "output.fields.mach", "already"),
        (with(r#"output: (integrals: {"sum": "1 / (0*rho)"})"#), "output.integrals.sum", "inf at"),
        (gas.with("initial", r#""rho": 1, "p": 1, "A3": "x""#), "initial.A3", "unknown"),
        (gas.with("boundaries", all_sides(2, "NoSlip")), "boundaries.x_min", "needs a viscosity"),
        (walled("NoSlip(temperature: 0)"), "boundaries.x_min.temperature", "positive"),
        (walled(r#"NoSlip(temperature: "y - 0.5")"#), "boundaries.x_min", "temperature is -"),
        (water.with("physics", "diffusion: (viscosity: 1),"), "diffusion.viscosity", "not for ShallowWater"),
        (water.with("physics", "gravity: Acceleration([1]),"), "gravity", "`sources`"),
    ] {
        let error = Case::parse(&draft.to_string()).and_then(|case| Simulation::new(&case, &cpu())).expect_err(place);
        assert_eq!(error.kind(), ErrorKind::Input);
        [&format!("{place}: "), reason].iter().for_each(|part| assert_says(&error.to_string(), part));
    }
}
