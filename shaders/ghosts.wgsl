// The states beyond a partition: boundary conditions, and halos from other partitions. The twin of src/cpu/ghosts.rs.
// Both kernels work on the buffer bound as `next`.

const WALL = 0u;
const OUTFLOW = 1u;
// From here on, a condition is a row of the states that the host has evaluated.
const GIVEN = 2u;

fn mirrored(inner: State, normal: real3) -> State {
    var u = inner;
    for (var vector = 0u; vector < VECTOR_COUNT; vector++) { // unrolled
        var along = real(0.0);
        for (var c = 0u; c < DIMENSION; c++) { // unrolled
            const k = VECTORS[vector] + c;
            along += normal[c] * u[k / 4u][k % 4u];
        }
        for (var c = 0u; c < DIMENSION; c++) { // unrolled
            const k = VECTORS[vector] + c;
            u[k / 4u][k % 4u] -= 2.0 * along * normal[c];
        }
    }
    return u;
}

// The state beyond an open boundary: the end node's where all waves leave, and elsewhere from one node further in.
fn extrapolated(ghost: u32, end: State, normal: real3) -> State {
    if least_speed(node(end), normal, control.c_h) > 0.0 {
        return end;
    }
    // Summing differences keeps a uniform state exact.
    let first = INWARD_LINKS + INWARD_NODES * ghost;
    let inward = load_next(links[first]);
    var u = inward;
    for (var m = 1u; m < INWARD_NODES; m++) { // unrolled
        u += (load_next(links[first + m]) - inward) * INWARD_WEIGHTS[m];
    }
    return u;
}

fn outer_state(ghost: u32, condition: u32, inner: State) -> State {
    let at = NORMALS + 3u * ghost;
    let normal = real3(geometry[at], geometry[at + 1u], geometry[at + 2u]);
    if condition == WALL {
        return mirrored(inner, normal);
    }
    if condition == OUTFLOW {
        return extrapolated(ghost, inner, normal);
    }
    let row = (condition - GIVEN) * GIVEN_STAGES + select(0u, stage.index, GIVEN_STAGES > 1u);
    var u = State();
    for (var k = 0u; k < VARIABLES; k++) { // unrolled
        u[k / 4u][k % 4u] = geometry[GIVEN_STATES + row * VARIABLES + k];
    }
    return u;
}

// Posts the nodes that other partitions need.
@compute @workgroup_size(WORKGROUP)
fn pack_halos(invocation: Invocation) {
    let send = invocation_number(invocation, WORKGROUP);
    if send < part.sends {
        let u = load_next(links[SEND_LINKS + 2u * send]);
        let first = HALOS + VARIABLES * links[SEND_LINKS + 2u * send + 1u];
        for (var k = 0u; k < VARIABLES; k++) { // unrolled
            control.mail[first + k] = u[k / 4u][k % 4u];
        }
    }
}

// A boundary ghost links to its inner slot and its condition, any other to its place in the mail.
@compute @workgroup_size(WORKGROUP)
fn fill_ghosts(invocation: Invocation) {
    let ghost = invocation_number(invocation, WORKGROUP);
    if ghost >= part.ghosts || !is_running() {
        return;
    }
    let link = links[GHOST_LINKS + 2u * ghost];
    var u = State();
    if ghost < part.boundary_ghosts {
        u = outer_state(ghost, links[GHOST_LINKS + 2u * ghost + 1u], load_next(link));
    } else {
        for (var k = 0u; k < VARIABLES; k++) { // unrolled
            u[k / 4u][k % 4u] = control.mail[HALOS + VARIABLES * link + k];
        }
    }
    store_next(NODE_SLOTS + ghost, u);
    store_quantities(NODE_SLOTS + ghost, u);
}
