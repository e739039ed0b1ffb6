// What the sources and `impose` post to the ledger. The twin of src/cpu/parts/budgets.rs.

// The `increment` that the sources have given a node. Where they act beside an acceleration, its share is known apart.
fn post_sources(slot: u32, increment: Record) {
    var pulled = Record();
    if HAS_PULL {
        pulled = case_pull(point_at(slot, old[slot], time_at(stage.time)));
    }
    var own = increment;
    for (var k = 0u; k < WIDTH; k++) {
        pulled[k] = select(increment[k] * real(ACCELERATES), stage.substep * control.dt * pulled[k], HAS_PULL);
        own[k] -= pulled[k];
    }
    post(CAUSE_GRAVITY, pulled);
    post(CAUSE_SOURCES, own);
}

// What a mass has beyond the components that hold it.
fn hidden_mass(record: Record) -> real {
    var rest = record;
    for (var k = 0u; k < MASS_COUNT; k++) {
        rest[MASSES[k]] = 0.0;
    }
    return carrier_mass(state_in(rest));
}

fn heat_of(u: State) -> real {
    var sum = real(0.0);
    for (var k = 0u; k < FLUID_COUNT; k++) {
        sum += pressure_margin(k, u, u, 0.0).x;
    }
    return sum;
}

// What has been imposed on a `point`: the `primitives`, and with them the state `after`.
fn post_imposed(point: Point, primitives: Record, after: Record) {
    var change = after;
    for (var k = 0u; k < WIDTH; k++) {
        change[k] -= point.u[k];
    }
    var gain = hidden_mass(after) - hidden_mass(point.u);
    for (var k = 0u; k < MASS_COUNT; k++) {
        gain += change[MASSES[k]];
    }
    if MASS_COUNT == 1u {
        change[MASSES[0]] = gain;
    }
    post(CAUSE_IMPOSE, change);
    var is_raised = false;
    for (var k = 0u; k < FLOORED_COUNT; k++) {
        is_raised |= primitives[FLOORED[k]] > point.w[FLOORED[k]];
    }
    // A floor without an entry has the spare one.
    let made = real2(gain, heat_of(state_in(after)) - heat_of(state_in(point.u)));
    for (var kind = 0u; kind < 2u; kind++) {
        if is_raised && made[kind] > 0.0 {
            posted[FLOORS[kind]] += stage.result_weight * made[kind];
        }
    }
}
