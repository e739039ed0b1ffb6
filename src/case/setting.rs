//! `setting: Shocks`, the short name of a scheme, a limiter and a step that go together.

use super::Case;
use super::syntax::Node;
use crate::settings::FiniteVolume;

pub(super) const SHOCKS: &str = "Shocks";

/// What it stands for. `docs/choosing.md` gives the reasons.
pub(super) const TEXT: &str = "(
    scheme: (operator: SbpFd(order: 3), volume_flux: Central, surface_flux: Rusanov),
    limiter: (
        indicator: Contrast(least: 0.3),
        finite_volume: SecondOrder(slope: Parabolic, flux: Riemann),
        fallback: [Positivity(0.1)],
    ),
    time: (integrator: Ssprk43, step: Cfl(1.5)),
)";

/// The name of a system's first Riemann solver, or of Rusanov's flux if it has none.
const RIEMANN: &str = "Riemann";

/// Adds to a case's tree those fields of the `setting` that it leaves out. `gravity` is the case's, after all overrides.
pub(super) fn complete(tree: &mut Node, setting: &Node, gravity: Option<&Node>) {
    // Under balanced gravity the central flux grows a sawtooth, and the system's entropy-conservative one takes its place.
    let mut parts = setting.items.clone();
    if gravity.is_some_and(is_balanced) {
        parts.iter_mut().for_each(|part| part.items.retain(|field| field.name() != Some("volume_flux")));
    }
    for part in &parts {
        let Some(own) = tree.items.iter_mut().find(|own| own.name() == part.name()) else {
            tree.items.push(part.clone());
            continue;
        };
        if own.is_none() {
            *own = part.clone();
        }
        let is_missing = |field: &&Node| own.items.iter().all(|given| given.name() != field.name());
        let missing: Vec<Node> = part.items.iter().filter(is_missing).cloned().collect();
        own.items.extend(missing);
    }
}

fn is_balanced(gravity: &Node) -> bool {
    gravity.items.iter().any(|field| field.name() == Some("p"))
}

/// Removes all of a case's own choices that the setting makes too.
pub(super) fn clear(tree: &mut Node) {
    tree.items.retain(|part| !matches!(part.name(), Some("scheme" | "limiter")));
    for time in tree.items.iter_mut().filter(|part| part.name() == Some("time")) {
        time.items.retain(|field| !matches!(field.name(), Some("integrator" | "step")));
    }
}

/// Replaces the flux `Riemann` by the one that it means.
pub(super) fn name_riemann_solvers(case: &mut Case) {
    let system = case.equations.description();
    let second_order = match &mut case.limiter.finite_volume {
        FiniteVolume::SecondOrder { flux, .. } => flux.as_mut(),
        FiniteVolume::FirstOrder => None,
    };
    let is_own = [system.riemann_solvers, system.volume_fluxes].concat().contains(&RIEMANN);
    for flux in
        second_order.into_iter().chain([&mut case.scheme.surface_flux]).filter(|flux| *flux == RIEMANN && !is_own)
    {
        *flux = system.riemann_solvers.first().copied().unwrap_or("Rusanov").into();
    }
}
