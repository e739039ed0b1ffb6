//! Round bodies: what they keep, how the axis behaves, and what is refused.

use std::f64::consts::PI;

use subflux::{BackendChoice, Case, Precision, Simulation};

use crate::command_support::{Scratch, assert_says};
use crate::floods::column;
use crate::shores::POSITIVE;
use crate::support::*;

const FD3: &str = "SbpFd(order: 3, nodes: 10)";

fn round(equations: &str, mesh: String, symmetry: &str, physics: &str, initial: &str) -> Draft {
    let draft = Draft::new(equations, mesh).with("physics", format!("symmetry: {symmetry}, {physics}"));
    draft.with("initial", initial).with("boundaries", r#""*": Wall"#).with("step", "Auto")
}

fn largest_error(simulation: &mut Simulation) -> f64 {
    largest(simulation.errors().unwrap().unwrap().iter().map(|own| own.linf))
}

#[test]
fn rest_and_a_flow_and_field_along_the_axis_stay_for_any_alpha_and_through_changes_of_mesh() {
    let refine = r#"refine: (levels: 1, level: "abs(x + y - 30*t) < 0.1", every: 3),"#;
    let along = |mesh: String, more: &str| {
        round(MHD.equations, mesh, "Axial(X)", more, r#""rho": 1, "p": 1, "v1": 0.4, "B1": 0.7"#)
            .with("boundaries", r#""y_max": Wall"#)
    };
    let phases = r#""phi": 0.3, "rho_a": 2, "rho_b": 1, "p_a": 1, "p_b": 1"#;
    let drafts = [
        along(warped(&[3, 3]), refine),
        along(warped(&[2, 2]), "").with("operator", FD3),
        along(cuboid(&[1, 2]), refine).with("operator", FD),
        round(TWO_PHASE.equations, cuboid(&[3]), "Spherical", "", phases),
    ];
    for (index, draft) in drafts.into_iter().enumerate() {
        let draft = draft.with("limiter", RANDOM_ALPHA).with("exact", "Initial").with("end", 0.05);
        for options in if index == 1 { cpus_and_gpu() } else { cpus() } {
            assert_within(
                largest_error(&mut draft.run(&options)),
                300.0 * epsilon(&options),
                format!("{}\n{draft}", label(&options)),
            );
        }
    }
}

#[test]
fn an_atmosphere_and_a_lake_around_an_island_stay_at_rest() {
    let air = |mesh: String, symmetry: &str| {
        let gravity = r#"gravity: Balanced(rho: "exp(-3*x^2 - y)", p: "exp(-3*x^2 - y)"),"#;
        round(EULER.equations, mesh, symmetry, gravity, r#""rho": "exp(-3*x^2 - y)", "p": "exp(-3*x^2 - y)""#)
    };
    let lake = |bed: &str| round(WATER.equations, cuboid(&[6]), "Axial(Y)", "", &format!(r#""H": 0.03, "b": "{bed}""#));
    for draft in [
        air(cuboid(&[4]), "Spherical"),
        air(warped(&[3, 3]), "Axial(Y)"),
        lake("0.5 * exp(-20*x^2) - 0.3"),
        lake("0.2 * sin(9*x) - 0.1"),
    ] {
        let draft = draft.with("limiter", format!("{RANDOM_ALPHA}, {POSITIVE}")).with("end", 0.5);
        assert_within(largest(draft.run(&cpu()).fields().unwrap().get("v1").unwrap().to_vec()), 1e-13, &draft);
    }
}

#[test]
fn noise_does_not_grow_with_the_plane_s_rule_for_the_step() {
    let noise = r#""rho": "1 + noise", "p": "1 - noise", "v1": "noise * x""#;
    for operator in ["Dgsem(degree: 2)", DGSEM, "Dgsem(degree: 12)", "SbpFd(order: 2, nodes: 10)", FD3, FD] {
        for (equations, mesh, symmetry, steady, end) in [
            (EULER.equations, cuboid(&[2]), "Spherical", "", 30),
            (MHD.equations, cuboid(&[1, 1]), "Axial(Y)", r#", "v2": 0.3, "B2": 0.7"#, 6),
        ] {
            for integrator in ["Ssprk3", "Ssprk43", "Lsrk54"] {
                let draft = round(equations, mesh.clone(), symmetry, "", &format!("{noise}{steady}"))
                    .with("define", r#""noise": "1e-9 * sin(1e3 * (1 + x + 2*y)^2)""#)
                    .with("exact", format!(r#"State({{"rho": 1, "p": 1{steady}}})"#))
                    .with("boundaries", r#""x_max": Wall"#);
                let draft = draft.with("operator", operator).with("integrator", integrator).with("end", end);
                assert_within(largest_error(&mut draft.run(&cpu())), 1e-7, &draft);
            }
        }
    }
}

#[test]
fn the_step_allows_for_diffusion_at_the_axis_and_for_a_narrow_hole() {
    let diffusion = r#"diffusion: (viscosity: 0.1, conductivity: 0.1, scalars: {"dye": 0.1}),"#;
    for operator in ["Dgsem(degree: 2)", DGSEM, "Dgsem(degree: 7)", FD3, FD] {
        for (inner, more, end) in [(0.0, diffusion, 0.05), (0.02, diffusion, 0.003), (0.002, "", 0.3)] {
            for symmetry in ["Axial(Y)", "Spherical"] {
                let (mesh, physics) = (
                    format!("Box(min: [{inner}], max: [1], elements: [4])"),
                    format!(r#"{more} scalars: {{"dye": "noise"}},"#),
                );
                let initial = r#""rho": "1 + noise", "p": "1 - noise", "v1": "noise * x""#;
                let draft = round(EULER.equations, mesh, symmetry, &physics, initial)
                    .with("define", r#""noise": "1e-9 * sin(1e3 * (1 + x)^2)""#)
                    .with("exact", r#"State({"rho": 1, "p": 1, "dye": 0})"#);
                let draft = draft.with("operator", operator).with("end", end);
                assert_within(largest_error(&mut draft.run(&cpu())), 1e-6, &draft);
            }
        }
    }
}

#[test]
fn a_scalar_diffuses_out_of_a_heavy_core_on_both_back_ends() {
    let physics = r#"scalars: {"dye": "exp(-x^2 / 0.04)"}, diffusion: (scalars: {"dye": 1}),"#;
    let draft =
        round(EULER.equations, cuboid(&[12]), "Axial(Y)", physics, r#""rho": "if(x < 0.03, 1000, 1)", "p": 1e-6"#);
    let draft = draft.with("operator", DGSEM).with("end", 1e-3);
    let on_gpu = options(BackendChoice::Gpu, Precision::F64);
    let [found, expected] = [on_gpu, cpu()].map(|options| draft.run(&options).fields().unwrap());
    assert_within(largest(values_where(&expected, "dye", |_| true)) - 0.99, 0.01, "the core's value");
    assert_within(distance_in("dye", &found, &expected), 1e-9, "the GPU");
}

#[test]
fn a_standing_wave_in_a_sphere_converges_within_one_order_of_the_plane_s() {
    let wave = |operator: &str, elements: usize| {
        round(
            r#"Euler(gamma: "5/3")"#,
            cuboid(&[elements]),
            "Spherical",
            "",
            r#""rho": "1 + wave", "p": "0.6 + wave", "v1": "flow""#,
        )
        .with(
            "define",
            r#""k": 7.725251836937707, "wave": "1e-7 * if(x > 0, sin(k*x) / (k*x), 1) * cos(k*t)",
                "flow": "1e-7 * if(x > 0, sin(k*x) / (k*x) - cos(k*x), 0) / max(k*x, 1e-9) * sin(k*t)""#,
        )
        .with("exact", "Initial")
        .with("operator", operator)
        .with("step", "Cfl(0.1)")
        .with("end", 0.25)
    };
    for (operator, order) in [(DGSEM, 3.0), ("Dgsem(degree: 5)", 5.0), (FD3, 2.0), (FD, 3.0)] {
        assert_at_least(observed_order(&wave(operator, 3), &wave(operator, 6)), order, operator);
    }
}

#[test]
fn vectors_decay_by_their_hoop_terms_and_a_solid_rotation_does_not() {
    // J₁(kr) with its first zero at r = 1.
    let bessel = r#""s": "(3.8317059702 * x / 2)^2",
        "mode": "1e-6 * x * (1 - s/2 * (1 - s/6 * (1 - s/12 * (1 - s/20 * (1 - s/30 * (1 - s/42 * (1 - s/56 * (1 - s/72 * (1 - s/90)))))))))",
        "left": "mode * exp(-0.05 * 3.8317059702^2 * t)""#;
    let diffusion = "diffusion: (viscosity: 0.1, resistivity: 0.05),";
    let draft = round(
        MHD.equations,
        cuboid(&[4]),
        "Axial(Y)",
        diffusion,
        r#""rho": 2, "p": 1, "v3": "left + 1e-6 * x", "B3": "left""#,
    );
    let draft =
        draft.with("define", bessel).with("exact", "Initial").with("boundaries", r#""x_max": Exact"#).with("end", 1);
    assert_within(largest_error(&mut draft.run(&cpu())), 3e-10, &draft);
}

#[test]
fn a_potential_gives_the_field_of_the_whole_body() {
    let draft = round(MHD.equations, warped(&[3, 3]), "Axial(Y)", "", r#""rho": 1, "p": 1, "A3": "-0.35 * x""#);
    for exact in ["Initial", r#"State({"rho": 1, "p": 1, "B2": 0.7})"#] {
        assert_within(
            largest_error(&mut draft.with("operator", "Dgsem(degree: 9)").with("exact", exact).start(&cpu())),
            1e-5,
            exact,
        );
    }
}

#[test]
fn totals_are_the_whole_body_s_budgets_close_and_the_gpu_follows_the_cpu() {
    let blast = r#""rho": "1 + (x^2 + (y - 0.5)^2 < 0.1) + 0.1 * sin(9*x + 5*y)", "p": "1 + 2 * (x^2 + (y - 0.4)^2 < 0.1)", "v3": "x""#;
    let gas = r#"diffusion: (viscosity: 0.003, resistivity: 0.002, scalars: {"dye": 0.002}), gravity: Balanced(rho: 1, p: "3 - x^2 - y"),"#;
    let phases = r#""phi": "0.3 + 0.4 * (x < 0.3)", "rho_a": 1, "rho_b": "2 + x", "p_a": "1 + (x < 0.2)", "p_b": 1"#;
    let rows = [
        (
            MHD,
            warped(&[3, 2]),
            "Axial(Y)",
            gas,
            format!(r#"{blast}, "B3": "x * y", "A3": "0.2 * x * sin(3*y)""#),
            format!("{LOEHNER}, {POSITIVE}"),
        ),
        (TWO_PHASE, cuboid(&[5]), "Spherical", "", phases.into(), LOEHNER.into()),
        (
            WATER,
            cuboid(&[5]),
            "Axial(Y)",
            "",
            r#""H": "0.3 + 0.2 * (x < 0.2)", "b": "0.5 * x", "v2": "x""#.into(),
            format!("{LOEHNER}, {POSITIVE}"),
        ),
    ];
    for ((model, mesh, symmetry, more, initial, limiter), on_gpu) in rows.into_iter().zip(gpus().into_iter().cycle()) {
        let physics = format!(
            r#"{more} scalars: {{"dye": "cos(7*x + y)"}}, output: (budgets: {:?}),"#,
            [model.names.conserved, &["dye"]].concat()
        );
        let draft = round(model.equations, mesh, symmetry, &physics, &initial).with("limiter", limiter);
        let (on_cpu, mass) =
            (options(BackendChoice::Cpu, on_gpu.precision.unwrap()), model.names.conserved[model.names.masses[0]]);
        let [found, expected] = [&on_gpu, &on_cpu].map(|options| {
            let (before, mut simulation) = (draft.start(options).diagnostics().unwrap(), draft.after(5, options));
            let (after, context) = (simulation.diagnostics().unwrap(), format!("{}\n{draft}", label(options)));
            for name in [mass, "dye"] {
                assert_within(after.get(name).unwrap() - before.get(name).unwrap(), 100.0 * epsilon(options), &context);
            }
            let unexplained = after.iter().filter(|own| own.0.ends_with(".unexplained"));
            assert_within(largest(unexplained.map(|own| own.1)), 100.0 * epsilon(options), &context);
            simulation.fields().unwrap()
        });
        for name in model.names.primitive {
            assert_within(
                distance_in(name, &found, &expected),
                step_tolerance(&draft, &on_gpu),
                format!("{name}\n{draft}"),
            );
        }
    }
    for (mesh, symmetry, volume) in [(cuboid(&[2]), "Spherical", 4.0 / 3.0 * PI), (cuboid(&[2, 2]), "Axial(X)", PI)] {
        let draft = round(EULER.equations, mesh, symmetry, "", r#""rho": 1, "p": 1"#);
        assert_within(column(&mut draft.start(&cpu()), "mass") - volume, 1e-13, &draft);
    }
}

#[test]
fn a_spherical_blast_on_an_axial_mesh_stays_round() {
    let changes =
        ["mesh=Box(min: [0, 0], max: [1.2, 1.2], nodes: [64, 64])", "symmetry=Axial(Y)", r#"boundaries={"*": Wall}"#];
    let pressure = r#"initial.p="1e-5 + 0.4 * energy * exp(-(x^2 + y^2) / 0.01) / (sqrt(pi) * 0.1)^3""#;
    let mut simulation =
        Simulation::new(&Case::load("sedov-sphere", &[&changes[..], &[pressure]].concat()).unwrap(), &cpu()).unwrap();
    simulation.advance_to(1.0).unwrap();
    let fields = simulation.fields().unwrap();
    let fronts = [0.0, 0.25 * PI, 0.5 * PI].map(|angle| {
        let radii = Vec::from_iter((0..300).map(|k| 1.15 - 0.001 * f64::from(k)));
        let densities = fields
            .sample(&Vec::from_iter(radii.iter().map(|r| [r * angle.sin(), r * angle.cos(), 0.0])))
            .swap_remove(0)
            .1;
        radii[densities.iter().position(|&rho| rho > 2.5).unwrap()]
    });
    assert_within(maximum(fronts) / minimum(fronts) - 1.0, 0.02, format!("{fronts:?}"));
    assert_within(fronts[1] - 1.0, 0.02, "Sedov's radius");
}

#[test]
fn the_built_in_cases_give_their_published_answers() {
    let ended = |name: &str, changes: &[&str]| {
        let case = Case::load(name, changes).unwrap();
        let mut simulation = Simulation::new(&case, &cpu()).unwrap();
        simulation.advance_to(case.time.end).unwrap();
        simulation
    };
    let at = |simulation: &mut Simulation, name: &str, x: f64| {
        simulation.fields().unwrap().sample(&[[x, 0.0, 0.0]]).into_iter().find(|own| own.0 == name).unwrap().1[0]
    };
    assert_within(at(&mut ended("sedov-sphere", &[]), "p", 0.3) / 0.0487 - 1.0, 0.01, "Sedov's central pressure");
    assert_within(at(&mut ended("noh-sphere", &[]), "rho", 0.125) / 64.0 - 1.0, 0.04, "Noh's density");
    let rate = column(&mut ended("bondi", &["mesh.elements=[8]"]), "mass.x_min.rate");
    assert_within(rate / (-2.5 * PI) - 1.0, 0.003, "Bondi's rate");
}

#[test]
fn a_round_run_resumes_to_the_bit_on_other_threads_and_shows_both_halves() {
    let scratch = Scratch::new();
    let run = "run magnetised-jet --backend cpu --set mesh.nodes=[48,32] --set refine.levels=1 --set output.snapshot_every=0.05";
    scratch.ok(&format!("{run} --set time.end=0.1 --threads 1 --out whole"));
    scratch.ok(&format!("{run} --set time.end=0.05 --threads 3 --out parts"));
    scratch.ok(&format!("{run} --set time.end=0.1 --threads 3 --out parts --resume"));
    assert_eq!(scratch.distance("whole", "parts"), 0.0);
    scratch.refuses(&format!("{run} --set refine.levels=2 --out parts --resume"), "along the axis cannot change");
    let height = |run: &str| {
        u32::from_be_bytes(std::fs::read(scratch.path(run).join("rho_0000.png")).unwrap()[20..24].try_into().unwrap())
    };
    scratch.ok(&format!("{run} --set time.end=0.001 --set output.pictures=[rho] --out half"));
    assert!(height("whole") > height("half") + 300);
}

#[test]
fn what_cannot_be_round_is_named() {
    let (line, square) = (cuboid(&[2]), cuboid(&[2, 2]));
    for (mesh, symmetry, initial, boundaries, reason) in [
        ("Box(min: [-1], max: [1], elements: [2])", "Axial(Y)", "", r#""*": Wall"#, "reaches beyond the axis"),
        (&line, "Spherical", "", r#""x_min": Wall, "x_max": Wall"#, "this side is the axis"),
        (&line, "Spherical", "", "", "`x_max` has no condition"),
        (&line, "Spherical", r#""v1": -1"#, r#""*": Wall"#, "initial.v1: this is -1 on the axis"),
        (&square, "Axial(X)", r#""B3": 0.5"#, r#""*": Wall"#, "initial.B3: this is 0.5 on the axis"),
        (&square, "Axial(X)", r#""A3": "1 + y""#, r#""*": Wall"#, "must be 0 on the axis"),
        (&line, "Spherical", r#""v2": "x""#, r#""*": Wall"#, "only its first component"),
        (&square, "Spherical", "", r#""*": Wall"#, "must be 1D"),
        (&square, "Axial(Y)", "", r#""x_min": Periodic("x_max")"#, "another radius"),
        (
            r#"Box(min: [0, 0], max: [1, 1], elements: [2, 2], warp: ["x + y", "y"])"#,
            "Axial(Y)",
            "",
            r#""*": Wall"#,
            "one whole face",
        ),
    ] {
        let draft = round(MHD.equations, mesh.into(), symmetry, "", &format!(r#""rho": 1, "p": 1, {initial}"#))
            .with("boundaries", boundaries);
        assert_says(
            &Case::parse(&draft.to_string()).and_then(|case| Simulation::new(&case, &cpu())).unwrap_err().to_string(),
            reason,
        );
    }
}

#[test]
fn a_sphere_takes_no_vector_across_its_radius_from_a_wall_a_program_or_another_run() {
    let draft =
        round(EULER.equations, cuboid(&[2]), "Spherical", "diffusion: (viscosity: 0.1),", r#""rho": 1, "p": 1"#);
    let (reason, sliding) =
        ("only its first component", draft.clone().with("boundaries", r#""*": NoSlip(velocity: [0, 1, 0])"#));
    assert_says(&Case::parse(&sliding.to_string()).unwrap_err().to_string(), reason);
    assert_says(&draft.start(&cpu()).set_state(&[("v3", &[0.1; 8])]).unwrap_err().to_string(), reason);
    let (scratch, run) = (Scratch::new(), "run sedov-sphere --backend cpu --set time.end=1e-6");
    scratch.ok(&format!("{run} --set symmetry=None --set boundaries.x_min=Wall --set initial.v2=1 --out plane"));
    scratch.refuses(&format!("{run} --set start.from=plane --set start.time=0 --out round"), reason);
}
