//! Takes the solution from the buffers of one mesh to those of the next.
//!
//! Elements that stay are copied. Those that change go into a *pool*, through some [rounds](super::round), and out again. Only an element that
//! another rank needs passes the host.

use std::ops::Range;
use std::sync::Arc;

use wgpu::{Buffer, BufferUsages};

use super::control::Request;
use super::kernel::Kernel;
use super::round::Round;
use super::solver::{Context, Region, Solver};
use crate::scheme::regrid::{Mark, Regridder, Route, fetch};
use crate::scheme::{Data, Problem};
use crate::{Error, Result};

/// The bytes that the routes of one pool may take, unless there is only one.
const BATCH: usize = 32 << 20;

/// Where some elements lie: their states, and then each of their peaks. Each of these *columns* is a buffer and its first byte.
pub struct Shelf(pub Vec<(Buffer, usize)>);

/// An element by its shelf and its number there.
type Place<'a> = (&'a Shelf, usize);

/// The solution on an earlier mesh.
pub struct Aside {
    problem: Arc<Problem>,
    /// By partition; and by element, its partition and its number there.
    shelves: Vec<Shelf>,
    places: Vec<(u32, u32)>,
}

fn place_in(shelves: &[Shelf], (partition, number): (u32, u32)) -> Place<'_> {
    (&shelves[partition as usize], number as usize)
}

fn is_next(a: Place, b: Place) -> bool {
    std::ptr::eq(a.0, b.0) && b.1 == a.1 + 1
}

impl Regridder for Solver {
    fn marks(&mut self, times: [f64; 2]) -> Result<Option<Vec<Mark>>> {
        self.find_marks(times)
    }

    fn set_aside(&mut self, time: f64) -> Result<()> {
        if !self.problem.physics.peaks.is_empty() {
            self.request(Request { time: time / self.problem.units.scales.time, ..Request::default() });
            self.run(Kernel::Track, Context::reading(self.current), Region::All)?;
            self.recorder.finish()?;
        }
        let (problem, places) = (self.problem.clone(), self.partitions.places.clone());
        self.aside = Some(Aside { problem, shelves: self.shelves(), places });
        Ok(())
    }

    fn bring_over(&mut self, routes: &[Route]) -> Result<()> {
        let aside = self.aside.take().expect("it has been set aside");
        let brought = self.receive(&aside).and_then(|received| {
            let followed = self.shelve(received).and_then(|fetched| self.follow_routes(&aside, &fetched, routes));
            self.problem.world.agree(followed)
        });
        self.aside = Some(aside);
        brought
    }

    fn let_go(&mut self) {
        self.aside = None;
    }
}

impl Solver {
    /// Those of the partitions.
    fn shelves(&self) -> Vec<Shelf> {
        let shelf = |buffers: &super::solver::Buffers| {
            let peak = |k: usize| (buffers.scratch.clone(), buffers.plane(&self.layout, Data::Peaks, k).start);
            let peaks = (0..self.problem.physics.peaks.len()).map(peak);
            Shelf([(buffers.states[self.current].clone(), 0)].into_iter().chain(peaks).collect())
        };
        self.buffers.iter().map(shelf).collect()
    }

    /// The bytes of an element in each column.
    fn columns(&self) -> Vec<usize> {
        let peaks = self.problem.physics.peaks.iter().map(|_| self.layout.precision.bytes());
        [self.layout.state_bytes()].into_iter().chain(peaks).map(|bytes| bytes * self.layout.element_nodes).collect()
    }

    /// An empty one for this many elements. Its peaks share a buffer.
    fn new_shelf(&self, elements: usize) -> Result<(Shelf, [Buffer; 2])> {
        let (device, columns) = (&self.recorder.device, self.columns());
        let sizes = [columns[0], columns[1..].iter().sum()].map(|bytes| bytes * elements);
        let [states, peaks] =
            device.if_it_fits(|| sizes.map(|size| device.buffer("pool", size, BufferUsages::STORAGE)))?;
        let planes = columns[1..].iter().enumerate().map(|(k, bytes)| (peaks.clone(), k * bytes * elements));
        Ok((Shelf([(states.clone(), 0)].into_iter().chain(planes).collect()), [states, peaks]))
    }

    /// Copies each element from its first place to its second.
    fn copy_elements(&mut self, pairs: &[[Place; 2]]) {
        for (column, bytes) in self.columns().into_iter().enumerate() {
            for run in pairs.chunk_by(|a, b| is_next(a[0], b[0]) && is_next(a[1], b[1])) {
                let [(from, first), (to, offset)] =
                    run[0].map(|(Shelf(own), number)| (&own[column].0, own[column].1 + number * bytes));
                self.recorder.copy(from, first..first + run.len() * bytes, to, offset);
            }
        }
    }

    /// The old elements that other ranks hand over, run by run and column by column. Collective.
    fn receive(&mut self, aside: &Aside) -> Result<Vec<(Range<usize>, Vec<u8>)>> {
        let (columns, new) = (self.columns(), self.problem.clone());
        let read = |run: Range<usize>| {
            let places = Vec::from_iter(aside.places[run].iter().map(|&own| place_in(&aside.shelves, own)));
            let mut ranges = Vec::new();
            for (column, bytes) in columns.iter().enumerate() {
                for run in places.chunk_by(|&a, &b| is_next(a, b)) {
                    let ((buffer, first), number) = (&run[0].0.0[column], run[0].1);
                    ranges.push((buffer, first + number * bytes..first + (number + run.len()) * bytes));
                }
            }
            self.recorder.read(&ranges)
        };
        fetch([&aside.problem, &new], columns.iter().sum(), read)
    }

    /// Puts those on the device. A run may be longer than a buffer holds.
    fn shelve(&mut self, fetched: Vec<(Range<usize>, Vec<u8>)>) -> Result<Vec<(Range<usize>, Shelf)>> {
        let columns = self.columns();
        let (most, mut shelves) = ((BATCH / columns.iter().sum::<usize>()).max(1), Vec::new());
        for (run, received) in fetched {
            for first in (0..run.len()).step_by(most) {
                let (count, mut rest) = (most.min(run.len() - first), &received[..]);
                let (shelf, _) = self.new_shelf(count)?;
                for ((buffer, offset), bytes) in shelf.0.iter().zip(&columns) {
                    let column = rest.split_off(..run.len() * bytes).expect("a message has all columns");
                    self.recorder.upload(&column[first * bytes..][..count * bytes], buffer, *offset);
                }
                shelves.push((run.start + first..run.start + first + count, shelf));
            }
        }
        Ok(shelves)
    }

    fn follow_routes(&mut self, aside: &Aside, fetched: &[(Range<usize>, Shelf)], routes: &[Route]) -> Result<()> {
        let (problem, shelves, places) = (self.problem.clone(), self.shelves(), self.partitions.places.clone());
        let source = |element: usize| match fetched.iter().find(|own| own.0.contains(&element)) {
            Some((run, shelf)) => (shelf, element - run.start),
            None => place_in(&aside.shelves, aside.places[element - aside.problem.elements()[0]]),
        };
        let target = |element: usize| place_in(&shelves, places[element]);
        let (straight, mut changing): (Vec<&Route>, Vec<&Route>) =
            routes.iter().partition(|route| route.moves.is_empty());
        let kept = straight.iter().flat_map(|route| {
            route.own_targets(&problem).map(|(own, place)| [source(route.sources.start + place), target(own)])
        });
        self.copy_elements(&kept.collect::<Vec<_>>());

        let (per_place, per_move) = (self.columns().iter().sum::<usize>(), Round::bytes(&problem, &self.layout));
        let size = |route: &Route| route.places * per_place + route.moves.len() * per_move;
        while !changing.is_empty() {
            if size(changing[0]) > self.setup.limits.buffer {
                return Err(Error::input(format!(
                    "refining an element of {} nodes does not fit the GPU's buffers; take smaller blocks, or --backend cpu",
                    self.layout.element_nodes
                )));
            }
            let sums = changing.iter().scan(0, |sum, route| Some(*sum + size(route)).inspect(|next| *sum = *next));
            let count = sums.take_while(|&sum| sum <= BATCH).count().max(1);
            let (mut batch, mut elements) = (Vec::new(), 0);
            for route in changing.drain(..count) {
                batch.push((route, elements));
                elements += route.places;
            }
            let (pool, buffers) = &self.new_shelf(elements)?;
            let (mut entering, mut leaving) = (Vec::new(), Vec::new());
            for &(route, first) in &batch {
                entering.extend(route.sources.clone().zip(first..).map(|(own, place)| [source(own), (pool, place)]));
                leaving.extend(route.own_targets(&problem).map(|(own, place)| [(pool, first + place), target(own)]));
            }
            self.copy_elements(&entering);
            Round::all(&batch, elements).iter().try_for_each(|round| self.run_round(round, buffers))?;
            self.copy_elements(&leaving);
            self.recorder.finish()?;
        }
        self.refresh_indicator()?;
        self.recorder.finish()
    }
}
