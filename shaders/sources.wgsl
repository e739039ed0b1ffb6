// A case's sources, and the values that it imposes. The twin of src/cpu/sources.rs.

fn sources_at(slot: u32) -> Record {
    return case_sources(point_at(slot, old[slot], time_at(stage.time)));
}

// Δt times the system's source and the case's, at a node with the state u.
fn from_sources(slot: u32, u: State) -> State {
    var sum = source(u);
    if SOURCES {
        sum += state_in(sources_at(slot));
    }
    return stage.substep * control.dt * sum;
}

// A stage's result with the imposed variables set. A conserved variable that they leave as it is keeps its bits.
fn with_imposed(slot: u32, result: Record) -> Record {
    if !IMPOSES {
        return result;
    }
    let point = point_at(slot, result, time_at(stage.end));
    let before = conserved_record(point.w);
    var after = conserved_record(case_imposed(point));
    for (var k = 0u; k < WIDTH; k++) {
        after[k] = select(after[k], result[k], is_finite(before[k]) && after[k] == before[k]);
    }
    return after;
}
