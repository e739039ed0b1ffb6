//! A step is judged by its result too, and passes over nothing that depends on time.

use std::f64::consts::PI;

use crate::support::*;

/// A gas at rest whose sound takes a hundred times the run to cross an element.
fn quiet(physics: &str) -> Draft {
    Draft::new(EULER.equations, "Box(min: [0], max: [1000], elements: [4])")
        .with("initial", r#""rho": 1, "p": 1"#)
        .with("physics", physics)
        .with("step", "Auto")
        .with("end", 2)
}

fn total(draft: &Draft, name: &str, options: &subflux::Options) -> f64 {
    draft.run(options).diagnostics().unwrap().get(name).unwrap()
}

#[test]
fn a_heater_gives_its_heat_however_briefly_it_is_on() {
    let heaters = [
        ("if(t > 0.61 && t < 0.62, 1, 0)", 0.01),
        ("(t >= 0.5) - (t >= 0.501)", 0.001),
        ("t < 1e-3", 1e-3),
        ("exp(-((t - 0.7) / 1e-3)^2)", 1e-3 * PI.sqrt()),
        ("2^(-((t - 0.7) / 1e-3)^2)", 1e-3 * (PI / 2_f64.ln()).sqrt()),
        ("1 / cosh((t - 1.3) / 1e-3)^2", 2e-3),
        ("1 / (1 + ((t - 1) / 1e-3)^2)", 2e-3 * 1e3_f64.atan()),
        ("max(0, 1 - abs(t - 1.1) / 1e-3)", 1e-3),
        ("tanh((t - 0.4) / 1e-4) - tanh((t - 0.41) / 1e-4)", 0.02),
        ("mod(t, 0.5) > 0.49", 0.04),
        ("sin(20 * pi * t)^2", 1.0),
        ("t > if(x < 500, 1, 1.5) && t < 1.51", 0.26),
        ("max(0, min(t - 0.37, 0.39 - t, 1e3 * p))", 1e-4),
        ("sin(pi * t)^10000", 2.0 * (2e-4 / PI).sqrt()),
        ("t < 1e-12", 1e-12),
    ];
    for (index, (heater, heat)) in heaters.into_iter().enumerate() {
        let draft = quiet(&format!(r#"sources: {{"energy": "0.1 / {heat} * ({heater})"}},"#));
        for options in if index % 4 == 0 { cpus_and_gpu() } else { cpus() } {
            let gain = total(&draft, "energy", &options) / 1000.0 - 2.5;
            // One of them jumps at an element's face, which gives both its nodes one value.
            assert_within(
                gain / 0.1 - 1.0,
                if index == 11 { 0.05 } else { 3e-3 },
                format!("{}: {draft}", label(&options)),
            );
        }
    }
}

#[test]
fn a_step_stops_at_each_knot_of_a_table() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("heater.csv");
    std::fs::write(&file, "t,q\n0,0\n0.7,0\n0.701,100\n0.703,0\n2,0\n").unwrap();
    let draft = quiet(&format!(r#"tables: {{"heater": Table({file:?})}}, sources: {{"energy": "heater(t)"}},"#));
    assert_within(total(&draft, "energy", &cpu()) / 1000.0 - 2.65, 1e-8, &draft);
}

#[test]
fn a_heater_that_outruns_the_waves_heats_every_node_on_its_way() {
    let draft = quiet(r#"sources: {"energy": "abs(x - 1000 * (t - 0.5)) < 100"},"#)
        .with("mesh", "Box(min: [0], max: [1000], elements: [32])")
        .with("boundaries", all_sides(1, "Wall"));
    let pressures = values_where(&draft.run(&cpu()).fields().unwrap(), "p", |_| true);
    assert_within(deviation(&pressures, 1.08), 0.01, &draft);
}

#[test]
fn a_gate_that_opens_within_a_step_lets_its_water_in() {
    let draft = Draft::new("ShallowWater(gravity: 9.81)", "Box(min: [0], max: [1000], elements: [4])")
        .with("initial", r#""H": 1"#)
        .with("boundaries", r#""x_min": State({"H": 1, "v1": "if(t > 3 && t < 3.1, 0.01, 0)"}), "x_max": Wall"#)
        .with("step", "Auto")
        .with("end", 3.1);
    // The flux is the mean of the outer one and the inner one.
    assert_within(total(&draft, "mass", &cpu()) - 1000.0005, 1e-5, &draft);
}

#[test]
fn a_storm_on_dry_land_brings_all_its_rain() {
    let draft = Draft::new(
        "ShallowWater(gravity: 9.81, manning: 0.03, dry_depth: 1e-5)",
        "Box(min: [0], max: [200], elements: [8])",
    )
    .with("initial", r#""H": 0, "b": "1 + 1e-4 * (x - 100)^2""#)
    .with("limiter", "indicator: Loehner, bounds: [Positivity(0.1)]")
    .with("physics", r#"sources: {"mass": "if(t > 500 && t < 560, 2e-4, 0)"},"#)
    .with("boundaries", all_sides(1, "Wall"))
    .with("step", "Auto")
    .with("end", 700);
    for options in cpus_and_gpu() {
        assert_within(total(&draft, "mass", &options) - 2.4, 1e-3, label(&options));
    }
}

#[test]
fn cold_gas_falls_into_a_well_as_free_pendulums_do() {
    let draft = Draft::new(r#"Euler(gamma: "5/3")"#, r#"Box(min: ["-pi"], max: ["pi"], elements: [32])"#)
        .with("initial", r#""rho": 1, "p": 1e-4"#)
        .with("limiter", "indicator: Loehner, fallback: [Positivity(0.1)]")
        .with("physics", r#"gravity: Acceleration(["-sin(x)"]),"#)
        .with("step", "Auto");
    for options in cpus_and_gpu() {
        let centre = values_where(&draft.run(&options).fields().unwrap(), "rho", |[x, ..]| x.abs() < 1e-9);
        assert_within(deviation(&centre, 1.0 / 1_f64.cos()), 5e-3, label(&options));
    }
}

#[test]
fn a_step_that_its_result_refutes_is_taken_again() {
    // A wind on a film: no rate of the state at rest knows of the speed to come.
    let draft = Draft::new("ShallowWater(gravity: 1)", cuboid(&[16]))
        .with("initial", r#""H": "1e-6 * (1 + 0.2 * sin(2*pi*x))""#)
        .with("exact", r#"State({"H": "1e-6 * (1 + 0.2 * sin(2*pi*(x - t^2/2)))", "v1": "t"})"#)
        .with("physics", r#"sources: {"momentum1": "H"},"#)
        .with("step", "Auto");
    for options in cpus_and_gpu() {
        assert_within(draft.run(&options).errors().unwrap().unwrap()[0].linf, 2e-9, label(&options));
    }
}

#[test]
fn a_floor_excuses_a_drain_only_where_it_acts() {
    let cooling = r#"sources: {"energy": "-2.5 * sqrt(p)"}, impose: {"p": "max(p, FLOOR)"},"#;
    for (floor, expected) in [("1e-9", 0.04), ("0.25", 0.25)] {
        let draft = quiet(&cooling.replace("FLOOR", floor)).with("end", 1.6);
        for options in cpus_and_gpu() {
            let mut simulation = draft.run(&options);
            assert_within(deviation(simulation.fields().unwrap().get("p").unwrap(), expected), 2e-4, label(&options));
            assert!(simulation.steps() < 20, "{} steps", simulation.steps());
        }
    }
}

#[test]
fn a_fixed_step_that_breaks_the_rule_gets_one_warning() {
    for (physics, words) in [
        (
            r#"sources: {"energy": "t > 0.61 && t < 0.62"},"#,
            Some("passes over a switch or a fast change of `sources.energy`"),
        ),
        (r#"sources: {"energy": "30 * p"},"#, Some("times as long as the waves, sources and diffusion allow")),
        (r#"sources: {"energy": "0.1 * p * cos(t)"},"#, None),
    ] {
        for options in [cpu(), gpu()] {
            let simulation = quiet(physics).with("step", "Fixed(0.1)").with("end", 0.8).run(&options);
            let is_right =
                |warning: &String| warning.contains("time.step") && words.is_some_and(|words| warning.contains(words));
            let warnings = simulation.warnings();
            assert!(warnings.len() == usize::from(words.is_some()) && warnings.iter().all(is_right), "{warnings:?}");
        }
    }
}

#[test]
fn a_fuel_that_ignites_within_a_step_burns_once() {
    for (rate, integrator) in [(300, "Ssprk3"), (300, "Ssprk43"), (3000, "Lsrk54")] {
        let burning = format!("{rate} * rho * fuel * (p / rho > 1.2)");
        let physics =
            format!(r#"scalars: {{"fuel": 1}}, sources: {{"fuel": "-{burning}", "energy": "1 + {burning}"}},"#);
        let draft = quiet(&physics).with("mesh", cuboid(&[8])).with("integrator", integrator).with("end", 0.6);
        for options in if integrator == "Ssprk3" { cpus_and_gpu() } else { cpus() } {
            let diagnostics = draft.run(&options).diagnostics().unwrap();
            for (name, expected) in [("fuel", 0.0), ("energy", 4.1)] {
                assert_within(diagnostics.get(name).unwrap() - expected, 2e-4, format!("{}: {draft}", label(&options)));
            }
        }
    }
}

#[test]
fn a_smooth_heater_that_comes_from_outside_heats_every_node_alike() {
    for (shape, area) in [("exp(-s^2)", PI.sqrt()), ("1 / (1 + s^2)^2", PI / 2.0)] {
        let draft = quiet(&format!(r#"sources: {{"energy": "{shape} * 1000 / 30 / {area}"}},"#))
            .with("mesh", "Box(min: [0], max: [1000], elements: [32])")
            .with("boundaries", r#""*": Wall"#)
            .with("define", r#""s": "(x - 1000 * (t - 0.5)) / 30""#);
        assert_within(deviation(draft.run(&cpu()).fields().unwrap().get("p").unwrap(), 1.4), 1e-3, &draft);
    }
}

#[test]
fn a_heater_that_travels_along_a_thin_box_costs_no_more_steps_than_in_a_wide_one() {
    let [wide, thin] = ["[1, 1], elements: [4, 4]", "[16, 1], elements: [64, 4]"].map(|size| {
        let draft = quiet(r#"sources: {"energy": "0.01 * (y < t)"},"#).with("end", 1);
        draft.with("mesh", format!("Box(min: [0, 0], max: {size})")).run(&cpu()).steps()
    });
    assert_eq!(wide, thin);
}

#[test]
fn a_high_power_keeps_its_range_in_any_unit_of_time() {
    let draft = quiet(r#"sources: {"energy": "20.1 * (1 - t)^200"},"#).with("end", 1);
    for options in cpus() {
        assert_within(total(&draft, "energy", &options) / 1000.0 - 2.6, 1e-4, label(&options));
    }
}

#[test]
fn gas_that_is_too_cold_to_resolve_falls_in_few_steps() {
    let well = Draft::new(r#"Euler(gamma: "5/3")"#, r#"Box(min: ["-pi"], max: ["pi"], elements: [32])"#)
        .with("initial", r#""rho": 1, "p": 1e-10"#)
        .with("limiter", "indicator: Loehner, fallback: [Positivity(0.1)]")
        .with("physics", r#"gravity: Acceleration(["-sin(x)"]),"#)
        .with("step", "Auto");
    let with_shocks = for_shocks(&well.with("mesh", r#"Box(min: ["-pi"], max: ["pi"], elements: [3])"#), 43);
    for (draft, options) in [well, with_shocks].iter().flat_map(|draft| [(draft, cpu()), (draft, gpu())]) {
        let mut simulation = draft.run(&options);
        let centre = values_where(&simulation.fields().unwrap(), "rho", |[x, ..]| x.abs() < 1e-9);
        assert_within(deviation(&centre, 1.0 / 1_f64.cos()), 0.03, format!("{}: {draft}", label(&options)));
        assert!(simulation.steps() < 300, "{} steps", simulation.steps());
    }
}

#[test]
fn a_cooling_stops_where_the_state_cuts_it_off() {
    for (cut_off, first) in
        [("(p / rho > 1)", 2.0), ("(p / rho > 1)", 1.37), ("(1 + tanh(1e4 * (p / rho - 1))) / 2", 1.1)]
    {
        let draft = quiet(&format!(r#"sources: {{"energy": "-1000 * {cut_off}"}},"#))
            .with("initial", format!(r#""rho": 1, "p": {first}"#))
            .with("end", 0.01);
        for options in if first == 2.0 { cpus_and_gpu() } else { cpus() } {
            assert_within(
                0.4 * total(&draft, "energy", &options) / 1000.0 - 1.0,
                0.02,
                format!("{}: {draft}", label(&options)),
            );
        }
    }
}

#[test]
fn a_drag_and_a_decay_stop_where_the_state_cuts_them_off() {
    for (name, physics) in [
        ("v1", r#"sources: {"momentum1": "-1000 * (v1 > 0.5)", "energy": "-1000 * v1 * (v1 > 0.5)"},"#),
        ("dye", r#"scalars: {"dye": 1}, sources: {"dye": "-1000 * (dye > 0.5)"},"#),
    ] {
        let draft = quiet(physics).with("initial", r#""rho": 1, "v1": 1, "p": 1"#);
        for options in [cpu(), gpu()] {
            let fields = draft.run(&options).fields().unwrap();
            assert_within(deviation(fields.get(name).unwrap(), 0.5), 0.03, format!("{}: {draft}", label(&options)));
        }
    }
}
