//! The operator as the CPU kernels walk it, in the working precision.

use crate::math::Instructions;
use crate::sbp::Sbp;
use crate::scheme::{LEANING, Subcell};
use crate::settings::Slope;

/// A [`Subcell`], with the sums that give the SBP flux through its upper face.
pub struct Coefficients<F> {
    pub weight: F,
    pub inverse_weight: F,
    pub spacing: [F; 2],
    pub inverse_spacing: [F; 2],
    pub reach: [F; 2],
    pub steepest: [F; 2],
    pub third: [F; 3],
    /// For the slope to each face, the weights of the differences on its side and on the other.
    pub slope_weights: [[F; 2]; 2],
    /// Each later node whose entry of `S` is not zero, and where the pair's flux is kept.
    pub pairs: Vec<(u32, u32)>,
    /// The kept pairs that straddle the upper face, with their entries of `S`.
    pub straddling: Vec<(u32, F)>,
    /// The same by their nodes.
    pub straddlers: Vec<([u32; 2], F)>,
    /// The nodes of those pairs with their weights, if a pair's flux is the mean of its nodes'.
    pub central: Vec<(u32, F)>,
    /// For how many faces from here on those are four nodes in a row with the same weights, as inside a block of order 3.
    pub run: usize,
}

/// How many pairs' fluxes are kept at a time. Their places are reused along a long line, so that they stay in the
/// cache.
pub fn kept_pairs(sbp: &Sbp) -> usize {
    sbp.bandwidth().pow(2)
}

impl<F: Instructions + Into<f64>> Coefficients<F> {
    pub fn line(sbp: &Sbp, slope: Slope) -> Vec<Self> {
        // The pairs (l, m, place) that straddle the next face.
        let (mut open, mut count) = (Vec::<(usize, usize, u32)>::new(), 0);
        let coefficients = |(j, subcell): (usize, Subcell)| {
            open.retain(|&(_, m, _)| m > j);
            let first_own = open.len();
            for m in (j + 1..=j + subcell.pairs.len()).filter(|&m| sbp.s(j, m) != 0.0) {
                open.push((j, m, (count % kept_pairs(sbp)) as u32));
                count += 1;
            }
            let share = |node: usize| {
                open.iter().filter(|&&(l, m, _)| node == l || node == m).map(|&(l, m, _)| 0.5 * sbp.s(l, m)).sum()
            };
            let shares =
                (j.saturating_sub(sbp.bandwidth())..=j + sbp.bandwidth()).map(|node| (node as u32, share(node)));
            Self {
                weight: F::splat(subcell.weight),
                inverse_weight: F::splat(subcell.weight.recip()),
                spacing: subcell.spacing.map(F::splat),
                inverse_spacing: subcell.spacing.map(f64::recip).map(F::splat),
                reach: subcell.reach.map(F::splat),
                slope_weights: [0, 1].map(|side| slope_weights(&subcell, slope, side).map(F::splat)),
                steepest: subcell.steepest.map(F::splat),
                third: subcell.third.map(F::splat),
                pairs: open[first_own..].iter().map(|&(_, m, place)| (m as u32, place)).collect(),
                straddling: open.iter().map(|&(l, m, place)| (place, F::splat(sbp.s(l, m)))).collect(),
                straddlers: open.iter().map(|&(l, m, _)| ([l as u32, m as u32], F::splat(sbp.s(l, m)))).collect(),
                central: shares
                    .filter(|&(_, share)| share != 0.0)
                    .map(|(node, share)| (node, F::splat(share)))
                    .collect(),
                run: 0,
            }
        };
        let mut line: Vec<Self> = Subcell::line(sbp, slope).into_iter().enumerate().map(coefficients).collect();
        let stencil = |j: usize, own: &Self| -> Vec<(isize, f64)> {
            own.central.iter().map(|&(node, share)| (node as isize - j as isize, share.into())).collect()
        };
        let middle = stencil(line.len() / 2, &line[line.len() / 2]);
        for j in (0..line.len() - 1).rev().filter(|_| middle.iter().map(|entry| entry.0).eq(-1..3)) {
            line[j].run = if stencil(j, &line[j]) == middle { line[j + 1].run + 1 } else { 0 };
        }
        line
    }
}

/// The estimate of a slope is the mean of the one-sided ones, or the chord of the parabola from the node to the face.
fn slope_weights(subcell: &Subcell, slope: Slope, side: usize) -> [f64; 2] {
    let (near, far) = (subcell.spacing[side], subcell.spacing[1 - side]);
    let parabolic = (far + subcell.reach[side]) / (near + far);
    let share = match slope {
        Slope::Parabolic => parabolic,
        Slope::Robust => parabolic + (1.0 - parabolic) * LEANING,
        _ => 0.5,
    };
    [share / near, (1.0 - share) / far]
}
