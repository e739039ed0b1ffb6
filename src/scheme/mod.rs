//! The discretisation of a case, in f64 on the host, and what a back end must do with it.

mod backend;
mod boundary;
mod converted;
mod method;
mod passes;
mod problem;
mod runge_kutta;
mod subcells;
mod units;

pub(crate) use backend::{Backend, Fault, Launch, Progress, Steps, Sums, Violations};
pub(crate) use boundary::{BoundaryFault, Condition, GivenStates};
pub(crate) use converted::Converted;
pub(crate) use method::{Bounds, EntropyBound, Method, Reconstruction, SHOCK_RAMP, Sensor, StepRule};
pub(crate) use passes::{Access, Data, Pass};
pub(crate) use problem::Problem;
pub(crate) use runge_kutta::{Rotation, Stage};
pub(crate) use subcells::{Probe, Subcell};
pub(crate) use units::{BoxMetrics, Units};
