//! Where and how precisely a case runs.

use crate::world::World;
use crate::{Precision, Result};

/// Where and how precisely a [`Simulation`](super::Simulation) runs. Start from the default and assign fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The back end.
    pub backend: BackendChoice,
    /// The adapter to take: its index, its PCI address, or part of its name in any letter case. It implies the GPU back end.
    pub adapter: Option<String>,
    /// `None` is f32 on a GPU and f64 on the CPU.
    pub precision: Option<Precision>,
    /// `None` takes all cores, or under MPI this rank's share of them.
    pub threads: Option<usize>,
    /// Runs the CPU back end without SIMD: the slow reference. It computes in f64; for f32 it rounds each stage's result.
    pub scalar: bool,
    /// Keeps the CPU back end to AVX2 on a processor that has AVX-512. The results are the same.
    pub no_avx512: bool,
    /// The most nodes in one set of GPU buffers; `None` takes as many as a buffer can hold.
    pub partition_nodes: Option<usize>,
    /// Keeps a GPU within the limits that every adapter has, and not its own.
    pub default_limits: bool,
    /// How often each step that the case's rule gives is halved.
    pub(crate) step_halvings: i32,
    pub(crate) world: World,
}

/// Which back end to take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BackendChoice {
    /// A hardware GPU if there is one that has the precision and the mesh is not tiny, else the CPU.
    #[default]
    Auto,
    /// Any adapter, a software one included; never the CPU back end.
    Gpu,
    /// The CPU back end.
    Cpu,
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

    pub(crate) fn step_share(&self) -> f64 {
        0.5_f64.powi(self.step_halvings)
    }

    /// This process's rank; 0 without MPI.
    pub fn rank(&self) -> usize {
        self.world.rank()
    }
}
