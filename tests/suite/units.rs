//! The same result in any consistent units, and wherever the origin lies.

use fastrand::Rng;
use subflux::{Options, Simulation};

use crate::command_support::Scratch;
use crate::support::*;

/// The sizes of the units, and where the box begins in its own lengths.
#[derive(Clone, Copy, Debug)]
struct Units {
    density: f64,
    speed: f64,
    length: f64,
    origin: f64,
}

impl Units {
    const ONE: Self = Self { density: 1.0, speed: 1.0, length: 1.0, origin: 0.0 };

    /// The unit of a field, or of a column of the history apart from the volume. Heights count as densities.
    fn of(&self, name: &str) -> f64 {
        let Self { density, speed, length, .. } = *self;
        let is = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        match name {
            "t" | "dt" => length / speed,
            "div_b" => density.sqrt() * speed / length,
            _ if is(&["phi", "alpha", "mean_alpha", "step", "min_phi"]) => 1.0,
            _ if is(&["B", "psi"]) => density.sqrt() * speed,
            _ if is(&["rho", "H", "b", "mass", "min_de"]) => density,
            _ if is(&["v"]) => speed,
            _ if is(&["momentum"]) => density * speed,
            _ => density * speed * speed,
        }
    }

    /// A case with every kind of boundary, a source, and every parameter that has a unit.
    fn draft(&self, model: Model, dimension: usize, curved: bool, limiter: &str) -> Draft {
        let Self { density, speed, length, origin } = *self;
        let equations = match model.names.name {
            "GlmMhd" => {
                format!("GlmMhd(gamma: 1.4, cleaning_speed: Fixed({:e}), damping: {:e})", 1.3 * speed, speed / length)
            }
            "ShallowWater" => format!("ShallowWater(gravity: {:e})", 1.7 * speed * speed / density),
            "BaerNunziato" => format!("BaerNunziato(gamma: [3, 1.4], p_inf: [{:e}, 0])", 0.8 * self.of("p")),
            _ => model.equations.into(),
        };
        let axes = &["x", "y", "z"][..dimension];
        let bulge: String = axes.iter().map(|axis| format!(" * sin(2*pi*{axis}_)")).collect();
        let warp: Vec<_> =
            axes.iter().filter(|_| curved).map(|axis| format!("{axis} + {:e}{bulge}", 0.03 * length)).collect();
        let [min, max] = [origin, origin + 1.0].map(|end| vec![end * length; dimension]);
        let mesh = format!("Box(min: {min:?}, max: {max:?}, elements: {:?}, warp: {warp:?})", vec![3; dimension]);
        let own = |(d, axis): (usize, &&str)| {
            format!(
                r#""{axis}_": "{}", "#,
                if d < dimension { format!("{axis} / {length:e} - {origin}") } else { "0".into() }
            )
        };
        let entry = |(k, name): (usize, &&str)| {
            let front =
                format!("tanh(10 * (sin(2*pi*(x_ - z_) + {k}) + 0.6*sin(2*pi*y_ + 1) - t * {:e}))", speed / length);
            let noise = format!("sin(40 * ({k}.5 + x_ + 2*y_ + 3*z_)^2)");
            format!(r#""{name}": "{:e} * ({} + 0.25 * {front} + 0.03 * {noise})", "#, self.of(name), typical(name))
        };
        let sides = [r#""x_min": Exact, "x_max": Outflow"#, r#""y_min": Wall, "y_max": Outflow"#];
        Draft::new(&equations, mesh)
            .with("define", ["x", "y", "z"].iter().enumerate().map(own).collect::<String>())
            .with("initial", model.names.primitive.iter().enumerate().map(entry).collect::<String>())
            .with("exact", "Initial")
            .with("boundaries", sides[..dimension.min(2)].join(", "))
            .with("limiter", limiter)
            .with("step", "Auto")
            .with("end", format!("{:e}", length / speed))
    }
}

fn assert_same(
    units: Units,
    dimension: usize,
    found: &mut Simulation,
    expected: &mut Simulation,
    tolerance: f64,
    context: &str,
) {
    let (fields, plain) = (found.fields().unwrap(), expected.fields().unwrap());
    for name in fields.names() {
        let pairs = fields.get(name).unwrap().iter().zip(plain.get(name).unwrap());
        let tolerance = if name == "alpha" { 10.0 * tolerance } else { tolerance };
        assert_within(largest(pairs.map(|(a, b)| a / units.of(name) - b)), tolerance, format!("{name}, {context}"));
    }
    // The entropy of a gas has logarithms of the units; another test has it.
    let (row, plain) = (found.diagnostics().unwrap(), expected.diagnostics().unwrap());
    for ((name, a), (_, b)) in row.iter().zip(plain.iter()).filter(|((name, _), _)| *name != "entropy") {
        let is_integral = !(["t", "dt", "step", "div_b", "mean_alpha"].contains(&name) || name.starts_with("min_"));
        let unit = units.of(name) * if is_integral { units.length.powi(dimension as i32) } else { 1.0 };
        assert_within(a / unit - b, tolerance * b.abs().max(1.0), format!("{name}, {context}"));
    }
}

fn check(random: &mut Rng, model: Model, options: &Options) {
    let mut power = |decades: f64| 10_f64.powf(decades * (2.0 * random.f64() - 1.0));
    let units = Units { density: power(30.0), speed: power(12.0), length: power(25.0), origin: power(3.0).round() };
    let (dimension, curved) = (random.usize(1..=model.names.max_dimension), random.bool());
    let flux = model.names.riemann_solvers.first().unwrap_or(&"Rusanov");
    let second_order = format!("indicator: Sharp, finite_volume: SecondOrder(flux: {flux})");
    let gated = format!("{}, smoothness_gate: 1e-3", model.bounds());
    let limiter = *random.choice(&[LOEHNER, &second_order, model.bounds(), &gated]).unwrap();
    // In f32 the bounds' switches fall otherwise once the initial state rounds otherwise, so there it must round alike.
    let rounds_alike = epsilon(options) > 1e-10 && limiter.contains("bounds");
    let exact = |unit: f64| if rounds_alike { 256_f64.powf(unit.log(256.0).round()) } else { unit };
    let units =
        Units { density: exact(units.density), speed: exact(units.speed), length: exact(units.length), ..units };
    let reference = if rounds_alike { options.clone() } else { cpu() };
    let [draft, plain] = [units, Units::ONE].map(|units| units.draft(model, dimension, curved, limiter));
    // Positions far from the origin have fewer digits, even in f64.
    let tolerance = step_tolerance(&draft, options) + 1e-11 * (1.0 + units.origin);
    let context = format!("{}: {draft}", label(options));
    assert_same(units, dimension, &mut draft.after(3, options), &mut plain.after(3, &reference), tolerance, &context);
}

#[test]
fn rescaling_and_shifting_change_nothing_on_the_cpu() {
    let mut random = Rng::with_seed(3);
    for (round, options) in (0..40).flat_map(|round| cpus().into_iter().map(move |options| (round, options))) {
        check(&mut random, MODELS[round % 4], &options);
    }
}

#[test]
fn rescaling_and_shifting_change_nothing_on_the_gpu() {
    let mut random = Rng::with_seed(4);
    for (model, options) in MODELS.into_iter().zip(gpus().into_iter().cycle()).chain([(MHD, gpu())]) {
        check(&mut random, model, &options);
    }
}

#[test]
fn the_entropy_is_that_of_the_user_s_numbers() {
    let (rho, p, side) = (1e-24_f64, 1e-12_f64, 3e18_f64);
    let of_gas = |rho: f64, p: f64, gamma: f64| -rho * (p / rho.powf(gamma)).ln() / (gamma - 1.0);
    let phases = format!(r#""phi": 0.25, "rho_a": {rho:e}, "p_a": {p:e}, "rho_b": {:e}, "p_b": {p:e}"#, 3.0 * rho);
    let cases = [
        ("Euler(gamma: 1.4)", format!(r#""rho": {rho:e}, "p": {p:e}"#), of_gas(rho, p, 1.4)),
        ("GlmMhd(gamma: 2)", format!(r#""rho": {rho:e}, "p": {p:e}, "B1": 1e-6"#), of_gas(rho, p, 2.0)),
        (
            "BaerNunziato(gamma: [3, 1.4], p_inf: [1e-12, 0])",
            phases,
            0.25 * of_gas(rho, 2.0 * p, 3.0) + 0.75 * of_gas(3.0 * rho, p, 1.4),
        ),
        ("ShallowWater(gravity: 981)", r#""H": 4e5, "v1": 100"#.into(), 2e5 * (1e4 + 981.0 * 4e5)),
    ];
    for (equations, initial, density) in cases {
        let draft = Draft::new(equations, format!("Box(min: [0, 0], max: [{side:e}, {side:e}], elements: [2, 2])"));
        for options in cpus_and_gpu() {
            let entropy =
                draft.with("initial", &initial).start(&options).diagnostics().unwrap().get("entropy").unwrap();
            assert_within(
                entropy / (density * side * side) - 1.0,
                50.0 * epsilon(&options),
                format!("{equations}, {}", label(&options)),
            );
        }
    }
}

#[test]
fn a_run_in_f32_resumes_to_the_bit_beyond_the_range_of_f32() {
    let scratch = Scratch::new();
    let units = "--set initial.rho=if(x<0.5,1e-42,1e-43) --set initial.p=if(x<0.5,1e-42,1e-43) --precision f32";
    for backend in ["cpu", "gpu"] {
        let run = format!("run tube.ron --backend {backend} {units} --out {backend}");
        scratch.ok(&format!("{run}-parts --set time.end=0.0625"));
        scratch.ok(&format!("{run}-parts --resume"));
        scratch.ok(&format!("{run}-whole"));
        assert_eq!(scratch.distance(&format!("{backend}-parts"), &format!("{backend}-whole")), 0.0);
        assert_within(
            scratch.state(&format!("{backend}-parts"))[0] / 1e-42 - 1.0,
            1e-5,
            "the density that no wave has reached",
        );
    }
}
