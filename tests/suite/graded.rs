//! Cartesian meshes whose elements differ in size, against the same meshes with all their metrics stored.

use crate::backends::compare_once;
use crate::support::*;

/// The unit box, with the elements past the first of each direction squeezed by some factor. A `bend` makes it a curved mesh.
fn graded(elements: &[usize], bend: f64) -> String {
    let along = |((axis, count), first): ((&str, &usize), f64)| {
        let (kink, width) = (1.0 / *count as f64, first / *count as f64);
        let rest = format!("{width} + ({axis} - {kink}) * (1 - {width}) / (1 - {kink})");
        format!("if({axis} < {kink}, {first} * {axis}, {rest}) + {bend} * sin(2*pi*{axis})")
    };
    let warp: Vec<String> = ["x", "y", "z"].into_iter().zip(elements).zip([1.6, 0.45, 1.3]).map(along).collect();
    format!("{}, warp: {warp:?})", cuboid(elements).trim_end_matches(')'))
}

const DYE_AND_DIFFUSION: &str = r#"scalars: {"dye": "sin(2*pi*x)^2 * cos(2*pi*y)^2"},
    diffusion: (viscosity: 0.02, conductivity: 0.01, resistivity: 0.03),"#;
const ATMOSPHERE: &str = r#"gravity: Balanced(rho: "exp(-y / 4)", p: "exp(-y / 4)"),"#;

/// Each with its elements, which fill lanes of their own or share them.
fn drafts() -> Vec<(&'static [usize], Draft)> {
    let walls = r#""y_min": Wall, "y_max": Outflow"#;
    let on = |model: Model, limiter: &str| model.on("", Shape::Front).with("limiter", limiter);
    vec![
        (&[19], on(EULER, LOEHNER)),
        (&[9, 5], on(MHD, "bounds: [Positivity(0.1)]").with("physics", DYE_AND_DIFFUSION).with("boundaries", walls)),
        (
            &[2, 2],
            sharp(&on(EULER, ""), 13, "Hllc")
                .with("physics", ATMOSPHERE)
                .with("boundaries", walls)
                .with("step", "Cfl(0.3)"),
        ),
        (&[3, 2, 3], on(MHD, LOEHNER).with("surface_flux", "Hlld").with("boundaries", all_sides(3, "Wall"))),
        (&[5, 4], on(WATER, LOEHNER).with("boundaries", walls)),
        (&[3, 2], on(TWO_PHASE, LOEHNER).with("operator", FD)),
    ]
}

#[test]
fn a_graded_box_gives_what_its_metrics_give() {
    for (elements, draft) in drafts() {
        for options in cpus() {
            let [mut cartesian, mut curved] =
                [0.0, 1e-13].map(|bend| draft.with("mesh", graded(elements, bend)).after(3, &options));
            let (tolerance, context) =
                ((1e3 * epsilon(&options)).max(1e-9), format!("{} on {elements:?}: {draft}", label(&options)));
            assert_within(distance(&cartesian.fields().unwrap(), &curved.fields().unwrap()), tolerance, &context);
            for ((name, a), (_, b)) in cartesian.diagnostics().unwrap().iter().zip(curved.diagnostics().unwrap().iter())
            {
                assert_within(a - b, tolerance * a.abs().max(1.0), format!("{name} {context}"));
            }
        }
    }
}

#[test]
fn a_graded_box_conserves() {
    let draft =
        MHD.on(graded(&[5, 3], 0.0), Shape::Rough).with("limiter", ALL_BOUNDS).with("physics", DYE_AND_DIFFUSION);
    assert_within(largest(drift(&draft, 10, &["mass", "dye"])), 1e-14, &draft);
}

#[test]
fn a_graded_box_is_the_same_on_the_gpu() {
    let (elements, draft) = drafts().swap_remove(1);
    compare_once(draft.with("mesh", graded(elements, 0.0)));
}
