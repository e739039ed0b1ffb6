//! Cuts a rank's elements into partitions that fit a buffer and a submission, and routes the halos between them.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::kernel::Cost;
use super::layout::{Counts, Layout};
use crate::grid::{Across, BoundaryNode, Partition};
use crate::sbp::Pair;
use crate::scheme::{Edge, MortarNode, OpenSide, Problem};
use crate::world::Message;
use crate::{Error, Result};

/// Consecutive slots in the state of one of this rank's partitions.
#[derive(Clone, Debug)]
pub struct Run {
    pub partition: usize,
    pub slots: Range<usize>,
}

/// A rank's partitions.
pub struct Partitions {
    pub list: Vec<Partition>,
    /// For each of the rank's elements, its partition and its number there.
    pub places: Vec<(u32, u32)>,
    /// Per partition, how many of its first elements touch no other rank.
    pub interior: Vec<usize>,
    /// The halos within this rank: where each is packed, and the ghosts that it fills.
    pub local: Vec<[Run; 2]>,
    /// The halos that go to other ranks and those that come from them, in the order of `messages`.
    pub outgoing: Vec<Run>,
    pub incoming: Vec<Run>,
    pub messages: Vec<Message>,
    /// The nodes in each message.
    pub message_nodes: Vec<usize>,
}

impl Partitions {
    /// As few partitions as keep each buffer within `limit` bytes, and each partition within its share of work, within
    /// `most_nodes`, or else to one element.
    pub fn new(problem: &Problem, layout: &Layout, limit: usize, most_nodes: Option<usize>) -> Result<Self> {
        let (grid, rank) = (&problem.grid, problem.world.rank());
        let most_nodes = Cost { problem, layout }.most_nodes().min(most_nodes.unwrap_or(usize::MAX));
        // Every rank must arrive at the same cut, so only what all of them know goes into it.
        let elements = problem.shares.iter().map(Vec::len).max().unwrap_or(1);
        let fits = |count: &usize| {
            let each = elements.div_ceil(*count);
            // No more ghosts than faces, and generously more than a compact part has. Any of them may be of either kind.
            let faces = (2 * grid.dimension() * each)
                .min(32 * (each as f64).powf(1.0 - 1.0 / grid.dimension() as f64) as usize);
            let ghosts = faces * grid.face_nodes();
            let kinds = [(ghosts, 0), (0, ghosts)].map(|(boundary, halo)| Counts {
                elements: each,
                boundary,
                given: boundary,
                // A mortar may lie on about every other face of a refined mesh.
                joined: layout.mortar_nodes * grid.dimension() * each / 2,
                halo,
            });
            kinds.iter().all(|&counts| layout.arrange(counts).1.largest() <= limit)
                && (each == 1 || each * grid.element_nodes() <= most_nodes)
        };
        let too_large = || {
            Error::input(format!(
                "an element of {} nodes does not fit the GPU's buffers of {} MiB; take more, smaller blocks, or --backend cpu",
                grid.element_nodes(),
                limit >> 20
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
        if list.iter().any(|partition| layout.arrange(counts(problem, partition)).1.largest() > limit) {
            return Err(Error::input(
                "this mesh has too many boundary nodes for the GPU's buffers; set --partition-nodes",
            ));
        }

        // Both ranks of a message sort its halos by the sending and the receiving partition.
        let (mut packed, mut filled) = (BTreeMap::new(), BTreeMap::new());
        for (index, (part, partition)) in own.zip(&list).enumerate() {
            for halo in &partition.halos {
                let run =
                    |first: usize| Run { partition: index, slots: first + halo.ghosts.start..first + halo.ghosts.end };
                let sends = partition.nodes() + partition.ghosts() - partition.listed();
                packed.insert((ranks[halo.peer], part, halo.peer), run(sends));
                filled.insert((ranks[halo.peer], halo.peer, part), run(partition.nodes()));
            }
        }
        let runs = |halos: &BTreeMap<(usize, usize, usize), Run>, is_local: bool| -> Vec<Run> {
            halos.iter().filter(|((peer, ..), _)| (*peer == rank) == is_local).map(|(_, run)| run.clone()).collect()
        };
        let mut nodes = BTreeMap::<usize, usize>::new();
        for ((peer, ..), run) in packed.iter().filter(|((peer, ..), _)| *peer != rank) {
            *nodes.entry(*peer).or_default() += run.slots.len();
        }
        let mut homes = vec![(0, 0); problem.elements().len()];
        for (partition, index) in list.iter().zip(0..) {
            places(problem, partition).zip(0..).for_each(|(place, element)| homes[place] = (index, element));
        }
        Ok(Self {
            places: homes,
            list,
            interior,
            local: runs(&packed, true).into_iter().zip(runs(&filled, true)).map(Into::into).collect(),
            outgoing: runs(&packed, false),
            incoming: runs(&filled, false),
            messages: nodes.keys().map(|&peer| Message { peer, send: Vec::new(), receive: Vec::new() }).collect(),
            message_nodes: nodes.into_values().collect(),
        })
    }
}

pub fn counts(problem: &Problem, partition: &Partition) -> Counts {
    let is_given = |node: &&BoundaryNode| problem.conditions[node.group].program().is_some();
    let (boundary, given) = (partition.boundary.len(), partition.boundary.iter().filter(is_given).count());
    let (joined, halo) = (partition.joined.len(), partition.ghosts() - partition.listed());
    Counts { elements: partition.elements.len(), boundary, given, joined, halo }
}

/// The contents of a partition's `links`.
pub fn links(problem: &Problem, layout: &Layout, partition: &Partition) -> Vec<u32> {
    let (mut links, mut rows) = (partition.outer.clone(), 0);
    let is_listed = |face: &[u32]| {
        (face[0] as usize).checked_sub(partition.nodes()).is_some_and(|ghost| ghost < partition.listed())
    };
    let bits = |element: &[u32]| -> u32 {
        element.chunks(layout.face_nodes).zip(0..).map(|(face, bit)| u32::from(is_listed(face)) << bit).sum()
    };
    links.extend(partition.outer.chunks(2 * layout.dimension * layout.face_nodes).map(bits));
    for node in &partition.boundary {
        let condition = &problem.conditions[node.group];
        let (Edge { mirrored, level }, number) =
            (condition.edge(problem, node), (condition.number() << 3 | node.face) as u32);
        links.extend([node.inner, number, rows, u32::from(mirrored) | u32::from(level) << 16, node.group as u32]);
        rows += u32::from(condition.program().is_some());
    }
    links.extend(partition.boundary.iter().flat_map(|node| &node.inward[..layout.inward_nodes]));
    links.extend(partition.halos.iter().flat_map(|halo| &halo.send));
    let pairs = pairs_by_node(problem);
    links.extend((0..=layout.mortar_nodes).map(|node| pairs.partition_point(|own| own.0 < node) as u32));
    links.extend(pairs.iter().map(|(node, pair)| (pair.coarse + pair.fine - node) as u32));
    links.extend(&partition.joined);
    links
}

/// Each node of a mortar with each of its pairs, in the order of the nodes.
fn pairs_by_node(problem: &Problem) -> Vec<(usize, &Pair)> {
    let pairs = problem.coupling().into_iter().flat_map(|coupling| &coupling.pairs);
    let mut pairs: Vec<_> = pairs.flat_map(|pair| [(pair.coarse, pair), (pair.fine, pair)]).collect();
    pairs.sort_by_key(|own| own.0);
    pairs
}

/// The contents of a partition's `geometry`, up to the course.
pub fn geometry(problem: &Problem, layout: &Layout, partition: &Partition) -> Vec<f64> {
    let (dimension, mut geometry) = (layout.dimension, vec![0.0; layout.metric_numbers * partition.nodes()]);
    let fill = |(numbers, &element): (&mut [f64], &usize)| {
        let metrics = problem.units.metrics(&problem.grid, element);
        for (node, numbers) in numbers.chunks_mut(layout.metric_numbers).enumerate() {
            let vectors = (0..dimension)
                .flat_map(|d| [&metrics.ja[node][d][..dimension], &metrics.normals[node][d][..dimension]]);
            numbers
                .iter_mut()
                .zip([&metrics.jacobian[node]].into_iter().chain(vectors.flatten()))
                .for_each(|(to, from)| *to = *from);
        }
    };
    geometry
        .par_chunks_mut((layout.metric_numbers * layout.element_nodes).max(1))
        .zip(&partition.elements)
        .for_each(fill);
    for size in partition.elements.iter().map_while(|&element| problem.units.box_metrics(&problem.grid, element)) {
        geometry.extend([size.jacobian].iter().chain(&size.inverse_half_widths[..dimension]));
    }
    let per_element = layout.coefficients * layout.element_nodes;
    geometry.extend(
        places(problem, partition)
            .flat_map(|place| &problem.physics.coefficients[place * per_element..][..per_element]),
    );
    geometry.extend(problem.physics.lookup_numbers());
    geometry.extend(partition.boundary.iter().flat_map(|node| &node.normal[..dimension]));
    geometry.extend(OpenSide::all(problem, partition));
    geometry.extend(problem.coupling().into_iter().flat_map(|coupling| &coupling.weights));
    geometry.extend(pairs_by_node(problem).iter().flat_map(|(_, pair)| [pair.entries[0], pair.entries[1], pair.bond]));
    geometry.extend(MortarNode::all(problem, partition).as_flattened());
    geometry
}

/// The place of each of a partition's elements among this rank's.
pub fn places<'a>(problem: &'a Problem, partition: &'a Partition) -> impl Iterator<Item = usize> + 'a {
    partition.elements.iter().map(|element| problem.elements().partition_point(|other| other < element))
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
            Across::Boundary(_) | Across::Mortar => false,
        };
        !(0..2 * grid.dimension()).any(foreign)
    };
    let sort = |part: &mut Vec<usize>| {
        part.sort_by_cached_key(|element| !is_interior(element));
        part.partition_point(is_interior)
    };
    parts.par_iter_mut().map(sort).collect()
}
