//! What a thread reduces over its nodes in a step.

use crate::cpu::storage::{Layout, Place};
use crate::math::{Lanes, Real};
use crate::scheme::Violations;

/// All of it is an extreme, so the threads' shares do not matter.
#[derive(Default)]
pub struct Reductions {
    /// The first node with an invalid state.
    pub invalid: Option<usize>,
    /// The first node at which a formula has failed, and its complaint.
    pub complaint: Option<(usize, usize)>,
    pub violations: Violations,
    /// The largest rate of an interleaved element; otherwise, per element and direction, the largest of its nodes.
    pub rates: Vec<[f64; 3]>,
    pub added_rate: f64,
}

impl Reductions {
    /// Notes the nodes of a place whose bits are set in `lanes`.
    #[cold]
    pub fn note_invalid(&mut self, layout: &Layout, place: impl Place, lanes: u64) {
        self.invalid = first_node(layout, place, lanes).into_iter().chain(self.invalid).min();
    }

    /// The same for a complaint, if there is one.
    #[cold]
    pub fn complain_at(&mut self, layout: &Layout, place: impl Place, lanes: u64, complaint: Option<usize>) {
        self.complain(first_node(layout, place, lanes).zip(complaint));
    }

    pub fn complain(&mut self, complaint: Option<(usize, usize)>) {
        self.complaint = complaint.into_iter().chain(self.complaint).min();
    }

    /// Takes in the worst lane of a violation of one kind of bound.
    #[inline(always)]
    pub fn note_violation<L: Lanes>(&mut self, bound: usize, violation: Real<L>) {
        if violation.gt(self.violations[bound]).any() {
            self.violations[bound] = self.violations[bound].max(violation.largest());
        }
    }
}

fn first_node(layout: &Layout, place: impl Place, lanes: u64) -> Option<usize> {
    let lanes = (0..layout.width).filter(|lane| lanes >> lane & 1 == 1);
    lanes.filter_map(|lane| layout.node(place.slot(layout.width, lane))).min()
}
