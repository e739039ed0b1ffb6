// Where a node is, and its metrics.

// A node by its element and its indices there. One index may be −1 or NODES: that is the point beyond the face.
struct Site {
    element: u32,
    at: vec3<i32>,
}

const LAST = i32(NODES) - 1;

fn axis(direction: u32) -> vec3<i32> {
    return vec3<i32>(vec3(direction) == vec3(0u, 1u, 2u));
}

fn shifted(site: Site, direction: u32, distance: i32) -> Site {
    return Site(site.element, site.at + distance * axis(direction));
}

// The neighbour across face 2 direction + side of a node's subcell, and whether it is in the same element.
fn across(site: Site, face: u32) -> Site {
    return shifted(site, face / 2u, 2 * i32(face % 2u) - 1);
}

fn is_inner(site: Site, face: u32) -> bool {
    return site.at[face / 2u] != i32(face % 2u) * LAST;
}

// The same for the face after a point.
fn is_inner_face(below: Site, direction: u32) -> bool {
    return 0 <= below.at[direction] && below.at[direction] < LAST;
}

// The indices of point `number` in a cube of side `side`, the first fastest.
fn indices(number: u32, side: u32) -> vec3<i32> {
    return vec3<i32>(vec3(number % side, number / side % side, number / side / side)) * DIRECTIONS;
}

// The inverse.
fn number_in(at: vec3<i32>, side: u32) -> u32 {
    return u32(at.x + i32(side) * (at.y + i32(side) * at.z));
}

// The number of the line through a point of such a cube. Lines go by their other two indices.
fn line_number(at: vec3<i32>, direction: u32, side: u32) -> u32 {
    return u32(select(at.x, at.y, direction == 0u) + i32(side) * select(at.z, at.y, direction == 2u));
}

fn site_of(slot: u32) -> Site {
    return Site(slot / ELEMENT_NODES, indices(slot % ELEMENT_NODES, NODES));
}

// Of a node of the element itself.
fn slot_of(site: Site) -> u32 {
    return site.element * ELEMENT_NODES + number_in(site.at, NODES);
}

// Of any point: beyond a face, the coincident node of the neighbour, or a ghost.
fn slot_of_point(site: Site) -> u32 {
    let beyond = (site.at < vec3(0)) | (site.at > vec3(LAST));
    if !any(beyond) {
        return slot_of(site);
    }
    let direction = u32(beyond.y) + 2u * u32(beyond.z);
    let face = 2u * direction + u32(any(site.at > vec3(LAST)));
    return links[(site.element * FACES + face) * FACE_NODES + line_number(site.at, direction, NODES)];
}

// The row of node j in `reference.subcells`. The uniform middle of a long line shares one.
fn row(j: i32) -> i32 {
    return min(j, ROWS_BEFORE_MIDDLE) + max(j - (LAST - ROWS_AFTER_MIDDLE), 0);
}

// S_lm for l < m.
fn skew(l: i32, m: i32) -> real {
    let k = u32(m - l - 1);
    return reference.subcells[row(l)].pairs[k / 4u][k % 4u];
}

// The first and the last node in the pairs that straddle the inner face after node j.
fn straddling(j: i32) -> vec2<i32> {
    var last = j;
    let first = j - i32(reference.subcells[row(j)].behind);
    for (var l = first; l <= j; l++) {
        last = max(last, l + i32(reference.subcells[row(l)].ahead));
    }
    return vec2(first, last);
}

// The weight of node m among those, if a pair's value is the mean of its nodes'.
fn central_share(j: i32, m: i32) -> real {
    var sum = real(0.0);
    if m <= j {
        for (var other = j + 1; other <= m + i32(reference.subcells[row(m)].ahead); other++) {
            sum += skew(m, other);
        }
    } else {
        for (var other = max(m - BANDWIDTH, 0); other <= j; other++) {
            sum += skew(other, m);
        }
    }
    return 0.5 * sum;
}

// A node's metrics are J, and for each direction Ja and the normal of the subcell face towards the next node.
const METRIC_NUMBERS = 1u + 2u * DIMENSION * DIMENSION;

// The vector in `geometry` from `first` on.
fn stored_vector(first: u32) -> real3 {
    let vector = real3(geometry[first], geometry[first + u32(DIRECTIONS.y)], geometry[first + 2u * u32(DIRECTIONS.z)]);
    return select(real3(), vector, DIRECTIONS == vec3(1));
}

// A Cartesian mesh has the axes as its normals, and 1 / J is then 2 / width along each. An element stores its J and those.
fn metric(site: Site, direction: u32) -> real3 {
    if CURVED {
        return stored_vector(slot_of(site) * METRIC_NUMBERS + 1u + 2u * DIMENSION * direction);
    }
    return real3(axis(direction));
}

// The normal of the face between `below` and the next point.
fn face_normal(below: Site, direction: u32) -> real3 {
    if CURVED && below.at[direction] >= 0 {
        return stored_vector(slot_of(below) * METRIC_NUMBERS + 1u + 2u * DIMENSION * direction + DIMENSION);
    }
    return metric(shifted(below, direction, 1), direction);
}

fn jacobian(site: Site) -> real {
    if CURVED {
        return geometry[slot_of(site) * METRIC_NUMBERS];
    }
    return geometry[site.element * (1u + DIMENSION)];
}

fn inverse_jacobian(site: Site, direction: u32) -> real {
    if CURVED {
        return 1.0 / jacobian(site);
    }
    return geometry[site.element * (1u + DIMENSION) + 1u + direction];
}

// The volume that a node stands for.
fn node_mass(site: Site) -> real {
    var mass = jacobian(site);
    for (var direction = 0u; direction < DIMENSION; direction++) {
        mass *= reference.subcells[row(site.at[direction])].weight;
    }
    return mass;
}
