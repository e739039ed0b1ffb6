// What passes the boundary, for the ledger. The twin of src/cpu/boundary/budgets.rs.
//
// A ghost's sums are one for each budget; then any two for the inflow; then, if the terms hold a flux, that for each budget.

// Adds the stage's share to each ghost's sums.
@compute @workgroup_size(WORKGROUP)
fn account_boundary(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost >= part.boundary_ghosts || !is_running() {
        return;
    }
    let boundary = boundary_of(ghost);
    let direction = boundary.face / 2u;
    let end = site_of(boundary.inner);
    let below = shifted(end, direction, i32(boundary.face % 2u) - 1);
    let inwards = 1.0 - 2.0 * real(boundary.face % 2u);
    let weight = stage.increment_weight * inwards * node_mass(end) * substep_scale(end, direction);

    let face = listed_face(below, direction);
    var flux = face.f;
    if DIFFUSION && BUDGETS > 0u {
        flux -= diffusive_face_between(stored_state(below), stored_state(shifted(below, direction, 1)), below, direction);
    }
    let in_terms = flux_in_terms(node(stored_state(end)), metric(end, direction), face.g) * weight;
    let entering = weight * carrier_mass(face.f);
    var amounts = record_of(flux * weight + in_terms);
    for (var scalar = 0u; scalar < SCALARS; scalar++) {
        amounts[VARIABLES + scalar] = entering * old_fraction(select(boundary.inner, part.nodes + ghost, entering > 0.0), scalar);
    }
    for (var i = 0u; i < MIXED_COUNT; i++) {
        amounts[MIXED[i]] -= weight * mixed_through(ghost, end, direction, i);
    }
    for (var budget = 0u; budget < BUDGETS; budget++) {
        add_to_item(ghost_item(budget, ghost), amounts[BUDGETED[budget]], true);
        if GHOST_SUMS > PER_GROUP {
            add_to_item(ghost_item(PER_GROUP + budget, ghost), record_of(in_terms)[BUDGETED[budget]], true);
        }
    }
    if PER_GROUP > BUDGETS {
        let wave = carrier_mass(stored_state(end)) * speeds(node(stored_state(end)), metric(end, direction)).y;
        add_to_item(ghost_item(BUDGETS, ghost), entering, true);
        add_to_item(ghost_item(BUDGETS + 1u, ghost), select(real(0.0), entering, inwards * carrier_mass(face.f) > BRISK * wave), true);
    }
}

// What a ghost gives to sum `number` of all groups.
fn ghost_tally(number: u32, ghost: u32) -> real {
    var amount = real(0.0);
    if number / max(GHOST_SUMS, 1u) == group_of(ghost) {
        amount = standing_item(ghost_item(number % max(GHOST_SUMS, 1u), ghost));
    }
    return amount;
}

// Adds those up by group.
@compute @workgroup_size(WORKGROUP)
fn tally_boundary(invocation: Invocation) {
    for (var vector = 0u; vector < GROUP_VECTORS; vector++) {
        let k = 4u * vector;
        var sums = real4();
        for (var own = 0u; own < NODES_PER_SUM; own++) {
            let ghost = summed_slot(invocation, own);
            if ghost < part.boundary_ghosts {
                sums += real4(ghost_tally(k, ghost), ghost_tally(k + 1u, ghost), ghost_tally(k + 2u, ghost), ghost_tally(k + 3u, ghost));
            }
        }
        let index = first_of_groups() + workgroup_number(invocation) * GROUP_VECTORS + vector;
        leave_partial(invocation, SUM, part.boundary_ghosts, index, sums);
    }
}

// Their partial results follow those of `tally`.
fn first_of_groups() -> u32 {
    return sum_workgroups(part.nodes) * TALLY_VECTORS;
}

// The totals of both.
@compute @workgroup_size(WORKGROUP)
fn gather_tallies(invocation: Invocation) {
    for (var number = invocation.index; number < 4u * (TALLY_VECTORS + GROUP_VECTORS); number += WORKGROUP) {
        if number < 4u * TALLY_VECTORS {
            gather(SUM, number, number, TALLY_VECTORS, part.nodes);
        } else {
            gather(SUM, number, 4u * (first_of_groups() - TALLY_VECTORS) + number, GROUP_VECTORS, part.boundary_ghosts);
        }
    }
}
