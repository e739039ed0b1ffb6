//! What a back end keeps account of, for the budgets and the doubts.
//!
//! The *ledger* has a few more numbers at each node, its *entries*. A kernel that changes a variable *posts* that change to the
//! entry of its cause, weighted as the integrator [weights](super::Stage::weights) it. The integral of an entry is then what that
//! cause has added to the domain. Conservative fluxes are posted nowhere, and those through the boundary are summed by group.

use std::ops::Range;

use crate::enumerated::enumerated;
use crate::systems::Description;

/// Inflow at this share of the waves' speed is more than the trough of a wave that leaves.
pub(crate) const BRISK: f64 = 0.1;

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

/// A primitive variable that `impose` keeps from falling. Its entry has the mass or the internal energy that this makes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Floor {
    pub variable: usize,
    /// Which of the system's masses it is of.
    pub fluid: usize,
    pub makes_heat: bool,
    pub entry: usize,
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
    pub floors: Vec<Floor>,
    /// Whether gravity is among the sources.
    pub accelerates: bool,
    /// The boundary groups, and for each whether its inflow is watched.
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

    /// Whether a system is of a kind that has a split step.
    pub const fn may_split(system: &Description) -> bool {
        system.has_fronts
    }

    /// The cause of what a system's split step does at once. What takes time is friction.
    pub const fn instant_cause(system: &Description) -> Cause {
        if system.has_vacuum { Cause::Impose } else { Cause::Relaxation }
    }

    /// Adds a floor, after all causes.
    pub fn open_floor(&mut self, variable: usize, fluid: usize, makes_heat: bool) {
        self.floors.push(Floor { variable, fluid, makes_heat, entry: post_increment(&mut self.len) });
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

    /// The sums that a boundary group has: one for each budget. If any group is watched, two follow: the mass that has
    /// entered less what has left, and that which has entered [briskly](BRISK).
    pub fn per_group(&self) -> usize {
        self.budgeted.len() + 2 * usize::from(self.watches_inflow())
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
        self.floors.iter().filter(|floor| floor.makes_heat).for_each(|floor| units[floor.entry] = heat);
        units
    }
}

fn post_increment(count: &mut usize) -> usize {
    std::mem::replace(count, *count + 1)
}
