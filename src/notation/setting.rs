//! `setting: Shocks`, the short name of a scheme, a limiter and a step that go together.

use super::syntax::Node;

pub(crate) const SHOCKS: &str = "Shocks";

/// What it stands for. `docs/choosing.md` gives the reasons.
pub(crate) const TEXT: &str = "(
    scheme: (operator: SbpFd(order: 3), volume_flux: Central, surface_flux: Rusanov),
    limiter: (
        indicator: Contrast(least: 0.3),
        finite_volume: SecondOrder(slope: Parabolic, flux: Riemann),
        fallback: [Positivity(0.1)],
    ),
    time: (integrator: Ssprk43, step: Cfl(1.5)),
)";

/// The name of a system's first Riemann solver, or of Rusanov's flux if it has none.
pub(crate) const RIEMANN: &str = "Riemann";

/// Adds to a case's tree those fields of the `setting` that it leaves out. `gravity` is the case's, after all overrides.
pub(crate) fn complete(tree: &mut Node, setting: &Node, gravity: Option<&Node>) {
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
pub(crate) fn clear(tree: &mut Node) {
    tree.items.retain(|part| !matches!(part.name(), Some("scheme" | "limiter")));
    for time in tree.items.iter_mut().filter(|part| part.name() == Some("time")) {
        time.items.retain(|field| !matches!(field.name(), Some("integrator" | "step")));
    }
}
