// The flux across a mortar: see src/scheme/mortars.rs. The twin of src/cpu/scheme/mortars.rs.

// A node's flux of one order, on its line's face. The high one is the volume flux along each pair's vector, less λ C [u] / 2; the low
// one is the first-order flux along it.
fn sum_pairs(joint: Joint, order: u32, speed: real) -> Face {
    var sum = Face();
    // The part of the symmetric factors that does not go by the normal.
    var even = Terms();
    for (var pair = pairs_of(joint).x; pair < pairs_of(joint).y; pair++) {
        let entry = pair_entry(pair, order);
        if order == LOW_ORDER && select(entry, pair_bond(pair), CURVED) == 0.0 {
            continue;
        }
        let coarse = coarse_of(joint, pair);
        let fine = fine_of(joint, pair);
        let c = pair_vector(coarse, fine, pair, order);
        let u_l = facing(coarse, fine);
        let u_r = facing(fine, coarse);
        let l = node(u_l);
        let r = node(u_r);
        let own_even = symmetric(l, r, real3());
        var face = Face();
        var factor = real(1.0);
        if order == HIGH_ORDER {
            face = pair_of(l, r, c);
            face.f -= (dissipated(u_r) - dissipated(u_l)) * (0.5 * speed * real(DAMPS_FACES) * entry);
        } else {
            // Subcells that only touch have a vector of next to no length.
            var n = joint_vector(coarse, JOINT_NORMAL);
            factor = entry;
            if CURVED {
                factor = sqrt(dot(c, c));
                n = select(n, c / max(factor, EPSILON * EPSILON), factor > EPSILON * EPSILON);
            }
            face = first_order_pair(select(SURFACE_FLUX, RUSANOV, DAMPS_FACES), joint, u_l, u_r, l, r, n);
        }
        sum = face_mul_add(Face(face.f, face.g - own_even, face.antisymmetric * outwards_of(joint)), factor, sum);
        sum.antisymmetric += seen_of_background(joint, partner(joint, pair), c);
        even += own_even * entry;
    }
    let scale = joint_number(joint, JOINT_FRAME) / joint_weight(joint);
    return Face((sum.f + sum.antisymmetric) * scale, sum.g * scale + even / joint_weight(joint), sum.antisymmetric * scale);
}

// A node's own share of its mortar's fastest flow and wave, and of the least α that it may have.
fn survey_joint(joint: Joint) -> real4 {
    let here = node(joint_state(joint));
    var alpha = joint_number(joint, JOINT_ALPHA);
    for (var pair = pairs_of(joint).x; MAY_FORCE_PAIRS && is_coarse(joint) && pair < pairs_of(joint).y; pair++) {
        alpha = max(alpha, real(forces_pair(joint_state(joint), joint_state(partner(joint, pair)))));
    }
    return real4(speeds(here, joint_vector(joint, JOINT_NORMAL)), alpha, 0.0);
}

// The mean of the states that a node's subcell overlaps.
fn opposite_state(joint: Joint, is_substep: bool) -> State {
    var sum = State();
    for (var pair = pairs_of(joint).x; pair < pairs_of(joint).y; pair++) {
        if pair_entry(pair, LOW_ORDER) > 0.0 {
            sum += averaged(joint_state(partner(joint, pair)), is_substep) * pair_entry(pair, LOW_ORDER);
        }
    }
    return sum * (1.0 / joint_weight(joint));
}

// Stores the mortars' fluxes, and fills their ghosts.
@compute @workgroup_size(WORKGROUP)
fn join_states(invocation: Invocation) {
    let first = first_joint(invocation);
    var survey = real4();
    for (var joint = first; joint.own < MORTAR_NODES; joint.own += MORTAR_TEAM) {
        survey = max(survey, survey_joint(joint));
    }
    survey = reduce(LARGEST, survey, invocation.index, MORTAR_TEAM);
    let speed = max(survey.x + survey.y, real_smallest);

    // First whether the high order keeps the bounds as it is, and only if not, how much of it does.
    var lack = real4();
    for (var joint = first; joint.own < MORTAR_NODES; joint.own += MORTAR_TEAM) {
        let high = sum_pairs(joint, HIGH_ORDER, speed);
        set_listed_flux(joint_ghost(joint), high);
        lack.x = max(lack.x, 1.0 - joint_share(joint, joint_state(joint), bar_state(joint, high, speed)));
    }
    let passes = reduce(LARGEST, lack, invocation.index, MORTAR_TEAM).x <= 0.0;
    lack = real4(survey.z);
    for (var joint = first; joint.own < MORTAR_NODES && !passes; joint.own += MORTAR_TEAM) {
        let low = bar_state(joint, sum_pairs(joint, LOW_ORDER, speed), speed);
        lack.x = max(lack.x, 1.0 - joint_share(joint, low, bar_state(joint, listed_flux(joint_ghost(joint)), speed)));
    }
    let alpha = reduce(LARGEST, lack, invocation.index, MORTAR_TEAM).x;

    for (var joint = first; joint.own < MORTAR_NODES; joint.own += MORTAR_TEAM) {
        if alpha > 0.0 {
            // A blend would leave a rounding error, and a vacuum has nothing to give.
            var face = sum_pairs(joint, LOW_ORDER, speed);
            if alpha < 1.0 {
                face = blend(listed_flux(joint_ghost(joint)), face, alpha);
            }
            set_listed_flux(joint_ghost(joint), face);
        }
        var outer = opposite_state(joint, false);
        if DIFFUSION {
            outer = with_opposite_diffused(joint, outer);
        }
        set_next(part.nodes + joint_ghost(joint), outer);
    }
    for (var k = VARIABLES; k < WIDTH; k++) {
        join_scalar(first, k, invocation.index);
    }
}
