// Moves the records of a cell to its children, or theirs to it, in four kernels. The twin of src/simulation/refine/family.rs.

// The background of a way. Water's is its bottom.
fn background_state(member: Member, way: u32) -> State {
    var u = state_in(background_of(member));
    u[0].x *= real(!SHORES);
    return u * real(SHORES || way == 0u);
}

// The specific entropy of a state, and its bounded quantities, which count from the background's.
fn ranged_of(member: Member, way: u32, u: State) -> Quantities {
    var quantities = quantities_of(u);
    let background = background_state(member, way);
    for (var k = 0u; k < BOUNDED * u32(MOVES_DEVIATION && way == 0u); k++) {
        quantities[1u + k] = select(quantities[1u + k] - bounded(k, background), depth_of(u) + (u[0].w - background[0].w), SHORES);
    }
    return quantities;
}

// Finds what holds for each family, and what each node of its source sends off.
@compute @workgroup_size(WORKGROUP)
fn load_families(invocation: Invocation) {
    let team = team_of(invocation);
    var body = Body();
    if SHORES {
        body = find_body(team);
    }
    for (var scalar = 0u; scalar < SCALARS; scalar++) {
        survey_fractions(team, scalar);
    }
    for (var number = team.first; number < team_end(team, SOURCE); number += FAMILY_TEAM) {
        let member = member_of(team.family, SOURCE, number);
        let u = pooled_state(member);
        for (var way = 0u; way < WAYS; way++) {
            var cargo = u - background_state(member, way);
            if SHORES {
                cargo[0] = select(real4(depth_of(u), cargo[0].yzw), level_cargo(member, body), way == 1u);
            }
            departures[member_index(member)].cargo[way] = numbers_of(cargo);
            departures[member_index(member)].ranged[way] = ranged_of(member, way, u);
        }
    }
}

// In a kernel with an invocation per node of the targets. It may lie past the last family.
fn target_of(invocation: Invocation) -> Member {
    return member_of(invocation_number(invocation) / side_nodes(TARGET), TARGET, invocation_number(invocation) % side_nodes(TARGET));
}

// Gives each node of a target what it gets by both orders. The sums are of differences, so that a uniform state keeps all its digits.
@compute @workgroup_size(WORKGROUP)
fn carry_families(invocation: Invocation) {
    let member = target_of(invocation);
    if member.family >= this_round.families {
        return;
    }
    let span = span_of(member, EITHER_ORDER);
    for (var way = 0u; way < WAYS; way++) {
        let near = state_of(departures[member_index(nearest_source(member))].cargo[way]);
        var high = State();
        var low = State();
        var held = real2();
        for (var number = 0; number < span.count; number++) {
            let other = in_span(span, number);
            let shares = shares_of(member, other) * member_jacobian(other);
            let change = state_of(departures[member_index(other)].cargo[way]) - near;
            high += change * shares[HIGH_ORDER];
            low += change * shares[LOW_ORDER];
            held += shares;
        }
        arrivals[member_index(member)].cargo[HIGH_ORDER][way] = numbers_of(near + high * (1.0 / held[HIGH_ORDER]));
        arrivals[member_index(member)].cargo[LOW_ORDER][way] = numbers_of(near + low * (1.0 / held[LOW_ORDER]));
    }
    for (var scalar = 0u; scalar < SCALARS; scalar++) {
        carry_fraction(member, scalar);
    }
    for (var k = 0u; k < PEAKS; k++) {
        carry_peak(member, k);
    }
    if SHORES {
        arrivals[member_index(member)].is_reached = real(is_reached(member));
    }
}

// A parent takes the most of its children and a child the least of its parent's. A peak that has been lost stays so.
fn carry_peak(member: Member, k: u32) {
    let span = span_of(member, OVERLAPPED);
    var ends = real2(-PEAK_BEYOND);
    for (var number = 0; number < span.count; number++) {
        let peak = pool_peaks[k * this_round.pool_nodes + pool_slot(in_span(span, number))];
        ends = max(ends, real2(-peak, peak));
    }
    pool_peaks[k * this_round.pool_nodes + pool_slot(member)] = select(-ends.x, ends.y, this_round.children == SOURCE || ends.y >= PEAK_BEYOND);
}

// A node's cargo after it has been evened out along each direction in turn: see `Remap::evening` in src/scheme/regrid/remap.rs.
fn evened(member: Member, order: u32, way: u32) -> State {
    let own = state_of(arrivals[member_index(member)].cargo[order][way]);
    var sum = State();
    for (var number = 0u; number < number_in(2 * DIRECTIONS, 3u) + 1u; number++) {
        var other = member;
        var weight = real(1.0);
        for (var back = 1u; back <= DIMENSION; back++) {
            let direction = DIMENSION - back;
            let first = 1u + 2u * (order * DIMENSION + direction);
            let shares = real2(member_number(other, first), member_number(other, first + 1u));
            let place = indices(number, 3u)[direction];
            weight *= real3(shares.x, 1.0 - shares.x - shares.y, shares.y)[place];
            // A neighbour that is not there has no share.
            other.at += axis(direction) * (place - 1) * i32(weight != 0.0);
        }
        sum += (state_of(arrivals[member_index(other)].cargo[order][way]) - own) * weight;
    }
    return own + sum;
}

fn cargo_of(member: Member, order: u32, way: u32) -> State {
    return state_of(arrivals[member_index(member)].cargo[order + 2u * u32(CURVED)][way]);
}

// A node's state by one way, with this share of the high order.
fn blended_state(member: Member, way: u32, factor: real) -> State {
    let low = cargo_of(member, LOW_ORDER, way);
    let u = low + (cargo_of(member, HIGH_ORDER, way) - low) * factor;
    if SHORES {
        return water_state(member, way, u[0].x, factor);
    }
    return u + background_state(member, way);
}

// The ranges that a node may take by one way: those of the source's around it, widened to the state of low order, which is `safe`.
fn arrival_limits(member: Member, way: u32, safe: State) -> Limits {
    var least = ranged_of(member, way, safe);
    var greatest = least;
    let span = span_of(member, WITH_NEIGHBOURS);
    for (var number = 0; number < span.count; number++) {
        for (var k = 0u; k <= BOUNDED; k++) {
            let value = departures[member_index(in_span(span, number))].ranged[way][k];
            least[k] = min(least[k], value);
            greatest[k] = max(greatest[k], value);
        }
    }
    var limits = Limits();
    limits.entropy = least[0] * (1.0 - ENTROPY_SLACK);
    for (var k = 0u; k < BOUNDED; k++) {
        let slack = (MORTAR_SLACK + ROUNDING) * abs(select(bounded(k, safe), depth_of(safe), SHORES));
        limits.low[k] = least[1u + k] - slack;
        limits.high[k] = greatest[1u + k] + slack;
    }
    return limits;
}

fn keeps_bounds(member: Member, way: u32, factor: real, safe: State, given: Limits) -> bool {
    let u = blended_state(member, way, factor);
    var keeps = true;
    for (var k = 0u; k < DENSITIES; k++) {
        keeps &= density(k, u) >= MORTAR_KEPT * density(k, safe);
    }
    for (var k = 0u; k < PRESSURES; k++) {
        keeps &= pressure(k, node(u)) >= MORTAR_KEPT * pressure(k, node(safe));
    }
    if !(keeps && MORTAR_HAS_RANGES) {
        return keeps;
    }
    var limits = given;
    var ranged = ranged_of(member, way, u);
    for (var k = 0u; k < BOUNDED; k++) {
        keeps &= limits.low[k] <= ranged[1u + k] && ranged[1u + k] <= limits.high[k];
    }
    return keeps && (GATED || ranged[0] >= limits.entropy);
}

// Finds the share of the high order that each node of a target can bear.
@compute @workgroup_size(WORKGROUP)
fn bound_families(invocation: Invocation) {
    let member = target_of(invocation);
    if member.family >= this_round.families {
        return;
    }
    for (var which = 0u; which < 2u * WAYS * u32(CURVED); which++) {
        arrivals[member_index(member)].cargo[2u * u32(CURVED) + which % 2u][which / 2u] = numbers_of(evened(member, which % 2u, which / 2u));
    }
    for (var way = 0u; way < WAYS; way++) {
        let safe = blended_state(member, way, 0.0);
        let limits = arrival_limits(member, way, safe);
        var good = real(0.0);
        var width = real(1.0);
        for (var halvings = 0u; halvings <= BISECTIONS && good < 1.0; halvings++) {
            good += width * real(keeps_bounds(member, way, good + width, safe, limits));
            width *= 0.5;
        }
        arrivals[member_index(member)].factors[way] = good;
    }
}

// Gives each target its records, with one factor for all its nodes.
@compute @workgroup_size(WORKGROUP)
fn settle_families(invocation: Invocation) {
    let team = team_of(invocation);
    var negated = real2(-1.0);
    for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
        let index = member_index(member_of(team.family, TARGET, number));
        negated = max(negated, -real2(arrivals[index].factors[0], arrivals[index].factors[WAYS - 1u]));
    }
    let factors = -over_team(team, LARGEST, real4(negated, 0.0, 0.0)).xy;
    if SHORES {
        settle_water(team, factors);
    } else {
        // A gas that is far thinner than its atmosphere would not stay positive as a deviation from it.
        var fails = false;
        for (var number = team.first; number < team_end(team, TARGET) * u32(ATMOSPHERE); number += FAMILY_TEAM) {
            fails |= !is_valid(blended_state(member_of(team.family, TARGET, number), 0u, factors.x));
        }
        let way = u32(over_team(team, LARGEST, real4(real(fails))).x > 0.0);
        for (var number = team.first; number < team_end(team, TARGET); number += FAMILY_TEAM) {
            let member = member_of(team.family, TARGET, number);
            pool[pool_slot(member)] = record_of(blended_state(member, way, factors[way]));
        }
    }
    for (var scalar = 0u; scalar < SCALARS; scalar++) {
        settle_fractions(team, scalar);
    }
}
