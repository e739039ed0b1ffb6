//! Which boundary group takes which condition.

use super::{Boundary, Case};
use crate::grid::REST;

impl Case {
    /// The entry of `boundaries` that a group falls under.
    pub(crate) fn boundary_of(&self, group: &str) -> Option<&(String, Boundary)> {
        let find = |name: &str| self.boundaries.iter().find(|entry| entry.0 == name);
        find(group).or_else(|| find(REST))
    }

    /// The pairs of groups that are joined, each once.
    pub(crate) fn periodic_pairs(&self) -> Vec<[String; 2]> {
        let mut pairs = Vec::new();
        for (name, boundary) in &self.boundaries {
            if let Boundary::Periodic(other) = boundary
                && !pairs.contains(&[other.clone(), name.clone()])
            {
                pairs.push([name.clone(), other.clone()]);
            }
        }
        pairs
    }

    /// Whether a side of a box is joined to the opposite one.
    pub(crate) fn is_periodic(&self, side: &str) -> bool {
        self.periodic_pairs().iter().flatten().any(|name| name == side) || self.boundary_of(side).is_none()
    }
}
