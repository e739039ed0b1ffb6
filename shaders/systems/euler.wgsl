// The compressible Euler equations. The twin of src/systems/euler.rs.

alias Node = Gas;

fn state(u: Moments) -> State {
    return State(real4(u.mass, u.momentum), real4(u.energy, 0.0, 0.0, 0.0));
}

fn moments(u: State) -> Moments {
    return Moments(u[0].x, u[0].yzw, u[1].x);
}

fn node(u: State) -> Node {
    return gas_from_moments(moments(u), GAMMA);
}

fn primitive_node(w: State) -> Node {
    return gas_new(w[0].x, w[0].yzw, w[1].x);
}

fn conserved(gas: Node) -> State {
    return state(gas_moments(gas, GAMMA));
}

fn primitive(gas: Node) -> State {
    return state(Moments(gas.rho, gas.v, gas.p));
}

fn flux(gas: Node, n: real3, c_h: real) -> State {
    return state(gas_flux(gas, GAMMA, n));
}

fn speeds(gas: Node, n: real3) -> real2 {
    return gas_speeds(gas, GAMMA, n);
}

fn least_speed(gas: Node, n: real3, c_h: real) -> real {
    return gas_least_speed(gas, GAMMA, n);
}

fn total_pressure(gas: Node) -> real {
    return gas.p;
}

fn volume_flux(k: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    return state(ranocha(l, r, GAMMA, n));
}

// HLLC, by Toro, Spruce & Speares (1994): the flux of the state that lies on the face. The numbers are those of
// Toro's book, Riemann Solvers and Numerical Methods for Fluid Dynamics (2009).
fn riemann_solver(k: u32, l: Node, r: Node, normal: real3, c_h: real) -> State {
    let area = sqrt(dot(normal, normal));
    let n = normal / area;
    let u_l = dot(l.v, n);
    let u_r = dot(r.v, n);
    let c = sqrt(max(sound_speed_squared(l, GAMMA), sound_speed_squared(r, GAMMA)));
    let s_l = min(u_l, u_r) - c;
    let s_r = max(u_l, u_r) + c;
    let m_l = l.rho * (s_l - u_l);
    let m_r = r.rho * (s_r - u_r);
    let contact = (m_r * u_r - m_l * u_l - (r.p - l.p)) / (m_r - m_l); // (10.37)
    let p_star = 0.5 * (l.p + m_l * (contact - u_l) + r.p + m_r * (contact - u_r)); // (10.42)

    let left = contact > 0.0;
    let s = select(s_r, s_l, left);
    var u = select(u_r, u_l, left);
    var p = select(r.p, l.p, left);
    var face = conserved(r);
    if left {
        face = conserved(l);
    }
    if s_l <= 0.0 && s_r >= 0.0 {
        let jump = Moments(0.0, (p_star - p) * n, p_star * contact - p * u);
        face = (face * (s - u) + state(jump)) * (1.0 / (s - contact)); // (10.39)
        u = contact;
        p = p_star;
    }
    return (face * u + state(Moments(0.0, p * n, p * u))) * area;
}

fn entropy(gas: Node) -> real {
    return gas_entropy(gas, GAMMA);
}

fn indicator(gas: Node) -> real {
    return gas.rho * gas.p;
}

fn pressure(k: u32, gas: Node) -> real {
    return gas.p;
}

fn pressure_margin(k: u32, u: State, du: State, bound: real) -> real2 {
    return internal_energy(moments(u), moments(du)) - real2(bound / (GAMMA - 1.0), 0.0);
}

fn specific_entropy(gas: Node) -> real {
    return gas_specific_entropy(gas, GAMMA);
}

fn entropy_margin(u: State, du: State, bound: real) -> real2 {
    return gas_entropy_margin(moments(u), moments(du), GAMMA, bound);
}

fn integrand(k: u32, gas: Node) -> real {
    return kinetic_energy(gas);
}
