// The state that each condition gives a ghost. The twin of src/cpu/boundary/states.rs.

// Whether it is a wall with this one of DIFFUSIVE_WALL, STICKS and ISOTHERMAL.
fn is_wall_with(boundary: Boundary, kind: u32) -> bool {
    return boundary.condition < OUTFLOW && (boundary.condition & kind) != 0u;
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

// The primitive variables of a node further in, carried to the `end`.
fn brought_out(slot: u32, end: u32) -> Record {
    let w = primitive_record(next[slot]);
    return with_scalars(carried(state_in(w), slot, end), w, 1.0);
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

fn unless_kept_out(boundary: Boundary, outer: Record, takes_end: bool) -> Record {
    let end = next[boundary.inner];
    if HAS_BOTTOM && boundary.condition == OUTFLOW && keeps_out(state_in(end), state_in(outer), open_side(boundary, SIDE_START), boundary.normal, takes_end) {
        return mirrored(end, boundary.normal);
    }
    return outer;
}

// The state beyond an open boundary: the end node's where all waves leave, or the nodes further in do not serve. Elsewhere it is the mean of the
// primitive variables further in, with what is left of the side's offsets, unless that gives no valid state.
fn extrapolated(boundary: Boundary, manning: real) -> Record {
    let end = node(state_in(next[boundary.inner]));
    var takes_end = least_speed(end, boundary.normal, control.c_h) > 0.0;
    let first = part.inward_links + INWARD_NODES * boundary.ghost;
    // Summing differences keeps a uniform state exact.
    let nearest = brought_out(links[first], boundary.inner);
    var inward = nearest;
    for (var m = 0u; m < INWARD_NODES; m++) {
        let slot = links[first + m];
        takes_end |= !may_continue(end, node(state_in(next[slot])));
        if slot != links[first] {
            let other = brought_out(slot, boundary.inner);
            for (var k = 0u; k < WIDTH; k++) {
                inward[k] += (other[k] - nearest[k]) * INWARD_WEIGHTS[m];
            }
        }
    }
    if takes_end {
        return unless_kept_out(boundary, next[boundary.inner], true);
    }
    let drifts = drifts_of(primitive(end), open_side(boundary, SIDE_START), boundary.normal);
    var w = state_in(inward) + faded(open_side(boundary, SIDE_OFFSET), open_side(boundary, SIDE_MOST), drifts);
    w[1].x -= field_pressure(w) - field_pressure(state_in(inward));
    if HAS_BOTTOM {
        let way = open_side(boundary, SIDE_WAY)[0];
        w = continued(w, state_in(inward), primitive(end)[0].w, open_side(boundary, SIDE_START), way, boundary.normal, manning);
    }
    var u = conserved(primitive_node(w));
    if !is_valid(u) || (HAS_VACUUM && carrier_mass(u) <= 0.0) {
        w = state_in(inward);
        u = conserved(primitive_node(w));
    }
    // The way to the primitive variables and back would round a state that has not changed.
    if !HAS_BACKGROUND && are_equal(w, state_in(nearest)) {
        u = state_in(next[links[first]]);
    }
    if LETS_SHEETS_OUT {
        u = entering(boundary.normal, state_in(next[boundary.inner]), u);
    }
    return unless_kept_out(boundary, with_scalars(u, inward, carrier_mass(u)), false);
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

// Any state but a built one; for that, what an open side takes. The stage started with the record `end` at the end node.
fn outer_state(boundary: Boundary, end: Record) -> Record {
    if boundary.condition < OUTFLOW {
        return mirrored(next[boundary.inner], boundary.normal);
    }
    if HAS_INLET && boundary.condition == INLET {
        return record_of(feeding(state_in(next[boundary.inner]), boundary.normal, scratch[boundary.given]));
    }
    if boundary.condition != GIVEN {
        return extrapolated(boundary, manning_of(boundary.inner, end));
    }
    return given_state(boundary);
}

fn given_state(boundary: Boundary) -> Record {
    var u = Record();
    for (var k = 0u; k < WIDTH; k++) {
        u[k] = scratch[boundary.given + k];
    }
    return u;
}
