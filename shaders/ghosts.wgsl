// The states beyond a partition: boundary conditions, and halos for other partitions. The twin of src/cpu/ghosts.rs.
// The kernels work on the buffer bound as `next`.

// The conditions. The two after WALL are no-slip walls, and BUILT + k is the state that the case's formula k builds.
const WALL = 0u;
const ADIABATIC = 1u;
const ISOTHERMAL = 2u;
const OUTFLOW = 3u;
const GIVEN = 4u;
const BUILT = 5u;

struct Boundary {
    inner: u32,
    condition: u32,
    normal: real3,
    // Where this stage's row of what the host has evaluated begins in `geometry`.
    given: u32,
    // See `Edge` in src/scheme/diffusion.rs.
    mirrored: u32,
    level: u32,
}

fn boundary_of(ghost: u32) -> Boundary {
    let first = part.boundary_links + BOUNDARY_LINKS * ghost;
    let given = links[first + 2u] * GIVEN_STAGES + select(0u, stage.index, GIVEN_STAGES > 1u);
    let normal = stored_vector(part.normals + DIMENSION * ghost);
    let edge = links[first + 3u];
    return Boundary(links[first], links[first + 1u], normal, part.given_states + given * GIVEN_WIDTH, edge & 0xffffu, edge >> 16u);
}

// The boundary ghost in a slot, or NONE.
fn boundary_ghost(slot: u32) -> u32 {
    return select(NONE, slot - part.nodes, slot >= part.nodes && slot < part.nodes + part.boundary_ghosts);
}

// The state beyond a wall.
fn mirrored(inner: Record, normal: real3) -> Record {
    var u = inner;
    for (var vector = 0u; vector < VECTOR_COUNT; vector++) {
        var along = real(0.0);
        for (var c = 0u; c < DIMENSION; c++) {
            along += normal[c] * u[VECTORS[vector] + c];
        }
        for (var c = 0u; c < DIMENSION; c++) {
            u[VECTORS[vector] + c] -= 2.0 * along * normal[c];
        }
    }
    return u;
}

// The state of a node further in, as far from the atmosphere at the `end` as it is from its own.
fn brought_out(slot: u32, end: u32) -> Record {
    if !ATMOSPHERE {
        return next[slot];
    }
    let ratios = air(site_of(end)) / air(site_of(slot));
    return with_scalars(conserved(primitive_node(times_air(primitive(node(state_in(next[slot]))), ratios))), next[slot], ratios.x);
}

// The state beyond an open boundary: the end node's where all waves leave or a shore is near, and elsewhere from further in.
fn extrapolated(ghost: u32, boundary: Boundary) -> Record {
    let end = next[boundary.inner];
    if least_speed(node(state_in(end)), boundary.normal, control.c_h) > 0.0 {
        return end;
    }
    // Summing differences keeps a uniform state exact.
    let first = part.inward_links + INWARD_NODES * ghost;
    let inward = brought_out(links[first], boundary.inner);
    if SHORES && is_front(node(state_in(end)), node(state_in(inward))) {
        return end;
    }
    var u = inward;
    for (var m = 1u; m < INWARD_NODES; m++) {
        let other = brought_out(links[first + m], boundary.inner);
        if SHORES && is_front(node(state_in(end)), node(state_in(other))) {
            return end;
        }
        for (var k = 0u; k < WIDTH; k++) {
            u[k] += (other[k] - inward[k]) * INWARD_WEIGHTS[m];
        }
    }
    return u;
}

// The state that a formula builds from the inner one. A failure is noted at `blamed`.
fn built_state(boundary: Boundary, inner: Record, blamed: u32) -> Record {
    let which = boundary.condition - BUILT;
    let u = conserved_record(case_boundary(which, Point(inner, primitive_record(inner), boundary.given, 0.0, blamed)));
    complain_unless(is_valid(state_in(u)), INVALID_BOUNDARY[which], blamed);
    return u;
}

// Any state but a built one.
fn outer_state(ghost: u32, boundary: Boundary) -> Record {
    if boundary.condition < OUTFLOW {
        return mirrored(next[boundary.inner], boundary.normal);
    }
    if boundary.condition == OUTFLOW {
        return extrapolated(ghost, boundary);
    }
    var u = Record();
    for (var k = 0u; k < WIDTH; k++) {
        u[k] = geometry[boundary.given + k];
    }
    return u;
}

// The ghosts of the state that a stage starts from.
@compute @workgroup_size(WORKGROUP)
fn fill_boundary(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost >= part.boundary_ghosts || !is_running() {
        return;
    }
    let boundary = boundary_of(ghost);
    var outer = Record();
    if BUILDS_STATES && boundary.condition >= BUILT {
        outer = built_state(boundary, next[boundary.inner], boundary.inner);
    } else {
        outer = outer_state(ghost, boundary);
    }
    next[part.nodes + ghost] = outer;
    // They stay there until the ghost gets its flux.
    if DIFFUSION {
        store_flux(part.nodes + ghost, 0u, boundary_values(boundary, state_in(next[boundary.inner]), state_in(outer)));
    }
}

// Lines up the nodes that other partitions need behind the ghosts. The host copies them from there into their ghosts.
@compute @workgroup_size(WORKGROUP)
fn pack_halos(invocation: Invocation) {
    let send = invocation_number(invocation);
    if send < part.ghosts - part.boundary_ghosts {
        next[part.nodes + part.ghosts + send] = next[links[part.send_links + send]];
    }
}

// The same for a section of `scratch` with `count` numbers per slot, by the number of a halo's ghost.
fn pack_numbers(ghost: u32, section: u32, count: u32) {
    let send = ghost - part.boundary_ghosts;
    for (var k = 0u; k < count && ghost < part.ghosts; k++) {
        scratch[section + (part.nodes + part.ghosts + send) * count + k] = scratch[section + links[part.send_links + send] * count + k];
    }
}

// Gives the ghosts of a first-order substep the quantities that local bounds read. A built state is that of `old`.
@compute @workgroup_size(WORKGROUP)
fn complete_ghosts(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost >= part.ghosts || !is_running() {
        return;
    }
    var outer = next[part.nodes + ghost];
    if ghost < part.boundary_ghosts {
        if boundary_of(ghost).condition >= BUILT {
            outer = old[part.nodes + ghost];
        } else {
            outer = outer_state(ghost, boundary_of(ghost));
        }
    }
    store_quantities(part.nodes + ghost, state_in(outer));
}
