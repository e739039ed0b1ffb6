// The states beyond a partition: boundary conditions, and halos for other partitions. The twin of src/cpu/ghosts.rs.
// The kernels work on the buffer bound as `next`.

// A boundary ghost links to its inner slot and its condition. From GIVEN on, that is a row of the states that the host
// has evaluated.
const WALL = 0u;
const OUTFLOW = 1u;
const GIVEN = 2u;

// The state beyond a wall.
fn mirrored(inner: Numbers, normal: real3) -> Numbers {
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

// The state beyond an open boundary: the end node's where all waves leave, and elsewhere from further in.
fn extrapolated(ghost: u32, end: Numbers, normal: real3) -> Numbers {
    if least_speed(node(state_of(end)), normal, control.c_h) > 0.0 {
        return end;
    }
    // Summing differences keeps a uniform state exact.
    let first = part.inward_links + INWARD_NODES * ghost;
    let inward = state_of(next[links[first]]);
    var u = inward;
    for (var m = 1u; m < INWARD_NODES; m++) {
        u += (state_of(next[links[first + m]]) - inward) * INWARD_WEIGHTS[m];
    }
    return numbers_of(u);
}

fn outer_state(ghost: u32) -> Numbers {
    let inner = next[links[part.boundary_links + 2u * ghost]];
    let condition = links[part.boundary_links + 2u * ghost + 1u];
    let normal = stored_vector(part.normals + DIMENSION * ghost);
    if condition == WALL {
        return mirrored(inner, normal);
    }
    if condition == OUTFLOW {
        return extrapolated(ghost, inner, normal);
    }
    let given = (condition - GIVEN) * GIVEN_STAGES + select(0u, stage.index, GIVEN_STAGES > 1u);
    var u = Numbers();
    for (var k = 0u; k < VARIABLES; k++) {
        u[k] = geometry[part.given_states + given * VARIABLES + k];
    }
    return u;
}

@compute @workgroup_size(WORKGROUP)
fn fill_boundary(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost < part.boundary_ghosts && is_running() {
        next[part.nodes + ghost] = outer_state(ghost);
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

// Gives the ghosts of a first-order substep the quantities that local bounds read.
@compute @workgroup_size(WORKGROUP)
fn complete_ghosts(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost < part.ghosts && is_running() {
        store_quantities(part.nodes + ghost, state_of(next[part.nodes + ghost]));
    }
}
