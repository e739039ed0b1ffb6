//! L2 errors that Trixi.jl publishes in its test suite (github.com/trixi-framework/Trixi.jl, commit 37ff4ac56; MIT
//! licence), on each back end and in each precision. The set-ups are those of its examples.

use subflux::Precision;

use crate::support::*;

/// In f64 the errors must match to six digits, or to rounding. In f32 they must match to the share `in_f32`, but for
/// those that are `lost` in its rounding.
fn check(draft: &Draft, in_f32: f64, lost: &[&str], expected: &[(&str, f64)]) {
    for options in cpus().into_iter().chain(gpus()) {
        let single = options.precision == Some(Precision::F32);
        let errors = draft.with("exact", "Initial").run(&options).errors().unwrap().unwrap();
        for &(name, value) in expected.iter().filter(|(name, _)| !(single && lost.contains(name))) {
            let error = errors.iter().find(|norms| norms.name == name).unwrap().l2;
            let tolerance = if single { in_f32 * value } else { (1e-6 * value).max(1e-11) };
            assert_within(error - value, tolerance, format!("{name}, {}", label(&options)));
        }
    }
}

fn alfven_wave() -> Draft {
    let state = r#""rho": 1, "p": 0.1, "v1": "-s", "v2": "s", "v3": "c", "B1": "k - s", "B2": "k + s", "B3": "c""#;
    Draft::new(r#"GlmMhd(gamma: "5/3")"#, r#"Box(min: [0, 0], max: ["1/k", "1/k"], elements: [16, 16])"#)
        .with(
            "define",
            r#""k": "sqrt(0.5)", "a": "2*pi * (k*x + k*y + t)", "s": "k * sin(a) / 10", "c": "cos(a) / 10""#,
        )
        .with("initial", state)
        .with("integrator", "Lsrk54")
        .with("step", "Cfl(1.5)")
        .with("end", 2)
}

/// A weak blast with no dissipation at all.
fn weak_blast(equations: &str, elements: usize, flux: &str, field: &str) -> Draft {
    let gas = r#""rho": "if(inside, 1.1691, 1)", "p": "if(inside, 1.245, 1)",
        "v1": "inside * 0.1882 * if(r > 0, x/r, 1)", "v2": "inside * 0.1882 * if(r > 0, y/r, 0)""#;
    Draft::new(equations, format!("Box(min: [-2, -2], max: [2, 2], elements: [{elements}, {elements}])"))
        .with("define", r#""r": "sqrt(x^2 + y^2)", "inside": "r < 0.500001""#)
        .with("initial", format!("{gas}, {field}"))
        .with("surface_flux", flux)
        .with("integrator", "Lsrk54")
        .with("step", "Cfl(1)")
        .with("end", 0.4)
}

#[test]
fn alfven_wave_with_derigs_s_flux() {
    let expected = &[
        ("mass", 1.7201098719531215e-6),
        ("momentum1", 8.692057393373005e-7),
        ("momentum2", 8.69205739320643e-7),
        ("momentum3", 1.2726508184718958e-6),
        ("energy", 1.040607127595208e-6),
        ("B1", 1.07029565814218e-6),
        ("B2", 1.0702956581404748e-6),
        ("B3", 1.3291748105236525e-6),
        ("psi", 4.6172239295786824e-7),
    ];
    // These errors are some ten ε of f32. Nothing damps the rounding in a density at rest, which adds up to twenty.
    check(&alfven_wave().with("volume_flux", "Derigs"), 0.2, &["mass"], expected);
}

#[test]
fn alfven_wave_between_exact_boundaries() {
    let expected = &[
        ("mass", 0.00011004538877483271),
        ("momentum1", 5.926645116290825e-6),
        ("momentum2", 5.931933718790244e-6),
        ("momentum3", 8.482384248361835e-6),
        ("energy", 1.4150070042287573e-6),
        ("B1", 1.3803265179621126e-6),
        ("B2", 1.373512939846543e-6),
        ("B3", 2.2630780221312974e-6),
        ("psi", 8.186309170400813e-7),
    ];
    check(&alfven_wave().with("volume_flux", "Central").with("boundaries", all_sides(2, "Exact")), 0.05, &[], expected);
}

#[test]
fn alfven_wave_in_3d() {
    let state = r#""rho": 1, "p": 1, "v1": "-2*c", "v2": "c", "v3": "s", "B1": "k + 2*c", "B2": "2*k - c", "B3": "-s""#;
    let wave = r#""k": "sqrt(0.2)", "a": "pi * (x + 2*y - 3 - t/k)", "s": "sin(a) / 5", "c": "k * cos(a) / 5""#;
    let mesh = "Box(min: [-1, -1, -1], max: [1, 1, 1], elements: [4, 4, 4])";
    let expected = &[
        ("mass", 0.0032217291057246157),
        ("momentum1", 0.009511644936958913),
        ("momentum2", 0.004217358459420256),
        ("momentum3", 0.011591709179125335),
        ("energy", 0.009456218722393708),
        ("B1", 0.00916500047763897),
        ("B2", 0.005069863732625444),
        ("B3", 0.011503011541926135),
        ("psi", 0.003988175543749985),
    ];
    check(
        &alfven_wave().with("mesh", mesh).with("define", wave).with("initial", state).with("end", 1),
        1e-3,
        &[],
        expected,
    );
}

#[test]
fn entropy_conservative_mhd_blast() {
    let expected = &[
        ("mass", 0.03637302248881514),
        ("momentum1", 0.043002991956758996),
        ("momentum2", 0.042987505670836056),
        ("momentum3", 0.02574718055258975),
        ("energy", 0.1621856170457943),
        ("B1", 0.01745369341302589),
        ("B2", 0.017454552320664566),
        ("B3", 0.026873190440613117),
    ];
    check(
        &weak_blast("GlmMhd(gamma: 1.4)", 16, "HindenlangGassner", r#""B1": 1, "B2": 1, "B3": 1"#),
        1e-3,
        &[],
        expected,
    );
}

#[test]
fn entropy_conservative_euler_blast() {
    let expected = &[
        ("mass", 0.061751715597716854),
        ("momentum1", 0.05018223615408711),
        ("momentum2", 0.05018989446443463),
        ("energy", 0.225871559730513),
    ];
    check(&weak_blast("Euler(gamma: 1.4)", 32, "Ranocha", ""), 1e-3, &[], expected);
}

#[test]
fn mhd_blast_with_subcell_positivity() {
    let draft = Draft::new("GlmMhd(gamma: 1.4)", "Box(min: [-0.5, -0.5], max: [0.5, 0.5], elements: [16, 16])")
        .with("define", r#""core": "min(1, max(0, 10 - 100 * sqrt(x^2 + y^2)))""#)
        .with("initial", r#""rho": "0.01 + 0.99*core", "p": "0.01 + 9.99*core", "B1": "0.5 / sqrt(pi)""#)
        .with("volume_flux", "Derigs")
        .with("limiter", "bounds: [Positivity(0.1)]")
        .with("step", "Cfl(0.4)")
        .with("end", 0.003);
    let expected = &[
        ("mass", 0.032064026219236076),
        ("momentum1", 0.07246109439260662),
        ("momentum2", 0.07238020288806271),
        ("energy", 0.8629393667314593),
        ("B1", 0.00840916695345578),
        ("B2", 0.005215636491323173),
        ("psi", 0.0002078695230112902),
    ];
    check(&draft, 2e-2, &[], expected);
}
