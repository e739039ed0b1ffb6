// What diffusion takes at the boundary, and what it lets through. The twin of src/cpu/boundary/diffusion.rs.

fn wall_velocity(boundary: Boundary) -> real3 {
    return real3(scratch[boundary.given], scratch[boundary.given + 1u], scratch[boundary.given + 2u]);
}

// The diffused variables on the boundary. For those that are `level`, it is their derivative times the node's weight.
fn boundary_values(boundary: Boundary, inner: State, outer: State) -> State {
    let own = diffused_variables(inner);
    var values = where_set(boundary.mirrored, 0.5 * (own + diffused_variables(outer)), diffused_variables(outer));
    if boundary.level != 0u {
        var first = open_side(boundary, SIDE_START);
        first[1].x /= first[0].x;
        let outwards = select(real(-1.0), real(1.0), boundary.face % 2u == 1u);
        values = where_set(boundary.level, faded(open_side(boundary, SIDE_DERIVATIVE), State(), (own - first) * outwards), values);
    }
    if is_wall_with(boundary, STICKS) {
        values[0] = real4(0.0, wall_velocity(boundary));
    }
    if is_wall_with(boundary, ISOTHERMAL) {
        values[1].x = scratch[boundary.given + WALL_TEMPERATURE];
    }
    return values;
}

// What a boundary lets through of the inner flux `along` its normal.
fn let_through(boundary: Boundary, along: State) -> State {
    if boundary.mirrored != ALL_MIRRORED {
        return along;
    }
    let inner = parts_of(along);
    let held = select(dot(inner.v, boundary.normal) * boundary.normal, inner.v, is_wall_with(boundary, STICKS));
    if !is_wall_with(boundary, DIFFUSIVE_WALL) {
        return placed(Diffused(held, 0.0, real3()));
    }
    let own = parts_of(diffused_variables(state_in(old[boundary.inner])));
    let conducted = inner.heat - dot(inner.v, own.v) - dot(inner.b, own.b);
    let heat = select(scratch[boundary.given + WALL_HEAT_FLUX], conducted, is_wall_with(boundary, ISOTHERMAL));
    return placed(Diffused(held, dot(held, wall_velocity(boundary)) + heat, real3()));
}

// Gives a boundary ghost the flux whose mean with the inner one is what is let through; or lines up a halo's.
@compute @workgroup_size(WORKGROUP)
fn share_fluxes(invocation: Invocation) {
    let ghost = invocation_number(invocation);
    if ghost >= part.listed_ghosts {
        pack_numbers(ghost, part.diffusive_fluxes, FLUX_NUMBERS);
    } else if ghost < part.boundary_ghosts && is_running() {
        let boundary = boundary_of(ghost);
        let along = flux_across(boundary.inner, boundary.normal);
        let lack = let_through(boundary, along) - along;
        for (var c = 0u; c < DIMENSION; c++) {
            store_flux(part.nodes + ghost, c, stored_flux(boundary.inner, c) + lack * (2.0 * boundary.normal[c]));
        }
        scratch[flux_index(part.nodes + ghost, DIMENSION)] = 0.0;
    }
}
