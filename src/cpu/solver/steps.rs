//! Steps on the CPU.

use std::sync::Arc;

use super::diagnostics::{self, Summer};
use super::instances::{Instance, Setup};
use super::scheduler::{Scheduler, Team};
use super::tasks::Task;
use crate::Result;
use crate::cpu::kernels::StageView;
use crate::cpu::storage::{Field, Storage};
use crate::grid::{BoundaryNode, Partition};
use crate::math::Sum;
use crate::scheme::{
    Backend, Caution, Data, Fault, Launch, Method, Pass, Phase, Problem, Progress, Rates, Rotation, Stage, Steps, Sums,
};
use crate::systems::System;

/// The back end for a problem whose system is an `S`.
pub fn backend<S: System>(setup: Setup) -> Box<dyn Backend> {
    Solver::boxed(setup, Instance::new::<S>)
}

/// The CPU back end.
struct Solver {
    setup: Setup,
    instantiate: fn(&Setup) -> Instance,
    data: Storage,
    scheduler: Scheduler,
    summer: Summer,
    plans: [[Plan; 2]; 2],
    /// Whether the threads hold the solution's wave speeds.
    has_speeds: bool,
    /// The solution's rates over all ranks, with their time, if they are known.
    rates: Option<(f64, Rates)>,
    /// `R₁` over all ranks, once it is known.
    unit_rate: Option<f64>,
    /// Which of the states is the solution.
    current: usize,
    /// Whether the latest stage had bounds.
    bounded: bool,
}

/// The phases of a stage: what each exchanges, and its tasks.
type Plan = Vec<(Data, Vec<Task>)>;

/// One step.
#[derive(Clone, Copy, Default)]
struct Step {
    time: f64,
    dt: f64,
    c_h: f64,
    guarded: bool,
}

impl Storage {
    /// Runs passes on the state `current`.
    fn run_outside_a_step(&self, scheduler: &mut Scheduler, current: usize, time: f64, passes: &[Pass]) {
        let tasks = Task::all(passes, self.layout.dimension);
        scheduler.run_on_all(&self.stage(current, 0, Step { time, ..Step::default() }), &tasks);
    }

    /// Stage number `index` of a step from the state `current`.
    fn stage(&self, current: usize, index: usize, Step { time, dt, c_h, guarded }: Step) -> StageView<'_> {
        let stage = self.method.stages[index];
        let times = [stage.time, self.method.end_of_stage(index)].map(|fraction| time + fraction * dt);
        StageView {
            data: self,
            buffers: Rotation::new(current, index),
            stage,
            guarded,
            dt: stage.substep * dt,
            c_h,
            times,
            weights: Stage::weights(self.method.stages, index),
        }
    }
}

/// For an ordinary and a guarded step, the plans of an earlier stage and of the last. Each stage `rounds` its result if it has been computed in a
/// higher precision than the run's.
fn plans(method: &Method, dimension: usize, rounds: bool) -> [[Plan; 2]; 2] {
    let plan = |guarded: bool, is_last: bool| {
        let mut phases = method.phases(guarded);
        if let Some(phase) = phases.last_mut() {
            phase.passes.extend(rounds.then_some(Pass::Round));
            phase.passes.extend((is_last && method.needs_speeds()).then_some(Pass::NextSpeeds));
            phase.passes.extend((is_last && method.additions.posts).then_some(Pass::Tally));
        }
        phases.into_iter().map(|phase| (phase.exchange, Task::all(&phase.passes, dimension))).collect()
    };
    [false, true].map(|guarded| [plan(guarded, false), plan(guarded, true)])
}

/// The largest `R` of an element, from each thread's rates.
fn fastest_rate(threads: &[&[[f64; 3]]], is_interleaved: bool, caution: Caution) -> f64 {
    if is_interleaved {
        return threads.iter().map(|rates| caution.total(rates[0])).fold(0.0, f64::max);
    }
    let fastest = |element: usize, d: usize| threads.iter().map(|rates| rates[element][d]).fold(0.0, f64::max);
    (0..threads[0].len()).map(|element| caution.total([0, 1, 2].map(|d| fastest(element, d)))).fold(0.0, f64::max)
}

impl Solver {
    /// It is not generic, so that all of the solver is compiled here, once.
    #[inline(never)]
    fn boxed(setup: Setup, instantiate: fn(&Setup) -> Instance) -> Box<dyn Backend> {
        Box::new(Self::new(setup, instantiate, Vec::new()))
    }

    fn new(setup: Setup, instantiate: fn(&Setup) -> Instance, earlier: Vec<Field>) -> Self {
        let (Setup { problem, pool, precision, .. }, Instance { format, mut workers, boundary, summer }) =
            (&setup, instantiate(&setup));
        let partition = Partition::new(&problem.grid, &problem.shares, problem.world.rank());
        let data = Storage::new(format, *precision, problem, &partition, pool, earlier);
        let rates = vec![[0.0; 3]; if data.layout.is_interleaved() { 1 } else { partition.elements.len() }];
        workers.iter_mut().for_each(|worker| worker.reductions().rates.clone_from(&rates));
        Self {
            plans: plans(&problem.method, data.layout.dimension, format.precision != *precision),
            scheduler: Scheduler::new(partition, &data.layout, Team { pool: pool.clone(), workers }, boundary),
            has_speeds: false,
            rates: None,
            unit_rate: None,
            current: 0,
            bounded: false,
            setup,
            instantiate,
            data,
            summer,
        }
    }

    /// Makes the indicator's quantity and α those of the solution.
    fn refresh_indicator(&mut self) {
        let method = &self.data.method;
        let passes =
            [Vec::from_iter(method.indicates().then_some(Pass::StoreIndicator)), method.indicator_passes(false)]
                .concat();
        self.data.run_outside_a_step(&mut self.scheduler, self.current, 0.0, &passes);
        (self.bounded, self.has_speeds, self.rates) = (false, false, None);
    }

    /// The rule's step size and `c_h` for the solution.
    fn step_and_cleaning_speed(&mut self, time: f64, guarded: bool) -> (f64, f64) {
        let rates = match self.rates {
            Some((known, rates)) if known == time => rates,
            _ if self.data.method.needs_speeds() => self.find_rates(time, self.data.method.sizes_steps()),
            _ => Rates::default(),
        };
        self.rates = Some((time, rates));
        self.data.method.step_and_cleaning_speed(rates, guarded)
    }

    fn find_rates(&mut self, time: f64, with_additions: bool) -> Rates {
        let (scheduler, additions) = (&mut self.scheduler, self.data.method.additions);
        let mut passes = Vec::from_iter((with_additions && additions.limit_step).then_some(Pass::AddedRates));
        if !std::mem::replace(&mut self.has_speeds, true) {
            scheduler.reductions().for_each(|reductions| reductions.rates.fill([0.0; 3]));
            passes.push(Pass::WaveSpeeds);
        }
        if !passes.is_empty() {
            self.data.run_outside_a_step(scheduler, self.current, time, &passes);
        }
        let mut added = scheduler.reductions().map(|own| std::mem::take(&mut own.added_rate)).fold(0.0, f64::max);
        if with_additions && additions.boundary_rates {
            added =
                added.max(scheduler.boundary_rate(&self.data.stage(self.current, 0, Step { time, ..Step::default() })));
        }
        let (Setup { problem, pool, .. }, threads) =
            (&self.setup, Vec::from_iter(scheduler.reductions().map(|own| &own.rates[..])));
        let rate = fastest_rate(&threads, self.data.layout.is_interleaved(), self.data.method.caution);
        let mut rates = [rate, self.unit_rate.unwrap_or_else(|| pool.install(|| problem.unit_rate())), added];
        problem.world.max(&mut rates);
        self.unit_rate = Some(rates[1]);
        Rates { waves: rates[0], unit: rates[1], additions: rates[2] }
    }

    /// Takes one step, and says whether its result is valid on every rank and bears it out. It runs all stages even so:
    /// the other ranks wait for its halos.
    fn step(&mut self, step: Step, progress: &mut Progress) -> bool {
        let (data, scheduler, plans) = (&self.data, &mut self.scheduler, &self.plans[usize::from(step.guarded)]);
        scheduler.reductions().for_each(|reductions| (reductions.violations, reductions.complaint) = ([0.0; 4], None));
        scheduler.reductions().for_each(|reductions| reductions.rates.fill([0.0; 3]));
        scheduler.amounts = vec![0.0; data.problem.physics.ledger.amounts()];
        for stage in 0..data.method.stages.len() {
            let view = data.stage(self.current, stage, step);
            scheduler.run_stage(&view, &plans[usize::from(stage + 1 == data.method.stages.len())], stage);
            let invalid = scheduler.reductions().filter_map(|reductions| reductions.invalid.take()).min();
            let (blamed, complaint) =
                scheduler.reductions().filter_map(|reductions| reductions.complaint.take()).min().unzip();
            if let Some(node) = blamed.or(invalid) {
                let state =
                    (0..data.problem.width()).map(|k| data.state(view.buffers.to).get(data.layout.slot(node), k));
                progress.fault.get_or_insert_with(|| Fault { node, stage, state: state.collect(), complaint });
            }
        }
        progress.stages += data.method.stages.len();
        let mut failed = [f64::from(progress.fault.is_some())];
        data.problem.world.max(&mut failed);
        progress.failed = failed[0] > 0.0;
        if progress.failed {
            self.refresh_indicator();
            return false;
        }
        let (start, method) = (self.current, &data.method);
        self.current = Rotation::new(start, method.stages.len() - 1).to;
        (self.bounded, self.has_speeds, self.rates) =
            (method.bounds(step.guarded).is_some(), method.needs_speeds(), None);
        let (allowed, _) = self.step_and_cleaning_speed(step.time + step.dt, step.guarded);
        if Steps::is_refuted(step.dt, allowed) {
            (self.current, progress.allowed) = (start, Some(allowed));
            self.refresh_indicator();
            return false;
        }
        for reductions in self.scheduler.reductions() {
            let worst = progress.violations.iter_mut().zip(reductions.violations);
            worst.for_each(|(worst, found)| *worst = worst.max(found));
        }
        let (amounts, entries) = (&mut self.scheduler.amounts, self.data.problem.physics.ledger.len);
        for (entry, amount) in amounts[..entries].iter_mut().enumerate() {
            let tallies = self.data.tallies[entry..].iter_mut().step_by(entries);
            *amount += Sum::of(tallies.map(|tally| f64::from_bits(*tally.get_mut())));
        }
        progress.add_amounts(amounts);
        true
    }
}

impl Backend for Solver {
    fn set_mesh(&mut self, problem: Arc<Problem>) -> Result<()> {
        *self = Self::new(Setup { problem, ..self.setup.clone() }, self.instantiate, self.data.take_fields());
        Ok(())
    }

    fn set_state(&mut self, state: Vec<f64>) -> Result<()> {
        self.data.set_state(&self.setup.pool, self.current, &state);
        self.refresh_indicator();
        Ok(())
    }

    fn state(&mut self) -> Result<Vec<f64>> {
        Ok(self.data.state(self.current).download(&self.setup.pool, &self.data.layout, self.data.problem.width()))
    }

    fn states_at(&mut self, nodes: &[usize]) -> Result<Vec<f64>> {
        let (data, width) = (&self.data, self.data.problem.width());
        let mut states = vec![0.0; nodes.len() * width];
        for (state, &node) in states.chunks_mut(width).zip(nodes) {
            data.state(self.current).read_slot(data.layout.slot(node), state);
        }
        Ok(states)
    }

    fn boundary(&self) -> Vec<BoundaryNode> {
        self.scheduler.partition.boundary.clone()
    }

    fn set_given_states(&mut self, states: Vec<f64>) {
        self.scheduler.boundary.set_given_states(states);
        self.rates.take_if(|_| self.data.method.additions.boundary_rates);
    }

    fn alpha(&mut self) -> Result<Vec<f64>> {
        let data = &self.data;
        let mut alpha = data.download(&self.setup.pool, Data::Alpha, 1);
        if self.bounded {
            let limited = data.download(&self.setup.pool, Data::Limits, 1);
            alpha.iter_mut().zip(limited).for_each(|(alpha, limited)| *alpha = alpha.max(limited));
        }
        Ok(alpha)
    }

    fn set_peaks(&mut self, values: Vec<f64>) -> Result<()> {
        self.data.upload(&self.setup.pool, Data::Peaks, self.setup.problem.physics.peaks.len(), &values);
        Ok(())
    }

    fn peaks(&mut self, time: f64) -> Result<Vec<f64>> {
        let data = &self.data;
        data.run_outside_a_step(&mut self.scheduler, self.current, time, &[Pass::Track]);
        let peaks = data.download(&self.setup.pool, Data::Peaks, data.problem.physics.peaks.len());
        Ok(peaks.into_iter().map(|peak| self.setup.precision.round(peak)).collect())
    }

    fn advance(&mut self, mut time: f64, steps: Steps, guarded: bool) -> Result<Progress> {
        let (mut progress, mut elapsed) = (Progress::default(), 0.0);
        for _ in 0..steps.count() {
            let (proposed, c_h) = self.step_and_cleaning_speed(time, guarded);
            let (dt, declined) = match steps {
                Steps::Free { horizon, longest, .. } => {
                    let dt = if proposed > longest { longest } else { proposed };
                    (dt, !Steps::fits(elapsed, dt, horizon))
                }
                Steps::Exactly(dt) => (dt, false),
            };
            if !self.data.problem.physics.peaks.is_empty() {
                self.data.run_outside_a_step(&mut self.scheduler, self.current, time, &[Pass::Track]);
            }
            if declined || !self.step(Step { time, dt, c_h, guarded }, &mut progress) {
                progress.halted = Some(dt);
                break;
            }
            progress.taken.push(dt);
            (time, elapsed) = (time + dt, elapsed + dt);
        }
        progress.alpha = self.data.alpha_sums.iter_mut().map(|sum| f64::from_bits(std::mem::take(sum.get_mut()))).sum();
        Ok(progress)
    }

    fn rates(&mut self, time: f64) -> Result<Rates> {
        Ok(self.find_rates(time, true))
    }

    fn sums(&mut self, _: f64) -> Result<Sums> {
        Ok(diagnostics::sums(&self.setup.pool, &self.data, self.data.state(self.current), &self.summer))
    }

    fn boundary_flows(&mut self, time: f64) -> Result<Vec<f64>> {
        let (_, c_h) = self.step_and_cleaning_speed(time, false);
        let (data, step) = (&self.data, Step { time, c_h, ..Step::default() });
        let tasks = |phase: Phase| (phase.exchange, Task::all(&phase.passes, data.layout.dimension));
        let plan: Plan = data.method.boundary_phases().into_iter().map(tasks).collect();
        self.scheduler.amounts = vec![0.0; data.problem.physics.ledger.amounts()];
        self.scheduler.run_stage(
            &StageView { dt: 1.0, weights: [1.0; 2], ..data.stage(self.current, 0, step) },
            &plan,
            0,
        );
        Ok(self.scheduler.amounts.clone())
    }

    fn bytes(&self) -> u64 {
        self.data.bytes()
    }

    fn profile(&mut self, time: f64, steps: usize) -> Result<Vec<Launch>> {
        self.scheduler.timings = Some(Vec::new());
        let progress = self.advance(time, Steps::unlimited(steps), false)?;
        (0..progress.stages)
            .for_each(|_| self.data.run_outside_a_step(&mut self.scheduler, self.current, time, &[Pass::Copy]));
        let timings = self.scheduler.timings.take().unwrap_or_default();
        Ok(timings
            .into_iter()
            .map(|(name, seconds)| Launch { name, seconds: seconds / progress.stages as f64, bytes: None })
            .collect())
    }
}
