//! `subflux convergence` without an exact solution, held against the true error.

use std::f64::consts::PI;

use subflux::Simulation;

use crate::command_support::{Scratch, assert_says};
use crate::support::*;

/// The cells of the last row about a field or a column.
fn last_row<'a>(table: &'a str, name: &str) -> Vec<&'a str> {
    let cells = |line: &'a str| line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect::<Vec<_>>();
    table
        .lines()
        .map(cells)
        .rfind(|cells| cells.first() == Some(&name))
        .unwrap_or_else(|| panic!("no {name} in\n{table}"))
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap_or(f64::NAN)
}

/// The L1 and L2 norms of a run's error in the density.
fn true_errors(mut simulation: Simulation, exact: impl Fn([f64; 3]) -> f64) -> [f64; 2] {
    let fields = simulation.fields().unwrap();
    let (weights, density) = (fields.weights(), fields.get("rho").unwrap());
    let errors: Vec<f64> = fields.positions().into_iter().zip(density).map(|(x, rho)| (rho - exact(x)).abs()).collect();
    let mean = |power: i32| errors.iter().zip(&weights).map(|(error, weight)| weight * error.powi(power)).sum::<f64>();
    [mean(1) / mean(0), (mean(2) / mean(0)).sqrt()]
}

#[track_caller]
fn assert_within_a_factor_of_three(estimate: &str, error: f64, table: &str) {
    assert_within((number(estimate) / error).ln(), 3_f64.ln(), format!("{estimate} for {error:e} in\n{table}"));
}

fn study(draft: &Draft, options: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("case.ron", draft.to_string());
    let table = scratch.ok(&format!("convergence case.ron --backend cpu {options}")).out;
    assert!(scratch.read("runs/case-convergence/convergence.png").starts_with(b"\x89PNG"));
    table
}

fn wave(mesh: String) -> Draft {
    let initial = r#""rho": "2 + sin(2*pi*(x + y))", "v1": 1, "v2": -0.5, "p": 1"#;
    Draft::new(EULER.equations, mesh).with("initial", initial).with("step", "Auto").with("end", 0.5)
}

#[test]
fn the_estimate_is_the_error_of_a_smooth_wave() {
    let graded = |elements: &[usize]| cuboid(elements).replace(')', r#", warp: ["x + 0.1*sin(2*pi*x)", "y"])"#);
    for (mesh, operator, count) in [
        (cuboid as fn(&[usize]) -> String, DGSEM, 4),
        (warped, "Dgsem(degree: 2)", 6),
        (graded, DGSEM, 4),
        (cuboid, FD, 2),
    ] {
        let on = |count: usize| wave(mesh(&[count; 2])).with("operator", operator).with("integrator", "Lsrk54");
        let table = study(&on(count), "");
        let errors = true_errors(on(4 * count).run(&cpu()), |[x, y, _]| 2.0 + (2.0 * PI * (x + y - 0.25)).sin());
        let row = last_row(&table, "rho");
        assert_within_a_factor_of_three(row[4], errors[0], &table);
        assert_within_a_factor_of_three(row[7], errors[1], &table);
        assert!(!last_row(&format!("mass  same\n{table}"), "mass").contains(&"does not converge"), "{table}");
    }
}

#[test]
fn it_allows_for_the_steps_and_for_f32() {
    for (operator, count, options) in
        [("Dgsem(degree: 5)", 2, cpu()), ("Dgsem(degree: 7)", 2, cpu()), (DGSEM, 8, cpus().remove(1))]
    {
        let on = |count: usize| {
            wave(cuboid(&[count]))
                .with("initial", r#""rho": "1 + 0.3 * sin(2*pi*x)", "v1": 1, "p": 1"#)
                .with("operator", operator)
                .with("end", 1)
        };
        let table = study(&on(count), &format!("--precision {}", options.precision.unwrap()));
        let errors = true_errors(on(4 * count).run(&options), |[x, ..]| 1.0 + 0.3 * (2.0 * PI * x).sin());
        assert_within_a_factor_of_three(last_row(&table, "rho")[4], errors[0], &table);
    }
}

#[test]
fn the_estimate_is_the_error_of_a_shock_tube() {
    // Sod's, at t = 0.2.
    let exact = |[x, ..]: [f64; 3]| match (x - 0.5) / 0.2 {
        ..-1.18322 => 1.0,
        speed @ ..-0.07027 => (5.0 / 6.0 - speed / (6.0 * 1.18322_f64)).powi(5),
        ..0.92745 => 0.42632,
        ..1.75216 => 0.26557,
        _ => 0.125,
    };
    let tube = |count: usize| {
        Draft::new(EULER.equations, cuboid(&[count]))
            .with("initial", r#""rho": "if(x < 0.5, 1, 0.125)", "p": "if(x < 0.5, 1, 0.1)""#)
            .with("boundaries", r#""*": Outflow"#)
            .with("step", "Auto")
            .with("end", 0.2)
    };
    let schemes: [fn(&Draft) -> Draft; 3] =
        [general, |draft| general_blocks(draft, 13), |draft| draft.with("limiter", LOEHNER)];
    for scheme in schemes {
        let (table, errors) = (study(&scheme(&tube(25)), ""), true_errors(scheme(&tube(100)).run(&cpu()), exact));
        assert_within_a_factor_of_three(last_row(&table, "rho")[4], errors[0], &table);
        assert_within_a_factor_of_three(last_row(&table, "rho")[7], errors[1], &table);
    }
}

#[test]
fn in_time_it_finds_the_integrator_s_order_and_error() {
    for (integrator, order) in [("Ssprk3", 3.0), ("Lsrk54", 4.0)] {
        let draft = wave(cuboid(&[8])).with("integrator", integrator).with("exact", "Initial");
        let table = study(&draft, "--in time");
        let (row, column) = (last_row(&table, "rho"), last_row(&table, "entropy"));
        assert_within(number(row[3]) - order, 0.2, &table);
        let mut converged = draft.with("step", "Fixed(1e-4)").run(&cpu());
        let error = (number(column[2]) - converged.diagnostics().unwrap().get("entropy").unwrap()).abs();
        // Ten digits are printed.
        if error > 1e-8 {
            assert_within_a_factor_of_three(column[5], error, &table);
        }
        let steps = format!("Fixed({})", 0.5 / number(row[1]));
        let error =
            distance_in("rho", &draft.with("step", steps).run(&cpu()).fields().unwrap(), &converged.fields().unwrap());
        assert_within_a_factor_of_three(row[7], error / 2_f64.sqrt(), &table);
    }
}

#[test]
fn what_depends_on_the_mesh_is_said_not_to_converge() {
    let noise = wave(cuboid(&[8])).with("initial", r#""rho": "2 + random(1)", "p": 1"#).with("end", 1e-4);
    assert_eq!(last_row(&study(&noise, ""), "rho")[4], "does not converge");
    assert_says(&study(&noise, "--levels 2"), "need three levels");
}

#[test]
fn a_mesh_file_s_levels_lie_within_each_other() {
    let scratch = Scratch::new();
    scratch.write("sector.msh", include_str!("../meshes/sector.msh"));
    let draft = Draft::new(EULER.equations, format!("File({:?})", scratch.path("sector.msh")))
        .with("initial", r#""rho": "2 + sin(x + 2*y)", "p": 1"#)
        .with("boundaries", r#""*": Wall"#)
        .with("end", 1e-6);
    let table = study(&draft, "");
    assert_at_least(number(last_row(&table, "rho")[3]), 3.5, &table);
}
