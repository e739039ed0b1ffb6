// The subcell finite-volume scheme of second order. The twin of src/cpu/scheme/reconstruction.rs.

const MINMOD = 0u;
const VAN_LEER = 1u;
const MONOTONIZED_CENTRAL = 2u;
const PARABOLIC = 3u;
const ROBUST = 4u;

// Of each pair the one that is nearer to zero, or zero between them.
fn minmod(a: State, b: State) -> State {
    var result = State();
    for (var k = 0u; k < COLUMNS; k++) {
        result[k] = max(min(a[k], b[k]), min(max(a[k], b[k]), real4()));
    }
    return result;
}

// Slopes from node j to its lower or upper face, that take neither past its neighbour. They come from the differences to the
// nodes below and above.
fn limited_slope(j: i32, is_upper: bool, below: State, above: State) -> State {
    let limits = reference.subcells[row(j)].steepest;
    let steepest = minmod(below * limits.x, above * limits.y);
    if SLOPE == MINMOD {
        return steepest;
    }
    let a = below * (1.0 / reference.subcells[row(j)].spacing.x);
    let b = above * (1.0 / reference.subcells[row(j)].spacing.y);
    var estimate = 0.5 * (a + b);
    if SLOPE >= PARABOLIC {
        let spacing = reference.subcells[row(j)].spacing;
        let reach = reference.subcells[row(j)].reach;
        estimate = a + (b - a) * ((spacing.x + select(-reach.x, reach.y, is_upper)) / (spacing.x + spacing.y));
    }
    if SLOPE == ROBUST {
        estimate += (a + (b - a) * real(is_upper) - estimate) * LEANING;
    }
    if SLOPE == VAN_LEER {
        for (var k = 0u; k < COLUMNS; k++) {
            let product = max(a[k] * b[k], real4());
            estimate[k] = product / select(real4(1.0), estimate[k], product > real4());
        }
    }
    return minmod(steepest, estimate);
}

// The flux between linear reconstructions of the primitive variables, on the inner face after `below`.
fn second_order_face(below: Site, direction: u32, shock: real) -> Face {
    let j = below.at[direction];
    let w_l = reconstructed_at(below);
    let w_r = reconstructed_at(shifted(below, direction, 1));
    var slope_l = State();
    var slope_r = State();
    if j > 0 {
        slope_l = limited_slope(j, true, w_l - reconstructed_at(shifted(below, direction, -1)), w_r - w_l);
    }
    if j + 1 < LAST {
        slope_r = limited_slope(j + 1, false, w_r - w_l, reconstructed_at(shifted(below, direction, 2)) - w_r);
    }
    if SLOPE == ROBUST {
        slope_l *= affordable_share(below, slope_l * reference.subcells[row(j)].reach.y);
        slope_r *= affordable_share(shifted(below, direction, 1), slope_r * reference.subcells[row(j + 1)].reach.x);
    }
    if j == 0 || j + 1 == LAST {
        // An end node has one neighbour, whose slope stands in for the missing difference. That leaves no jump to damp
        // on this face, and in a shock the end node's line would run ahead of the others.
        let own = (w_r - w_l) * (1.0 / reference.subcells[row(j)].spacing.y);
        var of_end = minmod(slope_l + slope_r, own) * real(!FLAT_ENDS);
        if STEEPENS_END_SLOPES {
            // To the neighbour's value on the face: src/scheme/method.rs says why.
            let reach = real2(reference.subcells[row(j)].reach.y, reference.subcells[row(j + 1)].reach.x);
            of_end = minmod(own + (own - (slope_l + slope_r)) * select(reach.x / reach.y, reach.y / reach.x, j == 0), of_end * 2.0);
        }
        slope_l = (slope_l + of_end * real(j == 0)) * (1.0 - shock);
        slope_r = (slope_r + of_end * real(j != 0)) * (1.0 - shock);
    }
    var kept = real(1.0);
    if FLATTENS {
        kept = clamp((FLATTENING.y - pressure_jump(below, shifted(below, direction, 1))) * (1.0 / (FLATTENING.y - FLATTENING.x)), 0.0, 1.0);
    }
    let left = w_l + slope_l * (kept * reference.subcells[row(j)].reach.y);
    let right = w_r - slope_r * (kept * reference.subcells[row(j + 1)].reach.x);
    let is_near_end = SECOND_ORDER_FLUX >= RIEMANN && min(j + 1, LAST - j) == 2;
    return face_between(SECOND_ORDER_FLUX, left, right, below, direction, max(shock, END_DAMPING * real(is_near_end)));
}
