//! Where a coarse face meets fine ones.
//!
//! The nodes of a *mortar* are numbered side after side, the coarse one first, and each in the order that the coarse face gives it.

use glam::DVec3;

use super::Grid;
use super::link::Orientation;
use crate::math::Cholesky;
use crate::sbp::Pair;

/// A coarse face, and the two or four that lie opposite.
#[derive(Clone, Debug)]
pub(crate) struct Mortar {
    pub sides: Vec<Side>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Side {
    pub element: usize,
    pub face: usize,
    pub(super) orientation: Orientation,
}

impl Side {
    /// The number on its own face of the side's node k.
    pub fn on_face(&self, grid: &Grid, k: usize) -> usize {
        self.orientation.apply(grid.sbp.len(), k)
    }

    /// The same in its element.
    pub fn node(&self, grid: &Grid, k: usize) -> usize {
        grid.face_node(self.face, self.on_face(grid, k))
    }
}

/// What all mortars of a mesh have in common.
#[derive(Debug)]
pub(crate) struct Coupling {
    /// The pairs of a line and its halves.
    pub line: Vec<Pair>,
    /// Their products over a face, between a mortar's nodes; and the sum of each node's entries.
    pub pairs: Vec<Pair>,
    pub weights: Vec<f64>,
    /// The sum of each node's bonds.
    bonds: Vec<f64>,
    /// On a curved mesh, the Laplacian of the bonds with the fine nodes eliminated.
    laplacian: Option<Cholesky>,
}

impl Coupling {
    pub(super) fn new(roots: &Grid) -> Self {
        let (sbp, n, face_nodes, line) = (&roots.sbp, roots.sbp.len(), roots.face_nodes(), roots.sbp.pairs());
        let point = [Pair { coarse: 0, fine: 0, entries: [1.0; 2], bond: 1.0 }];
        let [along, across] = [1, 2].map(|d| if d < roots.dimension { &line[..] } else { &point });
        let product = |a: &Pair, b: &Pair| Pair {
            coarse: a.coarse + n * b.coarse,
            fine: face_nodes * (1 + a.fine / n + 2 * (b.fine / n)) + a.fine % n + n * (b.fine % n),
            entries: [0, 1].map(|order| a.entries[order] * b.entries[order]),
            bond: a.bond * b.bond,
        };
        let pairs: Vec<Pair> = across.iter().flat_map(|b| along.iter().map(move |a| product(a, b))).collect();

        let quarters = 1 << (roots.dimension - 1);
        let mut weights = vec![1.0; face_nodes];
        sbp.apply_weights(roots.dimension - 1, &mut weights);
        weights.extend(weights.repeat(quarters).iter().map(|weight| weight / quarters as f64));
        let mut bonds = vec![0.0; weights.len()];
        pairs.iter().for_each(|pair| [pair.coarse, pair.fine].iter().for_each(|&node| bonds[node] += pair.bond));
        let laplacian = (!roots.is_cartesian()).then(|| laplacian(&pairs, &bonds, face_nodes));
        Self { line, pairs, weights, bonds, laplacian }
    }

    /// The number of a mortar's nodes.
    pub fn nodes(&self) -> usize {
        self.weights.len()
    }

    /// The *potentials* φ with which each node's pairs add up to its own `w n`, if a pair has the vector
    /// `C {n} + bond (φ_coarse − φ_fine)` and `C` is its entry of this `order`. A uniform flow then stays.
    pub fn potentials(&self, normals: &[DVec3], order: usize) -> Vec<DVec3> {
        let Some(laplacian) = &self.laplacian else { return vec![DVec3::ZERO; normals.len()] };
        // First what each node lacks, as a flow from the coarse side to the fine one.
        let mut own = vec![DVec3::ZERO; normals.len()];
        for pair in &self.pairs {
            let lack = 0.5 * pair.entries[order] * (normals[pair.coarse] - normals[pair.fine]);
            own[pair.coarse] += lack;
            own[pair.fine] += lack / self.bonds[pair.fine];
        }
        let bonded = || self.pairs.iter().filter(|pair| pair.bond > 0.0);
        for pair in bonded() {
            own[pair.coarse] = own[pair.coarse] + pair.bond * own[pair.fine];
        }
        for axis in 0..3 {
            let mut coarse: Vec<f64> = own[..laplacian.len()].iter().map(|vector| vector[axis]).collect();
            laplacian.solve(&mut coarse);
            own.iter_mut().zip(coarse).for_each(|(vector, value)| vector[axis] = value);
        }
        for pair in bonded() {
            own[pair.fine] = own[pair.fine] + pair.bond / self.bonds[pair.fine] * own[pair.coarse];
        }
        own
    }
}

fn laplacian(pairs: &[Pair], bonds: &[f64], coarse: usize) -> Cholesky {
    // A constant in every entry sets the potentials' mean, which is free.
    let mut rows: Vec<Vec<f64>> = (0..coarse).map(|i| vec![bonds[0] / coarse as f64; i + 1]).collect();
    (0..coarse).for_each(|i| rows[i][i] += bonds[i]);
    let mut bonded: Vec<&Pair> = pairs.iter().filter(|pair| pair.bond > 0.0).collect();
    bonded.sort_by_key(|pair| (pair.fine, pair.coarse));
    for star in bonded.chunk_by(|a, b| a.fine == b.fine) {
        for (a, b) in star.iter().enumerate().flat_map(|(k, a)| star[..=k].iter().map(move |b| (a, b))) {
            rows[a.coarse][b.coarse] -= a.bond * b.bond / bonds[a.fine];
        }
    }
    Cholesky::new(rows)
}
