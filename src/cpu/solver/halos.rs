//! The ghosts that other ranks fill.

use crate::cpu::storage::{FieldMut, Layout};
use crate::grid::Partition;
use crate::world::Message;

/// One message per halo, as yet empty.
pub fn messages(partition: &Partition) -> Vec<Message> {
    partition.halos.iter().map(|halo| Message { peer: halo.peer, send: Vec::new(), receive: Vec::new() }).collect()
}

/// Fills the messages with all components of the `fields` at the nodes that other ranks need.
pub fn pack(partition: &Partition, layout: &Layout, fields: &[FieldMut], messages: &mut [Message]) {
    for (halo, message) in partition.halos.iter().zip(messages) {
        message.send.clear();
        for slot in halo.send.iter().map(|&node| layout.slot(node as usize)) {
            fields.iter().for_each(|field| field.append_bytes(slot, &mut message.send));
        }
        message.receive.resize(message.send.len(), 0);
    }
}

/// Copies what other ranks sent into the ghosts.
pub fn unpack(partition: &Partition, layout: &Layout, fields: &[FieldMut], messages: &[Message]) {
    for (halo, message) in partition.halos.iter().zip(messages) {
        let mut rest = &message.receive[..];
        for slot in halo.ghosts.clone().map(|ghost| layout.slot(layout.nodes() + ghost)) {
            fields.iter().for_each(|field| rest = field.take_bytes(slot, rest));
        }
    }
}
