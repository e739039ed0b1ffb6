//! Each doubt is raised by its cause, and not by what only looks like it.

use subflux::{Case, Options, Precision, Simulation};

use crate::command_support::{Scratch, assert_says};
use crate::support::*;

fn kinds(draft: &Draft, options: &Options) -> String {
    draft.run(options).doubts().unwrap().iter().map(|doubt| doubt.kind).collect::<Vec<_>>().join(" ")
}

fn gas(initial: &str) -> Draft {
    Draft::new(EULER.equations, cuboid(&[8])).with("initial", initial).with("step", "Auto").with("end", 0.5)
}

#[test]
fn mass_that_an_open_side_lets_in() {
    let wind = gas(r#""rho": 1e-20, "v1": 0.1, "p": 1e-20"#);
    for options in cpus_and_gpu() {
        let doubts = wind.with("boundaries", r#""*": Outflow"#).run(&options).doubts().unwrap();
        assert_eq!((doubts.len(), doubts[0].kind), (1, "inflow"));
        assert_says(&doubts[0].text, "5.0 % of the mass came in through Outflow, at `x_min`. ");
    }
    assert_eq!(kinds(&wind.with("boundaries", r#""*": Outflow"#).with("end", 0.2), &cpu()), "");
    assert_eq!(
        kinds(&wind.with("boundaries", r#""x_min": Exact, "x_max": Outflow"#).with("exact", "Initial"), &cpu()),
        ""
    );
    // The troughs of a wave that leaves.
    let waves = r#""x_min": State({"rho": "1 + 0.02 * sin(6*t)", "v1": "0.024 * sin(6*t)", "p": "1 + 0.028 * sin(6*t)"}), "x_max": Outflow"#;
    assert_eq!(kinds(&gas(r#""rho": 1, "p": 1"#).with("boundaries", waves).with("end", 20), &cpu()), "");
    // As much leaves through each side as enters.
    let shear =
        Draft::new(EULER.equations, cuboid(&[2, 4])).with("initial", r#""rho": 1, "v1": "sin(2*pi*y)", "p": 1"#);
    assert_eq!(
        kinds(&shear.with("boundaries", r#""x_min": Outflow, "x_max": Outflow"#).with("end", 0.1), &cpu()),
        "inflow"
    );
}

#[test]
fn floors_that_make_mass_or_heat() {
    let drained = |source: &str, imposed: &str| {
        gas(r#""rho": 1, "p": 1"#).with("physics", format!(r#"sources: {{"{source}": -1}}, impose: {{{imposed}}},"#))
    };
    for options in cpus_and_gpu() {
        for (draft, text) in [
            (drained("mass", r#""rho": "max(rho, 0.9)""#), "`rho` made 44 % of that fluid's mass. "),
            (
                drained("energy", r#""p": "if(p < 0.9, 0.9, p)", "v2": 0"#),
                "`p` made 11 % of that fluid's internal energy. ",
            ),
        ] {
            let doubts = draft.run(&options).doubts().unwrap();
            assert_eq!((doubts.len(), doubts[0].kind), (1, "floors"));
            assert_says(&doubts[0].text, text);
        }
    }
    for no_floor in [
        r#""p": "rho""#,
        r#""p": "if(x < 0.3, 1, p)""#,
        r#""p": "max(p, 0.1)""#,
        r#""p": "min(p, 2)""#,
        r#""p": "if(x < 0.3, 1, max(p, 0.1))""#,
    ] {
        assert_eq!(kinds(&drained("energy", no_floor), &cpu()), "", "{no_floor}");
    }
}

#[test]
fn a_floor_is_held_against_its_own_phase() {
    let mixture = Draft::new("BaerNunziato(gamma: [4.4, 1.4], p_inf: [6e8, 0])", cuboid(&[2]))
        .with("initial", r#""phi": 0.5, "rho_a": 1000, "rho_b": 1, "p_a": 1e5, "p_b": 1e5"#)
        .with("physics", r#"sources: {"energy_b": -1e8}, impose: {"p_b": "max(p_b, 5e4)"},"#)
        .with("end", 0.001);
    for options in cpus_and_gpu() {
        assert_says(&mixture.run(&options).doubts().unwrap()[0].text, "`p_b` made 60 %");
    }
}

#[test]
fn a_run_that_lives_on_the_fallback_or_on_finite_volumes() {
    let tube = gas(r#""rho": 1, "p": "if(abs(x - 0.5) < 0.1, 1000, 0.01)""#).with("end", 0.01);
    assert_eq!(kinds(&tube.with("limiter", "fallback: [Positivity(0.1)]"), &cpu()), "fallback");
    assert_eq!(kinds(&general(&tube), &cpu()), "");
    let mut noh = Simulation::new(&Case::load("noh", &["mesh.nodes=[26,26]"]).unwrap(), &cpu()).unwrap();
    noh.advance_to(1.0).unwrap();
    assert_eq!(noh.doubts().unwrap(), []);
    for (alpha, expected) in [(0.9, "first_order"), (0.5, "")] {
        let wave = gas(r#""rho": "2 + sin(2*pi*x)", "v1": 1, "p": 1"#)
            .with("limiter", format!("indicator: Constant({alpha})"));
        cpus_and_gpu().iter().for_each(|options| assert_eq!(kinds(&wave, options), expected));
    }
}

#[test]
fn a_field_that_is_not_solenoidal() {
    let plasma = |field: &str| {
        let draft = Draft::new(r#"GlmMhd(gamma: "5/3")"#, cuboid(&[4, 4])).with("step", "Auto").with("end", 0.05);
        draft.with("initial", format!(r#""rho": 1, "p": 1, {field}"#))
    };
    assert_eq!(kinds(&plasma(r#""B1": "0.1 * sin(2*pi*x)""#), &cpu()), "div_b");
    assert_eq!(kinds(&plasma(r#""B1": "0.1 * sin(2*pi*y)""#), &cpu()), "");
    assert_eq!(kinds(&plasma(r#""B1": 0"#), &cpu()), "");
    assert_eq!(kinds(&plasma(r#""B1": "1 + 0.01 * sin(2*pi*x)""#), &cpu()), "div_b");
    let decaying =
        plasma(r#""A3": "0.01 * sin(2*pi*x) * sin(2*pi*y)""#).with("physics", "diffusion: (resistivity: 0.1),");
    assert_eq!(kinds(&decaying.with("end", 1), &cpu()), "");
    let fed = plasma(r#""B3": 0.01"#).with("physics", r#"sources: {"B1": "sin(2*pi*x)"},"#);
    assert_says(&fed.run(&cpu()).doubts().unwrap()[0].text, "at the end, div_b");
}

#[test]
fn a_pressure_that_f32_cannot_hold() {
    for options in cpus_and_gpu() {
        let expected = if options.precision == Some(Precision::F32) { "precision" } else { "" };
        assert_eq!(kinds(&gas(r#""rho": 1, "v1": 1000, "p": 1"#).with("end", 1e-4), &options), expected);
        assert_eq!(kinds(&gas(r#""rho": 1, "v1": 30, "p": 1"#).with("end", 1e-3), &options), "");
    }
}

#[test]
fn the_command_says_them_even_if_quiet_and_a_resumed_run_remembers() {
    let scratch = Scratch::new();
    assert_eq!(scratch.ok("run tube.ron --quiet").err, "");
    assert_eq!(scratch.summary("runs/tube")["doubts"], serde_json::json!([]));

    let wind = "run tube.ron --quiet --out wind --set initial.v1=0.1 --set boundaries.x_min=Outflow";
    assert_eq!(scratch.ok(wind).err, "");
    let printed = scratch.ok(&format!("{wind} --resume --set time.end=0.25")).err;
    let doubts = &scratch.summary("wind")["doubts"];
    assert_eq!(doubts[0]["kind"], "inflow");
    assert_eq!(printed, format!("doubt: {}\n", doubts[0]["text"].as_str().unwrap()));
}
