// The ideal gas inside Euler's equations, MHD and each phase of Baer–Nunziato. The twin of src/systems/gas.rs.

// Mass, momentum and energy, or their fluxes.
struct Moments {
    mass: real,
    momentum: real3,
    energy: real,
}

struct Gas {
    rho: real,
    v: real3,
    p: real,
    volume: real,   // 1 / ρ
    coldness: real, // ρ / p
}

// The internal energy ρe = ρE − ρ|v|²/2, which is concave, and its derivative along d.
fn internal_energy(u: Moments, d: Moments) -> real2 {
    let v = u.momentum / u.mass;
    return real2(u.energy - 0.5 * dot(u.momentum, v), d.energy - dot(v, d.momentum) + 0.5 * dot(v, v) * d.mass);
}

// ρe − θ ρ^γ and its derivative along d.
fn gas_entropy_margin(u: Moments, d: Moments, gamma: real, theta: real) -> real2 {
    return internal_energy(u, d) - theta * power(u.mass, gamma - 1.0) * real2(u.mass, gamma * d.mass);
}

fn gas_new(rho: real, v: real3, p: real) -> Gas {
    return Gas(rho, v, p, 1.0 / rho, rho / p);
}

fn gas_from_moments(u: Moments, gamma: real) -> Gas {
    let v = u.momentum * (1.0 / u.mass);
    return gas_new(u.mass, v, (gamma - 1.0) * (u.energy - 0.5 * dot(u.momentum, v)));
}

fn gas_moments(gas: Gas, gamma: real) -> Moments {
    return Moments(gas.rho, gas.rho * gas.v, gas.p * (1.0 / (gamma - 1.0)) + kinetic_energy(gas));
}

fn kinetic_energy(gas: Gas) -> real {
    return 0.5 * gas.rho * dot(gas.v, gas.v);
}

fn sound_speed_squared(gas: Gas, gamma: real) -> real {
    return gamma * gas.p * gas.volume;
}

fn gas_speeds(gas: Gas, gamma: real, n: real3) -> real2 {
    return real2(abs(dot(gas.v, n)), sqrt(sound_speed_squared(gas, gamma) * dot(n, n)));
}

fn gas_least_speed(gas: Gas, gamma: real, n: real3) -> real {
    return dot(gas.v, n) - gas_speeds(gas, gamma, n).y;
}

// −ρ s / (γ − 1) with s = ln(p ρ^−γ).
fn gas_entropy(gas: Gas, gamma: real) -> real {
    return gas.rho * (gamma * real_ln(gas.rho) - real_ln(gas.p)) / (gamma - 1.0);
}

// θ = p ρ^−γ / (γ − 1)
fn gas_specific_entropy(gas: Gas, gamma: real) -> real {
    return gas.p / (gas.rho * power(gas.rho, gamma - 1.0) * (gamma - 1.0));
}

fn gas_flux(gas: Gas, gamma: real, n: real3) -> Moments {
    let v_n = dot(gas.v, n);
    let mass = gas.rho * v_n;
    return Moments(mass, mass * gas.v + gas.p * n, (gas.p * (gamma / (gamma - 1.0)) + kinetic_energy(gas)) * v_n);
}

// Ranocha's (2018) flux, which conserves entropy and preserves kinetic energy and pressure equilibria.
fn ranocha(l: Gas, r: Gas, gamma: real, n: real3) -> Moments {
    let v = 0.5 * (l.v + r.v);
    let rho = log_quotient(l.rho, r.rho);
    let coldness = log_quotient(l.coldness, r.coldness);
    let mass = rho.x / rho.y * dot(v, n);
    let internal = coldness.y / coldness.x * (1.0 / (gamma - 1.0));
    let work = 0.5 * (l.p * dot(r.v, n) + r.p * dot(l.v, n));
    return Moments(mass, mass * v + 0.5 * (l.p + r.p) * n, mass * (0.5 * dot(l.v, r.v) + internal) + work);
}
