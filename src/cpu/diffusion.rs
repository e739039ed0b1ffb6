//! Viscosity, heat conduction and resistivity, by Bassi and Rebay's (1997) first scheme. The twin of
//! `shaders/diffusion.wgsl`.
//!
//! The gradient and the divergence are one operator: differences of values on the subcell faces. An inner face takes
//! the central sum of (8), and an element's face the mean of its two sides.

use std::ops::Range;

use super::field::{Anywhere, AxisSwap, Pack, Place, View};
use super::formulas::blocks;
use super::kernels::Kernels;
use super::layout::Bundle;
use super::line::{Line, Workspace};
use super::storage::{Geometry, Metric};
use crate::grid::BoundaryNode;
use crate::math::{Components, Lanes, Real, Vec3, Vector, mean};
use crate::scheme::{Condition, Data, diffused};
use crate::systems::System;

/// Where a state has its momentum, energy and field. The diffused variables have v, T and B there.
const MOMENTUM: usize = 1;
const ENERGY: usize = 4;
const FIELD: usize = 5;
/// No mass diffuses. A stored flux holds the node's `1 / J` in that place, and zero beyond a boundary.
const INVERSE_JACOBIAN: usize = 0;

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    const DIFFUSED: Range<usize> = diffused(&S::DESCRIPTION);
    const MAGNETIC: bool = S::DESCRIPTION.divergence.is_some();

    #[inline(always)]
    pub fn has_diffusion(&self) -> bool {
        (const { S::DESCRIPTION.is_ideal_gas }) && self.data.method.additions.diffusion
    }

    /// `values` with zeros in the components that do not diffuse, so that those cost nothing.
    #[inline(always)]
    fn only_diffused<M: Lanes>(values: S::State<M>) -> S::State<M> {
        let mut kept = <S::State<M>>::splat(0.0);
        for k in Self::DIFFUSED {
            kept[k] = values[k];
        }
        kept
    }

    #[inline(always)]
    fn diffused_variables<M: Lanes>(system: &S, u: S::State<M>) -> S::State<M> {
        let mut w = system.primitive(&system.node(u));
        w[ENERGY] = w[ENERGY] * (1.0 / w[0]);
        Self::only_diffused(w)
    }

    /// The central value on the inner face after node `j`.
    #[inline(always)]
    fn on_face(&self, j: usize, values: &[S::State<L>]) -> S::State<L> {
        let mut sum = <S::State<L>>::splat(0.0);
        for &(node, share) in &self.data.subcells[j].central {
            for k in Self::DIFFUSED {
                sum[k] = values[node as usize][k].mul_add(Real::broadcast(share), sum[k]);
            }
        }
        sum
    }

    /// Stores the derivatives of the diffused variables along a bundle's lines, in reference coordinates.
    #[inline(always)]
    pub fn differentiate(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (data, bundle, from, n) = (self.data, *bundle, self.read(Data::State), self.data.layout.n);
            let (system, to) = (&data.system.clone(), self.write_face(Data::DiffusiveFlux, bundle.direction));
            let (values, ends, ahead) = (&mut line.fluxes[..n], data.layout.outer(&bundle), data.layout.ahead(&bundle));
            for (j, value) in values.iter_mut().enumerate() {
                if let Some((first, stride, _)) = ahead {
                    self.field(Data::DiffusiveFlux, bundle.direction).stream(first, stride).prefetch::<S::State<L>>(j);
                    if bundle.direction == 0 {
                        self.field(Data::State, 0).stream(first, stride).prefetch::<S::State<L>>(j);
                    }
                }
                value.set(Self::diffused_variables(system, from.load(bundle.node(j), AxisSwap::NONE)));
            }
            for (side, face) in line.outer.iter_mut().enumerate() {
                ends[side].load(from, AxisSwap::NONE, face);
                face.set(mean(Self::diffused_variables(system, *face), values[side * (n - 1)]));
            }
            let mut below = line.outer[0];
            for j in 0..n {
                let above = if j + 1 < n { self.on_face(j, values) } else { line.outer[1] };
                let derivative =
                    Self::only_diffused((above - below) * Real::broadcast(data.subcells[j].inverse_weight));
                to.store(bundle.node(j), AxisSwap::NONE, derivative);
                below = above;
            }
            for side in (0..2).filter(|&side| ends[side].reaches(data.layout.node_packs, L::WIDTH)) {
                let mut derivative = to.load(bundle.node(side * (n - 1)), AxisSwap::NONE);
                self.apply_edges(&ends[side], side, &line.outer[side], &mut derivative);
                to.store(bundle.node(side * (n - 1)), AxisSwap::NONE, derivative);
            }
        })
    }

    /// In the lanes that end at the boundary, replaces the `mean` in an end node's derivative by the boundary's values.
    #[inline(never)]
    fn apply_edges(&self, end: &Anywhere, side: usize, mean: &S::State<L>, derivative: &mut S::State<L>) {
        let (data, values) = (self.data, self.data.diffusive_fluxes[0].view());
        let lift = [-1.0, 1.0][side] * data.subcells[0].inverse_weight.into();
        for lane in 0..L::WIDTH {
            let slot = end.slot(L::WIDTH, lane);
            let Some(edge) = data.layout.ghost(slot).and_then(|ghost| data.edges.get(ghost)) else { continue };
            for k in Self::DIFFUSED {
                let lifted = derivative[k].lane(lane) + lift * (values.value(slot, k).into() - mean[k].lane(lane));
                derivative[k].set_lane(lane, if edge.level >> k & 1 == 1 { 0.0 } else { lifted });
            }
        }
    }

    /// Turns the derivatives into the flux along each axis.
    pub fn store_diffusive_flux(
        &self,
        packs: Range<usize>,
        Workspace { evaluator, reductions, .. }: &mut Workspace<S, L>,
    ) {
        let Some(formula) = &self.data.problem.physics.diffusivities else { return };
        for packs in blocks(packs) {
            self.evaluate(formula, Data::State, &packs, evaluator, reductions);
            let diffusivities = [0, 1, 2].map(|k| evaluator.output(formula, k));
            kernel!({
                let (system, from, dimension) =
                    (&self.data.system.clone(), self.read(Data::State), self.data.layout.dimension);
                for (i, pack) in packs.map(Pack).enumerate() {
                    let w = system.primitive(&system.node::<L>(from.load(pack, AxisSwap::NONE)));
                    let [mu, kappa, eta] = [diffusivities[0][i], diffusivities[1][i], diffusivities[2][i]];
                    let (gradient, inverse_jacobian) = self.gradient(pack);
                    let compression =
                        (gradient[0][MOMENTUM] + gradient[1][MOMENTUM + 1] + gradient[2][MOMENTUM + 2]) * (2.0 / 3.0);
                    for d in 0..dimension {
                        let mut flux = <S::State<L>>::splat(0.0);
                        (flux[INVERSE_JACOBIAN], flux[ENERGY]) = (inverse_jacobian, kappa * gradient[d][ENERGY]);
                        for k in 0..3 {
                            let strain = gradient[d][MOMENTUM + k] + gradient[k][MOMENTUM + d];
                            flux[MOMENTUM + k] = mu * if k == d { strain - compression } else { strain };
                            flux[ENERGY] = flux[MOMENTUM + k].mul_add(w[MOMENTUM + k], flux[ENERGY]);
                            if Self::MAGNETIC {
                                flux[FIELD + k] = eta * (gradient[d][FIELD + k] - gradient[k][FIELD + d]);
                                flux[ENERGY] = flux[FIELD + k].mul_add(w[FIELD + k], flux[ENERGY]);
                            }
                        }
                        self.write_face(Data::DiffusiveFlux, d).store(pack, AxisSwap::NONE, flux);
                    }
                }
            })
        }
    }

    /// The derivatives along x, y and z; and `1 / J`, which on a Cartesian mesh counts as one.
    #[inline(always)]
    fn gradient(&self, pack: Pack) -> ([S::State<L>; 3], Real<L>) {
        let (mut gradient, mut inverse) = ([<S::State<L>>::splat(0.0); 3], Real::new(1.0));
        for d in 0..self.data.layout.dimension {
            let derivative = Self::only_diffused(self.read_face(Data::DiffusiveFlux, d).load(pack, AxisSwap::NONE));
            if let Geometry::Cartesian { inverse_jacobian } = &self.data.geometry {
                gradient[d].set(derivative * inverse_jacobian[d]);
                continue;
            }
            let ja;
            (ja, _, inverse) = self.data.metrics(pack, d);
            for c in 0..3 {
                gradient[c].set(derivative.mul_add(ja[c] * inverse, gradient[c]));
            }
        }
        (gradient, inverse)
    }

    /// `Ja · F`, given a way to load the flux along an axis.
    #[inline(always)]
    fn across_line<M: Metric<L>>(
        &self,
        direction: usize,
        ja: Vec3<L>,
        load: impl Fn(View<L>, AxisSwap) -> S::State<L>,
    ) -> S::State<L> {
        if M::UNIFORM {
            return load(self.read_face(Data::DiffusiveFlux, direction), AxisSwap::new::<S>(direction));
        }
        let mut sum = <S::State<L>>::splat(0.0);
        for c in 0..self.data.layout.dimension {
            let flux = load(self.read_face(Data::DiffusiveFlux, c), AxisSwap::NONE);
            sum = Self::only_diffused(flux.mul_add(ja[c], sum));
            sum[INVERSE_JACOBIAN] = flux[INVERSE_JACOBIAN];
        }
        sum
    }

    /// Takes the diffusive flux off that of each face of the substep.
    #[inline(always)]
    pub fn diffuse<M: Metric<L>>(&self, bundle: &Bundle<impl Place>, line: &mut Line<S, L>) {
        kernel!({
            let (bundle, direction, n) = (*bundle, bundle.direction, line.u.len());
            let (fluxes, ja) = (&mut line.fluxes[..n], &line.ja[..n]);
            let faces = if self.bounds.is_some() { &mut line.low[..=n] } else { &mut line.high[..=n] };
            for j in 0..n {
                fluxes[j].set(self.across_line::<M>(
                    direction,
                    ja[j],
                    #[inline(always)]
                    |field, swap| field.load(bundle.node(j), swap),
                ));
            }
            let is_limited = self.bounds.is_some_and(|bounds| bounds.limits_diffusion);
            for (side, end) in self.data.layout.outer(&bundle).iter().enumerate() {
                let j = side * (n - 1);
                let outer = self.across_line::<M>(
                    direction,
                    ja[j],
                    #[inline(always)]
                    |field, swap| {
                        let mut flux = <S::State<L>>::splat(0.0);
                        end.load(field, swap, &mut flux);
                        flux
                    },
                );
                let mut flux = Self::only_diffused(mean(outer, fluxes[j]));
                if is_limited {
                    let gain = line.scale[j] * [-1.0, 1.0][side];
                    let outer_gain = -gain * outer[INVERSE_JACOBIAN] / fluxes[j][INVERSE_JACOBIAN];
                    flux = flux * self.bearable([&line.u[j], &line.outer[side]], &flux, [gain, outer_gain]);
                }
                faces[side * n].f.set(faces[side * n].f - flux);
            }
            for j in 1..n {
                let mut flux = self.on_face(j - 1, fluxes);
                if is_limited {
                    flux =
                        flux * self.bearable([&line.u[j - 1], &line.u[j]], &flux, [line.scale[j - 1], -line.scale[j]]);
                }
                for k in Self::DIFFUSED {
                    faces[j].f[k] -= flux[k];
                }
            }
        })
    }

    /// The share of a face's flux that leaves each of its nodes half its internal energy, if all 2d faces of the node
    /// took as much. A node gains the flux times one of the `gains`; the energy is a parabola along that.
    fn bearable(&self, states: [&S::State<L>; 2], flux: &S::State<L>, gains: [Real<L>; 2]) -> Real<L> {
        kernel!({
            let mut share = Real::new(1.0);
            for (u, gain) in states.into_iter().zip(gains) {
                let change = *flux * (gain * (2 * self.data.layout.dimension) as f64);
                let (energy, slope) = self.data.system.pressure_margin(0, *u, change, Real::new(0.0));
                let field = if Self::MAGNETIC { change.vec3(FIELD).squared() } else { Real::new(0.0) };
                let (slope, bend) = (slope / energy, (change.vec3(MOMENTUM).squared() / u[0] + field) / energy);
                let root = 1.0 / ((slope.squared() + bend).sqrt() - slope);
                share = share.min((bend - 2.0 * slope).gt(1.0).select(root, 1.0));
            }
            share
        })
    }

    /// The diffused variables on the boundary at a node. `wall` has the velocity and temperature of a `NoSlip` one.
    pub fn boundary_values(
        &self,
        ghost: usize,
        node: &BoundaryNode,
        [inner, outer]: [S::State<f64>; 2],
        wall: &[f64],
    ) -> S::State<f64> {
        let [inner, mut values] = [inner, outer].map(|u| Self::diffused_variables(&self.data.system, u));
        for k in Self::DIFFUSED.filter(|k| self.data.edges[ghost].mirrored >> k & 1 == 1) {
            values[k] = mean(inner[k], values[k]);
        }
        if let Condition::NoSlip { isothermal, .. } = self.data.problem.conditions[node.group] {
            (0..3 + usize::from(isothermal)).for_each(|k| values[MOMENTUM + k] = Real(wall[k]));
        }
        values
    }

    /// Gives a boundary ghost the flux whose mean with the inner one is what the boundary lets through.
    pub fn fill_diffusive_flux(&self, ghost: usize, node: &BoundaryNode) {
        let (layout, normal) = (&self.data.layout, Vector(node.normal.map(Real)));
        let (inner, outer) = (layout.slot(node.inner as usize), layout.slot(layout.nodes() + ghost));
        let flux = |c: usize| self.read_face(Data::DiffusiveFlux, c).state::<S::State<f64>>(inner);
        let along = (0..layout.dimension).fold(<S::State<f64>>::splat(0.0), |sum, c| flux(c).mul_add(normal[c], sum));
        let (stress, mut passed) = (along.vec3(MOMENTUM), <S::State<f64>>::splat(0.0));
        match self.data.problem.conditions[node.group] {
            Condition::Wall => (0..3).for_each(|c| passed[MOMENTUM + c] = stress.dot(normal) * normal[c]),
            Condition::NoSlip { isothermal, .. } => {
                let w =
                    Self::diffused_variables(&self.data.system, self.read(Data::State).state::<S::State<f64>>(inner));
                let poynting = if Self::MAGNETIC { along.vec3(FIELD).dot(w.vec3(FIELD)) } else { Real(0.0) };
                let heat = along[ENERGY] - stress.dot(w.vec3(MOMENTUM)) - poynting;
                let wall: S::State<f64> = self.read(Data::DiffusiveFlux).state(outer);
                (0..3).for_each(|c| passed[MOMENTUM + c] = stress[c]);
                passed[ENERGY] = stress.dot(wall.vec3(MOMENTUM)) + heat * f64::from(isothermal);
            }
            Condition::Outflow | Condition::State(_) | Condition::Built(_) => passed = along,
        }
        for c in 0..layout.dimension {
            let flux = Self::only_diffused((passed - along).mul_add(2.0 * normal[c], flux(c)));
            self.write_face(Data::DiffusiveFlux, c).set_state(outer, flux);
        }
    }
}
