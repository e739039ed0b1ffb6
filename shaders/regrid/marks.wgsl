// How rough the solution is in each corner of an element. The twin of src/simulation/refine/roughness.rs.
//
// These kernels run between steps, and have the partial results to themselves. The host puts there the three times of the look, the least
// size of each surveyed quantity, and the stencils' factors. Each element's findings follow: see src/gpu/marks.rs.

const FIRST_STENCIL = 2u + FOLLOWED;
const FIRST_FINDING = FIRST_STENCIL + 2u * NODES;
const FIRST_FOLLOWED = 1u + MEASURED_COUNT;
const WATCHED = FIRST_FOLLOWED + FOLLOWED;
const NO_HEIGHTS = real4(-HUGE, 0.0, -HUGE, -HUGE);

// The indicators' quantity at a node, some primitive variables, and what the case follows.
struct Watched {
    values: array<real, WATCHED>,
    sizes: array<real, WATCHED>,
}

// What the case follows, and then the level that it asks for; at the start, the middle or the end of the look.
fn asked_at(slot: u32, moment: u32) -> array<real, ASKED + 1u> {
    var point = quiet_point(slot, old[slot], partial(0u)[moment]);
    point.stored = coefficient_index(slot, FIRST_STORED_OF_INTEGRANDS);
    return case_asked(point);
}

// The first is that of the indicators' quantity, or for water the span of its levels.
fn least_size(surveyed: u32) -> real {
    return partial(1u + surveyed).x;
}

fn watch(site: Site) -> Watched {
    var found = Watched();
    if FOLLOWS_SYSTEM && !SHORES {
        let here = node(state_in(old[slot_of(site)]));
        var w = numbers_of(primitive(here));
        var speed = real(0.0);
        for (var direction = 0u; direction < DIMENSION; direction++) {
            speed = max(speed, dot(speeds(here, real3(axis(direction))), real2(OF_THE_FLOW, 1.0)));
        }
        found.values[0] = indicator(here);
        if ATMOSPHERE {
            found.values[0] /= indicator(at_rest(site));
        }
        found.sizes[0] = max(abs(found.values[0]), least_size(0u));
        for (var k = 0u; k < MEASURED_COUNT; k++) {
            found.values[1u + k] = w[MEASURED[k]];
            found.sizes[1u + k] = real3(speed, speed * sqrt(abs(w[0])), abs(w[MEASURED[k]]))[MEASURES[k]];
        }
    }
    var asked = asked_at(slot_of(site), 0u);
    for (var k = 0u; k < FOLLOWED; k++) {
        found.values[FIRST_FOLLOWED + k] = asked[k];
        found.sizes[FIRST_FOLLOWED + k] = max(abs(asked[k]), least_size(1u + k));
    }
    return found;
}

// `Heights` of src/scheme/regrid/mark.rs, with the lowest negated, so that the largest of each is that of several nodes.
fn heights_of(depth: real, level: real) -> real4 {
    return real4(select(real2(-HUGE, 0.0), real2(level, depth), depth > NEGLIGIBLE_DENSITY), -level, level);
}

fn heights_at(site: Site) -> real4 {
    let u = state_in(old[slot_of(site)]);
    return heights_of(depth_of(u), bounded(0u, u));
}

fn water_roughness(site: Site, direction: u32, distances: vec4<i32>, factors: real4) -> real {
    let a = heights_at(site);
    let b = heights_at(shifted(site, direction, distances.y));
    let c = heights_at(shifted(site, direction, distances.z));
    let d = heights_at(shifted(site, direction, distances.w));
    let most = max(max(a, b), max(c, d));
    if most.y == 0.0 {
        return 0.0;
    }
    let falls = min(real4(a.w, b.w, c.w, d.w) - most.x, real4());
    return abs(dot(factors, falls)) / max(min(most.y, least_size(0u)), NEGLIGIBLE_DENSITY);
}

// That of the stencil which begins at a node and has its others at these distances.
fn stencil_roughness(site: Site, direction: u32, distances: vec4<i32>, factors: real4) -> real {
    var first = Watched();
    var whole = Watched();
    for (var m = 0u; m < 4u; m++) {
        var own = watch(shifted(site, direction, distances[m]));
        if m == 0u {
            first = own;
        }
        for (var k = 0u; k < WATCHED; k++) {
            whole.values[k] += factors[m] * (own.values[k] - first.values[k]);
            whole.sizes[k] = max(whole.sizes[k], own.sizes[k]);
        }
    }
    var found = real(0.0);
    for (var k = 0u; k < WATCHED; k++) {
        found = max(found, abs(whole.values[k]) / max(whole.sizes[k], real_smallest));
    }
    if FOLLOWS_SYSTEM && SHORES {
        found = max(found, water_roughness(site, direction, distances, factors));
    }
    return found;
}

// The element of an invocation's team, its first slot there and the end of its slots.
fn element_share(invocation: Invocation) -> vec3<u32> {
    let element = invocation_number(invocation) / ELEMENT_TEAM;
    let end = select(0u, (element + 1u) * ELEMENT_NODES, element < part.end_element);
    return vec3(element, element * ELEMENT_NODES + invocation.index % ELEMENT_TEAM, end);
}

// Reduces the team's values to finding number k of its element.
fn leave_finding(invocation: Invocation, k: u32, values: real4) {
    let share = element_share(invocation);
    let largest = reduce(LARGEST, values, invocation.index, ELEMENT_TEAM);
    if invocation.index % ELEMENT_TEAM == 0u && share.z > 0u {
        set_partial(FIRST_FINDING + share.x * FINDINGS + k, largest);
    }
}

// Minus the least and the greatest of the indicators' quantity or the water's level, and of each quantity that the case follows.
@compute @workgroup_size(WORKGROUP)
fn survey(invocation: Invocation) {
    let share = element_share(invocation);
    for (var k = 0u; k <= FOLLOWED; k++) {
        var ends = real2(-HUGE);
        for (var slot = share.y; slot < share.z; slot += ELEMENT_TEAM) {
            let u = state_in(old[slot]);
            var asked = asked_at(slot, 0u);
            let value = select(asked[max(k, 1u) - 1u], indicator(node(u)), k == 0u);
            if !(SHORES && k == 0u) || depth_of(u) > NEGLIGIBLE_DENSITY {
                ends = max(ends, real2(-value, value));
            }
        }
        leave_finding(invocation, k, real4(ends, 0.0, 0.0));
    }
}

// The level that the case asks for at a node, and 1 if something that it gives there is no number.
fn request_at(slot: u32) -> real2 {
    var found = real2();
    for (var moment = 0u; moment <= 2u * u32(ASKED > FOLLOWED); moment++) {
        var asked = asked_at(slot, moment);
        for (var k = 0u; k < ASKED; k++) {
            found.y = max(found.y, real(!is_finite(asked[k])));
        }
        found.x = max(found.x, select(real(0.0), asked[FOLLOWED], ASKED > FOLLOWED));
    }
    return found;
}

fn fastest_at(slot: u32) -> real3 {
    let u = state_in(old[slot]);
    // The waves of dry land are the step size's alone.
    let wet = select(real(1.0), sqrt(clamp(depth_of(u) / FILM_DEPTH, 0.0, 1.0)), SHORES);
    var found = real3();
    for (var direction = 0u; direction < DIMENSION; direction++) {
        found += real3(axis(direction)) * dot(speeds(node(u), real3(axis(direction))), real2(1.0, wet));
    }
    return found;
}

@compute @workgroup_size(WORKGROUP)
fn mark(invocation: Invocation) {
    let share = element_share(invocation);
    // The roughness in the corners before and behind the middle along z, and on every other node.
    var before = real4();
    var behind = real4();
    var coarser = real(0.0);
    var request = real2();
    var fastest = real3();
    var heights = NO_HEIGHTS;
    for (var slot = share.y; slot < share.z; slot += ELEMENT_TEAM) {
        let site = site_of(slot);
        for (var stencil = 0u; stencil < STENCIL_KINDS * DIMENSION; stencil++) {
            let kind = stencil / DIMENSION;
            let direction = stencil % DIMENSION;
            let order = i32(STENCIL_ORDERS[kind]);
            let distances = min(vec4(0, 1, 2, 3), vec4(order)) * i32(STENCIL_STEPS[kind]);
            let last = shifted(site, direction, distances.w).at;
            if last[direction] > LAST {
                continue;
            }
            var own = stencil_roughness(site, direction, distances, partial(FIRST_STENCIL + kind * NODES + u32(site.at[direction])));
            // A lower difference falls more slowly with the spacing.
            own *= real3(own * own, sqrt(own), 1.0)[order - 1];
            if STENCIL_STEPS[kind] > 1u {
                coarser = max(coarser, own);
                continue;
            }
            let low = real3(2 * site.at <= vec3(LAST));
            let high = real3(2 * last >= vec3(LAST));
            let corners = own * real4(low.x, high.x, low.x, high.x) * real4(low.yy, high.yy);
            before = max(before, corners * low.z);
            behind = max(behind, corners * high.z);
        }
        request = max(request, request_at(slot));
        fastest = max(fastest, fastest_at(slot));
        if SHORES {
            heights = max(heights, heights_at(site));
        }
    }
    leave_finding(invocation, 0u, before);
    leave_finding(invocation, 1u, behind);
    leave_finding(invocation, 2u, real4(coarser, request, 0.0));
    leave_finding(invocation, 3u, real4(fastest, 0.0));
    leave_finding(invocation, 4u, heights);
}
