//! Passive scalars, by Zalesak's (1979) flux-corrected transport. The twin of `shaders/scalars.wgsl`.
//!
//! A scalar's flux is the stage's final mass flux times a fraction on the face: the upwind node's, moved towards the
//! central sum of (8) as far as each node then stays within the old and the upwind values around it.

use std::ops::Range;

use super::coefficients::Coefficients;
use super::field::{AxisSwap, Pack, Place, View, ViewMut};
use super::formulas::mass;
use super::kernels::Kernels;
use super::layout::{Bundle, Layout};
use super::line::{Line, Reductions};
use super::storage::{Storage, component};
use crate::math::{Lanes, Real};
use crate::scheme::{Data, Pass, Stage};
use crate::systems::System;

/// A scalar's components of [`Data::Transport`]. Its antidiffusion through each face follows.
const CHANGE: usize = 0;
/// The ends of its range; then the shares of its losses and of its gains that a node can take.
const LEAST: usize = 1;
const GREATEST: usize = 2;
const ANTIDIFFUSION: usize = 3;

/// The components of [`Data::Transport`] for one scalar.
pub fn transport_components(dimension: usize) -> usize {
    ANTIDIFFUSION + 2 * dimension
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Stores the mass that each face of the substep brings to each node.
    #[inline(always)]
    pub fn store_mass_flux(&self, bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        kernel!({
            let (to, faces) = (self.write(Data::MassFlux), if self.bounds.is_some() { &line.low } else { &line.high });
            for (j, (faces, &scale)) in faces.windows(2).zip(&line.scale).enumerate() {
                to.set(bundle.node(j), 2 * bundle.direction, mass::<S, L>(faces[0].f) * scale);
                to.set(bundle.node(j), 2 * bundle.direction + 1, -mass::<S, L>(faces[1].f) * scale);
            }
        })
    }

    /// Adds the limited antidiffusion's.
    pub fn correct_mass_flux(&self, packs: Range<usize>) {
        let (layout, limits, to) = (&self.data.layout, self.read(Data::Limits), self.write(Data::MassFlux));
        kernel!(for pack in packs.map(Pack) {
            let (alpha, open) = (limits.get(pack, component::ALPHA), layout.open_faces(pack));
            for face in (0..2 * layout.dimension).filter(|&face| open.contains(face)) {
                let share = 1.0 - alpha.max(layout.inside(pack, face).get(limits, component::ALPHA));
                let a = mass::<S, L>(self.read_face(Data::Antidiffusion, face).load(pack, AxisSwap::NONE));
                to.set(pack, face, a.mul_add(share, to.get(pack, face)));
            }
        })
    }

    /// One of the scalars' three passes.
    #[inline(always)]
    pub fn transport(
        &self,
        pass: Pass,
        bundle: &Bundle<impl Place>,
        values: &mut [Real<L>],
        reductions: &mut Reductions<L>,
    ) {
        let (data, work) = (self.data, self.write(Data::Transport));
        for scalar in 0..data.method.additions.scalars {
            let (own, first) =
                (Storage::<S, L>::VARIABLES + scalar, scalar * transport_components(data.layout.dimension));
            let transport = Transport { layout: &data.layout, work, scalar, own, first };
            match pass {
                Pass::CarryScalars => {
                    let fields = [Data::MassFlux, Data::Fractions].map(|data| self.write(data));
                    let state = (self.read(Data::State), S::DESCRIPTION.masses);
                    transport.carry(bundle, &data.subcells, state, fields, values, reductions);
                }
                Pass::LimitScalars => transport.limit(bundle, self.read(Data::MassFlux), self.read(Data::Fractions)),
                _ => {
                    let (old, new) = ([Data::Start, Data::State], [Data::Substep, Data::Register]);
                    let stage = (self.stage, data.method.additions.seed_increment());
                    transport.correct(
                        bundle,
                        stage,
                        old.map(|data| self.read(data)),
                        new.map(|data| self.write(data)),
                        reductions,
                    );
                }
            }
        }
    }
}

/// The kernels for one scalar. They are the same for every system.
#[derive(Clone, Copy)]
struct Transport<'a, L> {
    layout: &'a Layout,
    work: ViewMut<'a, L>,
    /// Its component of [`Data::Fractions`] and of the state, and its first of `work`.
    scalar: usize,
    own: usize,
    first: usize,
}

impl<L: Lanes> Transport<'_, L> {
    #[inline(always)]
    fn get(&self, place: impl Place, component: usize) -> Real<L> {
        self.work.get(place, self.first + component)
    }

    #[inline(always)]
    fn set(&self, place: impl Place, component: usize, value: Real<L>) {
        self.work.set(place, self.first + component, value);
    }

    /// Finds the antidiffusion and the old range. The last direction completes the upwind substep.
    fn carry(
        self,
        &bundle: &Bundle<impl Place>,
        subcells: &[Coefficients<L::Float>],
        (state, masses): (View<L>, &[usize]),
        [mass_flux, fractions]: [ViewMut<L>; 2],
        values: &mut [Real<L>],
        reductions: &mut Reductions<L>,
    ) {
        kernel!({
            let (n, faces, lower) = (self.layout.n, 2 * self.layout.dimension, 2 * bundle.direction);
            // The fractions, with those beyond both ends; and the densities.
            let (c, densities) = values[..2 * n + 2].split_at_mut(n + 2);
            for j in 0..n {
                densities[j] = state.get(bundle.node(j), masses[0]);
                for &k in &masses[1..] {
                    densities[j] += state.get(bundle.node(j), k);
                }
                c[j + 1] = state.get(bundle.node(j), self.own) / densities[j];
            }
            for (end, point) in self.layout.outer(&bundle).iter().zip([0, n + 1]) {
                let mut density = Real::new(0.0);
                for &k in masses {
                    density += end.get(state, k);
                }
                c[point] = end.get(state, self.own) / density;
            }
            // What the central value on the face below is beyond the upwind one.
            let mut below = Real::new(0.0);
            for j in 0..n {
                let (place, [before, own, after]) = (bundle.node(j), [c[j], c[j + 1], c[j + 2]]);
                let inflows = [mass_flux.get(place, lower), mass_flux.get(place, lower + 1)];
                let mut above = Real::new(0.0);
                if j + 1 < n {
                    let upwind = inflows[1].gt(0.0).select(after, own);
                    for &(node, share) in &subcells[j].central {
                        above = (c[node as usize + 1] - upwind).mul_add(Real::broadcast(share), above);
                    }
                }
                self.set(place, ANTIDIFFUSION + lower, inflows[0] * below);
                self.set(place, ANTIDIFFUSION + lower + 1, inflows[1] * above);
                below = above;

                let mut change = inflows[0].max(0.0) * (before - own) + inflows[1].max(0.0) * (after - own);
                let (mut least, mut greatest) = (own.min(before).min(after), own.max(before).max(after));
                if lower > 0 {
                    change += self.get(place, CHANGE);
                    (least, greatest) = (least.min(self.get(place, LEAST)), greatest.max(self.get(place, GREATEST)));
                }
                if lower + 2 == faces {
                    let mut inflow = Real::new(0.0);
                    for face in 0..faces {
                        inflow += mass_flux.get(place, face);
                    }
                    let density = densities[j] + inflow;
                    let upwind = own + density.gt(0.0).select(change / density, 0.0);
                    fractions.set(place, self.scalar, upwind);
                    mass_flux.set(place, faces, density.max(0.0));
                    reductions.violations[3] = reductions.violations[3].max((least - upwind).max(upwind - greatest));
                    change = own.mul_add(inflow, change);
                }
                self.set(place, CHANGE, change);
                self.set(place, LEAST, least);
                self.set(place, GREATEST, greatest);
            }
        })
    }

    /// Widens the range by the upwind values. The last direction turns it into the shares.
    fn limit(self, &bundle: &Bundle<impl Place>, mass_flux: View<L>, fractions: View<L>) {
        kernel!({
            let (n, faces, ends) = (self.layout.n, 2 * self.layout.dimension, self.layout.outer(&bundle));
            let (mut before, mut own) =
                (ends[0].get(fractions, self.scalar), fractions.get(bundle.node(0), self.scalar));
            for j in 0..n {
                let place = bundle.node(j);
                let after = if j + 1 < n {
                    fractions.get(bundle.node(j + 1), self.scalar)
                } else {
                    ends[1].get(fractions, self.scalar)
                };
                let mut least = self.get(place, LEAST).min(own).min(before.min(after));
                let mut greatest = self.get(place, GREATEST).max(own).max(before.max(after));
                if 2 * bundle.direction + 2 == faces {
                    let (density, mut gain, mut loss) = (mass_flux.get(place, faces), Real::new(0.0), Real::new(0.0));
                    for face in 0..faces {
                        gain += self.get(place, ANTIDIFFUSION + face).max(0.0);
                        loss -= self.get(place, ANTIDIFFUSION + face).min(0.0);
                    }
                    (least, greatest) = (share(density * (own - least), loss), share(density * (greatest - own), gain));
                }
                self.set(place, LEAST, least);
                self.set(place, GREATEST, greatest);
                (before, own) = (own, after);
            }
        })
    }

    /// Adds the limited antidiffusion. The last direction completes the stage, whose increment may be `seeded`.
    fn correct(
        self,
        &bundle: &Bundle<impl Place>,
        (stage, seeded): (Stage, bool),
        [start, from]: [View<L>; 2],
        [to, register]: [ViewMut<L>; 2],
        reductions: &mut Reductions<L>,
    ) {
        kernel!({
            let (n, lower, mut below) = (self.layout.n, 2 * bundle.direction, Real::new(0.0));
            for j in 0..n {
                let (place, next) = (bundle.node(j), bundle.node((j + 1).min(n - 1)));
                let a = self.get(place, ANTIDIFFUSION + lower + 1);
                let gaining = self.get(place, GREATEST).min(self.get(next, LEAST));
                let above = a.gt(0.0).select(gaining, self.get(place, LEAST).min(self.get(next, GREATEST)));
                let mut change =
                    a.mul_add(above, self.get(place, ANTIDIFFUSION + lower).mul_add(below, self.get(place, CHANGE)));
                below = above;
                if bundle.direction + 1 < self.layout.dimension {
                    self.set(place, CHANGE, change);
                    continue;
                }
                if seeded {
                    change += to.get(place, self.own);
                }
                let old = from.get(place, self.own);
                let new = match stage.memory {
                    Some(memory) => {
                        if memory != 0.0 {
                            change = register.get(place, self.own).mul_add(memory, change);
                        }
                        register.set(place, self.own, change);
                        change.mul_add(stage.weight, old)
                    }
                    None if stage.weight == 1.0 => old + change,
                    None => {
                        (old + change - start.get(place, self.own)).mul_add(stage.weight, start.get(place, self.own))
                    }
                };
                to.set(place, self.own, new);
                if (!new.is_finite()).any() {
                    reductions.note_invalid(self.layout, place, new.is_finite().select(0.0, 1.0));
                }
            }
        })
    }
}

/// How much of a `change` fits into what is `allowed`.
#[inline(always)]
fn share<L: Lanes>(allowed: Real<L>, change: Real<L>) -> Real<L> {
    change.gt(allowed).select(allowed / change, 1.0)
}
