//! A discharge into a reach, and the open side by which it leaves.

use subflux::{Case, Simulation};

use crate::command_support::assert_says;
use crate::floods::column;
use crate::shores::{POSITIVE, depths};
use crate::support::*;

/// A dry reach of 2 km.
fn reach(n: &str, slope: f64) -> Draft {
    let equations = format!(r#"ShallowWater(gravity: 9.81, manning: "{n}", dry_depth: 1e-4)"#);
    Draft::new(&equations, "Box(min: [0], max: [2000], elements: [8])")
        .with("initial", format!(r#""H": -1000, "b": "-{slope} * x""#))
        .with("boundaries", r#""x_min": Discharge(2), "x_max": Outflow"#)
        .with("limiter", format!("{LOEHNER}, {POSITIVE}"))
        .with("physics", r#"output: (budgets: ["mass"]),"#)
        .with("step", "Auto")
        .with("end", 15000)
}

fn normal_depth(n: f64, slope: f64) -> f64 {
    (n * 2.0 / slope.sqrt()).powf(0.6)
}

#[test]
fn a_river_finds_its_normal_depth() {
    let mild = reach("0.03", 0.001);
    let too_deep = mild.with("initial", r#""H": "3 - 0.001 * x", "b": "-0.001 * x""#);
    let blocks = general_blocks(&mild.with("mesh", "Box(min: [0], max: [2000], elements: [2])"), 16);
    for (draft, options) in [too_deep, blocks, mild].iter().zip(cpus_and_gpu()) {
        assert_within(deviation(&depths(&mut draft.run(&options)), normal_depth(0.03, 0.001)), 2e-3, draft);
    }
    let steep = depths(&mut reach("0.02", 0.01).with("end", 1500).run(&cpu()));
    assert_within(deviation(&steep[16..], normal_depth(0.02, 0.01)), 2e-3, "a supercritical one");
}

#[test]
fn roughness_may_vary_with_the_place_and_the_depth() {
    let rougher = depths(&mut reach("if(x < 1000, 0.02, 0.04)", 0.003).run(&cpu()));
    assert_within(rougher[6] - normal_depth(0.02, 0.003), 0.01, "above the change");
    assert_within(deviation(&rougher[20..], normal_depth(0.04, 0.003)), 0.01, "below it");
    // With n = 0.03 / h^(1/3), which has no value on dry land, the discharge goes by h².
    let by_depth = depths(&mut reach("0.03 * (H - b)^(-1/3)", 0.001).run(&cpu()));
    assert_within(deviation(&by_depth, (0.03 * 2.0 / 0.001_f64.sqrt()).sqrt()), 2e-3, "by the depth");
}

#[test]
fn a_hydrograph_enters_to_rounding_wet_or_dry() {
    let mesh = r#"Box(min: [0, -50], max: [200, 50], elements: [4, 5], warp: ["x + 0.3 * y", "y + y^3 / 1e4"])"#;
    let channel = reach("0.03", 0.001).with("mesh", mesh).with("end", 40);
    let channel = channel.with("boundaries", r#""x_min": Discharge("3 * t"), "*": Wall"#);
    for (level, options) in [-1.0, 0.7, -1.0].into_iter().zip(cpus_and_gpu()) {
        let draft = channel.with("initial", format!(r#""H": {level}, "b": "(y / 30)^2 - 0.001 * x""#));
        let (before, mut simulation) = (column(&mut draft.start(&options), "mass"), draft.run(&options));
        let tolerance = 2400.0 * 100.0 * epsilon(&options);
        assert_within(column(&mut simulation, "mass.x_min") - 2400.0, tolerance, label(&options));
        assert_within(column(&mut simulation, "mass") - before - 2400.0, tolerance, label(&options));
        let banks = values_where(&simulation.fields_with(&["depth"]).unwrap(), "depth", |[_, y, _]| y.abs() > 60.0);
        assert_eq!(maximum(banks), 0.0, "{draft}");
    }
}

#[test]
fn a_sill_at_the_side_backs_a_river_up_by_no_more_than_its_height() {
    let silled =
        reach("0.03", 0.001).with("initial", r#""H": -1000, "b": "0.2 * (x > 1990) - 0.001 * x""#).with("end", 30000);
    assert_within(deviation(&depths(&mut silled.run(&cpu()))[..30], normal_depth(0.03, 0.001) + 0.15), 0.15, &silled);
}

#[test]
fn a_sea_returns_to_its_level_over_a_shelf_or_a_rough_bed() {
    let shelf =
        reach("0.025", 0.001).with("initial", r#""H": "0.5 * exp(-((x - 1000) / 200)^2)", "b": "-0.01 * x - 1""#);
    let shelf = shelf.with("boundaries", r#""x_min": Wall, "x_max": Outflow"#);
    let rough = shelf.with("mesh", warped(&[4, 3])).with("boundaries", r#""*": Outflow"#).with("end", 15);
    let rough = rough.with("equations", WATER.equations).with(
        "initial",
        r#""H": "0.05 * exp(-60 * ((x - 0.5)^2 + (y - 0.5)^2))", "b": "0.2 * sin(23*x + 9*y) * cos(17*y) - 0.5 - x""#,
    );
    for (draft, height) in [(shelf, 0.5), (rough, 0.05)] {
        assert_within(deviation(draft.run(&cpu()).fields().unwrap().get("H").unwrap(), 0.0), 0.01 * height, &draft);
    }
}

#[test]
fn neither_a_wave_s_tail_nor_a_flood_turns_a_sea_into_a_river() {
    let sea = reach("0.025", 0.001).with("boundaries", r#""x_min": Wall, "x_max": Outflow"#).with("end", 2000);
    let tail = sea.with("initial", r#""H": "0.5 * exp(-((x - 1400) / 300)^2)", "b": "-20 - 1e-5 * x""#);
    assert_within(deviation(tail.run(&cpu()).fields().unwrap().get("H").unwrap(), 0.0), 0.05, &tail);

    let estuary = sea.with("initial", r#""H": 0, "b": "-2 - 0.0005 * x""#);
    let mut flood = estuary
        .with("boundaries", r#""x_min": Discharge("15 * exp(-(t / 2000 - 2)^2)"), "x_max": Outflow"#)
        .start(&cpu());
    for time in (1..40).map(|k| 300.0 * f64::from(k)) {
        flood.advance_to(time).unwrap();
        assert_at_least(minimum(flood.fields().unwrap().get("H").unwrap().to_vec()), -0.02, time);
    }
}

#[test]
fn a_river_with_friction_as_a_source_passes() {
    let depth = normal_depth(0.03, 0.001);
    let river = reach("0", 0.001)
        .with("initial", format!(r#""H": "{depth} - 0.001 * x", "b": "-0.001 * x", "v1": "2 / {depth}""#));
    let river =
        river.with("physics", r#"sources: {"momentum1": "-9.81 * 0.03^2 * v1^2 / (H - b)^(1/3)"},"#).with("end", 5000);
    assert_within(deviation(&depths(&mut river.run(&cpu())), depth), 1e-6, &river);
}

#[test]
fn a_bad_discharge_is_named() {
    let river = reach("0.03", 0.001);
    let gas = EULER.on(cuboid(&[2]), Shape::Uniform);
    for (draft, sides, reason) in [
        (&river, r#""x_min": Discharge(-1), "x_max": Wall"#, "discharge, which can only enter, is -1"),
        (&river, r#""x_min": Discharge("x"), "x_max": Wall"#, "can depend on t alone"),
        (&river, r#""*": Discharge(1)"#, "by that group's name"),
        (&river.with("surface_flux", "Central"), r#""x_min": Discharge(1), "x_max": Wall"#, "Rusanov"),
        (&gas, r#""x_min": Discharge(1), "x_max": Wall"#, "not for Euler"),
    ] {
        let case = Case::parse(&draft.with("boundaries", sides).to_string());
        assert_says(&case.and_then(|case| Simulation::new(&case, &cpu())).unwrap_err().to_string(), reason);
    }
}
