//! What sources, gravity, scalars, diffusion and budgets add to the time of a stage, for the table in `docs/performance.md`.
//!
//!     cargo bench --bench physics [-- gpu]
//!
//! The configurations take turns, a step each, and each keeps its fastest, so that the ratios survive a noisy machine.

use std::time::Instant;

use subflux::{BackendChoice, Case, Options, Precision, Result, Simulation};

const ROUNDS: usize = 40;

/// Each with its change to the vortex.
const ROWS: [(&str, &str); 9] = [
    ("ideal", "gravity=None"),
    ("acceleration", "gravity=Acceleration([0, -0.1])"),
    ("balanced gravity", r#"gravity=Balanced(rho: "0.2 + 0.01*sin(2*pi*y)", p: "0.13 + 0.01*sin(2*pi*y)")"#),
    ("cooling, ten operations", r#"sources={"energy": "-0.01*rho^2*sqrt(p/rho) + 0.002*rho*(1 + v1*v2)"}"#),
    (
        "drag, ten operations",
        r#"sources={"momentum1": "rho*(0.1*v2 - 0.01*v1)", "momentum2": "-rho*(0.1*v1 + 0.01*v2 + t)"}"#,
    ),
    ("one scalar", r#"scalars={"dye": "x < 0.5"}"#),
    ("three diffusivities", "diffusion=(viscosity: 1e-5, conductivity: 1e-5, resistivity: 1e-5)"),
    ("budgets of mass and energy", "output.budgets=[\"mass\", \"energy\"]"),
    (
        "all nine budgets",
        "output.budgets=[\"mass\", \"momentum1\", \"momentum2\", \"momentum3\", \"energy\", \"B1\", \"B2\", \"B3\", \"psi\"]",
    ),
];

fn main() -> Result<()> {
    let mut options = match std::env::args().any(|argument| argument == "gpu") {
        true => Options::new(BackendChoice::Gpu, Precision::F32),
        false => Options::new(BackendChoice::Cpu, Precision::F64),
    };
    options.threads = Some(1);
    let start = |(_, change): &(&str, &str)| {
        let changes = ["mesh.elements=[128,128]", "limiter=(indicator: Loehner)", "time.step=Auto", change];
        Simulation::new(&Case::load("orszag-tang", &changes)?, &options)
    };
    let (mut simulations, mut best) =
        (ROWS.iter().map(start).collect::<Result<Vec<_>>>()?, [f64::INFINITY; ROWS.len()]);
    for _ in 0..ROUNDS {
        for (simulation, best) in simulations.iter_mut().zip(&mut best) {
            let start = Instant::now();
            simulation.step()?;
            *best = best.min(1e9 * start.elapsed().as_secs_f64() / (3 * simulation.nodes()) as f64);
        }
    }
    for ((name, _), time) in ROWS.iter().zip(best) {
        println!("{name:28}{time:8.1} ns  {:5.2} ×", time / best[0]);
    }
    Ok(())
}
