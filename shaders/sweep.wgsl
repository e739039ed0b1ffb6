// The flux-differencing formula along a line: Proposition 1 of the paper, and its blend with finite volumes. The twin
// of src/cpu/sweep.rs.
//
// An invocation marches along a line, or along a SEGMENT of a long one, with a WINDOW of nodes in registers. The line
// runs from −1 to N: its first and last point are the states beyond the element.

struct Point {
    u: State,
    node: Node,
    ja: real3,
}

// Node j of the line that starts at `first`, or the nearest one.
fn site_on_line(first: Site, direction: u32, j: i32) -> Site {
    return Site(first.group, first.lane, first.node + u32(clamp(j, 0, i32(N) - 1)) * stride(direction));
}

// Point j of that line.
fn slot_on_line(first: Site, direction: u32, j: i32) -> u32 {
    if j < 0 || j >= i32(N) {
        return outer_slot(first, 2u * direction + u32(j > 0));
    }
    return slot_of(site_on_line(first, direction, j));
}

fn load_point(first: Site, direction: u32, j: i32) -> Point {
    let u = load_old(slot_on_line(first, direction, j));
    return Point(u, node(u), metric(slot_of(site_on_line(first, direction, j)), direction));
}

// Γ as a node sees it.
fn gamma(point: Point, face: Face) -> State {
    return face.f + local(point.node, point.ja, face.g);
}

// The indicator's α at `here`, which is node j. The first sweep may find it; the others look it up.
fn indicated(site: Site, direction: u32, j: u32, below: Node, here: Node, above: Node, store: bool) -> real {
    if !(SWEEP_SENSES && direction == 0u) {
        return scalars[SENSED + slot_of(site)];
    }
    var alpha = loehner_from(1u, site, indicator(here));
    if 0u < j && j < N - 1u {
        alpha = max(alpha, loehner(indicator(below), indicator(here), indicator(above), own_subcell(j, 0u).zw));
    }
    if store {
        scalars[SENSED + slot_of(site)] = alpha;
    }
    return alpha;
}

// Adds one direction's share to the substep. Until the last direction, `next` holds the increment alone; the last one
// completes the stage, or with bounds the FV substep.
fn accumulate(site: Site, direction: u32, u: State, share: State, dt: real) {
    let slot = slot_of(site);
    var du = share;
    if direction == 0u {
        du += dt * source(u);
    } else {
        du += load_next(slot);
    }
    if direction + 1u < DIMENSION {
        store_next(slot, du);
        return;
    }
    if BOUNDS {
        store_next(slot, u + du);
        store_quantities(slot, u + du);
    }
    if UNBOUNDED {
        finish(site, combine(slot, u, du));
    }
}

fn sweep(direction: u32, id: u32) {
    let line = id / GROUP % FACE_NODES;
    let segment = id / (GROUP * FACE_NODES) % SEGMENTS;
    let below = stride(direction);
    let group = part.first_group + id / (GROUP * FACE_NODES * SEGMENTS);
    let first = Site(group, id % GROUP, line / below * below * N + line % below);
    if !exists(first) || !is_running() {
        return;
    }
    let dt = stage.substep * control.dt;
    let c_h = control.c_h;

    // The nodes to update. The march starts early enough to meet every pair that straddles the first one's lower face.
    let begin = i32(segment * SEGMENT);
    let end = min(begin + i32(SEGMENT), i32(N));
    let j_first = max(begin - i32(WINDOW - 1u), -1);
    var window: array<Point, WINDOW>;
    for (var k = 1u; k < WINDOW; k++) { // unrolled
        window[k] = load_point(first, direction, min(j_first + i32(k) - 1, i32(N)));
    }
    // The SBP flux of the faces ahead, as far as it is known.
    var ahead: array<Face, WINDOW>;
    // What the march carries from a node's lower face.
    var lower: Face;
    var lower_antidiffusion: Face;
    var alpha = real(0.0);
    var slope: State;
    var alpha_sum = real(0.0);

    for (var i = 0u; i < MARCH; i++) { // unrolled if short
        let j = j_first + i32(i);
        if j < end {
            for (var k = 1u; k < WINDOW; k++) { // unrolled
                window[k - 1u] = window[k];
                ahead[k - 1u] = ahead[k];
            }
            if j + i32(WINDOW - 1u) <= i32(N) {
                window[WINDOW - 1u] = load_point(first, direction, j + i32(WINDOW - 1u));
            }
            let here = window[0];
            let above = window[1];
            let site = site_on_line(first, direction, j);
            let row = u32(max(j, 0));
            let row_above = min(u32(j + 1), N - 1u);
            let inner = 0 <= j && j + 1 < i32(N);

            // F = Σ_{l≤j} Σ_m S_lm f*(l, m). S is skew and f* symmetric, so pairs with both nodes below the face
            // cancel. What remains is the sum over the pairs that straddle it.
            var straddling = Face();
            for (var back = 0u; back < BANDWIDTH; back++) { // unrolled
                const k = BANDWIDTH - 1u - back;
                let s = own_subcell(row, 2u + k / 4u)[k % 4u];
                if inner && s != 0.0 {
                    let n = 0.5 * (here.ja + window[k + 1u].ja);
                    let pair = symmetric_flux(VOLUME_FLUX, here.node, window[k + 1u].node, n, c_h);
                    straddling = face_mul_add(pair, s, straddling);
                }
                ahead[k] = Face(ahead[k].f + straddling.f, ahead[k].g + straddling.g);
            }
            var high = ahead[0];

            var alpha_above = real(0.0);
            if INDICATED && j + 1 < i32(N) && j + 2 >= begin {
                let mine = begin <= j + 1 && j + 1 < end;
                let site_above = site_on_line(first, direction, j + 1);
                alpha_above = indicated(site_above, direction, row_above, here.node, above.node, window[2].node, mine);
            }
            let face_alpha = max(alpha, alpha_above);

            var normal = here.ja;
            if inner {
                normal = subcell_normal(slot_of(site), direction);
            }
            var shock = real(0.0);
            let solves = face_alpha > 0.0 || (SURFACE_FLUX >= RIEMANN && (BOUNDS || !inner));
            if FINDS_SHOCKS && j + 1 >= begin && solves {
                shock = shock_share(first, direction, j, here.node, above.node);
            }
            if SECOND_ORDER && inner {
                let w = primitive(here.node);
                let w_above = primitive(above.node);
                // An end node has one neighbour, whose slope stands in for the missing difference.
                let secant = (w_above - w) * (1.0 / own_subcell(row, 0u).w);
                var slope_above = minmod(slope, secant);
                if j + 2 < i32(N) {
                    slope_above = limited_slope(row_above, w_above - w, primitive(window[2].node) - w_above);
                }
                if j == 0 {
                    slope = minmod(slope_above, secant);
                }
                if face_alpha > 0.0 && j + 1 >= begin {
                    // An end node's slope leaves no jump to damp on its face. In a shock its line would run ahead.
                    let kept = select(real(1.0), 1.0 - shock, j == 0 || j + 2 == i32(N));
                    let left = w + slope * (kept * own_subcell(row, 1u).y);
                    let right = w_above - slope_above * (kept * own_subcell(row_above, 1u).x);
                    high = blend(high, second_order_flux(left, right, normal, c_h, shock), face_alpha);
                }
                slope = slope_above;
            }

            // Every scheme takes the first-order flux on the element's faces. With bounds, the substep starts from it.
            var upper = high;
            let blends = UNBOUNDED && INDICATED && !SECOND_ORDER && face_alpha > 0.0;
            if j + 1 >= begin && (BOUNDS || !inner || blends) {
                upper = face_flux(SURFACE_FLUX, here.u, above.u, here.node, above.node, normal, c_h, shock);
                if blends {
                    high = blend(high, upper, face_alpha);
                }
                if UNBOUNDED && inner {
                    upper = high;
                }
            }
            let upper_antidiffusion = face_minus(high, upper);

            if j >= begin {
                // Jⱼ wⱼ duⱼ/dt = Γ(j, j−1) − Γ(j, j+1)
                let slot = slot_of(site);
                let scale = dt * inverse_jacobian(slot, direction) * own_subcell(row, 0u).y;
                if BOUNDS && j > 0 {
                    store_scratch(2u * direction * SLOTS + slot, gamma(here, lower_antidiffusion) * scale);
                }
                if BOUNDS && inner {
                    store_scratch((2u * direction + 1u) * SLOTS + slot, gamma(here, upper_antidiffusion) * -scale);
                }
                accumulate(site, direction, here.u, gamma(here, face_minus(lower, upper)) * scale, dt);
                if UNBOUNDED && INDICATED && direction + 1u == DIMENSION {
                    alpha_sum += alpha * own_subcell(row, 0u).x * jacobian(slot);
                }
            }
            lower = upper;
            lower_antidiffusion = upper_antidiffusion;
            alpha = alpha_above;
        }
    }
    if UNBOUNDED && direction + 1u == DIMENSION {
        report_invalid();
        if INDICATED {
            let slot = slot_of(site_on_line(first, direction, begin));
            scalars[ALPHA_SUMS + slot] += alpha_sum * weights(first, direction);
        }
    }
}

@compute @workgroup_size(LINE_WORKGROUP)
fn sweep_x(invocation: Invocation) {
    sweep(0u, invocation_number(invocation, LINE_WORKGROUP));
}

@compute @workgroup_size(LINE_WORKGROUP)
fn sweep_y(invocation: Invocation) {
    sweep(1u, invocation_number(invocation, LINE_WORKGROUP));
}

@compute @workgroup_size(LINE_WORKGROUP)
fn sweep_z(invocation: Invocation) {
    sweep(2u, invocation_number(invocation, LINE_WORKGROUP));
}
