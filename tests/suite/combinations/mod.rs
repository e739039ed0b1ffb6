//! What must hold of a run whatever its answer, for seeded combinations of features. `scripts/combinations` draws many more.

mod cases;
mod choices;

use cases::{Disturbance, Scales};
use choices::Combination;
use fastrand::Rng;
use subflux::{BackendChoice, Fields, Options, Precision, Simulation};

use crate::support::*;

/// How long a wave runs, and how long noise has to grow, in crossings of the box.
const SHORT: f64 = 0.3;
const LONG: f64 = 4.0;

/// Some runs of one combination, and what they have shown to be wrong.
struct Trial {
    combination: Combination,
    options: Options,
    faults: Vec<String>,
}

impl Trial {
    fn new(combination: Combination, backend: BackendChoice) -> Self {
        let precision = if combination.is("precision", "f32") { Precision::F32 } else { Precision::F64 };
        Self { combination, options: options(backend, precision), faults: Vec::new() }
    }

    fn require(&mut self, what: &str, value: f64, limit: f64) {
        if value.is_nan() || value.abs() > limit {
            self.faults.push(format!("{what}: {value:.1e} is beyond {limit:.1e}"));
        }
    }

    /// A run to a time in crossings, in at least this many steps.
    fn run(
        &self,
        disturbance: Disturbance,
        scales: Scales,
        sign: f64,
        time: f64,
        steps: u64,
    ) -> subflux::Result<Simulation> {
        let mut simulation = Simulation::new(&self.combination.draft(disturbance, scales, sign).case(), &self.options)?;
        (1..=steps).try_for_each(|step| simulation.advance_to(time * scales.time() * step as f64 / steps as f64))?;
        Ok(simulation)
    }

    /// The variables in the units of the problem, and as the case that is not mirrored has its nodes.
    fn values(&self, simulation: &mut Simulation, scales: Scales, sign: f64) -> Vec<f64> {
        let fields: Fields = simulation.fields().unwrap();
        let (positions, n) = (fields.positions(), fields.nodes_per_direction());
        let per_element = n.pow(fields.dimension() as u32);
        // The elements in the order of their middles.
        let middle = |element: &usize| {
            let mean = |d: usize| {
                positions[element * per_element..][..per_element].iter().map(|x| x[d]).sum::<f64>() / per_element as f64
            };
            let [x, y, z] = [0, 1, 2].map(|d| mean(d) / scales.0[0]);
            [z, y, 0.5 + sign * (x - 0.5)].map(|own| (own * 1234.5) as i64)
        };
        let mut elements = Vec::from_iter(0..positions.len() / per_element);
        elements.sort_by_cached_key(middle);
        let flipped = |index: usize| if sign < 0.0 { index - index % n + (n - 1 - index % n) } else { index };
        let source = |node: usize| elements[node / per_element] * per_element + flipped(node % per_element);
        let column = |name: &str| {
            let (values, sign) =
                (fields.get(name).unwrap(), if name.starts_with("v1") || name == "B1" { sign } else { 1.0 });
            (0..values.len()).map(|node| sign * values[source(node)] / scales.of(name)).collect::<Vec<_>>()
        };
        self.combination.variables().into_iter().flat_map(column).collect()
    }

    fn rounding(&self) -> f64 {
        epsilon(&self.options)
    }

    /// A steady state stays, and noise on it does not grow.
    fn rest(&mut self) -> subflux::Result<()> {
        let (own, scales) = (self.combination, self.combination.scales());
        let (noise, time) = (self.rounding().powf(0.55), if own.is("mesh", "Cube") { SHORT } else { LONG });
        // Its steps are half as long.
        let time = if own.is("refine", "None") { time } else { (0.5 * time).max(SHORT) };
        let [first, last, noisy] = [(0.0, 0.0), (0.0, time), (noise, time)].map(|(noise, time)| {
            let mut simulation = self.run(Disturbance::Noise(noise), scales, 1.0, time, 1)?;
            Ok((self.values(&mut simulation, scales, 1.0), simulation.steps()))
        });
        let ((first, _), (last, steps), (noisy, _)) = (first?, last?, noisy?);
        // A dye follows any motion, and keeps what it has moved.
        let fluid = first.len() / own.variables().len()
            * own.variables().iter().filter(|name| !["dye", "even"].contains(name)).count();
        let apart = |a: &[f64], b: &[f64]| largest(a[..fluid].iter().zip(b).map(|(a, b)| a - b));
        if own.is("gravity", "Acceleration") {
            // It balances the pressure only to the scheme's order, and a limiter answers that error with first order.
            self.require(
                "the steady state moves",
                apart(&first, &last),
                if own.is("limiter", "None") { 0.05 } else { 0.25 },
            );
        } else {
            self.require("the steady state moves", apart(&first, &last), 20.0 * steps as f64 * self.rounding());
            // An open side has no level to return to, and a vortex that stays on it pumps steadily.
            let growth = if own.is("boundary", "Outflow Diode") { 100.0 } else { 10.0 };
            self.require("noise grows", apart(&last, &noisy) / noise, growth);
        }
        Ok(())
    }

    /// Closed sides conserve, budgets close, a uniform scalar stays so, and the mirror image, other units and half the step give the same.
    fn wave(&mut self) -> subflux::Result<()> {
        let (own, scales) = (self.combination, self.combination.scales());
        let (before, mut simulation) = (
            self.run(Disturbance::Wave, scales, 1.0, 0.0, 1)?.diagnostics()?,
            self.run(Disturbance::Wave, scales, 1.0, SHORT, 1)?,
        );
        let (after, steps, rounding) = (simulation.diagnostics()?, simulation.steps(), 100.0 * self.rounding());
        // A bottom and an atmosphere are evaluated anew on another mesh.
        let has_background = own.is("system", "ShallowWater") || own.is("gravity", "Balanced");
        let made = |name: &str| if has_background { after.get(&format!("{name}.regrid")).unwrap_or(0.0) } else { 0.0 };
        let keeps_mass = !(own.is("boundary", "Outflow Exact Diode") || own.is("forcing", "Sink"));
        let keeps_energy = own.is("system", "Euler")
            && own.is("gravity", "None")
            && own.is("forcing", "None Floor Pulse")
            && own.is("boundary", "Periodic Wall NoSlip");
        for (name, is_kept) in
            [("mass", keeps_mass), ("mass_a", keeps_mass), ("dye", keeps_mass), ("energy", keeps_energy)]
        {
            if let (true, Some(before), Some(after)) = (is_kept, before.get(name), after.get(name)) {
                self.require(&format!("{name} is not conserved"), (after - made(name)) / before - 1.0, rounding);
            }
        }
        for (name, value) in after.iter().filter_map(|(name, value)| Some((name.strip_suffix(".unexplained")?, value)))
        {
            self.require(
                &format!("the budget of {name} does not close"),
                value / scales.of_total(name, own.dimension() + usize::from(own.is("symmetry", "Axial"))),
                rounding,
            );
        }
        if let Some(even) = simulation.fields()?.get("even") {
            self.require("a uniform scalar varies", deviation(even, 0.3), rounding);
        }

        let expected = self.values(&mut simulation, scales, 1.0);
        // Local bounds are switches, and amplify rounding. They hold for a substep, so what they clip depends on its size.
        let slack = if own.is("limiter", "Bounds") { 0.02 } else { 0.5 * self.rounding().sqrt() };
        let other_scales = if own.is("units", "One") { Scales::CGS } else { Scales::ONE };
        for (what, scales, sign, steps, limit) in [
            ("the mirror image differs", scales, -1.0, 1, slack),
            ("other units differ", other_scales, 1.0, 1, slack),
            ("half the step differs", scales, 1.0, 2 * steps, if own.is("limiter", "Bounds") { 0.06 } else { 0.03 }),
        ] {
            let found = self.values(&mut self.run(Disturbance::Wave, scales, sign, SHORT, steps)?, scales, sign);
            self.require(what, largest(found.iter().zip(&expected).map(|(a, b)| a - b)), limit);
        }
        Ok(())
    }

    /// The GPU gives what the CPU does.
    fn twin(&mut self) -> subflux::Result<()> {
        let (scales, cpu) = (self.combination.scales(), Self::new(self.combination, BackendChoice::Cpu));
        let [found, expected] = [&*self, &cpu].map(|trial| {
            trial
                .run(Disturbance::Wave, scales, 1.0, 0.5 * SHORT, 1)
                .map(|mut simulation| trial.values(&mut simulation, scales, 1.0))
        });
        let limit = if self.combination.is("limiter", "Bounds") { 0.02 } else { 0.5 * self.rounding().sqrt() };
        self.require("the back ends differ", largest(found?.iter().zip(&expected?).map(|(a, b)| a - b)), limit);
        Ok(())
    }
}

/// Tries combinations, and fails with all that is wrong.
fn hold(combinations: impl IntoIterator<Item = Combination>, backend: BackendChoice) {
    let (mut tried, mut failed) = (0, 0);
    for combination in combinations {
        let mut trial = Trial::new(combination, backend);
        let outcomes =
            if backend == BackendChoice::Cpu { vec![trial.rest(), trial.wave()] } else { vec![trial.twin()] };
        trial.faults.extend(outcomes.into_iter().filter_map(|outcome| Some(outcome.err()?.to_string())));
        if !trial.faults.is_empty() {
            println!("{combination}: {}", trial.faults.join("; "));
            let start = trial.run(Disturbance::Wave, combination.scales(), 1.0, 0.0, 1);
            for warning in start.iter().flat_map(Simulation::warnings) {
                println!("    it is warned of: {}", warning.lines().next().unwrap());
            }
            if let Some(folder) = std::env::var_os("COMBINATIONS_CASES") {
                for (name, disturbance) in [("noise", Disturbance::Noise(1e-8)), ("wave", Disturbance::Wave)] {
                    let draft = combination.draft(disturbance, Scales::ONE, 1.0).with("end", LONG);
                    std::fs::write(
                        std::path::Path::new(&folder).join(format!("{failed}-{name}.ron")),
                        draft.to_string(),
                    )
                    .unwrap();
                }
            }
        }
        (tried, failed) = (tried + 1, failed + usize::from(!trial.faults.is_empty()));
    }
    assert!(tried > 0 && failed == 0, "{failed} of {tried} combinations failed");
    println!("{tried} combinations hold");
}

/// `COMBINATIONS` draws from the seed `COMBINATIONS_SEED`, if the environment gives those.
fn asked_for() -> Option<Vec<Combination>> {
    let number = |name: &str| std::env::var(name).ok().map(|text| text.parse::<u64>().expect("a whole number"));
    let mut random = Rng::with_seed(number("COMBINATIONS_SEED").unwrap_or(0));
    Some((0..number("COMBINATIONS")?).map(|_| Combination::draw(&mut random)).collect())
}

#[test]
fn every_pair_of_features_is_right_together() {
    hold(asked_for().unwrap_or_else(|| Combination::covering(&mut Rng::with_seed(1))), BackendChoice::Cpu);
}

#[test]
fn the_gpu_follows_the_cpu_in_combinations() {
    let mut random = Rng::with_seed(2);
    let is_quick =
        |own: &Combination| own.is("precision", "f32") && own.is("mesh", "Line Warped") && own.is("system", "Euler");
    let sample = ["Diode", "Mirror", "HeatedWall", "Outflow"].map(|boundary| {
        std::iter::repeat_with(|| Combination::draw(&mut random))
            .find(|own| is_quick(own) && own.is("boundary", boundary))
            .unwrap()
    });
    hold(asked_for().unwrap_or(sample.into()), BackendChoice::Gpu);
}
