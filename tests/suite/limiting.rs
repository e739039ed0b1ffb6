//! Bounds on blast waves, and what follows a step that fails.

use subflux::{ErrorKind, Options};

use crate::support::*;

/// A blast in a periodic box, with pressures ten thousand to one and a plasma β of 0.02 outside.
fn blast(model: Model, mesh: String) -> Draft {
    let state = match model.names.name {
        "GlmMhd" => r#""rho": "0.1 + 0.9*hot", "p": "0.01 + 100*hot", "B1": 0.8, "B2": 0.6"#,
        "Euler" => r#""rho": "0.1 + 0.9*hot", "p": "0.01 + 100*hot""#,
        "ShallowWater" => r#""H": "0.11 + 10*hot", "b": "0.1 * sin(2*pi*x)""#,
        _ => r#""phi": "0.02 + 0.96*hot", "rho_a": 1, "p_a": "0.01 + 100*hot", "rho_b": 0.1, "p_b": "0.01 + 10*hot""#,
    };
    let hot = r#""hot": "sin(pi*(x - 0.52))^2 + sin(pi*(y - 0.03))^2 + sin(pi*z)^2 < 0.2""#;
    Draft::new(model.equations, mesh).with("define", hot).with("initial", state).with("step", "Auto")
}

/// Every bound of the case must act somewhere and hold in each substep of 30 steps.
#[track_caller]
fn assert_bounds_hold(draft: &Draft, options: &Options) {
    let mut simulation = draft.after(30, options);
    assert!(simulation.diagnostics().unwrap().get("mean_alpha").unwrap() > 0.0, "no bound acts: {draft}");
    let violations = simulation.bound_violations();
    assert_eq!(violations.len(), draft.case().limiter.bounds.len());
    for (bound, violation) in violations {
        // The limiter ignores 100 ε. A pressure is a small difference of large energies, with the rounding of those.
        let roundings = if bound == "LocalDensity" { 200.0 } else { 1e3 };
        assert_within(violation, roundings * epsilon(options), format!("{bound}, {}: {draft}", label(options)));
    }
}

#[test]
fn bounds_hold_for_every_operator() {
    for operator in operators() {
        let draft = blast(MHD, cuboid(&[4, 2])).with("operator", operator).with("limiter", ALL_BOUNDS);
        cpus().iter().for_each(|options| assert_bounds_hold(&draft, options));
    }
}

#[test]
fn bounds_hold_for_every_system_and_mesh() {
    let meshes: [(&[usize], _); 5] =
        [(&[16], DGSEM), (&[8, 8], DGSEM), (&[3, 2], FD), (&[4, 3, 3], DGSEM), (&[1, 1, 1], FD)];
    for model in MODELS {
        for (elements, operator) in meshes.into_iter().filter(|mesh| mesh.0.len() <= model.names.max_dimension) {
            let draft = blast(model, warped(elements)).with("operator", operator).with("limiter", model.bounds());
            cpus()
                .iter()
                .for_each(|options| assert_bounds_hold(&draft.with("boundaries", all_sides(1, "Wall")), options));
        }
    }
}

#[test]
fn bounds_hold_alone_and_with_every_option() {
    let second_order = |slope: &str| format!("indicator: Sharp, finite_volume: SecondOrder({slope}), {ALL_BOUNDS}");
    let limiters = [
        "bounds: [Positivity(0.1)]".into(),
        "bounds: [LocalDensity, LocalEntropyEverywhere]".into(),
        format!("blending: Element, {ALL_BOUNDS}"),
        format!("{LOEHNER}, {ALL_BOUNDS}, smoothness_gate: 1e-3"),
        second_order("slope: Minmod"),
        second_order("slope: VanLeer"),
        second_order("slope: MonotonizedCentral, flux: Hlld"),
    ];
    for (operator, elements) in [(DGSEM, 8), (FD, 3)] {
        for (limiter, integrator) in limiters.iter().flat_map(|limiter| [(limiter, "Ssprk3"), (limiter, "Ssprk43")]) {
            let draft = blast(MHD, cuboid(&[elements; 2])).with("operator", operator).with("integrator", integrator);
            cpus().iter().for_each(|options| assert_bounds_hold(&draft.with("limiter", limiter), options));
        }
    }
}

#[test]
fn bounds_hold_on_the_gpu() {
    let draft = blast(MHD, cuboid(&[8, 8])).with("limiter", ALL_BOUNDS);
    gpus().iter().for_each(|options| assert_bounds_hold(&draft, options));
    let limiter = format!("indicator: Sharp, finite_volume: SecondOrder(flux: Hlld), {ALL_BOUNDS}");
    assert_bounds_hold(&blast(MHD, warped(&[3, 2])).with("operator", FD).with("limiter", limiter), &gpu());
}

#[test]
fn the_states_themselves_keep_the_least_entropy_that_they_had() {
    let draft = blast(EULER, cuboid(&[8, 8]));
    // The largest relative fall from one step to the next.
    let fall = |limiter: &str, options: &Options| {
        let mut simulation = draft.with("limiter", limiter).start(options);
        let least = |_| {
            let fields = simulation.fields().unwrap();
            simulation.step().unwrap();
            let nodes = fields.get("p").unwrap().iter().zip(fields.get("rho").unwrap());
            minimum(nodes.map(|(p, rho)| p / rho.powf(1.4)))
        };
        let history: Vec<f64> = (0..20).map(least).collect();
        maximum(history.windows(2).map(|pair| 1.0 - pair[1] / pair[0]).chain([0.0]))
    };
    for options in cpus_and_gpu() {
        assert_within(
            fall("bounds: [LocalDensity, LocalEntropyEverywhere]", &options),
            1e3 * epsilon(&options),
            label(&options),
        );
    }
    assert!(fall("bounds: [Positivity(0.1)]", &cpu()) > 1e-3);
}

#[test]
fn a_guarded_step_is_short_enough_for_its_bounds() {
    let draft = blast(MHD, cuboid(&[8, 8]));
    let bounded = draft.with("limiter", "bounds: [Positivity(0.1)]").after(2, &cpu()).time();
    for (step, options) in [("Auto", cpu()), ("Cfl(1)", cpu()), ("Auto", gpu())] {
        let guarded = draft.with("limiter", "fallback: [Positivity(0.1)]").with("step", step).after(2, &options);
        assert_within(guarded.time() / bounded - 1.0, 1e3 * epsilon(&options), format!("{step}, {}", label(&options)));
    }
}

#[test]
fn the_step_allows_for_a_stiff_source() {
    let draft = Draft::new("GlmMhd(gamma: 1.4, damping: 3000)", cuboid(&[3]))
        .with("initial", r#""rho": 1, "p": 1, "psi": 0.5"#)
        .with("exact", r#"State({"rho": 1, "p": "1 + 0.05 * (1 - exp(-6000*t))", "psi": "0.5 * exp(-3000*t)"})"#)
        .with("end", 2e-3);
    for (integrator, step) in [("Ssprk3", "Auto"), ("Ssprk43", "Auto"), ("Lsrk54", "Auto"), ("Ssprk3", "Cfl(0.5)")] {
        for options in [cpu(), gpu()] {
            let draft = draft.with("integrator", integrator).with("step", step);
            assert_within(l2_error(&draft, &options), 2e-3, format!("{}: {draft}", label(&options)));
        }
    }
}

#[test]
fn the_gate_lifts_the_local_bounds_but_never_positivity() {
    let draft = blast(MHD, cuboid(&[8, 8])).with("step", "Cfl(0.2)");
    let fields = |limiter: &str| draft.with("limiter", limiter).after(10, &cpu()).fields().unwrap();
    // No roughness is above 1.
    let gated = fields(&format!("{ALL_BOUNDS}, smoothness_gate: 2"));
    assert_within(distance(&gated, &fields("bounds: [Positivity(0.1)]")), 1e-9, &draft);
    assert!(distance(&gated, &fields(ALL_BOUNDS)) > 0.1);
}

#[test]
fn a_failed_step_is_repeated_smaller_unless_its_size_is_fixed() {
    let draft = blast(EULER, cuboid(&[8, 8])).with("limiter", "bounds: [Positivity(0.1)]");
    let too_large = draft.with("step", "Cfl(0.01)").after(1, &cpu()).time() * 400.0;
    for options in [cpu(), gpu()] {
        let mut repeated = draft.with("step", "Cfl(4)").after(1, &options);
        let halvings = (too_large / repeated.time()).log2();
        assert!(halvings > 0.5 && (halvings - halvings.round()).abs() < 1e-5, "{halvings} halvings");

        let mut fixed = draft.with("step", format!("Fixed({too_large})")).start(&options);
        let (before, error) = (fixed.fields().unwrap(), fixed.step().unwrap_err());
        assert_eq!(error.kind(), ErrorKind::Run);
        assert!(error.to_string().contains("a smaller step"), "{error}");
        assert_eq!((fixed.steps(), distance(&before, &fixed.fields().unwrap())), (0, 0.0));

        // The failed attempts leave no trace.
        fixed.advance_to(repeated.time()).unwrap();
        assert_eq!(distance(&repeated.fields().unwrap(), &fixed.fields().unwrap()), 0.0);
    }
}

#[test]
fn fallback_bounds_rescue_a_step_that_fails_without_them() {
    let draft = blast(MHD, cuboid(&[8, 8])).with("step", "Fixed(1e-4)").with("end", 1e-3);
    assert!(draft.start(&cpu()).advance_to(1e-3).is_err());
    let always = draft.with("limiter", "bounds: [Positivity(0.1)]").after(1, &cpu()).fields().unwrap();
    let rescued = draft.with("limiter", "fallback: [Positivity(0.1)]");
    for options in [cpu(), gpu()] {
        let mut simulation = rescued.after(1, &options);
        assert_within(
            distance(&simulation.fields().unwrap(), &always),
            100.0 * 1e3 * epsilon(&options),
            label(&options),
        );
        simulation.advance_to(5e-3).unwrap();
    }
}

#[test]
fn fallback_bounds_change_nothing_while_steps_succeed() {
    let draft = MHD.on(cuboid(&[6, 5]), Shape::Front);
    let fields = |limiter: &str| draft.with("limiter", limiter).after(5, &cpu()).fields().unwrap();
    assert_eq!(distance(&fields(LOEHNER), &fields("indicator: Loehner, fallback: [LocalDensity]")), 0.0);
}

#[test]
fn the_automatic_step_is_stable_and_not_much_smaller_than_it_must_be() {
    let noise = r#""rho": 1, "v1": 0.5, "p": "1 + 1e-6 * sin(1e4 * (1 + x)^2)""#;
    let amplitude = |simulation: &mut subflux::Simulation| {
        largest(simulation.fields().unwrap().get("p").unwrap().iter().map(|p| p - 1.0))
    };
    for operator in operators() {
        for integrator in ["Ssprk3", "Ssprk43", "Lsrk54"] {
            for limiter in ["", "indicator: Constant(1)"] {
                let draft = Draft::new(EULER.equations, cuboid(&[8])).with("initial", noise).with("limiter", limiter);
                let draft = draft.with("operator", &operator).with("integrator", integrator).with("step", "Auto");
                assert_within(amplitude(&mut draft.after(300, &cpu())), 1e-5, &draft);

                let larger = 1.7 * draft.after(1, &cpu()).time();
                let mut unstable = draft.with("step", format!("Fixed({larger})")).start(&cpu());
                let failed = unstable.advance_to(300.0 * larger).is_err();
                assert!(failed || amplitude(&mut unstable) > 1e-3, "{draft}");
            }
        }
    }
}
