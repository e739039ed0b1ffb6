//! Starting from another run, on another mesh or with another operator.

use subflux::{Case, Simulation};

use crate::command_support::{Scratch, assert_says};
use crate::support::*;

/// Runs a case, and gives the field with which another starts from it.
fn spin_up(scratch: &Scratch, draft: &Draft) -> String {
    scratch.write("coarse.ron", draft.with("step", "Auto").to_string());
    scratch.ok("run coarse.ron --backend cpu --out coarse --overwrite --set output.formats=[]");
    format!("start: (from: {:?}),", scratch.path("coarse"))
}

#[test]
fn nested_boxes_keep_the_totals_and_a_blast_stays_positive() {
    let (scratch, dye) = (Scratch::new(), r#"scalars: {"dye": "x < 0.4"},"#);
    let blast = r#""rho": 1, "p": "if((x - 0.5)^2 + (y - 0.5)^2 < 0.02, 100, 1e-4)", "B1": 0.3, "v3": 0.1"#;
    let blast = Draft::new(MHD.equations, cuboid(&[6, 6]))
        .with("initial", blast)
        .with("limiter", ALL_BOUNDS)
        .with("physics", dye);
    let start = spin_up(&scratch, &blast.with("end", 0.02));
    for (elements, operator) in
        [([18, 12], DGSEM), ([6, 6], "Dgsem(degree: 6)"), ([2, 3], FD), ([3, 12], "Dgsem(degree: 1)")]
    {
        let draft =
            blast.with("mesh", cuboid(&elements)).with("operator", operator).with("physics", format!("{dye} {start}"));
        let first = draft.start(&cpu()).diagnostics().unwrap();
        for name in ["t", "mass", "momentum1", "momentum3", "energy", "B1", "dye"] {
            let expected = *scratch.history("coarse", name).last().unwrap();
            assert_within(
                first.get(name).unwrap() - expected,
                1e-13 * expected.abs().max(1.0),
                format!("{name}: {draft}"),
            );
        }
        assert!(draft.after(3, &cpu()).diagnostics().unwrap().get("min_pressure").unwrap() > 0.0);
    }
}

#[test]
fn a_smooth_flow_carries_over_to_any_mesh_at_its_own_accuracy() {
    let scratch = Scratch::new();
    let wave = r#""rho": "1 + 0.2*sin(2*pi*(x + y - 1.5*t))", "v1": 1, "v2": 0.5, "p": 1"#;
    let wave = Draft::new(EULER.equations, warped(&[8, 7]))
        .with("initial", wave)
        .with("exact", "Initial")
        .with("operator", "Dgsem(degree: 5)");
    let start = spin_up(&scratch, &wave.with("end", 0.1));
    let fine = wave
        .with("mesh", cuboid(&[5, 4]))
        .with("operator", FD)
        .with("physics", start)
        .with("end", 0.12)
        .with("step", "Auto");
    for options in cpus_and_gpu() {
        assert_eq!(fine.start(&options).time(), 0.1);
        assert_within(l2_error(&fine, &options), 2e-5, label(&options));
    }
}

#[test]
fn a_lake_stays_level_over_a_finer_bottom() {
    let scratch = Scratch::new();
    let lake = Draft::new(WATER.equations, cuboid(&[6])).with("initial", r#""H": 0.5, "b": "0.8*x + 0.03*sin(60*x)""#);
    let lake = lake.with("limiter", WATER.bounds()).with("boundaries", r#""*": Wall"#);
    let start = spin_up(&scratch, &lake.with("end", 0.1));
    let fine = lake
        .with("mesh", cuboid(&[24]))
        .with("initial", r#""H": 0, "b": "0.8*x + 0.03*sin(60*x)""#)
        .with("physics", start);
    let fields = fine.start(&cpu()).fields().unwrap();
    assert_within(deviation(&values_where(&fields, "H", |[x, ..]| x < 0.55), 0.5), 1e-13, "the lake");
    assert!(
        fields.get("H").unwrap().iter().zip(fields.get("b").unwrap()).all(|(level, b)| *level <= b.max(0.5) + 1e-13)
    );
}

#[test]
fn a_run_resumes_after_the_one_that_it_started_from_has_gone() {
    let scratch = Scratch::new();
    scratch.ok("run tube.ron --backend cpu --out coarse --set time.end=0.03");
    let fine = "run tube.ron --backend cpu --set mesh.elements=[32] --set start.from=coarse";
    scratch.ok(&format!("{fine} --out unbroken"));
    scratch.ok(&format!("{fine} --out out --set time.end=0.0625"));
    std::fs::remove_dir_all(scratch.path("coarse")).unwrap();
    scratch.ok("run out/case.ron --backend cpu --resume --set time.end=0.125");
    assert_eq!(scratch.distance("out", "unbroken"), 0.0);
    assert_eq!(scratch.history("out", "t")[0], 0.03);
}

#[test]
fn what_does_not_fit_is_refused() {
    let scratch = Scratch::new();
    let gas = EULER.on(cuboid(&[3, 3]), Shape::Uniform).with("end", 0.01);
    let next = gas.with("physics", spin_up(&scratch, &gas)).with("end", 1);
    for (draft, reason) in [
        (next.with("end", 0.01), "give a later `time.end`"),
        (next.with("mesh", cuboid(&[3])), "that run is in 2D"),
        (next.with("mesh", "Box(min: [0, 0], max: [2, 1], elements: [3, 3])"), "lies outside that run's mesh"),
        (next.with("equations", MHD.equations), "is a run of Euler"),
        (next.with("physics", r#"start: (from: "nowhere"),"#), "cannot read nowhere"),
    ] {
        let error =
            Case::parse(&draft.to_string()).and_then(|case| Simulation::new(&case, &cpu())).unwrap_err().to_string();
        ["start: ", reason].iter().for_each(|part| assert_says(&error, part));
    }
}
