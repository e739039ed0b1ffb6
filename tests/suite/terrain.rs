//! What a table gives between its values, and what is read beside a shore.

use subflux::{Case, Fields, Simulation};

use crate::backends::compare;
use crate::command_support::{Scratch, assert_says};
use crate::floods::column;
use crate::shores::{POSITIVE, SI};
use crate::support::*;

/// The field `tables` with `ground`: 100² cells on the unit square, whose values come from their centres.
fn ground(scratch: &Scratch, between: &str, height: impl Fn(f64, f64) -> f64) -> String {
    let centre = |index: i32| 0.005 + 0.01 * f64::from(index);
    let row = |j: i32| (0..100).map(|i| format!("{} ", height(centre(i), centre(j)))).collect::<String>() + "\n";
    let rows: String = (0..100).rev().map(row).collect();
    scratch.write("ground.asc", format!("ncols 100\nnrows 100\nxllcorner 0\nyllcorner 0\ncellsize 0.01\n{rows}"));
    format!(r#"tables: {{"ground": Table(file: {:?}, between: {between})}},"#, scratch.path("ground.asc"))
}

fn lake(mesh: String, tables: &str) -> Draft {
    Draft::new(SI, mesh)
        .with("initial", r#""H": 9, "b": "ground(x, y)""#)
        .with("physics", tables)
        .with("boundaries", r#""*": Wall"#)
}

fn volume(fields: &Fields) -> f64 {
    fields.weights().iter().zip(fields.get("b").unwrap()).map(|(weight, b)| weight * b).sum()
}

#[test]
fn a_mean_keeps_a_thin_dyke_on_any_mesh() {
    let scratch = Scratch::new();
    let tables = ground(&scratch, "Mean", |x, y| if (x + 0.2 * y - 0.4).abs() < 0.005 + 1e-6 { 5.0 } else { 1.0 });
    let graded = r#"Box(min: [0, 0], max: [1, 1], elements: [4, 3], warp: ["min(1.5 * x, 0.5 + 0.5 * x)", "y"])"#;
    for (mesh, operator, tolerance) in [
        (cuboid(&[3, 3]), DGSEM, 1e-12),
        (cuboid(&[4, 7]), "Dgsem(degree: 2)", 1e-12),
        (cuboid(&[2, 1]), FD, 1e-12),
        (graded.into(), DGSEM, 1e-12),
        (warped(&[5, 4]), DGSEM, 1e-3),
    ] {
        let draft = lake(mesh, &tables).with("operator", operator);
        assert_within(volume(&draft.start(&cpu()).fields().unwrap()) - 1.04, tolerance, &draft);
    }
    // A boundary's state has the bottom of the node that it meets.
    let open = lake(cuboid(&[3, 3]), &tables).with("boundaries", r#""*": State({"H": 9, "b": "ground(x, y)"})"#);
    assert_within(largest(open.after(10, &cpu()).fields().unwrap().get("v1").unwrap().to_vec()), 1e-13, &open);
    let moving = Case::parse(&open.with("initial", r#""H": 9, "b": "ground(x, t)""#).to_string());
    assert_says(&moving.unwrap_err().to_string(), "can depend on the position alone");
}

#[test]
fn the_nearest_value_is_one_of_the_table_s() {
    let scratch = Scratch::new();
    let tables = ground(&scratch, "Nearest", |x, y| if x < 0.3 { 0.7 } else { (7.0 * y).floor() });
    let fields = lake(warped(&[5, 4]), &tables)
        .with("initial", r#""H": 9, "v1": "ground(x, y)""#)
        .start(&cpu())
        .fields()
        .unwrap();
    for ([x, y, _], &class) in fields.positions().into_iter().zip(fields.get("v1").unwrap()) {
        let expected =
            if x < 0.3 { 0.7 } else { (7.0 * (0.005 + 0.01 * (100.0 * y + 1e-6).floor().min(99.0))).floor() };
        assert_within(class - expected, 1e-14, format!("{x}, {y}"));
    }
    let physics = format!(r#"{tables} sources: {{"energy": "0.01 * ground(0.4 * rho, 0.613 * p)"}},"#);
    compare(EULER.on(cuboid(&[3, 2]), Shape::Rough).with("physics", physics));
}

#[test]
fn steps_end_where_the_nearest_value_of_a_series_changes() {
    let scratch = Scratch::new();
    scratch.write("rain.csv", "t,rain\n0,0\n100,0\n102,1e-3\n110,0\n1000,0\n");
    let physics = format!(
        r#"tables: {{"rain": Table(file: {:?}, between: Nearest)}}, sources: {{"mass": "rain(t)"}},"#,
        scratch.path("rain.csv")
    );
    let pond = Draft::new(SI, "Box(min: [0], max: [1e4], elements: [2])")
        .with("initial", r#""H": 1"#)
        .with("physics", physics);
    assert_within(
        column(&mut pond.with("step", "Auto").with("end", 1000).run(&cpu()), "mass") / 1e4 - 1.005,
        1e-8,
        &pond,
    );
}

#[test]
fn a_quay_gives_no_level_and_no_velocity() {
    for (operator, wetted) in [(DGSEM, "0"), (FD, "0"), (DGSEM, "1e-3")] {
        let harbour = Draft::new(SI, "Box(min: [0, 0], max: [100, 10], elements: [5, 1])")
            .with("operator", operator)
            .with("limiter", POSITIVE)
            .with(
                "initial",
                format!(r#""H": "if(x < 70.5, 2, 30 + {wetted})", "b": "if(x < 70.5, -5, 30)", "v2": "x < 70.5""#),
            )
            .with("physics", r#"output: (gauges: {"quay": [69.9, 3]}),"#);
        let mut simulation = Simulation::new(&harbour.case(), &cpu()).unwrap();
        let points: Vec<[f64; 3]> = (0..100).map(|k| [60.0 + 0.1 * f64::from(k), 3.0, 0.0]).collect();
        let sampled = simulation.fields().unwrap().sample(&points);
        for (k, name, expected) in [(0, "quay.H", 2.0), (2, "quay.v2", 1.0)] {
            assert_within(deviation(&sampled[k].1, expected), 1e-13, &harbour);
            assert_within(column(&mut simulation, name) - expected, 1e-13, &harbour);
        }
    }
}
