// A mortar's nodes and their pairs. The twin of src/cpu/kernels/mortar.rs.
//
// A team of invocations shares out the nodes of one mortar. Each node sums its own pairs, and writes only its own ghost and flux.

const HIGH_ORDER = 0u;
const LOW_ORDER = 1u;

// One node of a mortar: see `MortarNode` in src/scheme/mortars.rs.
struct Joint {
    // The number of its mortar's first node among the partition's, and its own in that mortar.
    first: u32,
    own: u32,
}

// The first node of this invocation. It has none if that is MORTAR_NODES or more.
fn first_joint(invocation: Invocation) -> Joint {
    let first = invocation_number(invocation) / MORTAR_TEAM * MORTAR_NODES;
    let has_work = part.boundary_ghosts + first < part.listed_ghosts && is_running();
    return Joint(first, select(MORTAR_NODES, invocation.index % MORTAR_TEAM, has_work));
}

// The node that a mortar's ghost belongs to.
fn joint_of(ghost: u32) -> Joint {
    let own = (ghost - part.boundary_ghosts) % MORTAR_NODES;
    return Joint(ghost - part.boundary_ghosts - own, own);
}

fn joint_ghost(joint: Joint) -> u32 {
    return part.boundary_ghosts + joint.first + joint.own;
}

fn joint_slot(joint: Joint) -> u32 {
    return links[part.mortar_links + MORTAR_NODES + 1u + MORTAR_ENTRIES + joint.first + joint.own];
}

// These kernels have the state bound as `next`, since they write its ghosts.
fn joint_state(joint: Joint) -> State {
    return state_in(next[joint_slot(joint)]);
}

fn joint_number(joint: Joint, which: u32) -> real {
    return geometry[part.mortar_numbers + MORTAR_NODES + 3u * MORTAR_ENTRIES + (joint.first + joint.own) * JOINT_NUMBERS + which];
}

fn joint_vector(joint: Joint, first: u32) -> real3 {
    return real3(joint_number(joint, first), joint_number(joint, first + 1u), joint_number(joint, first + 2u));
}

// The sum of its entries.
fn joint_weight(joint: Joint) -> real {
    return geometry[part.mortar_numbers + joint.own];
}

fn is_coarse(joint: Joint) -> bool {
    return joint.own < FACE_NODES;
}

// 1 on the coarse side, where the normal points outwards, and else −1.
fn outwards_of(joint: Joint) -> real {
    return select(real(-1.0), real(1.0), is_coarse(joint));
}

// The first of a node's pairs, and the end of them.
fn pairs_of(joint: Joint) -> vec2<u32> {
    return vec2(links[part.mortar_links + joint.own], links[part.mortar_links + joint.own + 1u]);
}

fn partner(joint: Joint, pair: u32) -> Joint {
    return Joint(joint.first, links[part.mortar_links + MORTAR_NODES + 1u + pair]);
}

fn pair_entry(pair: u32, order: u32) -> real {
    return geometry[part.mortar_numbers + MORTAR_NODES + 3u * pair + order];
}

fn pair_bond(pair: u32) -> real {
    return pair_entry(pair, 2u);
}

// The coarse and the fine node of a pair. Both take its flux in that order.
fn coarse_of(joint: Joint, pair: u32) -> Joint {
    return Joint(joint.first, min(joint.own, partner(joint, pair).own));
}

fn fine_of(joint: Joint, pair: u32) -> Joint {
    return Joint(joint.first, max(joint.own, partner(joint, pair).own));
}

// Its vector c.
fn pair_vector(l: Joint, r: Joint, pair: u32, order: u32) -> real3 {
    if !CURVED {
        return joint_vector(l, JOINT_NORMAL) * pair_entry(pair, order);
    }
    let drop = joint_vector(l, JOINT_POTENTIALS + 3u * order) - joint_vector(r, JOINT_POTENTIALS + 3u * order);
    return 0.5 * (joint_vector(l, JOINT_NORMAL) + joint_vector(r, JOINT_NORMAL)) * pair_entry(pair, order) + drop * pair_bond(pair);
}

// A listed flux, by its ghost. Its antisymmetric part is what a mortar's other side does not see of `f`, and is kept only for budgets.
const LISTED_NUMBERS = VARIABLES * (1u + u32(POSTS_ON_MORTARS)) + TERMS;

fn listed_flux(ghost: u32) -> Face {
    let first = part.listed_fluxes + ghost * LISTED_NUMBERS;
    var f = Numbers();
    var g = TermNumbers();
    var unshared = Numbers();
    for (var k = 0u; k < VARIABLES; k++) {
        f[k] = scratch[first + k];
        if POSTS_ON_MORTARS {
            unshared[k] = scratch[first + VARIABLES + TERMS + k];
        }
    }
    for (var k = 0u; k < TERMS; k++) {
        g[k] = scratch[first + VARIABLES + k];
    }
    return Face(state_of(f), terms_of(g), state_of(unshared));
}

fn set_listed_flux(ghost: u32, face: Face) {
    let first = part.listed_fluxes + ghost * LISTED_NUMBERS;
    let f = numbers_of(face.f);
    let g = numbers_of_terms(face.g);
    let unshared = numbers_of(face.antisymmetric);
    for (var k = 0u; k < VARIABLES; k++) {
        scratch[first + k] = f[k];
        if POSTS_ON_MORTARS {
            scratch[first + VARIABLES + TERMS + k] = unshared[k];
        }
    }
    for (var k = 0u; k < TERMS; k++) {
        scratch[first + VARIABLES + k] = g[k];
    }
}
