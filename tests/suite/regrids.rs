//! Changes of mesh: what they keep, what they follow, and what a run then writes.

use subflux::{Case, Fields, RunFolder, Simulation};

use crate::command_support::{Scratch, assert_says};
use crate::floods::column;
use crate::mortars::wave;
use crate::shores::POSITIVE;
use crate::support::*;

/// A patch that goes through the unit box in a time of 0.05.
const SWEEP: &str = r#"refine: (levels: 2, level: "2 * (abs(x + y + z - 30*t) < 0.1)", every: 2),"#;

/// A blast that the mesh follows, with all that a node keeps.
pub const BLAST: &str = r#"(
    equations: Euler(gamma: 1.4),
    mesh: Box(min: [0, 0], max: [1, 1], elements: [5, 4], warp: ["x + 0.04*sin(2*pi*x)*sin(2*pi*y)", "y"]),
    refine: (levels: 2, every: 5),
    limiter: (indicator: Loehner, bounds: [LocalDensity, Positivity(0.1)]),
    initial: { "rho": 1, "p": "0.1 + 5 * ((x - 0.3)^2 + (y - 0.35)^2 < 0.005)" },
    scalars: { "dye": "x * y" },
    diffusion: (viscosity: 1e-4),
    boundaries: { "x_min": Wall, "x_max": Outflow },
    time: (end: 0.05),
    output: (formats: [], largest: { "most": "p" }, gauges: { "here": [0.4, 0.4] }, budgets: ["mass"]),
)"#;

fn levels(fields: &Fields) -> Vec<f64> {
    fields.get("level").unwrap().to_vec()
}

/// The CPU in the same precision.
fn options_like(gpu: &subflux::Options) -> subflux::Options {
    options(subflux::BackendChoice::Cpu, gpu.precision.unwrap())
}

/// The largest momentum, or value of the field `off`.
fn unrest(simulation: &mut Simulation) -> f64 {
    let momenta = simulation.errors().unwrap().unwrap().into_iter().filter(|own| own.name.starts_with("momentum"));
    largest(momenta.map(|own| own.linf).chain(simulation.fields().unwrap().get("off").unwrap().to_vec()))
}

/// The simulation at the end, where it must have another mesh.
fn moved(draft: &Draft, options: &subflux::Options) -> Simulation {
    let mut simulation = draft.run(options);
    assert!(levels(&simulation.fields().unwrap()) != levels(&draft.start(options).fields().unwrap()), "{draft}");
    simulation
}

#[test]
fn a_change_of_mesh_conserves_and_keeps_a_uniform_flow_and_a_scalar_s_range() {
    let physics = format!(r#"{SWEEP} scalars: {{"dye": "sin(9*x + 7*y) > 0", "even": 0.3}},"#);
    for (mesh, operator) in
        [(warped(&[3, 2]), "SbpFd(order: 3, nodes: 9)"), (warped(&[4, 2, 1]), "Dgsem(degree: 2)"), (cuboid(&[9]), FD)]
    {
        let on = |shape: Shape| {
            general(&EULER.on(&mesh, shape).with("operator", operator)).with("physics", &physics).with("end", 0.02)
        };
        let on = |shape: Shape| on(shape).with("limiter", format!("{LOEHNER}, {POSITIVE}"));
        let (before, mut simulation) =
            (on(Shape::Front).start(&cpu()).diagnostics().unwrap(), moved(&on(Shape::Front), &cpu()));
        for name in ["mass", "momentum1", "momentum2", "energy", "dye"] {
            assert_within(
                column(&mut simulation, name) - before.get(name).unwrap(),
                2e-14,
                format!("{name} on {mesh}"),
            );
        }
        let fields = simulation.fields().unwrap();
        assert_within(deviation(fields.get("dye").unwrap(), 0.5), 0.5 + 1e-13, &mesh);
        assert_within(deviation(fields.get("even").unwrap(), 0.3), 1e-13, &mesh);
        let uniform = moved(&on(Shape::Uniform).with("exact", "Initial"), &cpu()).errors().unwrap().unwrap();
        assert_within(largest(uniform.iter().filter(|own| own.name != "dye").map(|own| own.linf)), 1e-13, &mesh);
    }
}

#[test]
fn a_lake_with_islands_and_an_atmosphere_stay_at_rest_and_the_budget_has_their_change() {
    let lake = Draft::new(WATER.equations, warped(&[5, 4]))
        .with("initial", r#""H": 0.1, "b": "0.4 * sin(2*pi*x) * sin(4*pi*y + 1) + 0.1 * cos(22*x)""#);
    let air = Draft::new(EULER.equations, warped(&[3, 3])).with("initial", r#""rho": "exp(-3*y)", "p": "exp(-3*y)""#);
    let gravity = r#"gravity: Balanced(rho: "exp(-3*y)", p: "exp(-3*y)"),"#;
    for (draft, more, off) in
        [(lake, "", "H - max(0.1, b)"), (air, gravity, "abs(rho - exp(-3*y)) + abs(p - exp(-3*y))")]
    {
        let physics = format!(
            r#"{SWEEP} {more} scalars: {{"even": 0.3}}, output: (budgets: ["mass"], fields: {{"off": "{off}"}}),"#
        );
        let draft = draft.with("physics", physics).with("boundaries", r#""*": Wall"#).with("limiter", RANDOM_ALPHA);
        let draft = draft.with("step", "Cfl(0.5)").with("end", 0.04).with("exact", "Initial");
        for options in cpus_and_gpu() {
            let mut simulation = moved(&draft, &options);
            assert_within(unrest(&mut simulation), 100.0 * epsilon(&options), format!("{}\n{draft}", label(&options)));
            assert_within(column(&mut simulation, "mass.unexplained"), 10.0 * epsilon(&options), &draft);
        }
    }
}

/// Water between walls, 1 km apart.
fn channel(initial: &str, physics: &str) -> Draft {
    let draft = Draft::new("ShallowWater(gravity: 9.81)", "Box(min: [0], max: [1000], elements: [10])");
    let draft = draft.with("initial", initial).with("physics", physics).with("boundaries", r#""*": Wall"#);
    draft.with("limiter", format!("{LOEHNER}, {POSITIVE}")).with("step", "Auto").with("end", 100)
}

#[test]
fn a_dyke_holds_two_levels_at_rest_as_the_mesh_changes() {
    for (bed, refine) in [
        ("5 * (abs(x - 550) < 8)", "levels: 4"),
        ("4 * exp(-((x - 550) / 50)^2)", r#"levels: 3, level: "3 * (t > 30 && t < 60)""#),
    ] {
        for behind in [-5, -1] {
            let level = format!("if(x < 550, 0, {behind})");
            let physics = format!(r#"refine: ({refine}), output: (fields: {{"off": "H - max({level}, b)"}}),"#);
            let draft = channel(&format!(r#""H": "{level}", "b": "{bed} - 2""#), &physics).with("exact", "Initial");
            assert_within(unrest(&mut draft.run(&cpu())), 1e-12, &draft);
            if behind == -1 {
                assert_within(unrest(&mut draft.run(&gpu())), 1e3 * epsilon(&gpu()), &draft);
            }
        }
    }
}

#[test]
fn the_mesh_is_ready_for_a_bed_that_will_move_and_a_source_that_will_act() {
    let hump = "(t > 1) * exp(-((x - 550) / 15)^2)";
    for drive in [format!(r#"impose: {{"b": "{hump} - 10"}}"#), format!(r#"sources: {{"mass": "(t < 2) * {hump}"}}"#)] {
        let physics = format!(r#"refine: (levels: 4), {drive}, output: (integrals: {{"wave": "H"}}),"#);
        let draft = channel(r#""H": 0, "b": -10"#, &physics).with("end", 10);
        assert_within(
            column(&mut draft.run(&cpu()), "wave") / (15.0 * std::f64::consts::PI.sqrt()) - 1.0,
            0.01,
            &draft,
        );
    }
}

#[test]
fn a_mesh_that_stays_coarse_or_takes_much_water_is_doubted() {
    for (refine, doubt) in
        [("levels: 2", "no element was refined"), (r#"levels: 2, level: "2 * (t > 9)""#, "of the water")]
    {
        let draft = channel(r#""H": 0, "b": "-1 - 0.5 * cos(2*pi * x / 50)""#, &format!("refine: ({refine}),"));
        let doubts = draft.run(&cpu()).doubts().unwrap();
        assert_says(&doubts.iter().find(|own| own.kind == "refinement").unwrap().text, doubt);
    }
}

#[test]
fn a_flood_and_a_sheet_keep_their_volume_on_any_bed() {
    let water = r#"ShallowWater(gravity: 9.81, manning: 0.03, dry_depth: 1e-6)"#;
    let draft = Draft::new(water, cuboid(&[4, 3]))
        .with("boundaries", r#""*": Wall"#)
        .with("limiter", format!("{LOEHNER}, {POSITIVE}"));
    let draft = draft.with("physics", SWEEP).with("step", "Fixed(5e-4)").with("end", 0.03);
    for initial in [
        r#""H": "0.2 * (x < 0.3)""#,
        r#""b": "x + 0.02 * sin(30*x) * cos(20*y)", "H": "x + 0.02 * sin(30*x) * cos(20*y) + 1e-3""#,
    ] {
        let draft = draft.with("initial", initial);
        let before = column(&mut draft.start(&cpu()), "mass");
        assert_within(column(&mut moved(&draft, &cpu()), "mass") / before - 1.0, 1e-12, &draft);
    }
}

#[test]
fn the_gpu_marks_and_moves_as_the_cpu_does() {
    let kept = |mass: &str| {
        let peaks = format!(r#"largest: {{"most": "{mass} * t"}}, arrival: {{"when": "{mass} * dye > 0.1"}}"#);
        format!(r#"scalars: {{"dye": "sin(9*x + 7*y) > 0"}}, output: (fields: {{"load": "{mass} * dye"}}, {peaks}),"#)
    };
    // A band that crosses the box in four steps, and leaves only what is rough.
    let band = |more: &str| format!(r#"refine: (levels: 2, every: 1, level: "2 * (abs(x + y - 5e3*t) < 0.1){more}),"#);
    let thin = r#"gravity: Balanced(rho: "exp(-9*y)", p: "exp(-9*y)"),"#;
    let air = r#""rho": "exp(-9*y) * if(x < 0.4, 1e-4, 1 + 0.1*sin(9*x))", "p": "exp(-9*y) * if(x < 0.4, 1e-4, 1)", "v1": "0.1 * y""#;
    let land = r#""b": "x * sin(2*pi*x) * sin(4*pi*y + 1) + 0.1 * cos(22*x) - 0.2", "H": "if(x < 0.6, 0.02 * sin(9*y), -0.3)", "v1": 0.01"#;
    let water = Draft::new(WATER.equations, cuboid(&[5, 4]))
        .with("initial", land)
        .with("limiter", format!("{LOEHNER}, {POSITIVE}"));
    let drafts = [
        (
            Draft::new(EULER.equations, warped(&[3, 2]))
                .with("initial", air)
                .with("operator", "SbpFd(order: 3, nodes: 9)")
                .with("limiter", format!("{LOEHNER}, {POSITIVE}")),
            format!(r#"{} {thin} {}"#, band(r#"", follow_system: true, threshold: 0.2"#), kept("rho")),
        ),
        (
            MHD.on(warped(&[3, 2, 1]), Shape::Front).with("operator", "Dgsem(degree: 2)").with("limiter", MHD.bounds()),
            band("\""),
        ),
        (water, format!("{} {}", band(r#"", follow_system: true, threshold: 0.3"#), kept("(H - b)"))),
        (
            TWO_PHASE.on(cuboid(&[9]), Shape::Front).with("limiter", TWO_PHASE.bounds()),
            band(r#" * (rho_a > 0)", follow: ["p_a * x", "v1_b"], follow_system: true"#),
        ),
    ];
    for ((draft, physics), mut options) in drafts.into_iter().zip(gpus().into_iter().rev().cycle()) {
        let draft = draft.with("physics", physics).with("boundaries", r#""*": Wall"#).with("step", "Fixed(1e-4)");
        options.partition_nodes = Some(2000);
        let [mut found, mut expected] = [options.clone(), options_like(&options)].map(|own| draft.start(&own));
        for step in 0..6 {
            let [found, expected] =
                [&mut found, &mut expected].map(|own| own.step().and_then(|()| own.fields()).unwrap());
            let context = format!("step {step}, {}\n{draft}", label(&options));
            assert!(levels(&found) == levels(&expected), "{context}");
            // The fraction in a film is that of two roundings. Its load counts.
            for name in found.names().filter(|name| !["alpha", "dye"].contains(name)) {
                assert_within(
                    distance_in(name, &found, &expected),
                    step_tolerance(&draft, &options),
                    format!("{name}, {context}"),
                );
            }
        }
    }
}

#[test]
fn a_smooth_wave_keeps_its_order_through_changes_of_mesh() {
    let band = r#"refine: (levels: 1, level: "abs(x - 0.2 - 5*t) < 0.1", every: 4),"#;
    let with = |elements: usize| wave(elements, DGSEM, band).with("limiter", "indicator: Sharp");
    assert_at_least(observed_order(&with(8), &with(16)), 2.8, "a moving band");
}

#[test]
fn a_shock_stays_in_the_finest_elements_and_is_as_sharp_as_on_a_uniform_mesh() {
    let [fine, finer] = [256, 1024].map(|count| Case::load("sod", &[&format!("mesh.elements=[{count}]")]).unwrap());
    let refined = Case::load("sod", &["mesh.elements=[16]", "refine.levels=4"]).unwrap();
    let [mut fine, mut finer, mut refined] = [fine, finer, refined].map(|case| Simulation::new(&case, &cpu()).unwrap());
    for time in (1..=40).map(|k| 0.005 * f64::from(k)) {
        refined.advance_to(time).unwrap();
        let at_the_shock = refined.fields().unwrap().sample(&[[0.5 + 1.75216 * time, 0.0, 0.0]]);
        assert_eq!(at_the_shock.iter().find(|own| own.0 == "level").unwrap().1, [4.0], "t = {time}");
    }
    fine.advance_to(0.2).unwrap();
    finer.advance_to(0.2).unwrap();
    let points: Vec<[f64; 3]> = (0..2000).map(|k| [(f64::from(k) + 0.5) / 2000.0, 0.0, 0.0]).collect();
    let [a, b, best] =
        [&mut fine, &mut refined, &mut finer].map(|own| own.fields().unwrap().sample(&points).swap_remove(0).1);
    assert_within(a.iter().zip(&b).map(|(a, b)| (a - b).abs()).sum::<f64>() / 2000.0, 5e-4, "the mean difference");
    let error = |own: &[f64]| own.iter().zip(&best).map(|(own, best)| (own - best).abs()).sum::<f64>();
    assert_within(error(&b) / error(&a), 1.1, "the error over the uniform mesh's");
    assert!(3 * refined.nodes() < fine.nodes(), "{}", refined.nodes());
}

#[test]
fn a_level_that_only_a_parent_s_node_finds_gives_a_mesh_that_stays() {
    let draft = channel(r#""H": 0, "b": -1"#, r#"refine: (levels: 1, level: "abs(x - 527.6) < 1", every: 1),"#);
    let mut simulation = draft.start(&cpu());
    for _ in 0..4 {
        simulation.step().unwrap();
        assert_eq!(simulation.nodes(), 44);
    }
}

#[test]
fn a_level_that_sets_in_finds_its_elements_ready() {
    let mut simulation = channel(r#""H": 0, "b": -1"#, r#"refine: (levels: 3, level: "3 * (t > 50)"),"#).start(&cpu());
    while simulation.time() < 50.0 {
        simulation.step().unwrap();
    }
    assert_eq!(simulation.nodes(), 320);
}

#[test]
fn a_start_keeps_a_uniform_scalar_at_a_shore() {
    let scratch = Scratch::new();
    scratch.write(
        "beach.ron",
        channel(r#""H": 3, "b": "x / 175""#, r#"refine: (levels: 2, level: 0), scalars: {"dye": 1},"#).to_string(),
    );
    scratch.ok("run beach.ron --backend cpu --out first");
    scratch.ok(
        r#"run beach.ron --backend cpu --set start.from="first" --set time.end=101 --set refine.level=2 --out second"#,
    );
    let fields = RunFolder::open(scratch.path("second")).unwrap().state().unwrap();
    assert_within(deviation(&values_where(&fields, "dye", |x| x[0] < 520.0), 1.0), 1e-12, "the dye");
}

#[test]
fn an_exponential_below_the_range_of_f32_still_counts_in_a_product() {
    let physics = r#"refine: (levels: 1, level: "loss > 1e-26"), sources: {"energy": "1e-30 - loss"}, output: (budgets: ["energy"]),"#;
    let draft = Draft::new(EULER.equations, "Box(min: [0], max: [3e16], elements: [4])")
        .with("define", r#""n": "rho / 2e-27", "loss": "n^2 * 10^(-45 + 2 * log10(p / (n * 1.38e-23)))""#)
        .with("initial", r#""rho": "2e-20 * (1 + 0.5 * sin(2*pi * x / 3e16))", "p": 5e-14"#);
    let draft = draft.with("physics", physics).with("step", "Auto").with("end", 2e11);
    let [expected, others @ ..] =
        &Vec::from_iter(cpus_and_gpu().iter().map(|own| column(&mut draft.run(own), "energy.sources")))[..]
    else {
        panic!()
    };
    assert!(*expected < -10.0, "{expected}");
    assert_within(deviation(others, *expected) / expected, 1e-4, &draft);
}

#[test]
fn a_mesh_stops_growing_at_its_limit_and_says_so() {
    let case = Case::parse(&BLAST.replace("every: 5", "every: 5, most_nodes: 900")).unwrap();
    let mut simulation = Simulation::new(&case, &cpu()).unwrap();
    for _ in 0..30 {
        simulation.step().unwrap();
        assert!((600..=900).contains(&simulation.nodes()), "{}", simulation.nodes());
    }
    assert_eq!(simulation.warnings().len(), 1);
    assert_says(&simulation.warnings()[0], "would outgrow the 900 nodes that `most_nodes` allows");
}

#[test]
fn a_bad_refinement_is_named() {
    for (refine, reason) in [
        ("levels: 13", "at most 12 levels"),
        ("levels: 1, most_nodes: 100", "has 320 nodes before it is refined"),
        (r#"levels: 1, level: "sqrt(x - 0.5)""#, "refine.level: this is NaN at x = 0"),
        (r#"levels: 1, follow: ["rho", "1"]"#, "a constant is rough nowhere"),
        (r#"levels: 1, follow: ["density"]"#, "refine.follow.0"),
        ("levels: 1, follow_system: false", "nothing is left to refine by"),
        ("levels: 1, threshold: 0", "between 0 and 1"),
        ("levels: 1, every: 0", "at least one step"),
    ] {
        let case = Case::parse(&BLAST.replace("levels: 2, every: 5", refine));
        assert_says(&case.and_then(|case| Simulation::new(&case, &cpu())).unwrap_err().to_string(), reason);
    }
}

#[test]
fn threads_partitions_and_a_resume_change_nothing() {
    let scratch = Scratch::new();
    scratch.write("blast.ron", BLAST);
    let run = "run blast.ron --set output.snapshot_every=0.025 --set output.history_every=0.025";
    for (backend, other) in [("cpu", "--threads 3"), ("gpu --precision f32", "--partition-nodes 400")] {
        scratch.ok(&format!("{run} --backend {backend} --threads 1 --out whole --overwrite"));
        scratch.ok(&format!("{run} --backend {backend} {other} --out parts --overwrite --set time.end=0.025"));
        scratch.ok(&format!("{run} --backend {backend} {other} --out parts --resume"));
        assert_eq!(scratch.header("whole")["forest"], scratch.header("parts")["forest"]);
        assert_eq!(scratch.distance("whole", "parts"), 0.0, "{backend}");
        assert!(scratch.summary("whole")["regrids"].as_u64().unwrap() >= 3);
        assert_eq!(scratch.history("whole", "nodes"), scratch.history("parts", "nodes"));
    }
    scratch.refuses(&format!("{run} --set refine=None --out whole --resume"), "its mesh is refined");
    scratch.ok(&format!("{run} --set refine.levels=0 --set time.end=0.1 --backend cpu --out whole --resume"));
    assert_eq!(scratch.summary("whole")["nodes"], 320);
}

#[test]
fn snapshots_a_start_and_a_comparison_follow_the_mesh() {
    let scratch = Scratch::new();
    scratch.write("blast.ron", BLAST);
    let output = r#"--set output.formats=[Vtu,Png] --set output.pictures=[(field:"level",elements:true)] --set output.snapshot_every=0.025"#;
    scratch.ok(&format!("run blast.ron {output} --backend cpu --out first"));
    let folder = RunFolder::open(scratch.path("first")).unwrap();
    let (first, last, state) = (folder.snapshot(0).unwrap(), folder.snapshot(2).unwrap(), folder.state().unwrap());
    assert!(levels(&first).len() < levels(&last).len());
    assert_eq!((levels(&last), last.positions()), (levels(&state), state.positions()));
    assert_eq!(distance_in("p", &last, &state), 0.0);

    scratch.ok(r#"run blast.ron --set start.from="first" --set time.end=0.0500001 --set refine.levels=3 --backend cpu --out second"#);
    assert_eq!(maximum(levels(&RunFolder::open(scratch.path("second")).unwrap().state().unwrap())), 3.0);
    let [before, after] = ["first", "second"].map(|run| *scratch.history(run, "energy").last().unwrap());
    assert_within(after / before - 1.0, 2e-3, "the energy after a start");
    scratch.ok("compare blast.ron --set time.end=0.02");
}
