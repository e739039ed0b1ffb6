//! The states beyond a partition: boundary conditions, and halos from other ranks. The twin of `shaders/ghosts.wgsl`.

use super::field::{View, ViewMut};
use super::kernels::Kernels;
use super::layout::Layout;
use crate::grid::{BoundaryNode, Partition, inward_weights};
use crate::math::{Components, Instructions, Lanes, Real, Vector};
use crate::scheme::{Condition, Data, Problem};
use crate::systems::System;
use crate::world::Message;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Fills the ghosts of a state that lie beyond the domain. `given` has the states that the case gives, in order.
    pub fn fill_boundary<'a>(
        &self,
        problem: &Problem,
        partition: &Partition,
        data: Data,
        mut given: impl Iterator<Item = &'a [f64]>,
    ) {
        let (layout, field) = (&self.data.layout, self.write(data));
        let state = |node: u32| {
            let slot = layout.slot(node as usize);
            <S::State<f64>>::from_fn(|k| Real(field.value(slot, k).into()))
        };
        for (ghost, node) in partition.boundary.iter().enumerate() {
            let outer = match problem.conditions[node.group] {
                Condition::Wall => Self::mirrored(state(node.inner), &node.normal[..layout.dimension]),
                Condition::Outflow => self.extrapolated(node, state),
                Condition::State(_) => {
                    let values = given.next().expect("the host gives a state for each such node");
                    Components::from_fn(|k| Real(values[k]))
                }
            };
            let slot = layout.slot(layout.nodes() + ghost);
            (0..<S::State<f64>>::LEN).for_each(|k| field.set_value(slot, k, L::Float::splat(outer[k].0)));
        }
    }

    /// Gives the ghosts of a first-order substep the quantities that local bounds read.
    pub fn complete_ghosts(&self, data: Data) {
        if let Some(bounds) = self.bounds.filter(|_| data == Data::Substep) {
            self.store_quantities(self.data.layout.node_packs..self.data.layout.packs, &bounds);
        }
    }

    /// The state beyond a wall.
    fn mirrored(mut u: S::State<f64>, normal: &[f64]) -> S::State<f64> {
        for &first in S::DESCRIPTION.vectors {
            let along: f64 = normal.iter().enumerate().map(|(c, n)| n * u[first + c].0).sum();
            normal.iter().enumerate().for_each(|(c, n)| u[first + c].0 -= 2.0 * along * n);
        }
        u
    }

    /// The state beyond an open boundary.
    ///
    /// The end node's own would leave an entering wave without a condition, and a high-order scheme would amplify it.
    /// So it serves only where all waves leave. Elsewhere the state comes from one node further in.
    fn extrapolated(&self, node: &BoundaryNode, state: impl Fn(u32) -> S::State<f64>) -> S::State<f64> {
        let (system, end) = (&self.data.system, state(node.inner));
        let least_speed = || system.least_speed(&system.node(end), Vector(node.normal.map(Real)), Real(self.c_h));
        if S::DESCRIPTION.has_least_speed && least_speed().0 > 0.0 {
            return end;
        }
        // Summing differences keeps a uniform state exact.
        let next = state(node.inward[0]);
        let others = node.inward.iter().zip(inward_weights(self.data.layout.dimension)).skip(1);
        others.fold(next, |sum, (&other, weight)| sum + (state(other) - next) * weight)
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
pub fn unpack_halos<L: Lanes>(partition: &Partition, layout: &Layout, field: ViewMut<L>, messages: &[Message]) {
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
