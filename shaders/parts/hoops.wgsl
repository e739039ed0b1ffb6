// What a round body adds to the sources: the fluxes around it turn its vectors. The twin of src/cpu/parts/hoops.rs.

const AROUND_END = FIRST_AROUND + AROUND;

// 1 / r, or 2 / r in a sphere. It is zero on the axis.
fn hoop_at(site: Site) -> real {
    return geometry[coefficient_index(slot_of(site), HOOP)];
}

// The derivative of a vector along a direction that leads `around`, times the radius.
fn turned_vector(vector: real3, around: u32) -> real3 {
    return real3(axis(around)) * vector[RADIAL] - real3(axis(RADIAL)) * dot(vector, real3(axis(around)));
}

// The same for a state or a flux.
fn turned(u: State, around: u32) -> State {
    var numbers = numbers_of(u);
    var result = Numbers();
    for (var k = 0u; k < VECTOR_COUNT; k++) {
        result[VECTORS[k] + RADIAL] = -numbers[VECTORS[k] + around];
        result[VECTORS[k] + around] = numbers[VECTORS[k] + RADIAL];
    }
    return state_of(result);
}

// The derivative of the staggered flux Γ there, times the radius. A symmetric factor is a scalar or a vector's component, so its derivative
// is half the difference between a quarter turn forwards and one backwards. Those of a gas are scalars.
fn flux_around(u: State, around: u32) -> State {
    let of_flux = turned(flux(node(u), real3(axis(around)), control.c_h), around);
    if IDEAL_GAS || TERMS == 0u {
        return of_flux;
    }
    let quarter = turned(u, around);
    let others = u + turned(quarter, around);
    let ahead = node(others + quarter);
    let behind = node(others - quarter);
    let outwards = real3(axis(RADIAL));
    return of_flux + local(node(u), real3(axis(around)), 0.5 * (symmetric(ahead, ahead, -outwards) - symmetric(behind, behind, outwards)));
}

// Δt times that source, at a node with the state u.
fn from_hoops(site: Site, u: State) -> State {
    var sum = flux_around(u, FIRST_AROUND) * -1.0;
    if AROUND > 1u {
        sum -= flux_around(u, AROUND_END - 1u);
    }
    var diffused = Numbers();
    for (var k = 0u; k < VARIABLES * u32(DIFFUSION); k++) {
        diffused[k] = plane_at(PLANE_HOOP_FLUX + k, slot_of(site));
    }
    let gain = stage.substep * control.dt * hoop_at(site);
    var du = (sum + state_of(diffused)) * (gain / real(AROUND));
    post(CAUSE_TERMS, record_of(du));
    if HAS_BACKGROUND {
        let pull = background_around(site, real3(axis(RADIAL)) * gain);
        post(CAUSE_GRAVITY, record_of(pull));
        du += pull;
    }
    return du;
}

// A `gradient` of a vector with its columns around the body. On the axis, the vector over r is its slope.
fn with_hoops(site: Site, vector: real3, gradient: mat3x3<real>) -> mat3x3<real> {
    let over_radius = select(vector * (hoop_at(site) / real(AROUND)), gradient[RADIAL], hoop_at(site) == 0.0);
    var whole = gradient;
    whole[FIRST_AROUND] = turned_vector(over_radius, FIRST_AROUND);
    whole[AROUND_END - 1u] = turned_vector(over_radius, AROUND_END - 1u);
    return whole;
}

// Keeps what the `stress` and the `current` around the body add to that source.
fn store_hoop_flux(slot: u32, stress: mat3x3<real>, current: mat3x3<real>) {
    var sum = State();
    for (var around = FIRST_AROUND; around < AROUND_END; around++) {
        let way = real3(axis(around));
        sum += placed(Diffused(turned_vector(stress * way, around), 0.0, turned_vector(current * way, around)));
    }
    var numbers = numbers_of(sum);
    for (var k = 0u; k < VARIABLES; k++) {
        set_plane(PLANE_HOOP_FLUX + k, slot, numbers[k]);
    }
}
