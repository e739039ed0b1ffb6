//! Strong shocks along the grid, which solvers that keep contacts sharp tend to break up.

use crate::support::*;

/// Each way in which a case may use a Riemann solver, on about as many nodes as `blocks` of 30.
fn settings(draft: &Draft, flux: &str, blocks: [usize; 2], mesh: impl Fn([usize; 2]) -> String) -> Vec<Draft> {
    let elements =
        draft.with("mesh", mesh(blocks.map(|count| 7 * count))).with("surface_flux", flux).with("step", "Auto");
    vec![
        general_blocks(&draft.with("mesh", mesh(blocks)), 30),
        for_shocks(&draft.with("mesh", mesh(blocks)), 30),
        sharp(&draft.with("mesh", mesh(blocks)), 30, flux),
        sharp(&draft.with("mesh", mesh(blocks)), 30, flux).with("surface_flux", flux),
        elements.with("limiter", "indicator: Loehner, fallback: [Positivity(0.1)]"),
        elements.with("limiter", "indicator: Sharp, finite_volume: SecondOrder, bounds: [Positivity(0.1)]"),
    ]
}

#[test]
fn a_plane_shock_stays_plane() {
    let behind = r#""rho": 7.376, "v1": 4.861, "p": 41.83"#;
    let initial = r#""rho": "if(x < 0.2, 7.376, 1.4 + 1e-5*sin(12345*y))", "v1": "4.861 * (x < 0.2)", "p": "if(x < 0.2, 41.83, 1)""#;
    for (equations, flux) in [("Euler(gamma: 1.4)", "Hllc"), ("GlmMhd(gamma: 1.4)", "Hlld")] {
        let draft = Draft::new(equations, "").with("initial", initial).with("end", 0.4);
        let draft = draft.with("boundaries", format!(r#""x_min": State({{{behind}}}), "x_max": Wall"#));
        let mesh = |elements| format!("Box(min: [0, 0], max: [3, 0.5], elements: {elements:?})");
        for draft in settings(&draft, flux, [6, 1], mesh) {
            assert_within(deviation(draft.run(&cpus()[1]).fields().unwrap().get("v2").unwrap(), 0.0), 1e-3, &draft);
        }
    }
}

#[test]
fn a_bow_shock_grows_no_carbuncle() {
    let draft = Draft::new(EULER.equations, "")
        .with("define", r#""r": "1 + (1 - x) * (0.8 + 0.9*y^2)""#)
        .with("initial", r#""rho": 1.4, "v1": 20, "p": 1"#)
        .with("exact", "Initial")
        .with("boundaries", r#""x_min": Exact, "x_max": Wall, "y_min": Outflow, "y_max": Outflow"#)
        .with("end", 0.5);
    let mesh = |elements| {
        format!(r#"Box(min: [0, -1.3], max: [1, 1.3], elements: {elements:?}, warp: ["-r*cos(y)", "r*sin(y)"])"#)
    };
    for draft in settings(&draft, "Hllc", [1, 4], mesh) {
        let fields = draft.run(&cpus()[1]).fields().unwrap();
        // Rayleigh's formula for the stagnation pressure, of which a carbuncle takes 14 %; and the stand-off of 0.39 radii.
        let nose = values_where(&fields, "p", |[x, y, _]| x > -1.001 && y.abs() < 0.001);
        assert_within(deviation(&nose, 515.5), 0.07 * 515.5, &draft);
        let ahead = values_where(&fields, "rho", |[x, y, _]| x < -1.52 && y.abs() < 0.3);
        assert_within(deviation(&ahead, 1.4), 0.3, &draft);
    }
}

#[test]
fn the_mach_stem_of_the_double_mach_reflection_is_straight() {
    let overrides = ["mesh.max=[1.5,0.5]", "mesh.nodes=[180,60]", "scheme.operator.nodes=60"];
    for flux in ["setting=General", "limiter.finite_volume.flux=Hllc", "limiter.finite_volume.flux=Rusanov"] {
        let case = subflux::Case::load("double-mach", &[&[flux], &overrides[..]].concat()).unwrap();
        let mut simulation = subflux::Simulation::new(&case, &cpus()[1]).unwrap();
        simulation.advance_to(0.1).unwrap();
        let fields = simulation.fields().unwrap();
        let front = |height: f64| {
            let nodes = fields.positions().into_iter().zip(fields.get("p").unwrap());
            maximum(nodes.filter(|([_, y, _], p)| (y - height).abs() < 0.005 && **p > 100.0).map(|([x, ..], _)| x))
        };
        // A kinked stem is 0.07 ahead at the wall.
        assert_within(front(0.0) - front(0.12), 0.03, flux);
    }
}

#[test]
fn contacts_and_shear_layers_at_any_angle_are_left_to_the_riemann_solver() {
    for (model, flux, field) in [(EULER, "Hllc", ""), (MHD, "Hlld", r#", "B3": "sqrt(2 * (1.01 - p))""#)] {
        let draft = Draft::new(model.equations, cuboid(&[4, 4]))
            .with("define", format!(r#""side": "x + 0.3*y < 0.55", "p": "if(side && {}, 0.01, 1)""#, field.len()))
            .with("initial", format!(r#""rho": "if(side, 100, 1)", "v3": "3 * side", "p": "p"{field}"#))
            .with("limiter", "indicator: Constant(1), finite_volume: SecondOrder")
            .with("surface_flux", flux);
        let [before, after] = [0, 10].map(|steps| draft.after(steps, &cpu()).fields().unwrap());
        assert_within(distance(&before, &after), 1e-11, &draft);
    }
}
