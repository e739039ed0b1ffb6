//! How the nodes of a line are coupled to those of its two halves, on a mortar and in a change of mesh.
//!
//! Coarse node i has the weight `w_i`. The halves' nodes j are numbered in one row, and have half the operator's weights. The rows of both
//! matrices sum to `w_i`, and their columns to `w_j`.

use super::{Sbp, lagrange};
use crate::math::Cholesky;

/// Which of the two matrices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// Exact for polynomials: from the coarse nodes up to some degree N, and from the fine ones up to N − 1.
    High,
    /// The overlap of the two nodes' subcells.
    Low,
}

/// A coarse and a fine node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair {
    pub coarse: usize,
    pub fine: usize,
    /// Its entry of each matrix, by [`Order`].
    pub entries: [f64; 2],
    /// The low entry; or if the subcells only touch, a little. Such pairs connect all nodes.
    pub bond: f64,
}

/// Subcells that overlap by less than this only touch.
const TOUCH: f64 = 1e-12;

impl Sbp {
    /// The most nodes of a line that can be coupled. The work to find the pairs goes by their third power.
    pub const MOST_COUPLED: usize = 64;

    /// The position and the weight of fine node j.
    pub fn fine_node(&self, j: usize) -> (f64, f64) {
        let own = j % self.len();
        (0.5 * (self.nodes[own] + if j < self.len() { -1.0 } else { 1.0 }), 0.5 * self.weights[own])
    }

    /// All pairs that have an entry or a bond.
    pub fn pairs(&self) -> Vec<Pair> {
        let n = self.len();
        let faces: Vec<f64> = (0..=n).map(|i| self.weights[..i].iter().sum()).collect();
        let pair = |(coarse, fine): (usize, usize)| {
            let [from, to] = [0, 1].map(|end| 0.5 * faces[fine % n + end] + (fine / n) as f64);
            let overlap = to.min(faces[coarse + 1]) - from.max(faces[coarse]);
            let (low, (x, weight)) = (if overlap > TOUCH { overlap } else { 0.0 }, self.fine_node(fine));
            let high = if self.is_dgsem { lagrange(&self.nodes, x)[coarse] * weight } else { low };
            Pair { coarse, fine, entries: [high, low], bond: if overlap.abs() > TOUCH { low } else { 0.25 * weight } }
        };
        let mut pairs: Vec<Pair> = (0..n).flat_map(|i| (0..2 * n).map(move |j| (i, j))).map(pair).collect();
        if !self.is_dgsem {
            self.make_exact(&mut pairs);
        }
        // The mirror image of a pair is as far from the last as it is from the first.
        let mirrored = |(own, image): (&Pair, &Pair)| Pair {
            entries: [0, 1].map(|order| own.entries[order].midpoint(image.entries[order])),
            bond: own.bond.midpoint(image.bond),
            ..*own
        };
        let pairs = pairs.iter().zip(pairs.iter().rev()).map(mirrored);
        pairs.filter(|pair| pair.entries[0] != 0.0 || pair.bond > 0.0).collect()
    }

    /// Adds the least correction δ that makes the high entries of finite differences exact. That minimises `Σ δ² / (w_i w_j g)` over the pairs
    /// within reach, with a bell `g` of their distance.
    fn make_exact(&self, pairs: &mut [Pair]) {
        let (n, degree) = (self.len(), self.interpolated / 2);
        let reach = [1.5, 3.0, 5.0][degree - 1] * (self.nodes[1] - self.nodes[0]);
        let distance = |pair: &Pair| (self.nodes[pair.coarse] - self.fine_node(pair.fine).0) / reach;
        let mut near: Vec<&mut Pair> = pairs.iter_mut().filter(|pair| distance(pair).abs() < 1.0 + TOUCH).collect();
        let ease = |pair: &&mut Pair| {
            self.weights[pair.coarse] * self.fine_node(pair.fine).1 * (-4.0 * distance(pair).powi(2)).exp()
        };
        let eases: Vec<f64> = near.iter().map(ease).collect();

        // Each condition sets a moment of one node's pairs: its weight for the zeroth, and else nothing.
        let mut conditions = Vec::<(Vec<(usize, f64)>, f64)>::new();
        for node in 0..3 * n {
            let is_own = |&p: &usize| if node < n { near[p].coarse == node } else { near[p].fine == node - n };
            let (own, weight): (Vec<usize>, _) = (
                (0..near.len()).filter(is_own).collect(),
                if node < n { self.weights[node] } else { self.fine_node(node - n).1 },
            );
            for power in 0..degree + usize::from(node >= n) {
                let factors = own.iter().map(|&p| (p, distance(near[p]).powi(power as i32)));
                conditions.push((factors.collect(), if power == 0 { weight } else { 0.0 }));
            }
        }
        let row = |last: usize| {
            let mut eased = vec![0.0; eases.len()];
            conditions[last].0.iter().for_each(|&(p, factor)| eased[p] = factor * eases[p]);
            let products = conditions[..=last].iter().map(|(own, _)| own.iter().map(|&(p, factor)| factor * eased[p]));
            let mut row: Vec<f64> = products.map(Iterator::sum).collect();
            // Some conditions follow from the others.
            row[last] *= 1.0 + 1e-13;
            row
        };
        let factor = Cholesky::new((0..conditions.len()).map(row).collect());
        // Each round takes up what is left of the one before.
        for _ in 0..16 {
            let lack = |(own, wanted): &(Vec<(usize, f64)>, f64)| {
                wanted - own.iter().map(|&(p, factor)| factor * near[p].entries[0]).sum::<f64>()
            };
            let mut multipliers: Vec<f64> = conditions.iter().map(lack).collect();
            factor.solve(&mut multipliers);
            for ((own, _), multiplier) in conditions.iter().zip(multipliers) {
                own.iter().for_each(|&(p, factor)| near[p].entries[0] += eases[p] * factor * multiplier);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each with the degree that it is to be exact for.
    fn operators() -> impl Iterator<Item = (Sbp, i32)> {
        let blocks = [(2, 3), (3, 9), (4, 13)].into_iter().flat_map(|(order, fewest)| {
            let sizes = (fewest..=20).chain([33, Sbp::MOST_COUPLED]);
            sizes.map(move |nodes| (Sbp::finite_difference(order, nodes).unwrap(), order as i32 - 1))
        });
        (1..=15).map(|degree| (Sbp::dgsem(degree).unwrap(), degree as i32)).chain(blocks)
    }

    #[test]
    fn both_matrices_conserve_and_the_high_one_is_exact() {
        for (sbp, degree) in operators() {
            let (n, pairs) = (sbp.len(), sbp.pairs());
            for (order, power) in (0..=degree).map(|power| (Order::High, power)).chain([(Order::Low, 0)]) {
                let coarse = sbp.nodes.iter().copied().zip(sbp.weights.iter().copied());
                let nodes: Vec<(f64, f64)> = coarse.chain((0..2 * n).map(|j| sbp.fine_node(j))).collect();
                let mut lacks: Vec<f64> = nodes.iter().map(|(x, weight)| weight * x.powi(power)).collect();
                for pair in &pairs {
                    let (i, j, entry) = (pair.coarse, n + pair.fine, pair.entries[order as usize]);
                    lacks[i] -= entry * nodes[j].0.powi(power);
                    lacks[j] -= entry * nodes[i].0.powi(power);
                }
                let worst = lacks[if power < degree { 0 } else { n }..].iter().fold(0.0, |a: f64, b| a.max(b.abs()));
                assert!(worst < 4e-15, "{n} nodes, degree {degree}, {order:?}, power {power}: {worst:e}");
            }
        }
    }

    #[test]
    fn the_high_matrix_amplifies_nothing() {
        for (sbp, degree) in operators() {
            let (n, pairs) = (sbp.len(), sbp.pairs());
            let scaled = |pair: &Pair| pair.entries[0] / (sbp.weights[pair.coarse] * sbp.fine_node(pair.fine).1).sqrt();
            let (mut x, mut norm): (Vec<f64>, _) = ((0..n).map(|i| ((i * i + 1) as f64).sin()).collect(), 0.0);
            for _ in 0..300 {
                let (mut fine, mut back) = (vec![0.0; 2 * n], vec![0.0; n]);
                pairs.iter().for_each(|pair| fine[pair.fine] += scaled(pair) * x[pair.coarse]);
                pairs.iter().for_each(|pair| back[pair.coarse] += scaled(pair) * fine[pair.fine]);
                norm = back.iter().map(|value| value * value).sum::<f64>().sqrt();
                x = back.iter().map(|value| value / norm).collect();
            }
            assert!(norm < 1.0 + 1e-12, "{n} nodes, degree {degree}: {norm}");
        }
    }
}
