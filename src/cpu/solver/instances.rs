//! Which kernels are compiled for a system, and which of them a run takes.

use std::sync::Arc;

use rayon::ThreadPool;

use super::diagnostics::{self, Summer};
use super::worker::{Worker, Workspace};
use crate::Precision;
use crate::cpu::boundary::{Boundary, Ghosts};
use crate::cpu::registers::{Format, Registers};
use crate::math::{Lanes, Simd32, Simd64, Wide32, Wide64};
use crate::scheme::Problem;
use crate::systems::System;

/// How the CPU back end is to run.
#[derive(Clone)]
pub struct Setup {
    pub problem: Arc<Problem>,
    pub precision: Precision,
    pub pool: Arc<ThreadPool>,
    pub registers: Registers,
}

/// All of a solver that knows the system.
pub struct Instance {
    pub format: Format,
    /// One for each thread.
    pub workers: Vec<Box<dyn Worker>>,
    pub boundary: Box<dyn Boundary>,
    pub summer: Summer,
}

type Kernels<S> = (Format, fn(&S, &Problem) -> Box<dyn Worker>);

fn kernels<S: System, L: Lanes>() -> Kernels<S> {
    (Format::of::<L>(), Workspace::<S, L>::boxed)
}

impl Instance {
    /// That of a problem whose system is an `S`. The scalar kernels serve f32 too: see [`Pass::Round`](crate::scheme::Pass::Round).
    pub fn new<S: System>(Setup { problem, precision, pool, registers }: &Setup) -> Self {
        let system = problem.units.system.downcast::<S>().expect("rescaling keeps a system's type");
        let (format, worker) = match (precision, registers) {
            // The unit tests' build would otherwise compile every instance a second time. The test suite runs them all.
            _ if const { cfg!(test) } => kernels::<S, f64>(),
            (_, Registers::Scalar) => kernels::<S, f64>(),
            (Precision::F64, Registers::Wide) if const { Registers::may_be_wide(&S::DESCRIPTION) } => {
                kernels::<S, Wide64>()
            }
            (Precision::F32, Registers::Wide) if const { Registers::may_be_wide(&S::DESCRIPTION) } => {
                kernels::<S, Wide32>()
            }
            (Precision::F64, _) => kernels::<S, Simd64>(),
            (Precision::F32, _) => kernels::<S, Simd32>(),
        };
        Self {
            format,
            workers: (0..pool.current_num_threads()).map(|_| worker(system, problem)).collect(),
            boundary: Box::new(Ghosts::new(system.clone(), problem)),
            summer: diagnostics::summer(system.clone()),
        }
    }
}
