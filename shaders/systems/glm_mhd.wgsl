// Ideal MHD with hyperbolic divergence cleaning, in the form of Derigs et al. (2018). The twin of
// src/systems/glm_mhd.rs. The state is (ρ, ρv, ρE, B / √μ₀, ψ / √μ₀), so μ₀ appears in no formula.

struct Node {
    gas: Gas,
    b: real3,
    psi: real,
}

fn state(mass: real, momentum: real3, energy: real, b: real3, psi: real) -> State {
    return State(real4(mass, momentum), real4(energy, b), real4(psi, 0.0, 0.0, 0.0));
}

// (B·B' + ψψ') / 2, which is the fields' energy if both states are the same.
fn field_energy(u: State, other: State) -> real {
    return 0.5 * (dot(u[1].yzw, other[1].yzw) + u[2].x * other[2].x);
}

// The gas's share of u, and its derivative along du.
fn gas_share(u: State) -> Moments {
    return Moments(u[0].x, u[0].yzw, u[1].x - field_energy(u, u));
}

fn gas_share_along(u: State, du: State) -> Moments {
    return Moments(du[0].x, du[0].yzw, du[1].x - 2.0 * field_energy(u, du));
}

fn node(u: State) -> Node {
    return Node(gas_from_moments(gas_share(u), GAMMA), u[1].yzw, u[2].x);
}

fn primitive_node(w: State) -> Node {
    return Node(gas_new(w[0].x, w[0].yzw, w[1].x), w[1].yzw, w[2].x);
}

fn conserved(plasma: Node) -> State {
    let gas = gas_moments(plasma.gas, GAMMA);
    let w = primitive(plasma);
    return state(gas.mass, gas.momentum, gas.energy + field_energy(w, w), plasma.b, plasma.psi);
}

fn primitive(plasma: Node) -> State {
    return state(plasma.gas.rho, plasma.gas.v, plasma.gas.p, plasma.b, plasma.psi);
}

fn flux(plasma: Node, n: real3, c_h: real) -> State {
    let gas = gas_flux(plasma.gas, GAMMA, n);
    let v = plasma.gas.v;
    let b = plasma.b;
    let v_n = dot(v, n);
    let b_n = dot(b, n);
    return state(
        gas.mass,
        gas.momentum + 0.5 * dot(b, b) * n - b_n * b,
        gas.energy + v_n * dot(b, b) + b_n * (c_h * plasma.psi - dot(v, b)),
        v_n * b - b_n * v + c_h * plasma.psi * n,
        c_h * b_n,
    );
}

// The fast magnetosonic speed along n, times |n|, squared.
fn fast_speed_squared(gas: Gas, b: real3, n: real3) -> real {
    let sound = sound_speed_squared(gas, GAMMA) * dot(n, n);
    let half_sum = 0.5 * (sound + dot(b, b) * dot(n, n) * gas.volume);
    return half_sum + sqrt(max(half_sum * half_sum - sound * dot(b, n) * dot(b, n) * gas.volume, 0.0));
}

fn speeds(plasma: Node, n: real3) -> real2 {
    return real2(abs(dot(plasma.gas.v, n)), sqrt(fast_speed_squared(plasma.gas, plasma.b, n)));
}

fn least_speed(plasma: Node, n: real3, c_h: real) -> real {
    return dot(plasma.gas.v, n) - max(speeds(plasma, n).y, c_h * sqrt(dot(n, n)));
}

fn total_pressure(plasma: Node) -> real {
    return plasma.gas.p + 0.5 * dot(plasma.b, plasma.b);
}

// Hindenlang & Gassner's (2019) flux: Ranocha's, plus magnetic terms that mimic the curl.
fn hindenlang_gassner(l: Node, r: Node, n: real3, c_h: real) -> State {
    let gas = ranocha(l.gas, r.gas, GAMMA, n);
    // Each of these four carries the ½ of a mean.
    let v_l = 0.5 * dot(l.gas.v, n);
    let v_r = 0.5 * dot(r.gas.v, n);
    let b_l = 0.5 * dot(l.b, n);
    let b_r = 0.5 * dot(r.b, n);
    let b_b = dot(l.b, r.b);
    let work = b_l * dot(l.gas.v, r.b) + b_r * dot(r.gas.v, l.b);
    return state(
        gas.mass,
        gas.momentum + 0.5 * b_b * n - (b_l * r.b + b_r * l.b),
        gas.energy + (v_l + v_r) * b_b - work + c_h * (b_l * r.psi + b_r * l.psi),
        (v_l * l.b + v_r * r.b) - (b_l * l.gas.v + b_r * r.gas.v) + c_h * 0.5 * (l.psi + r.psi) * n,
        c_h * (b_l + b_r),
    );
}

// The entropy-conservative flux of Derigs et al. (2018). Their β is half the coldness.
fn derigs(l: Node, r: Node, n: real3, c_h: real) -> State {
    let v = 0.5 * (l.gas.v + r.gas.v);
    let b = 0.5 * (l.b + r.b);
    let psi = 0.5 * (l.psi + r.psi);
    let v_n = dot(v, n);
    let b_n = dot(b, n);
    let p = (l.gas.rho + r.gas.rho) / (l.gas.coldness + r.gas.coldness);
    let rho = log_quotient(l.gas.rho, r.gas.rho);
    let coldness = log_quotient(l.gas.coldness, r.gas.coldness);
    let internal = coldness.y / coldness.x / (GAMMA - 1.0);

    let mass = rho.x / rho.y * v_n;
    let momentum = mass * v + (p + 0.25 * (dot(l.b, l.b) + dot(r.b, r.b))) * n - b_n * b;
    let induction = v_n * b - b_n * v + c_h * psi * n;
    let energy = mass * (internal - 0.25 * (dot(l.gas.v, l.gas.v) + dot(r.gas.v, r.gas.v)))
        + dot(momentum, v)
        + dot(induction, b)
        - 0.25 * (dot(l.gas.v, n) * dot(l.b, l.b) + dot(r.gas.v, n) * dot(r.b, r.b))
        + b_n * 0.5 * (dot(l.gas.v, l.b) + dot(r.gas.v, r.b))
        + c_h * (b_n * psi - 0.5 * (dot(l.b, n) * l.psi + dot(r.b, n) * r.psi));
    return state(mass, momentum, energy, induction, c_h * b_n);
}

fn volume_flux(k: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    if k == 0u {
        return hindenlang_gassner(l, r, n, c_h);
    }
    return derigs(l, r, n, c_h);
}

// One region of HLLD's Riemann fan: u is the normal velocity, p the total pressure.
struct Fan {
    rho: real,
    u: real,
    v: real3,
    b: real3,
    p: real,
    energy: real,
}

fn fan_outer(side: Node, b_n: real, n: real3) -> Fan {
    let b = side.b + (b_n - dot(side.b, n)) * n;
    let magnetic = 0.5 * dot(b, b);
    let energy = gas_moments(side.gas, GAMMA).energy + magnetic;
    return Fan(side.gas.rho, dot(side.gas.v, n), side.gas.v, b, side.gas.p + magnetic, energy);
}

// The region behind the fast wave of speed s, which has the normal velocity u and the total pressure p.
fn fan_behind(ahead: Fan, s: real, u: real, p: real, b_n: real, n: real3) -> Fan {
    let mass = ahead.rho * (s - ahead.u);
    // Where the fast wave meets the Alfvén wave, the tangential components do not jump.
    let gap = mass * (s - u) - b_n * b_n;
    var kick = real3();
    if abs(gap) > 1e-4 * b_n * b_n {
        kick = (u - ahead.u) / gap * (ahead.b - b_n * n);
    }
    let v = ahead.v - b_n * kick + (u - ahead.u) * n; // (39), (44), (46)
    let b = ahead.b + mass * kick; // (45), (47)
    let energy = (s - ahead.u) * ahead.energy - ahead.p * ahead.u + p * u + b_n * (dot(ahead.v, ahead.b) - dot(v, b)); // (48)
    return Fan(mass / (s - u), u, v, b, p, energy / (s - u)); // (43)
}

// HLLD, by Miyoshi & Kusano (2005). Both sides get the normal field {B}·n, the one in the divergence term, at their own
// gas pressure. (B·n, ψ) is upwinded apart, and the energy follows it so that no pressure changes.
// The numbers here and above are those of their equations.
fn riemann_solver(k: u32, l: Node, r: Node, normal: real3, c_h: real) -> State {
    let area = sqrt(dot(normal, normal));
    let n = normal / area;
    let b_l = dot(l.b, n);
    let b_r = dot(r.b, n);
    let b_n = 0.5 * (b_l + b_r);
    let left = fan_outer(l, b_n, n);
    let right = fan_outer(r, b_n, n);
    let c = sqrt(max(fast_speed_squared(l.gas, left.b, n), fast_speed_squared(r.gas, right.b, n)));
    let s_l = min(left.u, right.u) - c;
    let s_r = max(left.u, right.u) + c;
    let m_l = left.rho * (s_l - left.u);
    let m_r = right.rho * (s_r - right.u);
    let contact = (m_r * right.u - m_l * left.u - (right.p - left.p)) / (m_r - m_l); // (38)
    let p = 0.5 * (left.p + m_l * (contact - left.u) + right.p + m_r * (contact - right.u)); // (41)
    let star_l = fan_behind(left, s_l, contact, p, b_n, n);
    let star_r = fan_behind(right, s_r, contact, p, b_n, n);

    let root_l = sqrt(star_l.rho);
    let root_r = sqrt(star_r.rho);
    var face = star_r;
    var root = root_r;
    if contact > 0.0 {
        face = star_l;
        root = -root_l;
    }
    // Between the Alfvén waves. As the normal field vanishes so does this region, and nothing divides by it.
    if abs(root * contact) < abs(b_n) { // (51)
        let s = select(real(1.0), real(-1.0), b_n < 0.0);
        let inverse = 1.0 / (root_l + root_r);
        let v = inverse * (root_l * star_l.v + root_r * star_r.v + s * (star_r.b - star_l.b)); // (59), (60)
        let b = inverse * (root_l * star_r.b + root_r * star_l.b + s * root_l * root_r * (star_r.v - star_l.v)); // (61), (62)
        face = Fan(face.rho, contact, v, b, p, face.energy + s * root * (dot(face.v, face.b) - dot(v, b))); // (63)
    }
    if s_l > 0.0 {
        face = left;
    } else if s_r < 0.0 {
        face = right;
    }

    let upwind = 0.5 * max(c_h, max(abs(left.u), abs(right.u)));
    let psi = 0.5 * (l.psi + r.psi);
    let damp_b = upwind * (b_r - b_l);
    let damp_psi = upwind * (r.psi - l.psi);
    let cleaning = c_h * 0.5 * (b_l * r.psi + b_r * l.psi) - b_n * damp_b - psi * damp_psi;
    let mass = face.rho * face.u;
    return area * state(
        mass,
        mass * face.v + face.p * n - b_n * face.b,
        (face.energy + face.p) * face.u - b_n * dot(face.v, face.b) + cleaning,
        face.u * face.b - b_n * face.v + (c_h * psi - damp_b) * n,
        c_h * b_n - damp_psi,
    );
}

// {B}·n for the divergence term and {ψ} for the Galilean one.
fn symmetric(l: Node, r: Node, n: real3) -> Terms {
    return Terms(0.5 * dot(l.b + r.b, n), 0.5 * (l.psi + r.psi), 0.0, 0.0);
}

fn local(plasma: Node, ja: real3, g: Terms) -> State {
    let v = plasma.gas.v;
    let on_momentum = (1.0 - JANHUNEN_TERM) * g.x;
    let on_energy = (1.0 - JANHUNEN_TERM - BRACKBILL_TERM) * g.x;
    let on_induction = (1.0 - BRACKBILL_TERM) * g.x;
    let galilean = dot(v, ja) * g.y;
    let energy = on_energy * dot(v, plasma.b) + galilean * plasma.psi;
    return state(0.0, on_momentum * plasma.b, energy, on_induction * v, galilean);
}

fn source(u: State) -> State {
    return state(0.0, real3(), 0.0, real3(), -DAMPING * u[2].x);
}

fn entropy(plasma: Node) -> real {
    return gas_entropy(plasma.gas, GAMMA);
}

fn indicator(plasma: Node) -> real {
    return plasma.gas.rho * plasma.gas.p;
}

fn pressure(k: u32, plasma: Node) -> real {
    return plasma.gas.p;
}

fn pressure_margin(k: u32, u: State, du: State, bound: real) -> real2 {
    return internal_energy(gas_share(u), gas_share_along(u, du)) - real2(bound / (GAMMA - 1.0), 0.0);
}

fn specific_entropy(plasma: Node) -> real {
    return gas_specific_entropy(plasma.gas, GAMMA);
}

fn entropy_margin(u: State, du: State, bound: real) -> real2 {
    return gas_entropy_margin(gas_share(u), gas_share_along(u, du), GAMMA, bound);
}

fn integrand(k: u32, plasma: Node) -> real {
    return select(0.5 * dot(plasma.b, plasma.b), kinetic_energy(plasma.gas), k == 0u);
}
