//! The ghosts that other ranks fill.

use super::field::ViewMut;
use super::layout::Layout;
use crate::grid::Partition;
use crate::math::Lanes;
use crate::world::Message;

/// One message per halo, as yet empty.
pub fn messages(partition: &Partition) -> Vec<Message> {
    partition.halos.iter().map(|halo| Message { peer: halo.peer, send: Vec::new(), receive: Vec::new() }).collect()
}

/// Fills the messages with all components of the `fields` at the nodes that other ranks need.
pub fn pack<L: Lanes>(partition: &Partition, layout: &Layout, fields: &[ViewMut<L>], messages: &mut [Message]) {
    for (halo, message) in partition.halos.iter().zip(messages) {
        message.send.clear();
        for slot in halo.send.iter().map(|&node| layout.slot(node as usize)) {
            for field in fields {
                (0..field.components()).for_each(|k| message.send.extend(bytemuck::bytes_of(&field.value(slot, k))));
            }
        }
        message.receive.resize(message.send.len(), 0);
    }
}

/// Copies what other ranks sent into the ghosts.
pub fn unpack<L: Lanes>(partition: &Partition, layout: &Layout, fields: &[ViewMut<L>], messages: &[Message]) {
    for (halo, message) in partition.halos.iter().zip(messages) {
        let mut numbers = message.receive.chunks_exact(size_of::<L::Float>()).map(bytemuck::pod_read_unaligned);
        for slot in halo.ghosts.clone().map(|ghost| layout.slot(layout.nodes() + ghost)) {
            for field in fields {
                (0..field.components()).zip(&mut numbers).for_each(|(k, value)| field.set_value(slot, k, value));
            }
        }
    }
}
