//! Steps on the CPU.

use std::sync::Arc;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::crew::Crew;
use super::field::Field;
use super::line::{Findings, Line, Workspace};
use super::passes::{Pass, Plan};
use super::search::Queue;
use super::storage::{Kernels, Storage};
use super::team::Team;
use super::{Setup, diagnostics};
use crate::Result;
use crate::grid::{BoundaryNode, Partition};
use crate::math::{Lanes, Real};
use crate::scheme::{Backend, Fault, Progress, Rotation, Steps, Sums};
use crate::system::System;

/// The CPU back end for one system and kind of register.
pub struct Solver<S: System, L: Lanes> {
    data: Storage<S, L>,
    crew: Crew<S, L>,
    pool: Arc<ThreadPool>,
    /// Of an ordinary and a guarded step.
    plans: [Plan; 2],
    /// `R₁` over all ranks, once it is known.
    unit_rate: Option<f64>,
    /// Which of the states is the solution.
    current: usize,
    /// Whether the latest stage had bounds.
    bounded: bool,
}

impl<S: System, L: Lanes> Storage<S, L> {
    /// The kernels for work on the state `current` outside a step.
    fn at_rest(&self, current: usize) -> Kernels<'_, S, L> {
        self.kernels(current, 0, false, 0.0, 0.0)
    }

    fn kernels(&self, current: usize, index: usize, guarded: bool, dt: f64, c_h: f64) -> Kernels<'_, S, L> {
        let (Rotation { start, from, to }, stage) = (Rotation::new(current, index), self.method.stages[index]);
        let [start, from, to] = [start, from, to].map(|buffer| self.states[buffer].view());
        Kernels { data: self, start, from, to, stage, bounds: self.method.bounds(guarded), dt: stage.substep * dt, c_h }
    }

    /// Reads the first `components` of `field` at each node of one of the partition's elements.
    fn read(&self, field: &Field<L>, components: usize, element: usize, values: &mut [f64]) {
        for (values, slot) in values.chunks_mut(components).zip(self.layout.element_slots(element)) {
            values.iter_mut().enumerate().for_each(|(k, value)| *value = field.view().value(slot, k).into());
        }
    }

    fn download(&self, field: &Field<L>, components: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.layout.nodes() * components];
        let elements = values.par_chunks_mut(self.layout.element_nodes * components).enumerate();
        elements.for_each(|(element, values)| self.read(field, components, element, values));
        values
    }

    fn upload(&self, field: &Field<L>, components: usize, values: &[f64]) {
        let per_element = self.layout.element_nodes * components;
        (0..self.layout.padded_elements()).into_par_iter().for_each(|element| {
            let values = &values[(element * per_element).min(values.len() - per_element)..];
            for (values, slot) in values.chunks(components).zip(self.layout.element_slots(element)) {
                values.iter().enumerate().for_each(|(k, &value)| field.view().set_value(slot, k, Self::rounded(value)));
            }
        });
    }
}

impl<S: System, L: Lanes> Solver<S, L> {
    pub fn new(system: &S, Setup { problem, pool, .. }: Setup) -> Self {
        let partition = Partition::new(&problem.grid, &problem.shares, problem.world.rank());
        let data = Storage::<S, L>::new(system.clone(), &problem, &partition, pool.current_num_threads());
        if let Some(alpha) = &problem.given_alpha {
            data.upload(&data.sensed, 1, alpha);
        }
        let layout = &data.layout;
        let rates = vec![[0.0; 3]; if layout.is_interleaved() { 1 } else { partition.elements.len() }];
        let team = Team::new(pool.clone(), || Workspace {
            line: Line::new(system, &problem.grid.sbp),
            queue: Queue::new(),
            findings: Findings { invalid: None, violations: [Real::new(0.0); 3], rates: rates.clone() },
        });
        let plans = [false, true].map(|guarded| Plan::new(&problem.method, guarded, layout.dimension));
        let crew = Crew::new(problem, partition, layout, team);
        Self { data, crew, pool, plans, unit_rate: None, current: 0, bounded: false }
    }

    /// Makes the indicator's quantity and α those of the solution.
    fn look_afresh(&mut self) {
        let watch = self.data.senses.then_some(Pass::Watch);
        let passes: Vec<Pass> =
            watch.into_iter().chain(Plan::indicator(&self.data.method, self.data.layout.dimension)).collect();
        self.crew.run_on_all(&self.data.at_rest(self.current), &passes);
        self.bounded = false;
    }

    /// The rule's step size and `c_h` for the solution.
    fn step_and_cleaning_speed(&mut self, guarded: bool) -> (f64, f64) {
        let (crew, method) = (&mut self.crew, &self.data.method);
        if !method.needs_speeds() {
            return method.step_and_cleaning_speed(0.0, 0.0, guarded);
        }
        crew.findings().for_each(|findings| findings.rates.fill([0.0; 3]));
        crew.run_on_all(&self.data.at_rest(self.current), &[Pass::WaveSpeeds]);
        let threads = || crew.team.workspaces.iter().map(|workspace| &workspace.findings.rates);
        let rate = if self.data.layout.is_interleaved() {
            threads().map(|rates| rates[0].iter().sum()).fold(0.0, f64::max)
        } else {
            let fastest = |element: usize, d: usize| threads().map(|rates| rates[element][d]).fold(0.0, f64::max);
            (0..crew.partition.elements.len()).map(|e| (0..3).map(|d| fastest(e, d)).sum()).fold(0.0, f64::max)
        };
        let mut rates = [rate, self.unit_rate.unwrap_or_else(|| self.pool.install(|| crew.problem.unit_rate()))];
        crew.problem.world.max(&mut rates);
        self.unit_rate = Some(rates[1]);
        method.step_and_cleaning_speed(rates[0], rates[1], guarded)
    }

    /// Takes one step, and says whether its result is valid on every rank. It runs all stages even so: the other ranks
    /// wait for its halos.
    fn step(&mut self, dt: f64, c_h: f64, guarded: bool, progress: &mut Progress) -> bool {
        let (data, crew, plan) = (&self.data, &mut self.crew, &self.plans[usize::from(guarded)]);
        crew.findings().for_each(|findings| findings.violations = [Real::new(0.0); 3]);
        for stage in 0..data.method.stages.len() {
            let kernels = data.kernels(self.current, stage, guarded, dt, c_h);
            crew.run_stage(&kernels, plan, stage);
            if let Some(node) = crew.findings().filter_map(|findings| findings.invalid.take()).min() {
                let state = (0..Storage::<S, L>::VARIABLES).map(|k| kernels.to.value(data.layout.slot(node), k).into());
                progress.fault.get_or_insert_with(|| Fault { node, state: state.collect() });
            }
        }
        progress.stages += data.method.stages.len();
        let mut failed = [f64::from(progress.fault.is_some())];
        crew.problem.world.max(&mut failed);
        if failed[0] > 0.0 {
            self.look_afresh();
            return false;
        }
        for findings in crew.findings() {
            let worst = progress.violations.iter_mut().zip(findings.violations);
            worst.for_each(|(worst, found)| *worst = worst.max(found.largest()));
        }
        self.current = Rotation::new(self.current, data.method.stages.len() - 1).to;
        self.bounded = data.method.bounds(guarded).is_some();
        true
    }
}

impl<S: System, L: Lanes> Backend for Solver<S, L> {
    fn set_state(&mut self, state: Vec<f64>) -> Result<()> {
        let (data, current) = (&self.data, self.current);
        self.pool.install(|| data.upload(&data.states[current], Storage::<S, L>::VARIABLES, &state));
        for (field, slot) in
            data.states.iter().flat_map(|field| data.layout.spare_slots().map(move |slot| (field, slot)))
        {
            let components = state[..Storage::<S, L>::VARIABLES].iter().enumerate();
            components.for_each(|(k, &value)| field.view().set_value(slot, k, Storage::<S, L>::rounded(value)));
        }
        self.look_afresh();
        Ok(())
    }

    fn state(&mut self) -> Result<Vec<f64>> {
        let (data, current) = (&self.data, self.current);
        Ok(self.pool.install(|| data.download(&data.states[current], Storage::<S, L>::VARIABLES)))
    }

    fn boundary(&self) -> Vec<BoundaryNode> {
        self.crew.partition.boundary.clone()
    }

    fn set_given_states(&mut self, states: Vec<f64>) {
        self.crew.given = states;
    }

    fn alpha(&mut self) -> Result<Vec<f64>> {
        let data = &self.data;
        let mut alpha = self.pool.install(|| data.download(&data.sensed, 1));
        if self.bounded {
            let limited = self.pool.install(|| data.download(&data.limits, 1));
            alpha.iter_mut().zip(limited).for_each(|(alpha, limited)| *alpha = alpha.max(limited));
        }
        Ok(alpha)
    }

    fn advance(&mut self, steps: Steps, guarded: bool) -> Result<Progress> {
        let (mut progress, mut elapsed) = (Progress::default(), 0.0);
        for _ in 0..if let Steps::Free { count, .. } = steps { count } else { 1 } {
            let (proposed, c_h) = self.step_and_cleaning_speed(guarded);
            let (dt, declined) = match steps {
                Steps::Free { room, longest, .. } => {
                    let dt = if proposed > longest { longest } else { proposed };
                    (dt, !Steps::fits(elapsed, dt, room))
                }
                Steps::Exactly(dt) => (dt, false),
            };
            progress.failed = !declined && !self.step(dt, c_h, guarded, &mut progress);
            if declined || progress.failed {
                progress.halted = Some(dt);
                break;
            }
            progress.taken.push(dt);
            elapsed += dt;
        }
        progress.alpha = self.data.alpha_sums.iter_mut().map(|sum| f64::from_bits(std::mem::take(sum.get_mut()))).sum();
        Ok(progress)
    }

    fn sums(&mut self) -> Result<Sums> {
        let (data, problem, field) = (&self.data, &self.crew.problem, &self.data.states[self.current]);
        let read = |element: usize, values: &mut [f64]| data.read(field, Storage::<S, L>::VARIABLES, element, values);
        Ok(self.pool.install(|| diagnostics::sums(&data.system, problem, &read)))
    }

    fn bytes(&self) -> u64 {
        self.data.bytes()
    }

    fn profile(&mut self, steps: usize) -> Result<Vec<(String, f64)>> {
        self.crew.timings = Some(Vec::new());
        let progress = self.advance(Steps::unlimited(steps), false)?;
        (0..progress.stages).for_each(|_| self.crew.run_on_all(&self.data.at_rest(self.current), &[Pass::Copy]));
        let timings = self.crew.timings.take().unwrap_or_default();
        Ok(timings.into_iter().map(|(name, seconds)| (name, seconds / progress.stages as f64)).collect())
    }
}
