//! What a case's additions add to the rate `R` in the step. The twin of `shaders/parts/rates.wgsl`.

use std::ops::Range;

use crate::cpu::kernels::{Evaluator, Kernels, Reductions, blocks, column};
use crate::cpu::storage::{AxisSwap, Pack};
use crate::expr::{BLOCK, Row};
use crate::math::{Components, Lanes, Real, Vec3};
use crate::scheme::{COLDEST, CUT_OFF, Data, Formula, MIXING_STIFFNESS, NUDGE, NUDGE_FLOOR};
use crate::systems::System;

/// A value that is not finite is for the stage to complain of.
#[inline(always)]
fn or_zero<L: Lanes>(rate: Real<L>) -> Real<L> {
    rate.is_finite().select(rate, 0.0)
}

/// 0 where a floor has given back some of what a quantity has lost, and else 1.
#[inline(always)]
fn unless_floored<L: Lanes>([now, drained, floored]: [Real<L>; 3]) -> Real<L> {
    (floored - drained).gt(0.01 * (now - drained).abs()).select(0.0, 1.0)
}

/// That of a force on a fluid with this density and heat.
#[inline(always)]
fn force_rate<L: Lanes>(force: Vec3<L>, density: Real<L>, heat: Real<L>) -> Real<L> {
    or_zero((force.squared() / (density * heat)).sqrt())
}

/// The rate of a force, or the faster one that a [cut-off](CUT_OFF) of some source or of the force asks for.
#[inline(always)]
fn with_cut_offs<L: Lanes>(forced: Real<L>, cut: Real<L>, cut_force: Real<L>) -> Real<L> {
    forced.max(CUT_OFF * cut.max(cut_force.min(forced)))
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    pub fn added_rates(&self, packs: Range<usize>, evaluator: &mut Evaluator<L>, reductions: &mut Reductions) {
        let (data, physics) = (self.data, &self.data.problem.physics);
        for packs in blocks(packs) {
            let mut rates = [Real::new(0.0); BLOCK];
            if physics.diffusivities.is_some() || physics.mixing.is_some() || physics.stiff.is_some() {
                evaluator.gather(self.system, self.read(Data::State), packs.clone(), [true; 2]);
            }
            if let Some(formula) = physics.diffusivities.as_ref().filter(|_| const { S::DESCRIPTION.is_ideal_gas }) {
                self.run_formula(formula, self.times[0], &packs, evaluator);
                self.add_diffusive_rates(formula, packs.clone(), evaluator, &mut rates);
            }
            if let Some(formula) = &physics.mixing {
                self.run_formula(formula, self.times[0], &packs, evaluator);
                self.raise_to_mixing_rates(formula, packs.clone(), evaluator, &mut rates);
            }
            if data.method.additions.scalars > 0 {
                self.add_flow_rates(packs.clone(), &mut rates);
            }
            if let Some(formula) = &physics.stiff {
                self.add_source_rates(formula, packs.clone(), evaluator, &mut rates, reductions.added_rate);
            }
            for slot in data.layout.spare_slots().filter(|slot| packs.contains(&(slot / L::WIDTH))) {
                rates[slot / L::WIDTH - packs.start].set_lane(slot % L::WIDTH, 0.0);
            }
            let (rates, known) = (&rates[..packs.len()], reductions.added_rate);
            reductions.added_rate = kernel!({
                let mut largest = Real::<L>::new(known);
                for &rate in rates {
                    largest = largest.max(rate);
                }
                largest.largest()
            });
        }
    }

    fn add_diffusive_rates(
        &self,
        formula: &Formula,
        packs: Range<usize>,
        evaluator: &Evaluator<L>,
        rates: &mut Row<L>,
    ) {
        kernel!({
            let (data, system) = (self.data, self.system);
            for (i, pack) in packs.map(Pack).enumerate() {
                let (u, p): (S::State<L>, _) = (column(&evaluator.conserved, i), evaluator.primitive[4][i]);
                let (mu, kappa, eta) =
                    (evaluator.output(formula, 0), evaluator.output(formula, 1), evaluator.output(formula, 2));
                let (internal_energy, _) = system.pressure_margin(0, u, u, Real::new(0.0));
                let diffusivity = ((mu[i] * (4.0 / 3.0)).max(kappa[i] * p / internal_energy) / u[0]).max(eta[i]);
                rates[i] += or_zero(data.method.rate_factors.diffusion * diffusivity * self.per_area(pack));
            }
        })
    }

    /// `Σ_de |Ja^d · Ja^e| / J²`
    #[inline(always)]
    fn per_area(&self, pack: Pack) -> Real<L> {
        let (mut gradients, mut sum) = ([Vec3::splat(0.0); 3], Real::new(0.0));
        for d in 0..self.data.layout.dimension {
            let (ja, _, inverse_jacobian) = self.data.geometry.metrics::<L>(pack, d);
            gradients[d] = ja * inverse_jacobian;
            sum += gradients[d].squared();
            for e in 0..d {
                sum += 2.0 * gradients[d].dot(gradients[e]).abs();
            }
        }
        sum
    }

    /// The gas and each scalar diffuse apart, so only the fastest counts.
    fn raise_to_mixing_rates(
        &self,
        formula: &Formula,
        packs: Range<usize>,
        evaluator: &Evaluator<L>,
        rates: &mut Row<L>,
    ) {
        kernel!(for (i, pack) in packs.map(Pack).enumerate() {
            let (layout, from, [least, most]) = (&self.data.layout, self.read(Data::State), MIXING_STIFFNESS);
            let (own, open) = (S::carrier_mass::<L>(from.load(pack, AxisSwap::NONE)), layout.open_faces(pack));
            let mut stiffness = Real::new(least);
            for face in (0..2 * layout.dimension).filter(|&face| open.contains(face)) {
                let other = S::carrier_mass::<L>(layout.inside(pack, face).state(from));
                let (heavy, light) = (least * own.max(other), own.min(other).max(L::SMALLEST));
                stiffness = stiffness.max(heavy.min(most * light) / light);
            }
            let factor = stiffness * self.data.method.rate_factors.diffusion * self.per_area(pack);
            for k in 0..formula.targets.len() {
                rates[i] = rates[i].max(or_zero(factor * evaluator.output(formula, k)[i]));
            }
        })
    }

    fn add_flow_rates(&self, packs: Range<usize>, rates: &mut Row<L>) {
        kernel!(for (i, pack) in packs.map(Pack).enumerate() {
            let (data, mut excess) = (self.data, Real::new(0.0));
            let node = self.system.node::<L>(self.read(Data::State).load(pack, AxisSwap::NONE));
            for direction in 0..data.layout.dimension {
                let (ja, _, inverse_jacobian) = data.geometry.metrics::<L>(pack, direction);
                let (flow, wave) = self.system.speeds(&node, ja);
                excess += (data.method.rate_factors.flow * flow - (flow + wave)) * inverse_jacobian;
            }
            rates[i] += excess.max(0.0);
        })
    }

    /// The faster of two rates: that at which the sources change a pressure or a density; and an estimate of the spectral radius of
    /// their Jacobian J. That is `max_k Σ_m √|J_km J_mk|`, which does not depend on units.
    ///
    /// If no sum exceeds a rate that is `known` already, an upper bound serves as well, and saves the probes.
    pub(super) fn add_source_rates(
        &self,
        formula: &Formula,
        packs: Range<usize>,
        evaluator: &mut Evaluator<L>,
        rates: &mut Row<L>,
        known: f64,
    ) {
        let n = formula.targets.len();
        self.run_formula(formula, self.times[0], &packs, evaluator);
        // The sources, |J| row by row, and their bends.
        let mut table = std::mem::take(&mut evaluator.scratch);
        table.clear();
        table.extend((0..n).map(|k| *evaluator.output(formula, k)));
        if formula.reads_primitive {
            table.resize(n + n * n, table[0]);
            (0..n).for_each(|m| self.differentiate_sources(formula, m, &packs, evaluator, &mut table));
        }
        // No bend counts for more than its source, and a floor only takes away.
        if formula.may_cut_off {
            table.extend_from_within(..n);
        }
        let mut own = self.source_rates(formula, &table, packs.clone(), None);
        let floors = self.data.problem.physics.imposed.as_ref().filter(|_| self.data.method.additions.has_floor);
        let [before, added] = [&*rates, &own[1]].map(|row| &row[..packs.len()]);
        if (formula.may_cut_off || floors.is_some()) && Self::sum_exceeds(before, added, known) {
            match formula.may_cut_off {
                true => self.probe_cut_offs(formula, &mut table, &own[0], &packs, evaluator),
                false => self.let_sources_act(formula, &table, 0.5, &own[0], &packs, evaluator),
            }
            if let Some(imposed) = floors {
                self.probe_floors(imposed, &packs, evaluator);
            }
            own = self.source_rates(formula, &table, packs.clone(), floors.and(Some(evaluator)));
        }
        kernel!(for i in 0..packs.len() {
            rates[i] += own[1][i];
        });
        evaluator.scratch = table;
    }

    fn sum_exceeds(a: &[Real<L>], b: &[Real<L>], bound: f64) -> bool {
        kernel!({
            let mut largest = Real::<L>::new(0.0);
            for (&a, &b) in a.iter().zip(b) {
                largest = largest.max(a + b);
            }
            largest.gt(bound).any()
        })
    }

    /// Moves the evaluator's state on by the sources, for a `share` of their time scale.
    fn let_sources_act(
        &self,
        formula: &Formula,
        sources: &[Row<L>],
        share: f64,
        rates: &Row<L>,
        packs: &Range<usize>,
        evaluator: &mut Evaluator<L>,
    ) {
        let conserved = &mut evaluator.conserved;
        kernel!(for (&target, source) in formula.targets.iter().zip(sources) {
            for i in 0..packs.len() {
                conserved[target][i] += or_zero(share * source[i] / rates[i]);
            }
        });
        evaluator.convert(self.system, packs.len());
    }

    /// Lets the sources act for half their time scale, and turns their copy at the table's end into their second difference on
    /// that way: see [`CUT_OFF`].
    fn probe_cut_offs(
        &self,
        formula: &Formula,
        table: &mut [Row<L>],
        rates: &Row<L>,
        packs: &Range<usize>,
        evaluator: &mut Evaluator<L>,
    ) {
        let first = table.len() - formula.targets.len();
        for factor in [-2.0, 1.0] {
            self.let_sources_act(formula, table, 0.25, rates, packs, evaluator);
            self.run_formula(formula, self.times[0], packs, evaluator);
            let (bends, evaluator) = (&mut table[first..], &*evaluator);
            kernel!(for (k, bend) in bends.iter_mut().enumerate() {
                for i in 0..packs.len() {
                    bend[i] += factor * evaluator.output(formula, k)[i];
                }
            })
        }
    }

    /// Gives the primitive rows what `impose` makes of the state on which the sources have acted.
    fn probe_floors(&self, imposed: &Formula, packs: &Range<usize>, evaluator: &mut Evaluator<L>) {
        self.run_formula(imposed, self.times[0], packs, evaluator);
        for (k, &target) in imposed.targets.iter().enumerate() {
            evaluator.primitive[target] = *evaluator.output(imposed, k);
        }
    }

    /// The state whose targets have register `i` of some rows, and which is zero elsewhere.
    #[inline(always)]
    fn placed_at(formula: &Formula, rows: &[Row<L>], i: usize) -> S::State<L> {
        let mut state = <S::State<L>>::splat(0.0);
        for (&target, row) in formula.targets.iter().zip(rows) {
            if target < <S::State<L>>::LEN {
                state[target] = row[i];
            }
        }
        state
    }

    /// The sources' fastest rate, and what they add to `R`. A drain does not count where a floor has acted in the `probe`.
    fn source_rates(
        &self,
        formula: &Formula,
        table: &[Row<L>],
        packs: Range<usize>,
        probe: Option<&Evaluator<L>>,
    ) -> [Row<L>; 2] {
        kernel!({
            let (data, system, n, factors) =
                (self.data, self.system, formula.targets.len(), self.data.method.rate_factors);
            let ((sources, rest), nought) = (table.split_at(n), Real::new(0.0));
            let (jacobian, bends) = rest.split_at(rest.len().min(n * n));
            let mut rates = [[nought; BLOCK]; 2];
            for (i, pack) in (0..BLOCK).zip(packs.map(Pack)) {
                let (u, zero): (S::State<L>, _) =
                    (self.read(Data::State).load(pack, AxisSwap::NONE), <S::State<L>>::splat(0.0));
                let (du, bend) = (Self::placed_at(formula, sources, i), Self::placed_at(formula, bends, i));
                let (mut rate, mut forced, mut cut, mut cut_force) = (nought, nought, nought, nought);
                let (mut drained, mut floored) = (u, u);
                if let Some(probe) = probe {
                    drained = column(&probe.conserved, i);
                    floored = system.conserved::<L>(&system.primitive_node(column(&probe.primitive, i)));
                }
                for k in 0..S::DESCRIPTION.densities.len() {
                    let now = system.density::<L>(k, u);
                    let drains = unless_floored([now, system.density(k, drained), system.density(k, floored)]);
                    // A source in a vacuum makes the waves that the step must allow for, and a sink takes only what is there.
                    let loss = system.density::<L>(k, zero) - system.density(k, du);
                    let change = if S::DESCRIPTION.has_vacuum { -loss } else { drains * loss };
                    rate = rate.max(or_zero(change / now.max(self.system.negligible_density())));
                    if !bends.is_empty() && !S::DESCRIPTION.has_vacuum {
                        let bent = (system.density::<L>(k, bend) - system.density(k, zero)).abs();
                        cut = cut.max(or_zero(drains * bent.min(loss.abs()) / now));
                    }
                }
                for k in 0..S::DESCRIPTION.pressures.len() {
                    let ((margin, slope), mut drains) = (system.pressure_margin(k, u, du, nought), Real::new(1.0));
                    if probe.is_some() {
                        let later = system.pressure_margin(k, drained, du, nought).0;
                        drains = unless_floored([margin, later, system.pressure_margin(k, floored, du, nought).0]);
                    }
                    rate = rate.max(or_zero(slope.max(-drains * slope) / margin));
                    if !bends.is_empty() {
                        let bent = system.pressure_margin(k, u, bend, nought).1.abs();
                        cut = cut.max(or_zero(drains * bent.min(slope.abs()) / margin));
                    }
                    if let Some(&mass) = S::DESCRIPTION.fluids.get(k) {
                        forced = forced.max(drains * force_rate(du.vec3(mass + 1), u[mass], margin));
                        if !bends.is_empty() {
                            cut_force = cut_force.max(drains * force_rate(bend.vec3(mass + 1), u[mass], margin));
                        }
                    }
                }
                for (m, &k) in formula.targets.iter().enumerate() {
                    if data.problem.physics.self_limited.contains(&k) {
                        let least = NUDGE_FLOOR * S::carrier_mass::<L>(u).max(self.system.negligible_density());
                        let size = self.read(Data::State).get(pack, k).abs().max(least);
                        rate = rate.max(or_zero(sources[m][i].abs() / size));
                        if let Some(bend) = bends.get(m) {
                            cut = cut.max(or_zero(bend[i].abs().min(sources[m][i].abs()) / size));
                        }
                    }
                }
                for k in 0..jacobian.len() / n {
                    let mut sum = nought;
                    for m in 0..n {
                        sum += or_zero((jacobian[k * n + m][i] * jacobian[m * n + k][i]).sqrt());
                    }
                    rate = rate.max(sum);
                }
                // A force counts only beyond the node's own waves: mostly the pressure or the motion balances it.
                let mut excess = factors.force * with_cut_offs(forced, cut, cut_force);
                if excess.gt(0.0).any() {
                    let (node, mut waves) = (system.node(u), nought);
                    for direction in 0..data.layout.dimension {
                        let (ja, _, inverse_jacobian) = data.geometry.metrics::<L>(pack, direction);
                        let (flow, wave) = system.speeds(&node, ja);
                        waves += (flow + wave) * inverse_jacobian;
                    }
                    if data.method.warms_cold_gas() && excess.gt(waves).any() {
                        let (mut pull, mut per_length) = (nought, nought);
                        for direction in 0..data.layout.dimension {
                            let (ja, _, inverse_jacobian) = data.geometry.metrics::<L>(pack, direction);
                            per_length += ja.squared().sqrt() * inverse_jacobian;
                        }
                        for &mass in S::DESCRIPTION.fluids {
                            pull = pull.max(du.vec3(mass + 1).squared().sqrt() / u[mass]);
                        }
                        let coldest =
                            pull * per_length * Real::broadcast(self.subcells[0].inverse_weight) * (1.0 / COLDEST);
                        excess = factors.force * with_cut_offs(forced.min(coldest.sqrt()), cut, cut_force);
                    }
                    excess -= waves;
                }
                (rates[0][i], rates[1][i]) = (rate.max(forced), factors.source * rate + excess.max(0.0));
            }
            rates
        })
    }

    /// Column m of |J|. If the sources may jump, each entry is the smaller of the two one-sided differences, so that one
    /// which switches off at a threshold is not taken for infinitely stiff there.
    fn differentiate_sources(
        &self,
        formula: &Formula,
        m: usize,
        packs: &Range<usize>,
        evaluator: &mut Evaluator<L>,
        table: &mut [Row<L>],
    ) {
        kernel!({
            let (system, target, n, count) = (self.system, formula.targets[m], formula.targets.len(), packs.len());
            let ((sources, jacobian), original) = (table.split_at_mut(n), evaluator.conserved[target]);
            let mut nudges = original;
            for i in 0..count {
                let density = match S::DESCRIPTION.densities.is_empty() {
                    true => Real::new(1.0),
                    false => system.density::<L>(0, column(&evaluator.conserved, i)),
                };
                nudges[i] = NUDGE * original[i].abs().max(NUDGE_FLOOR * density);
            }
            for &sign in &[1.0, -1.0][..2 - usize::from(formula.is_continuous)] {
                for i in 0..count {
                    evaluator.conserved[target][i] = nudges[i].mul_add(sign, original[i]);
                }
                evaluator.convert(system, count);
                self.run_formula(formula, self.times[0], packs, evaluator);
                for k in 0..n {
                    for i in 0..count {
                        let (slope, entry) = (
                            (evaluator.output(formula, k)[i] - sources[k][i]).abs() / nudges[i],
                            &mut jacobian[k * n + m][i],
                        );
                        *entry = if sign > 0.0 {
                            slope
                        } else {
                            (slope.lt(*entry) | !entry.is_finite()).select(slope, *entry)
                        };
                    }
                }
            }
            evaluator.conserved[target] = original;
        })
    }
}
