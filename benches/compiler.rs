//! What AMD's shader compiler makes of the stage kernels, for the table in `docs/performance.md`. It needs no card.
//!
//!     cargo bench --bench compiler
//!
//! Mesa's RADV driver (Debian's `mesa-vulkan-drivers`) compiles for the chip in `RADV_FORCE_FAMILY`, here RDNA2 unless
//! that is set. The shaders come from `subflux shader`, and the kernels' launches and bytes from `subflux bench`.

use std::error::Error;
use std::ffi::CString;
use std::process::Command;

use ash::{khr, vk};
use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const FAMILY: &str = "RADV_FORCE_FAMILY";
const LOEHNER: &str = "--set=limiter=(indicator: Loehner)";
const SCHEMES: [(&str, &[&str]); 7] = [
    ("Löhner", &["orszag-tang", LOEHNER]),
    ("bounds", &["orszag-tang"]),
    ("General", &["orszag-tang-fast", "--set=setting=General"]),
    ("orszag-tang-sharp", &["orszag-tang-sharp"]),
    ("blast-3d", &["blast-3d", "--set=mesh.elements=[8,8,8]"]),
    ("Löhner, f64", &["orszag-tang", LOEHNER, "--precision=f64"]),
    (
        "Löhner, degree 7",
        &["orszag-tang", LOEHNER, "--set=scheme.operator=Dgsem(degree: 7)", "--set=mesh.elements=[32,32]"],
    ),
];
/// As the driver names them.
const STATISTICS: [&str; 5] = ["VGPRs", "Spilled VGPRs", "Scratch size", "LDS size", "Instructions"];

/// A device that compiles and cannot run. It lives as long as the process, so nothing is destroyed.
struct Compiler {
    _library: ash::Entry,
    device: ash::Device,
    executables: khr::pipeline_executable_properties::Device,
}

impl Compiler {
    fn new() -> Result<Self> {
        // SAFETY: the system's Vulkan loader gets valid descriptions that outlive each call, and its own handles.
        unsafe {
            let (library, application) =
                (ash::Entry::load()?, vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2));
            let instance =
                library.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let is_amd = |chip: &vk::PhysicalDevice| instance.get_physical_device_properties(*chip).vendor_id == 0x1002;
            let chip = instance
                .enumerate_physical_devices()?
                .into_iter()
                .find(is_amd)
                .ok_or("Mesa's RADV driver is not installed")?;
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let (extensions, features) = (
                [khr::pipeline_executable_properties::NAME.as_ptr()],
                vk::PhysicalDeviceFeatures::default().shader_float64(true),
            );
            let mut inspection =
                vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default().pipeline_executable_info(true);
            let description =
                vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
            let device = instance.create_device(
                chip,
                &description.enabled_features(&features).push_next(&mut inspection),
                None,
            )?;
            Ok(Self {
                executables: khr::pipeline_executable_properties::Device::new(&instance, &device),
                device,
                _library: library,
            })
        }
    }

    /// The [`STATISTICS`] of one kernel.
    fn statistics(&self, module: &naga::Module, kernel: &str) -> Result<Vec<u64>> {
        let binding = |(_, variable): (_, &naga::GlobalVariable)| {
            let is_uniform = variable.space == naga::AddressSpace::Uniform;
            let kind = if is_uniform { vk::DescriptorType::UNIFORM_BUFFER } else { vk::DescriptorType::STORAGE_BUFFER };
            let entry =
                vk::DescriptorSetLayoutBinding::default().binding(variable.binding?.binding).descriptor_type(kind);
            Some(entry.descriptor_count(1).stage_flags(vk::ShaderStageFlags::COMPUTE))
        };
        let bindings: Vec<_> = module.global_variables.iter().filter_map(binding).collect();
        let (code, name, device) = (spirv(module, kernel)?, CString::new(kernel)?, &self.device);
        // SAFETY: as in `new`; naga has validated the code, and the layout has every binding that it uses.
        unsafe {
            let sets = [device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let layout =
                device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None)?;
            let shader = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(shader)
                .name(&name);
            let description =
                vk::ComputePipelineCreateInfo::default().flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            let pipelines = device.create_compute_pipelines(
                vk::PipelineCache::null(),
                &[description.stage(stage).layout(layout)],
                None,
            );
            let executable =
                vk::PipelineExecutableInfoKHR::default().pipeline(pipelines.map_err(|(_, error)| error)?[0]);
            let all = self.executables.get_pipeline_executable_statistics(&executable)?;
            let named = |name: &str| {
                all.iter().find(|one| one.name_as_c_str().is_ok_and(|own| own.to_bytes() == name.as_bytes()))
            };
            STATISTICS
                .iter()
                .map(|name| Ok(named(name).ok_or(format!("the driver gives no {name}"))?.value.u64))
                .collect()
        }
    }
}

/// A kernel as the solver has wgpu translate it: without run-time checks.
fn spirv(module: &naga::Module, kernel: &str) -> Result<Vec<u32>> {
    let info = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(module)?;
    let options = spv::Options {
        lang_version: (1, 3),
        force_loop_bounding: false,
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    let pipeline = spv::PipelineOptions { shader_stage: naga::ShaderStage::Compute, entry_point: kernel.into() };
    Ok(spv::write_vec(module, &info, &options, Some(&pipeline))?)
}

fn subflux(command: &[&str], scheme: &[&str]) -> Result<String> {
    let output = Command::new(env!("CARGO_BIN_EXE_subflux")).args(command).args(scheme).env_remove(FAMILY).output()?;
    if output.status.success() {
        Ok(String::from_utf8(output.stdout)?)
    } else {
        Err(String::from_utf8(output.stderr)?.into())
    }
}

fn main() -> Result<()> {
    if std::env::var_os(FAMILY).is_none() {
        // SAFETY: there is no other thread yet.
        unsafe { std::env::set_var(FAMILY, "navi21") };
    }
    let compiler = Compiler::new()?;
    println!(
        "{:20}{:12}{:>10}{:>8}{}",
        "scheme",
        "kernel",
        "per stage",
        "bytes",
        STATISTICS.map(|name| format!("{name:>15}")).concat()
    );
    for (name, scheme) in SCHEMES {
        let module = naga::front::wgsl::parse_str(&subflux(&["shader"], scheme)?)?;
        let figures: serde_json::Value =
            serde_json::from_str(&subflux(&["bench", "--backend=gpu", "--steps=1", "--json"], scheme)?)?;
        for kernel in figures["kernels"].as_array().into_iter().flatten() {
            let [launches, bytes] =
                ["dispatches_per_stage", "bytes_per_node_stage"].map(|key| kernel[key].as_f64().unwrap_or(0.0));
            if let Some(kernel) = kernel["name"].as_str().filter(|&kernel| kernel != "copy" && bytes > 0.0) {
                let cells: String =
                    compiler.statistics(&module, kernel)?.iter().map(|value| format!("{value:15}")).collect();
                println!("{name:20}{kernel:12}{launches:10.2}{bytes:8.0}{cells}");
            }
        }
    }
    Ok(())
}
