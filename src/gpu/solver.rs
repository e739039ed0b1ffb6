//! The buffers of all partitions, and moving the solution in and out of them.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::Arc;

use indicatif::HumanBytes;
use wgpu::{Buffer, BufferUsages};

use super::control::{self, Request};
use super::device::Device;
use super::kernel::{Dispatch, Kernel, Part, Recorder, Shader, bind_group_layout};
use super::partitions::Partitions;
use super::{Adapter, shader};
use crate::grid::BoundaryNode;
use crate::scheme::{Backend, Problem, Progress, Rotation, Steps, Sums};
use crate::{Error, Precision, Result};

/// The distance between the entries of a uniform buffer that is bound at an offset.
const ENTRY: usize = 256;

/// Which elements of each partition a dispatch covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    All,
    /// Groups that need no halo from another rank, and the rest.
    Interior,
    Border,
}

/// The stage that a dispatch belongs to.
#[derive(Clone, Copy, Debug)]
pub struct Context {
    pub stage: usize,
    pub buffers: Rotation,
    pub guarded: bool,
}

impl Context {
    /// For reading the buffer `state` as `old` outside a step.
    pub fn reading(state: usize) -> Self {
        Self { stage: 0, buffers: Rotation::new(state, 0), guarded: false }
    }

    /// The same stage with the buffer `state` bound as `next`.
    pub fn writing(self, state: usize) -> Self {
        Self { buffers: Rotation::new((state + 2) % 3, 0), ..self }
    }
}

/// The buffers of one partition.
pub struct Buffers {
    pub states: [Buffer; 3],
    scratch: Buffer,
    scalars: Buffer,
    geometry: Buffer,
    links: Buffer,
    /// By [`Region`].
    pub parts: [Part; 3],
    bindings: HashMap<Rotation, wgpu::BindGroup>,
}

impl Buffers {
    fn bytes(&self) -> u64 {
        self.states.iter().chain([&self.scratch, &self.scalars, &self.geometry, &self.links]).map(Buffer::size).sum()
    }
}

/// The GPU back end.
pub struct Solver {
    pub problem: Arc<Problem>,
    pub device: Device,
    pub partitions: Partitions,
    pub buffers: Vec<Buffers>,
    pub control: Buffer,
    /// The stages, the parts and the table of subcells.
    uniforms: [Buffer; 3],
    binding_layout: wgpu::BindGroupLayout,
    /// By whether the step is guarded.
    shaders: HashMap<bool, Shader>,
    pub recorder: Recorder,
    /// `R₁` over all ranks, once it is known.
    pub unit_rate: Option<f64>,
    /// Which of the states is the solution.
    pub current: usize,
    /// Whether the latest stage had bounds.
    pub bounded: bool,
}

impl Solver {
    pub fn new(
        problem: Arc<Problem>,
        adapter: &Adapter,
        precision: Precision,
        most_nodes: Option<usize>,
    ) -> Result<Self> {
        let device = Device::new(adapter, precision)?;
        let most_bytes = device.device.limits().max_storage_buffer_binding_size as usize;
        let partitions = Partitions::new(&problem, precision, most_bytes, most_nodes)?;
        let (layout, size) = (&partitions.layout, precision.bytes());
        let mail = layout.halos() + layout.variables * partitions.incoming.end;
        if (control::mail(precision) + mail) * size > most_bytes {
            return Err(Error::input("the halos between the partitions do not fit a GPU buffer; take more MPI ranks"));
        }
        let storage = |label: &str, numbers: usize| device.buffer(label, numbers * size, BufferUsages::STORAGE);
        let (mut buffers, mut first_node) = (Vec::new(), 0);
        for (index, partition) in partitions.list.iter().enumerate() {
            let all = Part {
                first_group: 0,
                end_group: partition.elements.len().div_ceil(layout.group) as u32,
                elements: partition.elements.len() as u32,
                boundary_ghosts: partition.boundary.len() as u32,
                ghosts: partition.ghosts() as u32,
                sends: (partition.ghosts() - partition.boundary.len()) as u32,
                index: index as u32,
                first_node,
            };
            let border = (partitions.interior[index] / layout.group) as u32;
            buffers.push(Buffers {
                states: [(); 3].map(|()| storage("state", layout.state_numbers())),
                scratch: storage("scratch", layout.scratch_numbers()),
                scalars: storage("scalars", layout.scalar_planes * layout.slots()),
                geometry: device.buffer_of(
                    "geometry",
                    &device.encode(&partitions.geometry(&problem, index)),
                    BufferUsages::STORAGE,
                ),
                links: device.buffer_of(
                    "links",
                    bytemuck::cast_slice(&partitions.links(&problem, index)),
                    BufferUsages::STORAGE,
                ),
                parts: [all, Part { end_group: border, ..all }, Part { first_group: border, ..all }],
                bindings: HashMap::new(),
            });
            first_node += partition.nodes() as u32;
            let needed = HumanBytes(buffers[0].bytes() * partitions.list.len() as u64);
            device
                .wait()
                .map_err(|error| error.followed_by(format_args!("This run needs about {needed} on the GPU.")))?;
        }

        let entries = |entries: Vec<Vec<u8>>| {
            entries.into_iter().flat_map(|entry| entry.into_iter().chain([0; ENTRY]).take(ENTRY)).collect()
        };
        let stages = problem.method.stages.iter().zip(0_u32..).map(|(stage, index)| {
            let reals = device.encode(&[stage.substep, stage.weight, stage.memory.unwrap_or(0.0)]);
            [reals, index.to_ne_bytes().into()].concat()
        });
        let parts = buffers.iter().flat_map(|buffers| &buffers.parts).map(|part| bytemuck::bytes_of(part).to_vec());
        let uniforms: [Vec<u8>; 3] =
            [entries(stages.collect()), entries(parts.collect()), device.encode(&shader::Table::new(&problem).numbers)];
        let mut solver = Self {
            control: storage("control", control::mail(precision) + mail),
            uniforms: uniforms.map(|contents| device.buffer_of("uniform", &contents, BufferUsages::UNIFORM)),
            binding_layout: bind_group_layout(&device),
            shaders: HashMap::new(),
            recorder: Recorder::default(),
            unit_rate: None,
            current: 0,
            bounded: false,
            problem,
            device,
            partitions,
            buffers,
        };
        solver.warm_up()?;
        for (index, buffers) in solver.buffers.iter().enumerate() {
            let Some(alpha) = &solver.problem.given_alpha else { break };
            let mut plane = vec![0.0; solver.partitions.layout.slots()];
            solver.partitions.nodes(&solver.problem, index).for_each(|(slot, node)| plane[slot] = alpha[node]);
            solver.device.queue.write_buffer(&buffers.scalars, 0, &solver.device.encode(&plane));
        }
        Ok(solver)
    }

    /// Compiles the shader of an ordinary or a guarded step, and these of its kernels.
    pub fn prepare(&mut self, guarded: bool, kernels: &[Kernel]) -> Result<()> {
        let shader = match self.shaders.entry(guarded) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let source = shader::source(&self.problem, &self.partitions.layout, guarded);
                entry.insert(Shader::new(&self.device, &self.binding_layout, source)?)
            }
        };
        shader.prepare(&self.device, kernels);
        Ok(())
    }

    /// Records a kernel for a region of every partition.
    pub fn run(&mut self, kernel: Kernel, context: Context, region: Region) -> Result<()> {
        self.prepare(context.guarded, &[])?;
        let (device, layout) = (&self.device, &self.partitions.layout);
        let shader = self.shaders.get_mut(&context.guarded).expect("it was just prepared");
        for (index, buffers) in self.buffers.iter_mut().enumerate() {
            let workgroups = kernel.workgroups(layout, &buffers.parts[region as usize]);
            if workgroups == 0 {
                continue;
            }
            let Rotation { start, from, to } = context.buffers;
            let bindings = buffers.bindings.entry(context.buffers).or_insert_with(|| {
                let states = [start, from, to].map(|state| &buffers.states[state]);
                let rest = [&buffers.scratch, &buffers.scalars, &buffers.geometry, &buffers.links, &self.control];
                let entry = |(buffer, binding)| {
                    let size = wgpu::BufferSize::new(if binding < 2 { ENTRY as u64 } else { 0 });
                    wgpu::BindGroupEntry {
                        binding,
                        resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size }),
                    }
                };
                let entries: Vec<_> = self.uniforms.iter().chain(states).chain(rest).zip(0..).map(entry).collect();
                device.device.create_bind_group(&wgpu::BindGroupDescriptor {
                    label: None,
                    layout: &self.binding_layout,
                    entries: &entries,
                })
            });
            let offsets = [context.stage, 3 * index + region as usize].map(|entry| (entry * ENTRY) as u32);
            self.recorder.record(
                device,
                &Dispatch { kernel, pipeline: shader.pipeline(device, kernel), bindings, offsets, workgroups },
            )?;
        }
        Ok(())
    }

    /// Sets the device's clock for the kernels that are recorded next.
    pub fn request(&mut self, request: Request) {
        self.recorder.submit(&self.device);
        self.device.queue.write_buffer(&self.control, 0, &request.encode(&self.device));
    }

    /// Numbers from the start of the mail, once all that is recorded has run.
    pub fn read_mail(&mut self, count: usize) -> Result<Vec<f64>> {
        self.recorder.submit(&self.device);
        self.device.read_numbers(&self.control, control::mail(self.device.precision), count)
    }

    /// Makes the indicator's α that of the solution.
    pub fn look_afresh(&mut self) -> Result<()> {
        self.bounded = false;
        self.request(Request::default());
        if self.problem.method.senses() || self.problem.method.per_element {
            self.run(Kernel::Sense, Context::reading(self.current), Region::All)?;
        }
        Ok(())
    }

    /// For each of this rank's nodes, the `count` numbers at `position(slot, k)` among `numbers` of a buffer.
    fn download(
        &mut self,
        buffer: impl Fn(&Buffers) -> &Buffer,
        numbers: std::ops::Range<usize>,
        count: usize,
        position: impl Fn(usize, usize) -> usize,
    ) -> Result<Vec<f64>> {
        self.recorder.submit(&self.device);
        let mut values = vec![0.0; self.problem.elements().len() * self.partitions.layout.element_nodes * count];
        for (index, buffers) in self.buffers.iter().enumerate() {
            let stored = self.device.read_numbers(buffer(buffers), numbers.start, numbers.len())?;
            for (slot, node) in self.partitions.nodes(&self.problem, index) {
                (0..count).for_each(|k| values[node * count + k] = stored[position(slot, k)]);
            }
        }
        Ok(values)
    }
}

impl Backend for Solver {
    fn set_state(&mut self, state: Vec<f64>) -> Result<()> {
        self.recorder.submit(&self.device);
        let layout = &self.partitions.layout;
        for (index, buffers) in self.buffers.iter().enumerate() {
            let mut stored = vec![0.0; layout.state_numbers()];
            for (slot, node) in self.partitions.nodes(&self.problem, index) {
                (0..layout.variables)
                    .for_each(|k| stored[layout.position(slot, k)] = state[node * layout.variables + k]);
            }
            self.device.queue.write_buffer(&buffers.states[self.current], 0, &self.device.encode(&stored));
            self.device.wait()?;
        }
        if self.problem.method.senses() {
            self.run(Kernel::Watch, Context::reading(self.current).writing(self.current), Region::All)?;
        }
        self.look_afresh()?;
        self.recorder.submit(&self.device);
        self.device.wait()
    }

    fn state(&mut self) -> Result<Vec<f64>> {
        let (layout, current) = (self.partitions.layout.clone(), self.current);
        let position = |slot: usize, k: usize| layout.position(slot, k);
        self.download(|buffers| &buffers.states[current], 0..layout.state_numbers(), layout.variables, position)
    }

    fn boundary(&self) -> Vec<BoundaryNode> {
        self.partitions.list.iter().flat_map(|partition| partition.boundary.clone()).collect()
    }

    fn set_given_states(&mut self, states: Vec<f64>) {
        self.recorder.submit(&self.device);
        let (mut rest, offset) = (&states[..], self.partitions.layout.given_states() * self.device.precision.bytes());
        for (index, buffers) in self.buffers.iter().enumerate() {
            let own;
            (own, rest) = rest.split_at(self.partitions.given_numbers(&self.problem, index));
            self.device.queue.write_buffer(&buffers.geometry, offset as u64, &self.device.encode(own));
        }
    }

    fn alpha(&mut self) -> Result<Vec<f64>> {
        let (slots, limits, bounded) = (self.partitions.layout.slots(), self.partitions.layout.limits, self.bounded);
        let mut plane = |plane: usize| {
            self.download(|buffers| &buffers.scalars, plane * slots..(plane + 1) * slots, 1, |slot, _| slot)
        };
        let mut alpha = plane(0)?;
        if bounded {
            alpha.iter_mut().zip(plane(limits)?).for_each(|(alpha, limited)| *alpha = alpha.max(limited));
        }
        Ok(alpha)
    }

    fn advance(&mut self, steps: Steps, guarded: bool) -> Result<Progress> {
        self.take_steps(steps, guarded)
    }

    fn sums(&mut self) -> Result<Sums> {
        self.run(Kernel::Sums, Context::reading(self.current), Region::All)?;
        let layout = &self.partitions.layout;
        let ([integrals, minima], workgroups) =
            (layout.sum_vectors.map(|vectors| 4 * vectors), layout.partitions * layout.sum_workgroups());
        let mut sums = Sums::new(self.problem.equations.description());
        for part in self.read_mail(workgroups * (integrals + minima))?.chunks_mut(integrals + minima) {
            part[integrals..].iter_mut().for_each(|negated| *negated = -*negated);
            sums.add(&part[..integrals], &part[integrals..]);
        }
        Ok(sums)
    }

    fn bytes(&self) -> u64 {
        self.buffers
            .iter()
            .map(Buffers::bytes)
            .chain(self.uniforms.iter().chain([&self.control]).map(Buffer::size))
            .sum()
    }

    fn profile(&mut self, steps: usize) -> Result<Vec<(String, f64)>> {
        // Once unmeasured, so that it is compiled.
        self.run(Kernel::Copy, Context::reading(self.current), Region::All)?;
        self.recorder.submit(&self.device);
        self.recorder.timings = Some(Vec::new());
        let stages = self.advance(Steps::unlimited(steps), false)?.stages;
        (0..stages).try_for_each(|_| self.run(Kernel::Copy, Context::reading(self.current), Region::All))?;
        let timings = self.recorder.timings.take().unwrap_or_default();
        Ok(timings.into_iter().map(|(name, seconds)| (name, seconds / stages as f64)).collect())
    }
}
