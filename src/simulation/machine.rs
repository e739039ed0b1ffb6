//! What a simulation runs on: the threads, the back end, the adapter and the precision.

use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{BackendChoice, Options};
use crate::cpu::Registers;
use crate::gpu::{self, Adapter, Limits};
use crate::systems::Description;
use crate::{Error, Precision, Result};

/// A GPU takes some tens of microseconds per stage however small the mesh, and a core about as long for this many nodes.
const NODES_PER_THREAD: usize = 500;
/// Below this many, compiling the shaders takes longer than most runs.
const FEWEST_GPU_NODES: usize = 4096;

/// What a simulation runs on.
#[derive(Clone, Debug)]
pub(crate) struct Machine {
    /// `cpu` or `gpu`.
    pub backend: &'static str,
    /// The adapter's name, or the instruction set and the threads.
    pub adapter: String,
    pub precision: Precision,
    pub threads: usize,
    pub registers: Registers,
    pub gpu: Option<gpu::Setup>,
    /// Why `auto` has taken the CPU.
    pub reason: Option<&'static str>,
}

impl Machine {
    /// The same back end, precision and limits on all ranks, as far as the options alone decide.
    pub fn choose(options: &Options, threads: usize) -> Result<Self> {
        let (world, wanted, (rank_on_host, _)) =
            (&options.world, options.adapter.as_deref(), options.world.place_on_host());
        let adapter = world.agree(match (options.backend, wanted) {
            (BackendChoice::Cpu, Some(_)) => Err(Error::input("the CPU back end takes no adapter")),
            (BackendChoice::Cpu, None) => return Ok(Self::cpu(options, threads, None)),
            (BackendChoice::Auto, None) => Ok(Adapter::choose(None, options.precision, true, rank_on_host).ok()),
            _ => Adapter::choose(wanted, options.precision, false, rank_on_host).map(Some),
        })?;
        let own = |adapter: &Adapter| if options.default_limits { Limits::DEFAULT } else { Limits::of(adapter) };
        let Limits { buffer, workgroup_memory } =
            adapter.as_ref().map_or(Limits { buffer: 0, workgroup_memory: 0 }, own);
        let mut negated = [buffer, workgroup_memory].map(|bytes| -(bytes as f64));
        world.max(&mut negated);
        let [buffer, workgroup_memory] = negated.map(|negated| -negated as usize);
        let Some(adapter) = adapter.filter(|_| buffer > 0) else {
            let reason = if world.size() == 1 {
                "there is no suitable hardware GPU"
            } else {
                "some rank has no suitable hardware GPU"
            };
            return Ok(Self::cpu(options, threads, Some(reason)));
        };
        let (name, precision, limits) =
            (adapter.name(), options.precision.unwrap_or(Precision::F32), Limits { buffer, workgroup_memory });
        let gpu = Some(gpu::Setup { adapter, precision, limits, partition_nodes: options.partition_nodes });
        Ok(Self { backend: "gpu", adapter: name, precision, threads, registers: Registers::Scalar, gpu, reason: None })
    }

    /// The machine for a mesh of this many nodes: `auto` leaves a small one to the CPU.
    pub fn for_mesh(self, options: &Options, nodes: usize) -> Self {
        let mut threads = [self.threads as f64];
        options.world.max(&mut threads);
        let is_free = options.backend == BackendChoice::Auto && options.adapter.is_none();
        match is_free && self.gpu.is_some() && !pays_on_a_gpu(nodes / options.world.size(), threads[0] as usize) {
            true => Self::cpu(options, self.threads, Some("the mesh is too small to pay on a GPU")),
            false => self,
        }
    }

    /// The same for this system and this many elements on the rank, which decide on the CPU's registers.
    pub fn for_elements(self, options: &Options, system: &Description, elements: usize) -> Self {
        let widest = match options.scalar {
            true => Registers::Scalar,
            false if options.no_avx512 || !Registers::may_be_wide(system) => Registers::Simd,
            false => Registers::Wide,
        };
        let (registers, threads) = (Registers::choose(widest, elements, self.threads, self.precision), self.threads);
        let adapter = format!("{}, {threads} thread{}", registers.name(), if threads == 1 { "" } else { "s" });
        if self.gpu.is_some() { self } else { Self { registers, adapter, ..self } }
    }

    fn cpu(options: &Options, threads: usize, reason: Option<&'static str>) -> Self {
        let (precision, registers) = (options.precision.unwrap_or(Precision::F64), Registers::Scalar);
        Self { backend: "cpu", adapter: String::new(), precision, threads, registers, gpu: None, reason }
    }

    /// Whether one back end serves both, given the same options.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.backend, self.precision, self.registers) == (other.backend, other.precision, other.registers)
    }

    /// Whether it is a GPU and not an emulation of one.
    pub fn is_hardware_gpu(&self) -> bool {
        self.gpu.as_ref().is_some_and(|gpu| gpu.adapter.is_hardware())
    }

    /// Whether the solver's buffers take the host's memory, as they do on an integrated GPU.
    pub fn uses_host_memory(&self) -> bool {
        self.gpu.as_ref().is_none_or(|gpu| !gpu.adapter.has_own_memory())
    }
}

fn pays_on_a_gpu(nodes: usize, threads: usize) -> bool {
    nodes >= FEWEST_GPU_NODES.max(NODES_PER_THREAD * threads)
}

pub(super) fn thread_pool(options: &Options, ranks_on_host: usize) -> Result<Arc<ThreadPool>> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    // A launcher that binds each rank has already shared out the cores.
    let all_cores = sysinfo::System::physical_core_count().unwrap_or(cores).max(cores);
    let threads = options.threads.unwrap_or(cores.min(all_cores / ranks_on_host).max(1));
    if !(1..=4096).contains(&threads) {
        return Err(Error::input(format!("the number of threads must be 1 to 4096, not {threads}")));
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map(Arc::new).map_err(|error| Error::run(format!("cannot start {threads} threads: {error}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn auto_leaves_only_a_small_mesh_to_the_cpu() {
        let on_gpu = Options { backend: BackendChoice::Gpu, ..Options::default() };
        let gpu = Machine::choose(&on_gpu, 16).unwrap();
        let choice = |options: &Options, nodes| {
            let machine = gpu.clone().for_mesh(options, nodes);
            (machine.backend, machine.precision)
        };
        assert_eq!(choice(&Options::default(), 7_000), ("cpu", Precision::F64));
        assert_eq!(choice(&Options::default(), 9_000), ("gpu", Precision::F32));
        assert_eq!(choice(&on_gpu, 10), ("gpu", Precision::F32));
    }
}
