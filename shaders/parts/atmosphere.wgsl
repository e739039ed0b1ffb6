// Balanced gravity: see src/scheme/atmosphere.rs. The twin of src/cpu/parts/atmosphere.rs.

// The atmosphere's density and pressure at a point, ρ_e and p_e, which beyond a face are the end node's.
fn equilibrium(site: Site) -> real2 {
    let slot = slot_of(Site(site.element, clamp(site.at, vec3(0), vec3(LAST))));
    return real2(geometry[coefficient_index(slot, EQUILIBRIUM_DENSITY)], geometry[coefficient_index(slot, EQUILIBRIUM_PRESSURE)]);
}

// Primitive variables with the density and the pressure multiplied by these.
fn scaled_gas(primitives: State, factors: real2) -> State {
    var w = primitives;
    w[0].x *= factors.x;
    w[1].x *= factors.y;
    return w;
}

// The primitive variables, with the density and the pressure over the atmosphere's.
fn relative_at(site: Site) -> State {
    return scaled_gas(primitive(node(state_at(site))), 1.0 / equilibrium(site));
}

fn at_rest(site: Site) -> Node {
    var w = State();
    w[0].x = equilibrium(site).x;
    w[1].x = equilibrium(site).y;
    return primitive_node(w);
}

// The jump that Rusanov's flux does not damp.
fn equilibrium_jump(below: Site, above: Site) -> State {
    let l = relative_at(below);
    let r = relative_at(above);
    let least = min(min(l[0].x, l[1].x), min(r[0].x, r[1].x));
    return (conserved(at_rest(above)) - conserved(at_rest(below))) * min(least * (1.0 / THIN), 1.0);
}

// The second difference of those around the face after `below`.
fn equilibrium_third(below: Site, direction: u32) -> State {
    var sum = State();
    for (var k = -1; k <= 1; k++) {
        sum += equilibrium_jump(shifted(below, direction, k), shifted(below, direction, k + 1)) * select(real(1.0), real(-2.0), k == 0);
    }
    return sum;
}

// The symmetric factors of the two terms, a column each.
alias GravityFactors = mat2x3<real>;

// ρ / ρ_e and p_e
fn ratio_and_pressure(site: Site) -> real2 {
    return real2(state_at(site)[0].x / equilibrium(site).x, equilibrium(site).y);
}

// The sum (8) of the second term's on the inner face after `below`.
fn split_gravity(below: Site, direction: u32) -> real3 {
    let j = below.at[direction];
    var sum = real3();
    for (var l = j - i32(reference.subcells[row(j)].behind); l <= j; l++) {
        let left = shifted(below, direction, l - j);
        for (var m = j + 1; m <= l + i32(reference.subcells[row(l)].ahead); m++) {
            let right = shifted(below, direction, m - j);
            let jumps = ratio_and_pressure(right) - ratio_and_pressure(left);
            sum += (metric(left, direction) + metric(right, direction)) * (0.125 * jumps.x * jumps.y * skew(l, m));
        }
    }
    return sum;
}

// Both, of this `kind`, on the face after `below`.
fn symmetric_gravity(kind: u32, below: Site, direction: u32) -> GravityFactors {
    let inner = is_inner_face(below, direction);
    if kind == ANTIDIFFUSIVE && !inner {
        return GravityFactors();
    }
    let low = GravityFactors(face_normal(below, direction) * (0.5 * (equilibrium(below).y + equilibrium(shifted(below, direction, 1)).y)), real3());
    if kind == FIRST_ORDER || !inner {
        return low;
    }
    var high = GravityFactors();
    if CURVED {
        high[0] = stored_vector(coefficient_index(slot_of(below), EQUILIBRIUM_SUMS + DIMENSION * direction));
    } else {
        high[0] = metric(below, direction) * geometry[coefficient_index(slot_of(below), EQUILIBRIUM_SUMS + direction)];
    }
    if SPLITS_GRAVITY {
        high[1] = split_gravity(below, direction);
    }
    if blends(kind) {
        high += (low - high) * indicated_on(below, direction);
    }
    return high - low * real(kind == ANTIDIFFUSIVE);
}

// A node's local factors times symmetric ones.
fn local_gravity(site: Site, factors: GravityFactors) -> State {
    let w = primitive(node(state_at(site)))[0];
    return pushed(w.yzw, -(factors[0] * (w.x / equilibrium(site).x) + factors[1]));
}

// A `force` and its work on a gas with the velocity v.
fn pushed(v: real3, force: real3) -> State {
    var term = State();
    term[0] = real4(0.0, force);
    term[1].x = dot(v, force);
    return term;
}

fn joint_equilibrium(joint: Joint) -> real2 {
    return real2(joint_number(joint, JOINT_BACKGROUND), joint_number(joint, JOINT_BACKGROUND + 1u));
}

// The state of a mortar's node, as far from a pair's mean atmosphere as it is from its own.
fn at_mean_atmosphere(joint: Joint, other: Joint) -> State {
    let ratios = 0.5 * (joint_equilibrium(joint) + joint_equilibrium(other)) / joint_equilibrium(joint);
    return conserved(primitive_node(scaled_gas(primitive(node(joint_state(joint))), ratios)));
}

// The first term of that pair along c, less what the node's own pressure puts on its face.
fn gravity_of_pair(joint: Joint, other: Joint, c: real3) -> State {
    let w = primitive(node(joint_state(joint)))[0];
    let own = joint_equilibrium(joint);
    return pushed(w.yzw, c * (0.5 * (own.y - joint_equilibrium(other).y) * w.x / own.x));
}
