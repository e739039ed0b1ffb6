// The diffusion of scalars, by Bassi and Rebay's (1997) first scheme. The twin of src/cpu/parts/mixing.rs.
//
// After its fractions a slot has the mass that the substep leaves, the flux of each of the MIXED scalars along each axis, and each one's
// ρ D. The ghost of a mortar's node has in place of a flux first the step to the face's value, and then the face's flux.

fn scalar_flux_index(slot: u32, i: u32) -> u32 {
    return fraction_index(slot, SCALARS + 1u + i * DIMENSION);
}

fn conductivity_index(slot: u32, i: u32) -> u32 {
    return scalar_flux_index(slot, MIXED_COUNT) + i;
}

fn scalar_flux(slot: u32, i: u32) -> real3 {
    let first = scalar_flux_index(slot, i);
    let flux = real3(scratch[first], scratch[first + u32(DIRECTIONS.y)], scratch[first + 2u * u32(DIRECTIONS.z)]);
    return select(real3(), flux, DIRECTIONS == vec3(1));
}

fn old_mass(slot: u32) -> real {
    return carrier_mass(state_in(old[slot]));
}

// The weight of a pair of nodes with these masses: see `MIXING_RATIO` in src/scheme/diffusion.rs.
fn pair_weight(l: real, r: real) -> real {
    if min(l, r) <= real_smallest {
        return 0.0;
    }
    let root = min(MIXING_RATIO * min(l, r) / max(l, r), 1.0);
    return root * root;
}

// Across an element's face, the lighter node takes the rest: its share of the difference to the `other`, and of their flux.
fn face_share(own: real, other: real) -> real {
    let even = 0.5 * pair_weight(own, other);
    return select(even, 1.0 - even, own < other);
}

// The share of the flux between two slots that passes, given their `least` mass. It is less than one only where the substep all but
// empties a node.
fn passing(l: u32, r: u32, least: real) -> real {
    if least <= real_smallest {
        return 0.0;
    }
    return clamp(2.0 * min(scratch[fraction_index(l, SCALARS)], scratch[fraction_index(r, SCALARS)]), 0.0, least) / least;
}

// The flux between two slots on either side of an element's face, from their own.
fn shared_flux(l: u32, r: u32, masses: real2, fluxes: real2) -> real {
    let shares = real2(face_share(masses.x, masses.y), face_share(masses.y, masses.x));
    return passing(l, r, min(masses.x, masses.y)) * dot(shares, fluxes);
}

// Whether the boundary gives diffusing scalar i a value at a ghost.
fn is_held(ghost: u32, i: u32) -> bool {
    return HELD[min(group_of(ghost) * MIXED_COUNT + i, HELD_COUNT)] != 0u && old_mass(part.nodes + ghost) > real_smallest;
}

fn is_mortar_ghost(slot: u32) -> bool {
    return HAS_MORTARS && slot >= part.nodes + part.boundary_ghosts && slot < part.nodes + part.listed_ghosts;
}

// The difference in its fraction from one slot to another.
fn fraction_rise(slot: u32, other: u32, i: u32) -> real {
    return old_fraction(other, MIXED[i] - VARIABLES) - old_fraction(slot, MIXED[i] - VARIABLES);
}

// The step from an end node's fraction to that on the element's face.
fn step_to_face(slot: u32, outer: u32, i: u32) -> real {
    let ghost = boundary_ghost(outer);
    if ghost != NONE {
        return select(real(0.0), fraction_rise(slot, outer, i), is_held(ghost, i));
    }
    if is_mortar_ghost(outer) {
        return scratch[scalar_flux_index(outer, i)];
    }
    return face_share(old_mass(slot), old_mass(outer)) * fraction_rise(slot, outer, i);
}

// The fraction's derivative along a direction, in reference coordinates.
fn scalar_derivative(site: Site, direction: u32, i: u32) -> real {
    let j = site.at[direction];
    var sum = real(0.0);
    for (var m = max(j - BANDWIDTH, 0); m <= min(j + BANDWIDTH, LAST); m++) {
        let l = min(j, m);
        if m != j && max(j, m) <= l + i32(reference.subcells[row(l)].ahead) {
            let other = slot_of(shifted(site, direction, m - j));
            let entry = select(real(-0.5), real(0.5), m > j) * skew(l, max(j, m));
            sum += entry * pair_weight(old_mass(slot_of(site)), old_mass(other)) * fraction_rise(slot_of(site), other, i);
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
        let conductivity = diffusivities[MIXED[i]] * max(old_mass(slot), 0.0);
        scratch[conductivity_index(slot, i)] = conductivity;
        let flux = gradient * conductivity;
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

// ρ D |Ja|² / J
fn conductance(site: Site, direction: u32, i: u32) -> real {
    let ja = metric(site, direction);
    return scratch[conductivity_index(slot_of(site), i)] * dot(ja, ja) * inverse_jacobian(site, direction);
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
        let fluxes = real2(scalar_flux_along(site, direction, i), dot(metric(site, direction), scalar_flux(outer, i)));
        return shared_flux(slot_of(site), outer, real2(old_mass(slot_of(site)), old_mass(outer)), fluxes);
    }
    let j = site.at[direction] - 1 + i32(face % 2u);
    var sum = real(0.0);
    for (var l = j - i32(reference.subcells[row(j)].behind); l <= j; l++) {
        let lower = shifted(site, direction, l - site.at[direction]);
        let own = scalar_flux_along(lower, direction, i);
        for (var m = j + 1; m <= l + i32(reference.subcells[row(l)].ahead); m++) {
            let upper = shifted(lower, direction, m - l);
            let masses = real2(old_mass(slot_of(lower)), old_mass(slot_of(upper)));
            let weight = pair_weight(masses.x, masses.y);
            var flux = 0.5 * skew(l, m) * weight * (own + scalar_flux_along(upper, direction, i));
            if m == l + 1 && weight < 1.0 {
                let gap = 0.5 * (reference.subcells[row(l)].weight + reference.subcells[row(m)].weight);
                let least = min(conductance(lower, direction, i), conductance(upper, direction, i));
                flux += (1.0 - weight) * least / gap * fraction_rise(slot_of(lower), slot_of(upper), i);
            }
            sum += passing(slot_of(lower), slot_of(upper), min(masses.x, masses.y)) * flux;
        }
    }
    return sum;
}

// The share of the flux next to an axis that an inner face hands on: the weights of the nodes beyond it, as far as each is paired with the nearest.
fn paired_share(below: Site, direction: u32, beside_axis: Site) -> real {
    let side = i32(!is_on_axis(beside_axis));
    let distance = abs(below.at[direction] - beside_axis.at[direction]);
    let nearest = old_mass(slot_of(counted_from(below, direction, side, 1)));
    var weights = AXIS_WEIGHTS;
    var share = real(0.0);
    for (var k = distance; k < i32(AXIS_NODES); k++) {
        share += weights[k] * pair_weight(nearest, old_mass(slot_of(counted_from(below, direction, side, k + 1))));
    }
    return select(share, real(1.0), distance == 0);
}

// A face's flux, less what it hands on.
fn handed_mixing_face(site: Site, face: u32, i: u32) -> real {
    var flux = mixing_face(site, face, i);
    if HAS_AXIS && is_inner(site, face) {
        let below = shifted(site, face / 2u, i32(face % 2u) - 1);
        let handed = handed_by(below, face / 2u);
        if handed.share != 0.0 {
            flux -= paired_share(below, face / 2u, handed.below) * mixing_face(handed.below, face | 1u, i);
        }
    }
    return flux;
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
            change += (handed_mixing_face(site, 2u * direction + 1u, i) - handed_mixing_face(site, 2u * direction, i)) * substep_scale(site, direction);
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
            let weight = pair_entry(pair, HIGH_ORDER) * face_share(mass, carrier_mass(joint_state(other)));
            sum += weight * (own_fraction(other, k).x - own_fraction(joint, k).x);
        }
        if MIXED[i] == k {
            scratch[scalar_flux_index(part.nodes + joint_ghost(joint), i)] = sum / joint_weight(joint);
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
                let c = pair_vector(l, r, pair, HIGH_ORDER);
                let fluxes = real2(dot(c, scalar_flux(joint_slot(l), i)), dot(c, scalar_flux(joint_slot(r), i)));
                sum += shared_flux(joint_slot(l), joint_slot(r), real2(carrier_mass(joint_state(l)), carrier_mass(joint_state(r))), fluxes);
            }
            scratch[scalar_flux_index(part.nodes + joint_ghost(joint), i)] = sum * joint_number(joint, JOINT_FRAME) / joint_weight(joint);
        }
    }
}
