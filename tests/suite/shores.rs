//! Shallow water with dry land, at any height, and with friction.

use subflux::{Case, Simulation};

use crate::backends::compare_once;
use crate::command_support::{Scratch, assert_says};
use crate::shuffled::write_shuffled_box;
use crate::support::*;

pub const SI: &str = "ShallowWater(gravity: 9.81)";
pub const POSITIVE: &str = "bounds: [Positivity(0.1)]";
const HILL: &str = r#""b": "0.9 * exp(-30 * ((x - 0.5)^2 + (y - 0.45)^2)) + 0.1 * (x > 0.8)""#;

/// A wave floods a rough island, on a mesh file and 300 m up.
pub const FLOOD: &str = r#"(
    equations: ShallowWater(gravity: 9.81, manning: 0.02),
    mesh: File("builtin:cylinder.msh"),
    scheme: (operator: Dgsem(degree: 2)),
    limiter: (indicator: Loehner, bounds: [Positivity(0.1)]),
    initial: { "H": "300.5 + 0.3 * exp(-(x + 1)^2)", "b": "300 + exp(-(x - 1)^2 - y^2 / 4)", "v1": 0.5 },
    boundaries: { "inflow": State({ "H": "H", "v1": "0.25 / (H - b)", "b": "b" }), "outflow": Outflow, "sides": Wall, "cylinder": Wall },
    time: (end: 0.015625),
    output: (
        formats: [], snapshot_every: 0.0078125, history_every: 1,
        gauges: { "pier": [-1, 0.3] }, largest: { "deepest": "H - b" }, arrival: { "moving": "abs(v2) > 1e-3" },
    ),
)"#;

pub fn depths(simulation: &mut Simulation) -> Vec<f64> {
    simulation.fields_with(&["depth"]).unwrap().get("depth").unwrap().into()
}

#[test]
fn a_lake_with_an_island_stays_at_rest_for_any_alpha() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("box.msh");
    write_shuffled_box(&file, &[5, 4], 1);
    let second_order = format!("{RANDOM_ALPHA}, finite_volume: SecondOrder");
    for (mesh, operator, limiter) in [
        (warped(&[6, 5]), DGSEM, RANDOM_ALPHA),
        (warped(&[2, 2]), FD, &second_order),
        (format!("File({file:?})"), DGSEM, WATER.bounds()),
    ] {
        let lake = Draft::new(SI, mesh).with("initial", format!(r#""H": 0.5, {HILL}"#)).with("operator", operator);
        let lake = lake.with("limiter", limiter).with("boundaries", all_sides(2, "Wall")).with("step", "Auto");
        for options in cpus_and_gpu() {
            let mut simulation = lake.start(&options);
            let before = depths(&mut simulation);
            (0..30).for_each(|_| simulation.step().unwrap_or_else(|error| panic!("{error}\n{lake}")));
            let after = depths(&mut simulation);
            assert!(before.contains(&0.0) && before.iter().zip(&after).all(|(a, b)| (*a == 0.0) == (*b == 0.0)));
            let fields = simulation.fields().unwrap();
            let momentum = fields.get("v1").unwrap().iter().zip(after).map(|(v, h)| v * h);
            assert_within(largest(momentum), 100.0 * epsilon(&options), format!("{}: {lake}", label(&options)));
        }
    }
}

#[test]
fn a_flood_keeps_its_mass_and_its_step() {
    let flood = Draft::new(SI, warped(&[8, 8])).with("initial", format!(r#""H": "if(x < 0.3, 0.6, -1)", {HILL}"#));
    let flood = flood.with("boundaries", all_sides(2, "Wall")).with("step", "Auto").with("end", 1.5);
    let blocks = flood.with("mesh", warped(&[2, 2]));
    for draft in [
        flood.with("limiter", WATER.bounds()),
        sharp(&blocks, 16, "Rusanov"),
        for_shocks(&blocks, 16),
        general_blocks(&blocks, 16),
        general(&flood),
    ] {
        for options in cpus() {
            let (first, mut end) = (draft.after(1, &options).diagnostics().unwrap(), draft.run(&options));
            let last = end.diagnostics().unwrap();
            let drift = last.get("mass").unwrap() / first.get("mass").unwrap() - 1.0;
            assert_within(drift, 200.0 * epsilon(&options), format!("{}: {draft}", label(&options)));
            assert!(depths(&mut end).iter().all(|&h| h >= 0.0));
            assert!((end.steps() as f64) < 3.0 * 1.5 / first.get("dt").unwrap(), "{} steps: {draft}", end.steps());
        }
    }
}

#[test]
fn the_back_ends_agree_at_a_shore() {
    let beach = r#""H": "0.5 + 0.1 * sin(7*x + y)", "v1": "0.3 + y", "v2": "0.2 * x", "b": "0.83*x + 0.1*sin(5*y)""#;
    let beach = Draft::new("ShallowWater(gravity: 1.7, manning: 0.05, dry_depth: 1e-3)", warped(&[4, 3]))
        .with("initial", beach);
    let beach = beach.with("boundaries", all_sides(2, "Outflow"));
    compare_once(beach.with("limiter", format!("{LOEHNER}, {POSITIVE}")));
    compare_once(
        beach
            .with("operator", "SbpFd(order: 3, nodes: 12)")
            .with("limiter", "indicator: Sharp, finite_volume: SecondOrder"),
    );
}

#[test]
fn the_datum_does_not_matter() {
    let dam = |datum: f64| {
        let initial = format!(r#""H": "{datum} + if(x < 50.3, 1, 0.25)", "b": "{datum} + max(0, (x - 80) / 16)""#);
        let dam = Draft::new(SI, "Box(min: [0], max: [100], elements: [40])").with("initial", initial).with("end", 12);
        dam.with("limiter", format!("{LOEHNER}, {POSITIVE}"))
            .with("boundaries", all_sides(1, "Wall"))
            .with("step", "Auto")
    };
    let expected = depths(&mut dam(0.0).run(&cpu()));
    for options in cpus_and_gpu() {
        let differences = depths(&mut dam(3000.0).run(&options)).into_iter().zip(&expected).map(|(a, b)| a - b);
        assert_within(largest(differences), (1e3 * epsilon(&options)).max(1e-8), label(&options));
    }
}

#[test]
fn f32_carries_a_centimetre_across_an_ocean() {
    let ripple =
        r#""H": "0.01 * sin(2*pi*(x - c*t) / 1e6)", "v1": "0.01 * sin(2*pi*(x - c*t) / 1e6) * c / 4000", "b": -4000"#;
    let ocean =
        Draft::new(SI, "Box(min: [0], max: [1e6], elements: [16])").with("define", r#""c": "sqrt(9.81 * 4000)""#);
    let ocean = ocean
        .with("initial", ripple)
        .with("exact", "Initial")
        .with("limiter", LOEHNER)
        .with("end", 5000)
        .with("step", "Auto");
    for options in cpus_and_gpu() {
        let fields = ocean.run(&options).fields().unwrap();
        let exact =
            |[x, ..]: [f64; 3]| 0.01 * (std::f64::consts::TAU * (x - f64::sqrt(9.81 * 4000.0) * 5000.0) / 1e6).sin();
        let errors = fields.positions().into_iter().zip(fields.get("H").unwrap()).map(|(x, level)| level - exact(x));
        assert_within(largest(errors), 2e-6, label(&options));
    }
}

#[test]
fn a_sheet_runs_downhill_at_manning_s_speed() {
    let (depth, slope, n) = (0.02_f64, 0.001_f64, 0.03);
    let state = format!(r#""H": "{depth} - {slope}*x", "b": "-{slope}*x""#);
    let hillside =
        Draft::new("ShallowWater(gravity: 9.81, manning: 0.03)", "Box(min: [0], max: [400], elements: [40])");
    let open = format!(r#"State({{{state}, "v1": "v1"}})"#);
    let hillside =
        hillside.with("initial", &state).with("boundaries", all_sides(1, &open)).with("end", 100).with("step", "Auto");
    for (options, integrator) in cpus_and_gpu().into_iter().zip(["Ssprk3", "Ssprk43", "Ssprk3"]) {
        let fields = hillside.with("integrator", integrator).run(&options).fields().unwrap();
        let speeds = values_where(&fields, "v1", |[x, ..]| (150.0..250.0).contains(&x));
        let expected = depth.powf(2.0 / 3.0) * slope.sqrt() / n;
        assert_within(deviation(&speeds, expected), 1e-3 * expected, label(&options));
    }
}

#[test]
fn rain_fills_a_dry_basin() {
    let basin = Draft::new("ShallowWater(gravity: 9.81, manning: 0.03)", "Box(min: [-50], max: [50], elements: [20])");
    let basin = basin
        .with("initial", r#""H": -1, "b": "abs(x) / 50""#)
        .with("physics", r#"sources: {"mass": "1e-4 * (t < 200)"},"#);
    let basin = basin.with("limiter", POSITIVE).with("boundaries", all_sides(1, "Wall")).with("step", "Auto");
    let mut simulation = basin.with("end", 199).run(&cpu());
    assert_within(simulation.diagnostics().unwrap().get("mass").unwrap() - 1.99, 1e-12, "the rain");
    simulation.advance_to(3000.0).unwrap();
    // A pond of area 2 between slopes of 1/50 is 0.2 deep.
    assert_within(largest(depths(&mut simulation)) - 0.2, 0.004, "the pond");
}

#[test]
fn a_solitary_wave_runs_up_by_synolakis_s_law() {
    let case = Case::load("run-up", &["mesh.elements=[400]"]).unwrap();
    let mut simulation = Simulation::new(&case, &cpu()).unwrap();
    simulation.advance_to(65.0).unwrap();
    let fields = simulation.fields().unwrap();
    let flooded = fields.get("flooded").unwrap().iter().zip(fields.get("b").unwrap()).filter(|(time, _)| **time < 65.0);
    let height = maximum(flooded.map(|(_, b)| *b));
    assert_within(height / (2.831 * 19.85_f64.sqrt() * 0.0185_f64.powf(1.25)) - 1.0, 0.05, height);
}

#[test]
fn a_resumed_flood_repeats_an_unbroken_one() {
    for machine in ["cpu --precision f64", "cpu --precision f32", "gpu"] {
        let (scratch, run) = (Scratch::new(), format!("run flood.ron --backend {machine}"));
        scratch.write("flood.ron", FLOOD);
        scratch.ok(&format!("{run} --out unbroken"));
        scratch.ok(&format!("{run} --out out --set time.end=0.0078125"));
        scratch.ok(&format!("{run} --out out --resume"));
        assert_eq!(scratch.state("out"), scratch.state("unbroken"), "{machine}");
    }
}

#[test]
fn dry_land_without_positivity_is_warned_of() {
    let shore = Draft::new(SI, cuboid(&[8])).with("initial", r#""H": 0.5, "b": "x""#);
    assert_says(&shore.start(&cpu()).warnings().concat(), "Positivity(0.1)");
}
