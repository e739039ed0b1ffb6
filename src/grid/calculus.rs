//! Derivatives of nodal values in physical space, by the scheme's own operator.

use glam::DVec3;

use super::{Grid, Metrics};

impl Grid {
    /// `Σ_d Ja^d ∂_d value / J` at each node of an element, with `product` for the product.
    fn derivative<T: crate::sbp::Linear, R: crate::sbp::Linear>(
        &self,
        metrics: &Metrics,
        values: &[T],
        product: impl Fn(DVec3, T) -> R,
    ) -> Vec<R> {
        let mut sums = vec![R::default(); values.len()];
        for d in 0..self.dimension() {
            for (node, derivative) in self.sbp.differentiate(self.dimension(), d, values).into_iter().enumerate() {
                sums[node] =
                    sums[node] + product(metrics.ja[node][d].into(), derivative) * metrics.jacobian[node].recip();
            }
        }
        sums
    }

    pub fn gradient(&self, metrics: &Metrics, values: &[f64]) -> Vec<DVec3> {
        self.derivative(metrics, values, |ja, derivative| ja * derivative)
    }

    pub fn curl(&self, metrics: &Metrics, vectors: &[DVec3]) -> Vec<DVec3> {
        self.derivative(metrics, vectors, DVec3::cross)
    }

    /// The divergence of the vectors that start at every `stride`-th of the `values`.
    pub fn divergence(&self, metrics: &Metrics, values: &[f64], stride: usize) -> Vec<f64> {
        let Some(sizes) = self.is_cartesian().then(|| metrics.ja[0]) else {
            let vectors: Vec<DVec3> = values.chunks(stride).map(DVec3::from_slice).collect();
            return self.derivative(metrics, &vectors, DVec3::dot);
        };
        // Each direction needs its own component alone.
        let mut sums = vec![0.0; metrics.jacobian.len()];
        for d in 0..self.dimension() {
            let own: Vec<f64> = values[d..].iter().step_by(stride).copied().collect();
            let (derivative, scale) =
                (self.sbp.differentiate(self.dimension(), d, &own), sizes[d][d] / metrics.jacobian[0]);
            sums.iter_mut().zip(derivative).for_each(|(sum, derivative)| *sum += scale * derivative);
        }
        sums
    }
}
