use std::f64::consts::PI;

use super::parse::{MAX_LENGTH, MAX_NESTING};
use super::*;
use crate::math::{Lanes, Real, Simd32, Simd64, Wide32, Wide64, simd_available, wide_available};

fn program(define: &[(&str, &str)], outputs: &[&str]) -> Result<Program> {
    let mut scope = Scope::new();
    for (name, text) in define {
        scope.define(name, &text.parse()?).map_err(|fault| Error::input(format!("`{name}`: {}", fault.message)))?;
    }
    scope.program(&outputs.iter().map(|text| text.parse()).collect::<Result<Vec<_>>>()?)
}

/// The value at x = 2, y = -3, z = 0.5 and t = 4.
fn value(text: &str) -> f64 {
    let mut out = [0.0];
    program(&[], &[text]).unwrap().evaluate([2.0, -3.0, 0.5], 4.0, &mut out);
    out[0]
}

#[test]
fn values_follow_the_usual_rules() {
    for (text, expected) in [
        ("1 + 2*3 - 4/8", 6.5),
        ("1/3", 1.0 / 3.0),
        ("8/x/2 - 1 - 1", 0.0),
        ("-x^2", -4.0),
        ("2^3^2", 512.0),
        ("x**-2 * 3", 0.75),
        ("y^3 + y^(x + 1)", -54.0),
        ("x^20 + t^0.5 + y^0", 1048579.0),
        ("1 - -x + +1", 4.0),
        ("1.5e1 + .5 + 2. + 1d-1", 17.6),
        ("2*pi − π", PI),
        ("x < 3 && y > 0 || z == 0.5", 1.0),
        ("x >= 2 && (y != -3 || !t)", 0.0),
        ("if(y > 0, sqrt(y), 7)", 7.0),
        ("mod(y, x) + sign(y) + floor(-z) + ceil(z)", 0.0),
        ("min(x, y) * max(z, t) + abs(y)", -9.0),
        ("atan2(-(x - 2), y)", PI),
        ("log(exp(0)) + log10(1000)", 3.0),
        ("\tsin (0)\n", 0.0),
    ] {
        assert_eq!(value(text), expected, "{text}");
    }
    assert!(value("max(0, sqrt(y))").is_nan());
}

#[test]
fn mistakes_are_named() {
    for (text, expected) in [
        ("0,5*x", "character 2: a decimal comma"),
        ("(1 + 0,5)", "decimal comma"),
        ("max(0,5, x)", "decimal comma"),
        ("2x", "needs its `*`"),
        ("x(1 + y)", "needs its `*`"),
        ("0 < x < 1", "do not chain"),
        ("x = 1", "`==`"),
        ("Sin(x)", "did you mean `sin`"),
        ("2*PI", "did you mean `pi`"),
        ("sin", "is a function"),
        ("atan2(x)", "takes 2 arguments, not 1"),
        ("sin((x)", "character 4: this `(` is never closed"),
        ("x)", "closes nothing"),
        ("1.2.3", "not a number"),
        ("1e999", "too large"),
        (" ", "empty"),
        ("x +", "ends too early"),
    ] {
        let message = program(&[], &[text]).unwrap_err().to_string();
        assert!(message.contains(expected), "{text}: {message}");
    }
    for (define, expected) in [
        (&[("a", "b"), ("b", "1")][..], "unknown name `b`"),
        (&[("a", "a")], "unknown name `a`"),
        (&[("a", "1"), ("a", "2")], "twice"),
        (&[("t", "1")], "built in"),
        (&[("a b", "1")], "a name has letters"),
    ] {
        assert!(program(define, &[]).unwrap_err().to_string().contains(expected), "{define:?}");
    }
}

#[test]
fn a_program_holds_only_what_its_outputs_need() {
    let define = [("k", "2*pi / sqrt(4)"), ("unused", "exp(t)"), ("secret", "sin(k*x)"), ("off", "0")];
    let compiled = program(&define, &["secret", "sin(k*x)", "if(off, unused, secret)"]).unwrap();
    // k, x, their product and its sine.
    assert_eq!(compiled.instructions.len(), 4);
    assert!(!compiled.uses_time());
    assert!(!gpu_tests::function(&compiled).contains("secret"));
    assert!(program(&define, &["unused"]).unwrap().uses_time());
}

#[test]
fn long_chains_work_and_deep_nesting_is_refused() {
    for terms in [10, 100, 1000, 16_000] {
        assert_eq!(value(&vec!["x"; terms].join("+")), 2.0 * terms as f64);
    }
    let nested = |depth| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(value(&nested(MAX_NESTING)), 2.0);
    for text in [nested(MAX_NESTING + 1), "-".repeat(30_000), "x^".repeat(15_000), "sin(".repeat(8000)] {
        assert!(Expr::parse(&text).unwrap_err().to_string().contains("nests more than"));
    }
    assert!(Expr::parse(&"1".repeat(MAX_LENGTH + 1)).unwrap_err().to_string().contains("the limit is"));
    let (sum, product) = (vec!["x"; 16_000].join("+"), vec!["x"; 16_000].join("*"));
    assert!(program(&[], &[&sum, &product]).unwrap_err().to_string().contains("31999 operations"));
}

#[test]
fn numbers_survive_being_written() {
    for number in [0.1, -2.5e-300, 1e300, 3.0, f64::MIN_POSITIVE] {
        assert_eq!(value(&Expr::from(number).to_string()), number);
    }
}

#[test]
fn damaged_expressions_are_refused_or_give_valid_shaders() {
    const SAMPLE: &str = "if(x^2 + y**2 <= 0.25 && !(t > 1e-3), -sin(2*pi*z) / 1e300, atan2(y, max(x, 1/0)))";
    let alphabet: Vec<_> = SAMPLE.chars().chain("é−\0,.|=".chars()).collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..5000 {
        let mut text: Vec<_> = SAMPLE.chars().collect();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..text.len());
            let end = text.len().min(start + random.usize(..4));
            text.splice(start..end, random.bool().then(|| alphabet[random.usize(..alphabet.len())]));
        }
        let text = String::from_iter(text);
        let Ok(compiled) = program(&[], &[&text]) else { continue };
        compiled.evaluate([0.1, 0.2, 0.3], 0.0, &mut [0.0]);
        accepted += 1;
        if accepted <= 100 {
            let math = include_str!("../../shaders/math_f32.wgsl");
            let zero = "fn unknown_zero() -> u32 { return 0u; }";
            let source = format!("alias real = f32;\n{zero}\n{math}\n{}", gpu_tests::function(&compiled));
            let module = naga::front::wgsl::parse_str(&source).expect(&text);
            let mut validator = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default());
            validator.validate(&module).expect(&text);
        }
    }
    assert!((100..2500).contains(&accepted), "{accepted}");
}

/// Every operator and function, where it is smooth around x = 0.3, y = 1.7.
const SMOOTH: [&str; 12] = [
    "x*y - x/y + (-x)^3",
    "sqrt(x) + abs(-y*x) + sign(x) + floor(y) + ceil(x)",
    "exp(x*y) + ln(x) + log10(x*y)",
    "sin(40*x*y) + cos(7*x) + tan(x)",
    "asin(x) + 2*acos(x/y) + atan(x*y) + atan2(x, y*x^2)",
    "sinh(x) + cosh(x*y) + tanh(x)",
    "x^1.4 + y^x + pow(x, x)",
    "min(x, y) + 2*max(x*x, y*x) + mod(7*x, y*x)",
    "if(x < y, x^2, y) + if(x >= y, 1, x*y)",
    "x*((x <= y) + 2*(x > y) + 4*(x == y) + 8*(x != y))",
    "x*((x && y) + 2*(0*x || y) + 4*!x)",
    "x*sin(t) + t^2",
];

#[test]
fn derivatives_are_the_limits_of_differences() {
    for text in SMOOTH {
        let mut scope = Scope::new();
        let value = scope.slot(&text.parse().unwrap()).unwrap();
        let outputs = [value, scope.derivative(value, Input::Position(0))];
        let at = |x| {
            let mut out = [0.0; 2];
            scope.program_of(&outputs).unwrap().evaluate([x, 1.7, 0.0], 0.4, &mut out);
            out
        };
        let difference = (at(0.3 + 1e-6)[0] - at(0.3 - 1e-6)[0]) / 2e-6;
        assert!((at(0.3)[1] / difference - 1.0).abs() < 1e-7, "{text}");
    }
}

/// The first output of a block in which x and y have these values.
fn in_block<L: Lanes>(program: &Program, x: f64, y: f64) -> f64 {
    let mut block = Block::<L>::new(program);
    block.run(0.4, 2, |input, row| row.fill(Real::new(if input == Input::Position(0) { x } else { y })));
    block.output(0)[1].lane(L::WIDTH - 1)
}

#[test]
fn blocks_agree_with_single_points_also_beyond_the_fast_ranges() {
    fn check<L: Lanes>() {
        let edges = ["sin(1e6*x)", "exp(-400*x)", "ln(-x)", "max(sqrt(-x), y)", "min(y, ln(-x))", "(-x)^(y - y + 3)"];
        for text in SMOOTH.iter().chain(&edges) {
            let (compiled, mut expected) = (program(&[], &[text]).unwrap(), [0.0]);
            for (x, y) in [(0.3125, 1.6875), (0.875, 2.25), (0.015625, 1.0625)] {
                compiled.evaluate([x, y, 0.0], 0.4, &mut expected);
                let found = in_block::<L>(&compiled, x, y);
                let agrees = (found - expected[0]).abs() <= 8.0 * L::EPSILON * expected[0].abs().max(1.0);
                assert!(agrees || found.is_nan() && expected[0].is_nan(), "{text}: {found} for {expected:?}");
            }
        }
    }
    check::<f64>();
    if simd_available().is_some() {
        check::<Simd64>();
        check::<Simd32>();
    }
    if wide_available() {
        check::<Wide64>();
        check::<Wide32>();
    }
}

#[test]
fn a_rescaled_program_holds_cgs_values_in_f32() {
    let (x, y) = (1.3e-24, 7e21);
    let units = |input| if input == Input::Position(0) { 2_f64.powi(-80) } else { 3.0 * 2_f64.powi(70) };
    for text in [
        "x^2 * 3e-23 * sqrt(y) + x^3 * y",
        "if(x^2 > 1e-49, x^2.5, 0) / max(y^3, 1e-10)",
        "y^2 * min(x^2, 1e300) * ln(x^2) * log10(y^3) * atan2(x^2, 1e-48)",
        "x^2 * exp(-x*y) * (x*y)^(x*y) - 1e-49",
    ] {
        let (compiled, mut expected) = (program(&[], &[text]).unwrap(), [0.0]);
        compiled.evaluate([x, y, 0.0], 0.0, &mut expected);
        let rescaled = compiled.rescaled(units, &expected);
        let found = in_block::<f32>(&rescaled, x / units(Input::Position(0)), y / units(Input::Position(1)));
        assert!((found - 1.0).abs() < 2e-6, "{text}: {found}");
    }
}

#[test]
fn the_host_takes_the_largest_parts_that_it_knows() {
    let whole = program(&[], &["t * sin(x + y) + 2 * sin(x + y)", "random(3)", "4"]).unwrap();
    let (host, rest) = whole.split(|input| input != Input::Time);
    assert_eq!(host.outputs(), 3);
    let (mut stored, mut expected, mut block) = ([0.0; 3], [0.0; 3], Block::<f64>::new(&rest));
    host.evaluate([0.1, 0.2, 0.3], 0.0, &mut stored);
    whole.evaluate([0.1, 0.2, 0.3], 0.7, &mut expected);
    block.run(0.7, 1, |input, row| {
        let Input::Stored(k) = input else { panic!("{input:?}") };
        row[0] = Real(stored[k as usize]);
    });
    assert_eq!([0, 1, 2].map(|k| block.output(k)[0].0), expected);
}

#[test]
fn random_numbers_are_uniform_and_independent() {
    let compiled = program(&[], &["random(1)", "random(2)"]).unwrap();
    let at = |i: usize| {
        let mut out = [0.0; 2];
        compiled.evaluate([(i % 200) as f64 / 200.0, (i / 200) as f64 / 200.0, 0.0], i as f64, &mut out);
        out
    };
    let mean = |term: &dyn Fn(usize) -> f64| (0..40_000).map(term).sum::<f64>() / 40_000.0;
    assert!((0..40_000).all(|i| (-1.0..1.0).contains(&at(i)[0])));
    assert!(mean(&|i| at(i)[0]).abs() < 0.01 && (mean(&|i| at(i)[0].powi(2)) - 1.0 / 3.0).abs() < 0.01);
    assert!(mean(&|i| at(i)[0] * at(i)[1]).abs() < 0.01 && mean(&|i| at(i)[0] * at(i + 1)[0]).abs() < 0.01);
    assert!(program(&[], &["random(t)"]).unwrap_err().to_string().contains("must be a constant"));
}
