// The subcell finite-volume scheme of first order. The twin of src/cpu/scheme/finite_volume.rs.

// The flux on the inner face after `below`, between two values of what is reconstructed.
fn face_between(which: u32, w_l: State, w_r: State, below: Site, direction: u32, shock: real) -> Face {
    let l = primitive_node(on_face(w_l, below, direction));
    let r = primitive_node(on_face(w_r, below, direction));
    let n = face_normal(below, direction);
    if REPLACES_RUSANOV && which == RUSANOV {
        return replacement(node(state_at(below)), node(state_at(shifted(below, direction, 1))), l, r, n, shock);
    }
    return face_flux(which, conserved(l), conserved(r), l, r, n, shock);
}

// The first-order flux between two states. On an element's face it is (7) or (9).
fn surface_face(u_l: State, u_r: State, n: real3, shock: real) -> Face {
    if REPLACES_RUSANOV && SURFACE_FLUX == RUSANOV {
        return replacement(node(u_l), node(u_r), node(u_l), node(u_r), n, shock);
    }
    return face_flux(SURFACE_FLUX, u_l, u_r, node(u_l), node(u_r), n, shock);
}

// That between the points on either side of the face after `below`.
fn first_order_face(below: Site, direction: u32, shock: real) -> Face {
    let u_l = state_at(below);
    let above = shifted(below, direction, 1);
    let u_r = state_at(above);
    let n = face_normal(below, direction);
    if HAS_BACKGROUND && is_inner_face(below, direction) {
        if SURFACE_FLUX == RUSANOV {
            return face_flux(RUSANOV, u_l, damped(u_r, below, above), node(u_l), node(u_r), n, shock);
        }
        return face_between(SURFACE_FLUX, reconstructed_at(below), reconstructed_at(above), below, direction, shock);
    }
    if has_own_first_order(below, direction, u_l, u_r) {
        return own_first_order(below, direction, u_l, u_r);
    }
    return surface_face(u_l, u_r, n, shock);
}
