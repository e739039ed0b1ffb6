// Where water or a phase ends. The twin of src/cpu/parts/fronts.rs.

// Whether a front lies among the nodes that the high-order flux or the slopes of the face after `below` read.
fn is_near_front(below: Site, direction: u32) -> bool {
    if !is_inner_face(below, direction) {
        return is_front(node(state_at(below)), node(state_at(shifted(below, direction, 1))));
    }
    let j = below.at[direction];
    let nodes = straddling(j);
    var found = false;
    for (var m = max(min(nodes.x, j - 1), 0); m < min(max(nodes.y, j + 2), LAST); m++) {
        let site = shifted(below, direction, m - j);
        found = found || is_front(node(state_at(site)), node(state_at(shifted(site, direction, 1))));
    }
    return found;
}

// Whether one lies on either side of an inner node.
fn is_beside_front(site: Site, direction: u32) -> bool {
    let here = node(state_at(site));
    return is_front(node(state_at(shifted(site, direction, -1))), here) || is_front(here, node(state_at(shifted(site, direction, 1))));
}

// What the indicator measures a squared difference in velocity against.
fn speed_margin(here: Node) -> real {
    let wave = speeds(here, real3(1.0, 0.0, 0.0)).y;
    return MARGIN * wave * wave;
}

// The sum of the squares of a `difference` in the primitive variables: the velocities' times a `weight`, and the others' over their own size.
fn fluid_squares(difference: State, sum: State, weight: real) -> real {
    if SHORES {
        return dot(difference[0].yz, difference[0].yz) * weight;
    }
    var differences = numbers_of(difference);
    var sums = numbers_of(sum);
    var squares = real(0.0);
    for (var k = 0u; k < VARIABLES; k++) {
        var is_velocity = false;
        for (var vector = 0u; vector < VECTOR_COUNT; vector++) {
            is_velocity = is_velocity || (VECTORS[vector] <= k && k < VECTORS[vector] + 3u);
        }
        let relative = 2.0 * differences[k] / max(max(abs(sums[k]), abs(differences[k])), real_smallest);
        squares += select(relative * relative, differences[k] * differences[k] * weight, is_velocity);
    }
    return squares;
}
