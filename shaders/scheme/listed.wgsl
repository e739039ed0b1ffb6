// The faces whose flux has a kernel of its own, and which the sweep only reads. The twin of src/cpu/scheme/listed.rs.
//
// A node of such a face has the number of the ghost beyond it.

const LISTED_NUMBERS = VARIABLES + TERMS;

// Whether the face after `below`, which is one of the element's, is listed.
fn is_listed(below: Site, direction: u32) -> bool {
    return (links[part.listed_faces + below.element] >> (2u * direction + u32(below.at[direction] >= 0)) & 1u) != 0u;
}

// If so, its flux.
fn listed_face(below: Site, direction: u32) -> Face {
    let ghost = slot_of_point(shifted(below, direction, i32(below.at[direction] >= 0))) - part.nodes;
    let first = part.listed_fluxes + ghost * LISTED_NUMBERS;
    var f = Numbers();
    var g = TermNumbers();
    for (var k = 0u; k < VARIABLES; k++) {
        f[k] = scratch[first + k];
    }
    for (var k = 0u; k < TERMS; k++) {
        g[k] = scratch[first + VARIABLES + k];
    }
    return Face(state_of(f), terms_of(g), State());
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
    let f = numbers_of(face.f + face.antisymmetric * (2.0 * real(side) - 1.0));
    let g = numbers_of_terms(face.g);
    let first = part.listed_fluxes + ghost * LISTED_NUMBERS;
    for (var k = 0u; k < VARIABLES; k++) {
        scratch[first + k] = f[k];
    }
    for (var k = 0u; k < TERMS; k++) {
        scratch[first + VARIABLES + k] = g[k];
    }
}
