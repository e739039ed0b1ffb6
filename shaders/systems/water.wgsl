// Shallow water as the solver computes it. The twin of src/systems/water.rs, which says how.
// The state is (h − rest, h v₁, h v₂, b), with `rest` the depth below the datum.

struct Node {
    upper: real,
    h: real,
    v: real2,
    level: real,
    bottom: real,
}

fn state(mass: real, momentum: real2, bottom: real) -> State {
    return State(real4(mass, momentum, bottom), real4());
}

fn rest(bottom: real) -> real {
    return max(-bottom, 0.0);
}

// [H], without the rounding of either level.
fn level_jump(l: Node, r: Node) -> real {
    return (r.upper - l.upper) + opaque(max(r.bottom, 0.0) - max(l.bottom, 0.0));
}

// Each depth above the higher bottom.
fn above_step(l: Node, r: Node) -> real2 {
    return max(real2(l.h, r.h) - max(real2(r.bottom - l.bottom, l.bottom - r.bottom), real2()), real2());
}

fn node(u: State) -> Node {
    let h = u[0].x + rest(u[0].w);
    return Node(u[0].x, h, select(real2(), u[0].yz * (1.0 / h), h > real_smallest), u[0].x + max(u[0].w, 0.0), u[0].w);
}

fn primitive_node(w: State) -> Node {
    let level = max(w[0].x, w[0].w);
    let upper = level - max(w[0].w, 0.0);
    return Node(upper, upper + rest(w[0].w), w[0].yz, level, w[0].w);
}

fn conserved(water: Node) -> State {
    return state(water.upper, water.h * water.v, water.bottom);
}

fn primitive(water: Node) -> State {
    return state(water.level, water.v, water.bottom);
}

// Without the pressure.
fn flux(water: Node, n: real3, c_h: real) -> State {
    let mass = water.h * dot(water.v, n.xy);
    return state(mass, mass * water.v, 0.0);
}

fn speeds(water: Node, n: real3) -> real2 {
    return real2(abs(dot(water.v, n.xy)), sqrt(GRAVITY * max(water.h, FILM) * dot(n, n)));
}

fn least_speed(water: Node, n: real3, c_h: real) -> real {
    return dot(water.v, n.xy) - speeds(water, n).y;
}

fn volume_flux(k: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    let central = 0.5 * (flux(l, n, c_h) + flux(r, n, c_h));
    if k == 0u {
        return state(central[0].x, central[0].x * 0.5 * (l.v + r.v), 0.0);
    }
    return central + state(0.0, GRAVITY * (0.25 * level_jump(l, r) * level_jump(l, r)) * n.xy, 0.0);
}

fn dissipated(u: State) -> State {
    return state(bounded(0u, u), u[0].yz, 0.0);
}

fn symmetric(l: Node, r: Node, n: real3) -> Terms {
    return Terms(0.5 * (l.level + r.level) * n.xy, 0.0, 0.0);
}

fn local(water: Node, ja: real3, g: Terms) -> State {
    return state(0.0, GRAVITY * water.h * g.xy, 0.0);
}

fn carrier_mass(u: State) -> real {
    return u[0].x + rest(u[0].w);
}

fn seen_of_pair(water: Node, l: Node, r: Node, n: real3) -> State {
    return state(0.0, GRAVITY * (0.5 * (l.level - water.level) * (r.level - water.level)) * n.xy, 0.0);
}

// The pressure.
fn flux_in_terms(water: Node, n: real3, g: Terms) -> State {
    return state(0.0, GRAVITY * water.h * ((g.xy - water.level * n.xy) + 0.5 * water.h * n.xy), 0.0);
}

// Rusanov's flux between the depths above the higher bottom, and the pull on water that falls over a step.
fn front_face(node_l: Node, node_r: Node, l: Node, r: Node, n: real3, near: bool) -> Face {
    let h = above_step(l, r);
    let rise = level_jump(l, r);
    let level = 0.5 * (l.level + r.level);
    let jump = select(h.y - h.x, rise, min(h.x, h.y) > 0.0);
    let u = real2(dot(l.v, n.xy), dot(r.v, n.xy));
    let lambda = max(abs(u.x), abs(u.y)) + sqrt(GRAVITY * max(h.x, h.y) * dot(n, n));
    let momentum = 0.5 * (h.x * (u.x + lambda) * l.v + h.y * (u.y - lambda) * r.v);

    // What each node sees of the pressure beyond h {H}. The last term is the way from a node to its side.
    let push = 0.25 * (h.x + h.y) * jump;
    let lower = push + l.h * (min(l.h + rise, 0.0) - 0.5 * rise) + (l.h - node_l.h) * (level - 0.5 * (l.level + node_l.level));
    let upper = -push + r.h * (min(r.h - rise, 0.0) + 0.5 * rise) + (r.h - node_r.h) * (level - 0.5 * (r.level + node_r.level));
    let f = state(0.5 * (dot(h, u) - lambda * jump), momentum + GRAVITY * (0.5 * (lower + upper)) * n.xy, 0.0);
    return Face(f, symmetric(l, r, n), state(0.0, GRAVITY * (0.5 * (lower - upper)) * n.xy, 0.0));
}

fn is_front(l: Node, r: Node) -> bool {
    return any(above_step(l, r) < real2(NEGLIGIBLE_DENSITY));
}

// Slows a film down, and solves hv = (hv)* − Δt g n² |hv| hv / h^(7/3) for the friction.
fn split_step(u: State, dt: real) -> State {
    let below = rest(u[0].w);
    // The depth must be a number in f64, or a checkpoint would lose the level's last bits.
    let coarse = below * select(real(7.450580596923828e-9), real(1.0), EPSILON < 1e-10);
    var upper = opaque(opaque(u[0].x + coarse) - coarse);
    var h = upper + below;
    if h < 0.0 && h > -100.0 * EPSILON * (below + FILM) {
        upper = -below;
        h = 0.0;
    }
    let thinness = min(h / FILM, 1.0) * min(h / FILM, 1.0);
    var kept = select(real(1.0), 2.0 * thinness / (thinness + 1.0), h < FILM);
    var friction = FRICTION;
    if friction > 0.0 {
        let depth = max(h * 1e3, FILM) * 1e-3;
        let drag = dt * friction * kept * sqrt(dot(u[0].yz, u[0].yz)) / depth * power(depth, -4.0 / 3.0);
        kept /= 0.5 + sqrt(0.25 + drag);
    }
    return state(upper, u[0].yz * kept, u[0].w);
}

// The total energy.
fn entropy(water: Node) -> real {
    return 0.5 * water.h * (dot(water.v, water.v) + GRAVITY * (water.level + water.bottom));
}

fn indicator(water: Node) -> real {
    return water.level;
}

fn bounded(k: u32, u: State) -> real {
    return u[0].x + max(u[0].w, 0.0);
}

fn density(k: u32, u: State) -> real {
    return carrier_mass(u);
}
