// The step size, found and kept on the device. The twin of `wave_speeds` in src/cpu/kernels/stage.rs and of
// `step_and_cleaning_speed` in src/scheme/method.rs.

// R from the rates of the directions: see src/scheme/caution.rs.
fn total_rate(rates: real3) -> real {
    return max(rates.x + rates.y + rates.z, CAUTION.z * max(max(rates.x, rates.y), rates.z));
}

// The rate R is the largest over the elements of Σ_d max (|v · Ja| + c) / J. A tile of whole elements leaves its R as
// its partial result, and a tile of a larger element its largest terms by direction. The fourth number is
// the most that the case's additions add.
@compute @workgroup_size(TILE_WORKGROUP)
fn wave_speeds(invocation: Invocation) {
    let site = enter_tile(invocation, true);
    var rates = array<real, 4>();
    if exists(site) {
        let here = node(state_in(old[slot_of(site)]));
        for (var direction = 0u; direction < DIMENSION; direction++) {
            let speed = speeds(here, metric(site, direction));
            let cautious = max(speed.x + speed.y, CAUTION.x * speed.x - CAUTION.y * speed.y);
            rates[direction] = cautious * inverse_jacobian(site, direction) * speed_factor(here);
        }
        // A fixed step needs them only when the host asks for the rates alone.
        if HAS_ADDED_RATES && (!FIXED_STEP || control.count == 0u) {
            rates[3] = added_rate(site);
        }
    }
    var fastest = reduce(LARGEST, real4(rates[0], rates[1], rates[2], rates[3]), invocation.index, TILE_NODES);
    if TILE_ELEMENTS > 1u {
        let rate = select(real(0.0), total_rate(fastest.xyz), exists(site));
        fastest = reduce(LARGEST, real4(rate, 0.0, 0.0, rates[3]), invocation.index, TILE_WORKGROUP);
    }
    if invocation.index == 0u && exists(site) {
        set_partial(workgroup_number(invocation), fastest);
    }
}

// The partition's R and what is added to it, from its tiles'. TILE_TEAM invocations share those of an element.
fn gather_rates(index: u32) -> real2 {
    let groups = (part.end_element + TILE_ELEMENTS - 1u) / TILE_ELEMENTS;
    var rates = real2();
    for (var first = 0u; first < groups; first += WORKGROUP / TILE_TEAM) {
        let group = first + index / TILE_TEAM;
        var fastest = real4();
        for (var k = index % TILE_TEAM; k < TILES_PER_ELEMENT && group < groups; k += TILE_TEAM) {
            fastest = max(fastest, partial(group * TILES_PER_ELEMENT + k));
        }
        fastest = reduce(LARGEST, fastest, index, TILE_TEAM);
        rates = max(rates, real2(select(total_rate(fastest.xyz), fastest.x, TILE_ELEMENTS > 1u), fastest.w));
    }
    return reduce(LARGEST, real4(rates, 0.0, 0.0), index, WORKGROUP).xy;
}

// One workgroup per partition. The last judges the previous step, and starts the next one unless that one has failed or
// is refuted, or this one comes too near the horizon.
@compute @workgroup_size(WORKGROUP)
fn begin_step(invocation: Invocation) {
    // Even where they are not used: no barrier may stand under a condition that comes from a buffer.
    var rates = gather_rates(invocation.index);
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
    let before = real2(control.rate, control.added_rate);
    rates = select(select(max(rates, before), rates, part.first_node == 0u), before, control.knows_rates != 0u);
    control.rate = rates.x;
    control.added_rate = rates.y;
    if part.is_last == 0u {
        return;
    }
    control.knows_rates = 0u;

    var c_h = control.cleaning_speed;
    if control.given_c_h >= 0.0 {
        c_h = control.given_c_h;
    } else if SCALED_CLEANING {
        c_h *= rates.x / control.unit_rate;
    }
    var dt = control.step;
    if !FIXED_STEP {
        dt /= max(rates.x, c_h * control.unit_rate) + control.source_rate + rates.y;
        if control.started > 0u && control.dt > LENIENCE * dt {
            control.allowed = dt;
            atomicStore(&control.stop, 0u);
            return;
        }
        dt = min(dt, control.longest);
    }
    for (var bound = DENSITY_BOUND; bound <= SCALAR_BOUND; bound++) {
        control.violations[bound] = atomicLoad(&control.step_violations[bound]);
    }
    if control.started == control.count {
        atomicStore(&control.stop, 0u);
        return;
    }

    dt = select(dt, control.given_dt, control.given_dt >= 0.0);
    control.elapsed += control.dt;
    control.c_h = c_h;
    control.dt = dt;
    control.sizes[control.started] = dt;
    if control.given_dt >= 0.0 || (is_finite(dt) && dt <= control.ceiling && control.elapsed + CLEARANCE * dt < control.horizon) {
        if GIVEN_STAGES > 1u && !FIXED_STEP && control.boundary_rates[0] > 0.0 {
            control.dt = allowed_by_course(dt);
            control.sizes[control.started] = control.dt;
        }
        control.started++;
    } else {
        atomicStore(&control.stop, 0u);
    }
}
