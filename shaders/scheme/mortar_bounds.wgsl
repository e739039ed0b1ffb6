// The α of a mortar: see `MortarBounds` in src/scheme/mortars.rs. The twin of src/cpu/scheme/mortar_bounds.rs.

fn bar_state(joint: Joint, face: Face, speed: real) -> State {
    let u = joint_state(joint);
    let here = node(u);
    let frame = joint_number(joint, JOINT_FRAME);
    let ja = joint_vector(joint, JOINT_NORMAL) * frame;
    let excess = face.f - flux(here, ja, control.c_h) + local(here, ja, face.g - symmetric(here, here, ja));
    return u - excess * (outwards_of(joint) / (frame * speed));
}

// The share of the way from one margin to another for which their chord is not negative. It is zero if either is no number.
fn chord(before: real, after: real) -> real {
    if !is_finite(after) {
        return 0.0;
    }
    if after > -real_smallest {
        return 1.0;
    }
    return select(real(0.0), before / (before - after), before > 0.0 && is_finite(before));
}

// The ranges of the bounded quantities and the least specific entropy, over a node and those that it overlaps.
fn joint_ranges(joint: Joint) -> Limits {
    var limits = Limits(0.0, HUGE, array<real, 4>(HUGE, HUGE, HUGE, HUGE), array<real, 4>(-HUGE, -HUGE, -HUGE, -HUGE));
    // The node itself comes last.
    for (var pair = pairs_of(joint).x; pair <= pairs_of(joint).y; pair++) {
        var other = joint;
        if pair < pairs_of(joint).y {
            if pair_entry(pair, LOW_ORDER) == 0.0 {
                continue;
            }
            other = partner(joint, pair);
        }
        let quantities = quantities_of(joint_state(other));
        limits.entropy = min(limits.entropy, quantities[0]);
        for (var k = 0u; k < BOUNDED; k++) {
            limits.low[k] = min(limits.low[k], quantities[1u + k]);
            limits.high[k] = max(limits.high[k], quantities[1u + k]);
        }
    }
    return limits;
}

// How much of the way from one bar state, u, to that of the `high` order a node may go. A concave function lies above its chord, so no
// search is needed.
fn joint_share(joint: Joint, u: State, high: State) -> real {
    var beta = real(1.0);
    if !MORTAR_POSITIVE {
        return beta;
    }
    let own = joint_state(joint);
    let change = high - u;
    var limits = Limits();
    if MORTAR_HAS_RANGES {
        limits = joint_ranges(joint);
        for (var k = 0u; k < BOUNDED; k++) {
            let q = bounded(k, u);
            let slack = (MORTAR_SLACK + ROUNDING) * rounding_size(own, max(abs(limits.low[k]), abs(limits.high[k])));
            let rise = bounded(k, high) - q;
            let room = max(select(q - limits.low[k], limits.high[k] - q, rise > 0.0), 0.0) + slack;
            beta = min(beta, chord(room, room - abs(rise)));
        }
    }
    let is_limited = beta < 1.0;
    for (var k = 0u; k < DENSITIES; k++) {
        let least = MORTAR_KEPT * min(density(k, u), density(k, own));
        beta = min(beta, chord(density(k, u) - least, density(k, high) - least));
    }
    for (var k = 0u; k < PRESSURES; k++) {
        let before = pressure(k, node(u));
        let least = MORTAR_KEPT * min(before, pressure(k, node(own)));
        beta *= chord(before - least, pressure(k, node(u + change * beta)) - least);
    }
    if LOCAL_ENTROPY && !GATED && (is_limited || ENTROPY_EVERYWHERE) {
        let least = min(limits.entropy, specific_entropy(node(u))) * (1.0 - ROUNDING);
        beta *= chord(entropy_margin(u, change, least).x, entropy_margin(u + change * beta, change, least).x);
    }
    return beta;
}
