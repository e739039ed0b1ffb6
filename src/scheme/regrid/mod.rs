//! What the host and a device share of a change of mesh. The host's own part is `src/simulation/refine`.

mod differences;
mod mark;
mod remap;
mod route;

pub(crate) use differences::{Differences, Quantity, Stencil};
pub(crate) use mark::{Heights, Look, Mark, Measure, OF_THE_FLOW, SMOOTH, least_size, shallowest};
pub(crate) use remap::{Remap, lattice};
pub(crate) use route::{Move, Route, Side, fetch};

use crate::Result;

/// The halvings that find the share of the high order in a move.
pub(crate) const BISECTIONS: usize = 30;
/// The share by which the specific entropy may fall below its range there. In a smooth flow it is uniform, so that any error would leave that.
pub(crate) const ENTROPY_SLACK: f64 = 1e-3;
/// The share of a subcell from which the water in it gives it a level.
pub(crate) const LEAST_SHARE: f64 = 1e-3;
/// A height that no wave reaches, in units of the shallowest depth.
pub(crate) const FAR_ABOVE: f64 = 1e9;

/// A back end whose solution stays in its own memory as the mesh changes. All here is in the user's units.
pub(crate) trait Regridder {
    /// What its [`Look`] finds in this rank's elements at the first of two `times`, with the level for both and midway. None if a value on some rank
    /// is no number, or out of range. Collective.
    fn marks(&mut self, times: [f64; 2]) -> Result<Option<Vec<Mark>>>;
    /// Keeps the state, which is that of `time`, and the peaks through any [`set_mesh`](super::Backend::set_mesh).
    fn set_aside(&mut self, time: f64) -> Result<()>;
    /// Takes those to the present mesh. They stay aside too. Collective.
    fn bring_over(&mut self, routes: &[Route]) -> Result<()>;
    /// Frees what is aside.
    fn let_go(&mut self);
}
