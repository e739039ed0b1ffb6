// The nodes on an axis of symmetry. The twin of src/cpu/parts/axis.rs, which says how they are treated.

fn is_on_axis(site: Site) -> bool {
    return HAS_AXIS && hoop_at(site) == 0.0;
}

// The node of a site's line that is this many from its end at one side.
fn counted_from(site: Site, direction: u32, side: i32, distance: i32) -> Site {
    return shifted(site, direction, select(distance, LAST - distance, side == 1) - site.at[direction]);
}

// Whether that line ends on the axis there, and does not lie along it.
fn crosses_axis(site: Site, direction: u32, side: i32) -> bool {
    return is_on_axis(counted_from(site, direction, side, 0)) && !is_on_axis(counted_from(site, direction, side, 1));
}

fn even_part(u: State) -> State {
    var numbers = numbers_of(u);
    for (var k = 0u; k < ODD_COUNT; k++) {
        numbers[ODD[k]] = 0.0;
    }
    return state_of(numbers);
}

// The same for a face, with the symmetric factors that go with those.
fn even_face(face: Face) -> Face {
    var factors = numbers_of_terms(face.g);
    var even = TermNumbers();
    for (var k = 0u; k < EVEN_TERM_COUNT; k++) {
        even[EVEN_TERMS[k]] = factors[EVEN_TERMS[k]];
    }
    return Face(even_part(face.f), terms_of(even), State());
}

// A face next to the axis, by the node `below` it, and the share of its flux that another hands on.
struct Handed {
    below: Site,
    share: real,
}

// That of the inner face after `below`.
fn handed_by(below: Site, direction: u32) -> Handed {
    var shares = AXIS_SHARES;
    for (var side = 0; side < 2 * i32(HAS_AXIS); side++) {
        let distance = select(below.at[direction], LAST - 1 - below.at[direction], side == 1);
        if distance < i32(AXIS_NODES) && crosses_axis(below, direction, side) {
            return Handed(counted_from(below, direction, side, side), shares[distance]);
        }
    }
    return Handed(below, 0.0);
}

// Whether the face after `below` is itself next to the axis.
fn is_beside_axis(below: Site, direction: u32) -> bool {
    return HAS_AXIS && is_inner_face(below, direction) && is_on_axis(below) != is_on_axis(shifted(below, direction, 1));
}

// What comes into a node through its lower (side 0) or upper face from the axis, and leaves no other node.
fn from_axis(site: Site, direction: u32, side: u32) -> State {
    if is_beside_axis(shifted(site, direction, i32(side) - 1), direction) {
        return stored_face(face_item(site, direction, side)).f;
    }
    return State();
}

// By what share of a positive value an `other` differs from it.
fn departure(value: real, other: real) -> real {
    return abs(other - value) / max(value, real_smallest);
}

fn result_mass(site: Site) -> real {
    return carrier_mass(state_in(next[slot_of(site)]));
}

fn result_fraction(site: Site, k: u32) -> real {
    return next[slot_of(site)][k] * per_mass(state_in(next[slot_of(site)]));
}

// Sets the stage's result on the axis.
@compute @workgroup_size(WORKGROUP)
fn fill_axis(invocation: Invocation) {
    let slot = invocation_slot(invocation);
    if slot == NONE || !is_on_axis(site_of(slot)) {
        return;
    }
    let end = site_of(slot);
    var direction = 0u;
    var side = 0;
    for (var face = 0u; face < FACES; face++) {
        if !is_inner(end, face) && crosses_axis(end, face / 2u, i32(face % 2u)) {
            direction = face / 2u;
            side = i32(face % 2u);
        }
    }
    var weights = AXIS_WEIGHTS;
    var before = node(state_in(next[slot_of(counted_from(end, direction, side, 1))]));
    let nearest = even_part(at_the_axis(before, counted_from(end, direction, side, 1), end));
    var change = State();
    var alpha = real(0.0);
    for (var k = 0; k < i32(AXIS_NODES); k++) {
        let site = counted_from(end, direction, side, k + 1);
        let here = node(state_in(next[slot_of(site)]));
        change += (even_part(at_the_axis(here, site, end)) - nearest) * weights[k];
        alpha = max(alpha, real(parts_them(before, here)));
        if HAS_INDICATOR {
            alpha = max(alpha, plane_at(PLANE_ALPHA, slot_of(site)));
        }
        if BOUNDS {
            alpha = max(alpha, plane_at(PLANE_LIMITS, slot_of(site)));
        }
        before = here;
    }
    let low = primitive_node(nearest);
    let high = primitive_node(nearest + change);
    var excess = MORTAR_KEPT;
    for (var k = 0u; k < DENSITIES; k++) {
        excess = max(excess, departure(density(k, conserved(low)), density(k, conserved(high))));
    }
    for (var k = 0u; k < PRESSURES; k++) {
        excess = max(excess, departure(pressure(k, low), pressure(k, high)));
    }
    let share = min(1.0 - alpha, MORTAR_KEPT / excess);
    let u = kept_of(conserved(primitive_node(nearest + change * share)));

    var record = record_of(u);
    for (var c = VARIABLES; c < WIDTH; c++) {
        let first = result_fraction(counted_from(end, direction, side, 1), c);
        var value = first;
        var range = real2(select(first, result_fraction(end, c), result_mass(end) > real_smallest));
        for (var k = 0; k < i32(AXIS_NODES); k++) {
            let site = counted_from(end, direction, side, k + 1);
            let other = result_fraction(site, c);
            let bond = pair_weight(result_mass(counted_from(end, direction, side, 1)), result_mass(site));
            value += (other - first) * share * weights[k] * bond;
            range = real2(min(range.x, other), max(range.y, other));
        }
        record[c] = min(max(value, range.x), range.y) * carrier_mass(u);
    }
    next[slot] = record;
    if !is_valid(u) {
        fail_at(slot);
    }
}
