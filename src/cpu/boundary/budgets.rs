//! What passes the boundary, for the [`Ledger`](crate::scheme::Ledger). The twin of `shaders/boundary/budgets.wgsl`.

use super::sides::Sides;
use crate::cpu::kernels::fraction;
use crate::cpu::parts::{bearable, only_diffused};
use crate::cpu::storage::{AxisSwap, Geometry, Ghost, Opening};
use crate::math::{Components, Real, mean};
use crate::scheme::{BRISK, Cause, Data};
use crate::systems::System;

impl<S: System> Sides<'_, S> {
    /// Adds the stage's share to the ledger's `amounts`.
    pub fn add_flows(&self, amounts: &mut [f64]) {
        let (data, ledger, listed) = (self.data, &self.data.problem.physics.ledger, self.field(Data::ListedFlux, 0));
        let weight = self.weights[0] * self.dt;
        let mass = |opening: &Opening| S::DESCRIPTION.masses.iter().map(|&k| listed.get(opening.entry, k)).sum::<f64>();
        let mut sums = vec![0.0; ledger.per_group()];
        let groups = data.openings.iter().enumerate();
        // In two levels, the sums keep their digits.
        for (group, openings) in groups.flat_map(|(group, all)| all.chunks(256).map(move |some| (group, some))) {
            for opening in if ledger.watched_groups[group] { openings } else { &[] } {
                let (flux, watched) = (mass(opening), &mut sums[ledger.budgeted.len()..]);
                watched[0] += opening.area * flux;
                if opening.area * flux > 0.0 && flux.abs() > BRISK * self.wave_flux(opening) {
                    watched[1] += opening.area * flux;
                }
            }
            for opening in if ledger.budgeted.is_empty() { &[] } else { openings } {
                let ghost = &data.ghosts[opening.ghost];
                let (flux, in_terms) = self.flux_through(opening, ghost);
                for (sum, &k) in sums.iter_mut().zip(&ledger.budgeted) {
                    if k >= Self::VARIABLES {
                        let entering = opening.area * mass(opening);
                        *sum += entering * self.fraction_in(if entering > 0.0 { ghost.slot } else { ghost.end }, k);
                        *sum -= opening.area * self.mixing_flux(opening, ghost, k);
                        continue;
                    }
                    *sum += opening.area * flux[k].0;
                    if let Some((in_terms, entry)) = in_terms.zip(ledger.entry(Cause::Terms, k)) {
                        *sum += opening.area * in_terms[k].0;
                        amounts[entry] -= weight * opening.area * in_terms[k].0;
                    }
                }
            }
            let amounts = amounts[ledger.of_group(group)].iter_mut();
            amounts.zip(&mut sums).for_each(|(amount, sum)| *amount += weight * std::mem::take(sum));
        }
    }

    /// The ideal and the diffusive flux along the line; and any [more](System::flux_in_terms) that the terms have.
    #[inline(always)]
    fn flux_through(&self, opening: &Opening, ghost: &Ghost) -> (S::State<f64>, Option<S::State<f64>>) {
        let (listed, geometry) = (self.field(Data::ListedFlux, 0), &self.data.geometry);
        let is_turned = S::DESCRIPTION.isotropic && listed.is_simd() && matches!(geometry, Geometry::Cartesian(_));
        let swap = AxisSwap::new::<S>(if is_turned { opening.direction } else { 0 });
        let as_stored = |turned: S::State<f64>| <S::State<f64>>::from_fn(|k| turned[swap.component(k)]);
        let mut flux = as_stored(listed.state(opening.entry));
        if self.has_diffusion() {
            flux = flux - self.diffusive_flux(opening, ghost);
        }
        let in_terms = (S::DESCRIPTION.has_vacuum && self.data.problem.physics.ledger.has(Cause::Terms)).then(|| {
            let node = self.system.node(as_stored(self.state(Data::State, ghost.end)));
            let n = geometry.metric_at(ghost.end, if is_turned { 0 } else { opening.direction });
            let g = Components::from_fn(|k| Real(listed.get(opening.entry, Self::VARIABLES + k)));
            as_stored(self.system.flux_in_terms(&node, n, g))
        });
        (flux, in_terms)
    }

    /// The mass flux of a fluid that moves as fast as its waves.
    fn wave_flux(&self, opening: &Opening) -> f64 {
        let end = self.data.ghosts[opening.ghost].end;
        let (u, ja) = (self.state(Data::State, end), self.data.geometry.metric_at(end, opening.direction));
        (S::carrier_mass::<f64>(u) * self.system.speeds(&self.system.node(u), ja).1).0
    }

    /// As the sweep takes it.
    fn diffusive_flux(&self, opening: &Opening, ghost: &Ghost) -> S::State<f64> {
        let (ja, dimension) = (self.data.geometry.metric_at(ghost.end, opening.direction), self.data.layout.dimension);
        let along = |c: usize| {
            let field = self.field(Data::DiffusiveFlux, c);
            mean(field.state::<S::State<f64>>(ghost.slot), field.state(ghost.end))
        };
        let axes = (0..dimension).filter(|&c| ja[c].0 != 0.0);
        let flux = only_diffused::<S, f64>(axes.fold(Components::splat(0.0), |sum, c| along(c).mul_add(ja[c], sum)));
        if !self.bounds.is_some_and(|bounds| bounds.limits_diffusion) {
            return flux;
        }
        let states = [ghost.end, ghost.slot].map(|slot| self.state(Data::State, slot));
        let gain = Real(-self.dt * opening.scale.copysign(opening.area));
        flux * bearable((self.system, 2 * dimension), states.each_ref(), &flux, [gain, Real(0.0)])
    }

    /// The diffusive flux of the scalar with component k.
    fn mixing_flux(&self, opening: &Opening, ghost: &Ghost, k: usize) -> f64 {
        let (physics, dimension) = (&self.data.problem.physics, self.data.layout.dimension);
        let has_mass = || S::carrier_mass::<f64>(self.state(Data::State, ghost.slot)).0 > 0.0;
        let held = physics.mixed().iter().position(|&own| own == k).filter(|&i| physics.holds(ghost.node.group, i));
        let Some(i) = held.filter(|_| has_mass()) else { return 0.0 };
        let (ja, flux) = (self.data.geometry.metric_at(ghost.end, opening.direction), self.field(Data::ScalarFlux, 0));
        (0..dimension).map(|c| ja[c].0 * flux.get(ghost.end, i * dimension + c)).sum()
    }

    /// That of the scalar with component k.
    fn fraction_in(&self, slot: usize, k: usize) -> f64 {
        let mass = S::carrier_mass::<f64>(self.state(Data::State, slot));
        fraction(Real(self.field(Data::State, 0).get(slot, k)), mass).0
    }
}
