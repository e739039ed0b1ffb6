//! Runs the passes of a stage over a partition, with its ghosts filled in between.

use std::sync::Arc;
use std::time::Instant;

use super::ghosts::Ghost;
use super::halos;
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

/// The tiles, and the order in which to take them.
struct Tiling {
    tiles: Vec<Tile>,
    /// The tiles that need no halo, then those that do; and how many need none.
    order: Vec<usize>,
    interior: usize,
    /// The same for the tiles that cannot follow their neighbours at once.
    deferred: Vec<usize>,
    deferred_interior: usize,
}

impl Tiling {
    fn new(layout: &Layout, partition: &Partition) -> Self {
        let tiles = layout.tiles();
        let is_interior = |&tile: &usize| tiles[tile].last_ghost.is_none_or(|ghost| ghost < partition.boundary.len());
        let mut order: Vec<usize> = (0..tiles.len()).collect();
        order.sort_by_key(|tile| !is_interior(tile));
        let is_deferred = |&tile: &usize| tiles[tile].last_ghost.is_some() || !layout.is_interleaved();
        let deferred: Vec<usize> = order.iter().copied().filter(is_deferred).collect();
        let (interior, deferred_interior) = (order.partition_point(is_interior), deferred.partition_point(is_interior));
        Self { tiles, order, interior, deferred, deferred_interior }
    }

    /// Lets each tile wait for its neighbours, and a deferred one for its own turn too.
    fn start_waiting(&mut self) {
        self.tiles.iter_mut().for_each(|tile| *tile.waiting.get_mut() = tile.neighbours.len());
        self.deferred.iter().for_each(|&tile| *self.tiles[tile].waiting.get_mut() += 1);
    }
}

/// A partition, its tiles and the threads that work on them.
pub struct Scheduler<S: System, L: Lanes> {
    pub problem: Arc<Problem>,
    pub partition: Partition,
    pub workers: Workers<Workspace<S, L>>,
    tiling: Tiling,
    messages: Vec<Message>,
    /// See [`Backend::set_given_states`](crate::scheme::Backend::set_given_states).
    pub given: Vec<f64>,
    given_stages: usize,
    given_width: usize,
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
        Self {
            tiling: Tiling::new(layout, &partition),
            messages: halos::messages(&partition),
            given: Vec::new(),
            given_stages: problem.given_stages(),
            given_width: problem.given_width(),
            timings: None,
            problem,
            partition,
            workers,
        }
    }

    pub fn reductions(&mut self) -> impl Iterator<Item = &mut Reductions<L>> {
        self.workers.workspaces.iter_mut().map(|workspace| &mut workspace.reductions)
    }

    /// Runs tasks of one phase that read no ghost, or ghosts that are in place.
    pub fn run_on_all(&mut self, view: &StageView<S, L>, tasks: &[Task]) {
        let Some(timings) = &mut self.timings else {
            return view.run([tasks, &[]], &self.tiling.tiles, &self.tiling.order, &mut self.workers);
        };
        for task in tasks {
            let start = Instant::now();
            view.run([&[*task], &[]], &self.tiling.tiles, &self.tiling.order, &mut self.workers);
            timings.push((task.name(), start.elapsed().as_secs_f64()));
        }
    }

    /// Runs the phases of stage number `stage`, each given by what it exchanges and by its tasks.
    ///
    /// The last phase follows the one before it tile by tile. Only the deferred tiles, which need ghosts, are left for
    /// its own turn.
    pub fn run_stage(&mut self, view: &StageView<S, L>, phases: &[(Data, Vec<Task>)], stage: usize) {
        if phases.len() > 1 {
            self.tiling.start_waiting();
        }
        for (index, (exchange, tasks)) in phases.iter().enumerate() {
            self.on_boundary(view, *exchange, stage, |kernels, ghosts, workspace| {
                kernels.fill_boundary(*exchange, ghosts, workspace);
                kernels.complete_ghosts(*exchange);
            });
            if self.timings.is_some() && self.messages.is_empty() {
                self.run_on_all(view, tasks);
                continue;
            }
            let followers = if index + 2 == phases.len() { &phases[index + 1].1[..] } else { &[] };
            self.run_with_halos(view, *exchange, [tasks, followers], index > 0 && index + 1 == phases.len());
        }
    }

    /// The kernels that fill the ghosts of some data.
    fn ghost_kernels<'a>(&mut self, view: &StageView<'a, S, L>, data: Data) -> Kernels<'a, S, L> {
        let writes: &[Data] = match data {
            Data::State => &[Data::State, Data::DiffusiveFlux, Data::Diffusivities],
            Data::Substep => &[Data::Substep, Data::Quantities],
            _ => &[Data::DiffusiveFlux, Data::Fractions],
        };
        // SAFETY: the callers use them on this thread, and only while the workers are idle.
        unsafe { view.kernels(Access { reads: &[Data::State], writes, across: &[] }, 0..view.data.layout.packs) }
    }

    /// Does some `work` on the boundary's ghosts, which may write those of some data.
    pub fn on_boundary<R>(
        &mut self,
        view: &StageView<S, L>,
        data: Data,
        stage: usize,
        work: impl FnOnce(&Kernels<S, L>, &[Ghost], &mut Workspace<S, L>) -> R,
    ) -> R {
        let (kernels, stages) = (self.ghost_kernels(view, data), self.given_stages);
        let mut rows = self.given.chunks(self.given_width).skip(stage % stages).step_by(stages);
        let mut row =
            |group: usize| self.problem.conditions[group].program().and_then(|_| rows.next()).unwrap_or_default();
        let ghosts: Vec<Ghost> =
            self.partition.boundary.iter().enumerate().map(|(ghost, node)| (ghost, node, row(node.group))).collect();
        work(&kernels, &ghosts, &mut self.workers.workspaces[0])
    }

    /// Runs the tiles that need no halo while the halos travel, and then the others.
    fn run_with_halos(&mut self, view: &StageView<S, L>, state: Data, tasks: [&[Task]; 2], only_deferred: bool) {
        let (kernels, layout) = (self.ghost_kernels(view, state), &view.data.layout);
        let (interior, border) = match only_deferred {
            false => self.tiling.order.split_at(self.tiling.interior),
            true => self.tiling.deferred.split_at(self.tiling.deferred_interior),
        };
        let axes = if state == Data::DiffusiveFlux { layout.dimension } else { 1 };
        let fields: Vec<_> = (0..axes).map(|axis| kernels.write_face(state, axis)).collect();
        halos::pack(&self.partition, layout, &fields, &mut self.messages);
        self.problem
            .world
            .exchange(&mut self.messages, || view.run(tasks, &self.tiling.tiles, interior, &mut self.workers));
        if !border.is_empty() {
            halos::unpack(&self.partition, layout, &fields, &self.messages);
            kernels.complete_ghosts(state);
            view.run(tasks, &self.tiling.tiles, border, &mut self.workers);
        }
    }
}
