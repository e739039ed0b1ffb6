// Balanced gravity: see src/scheme/atmosphere.rs. The twin of src/cpu/gravity.rs.

// The atmosphere's density and pressure at a point, which beyond a face are the end node's. Without one they are 1.
fn air(site: Site) -> real2 {
    if !ATMOSPHERE {
        return real2(1.0);
    }
    let slot = slot_of(Site(site.element, clamp(site.at, vec3(0), vec3(LAST))));
    return real2(geometry[coefficient_index(slot, AIR_DENSITY)], geometry[coefficient_index(slot, AIR_PRESSURE)]);
}

// Primitive variables with the density and the pressure multiplied by these.
fn times_air(primitives: State, factors: real2) -> State {
    var w = primitives;
    w[0].x *= factors.x;
    w[1].x *= factors.y;
    return w;
}

// The primitive variables, with the density and the pressure over the atmosphere's.
fn relative_at(site: Site) -> State {
    return times_air(primitive(node(state_at(site))), 1.0 / air(site));
}

fn at_rest(site: Site) -> Node {
    var w = State();
    w[0].x = air(site).x;
    w[1].x = air(site).y;
    return primitive_node(w);
}

fn relative_indicator(site: Site, here: Node) -> real {
    if ATMOSPHERE {
        return indicator(here) / indicator(at_rest(site));
    }
    return indicator(here);
}

// The jump that Rusanov's flux does not damp.
fn exempt_jump(below: Site, above: Site) -> State {
    let l = relative_at(below);
    let r = relative_at(above);
    let least = min(min(l[0].x, l[1].x), min(r[0].x, r[1].x));
    return (conserved(at_rest(above)) - conserved(at_rest(below))) * min(least * (1.0 / THIN), 1.0);
}

// The symmetric factor of this `kind` on the face after `below`.
fn symmetric_gravity(kind: u32, below: Site, direction: u32) -> real3 {
    let inner = is_inner_face(below, direction);
    if !ATMOSPHERE || (kind == ANTIDIFFUSIVE && !inner) {
        return real3();
    }
    let low = face_normal(below, direction) * (0.5 * (air(below).y + air(shifted(below, direction, 1)).y));
    if kind == FIRST_ORDER || !inner {
        return low;
    }
    var high = real3();
    if CURVED {
        high = stored_vector(coefficient_index(slot_of(below), AIR_SUMS + DIMENSION * direction));
    } else {
        high = metric(below, direction) * geometry[coefficient_index(slot_of(below), AIR_SUMS + direction)];
    }
    high += (low - high) * face_alpha(kind, below, direction);
    return select(high, high - low, kind == ANTIDIFFUSIVE);
}

// A node's local factor times a symmetric one.
fn local_gravity(site: Site, pressure_factor: real3) -> State {
    let w = primitive(node(state_at(site)))[0];
    let force = pressure_factor * (-w.x / air(site).x);
    var term = State();
    term[0] = real4(0.0, force);
    term[1].x = dot(w.yzw, force);
    return term;
}
