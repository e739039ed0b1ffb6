//! Where a partition's numbers lie in memory. Only the views are generic, and only over the register.

mod field;
mod geometry;
mod layout;
mod listed;
mod mortars;
mod openings;
mod partition;
mod place;
mod prefetch;
pub mod threads;
mod view;

pub use field::{Field, FieldMut};
pub use geometry::{Geometry, Metric};
pub use layout::{AnyBundle, Bundle, Layout, Tile};
pub use listed::{ListedLines, ListedPack};
pub use openings::Opening;
pub use partition::{Ghost, Storage, component};
pub use place::{MOST_LANES, Pack, Place, Slots, StoredPlace};
pub use prefetch::{Stream, prefetch};
pub use view::{AxisSwap, View, ViewMut};
