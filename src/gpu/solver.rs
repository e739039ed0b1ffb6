//! The buffers of all partitions, and moving the solution in and out of them.

use std::collections::hash_map::{Entry, HashMap};
use std::ops::Range;
use std::sync::Arc;

use indicatif::HumanBytes;
use wgpu::{Buffer, BufferUsages};

use super::control::{self, Request};
use super::device::Device;
use super::kernel::{Cost, Kernel};
use super::layout::{Binding, Layout, Part};
use super::partitions::{self, Partitions};
use super::pipeline::{self, Shader};
use super::recorder::{Dispatch, Recorder};
use super::transfer::Aside;
use super::{Setup, shader};
use crate::grid::BoundaryNode;
use crate::scheme::regrid::Regridder;
use crate::scheme::{Backend, Course, Data, Launch, Pacing, Problem, Progress, Rates, Rotation, Steps, Sums};
use crate::{Error, Result};

/// The distance between the entries of a uniform buffer that is bound at an offset.
const ENTRY: usize = 256;

/// Which elements of each partition a dispatch covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    All,
    /// Those that need no halo from another rank, and the rest.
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
    register: Buffer,
    pub scratch: Buffer,
    geometry: Buffer,
    links: Buffer,
    /// By [`Region`]; and the same on the device.
    pub parts: [Part; 3],
    part_entries: Buffer,
    bindings: HashMap<Rotation, wgpu::BindGroup>,
}

impl Buffers {
    pub fn whole(&self) -> &Part {
        &self.parts[Region::All as usize]
    }

    /// The bytes in `scratch` of the nodes of plane number `k` of some data.
    pub fn plane(&self, layout: &Layout, plane: Data, k: usize) -> Range<usize> {
        let (part, number) = (self.whole(), layout.precision.bytes());
        let first = (layout.plane(plane) + k) * (part.nodes + part.ghosts) as usize * number;
        first..first + part.nodes as usize * number
    }
}

/// The GPU back end.
pub struct Solver {
    pub problem: Arc<Problem>,
    pub setup: Setup,
    pub layout: Layout,
    pub partitions: Partitions,
    pub buffers: Vec<Buffers>,
    pub control: Buffer,
    stages: Buffer,
    reference: Buffer,
    binding_layout: wgpu::BindGroupLayout,
    /// By whether the step is guarded.
    pub shaders: HashMap<bool, Shader>,
    pub recorder: Recorder,
    bytes: u64,
    /// `R₁` over all ranks, once it is known.
    pub unit_rate: Option<f64>,
    /// The solution's `R` and what the additions add to it, if they are known and do not depend on time.
    pub rates: Option<[f64; 2]>,
    /// That of the course which the next batch follows, if any.
    pub course: Option<Pacing>,
    /// Which of the states is the solution.
    pub current: usize,
    /// Whether the latest stage had bounds.
    pub bounded: bool,
    pub aside: Option<Aside>,
}

/// A uniform buffer of which each dispatch binds one of the `entries`.
fn entries(recorder: &mut Recorder, entries: impl Iterator<Item = Vec<u8>>) -> Buffer {
    let bytes: Vec<u8> = entries.flat_map(|entry| entry.into_iter().chain([0; ENTRY]).take(ENTRY)).collect();
    recorder.buffer_of("entries", &bytes, BufferUsages::UNIFORM)
}

fn arrange(problem: &Problem, setup: &Setup) -> Result<(Layout, Partitions)> {
    let layout = Layout::new(problem, setup.precision, setup.limits);
    Partitions::new(problem, &layout, setup.limits.buffer, setup.partition_nodes).map(|partitions| (layout, partitions))
}

impl Solver {
    pub fn new(problem: Arc<Problem>, setup: &Setup) -> Result<Self> {
        let (layout, partitions) = arrange(&problem, setup)?;
        let device = Device::new(&setup.adapter, setup.precision, setup.limits)?;
        let mut recorder = Recorder::new(device.clone());
        let stages = (0..problem.method.stages.len())
            .map(|index| control::encode_stage(setup.precision, &problem.method, index));
        let mut solver = Self {
            control: device.buffer("control", control::bytes(setup.precision, Steps::MOST), BufferUsages::STORAGE),
            stages: entries(&mut recorder, stages),
            reference: recorder.buffer_of(
                "reference",
                &device.encode(&layout.reference.numbers()),
                BufferUsages::UNIFORM,
            ),
            binding_layout: pipeline::bind_group_layout(&device),
            shaders: HashMap::new(),
            buffers: Vec::new(),
            bytes: 0,
            unit_rate: None,
            rates: None,
            course: None,
            current: 0,
            bounded: false,
            aside: None,
            setup: setup.clone(),
            problem,
            layout,
            partitions,
            recorder,
        };
        solver.allocate().map(|()| solver)
    }

    /// Makes the buffers of the mesh in place of any others, and compiles the kernels that are lacking.
    fn allocate(&mut self) -> Result<()> {
        let Self { problem, layout, partitions, recorder, buffers, .. } = self;
        let (device, mut first_node) = (recorder.device.clone(), 0);
        let arranged: Vec<_> =
            partitions.list.iter().map(|partition| layout.arrange(partitions::counts(problem, partition))).collect();
        let bytes = arranged.iter().map(|(_, sizes)| sizes.total() as u64).sum();
        let storage = |label: &str, bytes: usize| device.buffer(label, bytes, BufferUsages::STORAGE);
        let with_need =
            |error: Error| error.followed_by(format_args!("This run needs about {} on the GPU.", HumanBytes(bytes)));
        buffers.clear();
        for (index, (partition, (part, sizes))) in partitions.list.iter().zip(arranged).enumerate() {
            let (all, border) = (
                Part { first_node, is_last: (index + 1 == partitions.list.len()).into(), ..part },
                partitions.interior[index] as u32,
            );
            let parts = [all, Part { end_element: border, ..all }, Part { first_element: border, ..all }];
            let part_entries = entries(recorder, parts.iter().map(|part| bytemuck::bytes_of(part).to_vec()));
            let own = device.if_it_fits(|| Buffers {
                states: [(); 3].map(|()| storage("state", sizes.state)),
                register: storage("register", sizes.register),
                scratch: storage("scratch", sizes.scratch),
                geometry: storage("geometry", sizes.geometry),
                links: storage("links", sizes.links),
                parts,
                part_entries,
                bindings: HashMap::new(),
            });
            let own = own.map_err(with_need)?;
            recorder.upload(&device.encode(&partitions::geometry(problem, layout, partition)), &own.geometry, 0);
            recorder.upload(bytemuck::cast_slice(&partitions::links(problem, layout, partition)), &own.links, 0);
            recorder.finish().map_err(with_need)?;
            first_node += part.nodes;
            buffers.push(own);
        }
        self.bytes = bytes;
        if let Some(alpha) = &self.problem.clone().given_alpha {
            self.upload(alpha, 1, |buffers, layout| (&buffers.scratch, buffers.plane(layout, Data::Alpha, 0)))?;
        }
        self.warm_up()
    }

    /// Compiles the shader of an ordinary or a guarded step, and these of its kernels.
    pub fn prepare(&mut self, guarded: bool, kernels: &[Kernel]) -> Result<()> {
        let device = &self.recorder.device;
        let shader = match self.shaders.entry(guarded) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let source = shader::source(&self.problem, &self.layout, guarded)?;
                entry.insert(Shader::new(device, &self.binding_layout, &self.problem, source)?)
            }
        };
        shader.prepare(device, kernels);
        Ok(())
    }

    /// Records a kernel for a region of every partition.
    pub fn run(&mut self, kernel: Kernel, context: Context, region: Region) -> Result<()> {
        if !self.shaders.contains_key(&context.guarded) {
            self.prepare(context.guarded, &[])?;
        }
        let (device, layout) = (self.recorder.device.clone(), &self.layout);
        let shader = self.shaders.get_mut(&context.guarded).expect("it was just prepared");
        let work = Cost { problem: &self.problem, layout }.work(kernel) * layout.element_nodes as f64;
        for buffers in &mut self.buffers {
            let part = buffers.parts[region as usize];
            let workgroups = kernel.workgroups(layout, &part);
            if workgroups == 0 {
                continue;
            }
            let bindings = buffers.bindings.entry(context.buffers).or_insert_with(|| {
                let entries = Binding::ALL.map(|binding| {
                    let buffer = match binding {
                        Binding::Stage => &self.stages,
                        Binding::Part => &buffers.part_entries,
                        Binding::Reference => &self.reference,
                        Binding::Start => &buffers.states[context.buffers.start],
                        Binding::Old => &buffers.states[context.buffers.from],
                        Binding::Next => &buffers.states[context.buffers.to],
                        Binding::Register => &buffers.register,
                        Binding::Scratch => &buffers.scratch,
                        Binding::Geometry => &buffers.geometry,
                        Binding::Links => &buffers.links,
                        Binding::Control => &self.control,
                    };
                    let size = wgpu::BufferSize::new(ENTRY as u64).filter(|_| binding.has_entries());
                    let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
                    wgpu::BindGroupEntry { binding: binding as u32, resource }
                });
                device.device.create_bind_group(&wgpu::BindGroupDescriptor {
                    label: None,
                    layout: &self.binding_layout,
                    entries: &entries,
                })
            });
            let (offsets, pipeline) = (
                &[context.stage, region as usize].map(|entry| (entry * ENTRY) as u32),
                shader.pipeline(&device, kernel),
            );
            let work = work * f64::from(part.end_element - part.first_element);
            self.recorder.dispatch(&Dispatch { name: kernel.name(), pipeline, bindings, offsets, workgroups, work })?;
        }
        Ok(())
    }

    /// Sets the device's clock for the kernels that are recorded next.
    pub fn request(&mut self, request: Request) {
        self.recorder.upload(&request.encode(self.layout.precision, &self.problem.method), &self.control, 0);
    }

    /// Makes the indicator's α that of the solution.
    pub fn refresh_indicator(&mut self) -> Result<()> {
        (self.bounded, self.rates) = (false, None);
        self.request(Request::default());
        let mut kernels =
            self.problem.method.indicator_passes(false).into_iter().filter_map(|pass| Kernel::of(pass, false));
        kernels.try_for_each(|kernel| self.run(kernel, Context::reading(self.current), Region::All))
    }

    /// Writes `count` numbers for each of this rank's nodes to their `place` in each partition.
    fn upload(
        &mut self,
        values: &[f64],
        count: usize,
        place: impl for<'a> Fn(&'a Buffers, &Layout) -> (&'a Buffer, Range<usize>),
    ) -> Result<()> {
        let per_element = count * self.layout.element_nodes;
        for (buffers, partition) in self.buffers.iter().zip(&self.partitions.list) {
            let elements =
                partitions::places(&self.problem, partition).map(|place| &values[place * per_element..][..per_element]);
            let ((buffer, bytes), numbers) = (place(buffers, &self.layout), elements.collect::<Vec<_>>().concat());
            self.recorder.upload(&self.recorder.device.encode(&numbers), buffer, bytes.start);
            self.recorder.finish()?;
        }
        Ok(())
    }

    /// Writes this many of some `numbers` for each given node, from a `first` one on in each partition.
    fn upload_given(&mut self, mut numbers: &[f64], each: usize, first: fn(&Buffers) -> (&Buffer, u32)) {
        for buffers in &self.buffers {
            let (own, (buffer, first)) = (buffers.whole().given_nodes as usize * each, first(buffers));
            let bytes = self.recorder.device.encode(numbers.split_off(..own).expect("each node has its numbers"));
            self.recorder.upload(&bytes, buffer, first as usize * self.layout.precision.bytes());
        }
    }

    /// The inverse of [`upload`](Self::upload).
    fn download(
        &mut self,
        count: usize,
        place: impl for<'a> Fn(&'a Buffers, &Layout) -> (&'a Buffer, Range<usize>),
    ) -> Result<Vec<f64>> {
        let per_element = count * self.layout.element_nodes;
        let mut values = vec![0.0; self.problem.elements().len() * per_element];
        for (buffers, partition) in self.buffers.iter().zip(&self.partitions.list) {
            let bytes = self.recorder.read(&[place(buffers, &self.layout)])?;
            for (place, own) in partitions::places(&self.problem, partition)
                .zip(bytes.chunks(per_element * self.layout.precision.bytes()))
            {
                values[place * per_element..][..per_element].copy_from_slice(&self.recorder.device.decode(own));
            }
        }
        Ok(values)
    }
}

/// Where a partition's nodes are in the buffer `state`.
fn nodes_of(state: usize) -> impl for<'a> Fn(&'a Buffers, &Layout) -> (&'a Buffer, Range<usize>) {
    move |buffers, layout| (&buffers.states[state], 0..buffers.whole().nodes as usize * layout.state_bytes())
}

impl Backend for Solver {
    fn set_mesh(&mut self, problem: Arc<Problem>) -> Result<()> {
        (self.layout, self.partitions) = arrange(&problem, &self.setup)?;
        let is_same =
            |guarded: bool, old: &str| shader::source(&problem, &self.layout, guarded).is_ok_and(|new| new == old);
        self.shaders.retain(|&guarded, shader| is_same(guarded, &shader.source));
        (self.problem, self.unit_rate, self.rates) = (problem, None, None);
        self.allocate()
    }

    fn regridder(&mut self) -> Option<&mut dyn Regridder> {
        Some(self)
    }

    fn set_state(&mut self, state: Vec<f64>) -> Result<()> {
        self.upload(&state, self.layout.width, nodes_of(self.current))?;
        self.refresh_indicator()?;
        self.recorder.finish()
    }

    fn state(&mut self) -> Result<Vec<f64>> {
        self.download(self.layout.width, nodes_of(self.current))
    }

    fn states_at(&mut self, nodes: &[usize]) -> Result<Vec<f64>> {
        let (element_nodes, bytes) = (self.layout.element_nodes, self.layout.state_bytes());
        let is_next = |&node: &usize, &next: &usize| next == node + 1 && next % element_nodes > 0;
        let range = |run: &[usize]| {
            let (partition, element) = self.partitions.places[run[0] / element_nodes];
            let first = element as usize * element_nodes + run[0] % element_nodes;
            (&self.buffers[partition as usize].states[self.current], first * bytes..(first + run.len()) * bytes)
        };
        let bytes = self.recorder.read(&nodes.chunk_by(is_next).map(range).collect::<Vec<_>>())?;
        Ok(self.recorder.device.decode(&bytes))
    }

    fn boundary(&self) -> Vec<BoundaryNode> {
        self.partitions.list.iter().flat_map(|partition| partition.boundary.clone()).collect()
    }

    fn set_given_states(&mut self, states: Vec<f64>) {
        let each = self.layout.given_stages * self.layout.given_width;
        self.upload_given(&states, each, |buffers| (&buffers.scratch, buffers.whole().given_states));
    }

    fn follow(&mut self, Course { pacing, numbers }: Course) {
        let each = Course::numbers_per_node(self.layout.given_width);
        self.upload_given(&numbers, each, |buffers| (&buffers.geometry, buffers.whole().course));
        self.course = Some(pacing);
    }

    fn alpha(&mut self) -> Result<Vec<f64>> {
        let bounded = self.bounded;
        let mut plane =
            |plane: Data| self.download(1, |buffers, layout| (&buffers.scratch, buffers.plane(layout, plane, 0)));
        let mut alpha = plane(Data::Alpha)?;
        if bounded {
            alpha.iter_mut().zip(plane(Data::Limits)?).for_each(|(alpha, limited)| *alpha = alpha.max(limited));
        }
        Ok(alpha)
    }

    fn set_peaks(&mut self, peaks: Vec<f64>) -> Result<()> {
        let count = self.problem.physics.peaks.len();
        (0..count).try_for_each(|k| {
            let values: Vec<f64> = peaks[k..].iter().step_by(count).copied().collect();
            self.upload(&values, 1, |buffers, layout| (&buffers.scratch, buffers.plane(layout, Data::Peaks, k)))
        })
    }

    fn peaks(&mut self, time: f64) -> Result<Vec<f64>> {
        self.request(Request { time, ..Request::default() });
        self.run(Kernel::Track, Context::reading(self.current), Region::All)?;
        let count = self.problem.physics.peaks.len();
        let plane =
            |k: usize| self.download(1, |buffers, layout| (&buffers.scratch, buffers.plane(layout, Data::Peaks, k)));
        let planes = (0..count).map(plane).collect::<Result<Vec<_>>>()?;
        Ok((0..count * planes[0].len()).map(|i| planes[i % count][i / count]).collect())
    }

    fn advance(&mut self, time: f64, steps: Steps, guarded: bool) -> Result<Progress> {
        self.take_steps(time, steps, guarded)
    }

    fn rates(&mut self, time: f64) -> Result<Rates> {
        self.find_rates(time, false)
    }

    fn sums(&mut self, time: f64) -> Result<Sums> {
        self.find_sums(time)
    }

    fn boundary_flows(&mut self, time: f64) -> Result<Vec<f64>> {
        self.find_boundary_flows(time)
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn profile(&mut self, time: f64, steps: usize) -> Result<Vec<Launch>> {
        // Once unmeasured, so that it is compiled.
        self.run(Kernel::Copy, Context::reading(self.current), Region::All)?;
        self.recorder.timings = Some(Vec::new());
        let stages = self.advance(time, Steps::unlimited(steps), false)?.stages;
        (0..stages).try_for_each(|_| self.run(Kernel::Copy, Context::reading(self.current), Region::All))?;
        let (cost, nodes) = (
            Cost { problem: &self.problem, layout: &self.layout },
            self.problem.elements().len() * self.layout.element_nodes,
        );
        let kernels =
            Kernel::phases(&self.problem.method, &self.layout, false).into_iter().flat_map(|(_, kernels)| kernels);
        let kernels: Vec<Kernel> = kernels.chain([Kernel::WaveSpeeds, Kernel::Copy]).collect();
        let launch = |(name, seconds): (&'static str, f64)| {
            let per_node =
                kernels.iter().find(|kernel| kernel.name() == name).map_or(0.0, |&kernel| cost.bytes(kernel));
            let bytes = per_node * nodes as f64 / self.buffers.len() as f64;
            Launch { name, seconds: seconds / stages as f64, bytes: Some(bytes / stages as f64) }
        };
        Ok(self.recorder.timings.take().unwrap_or_default().into_iter().map(launch).collect())
    }
}
