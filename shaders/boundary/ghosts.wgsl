// The ghosts beyond a partition: the boundary's, and halos for other partitions. The twin of src/cpu/boundary/ghosts.rs.
// The kernels work on the buffer bound as `next`.

struct Boundary {
    ghost: u32,
    inner: u32,
    // Which face of the element it is, and one of the `NUMBERS` in src/scheme/boundary.rs.
    face: u32,
    condition: u32,
    normal: real3,
    // Where this stage's row of what the host has evaluated begins in `scratch`.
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
    return Boundary(ghost, links[first], links[first + 1u] & 7u, links[first + 1u] >> 3u, normal, part.given_states + given * GIVEN_WIDTH, edge & 0xffffu, edge >> 16u);
}

fn group_of(ghost: u32) -> u32 {
    return links[part.boundary_links + BOUNDARY_LINKS * ghost + 4u];
}

// One of the SIDE_… parts of what an open side keeps: see src/scheme/open_side.rs.
fn open_side(boundary: Boundary, which: u32) -> State {
    var values = Numbers();
    for (var k = 0u; k < VARIABLES; k++) {
        values[k] = geometry[part.open_sides + (SIDE_PARTS * boundary.ghost + which) * VARIABLES + k];
    }
    return state_of(values);
}

// What has become of offsets after their variables have drifted.
fn faded(offsets: State, most: State, drifts: State) -> State {
    var left = State();
    for (var k = 0u; k < COLUMNS; k++) {
        let size = abs(offsets[k]);
        let along = drifts[k] * sign(offsets[k]);
        let fading = clamp(min(size - along / FADE_WITH, 2.0 * size + along / FADE_AGAINST), real4(), size) * sign(offsets[k]);
        left[k] = select(fading, offsets[k] - clamp(drifts[k] / FADE_WITH, -most[k], most[k]), most[k] > real4());
    }
    return left;
}

// The boundary ghost in a slot, or NONE.
fn boundary_ghost(slot: u32) -> u32 {
    return select(NONE, slot - part.nodes, slot >= part.nodes && slot < part.nodes + part.boundary_ghosts);
}

// The ghosts of the state that a stage starts from.
@compute @workgroup_size(WORKGROUP)
fn fill_boundary(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost >= part.boundary_ghosts || !is_running() {
        return;
    }
    let boundary = boundary_of(ghost);
    var outer = outer_state(boundary, next[boundary.inner]);
    if BUILDS_STATES && boundary.condition >= BUILT {
        if builds_a_wall(boundary, next[boundary.inner]) {
            outer = next[boundary.inner];
        }
        outer = built_state(boundary, outer, boundary.inner);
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
    if send < part.ghosts - part.listed_ghosts {
        next[part.nodes + part.ghosts + send] = next[links[part.send_links + send]];
    }
}

// The same for a section of `scratch` with `count` numbers per slot, by the number of a halo's ghost.
fn pack_numbers(ghost: u32, section: u32, count: u32) {
    let send = ghost - part.listed_ghosts;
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
            outer = outer_state(boundary_of(ghost), old[boundary_of(ghost).inner]);
        }
    } else if HAS_MORTARS && ghost < part.listed_ghosts {
        outer = record_of(opposite_state(joint_of(ghost), true));
    }
    store_quantities(part.nodes + ghost, state_in(outer));
}
