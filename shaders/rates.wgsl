// What a case's additions add to the rate R in the step. The twin of src/cpu/rates.rs.

// A value that is not finite is for the stage to complain of.
fn or_zero(rate: real) -> real {
    return select(real(0.0), rate, is_finite(rate));
}

// A node's point at the start of the next step. It does not complain.
fn quiet_point(slot: u32, u: Record) -> Point {
    var point = point_at(slot, u, time_at(1.0));
    point.slot = NONE;
    return point;
}

// Σ_d (|v · Ja|, c) / J
fn node_rates(site: Site, u: State) -> real2 {
    var sum = real2();
    for (var direction = 0u; direction < DIMENSION; direction++) {
        sum += speeds(node(u), metric(site, direction)) * inverse_jacobian(site, direction);
    }
    return sum;
}

fn diffusive_rate(site: Site, point: Point) -> real {
    let u = state_in(point.u);
    let diffusivities = state_in(case_diffusivities(point))[0];
    let thermal = diffusivities.y * pressure(0u, node(u)) / pressure_margin(0u, u, u, 0.0).x;
    var sum = real(0.0);
    for (var d = 0u; d < DIMENSION; d++) {
        for (var e = 0u; e < DIMENSION; e++) {
            sum += abs(dot(metric(site, d), metric(site, e))) * inverse_jacobian(site, d) * inverse_jacobian(site, e);
        }
    }
    return or_zero(max(max(diffusivities.x * (4.0 / 3.0), thermal) / u[0].x, diffusivities.z) * sum);
}

// The sources at a point whose component `changed` is moved.
fn nudged_sources(slot: u32, point: Point, changed: u32, nudge: real) -> Record {
    var u = point.u;
    for (var k = 0u; k < WIDTH; k++) {
        u[k] += select(real(0.0), nudge, k == changed);
    }
    return case_stiff(quiet_point(slot, u));
}

// The faster of two rates: that at which the sources raise a pressure or, without a floor, drain it or a density;
// and max_k Σ_m √|J_km J_mk| for their Jacobian J. If the sources may jump, its entries are the smaller
// of the two one-sided differences.
fn source_rate(slot: u32, point: Point) -> real {
    let sources = case_stiff(point);
    let u = state_in(point.u);
    var rate = real(0.0);
    let drains = real(!HAS_FLOOR);
    for (var k = 0u; k < DENSITIES; k++) {
        let loss = density(k, State()) - density(k, state_in(sources));
        rate = max(rate, or_zero(max(drains * loss, -real(SHORES) * loss) / max(density(k, u), SHORE_DEPTH)));
    }
    for (var k = 0u; k < PRESSURES; k++) {
        let margin = pressure_margin(k, u, state_in(sources), 0.0);
        rate = max(rate, or_zero(max(margin.y, -drains * margin.y) / margin.x));
    }
    var entries = array<array<real, STIFF_COUNT + 1u>, STIFF_COUNT + 1u>();
    for (var m = 0u; m < STIFF_COUNT; m++) {
        var own = real(0.0);
        for (var k = 0u; k < WIDTH; k++) {
            own = select(own, point.u[k], k == STIFF[m]);
        }
        let nudge = NUDGE * max(abs(own), NUDGE_FLOOR * select(real(1.0), density(0u, u), DENSITIES > 0u));
        let above = nudged_sources(slot, point, STIFF[m], nudge);
        var below = above;
        if STIFF_MAY_JUMP {
            below = nudged_sources(slot, point, STIFF[m], -nudge);
        }
        for (var k = 0u; k < STIFF_COUNT; k++) {
            let slopes = abs(real2(above[STIFF[k]], below[STIFF[k]]) - sources[STIFF[k]]) / nudge;
            entries[k][m] = select(slopes.x, slopes.y, !is_finite(slopes.x) || (is_finite(slopes.y) && slopes.y < slopes.x));
        }
    }
    for (var k = 0u; k < STIFF_COUNT; k++) {
        var sum = real(0.0);
        for (var m = 0u; m < STIFF_COUNT; m++) {
            sum += or_zero(sqrt(entries[k][m] * entries[m][k]));
        }
        rate = max(rate, sum);
    }
    return rate;
}

fn added_rate(site: Site) -> real {
    let slot = slot_of(site);
    let point = quiet_point(slot, old[slot]);
    let own = node_rates(site, state_in(point.u));
    var rate = real(0.0);
    if HAS_STIFF {
        rate += control.rate_weights[0] * source_rate(slot, point);
    }
    if DIFFUSION {
        rate += control.rate_weights[1] * diffusive_rate(site, point);
    }
    if SCALARS > 0u {
        rate += max(control.rate_weights[2] * own.x - (own.x + own.y), 0.0);
    }
    // By how much the waves of a built state outrun the node's own.
    for (var face = 0u; face < FACES * u32(BUILDS_STATES); face++) {
        let ghost = boundary_ghost(slot_of_point(across(site, face)));
        if ghost != NONE && boundary_of(ghost).condition >= BUILT {
            let outer = node_rates(site, state_in(built_state(boundary_of(ghost), point.u, NONE)));
            rate = max(rate, or_zero((outer.x + outer.y) - (own.x + own.y)));
        }
    }
    return rate;
}
