// The shallow-water equations in pre-balanced form. The twin of src/systems/shallow_water.rs.
// The state is (h, h v₁, h v₂, b).

struct Node {
    h: real,
    v: real2,
    level: real,
    bottom: real,
}

fn state(mass: real, momentum: real2, bottom: real) -> State {
    return State(real4(mass, momentum, bottom), real4());
}

fn node(u: State) -> Node {
    return Node(u[0].x, select(real2(), u[0].yz / u[0].x, u[0].x > 0.0), u[0].x + u[0].w, u[0].w);
}

fn primitive_node(w: State) -> Node {
    let level = max(w[0].x, w[0].w);
    return Node(level - w[0].w, w[0].yz, level, w[0].w);
}

fn conserved(water: Node) -> State {
    return state(water.h, water.h * water.v, water.bottom);
}

fn primitive(water: Node) -> State {
    return state(water.level, water.v, water.bottom);
}

fn flux(water: Node, n: real3, c_h: real) -> State {
    let mass = water.h * dot(water.v, n.xy);
    return state(mass, mass * water.v + 0.5 * GRAVITY * (water.level * water.level) * n.xy, 0.0);
}

fn speeds(water: Node, n: real3) -> real2 {
    return real2(abs(dot(water.v, n.xy)), sqrt(GRAVITY * max(water.h, 0.0) * dot(n, n)));
}

fn least_speed(water: Node, n: real3, c_h: real) -> real {
    return dot(water.v, n.xy) - speeds(water, n).y;
}

// The entropy-conservative flux of Wintermeyer et al. (2017), with the level in place of the depth.
fn volume_flux(k: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    let mass = 0.5 * dot(l.h * l.v + r.h * r.v, n.xy);
    return state(mass, mass * 0.5 * (l.v + r.v) + 0.5 * GRAVITY * (l.level * r.level) * n.xy, 0.0);
}

// Damping the jump in depth would stir a lake at rest.
fn dissipated(u: State) -> State {
    return state(u[0].x + u[0].w, u[0].yz, 0.0);
}

fn symmetric(l: Node, r: Node, n: real3) -> Terms {
    return Terms(0.5 * (l.level + r.level) * n.xy, 0.0, 0.0);
}

fn local(water: Node, ja: real3, g: Terms) -> State {
    return state(0.0, -GRAVITY * water.bottom * g.xy, 0.0);
}

// The total energy.
fn entropy(water: Node) -> real {
    return 0.5 * water.h * (dot(water.v, water.v) + GRAVITY * (water.level + water.bottom));
}

fn indicator(water: Node) -> real {
    return water.level;
}

fn bounded(k: u32, u: State) -> real {
    return u[0].x + u[0].w;
}
