// A dissipation of high order for finite differences. The twin of src/cpu/scheme/dissipation.rs.

// The second difference of λ δ³u / 60, which the high-order flux on the inner face after `below` loses.
fn dissipative_flux(below: Site, direction: u32) -> State {
    var sum = State();
    for (var k = -1; k <= 1; k++) {
        let j = below.at[direction] + k;
        if 0 < j && j + 1 < LAST {
            let left = shifted(below, direction, k);
            let right = shifted(below, direction, k + 1);
            let outer = dissipated(state_at(shifted(right, direction, 1))) - dissipated(state_at(shifted(left, direction, -1)));
            let third = damped_third(outer - (dissipated(state_at(right)) - dissipated(state_at(left))) * 3.0, left, direction);
            sum += third * (min(damping_rate(left, direction), damping_rate(right, direction)) * select(real(1.0), real(-2.0), k == 0));
        }
    }
    return sum;
}

fn damping_rate(site: Site, direction: u32) -> real {
    let speed = speeds(node(state_at(site)), metric(site, direction));
    return dissipation_rate(site, direction, DISSIPATION * (speed.x + speed.y));
}
