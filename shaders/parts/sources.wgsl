// A case's sources, and the values that it imposes. The twin of src/cpu/parts/sources.rs.

fn sources_at(slot: u32) -> Record {
    return case_sources(point_at(slot, old[slot], time_at(stage.time)));
}

// Complains if the sources are too fast for the substep: see `NOTABLE_CHANGE` in src/scheme/physics.rs.
fn judge_sources(site: Site, sources: Record) {
    let slot = slot_of(site);
    let dt = stage.substep * control.dt;
    var is_notable = false;
    for (var k = 0u; k < JUDGED_COUNT; k++) {
        is_notable |= abs(dt * sources[JUDGED[k]]) > NOTABLE_CHANGE * abs(old[slot][JUDGED[k]]);
    }
    if is_notable {
        let own = node_rates(site, state_in(old[slot]));
        let rate = source_rate(site, quiet_point(slot, old[slot], time_at(stage.time)), own.x + own.y);
        complain_unless(!(rate * dt > control.rate_factors[0]), OVERSHOOT, slot);
    }
}

// An increment with the heat that each fluid lacks to pay for its push: src/cpu/parts/sources.rs says why.
fn warm_cold_gas(u: State, du: State) -> State {
    var warmed = numbers_of(du);
    for (var k = 0u; k < FLUID_COUNT; k++) {
        let push = vector_of(k, du);
        warmed[(FLUIDS[k] + 4u) % VARIABLES] += max(dot(push, push) / numbers_of(u)[FLUIDS[k]] - pressure_margin(k, u, u, 0.0).x, 0.0);
    }
    return state_of(warmed);
}

// Δt times the system's source and the case's, at a node with the state u.
fn from_sources(site: Site, u: State) -> State {
    var sum = source(u);
    var sources = Record();
    if SOURCES {
        sources = sources_at(slot_of(site));
        sum += state_in(sources);
        // The step's size has come from the first stage's state.
        if JUDGED_COUNT > 0u && stage.time > 0.0 {
            judge_sources(site, sources);
        }
    }
    var du = stage.substep * control.dt * sum;
    if WARMS_COLD_GAS {
        du = warm_cold_gas(u, du);
    }
    if SOURCES && ENTRIES > 0u {
        post_sources(slot_of(site), with_scalars(du, sources, stage.substep * control.dt));
    }
    if IS_ROUND {
        du += from_hoops(site, u);
    }
    return du;
}

// A stage's result with the imposed variables set. A conserved variable that they leave as it is keeps its bits.
fn with_imposed(slot: u32, result: Record) -> Record {
    if !IMPOSES {
        return result;
    }
    let point = point_at(slot, result, time_at(stage.end));
    let before = conserved_record(point.w);
    let primitives = case_imposed(point);
    var in_place = primitives;
    if MOVES_BOTTOM {
        in_place[BOTTOM] = point.w[BOTTOM];
    }
    var after = conserved_record(in_place);
    for (var k = 0u; k < WIDTH; k++) {
        after[k] = select(after[k], result[k], is_finite(before[k]) && after[k] == before[k]);
    }
    if MOVES_BOTTOM {
        after = with_scalars(lifted(state_in(after), primitives[BOTTOM]), after, 1.0);
    }
    if ENTRIES > 0u {
        post_imposed(point, primitives, after);
    }
    return after;
}
