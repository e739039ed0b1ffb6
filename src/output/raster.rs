//! Which nodes each pixel of a picture lies between.
//!
//! An element is cut into small cells that follow its curved shape and lie each within one subcell. A cell shows as a
//! polygon: itself in 2D, its section with the plane in 3D. Across a polygon's triangles the position among the nodes
//! is linear, and at that position a field is bi- or trilinear in its nodal values.

use std::array;

use glam::{DVec2, DVec3};

use super::AXES;
use super::sample::{Sample, ascending};
use crate::case::Plane;
use crate::fields::{Corner, Fields, Shore};
use crate::grid::{Grid, extent, positions, surroundings, tolerance};
use crate::{Error, Result};

/// A longer mesh is drawn stretched.
const MAX_ASPECT: f64 = 10.0;
/// The pixels that the edge of a cell should span at most, so that a curve of them looks smooth.
const CELL_PIXELS: f64 = 6.0;

const MOST_MAP_PIXELS: f64 = (1 << 24) as f64;

/// The rectangle that a picture shows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    /// The coordinates that run to the right, upwards, and across the plane.
    pub axes: [usize; 3],
    /// The last one's value on the plane.
    pub level: f64,
    pub low: DVec2,
    pub high: DVec2,
    pub pixels: [u32; 2],
    /// The cells per direction of a subcell.
    refinement: usize,
}

impl Window {
    /// The whole of a 2D grid or a plane of a 3D one, with more pixels for more nodes.
    pub fn new(grid: &Grid, plane: Option<Plane>) -> Result<Self> {
        // All meshes of a run have one window.
        let (split, grid) = (grid.finest_split(), grid.roots());
        let [low, high] = grid.bounding_box().map(DVec3::from);
        let (axes, level) = match plane.filter(|_| grid.dimension() == 3) {
            Some(Plane::X(x)) => ([1, 2, 0], x),
            Some(Plane::Y(y)) => ([0, 2, 1], y),
            Some(Plane::Z(z)) => ([0, 1, 2], z),
            None => ([0, 1, 2], low.z.midpoint(high.z)),
        };
        let (dimension, n, size) = (grid.dimension(), grid.sbp.len() as f64, high - low);
        let volume: f64 = size.to_array()[..dimension].iter().product();
        let widths =
            grid.uniform_widths().unwrap_or([(volume / grid.elements() as f64).powf(1.0 / dimension as f64); 3]);
        let in_plane = |point: DVec3| DVec2::new(point[axes[0]], point[axes[1]]);
        let nodes = n * in_plane(size / DVec3::from(widths));

        let shape = (in_plane(size) / in_plane(size).max_element()).max(DVec2::splat(1.0 / MAX_ASPECT));
        let least = (720.0 / shape.min_element().sqrt()).min(1280.0);
        let pixels = (shape * (1.25 * split * (nodes / shape).max_element()).clamp(least, 2048.0)).round();
        let refinement = match grid.uniform_widths() {
            Some(_) => 1,
            None => {
                ((pixels / nodes).max_element() * n / (n - 1.0) / CELL_PIXELS).ceil().clamp(1.0, 96.0 / n.min(96.0))
                    as usize
            }
        };
        let pixels = pixels.to_array().map(|count| count as u32);
        let mut window = Self { axes, level, low: in_plane(low), high: in_plane(high), pixels, refinement };

        if dimension == 3 && !(0..grid.elements()).any(|element| window.cuts(grid, element)) {
            if plane.is_none() {
                window.level = grid.centre(grid.elements() / 2)[2];
                return Ok(window);
            }
            let (axis, extent) = (AXES[axes[2]], grid.describe_extent());
            return Err(Error::input(format!("output.plane: {axis} = {level} misses the mesh, which spans {extent}")));
        }
        Ok(window)
    }

    /// A 2D grid in square pixels of a round size, no larger than the nodes' spacing, from its lower left corner on.
    pub fn for_maps(grid: &Grid) -> Result<Self> {
        let picture = Self::new(grid, None)?;
        let (size, elements) = (picture.high - picture.low, grid.roots().elements() as f64);
        let width =
            grid.roots().uniform_widths().map_or((size.element_product() / elements).sqrt(), |[x, y, _]| x.min(y));
        let least = (size.element_product() / MOST_MAP_PIXELS).sqrt().max(size.max_element() / MOST_MAP_PIXELS);
        let wanted = (width / grid.finest_split() / grid.sbp.len() as f64).max(2.0 * least) * (1.0 + 1e-9);
        let decade = 10_f64.powi(wanted.log10().floor() as i32);
        let pixel =
            [5.0, 2.5, 2.0].map(|digits| digits * decade).into_iter().find(|&round| round <= wanted).unwrap_or(decade);
        let pixels = (size / pixel - 1e-6).ceil().max(DVec2::ONE);
        Ok(Self { high: picture.low + pixels * pixel, pixels: pixels.to_array().map(|count| count as u32), ..picture })
    }

    pub fn len(&self) -> usize {
        self.pixels[0] as usize * self.pixels[1] as usize
    }

    fn is_near(&self, grid: &Grid, element: usize) -> bool {
        let [low, high] = surroundings(grid, element);
        (low[self.axes[2]]..=high[self.axes[2]]).contains(&self.level)
    }

    fn cuts(&self, grid: &Grid, element: usize) -> bool {
        self.is_near(grid, element) && {
            let [low, high] = extent(&positions(grid, element)).map(|corner| corner[self.axes[2]]);
            let tolerance = tolerance(grid.bounding_box().map(DVec3::from));
            (low - tolerance..=high + tolerance).contains(&self.level)
        }
    }

    /// The column and row of `point`, whole at a pixel's centre, and its height above the plane.
    fn project(&self, point: DVec3, tolerance: f64) -> DVec3 {
        let [right, up, across] = self.axes.map(|axis| point[axis]);
        let share = DVec2::new(right - self.low.x, self.high.y - up) / (self.high - self.low);
        let height = across - self.level;
        (share * DVec2::from(self.pixels.map(f64::from)) - 0.5).extend(if height.abs() > tolerance {
            height
        } else {
            0.0
        })
    }
}

/// The pixels that lie in this rank's elements.
pub(super) struct Raster(Vec<Pixel>);

struct Pixel {
    target: u32,
    element: u32,
    /// The index in a field of the first node of the pixel's subcell.
    node: usize,
    /// The position in that subcell, from 0 to 1.
    shares: [f32; 3],
}

/// A corner of a cell's polygon.
#[derive(Clone, Copy)]
struct Vertex {
    pixel: DVec2,
    shares: DVec3,
}

impl Raster {
    pub fn new(window: &Window, grid: &Grid, elements: &[usize]) -> Self {
        let (dimension, n, refinement) = (grid.dimension(), grid.sbp.len(), window.refinement);
        let cells = (n - 1) * refinement;
        let rules: Vec<_> = (0..=cells)
            .map(|point| {
                let subcell = (point / refinement).min(n - 2);
                let share = (point - subcell * refinement) as f64 / refinement as f64;
                grid.sbp.interpolation((1.0 - share) * grid.sbp.nodes[subcell] + share * grid.sbp.nodes[subcell + 1])
            })
            .collect();
        let tolerance = tolerance(grid.bounding_box().map(DVec3::from));

        let (mut pixels, mut taken, mut polygon) = (Vec::new(), vec![false; window.len()], Vec::new());
        for (element, start) in ascending(grid, elements) {
            if dimension == 3 && !window.is_near(grid, element) {
                continue;
            }
            let mut points = positions(grid, element);
            for direction in (0..dimension).filter(|_| refinement > 1) {
                points = refine(&points, n, rules.len().pow(direction as u32), &rules);
            }
            points.iter_mut().for_each(|point| *point = window.project(*point, tolerance));

            let layers = if dimension == 3 { cells } else { 1 };
            for cell in (0..layers).flat_map(|k| (0..cells).flat_map(move |j| (0..cells).map(move |i| [i, j, k]))) {
                let corner = |bits: usize| {
                    let [i, j, k] = array::from_fn(|d| cell[d] + (bits >> d & 1));
                    points[i + rules.len() * (j + rules.len() * k)]
                };
                if !section(dimension, corner, &mut polygon) {
                    continue;
                }
                let [i, j, k] = cell.map(|index| index / refinement);
                let offset = DVec3::from(cell.map(|index| (index % refinement) as f64));
                for pair in polygon[1..].windows(2) {
                    fill(window, [polygon[0], pair[0], pair[1]], |target, shares| {
                        if !std::mem::replace(&mut taken[target as usize], true) {
                            let shares = ((offset + shares) / refinement as f64).to_array().map(|share| share as f32);
                            pixels.push(Pixel {
                                target,
                                element: element as u32,
                                node: start + i + n * (j + n * k),
                                shares,
                            });
                        }
                    });
                }
            }
        }
        Self(pixels)
    }

    pub fn sample(&self, grid: &Grid, values: &[f64]) -> Vec<Sample> {
        let (n, solid) = (grid.sbp.len(), grid.dimension() == 3);
        let mix = |a: f64, b: f64, share: f32| a + (b - a) * f64::from(share);
        let sample = |&Pixel { target, element, node, shares: [x, y, z] }: &Pixel| {
            let line = |node: usize| mix(values[node], values[node + 1], x);
            let layer = |node: usize| mix(line(node), line(node + n), y);
            Sample {
                target,
                element,
                value: if solid { mix(layer(node), layer(node + n * n), z) } else { layer(node) },
            }
        };
        self.0.iter().map(sample).collect()
    }

    /// A `value` of shallow water in 2D, from the water at each pixel and the nodes around that.
    pub fn sample_water(
        &self,
        grid: &Grid,
        [level, bottom]: [&[f64]; 2],
        value: impl Fn(&Shore, [usize; 4]) -> f64,
    ) -> Vec<Sample> {
        let n = grid.sbp.len();
        let sample = |&Pixel { target, element, node, shares }: &Pixel| {
            let ([x, y, _], nodes) = (shares.map(f64::from), [node, node + 1, node + n, node + n + 1]);
            let weights = [(1.0 - x) * (1.0 - y), x * (1.0 - y), (1.0 - x) * y, x * y];
            let corners: [Corner; 4] =
                array::from_fn(|k| Corner { weight: weights[k], level: level[nodes[k]], bottom: bottom[nodes[k]] });
            Sample { target, element, value: value(&Shore::among(&corners), nodes) }
        };
        self.0.iter().map(sample).collect()
    }

    /// The samples of one of the `fields`. Where there is land, that gives the water's own fields nothing.
    pub fn sample_field(&self, fields: &Fields, name: &str, values: &[f64]) -> Vec<Sample> {
        let (Some(land), Some(level), Some(bottom)) = (&fields.land, fields.get("H"), fields.get("b")) else {
            return self.sample(&fields.grid, values);
        };
        let (grid, heights) = (&*fields.grid, [level, bottom]);
        match name {
            "H" => self.sample_water(grid, heights, |shore, _| shore.level),
            _ if land.carried.contains(&name) => {
                self.sample_water(grid, heights, |shore, nodes| shore.carried(|k| values[nodes[k]]))
            }
            _ => self.sample(grid, values),
        }
    }
}

/// Replaces the `n` points along the direction with this `stride` by one point per interpolation rule.
fn refine(points: &[DVec3], n: usize, stride: usize, rules: &[(usize, Vec<f64>)]) -> Vec<DVec3> {
    let mut refined = Vec::with_capacity(points.len() / n * rules.len());
    for slab in points.chunks(n * stride) {
        for (first, weights) in rules {
            let at = |line| (*first..).zip(weights).map(|(m, &weight)| weight * slab[line + m * stride]).sum::<DVec3>();
            refined.extend((0..stride).map(at));
        }
    }
    refined
}

/// Lists in order the vertices of a cell's part of the plane, and tells whether they make a polygon.
///
/// They lie on the cell's edges, so neighbours agree on their common side however they are oriented.
fn section(dimension: usize, corner: impl Fn(usize) -> DVec3, polygon: &mut Vec<Vertex>) -> bool {
    let vertex = |bits: usize| Vertex {
        pixel: corner(bits).truncate(),
        shares: DVec3::from(array::from_fn(|d| (bits >> d & 1) as f64)),
    };
    polygon.clear();
    if dimension == 2 {
        polygon.extend([0, 1, 3, 2].map(vertex));
        return true;
    }
    let heights: [f64; 8] = array::from_fn(|bits| corner(bits).z);
    if heights.iter().all(|&height| height > 0.0) || heights.iter().all(|&height| height < 0.0) {
        return false;
    }
    for from in 0..8 {
        if heights[from] == 0.0 {
            polygon.push(vertex(from));
        }
        for to in [from | 1, from | 2, from | 4].into_iter().filter(|&to| heights[from] * heights[to] < 0.0) {
            let (a, b, share) = (vertex(from), vertex(to), heights[from] / (heights[from] - heights[to]));
            polygon.push(Vertex { pixel: a.pixel.lerp(b.pixel, share), shares: a.shares.lerp(b.shares, share) });
        }
    }
    let centre = polygon.iter().map(|vertex| vertex.pixel).sum::<DVec2>() / polygon.len() as f64;
    polygon.sort_by(|a, b| (a.pixel - centre).to_angle().total_cmp(&(b.pixel - centre).to_angle()));
    polygon.len() >= 3
}

/// Visits each pixel whose centre lies in a triangle or on its edge, with the position in the cell there.
fn fill(window: &Window, [a, b, c]: [Vertex; 3], mut visit: impl FnMut(u32, DVec3)) {
    const SLACK: f64 = 1e-6;
    let (ab, ac) = (b.pixel - a.pixel, c.pixel - a.pixel);
    let inverse_area = 1.0 / ab.perp_dot(ac);
    // Truncating a number plus one rounds it up, as the slack keeps it from being whole.
    let first = (a.pixel.min(b.pixel).min(c.pixel) + (1.0 - SLACK)).to_array().map(|index| index as u32);
    let end = (a.pixel.max(b.pixel).max(c.pixel) + (1.0 + SLACK)).to_array().map(|index| index as u32);
    for row in first[1]..end[1].min(window.pixels[1]) {
        for column in first[0]..end[0].min(window.pixels[0]) {
            let offset = DVec2::new(column.into(), row.into()) - a.pixel;
            let (u, v) = (offset.perp_dot(ac) * inverse_area, ab.perp_dot(offset) * inverse_area);
            if u >= -SLACK && v >= -SLACK && u + v <= 1.0 + SLACK {
                let shares = a.shares + u * (b.shares - a.shares) + v * (c.shares - a.shares);
                visit(row * window.pixels[0] + column, shares.clamp(DVec3::ZERO, DVec3::ONE));
            }
        }
    }
}
