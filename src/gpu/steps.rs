//! Steps on the GPU: which kernels run, and when the host looks.

use std::ops::Range;

use wgpu::Buffer;

use super::control::{Report, Request};
use super::kernel::Kernel;
use super::layout::Layout;
use super::partitions::{self, Run};
use super::solver::{Buffers, Context, Region, Solver};
use super::totals::Tallies;
use crate::Result;
use crate::scheme::{Data, Fault, Progress, Rates, Rotation, Sensor, StepRule, Steps};

/// Where some exchanged data lies in every partition.
#[derive(Clone, Copy)]
struct Section {
    data: Data,
    /// The buffer, if the data is a state.
    state: usize,
    number_bytes: usize,
    node_bytes: usize,
}

impl Section {
    fn new(layout: &Layout, data: Data, state: usize) -> Self {
        Self { data, state, number_bytes: layout.precision.bytes(), node_bytes: layout.exchanged_bytes(data) }
    }

    /// The buffer of a run's partition, and the run's bytes there.
    fn locate<'a>(self, buffers: &'a [Buffers], run: &Run) -> (&'a Buffer, Range<usize>) {
        let own = &buffers[run.partition];
        let (buffer, first) = match self.data {
            Data::DiffusiveFlux => (&own.scratch, own.whole().diffusive_fluxes),
            Data::Fractions => (&own.scratch, own.whole().fractions),
            _ => (&own.states[self.state], 0),
        };
        let byte = |slot: usize| first as usize * self.number_bytes + slot * self.node_bytes;
        (buffer, byte(run.slots.start)..byte(run.slots.end))
    }
}

impl Solver {
    /// Dispatches each kernel of a step once, to no effect, because some drivers compile only then.
    pub fn warm_up(&mut self) -> Result<()> {
        let phases = Kernel::phases(&self.problem.method, &self.layout, false);
        let stage: Vec<Kernel> = phases.iter().flat_map(|(_, kernels)| kernels).copied().collect();
        let sharing = phases.iter().flat_map(|(exchange, _)| Kernel::sharing(*exchange)).copied();
        let joining: Vec<Kernel> = phases.iter().filter_map(|(data, _)| Kernel::joining(*data, &self.layout)).collect();
        let large =
            stage.iter().copied().filter(|kernel| kernel.covers_elements()).chain([Kernel::Sums, Kernel::BeginStep]);
        self.prepare(false, &large.collect::<Vec<_>>())?;
        self.request(Request::default());
        self.begin_step(self.current, Request::default(), self.problem.method.needs_speeds())?;
        for kernel in sharing.chain(joining).chain(self.tallying()).chain(stage) {
            self.run(kernel, Context::reading(self.current), Region::All)?;
        }
        self.recorder.finish()
    }

    fn begin_step(&mut self, start: usize, request: Request, with_speeds: bool) -> Result<()> {
        let (context, follows) =
            (Context { guarded: request.guarded, ..Context::reading(start) }, request.course.is_some());
        let kernels = [
            (Kernel::ForeseeCourse, with_speeds && follows && self.problem.method.additions.boundary_rates),
            (Kernel::WaveSpeeds, with_speeds),
            (Kernel::BeginStep, true),
            (Kernel::FollowCourse, follows),
            (Kernel::Track, !self.problem.physics.peaks.is_empty()),
        ];
        kernels.into_iter().filter(|kernel| kernel.1).try_for_each(|(kernel, _)| self.run(kernel, context, Region::All))
    }

    /// Records the stages of a step from the buffer `start`, and gives the buffer of its result. An error does not end
    /// it early: the other ranks wait for its halos.
    fn stages(&mut self, start: usize, guarded: bool, phases: &[(Data, Vec<Kernel>)]) -> Result<usize> {
        let (mut result, stages) = (Ok(()), self.problem.method.stages.len());
        for stage in 0..stages {
            let context = Context { stage, buffers: Rotation::new(start, stage), guarded };
            for (exchange, kernels) in phases {
                result = result.and(self.run_phase(*exchange, kernels, context));
            }
        }
        result.map(|()| Rotation::new(start, stages - 1).to)
    }

    /// Fills the ghosts of what a phase exchanges, and runs its kernels.
    pub fn run_phase(&mut self, exchange: Data, kernels: &[Kernel], context: Context) -> Result<()> {
        let state = if exchange == Data::State { context.buffers.from } else { context.buffers.to };
        let on_ghosts = if exchange == Data::State { context.writing(state) } else { context };
        let section = Section::new(&self.layout, exchange, state);
        let (on_faces, kernels) = kernels.split_at(kernels.partition_point(|kernel| !kernel.covers_elements()));
        // A mortar may have a side in a halo, so a mesh that has any waits for those.
        let overlaps = self.layout.mortar_nodes == 0;
        let run = |solver: &mut Self, region: Region| {
            if let Some(kernel) = Kernel::joining(exchange, &solver.layout) {
                solver.run(kernel, context.writing(context.buffers.from), Region::All)?;
            }
            if exchange == Data::Substep {
                solver.run(Kernel::CompleteGhosts, on_ghosts, Region::All)?;
            }
            kernels.iter().try_for_each(|&kernel| solver.run(kernel, context, region))
        };
        let packed = Kernel::sharing(exchange).iter().try_for_each(|&kernel| self.run(kernel, on_ghosts, Region::All));
        let packed =
            packed.and_then(|()| on_faces.iter().try_for_each(|&kernel| self.run(kernel, context, Region::All)));
        for halo in &self.partitions.local {
            let [(from, bytes), (to, ghosts)] = halo.each_ref().map(|run| section.locate(&self.buffers, run));
            self.recorder.copy(from, bytes, to, ghosts.start);
        }
        if self.partitions.messages.is_empty() {
            return packed.and_then(|()| run(self, Region::All));
        }

        for (message, nodes) in self.partitions.messages.iter_mut().zip(&self.partitions.message_nodes) {
            message.send.resize(nodes * section.node_bytes, 0);
            message.receive.resize(nodes * section.node_bytes, 0);
        }
        let sent = packed.and_then(|()| self.fill_messages(section));
        let interior = if overlaps { run(self, Region::Interior) } else { Ok(()) };
        self.recorder.submit();
        // The device works on the interior meanwhile.
        self.problem.world.exchange(&mut self.partitions.messages, || {});
        let mut ghosts = self.partitions.incoming.iter().map(|run| section.locate(&self.buffers, run));
        for message in &self.partitions.messages {
            let mut rest = &message.receive[..];
            while !rest.is_empty() {
                let (buffer, bytes) = ghosts.next().expect("the halos make up the messages");
                self.recorder.upload(&rest[..bytes.len()], buffer, bytes.start);
                rest = &rest[bytes.len()..];
            }
        }
        sent.and(interior).and_then(|()| run(self, if overlaps { Region::Border } else { Region::All }))
    }

    /// Reads the packed halos that go to other ranks.
    fn fill_messages(&mut self, section: Section) -> Result<()> {
        let ranges = self.partitions.outgoing.iter().map(|run| section.locate(&self.buffers, run));
        let bytes = self.recorder.read(&ranges.collect::<Vec<_>>())?;
        let mut rest = &bytes[..];
        for message in &mut self.partitions.messages {
            let own;
            (own, rest) = rest.split_at(message.send.len());
            message.send.copy_from_slice(own);
        }
        Ok(())
    }

    /// Queues the steps and waits for them. The device stops by itself at one that fails, is refuted or comes too
    /// near the horizon.
    fn batch(&mut self, request: Request) -> Result<(Report, Tallies)> {
        let (method, guarded, mut start) = (&self.problem.method, request.guarded, self.current);
        let (phases, has_tallies) = (
            Kernel::phases(method, &self.layout, guarded),
            method.sensor != Sensor::None
                || method.bounds(guarded).is_some()
                || self.problem.physics.ledger.amounts() > 0,
        );
        let with_speeds = method.needs_speeds() && request.c_h.is_none();
        self.request(request);
        for step in 0..request.count {
            let begun = self.begin_step(start, request, with_speeds && (step > 0 || request.rates.is_none()));
            start = begun.and(self.stages(start, guarded, &phases))?;
        }
        if with_speeds && self.problem.method.sizes_steps() {
            // This only judges the last step.
            self.begin_step(start, request, true)?;
        }
        self.report(request.count, has_tallies)
    }

    /// Runs a batch and adds it to `progress`. Under MPI it must be of one step.
    fn run_batch(&mut self, request: Request, progress: &mut Progress) -> Result<()> {
        let (problem, guarded) = (self.problem.clone(), request.guarded);
        let (Report { mut sizes, started, allowed, fault, complaint, violations, rates }, tallies) =
            problem.world.agree(self.batch(request))?;
        // The device's copy of a given size is rounded.
        if let (Some(dt), _) | (None, StepRule::Fixed(dt)) = (request.dt, problem.method.step(guarded)) {
            sizes.fill(dt);
        }
        let mut failed = [f64::from(fault.is_some())];
        problem.world.max(&mut failed);
        progress.failed = failed[0] > 0.0;
        let (completed, stages) =
            (started - usize::from(progress.failed || allowed.is_some()), problem.method.stages.len());
        progress.taken.extend(&sizes[..completed]);
        (progress.halted, progress.allowed) = (sizes.get(completed).copied(), allowed);
        // Ranks must agree on the count, and each stops at its own failure.
        progress.stages +=
            started * stages - fault.filter(|_| problem.world.size() == 1).map_or(0, |(stage, _)| stages - 1 - stage);
        progress.alpha += tallies.alpha;
        if completed > 0 {
            progress.add_amounts(&tallies.amounts);
        }
        if fault.is_some() || !progress.failed {
            progress.violations = std::array::from_fn(|k| progress.violations[k].max(violations[k]));
        }
        (0..completed).for_each(|_| self.current = Rotation::new(self.current, stages - 1).to);
        if completed > 0 {
            self.bounded = problem.method.bounds(guarded).is_some();
        }
        if !progress.failed && allowed.is_none() {
            self.rates = Some(rates).filter(|_| request.c_h.is_none() && self.has_steady_rates());
            return Ok(());
        }
        let fault = fault.map(|(stage, node)| self.fault(stage, node, complaint)).transpose();
        progress.fault = problem.world.agree(fault.and_then(|fault| self.refresh_indicator().map(|()| fault)))?;
        Ok(())
    }

    /// The invalid result of a stage at a node, counted through the partitions.
    fn fault(&mut self, stage: usize, node: usize, complaint: Option<usize>) -> Result<Fault> {
        let state = Rotation::new(self.current, stage).to;
        let partition = self.buffers.partition_point(|buffers| buffers.whole().first_node as usize <= node) - 1;
        let (slot, element_nodes) =
            (node - self.buffers[partition].whole().first_node as usize, self.layout.element_nodes);
        let bytes = self.recorder.read(&[Section::new(&self.layout, Data::State, state)
            .locate(&self.buffers, &Run { partition, slots: slot..slot + 1 })])?;
        let element = partitions::places(&self.problem, &self.partitions.list[partition])
            .nth(slot / element_nodes)
            .unwrap_or_default();
        Ok(Fault {
            node: element * element_nodes + slot % element_nodes,
            stage,
            state: self.recorder.device.decode(&bytes),
            complaint,
        })
    }

    /// Whether a batch leaves the rates that the next one starts with.
    fn has_steady_rates(&self) -> bool {
        let (problem, method) = (&self.problem, &self.problem.method);
        let has_unsteady_boundary = method.additions.boundary_rates && problem.has_unsteady_boundary();
        let has_unsteady_formula =
            method.additions.limit_step && problem.physics.formulas().any(|formula| formula.program.uses_time());
        method.sizes_steps() && !has_unsteady_boundary && !has_unsteady_formula
    }

    fn unit_rate(&mut self) -> f64 {
        *self.unit_rate.get_or_insert_with(|| {
            let mut rate = [self.problem.unit_rate()];
            self.problem.world.max(&mut rate);
            rate[0]
        })
    }

    /// The solution's rates over all ranks.
    pub fn find_rates(&mut self, time: f64, guarded: bool) -> Result<Rates> {
        let (world, unit) = (self.problem.world.clone(), self.unit_rate());
        let mut rates = self.rates.unwrap_or_default();
        if self.rates.is_none() {
            let request = Request { time, unit_rate: unit, guarded, ..Request::default() };
            self.request(request);
            rates =
                world.agree(self.begin_step(self.current, request, true).and_then(|()| self.report(0, false)))?.0.rates;
            world.max(&mut rates);
            self.rates = Some(rates).filter(|_| self.has_steady_rates());
        }
        Ok(Rates { waves: rates[0], unit, additions: rates[1] })
    }

    /// The rule's step size and `c_h` for the solution.
    pub fn rule(&mut self, time: f64, guarded: bool) -> Result<(f64, f64)> {
        let rates = if self.problem.method.needs_speeds() { self.find_rates(time, guarded)? } else { Rates::default() };
        Ok(self.problem.method.step_and_cleaning_speed(rates, guarded))
    }

    pub fn take_steps(&mut self, time: f64, steps: Steps, guarded: bool) -> Result<Progress> {
        let (count, horizon, longest, dt) = match steps {
            Steps::Free { count, horizon, longest } => (count.min(Steps::MOST), horizon, longest, None),
            Steps::Exactly(dt) => (1, f64::MAX, f64::MAX, Some(dt)),
        };
        let (unit_rate, mut progress) = (self.unit_rate(), Progress::default());
        let (rates, course) = (self.rates, self.course.take());
        let request = Request { time, horizon, longest, course, dt, c_h: None, count, rates, unit_rate, guarded };
        match (self.problem.world.size(), self.problem.method.step(guarded)) {
            // The host only asks for the size, and mostly knows it without a wait.
            (_, StepRule::Fixed(dt)) if horizon <= 0.0 => progress.halted = Some(dt),
            (1, _) if horizon > 0.0 => self.run_batch(request, &mut progress)?,
            _ => self.run_step_by_step(request, &mut progress)?,
        }
        Ok(progress)
    }

    /// Ranks must agree on each step's size, so the host chooses it, and judges it.
    fn run_step_by_step(&mut self, request: Request, progress: &mut Progress) -> Result<()> {
        let (problem, Request { mut time, guarded, .. }) = (self.problem.clone(), request);
        let (mut proposed, mut c_h) = self.rule(time, guarded)?;
        while progress.taken.len() < request.count {
            let dt = request.dt.unwrap_or(if proposed > request.longest { request.longest } else { proposed });
            if request.dt.is_none() && !Steps::fits(progress.taken.iter().sum(), dt, request.horizon) {
                progress.halted = Some(dt);
                break;
            }
            let (start, before) = (self.current, (progress.violations, progress.amounts.clone()));
            self.run_batch(Request { time, dt: Some(dt), c_h: Some(c_h), count: 1, ..request }, progress)?;
            if progress.failed {
                break;
            }
            time += dt;
            (proposed, c_h) = self.rule(time, guarded)?;
            if Steps::is_refuted(dt, proposed) {
                (progress.halted, progress.allowed) = (progress.taken.pop(), Some(proposed));
                (self.current, (progress.violations, progress.amounts)) = (start, before);
                return problem.world.agree(self.refresh_indicator());
            }
        }
        Ok(())
    }
}
