// Viscosity, heat conduction and resistivity, by Bassi and Rebay's (1997) first scheme. The twin of
// src/cpu/parts/diffusion.rs.

// The diffused variables v, T and B, or their flux. A slot stores the DIFFUSED components of that along each axis, and
// last the node's 1 / J, which is zero beyond a boundary.
struct Diffused {
    v: real3,
    heat: real,
    b: real3,
}

const FLUX_NUMBERS = DIMENSION * DIFFUSED + 1u;
const MAGNETIC = DIFFUSED > 4u;

// As a state has them: each in the place of the conserved variable that it acts on.
fn placed(parts: Diffused) -> State {
    var u = State();
    u[0] = real4(0.0, parts.v);
    u[1] = real4(parts.heat, select(real3(), parts.b, MAGNETIC));
    return u;
}

fn parts_of(u: State) -> Diffused {
    return Diffused(u[0].yzw, u[1].x, select(real3(), u[1].yzw, MAGNETIC));
}

fn diffused_variables(u: State) -> State {
    let w = primitive(node(u));
    return placed(Diffused(w[0].yzw, w[1].x * (1.0 / w[0].x), w[1].yzw));
}

// The components of one state whose `bits` are set, and else those of the other.
fn where_set(bits: u32, one: State, other: State) -> State {
    var chosen = other;
    for (var k = 0u; k < 2u; k++) {
        chosen[k] = select(other[k], one[k], (vec4(bits >> (4u * k)) & vec4(1u, 2u, 4u, 8u)) != vec4(0u));
    }
    return chosen;
}

// Whether a boundary has a temperature other than the inner one.
fn has_temperature(boundary: Boundary) -> bool {
    return is_wall_with(boundary, ISOTHERMAL) || (boundary.condition >= GIVEN && (boundary.level & 16u) == 0u);
}

fn at_temperature(point: Point, temperature: real) -> Point {
    var heated = point;
    heated.w[4u % WIDTH] = point.w[0] * temperature;
    return heated;
}

// μ, κ and η. An end node takes those at the boundary's temperature where they are larger: src/cpu/parts/diffusion.rs says why.
fn diffusivities_at(site: Site) -> real4 {
    let point = point_at(slot_of(site), old[slot_of(site)], time_at(stage.time));
    var largest = state_in(case_diffusivities(point))[0];
    for (var face = 0u; face < FACES * u32(BOUNDARY_DIFFUSIVITIES); face++) {
        let ghost = boundary_ghost(slot_of_point(across(site, face)));
        if ghost != NONE && has_temperature(boundary_of(ghost)) {
            let temperature = parts_of(stored_flux(part.nodes + ghost, 0u)).heat;
            largest = max(largest, state_in(case_diffusivities(at_temperature(point, temperature)))[0]);
        }
    }
    return largest;
}

fn flux_index(slot: u32, axis_number: u32) -> u32 {
    return part.diffusive_fluxes + slot * FLUX_NUMBERS + axis_number * DIFFUSED;
}

fn stored_flux(slot: u32, axis_number: u32) -> State {
    var u = State();
    for (var k = 1u; k <= DIFFUSED; k++) {
        u[k / 4u][k % 4u] = scratch[flux_index(slot, axis_number) + k - 1u];
    }
    return u;
}

fn store_flux(slot: u32, axis_number: u32, u: State) {
    for (var k = 1u; k <= DIFFUSED; k++) {
        scratch[flux_index(slot, axis_number) + k - 1u] = u[k / 4u][k % 4u];
    }
}

// The derivatives along a direction, in reference coordinates: D, and at an end node the jump to the face's value.
fn derivative_along(site: Site, direction: u32, own: State) -> State {
    let j = site.at[direction];
    var sum = State();
    for (var m = max(j - BANDWIDTH, 0); m <= min(j + BANDWIDTH, LAST); m++) {
        let l = min(j, m);
        if m != j && max(j, m) <= l + i32(reference.subcells[row(l)].ahead) {
            let entry = select(real(-0.5), real(0.5), m > j) * skew(l, max(j, m));
            sum += (diffused_variables(state_at(shifted(site, direction, m - j))) - own) * entry;
        }
    }
    if j == 0 || j == LAST {
        let outwards = select(-1, 1, j == LAST);
        let outer = shifted(site, direction, outwards);
        let ghost = boundary_ghost(slot_of_point(outer));
        if ghost == NONE {
            sum += (diffused_variables(state_at(outer)) - own) * (0.5 * real(outwards));
        } else {
            let values = stored_flux(part.nodes + ghost, 0u);
            sum = where_set(boundary_of(ghost).level, values, sum + (values - own) * real(outwards));
        }
    }
    return sum * reference.subcells[row(j)].inverse_weight;
}

// Stores the flux along each axis.
@compute @workgroup_size(TILE_WORKGROUP)
fn diffuse(invocation: Invocation) {
    let site = enter_tile(invocation, is_running());
    load_window(invocation.index, true);
    if !exists(site) {
        return;
    }
    let slot = slot_of(site);
    let own = diffused_variables(state_at(site));
    // Column c has the derivatives along axis c.
    var of_v = mat3x3<real>();
    var of_b = mat3x3<real>();
    var of_heat = real3();
    for (var direction = 0u; direction < DIMENSION; direction++) {
        let derivative = parts_of(derivative_along(site, direction, own));
        let a = metric(site, direction) * inverse_jacobian(site, direction);
        of_v += mat3x3(derivative.v * a.x, derivative.v * a.y, derivative.v * a.z);
        of_b += mat3x3(derivative.b * a.x, derivative.b * a.y, derivative.b * a.z);
        of_heat += derivative.heat * a;
    }
    if IS_ROUND {
        of_v = with_hoops(site, parts_of(own).v, of_v);
        of_b = with_hoops(site, parts_of(own).b, of_b);
    }
    let diffusivities = diffusivities_at(site);
    let strain = of_v + transpose(of_v);
    let curl = of_b - transpose(of_b);
    let compression = (of_v[0].x + of_v[1].y + of_v[2].z) * (2.0 / 3.0);
    if IS_ROUND {
        let squeeze = mat3x3<real>(compression, 0.0, 0.0, 0.0, compression, 0.0, 0.0, 0.0, compression);
        store_hoop_flux(slot, (strain - squeeze) * diffusivities.x, curl * diffusivities.z);
    }
    for (var d = 0u; d < DIMENSION; d++) {
        let stress = diffusivities.x * (strain[d] - compression * real3(axis(d)));
        let current = diffusivities.z * curl[d];
        let energy = diffusivities.y * of_heat[d] + dot(stress, parts_of(own).v) + dot(current, parts_of(own).b);
        store_flux(slot, d, placed(Diffused(stress, energy, current)));
    }
    scratch[flux_index(slot, DIMENSION)] = 1.0 / jacobian(site);
}

// n · F in a slot.
fn flux_across(slot: u32, n: real3) -> State {
    var sum = State();
    for (var c = 0u; c < DIMENSION; c++) {
        sum += stored_flux(slot, c) * n[c];
    }
    return sum;
}

// The same for a line's direction. A Cartesian one reads only that axis.
fn flux_along(slot: u32, direction: u32, ja: real3) -> State {
    if CURVED {
        return flux_across(slot, ja);
    }
    return stored_flux(slot, direction);
}

// The share of a `change` through one face that leaves a node half its internal energy, if all its faces took as much.
fn bearable(u: State, through_face: State) -> real {
    let change = through_face * real(FACES);
    let margin = pressure_margin(0u, u, change, 0.0);
    let slope = margin.y / margin.x;
    let parts = parts_of(change);
    let bend = (dot(parts.v, parts.v) / u[0].x + dot(parts.b, parts.b)) / margin.x;
    if bend - 2.0 * slope > 1.0 {
        return 1.0 / (sqrt(slope * slope + bend) - slope);
    }
    return 1.0;
}

// The central sum of the nodes' fluxes on the inner face after `below`.
fn central_flux(below: Site, direction: u32) -> State {
    let j = below.at[direction];
    let nodes = straddling(j);
    var sum = State();
    for (var m = nodes.x; m <= nodes.y; m++) {
        let site = shifted(below, direction, m - j);
        sum += flux_along(slot_of(site), direction, metric(site, direction)) * central_share(j, m);
    }
    return sum;
}

// The diffusive flux on the face after `below`.
fn diffusive_face(below: Site, direction: u32) -> State {
    if LIMITS_DIFFUSION {
        return diffusive_face_between(state_at(below), state_at(shifted(below, direction, 1)), below, direction);
    }
    return diffusive_face_between(State(), State(), below, direction);
}

// The same, given the states on its two sides. Only a flux that is limited needs them.
fn diffusive_face_between(u_l: State, u_r: State, below: Site, direction: u32) -> State {
    let j = below.at[direction];
    let above = shifted(below, direction, 1);
    var sum = State();
    var scales = real2();
    if is_inner_face(below, direction) {
        sum = central_flux(below, direction);
        let handed = handed_by(below, direction);
        if HAS_AXIS && handed.share != 0.0 {
            sum -= even_part(central_flux(handed.below, direction)) * handed.share;
        }
        scales = real2(substep_scale(below, direction), substep_scale(above, direction));
    } else {
        let end = shifted(below, direction, i32(j < 0));
        let slots = vec2(slot_of_point(below), slot_of_point(above));
        sum = 0.5 * (flux_along(slots.x, direction, metric(end, direction)) + flux_along(slots.y, direction, metric(end, direction)));
        let inverses = real2(scratch[flux_index(slots.x, DIMENSION)], scratch[flux_index(slots.y, DIMENSION)]);
        scales = substep_scale(end, direction) * select(real2(1.0, inverses.y / inverses.x), real2(inverses.x / inverses.y, 1.0), j < 0);
    }
    if LIMITS_DIFFUSION {
        return sum * min(bearable(u_l, sum * scales.x), bearable(u_r, sum * -scales.y));
    }
    return sum;
}
