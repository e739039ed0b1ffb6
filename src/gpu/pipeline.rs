//! Compiling a shader, and the pipelines of its kernels.

use std::borrow::Cow;
use std::collections::HashMap;

use rayon::prelude::*;
use wgpu::{BindGroup, Buffer, ComputePipeline, ShaderModule, ShaderSource};

use super::device::Device;
use super::kernel::Kernel;
use super::layout::Binding;
use super::prune::prune;
use crate::scheme::Problem;
use crate::{Error, Result};

/// The compiled shader. A kernel's pipeline is built when it is first needed.
pub struct Shader {
    pub source: String,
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
    pub fn new(device: &Device, bindings: &wgpu::BindGroupLayout, problem: &Problem, source: String) -> Result<Self> {
        let module = compile(device, problem, pruned(device, problem, &source))?;
        let descriptor =
            wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts: &[Some(bindings)], immediate_size: 0 };
        Ok(Self {
            source,
            module,
            layout: device.device.create_pipeline_layout(&descriptor),
            pipelines: HashMap::new(),
        })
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
