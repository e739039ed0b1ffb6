//! Where and how precisely a case runs.

use std::fmt;

use crate::Result;
use crate::world::World;

/// Where and how precisely a [`Simulation`](super::Simulation) runs. Start from the default and assign fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The back end.
    pub backend: BackendChoice,
    /// Part of the name of the adapter to take, in any letter case. It implies the GPU back end.
    pub adapter: Option<String>,
    /// `None` is f32 on a GPU and f64 on the CPU.
    pub precision: Option<Precision>,
    /// `None` takes all cores, or under MPI this rank's share of them.
    pub threads: Option<usize>,
    /// Runs the CPU back end without SIMD: the slow reference.
    pub scalar: bool,
    /// The most nodes in one set of GPU buffers; `None` takes as many as a buffer can hold.
    pub partition_nodes: Option<usize>,
    pub(crate) world: World,
}

/// Which back end to take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendChoice {
    /// A hardware GPU if there is one that has the precision, else the CPU.
    #[default]
    Auto,
    /// Any adapter, a software one included; never the CPU back end.
    Gpu,
    /// The CPU back end.
    Cpu,
}

/// The floating-point type of the solution. Time, geometry and final sums are always f64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// Single precision.
    F32,
    /// Double precision.
    F64,
}

impl Options {
    /// The defaults on this back end and in this precision.
    pub fn new(backend: BackendChoice, precision: Precision) -> Self {
        Self { backend, precision: Some(precision), ..Self::default() }
    }

    /// The defaults, on all the ranks that `mpirun` or `srun` has started; without a launcher, in this process alone.
    ///
    /// Call it once. All ranks then make the same calls to a simulation, from this thread. A panic on one rank ends
    /// all, and MPI shuts down when these options, their clones and their simulations have been dropped. Without the
    /// feature `mpi`, a launch of several ranks is an error.
    pub fn on_all_ranks() -> Result<Self> {
        Ok(Self { world: World::join()?, ..Self::default() })
    }

    /// This process's rank; 0 without MPI.
    pub fn rank(&self) -> usize {
        self.world.rank()
    }
}

impl Precision {
    /// The size of a number.
    pub(crate) fn bytes(self) -> usize {
        if self == Self::F32 { 4 } else { 8 }
    }

    /// The nearest number of this precision.
    pub(crate) fn round(self, value: f64) -> f64 {
        if self == Self::F32 { f64::from(value as f32) } else { value }
    }
}

impl fmt::Display for Precision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::F32 { "f32" } else { "f64" })
    }
}
