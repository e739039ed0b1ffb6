//! What both back ends need to know of diffusion: its step limit, and what it does at a boundary.
//!
//! The *diffused* variables are v, `T = p / ρ` and B, each in the place of the conserved variable that it acts on.

use std::ops::Range;

use super::{Built, Problem};
use crate::grid::BoundaryNode;
use crate::settings::{Integrator, Operator};
use crate::systems::Description;

/// The components of the state that diffuse.
pub(crate) const fn diffused(system: &Description) -> Range<usize> {
    1..if system.divergence.is_some() { 8 } else { 5 }
}

/// The spectral radius of the operator's second derivative, times `w₀²`: from `scripts/diffusive-limit`.
pub(super) fn spectral_radius(operator: Operator) -> f64 {
    match operator {
        Operator::Dgsem { degree: 1 } => 1.0,
        Operator::Dgsem { degree: 2 } | Operator::SbpFd { order: 2, .. } => 0.71,
        _ => 0.58,
    }
}

/// How far the integrator is stable along the negative axis: from the same script.
pub(super) fn reach(integrator: Integrator) -> f64 {
    match integrator {
        Integrator::Ssprk3 => 2.51,
        Integrator::Ssprk43 => 5.14,
        Integrator::Lsrk54 => 4.65,
    }
}

/// A pair of nodes counts in full in a scalar's diffusion while their masses are within this ratio, and beyond it by the inverse square
/// of the excess. So a light node beside a heavy one is not stiff, and a dry one takes no part. What the weight lacks goes to a two-point flux
/// between neighbours in an element, and across its faces to the lighter node. Else a jump in density would insulate, and a light node drift.
pub(crate) const MIXING_RATIO: f64 = 2.0;

/// Unequal masses then raise the spectral radius by at most the first of these times the ratio of two neighbours' in an element, and by
/// at most the second: from `scripts/diffusive-limit`.
pub(crate) const MIXING_STIFFNESS: [f64; 2] = [1.5, 4.7];

/// What the gradient takes at a boundary node, with a bit per component. By default that is the outer state's value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Edge {
    /// The outer value mirrors the inner one, and the boundary's is their mean.
    pub mirrored: u16,
    /// The outer value follows the inner one. As the boundary's it would be no condition at all, and errors would grow
    /// without bound; so the derivative along the line stays the initial one: see [`OpenSide`](super::OpenSide).
    pub level: u16,
}

impl Edge {
    /// A wall's. Unless the wall says otherwise, only the normal stress passes it.
    pub const WALL: Self = Self { mirrored: u16::MAX, level: 0 };

    /// Sees how each outer value answers a change of the inner one, in the initial state.
    pub(super) fn probed(problem: &Problem, built: &Built, node: &BoundaryNode) -> Self {
        if !built.whole.uses_time() && !built.mirrors(problem, node)[..diffused(problem.names()).end].contains(&false) {
            return Self::WALL;
        }
        let (mut inner, mut edge) = (vec![0.0; problem.width()], Self::default());
        problem.initial.evaluate(node.position, problem.first_time, &mut inner);
        for k in diffused(problem.names()) {
            // Heat changes the density, and leaves the pressure.
            let (changed, size) = if k == 4 { (0, inner[0]) } else { (k, problem.units.of_primitive(k)) };
            let [below, above] = [-1e-6, 1e-6].map(|change: f64| {
                let mut primitive = inner.clone();
                primitive[changed] += change * size;
                let outer = built.outer(problem, node, &primitive);
                [primitive, outer].map(|w| if k == 4 { (w[4] / w[0]).ln() } else { w[k] })
            });
            let answer = (above[1] - below[1]) / (above[0] - below[0]);
            edge.mirrored |= u16::from(answer < -0.25) << k;
            edge.level |= u16::from(answer > 0.75) << k;
        }
        edge
    }
}
