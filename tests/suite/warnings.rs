//! Settings that cannot do what they say.

use crate::command_support::{Scratch, assert_says};
use crate::support::*;

#[test]
fn each_is_named_with_its_reason() {
    let gas = EULER.on(cuboid(&[3, 3]), Shape::Front);
    let walls = MHD.on(warped(&[3, 3]), Shape::Uniform).with("boundaries", r#""y_min": Outflow, "y_max": Wall"#);
    let lake = WATER.on(cuboid(&[3]), Shape::Front).with("boundaries", r#""x_min": Wall, "x_max": State({"H": 2})"#);
    let viscous = |wall: &str| {
        gas.with("physics", "diffusion: (viscosity: 1),")
            .with("boundaries", format!(r#""x_min": Wall, "x_max": {wall}"#))
    };
    let dyed = gas.with("physics", r#"scalars: {"dye": 1},"#);
    let coast = Draft::new(WATER.equations, cuboid(&[3])).with("initial", r#""H": 0, "b": "2000 * x - 1000""#);
    let coast = coast.with("limiter", WATER.bounds()).with("physics", r#"sources: {"mass": 0.03},"#);
    let constant = "indicator: Constant(1), finite_volume: SecondOrder";
    for (draft, place, reason) in [
        (viscous("NoSlip(velocity: [1, 1])"), "boundaries.x_max", "only slides"),
        (viscous("NoSlip(temperature: 1)"), "boundaries.x_max", "no effect"),
        (gas.with("physics", r#"gravity: Balanced(rho: 1, p: "2 - y"),"#), "gravity", "periodic"),
        (dyed.with("integrator", "Lsrk54"), "time.integrator", "within their range"),
        (
            dyed.with("boundaries", r#""x_min": Wall, "x_max": State({"rho": 1, "p": 1})"#),
            "boundaries.x_max",
            "leaves `dye` out",
        ),
        (walls, "boundaries.y_max", "field crosses this Wall"),
        (coast, "equations", "`dry_depth`, 0.01, is held back"),
        (lake, "boundaries.x_max", "leaves `b` out"),
        (gas.with("limiter", "bounds: [LocalEntropy], fallback: [LocalDensity]"), "limiter.bounds", "limits nothing"),
        (gas.with("limiter", "bounds: [LocalDensity], smoothness_gate: 1"), "limiter.smoothness_gate", "everywhere"),
        (gas.with("limiter", "blending: Element"), "limiter.blending", "nothing is blended"),
        (gas.with("limiter", LOEHNER).with("surface_flux", "Ranocha"), "scheme.surface_flux", "no dissipation"),
        (gas.with("limiter", format!("{constant}(flux: Central)")), "limiter.finite_volume", "no dissipation"),
        (gas.with("limiter", constant).with("operator", "Dgsem(degree: 1)"), "limiter.finite_volume", "first order"),
    ] {
        let simulation = draft.start(&cpu());
        let [warning] = simulation.warnings() else { panic!("{:?}: {draft}", simulation.warnings()) };
        [place, reason].iter().for_each(|part| assert_says(warning, part));
    }
}

#[test]
fn a_field_along_a_curved_wall_draws_none() {
    let ring = r#"Box(min: [1, 0], max: [2, 1], elements: [2, 4], warp: ["x * cos(y)", "x * sin(y)"])"#;
    let draft = Draft::new(MHD.equations, ring).with("initial", r#""rho": 1, "p": 1, "B1": "-y", "B2": "x""#);
    let draft = draft.with("boundaries", r#""x_min": Wall, "x_max": Wall, "y_min": Outflow, "y_max": Outflow"#);
    assert_eq!(draft.start(&cpu()).warnings(), [""; 0]);
}

#[test]
fn run_and_check_print_them_even_when_quiet() {
    let scratch = Scratch::new();
    for command in ["run", "check"] {
        let printed =
            scratch.ok(&format!("{command} tube.ron --quiet --set equations=GlmMhd(gamma:1.4) --set initial.B1=2"));
        assert_says(
            &printed.err,
            "warning: tube.ron:7:19: boundaries.x_min: the initial field crosses this Wall, with a normal part of up to 2.",
        );
    }
}
