//! The discretisation of a case, in f64 on the host, and what a back end must do with it.

mod atmosphere;
mod backend;
mod boundary;
mod calibration;
mod caution;
mod converted;
mod course;
mod diffusion;
mod inlet;
mod ledger;
mod method;
mod mortars;
mod open_side;
mod passes;
mod physics;
mod problem;
mod reach;
pub(crate) mod regrid;
mod runge_kutta;
mod state;
mod subcells;
mod units;
mod work;

pub(crate) use atmosphere::Atmosphere;
pub(crate) use backend::{Backend, Fault, Launch, Progress, Steps, Sums, Violations};
pub(crate) use boundary::{BoundaryFault, Built, Condition, GivenStates};
pub(crate) use calibration::{COLD_NOISE, FLATTENING, HYPERSONIC, LEANING, LEAST_MARGIN, MARGIN, SPIKE_FACTOR};
pub(crate) use caution::Caution;
pub(crate) use converted::Converted;
pub(crate) use course::{Course, Pacing};
pub(crate) use diffusion::{Edge, MIXING_RATIO, MIXING_STIFFNESS, diffused};
pub(crate) use inlet::Inlet;
pub(crate) use ledger::{BRISK, Cause, Floor, Ledger};
pub(crate) use method::{Bounds, EntropyBound, Method, Rates, Reconstruction, Sensor, StepRule};
pub(crate) use mortars::{MortarBounds, MortarNode};
pub(crate) use open_side::OpenSide;
pub(crate) use passes::{Access, Data, Over, Pass, Phase};
pub(crate) use physics::{
    Additions, COLDEST, CUT_OFF, Formula, NOTABLE_CHANGE, NUDGE, NUDGE_FLOOR, Peak, Physics, SCALAR_SLACK,
};
pub(crate) use problem::Problem;
pub(crate) use reach::Reach;
pub(crate) use runge_kutta::{Rotation, Stage};
pub(crate) use subcells::{Probe, Subcell};
pub(crate) use units::Units;
pub(crate) use work::{STEEPEST_HOLD, fill_potential_drops};
