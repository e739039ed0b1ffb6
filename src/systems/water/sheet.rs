//! The first-order flux where friction holds water on a slope. Its twin is in `shaders/systems/water.wgsl`.
//!
//! Hydrostatic reconstruction sees a slope as stairs. Each is a small dam break to a thin sheet, which then runs at half its
//! wave speed, whatever the friction. But a fall of the surface that friction balances is no wave. So as far as the upper node's friction
//! explains that fall,
//!
//! - the step between the two bottoms counts as a slope, which pulls each node by its own share of the way;
//! - Rusanov's flux does not damp it;
//! - and if friction also stops a wave before it has crossed to the other node, the flux is the kinematic wave's: the upwind
//!   discharge, with a limited slope.
//!
//! Uniform flow is then exact. Water at rest has no friction, and keeps the flux of [`System::front_face`].

use super::{Column, State, Water, above, rise};
use crate::math::{Components, Lanes, Mask, Normal, Real, Vec3, mean, minmod};
use crate::systems::System;
use crate::systems::shallow_water::state;

/// A fall between two nodes counts from this share of the upper one's depth, and in full from twice that.
const STEEP: f64 = 0.01;
/// A surface follows its bottom from this share of the bottom's fall, and in full from twice that. Across a channel it does not.
const FOLLOWS: f64 = 0.25;
/// Two depths count as alike below this ratio, and in full below half of it.
const ALIKE: f64 = 4.0;

/// What lies between two neighbouring nodes.
pub(crate) struct Stretch<L> {
    /// From the first to the second.
    pub way: Vec3<L>,
    /// The share of that in the first one's subcell.
    pub share: Real<L>,
    /// n² at each.
    pub manning: [Real<L>; 2],
    /// By how much the momentum would rise over the way, at the rate that it has before the first node and after the second.
    pub beside: [Vec3<L>; 2],
}

impl Water {
    /// Where [`sheet_face`](Self::sheet_face) is to serve between two states.
    #[inline(always)]
    pub fn is_steep<L: Lanes>(l: State<L>, r: State<L>) -> Mask<L> {
        let rise = (r[0] - l[0]) + (r[Self::BOTTOM].max(0.0) - l[Self::BOTTOM].max(0.0));
        let depth = rise.lt(0.0).select(Self::carrier_mass(l), Self::carrier_mass(r));
        rise.abs().gt(STEEP * depth) & depth.gt(L::SMALLEST)
    }

    /// Whether any two of some states could be. That costs less, and in most lakes and seas none can.
    #[inline(always)]
    pub fn may_be_steep<L: Lanes>(states: impl Iterator<Item = State<L>>) -> bool {
        let (mut lowest, mut highest) = (Real::new(f64::INFINITY), Real::new(f64::NEG_INFINITY));
        let mut bottom = highest;
        for u in states {
            let level = u[0] + u[Self::BOTTOM].max(0.0);
            (lowest, highest, bottom) = (lowest.min(level), highest.max(level), bottom.max(u[Self::BOTTOM]));
        }
        let rounding = 4.0 * L::EPSILON * highest.abs();
        (highest - lowest + rounding).gt(0.9 * STEEP * (lowest - bottom)).any()
    }

    /// The flux and its antisymmetric part.
    #[inline(always)]
    pub fn sheet_face<L: Lanes>(&self, [l, r]: [&Column<L>; 2], n: impl Normal<L>, on: &Stretch<L>) -> [State<L>; 2] {
        let (rise, step) = (rise(l, r), r.bottom - l.bottom);
        let falls = rise.lt(0.0);
        let top = Column { h: falls.select(l.h, r.h), v: Vec3::select(falls, l.v, r.v), ..*l };
        let drag = self.drag(&top, falls.select(on.manning[0], on.manning[1]));
        let weight = (rise.abs() / (STEEP * top.h) - 1.0).max(0.0).min(1.0);
        let balanced = weight * drag * top.v.dot(on.way) * (-1.0 / self.gravity);
        // It need explain only half, as a node's friction answers to the slopes on both of its sides.
        let fit = (2.0 * balanced / rise).max(0.0).min(weight);
        let slope = fit * minmod(rise, step);

        let [h_l, h_r] = above(l, r, step - slope);
        let (jump, u_l, u_r) = (h_r - h_l, n.along(l.v), n.along(r.v));
        let (flow, wave) = (u_l.abs().max(u_r.abs()), (self.gravity * h_l.max(h_r) * n.length_squared()).sqrt());
        let undamped = minmod(jump, balanced - slope);
        let rusanov = state(
            0.5 * (h_l * (u_l + flow) + h_r * (u_r - flow) - wave * (jump - undamped)),
            0.5 * (h_l * (u_l + flow + wave) * l.v + h_r * (u_r - flow - wave) * r.v),
        );
        let (leaving, gain) = ([h_l * u_l.max(0.0), h_r * u_r.min(0.0)], r.h * u_r - l.h * u_l);
        let from_l = sloped(leaving[0], on.share * minmod(gain, n.along(on.beside[0])));
        let from_r = sloped(leaving[1], (on.share - 1.0) * minmod(gain, n.along(on.beside[1])));
        let upwind = state(from_l + from_r, from_l * l.v + from_r * r.v);
        let stopping = drag * on.way.squared().sqrt();
        let stiff = fit * stopping / (stopping + 2.0 * (self.gravity * top.h).sqrt()).max(L::SMALLEST);

        // What each node sees of the pressure beyond `h {H}`.
        let push = 0.5 * mean(h_l, h_r) * jump;
        let lower = push + l.h * ((l.h + (rise - slope)).min(0.0) - 0.5 * rise) + on.share * slope * h_l;
        let upper = r.h * ((r.h - (rise - slope)).min(0.0) + 0.5 * rise) - push - (1.0 - on.share) * slope * h_r;
        let [pressure, antisymmetric] =
            [n.times(self.gravity * mean(lower, upper)), n.times(0.5 * self.gravity * (lower - upper))];
        let zero = Real::new(0.0);
        [rusanov * (1.0 - stiff) + upwind * stiff + state(zero, pressure), state(zero, antisymmetric)]
    }

    /// The same for a pair of a mortar. Its nodes lie apart along the face, so the step between them is a slope that neither crosses, but
    /// for a `cliff` in the face itself. As far as the surface falls with that slope, it neither pulls nor is damped. No wave lifts water
    /// up it, and the flow does only between depths that are alike, so a river does not climb its bank.
    #[inline(always)]
    pub fn pair_face<L: Lanes>(&self, [l, r]: [&Column<L>; 2], n: impl Normal<L>, cliff: Real<L>) -> [State<L>; 2] {
        let (rise, step) = (rise(l, r), r.bottom - l.bottom);
        let (top, foot) = (rise.lt(0.0).select(l.h, r.h), rise.lt(0.0).select(r.h, l.h));
        let sheer = minmod(step, cliff);
        let weight = ramp(minmod(rise, step - sheer).abs(), (STEEP * top).max(FOLLOWS * (step - sheer).abs()));
        let alike = weight * ramp(ALIKE * top, foot);
        // What is left of the step comes from the depths, so that a dry bank gets exactly nothing.
        let left = weight * (sheer + minmod(step - sheer, (l.h - r.h) - sheer)) + (1.0 - weight) * step;
        let drop = weight * (left + (r.h - l.h)) + (1.0 - weight) * rise;
        let ([h_l, h_r], carried) = (above(l, r, left), above(l, r, alike * sheer + (1.0 - alike) * step));

        let (jump, u_l, u_r) = (h_l.min(h_r).gt(0.0).select(drop, h_r - h_l), n.along(l.v), n.along(r.v));
        let (flow, wave) = (u_l.abs().max(u_r.abs()), (self.gravity * h_l.max(h_r) * n.length_squared()).sqrt());
        let mass = carried[0] * (u_l + flow) + carried[1] * (u_r - flow) - wave * jump;
        let momentum = (carried[0] * (u_l + flow) + h_l * wave) * l.v + (carried[1] * (u_r - flow) - h_r * wave) * r.v;

        let push = 0.5 * mean(h_l, h_r) * jump;
        let lower = push + l.h * ((l.h + drop).min(0.0) - 0.5 * rise);
        let upper = r.h * ((r.h - drop).min(0.0) + 0.5 * rise) - push;
        let antisymmetric = state(Real::new(0.0), n.times(0.5 * self.gravity * (lower - upper)));
        [state(0.5 * mass, 0.5 * momentum + n.times(self.gravity * mean(lower, upper))), antisymmetric]
    }
}

/// 0 up to a `threshold`, and 1 from twice that.
#[inline(always)]
fn ramp<L: Lanes>(value: Real<L>, threshold: Real<L>) -> Real<L> {
    (value / threshold.max(L::SMALLEST) - 1.0).max(0.0).min(1.0)
}

/// A node's `discharge` with a `change`, as far as that cannot empty its subcell.
#[inline(always)]
fn sloped<L: Lanes>(discharge: Real<L>, change: Real<L>) -> Real<L> {
    let most = 0.5 * discharge.abs();
    discharge + change.max(-most).min(most)
}
