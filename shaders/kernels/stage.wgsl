// The end of a stage. The twin of src/cpu/kernels/stage.rs.

// The convex combination of a substep with the state at the start of the step.
fn convex_combination(slot: u32, substep: State) -> State {
    if stage.share == 1.0 {
        return substep;
    }
    let u = state_in(start[slot]);
    var combined = u + stage.share * (substep - u);
    // The mass is linear in the state only while the bottom keeps its sign.
    if MOVES_BOTTOM && u[0].w * substep[0].w < 0.0 {
        let mass = carrier_mass(u) + stage.share * (carrier_mass(substep) - carrier_mass(u));
        combined[0].x = 0.0;
        combined[0].x = opaque(mass) - carrier_mass(combined);
    }
    return combined;
}

// The stage's result from its starting state and the increment Δt L(u).
fn combine(slot: u32, u: State, du: State) -> State {
    if !LOW_STORAGE {
        return convex_combination(slot, u + du);
    }
    // The first stage must not read the register: a failed step may have left NaN there.
    var k = du;
    if stage.index > 0u {
        k += stage.memory * state_in(running_sum[slot]);
    }
    let numbers = numbers_of(k);
    for (var c = 0u; c < VARIABLES; c++) {
        running_sum[slot][c] = numbers[c];
    }
    return u + stage.share * k;
}

fn has_positive_densities(u: State) -> bool {
    var positive = true;
    for (var k = 0u; k < DENSITIES; k++) {
        positive &= density(k, u) > 0.0 || (HAS_VACUUM && density(k, u) == 0.0);
    }
    return positive;
}

fn is_valid(u: State) -> bool {
    let numbers = numbers_of(u);
    var sum = real(0.0);
    for (var k = 0u; k < VARIABLES; k++) {
        sum += numbers[k];
    }
    var valid = is_finite(sum) && has_positive_densities(u);
    for (var k = 0u; k < PRESSURES; k++) {
        valid &= pressure(k, node(u)) > 0.0;
    }
    return valid;
}

// For how long the time derivative has gone into the stage's result.
fn split_time() -> real {
    return control.dt * select(stage.share * stage.substep, stage.end - stage.time, LOW_STORAGE);
}

// Stores a stage's whole result, less what a sink takes and with what is imposed on it.
fn complete(slot: u32, result: Record) {
    var record = result;
    if HAS_SINK {
        record = soaked(slot, record);
    }
    record = with_imposed(slot, record);
    next[slot] = record;
    var sum = real(0.0);
    for (var k = VARIABLES; k < WIDTH; k++) {
        sum += record[k];
    }
    if !(is_valid(state_in(record)) && is_finite(sum)) {
        fail_at(slot);
    }
}

// Stores the system's share of that, and adds the node's share of ∫ α, (25).
fn finish(site: Site, result: State, limited_alpha: real) {
    let slot = slot_of(site);
    let u = split_step(result, split_time(), manning_of(slot, old[slot]));
    var at_once = u;
    if has_entries(CAUSE_FRICTION) {
        at_once = split_step(result, 0.0, 1.0);
        post(CAUSE_FRICTION, record_of(u - at_once));
    }
    if SPLITS_STEPS {
        post(INSTANT_CAUSE, record_of(at_once - result));
    }
    if SCALARS > 0u {
        set_next(slot, u);
    } else {
        complete(slot, record_of(u));
    }
    keep_entries(slot, !BOUNDS);
    let alpha = max(alpha_at(site), limited_alpha);
    if (HAS_INDICATOR || BOUNDS) && is_finite(alpha) {
        set_plane(PLANE_ALPHA_SUM, slot, plane_at(PLANE_ALPHA_SUM, slot) + alpha * node_mass(site));
    }
    // Output shows the α of a step's last stage, and `fill_axis` reads each stage's.
    if ALPHA_IN_TILE && (HAS_AXIS || stage.is_last != 0u) {
        set_plane(PLANE_ALPHA, slot, alpha_at(site));
    }
}

// Copies the state and nothing else: the yardstick of `subflux bench`.
@compute @workgroup_size(WORKGROUP)
fn copy(invocation: Invocation) {
    let slot = invocation_number(invocation);
    if slot < part.nodes {
        next[slot] = old[slot];
    }
}
