//! Moves the records of a cell to its children, or theirs to it. The twin of `shaders/regrid/family.wgsl`.
//!
//! What moves is the state's deviation from a *background* that is evaluated anew: a balanced atmosphere, a bottom. It is a blend of the two
//! orders with one factor, the largest that keeps the bounds. The scalars follow by their fractions, so that they do not change the flow.

use super::Refiner;
use crate::sbp::Order;
use crate::scheme::regrid::{BISECTIONS, ENTROPY_SLACK, Remap, Side};
use crate::scheme::{MortarBounds, Problem};
use crate::systems::Quantities;

/// One move.
pub(super) struct Family<'a> {
    pub problem: &'a Problem,
    pub remap: &'a Remap,
    /// The ε of the run's precision.
    pub rounding: f64,
    /// Of the source and of the target.
    pub masses: [Vec<f64>; 2],
    pub backgrounds: [Vec<f64>; 2],
    /// The source's system's variables.
    pub states: Vec<f64>,
}

/// The `count` numbers from `first` on of each of some records of this `width`.
pub(super) fn part(records: &[f64], width: usize, first: usize, count: usize) -> Vec<f64> {
    records.chunks(width).flat_map(|record| &record[first..first + count]).copied().collect()
}

impl Refiner {
    /// The target's records, from the source's. A `sea` may stand beside it.
    pub(super) fn moved(
        &self,
        problem: &Problem,
        remap: &Remap,
        records: &[f64],
        sides: [Side; 2],
        sea: Option<f64>,
    ) -> Vec<f64> {
        let (variables, width, record_width) = (problem.variables(), problem.width(), problem.record_width());
        let fractions = sides[1].background.chunks(width).map(|own| own[variables..].to_vec()).collect::<Vec<_>>();
        let mut backgrounds = sides.each_ref().map(|side| part(&side.background, width, 0, variables));
        let levels = problem
            .names()
            .has_shores
            .then(|| backgrounds.each_mut().map(|own| own.iter_mut().step_by(variables).map(std::mem::take).collect()));
        let states = part(records, record_width, 0, variables);
        let family = Family {
            problem,
            remap,
            rounding: self.precision.epsilon(),
            masses: sides.map(|side| side.masses),
            backgrounds,
            states,
        };
        let states = levels.map_or_else(|| family.flow(), |levels| family.water(&levels, sea));
        if record_width == variables {
            return states;
        }

        let mut moved = vec![0.0; family.masses[1].len() * record_width];
        moved
            .chunks_mut(record_width)
            .zip(states.chunks(variables))
            .for_each(|(to, u)| to[..variables].copy_from_slice(u));
        for k in variables..record_width {
            let own = part(records, record_width, k, 1);
            let values = match k.checked_sub(width) {
                None => family.scalar(&own, &states, |node| fractions.get(node).map_or(0.0, |own| own[k - variables])),
                Some(peak) => family.peak(&own, problem.physics.peaks[peak].is_arrival),
            };
            moved.chunks_mut(record_width).zip(values).for_each(|(record, value)| record[k] = value);
        }
        moved
    }
}

impl Family<'_> {
    /// Some values at the target's nodes, with the source's totals.
    pub fn conserving(&self, order: Order, values: &[f64], count: usize) -> Vec<f64> {
        match self.problem.grid.is_cartesian() {
            true => self.remap.apply(order, values, count),
            false => self.remap.conserving(order, values, count, self.masses.each_ref().map(Vec::as_slice)),
        }
    }

    /// The target's states. A gas that is far thinner than its atmosphere would not stay positive as a deviation from it.
    fn flow(&self) -> Vec<f64> {
        let moved = self.blended(&self.backgrounds);
        let is_sound = |u: &[f64]| self.problem.system.fault(u).is_none();
        if !self.problem.method.additions.atmosphere || moved.chunks(self.problem.variables()).all(is_sound) {
            return moved;
        }
        self.blended(&[Vec::new(), Vec::new()])
    }

    /// Those of one order, as deviations from these `backgrounds`.
    pub fn of_order(&self, order: Order, [from, to]: &[Vec<f64>; 2]) -> Vec<f64> {
        let mut deviations = self.states.clone();
        deviations.iter_mut().zip(from).for_each(|(value, background)| *value -= background);
        let mut moved = self.conserving(order, &deviations, self.problem.variables());
        moved.iter_mut().zip(to).for_each(|(value, background)| *value += background);
        moved
    }

    /// And their blend.
    pub fn blended(&self, backgrounds: &[Vec<f64>; 2]) -> Vec<f64> {
        let (problem, count) = (self.problem, self.problem.variables());
        let (bounds, [mut low, high]) = (
            problem.method.mortar_bounds(false),
            [Order::Low, Order::High].map(|order| self.of_order(order, backgrounds)),
        );
        // The bounded quantities count from the background's.
        let quantities = |u: &[f64], background: &[f64], node: usize| {
            let mut own = problem.system.quantities(u, bounds.entropy.is_some());
            if let Some(background) = background.chunks(count).nth(node) {
                let zero = problem.system.quantities(background, false).bounded;
                own.bounded = std::array::from_fn(|k| own.bounded[k] - zero[k]);
            }
            own
        };
        // Per node of the target, minus the least of each bounded quantity, the greatest, and minus the least entropy.
        let (bounded, mut ranges) = (problem.names().bounded.len(), Vec::new());
        if bounds.slack.is_some() {
            for (node, u) in self.states.chunks(count).enumerate() {
                let own = quantities(u, &backgrounds[0], node);
                ranges.extend(own.bounded[..bounded].iter().flat_map(|&q| [-q, q]).chain([-own.entropy]));
            }
            ranges = self.remap.largest(&ranges, 2 * bounded + 1, true);
        }

        let (mut factor, mut u) = (1.0, vec![0.0; count]);
        for (node, (low, high)) in low.chunks(count).zip(high.chunks(count)).enumerate() {
            let safe = quantities(low, &backgrounds[1], node);
            let range = ranges.chunks(2 * bounded + 1).nth(node).map(|range| (range, self.slacks(bounds, low)));
            let mut holds = |factor: f64| {
                u.iter_mut().zip(low.iter().zip(high)).for_each(|(u, (low, high))| *u = low + factor * (high - low));
                keeps(quantities(&u, &backgrounds[1], node), safe, range)
            };
            if factor > 0.0 && !holds(factor) {
                let narrow = |[good, bad]: [f64; 2], _| {
                    if holds(good.midpoint(bad)) { [good.midpoint(bad), bad] } else { [good, good.midpoint(bad)] }
                };
                factor = (0..BISECTIONS).fold([0.0, 1.0], narrow)[0].min(factor);
            }
        }
        if factor > 0.0 {
            low.iter_mut().zip(high).for_each(|(low, high)| *low += factor * (high - *low));
        }
        low
    }

    /// By how much each bounded quantity may leave its range at the state u.
    fn slacks(&self, bounds: MortarBounds, u: &[f64]) -> [f64; 4] {
        let share = bounds.slack.unwrap_or(0.0) + 100.0 * self.rounding;
        let sizes =
            if self.problem.names().has_shores { [u[0]; 4] } else { self.problem.system.quantities(u, false).bounded };
        sizes.map(|size| share * size.abs())
    }

    /// The target's amounts of a scalar, given its new `states`. The fractions are of high order as far as they stay in their range, and then
    /// move towards an end of it until the total is the source's. Mass that has come from nowhere has the `initial` fraction.
    fn scalar(&self, amounts: &[f64], states: &[f64], initial: impl Fn(usize) -> f64) -> Vec<f64> {
        let carried = |states: &[f64]| -> Vec<f64> {
            let masses = self.problem.names().masses;
            states.chunks(self.problem.variables()).map(|u| masses.iter().map(|&k| u[k]).sum()).collect()
        };
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let (before, after) = (carried(&self.states), carried(states));
        let mean = dot(amounts, &self.masses[0]) / dot(&before, &self.masses[0]);
        if !mean.is_finite() {
            return after.iter().enumerate().map(|(node, mass)| mass * initial(node)).collect();
        }
        let fractions =
            amounts.iter().zip(&before).map(|(amount, &mass)| (mass > f64::MIN_POSITIVE).then(|| amount / mass));
        let ends: Vec<f64> =
            fractions.clone().flat_map(|own| own.map_or([f64::NEG_INFINITY; 2], |c| [-c, c])).collect();
        let whole =
            [0, 1].map(|end| ends[end..].iter().step_by(2).fold([-mean, mean][end], |most, &own| own.max(most)));
        let mut ranges = self.remap.largest(&ends, 2, true);
        ranges
            .chunks_mut(2)
            .filter(|range| !range[0].is_finite())
            .for_each(|range| range.copy_from_slice(&[-mean, mean]));
        let mut moved = self.remap.apply(Order::High, &fractions.map(|own| own.unwrap_or(mean)).collect::<Vec<_>>(), 1);
        moved.iter_mut().zip(ranges.chunks(2)).for_each(|(own, range)| *own = own.max(-range[0]).min(range[1]));

        let weights: Vec<f64> = after.iter().zip(&self.masses[1]).map(|(mass, volume)| mass * volume).collect();
        for ranges in [ranges, whole.repeat(moved.len())] {
            let lack: f64 = moved.iter().zip(&weights).map(|(own, weight)| weight * (mean - own)).sum();
            let ways: Vec<f64> = moved
                .iter()
                .zip(ranges.chunks(2))
                .map(|(own, range)| if lack > 0.0 { range[1] - own } else { -range[0] - own })
                .collect();
            let share =
                Some(lack / dot(&ways, &weights)).filter(|share| share.is_finite()).unwrap_or(0.0).clamp(0.0, 1.0);
            moved.iter_mut().zip(ways).for_each(|(own, way)| *own += share * way);
        }
        moved.iter().zip(after).map(|(fraction, mass)| fraction * mass).collect()
    }

    /// The target's largest values or arrival times. A parent takes the most of its children and a child the least of its parent's, so that
    /// no peak spreads as the mesh goes back and forth.
    fn peak(&self, values: &[f64], is_arrival: bool) -> Vec<f64> {
        let sign = if is_arrival == (self.masses[0].len() > self.masses[1].len()) { -1.0 } else { 1.0 };
        let signed = |values: &[f64]| values.iter().map(|value| sign * value).collect::<Vec<_>>();
        signed(&self.remap.largest(&signed(values), 1, false))
    }
}

/// Whether a node's `own` quantities keep their bounds, given those of low order, which are `safe`, and perhaps a range with its slacks.
fn keeps(own: Quantities, safe: Quantities, range: Option<(&[f64], [f64; 4])>) -> bool {
    let positives = |of: Quantities| of.densities.into_iter().chain(of.pressures);
    positives(own).zip(positives(safe)).all(|(own, safe)| own >= MortarBounds::KEPT * safe)
        && range.is_none_or(|(range, slacks)| {
            let (ends, entropy) = range.split_at(range.len() - 1);
            let is_within = |(k, ends): (usize, &[f64])| {
                let (q, safe) = (own.bounded[k], safe.bounded[k]);
                (-ends[0]).min(safe) - slacks[k] <= q && q <= ends[1].max(safe) + slacks[k]
            };
            ends.chunks(2).enumerate().all(is_within)
                && own.entropy >= (-entropy[0]).min(safe.entropy) * (1.0 - ENTROPY_SLACK)
        })
}
