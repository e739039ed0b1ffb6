//! The systems of equations, and the contract by which the scheme knows them.
//!
//! The scheme solves `∂u/∂t + ∇·f(u) + Σₖ locᵏ(u) ∇symᵏ(u) = s(u)`. A system fills [`System`] for the CPU and gives the
//! same functions in WGSL for the GPU. `docs/systems.md` walks through one.

pub use crate::equations::Equations;
pub use crate::systems::{
    BaerNunziato, CleaningSpeed, Description, Dimension, Dimensions, DivergenceTerm, Euler, GlmMhd, Relaxation, Scales,
    ShallowWater, System,
};
