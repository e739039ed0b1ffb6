//! Builds Sod's shock tube in Rust, steps it, and follows the shock in the fields.
//!
//! Run it with `cargo run --release --example library`.

use subflux::case::{Bound, Boundary, Limiter, Mesh, Operator};
use subflux::system::Euler;
use subflux::{Case, Fields, Options, Simulation};

fn sod() -> subflux::Result<Case> {
    Case::new(Euler::new(1.4), Mesh::cuboid(&[0.0], &[1.0], &[100]), 0.2)
        .with_operator(Operator::Dgsem { degree: 3 })
        .with_limiter(Limiter::from_bounds(&[Bound::LocalDensity, Bound::LocalEntropy]))
        .with_boundary("x_min", Boundary::Outflow)
        .with_boundary("x_max", Boundary::Outflow)
        .with_definition("left", "x < 0.5")?
        .with_initial("rho", "if(left, 1, 0.125)")?
        .with_initial("p", "if(left, 1, 0.1)")
}

/// The rightmost position at which the pressure has doubled.
fn shock_position(fields: &Fields) -> f64 {
    let pressure = fields.get("p").expect("a gas has a pressure");
    fields.positions().iter().zip(pressure).filter(|(_, p)| **p > 0.2).map(|(at, _)| at[0]).fold(0.0, f64::max)
}

fn main() -> subflux::Result<()> {
    let case = sod()?;
    let mut simulation = Simulation::new(&case, &Options::default())?;
    for quarter in 1..=4 {
        simulation.advance_to(case.time.end * f64::from(quarter) / 4.0)?;
        let shock = shock_position(&simulation.fields()?);
        let mass = simulation.diagnostics()?.get("mass").expect("a gas has a mass");
        println!("t = {:.2}, step {}: shock at x = {shock:.3}, mass {mass:.6}", simulation.time(), simulation.steps());
    }
    Ok(())
}
