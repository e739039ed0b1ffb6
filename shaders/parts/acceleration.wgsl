// What an acceleration needs beside its source: see src/scheme/work.rs. The twin of src/cpu/parts/acceleration.rs.

// The work on mass fluxes through a node's lower and its upper face.
fn work(site: Site, direction: u32, mass_fluxes: real2) -> State {
    var term = State();
    let j = row(site.at[direction]);
    let u = state_at(site);
    let held = STEEPEST_HOLD * reference.subcells[j].inverse_weight * total_pressure(node(u)) / u[0].x;
    let drop = min(max(geometry[coefficient_index(slot_of(site), direction)], -held), held);
    term[1].x = drop * dot(mass_fluxes, reference.subcells[j].reach);
    return term;
}

// What COLD_NOISE makes of the indicator's ρp, between two nodes' density and momentum: see src/scheme/method.rs.
fn cold_noise(below: real4, rho: real, above: real4) -> real {
    let jump = (above.yzw * (1.0 / above.x) - below.yzw * (1.0 / below.x)) * rho;
    return COLD_NOISE * dot(jump, jump);
}
