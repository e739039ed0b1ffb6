//! A case's formulas on the boundary: built states, the diffusivities there, and what both add to the step's rate. The twins
//! are in `shaders/ghosts.wgsl`, `shaders/diffusion.wgsl` and `shaders/rates.wgsl`.

use super::formulas::{Evaluator, mass};
use super::ghosts::Ghost;
use super::kernels::Kernels;
use super::line::{Reductions, Workspace};
use super::storage::Storage;
use crate::expr::BLOCK;
use crate::math::{Components, Lanes, Real, Vector};
use crate::scheme::{Built, Condition, Data, Formula};
use crate::systems::System;

/// Where an ideal gas has its pressure, and the diffused variables their temperature.
const HEAT: usize = 4;

/// Each register and lane of a block, with the number of its item among `count`. Spare lanes repeat the last.
fn lanes<L: Lanes>(count: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    (0..count.next_multiple_of(L::WIDTH)).map(move |n| (n / L::WIDTH, n % L::WIDTH, n.min(count - 1)))
}

impl<L: Lanes> Evaluator<L> {
    /// Output k of a formula for item n of a block.
    fn result(&self, formula: &Formula, k: usize, n: usize) -> f64 {
        self.output(formula, k)[n / L::WIDTH].lane(n % L::WIDTH)
    }
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// The slots of a ghost's end node, and of itself.
    fn slots(&self, &(ghost, node, _): &Ghost) -> [usize; 2] {
        let layout = &self.data.layout;
        [layout.slot(node.inner as usize), layout.slot(layout.nodes() + ghost)]
    }

    /// Hands `work` the ghosts of each built state, a block at a time.
    fn for_built(&self, ghosts: &[Ghost], mut work: impl FnMut(&Formula, &[Ghost])) {
        for (group, condition) in self.data.problem.conditions.iter().enumerate() {
            let Condition::Built(built) = condition else { continue };
            let own: Vec<Ghost> = ghosts.iter().copied().filter(|ghost| ghost.1.group == group).collect();
            own.chunks(BLOCK * L::WIDTH)
                .for_each(|block| work(&self.data.problem.physics.boundaries[built.formula], block));
        }
    }

    /// Loads a block with the state in a `slot` for each of `count` items.
    fn load(&self, count: usize, slot: impl Fn(usize) -> usize, evaluator: &mut Evaluator<L>) {
        let field = self.read(Data::State);
        for (i, lane, n) in lanes::<L>(count) {
            let slot = slot(n);
            evaluator
                .conserved
                .iter_mut()
                .enumerate()
                .for_each(|(k, row)| row[i].set_lane(lane, field.value(slot, k).into()));
        }
        evaluator.convert(&self.data.system, count.div_ceil(L::WIDTH));
    }

    /// Runs a boundary's formula on the block that is loaded.
    fn build(&self, formula: &Formula, ghosts: &[Ghost], evaluator: &mut Evaluator<L>) {
        evaluator.run(formula, self.times[0], ghosts.len().div_ceil(L::WIDTH), &|k, row| {
            lanes::<L>(ghosts.len()).for_each(|(i, lane, n)| row[i].set_lane(lane, ghosts[n].2[k]));
        });
    }

    /// The state that it has given for item n.
    fn built(&self, formula: &Formula, n: usize, evaluator: &Evaluator<L>) -> S::State<f64> {
        let system = &self.data.system;
        system.conserved(&system.primitive_node(Components::from_fn(|k| Real(evaluator.result(formula, k, n)))))
    }

    /// Whether the formula mirrors the normal velocity at each ghost: see [`Built::PROBE`].
    fn find_walls(&self, formula: &Formula, ghosts: &[Ghost], evaluator: &mut Evaluator<L>) -> Vec<bool> {
        let (system, velocities, dimension) =
            (&self.data.system, self.data.problem.velocities(), self.data.layout.dimension);
        let components = || velocities.iter().flat_map(|first| (0..dimension).map(move |c| (first + c, c)));
        let outflows = |evaluator: &mut Evaluator<L>| -> Vec<f64> {
            self.build(formula, ghosts, evaluator);
            let outflow =
                |n: usize| components().map(|(k, c)| evaluator.result(formula, k, n) * ghosts[n].1.normal[c]).sum();
            (0..ghosts.len()).map(outflow).collect()
        };
        let change = |ghost: &Ghost| {
            let end = system.node::<f64>(self.read(Data::State).state(self.slots(ghost)[0]));
            let (flow, wave) = system.speeds(&end, Vector(ghost.1.normal.map(Real)));
            Built::PROBE * (flow + wave).0
        };
        self.load(ghosts.len(), |n| self.slots(&ghosts[n])[0], evaluator);
        let (before, changes): (_, Vec<f64>) = (outflows(evaluator), ghosts.iter().map(change).collect());
        for ((i, lane, n), (k, c)) in lanes::<L>(ghosts.len()).flat_map(|lane| components().map(move |of| (lane, of))) {
            let velocity = &mut evaluator.primitive[k][i];
            velocity.set_lane(lane, velocity.lane(lane) - changes[n] * ghosts[n].1.normal[c]);
        }
        outflows(evaluator).iter().enumerate().map(|(n, after)| after - before[n] > 0.25 * changes[n]).collect()
    }

    /// Builds the states that formulas give. Their ghosts hold what an open side takes.
    pub fn build_states(&self, ghosts: &[Ghost], Workspace { evaluator, reductions, .. }: &mut Workspace<S, L>) {
        let (field, variables) = (self.write(Data::State), Storage::<S, L>::VARIABLES);
        self.for_built(ghosts, |formula, ghosts| {
            let is_wall = self.find_walls(formula, ghosts, evaluator);
            self.load(ghosts.len(), |n| self.slots(&ghosts[n])[usize::from(!is_wall[n])], evaluator);
            self.build(formula, ghosts, evaluator);
            let mut numbers = vec![0.0; variables];
            for (n, ghost) in ghosts.iter().enumerate() {
                let (slot, u) = (self.slots(ghost)[1], self.built(formula, n, evaluator));
                field.set_state(slot, u);
                for k in variables..field.components() {
                    field.set_number(slot, k, evaluator.result(formula, k, n) * mass::<S, f64>(u).0);
                }
                numbers.iter_mut().enumerate().for_each(|(k, number)| *number = field.value(slot, k).into());
                let invalid = self
                    .data
                    .problem
                    .units
                    .system
                    .fault(&numbers)
                    .map(|_| formula.first_complaint + formula.targets.len());
                let complaint = evaluator.complaint(formula, n / L::WIDTH, n % L::WIDTH).or(invalid);
                reductions.complain(complaint.map(|complaint| (ghost.1.inner as usize, complaint)));
            }
        });
    }

    /// Whether a boundary has a temperature other than the inner one.
    fn has_temperature(&self, &(ghost, node, _): &Ghost) -> bool {
        self.data.problem.conditions[node.group].has_temperature() && self.data.edges[ghost].level >> HEAT & 1 == 0
    }

    /// The diffusivities of some ghosts' end nodes, each at a temperature.
    fn diffusivities(
        &self,
        heated: &[(Ghost, f64)],
        evaluator: &mut Evaluator<L>,
        mut reductions: Option<&mut Reductions<L>>,
    ) -> Vec<[f64; 3]> {
        let (physics, coefficients, mut all) = (&self.data.problem.physics, self.data.coefficients.view(), Vec::new());
        let Some(formula) = &physics.diffusivities else { return all };
        for block in heated.chunks(BLOCK * L::WIDTH) {
            let end = |n: usize| self.slots(&block[n].0)[0];
            self.load(block.len(), end, evaluator);
            for (i, lane, n) in lanes::<L>(block.len()) {
                let pressure = evaluator.primitive[0][i].lane(lane) * block[n].1;
                evaluator.primitive[HEAT][i].set_lane(lane, pressure);
            }
            evaluator.run(formula, self.times[0], block.len().div_ceil(L::WIDTH), &|k, row| {
                let stored = |n: usize| coefficients.value(end(n), physics.first_stored + k).into();
                lanes::<L>(block.len()).for_each(|(i, lane, n)| row[i].set_lane(lane, stored(n)));
            });
            for (n, (ghost, _)) in block.iter().enumerate() {
                all.push([0, 1, 2].map(|k| evaluator.result(formula, k, n)));
                let complaint = evaluator.complaint(formula, n / L::WIDTH, n % L::WIDTH);
                reductions
                    .iter_mut()
                    .for_each(|own| own.complain(complaint.map(|complaint| (ghost.1.inner as usize, complaint))));
            }
        }
        all
    }

    /// Gives each end node the largest diffusivities at its boundaries' temperatures, which the ghosts hold.
    pub fn store_boundary_diffusivities(
        &self,
        ghosts: &[Ghost],
        Workspace { evaluator, reductions, .. }: &mut Workspace<S, L>,
    ) {
        let temperature =
            |ghost: &Ghost| -> f64 { self.read(Data::DiffusiveFlux).value(self.slots(ghost)[1], HEAT).into() };
        let heated: Vec<(Ghost, f64)> = ghosts
            .iter()
            .filter(|ghost| self.has_temperature(ghost))
            .map(|ghost| (*ghost, temperature(ghost)))
            .collect();
        let field = self.write(Data::Diffusivities);
        let ends = || heated.iter().map(|(ghost, _)| self.data.layout.slots_with_copies(ghost.1.inner as usize));
        ends().flatten().for_each(|slot| (0..3).for_each(|k| field.set_number(slot, k, 0.0)));
        for (slots, values) in ends().zip(self.diffusivities(&heated, evaluator, Some(reductions))) {
            for slot in slots {
                (0..3).for_each(|k| field.set_number(slot, k, values[k].max(field.value(slot, k).into())));
            }
        }
    }

    /// The most that a boundary adds to `R`: by how much the waves of a built state outrun those of its end node, its
    /// diffusivities, or its heat flux.
    pub fn boundary_rate(&self, ghosts: &[Ghost], evaluator: &mut Evaluator<L>) -> f64 {
        let (data, system, weights) = (self.data, &self.data.system, self.data.method.rate_weights);
        let end = |ghost: &Ghost| self.read(Data::State).state::<S::State<f64>>(self.slots(ghost)[0]);
        let gradients = |ghost: &Ghost| {
            let gradients = ghost.1.gradients.map(|gradient| Vector(gradient.map(Real)) * data.problem.units.length());
            gradients.into_iter().take(data.layout.dimension)
        };
        let waves = |ghost: &Ghost, u: S::State<f64>| -> f64 {
            gradients(ghost).map(|n| system.speeds(&system.node(u), n)).map(|(flow, wave)| (flow + wave).0).sum()
        };
        let (mut rates, mut heated) = (Vec::new(), Vec::new());
        let mut heat = |ghost: &Ghost, outer: S::State<f64>| {
            let is_heated =
                self.has_diffusion() && data.method.additions.boundary_diffusivities && self.has_temperature(ghost);
            heated.extend(
                is_heated
                    .then(|| (ghost.0, self.boundary_values(ghost.0, ghost.1, [end(ghost), outer], ghost.2)[HEAT].0)),
            );
        };
        self.for_built(ghosts, |formula, ghosts| {
            self.load(ghosts.len(), |n| self.slots(&ghosts[n])[0], evaluator);
            self.build(formula, ghosts, evaluator);
            for (n, ghost) in ghosts.iter().enumerate() {
                let outer = self.built(formula, n, evaluator);
                rates.push(waves(ghost, outer) - waves(ghost, end(ghost)));
                heat(ghost, outer);
            }
        });
        let internal_energy = |u: S::State<f64>| system.pressure_margin(0, u, u, Real(0.0)).0.0;
        for ghost in ghosts.iter().filter(|_| self.has_diffusion()) {
            match data.problem.conditions[ghost.1.group] {
                Condition::State(_) => heat(ghost, Components::from_fn(|k| Real(ghost.2[k]))),
                Condition::DiffusiveWall { .. } => {
                    heat(ghost, end(ghost));
                    let across =
                        gradients(ghost).nth(ghost.1.direction).map_or(0.0, |gradient| gradient.squared().0.sqrt());
                    let heating = ghost.2[Condition::HEAT_FLUX].abs() * across / data.problem.grid.sbp.weights[0];
                    rates.push(0.25 * weights.source * heating / internal_energy(end(ghost)));
                }
                _ => {}
            }
        }
        let heated: Vec<(Ghost, f64)> =
            heated.into_iter().map(|(ghost, temperature)| (ghosts[ghost], temperature)).collect();
        for ((ghost, _), [mu, kappa, eta]) in heated.iter().zip(self.diffusivities(&heated, evaluator, None)) {
            let u = end(ghost);
            let thermal = kappa * system.pressure(0, &system.node(u)).0 / internal_energy(u);
            let sum: f64 = gradients(ghost).flat_map(|a| gradients(ghost).map(move |b| a.dot(b).0.abs())).sum();
            rates.push(weights.diffusion * ((mu * (4.0 / 3.0)).max(thermal) / u[0].0).max(eta) * sum);
        }
        rates.into_iter().filter(|rate| rate.is_finite()).fold(0.0, f64::max)
    }
}
