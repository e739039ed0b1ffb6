//! `translate-hlsl FOLDER MODEL [checked]` reads WGSL, and writes each of its kernels to `FOLDER/KERNEL.hlsl` as wgpu
//! would hand it to DX12. The model is `5_1` for FXC or `6_0` for DXC; `checked` adds the checks that a user's system gets.
//!
//! The options are those of `create_pipeline_layout` and `load_shader` in wgpu-hal's `dx12/device.rs`.

use std::error::Error;
use std::path::Path;
use std::{env, fs, io};

use naga::back::hlsl::{BindTarget, Options, PipelineOptions, ShaderModel, Writer};
use naga::back::pipeline_constants::process_overrides;
use naga::valid::{Capabilities, ValidationFlags, Validator};
use naga::{AddressSpace, GlobalVariable, Module, StorageAccess};

/// The uniform buffers that are bound at an offset: `Binding::has_entries` in `src/gpu/layout.rs`.
const WITH_OFFSET: [&str; 2] = ["stage", "part"];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (folder, model, checked) = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        &[folder, model @ ("5_1" | "6_0"), ref rest @ ..] if matches!(rest, [] | ["checked"]) => {
            (Path::new(folder), if model == "5_1" { ShaderModel::V5_1 } else { ShaderModel::V6_0 }, !rest.is_empty())
        }
        _ => return Err("usage: translate-hlsl FOLDER 5_1|6_0 [checked] < SHADER".into()),
    };
    let source = io::read_to_string(io::stdin())?;
    let module = naga::front::wgsl::parse_str(&source).map_err(|error| error.emit_to_string(&source))?;
    let info = Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module)?;
    let options = options(&module, model, checked);
    for kernel in &module.entry_points {
        let (module, info) =
            process_overrides(&module, &info, Some((kernel.stage, &kernel.name)), &Default::default())?;
        let pipeline = PipelineOptions { entry_point: Some((kernel.stage, kernel.name.clone())), multisampled: false };
        let mut hlsl = String::new();
        let names = Writer::new(&mut hlsl, &options, &pipeline).write(&module, &info, None)?.entry_point_names;
        for name in names {
            fs::write(folder.join(name? + ".hlsl"), &hlsl)?;
        }
    }
    Ok(())
}

fn options(module: &Module, shader_model: ShaderModel, checked: bool) -> Options {
    let has_offset = |buffer: &GlobalVariable| WITH_OFFSET.contains(&buffer.name.as_deref().unwrap_or_default());
    let mut buffers: Vec<_> =
        module.global_variables.iter().filter_map(|(_, buffer)| Some((buffer, buffer.binding?))).collect();
    buffers.sort_by_key(|&(buffer, binding)| (has_offset(buffer), binding));

    // The next register for constant, read-only and written buffers.
    let (mut binding_map, mut next) = (naga::back::hlsl::BindingMap::new(), [0; 3]);
    for (buffer, binding) in buffers {
        let kind = match buffer.space {
            AddressSpace::Storage { access } => 1 + usize::from(access.contains(StorageAccess::STORE)),
            _ => 0,
        };
        let target = BindTarget { register: next[kind], restrict_indexing: has_offset(buffer), ..Default::default() };
        binding_map.insert(binding, target);
        next[kind] += 1;
    }
    Options {
        shader_model,
        binding_map,
        fake_missing_bindings: false,
        special_constants_binding: Some(BindTarget { register: next[0], ..Default::default() }),
        zero_initialize_workgroup_memory: false,
        restrict_indexing: checked,
        force_loop_bounding: checked,
        ..Default::default()
    }
}
