// Keeps a gas's pressure positive. The twin of src/cpu/parts/heat.rs, which says how.

// ρ |δv|² + |δB|² for a `difference` of primitive variables.
fn difference_energy(rho: real, difference: State) -> real {
    return rho * dot(difference[0].yzw, difference[0].yzw) + dot(difference[1].yzw, difference[1].yzw);
}

// The energy that the indicator measures a difference against.
fn heat_margin(w: State) -> real {
    return MARGIN * max(w[1].x - HYPERSONIC * w[0].x * dot(w[0].yzw, w[0].yzw), LEAST_MARGIN * w[1].x);
}

// The share of the way from a node to its face, a `rise` in its primitive variables, that it has the heat for.
fn affordable(w: State, rise: State) -> real {
    let cost = difference_energy(w[0].x, rise);
    if cost > AFFORDABLE * w[1].x {
        return sqrt(AFFORDABLE * w[1].x / cost);
    }
    return 1.0;
}
