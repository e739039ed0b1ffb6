// The end of a stage. The twin of src/cpu/stage.rs.

// The convex combination of a substep with the state at the start of the step.
fn weigh(slot: u32, substep: State) -> State {
    if stage.weight == 1.0 {
        return substep;
    }
    let u = state_of(start[slot]);
    return u + stage.weight * (substep - u);
}

// The stage's result from its starting state and the increment Δt L(u).
fn combine(slot: u32, u: State, du: State) -> State {
    if !LOW_STORAGE {
        return weigh(slot, u + du);
    }
    // The first stage must not read the register: a failed step may have left NaN there.
    var k = du;
    if stage.index > 0u {
        k += stage.memory * state_of(running_sum[slot]);
    }
    running_sum[slot] = numbers_of(k);
    return u + stage.weight * k;
}

fn has_positive_densities(u: State) -> bool {
    var positive = true;
    for (var k = 0u; k < DENSITIES; k++) {
        positive &= density(k, u) > 0.0;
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

// Stores a stage's result and adds its share of ∫ α, (25). After an invalid state, no later stage runs.
fn finish(site: Site, u: State, limited_alpha: real) {
    let slot = slot_of(site);
    next[slot] = numbers_of(u);
    if !is_valid(u) {
        atomicMin(&control.stop, stage.index + 1u);
        atomicMin(&control.fault, part.first_node + slot);
    }
    let alpha = max(alpha_at(site), limited_alpha);
    if (HAS_INDICATOR || BOUNDS) && is_finite(alpha) {
        set_scalar(PLANE_ALPHA_SUM, slot, scalar(PLANE_ALPHA_SUM, slot) + alpha * node_mass(site));
    }
    // Output shows the α of a step's last stage.
    if ALPHA_IN_TILE && stage.is_last != 0u {
        set_scalar(PLANE_ALPHA, slot, alpha_at(site));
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
