//! The states beyond a partition: boundary conditions, and halos from other ranks. The twin of `shaders/ghosts.wgsl`.

use super::field::View;
use super::layout::Layout;
use crate::grid::Partition;
use crate::math::{Instructions, Lanes};
use crate::scheme::Problem;
use crate::world::Message;

/// Fills the ghosts of `field` that lie beyond the domain.
pub fn fill_boundary<L: Lanes>(problem: &Problem, partition: &Partition, layout: &Layout, field: View<L>, time: f64) {
    let state = &mut [0.0; 16][..problem.variables()];
    for (ghost, node) in partition.boundary.iter().enumerate() {
        let (inner, outer) = (layout.slot(node.inner as usize), layout.slot(layout.nodes() + ghost));
        state.iter_mut().enumerate().for_each(|(k, value)| *value = field.value(inner, k).into());
        problem.outer_state(node, time, state);
        state.iter().enumerate().for_each(|(k, &value)| field.set_value(outer, k, L::Float::splat(value)));
    }
}

/// One message per halo, of `bytes` per node.
pub fn messages(partition: &Partition, bytes: usize) -> Vec<Message> {
    let message =
        |peer: usize, nodes: usize| Message { peer, send: vec![0; nodes * bytes], receive: vec![0; nodes * bytes] };
    partition.halos.iter().map(|halo| message(halo.peer, halo.send.len())).collect()
}

/// Copies the nodes that other ranks need into the messages.
pub fn pack_halos<L: Lanes>(partition: &Partition, layout: &Layout, field: View<L>, messages: &mut [Message]) {
    for (halo, message) in partition.halos.iter().zip(messages) {
        let per_node = message.send.len() / halo.send.len();
        for (&node, bytes) in halo.send.iter().zip(message.send.chunks_mut(per_node)) {
            let slot = layout.slot(node as usize);
            for (k, bytes) in bytes.chunks_exact_mut(size_of::<L::Float>()).enumerate() {
                bytes.copy_from_slice(bytemuck::bytes_of(&field.value(slot, k)));
            }
        }
    }
}

/// Copies what other ranks sent into the ghosts.
pub fn unpack_halos<L: Lanes>(partition: &Partition, layout: &Layout, field: View<L>, messages: &[Message]) {
    for (halo, message) in partition.halos.iter().zip(messages) {
        for (ghost, bytes) in halo.ghosts.clone().zip(message.receive.chunks(message.receive.len() / halo.ghosts.len()))
        {
            let slot = layout.slot(layout.nodes() + ghost);
            for (k, bytes) in bytes.chunks_exact(size_of::<L::Float>()).enumerate() {
                field.set_value(slot, k, bytemuck::pod_read_unaligned(bytes));
            }
        }
    }
}
