//! Runs the passes of a stage over a partition, with its ghosts filled in between.

use std::sync::Arc;
use std::time::Instant;

use super::ghosts;
use super::kernels::{Kernels, StageView};
use super::layout::{Layout, Tile};
use super::line::{Reductions, Workspace};
use super::passes::Task;
use super::workers::Workers;
use crate::grid::Partition;
use crate::math::Lanes;
use crate::scheme::{Access, Data, Problem};
use crate::systems::System;
use crate::world::Message;

/// A partition, its tiles and the threads that work on them.
pub struct Scheduler<S: System, L: Lanes> {
    pub problem: Arc<Problem>,
    pub partition: Partition,
    pub workers: Workers<Workspace<S, L>>,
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
    pub timings: Option<Vec<(&'static str, f64)>>,
}

impl<S: System, L: Lanes> Scheduler<S, L> {
    pub fn new(
        problem: Arc<Problem>,
        partition: Partition,
        layout: &Layout,
        workers: Workers<Workspace<S, L>>,
    ) -> Self {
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
            workers,
            tiles,
            order,
            deferred,
        }
    }

    pub fn reductions(&mut self) -> impl Iterator<Item = &mut Reductions<L>> {
        self.workers.workspaces.iter_mut().map(|workspace| &mut workspace.reductions)
    }

    /// Runs tasks of one phase that read no ghost, or ghosts that are in place.
    pub fn run_on_all(&mut self, view: &StageView<S, L>, tasks: &[Task]) {
        let Some(timings) = &mut self.timings else {
            return view.run([tasks, &[]], &self.tiles, &self.order, &mut self.workers);
        };
        for task in tasks {
            let start = Instant::now();
            view.run([&[*task], &[]], &self.tiles, &self.order, &mut self.workers);
            timings.push((task.name(), start.elapsed().as_secs_f64()));
        }
    }

    /// Runs the phases of stage number `stage`, each given by what it exchanges and by its tasks.
    ///
    /// The last phase follows the one before it tile by tile. Only the deferred tiles, which need ghosts, are left for
    /// its own turn.
    pub fn run_stage(&mut self, view: &StageView<S, L>, phases: &[(Data, Vec<Task>)], stage: usize) {
        if phases.len() > 1 {
            self.tiles.iter_mut().for_each(|tile| *tile.waiting.get_mut() = tile.neighbours.len());
            self.deferred.iter().for_each(|&tile| *self.tiles[tile].waiting.get_mut() += 1);
        }
        for (index, (exchange, tasks)) in phases.iter().enumerate() {
            self.fill_boundary(view, *exchange, stage);
            if self.timings.is_some() && self.messages.is_empty() {
                self.run_on_all(view, tasks);
                continue;
            }
            let followers = if index + 2 == phases.len() { &phases[index + 1].1[..] } else { &[] };
            self.run_with_halos(view, *exchange, [tasks, followers], index > 0 && index + 1 == phases.len());
        }
    }

    /// The kernels that fill the ghosts of a state.
    fn ghost_kernels<'a>(&mut self, view: &StageView<'a, S, L>, state: Data) -> Kernels<'a, S, L> {
        let writes: &[Data] = if state == Data::State { &[Data::State] } else { &[Data::Substep, Data::Quantities] };
        // SAFETY: the callers use them on this thread, and only while the workers are idle.
        unsafe { view.kernels(Access { reads: &[], writes, across: None }, 0..view.data.layout.packs) }
    }

    fn fill_boundary(&mut self, view: &StageView<S, L>, state: Data, stage: usize) {
        let (kernels, stages) = (self.ghost_kernels(view, state), self.problem.given_stages());
        let given = self.given.chunks(self.problem.variables()).skip(stage % stages).step_by(stages);
        kernels.fill_boundary(&self.problem, &self.partition, state, given);
        kernels.complete_ghosts(state);
    }

    /// Runs the tiles that need no halo while the halos travel, and then the others.
    fn run_with_halos(&mut self, view: &StageView<S, L>, state: Data, tasks: [&[Task]; 2], only_deferred: bool) {
        let (kernels, layout) = (self.ghost_kernels(view, state), &view.data.layout);
        let (interior, border) = match only_deferred {
            false => self.order.split_at(self.interior),
            true => self.deferred.split_at(self.deferred_interior),
        };
        ghosts::pack_halos(&self.partition, layout, kernels.read(state), &mut self.messages);
        self.problem.world.exchange(&mut self.messages, || view.run(tasks, &self.tiles, interior, &mut self.workers));
        if !border.is_empty() {
            ghosts::unpack_halos(&self.partition, layout, kernels.write(state), &self.messages);
            kernels.complete_ghosts(state);
            view.run(tasks, &self.tiles, border, &mut self.workers);
        }
    }
}
