// The step size, found and kept on the device. The twin of `wave_speeds` in src/cpu/stage.rs and of
// `step_and_cleaning_speed` in src/scheme/method.rs.

// Per workgroup, the largest over its elements of Σ_d max (|v · Ja| + c) / J.
@compute @workgroup_size(WORKGROUP)
fn wave_speeds(invocation: Invocation) {
    var fastest = real4();
    for (var site = team_site(invocation); site.node < end_of_turns(site); site.node += TEAM) {
        let slot = slot_of(site);
        let here = node(load_old(slot));
        for (var direction = 0u; direction < DIMENSION; direction++) { // unrolled
            let speed = speeds(here, metric(slot, direction));
            fastest[direction] = max(fastest[direction], (speed.x + speed.y) * inverse_jacobian(slot, direction));
        }
    }
    fastest = team_largest(fastest, invocation);
    let rate = reduce(LARGEST, real4(fastest.x + fastest.y + fastest.z), invocation.index, 1u).x;
    if invocation.index == 0u && workgroup_number(invocation) < TEAM_WORKGROUPS {
        control.mail[part.index * TEAM_WORKGROUPS + workgroup_number(invocation)] = rate;
    }
}

// Closes the previous step, and starts the next one unless that one failed or this one lacks room. One workgroup.
@compute @workgroup_size(WORKGROUP)
fn begin_step(invocation: Invocation) {
    var rate = real(0.0);
    if NEEDS_SPEEDS {
        for (var k = invocation.index; k < PARTITIONS * TEAM_WORKGROUPS; k += WORKGROUP) {
            rate = max(rate, control.mail[k]);
        }
        rate = reduce(LARGEST, real4(rate), invocation.index, 1u).x;
    }
    if invocation.index != 0u {
        return;
    }
    let stop = atomicLoad(&control.stop);
    if stop != NONE {
        if stop > 0u {
            control.failed_stage = stop - 1u;
            atomicStore(&control.stop, 0u);
        }
        return;
    }
    for (var k = 0u; k < 3u; k++) {
        control.violations[k] = atomicLoad(&control.step_violations[k]);
    }
    control.elapsed += control.dt;

    var c_h = CLEANING_SPEED;
    if control.given_c_h >= 0.0 {
        c_h = control.given_c_h;
    } else if SCALED_CLEANING {
        c_h *= rate / control.unit_rate;
    }
    var dt = STEP;
    if control.given_dt >= 0.0 {
        dt = control.given_dt;
    } else if !FIXED_STEP {
        dt = min(dt / (max(rate, c_h * control.unit_rate) + SOURCE_RATE), control.longest);
    }
    control.rate = rate;
    control.c_h = c_h;
    control.dt = dt;
    control.sizes[control.started] = dt;
    if control.given_dt >= 0.0 || (is_finite(dt) && control.elapsed + CLEARANCE * dt < control.room) {
        control.started++;
    } else {
        atomicStore(&control.stop, 0u);
    }
}
