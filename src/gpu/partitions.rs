//! Cuts a rank's elements into partitions that fit a buffer, and routes the halos between them.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::layout::Layout;
use crate::grid::{Across, Partition};
use crate::scheme::{Condition, Problem};
use crate::world::Message;
use crate::{Error, Precision, Result};

/// A rank's partitions.
pub struct Partitions {
    pub layout: Layout,
    pub list: Vec<Partition>,
    /// Per partition, how many of its first elements touch no other rank.
    pub interior: Vec<usize>,
    /// The number of this rank's first partition among those of all ranks.
    first: usize,
    /// By sending and receiving partition, the first node of a halo in the mail.
    routes: BTreeMap<(usize, usize), usize>,
    /// The nodes in the mail that go to other ranks, and those that come from them, in the order of `messages`.
    pub outgoing: Range<usize>,
    pub incoming: Range<usize>,
    pub messages: Vec<Message>,
}

impl Partitions {
    /// As few partitions as keep each buffer within `most_bytes`, and each partition within `most_nodes` or one
    /// element.
    pub fn new(problem: &Problem, precision: Precision, most_bytes: usize, most_nodes: Option<usize>) -> Result<Self> {
        let (grid, rank) = (&problem.grid, problem.world.rank());
        // Every rank must arrive at the same cut, so only what all of them know goes into it.
        let elements = problem.shares.iter().map(Vec::len).max().unwrap_or(1);
        let fits = |count: &usize| {
            let each = elements.div_ceil(*count);
            // No more ghosts than faces, and generously more than a compact part has.
            let faces = (2 * grid.dimension() * each)
                .min(32 * (each as f64).powf(1.0 - 1.0 / grid.dimension() as f64) as usize);
            let layout = Layout::new(problem, precision, *count, each, faces * grid.face_nodes());
            layout.largest_buffer() <= most_bytes
                && (each == 1 || most_nodes.is_none_or(|most| each * grid.element_nodes() <= most))
        };
        let too_large = || {
            Error::input(format!(
                "an element of {} nodes does not fit the GPU's buffers of {} MiB; take more, smaller blocks, or --backend cpu",
                grid.element_nodes(),
                most_bytes >> 20
            ))
        };
        let count = (1..=elements).find(fits).ok_or_else(too_large)?;
        let cut = |share: &Vec<usize>| grid.split(share, count.min(share.len()));
        let by_rank: Vec<Vec<Vec<usize>>> = problem.shares.par_iter().map(cut).collect();
        let ranks: Vec<usize> =
            by_rank.iter().enumerate().flat_map(|(rank, parts)| parts.iter().map(move |_| rank)).collect();
        let own = ranks.partition_point(|&r| r < rank)..ranks.partition_point(|&r| r <= rank);
        let mut parts: Vec<Vec<usize>> = by_rank.into_iter().flatten().collect();
        let interior = interior_first(problem, &mut parts, &ranks)[own.clone()].to_vec();
        let list = Partition::all(grid, &parts, own.clone());

        let most = |size: fn(&Partition) -> usize| list.iter().map(size).max().unwrap_or(0);
        let layout =
            Layout::new(problem, precision, list.len(), most(|part| part.elements.len()), most(Partition::ghosts));
        if layout.largest_buffer() > most_bytes {
            return Err(Error::input(
                "this mesh has too many boundary nodes for the GPU's buffers; set --partition-nodes",
            ));
        }

        // The mail holds the halos within this rank, then the outgoing and the incoming ones, each sorted by rank.
        let mut halos = BTreeMap::new();
        for (part, partition) in own.clone().zip(&list) {
            for halo in &partition.halos {
                let remote = ranks[halo.peer] != rank;
                halos.insert((u8::from(remote), ranks[halo.peer], part, halo.peer), halo.send.len());
                halos.extend(remote.then_some(((2, ranks[halo.peer], halo.peer, part), halo.ghosts.len())));
            }
        }
        let (mut routes, mut ends, mut bytes) = (BTreeMap::new(), [0; 3], BTreeMap::<usize, usize>::new());
        for ((kind, peer, sender, receiver), nodes) in halos {
            routes.insert((sender, receiver), ends[2]);
            ends[kind.into()..].iter_mut().for_each(|end| *end += nodes);
            if kind == 1 {
                *bytes.entry(peer).or_default() += nodes * layout.variables * precision.bytes();
            }
        }
        let messages = bytes
            .into_iter()
            .map(|(peer, bytes)| Message { peer, send: vec![0; bytes], receive: vec![0; bytes] })
            .collect();
        Ok(Self {
            layout,
            list,
            interior,
            first: own.start,
            routes,
            outgoing: ends[0]..ends[1],
            incoming: ends[1]..ends[2],
            messages,
        })
    }

    /// The contents of a partition's `links`.
    pub fn links(&self, problem: &Problem, index: usize) -> Vec<u32> {
        let (layout, partition, part) = (&self.layout, &self.list[index], self.first + index);
        let slot = |node: u32| layout.slot_of(partition, node as usize);
        let per_element = 2 * layout.dimension * layout.face_nodes;
        let mut links = vec![0; layout.ghost_links()];
        for (element, outer) in partition.outer.chunks(per_element).enumerate() {
            for (k, &node) in outer.iter().enumerate() {
                links[(element / layout.group * per_element + k) * layout.group + element % layout.group] = slot(node);
            }
        }
        let mut given = 2..;
        let mut condition = |group: usize| match problem.conditions[group] {
            Condition::Wall => 0,
            Condition::Outflow => 1,
            Condition::State(_) => given.next().unwrap_or_default(),
        };
        links.extend(partition.boundary.iter().flat_map(|node| [slot(node.inner), condition(node.group)]));
        for halo in &partition.halos {
            links.extend((self.routes[&(halo.peer, part)]..).take(halo.ghosts.len()).flat_map(|place| [place, 0]));
        }
        links.resize(layout.send_links(), 0);
        for halo in &partition.halos {
            links.extend(
                halo.send.iter().zip(self.routes[&(part, halo.peer)]..).flat_map(|(&node, place)| [slot(node), place]),
            );
        }
        links.resize(layout.inward_links(), 0);
        links.extend(
            partition.boundary.iter().flat_map(|node| node.inward[..layout.inward_nodes].iter().copied().map(slot)),
        );
        links.into_iter().map(|link| link as u32).collect()
    }

    /// The contents of a partition's `geometry`.
    pub fn geometry(&self, problem: &Problem, index: usize) -> Vec<f64> {
        let (layout, partition) = (&self.layout, &self.list[index]);
        let mut geometry = vec![0.0; layout.normals()];
        let curved = if layout.curved { &partition.elements[..] } else { &[] };
        for (chunk, elements) in curved.chunks(1024).enumerate() {
            let metrics: Vec<_> =
                elements.par_iter().map(|&element| problem.units.metrics(&problem.grid, element)).collect();
            for (element, metrics) in (chunk * 1024..).zip(metrics) {
                for (node, jacobian) in metrics.jacobian.iter().enumerate() {
                    let vectors = (0..layout.dimension).flat_map(|d| [&metrics.ja[node][d], &metrics.normals[node][d]]);
                    let planes = [jacobian].into_iter().chain(vectors.flat_map(|vector| &vector[..layout.dimension]));
                    planes.enumerate().for_each(|(plane, &value)| {
                        geometry[plane * layout.slots() + layout.slot(element, node)] = value
                    });
                }
            }
        }
        geometry.extend(partition.boundary.iter().flat_map(|node| node.normal));
        geometry.resize(layout.given_states() + self.given_numbers(problem, index), 0.0);
        geometry
    }

    /// How many numbers a partition's given boundary states take.
    pub fn given_numbers(&self, problem: &Problem, index: usize) -> usize {
        let nodes = self.list[index].boundary.iter().filter(|node| problem.conditions[node.group].program().is_some());
        nodes.count() * self.layout.given_stages * self.layout.variables
    }

    /// For each of a partition's nodes, its slot and its number among this rank's nodes.
    pub fn nodes<'a>(&'a self, problem: &'a Problem, index: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        let layout = &self.layout;
        self.list[index].elements.iter().enumerate().flat_map(move |(local, element)| {
            let first = problem.elements().partition_point(|other| other < element) * layout.element_nodes;
            (0..layout.element_nodes).map(move |node| (layout.slot(local, node), first + node))
        })
    }
}

/// Moves the elements that touch another rank to the end of each part, and counts the others.
fn interior_first(problem: &Problem, parts: &mut [Vec<usize>], ranks: &[usize]) -> Vec<usize> {
    let grid = &problem.grid;
    if problem.world.size() == 1 {
        return parts.iter().map(Vec::len).collect();
    }
    let mut owners = vec![0; grid.elements()];
    parts.iter().zip(ranks).for_each(|(part, &rank)| part.iter().for_each(|&element| owners[element] = rank as u32));
    let is_interior = |own: &usize| {
        let foreign = |face: usize| match grid.across(*own, face, 0) {
            Across::Node { element, .. } => owners[element] != owners[*own],
            Across::Boundary(_) => false,
        };
        !(0..2 * grid.dimension()).any(foreign)
    };
    let sort = |part: &mut Vec<usize>| {
        part.sort_by_cached_key(|element| !is_interior(element));
        part.partition_point(is_interior)
    };
    parts.par_iter_mut().map(sort).collect()
}
