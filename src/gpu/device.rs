//! A device whose failures come back as errors.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Once, OnceLock};

use wgpu::{Buffer, BufferUsages, Features};

use super::Adapter;
use crate::{Error, Precision, Result};

/// What a device allows, as far as the back end's layout depends on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The bytes of one buffer, and of a workgroup's memory.
    pub buffer: usize,
    pub workgroup_memory: usize,
}

impl Limits {
    /// What every adapter has.
    pub const DEFAULT: Self = Self { buffer: 128 << 20, workgroup_memory: 16 << 10 };
    /// Larger buffers would overflow 32-bit offsets, and larger workgroups would leave a compute unit too few of them.
    const USEFUL: Self = Self { buffer: (2 << 30) - 256, workgroup_memory: 32 << 10 };

    /// The adapter's own, as far as they are of use.
    pub fn of(adapter: &Adapter) -> Self {
        let limits = adapter.wgpu.limits();
        let buffer = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(Self::USEFUL.buffer as u64);
        let workgroup_memory = Self::USEFUL.workgroup_memory.min(limits.max_compute_workgroup_storage_size as usize);
        Self { buffer: buffer as usize, workgroup_memory }
    }
}

/// A device and its queue.
#[derive(Clone)]
pub struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub precision: Precision,
    /// The first thing that went wrong; all that follows is a consequence.
    failure: Arc<OnceLock<String>>,
}

impl Device {
    pub fn new(adapter: &Adapter, precision: Precision, limits: Limits) -> Result<Self> {
        let f64 = if precision == Precision::F64 { Features::SHADER_F64 } else { Features::empty() };
        let wanted = wgpu::Limits {
            max_storage_buffer_binding_size: limits.buffer as u64,
            max_buffer_size: wgpu::Limits::default().max_buffer_size.max(limits.buffer as u64),
            max_compute_workgroup_storage_size: limits.workgroup_memory as u32,
            ..Default::default()
        };
        let descriptor = wgpu::DeviceDescriptor {
            required_features: f64 | (adapter.wgpu.features() & Features::TIMESTAMP_QUERY),
            required_limits: wanted.or_worse_values_from(&adapter.wgpu.limits()),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.wgpu.request_device(&descriptor)).map_err(|error| {
            Error::run(format!("cannot start {}: {error}; take another --adapter, or --backend cpu", adapter.name()))
        })?;
        adapter.warn_of_its_compiler();
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => Error::lack_of_memory().to_string(),
                error => format!("the GPU refused a command: {error}"),
            });
        }));
        device.set_device_lost_callback(move |_, message| {
            on_loss.get_or_init(|| lost(&message));
        });
        Ok(Self { device, queue, precision, failure })
    }

    /// Fails if anything has so far.
    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |message| Err(Error::run(message)))
    }

    /// Gives the device up, for this reason unless there is an earlier one.
    pub fn lose(&self, reason: &str) -> Error {
        Error::run(self.failure.get_or_init(|| lost(reason)))
    }

    /// A buffer of zeros, for use as `usage` and in copies.
    pub fn buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> Buffer {
        // A binding must hold one item of its array, even if no kernel reads it.
        let (size, usage) = (bytes.max(256) as u64, usage | BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Some buffers, unless there is no room for them. The device stays usable.
    pub fn if_it_fits<T>(&self, make: impl FnOnce() -> T) -> Result<T> {
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let made = make();
        pollster::block_on(scope.pop()).map_or(Ok(made), |_| Err(Error::lack_of_memory()))
    }

    /// A buffer in the host's memory, to copy from. Filling it takes no command that could fail unseen.
    pub fn staging(&self, contents: &[u8]) -> Buffer {
        let (size, usage) = (contents.len() as u64, BufferUsages::MAP_WRITE | BufferUsages::COPY_SRC);
        let buffer =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: true });
        match buffer.get_mapped_range_mut(..) {
            Ok(mut view) => view.copy_from_slice(contents),
            Err(error) => drop(self.lose(&error.to_string())),
        }
        buffer.unmap();
        buffer
    }

    /// Waits for all submitted work.
    pub fn wait(&self) -> Result<()> {
        self.check()?;
        match without_panic(|| self.device.poll(wgpu::PollType::wait_indefinitely())) {
            Some(Ok(_)) => self.check(),
            Some(Err(error)) => Err(self.lose(&error.to_string())),
            None => Err(self.lose("it does not answer")),
        }
    }

    /// Numbers as the shaders store them.
    pub fn encode(&self, values: &[f64]) -> Vec<u8> {
        match self.precision {
            Precision::F32 => {
                bytemuck::cast_slice(&values.iter().map(|&value| value as f32).collect::<Vec<_>>()).to_vec()
            }
            Precision::F64 => bytemuck::cast_slice(values).to_vec(),
        }
    }

    pub fn decode(&self, bytes: &[u8]) -> Vec<f64> {
        match self.precision {
            Precision::F32 => bytes.as_chunks().0.iter().map(|&bytes| f32::from_ne_bytes(bytes).into()).collect(),
            Precision::F64 => bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect(),
        }
    }
}

fn lost(reason: &str) -> String {
    format!("the GPU was lost ({reason}); --resume continues from the last checkpoint")
}

/// `None` if `call` panics, as wgpu's `poll` does on a lost device. The process's panic hook does not hear of that: it
/// would print a backtrace, and under MPI abort all ranks.
fn without_panic<T>(call: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static EXPECTED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !EXPECTED.get() {
                report(panic);
            }
        }));
    });
    EXPECTED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(call));
    EXPECTED.set(false);
    result.ok()
}
