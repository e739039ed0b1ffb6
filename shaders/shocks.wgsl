// Where a Riemann solver gives way to Rusanov's flux. The twin of src/cpu/shocks.rs, which says why.

// |[p]| / 2{p}
fn pressure_jump(a: real, b: real) -> real {
    return abs(a - b) / (a + b);
}

// The largest jump in total pressure between the lines on either side of point j of the line that starts at `first`.
fn jump_along_face(first: Site, direction: u32, j: i32) -> real {
    var largest = real(0.0);
    for (var turn = 1u; turn < DIMENSION; turn++) { // unrolled
        let across = (direction + turn) % DIMENSION;
        var below = first;
        var above = first;
        below.node -= select(0u, stride(across), is_inner(first, 2u * across));
        above.node += select(0u, stride(across), is_inner(first, 2u * across + 1u));
        let p_below = total_pressure(node(load_old(slot_on_line(below, direction, j))));
        let p_above = total_pressure(node(load_old(slot_on_line(above, direction, j))));
        largest = max(largest, pressure_jump(p_below, p_above));
    }
    return largest;
}

// The share of Rusanov's flux on the face between `here`, which is point j, and the next point.
fn shock_share(first: Site, direction: u32, j: i32, here: Node, above: Node) -> real {
    let along = max(jump_along_face(first, direction, j), jump_along_face(first, direction, j + 1));
    let excess = along - pressure_jump(total_pressure(here), total_pressure(above));
    return min(max((excess - SHOCK_RAMP.x) * (1.0 / (SHOCK_RAMP.y - SHOCK_RAMP.x)), 0.0), 1.0);
}
