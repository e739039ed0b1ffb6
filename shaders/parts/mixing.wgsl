// The diffusion of scalars, by Bassi and Rebay's (1997) first scheme. The twin of src/cpu/parts/mixing.rs.
//
// After its fractions a slot has the mass that the substep leaves, and then the flux of each of the MIXED scalars along each axis. The
// ghost of a mortar's node has there first the step to the face's value, and then the face's flux.

fn scalar_flux_index(slot: u32, i: u32) -> u32 {
    return fraction_index(slot, SCALARS + 1u + i * DIMENSION);
}

fn scalar_flux(slot: u32, i: u32) -> real3 {
    let first = scalar_flux_index(slot, i);
    let flux = real3(scratch[first], scratch[first + u32(DIRECTIONS.y)], scratch[first + 2u * u32(DIRECTIONS.z)]);
    return select(real3(), flux, DIRECTIONS == vec3(1));
}

fn old_mass(slot: u32) -> real {
    return carrier_mass(state_in(old[slot]));
}

// The weight of a pair of nodes which have these masses, and after the substep at least what is `left`: see `MIXING_RATIO` in
// src/scheme/diffusion.rs.
fn pair_weight(l: real, r: real, left: real) -> real {
    if min(l, r) <= real_smallest {
        return 0.0;
    }
    return clamp(MIXING_RATIO * min(min(l, r), 2.0 * left) / max(l, r), 0.0, 1.0);
}

fn least_left(l: u32, r: u32) -> real {
    return min(scratch[fraction_index(l, SCALARS)], scratch[fraction_index(r, SCALARS)]);
}

// Whether the boundary gives diffusing scalar i a value at a ghost.
fn is_held(ghost: u32, i: u32) -> bool {
    return HELD[min(group_of(ghost) * MIXED_COUNT + i, HELD_COUNT)] != 0u && old_mass(part.nodes + ghost) > real_smallest;
}

fn is_mortar_ghost(slot: u32) -> bool {
    return HAS_MORTARS && slot >= part.nodes + part.boundary_ghosts && slot < part.nodes + part.listed_ghosts;
}

// Half the difference in its fraction from one slot to another, with their weight.
fn weighted_step(slot: u32, other: u32, i: u32) -> real {
    let rise = old_fraction(other, MIXED[i] - VARIABLES) - old_fraction(slot, MIXED[i] - VARIABLES);
    return 0.5 * pair_weight(old_mass(slot), old_mass(other), old_mass(slot)) * rise;
}

// The step from an end node's fraction to that on the element's face.
fn step_to_face(slot: u32, outer: u32, i: u32) -> real {
    let ghost = boundary_ghost(outer);
    if ghost != NONE {
        return select(real(0.0), old_fraction(outer, MIXED[i] - VARIABLES) - old_fraction(slot, MIXED[i] - VARIABLES), is_held(ghost, i));
    }
    if is_mortar_ghost(outer) {
        return scratch[scalar_flux_index(outer, i)];
    }
    return weighted_step(slot, outer, i);
}

// The fraction's derivative along a direction, in reference coordinates.
fn scalar_derivative(site: Site, direction: u32, i: u32) -> real {
    let j = site.at[direction];
    var sum = real(0.0);
    for (var m = max(j - BANDWIDTH, 0); m <= min(j + BANDWIDTH, LAST); m++) {
        let l = min(j, m);
        if m != j && max(j, m) <= l + i32(reference.subcells[row(l)].ahead) {
            sum += weighted_step(slot_of(site), slot_of(shifted(site, direction, m - j)), i) * real(sign(m - j)) * skew(l, max(j, m));
        }
    }
    if j == 0 || j == LAST {
        let outwards = select(-1, 1, j == LAST);
        sum += step_to_face(slot_of(site), slot_of_point(shifted(site, direction, outwards)), i) * real(outwards);
    }
    return sum * reference.subcells[row(j)].inverse_weight;
}

// Stores the flux along each axis.
@compute @workgroup_size(WORKGROUP)
fn differentiate_scalars(invocation: Invocation) {
    let slot = invocation_slot(invocation);
    if slot == NONE {
        return;
    }
    let site = site_of(slot);
    let diffusivities = case_mixing(point_at(slot, old[slot], time_at(stage.time)));
    for (var i = 0u; i < MIXED_COUNT; i++) {
        var gradient = real3();
        for (var direction = 0u; direction < DIMENSION; direction++) {
            gradient += metric(site, direction) * (scalar_derivative(site, direction, i) * inverse_jacobian(site, direction));
        }
        let flux = gradient * (diffusivities[MIXED[i]] * max(old_mass(slot), 0.0));
        for (var c = 0u; c < DIMENSION; c++) {
            scratch[scalar_flux_index(slot, i) + c] = flux[c];
        }
    }
}

// Ja · F at a node.
fn scalar_flux_along(site: Site, direction: u32, i: u32) -> real {
    return dot(metric(site, direction), scalar_flux(slot_of(site), i));
}

// What a boundary lets through of that.
fn mixed_through(ghost: u32, end: Site, direction: u32, i: u32) -> real {
    return select(real(0.0), scalar_flux_along(end, direction, i), is_held(ghost, i));
}

fn flux_weight(l: u32, r: u32) -> real {
    return pair_weight(old_mass(l), old_mass(r), least_left(l, r));
}

// The flux on one face of a node's subcell.
fn mixing_face(site: Site, face: u32, i: u32) -> real {
    let direction = face / 2u;
    if !is_inner(site, face) {
        let outer = slot_of_point(across(site, face));
        if boundary_ghost(outer) != NONE {
            return mixed_through(boundary_ghost(outer), site, direction, i);
        }
        if is_mortar_ghost(outer) {
            return scratch[scalar_flux_index(outer, i)];
        }
        let sum = scalar_flux_along(site, direction, i) + dot(metric(site, direction), scalar_flux(outer, i));
        return 0.5 * flux_weight(slot_of(site), outer) * sum;
    }
    let j = site.at[direction] - 1 + i32(face % 2u);
    var sum = real(0.0);
    for (var l = j - i32(reference.subcells[row(j)].behind); l <= j; l++) {
        let lower = shifted(site, direction, l - site.at[direction]);
        let own = scalar_flux_along(lower, direction, i);
        for (var m = j + 1; m <= l + i32(reference.subcells[row(l)].ahead); m++) {
            let upper = shifted(lower, direction, m - l);
            sum += skew(l, m) * flux_weight(slot_of(lower), slot_of(upper)) * (own + scalar_flux_along(upper, direction, i));
        }
    }
    return 0.5 * sum;
}

// Adds the divergence to the scalars' increments.
@compute @workgroup_size(WORKGROUP)
fn mix_scalars(invocation: Invocation) {
    let slot = invocation_slot(invocation);
    for (var i = 0u; i < MIXED_COUNT && slot != NONE; i++) {
        let site = site_of(slot);
        let plane = scalar_plane(MIXED[i] - VARIABLES, CHANGE);
        var change = plane_at(plane, slot);
        for (var direction = 0u; direction < DIMENSION; direction++) {
            change += (mixing_face(site, 2u * direction + 1u, i) - mixing_face(site, 2u * direction, i)) * substep_scale(site, direction);
        }
        set_plane(plane, slot, change);
    }
}

// Gives a mortar's ghost the step from its node's fraction to the face's, if the scalar with component k diffuses.
fn join_step(joint: Joint, k: u32) {
    let mass = carrier_mass(joint_state(joint));
    for (var i = 0u; i < MIXED_COUNT; i++) {
        var sum = real(0.0);
        for (var pair = pairs_of(joint).x; pair < pairs_of(joint).y && MIXED[i] == k; pair++) {
            let other = partner(joint, pair);
            let weight = pair_entry(pair, HIGH_ORDER) * pair_weight(mass, carrier_mass(joint_state(other)), mass);
            sum += weight * (own_fraction(other, k).x - own_fraction(joint, k).x);
        }
        if MIXED[i] == k {
            scratch[scalar_flux_index(part.nodes + joint_ghost(joint), i)] = 0.5 * sum / joint_weight(joint);
        }
    }
}

// Gives each such ghost Σ c · {F} on its node's line's face.
@compute @workgroup_size(WORKGROUP)
fn join_mixing(invocation: Invocation) {
    for (var joint = first_joint(invocation); joint.own < MORTAR_NODES; joint.own += MORTAR_TEAM) {
        for (var i = 0u; i < MIXED_COUNT; i++) {
            var sum = real(0.0);
            for (var pair = pairs_of(joint).x; pair < pairs_of(joint).y; pair++) {
                let l = coarse_of(joint, pair);
                let r = fine_of(joint, pair);
                let weight = pair_weight(carrier_mass(joint_state(l)), carrier_mass(joint_state(r)), least_left(joint_slot(l), joint_slot(r)));
                sum += weight * dot(pair_vector(l, r, pair, HIGH_ORDER), scalar_flux(joint_slot(l), i) + scalar_flux(joint_slot(r), i));
            }
            scratch[scalar_flux_index(part.nodes + joint_ghost(joint), i)] = 0.5 * sum * joint_number(joint, JOINT_FRAME) / joint_weight(joint);
        }
    }
}
