// The Baer–Nunziato model of two-phase flow. The twin of src/systems/baer_nunziato.rs.
// Each phase is an ideal gas with the pressure p + p∞ and the energy ρE − p∞.

struct Node {
    phi: real,
    a: Gas,
    b: Gas,
}

fn state(phi: real, a: Moments, b: Moments) -> State {
    return State(
        real4(phi, a.mass, a.momentum.xy),
        real4(a.momentum.z, a.energy, b.mass, b.momentum.x),
        real4(b.momentum.yz, b.energy, 0.0),
    );
}

fn moments_a(u: State) -> Moments {
    return Moments(u[0].y, real3(u[0].zw, u[1].x), u[1].y);
}

fn moments_b(u: State) -> Moments {
    return Moments(u[1].z, real3(u[1].w, u[2].xy), u[2].z);
}

fn phase(u: Moments, phi: real, gamma: real, p_inf: real) -> Gas {
    let scale = 1.0 / phi;
    return gas_from_moments(Moments(scale * u.mass, scale * u.momentum, scale * u.energy - p_inf), gamma);
}

fn partial_moments(gas: Gas, phi: real, gamma: real, p_inf: real) -> Moments {
    let u = gas_moments(gas, gamma);
    return Moments(phi * u.mass, phi * u.momentum, phi * (u.energy + p_inf));
}

// φ times the stiffened gas's flux, from the ideal gas's.
fn partial_flux(f: Moments, phi: real, p_inf: real, n: real3) -> Moments {
    return Moments(phi * f.mass, phi * (f.momentum - p_inf * n), phi * f.energy);
}

fn node(u: State) -> Node {
    let phi = u[0].x;
    return Node(phi, phase(moments_a(u), phi, GAMMA_A, P_INF_A), phase(moments_b(u), 1.0 - phi, GAMMA_B, P_INF_B));
}

fn primitive_node(w: State) -> Node {
    let a = moments_a(w);
    let b = moments_b(w);
    let gas_a = gas_new(a.mass, a.momentum, a.energy + P_INF_A);
    return Node(w[0].x, gas_a, gas_new(b.mass, b.momentum, b.energy + P_INF_B));
}

fn conserved(m: Node) -> State {
    let a = partial_moments(m.a, m.phi, GAMMA_A, P_INF_A);
    return state(m.phi, a, partial_moments(m.b, 1.0 - m.phi, GAMMA_B, P_INF_B));
}

fn primitive(m: Node) -> State {
    return state(m.phi, Moments(m.a.rho, m.a.v, m.a.p - P_INF_A), Moments(m.b.rho, m.b.v, m.b.p - P_INF_B));
}

fn flux(m: Node, n: real3, c_h: real) -> State {
    let a = partial_flux(gas_flux(m.a, GAMMA_A, n), m.phi, P_INF_A, n);
    return state(0.0, a, partial_flux(gas_flux(m.b, GAMMA_B, n), 1.0 - m.phi, P_INF_B, n));
}

fn speeds(m: Node, n: real3) -> real2 {
    return max(gas_speeds(m.a, GAMMA_A, n), gas_speeds(m.b, GAMMA_B, n));
}

fn least_speed(m: Node, n: real3, c_h: real) -> real {
    return min(gas_least_speed(m.a, GAMMA_A, n), gas_least_speed(m.b, GAMMA_B, n));
}

fn volume_flux(k: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    let a = partial_flux(ranocha(l.a, r.a, GAMMA_A, n), 0.5 * (l.phi + r.phi), P_INF_A, n);
    let b = partial_flux(ranocha(l.b, r.b, GAMMA_B, n), 0.5 * (opaque(1.0 - l.phi) + opaque(1.0 - r.phi)), P_INF_B, n);
    return state(0.0, a, b);
}

fn symmetric(l: Node, r: Node, n: real3) -> Terms {
    return Terms(0.5 * (l.phi + r.phi) * n, 0.0);
}

// The non-conservative terms of an interface: what it carries of φ, and its force and work on phase b.
fn exchange(transport: real, force: real3, work: real) -> State {
    return state(transport, Moments(0.0, -force, -work), Moments(0.0, force, work));
}

// The interface moves with v_a under the pressure p_b.
fn local(m: Node, ja: real3, g: Terms) -> State {
    let transport = dot(m.a.v, g.xyz);
    let p = m.b.p - P_INF_B;
    return exchange(transport, p * g.xyz, p * transport);
}

fn is_front(l: Node, r: Node) -> bool {
    let least = min(min(l.phi, r.phi), 1.0 - max(l.phi, r.phi));
    let rho = select(real2(l.b.rho, r.b.rho), real2(l.a.rho, r.a.rho), l.phi + r.phi < 1.0);
    let allowed = 0.1 + 900.0 * least * least;
    return abs(r.phi - l.phi) > allowed * least || abs(rho.y - rho.x) > allowed * min(rho.x, rho.y);
}

fn speed_factor(m: Node) -> real {
    return clamp(1.0 + 12.5 * (0.09 - min(m.phi, 1.0 - m.phi)), 1.0, 1.5);
}

// ρ c of a phase on both sides. A collision, or a parting, adds to c.
fn impedances(l: Gas, r: Gas, gamma: real, v: real2, n: real3) -> real2 {
    let speed = max(gas_speeds(l, gamma, n).y, gas_speeds(r, gamma, n).y) + 0.5 * abs(v.y - v.x);
    return real2(l.rho, r.rho) * (speed / dot(n, n));
}

// The flux of a phase that crosses a face with `v` along n under the pressure p, and carries what lies upwind.
fn carried(l: Gas, r: Gas, gamma: real, p_inf: real, phi: real, v: real, p: real, n: real3) -> Moments {
    let from_l = partial_moments(l, phi * max(v, 0.0), gamma, p_inf);
    let from_r = partial_moments(r, phi * min(v, 0.0), gamma, p_inf);
    return Moments(from_l.mass + from_r.mass, from_l.momentum + from_r.momentum + phi * p * n, from_l.energy + from_r.energy + phi * p * v);
}

// The acoustic Riemann problem of both phases. Each vector has the left side and the right.
fn acoustic_face(l: Node, r: Node, n: real3) -> Face {
    let phi = real2(l.phi, r.phi);
    let v_a = real2(dot(l.a.v, n), dot(r.a.v, n));
    let v_b = real2(dot(l.b.v, n), dot(r.b.v, n));
    let z_a = impedances(l.a, r.a, GAMMA_A, v_a, n);
    let z_b = impedances(l.b, r.b, GAMMA_B, v_b, n);
    let p_0 = l.b.p - P_INF_B;
    let p_a = real2(l.a.p, r.a.p) - P_INF_A - p_0;
    let p_b = real2(l.b.p, r.b.p) - P_INF_B - p_0;
    let outwards = real2(1.0, -1.0);
    let force = dot(phi, z_a * (v_a - v_a.x) + outwards * p_a);
    let inflow = dot(1.0 - phi, p_b / z_b + outwards * (v_b - v_a.x));
    let impedance = dot(phi, z_a);
    let admittance = dot(1.0 - phi, 1.0 / z_b);
    let jump = phi.y - phi.x;
    let star = real2(admittance * force + jump * inflow, impedance * inflow - jump * force) / (impedance * admittance + jump * jump);
    var v = v_a.x + star.x;
    var gas_v = v_b + outwards * (p_b - star.y) / z_b;
    var gas_p = real2(star.y);
    var drag = RELAXES_VELOCITY;
    if drag > 0.0 {
        // The phases move as one.
        let pushes = dot(1.0 - phi, z_b * (v_b - v_a.x) + outwards * p_b);
        v = v_a.x + (force + pushes) / (impedance + dot(1.0 - phi, z_b));
        gas_v = real2(v);
        gas_p = p_b + outwards * z_b * (v_b - v);
    }

    // The face lies on the side that the interface leaves.
    let side = select(real2(0.0, 1.0), real2(1.0, 0.0), v >= 0.0);
    let a = carried(l.a, r.a, GAMMA_A, P_INF_A, dot(side, phi), v, p_0 + dot(side, p_a + outwards * z_a * (v_a - v)), n);
    let b = carried(l.b, r.b, GAMMA_B, P_INF_B, dot(side, 1.0 - phi), dot(side, gas_v), p_0 + dot(side, gas_p), n);
    let push = 0.5 * (p_0 * jump + dot(outwards * (1.0 - phi), gas_p));
    let half = exchange(0.5 * jump * v, push * n, push * v);
    return Face(state(0.0, a, b) - dot(side, outwards) * half, Terms(), half);
}

// Rusanov's flux, and near a front the acoustic one.
fn front_face(node_l: Node, node_r: Node, l: Node, r: Node, n: real3, near: bool) -> Face {
    if !near {
        return Face(rusanov(conserved(r) - conserved(l), l, r, n, 0.0), symmetric(l, r, n), State());
    }
    // In place of each node's own share of the jump in φ.
    let half = Terms(0.5 * (r.phi - l.phi) * n, 0.0);
    let lower = local(node_l, n, half);
    let upper = local(node_r, n, half);
    let acoustic = acoustic_face(l, r, n);
    return Face(acoustic.f + 0.5 * (upper - lower), symmetric(l, r, n), acoustic.antisymmetric - 0.5 * (lower + upper));
}

// Gives both phases their common velocity. Each keeps the heat of its own change.
fn relax_velocities(u: State) -> State {
    let a = moments_a(u);
    let b = moments_b(u);
    let inverse = 1.0 / (a.mass + b.mass);
    let drag = (a.mass * b.momentum - b.mass * a.momentum) * inverse;
    let work = dot((a.momentum + b.momentum) * inverse, drag);
    return u + state(0.0, Moments(0.0, drag, work), Moments(0.0, -drag, -work));
}

// Moves the interface, under the final pressure, until both phases have it. Each vector has the phases a and b.
fn relax_pressures(u: State) -> State {
    let m = node(u);
    let w = real2(m.phi / GAMMA_A, (1.0 - m.phi) / GAMMA_B);
    let p = real2(m.a.p, m.b.p);
    // A quadratic for x = p + the lesser p∞, one of whose two offsets is zero.
    var d = real2(P_INF_A, P_INF_B);
    let soft = min(d.x, d.y);
    d -= soft;
    let linear_part = dot(w, p - d.x - d.y);
    let constant_part = dot(w * p, d.yx);
    let root = sqrt(linear_part * linear_part + 4.0 * (w.x + w.y) * constant_part);
    let x = select(2.0 * constant_part / (root - linear_part), 0.5 * (linear_part + root) / (w.x + w.y), linear_part > 0.0);
    // The scarcer phase's growth has the smaller rounding error. The work is for the change that φ can hold.
    let growth = w * (p - d - x) / (x + d);
    let change = opaque(m.phi + select(-growth.y, growth.x, w.x < w.y)) - m.phi;
    return u + state(change, Moments(0.0, real3(), (soft - x) * change), Moments(0.0, real3(), (x - soft) * change));
}

fn split_step(result: State, dt: real, manning: real) -> State {
    var u = result;
    var relaxes = real2(RELAXES_VELOCITY, RELAXES_PRESSURE);
    if relaxes.x > 0.0 {
        u = relax_velocities(u);
    }
    if relaxes.y > 0.0 {
        u = relax_pressures(u);
    }
    return u;
}

fn entropy(m: Node) -> real {
    return m.phi * gas_entropy(m.a, GAMMA_A) + (1.0 - m.phi) * gas_entropy(m.b, GAMMA_B);
}

// The mixture's density.
fn indicator(m: Node) -> real {
    return m.phi * m.a.rho + (1.0 - m.phi) * m.b.rho;
}

fn bounded(k: u32, u: State) -> real {
    return real3(u[0].xy, u[1].z)[k];
}

fn density(k: u32, u: State) -> real {
    return real4(u[0].x, 1.0 - u[0].x, u[0].y, u[1].z)[k];
}

fn pressure(k: u32, m: Node) -> real {
    return select(m.b.p, m.a.p, k == 0u);
}

// φₖ (p + p∞ − bound) / (γ − 1): the pressure itself is not concave in φ.
fn pressure_margin(k: u32, u: State, du: State, bound: real) -> real2 {
    if k == 0u {
        let least = bound / (GAMMA_A - 1.0) + P_INF_A;
        return internal_energy(moments_a(u), moments_a(du)) - least * real2(u[0].x, du[0].x);
    }
    let least = bound / (GAMMA_B - 1.0) + P_INF_B;
    return internal_energy(moments_b(u), moments_b(du)) - least * real2(1.0 - u[0].x, -du[0].x);
}
