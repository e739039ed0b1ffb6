// All that the scheme and the boundaries ask of the parts. The twin of src/cpu/parts/questions.rs.

// Must the face after `below` take finite volumes, whatever α is? And are those then of first order?
fn must_take_finite_volumes(kind: u32, below: Site, direction: u32) -> bool {
    return FRONTS && !(SHORES && kind == FIRST_ORDER) && is_near_front(below, direction);
}

const FORCES_FIRST_ORDER = SHORES;

// The same for an element's face between two states.
fn must_take_finite_volumes_between(u_l: State, u_r: State) -> bool {
    return FRONTS && is_front(node(u_l), node(u_r));
}

// Does a part have a flux in place of Rusanov's? Its `l` and `r` may have been reconstructed from the two nodes.
const REPLACES_RUSANOV = FRONTS;
const HAS_ANTISYMMETRIC_PARTS = FRONTS;

fn replacement(node_l: Node, node_r: Node, l: Node, r: Node, n: real3, shock: real) -> Face {
    return front_face(node_l, node_r, l, r, n, shock > 0.0);
}

// Does one have another still, on the face after `below`?
fn has_own_first_order(below: Site, direction: u32, u_l: State, u_r: State) -> bool {
    return FRICTION_ACTS && SURFACE_FLUX == RUSANOV && is_inner_face(below, direction) && is_steep(node(u_l), node(u_r));
}

fn own_first_order(below: Site, direction: u32, u_l: State, u_r: State) -> Face {
    return sheet_after(below, direction, node(u_l), node(u_r));
}

// Is there nothing on either side of that face to pass it?
fn is_idle(below: Site, direction: u32) -> bool {
    return SHORES && SURFACE_FLUX == RUSANOV && max(depth_of(state_at(below)), depth_of(state_at(shifted(below, direction, 1)))) == 0.0;
}

// What do the nodes of the face after `below` see of a `pair`?
fn seen_pair(pair: Face, below: Site, direction: u32, l: Node, r: Node, n: real3) -> Face {
    if SHORES {
        return with_seen_pressure(pair, below, direction, l, r, n);
    }
    return pair;
}

// At what rate may the dissipation act around an inner node, if not at its `own`?
fn dissipation_rate(site: Site, direction: u32, own: real) -> real {
    return select(own, real(0.0), FRONTS && is_beside_front(site, direction));
}

// What does it see of the `third` difference around the face after `below`?
fn damped_third(third: State, below: Site, direction: u32) -> State {
    if ATMOSPHERE {
        return third - equilibrium_third(below, direction);
    }
    return third;
}

// Is there a background that primitive variables deviate from?
const HAS_BACKGROUND = ATMOSPHERE;

// What is reconstructed?
fn reconstructed_at(site: Site) -> State {
    if ATMOSPHERE {
        return relative_at(site);
    }
    return primitive(node(state_at(site)));
}

// And which primitive variables does a value `w` of that stand for, on the face after `below`?
fn on_face(w: State, below: Site, direction: u32) -> State {
    if ATMOSPHERE {
        return scaled_gas(w, 0.5 * (equilibrium(below) + equilibrium(shifted(below, direction, 1))));
    }
    return w;
}

// How much of a `rise` may a robust slope take from the node at a site?
fn affordable_share(site: Site, rise: State) -> real {
    if IDEAL_GAS {
        return affordable(primitive(node(state_at(site))), rise);
    }
    return 1.0;
}

// With a background, which state does Rusanov's damping see in place of the one `above` an inner face?
fn damped(u: State, below: Site, above: Site) -> State {
    return u - equilibrium_jump(below, above);
}

// What do primitive variables become on their way from one slot to another?
fn carried(w: State, origin: u32, destination: u32) -> State {
    if ATMOSPHERE {
        return scaled_gas(w, equilibrium(site_of(destination)) / equilibrium(site_of(origin)));
    }
    return w;
}

// May an open side with this `end` node take its state from the `other`, further in?
fn may_continue(end: Node, other: Node) -> bool {
    return !(SHORES && is_front(end, other));
}

// Is it to be a wall for now, if it says nothing of what enters? So it is if its `outer` state would bring mass to the `end` node at a
// shore, or where the primitive variables had none at the `start`.
fn keeps_out(end: State, outer: State, start: State, normal: real3, is_at_a_shore: bool) -> bool {
    let flux = front_face(node(end), node(outer), node(end), node(outer), normal, true).f;
    return SHORES && (is_at_a_shore || start[0].x <= start[0].w) && flux[0].x < 0.0;
}

// Is there a bottom? The side then asks the system what goes on.
const HAS_BOTTOM = SHORES;

// A face has the scheme's flux of this `kind`. A part may add to it.
fn completed_face(kind: u32, face: Face, below: Site, direction: u32) -> Face {
    var whole = face;
    if DIFFUSION && kind != ANTIDIFFUSIVE {
        whole.f -= diffusive_face(below, direction);
    }
    if is_beside_axis(below, direction) {
        return face_minus(whole, even_face(whole));
    }
    return whole;
}

// A part may keep the fluxes of a node's substep, and the `limited` antidiffusion through one of its faces.
fn keep_fluxes(site: Site, direction: u32, lower: Face, upper: Face) {
    if SCALARS > 0u {
        set_plane(PLANE_MASS_FLUX + 2u * direction, slot_of(site), carrier_mass(lower.f) * substep_scale(site, direction));
        set_plane(PLANE_MASS_FLUX + 2u * direction + 1u, slot_of(site), -carrier_mass(upper.f) * substep_scale(site, direction));
    }
}

fn keep_antidiffusion(site: Site, face: u32, limited: State) {
    if SCALARS > 0u {
        set_plane(PLANE_MASS_FLUX + face, slot_of(site), plane_at(PLANE_MASS_FLUX + face, slot_of(site)) + carrier_mass(limited));
    }
}

// What flows into a node through its two faces? The scheme's own share is `own`.
fn net_flux(kind: u32, site: Site, direction: u32, lower: Face, upper: Face, own: State) -> State {
    var net = own;
    if ATMOSPHERE {
        net += local_gravity(site, symmetric_gravity(kind, shifted(site, direction, -1), direction) - symmetric_gravity(kind, site, direction));
    }
    if WORKS_BY_FLUXES {
        net += work(site, direction, real2(lower.f[0].x, upper.f[0].x) - dot(state_at(site)[0].yzw, metric(site, direction)));
    }
    return net;
}

// What does a node see of the antidiffusive flux on its lower (side 0) or upper `face`? The scheme's own share is `own`.
fn seen_antidiffusion(site: Site, direction: u32, side: u32, face: Face, own: State) -> State {
    var seen = own;
    if ATMOSPHERE {
        seen += local_gravity(site, symmetric_gravity(ANTIDIFFUSIVE, shifted(site, direction, i32(side) - 1), direction));
    }
    if WORKS_BY_FLUXES {
        seen += work(site, direction, select(real2(face.f[0].x, 0.0), real2(0.0, -face.f[0].x), side == 1u));
    }
    return seen;
}

// What does the indicator watch at a site?
fn watched(site: Site, here: Node) -> real {
    if ATMOSPHERE {
        return indicator(here) / indicator(at_rest(site));
    }
    return indicator(here);
}

// Against what does it measure that value q?
fn watched_size(site: Site, q: real) -> real {
    if SHORES {
        return max(depth_of(state_at(site)), NEGLIGIBLE_DENSITY);
    }
    return abs(q);
}

// Against what does the indicator of third differences measure the other variables at a node?
fn watched_margin(here: Node) -> real {
    if IDEAL_GAS {
        return heat_margin(primitive(here));
    }
    return select(real(1.0), speed_margin(here), FRONTS);
}

// What does a `difference` in them add to the square of its own? `sum` is that of the face's nodes, and `weight` one over their margin.
fn other_squares(difference: State, sum: State, weight: real) -> real {
    if IDEAL_GAS {
        return difference_energy(0.5 * sum[0].x, difference) * weight;
    }
    if FRONTS {
        return fluid_squares(difference, sum, weight);
    }
    return 0.0;
}

// What does q's size become with the noise that Löhner's indicator must not heed?
fn with_noise(size: real, before: Site, site: Site, after: Site) -> real {
    if FILTERS_COLD_NOISE {
        return size + cold_noise(state_at(before)[0], state_at(site)[0].x, state_at(after)[0]);
    }
    return size;
}

// By what does the rounding of a bounded quantity go at the state u, if not by its `own` size?
fn rounding_size(u: State, own: real) -> real {
    return select(own, depth_of(u), SHORES);
}

// Is a density large enough for its violation of positivity to count?
fn is_resolved(rho: real) -> bool {
    return !SHORES || rho > NEGLIGIBLE_DENSITY;
}

// Which primitive variables does a node at a `site` stand for on an axis, at the `end` of its line?
fn at_the_axis(here: Node, site: Site, end: Site) -> State {
    var w = numbers_of(carried(primitive(here), slot_of(site), slot_of(end)));
    for (var k = CONSERVED; k < VARIABLES; k++) {
        w[k] = next[slot_of(end)][k];
    }
    // Dry land has no level to give.
    if SHORES && !is_resolved(depth_of(conserved(here))) {
        w[0] = w[VARIABLES - 1u] + depth_of(conserved(here));
    }
    return state_of(w);
}

// May nothing be extrapolated across two neighbours?
fn parts_them(l: Node, r: Node) -> bool {
    return FRONTS && is_front(l, r);
}

// What does a background add to a node of a round body, whose metric vectors have this `widening`?
fn background_around(site: Site, widening: real3) -> State {
    return local_gravity(site, GravityFactors(widening * equilibrium(site).y, real3()));
}

// What is kept of a state that no stage has made?
fn kept_of(u: State) -> State {
    return lifted(u, u[0].w);
}

// May a pair of nodes force a mortar to be of first order?
const MAY_FORCE_PAIRS = FRONTS;

fn forces_pair(u_l: State, u_r: State) -> bool {
    return must_take_finite_volumes_between(u_l, u_r) || misses_slope(u_l, u_r);
}

// With which state does a node of a mortar face an `other`?
fn facing(joint: Joint, other: Joint) -> State {
    if ATMOSPHERE {
        return at_mean_atmosphere(joint, other);
    }
    return joint_state(joint);
}

// What does it see along c beyond their flux?
fn seen_of_background(joint: Joint, other: Joint, c: real3) -> State {
    if ATMOSPHERE {
        return gravity_of_pair(joint, other, c);
    }
    return State();
}

// What is their first-order flux?
fn first_order_pair(which: u32, joint: Joint, u_l: State, u_r: State, l: Node, r: Node, n: real3) -> Face {
    if FRICTION_ACTS && which == RUSANOV {
        return pair_face(l, r, n, cliff_of(joint));
    }
    if FRONTS && which == RUSANOV {
        return front_face(l, r, l, r, n, is_front(l, r));
    }
    return face_flux(which, u_l, u_r, l, r, n, 0.0);
}

// Of what does a mortar's ghost take the mean, in place of the state u?
fn averaged(u: State, is_substep: bool) -> State {
    if SHORES {
        return without_bottom(u, is_substep);
    }
    return u;
}
