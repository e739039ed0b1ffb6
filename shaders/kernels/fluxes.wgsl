// The numerical flux on one face. The twin of src/cpu/kernels/fluxes.rs and src/systems/flux.rs.

// A flux is one of these, plus k for the system's own flux k.
const CENTRAL = 0u;
const RUSANOV = 1u;
const VOLUME = 16u;
const RIEMANN = 256u;

// What crosses a subcell face: the flux F and the symmetric factors G. Each of its two nodes sees the staggered flux
// Γ = F + Σₖ locᵏ Gₖ with its own local factors. Where there is an `antisymmetric` part, the lower one adds it and the
// upper one takes it away.
struct Face {
    f: State,
    g: Terms,
    antisymmetric: State,
}

fn face_minus(a: Face, b: Face) -> Face {
    return Face(a.f - b.f, a.g - b.g, a.antisymmetric - b.antisymmetric);
}

fn face_mul_add(a: Face, factor: real, term: Face) -> Face {
    return Face(a.f * factor + term.f, a.g * factor + term.g, a.antisymmetric * factor + term.antisymmetric);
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
