//! Runs the passes of a stage over a partition, with its ghosts filled in between.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::AcqRel;
use std::time::Instant;

use rayon::ThreadPool;

use super::halos;
use super::tasks::Task;
use super::worker::Worker;
use crate::cpu::boundary::Boundary;
use crate::cpu::kernels::{Context, Reductions, StageView};
use crate::cpu::storage::{FieldMut, Geometry, Layout, Storage, Tile, prefetch, threads};
use crate::grid::Partition;
use crate::scheme::{Access, Data, Over, Pass};
use crate::world::Message;

/// Fewer lines of listed faces do not pay for waking a thread.
const LISTED_LINES: usize = 64;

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
        let is_interior = |&tile: &usize| tiles[tile].last_ghost.is_none_or(|ghost| ghost < partition.listed());
        let mut order: Vec<usize> = (0..tiles.len()).collect();
        order.sort_by_key(|tile| !is_interior(tile));
        let is_deferred = |&tile: &usize| tiles[tile].last_ghost.is_some() || !layout.is_interleaved();
        let deferred: Vec<usize> = order.iter().copied().filter(is_deferred).collect();
        let (interior, deferred_interior) = (order.partition_point(is_interior), deferred.partition_point(is_interior));
        Self { tiles, order, interior, deferred, deferred_interior }
    }

    /// The tiles that need no halo and those that do, of all or only of the deferred ones.
    fn regions(&self, only_deferred: bool) -> [&[usize]; 2] {
        let (tiles, interior) =
            if only_deferred { (&self.deferred, self.deferred_interior) } else { (&self.order, self.interior) };
        tiles.split_at(interior).into()
    }

    /// Lets each tile wait for its neighbours, and a deferred one for its own turn too.
    fn start_waiting(&mut self) {
        self.tiles.iter_mut().for_each(|tile| *tile.waiting.get_mut() = tile.neighbours.len());
        self.deferred.iter().for_each(|&tile| *self.tiles[tile].waiting.get_mut() += 1);
    }
}

/// The threads, each with its kernels.
pub struct Team {
    pub pool: Arc<ThreadPool>,
    pub workers: Vec<Box<dyn Worker>>,
}

impl Team {
    fn share(&mut self, items: Range<usize>, work: threads::Work<Box<dyn Worker>>) {
        threads::share(&self.pool, &mut self.workers, items, work);
    }

    /// Runs one phase's `tasks`, in order, on the `chosen` tiles. Each tile whose neighbours have then all finished
    /// goes through the `followers`, the next phase, at once, while it is still in the cache.
    fn run(&mut self, view: &StageView, [tasks, followers]: [&[Task]; 2], tiles: &[Tile], chosen: &[usize]) {
        let run = |task: &Task, tile: &Tile, items: Range<usize>, worker: &mut Box<dyn Worker>| {
            // SAFETY: a task writes only its own items, and no two threads have the same ones. Beyond those it reads
            // `access.across`, which no pass of its phase writes (`Method::phases`). The phase before has written that,
            // and ended: everywhere, or for a follower in all the tile's neighbours. Those have then also read all
            // that they need of this tile.
            unsafe { worker.run(view, task, tile.packs.clone(), items) };
        };
        if !view.data.layout.is_interleaved() {
            for (tile, task) in chosen.iter().flat_map(|&tile| tasks.iter().map(move |task| (&tiles[tile], task))) {
                self.share(task.items(tile), &|items, worker| run(task, tile, items, worker));
            }
            return;
        }
        self.share(0..chosen.len(), &|share, worker| {
            for tile in chosen[share].iter().map(|&tile| &tiles[tile]) {
                prefetch_tables(view.data, tile);
                tasks.iter().for_each(|task| run(task, tile, task.items(tile), worker));
                let neighbours = if followers.is_empty() { &[] } else { &tile.neighbours[..] };
                for other in neighbours.iter().map(|&other| &tiles[other]) {
                    if other.waiting.fetch_sub(1, AcqRel) == 1 {
                        followers.iter().for_each(|task| run(task, other, task.items(other), worker));
                    }
                }
            }
        });
    }

    /// Runs a task on all listed faces of the boundary, or on all mortars.
    fn run_listed(&mut self, view: &StageView, task: &Task) {
        let (count, fewest) = match (task.over, &view.data.mortars) {
            (Over::Mortars, mortars) => (mortars.directions.len(), LISTED_LINES.div_ceil(mortars.coupling().nodes())),
            _ => (view.data.listed.lines.len(), LISTED_LINES),
        };
        self.share(0..count.div_ceil(fewest), &|share, worker| {
            let own = share.start * fewest..count.min(share.end * fewest);
            // SAFETY: it writes only its own packs of the list and its own ghosts, and no other task runs meanwhile.
            unsafe { worker.run(view, task, 0..usize::MAX, own) };
        });
    }
}

/// Fetches the small arrays of the second tile after this one. The sweeps fetch the states.
fn prefetch_tables(data: &Storage, tile: &Tile) {
    let later = |range: &Range<usize>| range.start + 2 * range.len()..range.end + 2 * range.len();
    if !data.layout.stays_in_cache() {
        return;
    }
    data.layout.outer.iter().for_each(|ends| prefetch(ends, later(&tile.bundles)));
    prefetch(&data.alpha_sums, later(&tile.bundles));
    data.cross_sections.prefetch(later(&tile.bundles));
    data.coefficients.prefetch(later(&tile.packs));
    if let Geometry::Curved { jacobian, .. } = &data.geometry {
        jacobian.prefetch(later(&tile.packs));
    }
    for small in [Data::Indicator, Data::Alpha, Data::Quantities] {
        data.fields(small)[0].prefetch(later(&tile.packs));
    }
    if data.method.additions.posts {
        let fields = [Data::Ledger, Data::Asymmetry].into_iter().flat_map(|small| data.fields(small));
        fields.for_each(|field| field.prefetch(later(&tile.packs)));
    }
    if data.method.additions.scalars > 0 {
        for small in [Data::Fractions, Data::MassFlux, Data::Transport, Data::ScalarAntidiffusion] {
            data.fields(small).iter().for_each(|field| field.prefetch(later(&tile.packs)));
        }
    }
}

/// A partition, its tiles and the threads that work on them.
pub struct Scheduler {
    pub partition: Partition,
    pub team: Team,
    pub boundary: Box<dyn Boundary>,
    tiling: Tiling,
    messages: Vec<Message>,
    /// The ledger's amounts of this step, as far as the boundary has added them.
    pub amounts: Vec<f64>,
    /// While profiling, the seconds spent in each pass.
    pub timings: Option<Vec<(&'static str, f64)>>,
}

impl Scheduler {
    pub fn new(partition: Partition, layout: &Layout, team: Team, boundary: Box<dyn Boundary>) -> Self {
        let (tiling, messages) = (Tiling::new(layout, &partition), halos::messages(&partition));
        Self { partition, team, boundary, tiling, messages, amounts: Vec::new(), timings: None }
    }

    pub fn reductions(&mut self) -> impl Iterator<Item = &mut Reductions> {
        self.team.workers.iter_mut().map(|worker| worker.reductions())
    }

    /// Does some `work` for a task, and notes its time while profiling.
    fn timed(&mut self, task: &Task, work: impl FnOnce(&mut Team, &Tiling)) {
        let start = self.timings.is_some().then(Instant::now);
        work(&mut self.team, &self.tiling);
        if let Some((timings, start)) = self.timings.as_mut().zip(start) {
            timings.push((task.name(), start.elapsed().as_secs_f64()));
        }
    }

    /// Runs tasks of one phase that read no ghost, or ghosts that are in place.
    pub fn run_on_all(&mut self, view: &StageView, tasks: &[Task]) {
        let together = if self.timings.is_some() { 1 } else { tasks.len().max(1) };
        for tasks in tasks.chunks(together) {
            self.timed(&tasks[0], |team, tiling| team.run(view, [tasks, &[]], &tiling.tiles, &tiling.order));
        }
    }

    /// Runs the phases of stage number `stage`, each given by what it exchanges and by its tasks.
    ///
    /// The last phase follows the one before it tile by tile. Only the deferred tiles, which need ghosts, are left for
    /// its own turn.
    pub fn run_stage(&mut self, view: &StageView, phases: &[(Data, Vec<Task>)], stage: usize) {
        if phases.len() > 1 {
            self.tiling.start_waiting();
        }
        for (index, (exchange, tasks)) in phases.iter().enumerate() {
            self.boundary.fill(&ghost_context(view, *exchange), *exchange, stage, self.team.workers[0].reductions());
            let has_mortars = !self.partition.mortars.is_empty();
            if has_mortars {
                self.join(view, *exchange);
            }
            self.complete_ghosts(view, *exchange);
            let (listed, tasks) = split_off_listed(tasks);
            for task in listed.iter().filter(|_| !view.data.listed.lines.is_empty()) {
                match task.pass {
                    Pass::AccountBoundary => self.boundary.account(&ghost_context(view, *exchange), &mut self.amounts),
                    _ => self.timed(task, |team, _| team.run_listed(view, task)),
                }
            }
            if self.timings.is_some() && self.messages.is_empty() {
                self.run_on_all(view, tasks);
                continue;
            }
            let followers = if index + 2 == phases.len() { split_off_listed(&phases[index + 1].1).1 } else { &[] };
            let only_deferred = index > 0 && index + 1 == phases.len();
            if has_mortars {
                let chosen = if only_deferred { &self.tiling.deferred } else { &self.tiling.order };
                self.team.run(view, [tasks, followers], &self.tiling.tiles, chosen);
            } else {
                self.run_with_halos(view, *exchange, [tasks, followers], only_deferred);
            }
        }
    }

    /// Waits for the halos of some data, since a mortar may have a side there, and takes it across the mortars.
    fn join(&mut self, view: &StageView, data: Data) {
        let (fields, layout) = (exchanged(view, data), &view.data.layout);
        halos::pack(&self.partition, layout, &fields, &mut self.messages);
        view.data.problem.world.exchange(&mut self.messages, || {});
        halos::unpack(&self.partition, layout, &fields, &self.messages);
        if let Some(task) = data.joined_by(view.data.method.additions.mixed > 0).map(|pass| Task::on(pass, 0)) {
            self.timed(&task, |team, _| team.run_listed(view, &task));
        }
    }

    /// The most that the boundary adds to `R`.
    pub fn boundary_rate(&mut self, view: &StageView) -> f64 {
        self.boundary.rate(&ghost_context(view, Data::State))
    }

    /// Gives the ghosts of a first-order substep the quantities that local bounds read.
    fn complete_ghosts(&mut self, view: &StageView, data: Data) {
        if data == Data::Substep {
            let (task, layout) = (Task::on(Pass::StoreQuantities, 0), &view.data.layout);
            let ghosts = layout.node_packs..layout.packs;
            // SAFETY: the other workers are idle.
            unsafe { self.team.workers[0].run(view, &task, ghosts.clone(), ghosts) };
        }
    }

    /// Runs the tiles that need no halo while the halos travel, and then the others.
    fn run_with_halos(&mut self, view: &StageView, state: Data, tasks: [&[Task]; 2], only_deferred: bool) {
        let (fields, layout) = (exchanged(view, state), &view.data.layout);
        halos::pack(&self.partition, layout, &fields, &mut self.messages);
        let [interior, border] = self.tiling.regions(only_deferred);
        let has_border = !border.is_empty();
        view.data
            .problem
            .world
            .exchange(&mut self.messages, || self.team.run(view, tasks, &self.tiling.tiles, interior));
        if has_border {
            halos::unpack(&self.partition, layout, &fields, &self.messages);
            self.complete_ghosts(view, state);
            self.team.run(view, tasks, &self.tiling.tiles, self.tiling.regions(only_deferred)[1]);
        }
    }
}

/// The fields in which some data is exchanged.
fn exchanged<'a>(view: &StageView<'a>, data: Data) -> Vec<FieldMut<'a>> {
    let axes = if data == Data::DiffusiveFlux { view.data.layout.dimension } else { 1 };
    let fluxes = (data == Data::Fractions && view.data.method.additions.mixed > 0).then_some((Data::ScalarFlux, 0));
    let fields = (0..axes).map(|axis| (data, axis)).chain(fluxes);
    fields.map(|(own, axis)| ghost_context(view, data).field_mut(own, axis)).collect()
}

/// A phase's tasks over listed faces, and the others.
fn split_off_listed(tasks: &[Task]) -> (&[Task], &[Task]) {
    tasks.split_at(tasks.partition_point(|task| task.over == Over::ListedFaces))
}

/// The context in which the ghosts of some data are filled.
fn ghost_context<'a>(view: &StageView<'a>, data: Data) -> Context<'a> {
    let writes: &[Data] = match data {
        Data::State => &[Data::State, Data::DiffusiveFlux, Data::Diffusivities, Data::Manning],
        Data::Substep => &[Data::Substep],
        _ => &[Data::DiffusiveFlux, Data::Fractions, Data::ScalarFlux],
    };
    // SAFETY: the callers use it on this thread, and only while the workers are idle.
    unsafe { view.context(Access { reads: &[Data::State], writes, across: &[] }, 0..view.data.layout.packs) }
}
