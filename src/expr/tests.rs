use std::f64::consts::PI;

use super::parse::{MAX_LENGTH, MAX_NESTING};
use super::*;

fn program(define: &[(&str, &str)], outputs: &[&str]) -> Result<Program> {
    let define = define.iter().map(|(name, text)| Ok((name.to_string(), text.parse()?))).collect::<Result<_>>()?;
    Program::new(&define, &outputs.iter().map(|text| text.parse()).collect::<Result<Vec<_>>>()?)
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
    assert!(!compiled.wgsl("state").contains("secret"));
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
            let source = format!("alias real = f32;\n{math}\n{}", compiled.wgsl("state"));
            let module = naga::front::wgsl::parse_str(&source).expect(&text);
            let mut validator = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default());
            validator.validate(&module).expect(&text);
        }
    }
    assert!((100..2500).contains(&accepted), "{accepted}");
}
