// The twin of advection.rs. The first column of a `State` holds (q, v).

struct Node {
    q: real,
    v: real3,
}

fn on_q(value: real) -> State {
    return State(real4(value, 0.0, 0.0, 0.0), real4());
}

fn node(u: State) -> Node {
    return Node(u[0].x, u[0].yzw);
}

fn primitive_node(w: State) -> Node {
    return node(w);
}

fn conserved(here: Node) -> State {
    return State(real4(here.q, here.v), real4());
}

fn primitive(here: Node) -> State {
    return conserved(here);
}

fn flux(here: Node, n: real3, c_h: real) -> State {
    return State();
}

fn speeds(here: Node, n: real3) -> real2 {
    return real2(abs(dot(here.v, n)), 0.0);
}

fn dissipated(u: State) -> State {
    return on_q(u[0].x);
}

fn symmetric(l: Node, r: Node, n: real3) -> Terms {
    return Terms(0.5 * (l.q + r.q) * n, 0.0);
}

fn local(here: Node, ja: real3, g: Terms) -> State {
    return on_q(dot(here.v, g.xyz));
}

fn entropy(here: Node) -> real {
    return 0.5 * here.q * here.q;
}

fn indicator(here: Node) -> real {
    return here.q;
}
