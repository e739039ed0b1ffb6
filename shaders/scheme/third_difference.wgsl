// α on a face, from third differences. The twin of src/cpu/scheme/third_difference.rs.

// The node at some `distance` along a line, or the line's end if that comes first.
fn within_line(site: Site, direction: u32, distance: i32) -> Site {
    let j = site.at[direction];
    return shifted(site, direction, clamp(j + distance, 0, LAST) - j);
}

// That of the inner face after `below`. It walks over the five faces around it; one beyond the line's ends has no differences.
fn indicated_face(below: Site, direction: u32) -> real {
    var site = within_line(below, direction, -2);
    var here = node(state_at(site));
    var w = primitive(here);
    var q = watched(site, here);
    var margin = watched_margin(here);
    // Of the last two faces, their differences in q and in w; and of the last, what its squares are weighted with.
    var rises = real2();
    var earlier = State();
    var last = State();
    var sum = State();
    var weights = real2();
    var first = RIPPLE * RIPPLE;
    var third = real(0.0);
    for (var k = -1; k <= 3; k++) {
        let beyond = within_line(below, direction, k);
        here = node(state_at(beyond));
        let w_beyond = primitive(here);
        let q_beyond = watched(beyond, here);
        let margin_beyond = watched_margin(here);
        let rise = q_beyond - q;
        let difference = w_beyond - w;
        if k >= 1 {
            let c = reference.subcells[row(clamp(below.at[direction] + k - 2, 0, LAST))].third;
            third += squared_difference(dot(c.xyz, real3(rises, rise)), earlier * c.x + last * c.y + difference * c.z, sum, weights);
        }
        let size = watched_size(site, q) + watched_size(beyond, q_beyond);
        weights = real2(2.0 / max(size, real_smallest), 2.0 / (margin + margin_beyond));
        sum = w + w_beyond;
        first += squared_difference(rise, difference, sum, weights);
        rises = real2(rises.y, rise);
        earlier = last;
        last = difference;
        site = beyond;
        w = w_beyond;
        q = q_beyond;
        margin = margin_beyond;
    }
    // Where the differences are so large that their errors count beside the pressure, smoothness is no help.
    let quotient = sqrt(third / first);
    return clamp(max((quotient - RAMP.x) * (1.0 / (RAMP.y - RAMP.x)), quotient * first * (1.0 / LARGE) - 1.0), 0.0, 1.0);
}

// That of the indicator's quantity over its size, with whatever else the parts watch. `sum` is that of the face's nodes.
fn squared_difference(rise: real, difference: State, sum: State, weights: real2) -> real {
    let relative = rise * weights.x;
    return relative * relative + other_squares(difference, sum, weights.y);
}

// The largest of a node's faces.
fn indicated_by_faces(site: Site) -> real {
    var alpha = real(0.0);
    for (var face = 0u; face < FACES; face++) {
        if is_inner(site, face) {
            alpha = max(alpha, indicated_face(shifted(site, face / 2u, i32(face % 2u) - 1), face / 2u));
        }
    }
    return alpha;
}
