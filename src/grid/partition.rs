//! A part of the grid, with ghost nodes for what lies beyond it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rayon::prelude::*;

use super::link::{Link, Orientation};
use super::{BoundaryNode, Grid, Mortar};

/// Some elements of a grid. Its nodes are numbered element by element; then come the ghosts of the boundary, one for each
/// node of its mortars, and those of each halo. All of these numbers must fit a `u32`.
#[derive(Clone, Debug)]
pub(crate) struct Partition {
    /// The grid's number for each local element.
    pub elements: Vec<usize>,
    /// The node or ghost across each face node, at `(element * 2d + face) * face_nodes + k`.
    pub outer: Vec<u32>,
    /// The first ghosts.
    pub boundary: Vec<BoundaryNode>,
    /// Those that it has a side of. For each of their nodes, `joined` has the node itself, or the ghost of a halo.
    pub mortars: Vec<Mortar>,
    pub joined: Vec<u32>,
    /// Sorted by peer.
    pub halos: Vec<Halo>,
    element_nodes: usize,
}

/// What a partition exchanges with one other.
#[derive(Clone, Debug)]
pub(crate) struct Halo {
    /// The other part.
    pub peer: usize,
    /// The local nodes that the peer needs, in the order of its ghosts.
    pub send: Vec<u32>,
    /// The ghosts that the peer fills, counted from the first ghost. As many as `send`.
    pub ghosts: Range<usize>,
}

/// Where an element of the grid lives.
#[derive(Clone, Copy)]
struct Owner {
    part: u32,
    local: u32,
}

/// What a part has in common with one other.
#[derive(Default)]
struct Border {
    seams: Vec<Seam>,
    /// The sides of their common mortars, by the grid's element and its face: this part's, and the other's.
    sides: [BTreeSet<(usize, usize)>; 2],
}

/// A face between two parts, which meet there node to node.
struct Seam {
    local: usize,
    face: usize,
    /// The peer's local element and face.
    opposite: (u32, usize),
    orientation: Orientation,
}

impl Partition {
    /// Part `index` of `parts`, which together hold each element of the grid once.
    pub fn new(grid: &Grid, parts: &[Vec<usize>], index: usize) -> Self {
        Self::build(grid, &owners(grid, parts), &parts[index], index)
    }

    /// Several of the `parts`.
    pub fn all(grid: &Grid, parts: &[Vec<usize>], range: Range<usize>) -> Vec<Self> {
        let owners = owners(grid, parts);
        range.into_par_iter().map(|index| Self::build(grid, &owners, &parts[index], index)).collect()
    }

    /// The number of nodes, without ghosts.
    pub fn nodes(&self) -> usize {
        self.elements.len() * self.element_nodes
    }

    pub fn ghosts(&self) -> usize {
        self.halos.last().map_or(self.listed(), |halo| halo.ghosts.end)
    }

    /// How many of the first ghosts lie beyond a face that is [listed](crate::scheme::Pass::ListedFluxes): those of the boundary and
    /// of the mortars.
    pub fn listed(&self) -> usize {
        self.boundary.len() + self.joined.len()
    }

    fn build(grid: &Grid, owners: &[Owner], elements: &[usize], index: usize) -> Self {
        let (n, faces, element_nodes, face_nodes) =
            (grid.sbp.len(), 2 * grid.dimension(), grid.element_nodes(), grid.face_nodes());
        let nodes = elements.len() * element_nodes;
        let slots =
            |local: usize, face: usize| (local * faces + face) * face_nodes..(local * faces + face + 1) * face_nodes;
        let node = |local: usize, face: usize, k: usize| narrow(local * element_nodes + grid.face_node(face, k));
        let is_own = |element: usize| owners[element].part as usize == index;

        let mut outer = vec![0; elements.len() * faces * face_nodes];
        let mut boundary = Vec::new();
        let (mut borders, mut mortars) = (BTreeMap::<usize, Border>::new(), Vec::new());
        for (local, &element) in elements.iter().enumerate() {
            for face in 0..faces {
                let outer = outer[slots(local, face)].iter_mut().enumerate();
                match grid.link(element, face) {
                    Link::Face { element, face, orientation } if is_own(element) => {
                        outer.for_each(|(k, outer)| {
                            *outer = node(owners[element].local as usize, face, orientation.apply(n, k))
                        });
                    }
                    Link::Face { element, face: other, orientation } => {
                        let Owner { part, local: theirs } = owners[element];
                        borders.entry(part as usize).or_default().seams.push(Seam {
                            local,
                            face,
                            opposite: (theirs, other),
                            orientation,
                        });
                    }
                    Link::Mortar => {
                        let mortar = grid.forest().expect("only a forest has mortars").mortar(element, face);
                        let first = mortar.sides.iter().find(|side| is_own(side.element));
                        if first.is_some_and(|side| (side.element, side.face) == (element, face)) {
                            mortars.push(mortar);
                        }
                    }
                    Link::Boundary(group) => {
                        outer.for_each(|(k, outer)| *outer = narrow(nodes + boundary.len() + k));
                        boundary.extend(grid.boundary_nodes(element, face, group, narrow(local * element_nodes)));
                    }
                }
            }
        }

        let mut ghost = boundary.len();
        for mortar in &mortars {
            for side in &mortar.sides {
                if is_own(side.element) {
                    let outer = &mut outer[slots(owners[side.element].local as usize, side.face)];
                    (0..face_nodes).for_each(|k| outer[side.on_face(grid, k)] = narrow(nodes + ghost + k));
                } else {
                    let [sent, received] = &mut borders.entry(owners[side.element].part as usize).or_default().sides;
                    sent.extend(
                        mortar.sides.iter().filter(|own| is_own(own.element)).map(|own| (own.element, own.face)),
                    );
                    received.insert((side.element, side.face));
                }
                ghost += face_nodes;
            }
        }

        // Ghosts follow the order of the receiver's elements, faces and face nodes; the sender sorts to match.
        let (mut halos, mut foreign) = (Vec::new(), BTreeMap::new());
        for (peer, Border { mut seams, sides: [sent, received] }) in borders {
            let first = ghost;
            for slot in seams.iter().flat_map(|seam| slots(seam.local, seam.face)) {
                outer[slot] = narrow(nodes + ghost);
                ghost += 1;
            }
            seams.sort_unstable_by_key(|seam| seam.opposite);
            let mut send = vec![0; ghost - first];
            for (seam, send) in seams.iter().zip(send.chunks_exact_mut(face_nodes)) {
                (0..face_nodes).for_each(|k| send[seam.orientation.apply(n, k)] = node(seam.local, seam.face, k));
            }
            for (element, face) in sent {
                send.extend((0..face_nodes).map(|k| node(owners[element].local as usize, face, k)));
            }
            let end = ghost + received.len() * face_nodes;
            foreign.extend(received.into_iter().zip((nodes + ghost..).step_by(face_nodes)));
            // The shorter way is padded.
            send.resize(send.len().max(end - first), 0);
            ghost = first + send.len();
            halos.push(Halo { peer, send, ghosts: first..ghost });
        }

        let mut joined = Vec::new();
        for side in mortars.iter().flat_map(|mortar| &mortar.sides) {
            let on_face = (0..face_nodes).map(|k| side.on_face(grid, k));
            match foreign.get(&(side.element, side.face)) {
                Some(first) => joined.extend(on_face.map(|k| narrow(first + k))),
                None => joined.extend(on_face.map(|k| node(owners[side.element].local as usize, side.face, k))),
            }
        }
        Self { elements: elements.to_vec(), outer, boundary, mortars, joined, halos, element_nodes }
    }
}

fn owners(grid: &Grid, parts: &[Vec<usize>]) -> Vec<Owner> {
    assert_eq!(parts.iter().map(Vec::len).sum::<usize>(), grid.elements(), "the parts must cover the grid");
    let mut owners = vec![Owner { part: 0, local: 0 }; grid.elements()];
    for (part, elements) in parts.iter().enumerate() {
        for (local, &element) in elements.iter().enumerate() {
            owners[element] = Owner { part: narrow(part), local: narrow(local) };
        }
    }
    owners
}

fn narrow(index: usize) -> u32 {
    u32::try_from(index).expect("a partition has fewer than 2^32 nodes and ghosts")
}
