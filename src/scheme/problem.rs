//! What a back end is to solve.

use std::sync::Arc;

use rayon::ThreadPool;
use rayon::prelude::*;

use super::{Condition, Method, Physics, Units};
use crate::expr::Program;
use crate::grid::{BoundaryNode, Forest, Grid};
use crate::systems::{AnySystem, Description};
use crate::world::World;

/// The system, grid, method and boundary conditions of a case, and each rank's share of the elements.
#[derive(Debug)]
pub(crate) struct Problem {
    pub system: Arc<dyn AnySystem>,
    /// The names of the passive scalars.
    pub scalars: Vec<&'static str>,
    pub grid: Arc<Grid>,
    /// What the back end computes in. The method and the physics are in these units too; all else here is in the user's.
    pub units: Units,
    pub method: Method,
    pub physics: Physics,
    /// By [`Grid::boundary_names`].
    pub conditions: Vec<Condition>,
    /// The entry of the case's `boundaries` that gives each.
    pub group_names: Vec<String>,
    /// The case's initial primitive variables, with what is imposed.
    pub initial: Program,
    /// When the run starts.
    pub first_time: f64,
    /// α if the case gives it: from the position, and at this rank's nodes.
    pub alpha: Option<Program>,
    pub given_alpha: Option<Vec<f64>>,
    pub world: World,
    /// Each rank's elements.
    pub shares: Vec<Vec<usize>>,
}

impl Problem {
    pub fn names(&self) -> &Description {
        self.units.system.description()
    }

    /// This rank's elements.
    pub fn elements(&self) -> &[usize] {
        &self.shares[self.world.rank()]
    }

    /// That of a case with `refine`.
    pub fn forest(&self) -> &Forest {
        self.grid.forest().expect("a case with `refine` has a forest")
    }

    /// As many of this rank's elements as have metrics of their own.
    pub fn distinct_elements(&self) -> &[usize] {
        if self.grid.uniform_widths().is_some() { &self.elements()[..1] } else { self.elements() }
    }

    /// Whether a boundary's given state depends on time.
    pub fn has_unsteady_boundary(&self) -> bool {
        self.conditions.iter().filter_map(Condition::program).any(Program::uses_time)
    }

    /// How many stages of a step have given boundary states of their own. Steady ones serve all stages.
    pub fn given_stages(&self) -> usize {
        if self.has_unsteady_boundary() { self.method.stages.len() } else { 1 }
    }

    /// The numbers that the host gives for such a stage at a boundary node.
    pub fn given_width(&self) -> usize {
        self.conditions.iter().filter_map(Condition::program).map(Program::outputs).fold(self.width(), usize::max)
    }

    /// The lower and the upper corner of a boundary group, from each rank's `boundary`. Collective.
    pub fn extent_of(&self, group: usize, boundary: &[BoundaryNode]) -> [[f64; 3]; 2] {
        let mut largest = [[f64::NEG_INFINITY; 3]; 2];
        for x in boundary.iter().filter(|node| node.group == group).map(|node| node.position) {
            largest = [0, 1].map(|side| [0, 1, 2].map(|d| largest[side][d].max([-x[d], x[d]][side])));
        }
        self.world.max(largest.as_flattened_mut());
        [largest[0].map(|negated| -negated), largest[1]]
    }

    /// Whether component k is one of a velocity or a field.
    pub fn is_in_vector(&self, k: usize) -> bool {
        self.names().vectors.iter().any(|&first| (first..first + self.names().max_dimension).contains(&k))
    }

    /// The first component of each velocity.
    pub fn velocities(&self) -> Vec<usize> {
        let is_field = |k: usize| self.names().divergence.is_some_and(|(_, field)| field == k);
        self.names().vectors.iter().copied().filter(|&k| !is_field(k)).collect()
    }

    /// `count` values for each of this rank's nodes, from its position.
    pub fn at_nodes(&self, count: usize, fill: impl Fn([f64; 3], &mut [f64]) + Sync) -> Vec<f64> {
        let per_element = count * self.grid.element_nodes();
        let mut values = vec![0.0; self.elements().len() * per_element];
        values.par_chunks_mut(per_element).zip(self.elements()).for_each(|(values, &element)| {
            values.chunks_mut(count).zip(self.grid.coordinates(element)).for_each(|(values, x)| fill(x, values));
        });
        values
    }

    /// `R₁` in the solver's units: the largest over this rank's elements of `Σ_d max |Ja^d| / J`.
    pub fn unit_rate(&self) -> f64 {
        let rate = |&element: &usize| {
            if let Some(size) = self.grid.forest().and_then(|_| self.units.box_metrics(&self.grid, element)) {
                return size.inverse_half_widths[..self.grid.dimension()].iter().sum();
            }
            let metrics = self.units.metrics(&self.grid, element);
            let nodes = || metrics.ja.iter().zip(&metrics.jacobian);
            let along = |d: usize| nodes().map(|(ja, j)| glam::DVec3::from(ja[d]).length() / j).fold(0.0, f64::max);
            (0..self.grid.dimension()).map(along).sum()
        };
        self.distinct_elements().par_iter().map(rate).reduce(|| 0.0, f64::max)
    }

    /// The integral over this rank's elements of a value per node.
    pub fn integral(&self, value: impl Fn(usize) -> f64 + Sync) -> f64 {
        let element_integral = |(local, &element): (usize, &usize)| {
            let masses = self.grid.masses(element).into_iter().zip(local * self.grid.element_nodes()..);
            masses.map(|(mass, node)| mass * value(node)).sum()
        };
        self.elements().par_iter().enumerate().map(element_integral).collect::<Vec<f64>>().iter().sum()
    }

    /// That of the whole domain. Collective.
    pub fn volume(&self, pool: &ThreadPool) -> f64 {
        let mut volume = [pool.install(|| self.integral(|_| 1.0))];
        self.world.sum(&mut volume);
        volume[0]
    }

    /// The system's remark on positivity, as the end of a sentence.
    pub fn note(&self) -> String {
        match self.names().positivity_note {
            "" => String::new(),
            note => format!(" ({note})"),
        }
    }

    /// Where one of this rank's nodes is, for a message.
    pub fn locate(&self, node: usize) -> String {
        let (element, node) = (self.elements()[node / self.grid.element_nodes()], node % self.grid.element_nodes());
        format!("{} in {}", self.grid.position(self.grid.coordinates(element)[node]), self.grid.element_label(element))
    }
}
