// Shallow water as the solver computes it. The twin of src/systems/water/, which says how.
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

// The nearest first component whose depth is a number in f64.
fn storable(upper: real, below: real) -> real {
    let coarse = below * select(real(7.450580596923828e-9), real(1.0), EPSILON < 1e-10);
    return opaque(opaque(upper + coarse) - coarse);
}

// What is left when a sink has taken this `depth`, or all there is, with its momentum.
fn drained(u: State, depth: real) -> State {
    let h = carrier_mass(u);
    if min(depth, h) <= 0.0 {
        return u;
    }
    let left = max(storable(u[0].x - depth, rest(u[0].w)), -rest(u[0].w));
    return state(left, u[0].yz * ((left + rest(u[0].w)) / h), u[0].w);
}

// The same water on another `bottom`.
fn lifted(u: State, bottom: real) -> State {
    let upper = max(storable(u[0].x + opaque(rest(u[0].w) - rest(bottom)), rest(bottom)), -rest(bottom));
    return state(select(opaque(carrier_mass(u)) - rest(bottom), upper, carrier_mass(u) > 0.0), u[0].yz, bottom);
}

// The rate k at which friction slows a column down: ∂v/∂t = −k v.
fn drag_of(h: real, v: real2, manning: real) -> real {
    return manning * FRICTION * sqrt(dot(v, v)) * power(max(h * 1e3, FILM) * 1e-3, -4.0 / 3.0);
}

// The one that is nearer to zero, or zero between them.
fn lesser(a: real, b: real) -> real {
    return max(min(a, b), min(max(a, b), 0.0));
}

// [H], without the rounding of either level.
fn level_jump(l: Node, r: Node) -> real {
    return (r.upper - l.upper) + opaque(max(r.bottom, 0.0) - max(l.bottom, 0.0));
}

// Each depth above the higher bottom.
fn above_step(l: Node, r: Node) -> real2 {
    return depths_above(l, r, r.bottom - l.bottom);
}

// The same for any `step` from the first bottom to the second.
fn depths_above(l: Node, r: Node, step: real) -> real2 {
    return max(real2(l.h, r.h) - max(real2(step, -step), real2()), real2());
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

const STEEP = 0.01;

fn is_steep(l: Node, r: Node) -> bool {
    let depth = select(r.h, l.h, level_jump(l, r) < 0.0);
    return abs(level_jump(l, r)) > STEEP * depth && depth > real_smallest;
}

// The first-order flux where friction holds water on a slope. `manning` is n² at the node whose surface is higher.
// The other arguments are those of `Stretch` in src/systems/water/sheet.rs.
fn sheet_face(l: Node, r: Node, n: real3, way: real3, share: real, manning: real, beside: real4) -> Face {
    let rise = level_jump(l, r);
    let step = opaque(r.bottom - l.bottom);
    let top = select(real3(r.v, r.h), real3(l.v, l.h), rise < 0.0);
    let drag = drag_of(top.z, top.xy, manning);
    let weight = clamp(abs(rise) / max(STEEP * top.z, 0.5 * abs(rise)) - 1.0, 0.0, 1.0);
    let balanced = -(weight * drag * dot(top.xy, way.xy) / GRAVITY);
    let fit = clamp(2.0 * balanced * sign(rise), 0.0, weight * abs(rise)) / abs(rise);
    let slope = fit * lesser(rise, step);

    let h = depths_above(l, r, opaque(step - slope));
    let jump = h.y - h.x;
    let u = real2(dot(l.v, n.xy), dot(r.v, n.xy));
    let flow = max(abs(u.x), abs(u.y));
    let wave = sqrt(GRAVITY * max(h.x, h.y) * dot(n, n));
    let mass = h.x * (u.x + flow) + h.y * (u.y - flow) - wave * (jump - lesser(jump, balanced - slope));
    let central = 0.5 * state(mass, h.x * (u.x + flow + wave) * l.v + h.y * (u.y - flow - wave) * r.v, 0.0);
    var leaving = h * real2(max(u.x, 0.0), min(u.y, 0.0));
    let gain = r.h * u.y - l.h * u.x;
    let change = real2(share * lesser(gain, dot(beside.xy, n.xy)), (share - 1.0) * lesser(gain, dot(beside.zw, n.xy)));
    leaving += clamp(change, -0.5 * abs(leaving), 0.5 * abs(leaving));
    let upwind = state(leaving.x + leaving.y, leaving.x * l.v + leaving.y * r.v, 0.0);
    let stopping = drag * sqrt(dot(way, way));
    let stiff = fit * stopping / max(stopping + 2.0 * sqrt(GRAVITY * top.z), real_smallest);

    // What each node sees of the pressure beyond h {H}.
    let push = 0.25 * (h.x + h.y) * jump;
    let lower = push + l.h * (min(l.h + (rise - slope), 0.0) - 0.5 * rise) + share * slope * h.x;
    let upper = -push + r.h * (min(r.h - (rise - slope), 0.0) + 0.5 * rise) - (1.0 - share) * slope * h.y;
    let f = central * (1.0 - stiff) + upwind * stiff + state(0.0, GRAVITY * (0.5 * (lower + upper)) * n.xy, 0.0);
    return Face(f, symmetric(l, r, n), state(0.0, GRAVITY * (0.5 * (lower - upper)) * n.xy, 0.0));
}

const FOLLOWS = 0.25;
const ALIKE = 4.0;

// The same for a pair of a mortar, whose step is a slope along the face but for a `cliff` in the face itself.
fn pair_face(l: Node, r: Node, n: real3, cliff: real) -> Face {
    let rise = level_jump(l, r);
    let step = opaque(r.bottom - l.bottom);
    let top = select(r.h, l.h, rise < 0.0);
    let foot = select(l.h, r.h, rise < 0.0);
    let sheer = lesser(step, cliff);
    let weight = ramp(abs(lesser(rise, step - sheer)), max(STEEP * top, FOLLOWS * abs(step - sheer)));
    let alike = weight * ramp(ALIKE * top, foot);
    // What is left of the step comes from the depths, so that a dry bank gets exactly nothing.
    let deeper = opaque(r.h - l.h);
    let left = opaque(weight * (sheer + lesser(step - sheer, -deeper - sheer)) + opaque(1.0 - weight) * step);
    let drop = weight * (left + deeper) + opaque(1.0 - weight) * rise;
    let h = depths_above(l, r, left);
    let carried = depths_above(l, r, alike * sheer + opaque(1.0 - alike) * step);

    let jump = select(h.y - h.x, drop, min(h.x, h.y) > 0.0);
    let u = real2(dot(l.v, n.xy), dot(r.v, n.xy));
    let flow = max(abs(u.x), abs(u.y));
    let wave = sqrt(GRAVITY * max(h.x, h.y) * dot(n, n));
    let leaving = carried * (u + real2(flow, -flow));
    let momentum = (leaving.x + h.x * wave) * l.v + (leaving.y - h.y * wave) * r.v;

    let push = 0.25 * (h.x + h.y) * jump;
    let lower = push + l.h * (min(l.h + drop, 0.0) - 0.5 * rise);
    let upper = -push + r.h * (min(r.h - drop, 0.0) + 0.5 * rise);
    let f = 0.5 * state(leaving.x + leaving.y - wave * jump, momentum + GRAVITY * (lower + upper) * n.xy, 0.0);
    return Face(f, symmetric(l, r, n), state(0.0, GRAVITY * (0.5 * (lower - upper)) * n.xy, 0.0));
}

// 0 up to a `threshold`, and 1 from twice that.
fn ramp(value: real, threshold: real) -> real {
    let least = max(threshold, real_smallest);
    return select(max(min(value, 2.0 * least) / least - 1.0, 0.0), real(1.0), value >= 2.0 * least);
}

const RIVER = vec2(0.8, 1.0);

// What a velocity lacks along the normal for friction to balance a side's slope, or to be critical.
fn lacking_speed(depth: real, v: real2, normal: real2, of_side: real, manning: real) -> real {
    let slope = max(of_side, -of_side * depth);
    let friction = manning * FRICTION;
    if min(min(slope, friction), depth) <= real_smallest {
        return 0.0;
    }
    // u |v| is to be this.
    let product = max(GRAVITY * slope * power(depth, 4.0 / 3.0) / friction, real_smallest);
    let u = dot(normal, v);
    let along = min(0.5 * max(dot(v, v) - u * u, 0.0), 1e15 * product) / product;
    return max(sqrt(min(product / (along + sqrt(along * along + 1.0)), GRAVITY * depth)) - u, 0.0);
}

// The primitive variables beyond an open side with this `bottom`, from those further in with their offsets and without.
// `way` ends with the slope and the hold: see `Outlet` in src/systems/water/sides.rs.
fn continued(w: State, inward: State, bottom: real, start: State, way: real4, normal: real3, manning: real) -> State {
    let water = primitive_node(inward);
    let fall = water.bottom - bottom;
    let u = dot(normal.xy, water.v);
    let resistance = drag_of(water.h, water.v, manning) / GRAVITY;

    let is_river = way.w < 0.0;
    var head = resistance * dot(water.v, way.xy);
    var friction = FRICTION;
    if way.z > 0.0 && u > 0.0 {
        let excess = resistance * u - way.z;
        head -= abs(way.w) * select(max(excess, 0.0), excess, is_river && friction == 0.0) * dot(normal.xy, way.xy);
    }
    let drop = select(lesser(head, fall), min(head, max(fall, 0.0) + 0.5 * water.h), u > 0.0);
    let level = w[0].x - (drop - lesser(drop, inward[0].x - w[0].x));

    let deeper = lesser(fall - drop, fall - (inward[0].x - level));
    let gain = -u * deeper / max(water.h + deeper, max(-deeper, real_smallest));
    let v = w[0].yz + normal.xy * (gain - lesser(gain, dot(normal.xy, w[0].yz - water.v)));
    let depth = max(level - bottom, 0.0);
    if is_river {
        return state(level, v + normal.xy * lacking_speed(depth, v, normal.xy, way.z, manning), bottom);
    }

    let first = primitive_node(start);
    let impedance = max(0.5 * (sqrt(first.h / GRAVITY) + sqrt(depth / GRAVITY)), real_smallest);
    var drift = 0.5 * way.w * (level - first.level - impedance * dot(normal.xy, v - first.v));
    let balance = select(real(0.0), clamp(resistance * u, 0.0, abs(way.z)) / max(way.z, real_smallest), way.z > 0.0);
    drift -= max(drift, 0.0) * clamp((balance - RIVER.x) / (RIVER.y - RIVER.x), 0.0, 1.0);
    return state(level - drift, v + normal.xy * (drift / impedance), bottom);
}

// The state that makes `front_face` bring just this `discharge` per width to an `end` node.
fn feeding(end: State, normal: real3, discharge: real) -> State {
    let water = node(end);
    let u = -dot(normal.xy, water.v);
    var critical = real(0.0);
    if discharge > real_smallest {
        critical = power(discharge * discharge / GRAVITY + real_smallest, 1.0 / 3.0);
    }
    let upper = opaque(water.upper + max(critical - water.h, 0.0));
    let depth = upper + rest(water.bottom);
    let more = upper - water.upper;
    if depth <= 0.0 {
        return end;
    }
    let wave = sqrt(GRAVITY * depth);
    let lacking = 2.0 * discharge - water.h * u - wave * more;
    var speed = (lacking - more * abs(u)) / depth;
    if abs(speed) > abs(u) {
        speed = lacking / max(depth + more * sign(speed), real_smallest);
    }
    let lambda = max(abs(u), abs(speed)) + wave;
    let along_side = min(water.h / depth * (lambda - u) / max(lambda + speed, real_smallest), 1.0);
    return state(upper, ((water.v + normal.xy * u) * along_side - normal.xy * speed) * depth, water.bottom);
}

// Slows a film down, and solves hv = (hv)* − Δt g n² |hv| hv / h^(7/3) for the friction.
fn split_step(u: State, dt: real, manning: real) -> State {
    let below = rest(u[0].w);
    var upper = storable(u[0].x, below);
    var h = upper + below;
    if h < 0.0 && h > -100.0 * EPSILON * (below + FILM) {
        upper = -below;
        h = 0.0;
    }
    let thinness = min(h / FILM, 1.0) * min(h / FILM, 1.0);
    var kept = select(real(1.0), 2.0 * thinness / (thinness + 1.0), h < FILM);
    var friction = FRICTION;
    if friction > 0.0 && h > 0.0 {
        let depth = max(h * 1e3, FILM) * 1e-3;
        let drag = dt * friction * manning * kept * sqrt(dot(u[0].yz, u[0].yz)) / depth * power(depth, -4.0 / 3.0);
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
