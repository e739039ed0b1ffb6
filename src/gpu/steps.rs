//! Steps on the GPU: which kernels run, and when the host looks.

use super::control::{self, Report, Request};
use super::kernel::Kernel;
use super::shader::sweep_senses;
use super::solver::{Context, Region, Solver};
use crate::Result;
use crate::scheme::{Fault, Progress, Rotation, Sensor, StepRule, Steps};

impl Solver {
    /// The kernels of a stage. Neighbours exchange their FV substeps between the two lists.
    fn plan(&self, guarded: bool) -> [Vec<Kernel>; 2] {
        let (method, layout) = (&self.problem.method, &self.partitions.layout);
        let sense = (method.senses() && !sweep_senses(method)).then_some(Kernel::Sense);
        let mut predict: Vec<Kernel> = sense.into_iter().chain((0..layout.dimension).map(Kernel::Sweep)).collect();
        if method.bounds(guarded).is_none() {
            return [predict, Vec::new()];
        }
        let mut correct = vec![Kernel::Limit];
        if !layout.whole_elements {
            correct.extend(method.per_element.then_some(Kernel::Spread).into_iter().chain([Kernel::Correct]));
        }
        if !method.exchanges_substeps(guarded) {
            predict.append(&mut correct);
        }
        [predict, correct]
    }

    /// Dispatches each kernel of a step once, to no effect, because some drivers compile only then.
    pub fn warm_up(&mut self) -> Result<()> {
        self.prepare(false, &[self.plan(false).concat(), vec![Kernel::Sums]].concat())?;
        self.request(Request::default());
        self.begin_step(self.current, false, true)?;
        for kernel in
            [Kernel::PackHalos, Kernel::FillGhosts, Kernel::TallyAlpha].into_iter().chain(self.plan(false).concat())
        {
            self.run(kernel, Context::reading(self.current), Region::All)?;
        }
        self.recorder.submit(&self.device);
        self.device.wait()
    }

    fn begin_step(&mut self, start: usize, guarded: bool, with_speeds: bool) -> Result<()> {
        let context = Context { guarded, ..Context::reading(start) };
        if with_speeds && self.problem.method.needs_speeds() {
            self.run(Kernel::WaveSpeeds, context, Region::All)?;
        }
        self.run(Kernel::BeginStep, context, Region::All)
    }

    /// Records the stages of a step from the buffer `start`, and gives the buffer of its result. An error does not end
    /// it early: the other ranks wait for its halos.
    fn stages(&mut self, start: usize, guarded: bool, [predict, correct]: &[Vec<Kernel>; 2]) -> Result<usize> {
        let (mut result, stages) = (Ok(()), self.problem.method.stages.len());
        for stage in 0..stages {
            let context = Context { stage, buffers: Rotation::new(start, stage), guarded };
            result = result.and(self.run_with_ghosts(context.buffers.from, predict, context));
            if !correct.is_empty() {
                result = result.and(self.run_with_ghosts(context.buffers.to, correct, context));
            }
        }
        result.map(|()| Rotation::new(start, stages - 1).to)
    }

    /// Fills the ghosts of the buffer `state`, and runs the kernels that read them.
    fn run_with_ghosts(&mut self, state: usize, kernels: &[Kernel], context: Context) -> Result<()> {
        let run = |solver: &mut Self, region: Region| {
            solver.run(Kernel::FillGhosts, context.writing(state), Region::All)?;
            kernels.iter().try_for_each(|&kernel| solver.run(kernel, context, region))
        };
        let packed = self.run(Kernel::PackHalos, context.writing(state), Region::All);
        if self.partitions.messages.is_empty() {
            return packed.and_then(|()| run(self, Region::All));
        }

        let (layout, size) = (&self.partitions.layout, self.device.precision.bytes());
        let offset = |node: usize| (control::mail(layout.precision) + layout.halos() + layout.variables * node) * size;
        let (outgoing, incoming) = (offset(self.partitions.outgoing.start), offset(self.partitions.incoming.start));
        self.recorder.submit(&self.device);
        let mut messages = std::mem::take(&mut self.partitions.messages);
        let sent = packed.and_then(|()| self.device.read(&self.control, outgoing, incoming - outgoing)).map(|bytes| {
            let sends = messages.iter_mut().flat_map(|message| &mut message.send);
            sends.zip(bytes).for_each(|(send, byte)| *send = byte);
        });
        let interior = run(self, Region::Interior);
        self.recorder.submit(&self.device);
        // The device works on the interior meanwhile.
        self.problem.world.exchange(&mut messages, || {});
        let received: Vec<u8> = messages.iter().flat_map(|message| &message.receive).copied().collect();
        self.device.queue.write_buffer(&self.control, incoming as u64, &received);
        self.partitions.messages = messages;
        sent.and(interior).and_then(|()| run(self, Region::Border))
    }

    /// Queues `count` steps and waits for them. The device stops by itself at one that fails or lacks room.
    fn batch(&mut self, request: Request, count: usize, guarded: bool) -> Result<(Report, f64)> {
        let (plan, mut start) = (self.plan(guarded), self.current);
        self.request(request);
        for _ in 0..count {
            let begun = self.begin_step(start, guarded, request.c_h.is_none());
            start = begun.and(self.stages(start, guarded, &plan))?;
        }
        let method = &self.problem.method;
        let blends = method.sensor != Sensor::None || method.bounds(guarded).is_some();
        if blends {
            self.run(Kernel::TallyAlpha, Context::reading(start), Region::All)?;
        }
        let (report, mail) = self.report(if blends {
            4 * self.partitions.layout.partitions * self.partitions.layout.sum_workgroups()
        } else {
            0
        })?;
        Ok((report, mail.iter().step_by(4).sum()))
    }

    /// The clock and the first numbers of the mail, in one read.
    fn report(&mut self, numbers: usize) -> Result<(Report, Vec<f64>)> {
        let (mail, size) = (control::mail(self.device.precision), self.device.precision.bytes());
        self.recorder.submit(&self.device);
        let bytes = self.device.read(&self.control, 0, (mail + numbers) * size)?;
        Ok((Report::decode(&self.device, &bytes[..mail * size]), self.device.decode(&bytes[mail * size..])))
    }

    /// Runs a batch and adds it to `progress`. Under MPI it must be of one step.
    fn book(&mut self, request: Request, count: usize, guarded: bool, progress: &mut Progress) -> Result<()> {
        let problem = self.problem.clone();
        let (Report { mut sizes, started, fault, violations, .. }, alpha) =
            problem.world.agree(self.batch(request, count, guarded))?;
        // The device's copy of a given size is rounded.
        if let (Some(dt), _) | (None, StepRule::Fixed(dt)) = (request.dt, problem.method.step(guarded)) {
            sizes.fill(dt);
        }
        let mut failed = [f64::from(fault.is_some())];
        problem.world.max(&mut failed);
        progress.failed = failed[0] > 0.0;
        let (completed, stages) = (started - usize::from(progress.failed), problem.method.stages.len());
        progress.taken.extend(&sizes[..completed]);
        progress.halted = sizes.get(completed).copied();
        // Ranks must agree on the count, and each stops at its own failure.
        progress.stages +=
            started * stages - fault.filter(|_| problem.world.size() == 1).map_or(0, |(stage, _)| stages - 1 - stage);
        progress.alpha += alpha;
        if fault.is_some() || !progress.failed {
            progress.violations = std::array::from_fn(|k| progress.violations[k].max(violations[k]));
        }
        (0..completed).for_each(|_| self.current = Rotation::new(self.current, stages - 1).to);
        if completed > 0 {
            self.bounded = problem.method.bounds(guarded).is_some();
        }
        if let Some((stage, node)) = fault {
            progress.fault = Some(self.fault(Rotation::new(self.current, stage).to, node)?);
        }
        if progress.failed { self.look_afresh() } else { Ok(()) }
    }

    /// The invalid state in the buffer `state` at a node, counted through the partitions.
    fn fault(&self, state: usize, node: usize) -> Result<Fault> {
        let index = self.buffers.partition_point(|buffers| buffers.parts[0].first_node as usize <= node) - 1;
        let (buffers, layout) = (&self.buffers[index], &self.partitions.layout);
        let mut nodes = self.partitions.nodes(&self.problem, index);
        let (slot, node) = nodes.nth(node - buffers.parts[0].first_node as usize).unwrap_or_default();
        let component =
            |k: usize| Ok(self.device.read_numbers(&buffers.states[state], layout.position(slot, k), 1)?[0]);
        Ok(Fault { node, state: (0..layout.variables).map(component).collect::<Result<_>>()? })
    }

    pub fn take_steps(&mut self, steps: Steps, guarded: bool) -> Result<Progress> {
        let (problem, mut progress) = (self.problem.clone(), Progress::default());
        let (world, method) = (&problem.world, &problem.method);
        let unit_rate = *self.unit_rate.get_or_insert_with(|| {
            let mut rate = [if method.needs_speeds() { problem.unit_rate() } else { 0.0 }];
            world.max(&mut rate);
            rate[0]
        });
        let (count, room, longest, dt) = match steps {
            Steps::Free { count, room, longest } => (count.min(Steps::MOST), room, longest, None),
            Steps::Exactly(dt) => (1, f64::MAX, f64::MAX, Some(dt)),
        };
        let request = Request { room, longest, dt, c_h: None, unit_rate };
        if world.size() == 1 {
            return self.book(request, count, guarded, &mut progress).map(|()| progress);
        }

        // Ranks must agree on each step's size, so the host chooses it.
        while progress.taken.len() < count && progress.halted.is_none() {
            let mut rate = [0.0];
            if method.needs_speeds() {
                self.request(Request::default());
                rate[0] =
                    world.agree(self.begin_step(self.current, guarded, true).and_then(|()| self.report(0)))?.0.rate;
                world.max(&mut rate);
            }
            let (proposed, c_h) = method.step_and_cleaning_speed(rate[0], unit_rate, guarded);
            let proposed = if proposed > longest { longest } else { proposed };
            if dt.is_none() && !Steps::fits(progress.taken.iter().sum(), proposed, room) {
                progress.halted = Some(proposed);
                break;
            }
            self.book(Request { dt: dt.or(Some(proposed)), c_h: Some(c_h), ..request }, 1, guarded, &mut progress)?;
        }
        Ok(progress)
    }
}
