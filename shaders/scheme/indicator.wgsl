// α from the solution before a stage. The twin of src/cpu/scheme/indicator.rs.

// Löhner's (1987) second difference over the first ones, in the paper's form for irregular grids, (27).
fn loehner(below: real, q: real, above: real, sizes: real3, spacing: real2) -> real {
    let rise = spacing.x * (above - q);
    let fall = spacing.y * (q - below);
    let ripple = spacing.x * (sizes.z + sizes.y) + spacing.y * (sizes.y + sizes.x);
    return abs(rise - fall) / max(abs(rise) + abs(fall) + RIPPLE * ripple, real_smallest);
}

// The spread of three values over the sum of their largest and least size. A spike counts for more.
fn contrast(q: real3, sizes: real3) -> real {
    let low = min(q.x, q.z);
    let high = max(q.x, q.z);
    let spread = max(high, q.y) - min(low, q.y);
    let spike = max(q.y - high, low - q.y);
    let size = max(max(sizes.x, sizes.y), sizes.z) + min(min(sizes.x, sizes.y), sizes.z);
    return max(spread, SPIKE_FACTOR * spike) / max(size, real_smallest);
}

// The α of the largest quotient among the directions. Löhner's has none at the end of a line; to the contrast, an end node is its own neighbour.
fn indicated(site: Site) -> real {
    let q = indicator_at(site);
    var quotient = real(0.0);
    for (var direction = 0u; direction < DIMENSION; direction++) {
        let j = site.at[direction];
        if CONTRAST || (0 < j && j < LAST) {
            let before = shifted(site, direction, -i32(j > 0));
            let after = shifted(site, direction, i32(j < LAST));
            let below = indicator_at(before);
            let above = indicator_at(after);
            let sizes = real3(watched_size(before, below), with_noise(watched_size(site, q), before, site, after), watched_size(after, above));
            if CONTRAST {
                quotient = max(quotient, contrast(real3(below, q, above), sizes));
            } else {
                quotient = max(quotient, loehner(below, q, above, sizes, reference.subcells[row(j)].spacing));
            }
        }
    }
    return min(max((quotient - RAMP.x) * (1.0 / (RAMP.y - RAMP.x)), LEAST_ALPHA), 1.0);
}

// With ALPHA_IN_TILE, finds α at the tile's nodes and their neighbours. Otherwise it is in its plane.
fn indicate_in_window(index: u32) {
    if !ALPHA_IN_TILE || SWEEP_INDICATES {
        return;
    }
    for (var slot = index; slot < WINDOW_SLOTS; slot += TILE_WORKGROUP) {
        let site = window_site(slot);
        let is_near = all(site.at >= tile.corner - 1) && all(site.at <= tile.corner + i32(TILE_WIDTH));
        if is_near && exists(site) && all(site.at >= vec3(0)) {
            window_alphas[slot] = indicated(site);
        }
    }
    workgroupBarrier();
}

// With SWEEP_INDICATES it is known only at the invocation's own node, after the sweeps.
fn alpha_at(site: Site) -> real {
    if SWEEP_INDICATES {
        return swept_alpha;
    }
    if ALPHA_IN_TILE {
        return window_alphas[window_slot(site)];
    }
    if HAS_INDICATOR {
        return plane_at(PLANE_ALPHA, slot_of(site));
    }
    return 0.0;
}

// The highest divided difference around a node, relative to its terms: see `Probe` in src/scheme/subcells.rs.
fn roughness(site: Site) -> real {
    var largest = real(0.0);
    for (var direction = 0u; direction < DIMENSION; direction++) {
        let j = site.at[direction];
        let first = clamp(j - i32(PROBE_NODES / 2u), 0, i32(NODES - PROBE_NODES));
        var sums = real2(0.0, real_smallest);
        for (var m = 0u; m < PROBE_NODES; m++) {
            let other = shifted(site, direction, first + i32(m) - j);
            sums += real2(PROBE[m] * indicator_at(other), abs(PROBE[m]) * watched_size(other, indicator_at(other)));
        }
        largest = max(largest, abs(sums.x) / sums.y);
    }
    return largest;
}

// Stores the indicator's α and the gate's roughness, for a stage that does not find them in its tiles, and for output.
@compute @workgroup_size(TILE_WORKGROUP)
fn indicate(invocation: Invocation) {
    let site = enter_tile(invocation, is_running());
    load_window(invocation.index, false);
    if (LOEHNER || CONTRAST) && exists(site) {
        set_plane(PLANE_ALPHA, slot_of(site), indicated(site));
    }
    if THIRD_DIFFERENCE && exists(site) {
        set_plane(PLANE_ALPHA, slot_of(site), indicated_by_faces(site));
    }
    if GATED && exists(site) {
        set_plane(PLANE_ROUGHNESS, slot_of(site), roughness(site));
    }
}

// Gives all nodes of an element the largest α in a plane, (23). ELEMENT_TEAM invocations share an element.
fn spread(plane: u32, invocation: Invocation) {
    let element = part.first_element + invocation_number(invocation) / ELEMENT_TEAM;
    let first = element * ELEMENT_NODES + invocation.index % ELEMENT_TEAM;
    let end = select(0u, (element + 1u) * ELEMENT_NODES, element < part.end_element && is_running());
    var largest = real(0.0);
    for (var slot = first; slot < end; slot += ELEMENT_TEAM) {
        largest = max(largest, plane_at(plane, slot));
    }
    largest = reduce(LARGEST, real4(largest), invocation.index, ELEMENT_TEAM).x;
    for (var slot = first; slot < end; slot += ELEMENT_TEAM) {
        set_plane(plane, slot, largest);
    }
}

@compute @workgroup_size(WORKGROUP)
fn spread_indicated(invocation: Invocation) {
    spread(PLANE_ALPHA, invocation);
}

@compute @workgroup_size(WORKGROUP)
fn spread_limited(invocation: Invocation) {
    spread(PLANE_LIMITS, invocation);
}
