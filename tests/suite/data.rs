//! Tables in expressions, and the copies that a run keeps of its files.

use std::fs;

use subflux::{Case, Simulation};

use crate::backends::compare;
use crate::command_support::{Scratch, assert_says};
use crate::support::*;

/// `1 + x + 2y` on the unit square, as a terrain; and `2 + 3t` up to t = 4, at uneven times.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plane.asc", "ncols 3\nnrows 2\nxllcenter 0\nyllcenter 0\ndx 0.5\ndy 1\n3 3.5 4\n1 1.5 2\n");
    scratch.write("line.csv", "t,value\n-1,-1\n0.01,2.03\n0.9,4.7\n1.1,5.3\n4,14\n");
    scratch
}

/// A case that calls `plane` and `line` in every kind of place.
fn calling(plane: impl Fn(&str, &str) -> String, line: impl Fn(&str) -> String, tables: &str) -> Draft {
    let physics = format!(
        r#"{tables} sources: {{"energy": "-0.1 * {} * {}", "mass": "0.1 * if({} > 2.013, {}, 0)"}},"#,
        line("p / rho"),
        line("t"),
        plane("x", "y"),
        plane("0.1 * rho", "y")
    );
    let initial = format!(r#""rho": "{}", "p": 2, "v1": 0.3"#, plane("x", "y"));
    let inflow = format!(r#""x_min": State({{"rho": "rho", "p": "{}", "v1": 0.3}}), "*": Wall"#, line("t"));
    Draft::new(EULER.equations, warped(&[3, 3]))
        .with("initial", initial)
        .with("physics", physics)
        .with("boundaries", inflow)
}

#[test]
fn a_table_of_a_linear_function_is_that_function() {
    let scratch = scratch();
    let tables = format!(
        r#"tables: {{"plane": Table({:?}), "line": Table(file: {:?})}},"#,
        scratch.path("plane.asc"),
        scratch.path("line.csv")
    );
    let tabulated =
        calling(|x, y| format!("plane({x}, {y})"), |t| format!("line({t})"), &tables).with("step", "Fixed(0.002)");
    let written =
        calling(|x, y| format!("(1 + {x} + 2*{y})"), |t| format!("(2 + 3*{t})"), "").with("step", "Fixed(0.002)");
    for options in cpus() {
        let [a, b] = [&tabulated, &written].map(|draft| draft.after(20, &options).fields().unwrap());
        assert_within(distance(&a, &b), 200.0 * epsilon(&options), label(&options));
    }
    compare(tabulated);
}

#[test]
fn a_gap_in_a_table_is_named_with_its_file_and_place() {
    let scratch = scratch();
    scratch.write("holed.asc", "ncols 2\nnrows 2\nxllcenter 0\nyllcenter 0\ncellsize 1\n1 -9999\n1 1\n");
    let gas = |more: &str| {
        let tables =
            r#"tables: {"plane": Table("plane.asc"), "line": Table("line.csv"), "holed": Table("holed.asc")},"#;
        scratch.write(
            "gas.ron",
            Draft::new(EULER.equations, cuboid(&[2, 2]))
                .with("initial", r#""rho": 1, "p": 1"#)
                .with("physics", format!("{tables} {more}"))
                .to_string(),
        );
    };
    gas("");
    for (change, reason) in [
        (
            "initial.rho=plane(x+1,y)",
            "lies outside plane.asc, which spans -0.25 to 1.25 by -0.5 to 1.5; it is needed at x = 0.36",
        ),
        ("initial.rho=if(holed(x,y)>0,1,2)", "holed.asc has no data at (0.13"),
        ("initial.rho=plane(x)", "one argument per axis of plane.asc: 2, not 1"),
        ("initial.rho=plame(x,y)", "did you mean `plane`"),
        ("sources.mass=line(5*t)", "sources.mass: (5) lies outside line.csv"),
        (r#"boundaries={"*":State({"rho":"line(5*t)","p":1})}"#, "boundaries.*: (5) lies outside line.csv"),
        ("tables.line.file=absent.csv", "absent.csv: cannot read it"),
        (r#"tables.sin=Table("line.csv")"#, "built-in function"),
    ] {
        scratch.refuses(&format!("check gas.ron --set {change}"), reason);
    }
    scratch.ok("check gas.ron --set initial.rho=if(x<0.2,plane(x+1,y),1)");
    gas(r#"sources: {"energy": "if(line(p) > 0, 50, 0)"},"#);
    for backend in ["cpu", "gpu"] {
        let error =
            scratch.exits(1, &format!("run gas.ron --backend {backend} --overwrite --set output.formats=[]")).err;
        assert_says(&error, "sources.energy is not finite (it reads line.csv, which spans -1 to 4)");
    }
}

#[test]
fn a_flood_follows_the_valley_of_a_terrain_file() {
    let case = Case::load("valley-flood", &["mesh.elements=[20,12]"]).unwrap();
    for options in cpus() {
        let mut simulation = Simulation::new(&case, &options).unwrap();
        simulation.advance_to(400.0).unwrap();
        let fields = simulation.fields().unwrap();
        let off_the_river = |[x, y, _]: [f64; 3]| (y - 5200300.0 - 110.0 * ((x - 500000.0) / 140.0).sin()).abs();
        assert!(
            values_where(&fields, "deepest", |x| off_the_river(x) < 15.0 && x[0] < 500400.0).iter().all(|&h| h > 0.5)
        );
        assert_eq!(largest(values_where(&fields, "deepest", |x| off_the_river(x) > 280.0)), 0.0);
    }
}

#[test]
fn a_run_resumes_without_its_files_and_notices_a_change() {
    let scratch = scratch();
    crate::shuffled::write_shuffled_box(&scratch.path("box.msh"), &[3, 3], 1);
    let tables = r#"tables: {"plane": Table("plane.asc"), "line": Table("line.csv")}, output: (formats: [], snapshot_every: 0.02),"#;
    let draft =
        calling(|x, y| format!("plane({x}, {y})"), |t| format!("line({t})"), tables).with("mesh", r#"File("box.msh")"#);
    scratch.write("gas.ron", draft.with("end", 0.04).to_string());
    scratch.ok("run gas.ron --backend cpu --out unbroken");
    for folder in ["first", "changed"] {
        scratch.ok(&format!("run gas.ron --backend cpu --out {folder} --set time.end=0.02"));
    }
    scratch.write("line.csv", "0,2\n4,3\n");
    assert_says(
        &scratch.ok("run gas.ron --backend cpu --out changed --resume").err,
        "tables.line.file: the file has changed",
    );
    assert_eq!(scratch.files("changed/inputs").len(), 4);
    scratch.ok("run gas.ron --backend cpu --out changed --overwrite");
    assert_eq!(scratch.files("changed/inputs").len(), 3);

    ["box.msh", "plane.asc", "line.csv"].iter().for_each(|name| fs::remove_file(scratch.path(name)).unwrap());
    fs::rename(scratch.path("first"), scratch.path("moved")).unwrap();
    assert!(!scratch.ok("run moved/case.ron --backend cpu --resume --set time.end=0.04").err.contains("warning"));
    assert_eq!(scratch.distance("moved", "unbroken"), 0.0);
}

#[test]
fn dated_series_share_an_epoch() {
    let scratch = scratch();
    scratch.write("a.csv", "date,flag,level\n2024-03-01 00:00,ok,1\n2024-03-01 02:00,ok,3\n");
    scratch.write("b.csv", "date,level\n2024-03-01 01:00,-9999\n2024-03-01 03:00,5\n");
    let case = |epoch: &str| {
        let tables = format!(
            r#"tables: {{"a": Table(file: {:?}, column: 3, {epoch}), "b": Table(file: {:?}, missing: 4, {epoch})}},"#,
            scratch.path("a.csv"),
            scratch.path("b.csv")
        );
        let gas = Draft::new(EULER.equations, cuboid(&[2])).with("initial", r#""rho": "a(0) * b(3600)", "p": 1"#);
        Case::parse(&gas.with("physics", tables).to_string())
    };
    assert_says(&case("").unwrap_err().to_string(), "tables.a: `b` counts from another date or time");
    let written = case(r#"epoch: "2024-03-01 01:00""#).unwrap().to_ron();
    let mut simulation = Simulation::new(&Case::parse(&written).unwrap(), &cpu()).unwrap();
    assert_within(
        maximum(simulation.fields().unwrap().get("rho").unwrap().iter().map(|rho| (rho - 9.0).abs())),
        1e-14,
        written,
    );
}
