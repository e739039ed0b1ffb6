//! The commands that only tell: `check`, `cases`, `adapters` and `shader`.

use std::path::Path;

use indicatif::HumanBytes;

use super::arguments::Shader;
use super::{row, table};
use crate::case::builtin;
use crate::gpu::{self, Adapter, Limits};
use crate::run::{Console, operator_name, snapshots};
use crate::simulation::{Plan, grid};
use crate::{BackendChoice, Case, Options, Precision, Result, Simulation, memory, output, text};

/// Sets the case up as a run would, and describes it.
pub(super) fn check(case: &Case, options: &Options, console: &Console) -> Result<String> {
    let mut simulation = Simulation::new(case, options)?;
    console.warn_of(&simulation);
    snapshots(case, &simulation, "".as_ref())?;
    let dt = simulation.next_step_size(case.time.end)?;
    if !(dt > 0.0 && dt.is_finite()) {
        return Err(case.error("time", format!("the initial wave speeds give the step size {dt:e}; try a Fixed step")));
    }
    let (grid, nodes, bytes) = (&simulation.problem.grid, simulation.nodes(), simulation.bytes());
    let (end, steps) = (case.time.end, ((case.time.end - simulation.time()) / dt - 1e-6).ceil().max(1.0));
    let place = if simulation.machine.uses_host_memory() { " of that" } else { " on the GPU" };
    Ok(table(&[
        row!["case", if case.title.is_empty() { case.name() } else { &case.title }],
        row!["system", case.equations.description().name],
        row!["mesh", format!("{} elements in {}D, {}", grid.elements(), grid.dimension(), operator_name(case))],
        row![
            "boundaries",
            if grid.boundary_names().is_empty() { "none".into() } else { grid.boundary_names().join(", ") }
        ],
        row!["volume", text::brief(simulation.volume)],
        row!["nodes", nodes],
        row!["back end", simulation.machine],
        row!["memory", format!("{} at most, output included", HumanBytes(simulation.footprint()? as u64))],
        row!["solver", format!("{} ({:.0} bytes per node){place}", HumanBytes(bytes as u64), bytes / nodes as f64)],
        row!["first step", format!("{dt:.4e} ({steps} such steps to t = {end})")],
    ]))
}

/// Draws the mesh, whether or not its groups have conditions.
pub(super) fn draw(case: &Case, file: &Path) -> Result<()> {
    let admit = |nodes: f64, _| {
        memory::check(8.0 * nodes, 1).map_err(|need| case.error("mesh", format!("its nodes need {need}")))
    };
    output::draw_mesh(file, &grid(case, true, admit)?, if case.title.is_empty() { case.name() } else { &case.title })
}

pub(super) fn cases() -> Result<String> {
    let entry = |name: &str| Ok(row![name, Case::built_in(name, &[])?.title]);
    Ok(table(&builtin::names().into_iter().map(entry).collect::<Result<Vec<_>>>()?))
}

pub(super) fn adapters() -> String {
    let describe = |(index, adapter): (usize, &Adapter)| {
        let (info, limits) = (adapter.wgpu.get_info(), adapter.wgpu.limits());
        let kind = if adapter.is_hardware() { format!("{:?}", info.device_type) } else { "software".into() };
        let yes = |has: bool| if has { "yes" } else { "no" };
        let details = table(&[
            row!["", "index", index],
            row![
                "",
                "PCI address",
                Some(adapter.pci_address()).filter(|address| !address.is_empty()).unwrap_or("unknown".into())
            ],
            row!["", "kind", kind],
            row!["", "driver", adapter.driver()],
            row!["", "f64", yes(adapter.has_f64())],
            row!["", "timestamps", yes(adapter.wgpu.features().contains(wgpu::Features::TIMESTAMP_QUERY))],
            row!["", "largest buffer", HumanBytes(limits.max_buffer_size)],
            row!["", "largest binding", HumanBytes(limits.max_storage_buffer_binding_size)],
            row!["", "storage buffers", limits.max_storage_buffers_per_shader_stage],
            row!["", "workgroup size", limits.max_compute_invocations_per_workgroup],
            row!["", "workgroup memory", HumanBytes(limits.max_compute_workgroup_storage_size.into())],
        ]);
        format!("{}\n{details}", adapter.name())
    };
    match &Adapter::all()[..] {
        [] => "No Vulkan, Metal or DX12 adapter found. The CPU back end needs none.\n".into(),
        adapters => adapters.iter().enumerate().map(describe).collect::<Vec<_>>().join("\n"),
    }
}

/// The shader that a run would compile; without an adapter, that for the default limits.
pub(super) fn shader(arguments: &Shader, base: &Options) -> Result<String> {
    let (case, options) = arguments.setup.load(base)?;
    let (precision, wanted) = (options.precision.unwrap_or(Precision::F32), options.adapter.clone());
    let limits = match Adapter::choose(wanted.as_deref(), None, false, 0) {
        Err(error) if wanted.is_some() => return Err(error),
        Ok(adapter) if !options.default_limits => Limits::of(&adapter),
        _ => Limits::DEFAULT,
    };
    let plan = Plan::new(
        &case,
        &Options { backend: BackendChoice::Cpu, adapter: None, precision: Some(precision), ..options },
    )?;
    match arguments.functions {
        true => gpu::shader::with_contract(&plan.problem, precision, limits),
        false => gpu::shader::whole(&plan.problem, precision, limits, arguments.fallback),
    }
}
