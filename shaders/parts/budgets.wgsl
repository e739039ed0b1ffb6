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

// What a system's one mass has beyond the component that holds it.
fn hidden_mass(record: Record) -> real {
    var rest = record;
    for (var k = 0u; k < MASS_COUNT; k++) {
        rest[MASSES[k]] = 0.0;
    }
    return carrier_mass(state_in(rest));
}

// What has been imposed on a `point`: the `primitives`, and with them the state `after`.
fn post_imposed(point: Point, primitives: Record, after: Record) {
    var change = after;
    for (var k = 0u; k < WIDTH; k++) {
        change[k] -= point.u[k];
    }
    if MASS_COUNT == 1u {
        change[MASSES[0]] += hidden_mass(after) - hidden_mass(point.u);
    }
    post(CAUSE_IMPOSE, change);
    var regions = case_floors(point);
    for (var k = 0u; k < FLOORS; k++) {
        let fluid = FLOORED_FLUIDS[k];
        var made = change[MASSES[fluid]];
        if MAKES_HEAT[k] != 0u {
            made = pressure_margin(fluid, state_in(after), State(), 0.0).x - pressure_margin(fluid, state_in(point.u), State(), 0.0).x;
        }
        if primitives[FLOORED[k]] > point.w[FLOORED[k]] && made > 0.0 {
            posted[ENTRIES - FLOORS + k] += stage.result_weight * made * regions[FLOORED[k]];
        }
    }
}
