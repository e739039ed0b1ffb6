//! Finding an adapter.

use std::io::{self, Write};
use std::sync::Once;

use wgpu::{Backend, Backends, DeviceType, Dx12Compiler, Features, InstanceDescriptor};

use crate::{Error, Precision, Result};

/// A Vulkan, Metal or DX12 adapter.
#[derive(Clone, Debug)]
pub(crate) struct Adapter {
    pub wgpu: wgpu::Adapter,
    /// Whether DX12 would take the old shader compiler.
    has_fxc: bool,
}

/// Whether DXC is linked in. wgpu has it for this target alone.
const HAS_STATIC_DXC: bool =
    cfg!(all(feature = "static-dxc", windows, target_env = "msvc", not(target_arch = "aarch64")));

const FXC_IS_SLOW: &str = "DX12 is compiling the shaders with FXC, which takes minutes where DXC takes seconds, and \
    may get one wrong: check it with `subflux selftest`. For DXC, install subflux with `--features static-dxc`, \
    or put dxcompiler.dll beside subflux.exe or on the PATH. It is at \
    https://github.com/microsoft/DirectXShaderCompiler/releases, and must be of version 1.8.2502 or later";

impl Adapter {
    /// Every adapter, the most promising first. Its place here is its index.
    pub fn all() -> Vec<Self> {
        // Left to itself, wgpu would fall back on FXC without a word.
        let mut adapters = Self::with_compiler(
            Backends::PRIMARY,
            match Dx12Compiler::from_env() {
                Some(Dx12Compiler::Fxc) => Dx12Compiler::Fxc,
                None | Some(Dx12Compiler::Auto | Dx12Compiler::StaticDxc) if HAS_STATIC_DXC => Dx12Compiler::StaticDxc,
                _ => Dx12Compiler::default_dynamic_dxc(),
            },
        );
        if cfg!(windows) && !adapters.iter().any(Self::is_dx12) {
            adapters.extend(Self::with_compiler(Backends::DX12, Dx12Compiler::Fxc));
        }
        adapters.sort_by_key(|adapter| {
            let (order, info) = (
                [DeviceType::DiscreteGpu, DeviceType::IntegratedGpu, DeviceType::VirtualGpu, DeviceType::Other],
                adapter.wgpu.get_info(),
            );
            (
                order.iter().position(|kind| *kind == info.device_type).unwrap_or(order.len()),
                info.backend as u8,
                info.device_pci_bus_id,
            )
        });
        adapters
    }

    /// Those of these APIs. DX12 has none if its `compiler` is missing.
    fn with_compiler(backends: Backends, compiler: Dx12Compiler) -> Vec<Self> {
        let (mut descriptor, is_fxc) =
            (InstanceDescriptor::new_without_display_handle_from_env(), matches!(compiler, Dx12Compiler::Fxc));
        descriptor.backends &= backends;
        descriptor.backend_options.dx12.shader_compiler = compiler;
        // Past its budget a driver pages buffers out to the host, and the run would crawl where it should be refused.
        descriptor.memory_budget_thresholds.for_resource_creation = Some(97);
        let adapters = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        adapters.into_iter().map(|wgpu| Self { wgpu, has_fxc: is_fxc }).collect()
    }

    fn is_dx12(&self) -> bool {
        self.wgpu.get_info().backend == Backend::Dx12
    }

    /// Tells once if its shaders take long to compile. A simulation's own warnings would come only after the wait.
    pub fn warn_of_its_compiler(&self) {
        static SAID: Once = Once::new();
        if self.is_dx12() && self.has_fxc {
            SAID.call_once(|| drop(writeln!(io::stderr(), "warning: {FXC_IS_SLOW}")));
        }
    }

    /// An adapter that is `wanted` and can compute in `precision`. Ranks on one host take turns among the best ones that
    /// are alike.
    pub fn choose(
        wanted: Option<&str>,
        precision: Option<Precision>,
        hardware: bool,
        rank_on_host: usize,
    ) -> Result<Self> {
        let mut adapters = Self::all();
        let list = |adapters: &[Self]| adapters.iter().map(Self::label).collect::<Vec<_>>().join("; ");
        adapters.retain(|adapter| !hardware || adapter.is_hardware());
        if adapters.is_empty() {
            return Err(Error::run(
                "no Vulkan, Metal or DX12 adapter found; install a driver (in software: Mesa's lavapipe), or take --backend cpu",
            ));
        }
        if let Some(wanted) = wanted {
            let known: Vec<_> = adapters.iter().map(|adapter| (adapter.name(), adapter.pci_address())).collect();
            let indexed = adapters.iter().enumerate().map(|(index, adapter)| format!("{index}: {}", adapter.label()));
            let message = format!(
                "no adapter has `{wanted}` as its index, as its PCI address or in its name; there are {}",
                indexed.collect::<Vec<_>>().join("; ")
            );
            adapters = matching(wanted, &known).into_iter().map(|index| adapters[index].clone()).collect();
            if adapters.is_empty() {
                return Err(Error::input(message));
            }
        }
        let known = list(&adapters);
        adapters.retain(|adapter| precision != Some(Precision::F64) || adapter.has_f64());
        let Some(best) = adapters.first().map(Self::name) else {
            return Err(Error::input(format!("no f64 on {known}; take --precision f32, or --backend cpu")));
        };
        adapters.retain(|adapter| adapter.name() == best);
        Ok(adapters.swap_remove(rank_on_host % adapters.len()))
    }

    /// The device's name and its API.
    pub fn name(&self) -> String {
        let info = self.wgpu.get_info();
        format!("{} on {:?}", info.name, info.backend)
    }

    /// As in `0000:01:00.0`; empty if the driver does not tell.
    pub fn pci_address(&self) -> String {
        self.wgpu.get_info().device_pci_bus_id
    }

    /// The name, and what tells it from identical cards.
    fn label(&self) -> String {
        match self.pci_address().as_str() {
            "" => self.name(),
            address => format!("{} at {address}", self.name()),
        }
    }

    pub fn driver(&self) -> String {
        let info = self.wgpu.get_info();
        let driver = format!("{} {}", info.driver, info.driver_info);
        match self.is_dx12() {
            true => format!("{}, with {}", driver.trim(), if self.has_fxc { "FXC (slow to compile)" } else { "DXC" }),
            false => driver,
        }
    }

    pub fn is_hardware(&self) -> bool {
        self.wgpu.get_info().device_type != DeviceType::Cpu
    }

    /// Whether its buffers take none of the host's memory.
    pub fn has_own_memory(&self) -> bool {
        matches!(self.wgpu.get_info().device_type, DeviceType::DiscreteGpu | DeviceType::VirtualGpu)
    }

    pub fn has_f64(&self) -> bool {
        self.wgpu.features().contains(Features::SHADER_F64)
    }
}

/// The indices of the adapters, given by name and PCI address, that `wanted` means. A number too large for an index is
/// part of a name, as in `4090`.
fn matching(wanted: &str, adapters: &[(String, String)]) -> Vec<usize> {
    if let Some(index) = wanted.parse().ok().filter(|&index| index < adapters.len()) {
        return vec![index];
    }
    // `lspci` leaves the domain out, and `nvidia-smi` gives it eight digits.
    let numbers = |address: &str| -> Option<Vec<u32>> {
        let numbers: Vec<u32> =
            address.rsplit([':', '.']).map(|part| u32::from_str_radix(part, 16).ok()).collect::<Option<_>>()?;
        (address.contains(':') && numbers.len() >= 3).then_some(numbers)
    };
    let is_meant = |(name, address): &(String, String)| match numbers(wanted) {
        Some(wanted) => numbers(address).is_some_and(|own| own.starts_with(&wanted)),
        None => name.to_lowercase().contains(&wanted.to_lowercase()),
    };
    (0..adapters.len()).filter(|&index| is_meant(&adapters[index])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identical_cards_are_told_apart_by_index_or_address() {
        let cards = [("RTX 4090", "0000:01:00.0"), ("RTX 4090", "0000:c1:00.0"), ("llvmpipe", "")];
        let cards = cards.map(|(name, address)| (name.to_string(), address.to_string()));
        for (wanted, expected) in [
            ("1", &[1][..]),
            ("4090", &[0, 1]),
            ("LLVM", &[2]),
            ("0000:01:00.0", &[0]),
            ("c1:00.0", &[1]),
            ("00000000:C1:00.0", &[1]),
            ("0001:c1:00.0", &[]),
            ("3", &[]),
        ] {
            assert_eq!(matching(wanted, &cards), expected, "{wanted}");
        }
    }
}
