//! The CPU back end: one source for scalars and SIMD registers, in f64 and f32.
//!
//! A stage is a few passes over bundles of lines or packs of nodes. Elements meet only in the state that a stage starts
//! from, so a thread takes a few elements through all the passes while they are in its cache. Each element computes the
//! flux on its own faces and each lane is independent, so no result depends on threads, lanes or ranks.

/// Declares a method that is compiled on its own, with `L`'s instruction set enabled for all that is inlined into it.
/// Generic parameters go in square brackets.
macro_rules! kernel {
    ($(#[$doc:meta])* fn $name:ident[$($generics:tt)*]($visibility:vis &$self:ident, $($argument:ident: $type:ty),*) $(-> $result:ty)? $body:block) => {
        $(#[$doc])*
        #[inline(never)]
        $visibility fn $name<$($generics)*>(&$self, $($argument: $type),*) $(-> $result)? {
            L::vectorize(#[inline(always)] move || $body)
        }
    };
}

mod bounds;
mod diagnostics;
mod field;
mod finite_volume;
mod ghosts;
mod indicator;
mod layout;
mod line;
mod passes;
mod solver;
mod stage;
mod storage;
mod sweep;
mod team;

use std::sync::Arc;

use rayon::ThreadPool;

use crate::Precision;
use crate::math::{Simd32, Simd64, simd_available};
use crate::scheme::{Backend, Problem};
use crate::system::System;
use solver::Solver;

/// How the CPU back end is to run.
pub(crate) struct Setup {
    pub problem: Arc<Problem>,
    pub precision: Precision,
    pub pool: Arc<ThreadPool>,
    /// Whether to use SIMD registers where the processor has them.
    pub simd: bool,
}

/// The back end for a system.
pub(crate) fn backend<S: System>(system: &S, setup: Setup) -> Box<dyn Backend> {
    const {
        let most = bounds::MOST_QUANTITIES;
        assert!(S::DESCRIPTION.bounded.len() <= most && S::DESCRIPTION.densities.len() <= most);
    }
    match (setup.precision, setup.simd && simd_available().is_some()) {
        (Precision::F64, true) => Box::new(Solver::<S, Simd64>::new(system, setup)),
        (Precision::F32, true) => Box::new(Solver::<S, Simd32>::new(system, setup)),
        (Precision::F64, false) => Box::new(Solver::<S, f64>::new(system, setup)),
        (Precision::F32, false) => Box::new(Solver::<S, f32>::new(system, setup)),
    }
}
