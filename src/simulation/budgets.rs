//! What has been added to each total since the start, and by what.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Simulation;
use crate::math::Sum;
use crate::scheme::{Cause, Problem};
use crate::{Case, Result};

/// The key of what the floor on a variable has made. No column can have it.
pub(super) fn floor_key(variable: &str) -> String {
    format!("floor: {variable}")
}

/// The keys of the two sums of a watched group.
fn inflow_keys(group: &str) -> [String; 2] {
    [format!("{NET}{group}"), format!("brisk: {group}")]
}

const NET: &str = "net: ";
/// The part of a budget that changes of mesh have added.
const REGRID: &str = "regrid";

/// A run's sums so far. They go by name, so that it may resume with other budgets.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Accounts {
    /// The total of each budgeted variable when its budget began.
    opening: BTreeMap<String, f64>,
    sums: BTreeMap<String, Sum>,
    /// Per watched group, the lowest that its net inflow has been, and its greatest rise.
    swings: BTreeMap<String, [f64; 2]>,
}

impl Accounts {
    pub fn add_one(&mut self, key: &str, amount: f64) {
        *self.sums.entry(key.into()).or_default() += amount;
    }

    pub fn get(&self, key: &str) -> f64 {
        self.sums.get(key).map_or(0.0, |sum| sum.value())
    }

    /// Adds each of the ledger's `amounts` that has a key.
    pub(super) fn add(&mut self, keys: &[Option<String>], amounts: &[f64]) {
        for (key, &amount) in keys.iter().zip(amounts).filter_map(|(key, amount)| Some((key.as_ref()?, amount))) {
            self.add_one(key, amount);
            if let Some(group) = key.strip_prefix(NET) {
                let (net, [lowest, rise]) = (self.get(key), self.swings.entry(group.into()).or_default());
                (*lowest, *rise) = (lowest.min(net), rise.max(net - *lowest));
            }
        }
    }

    /// The mass that has come in through a watched group: on balance in any span of time, or briskly whatever has left.
    pub(super) fn inflow(&self, group: &str) -> f64 {
        self.get(&inflow_keys(group)[1]).max(self.swings.get(group).map_or(0.0, |[_, rise]| *rise))
    }

    /// The sums of one variable's budget, those of terms that the case no longer has included.
    fn of(&self, variable: &str) -> impl Iterator<Item = (String, f64)> {
        self.sums.keys().filter(move |key| belongs(key, variable)).map(|key| (key.clone(), self.get(key)))
    }
}

fn belongs(key: &str, variable: &str) -> bool {
    key.strip_prefix(variable).is_some_and(|rest| rest.starts_with('.'))
}

/// The budgeted variables, each with its component.
fn variables(problem: &Problem) -> Vec<(&'static str, usize)> {
    let names = problem.conserved_names();
    problem.physics.ledger.budgeted.iter().filter_map(|&k| names.iter().find(|name| name.1 == k).copied()).collect()
}

/// The parts of a budget beside the boundary's.
fn causes(problem: &Problem) -> impl Iterator<Item = &'static str> {
    problem.physics.ledger.causes.iter().map(|cause| cause.name()).chain(problem.grid.forest().map(|_| REGRID))
}

/// The key of each of the ledger's amounts that is kept. For a budget, that is its column.
pub(super) fn keys(problem: &Problem) -> Vec<Option<String>> {
    let (ledger, groups) = (&problem.physics.ledger, problem.grid.boundary_names());
    let mut keys = vec![None; ledger.amounts()];
    for (budget, (name, k)) in variables(problem).into_iter().enumerate() {
        let causes = Cause::ALL.into_iter().filter_map(|cause| Some((ledger.entry(cause, k)?, cause.name())));
        let groups = groups.iter().enumerate().map(|(group, name)| (ledger.of_group(group).start + budget, &name[..]));
        causes.chain(groups).for_each(|(amount, part)| keys[amount] = Some(format!("{name}.{part}")));
    }
    for (group, name) in groups.iter().enumerate().filter(|(group, _)| ledger.watched_groups[*group]) {
        keys[ledger.of_group(group)][ledger.budgeted.len()..].clone_from_slice(&inflow_keys(name).map(Some));
    }
    for floor in &ledger.floors {
        keys[floor.entry] = Some(floor_key(problem.names().primitive[floor.variable]));
    }
    keys
}

/// Refuses budgets whose columns would have the name of another.
pub(super) fn check_names(case: &Case, problem: &Problem) -> Result<()> {
    let (groups, ledger) = (problem.grid.boundary_names(), &problem.physics.ledger);
    let mut parts: Vec<String> = causes(problem).chain(["unexplained"]).map(String::from).collect();
    for group in groups.iter().filter(|_| !ledger.budgeted.is_empty()) {
        for part in [group.clone(), format!("{group}.rate")] {
            if parts.contains(&part) {
                let message =
                    format!("a budget has a column `{part}` already; give the boundary group `{group}` another name");
                return Err(case.error("output.budgets", message));
            }
            parts.push(part);
        }
    }
    let is_taken = |name: &&String| {
        case.output.budgets.contains(name)
            && problem.primitive_names().iter().any(|name| parts.iter().any(|part| part == name))
    };
    match case.output.gauges.iter().map(|gauge| &gauge.0).find(is_taken) {
        Some(name) => {
            Err(case.error(&format!("output.gauges.{name}"), "a budget has these columns; take another name"))
        }
        None => Ok(()),
    }
}

impl Simulation {
    /// The total of each budgeted variable. Collective.
    pub(super) fn budgeted_totals(&mut self) -> Result<Vec<(&'static str, f64)>> {
        if self.problem.physics.ledger.budgeted.is_empty() {
            return Ok(Vec::new());
        }
        let (sums, budgeted) = (self.sums()?, &self.problem.physics.ledger.budgeted);
        let totals = self.totals(&sums).into_iter().zip(self.problem.conserved_names());
        Ok(totals.filter(|(_, (_, k))| budgeted.contains(k)).map(|(total, _)| total).collect())
    }

    /// Begins the budgets that have not begun, and forgets those that the case no longer keeps. Collective.
    pub(crate) fn open_budgets(&mut self) -> Result<()> {
        let totals = self.budgeted_totals()?;
        let Accounts { opening, sums, .. } = &mut self.clock.accounts;
        for name in opening.clone().into_keys().filter(|name| totals.iter().all(|total| total.0 != name)) {
            sums.retain(|key, _| !belongs(key, &name));
            opening.remove(&name);
        }
        totals.into_iter().for_each(|(name, total)| _ = opening.entry(name.into()).or_insert(total));
        Ok(())
    }

    /// The budgeted totals, each with the key of what changes of mesh add to it. Collective.
    pub(super) fn totals_for_regrids(&mut self) -> Result<Vec<(String, f64)>> {
        Ok(self.budgeted_totals()?.into_iter().map(|(name, total)| (format!("{name}.{REGRID}"), total)).collect())
    }

    /// Lets `replace` set another state, which no budget counts as a change. Collective.
    pub(super) fn outside_budgets(&mut self, replace: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let before = self.budgeted_totals()?;
        replace(self)?;
        for ((name, after), (_, before)) in self.budgeted_totals()?.into_iter().zip(before) {
            self.clock.accounts.opening.entry(name.into()).and_modify(|opening| *opening = (*opening - before) + after);
        }
        Ok(())
    }

    /// The budgets' columns of the history, given the `total` of a variable. Collective.
    pub(super) fn budget_columns(&mut self, total: impl Fn(&str) -> f64) -> Result<Vec<(String, f64)>> {
        let problem = self.problem.clone();
        let (ledger, groups, mut flows) = (&problem.physics.ledger, problem.grid.boundary_names(), Vec::new());
        if !ledger.budgeted.is_empty() && !groups.is_empty() {
            self.load_boundaries()?;
            flows = problem.world.agree(self.backend.boundary_flows(self.clock.time))?;
            problem.world.sum(&mut flows);
        }
        let (accounts, mut columns) = (&self.clock.accounts, Vec::new());
        for (budget, (name, _)) in variables(&problem).into_iter().enumerate() {
            let column = |part: &str| (format!("{name}.{part}"), accounts.get(&format!("{name}.{part}")));
            for (group, part) in groups.iter().enumerate() {
                columns.extend([
                    column(part),
                    (format!("{name}.{part}.rate"), flows[ledger.of_group(group).start + budget]),
                ]);
            }
            columns.extend(causes(&problem).map(column));
            let former: Vec<_> =
                accounts.of(name).filter(|part| columns.iter().all(|known| known.0 != part.0)).collect();
            columns.extend(former);
            let change = total(name) - accounts.opening[name];
            columns.push((format!("{name}.unexplained"), change - accounts.of(name).map(|part| part.1).sum::<f64>()));
        }
        Ok(columns)
    }
}
