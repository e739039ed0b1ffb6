//! The kernels: their pipelines, and recording and timing their dispatches.

use std::collections::HashMap;
use std::time::Instant;

use rayon::prelude::*;
use wgpu::{BufferBindingType, BufferUsages, ComputePass, ComputePipeline};

use super::device::Device;
use super::layout::{LINE_WORKGROUP, Layout, WORKGROUP};
use crate::{Error, Result};

/// An entry point of the shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Watch,
    Sense,
    Sweep(usize),
    Limit,
    Spread,
    Correct,
    PackHalos,
    FillGhosts,
    WaveSpeeds,
    BeginStep,
    Sums,
    TallyAlpha,
    Copy,
}

impl Kernel {
    pub fn name(self) -> &'static str {
        match self {
            Self::Watch => "watch",
            Self::Sense => "sense",
            Self::Sweep(direction) => ["sweep_x", "sweep_y", "sweep_z"][direction],
            Self::Limit => "limit",
            Self::Spread => "spread",
            Self::Correct => "correct",
            Self::PackHalos => "pack_halos",
            Self::FillGhosts => "fill_ghosts",
            Self::WaveSpeeds => "wave_speeds",
            Self::BeginStep => "begin_step",
            Self::Sums => "sums",
            Self::TallyAlpha => "tally_alpha",
            Self::Copy => "copy",
        }
    }

    /// The workgroups that cover `part`. Kernels that post partial results always cover a full partition, so that no
    /// stale one is left.
    pub fn workgroups(self, layout: &Layout, part: &Part) -> usize {
        let groups = (part.end_group - part.first_group) as usize;
        let elements = groups * layout.group;
        match self {
            Self::Watch | Self::Copy => (elements * layout.element_nodes).div_ceil(WORKGROUP),
            Self::Limit | Self::Correct => (elements * layout.element_nodes).div_ceil(layout.node_workgroup()),
            Self::Sense | Self::Spread => layout.team_workgroups(groups),
            Self::Sweep(_) => (elements * layout.face_nodes * layout.segments).div_ceil(LINE_WORKGROUP),
            Self::PackHalos => (part.sends as usize).div_ceil(WORKGROUP),
            Self::FillGhosts => (part.ghosts as usize).div_ceil(WORKGROUP),
            Self::WaveSpeeds => layout.team_workgroups(layout.groups),
            Self::Sums | Self::TallyAlpha => layout.sum_workgroups(),
            Self::BeginStep => usize::from(part.index == 0),
        }
    }
}

/// `Part` in `shaders/storage.wgsl`.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Part {
    pub first_group: u32,
    pub end_group: u32,
    pub elements: u32,
    pub boundary_ghosts: u32,
    pub ghosts: u32,
    pub sends: u32,
    pub index: u32,
    pub first_node: u32,
}

/// The compiled shader. A kernel's pipeline is built when it is first needed.
pub struct Shader {
    module: wgpu::ShaderModule,
    layout: wgpu::PipelineLayout,
    pipelines: HashMap<Kernel, ComputePipeline>,
}

/// The bindings of `shaders/storage.wgsl`. The first two, the stage and the part, take an offset at each dispatch.
pub fn bind_group_layout(device: &Device) -> wgpu::BindGroupLayout {
    let entry = |binding: u32| {
        let ty = match binding {
            0..=2 => BufferBindingType::Uniform,
            _ => BufferBindingType::Storage { read_only: matches!(binding, 3 | 4 | 8 | 9) },
        };
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding < 2, min_binding_size: None };
        wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
    };
    let entries: Vec<_> = (0..=10).map(entry).collect();
    device.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

impl Shader {
    pub fn new(device: &Device, bindings: &wgpu::BindGroupLayout, source: String) -> Result<Self> {
        let descriptor =
            wgpu::ShaderModuleDescriptor { label: Some("subflux"), source: wgpu::ShaderSource::Wgsl(source.into()) };
        // SAFETY: the kernels' indices come from the host's layout and its links, never from the solution, and each of
        // their loops has a fixed bound. A case adds only straight-line arithmetic, and a system's WGSL sees no buffer
        // in its contract. The checks would keep drivers from unrolling loops, and cost an instruction per access.
        let module =
            unsafe { device.device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked()) };
        let messages = pollster::block_on(module.get_compilation_info()).messages;
        if let Some(error) = messages.iter().find(|message| message.message_type == wgpu::CompilationMessageType::Error)
        {
            return Err(Error::run(format!("the shader does not compile: {}", error.message)));
        }
        let descriptor =
            wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts: &[Some(bindings)], immediate_size: 0 };
        Ok(Self { module, layout: device.device.create_pipeline_layout(&descriptor), pipelines: HashMap::new() })
    }

    /// Builds the pipelines that these kernels lack, side by side.
    pub fn prepare(&mut self, device: &Device, kernels: &[Kernel]) {
        let build = |&kernel: &Kernel| {
            // Each kernel writes its workgroup memory before it reads it.
            let options =
                wgpu::PipelineCompilationOptions { zero_initialize_workgroup_memory: false, ..Default::default() };
            let descriptor = wgpu::ComputePipelineDescriptor {
                label: Some(kernel.name()),
                layout: Some(&self.layout),
                module: &self.module,
                entry_point: Some(kernel.name()),
                compilation_options: options,
                cache: None,
            };
            (kernel, device.device.create_compute_pipeline(&descriptor))
        };
        let built: Vec<_> =
            kernels.par_iter().filter(|kernel| !self.pipelines.contains_key(kernel)).map(build).collect();
        self.pipelines.extend(built);
    }

    pub fn pipeline(&mut self, device: &Device, kernel: Kernel) -> &ComputePipeline {
        if !self.pipelines.contains_key(&kernel) {
            self.prepare(device, &[kernel]);
        }
        &self.pipelines[&kernel]
    }
}

/// One launch of a kernel.
pub struct Dispatch<'a> {
    pub kernel: Kernel,
    pub pipeline: &'a ComputePipeline,
    pub bindings: &'a wgpu::BindGroup,
    pub offsets: [u32; 2],
    pub workgroups: usize,
}

impl Dispatch<'_> {
    fn record(&self, pass: &mut ComputePass) {
        let rows = self.workgroups.div_ceil(65535);
        pass.set_pipeline(self.pipeline);
        pass.set_bind_group(0, self.bindings, &self.offsets);
        pass.dispatch_workgroups(self.workgroups.div_ceil(rows) as u32, rows as u32, 1);
    }

    /// Runs the kernel alone and gives its seconds: by the device's timestamps, or else by the host's clock.
    fn time(&self, device: &Device) -> Result<f64> {
        let descriptor = wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
        let queries = device
            .device
            .features()
            .contains(wgpu::Features::TIMESTAMP_QUERY)
            .then(|| device.device.create_query_set(&descriptor));
        let timestamp_writes = queries.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        let mut encoder = device.device.create_command_encoder(&Default::default());
        self.record(&mut encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes }));
        device.wait()?;
        let start = Instant::now();
        device.queue.submit([encoder.finish()]);
        device.wait()?;
        let Some(queries) = queries else { return Ok(start.elapsed().as_secs_f64()) };
        let resolved = device.buffer("timestamps", 16, BufferUsages::QUERY_RESOLVE);
        let mut encoder = device.device.create_command_encoder(&Default::default());
        encoder.resolve_query_set(&queries, 0..2, &resolved, 0);
        device.queue.submit([encoder.finish()]);
        let [begin, end]: [u64; 2] = bytemuck::pod_read_unaligned(&device.read(&resolved, 0, 16)?);
        Ok(end.saturating_sub(begin) as f64 * f64::from(device.queue.get_timestamp_period()) * 1e-9)
    }
}

/// Collects dispatches into submissions.
#[derive(Default)]
pub struct Recorder {
    open: Option<(ComputePass<'static>, wgpu::CommandEncoder)>,
    work: usize,
    /// While profiling, the seconds of each dispatch.
    pub timings: Option<Vec<(String, f64)>>,
}

impl Recorder {
    /// The workgroups after which a submission ends: Windows resets a GPU that is busy with one for two seconds.
    const MOST_WORK: usize = 1 << 15;

    pub fn record(&mut self, device: &Device, dispatch: &Dispatch) -> Result<()> {
        if let Some(timings) = &mut self.timings {
            timings.push((dispatch.kernel.name().into(), dispatch.time(device)?));
            return Ok(());
        }
        let (pass, _) = self.open.get_or_insert_with(|| {
            let mut encoder = device.device.create_command_encoder(&Default::default());
            (encoder.begin_compute_pass(&Default::default()).forget_lifetime(), encoder)
        });
        dispatch.record(pass);
        self.work += dispatch.workgroups.max(256);
        if self.work >= Self::MOST_WORK {
            self.submit(device);
        }
        Ok(())
    }

    /// Queues what has been recorded, without waiting.
    pub fn submit(&mut self, device: &Device) {
        if let Some((pass, encoder)) = self.open.take() {
            drop(pass);
            device.queue.submit([encoder.finish()]);
        }
        self.work = 0;
    }
}
