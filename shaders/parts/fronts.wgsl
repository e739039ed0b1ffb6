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
