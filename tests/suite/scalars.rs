//! Passive scalars.

use crate::support::*;

const DYES: &str = r#"scalars: {"dye": "sin(2*pi*(x + y + z)) > 0.3", "noise": "3 + random(1)", "one": 1},"#;

#[test]
fn they_are_conserved_and_bounded_and_a_uniform_one_stays_so() {
    let supersonic = EULER.state(Shape::Front, &[("v1", "9"), ("v2", "-6")]);
    for draft in [
        MHD.on(warped(&[4, 3]), Shape::Front).with("limiter", ALL_BOUNDS),
        MHD.on(warped(&[2, 2, 2]), Shape::Front).with("limiter", RANDOM_ALPHA).with("boundaries", all_sides(3, "Wall")),
        EULER.on(cuboid(&[4, 4]), Shape::Front).with("initial", &supersonic),
        sharp(&EULER.on(cuboid(&[1, 2]), Shape::Front).with("initial", &supersonic), 17, "Hllc"),
        WATER.on(warped(&[3, 3]), Shape::Front).with("limiter", "blending: Element, bounds: [LocalDensity]"),
        TWO_PHASE.on(cuboid(&[9]), Shape::Front).with("limiter", LOEHNER).with("integrator", "Ssprk43"),
    ] {
        let draft = draft.with("physics", DYES).with("step", "Auto");
        for options in cpus() {
            let (mut simulation, slack) = (draft.after(40, &options), 100.0 * epsilon(&options));
            let (fields, totals) =
                (simulation.fields().unwrap(), [draft.start(&options).diagnostics(), simulation.diagnostics()]);
            for (name, middle, reach) in [("dye", 0.5, 0.5), ("noise", 3.0, 1.0), ("one", 1.0, 0.0)] {
                assert_within(deviation(fields.get(name).unwrap(), middle), reach + slack, format!("{name}: {draft}"));
                let [before, after] = totals.each_ref().map(|row| row.as_ref().unwrap().get(name).unwrap());
                assert_within(after / before - 1.0, slack, format!("the total of {name}: {draft}"));
            }
            assert_within(simulation.bound_violations().last().unwrap().1, slack, &draft);
        }
    }
}

#[test]
fn a_step_that_would_empty_a_subcell_is_shortened() {
    let slab = Draft::new(EULER.equations, cuboid(&[20])).with("define", r#""inside": "abs(x - 0.5) < 0.21""#);
    let slab = slab.with("initial", r#""rho": "1 + 999 * inside", "v1": 5, "p": 1"#).with("limiter", ALL_BOUNDS);
    let slab = slab.with("physics", r#"scalars: {"dye": "inside"},"#).with("step", "Auto").with("end", 0.02);
    for options in [cpu(), gpu()] {
        let mut simulation = slab.run(&options);
        assert_within(simulation.bound_violations().last().unwrap().1, 1e-5, label(&options));
        assert_within(deviation(simulation.fields().unwrap().get("dye").unwrap(), 0.5), 0.5 + 1e-5, label(&options));
    }
}

#[test]
fn they_leave_the_flow_alone() {
    let draft =
        MHD.on(warped(&[3, 3]), Shape::Front).with("limiter", ALL_BOUNDS).with("boundaries", all_sides(2, "Outflow"));
    let [plain, dyed] =
        [draft.clone(), draft.with("physics", DYES)].map(|draft| draft.after(5, &cpu()).fields().unwrap());
    assert_eq!(distance(&plain, &dyed), 0.0);
}

#[test]
fn a_smooth_one_converges_at_second_order_or_better() {
    for (operator, coarse, integrator) in [(DGSEM, 8, "Ssprk3"), (FD, 3, "Lsrk54")] {
        let wave = |count: usize| {
            let draft = Draft::new(EULER.equations, warped(&[count; 2]))
                .with("operator", operator)
                .with("integrator", integrator);
            let draft = draft
                .with("initial", r#""rho": "1 + 0.2*sin(2*pi*(x - t))", "v1": 1, "v2": 0.5, "p": 1"#)
                .with("exact", "Initial");
            draft
                .with("physics", r#"scalars: {"dye": "sin(2*pi*(x + y - 1.5*t))"},"#)
                .with("end", 0.3)
                .with("step", "Auto")
        };
        let order = observed_order(&wave(coarse), &wave(2 * coarse));
        assert!(order > 1.9, "{operator}: {order}");
    }
}

#[test]
fn one_flows_in_decays_and_heats_the_gas() {
    let draft =
        Draft::new(EULER.equations, cuboid(&[16])).with("initial", r#""rho": 2, "v1": 3, "p": 1"#).with("step", "Auto");
    let draft = draft.with("boundaries", r#""x_min": State({"rho": 2, "v1": 3, "p": 1, "fuel": 1}), "x_max": Outflow"#);
    let draft = draft.with(
        "physics",
        r#"scalars: {"fuel": 0}, sources: {"fuel": "-3 * rho * fuel", "energy": "1e-3 * rho * fuel"},"#,
    );
    for options in cpus_and_gpu() {
        let fields = draft.with("end", 2).run(&options).fields().unwrap();
        let errors =
            fields.positions().into_iter().zip(fields.get("fuel").unwrap()).map(|([x, ..], fuel)| fuel - (-x).exp());
        assert_within(largest(errors), 5e-3, label(&options));
        assert!(fields.get("p").unwrap()[63] > 1.0001);
    }
}
