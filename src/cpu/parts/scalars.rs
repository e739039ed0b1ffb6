//! Passive scalars, by Zalesak's (1979) flux-corrected transport. The twin of `shaders/parts/scalars.wgsl`.
//!
//! A scalar's flux is the stage's final mass flux times a fraction on the face: the upwind node's, moved towards the
//! central sum of (8) as far as each node then stays within the old and the upwind values around it.

use std::ops::Range;

use crate::cpu::kernels::{Coefficients, Kernels, Line, Reductions, fraction};
use crate::cpu::storage::{AxisSwap, Bundle, Layout, Pack, Place, StoredPlace, View, ViewMut, component};
use crate::math::{Components, Lanes, Real, Vector};
use crate::scheme::{Data, SCALAR_SLACK, Stage};
use crate::systems::System;

/// A scalar's field of [`Data::Transport`].
type Work<L> = Vector<L, 6>;
/// The increment of `ρ c`.
pub(super) const CHANGE: usize = 0;
/// The ends of the range; then the shares of its losses and of its gains that the node can take.
const LEAST: usize = 1;
const GREATEST: usize = 2;
/// The density after the substep, and what the antidiffusion would take and add.
const DENSITY: usize = 3;
const LOSS: usize = 4;
const GAIN: usize = 5;

pub(super) const AS_STORED: AxisSwap = AxisSwap::NONE;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    /// Stores the mass that each face of the substep brings to each node.
    #[inline(always)]
    pub(super) fn store_mass_flux(&self, &bundle: &Bundle<impl Place>, line: &Line<S, L>) {
        let (to, scale) = (self.write_face(Data::MassFlux, bundle.direction), &line.scale[..]);
        let faces = &line.substep_faces(self.bounds.is_some())[..=scale.len()];
        kernel!(for j in 0..scale.len() {
            to.store(
                bundle.node(j),
                AS_STORED,
                Vector([S::carrier_mass::<L>(faces[j].f), -S::carrier_mass::<L>(faces[j + 1].f)]) * scale[j],
            );
        })
    }

    /// Adds the limited antidiffusion to the mass flux.
    pub fn correct_mass_flux(&self, packs: Range<usize>) {
        let (layout, limits) = (&self.data.layout, self.read(Data::Limits));
        kernel!(for pack in packs.map(Pack) {
            let (alpha, open) = (limits.get(pack, component::ALPHA), layout.open_faces(pack));
            for face in (0..2 * layout.dimension).filter(|&face| open.contains(face)) {
                let share = 1.0 - alpha.max(layout.inside(pack, face).get(limits, component::ALPHA));
                let a = S::carrier_mass::<L>(self.read_face(Data::Antidiffusion, face).load(pack, AS_STORED));
                let to = self.write_face(Data::MassFlux, face / 2);
                to.set(pack, face % 2, a.mul_add(share, to.get(pack, face % 2)));
            }
        })
    }

    /// Each scalar along one direction.
    fn transports(&self, direction: usize) -> impl Iterator<Item = Transport<'_, L>> {
        (0..self.data.method.additions.scalars).map(move |scalar| Transport {
            layout: &self.data.layout,
            direction,
            work: self.write_face(Data::Transport, scalar),
            scalar,
            own: <S::State<L>>::LEN + scalar,
        })
    }

    /// Finds the antidiffusion and the old range. The last direction completes the upwind substep.
    pub fn carry_scalars(
        &self,
        direction: usize,
        items: Range<usize>,
        line: &mut Line<S, L>,
        reductions: &mut Reductions,
    ) {
        let (data, layout) = (self.data, &self.data.layout);
        for transport in self.transports(direction) {
            let carry = Carry {
                transport,
                subcells: self.subcells,
                from: self.read(Data::State),
                mass_flux: self.read_face(Data::MassFlux, direction),
                antidiffusion: self.write_face(Data::ScalarAntidiffusion, transport.field()),
                fractions: self.write(Data::Fractions),
                left: (data.method.additions.mixed > 0 && transport.scalar == 0)
                    .then_some(data.method.additions.scalars),
                complaint: data
                    .method
                    .guards_scalars()
                    .then_some(data.problem.physics.first_scalar_complaint + transport.scalar),
            };
            let (items, c, reductions) = (items.clone(), &mut line.values[..layout.n + 2], &mut *reductions);
            kernel!({
                let mut violation = Real::new(0.0);
                for_bundles!(bundle in layout, direction, items => {
                    carry.load::<S>(bundle, c);
                    violation = violation.max(carry.along::<S>(bundle, c, reductions));
                });
                reductions.note_violation(3, violation);
            })
        }
    }

    /// Widens the range by the upwind values. The last direction turns it into the shares.
    pub fn limit_scalars(&self, direction: usize, items: Range<usize>) {
        self.transports(direction).for_each(|transport| transport.limit(items.clone(), self.read(Data::Fractions)));
    }

    /// Adds the limited antidiffusion. The last direction completes the stage.
    pub fn correct_scalars(&self, direction: usize, items: Range<usize>, reductions: &mut Reductions) {
        for transport in self.transports(direction) {
            let correct = Correct {
                transport,
                stage: self.stage,
                has_sources: self.data.method.additions.sources,
                antidiffusion: self.read_face(Data::ScalarAntidiffusion, transport.field()),
                start: self.read(Data::Start),
                from: self.read(Data::State),
                to: self.write(Data::Substep),
                register: self.write(Data::Register),
            };
            correct.run(items.clone(), reductions);
        }
    }
}

/// One scalar along one direction.
#[derive(Clone, Copy)]
struct Transport<'a, L> {
    layout: &'a Layout,
    direction: usize,
    work: ViewMut<'a, L>,
    /// Its component of [`Data::Fractions`], and of the state.
    scalar: usize,
    own: usize,
}

struct Carry<'a, L: Lanes> {
    transport: Transport<'a, L>,
    subcells: &'a [Coefficients<L::Float>],
    from: View<'a, L>,
    mass_flux: View<'a, L>,
    antidiffusion: ViewMut<'a, L>,
    fractions: ViewMut<'a, L>,
    /// Their component for the mass after the substep, if that is to be stored.
    left: Option<usize>,
    /// What to fail with if the scalar leaves its range.
    complaint: Option<usize>,
}

impl<L: Lanes> Carry<'_, L> {
    /// Sets `c` to the fractions along a bundle, with those beyond both ends.
    #[inline(always)]
    fn load<S: System>(&self, bundle: Bundle<impl Place>, c: &mut [Real<L>]) {
        let (Transport { layout, own, .. }, from, n) = (self.transport, self.from, c.len() - 2);
        for j in 0..n {
            c[j + 1] =
                fraction(from.get(bundle.node(j), own), S::carrier_mass::<L>(from.load(bundle.node(j), AS_STORED)));
        }
        for (end, point) in layout.outer(&bundle).iter().map(StoredPlace::place).zip([0, n + 1]) {
            c[point] = fraction(end.get(from, own), S::carrier_mass::<L>(end.state(from)));
        }
    }

    /// Gives the most by which the upwind substep leaves the range.
    #[inline(always)]
    fn along<S: System>(&self, bundle: Bundle<impl Place>, c: &[Real<L>], reductions: &mut Reductions) -> Real<L> {
        let (Transport { layout, direction, work, scalar, .. }, zero) = (self.transport, Real::new(0.0));
        let (from, antidiffusion, mut worst) = (self.from, self.antidiffusion, zero);
        // `below` is what the central value on the lower face is beyond the upwind one.
        let mut below = zero;
        for (j, (around, subcell)) in c.windows(3).zip(self.subcells).enumerate() {
            let (place, before, here, after) = (bundle.node(j), around[0], around[1], around[2]);
            let Vector([lower, upper]) = self.mass_flux.load(place, AS_STORED);
            let (upwind, mut above) = (upper.gt(0.0).select(after, here), zero);
            for &(node, share) in &subcell.central {
                above = (c[node as usize + 1] - upwind).mul_add(Real::broadcast(share), above);
            }
            let a = Vector([lower * below, upper * above]);
            antidiffusion.store(place, AS_STORED, a);
            below = above;

            let mut sums =
                if direction > 0 { work.load(place, AS_STORED) } else { Vector([zero, here, here, zero, zero, zero]) };
            sums[CHANGE] = lower.max(0.0).mul_add(before - here, upper.max(0.0).mul_add(after - here, sums[CHANGE]));
            (sums[LEAST], sums[GREATEST]) = (sums[LEAST].min(before.min(after)), sums[GREATEST].max(before.max(after)));
            sums[DENSITY] += lower + upper;
            sums[LOSS] -= a[0].min(0.0) + a[1].min(0.0);
            sums[GAIN] += a[0].max(0.0) + a[1].max(0.0);
            if direction + 1 == layout.dimension {
                let density = S::carrier_mass::<L>(from.load(place, AS_STORED)) + sums[DENSITY];
                let upwind = here + density.gt(0.0).select(sums[CHANGE] / density, 0.0);
                self.fractions.set(place, scalar, upwind);
                if let Some(left) = self.left {
                    self.fractions.set(place, left, density);
                }
                let violation = (sums[LEAST] - upwind).max(upwind - sums[GREATEST]);
                worst = worst.max(violation);
                let has_left = violation.gt(SCALAR_SLACK * (-sums[LEAST]).max(sums[GREATEST]).max(1e-20));
                if has_left.any() {
                    reductions.complain_at(layout, place, has_left.bits(), self.complaint);
                }
                (sums[CHANGE], sums[DENSITY]) = (here.mul_add(sums[DENSITY], sums[CHANGE]), density.max(0.0));
            }
            work.store::<Work<L>>(place, AS_STORED, sums);
        }
        worst
    }
}

impl<L: Lanes> Transport<'_, L> {
    /// Which field of [`Data::ScalarAntidiffusion`] has that through both faces.
    fn field(&self) -> usize {
        self.scalar * self.layout.dimension + self.direction
    }

    fn limit(self, items: Range<usize>, fractions: View<L>) {
        kernel!(for_bundles!(bundle in self.layout, self.direction, items => self.limit_along(bundle, fractions)))
    }

    #[inline(always)]
    fn limit_along(&self, bundle: Bundle<impl Place>, fractions: View<L>) {
        let (n, scalar, [first, last]) = (self.layout.n, self.scalar, self.layout.outer(&bundle));
        let (mut before, mut here, beyond) = (
            first.place().get(fractions, scalar),
            fractions.get(bundle.node(0), scalar),
            last.place().get(fractions, scalar),
        );
        for j in 0..n {
            let after = if j + 1 < n { fractions.get(bundle.node(j + 1), scalar) } else { beyond };
            let sums: Work<L> = self.work.load(bundle.node(j), AS_STORED);
            let (mut least, mut greatest) = (sums[LEAST].min(before.min(after)), sums[GREATEST].max(before.max(after)));
            if self.direction + 1 == self.layout.dimension {
                least = share(sums[DENSITY] * (here - least).max(0.0), sums[LOSS]);
                greatest = share(sums[DENSITY] * (greatest - here).max(0.0), sums[GAIN]);
            }
            self.work.store(bundle.node(j), AS_STORED, Vector([sums[CHANGE], least, greatest]));
            (before, here) = (here, after);
        }
    }
}

struct Correct<'a, L> {
    transport: Transport<'a, L>,
    stage: Stage,
    /// Whether `to` holds their increment.
    has_sources: bool,
    antidiffusion: View<'a, L>,
    start: View<'a, L>,
    from: View<'a, L>,
    to: ViewMut<'a, L>,
    register: ViewMut<'a, L>,
}

impl<L: Lanes> Correct<'_, L> {
    fn run(self, items: Range<usize>, reductions: &mut Reductions) {
        let Transport { layout, direction, .. } = self.transport;
        kernel!(for_bundles!(bundle in layout, direction, items => self.along(bundle, reductions)))
    }

    #[inline(always)]
    fn along(&self, bundle: Bundle<impl Place>, reductions: &mut Reductions) {
        let (Transport { layout, direction, work, own, .. }, antidiffusion) = (self.transport, self.antidiffusion);
        let (mut below, mut here) = (Real::new(0.0), work.load::<Vector<L, 3>>(bundle.node(0), AS_STORED));
        for j in 0..layout.n {
            let (place, Vector([lower, upper])) = (bundle.node(j), antidiffusion.load(bundle.node(j), AS_STORED));
            let next: Vector<L, 3> =
                if j + 1 < layout.n { work.load(bundle.node(j + 1), AS_STORED) } else { Components::splat(0.0) };
            let above = upper.gt(0.0).select(here[GREATEST].min(next[LEAST]), here[LEAST].min(next[GREATEST]));
            let change = upper.mul_add(above, lower.mul_add(below, here[CHANGE]));
            (below, here) = (above, next);
            if direction + 1 < layout.dimension {
                work.set(place, CHANGE, change);
                continue;
            }
            let new = self.combine(place, if self.has_sources { change + self.to.get(place, own) } else { change });
            self.to.set(place, own, new);
            if (!new.is_finite()).any() {
                reductions.note_invalid(layout, place, (!new.is_finite()).bits());
            }
        }
    }

    /// The stage's result from the increment: see [`Stage`].
    #[inline(always)]
    fn combine(&self, place: impl Place, mut change: Real<L>) -> Real<L> {
        let (own, Stage { share, memory, .. }) = (self.transport.own, self.stage);
        let old = self.from.get(place, own);
        match memory {
            Some(memory) => {
                if memory != 0.0 {
                    change = self.register.get(place, own).mul_add(memory, change);
                }
                self.register.set(place, own, change);
                change.mul_add(share, old)
            }
            None if share == 1.0 => old + change,
            None => {
                let start = self.start.get(place, own);
                (old + change - start).mul_add(share, start)
            }
        }
    }
}

/// How much of a `change` fits into what is `allowed`.
#[inline(always)]
fn share<L: Lanes>(allowed: Real<L>, change: Real<L>) -> Real<L> {
    change.gt(allowed).select(allowed / change, 1.0)
}
