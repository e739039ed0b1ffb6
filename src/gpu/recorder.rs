//! Collects dispatches and copies into submissions, each with its [receipt](super::receipt).

use std::ops::Range;
use std::sync::mpsc;
use std::time::Instant;

use wgpu::{Buffer, BufferUsages, CommandEncoder, ComputePass, ComputePipeline};

use super::device::Device;
use super::receipt::{Receipt, Receipts};
use crate::Result;

/// The most work in one submission, and so in one dispatch. Windows resets a GPU that is busy with one for two seconds,
/// and a small integrated GPU, with 4e11 lane instructions a second, takes a quarter of a second for this.
pub const MOST_WORK: f64 = 1e11;
/// The dispatches after which a submission ends, so that the device starts while the host records.
const MOST_DISPATCHES: usize = 128;

#[cfg(test)]
thread_local! {
    /// The bytes that each of this thread's waits has read.
    pub static READS: std::cell::RefCell<Vec<usize>> = const { std::cell::RefCell::new(Vec::new()) };
}

/// One launch of a kernel.
pub struct Dispatch<'a> {
    pub name: &'static str,
    pub pipeline: &'a ComputePipeline,
    pub bindings: &'a wgpu::BindGroup,
    pub offsets: &'a [u32],
    pub workgroups: usize,
    /// See [`Cost::work`](super::kernel::Cost::work).
    pub work: f64,
}

impl Dispatch<'_> {
    fn record(&self, pass: &mut ComputePass) {
        let rows = self.workgroups.div_ceil(65535);
        pass.set_pipeline(self.pipeline);
        pass.set_bind_group(0, self.bindings, self.offsets);
        pass.dispatch_workgroups(self.workgroups.div_ceil(rows) as u32, rows as u32, 1);
    }
}

/// All commands to a device go through here.
pub struct Recorder {
    pub device: Device,
    receipts: Receipts,
    /// The open pass must go before its encoder.
    pass: Option<ComputePass<'static>>,
    encoder: Option<CommandEncoder>,
    /// Whether the encoder ends in copies that have no ticket yet.
    has_copies: bool,
    /// Of the open submission.
    work: f64,
    dispatches: usize,
    /// While profiling, the seconds of each dispatch.
    pub timings: Option<Vec<(&'static str, f64)>>,
}

impl Recorder {
    pub fn new(device: Device) -> Self {
        let receipts = Receipts::new(&device);
        Self { device, receipts, pass: None, encoder: None, has_copies: false, work: 0.0, dispatches: 0, timings: None }
    }

    /// The open encoder, outside a pass.
    fn encoder(&mut self) -> &mut CommandEncoder {
        if let Some(mut pass) = self.pass.take() {
            self.receipts.sign_pass(&mut pass);
        }
        self.encoder.get_or_insert_with(|| self.device.device.create_command_encoder(&Default::default()))
    }

    fn sign_copies(&mut self) {
        if let Some(encoder) = self.encoder.as_mut().filter(|_| std::mem::take(&mut self.has_copies)) {
            self.receipts.sign_copies(encoder);
        }
    }

    fn begin_pass(&mut self, timestamp_writes: Option<wgpu::ComputePassTimestampWrites>) -> &mut ComputePass<'static> {
        self.sign_copies();
        let pass = self
            .encoder()
            .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes })
            .forget_lifetime();
        self.pass.insert(pass)
    }

    pub fn dispatch(&mut self, dispatch: &Dispatch) -> Result<()> {
        if self.timings.is_some() {
            let seconds = self.time(dispatch)?;
            self.timings.iter_mut().for_each(|timings| timings.push((dispatch.name, seconds)));
            return Ok(());
        }
        if self.work + dispatch.work > MOST_WORK || self.dispatches >= MOST_DISPATCHES {
            self.submit();
        }
        (self.work, self.dispatches) = (self.work + dispatch.work, self.dispatches + 1);
        match &mut self.pass {
            Some(pass) => dispatch.record(pass),
            None => dispatch.record(self.begin_pass(None)),
        }
        Ok(())
    }

    /// Copies `bytes` of one buffer to the `offset` of another.
    pub fn copy(&mut self, from: &Buffer, bytes: Range<usize>, to: &Buffer, offset: usize) {
        self.encoder().copy_buffer_to_buffer(from, bytes.start as u64, to, offset as u64, bytes.len() as u64);
        self.has_copies = true;
    }

    pub fn upload(&mut self, bytes: &[u8], to: &Buffer, offset: usize) {
        if !bytes.is_empty() {
            self.copy(&self.device.staging(bytes), 0..bytes.len(), to, offset);
        }
    }

    /// A new buffer with these contents.
    pub fn buffer_of(&mut self, label: &str, contents: &[u8], usage: BufferUsages) -> Buffer {
        let buffer = self.device.buffer(label, contents.len(), usage);
        self.upload(contents, &buffer, 0);
        buffer
    }

    /// Queues what has been recorded, without waiting.
    pub fn submit(&mut self) {
        // The next copies would overwrite a ticket that no pass has seen.
        if self.has_copies {
            self.begin_pass(None);
        }
        self.submit_as_it_is();
    }

    fn submit_as_it_is(&mut self) {
        if self.encoder.is_some() {
            self.encoder();
        }
        if let Some(encoder) = self.encoder.take().filter(|_| self.device.check().is_ok()) {
            self.device.queue.submit([encoder.finish()]);
        }
        (self.work, self.dispatches) = (0.0, 0);
    }

    /// Waits for all that has been recorded, and fails unless it has run.
    pub fn finish(&mut self) -> Result<()> {
        self.read(&[]).map(drop)
    }

    /// The same, and gives these bytes of some buffers, one range after another.
    pub fn read(&mut self, ranges: &[(&Buffer, Range<usize>)]) -> Result<Vec<u8>> {
        let length: usize = ranges.iter().map(|(_, bytes)| bytes.len()).sum();
        #[cfg(test)]
        READS.with_borrow_mut(|reads| reads.push(length));
        let (size, usage) = ((length + size_of::<Receipt>()) as u64, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        let staging = self.device.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        });
        let mut offset = 0;
        for (buffer, bytes) in ranges {
            self.copy(buffer, bytes.clone(), &staging, offset);
            offset += bytes.len();
        }
        self.encoder();
        self.has_copies = true;
        self.sign_copies();
        // A new buffer holds zeros, and no ticket is zero. So this copy proves itself.
        let receipt = self.receipts.buffer.clone();
        self.encoder().copy_buffer_to_buffer(&receipt, 0, &staging, length as u64, size_of::<Receipt>() as u64);
        self.submit_as_it_is();

        self.device.check()?;
        let (sender, receiver) = mpsc::channel();
        staging.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        self.device.wait()?;
        let view = receiver.recv().ok().and_then(|mapped| mapped.ok()).and_then(|()| staging.get_mapped_range(..).ok());
        let view = view.ok_or_else(|| self.device.lose("its memory cannot be read"))?;
        if bytemuck::pod_read_unaligned::<Receipt>(&view[length..]) != self.receipts.expected {
            return Err(self.device.lose("it has skipped some commands"));
        }
        Ok(view[..length].to_vec())
    }

    /// Runs a kernel alone and gives its seconds: by the device's timestamps, or else by the host's clock.
    fn time(&mut self, dispatch: &Dispatch) -> Result<f64> {
        self.finish()?;
        let (device, start) = (self.device.clone(), Instant::now());
        if !device.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            dispatch.record(self.begin_pass(None));
            return self.finish().map(|()| start.elapsed().as_secs_f64());
        }
        let query_set = &device.device.create_query_set(&wgpu::QuerySetDescriptor {
            label: None,
            ty: wgpu::QueryType::Timestamp,
            count: 2,
        });
        let timestamps = wgpu::ComputePassTimestampWrites {
            query_set,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        };
        dispatch.record(self.begin_pass(Some(timestamps)));
        self.finish()?;
        let resolved = device.buffer("timestamps", size_of::<[u64; 2]>(), BufferUsages::QUERY_RESOLVE);
        self.encoder().resolve_query_set(query_set, 0..2, &resolved, 0);
        let [begin, end]: [u64; 2] =
            bytemuck::pod_read_unaligned(&self.read(&[(&resolved, 0..size_of::<[u64; 2]>())])?);
        Ok(end.saturating_sub(begin) as f64 * f64::from(device.queue.get_timestamp_period()) * 1e-9)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Precision;
    use crate::gpu::{Adapter, Limits};

    #[test]
    fn a_submission_that_never_runs_is_found_out() {
        let adapter = Adapter::choose(None, None, false, 0).unwrap();
        for skipped in 0..4 {
            let mut recorder = Recorder::new(Device::new(&adapter, Precision::F32, Limits::DEFAULT).unwrap());
            for submission in 0..3 {
                recorder.buffer_of("upload", &[1; 4], BufferUsages::STORAGE);
                if submission == skipped {
                    recorder.begin_pass(None);
                    recorder.encoder();
                    recorder.encoder = None;
                }
                recorder.submit();
            }
            let error = recorder.finish().err().map(|error| error.to_string());
            assert_eq!(error.is_some_and(|error| error.contains("it has skipped some commands")), skipped < 3);
        }
    }
}
