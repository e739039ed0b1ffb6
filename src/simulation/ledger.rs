//! From a case to what its back end keeps account of.

use crate::case::{Case, Gravity};
use crate::scheme::{Cause, Condition, Ledger, Physics, Problem};
use crate::systems::BaerNunziato;

/// The components that have a budget.
pub(super) fn budgeted(case: &Case) -> Vec<usize> {
    let names = case.conserved_names();
    case.output.budgets.iter().filter_map(|name| Some(names.iter().find(|known| known.0 == name)?.1)).collect()
}

/// Whether the case or its system has sources beside gravity.
pub(super) fn has_sources(case: &Case) -> bool {
    !case.sources.is_empty() || case.equations.system().has_source()
}

pub(super) fn has_friction(case: &Case) -> bool {
    case.equations.water().is_some_and(|water| water.manning > 0.0)
}

/// The ledger of a case with these formulas. Its gravity may act `on_faces`.
pub(super) fn new(case: &Case, problem: &Problem, physics: &Physics, on_faces: bool) -> Ledger {
    let (names, system, width) = (problem.names(), &problem.system, problem.width());
    let mut ledger = Ledger::new(budgeted(case));
    ledger.accelerates = matches!(case.gravity, Some(Gravity::Acceleration(_)));
    let has_mass = !names.masses.is_empty();
    ledger.watched_groups = problem.conditions.iter().map(|own: &Condition| has_mass && own.is_unspecified()).collect();

    let is_no_mass = |k: usize| k < problem.variables() && !names.masses.contains(&k);
    let is_pushed = |k: usize| names.fluids.iter().any(|mass| (mass + 1..=mass + 4).contains(&k));
    if problem.units.system.terms() > 0 || case.symmetry.is_some() {
        ledger.open(Cause::Terms, width, is_no_mass);
    }
    ledger.on_faces = ledger.len;
    if case.gravity.is_some() {
        ledger.open(Cause::Gravity, width, is_pushed);
    }
    if on_faces {
        ledger.on_faces = ledger.len;
    }
    if has_sources(case) {
        // A force may warm a cold gas too.
        let targets = physics.sources.as_ref().map_or(&[][..], |formula| &formula.targets);
        let is_forced = targets.iter().any(|&k| is_pushed(k));
        ledger.open(Cause::Sources, width, |k| {
            targets.contains(&k)
                || physics.sink.is_some()
                || is_forced && is_pushed(k)
                || system.has_source() && k < problem.variables()
        });
    }
    if has_friction(case) {
        ledger.open(Cause::Friction, width, is_no_mass);
    }
    if system.downcast::<BaerNunziato>().is_some_and(|phases| phases.relaxation.pressure) {
        ledger.open(Cause::Relaxation, width, is_no_mass);
    }
    if physics.imposed.is_some() || names.has_shores {
        ledger.open(Cause::Impose, width, |k| physics.imposed.is_some() || is_no_mass(k));
    }
    for &variable in physics.floors.iter().flat_map(|formula| &formula.targets) {
        let fluid = names.fluids.iter().rposition(|&mass| mass <= variable).unwrap_or(0);
        ledger.open_floor(variable, fluid, names.fluids.get(fluid).is_some_and(|mass| variable == mass + 4));
    }
    ledger
}

/// Whether a floor on primitive variable k would make mass or heat.
pub(super) fn may_have_floor(problem: &Problem, k: usize) -> bool {
    !problem.names().masses.is_empty() && k < problem.variables() && !problem.is_in_vector(k)
}
