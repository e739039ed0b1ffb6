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
        #[cfg_attr(
            target_arch = "x86_64",
            target_feature(
                enable = "adx,aes,avx512bitalg,avx512bw,avx512cd,avx512dq,avx512f,avx512ifma,avx512vbmi,avx512vbmi2"
            ),
            target_feature(enable = "avx512vl,avx512vnni,avx512vpopcntdq,bmi1,bmi2,cmpxchg16b,fma,gfni,lzcnt,movbe"),
            target_feature(enable = "pclmulqdq,popcnt,rdrand,rdseed,sha,vaes,vpclmulqdq,xsave,xsavec,xsaveopt,xsaves")
        )]
        #[inline(never)]
        unsafe fn wide<R>(body: impl FnOnce() -> R) -> R {
            std::hint::black_box(&mut $crate::cpu::Aligned(std::mem::MaybeUninit::uninit()));
            body()
        }
        #[inline(never)]
        fn scalar<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        let body = $crate::cpu::inlined(
            #[inline(always)]
            move || $body,
        );
        if const { $crate::cpu::is_wide::<L>() } {
            // SAFETY: `Registers::choose` picks SIMD lanes only on a processor that has their features.
            unsafe { wide(body) }
        } else if const { L::WIDTH > 1 } {
            // SAFETY: likewise.
            unsafe { simd(body) }
        } else {
            scalar(body)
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
                $crate::cpu::layout::AnyBundle::Scattered($bundle) if const { $crate::cpu::gathers_lines::<L>() } => {
                    $body
                }
                $crate::cpu::layout::AnyBundle::Scattered(_) => unreachable!("these lanes are interleaved"),
            }
        }
    };
}

mod boundary_formulas;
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
mod place;
mod rates;
mod registers;
mod scalars;
mod scheduler;
mod search;
mod shocks;
mod slopes;
mod solver;
mod sources;
mod stage;
mod storage;
mod sweep;
mod workers;

use std::sync::Arc;

use rayon::ThreadPool;

use crate::Precision;
use crate::math::{Lanes, Simd32, Simd64, Wide32, Wide64};
use crate::scheme::{Backend, Problem};
use crate::systems::System;
pub(crate) use registers::Registers;
use registers::{gathers_lines, is_wide};
use solver::Solver;

/// What counts as rounding error, relative to a quantity.
const fn rounding<L: Lanes>() -> f64 {
    100.0 * L::EPSILON
}

/// A closure can carry an attribute only as an argument.
#[inline(always)]
fn inlined<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

#[repr(align(64))]
struct Aligned(#[expect(dead_code, reason = "it only takes up room")] std::mem::MaybeUninit<u8>);

/// How the CPU back end is to run.
pub(crate) struct Setup {
    pub problem: Arc<Problem>,
    pub precision: Precision,
    pub pool: Arc<ThreadPool>,
    pub registers: Registers,
}

/// The back end for a problem whose system is an `S`.
pub(crate) fn backend<S: System>(setup: Setup) -> Box<dyn Backend> {
    let system = setup.problem.units.system.downcast::<S>().expect("rescaling keeps a system's type").clone();
    // The unit tests' build would otherwise compile every instance a second time. The test suite runs them all.
    if cfg!(test) || setup.registers == Registers::Scalar {
        return match setup.precision {
            Precision::F64 => Box::new(Solver::<S, f64>::new(system, setup)),
            Precision::F32 => Box::new(Solver::<S, f32>::new(system, setup)),
        };
    }
    match (setup.precision, setup.registers) {
        (Precision::F64, Registers::Wide) if const { Registers::may_be_wide(&S::DESCRIPTION) } => {
            Box::new(Solver::<S, Wide64>::new(system, setup))
        }
        (Precision::F32, Registers::Wide) if const { Registers::may_be_wide(&S::DESCRIPTION) } => {
            Box::new(Solver::<S, Wide32>::new(system, setup))
        }
        (Precision::F64, _) => Box::new(Solver::<S, Simd64>::new(system, setup)),
        (Precision::F32, _) => Box::new(Solver::<S, Simd32>::new(system, setup)),
    }
}
