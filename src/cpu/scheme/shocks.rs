//! Where a Riemann solver gives way to Rusanov's flux. The twin of `shaders/scheme/shocks.wgsl`.
//!
//! A solver that keeps contacts and shear layers sharp does not damp differences between the lines that cross a shock.
//! A strong shock along the grid then breaks into stripes, or grows a carbuncle (Quirk 1994). So the faces between those
//! lines take Rusanov's flux, and next to an element's face no slopes. They are told by the total pressure, which no
//! contact or shear layer changes: it jumps along the face, and not across it.

use std::ops::Range;

use crate::cpu::kernels::{Kernels, Line};
use crate::cpu::storage::{AxisSwap, Pack, Slots, View, component};
use crate::math::{Components, Lanes, Real};
use crate::scheme::Data;
use crate::systems::System;

/// `|[p]| / 2{p}`
#[inline(always)]
fn jump<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
    (a - b).abs() / (a + b)
}

/// The share of Rusanov's flux on a face, from the largest jump `along` it and the pressures on its two sides.
#[inline(always)]
fn shock_share<L: Lanes>(along: Real<L>, [below, above]: [Real<L>; 2], [from, to]: [f64; 2]) -> Real<L> {
    ((along - jump(below, above) - from) * (1.0 / (to - from))).max(0.0).min(1.0)
}

/// The larger jump between one or two pairs of `lines`, so many packs from their first.
#[inline(always)]
fn jump_between<L: Lanes>(stored: View<L>, lines: [[usize; 2]; 2], has_two: bool, offset: usize) -> Real<L> {
    let [[a, b], [c, d]] = lines;
    let first =
        jump(stored.get(Pack(a + offset), component::PRESSURE), stored.get(Pack(b + offset), component::PRESSURE));
    if !has_two {
        return first;
    }
    first
        .max(jump(stored.get(Pack(c + offset), component::PRESSURE), stored.get(Pack(d + offset), component::PRESSURE)))
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    pub fn store_pressure(&self, packs: Range<usize>) {
        let (system, from, to) = (self.system, self.read(Data::State), self.write(Data::Pressure));
        kernel!(for pack in packs.map(Pack) {
            to.set(
                pack,
                component::PRESSURE,
                system.total_pressure(&system.node::<L>(from.load(pack, AxisSwap::NONE))),
            );
        })
    }

    /// Sets the share of Rusanov's flux on each face of a bundle that takes a Riemann solver or slopes.
    #[inline(always)]
    pub(super) fn find_shocks(&self, direction: usize, index: usize, line: &mut Line<S, L>) {
        if const { S::DESCRIPTION.has_total_pressure }
            && self.data.method.looks_for_shocks()
            && self.data.layout.dimension > 1
        {
            match self.data.layout.packs_beside(direction, index) {
                Some(beside) if !self.data.method.looks_for_shocks_on_element_faces() => {
                    self.find_inner_shocks(beside, line);
                }
                _ => self.find_shocks_along(direction, index, line),
            }
        }
    }

    /// The usual case: of the inner faces that are blended, where the lines `beside` them are packs with this `stride`.
    #[inline(always)]
    fn find_inner_shocks(&self, (beside, stride): ([[usize; 2]; 2], usize), line: &mut Line<S, L>) {
        kernel!({
            let (system, stored, ramp) =
                (&self.system.clone(), self.read(Data::Pressure), self.data.method.shock_ramp());
            let (n, is_solid) = (line.nodes.len(), self.data.layout.dimension > 2);
            let (nodes, alpha, shocks) = (&line.nodes[..], &line.alpha[..n], &mut line.shocks[..n]);
            // The latest blended face, and the jump at the node above it.
            let (mut latest, mut above) = (usize::MAX, Real::new(0.0));
            for j in 1..n {
                if alpha[j].gt(0.0).any() {
                    let below =
                        if latest == j - 1 { above } else { jump_between(stored, beside, is_solid, (j - 1) * stride) };
                    (latest, above) = (j, jump_between(stored, beside, is_solid, j * stride));
                    let own = [system.total_pressure(&nodes[j - 1]), system.total_pressure(&nodes[j])];
                    shocks[j] = shock_share(below.max(above), own, ramp);
                }
            }
        })
    }

    fn find_shocks_along(&self, direction: usize, index: usize, line: &mut Line<S, L>) {
        kernel!({
            let (system, layout, from, n) =
                (&self.system.clone(), &self.data.layout, self.read(Data::State), line.nodes.len());
            let on_surface = self.data.method.looks_for_shocks_on_element_faces();
            let stored = self.read(Data::Pressure);
            let beside = layout.beside(direction, index);
            let ramp = self.data.method.shock_ramp();
            // Point j of a line is node j − 1; points 0 and n + 1 lie beyond its ends.
            // For the two points of the latest face, their own pressure and the largest jump in those beside them.
            let (mut known, mut own, mut along) = (0, [Real::new(0.0); 2], [Real::new(0.0); 2]);
            for face in 0..=n {
                if !(line.alpha[face].gt(0.0).any() || on_surface && (self.bounds.is_some() || face == 0 || face == n))
                {
                    continue;
                }
                for point in known.max(face)..face + 2 {
                    let is_node = (1..=n).contains(&point);
                    let pressure = match is_node {
                        true => system.total_pressure(&line.nodes[point - 1]),
                        false => system.total_pressure(&system.node(line.outer[point.min(1)])),
                    };
                    (own, along) = ([own[1], pressure], [along[1], Real::new(0.0)]);
                    for lines in &beside[..layout.dimension - 1] {
                        let mut pressures = [Real::new(0.0); 2];
                        for side in 0..2 {
                            let place = lines[side].point(point, n);
                            pressures[side] = if is_node {
                                place.get(stored, component::PRESSURE)
                            } else {
                                // Ghosts have only their state.
                                let mut u = <S::State<L>>::splat(0.0);
                                place.load(from, AxisSwap::NONE, &mut u);
                                system.total_pressure(&system.node(u))
                            };
                        }
                        along[1] = along[1].max(jump(pressures[0], pressures[1]));
                    }
                }
                known = face + 2;
                line.shocks[face] = shock_share(along[0].max(along[1]), own, ramp);
            }
        })
    }

    /// The same on a listed face between these `nodes`, with the points that lie `beside` them.
    pub(super) fn listed_shock(&self, nodes: [&S::Node<L>; 2], beside: &[[[Slots; 2]; 2]]) -> Real<L> {
        kernel!({
            let (system, from, mut along) = (self.system, self.read(Data::State), Real::new(0.0));
            for pair in beside.as_flattened() {
                let mut pressures = [Real::new(0.0); 2];
                for (pressure, &place) in pressures.iter_mut().zip(pair) {
                    *pressure = system.total_pressure(&system.node::<L>(from.load(place, AxisSwap::NONE)));
                }
                along = along.max(jump(pressures[0], pressures[1]));
            }
            let own = [system.total_pressure(nodes[0]), system.total_pressure(nodes[1])];
            shock_share(along, own, self.data.method.shock_ramp())
        })
    }
}
