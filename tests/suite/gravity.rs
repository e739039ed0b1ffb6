//! Gravity: atmospheres at rest, and what moves in them.

use crate::support::*;

/// Four scale heights, and a temperature that falls with the height.
fn atmosphere(model: Model, mesh: String, dimension: usize, sides: &str) -> Draft {
    let up = ["x", "y", "z"][dimension - 1];
    let field =
        if model.names.name == "GlmMhd" { r#", "B3": 0.2"#.repeat(usize::from(dimension < 3)) } else { String::new() };
    Draft::new(model.equations, mesh)
        .with("define", format!(r#""air": "exp(-4*{up})", "weight": "air * (1.5 - {up})""#))
        .with("physics", r#"gravity: Balanced(rho: "air", p: "weight"),"#)
        .with("initial", format!(r#""rho": "air", "p": "weight"{field}"#))
        .with("boundaries", format!(r#""{up}_min": Wall, "{up}_max": {sides}"#))
        .with("step", "Auto")
}

#[test]
fn an_atmosphere_stays_at_rest_under_every_scheme() {
    let second_order = format!("{RANDOM_ALPHA}, finite_volume: SecondOrder(flux: Hlld), {ALL_BOUNDS}");
    let given = r#"State({"rho": "air", "p": "weight"})"#;
    for draft in [
        atmosphere(MHD, warped(&[3, 4]), 2, "Wall").with("limiter", RANDOM_ALPHA).with("volume_flux", "Derigs"),
        atmosphere(MHD, warped(&[3, 4]), 2, "Outflow").with("limiter", second_order),
        atmosphere(MHD, warped(&[2, 2, 3]), 3, "Outflow").with("limiter", format!("{LOEHNER}, {ALL_BOUNDS}")),
        atmosphere(EULER, warped(&[1, 2]), 2, given)
            .with("operator", FD)
            .with("limiter", RANDOM_ALPHA)
            .with("surface_flux", "Hllc"),
        sharp(&atmosphere(EULER, cuboid(&[1, 2]), 2, "Outflow"), 12, "Hllc"),
        general_blocks(&atmosphere(EULER, cuboid(&[2]), 1, "Wall"), 12).with("volume_flux", "None"),
        atmosphere(EULER, cuboid(&[5]), 1, "Wall")
            .with("limiter", RANDOM_ALPHA_PER_ELEMENT)
            .with("integrator", "Lsrk54"),
    ] {
        for options in cpus_and_gpu() {
            let mut simulation = draft.after(20, &options);
            // The central flux keeps an atmosphere too, but not noise on it.
            let is_about_the_flux = Vec::from_iter(simulation.warnings().iter().map(|own| own.contains("sawtooth")));
            assert_eq!(is_about_the_flux, vec![true; draft.to_string().matches("volume_flux: Central").count()]);
            let fields = simulation.fields().unwrap();
            let speed = largest(["v1", "v2", "v3"].iter().flat_map(|name| fields.get(name).unwrap()).copied());
            assert_within(speed, 200.0 * epsilon(&options), format!("{}: {draft}", label(&options)));
        }
    }
}

/// Without the second term of balanced gravity, this noise grows until the flow is turbulent.
#[test]
fn noise_in_a_stable_atmosphere_does_not_grow() {
    for (model, operator, count, top) in
        [(EULER, DGSEM, 4, "Outflow"), (MHD, FD, 1, "Wall"), (EULER, "Dgsem(degree: 7)", 2, "Wall")]
    {
        let draft = atmosphere(model, warped(&[count; 2]), 2, top).with("operator", operator);
        let draft = draft.with("define", r#""air": "exp(-5*y)", "weight": "air / 5""#);
        let mut simulation =
            draft.with("initial", r#""rho": "air", "p": "weight * (1 + 1e-8 * random(1))""#).start(&cpu());
        let [early, late] = [2.0, 150.0].map(|time| {
            simulation.advance_to(time).unwrap();
            simulation.diagnostics().unwrap().get("kinetic_energy").unwrap()
        });
        assert!(late < 2.0 * early, "{early:e}, {late:e}: {draft}");
    }
}

#[test]
fn indicators_do_not_see_the_atmosphere() {
    let draft = atmosphere(EULER, cuboid(&[2, 2]), 2, "Wall").with("limiter", LOEHNER);
    for options in [cpu(), gpu()] {
        assert_within(
            draft.after(2, &options).diagnostics().unwrap().get("mean_alpha").unwrap(),
            100.0 * epsilon(&options),
            &draft,
        );
    }
}

#[test]
fn both_forms_converge_to_one_flow_at_design_order() {
    // A shear flow with a weight on its back, which rises at a steady speed through an isothermal atmosphere.
    let rising = |elements: usize, gravity: &str| {
        let initial = r#""rho": "exp(-2*(y - 0.3*t))", "p": "exp(-2*(y - 0.3*t)) / 2", "v1": "0.2 * sin(3*(y - 0.3*t))", "v2": 0.3"#;
        let draft =
            Draft::new(EULER.equations, warped(&[elements; 2])).with("initial", initial).with("exact", "Initial");
        draft.with("physics", format!("gravity: {gravity},")).with("boundaries", all_sides(2, "Exact")).with("end", 0.2)
    };
    for gravity in ["Acceleration([0, -1])", r#"Balanced(rho: "exp(-y)", p: "exp(-y)")"#] {
        let order = observed_order(&rising(8, gravity), &rising(16, gravity));
        assert!(order > 3.6, "{gravity}: {order}");
    }
}

/// Rayleigh's (1883) own problem: a density `e^y` between walls at y = 0 and 1. Without sound, a mode of wave number k
/// grows at the rate `σ² = g k² / (k² + π² + ¼)`.
#[test]
fn heavy_gas_on_top_overturns_at_rayleigh_s_rate() {
    let define =
        r#""k": "2*pi", "sigma": "k / sqrt(k^2 + pi^2 + 0.25)", "size": "1e-4 * exp(-y/2)", "weight": "300 - exp(y)""#;
    let initial = r#""rho": "exp(y) * (1 - size * sin(pi*y) * cos(k*x) / sigma)", "p": "weight",
        "v1": "-size / k * (pi * cos(pi*y) - sin(pi*y) / 2) * sin(k*x)", "v2": "size * sin(pi*y) * cos(k*x)""#;
    let draft = Draft::new(EULER.equations, cuboid(&[6, 6])).with("define", define).with("initial", initial);
    let draft =
        draft.with("boundaries", r#""y_min": Wall, "y_max": Wall"#).with("step", "Auto").with("surface_flux", "Hllc");
    let expected = 2.0 / (5.0 + 0.25 / std::f64::consts::PI.powi(2)).sqrt();
    for gravity in ["Acceleration([0, -1])", r#"Balanced(rho: "exp(y)", p: "weight")"#] {
        let mut simulation = draft.with("physics", format!("gravity: {gravity},")).start(&cpu());
        let [early, late] = [1.0, 3.0].map(|time| {
            simulation.advance_to(time).unwrap();
            simulation.diagnostics().unwrap().get("kinetic_energy").unwrap()
        });
        assert_within((late / early).ln() / 4.0 / expected - 1.0, 0.01, gravity);
    }
}

#[test]
fn a_hole_in_the_atmosphere_stays_positive() {
    let draft = atmosphere(EULER, cuboid(&[12]), 1, "Wall").with("limiter", ALL_BOUNDS).with("end", 0.3);
    let draft = draft.with("initial", r#""rho": "air * if(x < 0.3, 1, 1e-6)", "p": "weight * if(x < 0.3, 1, 1e-6)""#);
    assert_within(drift(&draft, 300, &["mass"])[0], 1e-15, &draft);
}

#[test]
fn both_phases_fall_freely() {
    let draft = TWO_PHASE.on(cuboid(&[2, 2]), Shape::Uniform).with("physics", "gravity: Acceleration([0, -2]),");
    let [before, after] =
        [draft.start(&cpu()), draft.with("end", 0.25).run(&cpu())].map(|mut run| run.fields().unwrap());
    for (name, change) in [("v2_a", 0.5), ("v2_b", 0.5), ("p_a", 0.0), ("p_b", 0.0)] {
        assert_within(distance_in(name, &before, &after) - change, 1e-12, name);
    }
}
