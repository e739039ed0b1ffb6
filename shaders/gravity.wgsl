// Gravity: see src/scheme/atmosphere.rs and src/scheme/work.rs. The twin of src/cpu/gravity.rs.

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

// The symmetric factors of the two terms, a column each.
alias Support = mat2x3<real>;

// ρ / ρ_e and p_e
fn heaviness_and_pressure(site: Site) -> real2 {
    return real2(state_at(site)[0].x / air(site).x, air(site).y);
}

// The sum (8) of the second term's on the inner face after `below`.
fn split_gravity(below: Site, direction: u32) -> real3 {
    let j = below.at[direction];
    var sum = real3();
    for (var l = j - i32(reference.subcells[row(j)].behind); l <= j; l++) {
        let left = shifted(below, direction, l - j);
        for (var m = j + 1; m <= l + i32(reference.subcells[row(l)].ahead); m++) {
            let right = shifted(below, direction, m - j);
            let jumps = heaviness_and_pressure(right) - heaviness_and_pressure(left);
            sum += (metric(left, direction) + metric(right, direction)) * (0.125 * jumps.x * jumps.y * skew(l, m));
        }
    }
    return sum;
}

// Both, of this `kind`, on the face after `below`.
fn symmetric_gravity(kind: u32, below: Site, direction: u32) -> Support {
    let inner = is_inner_face(below, direction);
    if !ATMOSPHERE || (kind == ANTIDIFFUSIVE && !inner) {
        return Support();
    }
    let low = Support(face_normal(below, direction) * (0.5 * (air(below).y + air(shifted(below, direction, 1)).y)), real3());
    if kind == FIRST_ORDER || !inner {
        return low;
    }
    var high = Support();
    if CURVED {
        high[0] = stored_vector(coefficient_index(slot_of(below), AIR_SUMS + DIMENSION * direction));
    } else {
        high[0] = metric(below, direction) * geometry[coefficient_index(slot_of(below), AIR_SUMS + direction)];
    }
    if SPLITS_GRAVITY {
        high[1] = split_gravity(below, direction);
    }
    high += (low - high) * face_alpha(kind, below, direction);
    return high - low * real(kind == ANTIDIFFUSIVE);
}

// A node's local factors times symmetric ones.
fn local_gravity(site: Site, support: Support) -> State {
    let w = primitive(node(state_at(site)))[0];
    let force = -(support[0] * (w.x / air(site).x) + support[1]);
    var term = State();
    term[0] = real4(0.0, force);
    term[1].x = dot(w.yzw, force);
    return term;
}

// What the work of an acceleration on mass fluxes through its lower and its upper face adds to a node's substep.
fn work(site: Site, direction: u32, mass_fluxes: real2) -> State {
    var term = State();
    let j = row(site.at[direction]);
    let u = state_at(site);
    let held = STEEPEST_HOLD * reference.subcells[j].inverse_weight * total_pressure(node(u)) / u[0].x;
    let drop = min(max(geometry[coefficient_index(slot_of(site), direction)], -held), held);
    term[1].x = drop * dot(mass_fluxes, reference.subcells[j].reach) * substep_scale(site, direction);
    return term;
}
