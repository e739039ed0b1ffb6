//! The faces whose flux has a pass of its own, and which the sweep only reads. The twin of `shaders/scheme/listed.wgsl`.

use std::ops::Range;

use crate::cpu::kernels::{Face, Kernels, Line, turns_lines};
use crate::cpu::parts::Parts;
use crate::cpu::storage::{AxisSwap, ListedLines, ListedPack, Pack};
use crate::math::{Components, FirstAxis, Lanes, Real, Vec3};
use crate::scheme::Data;
use crate::systems::System;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Stores the fluxes of some of the list's `lines`. Their packs stand in for the ends of a line, so that they get the same flux
    /// as any element's face, with its components in that line's order.
    pub fn listed_fluxes(&self, lines: Range<usize>, line: &mut Line<S, L>, parts: &mut Parts<S, L>) {
        for &ListedLines { direction, ref ends } in &self.data.listed.lines[lines] {
            let ends = || ends.iter().enumerate().filter_map(|(side, end)| Some((side, end.as_ref()?)));
            ends().for_each(|(side, listed)| self.load_end(listed, direction, side, line));
            if const { turns_lines::<S, L>() } && self.turns_lines() {
                self.first_order_fluxes::<FirstAxis>(false, line, parts);
            } else {
                self.first_order_fluxes::<Vec3<L>>(false, line, parts);
            }
            let faces = line.substep_faces(self.bounds.is_some());
            ends().for_each(|(side, listed)| self.store_face(listed.pack, &faces[side * line.nodes.len()]));
        }
    }

    fn store_face(&self, pack: Pack, face: &Face<S, L>) {
        kernel!({
            let to = self.write(Data::ListedFlux);
            to.store(pack, AxisSwap::NONE, face.f);
            for k in 0..<S::Terms<L>>::LEN {
                to.set(pack, <S::State<L>>::LEN + k, face.g[k]);
            }
        })
    }

    /// Gives one end of the `line` all that the flux on its face reads.
    fn load_end(&self, listed: &ListedPack, direction: usize, side: usize, line: &mut Line<S, L>) {
        kernel!({
            let (from, n) = (self.read(Data::State), line.nodes.len());
            let (end, face, swap) =
                (side * (n - 1), side * n, AxisSwap::new::<S>(if self.turns_lines() { direction } else { 0 }));
            for (state, place) in [&mut line.u[end], &mut line.outer[side]].into_iter().zip(listed.points) {
                from.load_into(place, swap, <S::State<L>>::LEN, state);
            }
            line.nodes[end] = self.system.node(line.u[end]);
            if !self.turns_lines() {
                line.normals[face] = self.data.geometry.metrics::<L>(listed.points[0], direction).0;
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

    /// 0 in the lanes of a bundle whose element face on this side is listed, and else 1.
    #[inline(always)]
    pub(super) fn unlisted_lanes(&self, direction: usize, bundle: usize, side: usize) -> Real<L> {
        let mut lanes = Real::new(1.0);
        for (lane, _) in
            self.data.listed.ends(direction, bundle).into_iter().flat_map(|ends| self.data.listed.items(&ends[side]))
        {
            lanes.set_lane(lane, 0.0);
        }
        lanes
    }

    /// What a bundle's lines gain of component k through mortars, and the other sides do not lose.
    #[inline(never)]
    pub(super) fn unshared(&self, direction: usize, bundle: usize, k: usize, gain: &mut Real<L>) {
        let (listed, stored) = (&self.data.listed, self.field(Data::ListedFlux, 0));
        for (items, sign) in listed.ends(direction, bundle).into_iter().flatten().zip([1.0, -1.0]) {
            for (lane, entry) in listed.items(items) {
                gain.set_lane(
                    lane,
                    gain.lane(lane) + sign * stored.get(entry, <S::State<L>>::LEN + <S::Terms<L>>::LEN + k),
                );
            }
        }
    }

    #[inline(never)]
    fn read_lanes(&self, items: &Range<u32>, face: &mut Face<S, L>) {
        let stored = self.field(Data::ListedFlux, 0).view::<L>();
        for (lane, entry) in self.data.listed.items(items) {
            for k in 0..<S::State<L>>::LEN {
                face.f[k].0.lanes_mut()[lane % L::WIDTH] = stored.value(entry, k);
            }
            for k in 0..<S::Terms<L>>::LEN {
                face.g[k].0.lanes_mut()[lane % L::WIDTH] = stored.value(entry, <S::State<L>>::LEN + k);
            }
        }
    }
}
