// What the fronts of shallow water need beyond those of two phases. The twin of src/cpu/parts/shores.rs.

fn depth_of(u: State) -> real {
    return density(0u, u);
}

// A state on a bottom at the datum, of which means can be taken. It keeps its depth; or in a substep its level, which the bounds read.
fn without_bottom(u: State, is_substep: bool) -> State {
    var moved = State();
    moved[0] = real4(select(depth_of(u), bounded(0u, u), is_substep), u[0].yz, 0.0);
    return moved;
}

// A `pair` with the pressure that each node of the face after `below` alone sees of it.
fn with_seen_pressure(pair: Face, below: Site, direction: u32, l: Node, r: Node, n: real3) -> Face {
    let lower = seen_of_pair(node(state_at(below)), l, r, n);
    let upper = seen_of_pair(node(state_at(shifted(below, direction, 1))), l, r, n);
    return Face(pair.f + 0.5 * (lower + upper), pair.g, 0.5 * (lower - upper));
}

// n² of the state u in a slot, where Manning's n varies; and else 1.
fn manning_of(slot: u32, u: Record) -> real {
    if !MANNING_VARIES {
        return 1.0;
    }
    return case_manning(point_at(slot, u, time_at(stage.time)))[0];
}

// ∂x/∂ξ along a direction.
fn tangent(site: Site, direction: u32) -> real3 {
    var along = metric(site, direction);
    if CURVED && DIMENSION == 2u {
        let other = metric(site, 1u - direction);
        along = real3(other.y, -other.x, 0.0);
    }
    return along / (dot(metric(site, direction), along) * inverse_jacobian(site, direction));
}

// The flux of a sheet, on the inner face after `below`.
fn sheet_after(below: Site, direction: u32, l: Node, r: Node) -> Face {
    let above = shifted(below, direction, 1);
    let j = below.at[direction];
    let spacing = reference.subcells[row(j)].spacing.y;
    let way = (tangent(below, direction) + tangent(above, direction)) * (0.5 * spacing);
    let share = reference.subcells[row(j)].reach.y / spacing;
    let top = select(slot_of(above), slot_of(below), indicator(r) < indicator(l));
    // An end node has no slope.
    let before = (state_at(below) - state_at(shifted(below, direction, -i32(j > 0))))[0].yz / reference.subcells[row(j)].spacing.x;
    let after = (state_at(shifted(above, direction, i32(j + 1 < LAST))) - state_at(above))[0].yz / reference.subcells[row(j + 1)].spacing.y;
    return sheet_face(l, r, face_normal(below, direction), way, share, manning_of(top, old[top]), real4(before, after) * spacing);
}

// Whether a mortar's high order would take the slope between two states for a step. Only that of a second-order operator does.
fn misses_slope(u_l: State, u_r: State) -> bool {
    return FRICTION_ACTS && BANDWIDTH == 1 && is_steep(node(u_l), node(u_r)) && u_l[0].w != u_r[0].w;
}

// The step from the coarse bottom of a node's mortar to the fine one that both its ends have. There the two sides' nodes coincide.
fn cliff_of(joint: Joint) -> real {
    let first = joint_state(Joint(joint.first, FACE_NODES))[0].w - joint_state(Joint(joint.first, 0u))[0].w;
    let last = joint_state(Joint(joint.first, MORTAR_NODES - 1u))[0].w - joint_state(Joint(joint.first, FACE_NODES - 1u))[0].w;
    return max(min(first, last), min(max(first, last), 0.0));
}

// A stage's `result` after the case's sink, with the scalars that are left.
fn soaked(slot: u32, result: Record) -> Record {
    let u = state_in(result);
    let taken = -case_sink(point_at(slot, old[slot], time_at(stage.time)))[0] * split_time();
    if taken <= 0.0 {
        return result;
    }
    let left = drained(u, taken);
    // What a scalar's source has left on dry land goes too.
    let after = with_scalars(left, result, select(real(0.0), depth_of(left) / depth_of(u), depth_of(u) > 0.0));
    var change = after;
    for (var k = 0u; k < WIDTH; k++) {
        change[k] -= result[k];
    }
    post_weighted(CAUSE_SOURCES, change, stage.result_weight);
    return after;
}
