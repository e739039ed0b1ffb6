//! A mesh that stands for a body of revolution. `docs/symmetry.md` has the formulas.
//!
//! J and each `Ja` are multiplied by a *girth*, `2π r` or `4π r²`. The faces at r = 0 form a boundary group of their own.

use std::collections::HashSet;
use std::f64::consts::PI;
use std::ops::Range;

use glam::DVec3;

use super::link::Link;
use super::{Across, Cell, Grid, Metrics, Stiffness};
use crate::sbp::lagrange;

/// The name of that group.
pub(crate) const AXIS: &str = "axis";
/// A node this close to r = 0, as a share of the mesh's size, lies on the axis.
const NEAR: f64 = 1e-10;
/// The girth there, as a share of the largest. It is below rounding, and leaves each vector a direction in f32.
const THIN: f64 = 1.0 / (1_u64 << 48) as f64;

/// How a body is round.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Symmetry {
    /// The coordinate that is the radius.
    pub radial: usize,
    /// The directions that lead around: one, or two for a sphere.
    pub around: Range<usize>,
    /// The components of a state that change their sign across the axis.
    pub odd: Vec<usize>,
}

/// That with what follows from it for one mesh.
#[derive(Clone, Debug)]
pub(super) struct Revolution {
    pub symmetry: Symmetry,
    /// The roots' faces on the axis.
    faces: HashSet<(usize, usize)>,
    /// The new number of each group that the mesh came with, and last the axis's.
    groups: Vec<usize>,
    /// Whether the elements are boxes along the axes.
    is_straight: bool,
    near: f64,
    largest_radius: f64,
    stiffness: Stiffness,
}

impl Symmetry {
    pub fn girth(&self, radius: f64) -> f64 {
        if self.around.len() == 2 { 4.0 * PI * radius * radius } else { 2.0 * PI * radius }
    }

    /// The derivative of a round vector field along a direction that leads `around`, times the radius.
    pub fn turned(&self, vector: DVec3, around: usize) -> DVec3 {
        DVec3::AXES[around] * vector[self.radial] - DVec3::AXES[self.radial] * vector[around]
    }
}

impl Grid {
    /// The same mesh for a round body. A group that lay on the axis is gone.
    pub fn revolved(mut self, symmetry: Symmetry) -> Result<Self, String> {
        let ([low, high], radial) = (self.bounding_box.map(DVec3::from), symmetry.radial);
        let near = NEAR * (high - low).max_element();
        if low[radial] < -near {
            let name = ["x", "y"][radial];
            return Err(format!(
                "the mesh reaches beyond the axis, to {name} = {:.3e}; give it one side of that",
                low[radial]
            ));
        }
        let (mut faces, mut is_used) = (HashSet::new(), vec![false; self.boundary_names.len()]);
        for element in 0..self.elements() {
            let on_axis = self.face_on_axis(element, radial, near)?;
            faces.extend(on_axis.map(|face| (element, face)));
            for face in (0..2 * self.dimension).filter(|&face| Some(face) != on_axis) {
                if let Link::Boundary(group) = self.link(element, face) {
                    is_used[group] = true;
                }
            }
        }
        let groups = (0..=is_used.len()).map(|group| is_used[..group].iter().filter(|&&own| own).count()).collect();
        let mut is_used = is_used.into_iter();
        self.boundary_names.retain(|_| is_used.next().unwrap_or(true));
        if self.boundary_names.iter().any(|name| name == AXIS) {
            return Err(format!("the mesh's group `{AXIS}` has faces that do not lie at radius 0"));
        }
        self.boundary_names.extend((!faces.is_empty()).then(|| AXIS.into()));
        let (is_straight, largest_radius) = (self.is_cartesian(), high[radial]);
        if !faces.is_empty() && (self.sbp.len() < 3 || self.sbp.order() < 3 && !is_straight && self.dimension > 1) {
            return Err("this operator is too coarse for an axis on this mesh; take a higher degree or order".into());
        }
        let stiffness = Stiffness::default();
        let own = Revolution { symmetry, faces, groups, is_straight, near, largest_radius, stiffness };
        self.revolution = Some(own.clone());
        let stiffness = self.find_stiffness(&own.symmetry, near, &self.axis_weights());
        self.revolution = Some(Revolution { stiffness, ..own });
        Ok(self)
    }

    /// The one that an element has there, if any; or why it cannot be part of a round body.
    fn face_on_axis(&self, element: usize, radial: usize, near: f64) -> Result<Option<usize>, String> {
        let radii = |element: usize| Vec::from_iter(self.coordinates(element).into_iter().map(|x| x[radial]));
        let (own, label) = (radii(element), || self.element_label(element));
        for face in 0..2 * self.dimension {
            if let Across::Node { element, node } = self.across(element, face, 0)
                && (radii(element)[node] - own[self.face_node(face, 0)]).abs() > 1e3 * near
            {
                return Err(format!(
                    "{} is joined to one at another radius; only the axial direction can be periodic",
                    label()
                ));
            }
        }
        let lies_there = |&face: &usize| (0..self.face_nodes()).all(|k| own[self.face_node(face, k)] <= near);
        let (face, count) =
            ((0..2 * self.dimension).find(lies_there), own.iter().filter(|&&radius| radius <= near).count());
        match count == face.map_or(0, |_| self.face_nodes()) {
            true => Ok(face),
            false => Err(format!(
                "{} touches the axis, but not with exactly one whole face; lay a row of elements along it",
                label()
            )),
        }
    }

    pub fn symmetry(&self) -> Option<&Symmetry> {
        self.roots().revolution.as_ref().map(|own| &own.symmetry)
    }

    /// Whether the domain includes the axis.
    pub fn has_axis(&self) -> bool {
        self.roots().revolution.as_ref().is_some_and(|own| !own.faces.is_empty())
    }

    /// Whether a position lies on it.
    pub fn is_on_axis(&self, x: [f64; 3]) -> bool {
        self.roots().revolution.as_ref().is_some_and(|own| x[own.symmetry.radial] <= own.near)
    }

    /// The cells of a level that lie along it.
    pub fn cells_on_axis(&self, level: usize) -> Vec<Cell> {
        let faces = self.roots().revolution.iter().flat_map(|own| &own.faces);
        let of_face = |&(root, face): &(usize, usize)| {
            let corners = (0..1 << self.dimension).filter(move |corner| corner >> (face / 2) & 1 == face % 2);
            let children = |cells: Vec<Cell>, _| {
                cells.iter().flat_map(|cell| corners.clone().map(|own| cell.child(own))).collect()
            };
            (0..level).fold(vec![Cell::of_root(root)], children)
        };
        faces.flat_map(of_face).collect()
    }

    /// The weights that give a value on the axis from the next nodes', within one of the operator's order.
    ///
    /// The polynomial through evenly spaced nodes has large weights, which would shorten the step. Where a line meets the axis at a right angle,
    /// the value is a function of r², and fewer nodes do.
    pub fn axis_weights(&self) -> Vec<f64> {
        let (roots, sbp) = (self.roots(), &self.sbp);
        let Some((own, &(root, face))) = roots.revolution.as_ref().and_then(|own| Some((own, own.faces.iter().min()?)))
        else {
            return Vec::new();
        };
        if sbp.is_dgsem() || !self.has_straight_radii() {
            return lagrange(&sbp.nodes[1..if sbp.is_dgsem() { sbp.len() } else { 4 }], -1.0);
        }
        let cell = (0..self.forest().map_or(0, |forest| forest.levels))
            .fold(Cell::of_root(root), |cell, _| cell.child((face % 2) << (face / 2)));
        let (positions, last) = (self.coordinates_in(cell), sbp.len() - 1);
        let square = |j: usize| positions[[j, last - j][face % 2] * self.stride(face / 2)][own.symmetry.radial].powi(2);
        lagrange(&Vec::from_iter((1..sbp.order().min(3)).map(square)), 0.0)
    }

    fn has_straight_radii(&self) -> bool {
        self.dimension == 1 || self.roots().revolution.as_ref().is_some_and(|own| own.is_straight)
    }

    /// How often a wave may cross a line's first subcell in a step of SSPRK3, before the highest mode at the axis grows. These come from the
    /// eigenvalues of linear acoustics with α = 0.
    pub fn axis_crossings(&self) -> Option<f64> {
        let (order, is_sphere) = (self.sbp.order(), self.symmetry().filter(|_| self.has_axis())?.around.len() == 2);
        Some(match (self.sbp.is_dgsem(), is_sphere) {
            (true, true) => 3.46 - 0.06 * order as f64,
            (true, false) => return None,
            (false, true) => [2.34, 2.94, 1.98][order - 2],
            (false, false) if self.has_straight_radii() => [3.24, 3.63, 2.75][order - 2],
            (false, false) => 2.6,
        })
    }

    /// That of the roots. Their children are no stiffer.
    pub fn stiffness(&self) -> Stiffness {
        self.roots().revolution.as_ref().map_or_else(Stiffness::default, |own| own.stiffness)
    }

    /// The largest girth, or 1.
    pub fn largest_girth(&self) -> f64 {
        self.roots().revolution.as_ref().map_or(1.0, |own| own.symmetry.girth(own.largest_radius))
    }

    /// `value / r` at each node of an element, for values that vanish on the axis.
    pub fn over_radius(&self, symmetry: &Symmetry, metrics: &Metrics, values: &[f64]) -> Vec<f64> {
        let slopes = metrics.hoops.contains(&0.0).then(|| self.gradient(metrics, values));
        let own = |(node, (value, hoop)): (usize, (&f64, &f64))| match &slopes {
            Some(slopes) if *hoop == 0.0 => slopes[node][symmetry.radial],
            _ => value * hoop / symmetry.around.len() as f64,
        };
        values.iter().zip(&metrics.hoops).enumerate().map(own).collect()
    }
}

impl Revolution {
    pub fn link(&self, root: usize, face: usize, plain: Link) -> Link {
        match plain {
            Link::Boundary(_) if self.faces.contains(&(root, face)) => {
                Link::Boundary(self.groups[self.groups.len() - 1])
            }
            Link::Boundary(group) => Link::Boundary(self.groups[group]),
            other => other,
        }
    }

    /// The radius of some nodes, which is exactly zero on the axis.
    pub fn radii(&self, (origin, offsets): &(DVec3, Vec<DVec3>)) -> Vec<f64> {
        let radii = offsets.iter().map(|offset| (*origin + *offset)[self.symmetry.radial]);
        radii.map(|radius| if radius <= self.near { 0.0 } else { radius }).collect()
    }

    pub fn girth(&self, radius: f64) -> f64 {
        if radius > 0.0 { self.symmetry.girth(radius) } else { THIN * self.symmetry.girth(self.largest_radius) }
    }

    /// Multiplies an element's `tangents`, by direction and node, by the girth. In a curved element the radial part is the derivative of `π r²`,
    /// so that the axial parts of `Ja` have no divergence. That derivative is made to vanish on the axis.
    pub fn weigh(&self, grid: &Grid, radii: &[f64], tangents: &mut [Vec<DVec3>]) {
        for tangents in tangents.iter_mut() {
            tangents.iter_mut().zip(radii).for_each(|(tangent, &radius)| *tangent *= self.symmetry.girth(radius));
        }
        if self.is_straight {
            return;
        }
        let (sbp, last, middle) = (&grid.sbp, grid.sbp.len() - 1, radii[radii.len() / 2]);
        let mut discs: Vec<f64> = radii.iter().map(|radius| PI * (radius - middle) * (radius + middle)).collect();
        for (face, k) in (0..4).flat_map(|face| (0..=last).map(move |k| (face, k))) {
            let (node, [end, next]) = (
                |l: usize| grid.line_start(face / 2, k) + l * grid.stride(face / 2),
                [[0, 1], [last, last - 1]][face % 2],
            );
            if radii[node(end)] == 0.0 && radii[node(next)] > 0.0 {
                discs[node(next)] -= sbp.q_times(end, |m| discs[node(m)]) / sbp.q(end, next);
            }
        }
        for (direction, tangents) in tangents.iter_mut().enumerate() {
            let slopes = sbp.differentiate(2, direction, &discs);
            tangents.iter_mut().zip(slopes).for_each(|(tangent, slope)| tangent[self.symmetry.radial] = slope);
        }
    }
}
