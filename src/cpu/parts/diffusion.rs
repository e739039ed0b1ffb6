//! Viscosity, heat conduction and resistivity, by Bassi and Rebay's (1997) first scheme. The twin of
//! `shaders/parts/diffusion.wgsl`.
//!
//! The gradient and the divergence are one operator: differences of values on the subcell faces. An inner face takes
//! the central sum of (8), and an element's face the mean of its two sides.

use std::ops::Range;

use crate::cpu::kernels::{Coefficients, Evaluator, Kernels, Line, Reductions, blocks, turned};
use crate::cpu::storage::{AxisSwap, Bundle, Geometry, Metric, Pack, Place, StoredPlace, View, ViewMut};
use crate::expr::{BLOCK, Row};
use crate::math::{Components, Lanes, Real, Vec3, mean};
use crate::scheme::{Data, diffused};
use crate::systems::System;

/// Where a state has its momentum, energy and field. The diffused variables have v, T and B there.
pub const MOMENTUM: usize = 1;
pub const ENERGY: usize = 4;
pub const FIELD: usize = 5;
/// No mass diffuses. A stored flux holds the node's `1 / J` in that place, and zero beyond a boundary.
const INVERSE_JACOBIAN: usize = 0;

#[inline(always)]
fn set_diffused<S: System, L: Lanes>(target: &mut S::State<L>, values: S::State<L>) {
    for k in const { diffused(&S::DESCRIPTION) } {
        target[k] = values[k];
    }
}

/// `values` with zeros in the components that do not diffuse, so that those cost nothing.
#[inline(always)]
pub fn only_diffused<S: System, L: Lanes>(values: S::State<L>) -> S::State<L> {
    let mut kept = <S::State<L>>::splat(0.0);
    set_diffused::<S, L>(&mut kept, values);
    kept
}

#[inline(always)]
pub fn diffused_variables<S: System, L: Lanes>(system: &S, u: S::State<L>) -> S::State<L> {
    let mut w = system.primitive(&system.node::<L>(u));
    w[ENERGY] = w[ENERGY] * (1.0 / w[0]);
    only_diffused::<S, L>(w)
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    const DIFFUSED: Range<usize> = diffused(&S::DESCRIPTION);
    const MAGNETIC: bool = S::DESCRIPTION.divergence.is_some();

    /// The central value on the upper face of a subcell.
    #[inline(always)]
    fn on_face(subcell: &Coefficients<L::Float>, values: &[S::State<L>]) -> S::State<L> {
        let mut sum = <S::State<L>>::splat(0.0);
        for &(node, share) in &subcell.central {
            for k in Self::DIFFUSED {
                sum[k] = values[node as usize][k].mul_add(Real::broadcast(share), sum[k]);
            }
        }
        sum
    }

    /// Stores the derivatives of the diffused variables along some bundles' lines, in reference coordinates.
    pub fn differentiate(&self, direction: usize, items: Range<usize>, line: &mut Line<S, L>) {
        kernel!({
            let (system, from, to) =
                (&self.system.clone(), self.read(Data::State), self.write_face(Data::DiffusiveFlux, direction));
            for_bundles!(bundle in self.data.layout, direction, items => self.differentiate_along(system, bundle, from, to, line));
        })
    }

    #[inline(always)]
    fn differentiate_along(
        &self,
        system: &S,
        bundle: Bundle<impl Place>,
        from: View<L>,
        to: ViewMut<L>,
        line: &mut Line<S, L>,
    ) {
        let (layout, n) = (&self.data.layout, self.data.layout.n);
        let (values, subcells, ends) = (&mut line.fluxes[..n], &self.subcells[..n], layout.outer(&bundle));
        let (first, stride, _) = layout.ahead(&bundle).unwrap_or_default();
        let upcoming = self.field(Data::DiffusiveFlux, bundle.direction).stream(first, stride);
        for (j, value) in values.iter_mut().enumerate() {
            upcoming.prefetch::<S::State<L>>(j);
            if bundle.direction == 0 {
                self.field(Data::State, 0).stream(first, stride).prefetch::<S::State<L>>(j);
            }
            set_diffused::<S, L>(value, diffused_variables::<S, L>(system, from.load(bundle.node(j), AxisSwap::NONE)));
        }
        self.prefetch_ends(Data::State, 0, &bundle);
        for (side, face) in line.outer.iter_mut().enumerate() {
            ends[side].place().load(from, AxisSwap::NONE, face);
            set_diffused::<S, L>(face, mean(diffused_variables::<S, L>(system, *face), values[side * (n - 1)]));
        }
        let mut below = only_diffused::<S, L>(line.outer[0]);
        for j in 0..n {
            let above =
                if j + 1 < n { Self::on_face(&subcells[j], values) } else { only_diffused::<S, L>(line.outer[1]) };
            let derivative = only_diffused::<S, L>((above - below) * Real::broadcast(subcells[j].inverse_weight));
            to.store(bundle.node(j), AxisSwap::NONE, derivative);
            set_diffused::<S, L>(&mut below, above);
        }
        for side in 0..2 {
            if ends[side].reaches(layout.node_packs, L::WIDTH) {
                let derivative = &mut line.reconstructed[0][0];
                to.load_into(bundle.node(side * (n - 1)), AxisSwap::NONE, Self::DIFFUSED.end, derivative);
                self.apply_edges(&ends[side], side, &line.outer[side], derivative);
                to.store(bundle.node(side * (n - 1)), AxisSwap::NONE, only_diffused::<S, L>(*derivative));
            }
        }
    }

    /// In the lanes that end at the boundary, replaces the `mean` in an end node's derivative by the boundary's values.
    #[inline(never)]
    fn apply_edges(&self, end: &StoredPlace, side: usize, mean: &S::State<L>, derivative: &mut S::State<L>) {
        let (data, values) = (self.data, self.field(Data::DiffusiveFlux, 0));
        let lift = [-1.0, 1.0][side] * self.subcells[0].inverse_weight.into();
        for lane in 0..L::WIDTH {
            let slot = end.slot(L::WIDTH, lane);
            let Some(ghost) = data.layout.ghost(slot).and_then(|ghost| data.ghosts.get(ghost)) else { continue };
            for k in Self::DIFFUSED {
                let value = values.get(slot, k);
                let lifted = derivative[k].lane(lane) + lift * (value - mean[k].lane(lane));
                derivative[k].set_lane(lane, if ghost.edge.level >> k & 1 == 1 { lift.abs() * value } else { lifted });
            }
        }
    }

    /// Turns the derivatives into the flux along each axis.
    pub fn store_diffusive_flux(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let Some(formula) = &self.data.problem.physics.diffusivities else { return };
        for packs in blocks(packs) {
            self.evaluate(formula, Data::State, &packs, evaluator, reductions);
            let mut raised;
            let mut diffusivities = [0, 1, 2].map(|k| evaluator.output(formula, k));
            if self.data.method.additions.boundary_diffusivities {
                raised = diffusivities.map(|row| *row);
                self.raise_to_the_boundary_s(packs.clone(), &mut raised);
                diffusivities = raised.each_ref();
            }
            // With the dimension a constant, the gradient stays in registers.
            match self.data.layout.dimension {
                1 => kernel!(self.fluxes_from_derivatives::<1>(packs, diffusivities)),
                2 => kernel!(self.fluxes_from_derivatives::<2>(packs, diffusivities)),
                _ => kernel!(self.fluxes_from_derivatives::<3>(packs, diffusivities)),
            }
        }
    }

    /// An end node lies on the boundary, and takes the diffusivities at that temperature where they are larger. With its
    /// own, a cold gas would never let a hot wall's heat in; with the boundary's, a hot gas none out to a cold wall.
    fn raise_to_the_boundary_s(&self, packs: Range<usize>, rows: &mut [Row<L>; 3]) {
        kernel!(for (k, row) in rows.iter_mut().enumerate() {
            for (value, pack) in row.iter_mut().zip(packs.clone().map(Pack)) {
                *value = value.max(self.read(Data::Diffusivities).get(pack, k));
            }
        })
    }

    #[inline(always)]
    fn fluxes_from_derivatives<const D: usize>(&self, packs: Range<usize>, [mu, kappa, eta]: [&Row<L>; 3]) {
        let (system, from) = (&self.system.clone(), self.read(Data::State));
        let fields: [ViewMut<L>; D] = std::array::from_fn(|d| self.write_face(Data::DiffusiveFlux, d));
        for (i, pack) in (0..BLOCK).zip(packs.map(Pack)) {
            // Per axis, the derivatives along it.
            let (mut gradient, mut inverse_jacobian) = ([<S::State<L>>::splat(-0.0); D], Real::new(1.0));
            for d in 0..D {
                let derivative: S::State<L> = fields[d].load(pack, AxisSwap::NONE);
                if let Geometry::Cartesian(sizes) = &self.data.geometry {
                    let inverse_half_width = sizes.inverse_half_width(pack, d);
                    set_diffused::<S, L>(&mut gradient[d], derivative * inverse_half_width);
                    inverse_jacobian = inverse_jacobian * inverse_half_width;
                    continue;
                }
                let ja;
                (ja, _, inverse_jacobian) = self.data.geometry.metrics::<L>(pack, d);
                for c in 0..D {
                    let sum = derivative.mul_add(ja[c] * inverse_jacobian, gradient[c]);
                    set_diffused::<S, L>(&mut gradient[c], sum);
                }
            }
            let (w, mut compression) =
                (system.primitive(&system.node::<L>(from.load(pack, AxisSwap::NONE))), Real::new(-0.0));
            for d in 0..D {
                compression += gradient[d][MOMENTUM + d] * (2.0 / 3.0);
            }
            // Around a round body a vector changes by `turned` of this, and has that transposed part.
            let mut around = [<S::State<L>>::splat(-0.0); 3];
            if let Some(symmetry) = self.data.problem.grid.symmetry().filter(|_| D < 3) {
                let (radial, hoop) =
                    (symmetry.radial, self.data.coefficients.view().get(pack, self.data.problem.physics.hoop()));
                let share = 1.0 / symmetry.around.len() as f64;
                let over_radius = Components::select(hoop.abs().lt(L::SMALLEST), gradient[radial], w * (hoop * share));
                for a in symmetry.around.clone() {
                    around[a] = turned::<S, L>(&over_radius, radial, a);
                    compression += around[a][MOMENTUM + a] * (2.0 / 3.0);
                }
                let mut source = <S::State<L>>::splat(0.0);
                for a in symmetry.around.clone() {
                    let mut flux = <S::State<L>>::splat(0.0);
                    flux[MOMENTUM + a] = mu[i] * (2.0 * around[a][MOMENTUM + a] - compression);
                    flux[MOMENTUM + radial] = mu[i] * (around[a][MOMENTUM + radial] + gradient[radial][MOMENTUM + a]);
                    if Self::MAGNETIC {
                        flux[FIELD + radial] = eta[i] * (around[a][FIELD + radial] - gradient[radial][FIELD + a]);
                    }
                    source = source + turned::<S, L>(&flux, radial, a);
                }
                self.write(Data::HoopFlux).store(pack, AxisSwap::NONE, source);
            }
            for d in 0..D {
                let mut flux = <S::State<L>>::splat(0.0);
                (flux[INVERSE_JACOBIAN], flux[ENERGY]) = (inverse_jacobian, kappa[i] * gradient[d][ENERGY]);
                for k in 0..3 {
                    let transposed = if k < D { gradient[k] } else { around[k] };
                    let strain = gradient[d][MOMENTUM + k] + transposed[MOMENTUM + d];
                    flux[MOMENTUM + k] = mu[i] * if k == d { strain - compression } else { strain };
                    flux[ENERGY] = flux[MOMENTUM + k].mul_add(w[MOMENTUM + k], flux[ENERGY]);
                    if Self::MAGNETIC && k != d {
                        flux[FIELD + k] = eta[i] * (gradient[d][FIELD + k] - transposed[FIELD + d]);
                        flux[ENERGY] = flux[FIELD + k].mul_add(w[FIELD + k], flux[ENERGY]);
                    }
                }
                fields[d].store(pack, AxisSwap::NONE, flux);
            }
        }
    }

    /// Sets `flux` to `Ja · F`, given a way to load the flux along an axis. `spare` is room for that.
    #[inline(always)]
    fn load_flux<M: Metric<L>>(
        &self,
        (direction, ja): (usize, &Vec3<L>),
        [flux, spare]: [&mut S::State<L>; 2],
        load: impl Fn(View<L>, AxisSwap, &mut S::State<L>),
    ) {
        if M::UNIFORM {
            return load(self.read_face(Data::DiffusiveFlux, direction), AxisSwap::new::<S>(direction), flux);
        }
        let mut sum = <S::State<L>>::splat(0.0);
        for c in 0..self.data.layout.dimension {
            load(self.read_face(Data::DiffusiveFlux, c), AxisSwap::NONE, spare);
            sum = only_diffused::<S, L>(spare.mul_add(ja[c], sum));
        }
        set_diffused::<S, L>(flux, sum);
        flux[INVERSE_JACOBIAN] = spare[INVERSE_JACOBIAN];
    }

    /// Takes the diffusive flux off that of each face of the substep.
    #[inline(always)]
    pub(super) fn diffuse<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (bundle, direction, n) = (*bundle, bundle.direction, line.u.len());
            let (fluxes, ja, subcells) = (&mut line.fluxes[..n], &line.ja[..n], &self.subcells[..n]);
            let faces = if self.bounds.is_some() { &mut line.low[..=n] } else { &mut line.high[..=n] };
            let [outer, spare] = &mut line.reconstructed[0];
            for j in 0..n {
                self.load_flux::<M>(
                    (direction, &ja[j]),
                    [&mut fluxes[j], spare],
                    #[inline(always)]
                    |field, swap, flux| field.load_into(bundle.node(j), swap, Self::DIFFUSED.end, flux),
                );
            }
            for axis in if M::UNIFORM { direction..direction + 1 } else { 0..self.data.layout.dimension } {
                self.prefetch_ends(Data::DiffusiveFlux, axis, &bundle);
            }
            let gas = (self.system, 2 * self.data.layout.dimension);
            let is_limited = self.bounds.is_some_and(|bounds| bounds.limits_diffusion);
            for (side, end) in self.data.layout.outer(&bundle).iter().map(StoredPlace::place).enumerate() {
                let (j, mut share) = (side * (n - 1), Real::new(1.0));
                self.load_flux::<M>(
                    (direction, &ja[j]),
                    [outer, spare],
                    #[inline(always)]
                    |field, swap, flux| end.load_first(field, swap, Self::DIFFUSED.end, flux),
                );
                let flux = mean(*outer, fluxes[j]);
                if is_limited {
                    let gain = line.scale[j] * [-1.0, 1.0][side];
                    let outer_gain = -gain * (outer[INVERSE_JACOBIAN] / fluxes[j][INVERSE_JACOBIAN]);
                    set_diffused::<S, L>(spare, flux);
                    share = bearable(gas, [&line.u[j], &line.outer[side]], spare, [gain, outer_gain]);
                }
                let face = &mut faces[side * n].f;
                set_diffused::<S, L>(face, flux.mul_add(-share, *face));
            }
            for j in 1..n {
                let (mut flux, face) = (Self::on_face(&subcells[j - 1], fluxes), &mut faces[j].f);
                for (side, crosses) in line.crosses.into_iter().flatten().enumerate().filter(|_| const { !M::UNIFORM })
                {
                    let nearest = self.face_from(side, 0);
                    if let Some(&share) = self.data.axis.shares.get(j.abs_diff(nearest)) {
                        flux = flux
                            - self.even_part(crosses.gt(0.0), Self::on_face(&subcells[nearest - 1], fluxes)) * share;
                    }
                }
                if is_limited {
                    set_diffused::<S, L>(spare, flux);
                    let share = bearable(gas, [&line.u[j - 1], &line.u[j]], spare, [line.scale[j - 1], -line.scale[j]]);
                    set_diffused::<S, L>(face, spare.mul_add(-share, *face));
                } else {
                    set_diffused::<S, L>(face, *face - flux);
                }
            }
        })
    }
}

/// The share of a face's flux that leaves each of its nodes half its internal energy, if all `faces` of the node
/// took as much. A node gains the flux times one of the `gains`; the energy is a parabola along that.
pub fn bearable<S: System, L: Lanes>(
    (system, faces): (&S, usize),
    states: [&S::State<L>; 2],
    flux: &S::State<L>,
    gains: [Real<L>; 2],
) -> Real<L> {
    kernel!({
        let (mut share, is_magnetic) = (Real::new(1.0), S::DESCRIPTION.divergence.is_some());
        for (u, gain) in states.into_iter().zip(gains) {
            let change = only_diffused::<S, L>(*flux) * (gain * faces as f64);
            let (energy, slope) = system.pressure_margin(0, *u, change, Real::new(0.0));
            let field = if is_magnetic { change.vec3(FIELD).squared() } else { Real::new(0.0) };
            let (slope, bend) = (slope / energy, (change.vec3(MOMENTUM).squared() / u[0] + field) / energy);
            let root = 1.0 / ((slope.squared() + bend).sqrt() - slope);
            share = share.min((bend - 2.0 * slope).gt(1.0).select(root, 1.0));
        }
        share
    })
}
