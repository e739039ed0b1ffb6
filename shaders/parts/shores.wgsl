// What the fronts of shallow water need beyond those of two phases. The twin of src/cpu/parts/shores.rs.

fn depth_of(u: State) -> real {
    return density(0u, u);
}

// A `pair` with the pressure that each node of the face after `below` alone sees of it.
fn with_seen_pressure(pair: Face, below: Site, direction: u32, l: Node, r: Node, n: real3) -> Face {
    let lower = seen_of_pair(node(state_at(below)), l, r, n);
    let upper = seen_of_pair(node(state_at(shifted(below, direction, 1))), l, r, n);
    return Face(pair.f + 0.5 * (lower + upper), pair.g, 0.5 * (lower - upper));
}
