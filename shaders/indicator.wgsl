// α from the solution before a stage. The twin of src/cpu/indicator.rs.

fn watched(slot: u32) -> real {
    return old.rest[SCALAR_PLANES * SLOTS + slot];
}

// Löhner's (1987) second difference over the first ones, in the paper's form for irregular grids, as α.
fn loehner(below: real, q: real, above: real, spacing: real2) -> real {
    let rise = spacing.x * (above - q);
    let fall = spacing.y * (q - below);
    let ripple = spacing.x * (abs(above) + abs(q)) + spacing.y * (abs(q) + abs(below));
    let quotient = abs(rise - fall) / max(abs(rise) + abs(fall) + LOEHNER_EPSILON * ripple, real_smallest);
    return min(max((quotient - RAMP.x) * (1.0 / (RAMP.y - RAMP.x)), 0.0), 1.0);
}

// The largest α that the directions from `first` on give a node with the indicator's quantity q.
fn loehner_from(first: u32, site: Site, q: real) -> real {
    var alpha = real(0.0);
    for (var direction = 0u; direction < DIMENSION; direction++) { // unrolled
        let j = index_along(site, direction);
        if direction >= first && 0u < j && j < N - 1u {
            let below = watched(inner_slot(site, 2u * direction));
            let above = watched(inner_slot(site, 2u * direction + 1u));
            alpha = max(alpha, loehner(below, q, above, subcell(j, 0u).zw));
        }
    }
    return alpha;
}

// The highest divided difference around a node, relative to its terms: see `Probe` in src/scheme/subcells.rs.
fn roughness(site: Site) -> real {
    var largest = real(0.0);
    for (var direction = 0u; direction < DIMENSION; direction++) { // unrolled
        let j = index_along(site, direction);
        let first = min(max(j, PROBE_NODES / 2u) - PROBE_NODES / 2u, N - PROBE_NODES);
        let distance = stride(direction) * GROUP;
        var sums = real2(0.0, real_smallest);
        for (var m = 0u; m < PROBE_NODES; m++) { // unrolled
            let term = PROBE[m] * watched(slot_of(site) + (first + m) * distance - j * distance);
            sums += real2(term, abs(term));
        }
        largest = max(largest, abs(sums.x) / sums.y);
    }
    return largest;
}

// Gives all nodes of an element the largest of its team's values.
fn spread_over_element(plane: u32, value: real, invocation: Invocation, running: bool) {
    let largest = team_largest(real4(value), invocation).x;
    for (var site = team_site(invocation); running && site.node < end_of_turns(site); site.node += TEAM) {
        scalars[plane + slot_of(site)] = largest;
    }
}

// The indicator's α and the gate's roughness. Subcell blending without a gate needs it only before the first step:
// its first sweep finds α on the way.
@compute @workgroup_size(WORKGROUP)
fn sense(invocation: Invocation) {
    let running = is_running();
    var largest = real(0.0);
    for (var site = team_site(invocation); running && site.node < end_of_turns(site); site.node += TEAM) {
        let slot = slot_of(site);
        if LOEHNER {
            scalars[SENSED + slot] = loehner_from(0u, site, watched(slot));
        }
        if GATED {
            scalars[ROUGHNESS + slot] = roughness(site);
        }
        largest = max(largest, scalars[SENSED + slot]);
    }
    if PER_ELEMENT {
        spread_over_element(SENSED, largest, invocation, running);
    }
}

// Sets the indicator's quantity of a state that the host has written.
@compute @workgroup_size(WORKGROUP)
fn watch(invocation: Invocation) {
    let site = site_of(invocation_number(invocation, WORKGROUP));
    if exists(site) {
        next.rest[SCALAR_PLANES * SLOTS + slot_of(site)] = indicator(node(load_next(slot_of(site))));
    }
}
