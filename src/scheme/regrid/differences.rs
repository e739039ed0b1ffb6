//! Third differences along an element's lines.

use crate::grid::Grid;
use crate::sbp::Sbp;

/// The values of one quantity at an element's nodes, and one over their sizes.
pub(crate) struct Quantity {
    pub values: Vec<f64>,
    pub inverse_sizes: Vec<f64>,
}

/// One kind of difference along a line.
pub(crate) struct Stencil {
    /// From one of its nodes to the next.
    pub step: usize,
    pub order: usize,
    /// By first node, the factors. They add up in size as those of even spacing do.
    pub rows: Vec<[f64; 4]>,
}

impl Stencil {
    /// The third difference, or the highest that a line has. On four nodes that is blind to a bump in their middle, and second ones follow.
    /// On seven or more, those of every other node follow, as a parent would have them.
    pub fn all(sbp: &Sbp) -> Vec<Self> {
        let kinds = [(true, 1, 3), (sbp.len() == 4, 1, 2), (sbp.len() >= 7, 2, 3)];
        kinds.into_iter().filter(|kind| kind.0).map(|(_, step, order)| Self::new(&sbp.nodes, step, order)).collect()
    }

    fn new(x: &[f64], step: usize, order: usize) -> Self {
        let order = ((x.len() - 1) / step).min(order);
        let factors = |first: usize| {
            let nodes = || (0..=order).map(|k| x[first + k * step]);
            let inverse = |own: f64| nodes().filter(|&x| x != own).map(|x| (own - x).recip()).product::<f64>();
            let scale = f64::from(1 << order) / nodes().map(|own| inverse(own).abs()).sum::<f64>();
            std::array::from_fn(|k| nodes().nth(k).map_or(0.0, |own| scale * inverse(own)))
        };
        Self { step, order, rows: (0..x.len() - order * step).map(factors).collect() }
    }

    pub fn is_coarser(&self) -> bool {
        self.step > 1
    }
}

/// Those of one direction in an element, each by its first node. A node that begins none has factors of zero.
struct Stencils {
    /// From one of a stencil's nodes to the next.
    stride: usize,
    factors: [Vec<f64>; 4],
    /// A bit for each corner of the element that it reaches into.
    corners: Vec<u8>,
}

pub(crate) struct Differences {
    directions: Vec<Stencils>,
    order: usize,
}

impl Differences {
    pub fn new(grid: &Grid, &Stencil { step, order, ref rows }: &Stencil) -> Self {
        let n = grid.sbp.len();
        let along = |direction: usize| {
            let index = |node: usize, d: usize| node / grid.stride(d) % n;
            let reaches = |node: usize, corner: usize| {
                (0..grid.dimension()).all(|d| match (index(node, d), corner >> d & 1) {
                    (j, 0) => 2 * j < n,
                    (j, _) => 2 * (j + usize::from(d == direction) * order * step) >= n - 1,
                })
            };
            let nodes = 0..grid.element_nodes() - order * step * grid.stride(direction);
            let factor = |node: usize, k: usize| rows.get(index(node, direction)).map_or(0.0, |row| row[k]);
            let corners =
                |node: usize| (0..1 << grid.dimension()).map(|own| u8::from(reaches(node, own)) << own).sum::<u8>();
            Stencils {
                stride: step * grid.stride(direction),
                factors: std::array::from_fn(|k| nodes.clone().map(|node| factor(node, k)).collect()),
                corners: nodes.map(corners).collect(),
            }
        };
        Self { directions: (0..grid.dimension()).map(along).collect(), order }
    }

    /// By corner, the largest difference of some `quantities` over their largest size on its stencil; or what `more` finds for the factors and
    /// the nodes of one.
    pub fn largest(&self, quantities: &[Quantity], more: Option<&dyn Fn([f64; 4], [usize; 4]) -> f64>) -> [f64; 8] {
        // By the corners that they reach into.
        let mut largest = [0.0_f64; 256];
        for Stencils { stride, factors, corners } in &self.directions {
            let (count, offsets) = (corners.len(), [0, 1, 2, 3].map(|k| k.min(self.order) * stride));
            let mut found = vec![0.0; count];
            for Quantity { values, inverse_sizes } in quantities {
                let [f, v, s] = [
                    factors.each_ref().map(|own| &own[..count]),
                    offsets.map(|first| &values[first..][..count]),
                    offsets.map(|first| &inverse_sizes[first..][..count]),
                ];
                for (i, found) in found.iter_mut().enumerate() {
                    let sum = (f[0][i] * v[0][i] + f[1][i] * v[1][i]) + (f[2][i] * v[2][i] + f[3][i] * v[3][i]);
                    *found = larger(*found, sum.abs() * lesser(lesser(s[0][i], s[1][i]), lesser(s[2][i], s[3][i])));
                }
            }
            for (i, (mut found, &corners)) in found.into_iter().zip(corners).enumerate() {
                if let Some(more) = more.filter(|_| factors[0][i] != 0.0) {
                    found = larger(found, more(factors.each_ref().map(|own| own[i]), offsets.map(|own| i + own)));
                }
                largest[usize::from(corners)] = larger(largest[usize::from(corners)], found);
            }
        }
        let mut by_corner = [0.0; 8];
        for (corners, &found) in largest.iter().enumerate().filter(|(_, found)| **found > 0.0) {
            (0..8).filter(|own| corners >> own & 1 == 1).for_each(|own| by_corner[own] = found.max(by_corner[own]));
        }
        // A lower difference falls more slowly with the spacing.
        if self.order < 3 { by_corner.map(|own| own.powf(3.0 / self.order as f64)) } else { by_corner }
    }
}

// Unlike `max` and `min`, these are one instruction.
fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}
