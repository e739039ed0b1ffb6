//! Water against air.

use subflux::{Case, Simulation};

use crate::backends::compare_once;
use crate::command_support::assert_says;
use crate::support::*;

const WATER_AND_AIR: &str = "BaerNunziato(gamma: [4.4, 1.4], p_inf: [6e8, 0])";
const RELAXED: &str = "BaerNunziato(gamma: [4.4, 1.4], p_inf: [6e8, 0], relaxation: (velocity: true, pressure: true))";

#[test]
fn a_slab_of_water_drifts_through_air_undisturbed() {
    for (trace, speed) in [(1e-6, 100.0), (1e-8, -700.0)] {
        let initial = format!(
            r#""phi": "if(abs(x - 0.5) < 0.21, 1 - {trace}, {trace})", "rho_a": 1000, "rho_b": 1.2, "p_a": 1e5, "p_b": 1e5,
               "v1_a": {speed}, "v1_b": {speed}"#
        );
        let slab = Draft::new(WATER_AND_AIR, cuboid(&[24])).with("initial", initial).with("end", 0.5 / f64::abs(speed));
        let slab = slab.with("step", "Auto");
        let blocks = slab.with("mesh", cuboid(&[2]));
        for draft in
            [sharp(&blocks, 48, "Rusanov"), general_blocks(&blocks, 48), slab.with("limiter", TWO_PHASE.bounds())]
        {
            let fields = draft.run(&cpu()).fields().unwrap();
            assert_within(deviation(fields.get("v1_b").unwrap(), speed), 1e-3, &draft);
            assert_within(deviation(fields.get("p_b").unwrap(), 1e5), 1.0, &draft);
            assert_within(deviation(&values_where(&fields, "phi", |[x, ..]| x < 0.05), 1.0), 0.01, &draft);
        }
    }
}

#[test]
fn compressed_water_meets_air_as_two_pure_fluids_would() {
    for (equations, trace) in [(WATER_AND_AIR, 1e-6), (WATER_AND_AIR, 1e-8), (RELAXED, 1e-8)] {
        let initial = format!(
            r#""phi": "if(x < 0.7, 1 - {trace}, {trace})", "rho_a": 1000, "rho_b": 50, "p_a": "p", "p_b": "p""#
        );
        let tube = Draft::new(equations, cuboid(&[60]))
            .with("define", r#""p": "if(x < 0.7, 1e9, 1e5)""#)
            .with("initial", initial);
        let tube = tube.with("boundaries", all_sides(1, "Wall")).with("end", 2.2e-4).with("step", "Auto");
        let limiter = format!("{LOEHNER}, {}", TWO_PHASE.bounds());
        let blocks = tube.with("mesh", cuboid(&[4]));
        for draft in [tube.with("limiter", limiter), sharp(&blocks, 60, "Rusanov"), general_blocks(&blocks, 60)] {
            let fields = draft.run(&cpu()).fields().unwrap();
            // The exact solution's interface moves at 482.6.
            assert_within(
                deviation(&values_where(&fields, "v1_a", |[x, ..]| (0.6..0.78).contains(&x)), 482.6),
                10.0,
                &draft,
            );
        }
    }
}

/// The first problem of Schwendeman, Wahle & Kapila (2006).
#[test]
fn a_jump_in_phi_gives_the_published_states() {
    // φ, then ρ, v and p of each phase, on both sides of the interface.
    let exact = [
        [0.8, 0.9436, 0.0684, 0.9219, 0.6980, -0.7683, 0.6045],
        [0.3, 1.0591, 0.0684, 1.0837, 0.9058, -0.1159, 0.8707],
    ];
    let invariants = exact.map(|[phi, _, v_a, p_a, rho, v, p]: [f64; 7]| {
        let (mass, slip) = ((1.0 - phi) * rho, v - v_a);
        [
            mass * slip,
            phi * p_a + (1.0 - phi) * p + mass * slip * slip,
            3.5 * p / rho + 0.5 * slip * slip,
            p / rho.powf(1.4),
        ]
    });
    assert_within(largest((0..4).map(|k| invariants[0][k] - invariants[1][k])), 5e-4, "the jump conditions");

    let initial = r#""phi": "if(x < 0.5, 0.8, 0.3)", "rho_a": 1, "p_a": 1, "rho_b": "if(x < 0.5, 0.2, 1)", "p_b": "if(x < 0.5, 0.3, 1)""#;
    let tube = Draft::new("BaerNunziato(gamma: [1.4, 1.4])", cuboid(&[301])).with("initial", initial).with("end", 0.2);
    let tube =
        tube.with("limiter", format!("{LOEHNER}, {}", TWO_PHASE.bounds())).with("boundaries", all_sides(1, "Outflow"));
    for options in cpus() {
        let fields = tube.with("step", "Auto").run(&options).fields().unwrap();
        for (state, middle) in exact.iter().zip([0.44, 0.61]) {
            for (name, expected) in ["phi", "rho_a", "v1_a", "p_a", "rho_b", "v1_b", "p_b"].iter().zip(state) {
                let values = values_where(&fields, name, |[x, ..]| (x - middle).abs() < 0.02);
                assert_within(deviation(&values, *expected), 0.01, format!("{name} at {middle}"));
            }
        }
    }
}

#[test]
fn relaxation_equalises_and_conserves() {
    let draft = TWO_PHASE.on(warped(&[4, 3]), Shape::Front).with("limiter", LOEHNER);
    let draft = draft.with(
        "equations",
        "BaerNunziato(gamma: [3, 1.4], p_inf: [0.8, 0.1], relaxation: (velocity: true, pressure: true))",
    );
    let totals = ["mass_a", "mass_b", "momentum1_a+momentum1_b", "momentum3_a+momentum3_b", "energy_a+energy_b"];
    assert_within(largest(drift(&draft, 10, &totals)), 1e-13, &draft);
    assert!(drift(&draft, 1, &["entropy"])[0] < -1e-3);
    for options in cpus_and_gpu() {
        let fields = draft.after(3, &options).fields().unwrap();
        for name in ["p", "v1", "v3"] {
            let [a, b] = ["a", "b"].map(|phase| fields.get(&format!("{name}_{phase}")).unwrap());
            assert_within(largest(a.iter().zip(b).map(|(a, b)| a - b)), 100.0 * epsilon(&options), name);
        }
    }
}

#[test]
fn a_front_conserves_and_the_back_ends_agree_on_it() {
    let phi = "0.5 + 0.48 * tanh(15 * (sin(2*pi*(x - z) + 1) + 0.6*sin(2*pi*y) - 0.2))";
    let front = |mesh: String| {
        Draft::new(TWO_PHASE.equations, mesh).with("initial", TWO_PHASE.state(Shape::Front, &[("phi", phi)]))
    };
    let second_order = "indicator: Sharp, finite_volume: SecondOrder";
    for draft in [
        front(warped(&[4, 3])).with("limiter", second_order),
        front(cuboid(&[2, 2, 2])).with("limiter", TWO_PHASE.bounds()),
    ] {
        let totals = ["mass_a", "mass_b", "momentum1_a+momentum1_b", "energy_a+energy_b"];
        assert_within(largest(drift(&draft, 10, &totals)), 1e-13, &draft);
        compare_once(draft);
    }
}

#[test]
fn what_cannot_work_is_said_before_the_run() {
    let warnings = |changes: &[&str], options: &subflux::Options| {
        let case = Case::load("bubble-collapse", &[&["mesh.elements=[1,1]"], changes].concat()).unwrap();
        Simulation::new(&case, options).unwrap().warnings().concat()
    };
    assert_eq!(warnings(&[], &cpu()), "");
    ["beside p_inf, f32", "least 1 - phi"]
        .iter()
        .for_each(|part| assert_says(&warnings(&["define.trace=1e-6"], &cpus()[1]), part));
    assert_says(&warnings(&["equations.relaxation=None", "initial.rho_a=1"], &cpu()), "swap the two phases");
    let error = Case::load("bubble-collapse", &["equations.relaxation.pressure=false"]).unwrap_err();
    assert_says(&error.to_string(), "add `pressure: true`");
}
