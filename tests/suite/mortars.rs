//! Fixed refinement: what must hold where elements of two levels meet.

use subflux::Simulation;

use crate::floods::column;
use crate::shores::{POSITIVE, depths};
use crate::support::*;

/// One corner of the unit box is two levels down.
pub const CORNER: &str = r#"refine: (levels: 2, level: "2 * (x + y + z < 0.1)"),"#;
const HALF: &str = r#"refine: (levels: 1, level: "abs(x - 0.5) < 0.24 && abs(y - 0.5) < 0.24"),"#;
const BLOCKS: &str = "SbpFd(order: 3, nodes: 9)";

/// The most that any primitive variable moves in three steps.
fn movement(draft: &Draft, options: &subflux::Options) -> f64 {
    let [before, after] = [0, 3].map(|steps| draft.after(steps, options).fields().unwrap());
    assert!(maximum(after.get("level").unwrap().to_vec()) > minimum(after.get("level").unwrap().to_vec()), "{draft}");
    distance(&before, &after)
}

#[test]
fn a_uniform_flow_stays_on_a_curved_mesh_for_any_alpha() {
    let bent = r#"Box(min: [0, 0, 0], max: [1, 1, 1], elements: [2, 1, 1], warp: ["x + 0.1*sin(2*y + z)", "y + 0.1*exp(x*z)", "z - 0.1*cos(3*x*y)"])"#;
    let solid = MHD.on(bent, Shape::Uniform).with("exact", "Initial").with("boundaries", all_sides(3, "Exact"));
    let solid = solid.with("physics", CORNER).with("limiter", RANDOM_ALPHA);
    let plane =
        |model: Model| model.on(warped(&[3, 2]), Shape::Uniform).with("physics", CORNER).with("limiter", RANDOM_ALPHA);
    let operators = ["Dgsem(degree: 1)", "Dgsem(degree: 4)", "SbpFd(order: 2, nodes: 5)", FD];
    let mut drafts = vec![solid.with("operator", BLOCKS), solid.with("operator", "Dgsem(degree: 2)")];
    drafts.extend(operators.into_iter().zip(MODELS).map(|(operator, model)| plane(model).with("operator", operator)));
    for draft in &drafts {
        cpus().iter().for_each(|options| assert_within(movement(draft, options), 300.0 * epsilon(options), draft));
    }
    assert_within(movement(&drafts[1], &gpu()), 300.0 * epsilon(&gpu()), &drafts[1]);
}

#[test]
fn a_uniform_flow_stays_where_the_roots_are_turned_against_each_other() {
    for (file, level) in
        [("half-disc.mesh", "sin(7*x) * cos(5*y) > 0.8"), ("bend.msh", "sin(7*x + 3*z) * cos(5*y) > 0.97")]
    {
        let mesh = format!(r#"File("{}/tests/meshes/{file}")"#, env!("CARGO_MANIFEST_DIR"));
        let draft = MHD.on(mesh, Shape::Uniform).with("exact", "Initial").with("boundaries", r#""*": Exact"#);
        let draft = draft.with("physics", format!(r#"refine: (levels: 2, level: "2 * ({level})"),"#));
        assert_within(movement(&draft.with("limiter", RANDOM_ALPHA), &cpu()), 1e-12, file);
    }
}

#[test]
fn mortars_conserve_and_keep_the_bounds() {
    for (model, mesh, totals) in [
        (EULER, warped(&[2, 2, 1]), &["mass", "momentum1", "momentum3", "energy", "dye"][..]),
        (MHD, cuboid(&[3, 2]), &["mass", "dye"]),
        (WATER, warped(&[3, 2]), &["mass", "dye"]),
        (TWO_PHASE, warped(&[3, 2]), &["mass_a", "mass_b", "momentum2_a+momentum2_b", "energy_a+energy_b", "dye"]),
    ] {
        let physics = format!(r#"{CORNER} scalars: {{"dye": "sin(9*x + 7*y) > 0"}},"#);
        let draft =
            model.on(mesh, Shape::Rough).with("physics", physics).with("limiter", model.bounds()).with("step", "Auto");
        assert_within(largest(drift(&draft, 5, totals)), 1e-14, &draft);
        let mut simulation = draft.after(5, &cpu());
        assert_within(largest(simulation.bound_violations().into_iter().map(|own| own.1)), 1e-12, &draft);
        assert_within(deviation(simulation.fields().unwrap().get("dye").unwrap(), 0.5), 0.5 + 1e-13, &draft);
    }
}

#[test]
fn entropy_conservative_fluxes_conserve_entropy_across_a_mortar() {
    for (model, flux, operator) in [(EULER, "Ranocha", BLOCKS), (MHD, "HindenlangGassner", DGSEM)] {
        let draft = model.on(warped(&[2, 2]), Shape::Front).with("physics", CORNER).with("operator", operator);
        // A blend conserves entropy only if α is the same throughout an element.
        let draft = draft.with("limiter", "indicator: Constant(0.4)").with("step", "Fixed(1e-6)");
        let [damped, kept] = ["Rusanov", flux].map(|flux| drift(&draft.with("surface_flux", flux), 1, &["entropy"])[0]);
        assert!(damped < -1e-9, "{damped}");
        assert_within(kept, 1e-14, &draft);
    }
}

/// An Alfvén wave, with a patch in the middle.
pub fn wave(elements: usize, operator: &str, refine: &str) -> Draft {
    let define = r#""k": "2*pi * (x + y + sqrt(2) * t)", "s": "0.1 * sin(k) / sqrt(2)", "c": "1 / sqrt(2)""#;
    let state = r#""rho": 1, "v1": "-s", "v2": "s", "v3": "0.1 * cos(k)", "p": 0.1, "B1": "c - s", "B2": "c + s", "B3": "0.1 * cos(k)""#;
    let draft = Draft::new(MHD.equations, warped(&[elements; 2])).with("define", define).with("initial", state);
    draft
        .with("exact", "Initial")
        .with("operator", operator)
        .with("physics", refine)
        .with("step", "Cfl(0.5)")
        .with("end", 0.1)
}

#[test]
fn the_order_is_within_one_of_the_conforming_mesh_s() {
    for (operator, elements) in [(DGSEM, 8), (BLOCKS, 4)] {
        let [plain, patched] = ["", HALF]
            .map(|refine| observed_order(&wave(elements, operator, refine), &wave(2 * elements, operator, refine)));
        assert_at_least(patched, (plain - 1.0).max(2.0), operator);
    }
}

#[test]
fn heat_and_a_dye_cross_a_mortar_to_high_order() {
    let error = |elements: usize| {
        let state = r#""rho": 1, "p": 1e3, "v1": 1, "v3": "1e-2 * exp(-0.08 * pi^2 * t) * sin(2*pi * (x + y - t))""#;
        let physics = format!(
            r#"{HALF} diffusion: (viscosity: 0.01), scalars: {{"dye": "2*x - 2*t + sin(2*pi * (x + y - t)) / 9"}},"#
        );
        let draft = Draft::new(EULER.equations, cuboid(&[elements; 2])).with("initial", state).with("physics", physics);
        let draft = draft
            .with("exact", "Initial")
            .with("boundaries", all_sides(1, "Exact"))
            .with("step", "Auto")
            .with("end", 0.01);
        let norms = draft.run(&cpu()).errors().unwrap().unwrap();
        ["momentum3", "dye"].map(|name| norms.iter().find(|own| own.name == name).unwrap().l2)
    };
    let (coarse, fine) = (error(4), error(8));
    (0..2).for_each(|k| assert_at_least((coarse[k] / fine[k]).log2(), 2.5, k));
}

#[test]
fn the_gpu_and_the_scalar_kernels_follow_the_cpu_across_mortars() {
    let gravity = r#"gravity: Balanced(rho: "1 + 0.2 * cos(2*pi*y)", p: "1 + 0.3 * cos(2*pi*y)"), diffusion: (viscosity: 0.01, conductivity: 0.02),"#;
    let dye = r#"scalars: {"dye": "sin(9*x + 7*y)"},"#;
    let with = |draft: Draft, more: &str, budget: &str| {
        draft.with("physics", format!(r#"{CORNER} {more} output: (budgets: ["{budget}"]),"#))
    };
    let drafts = [
        (
            with(EULER.on(warped(&[2, 2]), Shape::Rough), &format!("{gravity} {dye}"), "momentum2")
                .with("limiter", LOEHNER),
            "momentum2",
        ),
        (with(general_blocks(&MHD.on(cuboid(&[2, 1, 1]), Shape::Rough), 9), "", "B1").with("step", "Cfl(0.1)"), "B1"),
        (with(WATER.on(cuboid(&[3, 2]), Shape::Rough), dye, "momentum1").with("limiter", WATER.bounds()), "momentum1"),
    ];
    for ((draft, budget), mut options) in drafts.iter().zip(gpus().into_iter().cycle()) {
        options.partition_nodes = Some(150);
        let mut scalar = cpu();
        scalar.precision = options.precision;
        let expected = draft.after(2, &scalar).fields().unwrap();
        scalar.scalar = true;
        for options in [options, scalar] {
            let mut simulation: Simulation = draft.after(2, &options);
            let tolerance = step_tolerance(draft, &options);
            assert_within(
                distance(&simulation.fields().unwrap(), &expected),
                tolerance,
                format!("{}\n{draft}", label(&options)),
            );
            let unexplained = simulation.diagnostics().unwrap().get(&format!("{budget}.unexplained")).unwrap();
            assert_within(unexplained, 20.0 * epsilon(&options), draft);
        }
    }
}

/// Water with friction on 400 by 120 m, with a patch in the middle.
fn slope(bed: &str, initial: &str, physics: &str) -> Draft {
    let mesh = "Box(min: [0, 0], max: [400, 120], elements: [10, 3])";
    let refine = r#"refine: (levels: 1, level: "abs(x - 220) < 95 && abs(y - 60) < 15"),"#;
    Draft::new("ShallowWater(gravity: 9.81, manning: 0.03, dry_depth: 1e-5)", mesh)
        .with("define", format!(r#""bed": "{bed}""#))
        .with("initial", format!(r#""b": "bed", {initial}"#))
        .with("physics", format!("{refine} {physics}"))
        .with("boundaries", r#""x_max": Outflow, "*": Wall"#)
        .with("limiter", POSITIVE)
        .with("step", "Auto")
}

#[test]
fn rain_runs_along_a_mortar_as_the_kinematic_wave() {
    let depth = |x: f64| (0.03 * 2e-5 * x / 0.05_f64.sqrt()).powf(0.6);
    let hill = slope("-0.05 * x", r#""H": -1000"#, r#"sources: {"mass": 2e-5}, output: (budgets: ["mass"]),"#);
    for (draft, options) in [general_blocks(&hill, 9), hill.clone()].iter().zip(cpus().into_iter().rev()) {
        let mut simulation = draft.with("end", 1300).run(&options);
        assert_within(column(&mut simulation, "mass.x_max.rate") / (2e-5 * 400.0 * 120.0) + 1.0, 1e-3, draft);
        let nodes = simulation.fields().unwrap().positions().into_iter().zip(depths(&mut simulation));
        let errors = nodes.filter(|([x, ..], _)| *x > 100.0).map(|([x, ..], h)| h / depth(x) - 1.0);
        assert_within(largest(errors), 0.035, draft);
    }
    let oblique = slope("-0.04 * x - 0.03 * y", r#""H": "bed + 1e-3 * (3 + 2 * sin(x / 9) * cos(y / 7))""#, "");
    for mut options in gpus() {
        let on_the_gpu = depths(&mut oblique.after(10, &options));
        options.backend = subflux::BackendChoice::Cpu;
        let differences = depths(&mut oblique.after(10, &options)).into_iter().zip(on_the_gpu).map(|(a, b)| a - b);
        assert_within(largest(differences), 100.0 * epsilon(&options), label(&options));
    }
}

#[test]
fn a_river_stays_uniform_along_a_mortar() {
    for (operator, depth) in [(DGSEM, 0.1_f64), (DGSEM, 2.0), ("Dgsem(degree: 1)", 0.3)] {
        let state = format!(r#""H": "bed + {depth}", "v1": {}"#, depth.powf(2.0 / 3.0) * 0.005_f64.sqrt() / 0.03);
        let river = slope("-0.005 * x", &state, "").with("operator", operator).with("exact", "Initial");
        let mut simulation = river.with("boundaries", r#""*": Exact"#).after(30, &cpu());
        assert_within(deviation(&depths(&mut simulation), depth), 1e-9 * depth, &river);
    }
}

#[test]
fn a_lake_with_friction_leaves_the_banks_on_a_mortar_dry() {
    let lake = slope("sin(x / 13) * cos(y / 17) + 0.3 * (x > 205)", r#""H": 0.2"#, "");
    let lake = lake.with("boundaries", r#""*": Wall"#).with("limiter", RANDOM_ALPHA);
    for options in cpus_and_gpu() {
        let [before, after] = [0, 20].map(|steps| depths(&mut lake.after(steps, &options)));
        assert!(before.contains(&0.0) && before.iter().zip(&after).all(|(a, b)| (*a == 0.0) == (*b == 0.0)));
        assert_within(
            largest(before.iter().zip(after).map(|(a, b)| a - b)),
            100.0 * epsilon(&options),
            label(&options),
        );
    }
}
