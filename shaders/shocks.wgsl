// Where a Riemann solver gives way to Rusanov's flux. The twin of src/cpu/shocks.rs, which says why.

// |[p]| / 2{p} in the total pressure.
fn pressure_jump(one: Site, other: Site) -> real {
    let a = total_pressure_at(one);
    let b = total_pressure_at(other);
    return abs(a - b) / (a + b);
}

// The share of Rusanov's flux on the face between `below` and the next point.
fn shock_share(below: Site, direction: u32) -> real {
    let above = shifted(below, direction, 1);
    var along = real(0.0);
    for (var k = 1u; k < DIMENSION; k++) {
        // At an element's edge a line is its own neighbour.
        let other = (direction + k) % DIMENSION;
        let back = -i32(is_inner(below, 2u * other));
        let ahead = i32(is_inner(below, 2u * other + 1u));
        along = max(along, pressure_jump(shifted(below, other, back), shifted(below, other, ahead)));
        along = max(along, pressure_jump(shifted(above, other, back), shifted(above, other, ahead)));
    }
    let excess = along - pressure_jump(below, above);
    return min(max((excess - SHOCK_RAMP.x) * (1.0 / (SHOCK_RAMP.y - SHOCK_RAMP.x)), 0.0), 1.0);
}
