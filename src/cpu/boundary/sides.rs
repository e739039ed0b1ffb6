//! What the work on the boundary may touch.

use std::ops::Deref;

use crate::cpu::kernels::Context;
use crate::cpu::storage::Ghost;
use crate::math::{Components, Real, Vec3, Vector};
use crate::scheme::{Condition, Data};
use crate::systems::System;

/// All sides of a partition, in one stage.
pub struct Sides<'a, S> {
    pub context: &'a Context<'a>,
    pub system: &'a S,
    /// What the host has evaluated, from this stage's row of the first ghost on; and the distance between two ghosts' rows.
    pub given: (&'a [f64], usize),
}

impl<'a, S> Deref for Sides<'a, S> {
    type Target = Context<'a>;

    fn deref(&self) -> &Context<'a> {
        self.context
    }
}

impl<S: System> Sides<'_, S> {
    pub const VARIABLES: usize = <S::State<f64>>::LEN;

    pub fn condition(&self, ghost: &Ghost) -> &Condition {
        &self.data.problem.conditions[ghost.node.group]
    }

    /// A ghost's row of what the host has evaluated.
    pub fn given(&self, ghost: &Ghost) -> &[f64] {
        ghost.row.map_or(&[], |row| &self.given.0[row * self.given.1..])
    }

    /// The state in one slot of some data.
    pub fn state(&self, data: Data, slot: usize) -> S::State<f64> {
        self.field(data, 0).state(slot)
    }

    pub fn has_diffusion(&self) -> bool {
        (const { S::DESCRIPTION.is_ideal_gas }) && self.data.method.additions.diffusion
    }

    /// One of the parts of a ghost's [`OpenSide`](crate::scheme::OpenSide) numbers.
    pub fn open_side(&self, ghost: &Ghost, part: usize) -> &[f64] {
        self.data.open_side(ghost, part, Self::VARIABLES)
    }
}

/// The outward unit normal.
pub fn normal(ghost: &Ghost) -> Vec3<f64> {
    Vector(ghost.node.normal.map(Real))
}
