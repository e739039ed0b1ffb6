// The faces whose flux has a kernel of its own, and which the sweep only reads. The twin of src/cpu/scheme/listed.rs.
//
// A node of such a face has the number of the ghost beyond it.

// Whether the face after `below`, which is one of the element's, is listed.
fn is_listed(below: Site, direction: u32) -> bool {
    return (links[part.listed_faces + below.element] >> (2u * direction + u32(below.at[direction] >= 0)) & 1u) != 0u;
}

// If so, its ghost; and its flux.
fn listed_ghost(below: Site, direction: u32) -> u32 {
    return slot_of_point(shifted(below, direction, i32(below.at[direction] >= 0))) - part.nodes;
}

fn listed_face(below: Site, direction: u32) -> Face {
    let stored = listed_flux(listed_ghost(below, direction));
    return Face(stored.f, stored.g, State());
}

// What a node gains through mortars along a direction, and their other sides do not lose.
fn unshared(site: Site, direction: u32) -> State {
    var gain = State();
    for (var side = 0; side < 2; side++) {
        let below = shifted(site, direction, side - 1);
        if !is_inner_face(below, direction) && is_listed(below, direction) {
            gain += listed_flux(listed_ghost(below, direction)).antisymmetric * real(1 - 2 * side);
        }
    }
    return gain;
}

// This kernel has no tile, and reads the state itself.
fn stored_state(site: Site) -> State {
    return state_in(old[slot_of_point(site)]);
}

fn stored_jump(one: Site, other: Site) -> real {
    return relative_jump(total_pressure(node(stored_state(one))), total_pressure(node(stored_state(other))));
}

fn listed_shock(below: Site, above: Site, direction: u32) -> real {
    var along = real(0.0);
    for (var k = 1u; k < DIMENSION; k++) {
        let other = (direction + k) % DIMENSION;
        along = max(along, stored_jump(beside(below, other, 0u), beside(below, other, 1u)));
        along = max(along, stored_jump(beside(above, other, 0u), beside(above, other, 1u)));
    }
    return shock_share_of(along, stored_jump(below, above));
}

@compute @workgroup_size(WORKGROUP)
fn listed_fluxes(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost >= part.boundary_ghosts || !is_running() {
        return;
    }
    let boundary = boundary_of(ghost);
    let direction = boundary.face / 2u;
    let side = boundary.face % 2u;
    let below = shifted(site_of(boundary.inner), direction, i32(side) - 1);
    let above = shifted(below, direction, 1);
    let u_l = stored_state(below);
    let u_r = stored_state(above);
    var shock = real(must_take_finite_volumes_between(u_l, u_r));
    if FINDS_SHOCKS && SURFACE_FLUX >= RIEMANN {
        shock = listed_shock(below, above, direction);
    }
    let face = surface_face(u_l, u_r, face_normal(below, direction), shock);
    // Only one node sees it.
    set_listed_flux(ghost, Face(face.f + face.antisymmetric * (2.0 * real(side) - 1.0), face.g, State()));
}
