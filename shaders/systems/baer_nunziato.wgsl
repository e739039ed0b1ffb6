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
    let b = partial_flux(ranocha(l.b, r.b, GAMMA_B, n), 0.5 * ((1.0 - l.phi) + (1.0 - r.phi)), P_INF_B, n);
    return state(0.0, a, b);
}

fn symmetric(l: Node, r: Node, n: real3) -> Terms {
    return Terms(0.5 * (l.phi + r.phi) * n, 0.0);
}

// The interface moves with v_a under the pressure p_b.
fn local(m: Node, ja: real3, g: Terms) -> State {
    let transport = dot(m.a.v, g.xyz);
    let p = m.b.p - P_INF_B;
    return state(transport, Moments(0.0, -p * g.xyz, -p * transport), Moments(0.0, p * g.xyz, p * transport));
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
