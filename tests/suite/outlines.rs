//! Boxes that keep only some of their elements.

use subflux::{Case, Simulation};

use crate::backends::compare_once;
use crate::command_support::{Scratch, assert_says};
use crate::support::*;

fn keeping(mesh: &str, keep: &str) -> String {
    format!("{}, keep: {keep:?})", mesh.strip_suffix(')').unwrap())
}

#[test]
fn what_is_kept_computes_as_a_box_of_its_own() {
    for (model, dimension) in [(MHD, 3), (WATER, 2), (EULER, 1)] {
        let elements = [4, 2, 2];
        let own = format!(
            "Box(min: {:?}, max: {:?}, elements: {:?})",
            &[0.25, 0.0, 0.0][..dimension],
            &[0.75, 1.0, 1.0][..dimension],
            &[2, 2, 2][..dimension]
        );
        let whole = model
            .on(own, Shape::Front)
            .with("limiter", LOEHNER)
            .with("boundaries", r#""x_min": Outflow, "x_max": Outflow"#);
        // An element is kept for a part of it, but not for its face.
        let kept = whole
            .with("mesh", keeping(&cuboid(&elements[..dimension]), "x >= 0.25 && x < 0.55"))
            .with("boundaries", r#""rim": Outflow"#);
        let [whole, kept] = [whole, kept].map(|draft| draft.after(5, &cpu()).fields().unwrap());
        assert_within(distance(&whole, &kept), 1e-12, model.equations);
        let sampled = kept.sample(&[[0.25, 0.0, 0.0], [0.2, 0.0, 0.0]]);
        assert!(sampled[0].1[0].is_finite() && sampled[0].1[1].is_nan());
    }
}

#[test]
fn a_block_in_a_periodic_warped_box_conserves_on_both_back_ends() {
    let street = EULER.on(keeping(&warped(&[5, 4]), "abs(x - 0.5) > 0.15 || y > 0.55"), Shape::Rough);
    let street = street.with("boundaries", r#""rim": Wall"#).with("limiter", ALL_BOUNDS);
    assert!(street.start(&cpu()).nodes() < 20 * 16);
    assert_within(largest(drift(&street, 10, &["mass", "energy"])), 1e-14, &street);
    compare_once(street);
}

#[test]
fn the_commands_follow_the_outline() {
    let (scratch, ring) =
        (Scratch::new(), keeping(&cuboid(&[5, 5]), "abs(sqrt((x - 0.5)^2 + (y - 0.5)^2) - 0.35) < 0.04"));
    let draft = EULER
        .on(ring, Shape::Uniform)
        .with("initial", r#""rho": "1 + x * y", "p": "1 + 0.1 * x""#)
        .with("boundaries", r#""*": Wall"#);
    scratch.write(
        "ring.ron",
        draft
            .with("end", 0.02)
            .with("physics", r#"output: (formats: [Png, Vtu], gauges: {"g": [0.5, 0.2]}),"#)
            .to_string(),
    );
    scratch.ok("run ring.ron --backend cpu --out out");
    scratch.ok("run out/case.ron --backend cpu --out next --set start.from=out --set time.end=0.03 --set mesh.elements=[10,10]");
    scratch.ok("convergence ring.ron --backend cpu --out study");
    scratch.refuses("run ring.ron --out none --set output.gauges.g=[0.5,0.5]", "outside the mesh");
}

#[test]
fn a_bad_outline_is_named() {
    for (keep, sides, reason) in [
        ("x > 2", r#""*": Wall"#, "true in no element"),
        ("x > t", r#""*": Wall"#, "mesh.keep: this cannot depend on t"),
        ("sqrt(x - 0.5)", r#""*": Wall"#, "`keep` is NaN at"),
        ("x > 0.5", "", "group `rim` has no condition"),
    ] {
        let case = Case::parse(
            &EULER.on(keeping(&cuboid(&[2, 2]), keep), Shape::Uniform).with("boundaries", sides).to_string(),
        );
        assert_says(&case.and_then(|case| Simulation::new(&case, &cpu())).unwrap_err().to_string(), reason);
    }
}
