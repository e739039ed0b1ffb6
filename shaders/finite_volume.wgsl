// Numerical fluxes and the subcell finite-volume schemes. The twin of src/cpu/finite_volume.rs and src/systems/flux.rs.

// A flux is one of these, plus k for the system's own flux k.
const CENTRAL = 0u;
const RUSANOV = 1u;
const VOLUME = 16u;
const RIEMANN = 256u;

const MINMOD = 0u;
const VAN_LEER = 1u;
const MONOTONIZED_CENTRAL = 2u;
const PARABOLIC = 3u;

// What crosses a subcell face: the flux F and the symmetric factors G. Each of its two nodes sees the staggered flux
// Γ = F + Σₖ locᵏ Gₖ with its own local factors. With fronts, the lower one adds `sided` and the upper one takes it away.
struct Face {
    f: State,
    g: Terms,
    sided: State,
}

fn face_minus(a: Face, b: Face) -> Face {
    return Face(a.f - b.f, a.g - b.g, a.sided - b.sided);
}

fn face_mul_add(a: Face, factor: real, term: Face) -> Face {
    return Face(a.f * factor + term.f, a.g * factor + term.g, a.sided * factor + term.sided);
}

// (12): (1 − α) a + α b
fn blend(a: Face, b: Face, alpha: real) -> Face {
    return face_mul_add(face_minus(b, a), alpha, a);
}

fn symmetric_flux(which: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    if which >= VOLUME {
        return volume_flux(which - VOLUME, l, r, n, c_h);
    }
    return 0.5 * (flux(l, n, c_h) + flux(r, n, c_h));
}

// {f · n} − λ [u] / 2 with λ = max |v · n| + max c.
fn rusanov(jump: State, l: Node, r: Node, n: real3, c_h: real) -> State {
    let fastest = max(speeds(l, n), speeds(r, n));
    return 0.5 * (flux(l, n, c_h) + flux(r, n, c_h) - (fastest.x + fastest.y) * jump);
}

// Any flux. A Riemann solver's gets the share of Rusanov's that a `shock` asks for.
fn face_flux(which: u32, u_l: State, u_r: State, l: Node, r: Node, n: real3, shock: real) -> Face {
    var f = State();
    if which >= RIEMANN {
        f = riemann_solver(which - RIEMANN, l, r, n, control.c_h);
    } else if which != RUSANOV {
        f = symmetric_flux(which, l, r, n, control.c_h);
    }
    if which == RUSANOV || (which >= RIEMANN && shock > 0.0) {
        let robust = rusanov(dissipated(u_r) - dissipated(u_l), l, r, n, control.c_h);
        f += (robust - f) * select(shock, real(1.0), which == RUSANOV);
    }
    return Face(f, symmetric(l, r, n), State());
}

// The flux between two sets of primitive variables that `relative_at` has given.
fn face_between(which: u32, w_l: State, w_r: State, below: Site, direction: u32, shock: real) -> Face {
    let on_face = 0.5 * (air(below) + air(shifted(below, direction, 1)));
    let l = primitive_node(times_air(w_l, on_face));
    let r = primitive_node(times_air(w_r, on_face));
    if FRONTS && which == RUSANOV {
        return front_face(node(state_at(below)), node(state_at(shifted(below, direction, 1))), l, r, face_normal(below, direction), shock > 0.0);
    }
    return face_flux(which, conserved(l), conserved(r), l, r, face_normal(below, direction), shock);
}

// The flux between the points on either side of the face after `below`. On an element's face it is (7) or (9).
fn first_order_face(below: Site, direction: u32, shock: real) -> Face {
    let u_l = state_at(below);
    let above = shifted(below, direction, 1);
    let u_r = state_at(above);
    let n = face_normal(below, direction);
    if FRONTS && SURFACE_FLUX == RUSANOV {
        return front_face(node(u_l), node(u_r), node(u_l), node(u_r), n, shock > 0.0);
    }
    if ATMOSPHERE && is_inner_face(below, direction) {
        if SURFACE_FLUX == RUSANOV {
            return face_flux(RUSANOV, u_l, u_r - exempt_jump(below, above), node(u_l), node(u_r), n, shock);
        }
        return face_between(SURFACE_FLUX, relative_at(below), relative_at(above), below, direction, shock);
    }
    return face_flux(SURFACE_FLUX, u_l, u_r, node(u_l), node(u_r), n, shock);
}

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
    if SLOPE == PARABOLIC {
        let spacing = reference.subcells[row(j)].spacing;
        let reach = reference.subcells[row(j)].reach;
        estimate = a + (b - a) * ((spacing.x + select(-reach.x, reach.y, is_upper)) / (spacing.x + spacing.y));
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
    let w_l = relative_at(below);
    let w_r = relative_at(shifted(below, direction, 1));
    var slope_l = State();
    var slope_r = State();
    if j > 0 {
        slope_l = limited_slope(j, true, w_l - relative_at(shifted(below, direction, -1)), w_r - w_l);
    }
    if j + 1 < LAST {
        slope_r = limited_slope(j + 1, false, w_r - w_l, relative_at(shifted(below, direction, 2)) - w_r);
    }
    if j == 0 || j + 1 == LAST {
        // An end node has one neighbour, whose slope stands in for the missing difference. That leaves no jump to damp
        // on this face, and in a shock the end node's line would run ahead of the others.
        let own = (w_r - w_l) * (1.0 / reference.subcells[row(j)].spacing.y);
        var of_end = minmod(slope_l + slope_r, own);
        if HAS_GRAVITY {
            // To the neighbour's value on the face: src/cpu/slopes.rs says why.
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
    return face_between(SECOND_ORDER_FLUX, left, right, below, direction, shock);
}
