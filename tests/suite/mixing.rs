//! The diffusion of scalars.

use std::f64::consts::{PI, TAU};

use subflux::{Case, Simulation};

use crate::mortars::CORNER;
use crate::support::*;

/// A draft with a dye that diffuses, a uniform scalar that does, and further fields.
fn dyed(draft: &Draft, dye: &str, diffusivity: &str, physics: &str) -> Draft {
    let scalars = format!(r#"scalars: {{"still": "x", "dye": "{dye}", "even": 0.3}},"#);
    let diffusion = format!(r#"diffusion: (scalars: {{"even": 0.01, "dye": "{diffusivity}"}}),"#);
    draft.with("physics", format!("{scalars} {diffusion} {physics}")).with("step", "Auto")
}

fn gas(mesh: &str, density: &str) -> Draft {
    Draft::new(EULER.equations, mesh).with("initial", format!(r#""rho": "{density}", "p": 1"#))
}

/// The largest error of the dye.
fn error(simulation: &mut Simulation, exact: impl Fn([f64; 3]) -> f64) -> f64 {
    let fields = simulation.fields().unwrap();
    largest(fields.positions().into_iter().zip(fields.get("dye").unwrap()).map(|(x, dye)| dye - exact(x)))
}

#[test]
fn a_mode_decays_at_its_rate_to_high_order() {
    let (k, half) = (TAU, r#"refine: (levels: 1, level: "x < 0.49"),"#);
    for (operator, coarse, is_curved, physics, least) in [
        ("Dgsem(degree: 4)", 4, true, "", 3.5),
        (DGSEM, 4, false, half, 2.5),
        (DGSEM, 4, true, half, 2.3),
        (FD, 1, false, "", 2.9),
    ] {
        let errors = [coarse, 2 * coarse].map(|count| {
            let mesh = if is_curved { warped(&[count; 2]) } else { cuboid(&[count; 2]) };
            let draft = dyed(&gas(&mesh, "3").with("operator", operator), "sin(2*pi*(x + y))", "0.05", physics);
            let decay = (-0.05 * 2.0 * k * k * 0.03).exp();
            error(&mut draft.with("end", 0.03).run(&cpu()), |[x, y, _]| decay * (k * (x + y)).sin())
        });
        assert_at_least((errors[0] / errors[1]).log2(), least, format!("{operator} {physics}: {errors:?}"));
    }
}

#[test]
fn the_flux_goes_by_the_mass_between_given_values() {
    // The steady flux ρ D ∂c is uniform.
    let side =
        |dye: f64| format!(r#"State({{"rho": "1 + x", "p": "p", "dye": {dye}, "even": "even", "still": "still"}})"#);
    let draft =
        gas(&cuboid(&[4]), "1 + x").with("boundaries", format!(r#""x_min": {}, "x_max": {}"#, side(0.0), side(1.0)));
    let draft = dyed(&draft, "x", "2", r#"output: (budgets: ["dye"]),"#).with("end", 0.5);
    let mut simulation = draft.run(&cpu());
    assert_within(error(&mut simulation, |[x, ..]| (1.0 + x).log2()), 1e-4, &draft);
    assert_within(simulation.diagnostics().unwrap().get("dye.unexplained").unwrap(), 1e-13, &draft);
}

#[test]
fn mortars_and_walls_conserve_and_a_uniform_scalar_stays_so() {
    for (model, mesh, integrator) in [
        (EULER, warped(&[2, 2, 1]), "Ssprk3"),
        (MHD, cuboid(&[3, 2]), "Lsrk54"),
        (WATER, warped(&[3, 2]), "Ssprk43"),
        (TWO_PHASE, warped(&[3, 2]), "Ssprk3"),
    ] {
        let draft = model.on(mesh, Shape::Front).with("limiter", LOEHNER).with("integrator", integrator);
        let draft = draft.with("boundaries", r#""x_min": Wall, "x_max": Wall"#);
        let draft = dyed(&draft, "sin(9*x + 7*y) > 0", "0.05 * (1 + dye^2)", CORNER);
        assert_within(largest(drift(&draft, 5, &["dye", "even"])), 1e-14, &draft);
        assert_within(deviation(draft.after(5, &cpu()).fields().unwrap().get("even").unwrap(), 0.3), 1e-14, &draft);
    }
}

#[test]
fn a_jump_in_density_is_not_stiff_and_one_in_the_dye_overshoots_little() {
    for operator in ["Dgsem(degree: 1)", DGSEM, "Dgsem(degree: 7)", FD] {
        for density in ["1", "if(abs(x - 0.5) < 0.21, 1000, 1)", "2^(sin(1e4 * (1 + x)^2) > 0)", "1000^random(1)"] {
            let draft = gas(&cuboid(&[6]), density).with("operator", operator).with("surface_flux", "Hllc");
            let draft = draft.with("limiter", r#"indicator: Constant(1)"#);
            let mut simulation = dyed(&draft, "abs(x - 0.4) < 0.2", "100", "").start(&cpu());
            let reach = (0..300).map(|_| {
                simulation.step().unwrap();
                deviation(simulation.fields().unwrap().get("dye").unwrap(), 0.5)
            });
            let overshoot = maximum(reach) - 0.5;
            println!("{operator} {density}: {overshoot}");
            assert_within(overshoot.max(0.0), 0.25, format!("{operator}, {density}"));
        }
    }
}

#[test]
fn a_heavy_gas_holds_the_value_for_a_light_one() {
    // Beyond the jump the slowest mode is soon alone. Within an element the jump costs the order, but not on a face or a mortar.
    let mode = 4.0 / PI * (-0.08 * PI * PI).exp();
    let half = r#"refine: (levels: 1, level: "x > 0.51"),"#;
    for (count, physics, limit) in [(9, "", 0.07), (8, "", 2e-3), (8, half, 2e-3)] {
        // Any other flux would smear the density across a mortar.
        let draft = gas(&cuboid(&[count, 1]), "1").with("surface_flux", "Central");
        let draft = draft.with("limiter", "indicator: Constant(1)").with("boundaries", all_sides(1, "Wall"));
        let mut simulation = dyed(&draft, "0", "1", physics).start(&cpu());
        let positions = simulation.fields().unwrap().positions();
        let inwards =
            |element: &[[f64; 3]]| Vec::from_iter(element.iter().map(|x| x[0] + 1e-3 * (element[1][0] - x[0])));
        let dye = Vec::from_iter(positions.chunks(16).flat_map(inwards).map(|x| f64::from(x < 0.5)));
        let density = Vec::from_iter(dye.iter().map(|heavy| 1.0 + 1e4 * heavy));
        simulation.set_state(&[("rho", &density), ("dye", &dye)]).unwrap();
        simulation.advance_to(0.08).unwrap();
        let far = values_where(&simulation.fields().unwrap(), "dye", |[x, ..]| x > 0.999);
        assert_within(deviation(&far, 1.0 - mode), limit, format!("{count} {physics}"));
    }
}

/// Two ponds with dry land between them.
fn ponds(level: &str) -> Draft {
    let draft = Draft::new(WATER.equations, cuboid(&[9, 2])).with("define", r#""bed": "1.5 * exp(-40 * (x - 0.5)^2)""#);
    let draft = draft.with("initial", format!(r#""b": "bed", "H": "max(bed, {level})""#));
    general(&draft.with("boundaries", all_sides(2, "Wall")))
}

#[test]
fn nothing_crosses_dry_land_and_a_moving_shore_is_not_stiff() {
    let draft = dyed(&ponds("1"), "(x < 0.5) * (1 + cos(pi*y))", "0.2 * sqrt(H - b)", "");
    let reference = draft.after(40, &cpu()).fields().unwrap();
    for options in cpus_and_gpu() {
        let fields = draft.after(40, &options).fields().unwrap();
        assert_within(distance_in("dye", &reference, &fields), 200.0 * epsilon(&options), label(&options));
        assert_eq!(largest(values_where(&fields, "dye", |[x, ..]| x > 0.45)), 0.0, "{}", label(&options));
        assert!(maximum(values_where(&fields, "dye", |[x, ..]| x < 0.45)) < 1.99, "{}", label(&options));
    }
    let draft = dyed(&ponds("0.2 + 1.7 * (x < 0.3)"), "0.5 + 0.5 * cos(pi*x) * cos(pi*y)", "0.02", "").with("end", 0.6);
    let (before, mut simulation) = (draft.start(&cpu()).diagnostics().unwrap(), draft.run(&cpu()));
    assert_within(simulation.diagnostics().unwrap().get("dye").unwrap() - before.get("dye").unwrap(), 1e-13, &draft);
    assert_within(deviation(simulation.fields().unwrap().get("dye").unwrap(), 0.5), 0.5 + 1e-3, &draft);
}

#[test]
fn the_back_ends_agree_and_budgets_close() {
    let sides = r#""x_min": Exact, "x_max": Outflow, "y_min": Wall, "y_max": Exact"#;
    let jump = EULER.state(Shape::Front, &[("rho", "2 + 1.6 * sin(2*pi*(x + y))")]);
    let blocks = "SbpFd(order: 3, nodes: 9)";
    for (model, draft, physics, viscosity) in [
        (EULER, EULER.on(warped(&[3, 2]), Shape::Front).with("initial", jump), CORNER, ""),
        (
            EULER,
            EULER.on(cuboid(&[2, 1, 1]), Shape::Front).with("operator", "Dgsem(degree: 2)"),
            CORNER,
            "viscosity: 0.01,",
        ),
        (WATER, WATER.on(cuboid(&[2, 1]), Shape::Front).with("operator", blocks).with("integrator", "Lsrk54"), "", ""),
    ] {
        let exact = format!(r#"State({{{}"dye": 0.7, "even": 0.3}})"#, model.state(Shape::Uniform, &[]));
        let draft = draft.with("boundaries", sides).with("exact", exact).with("limiter", "indicator: Constant(0.5)");
        let physics = format!(r#"{physics} output: (budgets: ["dye"]),"#);
        let text = dyed(&draft, "sin(3*x + 5*y + z)", "0.1 * (1 + x + dye^2)", &physics).to_string();
        let case = Case::parse(&text.replace("diffusion: (", &format!("diffusion: ({viscosity}"))).unwrap();
        let run = |options: &subflux::Options| {
            let mut simulation = Simulation::new(&case, options).unwrap();
            (0..4).for_each(|_| simulation.step().unwrap());
            let row = simulation.diagnostics().unwrap();
            assert_within(row.get("dye.unexplained").unwrap(), 50.0 * epsilon(options), label(options) + &text);
            simulation.fields().unwrap()
        };
        let reference = run(&cpu());
        let mut split = gpu();
        split.partition_nodes = Some(reference.positions().len() / 2);
        for options in gpus().into_iter().chain(cpus().pop()).chain([split]) {
            assert_within(distance(&reference, &run(&options)), 200.0 * epsilon(&options), label(&options) + &text);
        }
    }
}

#[test]
fn an_unknown_scalar_and_a_negative_diffusivity_are_refused() {
    let draft = gas(&cuboid(&[4]), "1");
    let refusal = |text: String| {
        let run = Case::parse(&text).and_then(|case| Simulation::new(&case, &cpu())?.advance_to(0.1).map(drop));
        run.unwrap_err().to_string()
    };
    let with = |diffusivity: &str| dyed(&draft, "x", diffusivity, "").to_string();
    for (text, message) in [
        (with("1").replace(r#""dye": "1""#, r#""die": 1"#), "diffusion.scalars.die"),
        (draft.with("physics", r#"diffusion: (scalars: {"dye": 1}),"#).to_string(), "has no `scalars`"),
        (with("-1"), "cannot be negative"),
        (with("dye - 0.5"), "negative or not finite at"),
        (with("0.01 - t"), "diffusion.scalars.dye is negative"),
    ] {
        let said = refusal(text);
        assert!(said.contains(message), "{said}");
    }
}
