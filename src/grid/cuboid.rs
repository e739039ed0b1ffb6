//! Boxes of equal elements, optionally warped or graded.

use std::{array, fmt};

use glam::DVec3;
use rayon::prelude::*;

use super::link::{Link, Orientation, face_node};
use super::outline::{Keep, Outline, RIM};
use super::{Grid, MAX_ELEMENTS, MAX_NODES, Shape, place};
use crate::sbp::Sbp;
use crate::{Error, Result};

/// A map from a point of the box to its new position.
pub(crate) type Warp = Box<dyn Fn([f64; 3]) -> [f64; 3] + Send + Sync>;

const AXES: [&str; 3] = ["x", "y", "z"];
/// How far a warp may be from periodic, relative to the period or the size of the box. What remains is snapped away.
const PERIODIC_TOLERANCE: f64 = 1e-9;

pub(super) struct Cuboid {
    dimension: usize,
    min: DVec3,
    max: DVec3,
    counts: [usize; 3],
    periodic: [bool; 3],
    warp: Option<Warp>,
    /// What takes the warped low face of each direction to its high face.
    periods: [DVec3; 3],
    /// If the warp leaves each element a box along the axes, their widths by direction and index.
    graded: Option<Vec<Vec<f64>>>,
    /// Which of its cells are elements, unless all.
    outline: Option<Outline>,
}

impl Grid {
    #[cfg(test)]
    pub fn cuboid(
        sbp: Sbp,
        min: &[f64],
        max: &[f64],
        elements: &[usize],
        periodic: [bool; 3],
        warp: Option<Warp>,
    ) -> Result<Self> {
        Self::outlined(sbp, [min, max], elements, periodic, warp, None)
    }

    /// A box with one to three directions, its elements numbered with x fastest. It has only those to `keep`, if that is given.
    pub fn outlined(
        sbp: Sbp,
        [min, max]: [&[f64]; 2],
        elements: &[usize],
        periodic: [bool; 3],
        warp: Option<Warp>,
        keep: Option<Keep>,
    ) -> Result<Self> {
        check_box(sbp.len(), min, max, elements)?;
        let dimension = elements.len();
        let padded = |x: &[f64]| DVec3::from_array(array::from_fn(|d| x.get(d).copied().unwrap_or(0.0)));
        let (min, max) = (padded(min), padded(max));
        let counts = array::from_fn(|d| elements.get(d).copied().unwrap_or(1));
        let mut cuboid = Cuboid {
            dimension,
            min,
            max,
            counts,
            periodic,
            warp,
            periods: [DVec3::ZERO; 3],
            graded: None,
            outline: None,
        };
        if cuboid.warp.is_some() {
            for direction in (0..dimension).filter(|&d| periodic[d]) {
                cuboid.periods[direction] = cuboid.period(direction, &sbp.nodes)?;
            }
            cuboid.graded = cuboid.grading(&sbp.nodes);
        }
        cuboid.outline = keep.as_ref().map(|keep| cuboid.find_outline(keep, sbp.len())).transpose()?;
        if cuboid.elements() == 0 {
            return Err(Error::input("`keep` is true in no element"));
        }
        let boundary_names = (0..dimension)
            .filter(|&d| !periodic[d])
            .flat_map(|d| ["min", "max"].map(|end| format!("{}_{end}", AXES[d])))
            .chain(keep.map(|_| RIM.into()))
            .collect();
        let bounding_box = [min.to_array(), max.to_array()];
        let mut grid = Self {
            sbp,
            dimension,
            boundary_names,
            bounding_box,
            shape: Shape::Cuboid(cuboid),
            parts: Vec::new(),
            revolution: None,
        };
        if grid.uniform_widths().is_none() {
            grid.bounding_box = grid.survey().map_err(|flaw| {
                Error::input(format!("{flaw}; the warp must be finite, and must not fold or mirror the box"))
            })?;
        }
        Ok(grid)
    }
}

fn check_box(n: usize, min: &[f64], max: &[f64], elements: &[usize]) -> Result<()> {
    let refuse = |message: String| Err(Error::input(message));
    if !(1..=3).contains(&elements.len()) || min.len() != elements.len() || max.len() != elements.len() {
        let (min, max, elements) = (min.len(), max.len(), elements.len());
        return refuse(format!(
            "min, max and elements of a box need the same number of entries, 1 to 3, but have {min}, {max} and {elements}"
        ));
    }
    for (((&min, &max), &count), axis) in min.iter().zip(max).zip(elements).zip(AXES) {
        if !(max > min && (max - min).is_finite()) {
            return refuse(format!("a box needs a finite min below its max, but {axis} runs from {min:?} to {max:?}"));
        }
        if count == 0 {
            return refuse(format!("a box needs at least one element in {axis}"));
        }
    }
    let total: f64 = elements.iter().map(|&count| count as f64).product();
    let nodes = total * (n as f64).powi(elements.len() as i32);
    if total > MAX_ELEMENTS || nodes > MAX_NODES {
        return refuse(format!(
            "the box has {total:.2e} elements and {nodes:.2e} nodes; the limits are {MAX_ELEMENTS:.2e} and {MAX_NODES:.0e}"
        ));
    }
    let volume: f64 = min.iter().zip(max).map(|(min, max)| max - min).product();
    if !(volume / nodes).is_normal() {
        return refuse(format!("the volume of the box, {volume:e}, is out of range: use other units"));
    }
    Ok(())
}

impl Cuboid {
    pub fn elements(&self) -> usize {
        self.outline.as_ref().map_or(self.counts.iter().product(), Outline::elements)
    }

    pub fn is_whole(&self) -> bool {
        self.outline.is_none()
    }

    /// Judges each cell at the midpoints of equal parts, which are closer than its `n` nodes per direction.
    fn find_outline(&mut self, keep: &Keep, n: usize) -> Result<Outline> {
        let (counts, parts) = (self.counts, (2 * n).max(8));
        let xi: Vec<f64> = (0..parts).map(|part| (2 * part + 1) as f64 / parts as f64 - 1.0).collect();
        let split = |d: usize| if d < self.dimension { keep.split } else { 1 };
        let split = [0, 1, 2].map(split);
        self.counts = array::from_fn(|d| counts[d] / split[d]);
        let holds_in = |cell: usize| {
            let mut verdicts = self.unwarped(cell, [&xi; 3]).into_iter().map(|x| (keep.holds)(self.warped(x).into()));
            verdicts.find(|verdict| !matches!(verdict, Ok(false))).unwrap_or(Ok(false))
        };
        let judged: Vec<Result<bool>> = (0..self.elements()).into_par_iter().map(holds_in).collect();
        let (judged, [nx, ny, _]) = (judged.into_iter().collect::<Result<Vec<bool>>>()?, self.counts);
        self.counts = counts;
        Ok(Outline::new((0..self.elements()).map(|cell| {
            let [i, j, k] = array::from_fn(|d| self.indices(cell)[d] / split[d]);
            judged[i + nx * (j + ny * k)]
        })))
    }

    pub fn is_warped(&self) -> bool {
        self.warp.is_some()
    }

    pub fn widths(&self, element: usize) -> Option<[f64; 3]> {
        let width = |d: usize| match &self.graded {
            _ if d >= self.dimension => 1.0,
            Some(widths) => widths[d][self.indices(element)[d]],
            None => (self.max[d] - self.min[d]) / self.counts[d] as f64,
        };
        (!self.is_warped() || self.graded.is_some()).then(|| array::from_fn(width))
    }

    /// The widths of the elements along each axis, if the warp stretches each axis by itself and evenly within an element. The
    /// nodes at `xi` must then lie where those widths put them, but for rounding.
    fn grading(&self, xi: &[f64]) -> Option<Vec<Vec<f64>>> {
        let ends = |d: usize, index: usize| {
            let corners = self.positions(index * self.counts[..d].iter().product::<usize>(), [&[-1.0, 1.0]; 3]);
            [corners[0][d], corners[1 << d][d]]
        };
        let ends: Vec<Vec<[f64; 2]>> =
            (0..self.dimension).map(|d| (0..self.counts[d]).map(|index| ends(d, index)).collect()).collect();
        let is_box = |element: usize| {
            let (points, indices) = (self.positions(element, [xi; 3]), self.indices(element));
            ends.iter().enumerate().all(|(d, ends)| {
                let [low, high] = ends[indices[d]];
                let tolerance = (8.0 * f64::EPSILON * low.abs().max(high.abs())).max(1e-13 * (high - low));
                let expected =
                    |node: usize| low + 0.5 * (xi[node / xi.len().pow(d as u32) % xi.len()] + 1.0) * (high - low);
                high > low && points.iter().enumerate().all(|(node, x)| (x[d] - expected(node)).abs() <= tolerance)
            })
        };
        let widths = |ends: &Vec<[f64; 2]>| ends.iter().map(|[low, high]| high - low).collect();
        (0..self.elements()).all(is_box).then(|| ends.iter().map(widths).collect())
    }

    pub fn indices(&self, element: usize) -> [usize; 3] {
        let [nx, ny, _] = self.counts;
        let cell = self.outline.as_ref().map_or(element, |outline| outline.cell(element));
        [cell % nx, cell / nx % ny, cell / (nx * ny)]
    }

    pub fn label(&self, element: usize) -> String {
        let indices = self.indices(element).map(|i| i.to_string());
        match self.dimension {
            1 => format!("element {}", indices[0]),
            dimension => format!("element ({})", indices[..dimension].join(", ")),
        }
    }

    pub fn link(&self, element: usize, face: usize) -> Link {
        let (direction, side) = (face / 2, face % 2);
        let (count, stride) = (self.counts[direction], self.counts[..direction].iter().product::<usize>());
        let cell = self.outline.as_ref().map_or(element, |outline| outline.cell(element));
        let index = cell / stride % count;
        let groups_before =
            |direction: usize| 2 * self.periodic[..direction].iter().filter(|&&periodic| !periodic).count();
        if index == side * (count - 1) && !self.periodic[direction] {
            return Link::Boundary(groups_before(direction) + side);
        }
        let next = if side == 1 { index + 1 } else { index + count - 1 } % count;
        let other = cell - index * stride + next * stride;
        match self.outline.as_ref().map_or(Some(other), |outline| outline.element(other)) {
            Some(element) => Link::Face { element, face: face ^ 1, orientation: Orientation::default() },
            None => Link::Boundary(groups_before(self.dimension)),
        }
    }

    /// As [`positions`](Self::positions), but on a graded mesh where its widths put them. The warp may bend between the nodes.
    pub fn within(&self, element: usize, xi: [&[f64]; 3]) -> Vec<DVec3> {
        if self.graded.is_none() {
            return self.positions(element, xi);
        }
        let corners = self.positions(element, [&[-1.0, 1.0]; 3]);
        self.lattice(xi, |d, share| (1.0 - share) * corners[0][d] + share * corners[1 << d][d])
    }

    pub fn positions(&self, element: usize, xi: [&[f64]; 3]) -> Vec<DVec3> {
        let mut points = self.unwarped(element, xi);
        if self.warp.is_some() {
            for point in &mut points {
                // A high periodic face is the shifted low one, so that the two have the same metrics.
                let mut shift = DVec3::ZERO;
                for d in 0..self.dimension {
                    if self.periodic[d] && point[d] == self.max[d] {
                        point[d] = self.min[d];
                        shift += self.periods[d];
                    }
                }
                *point = self.warped(*point) + shift;
            }
        }
        points
    }

    /// Neighbours get the same bits for the points that they share, and the ends are exactly `min` and `max`.
    fn unwarped(&self, element: usize, xi: [&[f64]; 3]) -> Vec<DVec3> {
        let indices = self.indices(element);
        self.lattice(xi, |d, share| {
            let fraction = (indices[d] as f64 + share) / self.counts[d] as f64;
            (1.0 - fraction) * self.min[d] + fraction * self.max[d]
        })
    }

    /// The points whose coordinate d is `along(d, share)`, at each share of an element that `xi` has.
    fn lattice(&self, xi: [&[f64]; 3], along: impl Fn(usize, f64) -> f64) -> Vec<DVec3> {
        let [xs, ys, zs] = array::from_fn(|d| match d < self.dimension {
            true => xi[d].iter().map(|xi| along(d, 0.5 * (xi + 1.0))).collect(),
            false => vec![0.0],
        });
        let mut points = Vec::with_capacity(xs.len() * ys.len() * zs.len());
        for &z in &zs {
            for &y in &ys {
                points.extend(xs.iter().map(|&x| DVec3::new(x, y, z)));
            }
        }
        points
    }

    fn warped(&self, point: DVec3) -> DVec3 {
        let Some(warp) = &self.warp else { return point };
        let mut image = warp(point.to_array());
        image[self.dimension..].fill(0.0);
        image.into()
    }

    /// The translation between the two warped faces of `direction`, checked at each of their nodes.
    fn period(&self, direction: usize, xi: &[f64]) -> Result<DVec3> {
        let gap = |low: DVec3| {
            let mut high = low;
            high[direction] = self.max[direction];
            self.warped(high) - self.warped(low)
        };
        let period = gap(self.min);
        // A ring has no period to measure by, but it has its width.
        let across = self.warped(self.min.midpoint(self.max)).distance(self.warped(self.min));
        let tolerance =
            PERIODIC_TOLERANCE * period.length().max(across) + 8.0 * f64::EPSILON * self.warped(self.min).length();
        for element in (0..self.elements()).filter(|&element| self.indices(element)[direction] == 0) {
            let points = self.unwarped(element, [xi; 3]);
            for k in 0..points.len() / xi.len() {
                let low = points[face_node(xi.len(), 2 * direction, k)];
                let gap = gap(low);
                if gap.is_finite() && gap.distance(period) <= tolerance {
                    continue;
                }
                let [at, corner, here, there] = [low, self.min, gap, period].map(|x| place(x, self.dimension));
                let axis = AXES[direction];
                return Err(Error::input(if gap.is_finite() {
                    format!(
                        "the warp is not periodic in {axis}: {axis}_max lies {there} from {axis}_min at {corner}, but \
                         {here} at {at}, a mismatch of {:.1e}; make the warp periodic, or give both faces a boundary \
                         condition",
                        gap.distance(period)
                    )
                } else {
                    format!("the warp is not finite at {at} or opposite it on {axis}_max")
                }));
            }
        }
        Ok(if period.length() <= tolerance { DVec3::ZERO } else { period })
    }
}

impl fmt::Debug for Cuboid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cuboid")
            .field("min", &self.min)
            .field("max", &self.max)
            .field("counts", &self.counts)
            .field("periodic", &self.periodic)
            .field("warped", &self.warp.is_some())
            .finish()
    }
}
