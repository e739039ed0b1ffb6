//! Diagonal-norm finite-difference operators, named by their global order.
//!
//! The free parameter of order 4 is that of Mattsson & Nordström (2004).

use super::{Sbp, equispaced};
use crate::{Error, Result};

const MAX_NODES: usize = 1_000_000;

/// An operator for a unit spacing, at its left end.
struct Family {
    /// The weights of the boundary closure. The others are 1.
    weights: &'static [f64],
    /// `Q_i(i+1)`, `Q_i(i+2)`, … outside the closure.
    stencil: &'static [f64],
    /// The closure's block of `Q` above the diagonal, row by row.
    corner: &'static [&'static [f64]],
}

const SECOND: Family = Family { weights: &[1.0 / 2.0], stencil: &[1.0 / 2.0], corner: &[] };

const THIRD: Family = Family {
    weights: &[17.0 / 48.0, 59.0 / 48.0, 43.0 / 48.0, 49.0 / 48.0],
    stencil: &[2.0 / 3.0, -1.0 / 12.0],
    corner: &[&[59.0 / 96.0, -1.0 / 12.0, -1.0 / 32.0], &[59.0 / 96.0, 0.0], &[59.0 / 96.0]],
};

const FOURTH: Family = Family {
    weights: &[
        13649.0 / 43200.0,
        12013.0 / 8640.0,
        2711.0 / 4320.0,
        5359.0 / 4320.0,
        7877.0 / 8640.0,
        43801.0 / 43200.0,
    ],
    stencil: &[3.0 / 4.0, -3.0 / 20.0, 1.0 / 60.0],
    corner: &[
        &[104009.0 / 172800.0, 30443.0 / 259200.0, -33311.0 / 86400.0, 5621.0 / 28800.0, -601.0 / 20736.0],
        &[-311.0 / 51840.0, 6743.0 / 5760.0, -24337.0 / 34560.0, 36661.0 / 259200.0],
        &[-2231.0 / 5184.0, 41287.0 / 51840.0, -7333.0 / 28800.0],
        &[4147.0 / 17280.0, 25427.0 / 259200.0],
        &[342523.0 / 518400.0],
    ],
};

impl Sbp {
    /// The finite-difference operator of global order 2, 3 or 4 (interior order 2, 4 or 6) on evenly spaced nodes.
    pub fn finite_difference(order: usize, nodes: usize) -> Result<Self> {
        let Family { weights, stencil, corner } = match order {
            2 => SECOND,
            3 => THIRD,
            4 => FOURTH,
            _ => return Err(Error::input(format!("the SBP-FD order must be 2, 3 or 4, not {order}"))),
        };
        let closure = weights.len();
        let fewest = 2 * closure + 1;
        if !(fewest..=MAX_NODES).contains(&nodes) {
            return Err(Error::input(format!(
                "SBP-FD of order {order} needs at least {fewest} and at most {MAX_NODES} nodes per direction, not {nodes}"
            )));
        }
        let last = nodes - 1;
        let weight = |i: usize| 2.0 * weights.get(i.min(last - i)).unwrap_or(&1.0) / last as f64;
        let upper = |l: usize, m: usize| {
            let row = if m < closure { corner[l] } else { stencil };
            row.get(m - l - 1).copied().unwrap_or(0.0)
        };
        let quadrature = (equispaced(nodes), (0..nodes).map(weight).collect());
        let sbp = Self::from_band(quadrature, false, stencil.len().max(closure - 1), upper);
        Ok(Self { interpolated: 2 * stencil.len(), ..sbp })
    }
}
