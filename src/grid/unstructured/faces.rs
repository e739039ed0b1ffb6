//! Finds the faces that elements share. A face is known by its number `element * 2d + face`.

use glam::DVec3;

use super::cells::{Cells, NONE, NodeIndex};
use crate::grid::file::{Element, Figure, Listing, Result};
use crate::grid::link::{Link, Orientation};
use crate::grid::place;

/// How far the points of two joined faces may be apart, relative to the size of the face.
const MATCH_TOLERANCE: f64 = 1e-4;

/// Two points that must be exactly `shift` apart.
pub(super) struct Tie {
    pub copy: u32,
    pub original: u32,
    pub shift: DVec3,
}

/// Why two faces cannot be joined.
pub(super) enum Misfit {
    /// Their points do not coincide.
    Shape,
    /// Both elements lie on the same side.
    Overlap,
}

pub(super) struct Faces<'a> {
    pub cells: &'a Cells,
    /// `None` while a face is open.
    pub links: Vec<Option<Link>>,
    pub ties: Vec<Tie>,
    /// The sorted corners and the number of each face that only one element has, in ascending order.
    outer: Vec<([u32; 4], usize)>,
}

impl<'a> Faces<'a> {
    /// Joins the faces that have the same corners.
    pub fn join(cells: &'a Cells) -> Result<Self> {
        let count = cells.len() * 2 * cells.dimension;
        let mut faces = Self { cells, links: vec![None; count], ties: Vec::new(), outer: Vec::new() };
        let mut all: Vec<_> = (0..count).map(|face| (sorted(faces.corners(face)), face)).collect();
        all.sort_unstable();
        if let Some(same) = all.windows(3).find(|same| same[0].0 == same[2].0) {
            let ([a, b, c], at) = ([0, 1, 2].map(|i| faces.label(same[i].1)), faces.place(same[0].1));
            return Err(format!("{a}, {b} and {c} all share the face at {at}: elements overlap"));
        }
        for same in all.chunk_by(|a, b| a.0 == b.0) {
            match *same {
                [(_, a), (_, b)] => faces.glue(a, faces.corners(a), b, DVec3::ZERO).map_err(|misfit| {
                    let (first, second, at) = (faces.label(a), faces.label(b), faces.place(a));
                    match misfit {
                        Misfit::Shape => {
                            format!("{first} and {second} share the corners of a face at {at}, but not its shape")
                        }
                        Misfit::Overlap => format!(
                            "{first} and {second} lie on the same side of their common face at {at}: the mesh is \
                             folded, and one of them has a non-positive Jacobian"
                        ),
                    }
                })?,
                _ => faces.outer.push(same[0]),
            }
        }
        Ok(faces)
    }

    fn split(&self, face: usize) -> (usize, usize) {
        (face / (2 * self.cells.dimension), face % (2 * self.cells.dimension))
    }

    pub fn corners(&self, face: usize) -> [u32; 4] {
        let (element, face) = self.split(face);
        self.cells.corners(element, face)
    }

    fn lattice(&self, face: usize) -> Vec<u32> {
        let (element, face) = self.split(face);
        self.cells.face_points(element, face)
    }

    /// The points that the file gives on a face.
    pub fn points(&self, face: usize) -> impl Iterator<Item = u32> + use<> {
        self.lattice(face).into_iter().filter(|&point| point != NONE)
    }

    pub fn position(&self, point: u32) -> DVec3 {
        self.cells.points[point as usize]
    }

    /// The mean of a face's corners.
    pub fn middle(&self, face: usize) -> DVec3 {
        let corners = &self.corners(face)[..1 << (self.cells.dimension - 1)];
        corners.iter().map(|&corner| self.position(corner)).sum::<DVec3>() / corners.len() as f64
    }

    /// The lowest and the highest coordinates of a face's points.
    pub fn extent(&self, face: usize) -> [DVec3; 2] {
        let positions = self.points(face).map(|point| self.position(point));
        positions.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
    }

    pub fn match_tolerance(&self, face: usize) -> f64 {
        let [low, high] = self.extent(face);
        MATCH_TOLERANCE * low.distance(high)
    }

    /// Names the element of a face.
    pub fn label(&self, face: usize) -> String {
        self.cells.label(self.split(face).0)
    }

    /// Says roughly where a face is.
    pub fn place(&self, face: usize) -> String {
        place(self.middle(face), self.cells.dimension)
    }

    pub fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.links.len()).filter(|&face| self.links[face].is_none())
    }

    /// The open face with these corners, in any order.
    pub fn find_open(&self, corners: [u32; 4]) -> Option<usize> {
        let index = self.outer.binary_search_by_key(&sorted(corners), |&(key, _)| key).ok()?;
        Some(self.outer[index].1).filter(|&face| self.links[face].is_none())
    }

    /// The open face that a line (in 2D) or a quadrilateral (in 3D) of the file covers.
    pub fn open_under(&self, listing: &Listing, element: &Element, node_index: &NodeIndex) -> Option<usize> {
        let count = match (self.cells.dimension, element.kind.figure) {
            (2, Figure::Line) => 2,
            (3, Figure::Quadrilateral) => 4,
            _ => return None,
        };
        let mut corners = [NONE; 4];
        for (corner, tag) in corners.iter_mut().zip(&listing.connectivity[element.nodes.start..][..count]) {
            *corner = *node_index.get(tag)?;
        }
        self.find_open(corners)
    }

    /// The open faces whose lowest-numbered corner is `point`.
    pub fn open_from(&self, point: u32) -> Vec<usize> {
        let rest = &self.outer[self.outer.partition_point(|(key, _)| key[0] < point)..];
        let faces = rest.iter().take_while(|(key, _)| key[0] == point).map(|&(_, face)| face);
        faces.filter(|&face| self.links[face].is_none()).collect()
    }

    /// Links face `a` to face `b`, which has the `images` of its corners and lies `shift` before it.
    pub fn glue(&mut self, a: usize, images: [u32; 4], b: usize, shift: DVec3) -> std::result::Result<(), Misfit> {
        let corners = self.corners(b);
        let fits = |orientation: &Orientation| (0..4).all(|k| corners[orientation.apply(2, k)] == images[k]);
        let orientation = Orientation::all().find(fits).ok_or(Misfit::Shape)?;
        let others = self.lattice(b);
        let mut tolerance = None;
        for (k, copy) in self.lattice(a).into_iter().enumerate().filter(|&(_, point)| point != NONE) {
            let original = others[orientation.apply(self.cells.n, k)];
            if copy != original || shift != DVec3::ZERO {
                let gap = self.position(copy).distance(self.position(original) + shift);
                if gap > *tolerance.get_or_insert_with(|| self.match_tolerance(a)) {
                    return Err(Misfit::Shape);
                }
                self.ties.push(Tie { copy, original, shift });
            }
        }
        let ((element_a, face_a), (element_b, face_b)) = (self.split(a), self.split(b));
        if winds_outwards(face_a) ^ winds_outwards(face_b) == orientation.mirrors() {
            return Err(Misfit::Overlap);
        }
        self.links[a] = Some(Link::Face { element: element_b, face: face_b, orientation });
        self.links[b] = Some(Link::Face { element: element_a, face: face_a, orientation: orientation.inverse() });
        Ok(())
    }
}

/// Whether the outward normal and the face's own directions are right-handed.
fn winds_outwards(face: usize) -> bool {
    (face % 2 == 1) ^ (face / 2 == 1)
}

fn sorted(mut corners: [u32; 4]) -> [u32; 4] {
    corners.sort_unstable();
    corners
}
