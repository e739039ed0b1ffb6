//! Rain that runs off or soaks away, a bed that moves, and land that stays dry.

use subflux::{Case, Simulation};

use crate::backends::compare;
use crate::command_support::{Scratch, assert_says};
use crate::shores::{POSITIVE, SI, depths};
use crate::support::*;

const RAIN: f64 = 2e-5;

/// Steady rain on a dry slope, 400 m long.
fn hillside(n: f64, slope: f64, elements: usize) -> Draft {
    let mesh = format!("Box(min: [0], max: [400], elements: [{elements}])");
    Draft::new(&format!("ShallowWater(gravity: 9.81, manning: {n}, dry_depth: 1e-5)"), mesh)
        .with("initial", format!(r#""H": -1000, "b": "-{slope} * x""#))
        .with("physics", format!(r#"sources: {{"mass": {RAIN}}}, output: (budgets: ["mass"]),"#))
        .with("boundaries", r#""x_min": Wall, "x_max": Outflow"#)
        .with("limiter", format!("{LOEHNER}, {POSITIVE}"))
        .with("step", "Auto")
}

pub fn column(simulation: &mut Simulation, name: &str) -> f64 {
    simulation.diagnostics().unwrap().get(name).unwrap()
}

/// The mean error of the hydrograph over its plateau, and the largest of the last depths in the lower three quarters over their own size.
fn against_the_kinematic_wave(n: f64, slope: f64, draft: &Draft, options: &subflux::Options) -> [f64; 2] {
    let (depth, mut simulation) = (|x: f64| (n * RAIN * x / slope.sqrt()).powf(0.6), draft.start(options));
    let mut error = |tenths: i32| {
        let share = 0.1 * f64::from(tenths);
        simulation.advance_to(share * depth(400.0) / RAIN).unwrap();
        (column(&mut simulation, "mass.x_max.rate") / (400.0 * RAIN) + share.min(1.0).powf(5.0 / 3.0)).abs()
    };
    let hydrograph = (1..=20).map(&mut error).sum::<f64>() / 20.0;
    let nodes = simulation.fields().unwrap().positions().into_iter().zip(depths(&mut simulation));
    [hydrograph, largest(nodes.filter(|([x, ..], _)| *x > 100.0).map(|([x, ..], h)| h / depth(x) - 1.0))]
}

#[test]
fn rain_runs_off_as_the_kinematic_wave() {
    for (n, slope) in [(0.03, 0.05), (0.2, 0.02), (0.015, 0.3)] {
        let [coarse, fine] =
            [10, 40].map(|count| against_the_kinematic_wave(n, slope, &hillside(n, slope, count), &cpu()));
        for (coarse, fine) in coarse.into_iter().zip(fine) {
            assert_within(coarse, 0.1, format!("n = {n}, slope {slope}"));
            assert_within(fine, 0.5 * coarse, format!("n = {n}, slope {slope}"));
        }
    }
    let draft = hillside(0.03, 0.05, 10);
    for (draft, options) in
        [general(&draft), general_blocks(&hillside(0.03, 0.05, 3), 14), draft].iter().zip(cpus_and_gpu())
    {
        assert_within(largest(against_the_kinematic_wave(0.03, 0.05, draft, &options)), 0.1, draft);
    }
}

#[test]
fn a_uniform_sheet_stays_on_a_skewed_mesh() {
    let (depth, speed) = (2e-3_f64, 2e-3_f64.powf(2.0 / 3.0) * 0.05_f64.sqrt() / 0.1);
    let state = format!(r#""H": "bed + {depth}", "b": "bed", "v1": "0.6 * {speed}", "v2": "-0.8 * {speed}""#);
    let mesh = r#"Box(min: [0, 0], max: [200, 100], elements: [5, 3], warp: ["x + 0.7 * y", "y + 0.1 * x"])"#;
    let sheet =
        Draft::new("ShallowWater(gravity: 9.81, manning: 0.1)", mesh).with("define", r#""bed": "0.04 * y - 0.03 * x""#);
    let sheet = sheet
        .with("initial", state)
        .with("exact", "Initial")
        .with("boundaries", r#""*": Exact"#)
        .with("limiter", POSITIVE);
    assert_within(deviation(&depths(&mut sheet.with("step", "Auto").after(40, &cpu())), depth), 1e-9 * depth, &sheet);
}

#[test]
fn the_v_catchment_levels_off_at_its_rain() {
    let case = Case::load("v-catchment", &["mesh.elements=[18,3]"]).unwrap();
    let mut simulation = Simulation::new(&case, &cpu()).unwrap();
    simulation.advance_to(5400.0).unwrap();
    assert_within(column(&mut simulation, "mass.y_min.rate") + 4.86, 0.02, "the plateau");
}

#[test]
fn a_lake_with_friction_stays_at_rest_between_open_sides() {
    let lake = Draft::new(r#"ShallowWater(gravity: 9.81, manning: "0.02 + 0.1 * x")"#, warped(&[4, 3]))
        .with("initial", r#""H": 0.5, "b": "0.9 * y - 0.3 * x + 0.05 * sin(9 * x)""#)
        .with("boundaries", r#""*": Outflow"#)
        .with("limiter", format!("{RANDOM_ALPHA}, {POSITIVE}"))
        .with("step", "Auto");
    let [before, after] = [0, 200].map(|steps| depths(&mut lake.after(steps, &cpu())));
    assert!(before.contains(&0.0));
    assert_within(largest(before.iter().zip(after).map(|(a, b)| a - b)), 1e-13, &lake);
}

#[test]
fn nothing_runs_in_from_beyond_a_hilltop() {
    let open = hillside(0.03, 0.05, 10).with("boundaries", r#""*": Outflow"#).with("end", 1500);
    for draft in [open.with("initial", r#""H": -1000, "b": "0.02 * (x - 5)^2 / (x + 5) - 0.05 * x""#), open] {
        assert_at_least(-column(&mut draft.run(&cpu()), "mass.x_min"), -1e-12, &draft);
    }
}

#[test]
fn a_sheet_keeps_its_depth_on_another_mesh() {
    let (scratch, bumpy) =
        (Scratch::new(), hillside(0.03, 0.05, 10).with("initial", r#""H": -1000, "b": "0.1 * sin(x / 4) - 0.05 * x""#));
    scratch.write("hill.ron", bumpy.with("end", 1000).to_string());
    scratch.ok("run hill.ron --backend cpu --out coarse");
    scratch.ok(
        "run hill.ron --backend cpu --out fine --set start.from=coarse --set time.end=1001 --set mesh.elements=[20]",
    );
    assert_within(
        scratch.history("fine", "mass")[0] / scratch.history("coarse", "mass").pop().unwrap() - 1.0,
        0.05,
        "the volume",
    );
}

#[test]
fn a_sink_takes_what_is_there_with_its_momentum_and_its_dye() {
    let physics = r#"sources: {"mass": "-0.1 * (1 + t)"}, scalars: {"dye": 0.3}, output: (budgets: ["mass", "momentum1", "dye"]),"#;
    let stream = Draft::new(SI, cuboid(&[2])).with("initial", r#""H": 0.4, "v1": 1.5"#).with("physics", physics);
    for options in cpus_and_gpu() {
        let (mut simulation, tolerance) =
            (stream.with("limiter", POSITIVE).with("step", "Auto").start(&options), 300.0 * epsilon(&options));
        for (time, depth) in [(1.0, 0.25), (2.5, 0.0)] {
            simulation.advance_to(time).unwrap();
            for (name, share) in [("mass", 1.0), ("momentum1", 1.5), ("dye", 0.3)] {
                assert_within(
                    column(&mut simulation, name) - share * depth,
                    tolerance,
                    format!("{name}, {}", label(&options)),
                );
                assert_within(
                    column(&mut simulation, &format!("{name}.sources")) - share * (depth - 0.4),
                    tolerance,
                    name,
                );
            }
        }
        assert!(depths(&mut simulation).iter().all(|&depth| depth == 0.0));
    }
}

#[test]
fn manufactured_sources_are_taken_as_they_stand() {
    let made = Draft::new(SI, cuboid(&[2])).with("initial", r#""H": "2 - t", "v1": 1"#).with("exact", "Initial");
    assert_within(l2_error(&made.with("physics", r#"sources: {"mass": -1, "momentum1": -1},"#), &cpu()), 1e-12, &made);
}

#[test]
fn a_moving_bed_keeps_its_water() {
    let coast = Draft::new(SI, "Box(min: [-2e4], max: [2e4], elements: [20])")
        .with("define", r#""bed": "0.01 * x - 100", "lift": "exp(-(x / 9000)^2)""#)
        .with("initial", r#""H": 0, "b": "bed""#)
        .with("boundaries", r#""*": Wall"#)
        .with("limiter", POSITIVE)
        .with("step", "Auto")
        .with("end", 0.1);
    for moved in ["bed + min(10 * t, 1) * lift", "bed + lift"] {
        let quake = coast.with("physics", format!(r#"impose: {{"b": "{moved}"}}, output: (budgets: ["mass"]),"#));
        for options in cpus_and_gpu() {
            let (before, mut lifted) = (depths(&mut coast.start(&options)), quake.run(&options));
            assert_within(largest(before.iter().zip(depths(&mut lifted)).map(|(a, b)| a - b)), 1e-3, &quake);
            assert_within(
                deviation(&values_where(&lifted.fields().unwrap(), "H", |[x, ..]| x.abs() < 1.0), 1.0),
                1e-3,
                &quake,
            );
            assert_within(column(&mut lifted, "mass.impose"), 4e6 * epsilon(&options), label(&options));
        }
    }
    let held = coast.with("physics", r#"impose: {"b": "bed + min(10 * t, 1) * lift", "H": "H"},"#);
    assert_within(
        deviation(&values_where(&held.run(&cpu()).fields().unwrap(), "H", |[x, ..]| x < 0.0), 0.0),
        1e-9,
        &held,
    );
}

#[test]
fn a_coast_may_sink_or_rise_past_the_sea_s_level() {
    let coast =
        Draft::new(SI, "Box(min: [0], max: [1e4], elements: [20])").with("initial", r#""H": 0, "b": "50 - 0.01 * x""#);
    let coast = coast.with("boundaries", r#""*": Wall"#).with("limiter", POSITIVE).with("step", "Auto").with("end", 12);
    for (shift, options) in [-2, 2, -2].into_iter().zip(cpus_and_gpu()) {
        let quake = coast.with("physics", format!(r#"impose: {{"b": "50 - 0.01 * x + {shift} * min(t / 10, 1)"}},"#));
        let [before, after] = [coast.start(&options), quake.run(&options)].map(|mut own| depths(&mut own));
        assert_within(largest(before.iter().zip(after).map(|(a, b)| a - b)), 1e3 * epsilon(&options), &quake);
    }
}

#[test]
fn a_start_takes_each_move_of_the_bed_once_and_keeps_a_dye() {
    let lake =
        Draft::new(SI, cuboid(&[5])).with("initial", r#""H": 0, "b": "0.3 * sin(50 * x) - 1""#).with("end", 1e-3);
    let scratch = Scratch::new();
    scratch.write("lake.ron", lake.with("physics", r#"scalars: {"dye": 0.5}, output: (formats: []),"#).to_string());
    let lifted = "--set impose.b=0.3*sin(50*x)-0.75 --set mesh.elements=[20]";
    scratch.ok("run lake.ron --backend cpu --out first");
    scratch.ok(&format!("run lake.ron --backend cpu --out second --set start.from=first --set time.end=2e-3 {lifted}"));
    scratch.ok(&format!("run lake.ron --backend cpu --out third --set start.from=second --set time.end=3e-3 {lifted}"));
    for folder in ["second", "third"] {
        let state = subflux::RunFolder::open(scratch.path(folder)).unwrap().state().unwrap();
        for (name, expected) in [("H", 0.25), ("dye", 0.5)] {
            assert_within(deviation(state.get(name).unwrap(), expected), 1e-12, format!("{name} in {folder}"));
        }
    }
}

/// A river enters a rough, skewed valley, on which rain falls in one place and soaks away in another, while the bed tilts.
fn valley() -> Draft {
    let physics = r#"sources: {"mass": "0.03 * (x - 0.43) * (y < 0.52)"}, impose: {"b": "bed + 0.01 * t * x"}, scalars: {"dye": "y"},
        output: (budgets: ["mass", "momentum1", "dye"]),"#;
    Draft::new(r#"ShallowWater(gravity: 1.7, manning: "0.3 + 0.1 * y + 0.2 * (H - b)", dry_depth: 1e-4)"#, warped(&[4, 3]))
        .with("define", r#""bed": "0.9 * (y - 0.3)^2 - 0.2 * x + 0.01 * sin(17 * x + 5 * y)""#)
        .with("initial", r#""H": "max(0.11 - 0.19 * x, bed + 0.004 * (y < 0.7))", "b": "bed", "v1": "0.21 + 0.1 * y", "v2": "0.1 * x - 0.07""#)
        .with("boundaries", r#""x_min": Discharge("0.02 + 0.01 * t"), "*": Outflow"#)
        .with("physics", physics)
        .with("limiter", format!("{LOEHNER}, {POSITIVE}"))
}

#[test]
fn the_back_ends_agree_on_all_of_it_and_the_budgets_close() {
    compare(valley());
    let mut simulation = valley().with("step", "Auto").run(&cpu());
    for name in ["mass", "momentum1", "dye"] {
        assert_within(column(&mut simulation, &format!("{name}.unexplained")), 1e-14, name);
    }
}

#[test]
fn all_of_it_resumes_to_the_bit() {
    let scratch = Scratch::new();
    scratch.write("valley.ron", valley().with("step", "Auto").with("end", 0.25).to_string());
    for precision in ["f64", "f32"] {
        let run = format!(
            "run valley.ron --backend cpu --precision {precision} --set output.snapshot_every=0.125 --set output.formats=[]"
        );
        scratch.ok(&format!("{run} --out unbroken --overwrite"));
        scratch.ok(&format!("{run} --out out --overwrite --set time.end=0.125"));
        scratch.ok(&format!("{run} --out out --resume"));
        assert!(scratch.state("out") == scratch.state("unbroken"), "{precision}");
    }
}

#[test]
fn skipping_dry_elements_changes_no_bit() {
    let pond = valley().with("mesh", warped(&[7, 9])).with("initial", r#""H": "if(x < 0.2, 0.05, -1)", "b": "bed""#);
    let pond =
        pond.with("physics", r#"scalars: {"dye": "y"}, output: (formats: []),"#).with("step", "Auto").with("end", 0.1);
    for draft in [pond.with("limiter", WATER.bounds()), general(&pond)] {
        let scratch = Scratch::new();
        scratch.write("pond.ron", draft.to_string());
        // So many threads take their lanes from one element, and skip none.
        let [one, other] = ["--threads 1", "--threads 16"].map(|threads| {
            scratch.ok(&format!("run pond.ron --backend cpu --out out --overwrite {threads}"));
            scratch.state("out")
        });
        assert!(one == other, "{draft}");
    }
}

#[test]
fn a_bad_roughness_is_named() {
    for (n, reason) in [
        ("0.5 - x", "equations.manning: this is negative or not finite at x ="),
        ("nx", "normal"),
        ("grass", "unknown name"),
    ] {
        let draft = Draft::new(&format!(r#"ShallowWater(gravity: 1, manning: "{n}")"#), cuboid(&[2]))
            .with("initial", r#""H": 1"#);
        let error = Case::parse(&draft.to_string()).and_then(|case| Simulation::new(&case, &cpu())).unwrap_err();
        assert_says(&error.to_string(), reason);
    }
}
