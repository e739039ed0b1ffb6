//! Finds hanging nodes: corners of open faces that lie inside another open face.

use glam::{DMat2, DVec2, DVec3};

use super::cells::NONE;
use super::faces::Faces;
use super::sweep::Sweep;
use crate::grid::file::Result;
use crate::grid::place;

/// How close to a face a hanging node is, relative to the size of the face.
const TOLERANCE: f64 = 1e-6;

pub(super) fn refuse(faces: &Faces) -> Result<()> {
    let corners_of =
        |face| faces.corners(face).into_iter().filter(|&point| point != NONE).map(move |point| (point, face));
    let mut corners: Vec<(u32, usize)> = faces.open().flat_map(corners_of).collect();
    corners.sort_unstable();
    corners.dedup_by_key(|&mut (point, _)| point);
    let corners = Sweep::new(corners.into_iter().map(|(point, face)| (faces.position(point), face)));

    for face in faces.open() {
        let [low, high] = faces.extent(face);
        let tolerance = TOLERANCE * low.distance(high);
        for (x, owner) in corners.within(low - tolerance, high + tolerance) {
            if is_inside(faces, face, x, tolerance) {
                return Err(format!(
                    "{} has a hanging node at {}, inside a face of {}; neighbours must share whole faces",
                    faces.label(owner),
                    place(x, faces.cells.dimension),
                    faces.label(face)
                ));
            }
        }
    }
    Ok(())
}

/// Whether `x` is one of the face's higher-order points or lies between its corners, but is not a corner.
fn is_inside(faces: &Faces, face: usize, x: DVec3, tolerance: f64) -> bool {
    let is_at = |point: u32| point != NONE && faces.position(point).distance(x) <= tolerance;
    let corners = faces.corners(face);
    if corners.into_iter().any(is_at) {
        return false;
    }
    let relative = |corner: usize| faces.position(corners[corner]) - x;
    let distance = if corners[2] == NONE {
        let (start, along) = (relative(0), relative(1) - relative(0));
        (start - along * (start.dot(along) / along.length_squared()).clamp(-1.0, 0.0)).length()
    } else {
        distance_to_patch([0, 1, 2, 3].map(relative))
    };
    distance <= tolerance || faces.points(face).any(is_at)
}

/// The distance from the origin to a bilinear patch, by the Gauss–Newton method.
fn distance_to_patch([a, b, c, d]: [DVec3; 4]) -> f64 {
    let at = |s: DVec2| a.lerp(b, s.x).lerp(c.lerp(d, s.x), s.y);
    let mut s = DVec2::splat(0.5);
    for _ in 0..12 {
        let (x, u, v) = (at(s), (b - a).lerp(d - c, s.y), (c - a).lerp(d - b, s.x));
        let gram = DMat2::from_cols_array(&[u.dot(u), u.dot(v), u.dot(v), v.dot(v)]);
        s = (s - gram.inverse() * DVec2::new(x.dot(u), x.dot(v))).clamp(DVec2::ZERO, DVec2::ONE);
    }
    at(s).length()
}
