//! The CPU back end: one source for scalars and SIMD registers, in f64 and f32.
//!
//! A stage is a few passes over bundles of lines or packs of nodes. Elements meet only in the state that a stage starts
//! from, so a thread takes a few elements through all the passes while they are in its cache. Each element computes the
//! flux on its own faces and each lane is independent, so no result depends on threads, lanes or ranks.

/// Runs a kernel's body as a function of its own, with `L`'s instruction set enabled for all that is inlined into it.
/// The functions are declared on the spot, so that a profile shows each kernel by name.
macro_rules! kernel {
    ($body:expr) => {{
        #[cfg_attr(
            target_arch = "x86_64",
            target_feature(enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,lzcnt,movbe,popcnt,xsave")
        )]
        #[inline(never)]
        unsafe fn simd<R>(body: impl FnOnce() -> R) -> R {
            // Aligns the stack, so that no spilled register straddles two cache lines.
            std::hint::black_box(&mut $crate::cpu::Aligned(std::mem::MaybeUninit::uninit()));
            body()
        }
        #[inline(never)]
        fn scalar<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        if const { L::WIDTH > 1 } {
            // SAFETY: `backend` picks SIMD lanes only on a processor that has these features.
            unsafe {
                simd(
                    #[inline(always)]
                    move || $body,
                )
            }
        } else {
            scalar(
                #[inline(always)]
                move || $body,
            )
        }
    }};
}

/// Within a kernel, runs `body` on some bundles of a direction. Where lines are short and the work on them is light,
/// that costs far less than a kernel for each.
macro_rules! for_bundles {
    ($bundle:ident in $layout:expr, $direction:expr, $items:expr => $body:expr) => {
        for index in $items {
            match $layout.bundle($direction, index) {
                $crate::cpu::layout::AnyBundle::Packed($bundle) => $body,
                $crate::cpu::layout::AnyBundle::Scattered($bundle) if const { L::WIDTH > 1 } => $body,
                $crate::cpu::layout::AnyBundle::Scattered(_) => unreachable!("a single lane is a pack"),
            }
        }
    };
}

mod bounds;
mod coefficients;
mod diagnostics;
mod diffusion;
mod field;
mod finite_volume;
mod formulas;
mod fronts;
mod ghosts;
mod gravity;
mod halos;
mod indicator;
mod kernels;
mod layout;
mod line;
mod memory;
mod passes;
mod peaks;
mod rates;
mod scalars;
mod scheduler;
mod search;
mod shocks;
mod solver;
mod sources;
mod stage;
mod storage;
mod sweep;
mod workers;

use std::sync::Arc;

use rayon::ThreadPool;

use crate::Precision;
use crate::math::{Lanes, Simd32, Simd64, simd_available};
use crate::scheme::{Backend, Problem};
use crate::systems::System;
use solver::Solver;

/// What counts as rounding error, relative to a quantity.
const fn rounding<L: Lanes>() -> f64 {
    100.0 * L::EPSILON
}

#[repr(align(32))]
struct Aligned(#[expect(dead_code, reason = "it only takes up room")] std::mem::MaybeUninit<u8>);

/// How the CPU back end is to run.
pub(crate) struct Setup {
    pub problem: Arc<Problem>,
    pub precision: Precision,
    pub pool: Arc<ThreadPool>,
    /// Whether to use SIMD registers where the processor has them.
    pub simd: bool,
}

/// The back end for a problem whose system is an `S`.
pub(crate) fn backend<S: System>(setup: Setup) -> Box<dyn Backend> {
    let system = setup.problem.units.system.downcast::<S>().expect("rescaling keeps a system's type").clone();
    match (setup.precision, setup.simd && simd_available().is_some()) {
        (Precision::F64, true) => Box::new(Solver::<S, Simd64>::new(system, setup)),
        (Precision::F32, true) => Box::new(Solver::<S, Simd32>::new(system, setup)),
        (Precision::F64, false) => Box::new(Solver::<S, f64>::new(system, setup)),
        (Precision::F32, false) => Box::new(Solver::<S, f32>::new(system, setup)),
    }
}
