// The flux-differencing formula: Proposition 1 of the paper, and its blend with finite volumes. The twin of
// src/cpu/scheme/sweep.rs.
//
// For each direction in turn, the invocations first share out the tile's subcell faces and leave their fluxes in
// workgroup memory. Then each takes the two faces of its own node.

// Which flux the faces get: the blend, the first-order one, or what the first is beyond the second.
const BLENDED = 0u;
const FIRST_ORDER = 1u;
const ANTIDIFFUSIVE = 2u;

struct StoredFace {
    f: Numbers,
    g: TermNumbers,
}

// Face after face, each for all the tile's lines. Neighbouring invocations thus do the same work on different lines.
const TILE_LINES = TILE_ELEMENTS * TILE_NODES / TILE_WIDTH;
const TILE_FACES = TILE_LINES * (TILE_WIDTH + 1u);
var<workgroup> tile_faces: array<StoredFace, TILE_FACES>;
var<workgroup> tile_antisymmetric: array<Numbers, max(u32(HAS_ANTISYMMETRIC_PARTS) * TILE_FACES, 1u)>;
// With SWEEP_INDICATES, each face's α; and the largest on the faces of this invocation's node so far.
var<workgroup> tile_face_alphas: array<real, max(u32(SWEEP_INDICATES) * TILE_FACES, 1u)>;
var<private> swept_alpha: real;

// The place of a node's lower (side 0) or upper face among the tile's.
fn face_item(site: Site, direction: u32, side: u32) -> u32 {
    let at = site.at - tile.corner;
    let line = (site.element - tile.first_element) * (TILE_NODES / TILE_WIDTH) + line_number(at, direction, TILE_WIDTH);
    return (u32(at[direction]) + side) * TILE_LINES + line;
}

fn store_face(item: u32, face: Face) {
    tile_faces[item] = StoredFace(numbers_of(face.f), numbers_of_terms(face.g));
}

fn stored_face(item: u32) -> Face {
    return Face(state_of(tile_faces[item].f), terms_of(tile_faces[item].g), State());
}

// f* and the symmetric factors of two nodes on a line.
fn pair_flux(left: Site, right: Site, direction: u32) -> Face {
    return pair_of(node(state_at(left)), node(state_at(right)), 0.5 * (metric(left, direction) + metric(right, direction)));
}

fn pair_of(l: Node, r: Node, n: real3) -> Face {
    return Face(symmetric_flux(VOLUME_FLUX, l, r, n, control.c_h), symmetric(l, r, n), State());
}

// The two sums of (8) on the inner face after node j: F = Σ_{l≤j} Σ_m S_lm f*(l, m), and G likewise.
//
// S is skew and f* symmetric, so pairs with both nodes below the face cancel. What remains is the sum over the pairs
// that straddle it, which is local and holds no rounding error from further down the line.
fn staggered_face(below: Site, direction: u32) -> Face {
    if SHARES_PAIRS {
        return stored_face(face_item(below, direction, 1u));
    }
    let j = below.at[direction];
    var face = Face();
    for (var l = j - i32(reference.subcells[row(j)].behind); l <= j; l++) {
        let left = shifted(below, direction, l - j);
        let node_l = node(state_at(left));
        for (var m = j + 1; m <= l + i32(reference.subcells[row(l)].ahead); m++) {
            let right = shifted(below, direction, m - j);
            let node_m = node(state_at(right));
            let n = 0.5 * (metric(left, direction) + metric(right, direction));
            face = face_mul_add(seen_pair(pair_of(node_l, node_m, n), below, direction, node_l, node_m, n), skew(l, m), face);
        }
    }
    if DISSIPATES {
        face.f -= dissipative_flux(below, direction);
    }
    return face;
}

// The indicator's α on an inner face. Of one at the nodes, it is (24).
fn indicated_on(below: Site, direction: u32) -> real {
    if SWEEP_INDICATES {
        return indicated_face(below, direction);
    }
    return max(alpha_at(below), alpha_at(shifted(below, direction, 1)));
}

// With bounds, that comes into a flux only if it blends in a scheme of second order.
fn blends(kind: u32) -> bool {
    return kind == BLENDED || (kind == ANTIDIFFUSIVE && SECOND_ORDER);
}

// The flux of this `kind` on the face after `below`. Every scheme takes the first-order one on an element's faces.
// On an inner one a part may ask for that too, or for α = 1.
fn face_after(kind: u32, below: Site, direction: u32, indicated: real) -> Face {
    if kind != ANTIDIFFUSIVE && !is_inner_face(below, direction) && is_listed(below, direction) {
        return listed_face(below, direction);
    }
    if is_idle(below, direction) {
        return Face();
    }
    let forced = must_take_finite_volumes(kind, below, direction);
    let inner = is_inner_face(below, direction) && !(forced && (FORCES_FIRST_ORDER || !SECOND_ORDER));
    if kind == ANTIDIFFUSIVE && !inner {
        return Face();
    }
    var alpha = real(0.0);
    if inner {
        alpha = select(indicated * real(blends(kind)), real(1.0), forced);
    }
    let needs_first_order = kind != BLENDED || !inner || (!SECOND_ORDER && alpha > 0.0);
    // Such a face counts as one in a shock.
    var shock = real(forced);
    if FINDS_SHOCKS && (alpha > 0.0 || (needs_first_order && SURFACE_FLUX >= RIEMANN)) {
        shock = shock_share(below, direction);
    }

    var first_order = Face();
    if needs_first_order {
        first_order = first_order_face(below, direction, shock);
    }
    if kind == FIRST_ORDER || !inner {
        return first_order;
    }
    var finite_volume = first_order;
    if SECOND_ORDER && alpha > 0.0 {
        finite_volume = second_order_face(below, direction, shock);
    }
    var blended = finite_volume;
    if !forced {
        var high = staggered_face(below, direction);
        let handed = handed_by(below, direction);
        if HAS_AXIS && handed.share != 0.0 {
            high = face_mul_add(even_face(staggered_face(handed.below, direction)), -handed.share, high);
        }
        blended = blend(high, finite_volume, alpha);
    }
    if kind == ANTIDIFFUSIVE {
        return face_minus(blended, first_order);
    }
    return blended;
}

// Fills `tile_faces` for one direction.
fn sweep(kind: u32, direction: u32, index: u32, site: Site) {
    // The faces of the direction before have been read.
    if direction > 0u {
        workgroupBarrier();
    }
    if SHARES_PAIRS && kind != FIRST_ORDER {
        share_pairs(site, direction);
    }
    for (var item = index; item < TILE_FACES; item += TILE_WORKGROUP) {
        const element_lines = TILE_NODES / TILE_WIDTH;
        let others = indices(item % element_lines, TILE_WIDTH);
        let along = i32(item / TILE_LINES) - 1;
        let at = select(select(vec3(others.xy, along), vec3(others.x, along, others.y), direction == 1u), vec3(along, others.xy), direction == 0u);
        let below = Site(tile.first_element + item % TILE_LINES / element_lines, tile.corner + at);
        if exists(below) {
            var alpha = real(0.0);
            if (blends(kind) || (SWEEP_INDICATES && kind != FIRST_ORDER)) && is_inner_face(below, direction) {
                alpha = indicated_on(below, direction);
            }
            if SWEEP_INDICATES {
                tile_face_alphas[item] = alpha;
            }
            let face = completed_face(kind, face_after(kind, below, direction, alpha), below, direction);
            store_face(item, face);
            if HAS_ANTISYMMETRIC_PARTS {
                tile_antisymmetric[item] = numbers_of(face.antisymmetric);
            }
        }
    }
    workgroupBarrier();
}

// The lower (side 0) or upper face of this invocation's node, as that node sees it.
fn face_of(site: Site, direction: u32, side: u32) -> Face {
    let item = face_item(site, direction, side);
    if SWEEP_INDICATES {
        swept_alpha = max(swept_alpha, tile_face_alphas[item]);
    }
    var face = stored_face(item);
    if HAS_ANTISYMMETRIC_PARTS {
        face.f += state_of(tile_antisymmetric[item]) * (2.0 * real(side) - 1.0);
    }
    return face;
}

// Δt / (J w). No stage advances a node on an axis of symmetry.
fn substep_scale(site: Site, direction: u32) -> real {
    let inverse_mass = inverse_jacobian(site, direction) * reference.subcells[row(site.at[direction])].inverse_weight;
    return select(stage.substep * control.dt * inverse_mass, real(0.0), is_on_axis(site));
}

// Γ as a node sees it.
fn staggered_flux(site: Site, direction: u32, face: Face) -> State {
    return face.f + local(node(state_at(site)), metric(site, direction), face.g);
}

// (5) and (11): Jⱼ wⱼ duⱼ/dt = Γ(j, j−1) − Γ(j, j+1).
fn increment_along(kind: u32, direction: u32, index: u32, site: Site) -> State {
    sweep(kind, direction, index, site);
    if !exists(site) {
        return State();
    }
    let lower = face_of(site, direction, 0u);
    let upper = face_of(site, direction, 1u);
    keep_fluxes(site, direction, lower, upper);
    if FACE_ENTRIES > 0u {
        post_faces(kind, site, direction, lower, upper);
    }
    let net = staggered_flux(site, direction, face_minus(lower, upper));
    return net_flux(kind, site, direction, lower, upper, net) * substep_scale(site, direction);
}

// The sum over the directions, without the source. They are written out, so that a Cartesian normal is a constant.
fn increment(kind: u32, index: u32, site: Site) -> State {
    var du = increment_along(kind, 0u, index, site);
    if DIMENSION > 1u {
        du += increment_along(kind, 1u, index, site);
    }
    if DIMENSION > 2u {
        du += increment_along(kind, 2u, index, site);
    }
    return du;
}

// A whole stage without bounds.
@compute @workgroup_size(TILE_WORKGROUP)
fn advance(invocation: Invocation) {
    let site = enter_tile(invocation, is_running());
    load_window(invocation.index, true);
    indicate_in_window(invocation.index);
    let du = increment(BLENDED, invocation.index, site);
    if exists(site) {
        let u = state_at(site);
        finish(site, combine(slot_of(site), u, du + from_sources(site, u)), 0.0);
    }
}

// The first-order substep, from which bounds start.
@compute @workgroup_size(TILE_WORKGROUP)
fn predict(invocation: Invocation) {
    let site = enter_tile(invocation, is_running());
    load_window(invocation.index, true);
    let du = increment(FIRST_ORDER, invocation.index, site);
    if exists(site) {
        let u = state_at(site);
        let substep = u + (du + from_sources(site, u));
        set_next(slot_of(site), substep);
        store_quantities(slot_of(site), substep);
        keep_entries(slot_of(site), true);
    }
}
