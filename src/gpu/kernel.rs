//! The kernels: which passes each takes on, and its pipeline.

use std::collections::HashMap;

use rayon::prelude::*;
use wgpu::{BindGroup, Buffer, ComputePipeline, ShaderModule};

use super::device::Device;
use super::layout::{Binding, Layout, Part, WORKGROUP};
use crate::scheme::{Data, Method, Pass, Problem};
use crate::{Error, Result};

/// An entry point of the shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Indicate,
    SpreadIndicated,
    Advance,
    Predict,
    Limit,
    SpreadLimited,
    Correct,
    Diffuse,
    CarryScalars,
    LimitScalars,
    CorrectScalars,
    ShareFluxes,
    ShareFractions,
    PackHalos,
    FillBoundary,
    CompleteGhosts,
    WaveSpeeds,
    BeginStep,
    Track,
    Sums,
    TallyAlpha,
    Copy,
}

impl Kernel {
    /// The phases of a stage: what each exchanges, and its kernels.
    pub fn phases(method: &Method, layout: &Layout, guarded: bool) -> Vec<(Data, Vec<Self>)> {
        let bounds = method.bounds(guarded);
        let is_fused = |pass: &Pass| match pass {
            Pass::Indicate => layout.alpha_in_tile && bounds.is_none_or(|bounds| bounds.gate.is_none()),
            Pass::Correct => layout.limit_corrects,
            _ => false,
        };
        let kernels = |passes: Vec<Pass>| {
            passes
                .into_iter()
                .filter(|pass| !is_fused(pass))
                .filter_map(|pass| Self::of(pass, bounds.is_some()))
                .collect()
        };
        method.phases(guarded).into_iter().map(|phase| (phase.exchange, kernels(phase.passes))).collect()
    }

    /// The kernels that fill the boundary's ghosts of some data and line up its halos. `CompleteGhosts` does the first
    /// for a substep.
    pub fn sharing(data: Data) -> &'static [Self] {
        match data {
            Data::State => &[Self::FillBoundary, Self::PackHalos],
            Data::DiffusiveFlux => &[Self::ShareFluxes],
            Data::Fractions => &[Self::ShareFractions],
            _ => &[Self::PackHalos],
        }
    }

    /// The kernel of a pass, unless another always does its work on the way.
    pub fn of(pass: Pass, bounded: bool) -> Option<Self> {
        Some(match pass {
            Pass::Indicate => Self::Indicate,
            Pass::SpreadIndicated => Self::SpreadIndicated,
            Pass::Sweep if bounded => Self::Predict,
            Pass::Sweep => Self::Advance,
            Pass::Limit => Self::Limit,
            Pass::SpreadLimited => Self::SpreadLimited,
            Pass::Correct => Self::Correct,
            Pass::WaveSpeeds => Self::WaveSpeeds,
            Pass::Copy => Self::Copy,
            Pass::Track => Self::Track,
            Pass::Differentiate => Self::Diffuse,
            Pass::CarryScalars => Self::CarryScalars,
            Pass::LimitScalars => Self::LimitScalars,
            Pass::CorrectScalars => Self::CorrectScalars,
            Pass::StorePressure
            | Pass::StoreQuantities
            | Pass::IntegrateAlpha
            | Pass::StoreIndicator
            | Pass::StoreDiffusiveFlux
            | Pass::Sources
            | Pass::Impose
            | Pass::AddedRates
            | Pass::NextSpeeds => return None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Indicate => "indicate",
            Self::SpreadIndicated => "spread_indicated",
            Self::Advance => "advance",
            Self::Predict => "predict",
            Self::Limit => "limit",
            Self::SpreadLimited => "spread_limited",
            Self::Correct => "correct",
            Self::Diffuse => "diffuse",
            Self::CarryScalars => "carry_scalars",
            Self::LimitScalars => "limit_scalars",
            Self::CorrectScalars => "correct_scalars",
            Self::ShareFluxes => "share_fluxes",
            Self::ShareFractions => "share_fractions",
            Self::PackHalos => "pack_halos",
            Self::FillBoundary => "fill_boundary",
            Self::CompleteGhosts => "complete_ghosts",
            Self::WaveSpeeds => "wave_speeds",
            Self::BeginStep => "begin_step",
            Self::Track => "track",
            Self::Sums => "sums",
            Self::TallyAlpha => "tally_alpha",
            Self::Copy => "copy",
        }
    }

    /// The workgroups that cover `part`.
    pub fn workgroups(self, layout: &Layout, part: &Part) -> usize {
        let (elements, each) =
            ((part.end_element - part.first_element) as usize, |count: u32| (count as usize).div_ceil(WORKGROUP));
        match self {
            Self::Indicate
            | Self::Advance
            | Self::Predict
            | Self::Limit
            | Self::Correct
            | Self::Diffuse
            | Self::WaveSpeeds => layout.tiling.count(elements),
            Self::SpreadIndicated | Self::SpreadLimited => (elements * layout.element_team()).div_ceil(WORKGROUP),
            Self::PackHalos => each(part.ghosts - part.boundary_ghosts),
            Self::FillBoundary => each(part.boundary_ghosts),
            Self::CompleteGhosts | Self::ShareFluxes | Self::ShareFractions => each(part.ghosts),
            Self::CarryScalars | Self::LimitScalars | Self::CorrectScalars => {
                (elements * layout.element_nodes).div_ceil(WORKGROUP)
            }
            Self::Copy | Self::Track => each(part.nodes),
            Self::Sums | Self::TallyAlpha => layout.sum_workgroups(part.nodes as usize),
            Self::BeginStep => 1,
        }
    }
}

/// The compiled shader. A kernel's pipeline is built when it is first needed.
pub struct Shader {
    module: ShaderModule,
    layout: wgpu::PipelineLayout,
    pipelines: HashMap<Kernel, ComputePipeline>,
}

pub fn bind_group_layout(device: &Device) -> wgpu::BindGroupLayout {
    let entries = Binding::ALL.map(|binding| {
        let ty = wgpu::BindingType::Buffer {
            ty: binding.kind(),
            has_dynamic_offset: binding.has_entries(),
            min_binding_size: None,
        };
        wgpu::BindGroupLayoutEntry { binding: binding as u32, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
    });
    device.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

/// Compiles the source of a problem's shader. A user's WGSL is in it only with all of wgpu's run-time checks.
pub fn compile(device: &Device, problem: &Problem, source: String) -> Result<ShaderModule> {
    let descriptor =
        wgpu::ShaderModuleDescriptor { label: Some("subflux"), source: wgpu::ShaderSource::Wgsl(source.into()) };
    let module = match problem.system.is_built_in() {
        // SAFETY: all of this source is the crate's own, and a case adds only arithmetic. Its indices come from the host's
        // layout and links, never from the solution, and each of its loops has a bound. The checks would keep drivers
        // from unrolling loops, and cost an instruction per access.
        true => unsafe {
            device.device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked())
        },
        false => device.device.create_shader_module(descriptor),
    };
    let messages = pollster::block_on(module.get_compilation_info()).messages;
    match messages.iter().find(|message| message.message_type == wgpu::CompilationMessageType::Error) {
        Some(error) => Err(Error::run(format!("the shader does not compile: {}", error.message))),
        None => Ok(module),
    }
}

fn pipeline(
    device: &Device,
    module: &ShaderModule,
    layout: Option<&wgpu::PipelineLayout>,
    name: &str,
) -> ComputePipeline {
    // Each kernel writes its workgroup memory before it reads it.
    let compilation_options =
        wgpu::PipelineCompilationOptions { zero_initialize_workgroup_memory: false, ..Default::default() };
    let (label, entry_point) = (Some(name), Some(name));
    device.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout,
        module,
        entry_point,
        compilation_options,
        cache: None,
    })
}

/// A kernel that has buffers of its own, each given with its binding's number.
pub fn standalone(
    device: &Device,
    module: &ShaderModule,
    name: &str,
    buffers: &[(u32, &Buffer)],
) -> (ComputePipeline, BindGroup) {
    let pipeline = pipeline(device, module, None, name);
    let entries: Vec<_> = buffers
        .iter()
        .map(|&(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
        .collect();
    let descriptor =
        wgpu::BindGroupDescriptor { label: None, layout: &pipeline.get_bind_group_layout(0), entries: &entries };
    let bindings = device.device.create_bind_group(&descriptor);
    (pipeline, bindings)
}

impl Shader {
    pub fn new(device: &Device, bindings: &wgpu::BindGroupLayout, module: ShaderModule) -> Self {
        let descriptor =
            wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts: &[Some(bindings)], immediate_size: 0 };
        Self { module, layout: device.device.create_pipeline_layout(&descriptor), pipelines: HashMap::new() }
    }

    /// Builds the pipelines that these kernels lack, side by side.
    pub fn prepare(&mut self, device: &Device, kernels: &[Kernel]) {
        let build = |&kernel: &Kernel| (kernel, pipeline(device, &self.module, Some(&self.layout), kernel.name()));
        let built: Vec<_> =
            kernels.par_iter().filter(|kernel| !self.pipelines.contains_key(kernel)).map(build).collect();
        self.pipelines.extend(built);
    }

    pub fn pipeline(&mut self, device: &Device, kernel: Kernel) -> &ComputePipeline {
        self.pipelines
            .entry(kernel)
            .or_insert_with(|| pipeline(device, &self.module, Some(&self.layout), kernel.name()))
    }
}
