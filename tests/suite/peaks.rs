//! Gauges, largest values and arrival times.

use subflux::{Case, ErrorKind, Simulation};

use crate::command_support::assert_says;
use crate::support::*;

/// A density wave drifts to the right at speed 1.
fn wave(output: &str) -> Draft {
    let draft = Draft::new(EULER.equations, warped(&[10, 3]))
        .with("initial", r#""rho": "2 + sin(2*pi*(x - t))", "v1": 1, "p": 1"#);
    draft
        .with("operator", "Dgsem(degree: 5)")
        .with("physics", format!("output: ({output}),"))
        .with("end", 0.3)
        .with("step", "Fixed(1e-3)")
}

#[test]
fn nodes_remember_every_step_and_gauges_read_between_them() {
    let draft = wave(
        r#"largest: {"most": "rho", "least": "-rho"}, arrival: {"crest": "rho > 2.9"}, gauges: {"here": [0.37, 0.41]}"#,
    );
    let rho = |x: f64, t: f64| 2.0 + (std::f64::consts::TAU * (x - t)).sin();
    for options in cpus_and_gpu() {
        let mut simulation = draft.run(&options);
        let (fields, times) = (simulation.fields().unwrap(), || (0..=300).map(|step| f64::from(step) * 1e-3));
        for (node, [x, ..]) in fields.positions().into_iter().enumerate() {
            let at = |name: &str| fields.get(name).unwrap()[node];
            assert_within(at("most") - times().map(|t| rho(x, t)).fold(0.0, f64::max), 1e-3, x);
            assert_within(at("least") + times().map(|t| rho(x, t)).fold(9.0, f64::min), 1e-3, x);
            let first = |level: f64| times().find(|&t| rho(x, t) > level).unwrap_or(0.3);
            assert!((first(2.899) - 1e-6..=first(2.901) + 1e-6).contains(&at("crest")), "{x}: {}", label(&options));
        }
        assert_within(
            simulation.diagnostics().unwrap().get("here.rho").unwrap() - rho(0.37, 0.3),
            1e-3,
            label(&options),
        );
    }
}

#[test]
fn a_value_that_was_once_not_finite_is_named() {
    for options in [cpu(), gpu()] {
        let error =
            wave(r#"largest: {"root": "sqrt(abs(t - 0.01) - 0.005)"}"#).after(20, &options).fields().unwrap_err();
        assert_says(&error.to_string(), "output.largest.root: this has not been finite at x =");
    }
}

#[test]
fn bad_input_is_refused_with_its_place() {
    for (output, reason) in [
        (r#"gauges: {"far": [0.5, 1.1]}"#, "output.gauges.far: this lies outside the mesh"),
        (r#"gauges: {"flat": [0.5]}"#, "output.gauges.flat: expected one number per direction"),
        (r#"gauges: {"a,b": [0.5, 0.5]}"#, "a column's name"),
        (r#"largest: {"rho": "rho"}"#, "output.largest.rho: the output has a `rho` already"),
        (r#"largest: {"a": "p"}, arrival: {"a": "p > 1"}"#, "output.arrival.a: the output has"),
        (r#"arrival: {"a": "ln(rho - 2)"}"#, "output.arrival.a: this is not finite"),
    ] {
        let error = Case::parse(&wave(output).to_string()).and_then(|case| Simulation::new(&case, &cpu())).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert_says(&error.to_string(), reason);
    }
}

#[test]
fn a_gauge_reads_what_a_slice_would() {
    let points: Vec<[f64; 3]> = (0..40).map(|i| [f64::from(i) / 39.0, (0.37 * f64::from(i)).fract(), 0.0]).collect();
    let gauges: String = points.iter().enumerate().map(|(i, x)| format!(r#""g{i}": {:?}, "#, &x[..2])).collect();
    let physics = format!(r#"scalars: {{"dye": "x * sin(9*x) * cos(11*y)"}}, output: (gauges: {{{gauges}}}),"#);
    for operator in [DGSEM, "Dgsem(degree: 7)", "SbpFd(order: 2, nodes: 5)", "SbpFd(order: 4, nodes: 20)"] {
        let draft = EULER.on(cuboid(&[2, 1]), Shape::Front).with("operator", operator).with("physics", &physics);
        let mut simulation = draft.start(&cpu());
        let (row, sampled) = (simulation.diagnostics().unwrap(), simulation.fields().unwrap().sample(&points));
        for (name, values) in sampled.iter().filter(|(name, _)| name != "alpha") {
            let read = (0..points.len()).map(|i| row.get(&format!("g{i}.{name}")).unwrap());
            assert_eq!(&read.collect::<Vec<_>>(), values, "{name} with {operator}");
        }
    }
}
