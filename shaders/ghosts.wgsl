// The states beyond a partition: boundary conditions, and halos from other partitions. The twin of src/cpu/ghosts.rs.
// Both kernels work on the buffer bound as `next`.

const WALL = 0u;
const OUTFLOW = 1u;
// From here on, conditions are the generated `given_state`s.
const GIVEN = 2u;

// A boundary ghost's position is entry 0 of its row in the table, and its unit normal entry 1.
fn boundary_vector(ghost: u32, entry: u32) -> real3 {
    let first = BOUNDARY_TABLE + 6u * ghost + 3u * entry;
    return real3(geometry[first], geometry[first + 1u], geometry[first + 2u]);
}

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

fn outer_state(ghost: u32, condition: u32, inner: State) -> State {
    if condition == WALL {
        return mirrored(inner, boundary_vector(ghost, 1u));
    }
    if condition == OUTFLOW {
        return inner;
    }
    let time = control.time + (control.elapsed + stage.time * control.dt);
    let values = given_state(condition - GIVEN, boundary_vector(ghost, 0u), time);
    var w = State();
    for (var k = 0u; k < VARIABLES; k++) { // unrolled
        w[k / 4u][k % 4u] = values[k] / UNITS[k];
    }
    return conserved(primitive_node(w));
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
