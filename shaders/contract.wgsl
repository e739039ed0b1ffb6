// Calls one function of the system per invocation, for the host to hold against the Rust. The twin of
// `Function::evaluate` in src/systems/contract.rs. Only `check_system` adds this file to the shader.

struct Call {
    // One of the FUNCTION_…s, and its index k.
    function: real,
    k: real,
    states: array<Numbers, 2>,
    normal: array<real, 3>,
    c_h: real,
}

@group(0) @binding(BINDINGS) var<storage> calls: array<Call>;
// A state, or up to four numbers in its first column.
@group(0) @binding(BINDINGS + 1u) var<storage, read_write> results: array<State>;

fn numbers(values: real4) -> State {
    var result = State();
    result[0] = values;
    return result;
}

fn number(value: real) -> State {
    return numbers(real4(value, 0.0, 0.0, 0.0));
}

fn evaluate(call: Call) -> State {
    let u = state_of(call.states[0]);
    let du = state_of(call.states[1]);
    let l = node(u);
    let r = node(du);
    let n = real3(call.normal[0], call.normal[1], call.normal[2]);
    let k = u32(call.k);
    switch u32(call.function) {
        case FUNCTION_CONSERVED: { return conserved(l); }
        case FUNCTION_PRIMITIVE: { return primitive(l); }
        case FUNCTION_PRIMITIVE_NODE: { return conserved(primitive_node(primitive(l))); }
        case FUNCTION_FLUX: { return flux(l, n, call.c_h); }
        case FUNCTION_SPEEDS: { return numbers(real4(speeds(l, n), 0.0, 0.0)); }
        case FUNCTION_LEAST_SPEED: { return number(least_speed(l, n, call.c_h)); }
        case FUNCTION_TOTAL_PRESSURE: { return number(total_pressure(l)); }
        case FUNCTION_VOLUME_FLUX: { return volume_flux(k, l, r, n, call.c_h); }
        case FUNCTION_RIEMANN_SOLVER: { return riemann_solver(k, l, r, n, call.c_h); }
        case FUNCTION_DISSIPATED: { return dissipated(u); }
        case FUNCTION_SYMMETRIC: { return numbers(symmetric(l, r, n)); }
        case FUNCTION_LOCAL: { return local(l, n, symmetric(l, r, n)); }
        case FUNCTION_SOURCE: { return source(u); }
        case FUNCTION_ENTROPY: { return number(entropy(l)); }
        case FUNCTION_INDICATOR: { return number(indicator(l)); }
        case FUNCTION_BOUNDED: { return number(bounded(k, u)); }
        case FUNCTION_DENSITY: { return number(density(k, u)); }
        case FUNCTION_PRESSURE: { return number(pressure(k, l)); }
        case FUNCTION_PRESSURE_MARGIN: { return numbers(real4(pressure_margin(k, u, du, 0.5 * pressure(k, l)), 0.0, 0.0)); }
        case FUNCTION_SPECIFIC_ENTROPY: { return number(specific_entropy(l)); }
        case FUNCTION_ENTROPY_MARGIN: { return numbers(real4(entropy_margin(u, du, 0.5 * specific_entropy(l)), 0.0, 0.0)); }
        case FUNCTION_INTEGRAND, default: { return number(integrand(k, l)); }
    }
}

@compute @workgroup_size(64)
fn call_system(@builtin(global_invocation_id) id: vec3<u32>) {
    // The host binds it, whether or not the system calls `opaque`.
    _ = unknown_zero();
    if id.x < arrayLength(&calls) {
        results[id.x] = evaluate(calls[id.x]);
    }
}
