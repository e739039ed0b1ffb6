//! Expressions that see the state: sources, imposed values, boundary states and output. And initial data.

use crate::command_support::{Scratch, assert_says};
use crate::support::*;

/// A uniform gas at rest on a line, with further fields.
fn still(physics: &str) -> Draft {
    let draft = Draft::new(EULER.equations, cuboid(&[3])).with("initial", r#""rho": 2, "p": 1"#);
    draft.with("physics", physics).with("step", "Auto")
}

fn value(draft: &Draft, options: &subflux::Options, name: &str) -> f64 {
    draft.run(options).fields().unwrap().get(name).unwrap()[5]
}

#[test]
fn auto_follows_a_cooling_that_is_far_faster_than_sound() {
    let draft = still(r#"sources: {"energy": "-5e4 * p^2"},"#).with("end", 0.5);
    for options in cpus_and_gpu() {
        let mut simulation = draft.run(&options);
        let p = simulation.fields().unwrap().get("p").unwrap()[0];
        assert_within(p * (1.0 + 2e4 * 0.5) - 1.0, 2e-3, label(&options));
        assert!(simulation.steps() < 100, "{}", simulation.steps());
    }
}

#[test]
fn auto_sees_a_stiff_rotation_and_a_stiff_source_at_rest() {
    let turning = still(r#"sources: {"momentum2": "300 * rho * v3", "momentum3": "-300 * rho * v2"},"#);
    let turning =
        turning.with("initial", r#""rho": 2, "p": 1, "v2": 0.01"#).with("end", 0.02).with("integrator", "Lsrk54");
    assert_within(value(&turning, &cpu(), "v2") - 0.01 * 6_f64.cos(), 2e-4, &turning);
    // The source is zero in the initial state.
    let relaxing = still(r#"sources: {"energy": "-1e4 * (p - 1)"},"#).after(1, &cpu()).time();
    assert!((5e-5..1e-4).contains(&relaxing), "{relaxing}");
}

#[test]
fn a_source_that_switches_off_is_not_stiff_at_its_threshold() {
    let simulation = still(r#"sources: {"energy": "if(p > 1, -0.1, 0)"},"#).run(&cpu());
    assert_eq!(simulation.steps(), still("").run(&cpu()).steps());
}

#[test]
fn sources_see_each_stage_s_time() {
    for integrator in ["Ssprk3", "Ssprk43", "Lsrk54"] {
        let draft = still(r#"sources: {"energy": "7.5 * t^2"},"#).with("integrator", integrator);
        cpus_and_gpu()
            .iter()
            .for_each(|options| assert_within(value(&draft, options, "p") - 2.0, 100.0 * epsilon(options), &draft));
    }
}

#[test]
fn a_floor_mends_a_state_before_it_is_judged_and_an_idle_one_changes_no_bit() {
    let draining = still(r#"sources: {"energy": -10}, impose: {"p": "max(p, 0.01)"},"#);
    for options in cpus_and_gpu() {
        assert_within(value(&draining, &options, "p") - 0.01, epsilon(&options), label(&options));
        let free = MHD.on(cuboid(&[3, 3]), Shape::Front).with("limiter", LOEHNER);
        let [a, b] = [free.with("physics", r#"impose: {"rho": "max(rho, 1e-3)"},"#), free]
            .map(|draft| draft.after(3, &options).fields().unwrap());
        assert_within(
            distance(&a, &b),
            if options.backend == subflux::BackendChoice::Cpu { 0.0 } else { 20.0 * epsilon(&options) },
            label(&options),
        );
    }
}

#[test]
fn imposed_isothermal_sound_converges_at_design_order() {
    let wave = |elements: usize| {
        let draft = Draft::new(EULER.equations, cuboid(&[elements])).with("physics", r#"impose: {"p": "4 * rho"},"#);
        let draft = draft.with("define", r#""wave": "1e-7 * sin(2*pi*(x - 2*t))""#).with("exact", "Initial");
        draft.with("initial", r#""rho": "1 + wave", "v1": "2 * wave", "p": "4 + 4 * wave""#).with("end", 0.3)
    };
    assert!(observed_order(&wave(6), &wave(12)) > 3.8);
}

#[test]
fn a_wall_can_be_written_with_the_normal() {
    let mirror = r#"State({"rho": "rho", "p": "p", "v1": "v1 - 2*vn*nx", "v2": "v2 - 2*vn*ny", "v3": "v3"})"#;
    let sector = r#"Box(min: [1, 0], max: [2, 1], elements: [3, 4], warp: ["x * cos(y)", "x * sin(y)"])"#;
    let draft = EULER.on(sector, Shape::Front).with("define", r#""vn": "v1*nx + v2*ny""#).with("step", "Fixed(1e-3)");
    for options in cpus_and_gpu() {
        let [written, built_in] = [mirror, "Wall"]
            .map(|wall| draft.with("boundaries", all_sides(2, wall)).after(10, &options).fields().unwrap());
        assert_within(distance(&written, &built_in), 200.0 * epsilon(&options), label(&options));
    }
}

#[test]
fn the_step_allows_for_a_fast_inflow_that_is_built_from_the_inner_state() {
    let sides = |p: &str| format!(r#""x_min": State({{"rho": 2, "v1": 50, "p": "{p}"}}), "x_max": Outflow"#);
    for options in cpus_and_gpu() {
        let [built, given] = ["p", "1"]
            .map(|p| still("").with("limiter", ALL_BOUNDS).with("boundaries", sides(p)).after(1, &options).time());
        assert_within(built / given - 1.0, 1e-5, label(&options));
    }
}

#[test]
fn a_definition_hides_a_variable_and_may_use_the_others() {
    let draft = still(r#"sources: {"energy": "heating"},"#).with("define", r#""p": 5, "heating": "p * rho / 2""#);
    assert_within(value(&draft, &cpu(), "p") - 3.0, 1e-13, &draft);
}

#[test]
fn an_expression_that_fails_in_a_run_is_named() {
    let exit = |p: &str| format!(r#""x_min": Wall, "x_max": State({{"rho": "rho", "p": "{p}"}})"#);
    for (draft, name) in [
        (still(r#"sources: {"mass": 0, "energy": "sqrt(0.3 - t)"},"#), "sources.energy is not finite at x ="),
        (still(r#"impose: {"v2": "max(0, sqrt(0.3 - t))"},"#), "impose.v2 is not finite"),
        (still(r#"gravity: Acceleration(["sqrt(0.3 - t)"]),"#), "gravity is not finite"),
        (still(r#"diffusion: (conductivity: "0.01 * (0.3 - t)"),"#), "diffusion.conductivity is negative"),
        (still("").with("boundaries", exit("p + sqrt(0.3 - t) / 9")), "boundaries.x_max.p is not finite"),
        (still("").with("boundaries", exit("if(t > 0.3, -p, p)")), "boundaries.x_max gives a state"),
    ] {
        for options in [cpu(), gpu()] {
            let mut simulation = draft.start(&options);
            assert_says(&simulation.advance_to(1.0).unwrap_err().to_string(), name);
            assert_within(simulation.time() - 0.3, 0.01, &draft);
        }
    }
}

#[test]
fn own_integrals_and_fields_reach_every_output() {
    let scratch = Scratch::new();
    scratch.write(
        "own.ron",
        r#"(equations: GlmMhd(gamma: 1.4, mu0: 4), mesh: Box(min: [0, 0], max: [2, 1], elements: [4, 2]),
            initial: {"rho": 2, "v1": 1, "p": 3, "B2": 5}, scalars: {"dye": 0.25}, time: (end: 0.1),
            output: (integrals: {"moment": "rho * x * B2 + t"}, fields: {"T": "p / rho + dye"}, formats: [Png, Vtu],
                     pictures: ["mach", "T", "dye"], slices: [(name: "s", from: [0, 0.3], to: [2, 0.3], points: 2)]))"#,
    );
    scratch.ok("run own.ron --out out");
    assert_within(scratch.history("out", "moment").last().unwrap() - 20.2, 1e-12, "moment");
    assert_within(scratch.history("out", "dye")[0] - 1.0, 1e-14, "dye");
    let slice = String::from_utf8(scratch.read("out/slice_s_0000.csv")).unwrap();
    assert!(slice.lines().next().unwrap().ends_with("psi,alpha,dye,T"), "{slice}");
    assert_within(slice.trim().rsplit(',').next().unwrap().parse::<f64>().unwrap() - 1.75, 1e-14, &slice);
    assert_says(&String::from_utf8_lossy(&scratch.read("out/solution_0001.vtu")), r#"Name="T""#);
    assert_says(&scratch.names("out"), "T_0001.png");
    assert_says(
        &scratch.exits(1, "run own.ron --out late --set output.integrals.moment=sqrt(0.05-t)").err,
        "output.integrals.moment",
    );
}

#[test]
fn a_vector_potential_gives_its_curl() {
    let potential = r#""rho": 1, "p": 1, "B1": 0.5, "A1": "sin(2*pi*(y + z))", "A2": "cos(2*pi*(x - z))", "A3": "sin(2*pi*x) * cos(2*pi*y)""#;
    let field = r#"State({"rho": 1, "p": 1, "B1": "0.5 - 2*pi*(sin(2*pi*x) * sin(2*pi*y) + sin(2*pi*(x - z)))",
        "B2": "2*pi*(cos(2*pi*(y + z)) - cos(2*pi*x) * cos(2*pi*y))", "B3": "-2*pi*(sin(2*pi*(x - z)) + cos(2*pi*(y + z)))"})"#;
    let start = |mesh: String, exact: &str| {
        Draft::new(MHD.equations, mesh).with("initial", potential).with("exact", exact).start(&cpu())
    };
    let error = |count: usize, exact: &str| {
        largest(start(warped(&[count; 3]), exact).errors().unwrap().unwrap()[5..8].iter().map(|norms| norms.l2))
    };
    assert!((error(6, field) / error(12, field)).log2() > 2.7);
    // As an exact solution it is differentiated exactly.
    assert_within(error(6, "Initial") - error(6, field), 1e-13, "exact: Initial");
    assert_within(start(cuboid(&[3, 4, 2]), "None").diagnostics().unwrap().get("div_b").unwrap(), 1e-12, "div B");
}
