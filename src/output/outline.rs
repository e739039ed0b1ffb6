//! A picture of a mesh: the outlines of its elements, and its boundary groups in colour.

use std::path::Path;

use glam::{DVec2, DVec3};

use super::chart::{self, Curve, Heading};
use super::scale::Scale;
use crate::Result;
use crate::grid::{Across, Grid, REST, positions, tolerance};

/// A gap in a curve.
const PEN_UP: [f64; 2] = [f64::NAN; 2];

/// A 3D mesh shows only its boundary faces, seen from a slant.
pub(crate) fn draw_mesh(file: &Path, grid: &Grid, title: &str) -> Result<()> {
    let (dimension, n, groups) = (grid.dimension(), grid.sbp.len(), grid.boundary_names());
    let project = |x: DVec3| [x.x + 0.45 * x.z, x.y + 0.3 * x.z];
    // By group, then the periodic faces, then the inner ones.
    let mut strokes = vec![Vec::new(); groups.len() + 2];
    for element in 0..grid.elements() {
        let nodes = positions(grid, element);
        for face in 0..2 * dimension {
            let at = |k: usize| nodes[grid.face_node(face, k)];
            let whole = match grid.across(element, face, 0) {
                Across::Boundary(group) => group,
                Across::Mortar => groups.len() + 1,
                Across::Node { element, node } => {
                    let gap = DVec3::from(grid.coordinates(element)[node]).distance(at(0));
                    groups.len() + usize::from(gap <= tolerance(grid.bounding_box().map(DVec3::from)))
                }
            };
            let edges = match dimension {
                1 => vec![(0, 0)],
                2 => vec![(0, 1)],
                _ if whole > groups.len() => Vec::new(),
                _ => vec![(0, 1), (n * (n - 1), 1), (0, n), (n - 1, n)],
            };
            for (from, to) in edges
                .into_iter()
                .flat_map(|(first, step)| (1..n).map(move |j| (at(first + (j - 1) * step), at(first + j * step))))
            {
                let group = if whole < groups.len() { grid.group_at(whole, from.midpoint(to).into()) } else { whole };
                let tick = if dimension == 1 {
                    0.05 * (grid.bounding_box()[1][0] - grid.bounding_box()[0][0]) * DVec3::Y
                } else {
                    DVec3::ZERO
                };
                strokes[group].extend([project(from), project(to + tick), PEN_UP]);
            }
        }
    }

    let points = strokes.iter().flatten().map(|&point| DVec2::from(point)).filter(|point| point.is_finite());
    let [low, high] = points.fold([DVec2::INFINITY, DVec2::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)]);
    // Both axes get one scale, and the frame the shape of the mesh.
    let size = (high - low).max(DVec2::splat(0.2 * (high - low).max_element())) + 0.04 * (high - low).max_element();
    let ([from, to], pixels) =
        ([-0.5, 0.5].map(|side| low.midpoint(high) + side * size), 1200.0 * size / size.max_element());
    let labels = groups.iter().map(|name| if name == REST { "* (in no group)" } else { name }).chain(["periodic", ""]);
    let curve = |(index, (label, points)): (usize, (&str, Vec<_>))| Curve {
        label: label.into(),
        points,
        style: (index <= groups.len()).then_some(index),
    };
    let mut curves: Vec<Curve> =
        labels.zip(strokes).enumerate().map(curve).filter(|curve| !curve.points.is_empty()).collect();
    curves.sort_by_key(|curve| curve.style);
    let heading =
        Heading { title: title.into(), remark: format!("{} elements", grid.elements()), ..Heading::default() };
    let [x, y] =
        if dimension == 3 { ["x + 0.45 z", "y + 0.3 z"] } else { ["x", if dimension == 2 { "y" } else { "" }] };
    let axes = [(x, Scale::linear(from.x, to.x)), (y, Scale::linear(from.y, to.y))];
    chart::drawing(&heading, axes, [pixels.x as u32, pixels.y as u32], &curves, true).save(file)
}
