//! Boundaries that take values from inside, and walls that let heat through.

use subflux::Case;

use crate::support::*;

const RING: &str = r#"Box(min: [1, 0], max: [2, "2*pi"], elements: [4, 16], warp: ["x*cos(y)", "x*sin(y)"])"#;
const RIMS: &str = r#""x_min": Outflow, "x_max": Outflow"#;

fn gas(mesh: impl std::fmt::Display, initial: &str, boundaries: &str) -> Draft {
    Draft::new(EULER.equations, mesh).with("initial", initial).with("boundaries", boundaries).with("step", "Auto")
}

#[test]
fn a_pulse_leaves_through_a_diode() {
    let diode = r#""*": State({"rho": "rho", "v1": "nx * max(v1 * nx, 0)", "p": "p"})"#;
    let draft = gas(cuboid(&[12]), r#""rho": "1 + 0.01 * g", "p": "1 + 0.014 * g""#, diode)
        .with("define", r#""g": "exp(-100 * (x - 0.5)^2)""#)
        .with("end", 10);
    for options in cpus_and_gpu() {
        assert_within(deviation(draft.run(&options).fields().unwrap().get("p").unwrap(), 1.0), 1e-3, label(&options));
    }
}

#[test]
fn a_gate_is_a_tight_wall_while_it_is_shut_and_stable_once_it_is_open() {
    let gate = r#""x_min": Wall, "x_max": State({"rho": "rho", "v1": "if(t < 1, -v1, v1)", "p": "p"})"#;
    let draft = gas(cuboid(&[8]), r#""rho": "1 + 0.01 * x^2", "p": "1 + 0.01 * sin(5*x)""#, gate);
    for options in cpus_and_gpu() {
        let mut simulation = draft.start(&options);
        let before = simulation.diagnostics().unwrap().get("mass").unwrap();
        simulation.advance_to(0.99).unwrap();
        assert_within(
            simulation.diagnostics().unwrap().get("mass").unwrap() - before,
            50.0 * epsilon(&options),
            label(&options),
        );
        simulation.advance_to(12.0).unwrap();
        assert_within(deviation(simulation.fields().unwrap().get("p").unwrap(), 1.0), 0.03, label(&options));
    }
}

#[test]
fn a_keplerian_disc_with_open_rims_is_steady() {
    let draft = gas(RING, r#""rho": 1, "v1": "-y / r^1.5", "v2": "x / r^1.5", "p": 0.01"#, RIMS)
        .with("define", r#""r": "sqrt(x^2 + y^2)""#)
        .with("physics", r#"gravity: Acceleration(["-x / r^3", "-y / r^3"]),"#)
        .with("limiter", LOEHNER)
        .with("exact", "Initial");
    for (options, end) in [(cpu(), 25), (gpu(), 3)] {
        assert_within(l2_error(&draft.with("end", end), &options), 2e-3, label(&options));
    }
}

#[test]
fn a_viscous_gas_turns_rigidly_with_its_drum() {
    let state = r#""rho": "exp((x^2 + y^2) / 32)", "v1": "-y / 4", "v2": "x / 4", "p": "exp((x^2 + y^2) / 32)""#;
    let draft = gas(RING, state, r#""x_min": NoSlip(velocity: ["-y / 4", "x / 4"]), "x_max": Outflow"#)
        .with("physics", "diffusion: (viscosity: 0.02),")
        .with("exact", "Initial");
    for options in cpus_and_gpu() {
        assert_within(l2_error(&draft, &options), 1e-3, label(&options));
    }
}

#[test]
fn an_open_side_does_not_pump_for_ever_where_the_first_state_is_not_steady() {
    for bump in ["(x > 0.999)", "exp(-((x - 0.95) / 0.1)^2)", "exp(-((x - 1.05) / 0.1)^2)"] {
        let draft = gas(cuboid(&[32]), &format!(r#""rho": "1 + 0.01 * {bump}", "p": "1 + 0.014 * {bump}""#), RIMS);
        let [early, late] = [10, 20].map(|end| draft.with("end", end).run(&cpu()).fields().unwrap());
        assert_within(distance_in("p", &early, &late), 1e-6, &draft);
        assert_within(deviation(late.get("p").unwrap(), 1.0), 0.015, &draft);
    }
}

/// A gas that cannot move, between two walls.
fn frozen(temperature: f64, conductivity: &str, walls: &str) -> Draft {
    let physics =
        format!(r#"impose: {{"rho": 1, "v1": 0}}, diffusion: (viscosity: 1e-6, conductivity: "{conductivity}"),"#);
    gas(cuboid(&[16]), &format!(r#""rho": 1, "p": {temperature}"#), walls).with("physics", physics)
}

#[test]
fn heat_passes_a_wall_whichever_side_is_too_cold_to_conduct() {
    // The steady flux is uniform, so T^3.5 is linear.
    let walls = r#""x_min": Wall(temperature: 1), "x_max": NoSlip(temperature: 1e-3)"#;
    for start in [1e-3, 1.0] {
        let draft = frozen(start, "(p / rho)^2.5", walls)
            .with("mesh", cuboid(&[8]))
            .with("limiter", "fallback: [Positivity(0.1)]");
        let middle =
            values_where(&draft.with("end", 6).run(&cpu()).fields().unwrap(), "p", |[x, ..]| (x - 0.5).abs() < 1e-9);
        assert_within(deviation(&middle, 0.5_f64.powf(1.0 / 3.5)), 0.02, &draft);
    }
    let draft = frozen(1e-3, "(p / rho)^2.5", walls).with("limiter", "fallback: [Positivity(0.1)]").with("end", 0.01);
    let [expected, found] = [cpu(), gpu()].map(|options| draft.run(&options).fields().unwrap());
    assert_within(distance(&expected, &found), 1e-3, &draft);
}

#[test]
fn a_wall_lets_in_the_heat_that_it_is_given_and_no_mass() {
    let walls = r#""x_min": Wall(heat_flux: "0.2 * t"), "x_max": NoSlip(heat_flux: -0.03), "*": Wall"#;
    let draft = gas(warped(&[3, 2]), r#""rho": 1, "v2": "0.1 * sin(pi*y)", "p": 1"#, walls)
        .with("physics", "diffusion: (viscosity: 0.01, conductivity: 0.05),");
    for options in cpus_and_gpu() {
        let [before, after] = [draft.start(&options), draft.run(&options)].map(|mut own| own.diagnostics().unwrap());
        for (name, gain) in [("mass", 0.0), ("energy", 0.07)] {
            let found = after.get(name).unwrap() - before.get(name).unwrap();
            assert_within(found - gain, 200.0 * epsilon(&options), format!("{name}, {}", label(&options)));
        }
    }
}

#[test]
fn a_gas_slips_along_a_wall_that_has_a_temperature() {
    let draft = gas(cuboid(&[4]), r#""rho": 1, "v2": 0.3, "p": 1"#, r#""*": Wall(temperature: 1.5)"#)
        .with("physics", "diffusion: (viscosity: 0.1, conductivity: 0.5),")
        .with("end", 10);
    let fields = draft.run(&cpu()).fields().unwrap();
    for (name, expected) in [("rho", 1.0), ("v2", 0.3), ("p", 1.5)] {
        assert_within(deviation(fields.get(name).unwrap(), expected), 1e-5, name);
    }
    assert_eq!(Case::parse(&draft.case().to_ron()).unwrap().to_ron(), draft.case().to_ron());
}

#[test]
fn a_wall_s_heat_needs_a_conductivity_and_one_condition() {
    for (wall, conductivity, words) in [
        ("Wall(temperature: 1)", "0", "needs a conductivity"),
        ("NoSlip(heat_flux: 1)", "0", "needs a conductivity"),
        ("Wall(temperature: 1, heat_flux: 1)", "1", "not both"),
        ("Wall(temperature: -1)", "1", "temperature"),
    ] {
        let error = Case::parse(&frozen(1.0, conductivity, &all_sides(1, wall)).to_string()).unwrap_err().to_string();
        assert!(error.contains("boundaries.x_min") && error.contains(words), "{error}");
    }
}

#[test]
fn only_a_seam_that_is_cut_and_a_field_that_does_cross_a_wall_are_warned_of() {
    let (around, outwards) = (r#""B1": "-y", "B2": "x""#, r#""B1": "x", "B2": "y""#);
    let walls = r#""x_min": Wall, "x_max": Wall"#;
    for (field, boundaries, words) in [
        (around, walls, None),
        (outwards, walls, Some("crosses")),
        (r#""B3": 1"#, r#""*": Wall"#, Some("`y_min` and `y_max`")),
    ] {
        for operator in ["Dgsem(degree: 1)", "Dgsem(degree: 2)", "SbpFd(order: 2, nodes: 5)"] {
            let draft =
                gas(RING, &format!(r#""rho": 1, "p": 1, {field}"#), boundaries).with("equations", MHD.equations);
            let warnings = draft.with("operator", operator).start(&cpu()).warnings().join("\n");
            assert!(words.map_or(warnings.is_empty(), |words| warnings.contains(words)), "{operator}: {warnings}");
        }
    }
}

#[test]
fn an_open_side_beneath_a_gas_at_rest_is_warned_of() {
    let draft =
        gas(cuboid(&[4]), r#""rho": "exp(-x)", "p": "exp(-x)""#, RIMS).with("physics", "gravity: Acceleration([-1]),");
    let simulation = draft.start(&cpu());
    assert!(
        matches!(simulation.warnings(), [only] if only.contains("boundaries.x_min") && only.contains("own weight"))
    );
}

#[test]
fn an_atmosphere_draws_nothing_in_through_its_open_top() {
    let diode = r#"State({"rho": "rho", "v1": "max(v1, 0)", "p": "p"})"#;
    for (top, options, end) in [("Outflow", cpu(), 30), (diode, cpu(), 30), ("Outflow", gpu(), 10)] {
        let state = r#""rho": "exp(-3*x)", "p": "exp(-3*x)", "v1": "0.1 * exp(-100 * (x - 0.3)^2)""#;
        let draft = gas(cuboid(&[16]), state, &format!(r#""x_min": Wall, "x_max": {top}"#))
            .with("physics", "gravity: Acceleration([-3]),")
            .with("limiter", LOEHNER)
            .with("end", end);
        let mass = draft.run(&options).diagnostics().unwrap().get("mass").unwrap();
        assert_within(3.0 * mass / (1.0 - (-3_f64).exp()) - 1.0, 0.01, format!("{}: {draft}", label(&options)));
    }
}

#[test]
fn a_layer_that_its_field_holds_stays_between_open_sides() {
    let draft = gas(cuboid(&[16]), r#""rho": 1, "B2": "1 + x", "p": "3 - (1 + x)^2 / 2""#, RIMS)
        .with("equations", MHD.equations)
        .with("limiter", LOEHNER)
        .with("end", 20);
    assert_within(deviation(draft.run(&cpu()).fields().unwrap().get("v1").unwrap(), 0.0), 1e-3, &draft);
}

#[test]
fn a_state_that_is_a_mirror_image_is_a_wall_to_diffusion_too() {
    let mirror = r#"State({"rho": "rho", "v1": "v1 - 2*across*nx", "v2": "v2 - 2*across*ny", "v3": "v3", "p": "p"})"#;
    let draft = |condition: &str| {
        gas(RING, r#""rho": 1, "v1": "-0.2 * y", "v2": "0.1 * x", "v3": "0.1 * x", "p": "1 + 0.2 * x""#, "")
            .with("boundaries", format!(r#""x_min": {condition}, "x_max": {condition}"#))
            .with("define", r#""across": "v1*nx + v2*ny""#)
            .with("physics", "diffusion: (viscosity: 0.02, conductivity: 0.05),")
            .with("end", 0.2)
    };
    let expected = draft("Wall").run(&cpu()).fields().unwrap();
    for options in cpus_and_gpu() {
        let mut simulation = draft(mirror).run(&options);
        assert_eq!(simulation.warnings(), [""; 0]);
        assert_within(distance(&expected, &simulation.fields().unwrap()), 200.0 * epsilon(&options), label(&options));
    }
}

#[test]
fn a_mirror_that_would_leak_is_warned_of() {
    for (state, flux, count) in [
        (r#""rho": "p / 2", "v1": "-v1", "p": "p""#, "Rusanov", 1),
        (r#""rho": "rho", "v1": "-v1", "p": "rho""#, "Hllc", 1),
        (r#""rho": "rho", "v1": "-v1", "p": "rho""#, "Rusanov", 0),
        (r#""rho": 2, "v1": "0.2 - v1", "p": "p""#, "Rusanov", 0),
    ] {
        let draft = gas(cuboid(&[4]), r#""rho": 1, "p": 1"#, &format!(r#""x_min": State({{{state}}}), "x_max": Wall"#));
        let simulation = draft.with("surface_flux", flux).start(&cpu());
        let warnings = simulation.warnings().iter().filter(|own| own.contains("x_min") && own.contains("mass leaks"));
        assert_eq!(warnings.count(), count, "{state}");
    }
}

#[test]
fn a_current_sheet_leaves_with_its_flow() {
    for (first, speed, options) in [(-0.8, 0.3, cpu()), (0.5, 0.03, cpu()), (0.9, 0.3, gpu())] {
        let state = r#""rho": 1, "v1": "speed", "B2": "field", "p": "1 - field^2 / 2""#;
        let draft = gas(cuboid(&[32]), state, r#""x_min": Exact, "x_max": Outflow"#)
            .with("equations", MHD.equations)
            .with("define", format!(r#""speed": {speed}, "field": "tanh((x - {first} - speed * t) / 0.1)""#))
            .with("exact", "Initial")
            .with("end", (1.5 - first) / speed);
        let speeds = draft.run(&options).fields().unwrap().get("v1").unwrap().to_vec();
        assert_within(deviation(&speeds, speed), 0.01 * speed, format!("{}: {draft}", label(&options)));
    }
}

#[test]
fn an_open_top_whose_gas_has_changed_is_warned_of_at_the_end() {
    let air = r#""rho": "exp(-x)", "p": "exp(-x)""#;
    let heated = r#"sources: {"energy": "0.2 * rho"},"#;
    for (gravity, heating, top, count) in [
        ("Acceleration([-1])", heated, "Outflow", 1),
        (r#"Balanced(rho: "exp(-x)", p: "exp(-x)")"#, heated, "Outflow", 1),
        ("Acceleration([-1])", "", "Outflow", 0),
        ("Acceleration([-1])", heated, r#"State({"rho": "rho", "v1": "-v1", "p": "p"})"#, 0),
    ] {
        let draft = gas(cuboid(&[8]), air, &format!(r#""x_min": Wall, "x_max": {top}"#))
            .with("physics", format!("gravity: {gravity}, {heating}"))
            .with("end", 3);
        let mut simulation = draft.start(&cpu());
        for (time, count) in [(2.0, 0), (3.0, count), (4.0, count)] {
            simulation.advance_to(time).unwrap();
            let warnings = simulation.warnings();
            assert_eq!(warnings.len(), count, "{warnings:?}\n{draft}");
            assert!(warnings.iter().all(|own| own.contains("boundaries.x_max") && own.contains("further out")));
        }
    }
}

#[test]
fn a_current_sheet_that_diffuses_between_open_sides_keeps_its_total_pressure() {
    let state = r#""rho": 1, "B2": "tanh(x)", "p": "1 - tanh(x)^2 / 2""#;
    let draft = gas("Box(min: [-2], max: [2], elements: [16])", state, RIMS)
        .with("equations", MHD.equations)
        .with("physics", "diffusion: (resistivity: 0.02),")
        .with("end", 100);
    let centre = values_where(&draft.run(&cpu()).fields().unwrap(), "p", |[x, ..]| x.abs() < 1e-9);
    assert_within(deviation(&centre, 1.0), 3e-3, &draft);
}

#[test]
fn an_alfven_wave_that_starts_on_an_open_side_leaves() {
    let state = r#""rho": 1, "p": 0.1, "B1": 1, "B2": "sine", "B3": "cosine", "v2": "-sine", "v3": "-cosine""#;
    let draft = gas(cuboid(&[16]), state, r#""x_min": Exact, "x_max": Outflow"#)
        .with("equations", r#"GlmMhd(gamma: "5/3")"#)
        .with("define", r#""sine": "0.1 * sin(2*pi*(x - t))", "cosine": "0.1 * cos(2*pi*(x - t))""#)
        .with("exact", "Initial")
        .with("end", 2);
    let start = draft.start(&cpu()).fields().unwrap();
    assert_within(distance(&start, &draft.run(&cpu()).fields().unwrap()), 0.01, &draft);
}

#[test]
fn noise_in_the_pressure_drives_no_flow_through_open_sides() {
    for noise in ["random(1)", "sin(1e3 * (1 + x + 2*y)^2)"] {
        let draft = gas(cuboid(&[16, 16]), &format!(r#""rho": 1, "p": "1 + 0.01 * {noise}""#), r#""*": Outflow"#);
        let energy = draft.with("end", 4).run(&cpu()).diagnostics().unwrap().get("kinetic_energy").unwrap();
        assert_within(energy, 1e-4, noise);
    }
}
