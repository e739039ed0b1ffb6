// The functions that a system may leave out, as in the trait `System`. Each stands in unless the system
// defines it. A case is refused if it needs one that the system declares and does not define.
//
// A system must define the type `Node` and these functions:
//   node(u: State) -> Node                 primitive_node(w: State) -> Node
//   conserved(node: Node) -> State         primitive(node: Node) -> State
//   flux(node: Node, n: real3, c_h: real) -> State
//   speeds(node: Node, n: real3) -> real2
//   entropy(node: Node) -> real            indicator(node: Node) -> real

fn least_speed(here: Node, n: real3, c_h: real) -> real {
    return -1.0;
}

fn total_pressure(here: Node) -> real {
    return 1.0;
}

fn volume_flux(k: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    return State();
}

fn riemann_solver(k: u32, l: Node, r: Node, n: real3, c_h: real) -> State {
    return State();
}

fn dissipated(u: State) -> State {
    return u;
}

fn symmetric(l: Node, r: Node, n: real3) -> Terms {
    return Terms();
}

fn local(here: Node, ja: real3, g: Terms) -> State {
    return State();
}

fn source(u: State) -> State {
    return State();
}

fn bounded(k: u32, u: State) -> real {
    return u[0][k];
}

fn density(k: u32, u: State) -> real {
    return u[0][k];
}

fn pressure(k: u32, here: Node) -> real {
    return 1.0;
}

fn pressure_margin(k: u32, u: State, du: State, bound: real) -> real2 {
    return real2(1.0, 0.0);
}

fn specific_entropy(here: Node) -> real {
    return 1.0;
}

fn entropy_margin(u: State, du: State, bound: real) -> real2 {
    return real2(1.0, 0.0);
}

fn integrand(k: u32, here: Node) -> real {
    return 0.0;
}

// The rest is for the built-in systems only.

fn carrier_mass(u: State) -> real {
    let numbers = numbers_of(u);
    var sum = real(0.0);
    for (var k = 0u; k < MASS_COUNT; k++) {
        sum += numbers[MASSES[k]];
    }
    return sum;
}

fn front_face(node_l: Node, node_r: Node, l: Node, r: Node, n: real3, near: bool) -> Face {
    return Face();
}

fn seen_of_pair(here: Node, l: Node, r: Node, n: real3) -> State {
    return State();
}

fn flux_in_terms(here: Node, n: real3, g: Terms) -> State {
    return State();
}

fn speed_factor(here: Node) -> real {
    return 1.0;
}

fn is_front(l: Node, r: Node) -> bool {
    return false;
}

fn split_step(u: State, dt: real, manning: real) -> State {
    return u;
}

// And these are water's alone.

fn is_steep(l: Node, r: Node) -> bool {
    return false;
}

fn sheet_face(l: Node, r: Node, n: real3, way: real3, share: real, manning: real, beside: real4) -> Face {
    return Face();
}

fn pair_face(l: Node, r: Node, n: real3, cliff: real) -> Face {
    return Face();
}

fn continued(w: State, inward: State, bottom: real, start: State, way: real4, normal: real3, manning: real) -> State {
    return w;
}

fn feeding(end: State, normal: real3, discharge: real) -> State {
    return end;
}

fn drained(u: State, depth: real) -> State {
    return u;
}

fn lifted(u: State, bottom: real) -> State {
    return u;
}
