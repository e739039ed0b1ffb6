//! `setting: General` and `setting: Shocks`: short names for a scheme, a limiter and a step that go together.

use super::syntax::{Node, Shape};

pub(crate) const NAMES: [&str; 2] = ["General", "Shocks"];

/// What they stand for: `General` on blocks and on small elements, and `Shocks`. `docs/choosing.md` gives the reasons.
pub(crate) const TEXTS: [(&str, &str); 3] = [
    (
        "General",
        "(
    scheme: (operator: SbpFd(order: 3), volume_flux: Central, surface_flux: Rusanov, dissipation: 1),
    limiter: (
        indicator: ThirdDifference,
        finite_volume: SecondOrder(slope: Robust, flux: Riemann),
        fallback: [Positivity(0.1)],
    ),
    time: (integrator: Ssprk43, step: Auto),
)",
    ),
    (
        "General",
        "(
    scheme: (operator: Dgsem(degree: 3), surface_flux: Rusanov),
    limiter: (
        indicator: ThirdDifference,
        finite_volume: SecondOrder(slope: Robust, flux: Riemann),
        fallback: [Positivity(0.1)],
    ),
    time: (integrator: Ssprk43, step: Auto),
)",
    ),
    (
        "Shocks",
        "(
    scheme: (operator: SbpFd(order: 3), volume_flux: Central, surface_flux: Rusanov),
    limiter: (
        indicator: Contrast(least: 0.3),
        finite_volume: SecondOrder(slope: Parabolic, flux: Riemann),
        fallback: [Positivity(0.1)],
    ),
    time: (integrator: Ssprk43, step: Cfl(1.5)),
)",
    ),
];

/// The name of a system's first Riemann solver, or of Rusanov's flux if it has none.
pub(crate) const RIEMANN: &str = "Riemann";

/// Which of the [`TEXTS`] a setting's `name` means in a case, which has all its overrides and no setting's fields. `General` takes
/// blocks where the case asks for finite differences, or leaves the operator open and gives its resolution in nodes.
pub(crate) fn choose(name: &Node, case: &Node) -> usize {
    let has_blocks = has_blocks(case).unwrap_or_else(|| is_counted_in_nodes(case));
    if is_named(name, "General") { usize::from(!has_blocks) } else { 2 }
}

/// Whether a case's operator, if it has one, is of finite differences.
fn has_blocks(case: &Node) -> Option<bool> {
    let operator = field(field(case, "scheme")?, "operator")?;
    Some(is_named(operator, "SbpFd") || ["order", "nodes"].iter().any(|own| field(operator, own).is_some()))
}

fn is_counted_in_nodes(case: &Node) -> bool {
    field(case, "mesh").and_then(|mesh| field(mesh, "nodes")).is_some()
}

fn is_named(node: &Node, name: &str) -> bool {
    let node = if node.is_wrapper() { &node.items[0] } else { node };
    matches!(&node.shape, Shape::Group(own) | Shape::Text(own) if own == name)
}

fn field<'a>(node: &'a Node, name: &str) -> Option<&'a Node> {
    let node = if node.is_wrapper() { &node.items[0] } else { node };
    node.items.iter().find(|item| item.name() == Some(name) && !item.is_none())
}

/// Adds to a case's tree those fields of the `setting` that it leaves out. The `case` is as for [`choose`].
pub(crate) fn complete(tree: &mut Node, setting: &Node, case: &Node) {
    // Under balanced gravity the central flux grows a sawtooth, and the system's entropy-conservative one takes its place.
    let mut parts = setting.items.clone();
    if field(case, "gravity").is_some_and(is_balanced) {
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

/// Removes all of a case's own choices that the setting makes too. `General` keeps blocks on a mesh that is counted in elements, since
/// their size is its resolution.
pub(crate) fn clear(tree: &mut Node) {
    let is_general = field(tree, "setting").is_some_and(|name| is_named(name, "General"));
    let keeps_blocks = is_general && !is_counted_in_nodes(tree) && has_blocks(tree) == Some(true);
    tree.items.retain(|part| part.name() != Some("limiter") && (keeps_blocks || part.name() != Some("scheme")));
    for scheme in tree.items.iter_mut().filter(|part| part.name() == Some("scheme")) {
        scheme.items.retain(|field| field.name() == Some("operator"));
    }
    for time in tree.items.iter_mut().filter(|part| part.name() == Some("time")) {
        time.items.retain(|field| !matches!(field.name(), Some("integrator" | "step")));
    }
}
