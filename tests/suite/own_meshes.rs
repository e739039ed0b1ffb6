//! What a case can make of a mesh: joined groups, parts, the rest, splitting, rings and a picture.

use subflux::{Case, ErrorKind, Simulation};

use crate::backends::compare_once;
use crate::command_support::{Scratch, assert_says};
use crate::shuffled::write_shuffled_box;
use crate::support::*;

const WAVE: &str = r#""rho": "1 + 0.2*sin(2*pi*(x + y - 1.5*t))", "v1": 1, "v2": 0.5, "p": 1"#;

fn file(name: &str, more: &str) -> String {
    format!("File(path: {:?}, {more})", format!("{}/tests/meshes/{name}", env!("CARGO_MANIFEST_DIR")))
}

#[test]
fn a_uniform_flow_stays_uniform_on_hohqmesh_s_meshes() {
    for (name, volume) in [("half-disc.mesh", 0.5), ("quarter-ring.inp", 1.5)] {
        let draft = MHD.on(file(name, ""), Shape::Uniform).with("exact", "Initial").with("boundaries", r#""*": Exact"#);
        let draft =
            draft.with("operator", "Dgsem(degree: 4)").with("physics", r#"output: (integrals: {"volume": 1}),"#);
        for options in cpus_and_gpu() {
            let mut simulation = draft.after(3, &options);
            assert_within(
                largest(simulation.errors().unwrap().unwrap().iter().map(|norms| norms.linf)),
                300.0 * epsilon(&options),
                &draft,
            );
            assert_within(
                simulation.diagnostics().unwrap().get("volume").unwrap() - volume * std::f64::consts::PI,
                1e-6,
                name,
            );
        }
    }
}

#[test]
fn a_file_with_joined_groups_is_the_periodic_box() {
    let scratch = Scratch::new();
    write_shuffled_box(&scratch.path("box.msh"), &[3, 2], 1);
    let wave =
        Draft::new(EULER.equations, cuboid(&[6, 4])).with("initial", WAVE).with("exact", "Initial").with("end", 0.3);
    let joined = r#""x_min": Periodic("x_max"), "y_min": Periodic("y_max"), "y_max": Periodic("y_min")"#;
    let wave = wave.with("step", "Fixed(0.004)");
    let from_file =
        wave.with("mesh", format!("File(path: {:?}, split: 2)", scratch.path("box.msh"))).with("boundaries", joined);
    for draft in [wave.with("boundaries", joined), from_file] {
        assert_within(l2_error(&draft, &cpu()) - l2_error(&wave, &cpu()), 1e-13, &draft);
    }
}

#[test]
fn convergence_splits_a_file() {
    let (scratch, warp) = (Scratch::new(), r#"warp: ["x / 2", "y / 2 + x / 10"]"#);
    let draft = Draft::new(EULER.equations, file("half-disc.inp", warp)).with("initial", WAVE).with("exact", "Initial");
    scratch.write(
        "wave.ron",
        draft.with("boundaries", r#""*": Exact"#).with("end", 0.05).with("step", "Auto").to_string(),
    );
    let table = scratch.ok("convergence wave.ron --levels 3 --backend cpu").out;
    let order: f64 = table.lines().nth(3).unwrap().split_whitespace().nth(3).unwrap().parse().unwrap();
    assert!(order > 3.6, "{table}");
}

#[test]
fn a_warp_closes_a_ring_or_a_shell() {
    let ring = r#"Box(min: [1e-3, 0], max: [2, "2*pi"], elements: [3, 12], warp: ["x*cos(y)", "x*sin(y)"])"#;
    let shell = r#"Box(min: [1, 0.5, 0], max: [2, 2.5, "2*pi"], elements: [1, 3, 8], warp: ["x*sin(y)*cos(z)", "x*sin(y)*sin(z)", "x*cos(y)"])"#;
    for (mesh, joined) in [(ring, r#""y_min": Periodic("y_max")"#), (shell, r#""z_min": Periodic("z_max")"#)] {
        let draft = MHD
            .on(mesh, Shape::Uniform)
            .with("exact", "Initial")
            .with("boundaries", format!(r#"{joined}, "*": Exact"#));
        let errors = draft.after(5, &cpu()).errors().unwrap().unwrap();
        assert_within(largest(errors.iter().map(|norms| norms.linf)), 1e-12, &draft);
    }
}

#[test]
fn part_of_a_side_takes_its_own_condition() {
    let inflow = r#""inlet": State({"rho": 1, "v1": 2, "p": 0.2}), "*": Wall"#;
    let chamber = Draft::new(EULER.equations, cuboid(&[4, 4]))
        .with("initial", r#""rho": 1, "p": 0.2"#)
        .with("boundaries", inflow);
    let part =
        |within: &str| chamber.with("physics", format!(r#"parts: {{"inlet": (of: "x_min", within: "{within}")}},"#));
    let gain = |within: &str| drift(&part(within).with("step", "Fixed(1e-6)"), 1, &["mass"])[0];
    // Half of the second element's face, and all of the first's.
    assert_within(gain("y < 0.375") / gain("y < 2") - 0.375, 1e-4, "the share of the side");
    compare_once(part("y < 0.375").with("limiter", LOEHNER));
}

#[test]
fn bad_boundaries_are_refused_with_their_place() {
    let (sector, square) =
        (EULER.on(file("sector.msh", ""), Shape::Uniform), EULER.on(cuboid(&[2, 2]), Shape::Uniform));
    let part = |part: &str| square.with("boundaries", r#""*": Wall"#).with("physics", format!("parts: {{{part}}},"));
    for (draft, reason) in [
        (sector.with("boundaries", r#""inner": Wall"#), "groups `7`, `outer` have no condition"),
        (sector.with("boundaries", r#""inner": Periodic("outer"), "outer": Wall"#), "can have no other condition"),
        (sector.with("boundaries", r#""*": Periodic("outer")"#), "only whole groups"),
        (sector.with("mesh", file("sector.msh", "split: 0")), "mesh.split: "),
        (sector.with("mesh", file("sector.msh", "split: 1e6")), "the limit is"),
        (sector.with("mesh", file("sector.msh", r#"warp: ["-x", "y"]"#)), "must not fold or mirror"),
        (square.with("boundaries", r#""x_min": Periodic("y_max")"#), "only to `x_max`"),
        (part(r#""a": (of: "x_mn", within: 1)"#), "did you mean `x_min`"),
        (part(r#""a": (of: "x_min", within: "x > 0.5")"#), "parts.a: no node of `x_min`"),
        (part(r#""a": (of: "x_min", within: 1)"#).with("boundaries", ""), "`x_min` is periodic"),
    ] {
        let error = Case::parse(&draft.to_string()).and_then(|case| Simulation::new(&case, &cpu())).expect_err(reason);
        assert_eq!(error.kind(), ErrorKind::Input);
        assert_says(&error.to_string(), reason);
    }
}

#[test]
fn check_draws_a_mesh_whose_groups_have_no_conditions_yet() {
    let scratch = Scratch::new();
    scratch.write("bare.ron", EULER.on(file("half-disc.mesh", ""), Shape::Uniform).to_string());
    scratch.refuses("check bare.ron --draw mesh.png", "groups `arc`, `base` have no condition");
    let picture = image::open(scratch.path("mesh.png")).unwrap().into_rgb8();
    for colour in &colorous::CATEGORY10[..2] {
        assert!(picture.pixels().filter(|pixel| pixel.0 == colour.into_array()).count() > 500);
    }
}
