// The integrals and minima of the history. The twin of src/cpu/diagnostics.rs. Each workgroup posts its part, and the
// host adds those up in f64.

// Node number `turn` of an invocation's NODES_PER_SUM.
fn summed_site(invocation: Invocation, turn: u32) -> Site {
    return site_of((workgroup_number(invocation) * NODES_PER_SUM + turn) * WORKGROUP + invocation.index);
}

fn post(invocation: Invocation, vectors: u32, k: u32, values: real4) {
    if invocation.index == 0u && workgroup_number(invocation) < SUM_WORKGROUPS {
        let first = 4u * ((part.index * SUM_WORKGROUPS + workgroup_number(invocation)) * vectors + k);
        for (var c = 0u; c < 4u; c++) { // unrolled
            control.mail[first + c] = values[c];
        }
    }
}

// The vector whose divergence is reported.
fn solenoidal(slot: u32) -> real3 {
    let u = load_old(slot);
    var vector = real3();
    for (var c = 0u; c < DIMENSION; c++) { // unrolled
        const k = SOLENOIDAL + c;
        vector[c] = u[k / 4u][k % 4u];
    }
    return vector;
}

// Σ_d Ja^d · (D_d B) / J. Off the diagonal Q = S / 2, and differences make the diagonal drop out.
fn divergence(site: Site) -> real {
    let slot = slot_of(site);
    let own = solenoidal(slot);
    var sum = real(0.0);
    for (var direction = 0u; direction < DIMENSION; direction++) { // unrolled
        let j = index_along(site, direction);
        var derivative = real3();
        for (var k = 0u; k < BANDWIDTH; k++) {
            let distance = (k + 1u) * stride(direction) * GROUP;
            if j + k + 1u < N {
                derivative += subcell(j, 2u + k / 4u)[k % 4u] * (solenoidal(slot + distance) - own);
            }
            if j > k {
                derivative -= subcell(j - k - 1u, 2u + k / 4u)[k % 4u] * (solenoidal(slot - distance) - own);
            }
        }
        sum += 0.5 * subcell(j, 0u).y * dot(metric(slot, direction), derivative) * inverse_jacobian(slot, direction);
    }
    return sum;
}

// In the order of `Sums` in src/scheme/backend.rs; the minima are negated.
@compute @workgroup_size(WORKGROUP)
fn sums(invocation: Invocation) {
    var integrals: array<real4, INTEGRAL_VECTORS>;
    var negated: array<real4, MINIMUM_VECTORS>;
    for (var k = 0u; k < MINIMUM_VECTORS; k++) { // unrolled
        negated[k] = real4(-HUGE);
    }
    for (var turn = 0u; turn < NODES_PER_SUM; turn++) {
        let site = summed_site(invocation, turn);
        if !exists(site) {
            continue;
        }
        let u = load_old(slot_of(site));
        let here = node(u);
        let mass = node_mass(site);
        for (var k = 0u; k < CONSERVED; k++) { // unrolled
            integrals[k / 4u][k % 4u] += mass * u[k / 4u][k % 4u];
        }
        integrals[CONSERVED / 4u][CONSERVED % 4u] += mass * entropy(here);
        for (var own = 0u; own < INTEGRALS; own++) { // unrolled
            const k = CONSERVED + 1u + own;
            integrals[k / 4u][k % 4u] += mass * integrand(own, here);
        }
        if HAS_DIVERGENCE {
            const k = CONSERVED + 1u + INTEGRALS;
            let value = divergence(site);
            integrals[k / 4u][k % 4u] += mass * value * value;
        }
        for (var k = 0u; k < DENSITIES; k++) { // unrolled
            negated[k / 4u][k % 4u] = max(negated[k / 4u][k % 4u], -density(k, u));
        }
        for (var own = 0u; own < PRESSURES; own++) { // unrolled
            const k = DENSITIES + own;
            negated[k / 4u][k % 4u] = max(negated[k / 4u][k % 4u], -pressure(own, here));
        }
    }
    for (var k = 0u; k < INTEGRAL_VECTORS + MINIMUM_VECTORS; k++) {
        let is_sum = k < INTEGRAL_VECTORS;
        let minimum = negated[max(k, INTEGRAL_VECTORS) - INTEGRAL_VECTORS];
        let own = select(minimum, integrals[min(k, INTEGRAL_VECTORS - 1u)], is_sum);
        let combined = reduce(select(LARGEST, SUM, is_sum), own, invocation.index, 1u);
        post(invocation, INTEGRAL_VECTORS + MINIMUM_VECTORS, k, combined);
    }
}

// Collects and clears what the stages have added to ∫ α.
@compute @workgroup_size(WORKGROUP)
fn tally_alpha(invocation: Invocation) {
    var sum = real(0.0);
    for (var turn = 0u; turn < NODES_PER_SUM; turn++) {
        let site = summed_site(invocation, turn);
        if exists(site) {
            sum += scalars[ALPHA_SUMS + slot_of(site)];
            scalars[ALPHA_SUMS + slot_of(site)] = 0.0;
        }
    }
    post(invocation, 1u, 0u, reduce(SUM, real4(sum), invocation.index, 1u));
}
