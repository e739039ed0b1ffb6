//! What a back end keeps account of, for the budgets and the doubts.
//!
//! The *ledger* has a few more numbers at each node, its *entries*. A kernel that changes a variable *posts* that change to the
//! entry of its cause, weighted as the integrator [weights](super::Stage::weights) it. The integral of an entry is then what that
//! cause has added to the domain. Conservative fluxes are posted nowhere, and those through the boundary are summed by group.

use std::ops::Range;

use crate::enumerated::enumerated;
use crate::systems::Description;

enumerated! {
    /// What can change a total within the domain. Those that may act on subcell faces come first.
    pub(crate) enum Cause {
        Terms,
        Gravity,
        Sources,
        Friction,
        Relaxation,
        Impose,
    }
}

impl Cause {
    /// Its name in a column of the history.
    pub fn name(self) -> &'static str {
        ["terms", "gravity", "sources", "friction", "relaxation", "impose"][self as usize]
    }
}

/// The entries of one problem.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    /// The components of the state that have a budget.
    pub budgeted: Vec<usize>,
    /// The causes that the case has.
    pub causes: Vec<Cause>,
    /// Per cause and component, its entry. There is none where the cause cannot act.
    entries: [Vec<Option<usize>>; Cause::ALL.len()],
    /// How many of the first entries are posted to from subcell faces, and the number of all.
    pub on_faces: usize,
    pub len: usize,
    /// The primitive variables that have a floor in `impose`, and the entries of the mass and the internal energy that those make.
    pub floored: Vec<usize>,
    pub floors: [Option<usize>; 2],
    /// Whether gravity is among the sources.
    pub accelerates: bool,
    /// The boundary groups, and for each whether the mass that enters is summed apart from what leaves.
    pub watched_groups: Vec<bool>,
}

impl Ledger {
    pub fn new(budgeted: Vec<usize>) -> Self {
        Self { budgeted, ..Self::default() }
    }

    /// Gives the next cause an entry for each budgeted one of `width` components that it `acts` on.
    pub fn open(&mut self, cause: Cause, width: usize, acts: impl Fn(usize) -> bool) {
        let entry = |k: usize| (self.budgeted.contains(&k) && acts(k)).then(|| post_increment(&mut self.len));
        let entries: Vec<Option<usize>> = (0..width).map(entry).collect();
        if entries.iter().any(Option::is_some) {
            self.entries[cause as usize] = entries;
        }
        self.causes.push(cause);
    }

    /// The cause of what a system's split step does at once. What takes time is friction.
    pub const fn instant_cause(system: &Description) -> Cause {
        if system.has_vacuum { Cause::Impose } else { Cause::Relaxation }
    }

    /// Adds a floor on primitive variable k, after all causes. It makes mass, unless it is on a pressure.
    pub fn open_floor(&mut self, k: usize, is_on_pressure: bool) {
        self.floored.push(k);
        self.floors[usize::from(is_on_pressure)].get_or_insert_with(|| post_increment(&mut self.len));
    }

    #[inline(always)]
    pub fn entry(&self, cause: Cause, k: usize) -> Option<usize> {
        *self.entries[cause as usize].get(k)?
    }

    /// By component. It is empty unless the cause has an entry.
    #[inline(always)]
    pub fn entries(&self, cause: Cause) -> &[Option<usize>] {
        &self.entries[cause as usize]
    }

    pub fn has(&self, cause: Cause) -> bool {
        !self.entries(cause).is_empty()
    }

    pub fn watches_inflow(&self) -> bool {
        self.watched_groups.contains(&true)
    }

    /// The sums that a boundary group has: one for each budget, and then any for its inflow.
    pub fn per_group(&self) -> usize {
        self.budgeted.len() + usize::from(self.watches_inflow())
    }

    /// Where a group has those among the *amounts* that a back end gives. They follow the integrals of the entries.
    pub fn of_group(&self, group: usize) -> Range<usize> {
        self.len + group * self.per_group()..self.len + (group + 1) * self.per_group()
    }

    pub fn amounts(&self) -> usize {
        self.of_group(self.watched_groups.len()).start
    }

    /// The unit of each amount per volume, from those of a component, of the mass and of the internal energy.
    pub fn units(&self, of_component: impl Fn(usize) -> f64, [mass, heat]: [f64; 2]) -> Vec<f64> {
        let mut units = vec![mass; self.amounts()];
        for (budget, &k) in self.budgeted.iter().enumerate() {
            let groups = (0..self.watched_groups.len()).map(|group| self.of_group(group).start + budget);
            let entries = Cause::ALL.into_iter().filter_map(|cause| self.entry(cause, k));
            entries.chain(groups).for_each(|amount| units[amount] = of_component(k));
        }
        self.floors[1].into_iter().for_each(|amount| units[amount] = heat);
        units
    }
}

fn post_increment(count: &mut usize) -> usize {
    std::mem::replace(count, *count + 1)
}
