//! Checkpoints, in the format of `docs/checkpoints.md`: a header, then one record per element in the mesh's order.

mod identity;
mod read;

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub(super) use identity::Identity;
pub(super) use read::Checkpoint;

use super::folder::remove;
use super::history::{Extent, Row};
use crate::output::write_atomically;
use crate::records::{CHECKSUM_BYTES, checksum, forest_text, frame};
pub(super) use crate::records::{FILE, PREVIOUS};
use crate::scheme::Problem;
use crate::simulation::Clock;
use crate::{Result, Simulation};

/// About how much of the solution rank 0 collects at a time.
const BLOCK_BYTES: usize = 16 << 20;

/// All but the state.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Header {
    written_by: String,
    #[serde(flatten)]
    identity: Identity,
    /// 4 or 8; 0 if the run has only begun and no records follow.
    number_bytes: usize,
    /// The levels of a refined mesh. The identity is that of its roots.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    forest: Option<String>,
    pub clock: Clock,
    pub output: Written,
}

/// What a run has written up to a checkpoint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Written {
    pub snapshot_times: Vec<f64>,
    pub history: Extent,
    pub last_row: Row,
}

impl Header {
    fn new(identity: &Identity, number_bytes: usize, mut clock: Clock, output: Written) -> Self {
        // JSON has only finite numbers, and a step that failed may have left others.
        clock.violations = clock.violations.map(|violation| violation.min(f64::MAX));
        if !clock.alpha.is_finite() {
            (clock.alpha, clock.alpha_stages) = (0.0, 0);
        }
        let written_by = concat!("subflux ", env!("CARGO_PKG_VERSION")).into();
        Self { written_by, identity: identity.clone(), number_bytes, forest: None, clock, output }
    }

    /// The file up to the first record.
    fn bytes(&self) -> Vec<u8> {
        frame(&serde_json::to_vec(self).expect("a header has only strings as keys"), self.forest.is_some())
    }
}

/// Marks the folder as that of a run at its start, so that it can be resumed before it has saved a state.
pub(super) fn write_start(folder: &Path, identity: &Identity) -> Result<()> {
    let header = Header::new(identity, 0, Clock::default(), Written::default());
    remove(&folder.join(PREVIOUS))?;
    write_atomically(&folder.join(FILE), |out| out.write_all(&header.bytes()))
}

/// Saves the simulation. All ranks call it; `output` counts on rank 0, which writes.
pub(super) fn write(folder: &Path, simulation: &mut Simulation, identity: &Identity, output: Written) -> Result<()> {
    let (state, problem, precision) = (simulation.records(), &*simulation.problem, simulation.machine.precision);
    let state = problem.world.agree(state)?;
    // In the user's units, an f32 solution may lie beyond the range of f32.
    let mut overflows = [f64::from(state.iter().any(|&value| precision.round(value) != value))];
    problem.world.max(&mut overflows);
    let number_bytes = if overflows[0] > 0.0 { size_of::<f64>() } else { precision.bytes() };
    let mut blocks = blocks(problem, &state, number_bytes);
    let mut outcome = Ok(());
    if problem.world.rank() == 0 {
        let (path, header) = (folder.join(FILE), Header::new(identity, number_bytes, simulation.clock.clone(), output));
        let forest = problem.grid.forest().map(|forest| forest_text(forest.leaves.iter().map(|leaf| leaf.level)));
        let header = Header { forest, ..header };
        keep_as_previous(folder);
        outcome = write_atomically(&path, |out| {
            out.write_all(&header.bytes())?;
            blocks.try_for_each(|block| out.write_all(&block))
        });
        // Makes the new name survive a power cut, where a folder can be opened like a file.
        let _ = fs::File::open(folder).and_then(|folder| folder.sync_all());
    }
    // The other ranks send all their blocks, even if rank 0 has given up.
    blocks.for_each(drop);
    problem.world.agree(outcome)
}

/// Gives the checkpoint a second name, so that at no moment there is none. A file system without links keeps just one.
fn keep_as_previous(folder: &Path) {
    if Checkpoint::open(folder).is_ok_and(|checkpoint| checkpoint.has_state()) {
        let _ = fs::remove_file(folder.join(PREVIOUS));
        let _ = fs::hard_link(folder.join(FILE), folder.join(PREVIOUS));
    }
}

/// The records of consecutive elements, on rank 0; empty on the others. Each item is collective.
fn blocks(problem: &Problem, state: &[f64], number_bytes: usize) -> impl Iterator<Item = Vec<u8>> {
    let (elements, numbers) = (problem.grid.elements(), problem.grid.element_nodes() * problem.record_width());
    let record_bytes = numbers * number_bytes + CHECKSUM_BYTES;
    let per_block = BLOCK_BYTES.div_ceil(record_bytes);
    (0..elements).step_by(per_block).map(move |first| {
        let end = elements.min(first + per_block);
        let within = |share: &[usize]| share.partition_point(|&e| e < first)..share.partition_point(|&e| e < end);
        let mut records = Vec::new();
        for local in within(problem.elements()) {
            let (start, values) = (records.len(), state[local * numbers..][..numbers].iter());
            match number_bytes {
                4 => records.extend(values.flat_map(|&value| (value as f32).to_le_bytes())),
                _ => records.extend(values.flat_map(|value| value.to_le_bytes())),
            }
            records.extend(checksum(problem.elements()[local], &records[start..]));
        }
        let Some(by_rank) = problem.world.gather(records) else { return Vec::new() };
        let mut block = vec![0; (end - first) * record_bytes];
        for (share, records) in problem.shares.iter().zip(by_rank) {
            for (element, record) in share[within(share)].iter().zip(records.chunks(record_bytes)) {
                block[(element - first) * record_bytes..][..record_bytes].copy_from_slice(record);
            }
        }
        block
    })
}
