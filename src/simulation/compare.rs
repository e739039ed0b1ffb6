//! Holds the GPU against the CPU on one case.
//!
//! The two runs' final states say little by themselves: local bounds are switches, and like turbulence they amplify
//! rounding errors until the runs agree only in the large. So the verdict comes from single steps. At several times,
//! both back ends take one from the CPU's state, and the CPU takes it again from that state with its last digits
//! disturbed. The back ends agree if they differ by not much more than those two steps of the CPU do.

use super::{BackendChoice, Clock, Options, Simulation};
use crate::grid::Grid;
use crate::noise::noise;
use crate::{Case, Fields, Precision, Result};

/// The steps are taken at the start, and after each of this many equal parts of the run.
const PARTS: usize = 8;
/// Differences are compared where these shares of the nodes have larger ones, but at least [`FEWEST`] nodes.
const SHARES: [f64; 3] = [0.5, 0.1, 0.01];
const FEWEST: usize = 16;
/// A single node's difference may come from a switch that only one back end has thrown. So it is held against the
/// largest that rounding has caused in any of the steps, times this.
const SWITCHES: f64 = 5.0;

/// What came of [`compare`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The GPU's solution at the case's end. With `refine` it is moved to the CPU's mesh.
    pub gpu: Fields,
    /// The CPU's.
    pub cpu: Fields,
    /// How single steps agree, in each conserved variable and in their size `dt`.
    pub steps: Vec<Agreement>,
}

/// How far one step on the GPU is from the CPU's in one variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Agreement {
    /// The variable.
    pub name: &'static str,
    /// The difference, as a multiple of what rounding alone does to the CPU's step; the largest over the steps.
    pub excess: f64,
    /// When the step with that difference began.
    pub time: f64,
}

impl Comparison {
    /// The largest [`Agreement::excess`] that rounding explains.
    pub const ALLOWED: f64 = 10.0;

    /// The variable that agrees least, if its difference is more than rounding.
    pub fn fault(&self) -> Option<&Agreement> {
        self.steps.iter().filter(|steps| steps.excess > Self::ALLOWED).max_by(|a, b| a.excess.total_cmp(&b.excess))
    }
}

/// Runs a case on both back ends, in the precision of `options` or else f32, as `subflux compare` does.
pub fn compare(case: &Case, options: &Options) -> Result<Comparison> {
    let (mut gpu, mut cpu) = Simulation::on_both_back_ends(case, options)?;
    compare_with_progress(case, &mut gpu, &mut cpu, &mut |_| {})
}

/// [`compare`], for simulations at their start. `show` sees the GPU's clock run to the end, and then the CPU's.
pub(crate) fn compare_with_progress(
    case: &Case,
    gpu: &mut Simulation,
    cpu: &mut Simulation,
    show: &mut dyn FnMut(&Clock),
) -> Result<Comparison> {
    let end = case.time.end;
    let mut pass = |simulation: &mut Simulation, time: f64| -> Result<()> {
        while !simulation.clock.has_reached(time) {
            simulation.advance(end, time)?;
            show(&simulation.clock);
        }
        Ok(())
    };
    pass(gpu, end)?;
    let (mut on_gpu, problem) = (gpu.fields()?, gpu.problem.clone());
    let last = problem
        .grid
        .forest()
        .map(|_| problem.world.agree(gpu.records()))
        .transpose()?
        .map(|own| (own, gpu.clock.clone()));

    let mut probes = Vec::new();
    for part in 0..PARTS {
        pass(cpu, end * part as f64 / PARTS as f64)?;
        probes.push((cpu.time(), probe(gpu, cpu, end)?));
    }
    pass(cpu, end)?;
    // Rounding may have led the two to different meshes.
    let leaves = |grid: &Grid| grid.forest().map(|forest| forest.leaves.clone());
    if let Some((records, clock)) = last.filter(|_| leaves(&problem.grid) != leaves(&cpu.problem.grid)) {
        gpu.clock = clock;
        gpu.settle(problem.grid.clone(), records)?;
        gpu.move_to(cpu.problem.grid.clone())?;
        on_gpu = gpu.fields()?;
    }

    let agreement = |(k, name): (usize, &'static str)| {
        let switches = SWITCHES * probes.iter().map(|(_, spreads)| spreads[k][1].largest).fold(0.0, f64::max);
        let in_step = |(time, spreads): &(f64, Vec<[Spread; 2]>)| {
            let [found, rounding] = &spreads[k];
            let ratios = found.quantiles.iter().zip(rounding.quantiles).map(|(found, rounding)| found / rounding);
            let mut excess = [ratios.fold(found.largest / switches, f64::max)];
            cpu.problem.world.max(&mut excess);
            Agreement { name, excess: excess[0], time: *time }
        };
        probes.iter().map(in_step).max_by(|a, b| a.excess.total_cmp(&b.excess)).expect("there are several parts")
    };
    let names = cpu.problem.conserved_names().into_iter().map(|(name, _)| name);
    let steps = names.chain(["dt"]).enumerate().map(agreement).collect();
    Ok(Comparison { gpu: on_gpu, cpu: cpu.fields()?, steps })
}

/// The sizes of one variable's differences on this rank, relative to the variable's own and at least `floor`.
struct Spread {
    quantiles: [f64; SHARES.len()],
    largest: f64,
}

impl Spread {
    fn new(values: &[f64], reference: &[f64], size: f64, floor: f64) -> Self {
        let mut differences: Vec<f64> =
            values.iter().zip(reference).map(|(a, b)| floor.max((a - b).abs() / size)).collect();
        differences.sort_by(|a, b| b.total_cmp(a));
        let quantile = |share: f64| ((share * values.len() as f64) as usize).max(FEWEST);
        let quantiles = SHARES.map(|share| differences.get(quantile(share)).copied().unwrap_or(floor));
        Self { quantiles, largest: differences[0] }
    }
}

/// Takes the three steps from the CPU's state, which stays as it is. Gives, per conserved variable and for the step's
/// size, how far the GPU's step and the disturbed one are from the CPU's.
fn probe(gpu: &mut Simulation, cpu: &mut Simulation, end: f64) -> Result<Vec<[Spread; 2]>> {
    cpu.refine()?;
    let (problem, clock) = (cpu.problem.clone(), cpu.clock.clone());
    if problem.grid.forest().is_some() {
        gpu.take_grid(problem.grid.clone())?;
    }
    let (world, width) = (&problem.world, problem.width());
    let conserved: Vec<usize> = problem.conserved_names().into_iter().map(|(_, k)| k).collect();
    let start = world.agree(cpu.backend.state())?;
    // A little short, so that it is one step for all three.
    let time = end.min(clock.time + 0.95 * cpu.next_step_size(end)?);
    let step = |simulation: &mut Simulation, state: Vec<f64>| -> Result<Vec<Vec<f64>>> {
        world.agree(simulation.restore_state(Clock { next_regrid: u64::MAX, ..clock.clone() }, state))?;
        let dt = simulation.next_step_size(end)?;
        simulation.advance_to(time)?;
        let state = world.agree(simulation.backend.state())?;
        Ok(conserved.iter().map(|&k| state[k..].iter().step_by(width).copied().collect()).chain([vec![dt]]).collect())
    };
    // In f64 the line searches of the two back ends end at slightly different points.
    let rounding = if cpu.precision() == Precision::F32 { f32::EPSILON.into() } else { 1e-12 };
    let disturb = |(&value, i): (&f64, usize)| match conserved.contains(&(i % width)) {
        true => value * (1.0 + rounding * noise(i as u64).signum()),
        // A bottom's rounding is in the level.
        false => value + (value - problem.units.origin(i % width)).max(0.0) * rounding * noise(i as u64).signum(),
    };
    let disturbed = start.iter().zip(0..).map(disturb).collect();
    let (on_gpu, on_cpu, again) = (step(gpu, start.clone())?, step(cpu, start.clone())?, step(cpu, disturbed)?);
    world.agree(cpu.restore_state(clock.clone(), start))?;

    let spreads = |k: usize| {
        let mut size = [on_cpu[k].iter().chain(&again[k]).fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()))];
        world.max(&mut size);
        [(&on_gpu, 0.0), (&again, rounding)].map(|(other, floor)| Spread::new(&other[k], &on_cpu[k], size[0], floor))
    };
    Ok((0..=conserved.len()).map(spreads).collect())
}

impl Simulation {
    /// The case on the GPU and on the CPU, in one precision.
    pub(crate) fn on_both_back_ends(case: &Case, options: &Options) -> Result<(Self, Self)> {
        let precision = Some(options.precision.unwrap_or(Precision::F32));
        let gpu = Self::new(case, &Options { backend: BackendChoice::Gpu, precision, ..options.clone() })?;
        Ok((
            gpu,
            Self::new(case, &Options { backend: BackendChoice::Cpu, adapter: None, precision, ..options.clone() })?,
        ))
    }
}
