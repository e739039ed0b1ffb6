// α from bounds on the substep, and the substep that it gives. The twin of src/cpu/bounds.rs.
//
// The substep is u^FV + Σ_f (1 − α_f) A_f over a node's subcell faces, with A_f the antidiffusion.

// No bound.
const HUGE = 1.0 / real_smallest;
// What counts as rounding error, relative to a bounded quantity.
const ROUNDING = 100.0 * EPSILON;
// What a line search keeps above a floor: pressure k, or this.
const ENTROPY = NONE;

// Zero on the element's faces.
var<private> antidiffusion: array<State, FACES>;

struct Limits {
    alpha: real,
    // The least specific entropy, or 0 where it is not bounded.
    entropy: real,
    // Per bounded quantity.
    low: real4,
    high: real4,
}

// Stores what the neighbours' local bounds need of an FV substep.
fn store_quantities(slot: u32, u: State) {
    if LOCAL_DENSITY {
        for (var k = 0u; k < BOUNDED; k++) { // unrolled
            scalars[QUANTITIES + k * SLOTS + slot] = bounded(k, u);
        }
    }
    if LOCAL_ENTROPY {
        scalars[QUANTITIES + BOUNDED * SLOTS + slot] = specific_entropy(node(u));
    }
}

fn load_antidiffusion(site: Site) {
    for (var face = 0u; face < FACES; face++) { // unrolled
        antidiffusion[face] = State();
        if is_inner(site, face) {
            antidiffusion[face] = load_scratch(face * SLOTS + slot_of(site));
        }
    }
}

// Zalesak's (1979) share of the total `change` that fits into `room`.
fn zalesak(change: real, room: real, q: real) -> real {
    if change > room + ROUNDING * abs(q) {
        return max(room / change, 0.0);
    }
    return 1.0;
}

// The largest β up to `most` for which u + β a meets the bound.
//
// The margin is concave in β, so a Newton step from an infeasible β never passes the root. Each trial lies a little
// below the last such step; the first feasible one closes the bracket, and only feasible ones are returned. Where a
// density is not positive there is no margin, and the search bisects.
fn search_face(searched: u32, u: State, a: State, bound: real, most: real) -> real {
    const tolerance = max(ROUNDING, 1e-10);
    var lower = real(0.0);
    var upper = most;
    var trial = most;
    var gap = real(0.5 * tolerance);
    for (var iteration = 0u; iteration < 64u; iteration++) {
        let tried = u + trial * a;
        var margin = real2();
        if has_positive_densities(tried) {
            if searched == ENTROPY {
                margin = entropy_margin(tried, a, bound);
            } else {
                margin = pressure_margin(searched, tried, a, bound);
            }
        }
        if margin.x > 0.0 {
            lower = trial;
            trial = 0.5 * (lower + upper);
        } else if margin.y < 0.0 {
            upper = trial - margin.x / margin.y;
            trial = max(upper - gap, 0.5 * (lower + upper));
            // Rounding may blur the root by more than the tolerance, and then Newton's steps stall.
            gap *= select(real(1.0), real(4.0), iteration >= 3u);
        } else {
            upper = trial;
            trial = 0.5 * (lower + upper);
        }
        if upper - lower <= tolerance {
            break;
        }
    }
    return lower;
}

// Lowers β until u^FV + 2d β A_f meets the bound for each inner face. The substep is a mean of such states.
fn line_search(searched: u32, site: Site, u: State, least: real, most: real) -> real {
    var beta = most;
    for (var face = 0u; face < FACES; face++) { // unrolled
        if is_inner(site, face) {
            beta = search_face(searched, u, antidiffusion[face] * real(FACES), least * (1.0 - ROUNDING), beta);
        }
    }
    return beta;
}

// The α that keeps a node with the FV substep u within its bounds.
fn find_limits(site: Site, u: State) -> Limits {
    let slot = slot_of(site);
    var limits = Limits(0.0, HUGE, real4(HUGE), real4(-HUGE));
    // The extremes over the stencil, and the most that the faces can add to each quantity or take from it.
    var gain = real4();
    var loss = real4();
    var drain = real4();
    for (var face = 0u; face < FACES; face++) { // unrolled
        var neighbour = inner_slot(site, face);
        if (LOCAL_DENSITY || LOCAL_ENTROPY) && !is_inner(site, face) {
            neighbour = outer_slot(site, face);
        }
        if LOCAL_DENSITY {
            for (var k = 0u; k < BOUNDED; k++) { // unrolled
                let q = scalars[QUANTITIES + k * SLOTS + neighbour];
                let change = bounded(k, antidiffusion[face]) - bounded(k, State());
                limits.low[k] = min(limits.low[k], q);
                limits.high[k] = max(limits.high[k], q);
                gain[k] += max(change, 0.0);
                loss[k] -= min(change, 0.0);
            }
        }
        if LOCAL_ENTROPY {
            limits.entropy = min(limits.entropy, scalars[QUANTITIES + BOUNDED * SLOTS + neighbour]);
        }
        for (var k = 0u; k < DENSITIES; k++) { // unrolled
            drain[k] -= min(density(k, antidiffusion[face]) - density(k, State()), 0.0);
        }
    }

    var rough = true;
    if GATED {
        rough = scalars[ROUGHNESS + slot] > GATE;
    }
    var beta = real(1.0);
    if LOCAL_DENSITY {
        for (var k = 0u; k < BOUNDED; k++) { // unrolled
            let q = bounded(k, u);
            limits.low[k] = select(-HUGE, min(limits.low[k], q), rough);
            limits.high[k] = select(HUGE, max(limits.high[k], q), rough);
            beta = min(beta, min(zalesak(gain[k], limits.high[k] - q, q), zalesak(loss[k], q - limits.low[k], q)));
        }
    }
    let limited = beta < 1.0;
    // A second-order scheme is already part of the antidiffusion.
    if INDICATED && !SECOND_ORDER {
        beta = min(beta, 1.0 - scalars[SENSED + slot]);
    }

    if POSITIVE {
        for (var k = 0u; k < DENSITIES; k++) { // unrolled
            beta = min(beta, zalesak(drain[k], (1.0 - POSITIVITY) * density(k, u), density(k, u)));
        }
        for (var k = 0u; k < PRESSURES; k++) { // unrolled
            beta = line_search(k, site, u, POSITIVITY * pressure(k, node(u)), beta);
        }
    }
    if LOCAL_ENTROPY && select(limited, rough, ENTROPY_EVERYWHERE) {
        limits.entropy = min(limits.entropy, scalars[QUANTITIES + BOUNDED * SLOTS + slot]);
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

// The α of a workgroup's nodes, if it holds whole elements.
var<workgroup> shared_alpha: array<real, NODE_WORKGROUP>;

fn limited_alpha(slot: u32) -> real {
    if WHOLE_ELEMENTS {
        return shared_alpha[slot % NODE_WORKGROUP];
    }
    return scalars[LIMITS + slot];
}

// Adds the limited antidiffusion to the FV substep, measures the sum against its bounds and completes the stage.
fn apply_limits(site: Site, low_order: State, limits: Limits) {
    var correction = State();
    for (var face = 0u; face < FACES; face++) { // unrolled
        if is_inner(site, face) {
            correction += antidiffusion[face] * (1.0 - max(limits.alpha, limited_alpha(inner_slot(site, face))));
        }
    }
    let u = low_order + correction;

    if LOCAL_DENSITY {
        for (var k = 0u; k < BOUNDED; k++) { // unrolled
            let size = max(max(abs(limits.low[k]), abs(limits.high[k])), real_smallest);
            note_violation(0u, max(limits.low[k] - bounded(k, u), bounded(k, u) - limits.high[k]) / size);
        }
    }
    if LOCAL_ENTROPY && limits.entropy > 0.0 {
        note_violation(1u, 1.0 - specific_entropy(node(u)) / limits.entropy);
    }
    if POSITIVE {
        for (var k = 0u; k < DENSITIES; k++) { // unrolled
            note_violation(2u, POSITIVITY - density(k, u) / density(k, low_order));
        }
        for (var k = 0u; k < PRESSURES; k++) { // unrolled
            note_violation(2u, POSITIVITY - pressure(k, node(u)) / pressure(k, node(low_order)));
        }
    }

    let slot = slot_of(site);
    var alpha = limits.alpha;
    if SECOND_ORDER {
        alpha = max(alpha, scalars[SENSED + slot]);
    }
    if is_finite(alpha) {
        scalars[ALPHA_SUMS + slot] += alpha * node_mass(site);
    }
    finish(site, weigh(slot, u));
    report_invalid();
}

// Finds α. If the workgroup holds whole elements it goes on to apply it, while the antidiffusion is still in registers;
// otherwise `correct` does.
@compute @workgroup_size(NODE_WORKGROUP)
fn limit(invocation: Invocation) {
    let site = site_of(invocation_number(invocation, NODE_WORKGROUP));
    let slot = slot_of(site);
    let running = exists(site) && is_running();
    var low_order = State();
    var limits = Limits();
    if running {
        low_order = load_next(slot);
        load_antidiffusion(site);
        limits = find_limits(site, low_order);
    }
    if WHOLE_ELEMENTS {
        shared_alpha[invocation.index] = limits.alpha;
        workgroupBarrier();
        if PER_ELEMENT {
            for (var other = 0u; other < ELEMENT_NODES; other++) {
                limits.alpha = max(limits.alpha, shared_alpha[other * GROUP + site.lane]);
            }
        }
    }
    if !running {
        return;
    }
    scalars[LIMITS + slot] = limits.alpha;
    if WHOLE_ELEMENTS {
        apply_limits(site, low_order, limits);
        return;
    }
    scalars[LIMITS + SLOTS + slot] = limits.entropy;
    for (var k = 0u; k < BOUNDED; k++) { // unrolled
        scalars[LIMITS + (2u + 2u * k) * SLOTS + slot] = limits.low[k];
        scalars[LIMITS + (3u + 2u * k) * SLOTS + slot] = limits.high[k];
    }
}

// Gives each element the largest α that its bounds need.
@compute @workgroup_size(WORKGROUP)
fn spread(invocation: Invocation) {
    let running = is_running();
    var largest = real(0.0);
    for (var site = team_site(invocation); running && site.node < end_of_turns(site); site.node += TEAM) {
        largest = max(largest, scalars[LIMITS + slot_of(site)]);
    }
    spread_over_element(LIMITS, largest, invocation, running);
}

@compute @workgroup_size(NODE_WORKGROUP)
fn correct(invocation: Invocation) {
    let site = site_of(invocation_number(invocation, NODE_WORKGROUP));
    if !exists(site) || !is_running() {
        return;
    }
    let slot = slot_of(site);
    var limits = Limits(scalars[LIMITS + slot], scalars[LIMITS + SLOTS + slot], real4(), real4());
    for (var k = 0u; k < BOUNDED; k++) { // unrolled
        limits.low[k] = scalars[LIMITS + (2u + 2u * k) * SLOTS + slot];
        limits.high[k] = scalars[LIMITS + (3u + 2u * k) * SLOTS + slot];
    }
    load_antidiffusion(site);
    apply_limits(site, load_next(slot), limits);
}
