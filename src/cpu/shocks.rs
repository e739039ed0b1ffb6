//! Where a Riemann solver gives way to Rusanov's flux. The twin of `shaders/shocks.wgsl`.
//!
//! A solver that keeps contacts and shear layers sharp does not damp differences between the lines that cross a shock.
//! A strong shock along the grid then breaks into stripes, or grows a carbuncle (Quirk 1994). So the faces between those
//! lines take Rusanov's flux, and next to an element's face no slopes. They are told by the total pressure, which no
//! contact or shear layer changes: it jumps along the face, and not across it.

use std::ops::Range;

use super::field::AxisSwap;
use super::kernels::Kernels;
use super::line::Line;
use super::place::Pack;
use super::storage::component;
use crate::math::{Components, Lanes, Real};
use crate::scheme::Data;
use crate::systems::{Flux, System};

/// `|[p]| / 2{p}`
#[inline(always)]
fn jump<L: Lanes>(a: Real<L>, b: Real<L>) -> Real<L> {
    (a - b).abs() / (a + b)
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    pub fn store_pressure(&self, packs: Range<usize>) {
        let (system, from, to) = (&self.data.system, self.read(Data::State), self.write(Data::Pressure));
        kernel!(for pack in packs.map(Pack) {
            to.set(
                pack,
                component::PRESSURE,
                system.total_pressure(&system.node::<L>(from.load(pack, AxisSwap::NONE))),
            );
        })
    }

    /// Sets the share of Rusanov's flux on each face of a bundle that takes a Riemann solver or slopes.
    pub fn find_shocks(&self, direction: usize, index: usize, line: &mut Line<S, L>) {
        kernel!({
            let (system, layout, from, n) =
                (&self.data.system.clone(), &self.data.layout, self.read(Data::State), line.nodes.len());
            let on_surface = matches!(self.data.method.surface_flux, Flux::Riemann(_));
            let stored = self.read(Data::Pressure);
            let beside = layout.beside(direction, index);
            let [from_jump, to_jump] = self.data.method.shock_ramp();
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
                let excess = along[0].max(along[1]) - jump(own[0], own[1]);
                line.shocks[face] = ((excess - from_jump) * (1.0 / (to_jump - from_jump))).max(0.0).min(1.0);
            }
        })
    }
}
