// The end of a stage. The twin of src/cpu/stage.rs.

// The convex combination of a substep with the state at the start of the step.
fn weigh(slot: u32, substep: State) -> State {
    if stage.weight == 1.0 {
        return substep;
    }
    let u = load_start(slot);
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
        k += stage.memory * load_scratch(slot);
    }
    store_scratch(slot, k);
    return u + stage.weight * k;
}

fn has_positive_densities(u: State) -> bool {
    var positive = true;
    for (var k = 0u; k < DENSITIES; k++) { // unrolled
        positive &= density(k, u) > 0.0;
    }
    return positive;
}

// The first node at which this invocation has met an invalid state.
var<private> first_invalid: u32 = NONE;

// Stores a stage's result with the indicator's quantity, and notes if it is invalid.
fn finish(site: Site, u: State) {
    let here = node(u);
    store_next(slot_of(site), u);
    if SENSES {
        next.rest[SCALAR_PLANES * SLOTS + slot_of(site)] = indicator(here);
    }
    var sum = real(0.0);
    for (var k = 0u; k < VARIABLES; k++) { // unrolled
        sum += u[k / 4u][k % 4u];
    }
    var valid = is_finite(sum) && has_positive_densities(u);
    for (var k = 0u; k < PRESSURES; k++) { // unrolled
        valid &= pressure(k, here) > 0.0;
    }
    let number = (site.group * GROUP + site.lane) * ELEMENT_NODES + site.node;
    first_invalid = min(first_invalid, select(number, NONE, valid));
}

// After an invalid state, no later stage runs.
fn report_invalid() {
    if first_invalid != NONE {
        atomicMin(&control.stop, stage.index + 1u);
        atomicMin(&control.fault, part.first_node + first_invalid);
    }
}

// Copies the state and nothing else: the yardstick of `subflux bench`.
@compute @workgroup_size(WORKGROUP)
fn copy(invocation: Invocation) {
    let site = site_of(invocation_number(invocation, WORKGROUP));
    if exists(site) {
        store_next(slot_of(site), load_old(slot_of(site)));
    }
}
