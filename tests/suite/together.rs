//! Features that each change what another must do.

use subflux::{Case, Simulation};

use crate::support::*;

#[test]
fn noise_does_not_grow_in_a_stable_layer_with_the_setting_for_shocks() {
    let draft = Draft::new(r#"Euler(gamma: "5/3")"#, "Box(min: [0, -1], max: [0.5, 1], elements: [1, 4])")
        .with("define", r#""T": "1 / (2 - 1.5 * tanh(y / 0.1))", "air": "exp(-2*y + 0.15 * ln(cosh(y / 0.1)))""#)
        .with("initial", r#""rho": "air / T", "p": "air", "v2": "1e-6 * sin(4*pi*x) * exp(-10*y^2)""#)
        .with("physics", r#"gravity: Balanced(rho: "air / T", p: "air"),"#)
        .with("boundaries", r#""y_min": Wall, "y_max": Wall"#)
        .with("end", 60);
    let draft = for_shocks(&draft, 16);
    assert!(draft.start(&cpu()).warnings()[0].contains("grows a sawtooth"));
    let text =
        "(setting: Shocks, equations: Euler(gamma: 1.4), mesh: Box(min: [0], max: [1], nodes: [32]), time: (end: 1),";
    let case =
        Case::parse(&format!(r#"{text} initial: {{"rho": 1, "p": 1}}, gravity: Balanced(rho: 1, p: 1))"#)).unwrap();
    assert_eq!(case.scheme.volume_flux, None);
    let draft = draft.with("volume_flux", "None");
    let motion = |mut simulation: Simulation| simulation.diagnostics().unwrap().get("kinetic_energy").unwrap();
    assert!(motion(draft.run(&cpu())) < motion(draft.start(&cpu())));
}

#[test]
fn streams_that_lose_their_heat_meet_at_the_isothermal_density() {
    // At Mach 10 the shocks run at (√104 − 10) / 2, and the density between them is 1 + 10 over that.
    let collision = Draft::new(EULER.equations, "Box(min: [-0.1], max: [0.1], elements: [3])")
        .with("initial", r#""rho": 1, "v1": "-10 * tanh(1000 * x)", "p": 1"#)
        .with("boundaries", all_sides(1, "Outflow"))
        .with("end", 0.5);
    let collision = for_shocks(&collision, 41);
    let imposed = collision.with("physics", r#"impose: {"p": "rho"},"#);
    let cooled = collision.with("physics", r#"sources: {"energy": "-2e4 * (p - rho)"},"#);
    for (draft, options) in [
        (&imposed, cpu()),
        (&imposed, gpu()),
        (&cooled, cpu()),
        (&collision.with("equations", "Euler(gamma: 1.0001)"), cpu()),
    ] {
        let densities =
            values_where(&draft.run(&options).fields().unwrap(), "rho", |[x, ..]| (0.01..0.035).contains(&x));
        assert_within(deviation(&densities, 102.0), 10.0, format!("{}: {draft}", label(&options)));
    }
}

#[test]
fn a_field_that_holds_gas_up_does_not_heat_it_at_the_walls() {
    let draft = Draft::new(r#"GlmMhd(gamma: "5/3")"#, "Box(min: [0], max: [2], elements: [4])")
        .with("initial", r#""rho": "exp(-x)", "p": "exp(-x)", "B3": "sqrt(200 * exp(-x))""#)
        .with("physics", "gravity: Acceleration([-101]),")
        .with("boundaries", all_sides(1, "Wall"));
    let draft = for_shocks(&draft, 16);
    let fields = draft.with("end", 10).run(&cpu()).fields().unwrap();
    let temperatures = fields.get("p").unwrap().iter().zip(fields.get("rho").unwrap()).map(|(p, rho)| p / rho - 1.0);
    assert_within(largest(temperatures), 0.03, &draft);
    let [expected, found] =
        [cpu(), gpus().remove(0)].map(|options| (draft.with("end", 0.1).run(&options).fields().unwrap(), options));
    assert_within(distance(&expected.0, &found.0), 3e4 * epsilon(&found.1), &draft);
}

#[test]
fn a_sink_takes_the_dye_with_it_and_a_source_brings_none() {
    for (rate, expected) in [(-1.0, 0.5), (1.0, 0.5 / 1_f64.exp())] {
        let draft = Draft::new(EULER.equations, cuboid(&[4]))
            .with("initial", r#""rho": 1, "p": 1"#)
            .with("physics", format!(r#"scalars: {{"dye": 0.5}}, sources: {{"mass": "{rate} * rho"}},"#));
        for options in cpus_and_gpu() {
            assert_within(
                deviation(draft.run(&options).fields().unwrap().get("dye").unwrap(), expected),
                1e-5,
                label(&options),
            );
        }
    }
}

#[test]
fn a_source_that_would_take_the_dye_a_second_time_is_warned_of() {
    for (sources, count) in [
        (r#""mass": "-rho", "dye": "-rho * dye""#, 1),
        (r#""mass": "t < 1", "dye": "-rho * dye""#, 0),
        (r#""mass": 1, "dye": 0.5"#, 0),
    ] {
        let draft = Draft::new(EULER.equations, cuboid(&[4]))
            .with("initial", r#""rho": 1, "p": 1"#)
            .with("physics", format!(r#"scalars: {{"dye": 0.5}}, sources: {{{sources}}},"#));
        let simulation = draft.start(&cpu());
        let warnings = simulation.warnings().iter().filter(|warning| warning.contains("sources.dye: a sink"));
        assert_eq!(warnings.count(), count, "{sources}");
    }
}

#[test]
fn a_velocity_that_is_not_a_number_is_named() {
    let draft = Draft::new(EULER.equations, cuboid(&[4])).with("initial", r#""rho": 1, "v2": "sqrt(x - 0.5)", "p": 1"#);
    let error = Simulation::new(&draft.case(), &cpu()).err().unwrap().to_string();
    assert!(error.contains("the initial v2 is NaN at x = 0"), "{error}");
}

#[test]
fn min_and_max_take_any_number_of_arguments() {
    let draft = Draft::new(EULER.equations, cuboid(&[1]))
        .with("initial", r#""rho": "max(x, 3, 2, -1)", "p": "min(7,5,6) * max(2)""#);
    let fields = draft.start(&cpu()).fields().unwrap();
    assert_within(
        deviation(fields.get("rho").unwrap(), 3.0) + deviation(fields.get("p").unwrap(), 10.0),
        1e-14,
        &draft,
    );
    assert!(subflux::case::Expr::parse("max(x, 0,5)").unwrap_err().to_string().contains("decimal comma"));
}

#[test]
fn mass_that_changes_its_phase_keeps_its_dye() {
    let draft = Draft::new("BaerNunziato(gamma: [1.4, 1.4])", cuboid(&[4]))
        .with("initial", r#""phi": 0.5, "rho_a": 2, "p_a": 1, "rho_b": 1, "p_b": 1"#)
        .with("physics", r#"scalars: {"dye": 0.5}, sources: {"mass_a": "-0.2 * rho_a", "mass_b": "0.2 * rho_a"},"#);
    assert_within(deviation(draft.run(&cpu()).fields().unwrap().get("dye").unwrap(), 0.5), 1e-14, &draft);
}

#[test]
fn what_cannot_be_right_together_is_warned_of_by_name() {
    let gas = Draft::new(EULER.equations, cuboid(&[4, 4])).with("initial", r#""rho": 1, "p": 1"#).with("step", "Auto");
    let with = |physics: &str| gas.with("physics", physics);
    let (cold, warm) = (with("gravity: Acceleration([-30, 0]),"), with("gravity: Acceleration([-0.1, 0]),"));
    let faint = with(r#"sources: {"energy": "-1e-6 * rho"},"#).with("end", 1000);
    let layered = warm.with("operator", FD).with("end", 200);
    let single = options(subflux::BackendChoice::Cpu, subflux::Precision::F32);
    for (draft, options, words) in [
        (layered.clone(), cpu(), Some("gravity: without an indicator, this scheme lets noise")),
        (layered.with("end", 50), cpu(), None),
        (layered.with("operator", DGSEM), cpu(), None),
        (layered.with("limiter", LOEHNER), cpu(), None),
        (layered.with("initial", r#""rho": 1, "v2": 3, "p": 1"#), cpu(), None),
        (cold.with("limiter", ALL_BOUNDS), cpu(), Some("limiter.bounds: the gas is cold")),
        (cold.with("limiter", "indicator: Sharp"), cpu(), Some("limiter.indicator: the gas is cold")),
        (for_shocks(&cold, 10), cpu(), None),
        (warm.with("limiter", ALL_BOUNDS), cpu(), None),
        (warm.with("mesh", warped(&[2, 2])).with("operator", "SbpFd(order: 2, nodes: 8)"), cpu(), Some("first order")),
        (warm.with("mesh", warped(&[2, 2])), cpu(), None),
        (
            with(r#"impose: {"p": "rho^2"},"#),
            cpu(),
            Some("impose.p: this pressure rises as the density to the power 2.00"),
        ),
        (with(r#"impose: {"p": "rho^1.4"},"#), cpu(), None),
        (faint.clone(), single.clone(), Some("sources.energy: a step adds only")),
        (faint, cpu(), None),
        (with(r#"sources: {"energy": "-0.01 * rho"},"#).with("end", 1000), single, None),
    ] {
        let warnings = draft.start(&options).warnings().join("\n");
        assert!(words.map_or(warnings.is_empty(), |words| warnings.contains(words)), "{warnings}\n{draft}");
    }
}

#[test]
fn the_setting_follows_a_gravity_that_an_override_gives() {
    const BALANCED: &str = r#"Balanced(rho: "exp(-x)", p: "exp(-x)")"#;
    let flux = |written: &str, given: &str| {
        let text = format!(
            r#"(equations: Euler(gamma: 1.4), mesh: Box(min: [0], max: [1], nodes: [32]), setting: Shocks, gravity: {written},
                initial: {{"rho": 1, "p": 1}}, boundaries: {{"*": Wall}}, time: (end: 1))"#
        );
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        subflux::Case::load(&file, &[&format!("gravity={given}")]).unwrap().scheme.volume_flux
    };
    assert_eq!(flux("Acceleration([-1])", BALANCED), None);
    assert_eq!(flux(BALANCED, "Acceleration([-1])").as_deref(), Some("Central"));
}
