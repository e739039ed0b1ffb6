//! Riemann problems and other solutions that are known exactly.

use crate::support::*;

/// The root of an increasing function between two points.
fn root(f: impl Fn(f64) -> f64, low: f64, high: f64) -> f64 {
    let bisect = |(low, high): (f64, f64), _| match f(low.midpoint(high)) < 0.0 {
        true => (low.midpoint(high), high),
        false => (low, low.midpoint(high)),
    };
    (0..60).fold((low, high), bisect).0
}

/// One field of a Riemann problem at x = 0.5 whose rightmost wave is a shock.
struct Fan {
    field: &'static str,
    /// The field as a function of `(x − 0.5) / t`.
    profile: Box<dyn Fn(f64) -> f64>,
    shock_speed: f64,
}

/// The density of Sod's problem, for γ = 1.4.
fn sod() -> Fan {
    let sound = 1.4_f64.sqrt();
    let behind_rarefaction = |p: f64| 5.0 * sound * (1.0 - p.powf(1.0 / 7.0));
    let behind_shock = |p: f64| (p - 0.1) / (0.125 * (1.2 * p + 0.2 * 0.1)).sqrt();
    let p = root(|p| behind_shock(p) - behind_rarefaction(p), 0.1, 1.0);
    let (v, shocked) = (behind_shock(p), 0.125 * (6.0 * p + 0.1) / (p + 6.0 * 0.1));
    let shock_speed = shocked * v / (shocked - 0.125);
    let profile = move |s: f64| match s {
        _ if s < v => ((5.0 - s / sound) / 6.0).powi(5).clamp(p.powf(1.0 / 1.4), 1.0),
        _ if s < shock_speed => shocked,
        _ => 0.125,
    };
    Fan { field: "rho", profile: Box::new(profile), shock_speed }
}

/// The level of Stoker's dam break from depth 1 into depth 0.25, for g = 1.
fn dam_break() -> Fan {
    let behind_bore = |h: f64| (h - 0.25) * ((h + 0.25) / (2.0 * h * 0.25)).sqrt();
    let h = root(|h| behind_bore(h) - 2.0 * (1.0 - h.sqrt()), 0.25, 1.0);
    let shock_speed = h * behind_bore(h) / (h - 0.25);
    let profile = move |s: f64| if s < shock_speed { ((2.0 - s) / 3.0).powi(2).clamp(h, 1.0) } else { 0.25 };
    Fan { field: "H", profile: Box::new(profile), shock_speed }
}

/// The L1 error must fall at nearly first order, and the shock lie within two nodes' spacing of its place.
fn assert_converges(draft: &Draft, coarsest: usize, fan: &Fan) {
    let time = 0.2;
    let draft = draft.with("boundaries", all_sides(1, "Outflow")).with("step", "Auto").with("end", time);
    let [coarse, fine] = [coarsest, 16 * coarsest].map(|elements| {
        let fields = draft.with("mesh", cuboid(&[elements])).run(&cpu()).fields().unwrap();
        let (x, q): (Vec<f64>, _) = (fields.positions().iter().map(|x| x[0]).collect(), fields.get(fan.field).unwrap());
        let half_way = (fan.profile)(fan.shock_speed - 1e-9).midpoint((fan.profile)(fan.shock_speed));
        let shock = x[q.iter().rposition(|&q| q > half_way).unwrap()];
        assert_within(shock - (0.5 + fan.shock_speed * time), 2.0 / x.len() as f64, &draft);
        let error = |i: usize| (q[i] - (fan.profile)((x[i] - 0.5) / time)).abs();
        (1..x.len()).map(|i| (x[i] - x[i - 1]) * error(i - 1).midpoint(error(i))).sum::<f64>()
    });
    let order = (coarse / fine).log2() / 4.0;
    assert_at_least(order, 0.7, format!("{coarse:.1e} falls to {fine:.1e}: {draft}"));
    assert_within(fine, 1e-3, &draft);
}

fn assert_all_schemes_converge(draft: &Draft, bounds: &str, riemann_solver: &str, fan: &Fan) {
    let sharp = format!("indicator: Sharp, finite_volume: SecondOrder(flux: {riemann_solver}), {bounds}");
    for (operator, coarsest) in [(DGSEM, 32), (FD, 10)] {
        for limiter in [LOEHNER, &format!("{LOEHNER}, {bounds}"), &sharp] {
            assert_converges(&draft.with("operator", operator).with("limiter", limiter), coarsest, fan);
        }
    }
}

#[test]
fn sod_s_problem_converges() {
    let draft = Draft::new(EULER.equations, "")
        .with("initial", r#""rho": "if(x < 0.5, 1, 0.125)", "p": "if(x < 0.5, 1, 0.1)""#);
    assert_all_schemes_converge(&draft, ALL_BOUNDS, "Hllc", &sod());
}

#[test]
fn a_wet_dam_break_converges() {
    let draft = Draft::new("ShallowWater(gravity: 1)", "").with("initial", r#""H": "if(x < 0.5, 1, 0.25)""#);
    assert_all_schemes_converge(&draft, WATER.bounds(), "Rusanov", &dam_break());
}

#[test]
fn the_riemann_solvers_keep_a_standing_contact_that_rusanov_smears() {
    let contact = r#""rho": "if(x + 0.3*y < 0.45, 1, 0.2)", "p": 1"#;
    for (model, solver, field) in [(EULER, "Hllc", ""), (MHD, "Hlld", r#", "B1": 0.7, "B2": -0.4, "B3": 0.2"#)] {
        let draft = Draft::new(model.equations, warped(&[5, 4])).with("initial", format!("{contact}{field}"));
        let draft = draft.with("limiter", RANDOM_ALPHA);
        let change = |flux: &str| {
            let [before, after] =
                [0, 10].map(|steps| draft.with("surface_flux", flux).after(steps, &cpu()).fields().unwrap());
            distance(&before, &after)
        };
        assert_within(change(solver), 1e-13, solver);
        assert!(change("Rusanov") > 0.1);
    }
}

#[test]
fn damping_turns_psi_into_heat() {
    let state =
        |psi: &str| format!(r#""rho": 1, "v1": 0.3, "B1": 0.5, "psi": "{psi}", "p": "1 + 0.2 * (0.25 - ({psi})^2)""#);
    let draft = Draft::new("GlmMhd(gamma: 1.4, damping: 3)", cuboid(&[3, 2]))
        .with("initial", state("0.5"))
        .with("exact", format!("State({{{}}})", state("0.5 * exp(-3*t)")))
        .with("step", "Fixed(2e-3)")
        .with("end", 0.2);
    for (limiter, integrator) in [("", "Lsrk54"), (LOEHNER, "Ssprk3"), (ALL_BOUNDS, "Ssprk43")] {
        assert_within(
            l2_error(&draft.with("limiter", limiter).with("integrator", integrator), &cpu()),
            1e-8,
            integrator,
        );
    }
}

#[test]
fn the_history_holds_the_integrals_of_a_known_state() {
    let draft = Draft::new("GlmMhd(gamma: 2)", "Box(min: [0, 0], max: [2, 1], elements: [3, 2])")
        .with("initial", r#""rho": 2, "v1": "y", "p": 3, "B1": "x", "B2": "2*y", "psi": 0.5"#)
        .with("limiter", r#"indicator: Constant("x / 4")"#);
    let expected = [
        ("mean_alpha", 0.25),
        ("entropy", -4.0 * 0.75_f64.ln()),
        ("mass", 4.0),
        ("momentum1", 2.0),
        ("energy", 6.0 + 2.0 / 3.0 + 8.0 / 3.0 + 0.25),
        ("B1", 2.0),
        ("min_density", 2.0),
        ("min_pressure", 3.0),
        ("kinetic_energy", 2.0 / 3.0),
        ("magnetic_energy", 8.0 / 3.0),
        ("div_b", 3.0),
    ];
    for options in cpus_and_gpu() {
        let row = draft.start(&options).diagnostics().unwrap();
        for (name, value) in expected {
            assert_within(
                row.get(name).unwrap() - value,
                50.0 * epsilon(&options),
                format!("{name}, {}", label(&options)),
            );
        }
    }
}
