//! Jacobians, metric vectors and subcell normals, from the nodal coordinates and the scheme's own derivative.

use std::array;

use glam::DVec3;
use rayon::prelude::*;

use super::fit::Fit;
use super::{Cell, Grid, Revolution, place};
use crate::sbp::Sbp;

/// The geometry at the nodes of one element. Vectors of unused directions are zero.
#[derive(Clone, Debug)]
pub(crate) struct Metrics {
    pub jacobian: Vec<f64>,
    /// The contravariant vectors `Ja`, by node and direction.
    pub ja: Vec<[[f64; 3]; 3]>,
    /// By node and direction, the normal of the subcell face towards the next node; `Ja` for the last node of a line.
    pub normals: Vec<[[f64; 3]; 3]>,
    /// With a symmetry, `1 / r` or `2 / r` as the operator finds it: the divergence of the metric vectors over J. It is zero on the axis.
    pub hoops: Vec<f64>,
}

impl Grid {
    pub fn metrics(&self, element: usize) -> Metrics {
        let nodes = self.element_nodes();
        if let Some((jacobian, ja)) = self.widths(element).map(|widths| self.cartesian_metrics(widths)) {
            return Metrics {
                jacobian: vec![jacobian; nodes],
                ja: vec![ja; nodes],
                normals: vec![ja; nodes],
                hoops: Vec::new(),
            };
        }
        let positions = self.positions(element, &self.sbp.nodes);
        let round = self.roots().revolution.as_ref().map(|own| (own, own.radii(&positions)));
        let map = Map::new(&self.sbp, self.dimension, positions.1);
        let zeros = vec![[[0.0; 3]; 3]; nodes];
        let mut metrics = Metrics { jacobian: map.jacobian(), ja: zeros.clone(), normals: zeros, hoops: Vec::new() };
        let fit = self.forest().map(|forest| forest.fits.of(forest.leaves[element]));
        fit.iter().for_each(|fit| metrics.jacobian.iter_mut().for_each(|jacobian| *jacobian *= fit.volume));
        let last = self.sbp.len() - 1;
        let vectors = match &round {
            Some((revolution, radii)) => map.revolved(self, revolution, radii, fit),
            None => map.contravariant(&self.sbp, fit),
        };
        for (direction, ja) in vectors.into_iter().enumerate() {
            let stride = self.stride(direction);
            for start in (0..self.face_nodes()).map(|k| self.line_start(direction, k)) {
                let mut normal = ja[start];
                for l in 0..=last {
                    let node = start + l * stride;
                    normal += self.sbp.q_times(l, |m| ja[start + m * stride]);
                    metrics.ja[node][direction] = ja[node].to_array();
                    metrics.normals[node][direction] = if l == last { ja[node] } else { normal }.to_array();
                }
            }
        }
        round.iter().for_each(|(revolution, radii)| self.find_hoops(revolution, radii, &mut metrics));
        metrics
    }

    /// Completes the `metrics` of a round body, whose vectors have their girth.
    fn find_hoops(&self, revolution: &Revolution, radii: &[f64], metrics: &mut Metrics) {
        let (n, Metrics { jacobian, ja, normals, hoops }) = (self.sbp.len(), metrics);
        *hoops = vec![0.0; radii.len()];
        for (d, node) in (0..self.dimension).flat_map(|d| (0..radii.len()).map(move |node| (d, node))) {
            let (stride, j) = (self.stride(d), node / self.stride(d) % n);
            // The face next to a sphere's centre has no area, and needs a direction too.
            for end in [node, node + stride].into_iter().filter(|&end| j + 1 < n && radii[end] == 0.0) {
                if DVec3::from(normals[node][d]).length() < 0.5 * DVec3::from(ja[end][d]).length() {
                    normals[node][d] = ja[end][d];
                }
            }
            let (lower, radial) =
                (if j == 0 { ja[node][d] } else { normals[node - stride][d] }, revolution.symmetry.radial);
            hoops[node] += (normals[node][d][radial] - lower[radial]) / self.sbp.weights[j];
        }
        for ((jacobian, hoop), &radius) in jacobian.iter_mut().zip(hoops).zip(radii) {
            *jacobian *= revolution.girth(radius);
            *hoop = if radius > 0.0 { *hoop / *jacobian } else { 0.0 };
        }
    }

    /// The edge of a cube that is as large as an element, or as its section of a round body.
    pub fn size(&self, element: usize) -> f64 {
        let volumes = match self.symmetry() {
            None => self.masses(element),
            Some(_) => {
                let mut own = jacobian(&self.sbp, self.dimension, self.positions(element, &self.sbp.nodes).1);
                self.sbp.apply_weights(self.dimension, &mut own);
                own
            }
        };
        volumes.iter().sum::<f64>().powf(1.0 / self.dimension as f64)
    }

    /// Multiplies a value at each of these `positions` by the girth, if there is one.
    pub(super) fn apply_girth(&self, positions: &(DVec3, Vec<DVec3>), values: &mut [f64]) {
        if let Some(revolution) = &self.roots().revolution {
            values
                .iter_mut()
                .zip(revolution.radii(positions))
                .for_each(|(own, radius)| *own *= revolution.girth(radius));
        }
    }

    /// The volume that each node of an element stands for: `J w_i w_j w_k`.
    pub fn masses(&self, element: usize) -> Vec<f64> {
        self.masses_in(self.forest().map_or(Cell::of_root(element), |forest| forest.leaves[element]))
    }

    /// The same for any cell of its forest.
    pub fn masses_in(&self, cell: Cell) -> Vec<f64> {
        let mut masses = match self.roots().widths_of(cell) {
            Some(widths) => vec![self.cartesian_metrics(widths).0; self.element_nodes()],
            None => {
                let positions = self.roots().positions_in(cell, &self.sbp.nodes);
                let mut own = jacobian(&self.sbp, self.dimension, positions.1.clone());
                self.apply_girth(&positions, &mut own);
                own
            }
        };
        if let Some(fit) = self.forest().map(|forest| forest.fits.of(cell)) {
            masses.iter_mut().for_each(|mass| *mass *= fit.volume);
        }
        self.sbp.apply_weights(self.dimension, &mut masses);
        masses
    }

    /// `J` and `Ja` of an element of a Cartesian mesh.
    fn cartesian_metrics(&self, widths: [f64; 3]) -> (f64, [[f64; 3]; 3]) {
        let half: [f64; 3] = array::from_fn(|d| if d < self.dimension { 0.5 * widths[d] } else { 1.0 });
        let mut ja = [[0.0; 3]; 3];
        for d in 0..self.dimension {
            ja[d][d] = half[(d + 1) % 3] * half[(d + 2) % 3];
        }
        (half.iter().product(), ja)
    }

    /// Visits every node. Gives the bounding box, or describes the first place without a positive Jacobian.
    pub(super) fn survey(&self) -> Result<[[f64; 3]; 2], String> {
        let empty = || Ok([DVec3::INFINITY, DVec3::NEG_INFINITY]);
        let merge = |a: Result<[DVec3; 2], String>, b: Result<[DVec3; 2], String>| {
            let (a, b) = (a?, b?);
            Ok([a[0].min(b[0]), a[1].max(b[1])])
        };
        // Unlike `try_fold`, this reports the same element for any thread count.
        let extend = |so_far: Result<_, String>, element| merge(Ok(so_far?), self.survey_element(element));
        Ok((0..self.elements()).into_par_iter().fold(empty, extend).reduce(empty, merge)?.map(DVec3::into))
    }

    fn survey_element(&self, element: usize) -> Result<[DVec3; 2], String> {
        let (origin, offsets) = self.positions(element, &self.sbp.nodes);
        let jacobian = jacobian(&self.sbp, self.dimension, offsets.clone());
        self.check_nodes(&|| self.element_label(element), origin, &offsets, &jacobian)?;
        let [low, high] = offsets.iter().fold([offsets[0]; 2], |[low, high], &x| [low.min(x), high.max(x)]);
        Ok([origin + low, origin + high])
    }

    /// Describes the first of some nodes that is not finite, or has no positive Jacobian.
    pub(super) fn check_nodes(
        &self,
        label: &dyn Fn() -> String,
        origin: DVec3,
        offsets: &[DVec3],
        jacobian: &[f64],
    ) -> Result<(), String> {
        let at = |node: usize| place(origin + offsets[node], self.dimension);
        if let Some(node) = offsets.iter().position(|x| !x.is_finite()) {
            return Err(format!("{} has a node at {}", label(), at(node)));
        }
        // A collapsed edge has J = 0 only up to rounding.
        let floor = 1e-12 * jacobian.iter().copied().fold(0.0, f64::max);
        let Some(node) = jacobian.iter().position(|&j| !(j.is_normal() && j > floor)) else { return Ok(()) };
        let fault = if jacobian[node].is_finite() { "non-positive" } else { "non-finite" };
        Err(format!("{} has a {fault} Jacobian ({:.2e}) at {}", label(), jacobian[node], at(node)))
    }
}

/// The determinant of `D x` at each node of an element.
pub(super) fn jacobian(sbp: &Sbp, dimension: usize, positions: Vec<DVec3>) -> Vec<f64> {
    Map::new(sbp, dimension, positions).jacobian()
}

/// The map from the reference element, at its nodes.
struct Map {
    /// Positions relative to the element's middle. The metrics do not depend on the origin, but their rounding does.
    x: Vec<DVec3>,
    /// `∂x/∂ξ` by direction and node.
    tangents: Vec<Vec<DVec3>>,
}

impl Map {
    fn new(sbp: &Sbp, dimension: usize, mut x: Vec<DVec3>) -> Self {
        let middle = x[0].midpoint(x[x.len() - 1]);
        x.iter_mut().for_each(|x| *x -= middle);
        let tangents = (0..dimension).map(|direction| sbp.differentiate(dimension, direction, &x)).collect();
        Self { x, tangents }
    }

    fn jacobian(&self) -> Vec<f64> {
        let tangent = |d: usize, node: usize| self.tangents.get(d).map_or(DVec3::AXES[d], |tangents| tangents[node]);
        (0..self.x.len()).map(|node| tangent(0, node).dot(tangent(1, node).cross(tangent(2, node)))).collect()
    }

    /// The same as [`contravariant`](Self::contravariant) for a round body, whose nodes have these `radii`. Only the axial parts then have no divergence.
    fn revolved(&self, grid: &Grid, revolution: &Revolution, radii: &[f64], fit: Option<&Fit>) -> Vec<Vec<DVec3>> {
        let (plain, mut tangents) = (self.contravariant(&grid.sbp, None), self.tangents.clone());
        if grid.dimension() == 2 {
            revolution.weigh(grid, radii, &mut tangents);
            fit.iter().for_each(|fit| fit.add_to(&grid.sbp, &mut tangents));
        }
        let mut vectors = Self { x: self.x.clone(), tangents }.contravariant(&grid.sbp, None);
        for (vectors, plain) in vectors.iter_mut().zip(plain) {
            for ((vector, plain), &radius) in vectors.iter_mut().zip(plain).zip(radii) {
                if radius == 0.0 || grid.dimension() == 1 {
                    *vector = plain * revolution.girth(radius);
                }
            }
        }
        vectors
    }

    /// `Ja` by direction and node, with `Σ_d D_d Ja^d = 0`.
    fn contravariant(&self, sbp: &Sbp, fit: Option<&Fit>) -> Vec<Vec<DVec3>> {
        match self.tangents.as_slice() {
            [_] => vec![vec![DVec3::X; self.x.len()]],
            [xi, eta] => vec![
                eta.iter().map(|t| DVec3::new(t.y, -t.x, 0.0)).collect(),
                xi.iter().map(|t| DVec3::new(-t.y, t.x, 0.0)).collect(),
            ],
            tangents => {
                // The invariant curl form of Kopriva (2006), as in Trixi.jl: for cyclic (i, j, k),
                // Ja^i = (D_j (x × x_k) - D_k (x × x_j)) / 2.
                let moment = |tangents: &Vec<DVec3>| self.x.iter().zip(tangents).map(|(x, &t)| x.cross(t)).collect();
                let mut moments: Vec<Vec<DVec3>> = tangents.iter().map(moment).collect();
                fit.iter().for_each(|fit| fit.add_to(sbp, &mut moments));
                let curl = |(j, k): (usize, usize)| {
                    let (plus, minus) = (sbp.differentiate(3, j, &moments[k]), sbp.differentiate(3, k, &moments[j]));
                    plus.into_iter().zip(minus).map(|(plus, minus)| 0.5 * (plus - minus)).collect()
                };
                [(1, 2), (2, 0), (0, 1)].map(curl).into()
            }
        }
    }
}
