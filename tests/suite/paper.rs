//! The paper's schemes at about 128² nodes, against the slices from Athena++ in `cases/reference/`.
//!
//! The expected figures come from an independent implementation of the paper's method.

use subflux::case::{Mesh, Operator};
use subflux::{Case, Fields, Simulation};

use crate::support::*;
use crate::tables::Table;

const VORTEX: &str = include_str!("../../cases/reference/orszag-tang-athena-y0.4277.csv");
const ROTOR: &str = include_str!("../../cases/reference/rotor-athena-y0.5.csv");

/// The pressure at a point of the unit square: from its element's polynomial, or bilinear between a block's nodes.
fn pressure(case: &Case, fields: &Fields, point: [f64; 2]) -> f64 {
    let Mesh::Box { elements, .. } = &case.mesh else { panic!("not a box") };
    let nodes = Table::new(case.scheme.operator).nodes;
    let n = nodes.len();
    let [(column, along_x), (row, along_y)] = point.map(|x| {
        let scaled = x * elements[0] as f64;
        let xi = 2.0 * scaled.fract() - 1.0;
        let weight = |j: usize| match case.scheme.operator {
            Operator::Dgsem { .. } => {
                (0..n).filter(|&m| m != j).map(|m| (xi - nodes[m]) / (nodes[j] - nodes[m])).product()
            }
            _ => (1.0 - (xi - nodes[j]).abs() / (nodes[1] - nodes[0])).max(0.0),
        };
        (scaled as usize, (0..n).map(weight).collect::<Vec<f64>>())
    });
    let values = &fields.get("p").unwrap()[(row * elements[0] + column) * n * n..];
    (0..n * n).map(|i| along_x[i % n] * along_y[i / n] * values[i]).sum()
}

/// The slice error `Σ|p − p_ref| / Σ p_ref` and the total entropy of one of the paper's cases at low resolution.
fn measure(name: &str, dt: f64, time: f64, reference: &str) -> (f64, f64) {
    let mesh = if name.contains("dgsem") { "mesh.elements=[32,32]" } else { "mesh.elements=[10,10]" };
    let case = Case::load(format!("paper/{name}"), &[mesh, &format!("time.step=Fixed({dt})")]).unwrap();
    measure_case(&case, time, reference)
}

fn measure_case(case: &Case, time: f64, reference: &str) -> (f64, f64) {
    let mut simulation = Simulation::new(case, &cpu()).unwrap();
    simulation.advance_to(time).unwrap();
    let (fields, y) = (simulation.fields().unwrap(), case.output.slices[0].from[1]);
    let (mut error, mut total) = (0.0, 0.0);
    // The columns start with x, ρ and p.
    for line in reference.lines().filter(|line| !line.starts_with('#')).skip(1) {
        let row: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        error += (pressure(case, &fields, [row[0], y]) - row[2]).abs();
        total += row[2];
    }
    let figures = (error / total, simulation.diagnostics().unwrap().get("entropy").unwrap());
    println!("{}: slice error {:.4}, entropy {:.5}", case.title, figures.0, figures.1);
    figures
}

/// `expected` has the slice error and the entropy with subcell blending, then with element blending.
fn check_vortex(scheme: &str, expected: [(f64, f64); 2]) {
    for (blending, expected) in ["subcell", "element"].into_iter().zip(expected) {
        let (error, entropy) = measure(&format!("vortex-{scheme}-{blending}"), 6.25e-4, 0.5, VORTEX);
        assert_within(error - expected.0, 0.005, format!("slice error, {blending}"));
        assert_within(entropy - expected.1, 0.001, format!("entropy, {blending}"));
    }
}

#[test]
fn vortex_with_dgsem_and_loehner() {
    check_vortex("dgsem-loehner", [(0.113, -0.2300), (0.132, -0.2339)]);
}

#[test]
fn vortex_with_finite_differences_and_loehner() {
    check_vortex("fd-loehner", [(0.097, -0.2255), (0.142, -0.2363)]);
}

#[test]
fn vortex_with_dgsem_and_bounds() {
    check_vortex("dgsem-bounds", [(0.098, -0.2269), (0.265, -0.2561)]);
}

#[test]
fn vortex_with_finite_differences_and_bounds() {
    check_vortex("fd-bounds", [(0.099, -0.2271), (0.310, -0.2628)]);
}

#[test]
fn rotor() {
    for (name, expected) in [("rotor-dgsem-subcell", 0.109), ("rotor-fd-subcell", 0.095)] {
        assert_within(measure(name, 5e-4, 0.15, ROTOR).0 - expected, 0.005, name);
    }
}

/// The limits are Athena++'s own slice errors on 256² cells.
#[test]
fn the_sharp_cases_are_as_sharp_as_athena() {
    let vortex = ("orszag-tang-sharp", VORTEX, 0.0164);
    let rotor = ("rotor-sharp", ROTOR, 0.0210);
    let setting = |case: &Case| format!("{:?}", (&case.scheme, &case.limiter, case.time.step, case.time.integrator));
    let blast = Case::load("low-beta-blast", &[]).unwrap();
    for (name, reference, limit) in [vortex, rotor] {
        let case = Case::load(name, &[]).unwrap();
        assert_eq!(setting(&case), setting(&blast));
        assert_within(measure_case(&case, case.time.end, reference).0, limit, name);
    }
}

#[test]
#[cfg(unix)]
fn the_script_runs_all_twelve_and_draws_every_figure() {
    use crate::command_support::{BINARY, Running, Scratch, assert_says};

    let scratch = Scratch::new();
    let script = |arguments: &str| {
        let program = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/reproduce-paper");
        Running::start(scratch.command(program, arguments).env("SUBFLUX", BINARY))
    };
    for (arguments, reason) in [("--end 0.3", "from 0.5 on"), ("--only none", "no case"), ("--nodes", "takes a value")]
    {
        assert_says(&script(arguments).exits(2).err, reason);
    }
    let printed = script("--nodes 52 --end 0.5 --out paper -- --backend cpu --threads 1").exits(0);
    assert_eq!(printed.out.matches("slice error of p").count(), 12);
    for group in ["vortex-bounds", "vortex-loehner", "rotor"] {
        let figures = "entropy.png mean_alpha.png picture_alpha.png picture_rho.png runs.csv slice_cut.png";
        assert_eq!(scratch.names(&format!("paper/figures/{group}")), figures);
    }

    let later = script("--nodes 52 --end 0.6 --only vortex-fd-loehner-subcell --out paper -- --backend cpu").exits(0);
    assert_says(&later.err, "Resuming from t = 0.5");
    assert_eq!(later.out, printed.out);
}
