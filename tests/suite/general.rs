//! `setting: General` and its parts: the order, the shocks, and the values between a block's nodes.

use subflux::case::{Mesh, Operator};
use subflux::{Case, Fields, Simulation};

use crate::backends::{compare, compare_once};
use crate::command_support::{Scratch, assert_says};
use crate::setting::scheme;
use crate::support::*;

const SETTING: &str = "setting=General";

fn finished(name: &str, overrides: &[&str]) -> Fields {
    let case = Case::load(name, &[&[SETTING], overrides].concat()).unwrap();
    let mut simulation = Simulation::new(&case, &cpu()).unwrap();
    simulation.advance_to(case.time.end).unwrap();
    simulation.fields().unwrap()
}

#[test]
fn the_name_takes_blocks_for_nodes_and_dgsem_for_elements() {
    for model in MODELS {
        let draft = model.on(cuboid(&[2, 2]), Shape::Front);
        let named = |overrides: &[&str]| scheme(&draft.case().overridden(overrides).unwrap());
        assert_eq!(named(&[SETTING]), scheme(&general(&draft).case()));
        for blocks in
            [[SETTING, "scheme.operator.nodes=20"], [SETTING, "mesh.nodes=[40,40]"], ["mesh.nodes=[40,40]", SETTING]]
        {
            assert_eq!(named(&blocks), scheme(&general_blocks(&draft, 20).case()), "{blocks:?}");
        }
    }
    let loaded = |name: &str, overrides: &[&str]| Case::load(name, &[&[SETTING], overrides].concat()).unwrap();
    assert_eq!(loaded("cylinder", &[]).scheme.operator, Operator::Dgsem { degree: 3 });
    assert_eq!(loaded("noh", &["scheme.operator=Dgsem(5)"]).scheme.dissipation, 0.0);
    // Its resolution lies in its blocks.
    assert_eq!(loaded("low-beta-blast", &[]).scheme.operator, Operator::SbpFd { order: 3, nodes: 60 });
    for (nodes, blocks) in [("mesh.nodes=[96,96]", 2), ("mesh.nodes=[128,128]", 4)] {
        assert!(matches!(loaded("noh", &[nodes]).mesh, Mesh::Box { elements, .. } if elements == [blocks; 2]));
    }
}

#[test]
fn mistakes_are_refused_with_their_place() {
    for (change, reason) in [
        ("scheme.dissipation=0.5", "scheme.dissipation: only finite differences take it"),
        ("scheme.dissipation=1.5", "scheme.dissipation: must be from 0 to 1"),
        ("scheme.operator.degree=2", "through `setting: General`: limiter.indicator: the indicator needs four nodes"),
        ("limiter.indicator.from=0.5", "needs 0 ≤ from < to ≤ 1"),
        ("limiter.indicator.epsilon=0", "epsilon: must be a positive number"),
    ] {
        assert_says(&Case::load("rotor", &[SETTING, change]).unwrap_err().to_string(), reason);
    }
}

#[test]
fn a_wave_converges_at_the_operator_s_order_with_its_extrema() {
    let wave = r#""rho": "1 + 0.5 * sin(2*pi * (x + y - 1.5*t))", "v1": 1, "v2": 0.5, "p": 1"#;
    let draft = |mesh: String| {
        Draft::new(EULER.equations, mesh).with("initial", wave).with("exact", "Initial").with("end", 0.3)
    };
    for mesh in [cuboid, warped] {
        let [coarse, fine] = [2, 4].map(|blocks| general_blocks(&draft(mesh(&[blocks, blocks])), 20));
        assert_at_least(observed_order(&coarse, &fine), 2.95, &coarse);
        let [coarse, fine] = [10, 20].map(|elements| general(&draft(mesh(&[elements, elements]))));
        assert_at_least(observed_order(&coarse, &fine), 3.5, &coarse);
    }
}

/// The semi-discrete rate of a wave of k radians a node is `λ (2 sin(k / 2))⁶ / 60 h`.
#[test]
fn the_dissipation_damps_as_the_upwind_scheme_of_fifth_order() {
    let (nodes, end) = (201, 0.01_f64);
    let draft =
        Draft::new("Euler(gamma: 1.44)", cuboid(&[1])).with("operator", format!("SbpFd(order: 3, nodes: {nodes})"));
    let draft = draft.with("initial", r#""rho": "1 + 1e-6 * cos(100*pi*x)", "p": 1"#).with("end", end);
    for strength in [0.5, 1.0_f64] {
        let fields = draft.with("dissipation", strength).run(&cpu()).fields().unwrap();
        let left = deviation(&values_where(&fields, "rho", |[x, ..]| (x - 0.5).abs() < 0.1), 1.0) / 1e-6;
        assert_within(left - (-strength * 1.2 * 8.0 / 60.0 * 200.0 * end).exp(), 1e-4, strength);
    }
}

#[test]
fn sod_s_shock_and_rarefaction_overshoot_by_under_two_per_cent() {
    let strip = "mesh=Box(min: [0, 0], max: [1, 0.25], nodes: [200, 50])";
    for mesh in ["mesh.nodes=[189]", "mesh.nodes=[240]", strip] {
        let fields = finished("sod", &[mesh, "output=()"]);
        let behind = maximum(values_where(&fields, "rho", |[x, ..]| x > 0.78));
        assert_within((behind - 0.26557) / (0.26557 - 0.125), 0.02, mesh);
        assert_within(largest(fields.get("v1").unwrap().iter().copied()) / 0.92745 - 1.0, 0.02, mesh);
    }
}

/// The gas behind a reflected shock is at rest, so nothing carries a line away.
#[test]
fn a_shock_leaves_no_line_at_a_block_s_face() {
    for p in [1e-6, 0.1, 1.0_f64] {
        let (inflow, speed) =
            (format!(r#""rho": 1, "v1": -1, "p": {p:e}"#), (4.0 / 9.0 + 5.0 / 3.0 * p).sqrt() - 1.0 / 3.0);
        let draft =
            Draft::new(r#"Euler(gamma: "5/3")"#, cuboid(&[4])).with("initial", &inflow).with("end", 0.9 / speed);
        let draft =
            general_blocks(&draft.with("boundaries", format!(r#""x_min": Wall, "x_max": State({{{inflow}}})"#)), 50);
        let (fields, exact) = (draft.run(&cpu()).fields().unwrap(), 1.0 + 1.0 / speed);
        assert_within(deviation(&values_where(&fields, "rho", |[x, ..]| 0.15 < x && x < 0.82), exact) / exact, 0.01, p);
    }
}

#[test]
fn strong_shocks_repeat_under_two_per_cent_of_their_steps() {
    for (name, nodes) in
        [("sedov", "[64,64]"), ("noh", "[120,120]"), ("jet", "[160,80]"), ("low-beta-blast", "[64,64]")]
    {
        let scratch = Scratch::new();
        scratch.ok(&format!(
            "run {name} --backend cpu --threads 1 --set {SETTING} --set mesh.nodes={nodes} --set output.formats=[]"
        ));
        let text = std::fs::read_to_string(scratch.path(&format!("runs/{name}/summary.json"))).unwrap();
        let summary: serde_json::Value = serde_json::from_str(&text).unwrap();
        assert_within(summary["repeated_steps"].as_f64().unwrap() / summary["steps"].as_f64().unwrap(), 0.02, name);
    }
}

/// The step is nearest to its limit at the corners of blocks, in a fluid at rest.
#[test]
fn noise_does_not_grow() {
    for (model, calm, elements) in [
        (MHD, r#""rho": 1, "p": 1, "B1": 30"#, &[1, 1][..]),
        (EULER, r#""rho": 1, "p": 1"#, &[1, 1, 1]),
        (WATER, r#""H": 1"#, &[1, 1]),
        (TWO_PHASE, r#""phi": 0.5, "rho_a": 1, "rho_b": 1, "p_a": 1, "p_b": 1"#, &[1, 1]),
    ] {
        let velocity = model.names.primitive.iter().find(|name| name.starts_with("v1")).unwrap();
        let draft = Draft::new(model.equations, cuboid(elements));
        let draft = general_blocks(&draft.with("initial", format!(r#"{calm}, "{velocity}": "1e-8 * random(1)""#)), 13);
        let fields = draft.with("end", 1e3).after(400, &cpu()).fields().unwrap();
        assert_within(deviation(fields.get(velocity).unwrap(), 0.0), 1e-8, &draft);
    }
}

/// There α is 1, and at a shore the scheme is of first order.
#[test]
fn nor_where_a_contact_or_a_shore_lies_on_a_block_s_corner() {
    let ripple = "1e-9 * random(1)";
    for (equations, elements, initial, name) in [
        (
            EULER.equations,
            &[2, 2][..],
            format!(r#""rho": "1 + 0.1 * (x > 0.5) * (y > 0.5)", "p": "1 + {ripple}""#),
            "p",
        ),
        (EULER.equations, &[1, 1, 1], format!(r#""rho": "1 + 0.1 * random(2)", "p": "1 + {ripple}""#), "p"),
        (
            r#"GlmMhd(gamma: "5/3")"#,
            &[1, 1],
            format!(r#""rho": "1 + 0.1 * random(2)", "B3": 1, "p": "1 + {ripple}""#),
            "p",
        ),
        (
            WATER.equations,
            &[2, 2],
            format!(r#""b": "2 * ((x - 0.62)^2 + (y - 0.62)^2 < 0.02)", "H": "1 + {ripple}""#),
            "v1",
        ),
    ] {
        let draft = general_blocks(&Draft::new(equations, cuboid(elements)).with("initial", initial), 13);
        let fields = draft.with("end", 1e3).after(300, &cpu()).fields().unwrap();
        assert_within(deviation(fields.get(name).unwrap(), f64::from(name == "p")), 1e-7, &draft);
    }
    let lake = Draft::new(WATER.equations, cuboid(&[2, 2])).with("initial", r#""b": "2*x", "H": 1"#);
    assert_says(
        &for_shocks(&lake, 13).start(&cpu()).warnings().concat(),
        "too long for those at the corner of a block",
    );
}

/// In these, the quantity that the other indicators watch is uniform. Unseen, they would overshoot by a tenth of the jump.
#[test]
fn shear_layers_and_volume_fractions_do_not_ring() {
    let gases = r#""rho_a": 1, "rho_b": 1, "p_a": 1, "p_b": 1, "v1_a": 1, "v1_b": 1"#;
    for (model, uniform, name) in
        [(EULER, r#""rho": 1, "p": 1, "v1": 1"#, "v2"), (WATER, r#""H": 1, "v1": 1"#, "v2"), (TWO_PHASE, gases, "phi")]
    {
        let initial = format!(r#"{uniform}, "{name}": "if(abs(x - 0.4) < 0.2, 0.6, 0.4)""#);
        let draft =
            general_blocks(&Draft::new(model.equations, cuboid(&[4])).with("initial", initial).with("end", 0.3), 50);
        assert_within(deviation(draft.run(&cpu()).fields().unwrap().get(name).unwrap(), 0.5) - 0.1, 0.05 * 0.2, &draft);
    }
}

#[test]
fn a_cold_disc_stays_in_orbit_on_dgsem_and_gets_a_warning_on_blocks() {
    assert_within(deviation(finished("thin-disc", &["time.end=3"]).get("rho").unwrap(), 1.0), 1e-4, "rho");
    let blocks = Case::load("thin-disc", &[SETTING, "mesh.nodes=[32,128]"]).unwrap();
    assert_says(&Simulation::new(&blocks, &cpu()).unwrap().warnings().concat(), "take DGSEM");
}

#[test]
fn the_gpu_agrees_with_the_cpu() {
    compare(general_blocks(&MHD.on(cuboid(&[2, 1]), Shape::Front), 21));
    compare_once(general_blocks(&WATER.on(warped(&[1, 2]), Shape::Front), 13));
    compare_once(general_blocks(&TWO_PHASE.on(cuboid(&[2]), Shape::Front), 13));
    compare_once(general(&EULER.on(warped(&[2, 2, 3]), Shape::Front)));
    // With first order, a change in α changes the flux so much that long steps amplify rounding, on either back end.
    let first_order = |draft: Draft, limiter: &str| draft.with("limiter", limiter).with("step", "Cfl(0.1)");
    let blocks = general_blocks(&EULER.on(cuboid(&[1, 2]), Shape::Front), 18);
    compare_once(first_order(blocks, "indicator: ThirdDifference, bounds: [Positivity(0.1)]"));
    compare_once(first_order(EULER.on(cuboid(&[5]), Shape::Front), "indicator: ThirdDifference, blending: Element"));
    let air = r#""rho": "exp(-x) * (1 + 0.3 * (x > 0.43))", "p": "exp(-x)", "v1": "0.1 * sin(pi*x)""#;
    let layered =
        Draft::new(EULER.equations, cuboid(&[2])).with("initial", air).with("boundaries", all_sides(1, "Wall"));
    let layered = layered.with("physics", r#"gravity: Balanced(rho: "exp(-x)", p: "exp(-x)"),"#);
    compare_once(general_blocks(&layered, 15).with("volume_flux", "None"));
}

fn sampled(draft: &Draft, points: &[[f64; 3]]) -> Vec<f64> {
    draft.start(&cpu()).fields().unwrap().sample(points).swap_remove(0).1
}

#[test]
fn a_block_is_sampled_at_its_operator_s_order() {
    let points: Vec<[f64; 3]> =
        (0..500).map(|k| [(0.618 * f64::from(k)).fract(), (0.7549 * f64::from(k)).fract(), 0.0]).collect();
    for (order, mesh) in [(3, cuboid as fn(&[usize]) -> String), (4, cuboid), (3, warped)] {
        let [coarse, fine] = [2, 4].map(|blocks| {
            let draft = Draft::new(EULER.equations, mesh(&[blocks, blocks]))
                .with("operator", format!("SbpFd(order: {order}, nodes: 16)"));
            let draft = draft.with("initial", r#""rho": "2 + sin(2*pi*x + 1) * cos(2*pi*y + 2)", "p": 1"#);
            let exact = |[x, y, _]: [f64; 3]| {
                2.0 + (std::f64::consts::TAU * x + 1.0).sin() * (std::f64::consts::TAU * y + 2.0).cos()
            };
            sampled(&draft, &points)
                .iter()
                .zip(&points)
                .map(|(value, &point)| (value - exact(point)).abs())
                .sum::<f64>()
        });
        assert_at_least((coarse / fine).log2(), f64::from(order), mesh(&[2, 2]));
    }
}

#[test]
fn and_without_a_new_extremum_at_a_jump() {
    let points: Vec<[f64; 3]> = (0..=2000).map(|k| [f64::from(k) / 2000.0, 0.0, 0.0]).collect();
    for (order, centre, width) in [(3, 0.3, 1e-9), (3, 0.31, 0.02), (3, 0.49, 0.01), (4, 0.02, 0.015), (4, 0.3, 0.03)] {
        let draft =
            Draft::new(EULER.equations, cuboid(&[2])).with("operator", format!("SbpFd(order: {order}, nodes: 20)"));
        let values = sampled(
            &draft.with("initial", format!(r#""rho": "2 + tanh((x - {centre}) / {width:e})", "p": 1"#)),
            &points,
        );
        assert_within(maximum(values.windows(2).map(|pair| pair[0] - pair[1]).chain([0.0])), 1e-3, centre);
        assert_within(deviation(&values, 2.0), 1.0, centre);
    }
    for (order, from) in [(3, 0.25), (4, 0.25), (3, 0.51), (4, 0.44)] {
        let draft =
            Draft::new(EULER.equations, cuboid(&[2])).with("operator", format!("SbpFd(order: {order}, nodes: 16)"));
        let plateau = format!(r#""rho": "1 + (x > {from}) * (x < {from} + 2/30)", "p": 1"#);
        assert_within(deviation(&sampled(&draft.with("initial", plateau), &points), 1.5), 0.5, from);
    }
}

#[test]
fn a_start_from_blocks_mends_the_totals_at_the_jump() {
    let scratch = Scratch::new();
    let case = r#"(equations: Euler(gamma: 1.4), mesh: Box(min: [0], max: [1], nodes: [64]), setting: General, scalars: {"dye": "x < 0.3"},
        initial: {"rho": "if(x < 0.3, 1, 0.001)", "p": 1}, boundaries: {"*": Wall}, time: (end: 1e-12), output: (formats: []))"#;
    scratch.write("jump.ron", case);
    scratch.ok("run jump.ron --backend cpu");
    let start = format!("start.from={:?}", scratch.path("runs/jump"));
    let mass = |overrides: &[&str]| {
        let case = Case::load(scratch.path("jump.ron"), overrides).unwrap();
        let mut simulation = Simulation::new(&case, &cpu()).unwrap();
        let fields = simulation.fields().unwrap();
        for (name, light, heavy) in [("rho", 0.001, 1.0), ("dye", 0.0, 1.0)] {
            assert_within(deviation(&values_where(&fields, name, |[x, ..]| x > 0.45), light), 1e-9, name);
            assert_within(deviation(&values_where(&fields, name, |[x, ..]| x < 0.15), heavy), 1e-9, name);
        }
        simulation.diagnostics().unwrap().get("mass").unwrap()
    };
    for nodes in ["mesh.nodes=[256]", "mesh.nodes=[100]", "mesh.nodes=[32]"] {
        assert_within(mass(&[&start, nodes, "time.end=1"]) - mass(&[]), 1e-14, nodes);
    }
}
