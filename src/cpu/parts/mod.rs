//! The physics that a system or a case adds to the scheme. Some parts are passes of their own. The others answer the scheme's
//! [questions].

mod acceleration;
mod atmosphere;
mod budgets;
mod diffusion;
mod fronts;
mod heat;
mod mixing;
mod mortars;
mod peaks;
pub mod questions;
mod rates;
mod scalars;
mod shores;
mod sources;

pub use diffusion::{ENERGY, FIELD, MOMENTUM, bearable, diffused_variables, only_diffused};
pub use questions::Parts;
