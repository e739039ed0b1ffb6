// Where a Riemann solver gives way to Rusanov's flux. The twin of src/cpu/scheme/shocks.rs, which says why.

// |[p]| / 2{p} in the total pressure.
fn relative_jump(a: real, b: real) -> real {
    return abs(a - b) / (a + b);
}

fn pressure_jump(one: Site, other: Site) -> real {
    return relative_jump(total_pressure_at(one), total_pressure_at(other));
}

// The point on the next line along the direction `other`, to one side. At an element's edge a line is its own neighbour.
fn beside(site: Site, other: u32, side: u32) -> Site {
    return shifted(site, other, (2 * i32(side) - 1) * i32(is_inner(site, 2u * other + side)));
}

// The share of Rusanov's flux on a face, from the largest jump `along` it and that `through` it.
fn shock_share_of(along: real, through: real) -> real {
    return min(max((along - through - SHOCK_RAMP.x) * (1.0 / (SHOCK_RAMP.y - SHOCK_RAMP.x)), 0.0), 1.0);
}

// That on the face between `below` and the next point.
fn shock_share(below: Site, direction: u32) -> real {
    let above = shifted(below, direction, 1);
    var along = real(0.0);
    for (var k = 1u; k < DIMENSION; k++) {
        let other = (direction + k) % DIMENSION;
        along = max(along, pressure_jump(beside(below, other, 0u), beside(below, other, 1u)));
        along = max(along, pressure_jump(beside(above, other, 0u), beside(above, other, 1u)));
    }
    return shock_share_of(along, pressure_jump(below, above));
}
