//! Runs the passes of a stage over a partition, with its ghosts filled in between.

use std::sync::Arc;
use std::time::Instant;

use super::field::View;
use super::ghosts;
use super::layout::{Layout, Tile};
use super::line::{Findings, Workspace};
use super::passes::{Pass, Plan};
use super::storage::Kernels;
use super::team::Team;
use crate::grid::Partition;
use crate::math::Lanes;
use crate::scheme::Problem;
use crate::system::System;
use crate::world::Message;

/// A partition, its tiles and the threads that work on them.
pub struct Crew<S: System, L: Lanes> {
    pub problem: Arc<Problem>,
    pub partition: Partition,
    pub team: Team<Workspace<S, L>>,
    tiles: Vec<Tile>,
    /// The tiles that need no halo, then those that do; and how many need none.
    order: Vec<usize>,
    interior: usize,
    /// The same for the tiles that cannot follow their neighbours at once.
    deferred: Vec<usize>,
    deferred_interior: usize,
    messages: Vec<Message>,
    /// See [`Backend::set_given_states`](crate::scheme::Backend::set_given_states).
    pub given: Vec<f64>,
    /// While profiling, the seconds spent in each pass.
    pub timings: Option<Vec<(String, f64)>>,
}

impl<S: System, L: Lanes> Crew<S, L> {
    pub fn new(problem: Arc<Problem>, partition: Partition, layout: &Layout, team: Team<Workspace<S, L>>) -> Self {
        let tiles = layout.tiles();
        let is_interior = |&tile: &usize| tiles[tile].last_ghost.is_none_or(|ghost| ghost < partition.boundary.len());
        let mut order: Vec<usize> = (0..tiles.len()).collect();
        order.sort_by_key(|tile| !is_interior(tile));
        let is_deferred = |&tile: &usize| tiles[tile].last_ghost.is_some() || !layout.is_interleaved();
        let deferred: Vec<usize> = order.iter().copied().filter(is_deferred).collect();
        Self {
            interior: order.partition_point(is_interior),
            deferred_interior: deferred.partition_point(is_interior),
            messages: ghosts::messages(&partition, problem.variables() * size_of::<L::Float>()),
            given: Vec::new(),
            timings: None,
            problem,
            partition,
            team,
            tiles,
            order,
            deferred,
        }
    }

    pub fn findings(&mut self) -> impl Iterator<Item = &mut Findings<L>> {
        self.team.workspaces.iter_mut().map(|workspace| &mut workspace.findings)
    }

    /// Runs passes that read no ghost, or ghosts that are in place.
    pub fn run_on_all(&mut self, kernels: &Kernels<S, L>, passes: &[Pass]) {
        let Some(timings) = &mut self.timings else {
            return kernels.run([passes, &[]], &self.tiles, &self.order, &mut self.team);
        };
        for &pass in passes {
            let start = Instant::now();
            kernels.run([&[pass], &[]], &self.tiles, &self.order, &mut self.team);
            timings.push((pass.name(), start.elapsed().as_secs_f64()));
        }
    }

    pub fn run_stage(&mut self, kernels: &Kernels<S, L>, plan: &Plan, stage: usize) {
        if !plan.correct.is_empty() {
            self.tiles.iter_mut().for_each(|tile| *tile.waiting.get_mut() = tile.neighbours.len());
            self.deferred.iter().for_each(|&tile| *self.tiles[tile].waiting.get_mut() += 1);
        }
        self.run_with_ghosts(kernels, plan, stage, false);
        if !plan.correct.is_empty() {
            self.run_with_ghosts(kernels, plan, stage, true);
        }
    }

    /// Fills the ghosts of the stage's starting state and predicts; or those of its FV substep, and corrects what is
    /// left.
    fn run_with_ghosts(&mut self, kernels: &Kernels<S, L>, plan: &Plan, stage: usize, correcting: bool) {
        let layout = &kernels.data.layout;
        let (field, passes, (interior, border)): (View<L>, [&[Pass]; 2], _) = match correcting {
            false => (kernels.from, [&plan.predict, &plan.correct], self.order.split_at(self.interior)),
            true => (kernels.to, [&plan.correct, &[]], self.deferred.split_at(self.deferred_interior)),
        };
        let derive = || {
            if let Some(bounds) = kernels.bounds.filter(|_| correcting) {
                kernels.store_quantities(layout.node_packs..layout.packs, &bounds);
            }
        };
        let stages = self.problem.given_stages();
        let given = self.given.chunks(self.problem.variables()).skip(stage % stages).step_by(stages);
        kernels.fill_boundary(&self.problem, &self.partition, field, given);
        derive();
        if self.timings.is_some() && self.messages.is_empty() {
            return self.run_on_all(kernels, passes[0]);
        }
        ghosts::pack_halos(&self.partition, layout, field, &mut self.messages);
        self.problem.world.exchange(&mut self.messages, || kernels.run(passes, &self.tiles, interior, &mut self.team));
        if !border.is_empty() {
            ghosts::unpack_halos(&self.partition, layout, field, &self.messages);
            derive();
            kernels.run(passes, &self.tiles, border, &mut self.team);
        }
    }
}
