// Passive scalars, by Zalesak's (1979) flux-corrected transport. The twin of src/cpu/parts/scalars.rs.

// A scalar's planes: its increment; the ends of its range, and then the shares of its losses and of its gains that a
// node can take; and its antidiffusion through each face.
const CHANGE = 0u;
const LEAST = 1u;
const GREATEST = 2u;
const SCALAR_ANTIDIFFUSION = 3u;

fn scalar_plane(scalar: u32, which: u32) -> u32 {
    return PLANE_TRANSPORT + scalar * (SCALAR_ANTIDIFFUSION + FACES) + which;
}

fn old_fraction(slot: u32, scalar: u32) -> real {
    return old[slot][VARIABLES + scalar] * per_mass(state_in(old[slot]));
}

// Where the fraction after the upwind substep is.
fn fraction_index(slot: u32, scalar: u32) -> u32 {
    return part.fractions + slot * FRACTION_NUMBERS + scalar;
}

// What the central value on an inner face is beyond the `upwind` one.
fn central_excess(site: Site, face: u32, scalar: u32, upwind: real) -> real {
    let direction = face / 2u;
    let j = site.at[direction] - 1 + i32(face % 2u);
    let nodes = straddling(j);
    var sum = real(0.0);
    for (var m = nodes.x; m <= nodes.y; m++) {
        let fraction = old_fraction(slot_of(shifted(site, direction, m - site.at[direction])), scalar);
        sum += (fraction - upwind) * central_share(j, m);
    }
    return sum;
}

// The upwind substep, the antidiffusion and the old range.
@compute @workgroup_size(WORKGROUP)
fn carry_scalars(invocation: Invocation) {
    let slot = invocation_slot(invocation);
    if slot == NONE {
        return;
    }
    let site = site_of(slot);
    var net = real(0.0);
    for (var face = 0u; face < FACES; face++) {
        net += plane_at(PLANE_MASS_FLUX + face, slot);
    }
    let mass = carrier_mass(state_in(old[slot])) + net;
    set_plane(PLANE_MASS_FLUX + FACES, slot, max(mass, 0.0));
    if MIXED_COUNT > 0u {
        scratch[fraction_index(slot, SCALARS)] = mass;
    }
    for (var scalar = 0u; scalar < SCALARS; scalar++) {
        let own = old_fraction(slot, scalar);
        var range = real2(own);
        var change = real(0.0);
        for (var face = 0u; face < FACES; face++) {
            let entering = plane_at(PLANE_MASS_FLUX + face, slot);
            let other = old_fraction(slot_of_point(across(site, face)), scalar);
            range = real2(min(range.x, other), max(range.y, other));
            change += max(entering, 0.0) * (other - own);
            var a = real(0.0);
            if is_inner(site, face) {
                a = entering * central_excess(site, face, scalar, select(own, other, entering > 0.0));
            }
            set_plane(scalar_plane(scalar, SCALAR_ANTIDIFFUSION + face), slot, a);
        }
        let upwind = own + select(real(0.0), change / mass, mass > 0.0);
        scratch[fraction_index(slot, scalar)] = upwind;
        let violation = max(range.x - upwind, upwind - range.y);
        note_violation(SCALAR_BOUND, violation);
        let slack = SCALAR_SLACK * max(max(-range.x, range.y), 1e-20);
        complain_unless(!(GUARDS_SCALARS && violation > slack), FIRST_SCALAR_COMPLAINT + scalar, slot);
        set_plane(scalar_plane(scalar, CHANGE), slot, own * net + change);
        set_plane(scalar_plane(scalar, LEAST), slot, range.x);
        set_plane(scalar_plane(scalar, GREATEST), slot, range.y);
    }
}

// Gives the ghost of a listed face its old fractions; or lines up a halo's new ones.
@compute @workgroup_size(WORKGROUP)
fn share_fractions(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost >= part.listed_ghosts {
        pack_numbers(ghost, part.fractions, FRACTION_NUMBERS);
        return;
    }
    for (var scalar = 0u; scalar < SCALARS; scalar++) {
        scratch[fraction_index(part.nodes + ghost, scalar)] = old_fraction(part.nodes + ghost, scalar);
    }
}

// Widens the range by the upwind values, and turns it into the shares.
@compute @workgroup_size(WORKGROUP)
fn limit_scalars(invocation: Invocation) {
    let slot = invocation_slot(invocation);
    for (var scalar = 0u; scalar < SCALARS && slot != NONE; scalar++) {
        let own = scratch[fraction_index(slot, scalar)];
        // Each pair is for losses, then for gains.
        var room = real2(own - plane_at(scalar_plane(scalar, LEAST), slot), plane_at(scalar_plane(scalar, GREATEST), slot) - own);
        var changes = real2();
        for (var face = 0u; face < FACES; face++) {
            let rise = scratch[fraction_index(slot_of_point(across(site_of(slot), face)), scalar)] - own;
            let a = plane_at(scalar_plane(scalar, SCALAR_ANTIDIFFUSION + face), slot);
            room = max(room, real2(-rise, rise));
            changes += max(real2(-a, a), real2());
        }
        let allowed = max(room, real2()) * plane_at(PLANE_MASS_FLUX + FACES, slot);
        let shares = select(real2(1.0), allowed / changes, changes > allowed);
        set_plane(scalar_plane(scalar, LEAST), slot, shares.x);
        set_plane(scalar_plane(scalar, GREATEST), slot, shares.y);
    }
}

// The upwind increment and the limited antidiffusion.
fn scalar_change(slot: u32, scalar: u32) -> real {
    var change = plane_at(scalar_plane(scalar, CHANGE), slot);
    for (var face = 0u; face < FACES; face++) {
        if is_inner(site_of(slot), face) {
            let a = plane_at(scalar_plane(scalar, SCALAR_ANTIDIFFUSION + face), slot);
            let own = plane_at(scalar_plane(scalar, select(LEAST, GREATEST, a > 0.0)), slot);
            let other = plane_at(scalar_plane(scalar, select(GREATEST, LEAST, a > 0.0)), slot_of(across(site_of(slot), face)));
            change += a * min(own, other);
        }
    }
    return change;
}

// Completes the stage.
@compute @workgroup_size(WORKGROUP)
fn correct_scalars(invocation: Invocation) {
    let slot = invocation_slot(invocation);
    if slot == NONE {
        return;
    }
    let sources = sources_at(slot);
    var result = next[slot];
    for (var k = VARIABLES; k < WIDTH; k++) {
        var change = scalar_change(slot, k - VARIABLES) + stage.substep * control.dt * sources[k];
        if LOW_STORAGE {
            if stage.index > 0u {
                change += stage.memory * running_sum[slot][k];
            }
            running_sum[slot][k] = change;
            result[k] = old[slot][k] + stage.share * change;
        } else if stage.share == 1.0 {
            result[k] = old[slot][k] + change;
        } else {
            result[k] = start[slot][k] + stage.share * (old[slot][k] + change - start[slot][k]);
        }
    }
    complete(slot, result);
    keep_entries(slot, false);
}
