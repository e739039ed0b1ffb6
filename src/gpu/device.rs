//! A device under wgpu's default limits, whose failures come back as errors.

use std::sync::{Arc, OnceLock, mpsc};

use wgpu::{Buffer, BufferUsages, Features};

use super::Adapter;
use crate::{Error, Precision, Result};

/// A device and its queue.
pub struct Device {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub precision: Precision,
    /// The first thing that went wrong; all that follows is a consequence.
    failure: Arc<OnceLock<String>>,
}

impl Device {
    pub fn new(adapter: &Adapter, precision: Precision) -> Result<Self> {
        let f64 = if precision == Precision::F64 { Features::SHADER_F64 } else { Features::empty() };
        let descriptor = wgpu::DeviceDescriptor {
            required_features: f64 | (adapter.0.features() & Features::TIMESTAMP_QUERY),
            required_limits: wgpu::Limits::default().or_worse_values_from(&adapter.0.limits()),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.0.request_device(&descriptor)).map_err(|error| {
            Error::run(format!("cannot start {}: {error}; take another --adapter, or --backend cpu", adapter.name()))
        })?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => {
                    "the GPU has too little memory; take fewer elements, f32, more GPUs with MPI, or --backend cpu"
                        .into()
                }
                error => format!("the GPU refused a command: {error}"),
            });
        }));
        device.set_device_lost_callback(move |_, message| {
            on_loss
                .get_or_init(|| format!("the GPU was lost ({message}); --resume continues from the last checkpoint"));
        });
        Ok(Self { device, queue, precision, failure })
    }

    /// Fails if anything has so far.
    pub fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |message| Err(Error::run(message)))
    }

    /// A buffer of zeros, for use as `usage` and in copies.
    pub fn buffer(&self, label: &str, bytes: usize, usage: BufferUsages) -> Buffer {
        let (size, usage) = (bytes.max(64) as u64, usage | BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    pub fn buffer_of(&self, label: &str, contents: &[u8], usage: BufferUsages) -> Buffer {
        let buffer = self.buffer(label, contents.len(), usage);
        self.queue.write_buffer(&buffer, 0, contents);
        buffer
    }

    /// Waits for all queued work.
    pub fn wait(&self) -> Result<()> {
        self.queue.submit([]);
        self.check()?;
        let waited = self.device.poll(wgpu::PollType::wait_indefinitely());
        self.check()?;
        waited.map(drop).map_err(|error| Error::run(format!("the GPU does not answer: {error}")))
    }

    /// Part of a buffer, once all queued work is done.
    pub fn read(&self, buffer: &Buffer, offset: usize, bytes: usize) -> Result<Vec<u8>> {
        let (size, usage) = (bytes as u64, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let staging =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(buffer, offset as u64, &staging, 0, size);
        self.queue.submit([encoder.finish()]);
        let (sender, receiver) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        self.wait()?;
        let view = receiver.recv().ok().and_then(|mapped| mapped.ok()).and_then(|()| staging.get_mapped_range(..).ok());
        view.map(|view| view.to_vec()).ok_or_else(|| Error::run("the GPU was lost: its memory cannot be read"))
    }

    /// `count` numbers from number `first` on.
    pub fn read_numbers(&self, buffer: &Buffer, first: usize, count: usize) -> Result<Vec<f64>> {
        let size = self.precision.bytes();
        Ok(self.decode(&self.read(buffer, first * size, count * size)?))
    }

    /// Numbers as the shaders store them.
    pub fn encode(&self, values: &[f64]) -> Vec<u8> {
        match self.precision {
            Precision::F32 => values.iter().flat_map(|&value| (value as f32).to_ne_bytes()).collect(),
            Precision::F64 => bytemuck::cast_slice(values).to_vec(),
        }
    }

    pub fn decode(&self, bytes: &[u8]) -> Vec<f64> {
        match self.precision {
            Precision::F32 => {
                bytes.chunks_exact(4).map(|bytes| bytemuck::pod_read_unaligned::<f32>(bytes).into()).collect()
            }
            Precision::F64 => bytes.chunks_exact(8).map(bytemuck::pod_read_unaligned::<f64>).collect(),
        }
    }
}
