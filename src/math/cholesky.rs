//! Symmetric systems that are positive definite.

/// The factor `L` of `A = L Lᵀ`.
#[derive(Debug)]
pub(crate) struct Cholesky(Vec<Vec<f64>>);

impl Cholesky {
    /// From the rows of `A`, each up to the diagonal.
    pub fn new(mut rows: Vec<Vec<f64>>) -> Self {
        for i in 0..rows.len() {
            let (earlier, [row, ..]) = rows.split_at_mut(i) else { unreachable!("row i exists") };
            forward(earlier, row);
            row[i] = (row[i] - dot(&row[..i], &row[..i])).sqrt().recip();
        }
        Self(rows)
    }

    /// The number of equations.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Turns `b` into the `x` with `A x = b`.
    pub fn solve(&self, b: &mut [f64]) {
        forward(&self.0, b);
        for (i, row) in self.0.iter().enumerate().rev() {
            b[i] *= row[i];
            let own = b[i];
            b[..i].iter_mut().zip(row).for_each(|(b, entry)| *b -= entry * own);
        }
    }
}

/// Applies `L⁻¹`. The `rows` hold the inverse of their diagonal entry.
fn forward(rows: &[Vec<f64>], b: &mut [f64]) {
    for (i, row) in rows.iter().enumerate() {
        b[i] = (b[i] - dot(&row[..i], &b[..i])) * row[i];
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
