//! A case's formulas on the boundary: built states, the diffusivities there, and what both add to the step's rate. The twins
//! are in `shaders/boundary/` and `shaders/parts/`.

use super::sides::{Sides, normal};
use crate::cpu::kernels::{Evaluator, Reductions};
use crate::cpu::parts::ENERGY;
use crate::cpu::storage::Ghost;
use crate::expr::BLOCK;
use crate::math::{Components, Real, Vector};
use crate::scheme::{Built, Condition, Data, Formula};
use crate::systems::System;

impl<S: System> Sides<'_, S> {
    /// Hands `work` the ghosts of each built state, a block at a time.
    fn for_built(&self, work: &mut dyn FnMut(&Formula, &[&Ghost])) {
        for (group, condition) in self.data.problem.conditions.iter().enumerate() {
            let Condition::Built(built) = condition else { continue };
            let own: Vec<&Ghost> = self.data.ghosts.iter().filter(|ghost| ghost.node.group == group).collect();
            own.chunks(BLOCK).for_each(|block| work(&self.data.problem.physics.boundaries[built.formula], block));
        }
    }

    /// Loads a block with the state in a `slot` for each of `count` items.
    fn load(&self, count: usize, slot: &dyn Fn(usize) -> usize, evaluator: &mut Evaluator<f64>) {
        let field = self.field(Data::State, 0);
        for (n, slot) in (0..count).map(slot).enumerate() {
            evaluator.conserved.iter_mut().enumerate().for_each(|(k, row)| row[n] = Real(field.get(slot, k)));
        }
        evaluator.convert(self.system, count);
    }

    /// Runs a boundary's formula on the block that is loaded.
    fn build(&self, formula: &Formula, ghosts: &[&Ghost], evaluator: &mut Evaluator<f64>) {
        evaluator.run(formula, self.times[0], ghosts.len(), &|k, row| {
            row.iter_mut().zip(ghosts).for_each(|(value, ghost)| *value = Real(self.given(ghost)[k]));
        });
    }

    /// Runs a formula of the nodes on the block that is loaded, whose items lie in these slots.
    fn run_at_ends(
        &self,
        formula: &Formula,
        count: usize,
        slot: &dyn Fn(usize) -> usize,
        evaluator: &mut Evaluator<f64>,
    ) {
        let first = self.data.problem.physics.first_stored;
        evaluator.run(formula, self.times[0], count, &|k, row| {
            (0..count).for_each(|n| row[n] = Real(self.data.coefficients.get(slot(n), first + k)));
        });
    }

    /// Gives the ghosts of open sides their end nodes' n², if that varies. It is for the nodes' own pass to complain.
    pub fn store_manning(&self, evaluator: &mut Evaluator<f64>) {
        let Some(formula) = &self.data.problem.physics.manning else { return };
        let open: Vec<&Ghost> = self.data.ghosts.iter().filter(|ghost| self.condition(ghost).is_open()).collect();
        for block in open.chunks(BLOCK) {
            self.load(block.len(), &|n| block[n].end, evaluator);
            self.run_at_ends(formula, block.len(), &|n| block[n].end, evaluator);
            let values = block.iter().zip(evaluator.output(formula, 0));
            values.for_each(|(ghost, value)| self.field_mut(Data::Manning, 0).set(ghost.slot, 0, value.0));
        }
    }

    /// The state that it has given for item n.
    fn built(&self, formula: &Formula, n: usize, evaluator: &Evaluator<f64>) -> S::State<f64> {
        let system = self.system;
        system.conserved(&system.primitive_node(Components::from_fn(|k| evaluator.output(formula, k)[n])))
    }

    /// Whether the formula mirrors the normal velocity at each ghost: see [`Built::PROBE`].
    fn find_walls(&self, formula: &Formula, ghosts: &[&Ghost], evaluator: &mut Evaluator<f64>) -> [bool; BLOCK] {
        let (system, velocities, dimension) = (self.system, self.data.problem.velocities(), self.data.layout.dimension);
        let components = || velocities.iter().flat_map(|first| (0..dimension).map(move |c| (first + c, c)));
        let outflows = |evaluator: &mut Evaluator<f64>| {
            self.build(formula, ghosts, evaluator);
            let mut outflows = [0.0; BLOCK];
            for (k, c) in components() {
                let velocities = evaluator.output(formula, k);
                (0..ghosts.len()).for_each(|n| outflows[n] += velocities[n].0 * ghosts[n].node.normal[c]);
            }
            outflows
        };
        self.load(ghosts.len(), &|n| ghosts[n].end, evaluator);
        let (before, mut changes) = (outflows(evaluator), [0.0; BLOCK]);
        for (n, ghost) in ghosts.iter().enumerate() {
            let (flow, wave) = system.speeds(&system.node::<f64>(self.state(Data::State, ghost.end)), normal(ghost));
            changes[n] = Built::PROBE * (flow + wave).0;
            components().for_each(|(k, c)| evaluator.primitive[k][n].0 -= changes[n] * ghost.node.normal[c]);
        }
        let after = outflows(evaluator);
        std::array::from_fn(|n| after[n] - before[n] > 0.25 * changes[n])
    }

    /// Builds the states that formulas give. Their ghosts hold what an open side takes.
    pub fn build_states(&self, evaluator: &mut Evaluator<f64>, reductions: &mut Reductions) {
        let field = self.field_mut(Data::State, 0);
        self.for_built(&mut |formula, ghosts| {
            let is_wall = self.find_walls(formula, ghosts, evaluator);
            self.load(ghosts.len(), &|n| if is_wall[n] { ghosts[n].end } else { ghosts[n].slot }, evaluator);
            self.build(formula, ghosts, evaluator);
            let numbers = &mut [0.0; 16][..Self::VARIABLES];
            for (n, &&Ghost { slot, ref node, .. }) in ghosts.iter().enumerate() {
                let u = self.built(formula, n, evaluator);
                field.set_state(slot, u);
                for k in Self::VARIABLES..field.components() {
                    field.set(slot, k, (evaluator.output(formula, k)[n] * S::carrier_mass::<f64>(u)).0);
                }
                field.read_slot(slot, numbers);
                let invalid = self
                    .data
                    .problem
                    .units
                    .system
                    .fault(numbers)
                    .map(|_| formula.first_complaint + formula.targets.len());
                let complaint = evaluator.complaint(formula, n, 0).or(invalid);
                reductions.complain(complaint.map(|complaint| (node.inner as usize, complaint)));
            }
        });
    }

    /// Whether a boundary has a temperature other than the inner one.
    fn has_temperature(&self, ghost: &Ghost) -> bool {
        self.condition(ghost).has_temperature() && ghost.edge.level >> ENERGY & 1 == 0
    }

    /// The diffusivities of some ghosts' end nodes, each at a temperature.
    fn diffusivities(
        &self,
        heated: &[(&Ghost, f64)],
        evaluator: &mut Evaluator<f64>,
        reductions: &mut Reductions,
    ) -> Vec<[f64; 3]> {
        let mut all = Vec::new();
        let Some(formula) = &self.data.problem.physics.diffusivities else { return all };
        for block in heated.chunks(BLOCK) {
            self.load(block.len(), &|n| block[n].0.end, evaluator);
            for (n, &(_, temperature)) in block.iter().enumerate() {
                evaluator.primitive[ENERGY][n] = evaluator.primitive[0][n] * temperature;
            }
            self.run_at_ends(formula, block.len(), &|n| block[n].0.end, evaluator);
            for (n, (ghost, _)) in block.iter().enumerate() {
                all.push([0, 1, 2].map(|k| evaluator.output(formula, k)[n].0));
                reductions.complain(
                    evaluator.complaint(formula, n, 0).map(|complaint| (ghost.node.inner as usize, complaint)),
                );
            }
        }
        all
    }

    /// Gives each end node the largest diffusivities at its boundaries' temperatures, which the ghosts hold.
    pub fn store_diffusivities(&self, evaluator: &mut Evaluator<f64>, reductions: &mut Reductions) {
        let (values, field) = (self.field(Data::DiffusiveFlux, 0), self.field_mut(Data::Diffusivities, 0));
        let heated = self.data.ghosts.iter().filter(|ghost| self.has_temperature(ghost));
        let heated: Vec<(&Ghost, f64)> = heated.map(|ghost| (ghost, values.get(ghost.slot, ENERGY))).collect();
        let ends = || heated.iter().map(|(ghost, _)| self.data.layout.slots_with_copies(ghost.node.inner as usize));
        ends().flatten().for_each(|slot| field.set_slot(slot, &[0.0; 3]));
        for (slots, values) in ends().zip(self.diffusivities(&heated, evaluator, reductions)) {
            for slot in slots {
                (0..3).for_each(|k| field.set(slot, k, values[k].max(field.get(slot, k))));
            }
        }
    }

    /// The most that a boundary adds to `R`: by how much the waves of a built state outrun those of its end node, its
    /// diffusivities, or its heat flux.
    pub fn rate(&self, evaluator: &mut Evaluator<f64>) -> f64 {
        let (data, system, factors) = (self.data, self.system, self.data.method.rate_factors);
        let end = |ghost: &Ghost| self.state(Data::State, ghost.end);
        let gradients = |ghost: &Ghost| {
            let gradients =
                ghost.node.gradients.map(|gradient| Vector(gradient.map(Real)) * data.problem.units.length());
            gradients.into_iter().take(data.layout.dimension)
        };
        let waves = |ghost: &Ghost, u: S::State<f64>| -> f64 {
            gradients(ghost).map(|n| system.speeds(&system.node(u), n)).map(|(flow, wave)| (flow + wave).0).sum()
        };
        let (mut rates, mut heated) = (Vec::new(), Vec::new());
        let mut heat = |ghost: &Ghost, outer: S::State<f64>| {
            if self.has_diffusion() && data.method.additions.boundary_diffusivities && self.has_temperature(ghost) {
                heated.push((&data.ghosts[ghost.index], self.boundary_values(ghost, [end(ghost), outer])[ENERGY].0));
            }
        };
        self.for_built(&mut |formula, ghosts| {
            self.load(ghosts.len(), &|n| ghosts[n].end, evaluator);
            self.build(formula, ghosts, evaluator);
            for (n, ghost) in ghosts.iter().enumerate() {
                let outer = self.built(formula, n, evaluator);
                rates.push(waves(ghost, outer) - waves(ghost, end(ghost)));
                heat(ghost, outer);
            }
        });
        let internal_energy = |u: S::State<f64>| system.pressure_margin(0, u, u, Real(0.0)).0.0;
        for ghost in data.ghosts.iter().filter(|_| self.has_diffusion()) {
            match self.condition(ghost) {
                Condition::State(_) => heat(ghost, Components::from_fn(|k| Real(self.given(ghost)[k]))),
                Condition::DiffusiveWall { .. } => {
                    heat(ghost, end(ghost));
                    let across =
                        gradients(ghost).nth(ghost.node.face / 2).map_or(0.0, |gradient| gradient.squared().0.sqrt());
                    let heating =
                        self.given(ghost)[Condition::HEAT_FLUX].abs() * across / data.problem.grid.sbp.weights[0];
                    rates.push(0.25 * factors.source * heating / internal_energy(end(ghost)));
                }
                _ => {}
            }
        }
        // It is for the stage to complain.
        let diffusivities = self.diffusivities(&heated, evaluator, &mut Reductions::default());
        for ((ghost, _), [mu, kappa, eta]) in heated.iter().zip(diffusivities) {
            let u = end(ghost);
            let thermal = kappa * system.pressure(0, &system.node(u)).0 / internal_energy(u);
            let sum: f64 = gradients(ghost).flat_map(|a| gradients(ghost).map(move |b| a.dot(b).0.abs())).sum();
            rates.push(factors.diffusion * ((mu * (4.0 / 3.0)).max(thermal) / u[0].0).max(eta) * sum);
        }
        rates.into_iter().filter(|rate| rate.is_finite()).fold(0.0, f64::max)
    }
}
