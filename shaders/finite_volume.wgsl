// Numerical fluxes and the subcell finite-volume schemes. The twin of src/cpu/finite_volume.rs and src/system/flux.rs.

// A flux is one of these, plus k for the system's own flux k.
const CENTRAL = 0u;
const RUSANOV = 1u;
const VOLUME = 16u;
const RIEMANN = 256u;

const MINMOD = 0u;
const VAN_LEER = 1u;
const MONOTONIZED_CENTRAL = 2u;

// What crosses a subcell face: the flux F and the symmetric factors G. Each of its two nodes sees the staggered flux
// Γ = F + Σₖ locᵏ Gₖ with its own local factors.
struct Face {
    f: State,
    g: Terms,
}

fn face_minus(a: Face, b: Face) -> Face {
    return Face(a.f - b.f, a.g - b.g);
}

fn face_mul_add(a: Face, factor: real, term: Face) -> Face {
    return Face(a.f * factor + term.f, a.g * factor + term.g);
}

// (1 − α) a + α b
fn blend(a: Face, b: Face, alpha: real) -> Face {
    return face_mul_add(face_minus(b, a), alpha, a);
}

fn symmetric_flux(which: u32, l: Node, r: Node, n: real3, c_h: real) -> Face {
    if which >= VOLUME {
        return Face(volume_flux(which - VOLUME, l, r, n, c_h), symmetric(l, r, n));
    }
    return Face(0.5 * (flux(l, n, c_h) + flux(r, n, c_h)), symmetric(l, r, n));
}

// {f · n} − λ [u] / 2 with λ = max |v · n| + max c.
fn rusanov(u_l: State, u_r: State, l: Node, r: Node, n: real3, c_h: real) -> Face {
    let fastest = max(speeds(l, n), speeds(r, n));
    let f = 0.5 * (flux(l, n, c_h) + flux(r, n, c_h) - (fastest.x + fastest.y) * (dissipated(u_r) - dissipated(u_l)));
    return Face(f, symmetric(l, r, n));
}

// A Riemann solver's flux gets the share of Rusanov's that a `shock` asks for.
fn face_flux(which: u32, u_l: State, u_r: State, l: Node, r: Node, n: real3, c_h: real, shock: real) -> Face {
    if USES_RIEMANN_SOLVER && which >= RIEMANN {
        let sharp = Face(riemann_solver(which - RIEMANN, l, r, n, c_h), symmetric(l, r, n));
        if shock > 0.0 {
            return blend(sharp, rusanov(u_l, u_r, l, r, n, c_h), shock);
        }
        return sharp;
    }
    if USES_SYMMETRIC_FLUX && which != RUSANOV {
        return symmetric_flux(which, l, r, n, c_h);
    }
    return rusanov(u_l, u_r, l, r, n, c_h);
}

// The flux between the primitive variables reconstructed on both sides of a face.
fn second_order_flux(left: State, right: State, n: real3, c_h: real, shock: real) -> Face {
    let l = primitive_node(left);
    let r = primitive_node(right);
    return face_flux(SECOND_ORDER_FLUX, conserved(l), conserved(r), l, r, n, c_h, shock);
}

// Of each pair the one that is nearer to zero, or zero between them.
fn minmod(a: State, b: State) -> State {
    var result = State();
    for (var k = 0u; k < COLUMNS; k++) { // unrolled
        result[k] = max(min(a[k], b[k]), min(max(a[k], b[k]), real4()));
    }
    return result;
}

// Slopes at node j, from the differences to the nodes below and above, that take neither face past its neighbour.
fn limited_slope(j: u32, below: State, above: State) -> State {
    let steepest = minmod(below * own_subcell(j, 1u).z, above * own_subcell(j, 1u).w);
    let a = below * (1.0 / own_subcell(j, 0u).z);
    let b = above * (1.0 / own_subcell(j, 0u).w);
    if SLOPE == MINMOD {
        return steepest;
    }
    var estimate = 0.5 * (a + b);
    if SLOPE == VAN_LEER {
        for (var k = 0u; k < COLUMNS; k++) { // unrolled
            let product = max(a[k] * b[k], real4());
            estimate[k] = product / select(real4(1.0), estimate[k], product > real4());
        }
    }
    return minmod(steepest, estimate);
}
