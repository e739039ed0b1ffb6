// Interpolation in a case's tables. The twin of src/expr/lookup.rs.

// Its numbers end this far before the normals in `geometry`: the knots of an uneven axis, if any, and then the values.
struct Lookup {
    before_end: u32,
    counts: vec3<u32>,
    margins: real3,
    knots: u32,
    is_stepped: bool,
}

// The index of a share of the span among uneven knots, with its fraction.
fn among_knots(first: u32, count: u32, share: real) -> real2 {
    var low = 0u;
    var high = count - 1u;
    while high - low > 1u {
        let middle = (low + high) / 2u;
        if geometry[first + middle] <= share {
            low = middle;
        } else {
            high = middle;
        }
    }
    let width = max(geometry[first + high] - geometry[first + low], real_smallest);
    return real2(real(low), min((share - geometry[first + low]) / width, 1.0));
}

// NaN outside the table, and where a value that counts is missing.
fn look_up(table: Lookup, shares: real3) -> real {
    let first = part.normals - table.before_end;
    if !is_finite(shares.x + shares.y + shares.z) || any(abs(shares - 0.5) > table.margins + (0.5 + max(1e-9, 8.0 * EPSILON))) {
        return real_nan();
    }
    let along = clamp(shares, real3(), real3(1.0)) * real3(table.counts - 1u);
    var index = min(vec3<u32>(along), max(table.counts, vec3(2u)) - 2u);
    var weights = along - real3(index);
    if table.knots > 0u {
        let found = among_knots(first, table.knots, clamp(shares.x, 0.0, 1.0));
        index.x = u32(found.x);
        weights.x = found.y;
    }
    if table.is_stepped {
        weights = select(real3(), real3(1.0), weights > real3(0.5 - 1e-6));
    }
    var sum = real(0.0);
    for (var corner = 0u; corner < 8u; corner++) {
        let high = vec3(corner, corner >> 1u, corner >> 2u) & vec3(1u);
        let factors = select(1.0 - weights, weights, high > vec3(0u));
        let weight = factors.x * factors.y * factors.z;
        if weight > 0.0 {
            let at = index + high;
            let value = geometry[first + table.knots + at.x + table.counts.x * (at.y + table.counts.y * at.z)];
            sum += select(real(0.0), weight * value, is_finite(value) || weight > 1e-6);
        }
    }
    return sum;
}
