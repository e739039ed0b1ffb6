//! Long sums that keep their last digits.

use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// A sum, and its rounding error by Knuth's two-sum. A plain sum of many like terms rounds the same way each time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sum(f64, f64);

impl Sum {
    pub fn of(terms: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        terms.into_iter().for_each(|term| sum += term);
        sum.value()
    }

    pub fn value(self) -> f64 {
        if self.0.is_finite() { self.0 + self.1 } else { self.0 }
    }
}

impl AddAssign<f64> for Sum {
    #[inline]
    fn add_assign(&mut self, term: f64) {
        let rounded = self.0 + term;
        let added = rounded - self.0;
        *self = Self(rounded, self.1 + ((self.0 - (rounded - added)) + (term - added)));
    }
}
