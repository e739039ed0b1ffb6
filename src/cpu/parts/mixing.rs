//! The diffusion of scalars, by Bassi and Rebay's (1997) first scheme. The twin of `shaders/parts/mixing.wgsl`.
//!
//! The gradient and the divergence are sums over pairs of nodes, and both take a pair with the same weight: see [`bond`].
//! The ghost of a mortar's node has in [`Data::ScalarFlux`] first the step to the face's value, and then the face's flux.

use std::ops::Range;

use super::scalars::{AS_STORED, CHANGE};
use crate::cpu::kernels::{Bunch, Context, Evaluator, Kernels, Reductions, blocks, bond, fraction};
use crate::cpu::storage::{Bundle, Pack, Place, StoredPlace};
use crate::expr::BLOCK;
use crate::math::{Components, Lanes, Real, Vec3, Vector, mean};
use crate::sbp::Order;
use crate::scheme::Data;
use crate::systems::System;

/// What a node gives its pairs: a fraction or a flux, its mass and one over that, and what counts of it after the substep. Then comes what
/// it takes from them; and on a line, its fraction and `ρ D |Ja|² / J`.
type Point<L> = [Real<L>; 7];
const VALUE: usize = 0;
const MASS: usize = 1;
const PER_MASS: usize = 2;
const KEPT: usize = 3;
const SUM: usize = 4;
const FRACTION: usize = 5;
const CONDUCTANCE: usize = 6;

/// That of a node which has a `mass`, and after the substep what is `left`.
#[inline(always)]
fn point<L: Lanes>(value: Real<L>, mass: Real<L>, left: Real<L>) -> Point<L> {
    let (zero, kept) = (Real::new(0.0), mass.gt(L::SMALLEST).select(mass.min(2.0 * left).max(0.0), 0.0));
    [value, mass, fraction(Real::new(1.0), mass), kept, zero, zero, zero]
}

#[inline(always)]
fn pair_weight<L: Lanes>(l: &[Real<L>], r: &[Real<L>]) -> Real<L> {
    bond([l[MASS], r[MASS]], [l[PER_MASS], r[PER_MASS]])
}

/// Across an element's face, the lighter node takes the rest: its share of the difference to the `other`, and of their flux.
#[inline(always)]
fn face_share<L: Lanes>(own: &[Real<L>], other: &[Real<L>]) -> Real<L> {
    let half = 0.5 * pair_weight(own, other);
    own[MASS].lt(other[MASS]).select(1.0 - half, half)
}

/// The share of their flux that passes. It is less than one only where the substep all but empties a node.
#[inline(always)]
fn passing<L: Lanes>(l: &[Real<L>], r: &[Real<L>]) -> Real<L> {
    l[KEPT].min(r[KEPT]) * l[PER_MASS].max(r[PER_MASS])
}

/// Room for a line's points.
fn points<L: Lanes>(evaluator: &mut Evaluator<L>, n: usize) -> &mut [Point<L>] {
    evaluator.scratch.resize((n * (CONDUCTANCE + 1)).div_ceil(BLOCK), evaluator.conserved[0]);
    &mut evaluator.scratch.as_flattened_mut().as_chunks_mut().0[..n]
}

/// Gives the lanes that `end` at a listed face their `value` of diffusing scalar `i`: a mortar's, that which is for a boundary where it is
/// `held`, or zero.
#[inline(never)]
fn on_listed_faces<L: Lanes>(context: &Context, end: &StoredPlace, i: usize, held: &Real<L>, value: &mut Real<L>) {
    let data = context.data;
    for lane in 0..L::WIDTH {
        let slot = end.slot(L::WIDTH, lane);
        let Some(ghost) = data.layout.ghost(slot).filter(|&ghost| ghost < data.listed_ghosts) else { continue };
        let own = match data.ghosts.get(ghost) {
            Some(ghost) if data.problem.physics.holds(ghost.node.group, i) => held.lane(lane),
            Some(_) => 0.0,
            None => context.field(Data::ScalarFlux, 0).get(slot, i * data.layout.dimension),
        };
        value.set_lane(lane, own);
    }
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    #[inline(always)]
    fn mass_at(&self, place: impl Place) -> Real<L> {
        S::carrier_mass::<L>(self.read(Data::State).load(place, AS_STORED))
    }

    #[inline(always)]
    fn mass_left(&self, place: impl Place) -> Real<L> {
        self.read(Data::Fractions).get(place, self.data.method.additions.scalars)
    }

    #[inline(always)]
    fn scalar_flux(&self, place: impl Place, i: usize) -> Vec3<L> {
        let (dimension, mut flux) = (self.data.layout.dimension, Vec3::splat(0.0));
        for c in 0..3 {
            if c < dimension {
                flux[c] = self.read(Data::ScalarFlux).get(place, i * dimension + c);
            }
        }
        flux
    }

    /// Stores the derivatives of the fractions along some bundles' lines, in reference coordinates.
    pub fn differentiate_scalars(&self, direction: usize, items: Range<usize>, evaluator: &mut Evaluator<L>) {
        let (layout, mixed) = (&self.data.layout, self.data.problem.physics.mixed());
        let points = points(evaluator, layout.n);
        kernel!(for_bundles!(bundle in layout, direction, items => for (i, &k) in mixed.iter().enumerate() {
            self.differentiate_scalar(bundle, [i, k], points);
        }))
    }

    #[inline(always)]
    fn differentiate_scalar(&self, bundle: Bundle<impl Place>, [i, k]: [usize; 2], points: &mut [Point<L>]) {
        let (layout, from, to, n) =
            (&self.data.layout, self.read(Data::State), self.write(Data::ScalarFlux), points.len());
        for j in 0..n {
            let mass = self.mass_at(bundle.node(j));
            points[j] = point(fraction(from.get(bundle.node(j), k), mass), mass, mass);
        }
        for (side, end) in layout.outer(&bundle).iter().enumerate() {
            let (own, mass) = (&mut points[side * (n - 1)], S::carrier_mass::<L>(end.place().state(from)));
            let outer = point(fraction(end.place().get(from, k), mass), mass, mass);
            let rise = mass.gt(L::SMALLEST).select(outer[VALUE] - own[VALUE], 0.0);
            let mut step = face_share(own, &outer) * rise;
            if end.reaches(layout.node_packs, L::WIDTH) {
                on_listed_faces(self, end, i, &rise, &mut step);
            }
            own[SUM] = step * [-1.0, 1.0][side];
        }
        for (j, subcell) in self.subcells.iter().enumerate() {
            for &([l, m], entry) in subcell.straddlers.iter().rev() {
                if l as usize != j {
                    break;
                }
                let (own, other) = (points[j], points[m as usize]);
                let term = 0.5 * Real::broadcast(entry) * pair_weight(&own, &other) * (other[VALUE] - own[VALUE]);
                (points[j][SUM], points[m as usize][SUM]) = (own[SUM] + term, other[SUM] + term);
            }
            let derivative = points[j][SUM] * Real::broadcast(subcell.inverse_weight);
            to.set(bundle.node(j), i * layout.dimension + bundle.direction, derivative);
        }
    }

    /// Turns the derivatives into the flux along each axis.
    pub fn store_scalar_flux(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let Some(formula) = &self.data.problem.physics.mixing else { return };
        for packs in blocks(packs) {
            self.evaluate(formula, Data::State, &packs, evaluator, reductions);
            let (evaluator, dimension, to) = (&*evaluator, self.data.layout.dimension, self.write(Data::ScalarFlux));
            kernel!(for i in 0..formula.targets.len() {
                for (&diffusivity, pack) in evaluator.output(formula, i).iter().zip(packs.clone().map(Pack)) {
                    let mut gradient = Vec3::splat(0.0);
                    for d in 0..dimension {
                        let (ja, _, inverse_jacobian) = self.data.geometry.metrics::<L>(pack, d);
                        gradient = ja.mul_add(to.get(pack, i * dimension + d) * inverse_jacobian, gradient);
                    }
                    let conductivity = diffusivity * self.mass_at(pack).max(0.0);
                    to.set(pack, formula.targets.len() * dimension + i, conductivity);
                    for c in 0..dimension {
                        to.set(pack, i * dimension + c, conductivity * gradient[c]);
                    }
                }
            })
        }
    }

    /// Adds the divergence along some bundles' lines to the scalars' increments.
    pub fn mix_scalars(&self, direction: usize, items: Range<usize>, evaluator: &mut Evaluator<L>) {
        let (layout, mixed) = (&self.data.layout, self.data.problem.physics.mixed());
        let points = points(evaluator, layout.n);
        kernel!(for_bundles!(bundle in layout, direction, items => for (i, &k) in mixed.iter().enumerate() {
            self.mix_scalar(bundle, [i, k], points);
        }))
    }

    #[inline(always)]
    fn mix_scalar(&self, bundle: Bundle<impl Place>, [i, k]: [usize; 2], points: &mut [Point<L>]) {
        let (data, layout, n) = (self.data, &self.data.layout, points.len());
        for j in 0..n {
            let (place, (ja, _, inverse_jacobian)) =
                (bundle.node(j), data.geometry.metrics::<L>(bundle.node(j), bundle.direction));
            points[j] = point(ja.dot(self.scalar_flux(place, i)), self.mass_at(place), self.mass_left(place));
            let conductivity =
                self.read(Data::ScalarFlux).get(place, data.method.additions.mixed * layout.dimension + i);
            points[j][FRACTION] = self.read(Data::State).get(place, k) * points[j][PER_MASS];
            points[j][CONDUCTANCE] = conductivity * ja.squared() * inverse_jacobian;
        }
        let mut ends = [Real::new(0.0); 2];
        for (side, end) in layout.outer(&bundle).iter().enumerate() {
            let (j, place, mut flux) = (side * (n - 1), end.place(), Real::new(0.0));
            let (ja, ..) = data.geometry.metrics::<L>(bundle.node(j), bundle.direction);
            for c in 0..layout.dimension {
                flux = place.get(self.read(Data::ScalarFlux), i * layout.dimension + c).mul_add(ja[c], flux);
            }
            let mass = S::carrier_mass::<L>(place.state(self.read(Data::State)));
            let outer = point(flux, mass, place.get(self.read(Data::Fractions), data.method.additions.scalars));
            let own = &points[j];
            ends[side] = passing(own, &outer) * (face_share(own, &outer) * own[VALUE] + face_share(&outer, own) * flux);
            if end.reaches(layout.node_packs, L::WIDTH) {
                on_listed_faces(self, end, i, &mass.gt(L::SMALLEST).select(points[j][VALUE], 0.0), &mut ends[side]);
            }
        }
        let (to, mut below) = (self.write_face(Data::Transport, k - <S::State<L>>::LEN), ends[0]);
        for (j, subcell) in self.subcells.iter().enumerate() {
            let mut above = ends[1];
            if j + 1 < n {
                let (l, r) = (&points[j], &points[j + 1]);
                let distance = mean(Real::<L>::broadcast(subcell.weight), Real::broadcast(self.subcells[j + 1].weight));
                let conductance = l[CONDUCTANCE].min(r[CONDUCTANCE]) / distance;
                above = passing(l, r) * (1.0 - pair_weight(l, r)) * conductance * (r[FRACTION] - l[FRACTION]);
            }
            for &([l, m], entry) in &subcell.straddlers {
                let (l, m) = (&points[l as usize], &points[m as usize]);
                above =
                    mean(l[VALUE], m[VALUE]).mul_add(passing(l, m) * pair_weight(l, m) * Real::broadcast(entry), above);
            }
            (points[j][SUM], below) = (above - below, above);
        }
        if data.method.additions.axis {
            self.hand_on_gains(&bundle, points);
        }
        for (j, subcell) in self.subcells.iter().enumerate() {
            let (place, (.., inverse_jacobian)) =
                (bundle.node(j), data.geometry.metrics::<L>(bundle.node(j), bundle.direction));
            let scale = self.dt * inverse_jacobian * Real::broadcast(subcell.inverse_weight);
            to.set(place, CHANGE, points[j][SUM].mul_add(scale, to.get(place, CHANGE)));
        }
    }

    /// Hands what the axis would gain to the next nodes, as far as each is paired with the nearest. That one takes the rest.
    #[inline(always)]
    fn hand_on_gains(&self, bundle: &Bundle<impl Place>, points: &mut [Point<L>]) {
        for side in 0..2 {
            let (handed, next) = (points[self.counted_from(side, 0)][SUM], self.counted_from(side, 1));
            let handed = self.crossing(bundle, side).select(handed, 0.0);
            points[next][SUM] += handed;
            for (distance, &weight) in (1..).zip(&self.data.axis.weights).skip(1) {
                let j = self.counted_from(side, distance);
                let gain = handed * weight * pair_weight(&points[next], &points[j]);
                (points[next][SUM], points[j][SUM]) = (points[next][SUM] - gain, points[j][SUM] + gain);
            }
        }
        for (j, own) in points.iter_mut().enumerate() {
            own[SUM] = self.is_on_axis(bundle.node(j)).select(0.0, own[SUM]);
        }
    }

    /// Gives each ghost of a bunch the step from its node's fractions to the face's.
    pub(super) fn join_steps(&self, bunch: &mut Bunch<S, L>) {
        kernel!(for (i, &k) in self.data.problem.physics.mixed().iter().enumerate() {
            for joint in &mut bunch.joints {
                let mass = S::carrier_mass::<L>(joint.own.u);
                let own = point(fraction(self.read(Data::State).get(joint.place, k), mass), mass, mass);
                joint.quantities.0.copy_from_slice(&own[..=SUM]);
            }
            for pair in &self.data.mortars.coupling().pairs {
                let [l, r] = bunch.pair(pair);
                let (Vector(l), Vector(r)) = (&mut l.quantities, &mut r.quantities);
                let rise = pair.entries[Order::High as usize] * (r[VALUE] - l[VALUE]);
                (l[SUM], r[SUM]) = (l[SUM] + face_share(l, r) * rise, r[SUM] - face_share(r, l) * rise);
            }
            for joint in &bunch.joints {
                let step = joint.quantities[SUM] * joint.inverse_weight;
                self.write(Data::ScalarFlux).set(joint.ghost, i * self.data.layout.dimension, step);
            }
        })
    }

    /// Gives each ghost of some bunches `Σ c · {F}` on its node's line's face.
    pub fn join_mixing(&self, bunches: Range<usize>, bunch: &mut Bunch<S, L>) {
        for index in bunches {
            self.load_bunch(index, Data::State, bunch);
            let (bunch, first) =
                (&mut *bunch, if self.turns_lines() { self.data.mortars.directions[index] } else { 0 });
            kernel!(for i in 0..self.data.method.additions.mixed {
                for joint in &mut bunch.joints {
                    let own = point(Real::new(0.0), S::carrier_mass::<L>(joint.own.u), self.mass_left(joint.place));
                    joint.quantities.0.copy_from_slice(&own[..=SUM]);
                    joint.least.0[..3].copy_from_slice(&self.scalar_flux(joint.place, i).0);
                    joint.least.0.swap(0, first);
                }
                for pair in &self.data.mortars.coupling().pairs {
                    let (c, [l, r]) = (bunch.vector(pair, Order::High), bunch.pair(pair));
                    let fluxes = [c.dot(l.least.vec3(0)), c.dot(r.least.vec3(0))];
                    let (Vector(l), Vector(r)) = (&mut l.quantities, &mut r.quantities);
                    let flux = passing(l, r) * (face_share(l, r) * fluxes[0] + face_share(r, l) * fluxes[1]);
                    (l[SUM], r[SUM]) = (l[SUM] + flux, r[SUM] + flux);
                }
                for joint in &bunch.joints {
                    let flux = joint.quantities[SUM] * joint.frame * joint.inverse_weight;
                    self.write(Data::ScalarFlux).set(joint.ghost, i * self.data.layout.dimension, flux);
                }
            })
        }
    }
}
