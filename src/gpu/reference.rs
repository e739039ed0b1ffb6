//! The reference line as the kernels read it: `Reference` in `shaders/kernels/storage.wgsl`.

use crate::scheme::{Problem, Subcell};

/// A node's subcell, and how far back the nodes begin whose pairs straddle its upper face.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    subcell: Subcell,
    behind: usize,
}

/// The rows of a line, with the uniform middle of a long one as a single row.
#[derive(Clone, Debug)]
pub struct Reference {
    pub rows: Vec<Row>,
    /// The rows before the middle one and after it.
    pub edges: [usize; 2],
    /// The vectors of four that a row's entries of `S` take.
    pub pair_vectors: usize,
    nodes: usize,
}

impl Reference {
    pub fn new(problem: &Problem) -> Self {
        let sbp = &problem.grid.sbp;
        let subcells = Subcell::line(sbp, problem.method.slope());
        let behind =
            |j: usize| (1..=j.min(sbp.bandwidth())).rfind(|&back| subcells[j - back].pairs.len() > back).unwrap_or(0);
        let mut rows: Vec<Row> =
            (0..sbp.len()).map(|j| Row { subcell: subcells[j].clone(), behind: behind(j) }).collect();
        let middle = rows[rows.len() / 2].clone();
        let before = rows[..rows.len() / 2].iter().rposition(|row| *row != middle).map_or(0, |last| last + 1);
        let after = rows[before..].iter().skip_while(|row| **row == middle).count();
        rows.drain(before + 1..rows.len() - after);
        Self { rows, edges: [before, after], pair_vectors: sbp.bandwidth().div_ceil(4), nodes: sbp.len() }
    }

    fn row(&self, j: usize) -> &Row {
        &self.rows[j.min(self.edges[0]) + j.saturating_sub(self.nodes - 1 - self.edges[1])]
    }

    /// For each node whose pairs straddle the inner face after node `j`, that node and the last of its partners.
    pub fn straddling(&self, j: usize) -> impl Iterator<Item = (usize, usize)> {
        (j - self.row(j).behind..=j).map(|l| (l, l + self.row(l).subcell.pairs.len()))
    }

    /// The contents of the buffer.
    pub fn numbers(&self) -> Vec<f64> {
        let numbers = |Row { subcell: Subcell { weight, pairs, spacing, reach, steepest, third }, behind }: &Row| {
            let padding = [0.0; 2];
            let fixed =
                [[*weight, weight.recip()], *spacing, *reach, *steepest, [*behind as f64, pairs.len() as f64], padding];
            fixed
                .into_iter()
                .flatten()
                .chain([third[0], third[1], third[2], 0.0])
                .chain(pairs.clone().into_iter().chain(std::iter::repeat(0.0)).take(4 * self.pair_vectors))
        };
        self.rows.iter().flat_map(numbers).collect()
    }
}
