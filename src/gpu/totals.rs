//! Sums that the device finds, of which the host reads a few hundred bytes: see `shaders/kernels/diagnostics.wgsl`.

use super::control::{self, Report, Request};
use super::kernel::Kernel;
use super::solver::{Context, Region, Solver};
use crate::Result;
use crate::scheme::{Cause, Stage, Sums};

/// What a batch has added up on this rank.
#[derive(Default)]
pub struct Tallies {
    /// The sum over its stages of `∫ α`.
    pub alpha: f64,
    /// The [`Ledger`](crate::scheme::Ledger)'s.
    pub amounts: Vec<f64>,
}

impl Solver {
    /// Reads the first `bytes` of the clock, and this many vectors of each partition's totals.
    fn read_totals(&mut self, bytes: usize, vectors: usize) -> Result<(Vec<u8>, Vec<Vec<f64>>)> {
        let number = self.layout.precision.bytes();
        let totals = self.buffers.iter().map(|buffers| {
            let first = buffers.whole().totals as usize;
            (&buffers.scratch, first * number..(first + 8 * vectors) * number)
        });
        let ranges = [(&self.control, 0..bytes)].into_iter().chain(totals).filter(|(_, range)| !range.is_empty());
        let mut clock = self.recorder.read(&ranges.collect::<Vec<_>>())?;
        let pairs = self.recorder.device.decode(&clock.split_off(bytes));
        let whole = |pairs: &[f64]| pairs.chunks(2).map(|pair| pair[0] + pair[1]).collect();
        Ok((clock, pairs.chunks((8 * vectors).max(1)).map(whole).collect()))
    }

    pub fn find_sums(&mut self, time: f64) -> Result<Sums> {
        self.request(Request { time, ..Request::default() });
        for kernel in [Kernel::Sums, Kernel::GatherSums] {
            self.run(kernel, Context::reading(self.current), Region::All)?;
        }
        let ([integrals, minima], mut sums) = (self.layout.sum_vectors, Sums::new(&self.problem));
        for mut totals in self.read_totals(0, integrals + minima)?.1 {
            let (integrals, minima) = totals.split_at_mut(4 * integrals);
            minima.iter_mut().for_each(|negated| *negated = -*negated);
            sums.add(integrals, minima);
        }
        Ok(sums)
    }

    /// The kernels that find a batch's [`Tallies`].
    pub fn tallying(&self) -> Vec<Kernel> {
        let boundary = (self.layout.tally_vectors[1] > 0).then_some(Kernel::TallyBoundary);
        [Kernel::Tally].into_iter().chain(boundary).chain([Kernel::GatherTallies]).collect()
    }

    /// The clock after up to this many `steps`, and in the same read their tallies if they have any.
    pub fn report(&mut self, steps: usize, has_tallies: bool) -> Result<(Report, Tallies)> {
        let precision = self.layout.precision;
        let (clock, tallies) = self.read_tallies(control::bytes(precision, steps), has_tallies)?;
        Ok((Report::decode(precision, &clock), tallies))
    }

    fn read_tallies(&mut self, clock_bytes: usize, has_tallies: bool) -> Result<(Vec<u8>, Tallies)> {
        for kernel in self.tallying().into_iter().filter(|_| has_tallies) {
            self.run(kernel, Context::reading(self.current), Region::All)?;
        }
        let [nodes, groups] = self.layout.tally_vectors;
        let (clock, totals) = self.read_totals(clock_bytes, usize::from(has_tallies) * (nodes + groups))?;
        let ledger = &self.problem.physics.ledger;
        let mut tallies = Tallies { alpha: 0.0, amounts: vec![0.0; ledger.amounts()] };
        let add = |sums: &mut [f64], parts: &[f64]| sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part);
        for totals in &totals {
            tallies.alpha += totals[0];
            add(&mut tallies.amounts[..ledger.len], &totals[1..]);
            let groups = totals[4 * nodes..].chunks(self.layout.ghost_sums.max(1)).take(ledger.watched_groups.len());
            for (group, sums) in groups.enumerate() {
                add(&mut tallies.amounts[ledger.of_group(group)], sums);
                for (&k, in_terms) in ledger.budgeted.iter().zip(&sums[ledger.per_group()..]) {
                    ledger.entry(Cause::Terms, k).into_iter().for_each(|entry| tallies.amounts[entry] -= in_terms);
                }
            }
        }
        Ok((clock, tallies))
    }

    /// They are what the first stage of a step of size one accounts for, over its weight. The rest of that stage is left out.
    pub fn find_boundary_flows(&mut self, time: f64) -> Result<Vec<f64>> {
        let (problem, (_, c_h)) = (self.problem.clone(), self.rule(time, false)?);
        let (method, context) = (&problem.method, Context::reading(self.current));
        self.request(Request { time, dt: Some(1.0), c_h: Some(c_h), count: 1, ..Request::default() });
        let mut result = self.run(Kernel::BeginStep, context, Region::All);
        for (exchange, kernels) in Kernel::of_phases(method.boundary_phases(), method, &self.layout, false) {
            result = result.and(self.run_phase(exchange, &kernels, context));
        }
        let (_, Tallies { mut amounts, .. }) = result.and_then(|()| self.read_tallies(0, true))?;
        let weight = Stage::weights(method.stages, 0)[0] * method.stages[0].substep;
        amounts.iter_mut().for_each(|amount| *amount /= weight);
        Ok(amounts)
    }
}
