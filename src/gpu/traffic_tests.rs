//! How often the host waits for a device, and how much it reads.

use super::recorder::READS;
use crate::{BackendChoice, Case, Options, Precision, Simulation};

/// The simulation on each back end.
fn twins(case: &Case, precision: Precision) -> [Simulation; 2] {
    [BackendChoice::Gpu, BackendChoice::Cpu]
        .map(|backend| Simulation::new(case, &Options::new(backend, precision)).unwrap())
}

#[test]
fn a_row_reads_back_a_few_hundred_bytes_and_is_the_cpu_s() {
    let output = r#"output=(gauges: {"a": [0.31, 0.62]}, budgets: ["mass"], integrals: {"b": "p * x * cos(t)", "c": "(1e-30 * rho)^2"})"#;
    let changes = [
        "mesh.elements=[20,30]",
        "limiter=()",
        "scheme.operator=Dgsem(degree: 2)",
        r#"boundaries={"*": Outflow}"#,
        output,
    ];
    let mut both = twins(&Case::load("orszag-tang", &changes).unwrap(), Precision::F32);
    both.iter_mut().for_each(|simulation| simulation.advance_to(0.002).unwrap());
    READS.take();
    let [found, expected] = both.map(|mut simulation| simulation.diagnostics().unwrap());
    let reads = READS.take();
    assert!((1..800).contains(&reads.iter().sum::<usize>()), "{reads:?}");
    for name in ["a.rho", "a.B1", "b", "c", "mass", "mass.y_min", "mass.x_max.rate"] {
        let [found, expected] = [&found, &expected].map(|row| row.get(name).unwrap());
        let size = if name.starts_with("mass.") { 1.0 } else { expected.abs() };
        assert!((found - expected).abs() < 1e-5 * size, "{name}: {found} against {expected}");
    }
}

#[test]
fn a_boundary_that_depends_on_time_leaves_steps_in_batches() {
    let wave = r#"State({"rho": "1 + 0.2 * sin(9*t)", "v1": "0.5 + y", "p": 1})"#;
    let front = r#"State({"rho": "if(y < 0.9 * t, 2, 1)", "v1": 0.5, "p": 1})"#;
    let built = r#"State({"rho": "rho", "v1": "0.5 + 0.2 * sin(9*t)", "v2": "v2", "p": "p"})"#;
    // Its kink leaves no course, and each step has one wait.
    let kink = r#"State({"rho": "1 + abs(sin(40*y - 9*t)) / 9", "v1": 0.5, "p": 1})"#;
    for (inflow, steps_per_wait) in [(wave, 8.0), (front, 8.0), (built, 8.0), (kink, 0.9)] {
        let text = format!(
            r#"(equations: Euler(gamma: 1.4), mesh: Box(min: [0, 0], max: [1, 1], elements: [6, 6]), time: (end: 1, step: Cfl(0.4)),
            initial: {{"rho": 1, "v1": 0.5, "p": 1}}, boundaries: {{"x_min": {inflow}, "*": Wall}})"#
        );
        let mut both = twins(&Case::parse(&text).unwrap(), Precision::F32);
        READS.take();
        both.iter_mut().for_each(|simulation| simulation.advance_to(0.5).unwrap());
        let (waits, steps) = (READS.take().len(), both[0].steps());
        assert!(
            steps == both[1].steps() && steps as f64 >= steps_per_wait * waits as f64,
            "{inflow}: {steps} steps, {waits} waits"
        );
        let [found, expected] = both.map(|mut simulation| simulation.backend.state().unwrap());
        assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4), "{inflow}");
    }
}

#[test]
fn an_integral_beyond_the_device_s_range_is_the_host_s() {
    for integrand in ["exp(100*rho)", "(3*rho)^100", "1e50 * exp(-100/p)", "exp(100*rho) * exp(-100*p)"] {
        let changes =
            [&format!(r#"output.integrals={{"a": "{integrand}"}}"#), "initial.rho=1", "initial.p=1", "limiter=()"];
        let rows =
            twins(&Case::load("sod", &changes).unwrap(), Precision::F32).map(|mut own| own.diagnostics().unwrap());
        assert_eq!(rows[0].get("a"), rows[1].get("a"), "{integrand}");
    }
}

#[test]
fn a_change_of_mesh_reads_back_only_marks() {
    let changes = [
        "mesh.nodes=[64,64]",
        r#"refine=(levels: 2, every: 3, follow: ["p * x"], follow_system: true)"#,
        "output.largest.most=p",
    ];
    let [mut simulation, _] = twins(&Case::load("refined-blast", &changes).unwrap(), Precision::F32);
    READS.take();
    simulation.advance_to(0.06).unwrap();
    let (largest, elements) = (READS.take().into_iter().max().unwrap(), simulation.clock.most_nodes as usize / 256);
    assert!(simulation.clock.regrids >= 2 && largest <= 2048.max(80 * elements), "{largest} bytes");
}
