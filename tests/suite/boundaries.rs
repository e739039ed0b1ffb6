//! Waves leave through open boundaries, given states enter, and nothing grows.

use fastrand::Rng;
use subflux::ErrorKind;

use crate::support::*;

/// A uniform state with these velocities, and a small `bump` in every variable that changes in time.
fn disturbed(model: Model, velocity: [f64; 2], bump: &str) -> String {
    let entry = |(k, name): (usize, &&str)| {
        let base = match &name[..name.len().min(2)] {
            "v1" => velocity[0],
            "v2" => velocity[1],
            "v3" | "ps" | "B1" | "B2" => 0.0,
            _ => typical(name),
        };
        let size = if k < model.names.conserved.len() { (k as f64).cos() } else { 0.0 };
        format!(r#""{name}": "{base} + {size} * {bump}", "#)
    };
    model.names.primitive.iter().enumerate().map(entry).collect()
}

/// Noise of 1e-7 on a uniform flow, for a hundred crossings of a box with one condition on all sides.
fn noisy_box(random: &mut Rng, model: Model, dimension: usize, is_curved: bool, side: &str, is_open: bool) -> Draft {
    let operators =
        [("Dgsem(degree: 1)", 6), (DGSEM, 4), ("Dgsem(degree: 7)", 2), ("SbpFd(order: 3, nodes: 16)", 1), (FD, 2)];
    let (operator, elements) = *random.choice(&operators).unwrap();
    let elements = vec![elements; dimension];
    let speed = if is_open { *random.choice(&[0.0, 0.4, 3.0]).unwrap() } else { 0.0 };
    let velocity = [speed, 0.3 * speed];
    Draft::new(model.equations, if is_curved { warped(&elements) } else { cuboid(&elements) })
        .with("operator", operator)
        .with("initial", disturbed(model, velocity, "1e-7 * sin(1e4 * (1 + x + 2*y)^2)"))
        .with("exact", format!("State({{{}}})", disturbed(model, velocity, "0")))
        .with("boundaries", all_sides(dimension, side))
        .with("integrator", "Lsrk54")
        .with("step", "Auto")
        // No wave here is slower than 1.1.
        .with("end", 100.0 / (speed + 1.1))
}

/// A box's dimension, and whether it is curved.
const LINE: (usize, bool) = (1, false);
const SQUARE: (usize, bool) = (2, false);
const CURVED: (usize, bool) = (2, true);

#[test]
fn each_condition_stays_bounded_for_a_hundred_crossings() {
    let mut random = Rng::with_seed(12);
    for round in 0..48 {
        let (model, condition) = (MODELS[round % 4], ["Outflow", "Outflow", "Wall", "Exact"][round / 4 % 4]);
        let (dimension, is_curved) = [LINE, SQUARE, CURVED][round / 16];
        let draft = noisy_box(&mut random, model, dimension, is_curved, condition, condition != "Wall");
        // An open boundary has no level to return to, and a vortex that stays on it pumps steadily.
        let limit = if condition == "Outflow" { 1e-4 } else { 1e-6 };
        assert_within(l2_error(&draft, &cpu()), limit, &draft);
    }
}

/// A `State` that copies the inner variables, or their mirror image in the side.
fn inner_state(model: Model, mirrors: bool) -> String {
    let entry = |name: &&str| match name.split_at_checked(2) {
        Some((component @ ("v1" | "v2" | "B1" | "B2"), phase)) if mirrors => {
            let (vector, normal) = (&component[..1], if component.ends_with('1') { "nx" } else { "ny" });
            format!(r#""{name}": "{name} - 2 * {normal} * (nx * {vector}1{phase} + ny * {vector}2{phase})", "#)
        }
        _ => format!(r#""{name}": "{name}", "#),
    };
    format!("State({{{}}})", model.names.primitive.iter().map(entry).collect::<String>())
}

#[test]
fn a_state_of_the_inner_variables_stays_bounded_for_a_hundred_crossings() {
    let mut random = Rng::with_seed(13);
    for (model, (dimension, is_curved)) in
        MODELS.into_iter().flat_map(|model| [LINE, CURVED].map(|shape| (model, shape)))
    {
        // A copy is held to the limit of `Outflow`, and a mirror image to that of `Wall`.
        for (is_open, limit) in [(true, 1e-4), (false, 1e-6)] {
            let draft = noisy_box(&mut random, model, dimension, is_curved, &inner_state(model, !is_open), is_open);
            assert_within(l2_error(&draft, &cpu()), limit, &draft);
        }
    }
}

#[test]
fn no_slip_walls_stay_bounded_for_a_hundred_crossings() {
    let mut random = Rng::with_seed(14);
    for (model, (dimension, is_curved)) in
        [MHD, EULER].into_iter().flat_map(|model| [LINE, CURVED].map(|shape| (model, shape)))
    {
        // The first viscosity is too small to hide a growth.
        for (side, diffusion) in
            [("NoSlip", "viscosity: 1e-6"), ("NoSlip(temperature: 1)", "viscosity: 1e-3, conductivity: 1e-3")]
        {
            let draft = noisy_box(&mut random, model, dimension, is_curved, side, false)
                .with("physics", format!("diffusion: ({diffusion}),"));
            assert_within(l2_error(&draft, &cpu()), 1e-6, &draft);
        }
    }
}

#[test]
fn a_shear_flow_clings_to_a_sliding_wall_and_to_a_state_that_reverses_it() {
    let sides = r#""x_min": NoSlip(velocity: [0, 1e-3, 0]), "x_max": State({"rho": "rho", "v1": "-v1", "v2": "-v2", "p": "p"})"#;
    // Couette's flow and its slowest mode, too weak to heat the gas.
    let draft = Draft::new(EULER.equations, cuboid(&[6]))
        .with("physics", "diffusion: (viscosity: 0.02),")
        .with("initial", r#""rho": 1, "v2": "1e-3 * (1 - x + sin(pi*x) * exp(-0.02 * pi^2 * t))", "p": 1"#)
        .with("exact", "Initial")
        .with("boundaries", sides)
        .with("step", "Auto");
    for options in cpus_and_gpu() {
        let errors = draft.run(&options).errors().unwrap().unwrap();
        assert_within(errors.iter().find(|norms| norms.name == "momentum2").unwrap().linf, 1e-7, label(&options));
    }
}

#[test]
fn nothing_grows_where_a_flow_enters_a_curved_mesh() {
    let ring = r#"Box(min: [0.3, 0], max: [1.3, 1.5], elements: [1, 1], warp: ["x * cos(y)", "x * sin(y)"])"#;
    for (mesh, velocity) in [(ring.to_string(), [0.4, 0.1]), (ring.into(), [1.8, 0.4]), (warped(&[1, 1]), [0.0; 2])] {
        let draft = Draft::new(EULER.equations, mesh)
            .with("operator", "SbpFd(order: 3, nodes: 24)")
            .with("initial", disturbed(EULER, velocity, "1e-7 * sin(1e4 * (1 + x + 2*y)^2)"))
            .with("exact", format!("State({{{}}})", disturbed(EULER, velocity, "0")))
            .with("boundaries", all_sides(2, "Outflow"))
            .with("step", "Auto")
            .with("end", 15);
        assert_within(l2_error(&draft, &cpu()), 2e-6, &draft);
    }
}

#[test]
fn a_pulse_leaves_a_subsonic_flow() {
    let state = r#""rho": "1 + g/1.4", "v1": 0.3, "p": "1 + g""#;
    let draft = Draft::new(EULER.equations, cuboid(&[8, 8]))
        .with("define", r#""g": "1e-3 * exp(-((x - 0.5)^2 + (y - 0.5)^2) / 0.01)""#)
        .with("initial", state)
        .with("exact", r#"State({"rho": 1, "v1": 0.3, "p": 1})"#)
        .with("boundaries", all_sides(2, "Outflow").replace(r#""x_min": Outflow"#, r#""x_min": Exact"#))
        .with("integrator", "Lsrk54")
        .with("step", "Auto")
        .with("end", 5);
    for options in cpus_and_gpu() {
        assert_within(draft.run(&options).errors().unwrap().unwrap()[0].linf, 3e-5, label(&options));
    }
}

#[test]
fn sod_s_waves_leave_the_tube() {
    let draft = Draft::new(EULER.equations, cuboid(&[60]))
        .with("initial", r#""rho": "if(x < 0.5, 1, 0.125)", "p": "if(x < 0.5, 1, 0.1)""#)
        .with("boundaries", all_sides(1, "Outflow"))
        .with("step", "Auto");
    let blocks = sharp(&draft.with("mesh", cuboid(&[4])), 60, "Hllc");
    for draft in [draft.with("limiter", LOEHNER), draft.with("limiter", ALL_BOUNDS), blocks] {
        for options in cpus() {
            // The exact solution at t = 1: the rarefaction, then the pressure behind the shock.
            let fields = draft.run(&options).fields().unwrap();
            assert_within(
                deviation(&values_where(&fields, "p", |[x, ..]| (x - 0.05).abs() < 0.005), 0.466),
                0.02,
                &draft,
            );
            assert_within(deviation(&values_where(&fields, "p", |[x, ..]| x > 0.5), 0.303), 0.02, &draft);
        }
    }
}

#[test]
fn a_plane_flow_along_open_sides_stays_plane() {
    let draft = Draft::new(EULER.equations, cuboid(&[12, 2]))
        .with("initial", r#""rho": "if(x < 0.51, 1, 0.125)", "p": "if(x < 0.51, 1, 0.1)""#)
        .with("boundaries", all_sides(2, "Outflow"))
        .with("limiter", LOEHNER);
    assert_within(deviation(draft.after(200, &cpu()).fields().unwrap().get("v2").unwrap(), 0.0), 1e-13, &draft);
}

#[test]
fn a_given_state_is_right_far_from_the_origin_and_late_in_time() {
    let wave = |origin: f64, start: f64| {
        let mesh = format!("Box(min: [{origin}, {origin}], max: [{0}, {0}], elements: [3, 3])", origin + 1.0);
        // The origin and the start cancel only if position and time keep their digits.
        let phase = format!("2*pi * ((x + y - 2*{origin}) - 1.5 * (t + {start}) + 1.5 * {start})");
        Draft::new(EULER.equations, mesh)
            .with("initial", format!(r#""rho": "1 + 0.3 * sin({phase})", "v1": 1, "v2": 0.5, "p": 1"#))
            .with("exact", "Initial")
            .with("boundaries", all_sides(2, "Exact"))
            .with("end", 0.2)
    };
    let expected = wave(0.0, 0.0).run(&cpu()).fields().unwrap();
    for options in cpus_and_gpu() {
        let found = wave(5e6, 1e6).run(&options).fields().unwrap();
        assert_within(distance(&found, &expected), 1e-7 + 200.0 * epsilon(&options), label(&options));
    }
}

#[test]
fn the_step_allows_for_a_jet_that_enters_at_once_or_later() {
    for (start, speed) in [(0.0, "100"), (0.003, "100 * (t > 0.003)")] {
        let jet = format!(r#""x_min": State({{"rho": 5, "v1": "{speed}", "p": 0.4127}}), "x_max": Wall"#);
        let draft = Draft::new(r#"Euler(gamma: "5/3")"#, cuboid(&[60]))
            .with("initial", r#""rho": 0.5, "p": 0.4127"#)
            .with("boundaries", jet)
            .with("limiter", ALL_BOUNDS)
            .with("step", "Auto")
            .with("end", start + 0.005);
        for options in [cpu(), gpu()] {
            // Between the two shocks of the exact Riemann solution.
            let fields = draft.run(&options).fields().unwrap();
            let pressures = values_where(&fields, "p", |[x, ..]| (0.42..0.47).contains(&x));
            assert_within(deviation(&pressures, 3849.0), 0.05 * 3849.0, format!("{}: {draft}", label(&options)));
        }
    }
}

#[test]
fn a_given_state_that_turns_invalid_ends_the_run_by_name() {
    let draft = Draft::new(EULER.equations, cuboid(&[4]))
        .with("initial", r#""rho": 1, "p": 1"#)
        .with("boundaries", r#""x_min": Wall, "x_max": State({"rho": 1, "p": "if(t < 0.1, 1, -2)"})"#);
    for options in [cpu(), gpu()] {
        let mut simulation = draft.start(&options);
        simulation.advance_to(0.0999).unwrap();
        let error = simulation.advance_to(1.0).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Run);
        assert!(
            error.to_string().contains("boundaries.x_max: the boundary's pressure is -2.000e0 at x = 1, t = 0.1"),
            "{error}"
        );
    }
}
