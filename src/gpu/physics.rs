//! The constants that the parts, the boundaries and a change of mesh read: see `shaders/parts`, `shaders/boundary` and `shaders/regrid`.

use super::layout::Layout;
use super::prelude::Prelude;
use super::{marks, round};
use crate::scheme::regrid::{self, Look, Measure, Stencil};
use crate::scheme::{
    Atmosphere, Built, COLD_NOISE, COLDEST, CUT_OFF, Condition, Edge, HYPERSONIC, LEAST_MARGIN, MARGIN, MIXING_RATIO,
    MIXING_STIFFNESS, NOTABLE_CHANGE, NUDGE, NUDGE_FLOOR, OpenSide, Problem, SCALAR_SLACK, STEEPEST_HOLD, diffused,
};
use crate::systems::Water;

/// Adds them to a `prelude`.
pub fn declare(prelude: &mut Prelude, problem: &Problem) {
    let (physics, additions) = (&problem.physics, problem.method.additions);
    prelude.flags(&[
        ("SOURCES", additions.sources),
        ("HAS_STIFF", physics.stiff.is_some()),
        ("STIFF_MAY_JUMP", physics.stiff.as_ref().is_some_and(|stiff| !stiff.is_continuous)),
        ("STIFF_MAY_CUT_OFF", physics.stiff.as_ref().is_some_and(|stiff| stiff.may_cut_off)),
        ("HAS_FLOOR", additions.has_floor),
        ("LETS_SHEETS_OUT", OpenSide::lets_sheets_out(problem)),
        ("WARMS_COLD_GAS", problem.method.warms_cold_gas()),
        ("FILTERS_COLD_NOISE", problem.names().is_ideal_gas && problem.method.filters_cold_noise()),
        ("SPLITS_GRAVITY", problem.method.splits_gravity()),
        ("WORKS_BY_FLUXES", additions.works_by_fluxes),
        ("BOUNDARY_DIFFUSIVITIES", additions.boundary_diffusivities),
        ("BOUNDARY_RATES", additions.boundary_rates),
        ("GUARDS_SCALARS", problem.method.guards_scalars()),
        ("IDEAL_GAS", problem.names().is_ideal_gas),
        ("FRONTS", problem.names().has_fronts),
        ("SHORES", problem.names().has_shores),
        ("FRICTION_ACTS", additions.friction),
        ("MANNING_VARIES", additions.manning),
        ("HAS_SINK", additions.sink),
        ("MOVES_BOTTOM", additions.moves_bottom),
        ("HAS_INLET", problem.conditions.iter().any(|condition| matches!(condition, Condition::Inlet(_)))),
        ("IMPOSES", additions.imposed),
        ("DIFFUSION", additions.diffusion),
        ("ATMOSPHERE", additions.atmosphere),
        ("BUILDS_STATES", !physics.boundaries.is_empty()),
    ]);
    prelude.counts(&Condition::NUMBERS);
    prelude.counts(&[
        ("COEFFICIENTS", physics.per_node),
        ("FIRST_SCALAR_COMPLAINT", physics.first_scalar_complaint),
        ("OVERSHOOT", physics.overshoot.unwrap_or_default()),
        ("FIRST_STORED", physics.first_stored),
        ("INTEGRANDS", physics.integrand_units.len()),
        ("FIRST_STORED_OF_INTEGRANDS", physics.first_stored_of_integrands),
        ("EQUILIBRIUM_DENSITY", Atmosphere::DENSITY),
        ("EQUILIBRIUM_PRESSURE", Atmosphere::PRESSURE),
        ("EQUILIBRIUM_SUMS", Atmosphere::SUMS),
        ("SIDE_START", OpenSide::START),
        ("SIDE_OFFSET", OpenSide::OFFSET),
        ("SIDE_DERIVATIVE", OpenSide::DERIVATIVE),
        ("SIDE_WAY", OpenSide::WAY),
        ("BOTTOM", if additions.moves_bottom { Water::BOTTOM } else { 0 }),
        ("SIDE_MOST", OpenSide::MOST),
        ("SIDE_PARTS", OpenSide::PARTS),
        ("ALL_MIRRORED", Edge::WALL.mirrored.into()),
        ("WALL_TEMPERATURE", Condition::TEMPERATURE),
        ("WALL_HEAT_FLUX", Condition::HEAT_FLUX),
        ("DIFFUSED", diffused(problem.names()).len()),
    ]);
    prelude.reals(&[
        ("THIN", Atmosphere::THIN),
        ("FADE_WITH", OpenSide::WITH),
        ("FADE_AGAINST", OpenSide::AGAINST),
        ("MIRROR_PROBE", Built::PROBE),
        ("SCALAR_SLACK", SCALAR_SLACK),
        ("STEEPEST_HOLD", STEEPEST_HOLD),
        ("SHEET", OpenSide::SHEET),
        ("MARGIN", MARGIN),
        ("HYPERSONIC", HYPERSONIC),
        ("LEAST_MARGIN", LEAST_MARGIN),
        ("AFFORDABLE", problem.method.affordable()),
        ("COLDEST", COLDEST),
        ("CUT_OFF", CUT_OFF),
        ("COLD_NOISE", COLD_NOISE),
        ("NOTABLE_CHANGE", NOTABLE_CHANGE),
        ("MIXING_RATIO", MIXING_RATIO),
        ("MIXING_STIFFNESS", MIXING_STIFFNESS[0]),
        ("MOST_MIXING_STIFFNESS", MIXING_STIFFNESS[1]),
        ("NUDGE", NUDGE),
        ("NUDGE_FLOOR", NUDGE_FLOOR),
    ]);
    let stiff = physics.stiff.as_ref().filter(|formula| formula.reads_primitive);
    prelude.indices("STIFF", "STIFF_COUNT", stiff.map_or(&[], |formula| &formula.targets));
    prelude.indices("SELF_LIMITED", "SELF_LIMITED_COUNT", &physics.self_limited);
    prelude.indices("MIXED", "MIXED_COUNT", physics.mixed());
    prelude.indices("HELD", "HELD_COUNT", &Vec::from_iter(physics.held.iter().map(|&held| held.into())));
    prelude.indices("JUDGED", "JUDGED_COUNT", &physics.judged);
    let invalid = physics.boundaries.iter().map(|formula| formula.first_complaint + formula.targets.len());
    prelude.indices("INVALID_BOUNDARY", "BUILT_COUNT", &invalid.collect::<Vec<_>>());
}

/// Adds those of `shaders/regrid`.
pub fn declare_regrid(prelude: &mut Prelude, problem: &Problem, layout: &Layout, look: &Look) {
    let (measured, stencils) = (Measure::all(problem), Stencil::all(&problem.grid.sbp));
    prelude.indices("MEASURED", "MEASURED_COUNT", &Vec::from_iter(measured.iter().map(|own| own.0)));
    prelude.indices("MEASURES", "MEASURE_COUNT", &Vec::from_iter(measured.iter().map(|own| own.1 as usize)));
    prelude.indices("STENCIL_STEPS", "STENCIL_KINDS", &Vec::from_iter(stencils.iter().map(|own| own.step)));
    prelude.indices("STENCIL_ORDERS", "STENCIL_ORDER_COUNT", &Vec::from_iter(stencils.iter().map(|own| own.order)));
    prelude.flags(&[("FOLLOWS_SYSTEM", look.follows_system), ("MOVES_DEVIATION", problem.moves_deviation())]);
    prelude.counts(&[
        ("FOLLOWED", look.followed),
        ("ASKED", look.asked.as_ref().map_or(0, |own| own.targets.len())),
        ("FINDINGS", marks::vectors(problem)[1]),
        ("WAYS", round::ways(problem)),
        ("FAMILY_TEAM", round::family_team(layout)),
        ("PEAKS", problem.physics.peaks.len()),
        ("BISECTIONS", regrid::BISECTIONS),
    ]);
    prelude.reals(&[
        ("OF_THE_FLOW", regrid::OF_THE_FLOW),
        ("FILM_DEPTH", problem.units.system.downcast::<Water>().map_or(1.0, |water| water.film)),
        ("ENTROPY_SLACK", regrid::ENTROPY_SLACK),
        ("LEAST_SHARE", regrid::LEAST_SHARE),
        ("FAR_ABOVE", regrid::FAR_ABOVE),
    ]);
}
