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
        let mut curls = self.derivative(metrics, vectors, DVec3::cross);
        self.around(metrics, vectors, |node, direction, derivative| curls[node] += direction.cross(derivative));
        curls
    }

    /// Hands `take` each node of a round body's element, each direction that leads around, and the derivative of the `vectors` along that.
    fn around(&self, metrics: &Metrics, vectors: &[DVec3], mut take: impl FnMut(usize, DVec3, DVec3)) {
        let Some(symmetry) = self.symmetry() else { return };
        let [x, y, z] =
            [0, 1, 2].map(|c| self.over_radius(symmetry, metrics, &Vec::from_iter(vectors.iter().map(|own| own[c]))));
        for (node, around) in (0..vectors.len()).flat_map(|node| symmetry.around.clone().map(move |own| (node, own))) {
            take(node, DVec3::AXES[around], symmetry.turned(DVec3::new(x[node], y[node], z[node]), around));
        }
    }

    /// The divergence of the vectors that start at every `stride`-th of the `values`.
    pub fn divergence(&self, metrics: &Metrics, values: &[f64], stride: usize) -> Vec<f64> {
        let Some(sizes) = self.is_cartesian().then(|| metrics.ja[0]) else {
            let vectors: Vec<DVec3> = values.chunks(stride).map(DVec3::from_slice).collect();
            let mut sums = self.derivative(metrics, &vectors, DVec3::dot);
            self.around(metrics, &vectors, |node, direction, derivative| sums[node] += direction.dot(derivative));
            return sums;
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
