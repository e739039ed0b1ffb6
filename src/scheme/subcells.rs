//! What the kernels need to know of each node on a line.

use crate::sbp::Sbp;
use crate::settings::Slope;

/// One node's subcell on the reference line [−1, 1]. Pairs are `[towards node 0, towards node N]`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subcell {
    pub weight: f64,
    /// `S` between this node and each later one, up to the last entry that is not zero.
    pub pairs: Vec<f64>,
    /// The distances to the neighbouring nodes; 1 where there is none.
    pub spacing: [f64; 2],
    /// The distances to the subcell's faces.
    pub reach: [f64; 2],
    /// The steepest slope allowed, per unit of the difference to each neighbour.
    pub steepest: [f64; 2],
    /// The third difference around its upper face, as weights of the differences across the face before, that one and the next.
    /// They are 1, −2, 1 for equal spacing, and zero where the line ends too soon.
    pub third: [f64; 3],
}

impl Subcell {
    pub fn line(sbp: &Sbp, slope: Slope) -> Vec<Self> {
        let (x, w, last) = (&sbp.nodes, &sbp.weights, sbp.len() - 1);
        // Equal spacings are not taken from the rounded nodes, so that the interior of a block is exactly uniform.
        let gap = |j: usize| if sbp.is_dgsem() { x[j + 1] - x[j] } else { 2.0 / last as f64 };
        let mut below = vec![0.0; last + 1];
        for j in 1..=last / 2 {
            below[j] = gap(j - 1) - (w[j - 1] - below[j - 1]);
            if (below[j] / w[j] - 0.5).abs() < 1e-13 {
                below[j] = 0.5 * w[j];
            }
        }
        let subcell = |j: usize| {
            let mut pairs: Vec<f64> = (j + 1..=last.min(j + sbp.bandwidth())).map(|m| sbp.s(j, m)).collect();
            while pairs.pop_if(|s| *s == 0.0).is_some() {}
            let spacing = [if j > 0 { gap(j - 1) } else { 1.0 }, if j < last { gap(j) } else { 1.0 }];
            let near = below[j.min(last - j)];
            let reach = if 2 * j <= last { [near, w[j] - near] } else { [w[j] - near, near] };
            // At most, a face takes its neighbour's value.
            let limit = if slope == Slope::Minmod || j == 0 || j == last { spacing } else { reach };
            let third = if 0 < j && j + 1 < last { third_difference([j - 1, j, j + 1].map(gap)) } else { [0.0; 3] };
            Self { weight: w[j], pairs, spacing, reach, steepest: limit.map(f64::recip), third }
        };
        (0..=last).map(subcell).collect()
    }
}

fn third_difference([before, own, after]: [f64; 3]) -> [f64; 3] {
    let (lower, upper) = ((before + own).recip(), (own + after).recip());
    let weights = [lower / before, -(lower + upper) / own, upper / after];
    let size = (weights[0] + weights[2] - weights[1]) / 4.0;
    weights.map(|weight| weight / size)
}

/// How the smoothness gate measures roughness: `|Σ cₘ qₘ| / Σ |cₘ qₘ|` over a window of nodes, with `c` their highest
/// divided difference. For DGSEM the window is the line and `Σ cₘ qₘ` its highest Legendre mode; for finite differences
/// it is the fourth difference around the node.
#[derive(Clone, Debug)]
pub(crate) struct Probe {
    pub coefficients: Vec<f64>,
}

impl Probe {
    pub fn new(sbp: &Sbp) -> Self {
        let x = if sbp.is_dgsem() { sbp.nodes.clone() } else { (0..sbp.len().min(5)).map(|j| j as f64).collect() };
        let coefficient = |m: usize| (0..x.len()).filter(|&l| l != m).map(|l| x[m] - x[l]).product::<f64>().recip();
        Self { coefficients: (0..x.len()).map(coefficient).collect() }
    }

    /// The first node of the window for node `j` of `n`.
    #[inline(always)]
    pub fn first(&self, j: usize, n: usize) -> usize {
        j.saturating_sub(self.coefficients.len() / 2).min(n - self.coefficients.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subcells_tile_the_line_around_their_nodes() {
        let finite_differences = [(2, 3), (3, 9), (4, 13), (4, 64)].map(|(p, n)| Sbp::finite_difference(p, n));
        for sbp in (1..=15).map(Sbp::dgsem).chain(finite_differences).map(Result::unwrap) {
            let mut face = -1.0;
            for (subcell, x) in Subcell::line(&sbp, Slope::VanLeer).iter().zip(&sbp.nodes) {
                assert!(subcell.reach.iter().all(|&reach| reach >= 0.0));
                assert!((x - subcell.reach[0] - face).abs() < 1e-14);
                face = x + subcell.reach[1];
            }
            assert!((face - 1.0).abs() < 1e-14);
        }
    }
}
