// The states beyond a partition: boundary conditions, and halos for other partitions. The twin of src/cpu/ghosts.rs.
// The kernels work on the buffer bound as `next`.

// The conditions. A wall that acts on diffusion adds STICKS and ISOTHERMAL to its number, as far as they hold. BUILT + k is the
// state that the case's formula k builds.
const WALL = 0u;
const DIFFUSIVE_WALL = 4u;
const STICKS = 1u;
const ISOTHERMAL = 2u;
const OUTFLOW = 8u;
const GIVEN = 9u;
const BUILT = 10u;

struct Boundary {
    ghost: u32,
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
    return Boundary(ghost, links[first], links[first + 1u], normal, part.given_states + given * GIVEN_WIDTH, edge & 0xffffu, edge >> 16u);
}

// Whether it is a wall with this one of DIFFUSIVE_WALL, STICKS and ISOTHERMAL.
fn is_wall_with(boundary: Boundary, kind: u32) -> bool {
    return boundary.condition < OUTFLOW && (boundary.condition & kind) != 0u;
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

// The primitive variables of a node further in, as far from the atmosphere at the `end` as it is from its own.
fn brought_out(slot: u32, end: u32) -> Record {
    let w = primitive_record(next[slot]);
    return with_scalars(times_air(state_in(w), air(site_of(end)) / air(site_of(slot))), w, 1.0);
}

fn are_equal(a: State, b: State) -> bool {
    var equal = true;
    for (var k = 0u; k < COLUMNS; k++) {
        equal &= all(a[k] == b[k]);
    }
    return equal;
}

// What the total pressure of some primitive variables has beyond their gas's.
fn field_pressure(w: State) -> real {
    if HAS_FIELD_PRESSURE {
        return total_pressure(primitive_node(w)) - w[1].x;
    }
    return 0.0;
}

// How far the primitive variables `w` are from the `start`. In a pressure's place stands the sound wave that enters.
fn drifts_of(w: State, start: State, normal: real3) -> State {
    var drifts = w - start;
    drifts[1].x += field_pressure(w) - field_pressure(start);
    var numbers = numbers_of(drifts);
    for (var k = 0u; k < FLUID_COUNT; k++) {
        let impedance = numbers_of(start)[FLUIDS[k]] * speeds(primitive_node(start), normal).y;
        numbers[(FLUIDS[k] + 4u) % VARIABLES] -= impedance * dot(normal, vector_of(k, drifts));
    }
    return state_of(numbers);
}

// The `outer` state, or across a sheet what enters of it: see `SHEET` in src/scheme/open_side.rs.
fn entering(n: real3, end: State, outer: State) -> State {
    let l = node(end);
    let r = node(outer);
    let jump = primitive(r) - primitive(l);
    let v = jump[0].yzw - n * dot(n, jump[0].yzw);
    let b = (jump[1].yzw - n * dot(n, jump[1].yzw)) * real(HAS_FIELD_PRESSURE);
    let share = (end[0].x * dot(v, v) + dot(b, b)) / (SHEET * total_pressure(l)) - 1.0;
    if share <= 0.0 {
        return outer;
    }
    let reach = max(speeds(l, n), speeds(r, n));
    let fan = end - (riemann_solver(0u, l, r, n, control.c_h) - flux(l, n, control.c_h)) * (1.0 / (reach.x + reach.y));
    let u = outer + (fan - outer) * min(share, 1.0);
    if is_valid(u) {
        return u;
    }
    return outer;
}

// The state beyond an open boundary: the end node's where all waves leave or a shore is near. Elsewhere it is the mean of the
// primitive variables further in, with what is left of the side's offsets, unless that gives no valid state.
fn extrapolated(boundary: Boundary) -> Record {
    let end = node(state_in(next[boundary.inner]));
    var takes_end = least_speed(end, boundary.normal, control.c_h) > 0.0;
    let first = part.inward_links + INWARD_NODES * boundary.ghost;
    // Summing differences keeps a uniform state exact.
    let nearest = brought_out(links[first], boundary.inner);
    var inward = nearest;
    for (var m = 0u; m < INWARD_NODES; m++) {
        let slot = links[first + m];
        takes_end |= SHORES && is_front(end, node(state_in(next[slot])));
        if slot != links[first] {
            let other = brought_out(slot, boundary.inner);
            for (var k = 0u; k < WIDTH; k++) {
                inward[k] += (other[k] - nearest[k]) * INWARD_WEIGHTS[m];
            }
        }
    }
    if takes_end {
        return next[boundary.inner];
    }
    let drifts = drifts_of(primitive(end), open_side(boundary, SIDE_START), boundary.normal);
    var w = state_in(inward) + faded(open_side(boundary, SIDE_OFFSET), open_side(boundary, SIDE_MOST), drifts);
    w[1].x -= field_pressure(w) - field_pressure(state_in(inward));
    var u = conserved(primitive_node(w));
    if !is_valid(u) || (SHORES && mass_of(u) <= 0.0) {
        w = state_in(inward);
        u = conserved(primitive_node(w));
    }
    // The way to the primitive variables and back would round a state that has not changed.
    if !ATMOSPHERE && are_equal(w, state_in(nearest)) {
        u = state_in(next[links[first]]);
    }
    if LETS_SHEETS_OUT {
        u = entering(boundary.normal, state_in(next[boundary.inner]), u);
    }
    return with_scalars(u, inward, mass_of(u));
}

// The state that a formula builds from the inner one. A failure is noted at `blamed`.
fn built_state(boundary: Boundary, inner: Record, blamed: u32) -> Record {
    let which = boundary.condition - BUILT;
    let u = conserved_record(case_boundary(which, Point(inner, primitive_record(inner), boundary.given, 0.0, blamed)));
    complain_unless(is_valid(state_in(u)), INVALID_BOUNDARY[which], blamed);
    return u;
}

// Whether the formula mirrors the normal velocity: see `Built` in src/scheme/boundary.rs.
fn builds_a_wall(boundary: Boundary, end: Record) -> bool {
    let speed = speeds(node(state_in(end)), boundary.normal);
    let change = MIRROR_PROBE * (speed.x + speed.y);
    var point = Point(end, primitive_record(end), boundary.given, 0.0, NONE);
    var rise = real(0.0);
    for (var turn = 0u; turn < 2u; turn++) {
        let w = case_boundary(boundary.condition - BUILT, point);
        rise = -rise;
        for (var k = 0u; k < VELOCITY_COUNT; k++) {
            for (var c = 0u; c < DIMENSION; c++) {
                rise += w[VELOCITIES[k] + c] * boundary.normal[c];
                point.w[VELOCITIES[k] + c] -= change * boundary.normal[c];
            }
        }
    }
    return rise > 0.25 * change;
}

// Any state but a built one; for that, what an open side takes.
fn outer_state(boundary: Boundary) -> Record {
    if boundary.condition < OUTFLOW {
        return mirrored(next[boundary.inner], boundary.normal);
    }
    if boundary.condition != GIVEN {
        return extrapolated(boundary);
    }
    return given_state(boundary);
}

fn given_state(boundary: Boundary) -> Record {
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
    var outer = outer_state(boundary);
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
            outer = outer_state(boundary_of(ghost));
        }
    }
    store_quantities(part.nodes + ghost, state_in(outer));
}
