//! Budgets: they close to rounding, each part is what its name says, and asking for them changes nothing.

use subflux::{Case, Diagnostics, Options, Simulation};

use crate::command_support::{Scratch, assert_says};
use crate::physics::EVERYTHING;
use crate::shores::FLOOD;
use crate::support::*;

/// A draft with a budget for each of these, and further fields.
fn budgeted(draft: &Draft, names: &[&str], physics: &str) -> Draft {
    draft.with("physics", format!("{physics} output: (budgets: {names:?}),"))
}

/// A case's text with a budget for every conserved variable and scalar.
fn with_all_budgets(text: &str) -> Case {
    let mut case = Case::parse(text).unwrap();
    let row = Simulation::new(&case, &cpu()).unwrap().diagnostics().unwrap();
    let totals = row.iter().map(|(name, _)| name).skip_while(|name| *name != "entropy").skip(1);
    case.output.budgets = totals.take_while(|name| !name.starts_with("min_")).map(String::from).collect();
    case
}

fn last_row(case: &Case, options: &Options) -> Diagnostics {
    let mut simulation = Simulation::new(case, options).unwrap();
    simulation.advance_to(case.time.end).unwrap();
    simulation.diagnostics().unwrap()
}

/// The largest unexplained part. All totals here are of order one.
fn unexplained(row: &Diagnostics) -> f64 {
    maximum(row.iter().filter(|(name, _)| name.ends_with(".unexplained")).map(|(_, value)| value.abs()))
}

#[track_caller]
fn assert_columns(row: &Diagnostics, expected: &[(&str, f64)], tolerance: f64) {
    for (name, value) in expected {
        assert_within(row.get(name).unwrap_or(f64::NAN) - value, tolerance, format!("{name} in {row:?}"));
    }
}

#[test]
fn they_close_for_every_system_limiter_and_integrator() {
    let sides = r#""x_min": Exact, "x_max": Outflow, "y_min": Wall, "y_max": Outflow"#;
    for (model, mesh) in MODELS.iter().flat_map(|model| [(model, warped(&[3, 2])), (model, cuboid(&[2, 1]))]) {
        let names = [model.names.conserved, &["dye"]].concat();
        let exact = format!(r#"State({{{}"dye": 0.7}})"#, model.state(Shape::Uniform, &[]));
        let plain = model.on(&mesh, Shape::Rough).with("boundaries", sides).with("exact", exact);
        let plain = budgeted(&plain, &names, r#"scalars: {"dye": "x * y"},"#);
        for draft in [
            plain.with("limiter", LOEHNER).with("integrator", "Lsrk54"),
            plain.with("limiter", model.bounds()),
            plain.with("limiter", model.bounds()).with("operator", FD).with("integrator", "Ssprk43"),
            general_blocks(&plain, 10),
        ] {
            let row = draft.after(6, &cpu()).diagnostics().unwrap();
            assert_within(unexplained(&row), 1e-14, &draft);
            assert_at_least(row.get("dye.x_min").unwrap().abs(), 1e-6, &draft);
        }
    }
}

/// A cooling gas that falls, between floors, with steps that fail.
const FALL: &str = r#"(
    equations: Euler(gamma: 1.4),
    mesh: Box(min: [0, 0], max: [1, 1], elements: [3, 4]),
    limiter: (fallback: [Positivity(0.1)]),
    initial: { "rho": "if(y < 0.45, 1, 0.01)", "p": "if(y < 0.45, 1, 0.001)", "v1": "0.3 * sin(3*y)" },
    gravity: Acceleration([0.2, -1]),
    sources: { "energy": "-0.1 * rho", "momentum2": "0.05 * rho * x" },
    impose: { "rho": "max(rho, 0.01)" },
    diffusion: (viscosity: "0.002 * rho", conductivity: "0.01 * rho"),
    boundaries: { "y_min": NoSlip(temperature: 3), "*": Outflow },
    time: (end: 0.02),
)"#;

const DROP: &str = r#"(
    equations: BaerNunziato(gamma: [3, 1.4], p_inf: [5, 0], relaxation: (velocity: true, pressure: true)),
    mesh: Box(min: [0], max: [1], elements: [6]),
    limiter: (indicator: Loehner, bounds: [Positivity(0.1)]),
    initial: { "phi": "if(x < 0.5, 0.999, 0.001)", "rho_a": 5, "rho_b": 1, "p_a": "1 + x", "p_b": "1 + x" },
    gravity: Acceleration([-1]),
    boundaries: { "x_min": Wall, "x_max": Outflow },
    time: (end: 0.02),
)"#;

#[test]
fn with_all_physics_they_close_and_the_gpu_has_the_cpu_s() {
    let thin_at_the_shore = FLOOD.replace("manning", "dry_depth: 0.05, manning");
    for (text, parts) in [
        (EVERYTHING, &["B1.terms", "momentum2.gravity", "dye.sources", "energy.impose", "energy.y_min.rate"][..]),
        (FALL, &["momentum2.gravity", "momentum2.sources", "mass.impose", "momentum1.y_min"]),
        (&thin_at_the_shore, &["momentum1.terms", "momentum1.friction", "momentum1.impose"]),
        (DROP, &["phi.terms", "energy_a.relaxation"]),
    ] {
        let case = with_all_budgets(text);
        let expected = last_row(&case, &cpu());
        let size = maximum(case.output.budgets.iter().map(|name| expected.get(name).unwrap().abs()));
        assert_within(unexplained(&expected), 1e-13 * size, text);
        parts.iter().for_each(|part| assert_at_least(expected.get(part).unwrap().abs(), 1e-12, part));
        for options in [cpus(), gpus()].concat() {
            let (row, rounding) = (last_row(&case, &options), epsilon(&options));
            assert_within(unexplained(&row), 100.0 * rounding * size, format!("{}: {text}", label(&options)));
            let parts: Vec<_> = expected.iter().filter(|(name, _)| name.contains('.')).collect();
            assert_columns(&row, &parts, rounding.sqrt() * size);
        }
    }
    let scratch = Scratch::new();
    scratch.write("fall.ron", FALL);
    scratch.ok("run fall.ron --set output.formats=[]");
    assert!(scratch.summary("runs/fall")["repeated_steps"].as_u64().unwrap() > 0);
}

#[test]
fn a_lake_presses_on_its_walls_and_its_bed() {
    for options in cpus_and_gpu() {
        let lake = Draft::new("ShallowWater(gravity: 10)", "Box(min: [0, 0], max: [400, 50], elements: [4, 2])")
            .with("initial", r#""H": 1003, "b": "1000 + x / 400""#)
            .with("boundaries", r#""*": Wall"#)
            .with("end", 2);
        let row = budgeted(&lake, &["momentum1"], "").run(&options).diagnostics().unwrap();
        // ½ g h² on each end, and the difference from the slope.
        let forces =
            [("momentum1.x_min.rate", 2250.0), ("momentum1.x_max.rate", -1000.0), ("momentum1.terms", -2500.0)];
        assert_columns(&row, &forces, 1e4 * 2250.0 * epsilon(&options));
    }
    let bore = WATER.on(warped(&[4, 3]), Shape::Front).with("initial", WATER.state(Shape::Front, &[("b", "0.5")]));
    let bore = bore.with("boundaries", r#""x_min": Wall, "*": Outflow"#).with("limiter", LOEHNER);
    let row = budgeted(&bore, &["momentum1", "momentum2"], "").after(10, &cpu()).diagnostics().unwrap();
    assert_columns(&row, &[("momentum1.terms", 0.0), ("momentum2.terms", 0.0)], 1e-14);
}

#[test]
fn gravity_is_told_from_sources_in_any_units() {
    // A periodic gas of mass 6 is pushed at 5 and pulled back at 2.
    let gas = Draft::new(r#"GlmMhd(gamma: 1.4, mu0: "4*pi")"#, "Box(min: [0], max: [3e20], elements: [2])")
        .with("initial", r#""rho": 2e-20, "p": 1e-8, "B2": 1e-5"#)
        .with("step", "Auto")
        .with("end", 1e13);
    let physics = r#"sources: {"momentum1": "5e-8 * rho", "B2": 1e-19}, gravity: Acceleration([-2e-8]),"#;
    for options in cpus_and_gpu() {
        let row = budgeted(&gas, &["momentum1", "B2", "mass"], physics).run(&options).diagnostics().unwrap();
        let parts = [("momentum1.sources", 3e6), ("momentum1.gravity", -1.2e6), ("B2.sources", 3e14)];
        for (name, value) in parts {
            assert_columns(&row, &[(name, value)], 100.0 * epsilon(&options) * value.abs());
        }
        assert_columns(&row, &[("mass.gravity", 0.0), ("mass.sources", 0.0), ("mass.terms", 0.0)], 0.0);
        assert_eq!((row.get("mass.impose"), row.get("mass.x_min")), (None, None));
    }
}

#[test]
fn a_state_that_a_program_sets_is_no_change() {
    let draft = budgeted(&EULER.on(cuboid(&[4]), Shape::Front).with("boundaries", r#""*": Outflow"#), &["mass"], "");
    let mut simulation = draft.after(3, &cpu());
    simulation.set_state(&[("rho", &[2.0; 16])]).unwrap();
    simulation.step().unwrap();
    assert_within(unexplained(&simulation.diagnostics().unwrap()), 1e-14, &draft);
}

#[test]
fn they_change_no_result_and_depend_on_no_thread_or_break() {
    let scratch = Scratch::new();
    scratch.write("all.ron", EVERYTHING);
    for backend in ["cpu", "gpu"] {
        let run = |folder: &str, rest: &str| {
            scratch.ok(&format!("run all.ron --backend {backend} --out {backend}-{folder} {rest}"));
            format!("{backend}-{folder}")
        };
        let budgets = "--set output.budgets=[\"energy\",\"dye\"] --set output.history_every=0.03125";
        let (plain, whole) =
            (run("plain", "--set output.history_every=0.03125"), run("whole", &format!("{budgets} --threads 1")));
        // A device's compiler may round another shader otherwise.
        assert_within(scratch.distance(&plain, &whole), if backend == "cpu" { 0.0 } else { 1e-5 }, backend);
        run("broken", &format!("{budgets} --threads 3 --set time.end=0.03125"));
        scratch.assert_same_run(&whole, &run("broken", &format!("{budgets} --resume")));
    }
}

#[test]
fn a_resumed_run_may_begin_or_drop_one_and_its_history_stays_a_table() {
    let scratch = Scratch::new();
    let run = |rest: &str| scratch.ok(&format!("run tube.ron --backend cpu --out run {rest}"));
    run("--set output.budgets=[\"mass\"]");
    let (checkpoint, rows) = (scratch.read("run/checkpoint.bin"), scratch.history("run", "t").len());
    let resume = "--resume --set time.end=0.25 --set output.budgets=[\"momentum1\"]";
    run(resume);
    let (mass, pushed) = (scratch.history("run", "mass.x_min"), scratch.history("run", "momentum1.x_min"));
    assert!(mass[rows - 1] == 0.0 && mass[rows].is_nan() && pushed[rows - 1].is_nan());
    assert_within(pushed[pushed.len() - 1] - 0.125, 1e-6, "the pressure on the wall since the break");
    assert_within(*scratch.history("run", "momentum1.unexplained").last().unwrap(), 1e-14, "since the break");

    // As if it had been killed before its next checkpoint.
    let whole = scratch.read("run/history.csv");
    scratch.write("run/checkpoint.bin", checkpoint);
    run(resume);
    assert!(scratch.read("run/history.csv") == whole);
}

#[test]
fn wrong_names_are_refused() {
    let scratch = Scratch::new();
    scratch.refuses("check tube.ron --set output.budgets=[\"mas\"]", "did you mean `mass`");
    scratch.refuses("check tube.ron --set output.budgets=[\"mass\",\"mass\"]", "twice");
    let refusal = scratch.exits(2, "check tube.ron --set output.budgets=[\"rho\"]").err;
    assert_says(&refusal, "output.budgets");
}
