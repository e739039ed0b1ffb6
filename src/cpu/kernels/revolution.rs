//! The geometry of a round body: how its vectors turn, and where a line meets its axis.

use super::Kernels;
use crate::cpu::storage::{Bundle, Place};
use crate::math::{Components, Lanes, Mask, Real};
use crate::systems::System;

/// The derivative of a state or a flux along a direction that leads `around`, times the radius.
#[inline(always)]
pub fn turned<S: System, L: Lanes>(u: &S::State<L>, radial: usize, around: usize) -> S::State<L> {
    let mut turned = <S::State<L>>::splat(0.0);
    for &first in S::DESCRIPTION.vectors {
        (turned[first + radial], turned[first + around]) = (-u[first + around], u[first + radial]);
    }
    turned
}

impl<S: System, L: Lanes> Kernels<'_, S, L> {
    #[inline(always)]
    pub fn is_on_axis(&self, place: impl Place) -> Mask<L> {
        self.data.coefficients.view::<L>().get(place, self.data.problem.physics.hoop()).abs().lt(L::SMALLEST)
    }

    /// The node that is this many from one end of its line.
    #[inline(always)]
    pub fn counted_from(&self, side: usize, distance: usize) -> usize {
        if side == 0 { distance } else { self.data.layout.n - 1 - distance }
    }

    /// The lines that end on the axis at this side, and do not lie along it.
    #[inline(always)]
    pub fn crossing(&self, bundle: &Bundle<impl Place>, side: usize) -> Mask<L> {
        self.is_on_axis(bundle.node(self.counted_from(side, 0)))
            & !self.is_on_axis(bundle.node(self.counted_from(side, 1)))
    }

    /// The even components of a flux in the lanes of a `mask`.
    #[inline(always)]
    pub fn even_part(&self, mask: Mask<L>, flux: S::State<L>) -> S::State<L> {
        let mut even = Components::select(mask, flux, <S::State<L>>::splat(0.0));
        for &k in &self.data.axis.odd {
            even[k] = Real::new(0.0);
        }
        even
    }

    /// The face that is this many from the one next to the axis.
    #[inline(always)]
    pub fn face_from(&self, side: usize, distance: usize) -> usize {
        self.counted_from(side, distance) + 1 - side
    }
}
