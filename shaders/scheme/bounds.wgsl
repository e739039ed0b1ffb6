// α from bounds on the substep, and the substep that it gives. The twin of src/cpu/scheme/bounds.rs.
//
// The substep is u^FV + Σ_f (1 − α_f) A_f over a node's subcell faces, with A_f the antidiffusion. Computing that again
// costs less than storing it, so each kernel here begins with it.

// No bound.
const HUGE = 1.0 / real_smallest;
// What counts as rounding error, relative to a bounded quantity.
const ROUNDING = 100.0 * EPSILON;

// The kinds of bound, as `control.violations` has them.
const DENSITY_BOUND = 0u;
const ENTROPY_BOUND = 1u;
const POSITIVITY_BOUND = 2u;
const SCALAR_BOUND = 3u;

// Zero on the element's faces.
var<private> antidiffusion: array<Numbers, FACES>;

struct Limits {
    alpha: real,
    // The least specific entropy, or 0 where it is not bounded.
    entropy: real,
    // Per bounded quantity.
    low: array<real, 4>,
    high: array<real, 4>,
}

// What the neighbours' local bounds need of a first-order substep: its specific entropy, then each bounded quantity.
alias Quantities = array<real, 1u + BOUNDED>;

// With LIMIT_CORRECTS, those of the tile's nodes, by invocation.
const SHARES_QUANTITIES = LIMIT_CORRECTS && (LOCAL_DENSITY || LOCAL_ENTROPY);
var<workgroup> tile_quantities: array<Quantities, max(u32(SHARES_QUANTITIES) * TILE_WORKGROUP, 1u)>;

fn quantities_of(u: State) -> Quantities {
    var quantities = Quantities();
    if LOCAL_ENTROPY {
        quantities[0] = specific_entropy(node(u));
    }
    for (var k = 0u; k < BOUNDED; k++) {
        quantities[1u + k] = bounded(k, u);
    }
    return quantities;
}

fn store_quantities(slot: u32, u: State) {
    let quantities = quantities_of(u);
    if LOCAL_DENSITY {
        for (var k = 0u; k < BOUNDED; k++) {
            set_plane(PLANE_BOUNDED + k, slot, quantities[1u + k]);
        }
    }
    if LOCAL_ENTROPY {
        set_plane(PLANE_ENTROPY, slot, quantities[0]);
    }
}

// Number k of those at a node or a ghost.
fn quantity_at(k: u32, slot: u32) -> real {
    let first = tile.first_element * ELEMENT_NODES;
    if SHARES_QUANTITIES && first <= slot && slot < min(tile.first_element + TILE_ELEMENTS, part.end_element) * ELEMENT_NODES {
        return tile_quantities[slot - first][k];
    }
    return plane_at(PLANE_ENTROPY + k, slot);
}

fn find_antidiffusion_along(direction: u32, index: u32, site: Site) {
    sweep(ANTIDIFFUSIVE, direction, index, site);
    if exists(site) {
        let below = face_of(site, direction, 0u);
        let above = face_of(site, direction, 1u);
        let scale = substep_scale(site, direction);
        let from_below = seen_antidiffusion(site, direction, 0u, below, staggered_flux(site, direction, below)) * scale;
        let from_above = seen_antidiffusion(site, direction, 1u, above, staggered_flux(site, direction, above)) * -scale;
        // The remainder changes no index that is reached; it keeps the others within the array.
        antidiffusion[2u * direction % FACES] = numbers_of(from_below);
        antidiffusion[(2u * direction + 1u) % FACES] = numbers_of(from_above);
        if FACE_ENTRIES > 0u {
            keep_asymmetry(site, direction, 0u, below);
            keep_asymmetry(site, direction, 1u, above);
        }
    }
}

fn find_antidiffusion(index: u32, site: Site) {
    load_window(index, false);
    indicate_in_window(index);
    find_antidiffusion_along(0u, index, site);
    if DIMENSION > 1u {
        find_antidiffusion_along(1u, index, site);
    }
    if DIMENSION > 2u {
        find_antidiffusion_along(2u, index, site);
    }
}

// Zalesak's (1979) share of the total `change` that fits into what is `allowed`.
fn zalesak(change: real, allowed: real, q: real) -> real {
    if change > allowed + ROUNDING * abs(q) {
        return max(allowed / change, 0.0);
    }
    return 1.0;
}

// The antidiffusion of a face that is known only at run time. Indexing by that would move the array out of the registers.
fn antidiffusion_of(face: u32) -> State {
    var a = antidiffusion[0];
    for (var other = 1u; other < FACES; other++) {
        if other == face {
            a = antidiffusion[other];
        }
    }
    return state_of(a);
}

// Lowers β until u^FV + 2d β A_f meets the bound for each inner face. The substep is a mean of such states.
fn line_search(searched: u32, site: Site, u: State, least: real, most: real) -> real {
    var beta = most;
    for (var face = 0u; face < FACES; face++) {
        if is_inner(site, face) {
            beta = search_face(searched, u, antidiffusion_of(face) * real(FACES), least * (1.0 - ROUNDING), beta);
        }
    }
    return beta;
}

// The α that keeps a node with the first-order substep u within its bounds: (21), (22) and positivity.
fn find_limits(site: Site, u: State) -> Limits {
    var limits = Limits(0.0, HUGE, array<real, 4>(HUGE, HUGE, HUGE, HUGE), array<real, 4>(-HUGE, -HUGE, -HUGE, -HUGE));
    // The extremes over the stencil, and the most that the faces can add to each quantity or take from it.
    var gain = array<real, 4>();
    var loss = array<real, 4>();
    var drain = array<real, 4>();
    for (var face = 0u; face < FACES; face++) {
        let neighbour = slot_of_point(across(site, face));
        let a = state_of(antidiffusion[face]);
        if LOCAL_DENSITY {
            for (var k = 0u; k < BOUNDED; k++) {
                let q = quantity_at(1u + k, neighbour);
                let change = bounded(k, a) - bounded(k, State());
                limits.low[k] = min(limits.low[k], q);
                limits.high[k] = max(limits.high[k], q);
                gain[k] += max(change, 0.0);
                loss[k] -= min(change, 0.0);
            }
        }
        if LOCAL_ENTROPY {
            limits.entropy = min(limits.entropy, quantity_at(0u, neighbour));
        }
        for (var k = 0u; k < DENSITIES; k++) {
            drain[k] -= min(density(k, a) - density(k, State()), 0.0);
        }
    }

    var rough = true;
    if GATED {
        rough = plane_at(PLANE_ROUGHNESS, slot_of(site)) > GATE;
    }
    var beta = real(1.0);
    if LOCAL_DENSITY {
        for (var k = 0u; k < BOUNDED; k++) {
            let q = bounded(k, u);
            limits.low[k] = select(-HUGE, min(limits.low[k], q), rough);
            limits.high[k] = select(HUGE, max(limits.high[k], q), rough);
            let size = rounding_size(u, q);
            beta = min(beta, min(zalesak(gain[k], limits.high[k] - q, size), zalesak(loss[k], q - limits.low[k], size)));
        }
    }
    let limited = beta < 1.0;
    // A second-order scheme is already part of the antidiffusion.
    if !SECOND_ORDER {
        beta = min(beta, 1.0 - alpha_at(site));
    }

    if POSITIVE {
        for (var k = 0u; k < DENSITIES; k++) {
            beta = min(beta, zalesak(drain[k], (1.0 - POSITIVITY) * density(k, u), density(k, u)));
        }
        for (var k = 0u; k < PRESSURES; k++) {
            beta = line_search(k, site, u, POSITIVITY * pressure(k, node(u)), beta);
        }
    }
    if LOCAL_ENTROPY && select(limited, rough, ENTROPY_EVERYWHERE) {
        limits.entropy = min(limits.entropy, quantity_at(0u, slot_of(site)));
        beta = line_search(ENTROPY, site, u, limits.entropy, beta);
    } else {
        limits.entropy = 0.0;
    }
    limits.alpha = 1.0 - beta;
    return limits;
}

// Positive numbers are ordered as their bits are.
fn note_violation(bound: u32, violation: real) {
    let bits = bitcast<u32>(f32(violation));
    if violation > 0.0 && bits > atomicLoad(&control.step_violations[bound]) {
        atomicMax(&control.step_violations[bound], bits);
    }
}

// With LIMIT_CORRECTS, the α of the tile's nodes, by invocation.
var<workgroup> tile_alphas: array<real, TILE_WORKGROUP>;

fn limited_alpha(site: Site) -> real {
    if LIMIT_CORRECTS {
        return tile_alphas[slot_of(site) - tile.first_element * ELEMENT_NODES];
    }
    return plane_at(PLANE_LIMITS, slot_of(site));
}

// Adds the limited antidiffusion to the first-order substep, measures the sum against its bounds and completes the stage.
fn apply_limits(site: Site, low_order: State, limits: Limits) {
    var correction = State();
    for (var face = 0u; face < FACES; face++) {
        if is_inner(site, face) {
            let share = 1.0 - max(limits.alpha, limited_alpha(across(site, face)));
            let limited = state_of(antidiffusion[face]) * share;
            post_antidiffusion(face, share);
            correction += limited;
            keep_antidiffusion(site, face, limited);
        }
    }
    let u = low_order + correction;

    if LOCAL_DENSITY {
        for (var k = 0u; k < BOUNDED; k++) {
            let size = max(max(abs(limits.low[k]), abs(limits.high[k])), real_smallest) + max(rounding_size(u, 0.0), NEGLIGIBLE_DENSITY);
            note_violation(DENSITY_BOUND, max(limits.low[k] - bounded(k, u), bounded(k, u) - limits.high[k]) / size);
        }
    }
    if LOCAL_ENTROPY && limits.entropy > 0.0 {
        note_violation(ENTROPY_BOUND, 1.0 - specific_entropy(node(u)) / limits.entropy);
    }
    if POSITIVE {
        for (var k = 0u; k < DENSITIES; k++) {
            if is_resolved(density(k, low_order)) {
                note_violation(POSITIVITY_BOUND, POSITIVITY - density(k, u) / density(k, low_order));
            }
        }
        for (var k = 0u; k < PRESSURES; k++) {
            note_violation(POSITIVITY_BOUND, POSITIVITY - pressure(k, node(u)) / pressure(k, node(low_order)));
        }
    }
    finish(site, convex_combination(slot_of(site), u), limits.alpha);
}

// Finds α. If the tile holds whole elements and blending is by subcell, it goes on to apply it; otherwise `correct` does.
@compute @workgroup_size(TILE_WORKGROUP)
fn limit(invocation: Invocation) {
    let site = enter_tile(invocation, is_running());
    let slot = slot_of(site);
    find_antidiffusion(invocation.index, site);
    var low_order = State();
    var limits = Limits();
    if exists(site) {
        low_order = state_in(next[slot]);
    }
    if SHARES_QUANTITIES {
        if exists(site) {
            tile_quantities[invocation.index] = quantities_of(low_order);
        }
        workgroupBarrier();
    }
    if exists(site) {
        limits = find_limits(site, low_order);
        if !LIMIT_CORRECTS || HAS_AXIS || stage.is_last != 0u {
            set_plane(PLANE_LIMITS, slot, limits.alpha);
        }
    }
    if LIMIT_CORRECTS {
        tile_alphas[invocation.index] = limits.alpha;
        workgroupBarrier();
        if exists(site) {
            apply_limits(site, low_order, limits);
        }
    } else if (LOCAL_DENSITY || LOCAL_ENTROPY) && exists(site) {
        set_plane(PLANE_LEAST_ENTROPY, slot, limits.entropy);
        for (var k = 0u; k < BOUNDED; k++) {
            set_plane(PLANE_LOW + k, slot, limits.low[k]);
            set_plane(PLANE_HIGH + k, slot, limits.high[k]);
        }
    }
}

@compute @workgroup_size(TILE_WORKGROUP)
fn correct(invocation: Invocation) {
    // It then never runs, but must compile, and FXC would refuse to read the `tile_alphas` that it has not written.
    if LIMIT_CORRECTS {
        return;
    }
    let site = enter_tile(invocation, is_running());
    let slot = slot_of(site);
    find_antidiffusion(invocation.index, site);
    if !exists(site) {
        return;
    }
    var limits = Limits();
    limits.alpha = plane_at(PLANE_LIMITS, slot);
    if LOCAL_DENSITY || LOCAL_ENTROPY {
        limits.entropy = plane_at(PLANE_LEAST_ENTROPY, slot);
        for (var k = 0u; k < BOUNDED; k++) {
            limits.low[k] = plane_at(PLANE_LOW + k, slot);
            limits.high[k] = plane_at(PLANE_HIGH + k, slot);
        }
    }
    apply_limits(site, state_in(next[slot]), limits);
}
