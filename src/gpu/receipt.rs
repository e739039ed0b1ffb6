//! Proof that the device has run all that it was given.
//!
//! wgpu's Metal back end ignores a command buffer that fails, and each compute pass and each group of copies may be a
//! command buffer of its own. So every group of copies ends by leaving a new ticket in a small buffer, and every pass by
//! hashing that ticket into a chain. The host does the same sums, and each read-back brings the buffer along.

use wgpu::{Buffer, BufferUsages, CommandEncoder, ComputePass};

use super::device::Device;

/// Tickets repeat after this many.
const TICKETS: u32 = 251;

/// `Receipt` in `shaders/receipt.wgsl`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Receipt {
    ticket: u32,
    chain: u32,
}

pub struct Receipts {
    pub buffer: Buffer,
    /// What the buffer holds once all that is recorded has run.
    pub expected: Receipt,
    tickets: Buffer,
    pipeline: wgpu::ComputePipeline,
    bindings: wgpu::BindGroup,
}

impl Receipts {
    pub fn new(device: &Device) -> Self {
        let buffer = device.buffer("receipt", size_of::<Receipt>(), BufferUsages::STORAGE);
        let source = wgpu::ShaderSource::Wgsl(include_str!("../../shaders/receipt.wgsl").into());
        let module = device.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let (pipeline, bindings) = super::pipeline::standalone(device, &module, "sign_receipt", &[(0, &buffer)]);
        let tickets = device.staging(bytemuck::cast_slice(&Vec::from_iter(1..=TICKETS)));
        Self { buffer, expected: Receipt::default(), tickets, pipeline, bindings }
    }

    /// Ends a group of copies.
    pub fn sign_copies(&mut self, encoder: &mut CommandEncoder) {
        let (next, size) = (self.expected.ticket % TICKETS, size_of::<u32>() as u64);
        encoder.copy_buffer_to_buffer(&self.tickets, size * u64::from(next), &self.buffer, 0, size);
        self.expected.ticket = next + 1;
    }

    /// Ends a pass.
    pub fn sign_pass(&mut self, pass: &mut ComputePass) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.dispatch_workgroups(1, 1, 1);
        self.expected.chain = self.expected.chain.wrapping_mul(31).wrapping_add(self.expected.ticket + 1);
    }
}
