//! Finding an adapter.

use wgpu::{Backends, DeviceType, Features};

use crate::{Error, Precision, Result};

/// A Vulkan, Metal or DX12 adapter.
#[derive(Clone, Debug)]
pub(crate) struct Adapter(pub wgpu::Adapter);

impl Adapter {
    /// Every adapter, the most promising first.
    pub fn all() -> Vec<Self> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let mut adapters = pollster::block_on(instance.enumerate_adapters(Backends::PRIMARY));
        adapters.sort_by_key(|adapter| {
            let order = [DeviceType::DiscreteGpu, DeviceType::IntegratedGpu, DeviceType::VirtualGpu, DeviceType::Other];
            order.iter().position(|kind| *kind == adapter.get_info().device_type).unwrap_or(order.len())
        });
        adapters.into_iter().map(Self).collect()
    }

    /// An adapter that has `name` in its name and can compute in `precision`. Ranks on one host take turns among the
    /// best ones that are alike.
    pub fn choose(
        name: Option<&str>,
        precision: Option<Precision>,
        hardware: bool,
        rank_on_host: usize,
    ) -> Result<Self> {
        let mut adapters = Self::all();
        let list = |adapters: &[Self]| adapters.iter().map(Self::name).collect::<Vec<_>>().join("; ");
        adapters.retain(|adapter| !hardware || adapter.is_hardware());
        if adapters.is_empty() {
            return Err(Error::run(
                "no Vulkan, Metal or DX12 adapter found; install a driver (in software: Mesa's lavapipe), or take --backend cpu",
            ));
        }
        if let Some(name) = name {
            let known = list(&adapters);
            adapters.retain(|adapter| adapter.name().to_lowercase().contains(&name.to_lowercase()));
            if adapters.is_empty() {
                return Err(Error::input(format!("no adapter has `{name}` in its name; there are: {known}")));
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
        let info = self.0.get_info();
        format!("{} on {:?}", info.name, info.backend)
    }

    pub fn is_hardware(&self) -> bool {
        self.0.get_info().device_type != DeviceType::Cpu
    }

    pub fn has_f64(&self) -> bool {
        self.0.features().contains(Features::SHADER_F64)
    }
}
