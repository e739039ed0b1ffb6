// What a case's additions add to the rate R in the step. The twin of src/cpu/parts/rates.rs.

// A value that is not finite is for the stage to complain of.
fn or_zero(rate: real) -> real {
    return select(real(0.0), rate, is_finite(rate));
}

// A node's point that does not complain.
fn quiet_point(slot: u32, u: Record, t: real) -> Point {
    var point = point_at(slot, u, t);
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

// Σ_de |Ja^d · Ja^e| / J²
fn per_area(site: Site) -> real {
    var sum = real(0.0);
    for (var d = 0u; d < DIMENSION; d++) {
        for (var e = 0u; e < DIMENSION; e++) {
            sum += abs(dot(metric(site, d), metric(site, e))) * inverse_jacobian(site, d) * inverse_jacobian(site, e);
        }
    }
    return sum;
}

fn diffusive_rate(site: Site, point: Point) -> real {
    let u = state_in(point.u);
    let diffusivities = state_in(case_diffusivities(point))[0];
    let thermal = diffusivities.y * pressure(0u, node(u)) / pressure_margin(0u, u, u, 0.0).x;
    return or_zero(max(max(diffusivities.x * (4.0 / 3.0), thermal) / u[0].x, diffusivities.z) * per_area(site));
}

// The gas and each scalar diffuse apart, so only the fastest counts.
fn mixing_rate(site: Site, point: Point) -> real {
    let diffusivities = case_mixing(point);
    var factor = MIXING_STIFFNESS;
    for (var face = 0u; face < FACES; face++) {
        if is_inner(site, face) {
            let masses = real2(old_mass(slot_of(site)), old_mass(slot_of(across(site, face))));
            let light = max(min(masses.x, masses.y), real_smallest);
            factor = max(factor, min(MIXING_STIFFNESS * max(masses.x, masses.y), MOST_MIXING_STIFFNESS * light) / light);
        }
    }
    var rate = real(0.0);
    if DIFFUSION {
        rate = diffusive_rate(site, point);
    }
    for (var i = 0u; i < MIXED_COUNT; i++) {
        rate = max(rate, or_zero(factor * diffusivities[MIXED[i]] * per_area(site)));
    }
    return rate;
}

// The sources at a point whose component `changed` is moved.
fn nudged_sources(slot: u32, point: Point, changed: u32, nudge: real) -> Record {
    var u = point.u;
    for (var k = 0u; k < WIDTH; k++) {
        u[k] += select(real(0.0), nudge, k == changed);
    }
    return case_stiff(quiet_point(slot, u, point.t));
}

// 0 where a floor has given back some of what a quantity has lost, and else 1.
fn unless_floored(now: real, drained: real, floored: real) -> real {
    return real(!(floored - drained > 0.01 * abs(now - drained)));
}

// The momentum or the velocity of fluid k.
fn vector_of(k: u32, u: State) -> real3 {
    let mass = FLUIDS[min(k, FLUID_COUNT)];
    let numbers = numbers_of(u);
    return real3(numbers[(mass + 1u) % VARIABLES], numbers[(mass + 2u) % VARIABLES], numbers[(mass + 3u) % VARIABLES]);
}

// The rate of a force on the coldest gas that counts: see `COLDEST` in src/scheme/physics.rs.
fn coldest_rate(site: Site, u: State, du: State) -> real {
    var pull = real(0.0);
    for (var k = 0u; k < FLUID_COUNT; k++) {
        pull = max(pull, length(vector_of(k, du)) / numbers_of(u)[FLUIDS[k]]);
    }
    var per_length = real(0.0);
    for (var direction = 0u; direction < DIMENSION; direction++) {
        per_length += length(metric(site, direction)) * inverse_jacobian(site, direction);
    }
    return sqrt(pull * per_length * reference.subcells[0].inverse_weight * (1.0 / COLDEST));
}

// The rate at which sources change a pressure or a density, that of their force, and the same two of their `bend`. A drain does not count
// where a floor has acted, as the `drained` and the `floored` state show.
fn rates_of_change(u: State, du: State, bend: State, drained: State, floored: State) -> real4 {
    var rates = real4();
    for (var k = 0u; k < DENSITIES; k++) {
        let drains = unless_floored(density(k, u), density(k, drained), density(k, floored));
        let loss = density(k, State()) - density(k, du);
        rates.x = max(rates.x, or_zero(select(drains * loss, -loss, HAS_VACUUM) / max(density(k, u), NEGLIGIBLE_DENSITY)));
        if STIFF_MAY_CUT_OFF && !HAS_VACUUM {
            rates.z = max(rates.z, or_zero(drains * min(abs(density(k, bend) - density(k, State())), abs(loss)) / density(k, u)));
        }
    }
    for (var k = 0u; k < PRESSURES; k++) {
        let margin = pressure_margin(k, u, du, 0.0);
        let drains = unless_floored(margin.x, pressure_margin(k, drained, du, 0.0).x, pressure_margin(k, floored, du, 0.0).x);
        rates.x = max(rates.x, or_zero(max(margin.y, -drains * margin.y) / margin.x));
        if STIFF_MAY_CUT_OFF {
            rates.z = max(rates.z, or_zero(drains * min(abs(pressure_margin(k, u, bend, 0.0).y), abs(margin.y)) / margin.x));
        }
        if k < FLUID_COUNT {
            let mass = FLUIDS[min(k, FLUID_COUNT)];
            let force = vector_of(k, du);
            let bent = vector_of(k, bend);
            let forced = drains * sqrt(real2(dot(force, force), dot(bent, bent)) / (numbers_of(u)[mass] * margin.x));
            rates.y = max(rates.y, or_zero(forced.x));
            rates.w = max(rates.w, or_zero(forced.y));
        }
    }
    return rates;
}

// The rate at which sources change a scalar that may cut its own off, and that of their `bend`.
fn scalar_rates(u: Record, sources: Record, bend: Record) -> real2 {
    var rates = real2();
    for (var m = 0u; m < SELF_LIMITED_COUNT; m++) {
        let k = SELF_LIMITED[m];
        let size = max(abs(u[k]), NUDGE_FLOOR * max(carrier_mass(state_in(u)), NEGLIGIBLE_DENSITY));
        rates = max(rates, real2(or_zero(abs(sources[k]) / size), or_zero(min(abs(bend[k]), abs(sources[k])) / size)));
    }
    return rates;
}

// max_k Σ_m √|J_km J_mk| for the Jacobian J of the sources. If they may jump, its entries are the smaller of the two one-sided
// differences.
fn stiffness(slot: u32, point: Point, sources: Record) -> real {
    let u = state_in(point.u);
    var rate = real(0.0);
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

// What the sources add to R. A force counts only beyond the node's own `waves`.
fn source_rate(site: Site, point: Point, waves: real) -> real {
    let slot = slot_of(site);
    let sources = case_stiff(point);
    let u = state_in(point.u);
    let stiff = max(stiffness(slot, point, sources), scalar_rates(point.u, sources, Record()).x);
    var rates = rates_of_change(u, state_in(sources), State(), u, u);
    if HAS_FLOOR || STIFF_MAY_CUT_OFF {
        // The sources act for half their time scale: see `CUT_OFF` in src/scheme/physics.rs.
        var drained = point.u;
        var bend = sources;
        for (var turn = 0u; turn < 2u; turn++) {
            for (var k = 0u; k < WIDTH; k++) {
                drained[k] += or_zero(0.25 * sources[k] / max(max(rates.x, stiff), rates.y));
            }
            if STIFF_MAY_CUT_OFF {
                let further = case_stiff(quiet_point(slot, drained, point.t));
                for (var k = 0u; k < WIDTH; k++) {
                    bend[k] += further[k] * (3.0 * real(turn) - 2.0);
                }
            }
        }
        var floored = drained;
        if HAS_FLOOR {
            floored = conserved_record(case_imposed(quiet_point(slot, drained, point.t)));
        }
        rates = rates_of_change(u, state_in(sources), state_in(bend), state_in(drained), state_in(floored));
        rates.z = max(rates.z, scalar_rates(point.u, sources, bend).y);
    }
    if WARMS_COLD_GAS {
        rates.y = min(rates.y, coldest_rate(site, u, state_in(sources)));
    }
    let cut = CUT_OFF * real(STIFF_MAY_CUT_OFF) * max(rates.z, min(rates.w, rates.y));
    return control.rate_factors[0] * max(rates.x, stiff) + max(control.rate_factors[3] * max(rates.y, cut) - waves, 0.0);
}

// What a boundary adds to R: by how much the waves of a built state outrun the node's own, its diffusivities, or its heat flux.
fn boundary_rate(site: Site, face: u32, boundary: Boundary, point: Point, waves: real) -> real {
    let u = state_in(point.u);
    var outer = u;
    var rate = real(0.0);
    if BUILDS_STATES && boundary.condition >= BUILT {
        outer = state_in(built_state(boundary, point.u, NONE));
        let own = node_rates(site, outer);
        rate = or_zero((own.x + own.y) - waves);
    } else if boundary.condition == GIVEN {
        outer = state_in(given_state(boundary));
    }
    if BOUNDARY_DIFFUSIVITIES && has_temperature(boundary) {
        let temperature = parts_of(boundary_values(boundary, u, outer)).heat;
        rate = max(rate, control.rate_factors[1] * diffusive_rate(site, at_temperature(point, temperature)));
    }
    if DIFFUSION && is_wall_with(boundary, DIFFUSIVE_WALL) {
        let per_length = length(metric(site, face / 2u)) * inverse_jacobian(site, face / 2u) * reference.subcells[0].inverse_weight;
        let heating = abs(scratch[boundary.given + WALL_HEAT_FLUX]) * per_length / pressure_margin(0u, u, u, 0.0).x;
        rate = max(rate, or_zero(0.25 * control.rate_factors[0] * heating));
    }
    return rate;
}

fn added_rate(site: Site) -> real {
    let slot = slot_of(site);
    let point = quiet_point(slot, old[slot], time_at(1.0));
    let own = node_rates(site, state_in(point.u));
    var rate = real(0.0);
    if HAS_STIFF {
        rate += source_rate(site, point, own.x + own.y);
    }
    if MIXED_COUNT > 0u {
        rate += control.rate_factors[1] * mixing_rate(site, point);
    } else if DIFFUSION {
        rate += control.rate_factors[1] * diffusive_rate(site, point);
    }
    if SCALARS > 0u {
        rate += max(control.rate_factors[2] * own.x - (own.x + own.y), 0.0);
    }
    for (var face = 0u; face < FACES * u32(BOUNDARY_RATES); face++) {
        let ghost = boundary_ghost(slot_of_point(across(site, face)));
        if ghost != NONE {
            rate = max(rate, boundary_rate(site, face, boundary_of(ghost), point, own.x + own.y));
        }
    }
    return rate;
}
