// What the kernels read and write, and where a node is. The host's side is src/gpu/layout.rs.
//
// Nodes are numbered by *slot*. GROUP elements are interleaved node by node, so that neighbouring invocations, which
// take the same line or node of neighbouring elements, touch neighbouring memory. Ghosts follow the nodes.

// One Runge–Kutta stage: see src/scheme/runge_kutta.rs.
struct Stage {
    substep: real,
    weight: real,
    memory: real,
    index: u32,
}

// The groups of elements that a dispatch covers, and the partition that they belong to.
struct Part {
    first_group: u32,
    end_group: u32,
    elements: u32,
    boundary_ghosts: u32,
    ghosts: u32,
    sends: u32,
    index: u32,
    first_node: u32,
}

// The clock, which all partitions share. The host writes it before a batch of steps and reads it after.
struct Control {
    room: real,       // how far free steps may go
    longest: real,    // and how long each may be
    given_dt: real,   // negative for the rule's
    given_c_h: real,  // negative for the rule's
    unit_rate: real,
    rate: real,
    elapsed: real,    // from the start of the batch to that of the step
    dt: real,
    c_h: real,
    started: u32,         // steps
    stop: atomic<u32>,    // the first stage not to run
    fault: atomic<u32>,   // the first node with an invalid state
    failed_stage: u32,
    step_violations: array<atomic<u32>, 4>, // f32 bits
    violations: array<u32, 4>,
    sizes: array<real, MOST_STEPS>,
    mail: array<real>,    // the workgroups' partial results, then from HALOS on the halos
}

const NONE = 0xffffffffu;

@group(0) @binding(0) var<uniform> stage: Stage;
@group(0) @binding(1) var<uniform> part: Part;
@group(0) @binding(2) var<uniform> subcell_table: array<real4, SUBCELL_VECTORS>;
// The state at the start of the step, the state that the stage starts from, and its result.
@group(0) @binding(3) var<storage> start: Field_start;
@group(0) @binding(4) var<storage> old: Field_old;
@group(0) @binding(5) var<storage, read_write> next: Field_next;
// The antidiffusion, face after face; or the register of a low-storage scheme.
@group(0) @binding(6) var<storage, read_write> scratch: Field_scratch;
// Planes of one number per slot, from SENSED, ALPHA_SUMS, ROUGHNESS, QUANTITIES and LIMITS on.
@group(0) @binding(7) var<storage, read_write> scalars: array<real>;
// On a curved mesh planes of J, and per direction of Ja and the next face's normal; then the boundary's normals and
// given states.
@group(0) @binding(8) var<storage> geometry: array<real>;
// The slot beyond each face node; then two numbers per ghost, two per node that is sent, and the slots further in from
// each boundary node.
@group(0) @binding(9) var<storage> links: array<u32>;
@group(0) @binding(10) var<storage, read_write> control: Control;

// A dispatch is folded into two dimensions, as one holds only 65535 workgroups.
struct Invocation {
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(num_workgroups) workgroups: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
}

fn workgroup_number(invocation: Invocation) -> u32 {
    return invocation.workgroup.x + invocation.workgroup.y * invocation.workgroups.x;
}

fn invocation_number(invocation: Invocation, workgroup_size: u32) -> u32 {
    return workgroup_number(invocation) * workgroup_size + invocation.index;
}

// False once a step has been declined, or an earlier stage has failed.
fn is_running() -> bool {
    return stage.index < atomicLoad(&control.stop);
}

// A node, by its group of elements, its element in the group and its index in the element.
struct Site {
    group: u32,
    lane: u32,
    node: u32,
}

// The site of invocation number `id` in a dispatch over nodes.
fn site_of(id: u32) -> Site {
    return Site(part.first_group + id / (GROUP * ELEMENT_NODES), id % GROUP, id / GROUP % ELEMENT_NODES);
}

fn exists(site: Site) -> bool {
    return site.group < part.end_group && site.group * GROUP + site.lane < part.elements;
}

fn slot_of(site: Site) -> u32 {
    return (site.group * ELEMENT_NODES + site.node) * GROUP + site.lane;
}

// The distance between an element's nodes along a direction.
fn stride(direction: u32) -> u32 {
    return select(select(N * N, N, direction == 1u), 1u, direction == 0u);
}

fn index_along(site: Site, direction: u32) -> u32 {
    return site.node / stride(direction) % N;
}

// Whether face 2 direction + side of a node's subcell lies inside the element.
fn is_inner(site: Site, face: u32) -> bool {
    return index_along(site, face / 2u) != face % 2u * (N - 1u);
}

// The neighbouring node across an inner face.
fn inner_slot(site: Site, face: u32) -> u32 {
    let distance = stride(face / 2u) * GROUP;
    return select(slot_of(site) + distance, slot_of(site) - distance, face % 2u == 0u);
}

// The node or ghost beyond the end of the line through a site.
fn outer_slot(site: Site, face: u32) -> u32 {
    let below = stride(face / 2u);
    let line = site.node / (below * N) * below + site.node % below;
    return links[((site.group * FACES + face) * FACE_NODES + line) * GROUP + site.lane];
}

// Vector k of node j's row in the table of subcells (src/scheme/subcells.rs). The uniform middle of a long line shares
// one row. 0: weight, 1 / weight, spacings. 1: reaches, steepest slopes. From 2 on: S towards the later nodes.
fn subcell(j: u32, k: u32) -> real4 {
    let row = min(j, EDGE_ROWS) + (max(j, N - 1u - EDGE_ROWS_AT_END) - (N - 1u - EDGE_ROWS_AT_END));
    return subcell_table[row * VECTORS_PER_ROW + k];
}

// The same where j is known when a short line is unrolled, so that the numbers become constants.
fn own_subcell(j: u32, k: u32) -> real4 {
    if SHORT_LINE {
        return SHORT_TABLE[j * VECTORS_PER_ROW + k];
    }
    return subcell(j, k);
}

fn geometry_vector(slot: u32, plane: u32) -> real3 {
    var vector = real3();
    for (var c = 0u; c < DIMENSION; c++) { // unrolled
        vector[c] = geometry[(plane + c) * SLOTS + slot];
    }
    return vector;
}

// A Cartesian mesh stores no metrics: its normals are the axes, and 1 / J is 2 / width along each.
fn metric(slot: u32, direction: u32) -> real3 {
    if CURVED {
        return geometry_vector(slot, 1u + 2u * DIMENSION * direction);
    }
    return select(real3(0.0), real3(1.0), vec3(direction) == vec3(0u, 1u, 2u));
}

// The normal of the subcell face towards the next node; for the last node, its metric vector.
fn subcell_normal(slot: u32, direction: u32) -> real3 {
    if CURVED {
        return geometry_vector(slot, 1u + 2u * DIMENSION * direction + DIMENSION);
    }
    return metric(slot, direction);
}

fn inverse_jacobian(slot: u32, direction: u32) -> real {
    if CURVED {
        return 1.0 / geometry[slot];
    }
    return INVERSE_HALF_WIDTHS[direction];
}

fn jacobian(slot: u32) -> real {
    if CURVED {
        return geometry[slot];
    }
    return BOX_JACOBIAN;
}

// The product of a node's weights in the first few directions.
fn weights(site: Site, directions: u32) -> real {
    var product = real(1.0);
    for (var direction = 0u; direction < DIMENSION; direction++) { // unrolled
        if direction < directions {
            product *= subcell(index_along(site, direction), 0u).x;
        }
    }
    return product;
}

// The volume that a node stands for.
fn node_mass(site: Site) -> real {
    return jacobian(slot_of(site)) * weights(site, DIMENSION);
}
