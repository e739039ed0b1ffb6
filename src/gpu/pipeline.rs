//! Compiling a shader, and the pipelines of its kernels.

use std::borrow::Cow;
use std::collections::HashMap;

use rayon::prelude::*;
use wgpu::{BindGroup, BindGroupLayout, Buffer, BufferBindingType, ComputePipeline, ShaderModule, ShaderSource};

use super::device::Device;
use super::kernel::Kernel;
use super::layout::Binding;
use super::prune::prune;
use super::round::READ_ONLY;
use crate::scheme::Problem;
use crate::{Error, Result};

/// The compiled shader. A kernel's pipeline is built when it is first needed.
pub struct Shader {
    pub source: String,
    module: ShaderModule,
    /// That of a partition's kernels, and that of a round's.
    layouts: [wgpu::PipelineLayout; 2],
    round_layout: BindGroupLayout,
    pipelines: HashMap<Kernel, ComputePipeline>,
}

/// That of some buffers, each with its number, its kind and whether it is bound at an offset.
fn layout_of(device: &Device, buffers: impl Iterator<Item = (usize, BufferBindingType, bool)>) -> BindGroupLayout {
    let entry = |(binding, ty, has_dynamic_offset): (usize, BufferBindingType, bool)| {
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None };
        wgpu::BindGroupLayoutEntry { binding: binding as u32, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
    };
    let entries = &Vec::from_iter(buffers.map(entry));
    device.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries })
}

/// That of a partition's buffers.
pub fn bind_group_layout(device: &Device) -> BindGroupLayout {
    layout_of(device, Binding::ALL.into_iter().map(|binding| (binding as usize, binding.kind(), binding.has_entries())))
}

fn bound<'a>(device: &Device, layout: &BindGroupLayout, buffers: impl Iterator<Item = (u32, &'a Buffer)>) -> BindGroup {
    let entry =
        |(binding, buffer): (u32, &'a Buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() };
    let entries = &Vec::from_iter(buffers.map(entry));
    device.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
}

/// Compiles the source of a problem's shader. A user's WGSL is in it only with all of wgpu's run-time checks.
pub fn compile(device: &Device, problem: &Problem, source: ShaderSource) -> Result<ShaderModule> {
    let descriptor = wgpu::ShaderModuleDescriptor { label: Some("subflux"), source };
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

/// A built-in system's shader for Vulkan is [pruned](prune). Any other stays the text that messages quote and that the HLSL
/// compilers have been tried on.
fn pruned<'a>(device: &Device, problem: &Problem, source: &'a str) -> ShaderSource<'a> {
    let is_pruned = problem.system.is_built_in() && device.device.adapter_info().backend == wgpu::Backend::Vulkan;
    let Some(Ok(mut module)) = is_pruned.then(|| wgpu::naga::front::wgsl::parse_str(source)) else {
        return ShaderSource::Wgsl(source.into());
    };
    prune(&mut module);
    ShaderSource::Naga(Cow::Owned(module))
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
    let bindings = bound(device, &pipeline.get_bind_group_layout(0), buffers.iter().copied());
    (pipeline, bindings)
}

impl Shader {
    pub fn new(device: &Device, bindings: &BindGroupLayout, problem: &Problem, source: String) -> Result<Self> {
        let module = compile(device, problem, pruned(device, problem, &source))?;
        let own = (Binding::ALL.len()..)
            .zip(READ_ONLY)
            .map(|(k, read_only)| (k, BufferBindingType::Storage { read_only }, false));
        let round_layout =
            layout_of(device, [(Binding::Part as usize, Binding::Part.kind(), false)].into_iter().chain(own));
        let layouts = [bindings, &round_layout].map(|own| {
            let descriptor =
                wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts: &[Some(own)], immediate_size: 0 };
            device.device.create_pipeline_layout(&descriptor)
        });
        Ok(Self { source, module, layouts, round_layout, pipelines: HashMap::new() })
    }

    /// Binds a round's buffers, each given with its binding's number.
    pub fn round_bindings<'a>(&self, device: &Device, buffers: impl Iterator<Item = (u32, &'a Buffer)>) -> BindGroup {
        bound(device, &self.round_layout, buffers)
    }

    fn build(&self, device: &Device, kernel: Kernel) -> ComputePipeline {
        let layout = &self.layouts[usize::from(Kernel::OF_A_ROUND.contains(&kernel))];
        pipeline(device, &self.module, Some(layout), kernel.name())
    }

    /// Builds the pipelines that these kernels lack, side by side.
    pub fn prepare(&mut self, device: &Device, kernels: &[Kernel]) {
        let lacking = kernels.par_iter().filter(|kernel| !self.pipelines.contains_key(kernel));
        let built: Vec<_> = lacking.map(|&kernel| (kernel, self.build(device, kernel))).collect();
        self.pipelines.extend(built);
    }

    pub fn pipeline(&mut self, device: &Device, kernel: Kernel) -> &ComputePipeline {
        if !self.pipelines.contains_key(&kernel) {
            self.pipelines.insert(kernel, self.build(device, kernel));
        }
        &self.pipelines[&kernel]
    }
}
