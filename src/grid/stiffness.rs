//! How much stiffer the girth makes the operator near an axis, where it changes much from one node to the next.
//!
//! The worst line of one element stands for the mesh. Its largest eigenvalue is found with the girth and without it.

use super::{Grid, Symmetry};
use crate::sbp::Sbp;

/// The factors on the rates of waves and of diffusion in the step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stiffness {
    pub waves: f64,
    pub diffusion: f64,
}

impl Default for Stiffness {
    fn default() -> Self {
        Self { waves: 1.0, diffusion: 1.0 }
    }
}

/// Some nodes in a row, from the axis outwards.
struct Line<'a> {
    sbp: &'a Sbp,
    girths: Vec<f64>,
    /// `1 / r`, in reference coordinates.
    hoops: Vec<f64>,
}

impl Grid {
    /// That of a mesh whose nodes within `near` of the axis lie on it, and take their values by some `weights`.
    pub(super) fn find_stiffness(&self, symmetry: &Symmetry, near: f64, weights: &[f64]) -> Stiffness {
        let (sbp, n, mut stiffness) = (&self.sbp, self.sbp.len(), Stiffness::default());
        // Of the lines that end on the axis, and of the others, the one whose radius grows fastest.
        let mut worst = [(1.0, Vec::new()), (1.0, Vec::new())];
        for element in 0..self.elements() {
            let positions = self.coordinates(element);
            for (d, k) in (0..self.dimension).flat_map(|d| (0..self.face_nodes()).map(move |k| (d, k))) {
                let radius = |j: usize| positions[self.line_start(d, k) + j * self.stride(d)][symmetry.radial];
                let outwards = |j: usize| radius(if radius(0) < radius(n - 1) { j } else { n - 1 - j });
                let first = usize::from(outwards(0) <= near);
                let growth = outwards(first + 1) / outwards(first);
                if outwards(first) > near && growth > worst[first].0 {
                    worst[first] = (growth, (0..n).map(outwards).collect());
                }
            }
        }
        let plane = Line { sbp, girths: vec![1.0; n], hoops: vec![0.0; n] };
        for ((_, radii), weights) in worst.iter().zip([&[], weights]).filter(|(own, _)| !own.1.is_empty()) {
            let line = Line::new(sbp, symmetry, radii, near);
            // A scalar; a velocity, whose strain is `v' − v / r`; and a toroidal field, whose curl is `B' + B / r`.
            let signs = [0.0, -1.0, 1.0].into_iter().take(4 - symmetry.around.len());
            let radius = signs.map(|sign| line.of_diffusion(sign, weights)).fold(0.0, f64::max);
            stiffness.diffusion = stiffness.diffusion.max(radius / plane.of_diffusion(0.0, &[]));
            if weights.is_empty() {
                let first_order = 1.0 + 0.5 * sbp.q_times(0, |m| line.girths[m]) / line.girths[0];
                // The plane's step has room for a sixth. Beyond that the mode lies on one node, where little damps it.
                let ratio = first_order.max((line.of_waves() / plane.of_waves()).sqrt());
                stiffness.waves = (1.5 * ratio - 0.75).max(1.0);
            }
        }
        stiffness
    }
}

impl<'a> Line<'a> {
    fn new(sbp: &'a Sbp, symmetry: &Symmetry, radii: &[f64], near: f64) -> Self {
        let or_zero = |radius: f64, value: f64| if radius > near { value } else { 0.0 };
        let slopes = sbp.differentiate(1, 0, radii);
        Self {
            sbp,
            girths: radii.iter().map(|&radius| or_zero(radius, symmetry.girth(radius))).collect(),
            hoops: radii.iter().zip(slopes).map(|(&radius, slope)| or_zero(radius, slope / radius)).collect(),
        }
    }

    /// The spectral radius of diffusion by `u' + sign u / r`, with u given at the ends or free. On the axis a scalar follows from the `weights`.
    fn of_diffusion(&self, sign: f64, weights: &[f64]) -> f64 {
        let (sbp, last) = (self.sbp, self.sbp.len() - 1);
        let of_ends = |given: f64| {
            let mut entries = Vec::new();
            for l in 0..=last {
                let (root, lift) = ((self.girths[l] / sbp.weights[l]).sqrt(), f64::from(l == 0) - f64::from(l == last));
                entries.extend(sbp.row(l).map(|m| (l, m, root * sbp.q(l, m))));
                entries.push((l, l, root * (given * lift + sign * self.hoops[l] * sbp.weights[l])));
                let from_axis = (1..).zip(weights).filter(|_| sign == 0.0 && sbp.row(l).contains(&0));
                entries.extend(from_axis.map(|(m, weight)| (l, m, root * sbp.q(l, 0) * weight)));
            }
            self.largest_eigenvalue(&entries)
        };
        of_ends(0.0).max(of_ends(1.0))
    }

    /// The square of the highest frequency of sound, whose gradient takes the mean girth of each pair of nodes.
    fn of_waves(&self) -> f64 {
        let (sbp, mut entries) = (self.sbp, Vec::new());
        for (l, m) in (0..sbp.len()).flat_map(|l| sbp.row(l).map(move |m| (l, m))) {
            let entry =
                sbp.q(l, m) * self.girths[l].midpoint(self.girths[m]) / (self.girths[l] * sbp.weights[l]).sqrt();
            entries.extend([(l, m, entry), (l, l, -entry)]);
        }
        self.largest_eigenvalue(&entries)
    }

    /// The largest `|A u|²` over the integral of u², by power iteration. A is the sum of some `entries`, each with its row and column.
    fn largest_eigenvalue(&self, entries: &[(usize, usize, f64)]) -> f64 {
        let (n, mut eigenvalue) = (self.sbp.len(), 0.0);
        let scale = |(girth, weight): (&f64, &f64)| if *girth > 0.0 { (girth * weight).sqrt().recip() } else { 0.0 };
        let scales = Vec::from_iter(self.girths.iter().zip(&self.sbp.weights).map(scale));
        let mut u = Vec::from_iter((0..n).map(|j| (-0.7_f64).powi(j as i32)));
        for _ in 0..100 {
            let (mut image, mut next) = (vec![0.0; n], vec![0.0; n]);
            entries.iter().for_each(|&(l, m, entry)| image[l] += entry * scales[m] * u[m]);
            entries.iter().for_each(|&(l, m, entry)| next[m] += entry * scales[m] * image[l]);
            eigenvalue = next.iter().map(|own| own * own).sum::<f64>().sqrt();
            u = next.into_iter().map(|own| own / eigenvalue).collect();
        }
        eigenvalue
    }
}
