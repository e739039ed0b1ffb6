// Diffusion and scalars across a mortar. The twin of src/cpu/parts/mortars.rs.

// A ghost's state with the opposite side's v, T and B, to high order. The gradients find them there.
fn with_opposite_diffused(joint: Joint, outer: State) -> State {
    var w = State();
    for (var pair = pairs_of(joint).x; pair < pairs_of(joint).y; pair++) {
        w += diffused_variables(joint_state(partner(joint, pair))) * pair_entry(pair, HIGH_ORDER);
    }
    w *= 1.0 / joint_weight(joint);
    w[0].x = outer[0].x;
    w[1].x *= outer[0].x;
    return conserved(primitive_node(w));
}

// Σ c · {F} on a node's line's face.
fn diffusive_pairs(joint: Joint) -> State {
    var sum = State();
    for (var pair = pairs_of(joint).x; pair < pairs_of(joint).y; pair++) {
        let l = coarse_of(joint, pair);
        let r = fine_of(joint, pair);
        let c = pair_vector(l, r, pair, HIGH_ORDER);
        sum += 0.5 * (flux_across(joint_slot(l), c) + flux_across(joint_slot(r), c));
    }
    return sum * (joint_number(joint, JOINT_FRAME) / joint_weight(joint));
}

// Takes that off the listed fluxes. The ghosts get the opposite of their nodes' flux, so that the sweep adds nothing.
@compute @workgroup_size(WORKGROUP)
fn join_diffusion(invocation: Invocation) {
    let first = first_joint(invocation);
    var lack = real4();
    for (var joint = first; joint.own < MORTAR_NODES && LIMITS_DIFFUSION; joint.own += MORTAR_TEAM) {
        let way = outwards_of(joint) * sign(joint_number(joint, JOINT_FRAME));
        let gain = way * stage.substep * control.dt * joint_number(joint, JOINT_LIFT);
        lack.x = max(lack.x, 1.0 - bearable(joint_state(joint), diffusive_pairs(joint) * gain));
    }
    let share = 1.0 - reduce(LARGEST, lack, invocation.index, MORTAR_TEAM).x;
    for (var joint = first; joint.own < MORTAR_NODES; joint.own += MORTAR_TEAM) {
        var face = listed_flux(joint_ghost(joint));
        face.f -= diffusive_pairs(joint) * share;
        set_listed_flux(joint_ghost(joint), face);
        for (var c = 0u; c < DIMENSION; c++) {
            store_flux(part.nodes + joint_ghost(joint), c, stored_flux(joint_slot(joint), c) * -1.0);
        }
        scratch[flux_index(part.nodes + joint_ghost(joint), DIMENSION)] = 0.0;
    }
}

// A node's fraction of the scalar with component k, and the ends of the range that it gives others. A node without mass has none.
fn own_fraction(joint: Joint, k: u32) -> real3 {
    let fraction = next[joint_slot(joint)][k] * per_mass(joint_state(joint));
    return select(real3(0.0, HUGE, -HUGE), real3(fraction), carrier_mass(joint_state(joint)) > real_smallest);
}

// The opposite side's, to high order and within its range; and the ends of that.
fn opposite_fraction(joint: Joint, k: u32) -> real3 {
    var found = real3(0.0, own_fraction(joint, k).yz);
    for (var pair = pairs_of(joint).x; pair < pairs_of(joint).y; pair++) {
        let other = own_fraction(partner(joint, pair), k);
        found.x += other.x * pair_entry(pair, HIGH_ORDER);
        if pair_entry(pair, LOW_ORDER) > 0.0 {
            found = real3(found.x, min(found.y, other.y), max(found.z, other.z));
        }
    }
    return select(real3(min(max(found.x / joint_weight(joint), found.y), found.z), found.yz), real3(), found.y > found.z);
}

fn entering_mass(joint: Joint) -> real {
    return -outwards_of(joint) * joint_weight(joint) * carrier_mass(listed_flux(joint_ghost(joint)).f) / joint_number(joint, JOINT_FRAME);
}

// How much of the `room` is `needed`.
fn needed_share(needed: real, room: real) -> real {
    if needed < room {
        return needed / room;
    }
    return real(needed > 0.0);
}

// Gives each ghost the fraction of what enters through it. That moves to an end of its own range, and if that is not enough on to one
// of the whole mortar's, until as much of the scalar enters as leaves.
fn join_scalar(first: Joint, k: u32, index: u32) {
    // What leaves, what enters, and its room below and above; the mass that enters; and the mortar's range, its lower end negated.
    var sums = real4();
    var entering = real4();
    var ends = real4(-HUGE);
    for (var joint = first; joint.own < MORTAR_NODES; joint.own += MORTAR_TEAM) {
        let own = own_fraction(joint, k);
        let opposite = opposite_fraction(joint, k);
        let mass = entering_mass(joint);
        sums += real4(min(mass, 0.0) * own.x, max(mass, 0.0) * real3(opposite.x, opposite.x - opposite.y, opposite.z - opposite.x));
        entering.x += max(mass, 0.0);
        ends = max(ends, real4(-own.y, own.z, ends.zw));
    }
    sums = reduce(SUM, sums, index, MORTAR_TEAM);
    entering = reduce(SUM, entering, index, MORTAR_TEAM);
    ends = reduce(LARGEST, ends, index, MORTAR_TEAM);
    let excess = sums.x + sums.y;
    let has_mass = entering.x > 0.0 && -ends.x <= ends.y;
    let room = select(sums.w, sums.z, excess > 0.0);
    let end = select(real(0.0), select(ends.y, -ends.x, excess > 0.0), has_mass);
    let near_share = needed_share(abs(excess), room);
    let far_share = real(has_mass) * needed_share(max(abs(excess) - room, 0.0), abs(sums.y - entering.x * end) - room);
    for (var joint = first; joint.own < MORTAR_NODES; joint.own += MORTAR_TEAM) {
        let opposite = opposite_fraction(joint, k);
        let near = opposite.x + (select(opposite.z, opposite.y, excess > 0.0) - opposite.x) * near_share;
        let ghost = part.nodes + joint_ghost(joint);
        next[ghost][k] = (near + (end - near) * far_share) * carrier_mass(state_in(next[ghost]));
        if MIXED_COUNT > 0u {
            join_step(joint, k);
        }
    }
}
