//! Whether `mpirun` or `srun` has started this process, by the variables that they set.

use std::env;

use crate::{Error, Result};

/// Set to anything but 0 or nothing, it makes each process of a launch a run of its own.
const ALONE: &str = "SUBFLUX_NO_MPI";

/// The variables for the rank and the number of ranks: of Open MPI, MPICH and Intel MPI, MVAPICH, Slurm's `srun` (a
/// batch script has only the first), PMIx and Cray's launchers. `mpirun` goes first, as it may itself use `srun`.
const LAUNCHERS: [(&str, Option<&str>); 7] = [
    ("OMPI_COMM_WORLD_RANK", Some("OMPI_COMM_WORLD_SIZE")),
    ("PMI_RANK", Some("PMI_SIZE")),
    ("MV2_COMM_WORLD_RANK", Some("MV2_COMM_WORLD_SIZE")),
    ("SLURM_PROCID", Some("SLURM_STEP_NUM_TASKS")),
    ("PMIX_RANK", None),
    ("PALS_RANKID", None),
    ("ALPS_APP_PE", None),
];

/// This process's place as its launcher gives it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Launch {
    pub rank: usize,
    size: Option<usize>,
}

impl Launch {
    /// `None` if the process is on its own, or the only one of its launch.
    pub fn detect() -> Option<Self> {
        Self::from_variables(|name| env::var(name).ok())
    }

    fn from_variables(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        if variable(ALONE).is_some_and(|value| !value.is_empty() && value != "0") {
            return None;
        }
        let number = |name: &str| variable(name)?.parse().ok();
        let launch = |(rank, size): &(&str, Option<&str>)| {
            Some(Self { rank: number(rank)?, size: if let Some(size) = size { Some(number(size)?) } else { None } })
        };
        // A step of one task, as from `srun -n1`, may itself start a launcher.
        let is_lone_step =
            |(rank, _): &&(&str, Option<&str>)| *rank == "SLURM_PROCID" && number("SLURM_STEP_NUM_TASKS") == Some(1);
        LAUNCHERS
            .iter()
            .filter(|launcher| !is_lone_step(launcher))
            .find_map(launch)
            .filter(|launch| launch.size != Some(1))
    }

    /// Refuses to be one of several processes that cannot reach each other, for this reason.
    pub(super) fn refuse_company(self, reason: &str) -> Result<()> {
        let ranks = match self.size {
            None if self.rank == 0 => return Ok(()),
            size => size.map_or("several".into(), |size| size.to_string()),
        };
        Err(Error::input(format!(
            "started as one of {ranks} ranks, but {reason}. If each process is meant to be a run of its own, set {ALONE}=1"
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(variables: &[(&str, &str)]) -> Option<String> {
        let variable = |name: &str| variables.iter().find(|set| set.0 == name).map(|set| set.1.to_owned());
        Launch::from_variables(variable)?.refuse_company("no MPI").err().map(|error| error.to_string())
    }

    #[test]
    fn only_a_launch_of_several_ranks_is_refused() {
        let open_mpi = [("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "4")];
        assert!(refusal(&open_mpi).unwrap().contains("one of 4 ranks, but no MPI"));
        assert!(refusal(&[("SLURM_PROCID", "0"), ("SLURM_STEP_NUM_TASKS", "2")]).unwrap().contains("one of 2 ranks"));
        assert!(refusal(&[("PMIX_RANK", "3")]).unwrap().contains("one of several ranks"));
        assert_eq!(refusal(&[("PMI_RANK", "0"), ("PMI_SIZE", "1")]), None);
        let inside_srun = [("SLURM_PROCID", "0"), ("SLURM_STEP_NUM_TASKS", "1"), ("PMIX_RANK", "1")];
        assert!(refusal(&inside_srun).unwrap().contains("one of several ranks"));
        assert_eq!(refusal(&[inside_srun[0], inside_srun[1], ("PMIX_RANK", "0")]), None);
        // A batch script itself is no launch.
        assert_eq!(refusal(&[("SLURM_PROCID", "0"), ("SLURM_NTASKS", "8")]), None);
        assert_eq!(refusal(&[open_mpi[0], open_mpi[1], (ALONE, "1")]), None);
    }
}
