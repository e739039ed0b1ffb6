//! Viscosity, heat conduction and resistivity.

use subflux::{Case, Simulation};

use crate::support::*;

const ALL_THREE: &str =
    r#"diffusion: (viscosity: "0.02 * sqrt(p/rho)", conductivity: 0.03, resistivity: "0.02 + 0.01*sin(2*pi*x)"),"#;

/// The conserved variables of a plane wave in the `phase` `k · x − t`, less `k · F` with the whole flux F. The source
/// that keeps the wave is minus the derivative of that by the phase.
fn residual(phase: &str, k: [f64; 3]) -> Vec<String> {
    let wave = |mean: f64, size: f64, shift: f64| {
        [format!("({mean} + {size}*sin({phase} + {shift}))"), format!("({size}*cos({phase} + {shift}))")]
    };
    let ([rho, d_rho], [p, d_p]) = (wave(1.0, 0.2, 0.0), wave(1.0, 0.1, 1.0));
    let (v, b) = (
        [wave(2.5, 0.2, 2.0), wave(2.0, 0.1, 3.0), wave(0.0, 0.2, 4.0)],
        [wave(0.4, 0.2, 5.0), wave(0.1, -0.2, 5.0), wave(0.2, 0.0, 0.0)],
    );
    let sum = |term: &dyn Fn(usize) -> String| format!("({} + {} + {})", term(0), term(1), term(2));
    let along = |vector: &[[String; 2]; 3], order: usize| sum(&|c| format!("{}*{}", k[c], vector[c][order]));
    let dot = |a: &[[String; 2]; 3], b: &[[String; 2]; 3]| sum(&|c| format!("{}*{}", a[c][0], b[c][0]));
    let (v_k, b_k, k2) = (along(&v, 0), along(&b, 0), k.iter().map(|k| k * k).sum::<f64>());
    let (total, energy) =
        (format!("({p} + {}/2)", dot(&b, &b)), format!("(1.5*{p} + {rho}*{}/2 + {}/2)", dot(&v, &v), dot(&b, &b)));
    let stress = |c: usize| format!("(0.01*sqrt({p}/{rho})*({k2}*{} + {}*{}/3))", v[c][1], k[c], along(&v, 1));
    let current = |c: usize| format!("(0.01*{k2}*{})", b[c][1]);
    let heat = format!("0.02*{k2}*({d_p}/{rho} - {p}*{d_rho}/{rho}^2)");
    let work = sum(&|c| format!("{}*{} + {}*{}", stress(c), v[c][0], current(c), b[c][0]));
    let momentum =
        |c: usize| format!("{rho}*{}*(1 - {v_k}) - {total}*{} + {b_k}*{} + {}", v[c][0], k[c], b[c][0], stress(c));
    let field = |c: usize| format!("{}*(1 - {v_k}) + {b_k}*{} + {}", b[c][0], v[c][0], current(c));
    let energy = format!("{energy}*(1 - {v_k}) - {total}*{v_k} + {b_k}*{} + {heat} + {work}", dot(&v, &b));
    vec![format!("{rho}*(1 - {v_k})"), momentum(0), momentum(1), momentum(2), energy, field(0), field(1), field(2)]
}

/// That wave in resistive MHD, with a viscosity that depends on the temperature. The flow is fast, since where a
/// characteristic stands still the ideal scheme itself loses half an order. So it does until the waves have crossed an
/// element or two.
fn manufactured(elements: &[usize], operator: &str) -> Draft {
    let (k, depth) = (std::f64::consts::TAU, if elements.len() == 3 { 1.0 } else { 0.0 });
    let shifts = [("a", -2e-3), ("b", -1e-3), ("c", 1e-3), ("d", 2e-3)];
    let define: String = shifts.map(|(name, shift)| format!(r#", "{name}": "s + {shift}""#)).concat();
    let [a, b, c, d] = shifts.map(|(name, _)| residual(name, [k, k, k * depth]));
    let source = |(m, name): (usize, &&str)| {
        format!(r#""{name}": "(({}) - 8*({}) + 8*({}) - ({})) / -12e-3", "#, a[m], b[m], c[m], d[m])
    };
    let sources: String = MHD.names.conserved[..8].iter().enumerate().map(source).collect();
    let diffusion = r#"diffusion: (viscosity: "0.01 * sqrt(p/rho)", conductivity: 0.02, resistivity: 0.01)"#;
    let initial = r#""rho": "1 + 0.2*sin(s)", "p": "1 + 0.1*sin(s + 1)", "v1": "2.5 + 0.2*sin(s + 2)", "v2": "2 + 0.1*sin(s + 3)",
        "v3": "0.2*sin(s + 4)", "B1": "0.4 + 0.2*sin(s + 5)", "B2": "0.1 - 0.2*sin(s + 5)", "B3": 0.2"#;
    Draft::new(MHD.equations, warped(elements))
        .with("define", format!(r#""s": "2*pi*(x + y + {depth}*z) - t"{define}"#))
        .with("physics", format!("sources: {{{sources}}}, {diffusion},"))
        .with("initial", initial)
        .with("exact", "Initial")
        .with("operator", operator)
        .with("integrator", "Lsrk54")
        .with("step", "Auto")
        .with("end", if elements.len() == 3 { 0.06 } else { 0.1 })
}

#[test]
fn diffusion_and_sources_converge_at_design_order_on_curved_meshes() {
    for (operator, coarse, dimension, sides, design) in [
        (DGSEM, 12, 2, "", 4.0),
        ("Dgsem(degree: 4)", 8, 2, "Exact", 5.0),
        ("SbpFd(order: 3, nodes: 12)", 4, 2, "Exact", 3.0),
        (DGSEM, 6, 3, "", 4.0),
    ] {
        let sides = if sides.is_empty() { String::new() } else { all_sides(dimension, sides) };
        let [coarse, fine] = [coarse, 2 * coarse]
            .map(|count| manufactured(&vec![count; dimension], operator).with("boundaries", &sides));
        let order = observed_order(&coarse, &fine);
        assert!(order > design - 0.4, "{operator} in {dimension}D: {order}");
    }
}

#[test]
fn diffusion_conserves_mass_momentum_and_energy() {
    let gas = r#"diffusion: (viscosity: "0.02 * p", conductivity: 0.03),"#;
    let totals = ["mass", "momentum1", "momentum2", "momentum3", "energy"];
    for (mesh, operator, limiter) in
        [(warped(&[3, 4]), DGSEM, ALL_BOUNDS), (warped(&[2, 1]), FD, RANDOM_ALPHA), (warped(&[2, 3, 2]), DGSEM, "")]
    {
        let draft =
            EULER.on(mesh, Shape::Rough).with("physics", gas).with("operator", operator).with("limiter", limiter);
        assert_within(largest(drift(&draft, 10, &totals)), 1e-14, &draft);
    }
    // Janhunen's term leaves these conserved. Walls at rest let no energy through.
    let plasma = MHD
        .on(warped(&[3, 4]), Shape::Rough)
        .with("equations", "GlmMhd(gamma: 1.4, divergence_term: Janhunen, cleaning_speed: Fixed(0))");
    let plasma = plasma.with("physics", ALL_THREE).with("initial", MHD.state(Shape::Rough, &[("psi", "0")]));
    assert_within(largest(drift(&plasma, 10, &totals)), 1e-14, &plasma);
    let closed = plasma.with("boundaries", r#""x_min": NoSlip, "x_max": Wall, "y_min": Wall, "y_max": NoSlip"#);
    assert_within(largest(drift(&closed, 10, &["mass", "energy"])), 1e-14, &closed);
}

#[test]
fn each_diffusivity_only_lowers_the_entropy() {
    for (mesh, operator) in [(warped(&[4, 4]), DGSEM), (warped(&[2, 1]), FD), (warped(&[2, 2, 2]), DGSEM)] {
        // Without diffusion this scheme conserves entropy.
        let draft = MHD
            .on(mesh, Shape::Front)
            .with("operator", operator)
            .with("surface_flux", "HindenlangGassner")
            .with("step", "Cfl(0.02)");
        let ideal = drift(&draft, 8, &["entropy"])[0].abs();
        for name in ["viscosity", "conductivity", "resistivity"] {
            let mut simulation = draft.with("physics", format!("diffusion: ({name}: 0.003),")).start(&cpu());
            let mut entropy =
                || (simulation.diagnostics().unwrap().get("entropy").unwrap(), simulation.step().unwrap()).0;
            let history: Vec<f64> = (0..8).map(|_| entropy()).collect();
            assert!(history.windows(2).all(|pair| pair[1] < pair[0] - 10.0 * ideal), "{name}: {history:?} {ideal}");
        }
    }
}

#[test]
fn auto_is_stable_and_not_wasteful_where_diffusion_sets_the_step() {
    let operators =
        ["Dgsem(degree: 1)", "Dgsem(degree: 2)", DGSEM, "Dgsem(degree: 7)", "SbpFd(order: 2, nodes: 3)", FD];
    for (operator, integrator) in operators.into_iter().zip(["Ssprk3", "Ssprk43", "Lsrk54"].into_iter().cycle()) {
        let draft =
            EULER.on(cuboid(&[3, 2]), Shape::Uniform).with("initial", r#""rho": 1, "p": "1 + 1e-3 * random(1)""#);
        let draft = draft
            .with("physics", "diffusion: (conductivity: 300),")
            .with("operator", operator)
            .with("integrator", integrator);
        let draft =
            draft.with("boundaries", r#""x_min": Wall, "x_max": State({"rho": 1, "p": 1})"#).with("step", "Auto");
        let mut simulation = draft.after(400, &cpu());
        assert!(deviation(simulation.fields().unwrap().get("p").unwrap(), 1.0) < 1e-3, "{draft}");
        let mut longer = draft.with("step", format!("Fixed({})", 1.6 * simulation.time() / 400.0)).start(&cpu());
        assert!((0..400).any(|_| longer.step().is_err()), "{draft}");
    }
}

#[test]
fn positivity_survives_a_viscous_shock_tube() {
    let tube =
        Draft::new(EULER.equations, cuboid(&[25])).with("limiter", ALL_BOUNDS).with("step", "Auto").with("end", 0.004);
    let tube = tube
        .with("initial", r#""rho": 1, "p": "if(x < 0.51, 1000, 0.001)""#)
        .with("boundaries", all_sides(1, "NoSlip"));
    let tube = tube.with("physics", "diffusion: (viscosity: 0.05, conductivity: 0.5),");
    for (draft, options) in [(&tube, cpu()), (&tube, gpu()), (&sharp(&tube, 12, "Hllc"), cpu())] {
        let [before, after] = [draft.start(&options), draft.run(&options)].map(|mut run| run.diagnostics().unwrap());
        assert!(after.get("min_pressure").unwrap() > 0.0);
        assert_within(
            after.get("energy").unwrap() / before.get("energy").unwrap() - 1.0,
            100.0 * epsilon(&options),
            draft,
        );
    }
}

#[test]
fn gas_between_two_cylinders_turns_as_couette_found() {
    let ring = r#"Box(min: [1, 0], max: [2, 0.6], elements: [4, 3], warp: ["x * cos(y)", "x * sin(y)"])"#;
    let define = r#""r": "sqrt(x^2 + y^2)", "turn": "1e-4 * (4/r^2 - 1) / 3""#;
    let sides = r#""x_min": NoSlip(velocity: ["-1e-4*y", "1e-4*x"], temperature: 1), "x_max": NoSlip, "y_min": Exact, "y_max": Exact"#;
    let draft = Draft::new(EULER.equations, ring)
        .with("define", define)
        .with("boundaries", sides)
        .with("initial", r#""rho": 1, "p": 1"#);
    let draft =
        draft.with("exact", r#"State({"rho": 1, "p": 1, "v1": "-turn*y", "v2": "turn*x"})"#).with("step", "Auto");
    let draft = draft.with("physics", "diffusion: (viscosity: 0.1, conductivity: 0.1),").with("end", 6);
    assert_within(l2_error(&draft, &cpu()), 2e-8, &draft);
}

#[test]
fn an_open_side_is_stable_without_any_flow() {
    let copied = r#"State({"rho": "rho", "v1": "v1", "v2": "v2", "p": 1})"#;
    let draft = Draft::new(EULER.equations, cuboid(&[2]))
        .with("operator", "Dgsem(degree: 7)")
        .with("step", "Auto")
        .with("end", 2);
    let draft = draft
        .with("initial", r#""rho": 1, "p": 1, "v2": "1e-3 * random(1)""#)
        .with("physics", "diffusion: (viscosity: 0.1),");
    for side in ["Outflow", copied] {
        let fields = draft.with("boundaries", all_sides(1, side)).run(&cpu()).fields().unwrap();
        assert_within(deviation(fields.get("v2").unwrap(), 0.0), 1e-3, side);
    }
}

#[test]
fn hartmann_s_flow_settles_at_its_profile() {
    let mut simulation = Simulation::new(&Case::load("hartmann", &[]).unwrap(), &cpu()).unwrap();
    simulation.advance_to(30.0).unwrap();
    let fields = simulation.fields().unwrap();
    for name in ["v2", "B2"] {
        let (found, exact) = (fields.get(name).unwrap(), fields.get(&format!("exact_{name}")).unwrap());
        assert_within(
            largest(found.iter().zip(exact).map(|(a, b)| a - b)),
            5e-4 * largest(exact.iter().copied()),
            name,
        );
    }
}
