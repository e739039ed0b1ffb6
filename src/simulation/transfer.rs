//! Carries a saved state over to another mesh or operator.
//!
//! Each node takes the value that a slice would show there, which is a valid one. Between nested boxes, each coarse element
//! then gets its old totals back.

use std::collections::BTreeMap;

use glam::DVec3;
use rayon::prelude::*;

use super::{Saved, initial};
use crate::case::Mesh;
use crate::expr::Program;
use crate::fields::{Point, Shore};
use crate::grid::{Grid, Locator, invert, positions, tolerance};
use crate::scheme::Problem;
use crate::systems::Water;
use crate::{Case, Precision, Result};

/// Or the position of a node that the old mesh does not cover.
type Sampled<T> = std::result::Result<T, DVec3>;

/// The saved state at this rank's nodes.
pub(super) fn state(case: &Case, saved: &Saved, problem: &Problem, precision: Precision) -> Result<Vec<f64>> {
    let grid = &problem.grid;
    if saved.grid.dimension() != grid.dimension() {
        return Err(case.error(
            "start",
            format!("that run is in {}D, and this case in {}D", saved.grid.dimension(), grid.dimension()),
        ));
    }
    let names = saved.case.primitive_names();
    // What is fixed in time, like the bottom, belongs to the new mesh.
    let is_carried = |k: usize| k < problem.names().conserved.len() || k >= problem.variables();
    let source = |(k, name): (usize, &&str)| names.iter().position(|known| known == name).filter(|_| is_carried(k));
    let transfer = Transfer {
        saved,
        problem,
        locator: Locator::new(&saved.grid),
        initial: case.state_program(&case.initial_state())?,
        bottom: problem.names().has_shores.then(|| Bottom::new(case, saved, problem)).transpose()?,
        sources: problem.primitive_names().iter().enumerate().map(source).collect(),
    };

    // A rank takes whole coarse elements, so that the result does not depend on the ranks.
    let nesting = Nesting::new(&saved.case, case);
    let mut cells = BTreeMap::<usize, Vec<usize>>::new();
    for (place, &element) in problem.elements().iter().enumerate() {
        cells.entry(nesting.map_or(element, |nesting| nesting.cell_of(grid.root_of(element)))).or_default().push(place);
    }
    let numbers = problem.width() * grid.element_nodes();
    let fill = |(&cell, places): (&usize, &Vec<usize>)| {
        let elements = nesting.map_or(vec![cell], |nesting| grid.elements_in(nesting.elements(1, cell)));
        let mut values =
            elements.iter().map(|&element| transfer.sample(element)).collect::<Sampled<Vec<_>>>()?.concat();
        if let Some(nesting) = nesting.filter(|_| saved.grid.symmetry() == grid.symmetry()) {
            transfer.restore_totals(&saved.grid.elements_in(nesting.elements(0, cell)), &elements, &mut values);
        }
        let own = |&place: &usize| {
            (
                place,
                values[elements.partition_point(|&other| other < problem.elements()[place]) * numbers..][..numbers]
                    .to_vec(),
            )
        };
        Ok(places.iter().map(own).collect::<Vec<_>>())
    };
    let mut state = vec![0.0; problem.elements().len() * numbers];
    for cell in cells.par_iter().map(fill).collect::<Vec<Sampled<_>>>() {
        let outside = |x: DVec3| {
            format!(
                "{} lies outside that run's mesh, which spans {}",
                grid.position(x.into()),
                saved.grid.describe_extent()
            )
        };
        for (place, values) in cell.map_err(|x| case.error("start", outside(x)))? {
            state[place * numbers..][..numbers].copy_from_slice(&values);
        }
    }
    if !case.impose.is_empty() {
        initial::impose(case, problem, &mut state)?;
    }
    if let Some(fault) = initial::across_the_radius(problem, &state) {
        return Err(case.error("start", format!("in that run {fault}")));
    }
    initial::round(case, problem, precision, &mut state).map(|()| state)
}

/// The elements per direction of two Cartesian boxes in the same place, the old and the new, one of which divides the
/// other in each direction. A *cell* is the coarser element.
#[derive(Clone, Copy)]
struct Nesting([[usize; 3]; 2]);

impl Nesting {
    fn new(old: &Case, new: &Case) -> Option<Self> {
        let shape = |case: &Case| match &case.mesh {
            Mesh::Box { min, max, elements, warp, keep: None } if warp.is_empty() => {
                Some(([min.clone(), max.clone()], [0, 1, 2].map(|d| elements.get(d).copied().unwrap_or(1))))
            }
            _ => None,
        };
        let ((here, a), (there, b)) = (shape(old)?, shape(new)?);
        let is_same_gas = old.equations.system().parameters() == new.equations.system().parameters();
        (here == there && is_same_gas && (0..3).all(|d| a[d].max(b[d]).is_multiple_of(a[d].min(b[d]))))
            .then_some(Self([a, b]))
    }

    fn cells(self) -> [usize; 3] {
        [0, 1, 2].map(|d| self.0[0][d].min(self.0[1][d]))
    }

    /// Of an element of the new box.
    fn cell_of(self, element: usize) -> usize {
        let (counts, cells) = (self.0[1], self.cells());
        number(std::array::from_fn(|d| indices(element, counts)[d] / (counts[d] / cells[d])), cells)
    }

    /// The rising elements of the old box (0) or the new in a cell.
    fn elements(self, which: usize, cell: usize) -> Vec<usize> {
        let (counts, at) = (self.0[which], indices(cell, self.cells()));
        let ratios = [0, 1, 2].map(|d| counts[d] / self.cells()[d]);
        let element = |k: usize| number(std::array::from_fn(|d| at[d] * ratios[d] + indices(k, ratios)[d]), counts);
        (0..ratios.iter().product()).map(element).collect()
    }
}

fn indices(number: usize, [nx, ny, _]: [usize; 3]) -> [usize; 3] {
    [number % nx, number / nx % ny, number / (nx * ny)]
}

fn number([i, j, k]: [usize; 3], [nx, ny, _]: [usize; 3]) -> usize {
    i + nx * (j + ny * k)
}

/// The bottom that the saved water is laid on. Where `impose` lifts that, it is the case's own, moved as far as the old run had moved its own.
struct Bottom {
    own: Program,
    /// The old run's, before and after `impose`.
    moved: Option<[Program; 2]>,
}

impl Bottom {
    fn new(case: &Case, saved: &Saved, problem: &Problem) -> Result<Self> {
        let bottoms = |case: &Case, time: f64| -> Result<[Program; 2]> {
            let programs = [case.state_program(&case.initial_state())?, super::problem::initial(case)?];
            Ok(programs.map(|own| own.part(Water::BOTTOM..Water::BOTTOM + 1).at_time(time)))
        };
        let ([given, imposed], lifts) = (bottoms(case, problem.first_time)?, initial::lifts(case));
        let moved = (lifts && initial::lifts(&saved.case)).then(|| bottoms(&saved.case, saved.time)).transpose()?;
        Ok(Self { own: if lifts { given } else { imposed }, moved })
    }

    fn at(&self, x: [f64; 3]) -> f64 {
        self.own.value(x) + self.moved.as_ref().map_or(0.0, |[before, after]| after.value(x) - before.value(x))
    }
}

struct Transfer<'a> {
    saved: &'a Saved,
    problem: &'a Problem,
    locator: Locator<&'a Grid>,
    initial: Program,
    /// That of shallow water.
    bottom: Option<Bottom>,
    /// For each component, the saved one that it comes from, if any.
    sources: Vec<Option<usize>>,
}

impl Transfer<'_> {
    fn saved_nodes(&self, element: usize) -> std::slice::Chunks<'_, f64> {
        let (width, nodes) = (self.saved.variables.len(), self.saved.grid.element_nodes());
        self.saved.values[element * nodes * width..][..nodes * width].chunks(width)
    }

    /// Those of an old element. Its dry nodes carry nothing, and take the mean fractions of its water.
    fn columns(&self, element: usize) -> Vec<Vec<f64>> {
        let mut columns = self.saved.columns(element..element + 1);
        let depths = Vec::from_iter(self.saved_nodes(element).map(|node| node[0]));
        let (all, scalars) =
            (depths.iter().sum::<f64>(), self.problem.variables()..self.saved.case.primitive_names().len());
        for fractions in columns[scalars].iter_mut().filter(|_| self.problem.names().has_shores && all > 0.0) {
            let mean = fractions.iter().zip(&depths).map(|(own, depth)| own * depth).sum::<f64>() / all;
            fractions.iter_mut().zip(&depths).filter(|(_, depth)| **depth <= 0.0).for_each(|(own, _)| *own = mean);
        }
        columns
    }

    /// The states at a new element's nodes.
    fn sample(&self, element: usize) -> Sampled<Vec<f64>> {
        let (problem, old, width) = (self.problem, &self.saved.grid, self.problem.width());
        let (centre, mut known, mut states) = (DVec3::from(problem.grid.centre(element)), BTreeMap::new(), Vec::new());
        for x in positions(&problem.grid, element) {
            // On an old face, a node takes the side that its own element lies on.
            let Some((source, near)) = self.locator.locate_near(x.lerp(centre, 1e-6)) else {
                states.extend(self.where_dropped(x).ok_or(x)?);
                continue;
            };
            let (nodes, columns) =
                known.entry(source).or_insert_with(|| (positions(old, source), self.columns(source)));
            let xi = invert(old, nodes, x, tolerance(old.bounding_box().map(DVec3::from))).unwrap_or(near);
            let (point, own): (_, Vec<&[f64]>) =
                (Point::new(old, xi), columns[..problem.variables()].iter().map(Vec::as_slice).collect());
            let (found, mut values) = (point.state(&**self.saved.case.equations.system(), &own), vec![0.0; width]);
            self.initial.evaluate(x.into(), problem.first_time, &mut values);
            for (value, source) in values.iter_mut().zip(&self.sources) {
                *value = source.map_or(*value, |k| found.get(k).copied().unwrap_or_else(|| point.bounded(&columns[k])));
            }
            if let Some(bottom) = &self.bottom {
                values[Water::BOTTOM] = bottom.at(x.into());
                values[0] = Shore::level_over(
                    &point.corners_of(&columns[0], &columns[Water::BOTTOM]),
                    values[0],
                    values[Water::BOTTOM],
                );
            }
            problem.to_state(&mut values);
            states.extend(values);
        }
        Ok(states)
    }

    /// The initial state at a point that the old box has, but did not keep.
    fn where_dropped(&self, x: DVec3) -> Option<Vec<f64>> {
        let (problem, [low, high]) = (self.problem, self.saved.grid.bounding_box().map(DVec3::from));
        let mut state = vec![0.0; problem.width()];
        problem.evaluate(&problem.initial, x.into(), problem.first_time, &mut state);
        let is_outlined = matches!(self.saved.case.mesh, Mesh::Box { keep: Some(_), .. });
        (is_outlined && x.clamp(low, high).distance(x) <= tolerance([low, high])).then_some(state)
    }

    /// Adds what component k lacks in total where it varies, as far as each node stays within its neighbours' range; and gives the rest. A
    /// block is too large to share it evenly: what a jump lacks would show far from it.
    fn fill_slopes(&self, k: usize, mut lack: f64, masses: &[f64], states: &mut [f64]) -> f64 {
        /// In each, a jump can move by a node.
        const ROUNDS: usize = 32;
        let (grid, width, sign) = (&self.problem.grid, self.problem.width(), lack.signum());
        let (n, nodes) = (grid.sbp.len(), grid.element_nodes());
        for _ in 0..ROUNDS {
            let room = |node: usize| {
                let along = |stride: usize| {
                    let j = node % nodes / stride % n;
                    [node - stride * usize::from(j > 0), node + stride * usize::from(j + 1 < n)]
                };
                let neighbours = (0..grid.dimension()).flat_map(|d| along(grid.stride(d)));
                neighbours
                    .map(|other| sign * (states[other * width + k] - states[node * width + k]))
                    .fold(0.0, f64::max)
            };
            let rooms: Vec<f64> = (0..masses.len()).map(room).collect();
            let total: f64 = rooms.iter().zip(masses).map(|(room, mass)| room * mass).sum();
            let share = if total > lack.abs() { lack / total } else { sign };
            rooms.iter().enumerate().for_each(|(node, room)| states[node * width + k] += share * room);
            if total > lack.abs() {
                return 0.0;
            }
            lack -= sign * total;
        }
        lack
    }

    /// Gives the `states` of some new elements the totals of the `old` ones that they cover.
    fn restore_totals(&self, old: &[usize], new: &[usize], states: &mut [f64]) {
        let (problem, width, is_water) = (self.problem, self.problem.width(), self.problem.names().has_shores);
        let masses = |grid: &Grid, elements: &[usize]| {
            elements.iter().flat_map(|&element| grid.masses(element)).collect::<Vec<f64>>()
        };
        let (old_masses, masses) = (masses(&self.saved.grid, old), masses(&problem.grid, new));
        let old_nodes = || old.iter().flat_map(|&element| self.saved_nodes(element));
        let nodes = || old_nodes().chain(states.chunks(width));
        let lowest = || nodes().map(|node| node[0] + node[Water::BOTTOM]).fold(f64::INFINITY, f64::min);
        if is_water && nodes().map(|node| node[Water::BOTTOM]).fold(f64::NEG_INFINITY, f64::max) >= lowest() {
            return;
        }
        let volume: f64 = masses.iter().sum();
        let old_mean = |k: usize| old_nodes().zip(&old_masses).map(|(node, mass)| mass * node[k]).sum::<f64>() / volume;
        let new_mean =
            |k: usize| states.chunks(width).zip(&masses).map(|(node, mass)| mass * node[k]).sum::<f64>() / volume;
        let mut lack: Vec<f64> =
            (0..width).map(|k| self.sources[k].map_or(0.0, |source| old_mean(source) - new_mean(k))).collect();
        if is_water {
            // Over another bottom, it is the level that must stay, and each scalar's fraction.
            let gained = old_mean(Water::BOTTOM) - new_mean(Water::BOTTOM);
            lack[0] += gained;
            for (k, source) in self.sources.iter().enumerate().skip(problem.variables()) {
                lack[k] += source.map_or(0.0, |source| gained * old_mean(source) / old_mean(0));
            }
        }
        let mean: Vec<f64> = (0..width).map(|k| new_mean(k) + lack[k]).collect();
        if [&self.saved.grid, &*problem.grid].iter().any(|grid| !grid.sbp.is_dgsem() || grid.forest().is_some()) {
            (0..width).for_each(|k| lack[k] = self.fill_slopes(k, lack[k] * volume, &masses, states) / volume);
        }

        // The mean of valid states is valid. Nodes move towards it until each keeps half of its densities and pressures.
        let moved = |node: &[f64], share: f64| -> Vec<f64> {
            let component = |k: usize| node[k] + lack[k] + share * (mean[k] - node[k] - lack[k]);
            (0..width).map(|k| if self.sources[k].is_some() { component(k) } else { node[k] }).collect()
        };
        let least = |node: &[f64]| {
            problem.system.positives(node).into_iter().zip(problem.system.positives(&mean)).map(|(a, b)| 0.5 * a.min(b))
        };
        let is_sound = |share: &f64| {
            states.chunks(width).all(|node| {
                problem
                    .system
                    .positives(&moved(node, *share))
                    .into_iter()
                    .zip(least(node))
                    .all(|(own, least)| own >= least)
            })
        };
        if let Some(share) = [0.0].into_iter().chain((0..=40).rev().map(|k| 0.5_f64.powi(k))).find(is_sound) {
            for node in states.chunks_mut(width) {
                node.copy_from_slice(&moved(node, share));
            }
        }
    }
}
