//! The discretisation of a case, in f64 on the host, and what a back end must do with it.

mod backend;
mod method;
mod problem;
mod runge_kutta;
mod subcells;

pub(crate) use backend::{Backend, Fault, Progress, Steps, Sums, Violations};
pub(crate) use method::{Bounds, EntropyBound, Method, Reconstruction, Sensor, StepRule};
pub(crate) use problem::{Condition, Problem};
pub(crate) use runge_kutta::{Rotation, Stage};
pub(crate) use subcells::{Probe, Subcell};
