//! What every kernel works with: its view of the stage, a line of nodes, the fluxes, the formulas and the stage's end.

mod coefficients;
mod context;
mod fluxes;
mod formulas;
mod ledger;
mod line;
mod mortar;
mod reductions;
mod revolution;
mod stage;

pub use coefficients::{Coefficients, kept_pairs};
pub use context::{Context, Kernels, StageView, turns_lines};
pub use formulas::{Evaluator, blocks, bond, column, fraction};
pub use line::{Face, Line, filled};
pub use mortar::{Bunch, Held, Joint, Seen};
pub use reductions::Reductions;
pub use revolution::turned;
