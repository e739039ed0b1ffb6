//! Generated WGSL and the `real_*` functions on an adapter, against the host.

use super::{Expr, Input, Program, Scope, parse};
use crate::Precision;
use crate::gpu::tests::run_kernel;
use crate::gpu::{Adapter, shader};

const POINTS: usize = 2048;

/// A program of position and time as the function that [`run`] takes.
pub(super) fn function(program: &Program) -> String {
    let (statements, outputs) = program.wgsl(|input| match input {
        Input::Position(d) => format!("x[{d}]"),
        _ => "t".into(),
    });
    let array = format!("array<real, {}>", outputs.len());
    format!("fn tested(x: vec3<real>, t: real) -> {array} {{\n{statements} return {array}({}); }}", outputs.join(", "))
}

/// Runs `fn tested(x: vec3<real>, t: real) -> array<real, OUTPUTS>` on each point. Without f64 on the adapter, which
/// only Vulkan offers, there is no f64 path to test and the result is `None`.
fn run(precision: Precision, function: &str, outputs: usize, points: &[[f64; 4]]) -> Option<Vec<f64>> {
    let adapter = Adapter::choose(None, None, false, 0).unwrap();
    if precision == Precision::F64 && !adapter.has_f64() {
        return None;
    }
    let (prelude, math) = shader::arithmetic(precision);
    let source = format!(
        "{prelude}\n{math}\n{function}
        @group(0) @binding(0) var<storage> points: array<array<real, 4>>;
        @group(0) @binding(1) var<storage, read_write> results: array<array<real, {outputs}>>;
        fn unknown_zero() -> u32 {{ return arrayLength(&points) % 64u; }}
        @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3<u32>) {{
            let p = points[id.x];
            results[id.x] = tested(vec3(p[0], p[1], p[2]), p[3]);
        }}"
    );
    Some(run_kernel(&source, precision, points.as_flattened(), outputs * points.len(), points.len() / 64))
}

/// Points with x in [-1, 1], y in [-100, 100], z in [-3, 3] and t positive, over most of the type's range.
fn points(precision: Precision) -> Vec<[f64; 4]> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut signed = || 2.0 * random.f64() - 1.0;
    let decades = if precision == Precision::F32 { 11.0 } else { 100.0 };
    let point = |index: usize| match index {
        // Zeros, axes, ties and whole numbers.
        ..45 => [(index % 3) as f64 - 1.0, (index / 3 % 3) as f64 - 1.0, (index / 9) as f64 - 2.0, 1.0],
        45..256 => [signed().powi(5), signed(), 3.0 * signed(), 1.0 + signed().powi(5) / 2.0],
        _ => [signed(), 100.0 * signed(), 3.0 * signed(), 10_f64.powf(decades * signed())],
    };
    (0..POINTS).map(point).map(|point| point.map(|value| precision.round(value))).collect()
}

/// Holds the device's values against those of `expected`: each an expression, and the error allowed in f64, in ε.
fn compare(precision: Precision, function: Option<&str>, expected: &[(&str, f64)]) {
    let outputs: Vec<Expr> = expected.iter().map(|(text, _)| text.parse().unwrap()).collect();
    let program = Scope::new().program(&outputs).unwrap();
    let points = points(precision);
    let function = function.map_or_else(|| self::function(&program), String::from);
    let Some(results) = run(precision, &function, outputs.len(), &points) else { return };
    let mut host = vec![0.0; outputs.len()];
    let mut worst = vec![(0.0, [0.0; 4]); outputs.len()];
    for (&[x, y, z, t], device) in points.iter().zip(results.chunks(outputs.len())) {
        program.evaluate([x, y, z], t, &mut host);
        for ((&host, &device), worst) in host.iter().zip(device).zip(&mut worst) {
            // WGSL bounds the absolute error of several single-precision functions, not the relative one.
            let error = match precision {
                Precision::F32 => (device - host).abs() / host.abs().max(1.0) / f64::from(f32::EPSILON),
                Precision::F64 => (device - host).abs() / host.abs().max(f64::MIN_POSITIVE) / f64::EPSILON,
            };
            if host.is_finite() && (error.is_nan() || error > worst.0) {
                *worst = (error, [x, y, z, t]);
            }
        }
    }
    let mut failures = Vec::new();
    for (&(text, allowed), (error, point)) in expected.iter().zip(worst) {
        println!("{precision:?} {text}: {error:.2} ε");
        // WGSL allows `exp` 3 + 2|x| ulp, and x goes up to 80 here.
        if error.is_nan() || error > if precision == Precision::F32 { 163.0 } else { allowed } {
            failures.push(format!("{text} is off by {error:.3e} ε at {point:?}"));
        }
    }
    assert!(failures.is_empty(), "{precision:?}: {failures:#?}");
}

#[test]
fn every_operator_and_function_agrees_with_the_host() {
    let expected = [
        ("x + y", 0.0),
        ("x - 0.1", 0.0),
        ("-x * y", 0.0),
        ("x / t", 1.0),
        ("1/3", 0.0),
        ("(x < y) + 2*(x <= y) + 4*(x > y) + 8*(x >= y) + 16*(x == y) + 32*(x != y)", 0.0),
        ("(x && y) + 2*(x || y) + 4*!x", 0.0),
        ("if(x > 0, sqrt(x), abs(y))", 1.0),
        ("if(x > 0, ln(x), 0)", 2.0),
        ("if(t > 0, x, 0/0) + if(t > 0, 0, 1/0) + if(t > 0, 0, x/0)", 0.0),
        ("max(min(y, 1e300), -1e300) * (1e-300 + 0*x > 0)", 0.0),
        ("sign(x) + 3*floor(y) + 1000*ceil(z)", 0.0),
        ("mod(y, 2)", 1.0),
        ("y^3", 2.0),
        ("z^-2", 2.0),
        ("pow(t, z)", 2.5),
        ("pow(x, floor(z))", 2.5),
        ("abs(x)^1.4", 2.5),
        ("exp(floor(0.8*y + 0.01) + 0.5)", 2.0),
        ("exp(x)", 2.0),
        ("exp(-1e6 - y)", 0.0),
        ("1 + 1 / (1 + exp(1e6 + y))", 0.0),
        ("log(t)", 2.0),
        ("ln(t*t*t)", 2.0),
        ("log10(t)", 2.0),
        ("sin(y)", 2.0),
        ("cos(y)", 2.0),
        ("sin(4096*floor(y/32))", 2.0),
        ("tan(x)", 2.5),
        ("asin(x)", 3.0),
        ("acos(x)", 3.0),
        ("atan(t)", 2.5),
        ("atan2(x, z)", 2.5),
        ("sinh(z)", 2.5),
        ("sinh(x)", 2.5),
        ("cosh(y/2)", 2.0),
        ("tanh(x)", 2.5),
        ("tanh(y*16)", 2.5),
    ];
    // The host computes `random` for the device.
    for (name, ..) in parse::functions().filter(|function| function.0 != "random") {
        let call = format!("{name}(");
        assert!(expected.iter().any(|(text, _)| text.contains(&call)), "{name} is not tested");
    }
    compare(Precision::F32, None, &expected);
    compare(Precision::F64, None, &expected);
}

#[test]
fn no_function_hides_a_nan() {
    let nan = "sqrt(-t)";
    let calls = |(name, arguments): (&str, usize)| match arguments {
        1 => vec![format!("{name}({nan})")],
        2 => vec![format!("{name}({nan}, z + 9)"), format!("{name}(z + 9, {nan})")],
        _ => Vec::new(),
    };
    let texts: Vec<String> = parse::functions()
        .filter(|function| function.0 != "random")
        .map(|function| (function.0, function.2))
        .flat_map(calls)
        .collect();
    let outputs: Vec<Expr> = texts.iter().map(|text| text.parse().unwrap()).collect();
    let function = function(&Scope::new().program(&outputs).unwrap());
    for precision in [Precision::F32, Precision::F64] {
        for values in run(precision, &function, texts.len(), &points(precision)).unwrap_or_default().chunks(texts.len())
        {
            let hiding: Vec<_> = texts.iter().zip(values).filter(|(_, value)| !value.is_nan()).collect();
            assert!(hiding.is_empty(), "{precision:?}: {hiding:?}");
        }
    }
}

#[test]
fn an_opaque_sum_keeps_its_rounding() {
    let function = "fn tested(x: vec3<real>, t: real) -> array<real, 1> {
        return array<real, 1>(opaque(x.x + x.y) - x.y);
    }";
    for precision in [Precision::F32, Precision::F64] {
        let points = points(precision);
        for (&[x, y, ..], found) in points.iter().zip(run(precision, function, 1, &points).unwrap_or_default()) {
            assert_eq!(found, precision.round(precision.round(x + y) - y), "{precision:?}: {x} + {y}");
        }
    }
}

#[test]
fn the_kernels_functions_agree_with_the_host() {
    let function = "fn tested(x: vec3<real>, t: real) -> array<real, 4> {
        return array<real, 4>(real_ln(t), real_exp(x.y / 2.0), real_exp(x.x), real_pow(t, x.z));
    }";
    let expected = [("ln(t)", 2.0), ("exp(y/2)", 2.0), ("exp(x)", 2.0), ("t^z", 2.5)];
    compare(Precision::F32, Some(function), &expected);
    compare(Precision::F64, Some(function), &expected);
}
