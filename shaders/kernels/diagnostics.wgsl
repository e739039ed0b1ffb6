// The integrals and minima of the history. The twin of src/cpu/solver/diagnostics.rs. Each workgroup leaves its partial
// results, and one more adds those up to the *totals*, which are all that the host reads.

// Node number `k` of an invocation's NODES_PER_SUM.
fn summed_slot(invocation: Invocation, k: u32) -> u32 {
    return (workgroup_number(invocation) * NODES_PER_SUM + k) * WORKGROUP + invocation.index;
}

// The workgroups that sum this many items.
fn sum_workgroups(items: u32) -> u32 {
    return (items + WORKGROUP * NODES_PER_SUM - 1u) / (WORKGROUP * NODES_PER_SUM);
}

// Reduces the invocations' values to partial result number `index`, if the workgroup has any of the `items`.
fn leave_partial(invocation: Invocation, operation: u32, items: u32, index: u32, values: real4) {
    let combined = reduce(operation, values, invocation.index, WORKGROUP);
    if invocation.index == 0u && summed_slot(invocation, 0u) < items {
        set_partial(index, combined);
    }
}

// Combines a number of each workgroup's partial `vectors`, from the `first` on. A total is two numbers: a sum, and its rounding error.
fn gather(operation: u32, total: u32, first: u32, vectors: u32, items: u32) {
    var sum = select(real(-HUGE), real(0.0), operation == SUM);
    var error = real(0.0);
    for (var workgroup = 0u; workgroup < sum_workgroups(items); workgroup++) {
        let value = scratch[part.partials + first + 4u * vectors * workgroup];
        if operation == SUM {
            let rounded = opaque(sum + value);
            let added = opaque(rounded - sum);
            error += opaque(sum - opaque(rounded - added)) + opaque(value - added);
            sum = rounded;
        } else {
            sum = max(sum, value);
        }
    }
    scratch[part.totals + 2u * total] = sum;
    scratch[part.totals + 2u * total + 1u] = error;
}

// The vector whose divergence is reported.
fn solenoidal(site: Site) -> real3 {
    let u = old[slot_of(site)];
    return real3(u[SOLENOIDAL.x], u[SOLENOIDAL.y], u[SOLENOIDAL.z]) * real3(DIRECTIONS);
}

// Σ_d Ja^d · (D_d B) / J. Off the diagonal Q = S / 2, and differences make the diagonal drop out.
fn divergence(site: Site) -> real {
    let own = solenoidal(site);
    var sum = real(0.0);
    for (var direction = 0u; direction < DIMENSION; direction++) {
        let j = site.at[direction];
        var derivative = real3();
        for (var distance = 1; distance <= BANDWIDTH; distance++) {
            if j + distance <= LAST {
                derivative += skew(j, j + distance) * (solenoidal(shifted(site, direction, distance)) - own);
            }
            if j >= distance {
                derivative -= skew(j - distance, j) * (solenoidal(shifted(site, direction, -distance)) - own);
            }
        }
        let scale = 0.5 * reference.subcells[row(j)].inverse_weight * inverse_jacobian(site, direction);
        sum += scale * dot(metric(site, direction), derivative);
    }
    if IS_ROUND {
        sum += hoop_at(site) * own[RADIAL];
    }
    return sum;
}

// In the order of `Sums` in src/scheme/backend.rs; the minima are negated. (26) is the total entropy.
@compute @workgroup_size(WORKGROUP)
fn sums(invocation: Invocation) {
    const vectors = INTEGRAL_VECTORS + MINIMUM_VECTORS;
    const totals = CONSERVED + SCALARS;
    const minima = 4u * INTEGRAL_VECTORS;
    var values = array<real, 4u * vectors>();
    for (var k = minima; k < 4u * vectors; k++) {
        values[k] = -HUGE;
    }
    for (var own = 0u; own < NODES_PER_SUM; own++) {
        let slot = summed_slot(invocation, own);
        if slot >= part.nodes {
            break;
        }
        let numbers = old[slot];
        let here = node(state_in(numbers));
        let mass = node_mass(site_of(slot));
        for (var k = 0u; k < CONSERVED; k++) {
            values[k] += mass * select(numbers[k], carrier_mass(state_in(numbers)), MASS_COUNT == 1u && k == MASSES[0]);
        }
        for (var k = VARIABLES; k < WIDTH; k++) {
            values[CONSERVED + k - VARIABLES] += mass * numbers[k];
        }
        values[totals] += mass * entropy(here);
        for (var k = 0u; k < INTEGRALS; k++) {
            values[totals + 1u + k] += mass * integrand(k, here);
        }
        if HAS_DIVERGENCE {
            let value = divergence(site_of(slot));
            values[totals + 1u + INTEGRALS] += mass * value * value;
        }
        var point = quiet_point(slot, numbers, control.time);
        point.stored = coefficient_index(slot, FIRST_STORED_OF_INTEGRANDS);
        var integrands = case_integrands(point);
        for (var k = 0u; k < INTEGRANDS; k++) {
            values[totals + 2u + INTEGRALS + k] += mass * integrands[k];
        }
        for (var k = 0u; k < DENSITIES; k++) {
            values[minima + k] = max(values[minima + k], -density(k, state_in(numbers)));
        }
        for (var k = 0u; k < PRESSURES; k++) {
            values[minima + DENSITIES + k] = max(values[minima + DENSITIES + k], -pressure(k, here));
        }
    }
    for (var k = 0u; k < vectors; k++) {
        let four = real4(values[4u * k], values[4u * k + 1u], values[4u * k + 2u], values[4u * k + 3u]);
        leave_partial(invocation, select(LARGEST, SUM, k < INTEGRAL_VECTORS), part.nodes, workgroup_number(invocation) * vectors + k, four);
    }
}

@compute @workgroup_size(WORKGROUP)
fn gather_sums(invocation: Invocation) {
    const vectors = INTEGRAL_VECTORS + MINIMUM_VECTORS;
    for (var number = invocation.index; number < 4u * vectors; number += WORKGROUP) {
        gather(select(LARGEST, SUM, number < 4u * INTEGRAL_VECTORS), number, number, vectors, part.nodes);
    }
}
