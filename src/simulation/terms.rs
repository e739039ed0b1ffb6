//! What a case adds to its system at the nodes, as the outputs of one program in the user's units.

use std::collections::BTreeSet;

use super::ledger;
use crate::case::{Case, Definitions, Expr, Gravity, find};
use crate::expr::{Binary, Input, Program, Scope, Slot};
use crate::scheme::Problem;
use crate::systems::Water;
use crate::{Result, text};

const MANNING: &str = "equations.manning";

/// What one output of a formula is for.
#[derive(Clone)]
pub(super) struct Term {
    pub target: usize,
    pub unit: f64,
    /// Where the case gives it.
    pub path: String,
}

/// The formulas that run at nodes, in the order of [`Physics::formulas`](crate::scheme::Physics::formulas), and one program for all their outputs.
pub(super) struct Terms {
    pub lists: [Vec<Term>; 10],
    pub program: Program,
}

impl Terms {
    /// An acceleration counts among the sources that may shorten a step only if the gas `falls_freely`.
    pub fn new(case: &Case, problem: &Problem, falls_freely: bool) -> Result<Self> {
        let (scope, units) = (&mut case.scope()?, &problem.units);
        let primitive: Vec<_> = case.primitive_names().into_iter().zip(0..).collect();
        let rate_unit = |k: usize| units.of_state(k) * problem.unit(k) / units.scales.time;
        let mut stiff = named(scope, "sources", &case.sources, &case.conserved_names(), rate_unit)?;
        let (mut sources, mut pull) = (stiff.clone(), Vec::new());
        let imposed = named(scope, "impose", &case.impose, &primitive, |k| units.of_primitive(k))?;

        let mut floors = Vec::new();
        for &(value, Term { target, .. }) in
            imposed.iter().filter(|(_, term)| ledger::may_have_floor(problem, term.target))
        {
            let region = scope.where_compared(value, Input::Primitive(target as u32));
            if scope.value(region) != Some(0.0) {
                floors.push((region, Term { target, unit: 1.0, path: "impose".into() }));
            }
        }

        if let Some(Gravity::Acceleration(components)) = &case.gravity {
            for (&mass, (c, expr)) in
                problem.names().fluids.iter().flat_map(|mass| components.iter().enumerate().map(move |g| (mass, g)))
            {
                // ρ g on the momentum, and ρv · g on the energy.
                for (of, target) in [(mass, mass + 1 + c), (mass + 1 + c, mass + 4)] {
                    let (factor, g) = (scope.input(Input::Conserved(of as u32)), scope.slot(expr)?);
                    let value = scope.times(factor, g);
                    let term = Term { target, unit: rate_unit(target), path: "gravity".into() };
                    if ledger::has_sources(case) && ledger::budgeted(case).contains(&target) {
                        add_to(scope, &mut pull, value, term.clone());
                    }
                    add_to(scope, &mut sources, value, term);
                }
            }
        }
        if falls_freely {
            stiff = sources.clone();
        }

        let (mut sink, has_sink) = (Vec::new(), problem.names().has_vacuum && !is_manufactured(case)?);
        if let Some(place) = sources.iter().position(|(_, term)| has_sink && term.target == 0) {
            let ((value, term), zero) = (sources.remove(place), scope.number(0.0));
            for (part, list) in [(Binary::Max, &mut sources), (Binary::Min, &mut sink)] {
                let value = scope.binary(part, value, zero);
                add_to(scope, list, value, term.clone());
            }
        }

        // Any other sink takes each scalar at the node's fraction. What passes from one phase to the other is no sink.
        let gains =
            sources.iter().filter(|(_, term)| !has_sink && problem.names().masses.contains(&term.target)).cloned();
        if let Some((gain, term)) = gains.reduce(|(sum, term), (gain, _)| (scope.plus(sum, gain), term)) {
            let zero = scope.number(0.0);
            let loss = scope.binary(Binary::Min, gain, zero);
            for target in problem.variables()..problem.width() {
                let fraction = scope.input(Input::Primitive(target as u32));
                let value = scope.times(loss, fraction);
                add_to(scope, &mut sources, value, Term { target, unit: rate_unit(target), ..term.clone() });
            }
        }

        let (mut diffusivities, diffuses) = (Vec::new(), case.diffuses()?.contains(&true));
        for (target, (name, expr)) in case.diffusion.named().into_iter().enumerate().filter(|_| diffuses) {
            let [zero, nan] = [0.0, f64::NAN].map(|number| scope.number(number));
            let value = expr.map_or(Ok(zero), |expr| scope.slot(expr))?;
            let is_negative = scope.binary(Binary::Less, value, zero);
            let unit =
                units.scales.speed * units.length() * if name == "resistivity" { 1.0 } else { units.scales.density };
            let (value, path) = (scope.choose(is_negative, nan, value), format!("diffusion.{name}"));
            diffusivities.push((value, Term { target, unit, path }));
        }

        let mut mixing = Vec::new();
        let unit = |_| units.scales.speed * units.length();
        for (value, term) in named(scope, "diffusion.scalars", &case.diffusion.scalars, &primitive, unit)? {
            if scope.value(value) != Some(0.0) {
                mixing.push((scalar_diffusivity(case, scope, value)?, term));
            }
        }

        let manning = Vec::from_iter(case.equations.manning.as_ref().map(|n| squared_manning(scope, n)).transpose()?);

        let mut tracked = Vec::new();
        for (kind, entries) in [("largest", &case.output.largest), ("arrival", &case.output.arrival)] {
            for (name, expr) in entries {
                tracked.push((scope.slot(expr)?, Term { target: 0, unit: 1.0, path: format!("output.{kind}.{name}") }));
            }
        }

        let lists = [sources, stiff, pull, imposed, floors, diffusivities, mixing, manning, sink, tracked];
        let outputs: Vec<Slot> = lists.iter().flatten().map(|(value, _)| *value).collect();
        let lists = lists.map(|list| list.into_iter().map(|(_, term)| term).collect());
        Ok(Self { lists, program: scope.program_of(&outputs).map_err(|error| case.error("sources", error))? })
    }

    /// Refuses an output that is not finite in the initial state.
    pub fn check(self, case: &Case, problem: &Problem, state: &[f64]) -> Result<Self> {
        let (values, count) = (problem.evaluate_on(&self.program, state, problem.first_time), self.program.outputs());
        let Some(i) = values.iter().position(|value| !value.is_finite()) else { return Ok(self) };
        let term = self.lists.iter().flatten().nth(i % count).expect("each output is a term");
        let (note, time) = (table_note(&self.program, i % count), text::brief(problem.first_time));
        Err(case
            .error(&term.path, format!("this is {}{note} at {}, t = {time}", term.fault(), problem.locate(i / count))))
    }
}

impl Term {
    pub fn fault(&self) -> &'static str {
        if self.path.starts_with("diffusion.") || self.path == MANNING {
            "negative or not finite"
        } else {
            "not finite"
        }
    }
}

/// Whether the sources are made for the case's exact solution. Those of the momentum then allow for what a sink takes.
fn is_manufactured(case: &Case) -> Result<bool> {
    let forces = case.program(["momentum1", "momentum2"].into_iter().filter_map(|name| find(&case.sources, name)))?;
    Ok(case.exact.is_some() && forces.outputs() > 0 && !forces.uses_state())
}

/// n², which is NaN for a negative n. A law in the depth need have no value on dry land.
fn squared_manning(scope: &mut Scope, expr: &Expr) -> Result<(Slot, Term)> {
    let (n, [zero, vast, nan]) = (scope.slot(expr)?, [0.0, 1e15, f64::NAN].map(|number| scope.number(number)));
    let (is_sound, mut otherwise) = (scope.binary(Binary::GreaterOrEqual, n, zero), nan);
    let is_small = scope.binary(Binary::Less, n, vast);
    if scope.program_of(&[n])?.uses_state() {
        let [level, bottom] = [0, Water::BOTTOM].map(|k| scope.input(Input::Primitive(k as u32)));
        let is_wet = scope.binary(Binary::Greater, level, bottom);
        otherwise = scope.choose(is_wet, nan, zero);
    }
    let (is_sound, squared) = (scope.binary(Binary::And, is_sound, is_small), scope.times(n, n));
    Ok((scope.choose(is_sound, squared, otherwise), Term { target: 0, unit: 1.0, path: MANNING.into() }))
}

/// It is NaN if it is negative. One that uses the state need have no value on dry land.
fn scalar_diffusivity(case: &Case, scope: &mut Scope, value: Slot) -> Result<Slot> {
    let [zero, nan] = [0.0, f64::NAN].map(|number| scope.number(number));
    let is_negative = scope.binary(Binary::Less, value, zero);
    let checked = scope.choose(is_negative, nan, value);
    if case.equations.water().is_none() || !scope.program_of(&[value])?.uses_state() {
        return Ok(checked);
    }
    let [level, bottom] = [0, Water::BOTTOM].map(|k| scope.input(Input::Primitive(k as u32)));
    let is_wet = scope.binary(Binary::Greater, level, bottom);
    Ok(scope.choose(is_wet, checked, zero))
}

/// Adds a value to the term of its target.
fn add_to(scope: &mut Scope, terms: &mut Vec<(Slot, Term)>, value: Slot, term: Term) {
    match terms.iter_mut().find(|(_, known)| known.target == term.target) {
        _ if scope.value(value) == Some(0.0) => {}
        Some((sum, _)) => *sum = scope.plus(*sum, value),
        None => terms.push((value, term)),
    }
}

/// Names the tables that output k calls, which give no value beyond their ends.
pub(super) fn table_note(program: &Program, k: usize) -> String {
    let tables: BTreeSet<String> = program.part(k..k + 1).lookups().map(|(_, table)| table.describe()).collect();
    tables.into_iter().map(|table| format!(" (it reads {table})")).collect()
}

/// The values and terms of a map from the `names` of some components.
fn named(
    scope: &mut Scope,
    field: &str,
    entries: &Definitions,
    names: &[(&str, usize)],
    unit: impl Fn(usize) -> f64,
) -> Result<Vec<(Slot, Term)>> {
    let term = |(name, expr): &(String, _)| {
        let target = names.iter().find(|known| known.0 == name).expect("validation has refused unknown names").1;
        Ok((scope.slot(expr)?, Term { target, unit: unit(target), path: format!("{field}.{name}") }))
    };
    entries.iter().map(term).collect()
}
