//! The faces whose flux has a pass of its own, and which the sweep only reads. The twin of `shaders/scheme/listed.wgsl`.

use std::ops::Range;

use crate::cpu::kernels::{Face, Kernels, Line, turns_lines};
use crate::cpu::parts::Parts;
use crate::cpu::storage::{AxisSwap, ListedPack, Pack};
use crate::math::{Components, FirstAxis, Lanes, Vec3};
use crate::scheme::Data;
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Stores the fluxes of some packs of the list. Each stands in for the end of a line, so that it gets the same flux as any
    /// element's face, and its components are in that line's order.
    pub fn listed_fluxes(&self, packs: Range<usize>, line: &mut Line<S, L>, parts: &mut Parts<S, L>) {
        for pack in packs {
            let (listed, n) = (&self.data.listed.packs[pack], line.nodes.len());
            if const { turns_lines::<S, L>() } && self.turns_lines() {
                self.load_end(listed, Self::swap::<FirstAxis>(listed.direction), line);
                self.first_order_fluxes::<FirstAxis>(false, line, parts);
            } else {
                self.load_end(listed, Self::swap::<Vec3<L>>(listed.direction), line);
                self.first_order_fluxes::<Vec3<L>>(false, line, parts);
            }
            let (to, face) =
                (self.write(Data::ListedFlux), &line.substep_faces(self.bounds.is_some())[listed.side * n]);
            kernel!({
                to.store(Pack(pack), AxisSwap::NONE, face.f);
                for k in 0..<S::Terms<L>>::LEN {
                    to.set(Pack(pack), <S::State<L>>::LEN + k, face.g[k]);
                }
            })
        }
    }

    /// Gives one end of the `line` all that the flux on its face reads.
    fn load_end(&self, listed: &ListedPack, swap: AxisSwap, line: &mut Line<S, L>) {
        kernel!({
            let (from, n, side) = (self.read(Data::State), line.nodes.len(), listed.side);
            let (end, face) = (side * (n - 1), side * n);
            for (state, place) in [&mut line.u[end], &mut line.outer[side]].into_iter().zip(listed.points) {
                from.load_into(place, swap, <S::State<L>>::LEN, state);
            }
            line.nodes[end] = self.system.node(line.u[end]);
            if !self.turns_lines() {
                line.normals[face] = self.data.geometry.metrics::<L>(listed.points[0], listed.direction).0;
            }
            if const { S::DESCRIPTION.has_total_pressure } && !listed.beside.is_empty() {
                line.shocks[face] =
                    self.listed_shock([&line.nodes[end], &self.system.node(line.outer[side])], &listed.beside);
            }
        })
    }

    /// Gives a bundle's element faces their stored fluxes, in the lanes where they are listed.
    #[inline(always)]
    pub(super) fn read_listed_fluxes(&self, direction: usize, bundle: usize, line: &mut Line<S, L>) {
        if let Some([lower, upper]) = self.data.listed.ends(direction, bundle) {
            let (n, faces) = (line.nodes.len(), if self.bounds.is_some() { &mut line.low } else { &mut line.high });
            self.read_lanes(lower, &mut faces[0]);
            self.read_lanes(upper, &mut faces[n]);
        }
    }

    #[inline(never)]
    fn read_lanes(&self, entries: &Range<u32>, face: &mut Face<S, L>) {
        let stored = self.field(Data::ListedFlux, 0).view::<L>();
        for entry in entries.start as usize..entries.end as usize {
            let lane = self.data.listed.lane(entry) % L::WIDTH;
            for k in 0..<S::State<L>>::LEN {
                face.f[k].0.lanes_mut()[lane] = stored.value(entry, k);
            }
            for k in 0..<S::Terms<L>>::LEN {
                face.g[k].0.lanes_mut()[lane] = stored.value(entry, <S::State<L>>::LEN + k);
            }
        }
    }
}
