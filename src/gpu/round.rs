//! The moves of a change of mesh that a device makes side by side, and their tables: see `shaders/regrid/round.wgsl`.

use std::collections::BTreeMap;

use rayon::prelude::*;
use wgpu::{Buffer, BufferUsages};

use super::kernel::{Cost, Kernel};
use super::layout::{Binding, Layout, Part, WORKGROUP};
use super::recorder::Dispatch;
use super::solver::Solver;
use crate::Result;
use crate::sbp::Order;
use crate::scheme::Problem;
use crate::scheme::regrid::{Move, Remap, Route};
use crate::systems::Water;

/// Whether each of a round's own buffers is only read. Their bindings follow the [others](Binding).
pub const READ_ONLY: [bool; 7] = [false, false, true, true, false, false, false];

/// Moves that all split or all merge, and need none of each other.
pub struct Round<'a> {
    splits: bool,
    /// Each with its route, and the first place of that in the pool.
    moves: Vec<(&'a Move, &'a Route, usize)>,
    pool_elements: usize,
}

/// In how many ways a state may move.
pub fn ways(problem: &Problem) -> usize {
    1 + usize::from(problem.method.additions.atmosphere || problem.names().has_shores)
}

/// The invocations that share a family's nodes.
pub fn family_team(layout: &Layout) -> usize {
    (layout.element_nodes << layout.dimension).div_ceil(4).next_power_of_two().min(WORKGROUP)
}

/// The numbers in a `Family`, a `Departure` and an `Arrival`.
pub fn work_numbers(problem: &Problem) -> [usize; 3] {
    let (ways, fractions) = (ways(problem), 3 * (problem.scalars.len() + 1));
    let cargoes = if problem.grid.is_cartesian() { 2 } else { 4 };
    [
        5 + fractions,
        ways * (problem.variables() + 1 + problem.names().bounded.len()),
        ways * (cargoes * problem.variables() + 1) + 1 + fractions,
    ]
}

impl<'a> Round<'a> {
    /// Those of some routes in order. Each route comes with its first place in a pool of this many elements.
    pub fn all(routes: &[(&'a Route, usize)], pool_elements: usize) -> Vec<Self> {
        let mut rounds = BTreeMap::new();
        for (own, route, first) in
            routes.iter().flat_map(|&(route, first)| route.moves.iter().map(move |own| (own, route, first)))
        {
            let turn = if own.splits { 1 + i32::from(own.level) } else { -i32::from(own.level) };
            let round = rounds.entry(turn).or_insert(Self { splits: own.splits, moves: Vec::new(), pool_elements });
            round.moves.push((own, route, first));
        }
        rounds.into_values().collect()
    }

    /// At most the bytes that one move takes.
    pub fn bytes(problem: &Problem, layout: &Layout) -> usize {
        let ([_, departure, arrival], table) = (work_numbers(problem), 1 + 4 * layout.dimension + layout.width);
        (departure.max(arrival) + table)
            * layout.element_nodes
            * (1 + (1 << layout.dimension))
            * layout.precision.bytes()
    }

    /// The shader's `Round`.
    fn indices(&self, layout: &Layout, remap: &Remap) -> Vec<u32> {
        let mut indices = vec![self.moves.len(), self.splits.into(), self.pool_elements * layout.element_nodes];
        let [high, low] = [Order::High, Order::Low].map(|order| remap.rows(order));
        for (high, low) in high.iter().zip(low) {
            let ends = |row: &[(usize, f64)]| [row[0].0, row[row.len() - 1].0 + 1];
            let ([first, end], [first_low, end_low]) = (ends(high), ends(low));
            let nearest = low.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |own| own.0);
            indices.extend([first.min(first_low), end.max(end_low), first_low, end_low, nearest]);
        }
        indices.resize(3 + 5 * remap.weights[usize::from(self.splits)].len(), 0);
        for (own, _, first) in &self.moves {
            indices.extend([&own.parent].into_iter().chain(&own.children).map(|place| first + place));
        }
        indices.into_iter().map(|index| index as u32).collect()
    }

    /// Its `round_tables`.
    fn tables(&self, problem: &Problem, remap: &Remap) -> Vec<f64> {
        let (longest, sources) = (2 * problem.grid.sbp.len(), remap.weights[0].len());
        let mut tables = vec![0.0; 2 * longest + longest * longest];
        tables.chunks_mut(longest).zip(&remap.weights).for_each(|(to, own)| to[..own.len()].copy_from_slice(own));
        for order in [Order::High, Order::Low] {
            for (target, row) in remap.rows(order).iter().enumerate() {
                row.iter().for_each(|(source, share)| {
                    tables[2 * (longest + target * sources + source) + order as usize] = *share
                });
            }
        }
        let families =
            self.moves.par_iter().flat_map_iter(|(own, route, _)| family_table(problem, remap, own, route.sea));
        tables.par_extend(families);
        tables
    }
}

/// One family's part of the tables, in the solver's units.
fn family_table(problem: &Problem, remap: &Remap, Move { sides, .. }: &Move, sea: Option<f64>) -> Vec<f64> {
    let (units, dimension, is_curved) = (&problem.units, problem.grid.dimension(), !problem.grid.is_cartesian());
    let in_solver = |k: usize, value: f64| match k {
        0 | Water::BOTTOM => (value - units.origin(k)) / units.of_state(k),
        _ if k < problem.variables() => value / units.of_state(k),
        _ => value,
    };
    let masses = sides.each_ref().map(|side| &side.masses[..]);
    let evening = is_curved.then(|| [Order::High, Order::Low].map(|order| remap.evening(order, masses)));
    let mut table = vec![sea.map_or(0.0, |sea| in_solver(0, sea)), sea.is_some().into()];
    for (which, side) in sides.iter().enumerate() {
        let mut backgrounds = side.background.chunks(problem.width());
        for (node, mass) in side.masses.iter().enumerate() {
            if let Some(evening) = &evening {
                table.push(mass / remap.weight(which, node) / (masses[0][0] / remap.weight(0, 0)));
                let shares = evening
                    .iter()
                    .flat_map(|own| (0..dimension).map(|d| if which == 1 { own[d][node] } else { [0.0; 2] }));
                table.extend(shares.flatten());
            }
            table.extend(backgrounds.next().into_iter().flatten().enumerate().map(|(k, &value)| in_solver(k, value)));
        }
    }
    table
}

impl Solver {
    /// Records the kernels of a round, for a `pool` with these buffers.
    pub fn run_round(&mut self, round: &Round, pool: &[Buffer; 2]) -> Result<()> {
        let (problem, device, layout) = (&self.problem, self.recorder.device.clone(), &self.layout);
        let (remap, families) = (Remap::new(problem, round.splits), round.moves.len());
        let [sources, targets] =
            remap.weights.each_ref().map(|line| families * line.len().pow(layout.dimension as u32));
        let contents = [
            bytemuck::cast_slice(&round.indices(layout, &remap)).to_vec(),
            device.encode(&round.tables(problem, &remap)),
        ];
        let work = [families, sources, targets].into_iter().zip(work_numbers(problem));
        let sizes = contents
            .iter()
            .map(Vec::len)
            .chain(work.map(|(count, numbers)| count * numbers * layout.precision.bytes()));
        let (part, own) = device.if_it_fits(|| {
            let own: Vec<Buffer> = sizes.map(|size| device.buffer("round", size, BufferUsages::STORAGE)).collect();
            (device.buffer("part", size_of::<Part>(), BufferUsages::UNIFORM), own)
        })?;
        contents.iter().zip(&own).for_each(|(bytes, buffer)| self.recorder.upload(bytes, buffer, 0));
        let buffers = [(Binding::Part as u32, &part)]
            .into_iter()
            .chain((Binding::ALL.len() as u32..).zip(pool.iter().chain(&own)));
        let shader = self.shaders.get_mut(&false).expect("the mesh has been set");
        let bindings = &shader.round_bindings(&device, buffers);

        let reach = remap.rows(Order::High).iter().map(Vec::len).max().unwrap_or(1).pow(layout.dimension as u32);
        let work = Cost { problem, layout }.work(Kernel::CarryFamilies) * (targets * reach) as f64;
        shader.prepare(&device, &Kernel::OF_A_ROUND);
        for (kernel, has_teams) in Kernel::OF_A_ROUND.into_iter().zip([true, false, false, true]) {
            let workgroups = if has_teams { families * family_team(layout) } else { targets }.div_ceil(WORKGROUP);
            let pipeline = shader.pipeline(&device, kernel);
            self.recorder.dispatch(&Dispatch {
                name: kernel.name(),
                pipeline,
                bindings,
                offsets: &[],
                workgroups,
                work,
            })?;
        }
        Ok(())
    }
}
