//! A case's numerical choices, each declared with its defaults and its checks. `docs/case-format.md` describes each field.

mod checks;
mod limiter;
mod scheme;
mod time;

pub(crate) use checks::{Checks, Sees};
pub use limiter::{Blending, Bound, FiniteVolume, Indicator, Limiter, Slope};
pub use scheme::{Operator, Scheme};
pub(crate) use time::MAX_STEPS;
pub use time::{Integrator, Step, Time};
