// What the kernels read and write. The host's side is src/gpu/layout.rs and src/gpu/control.rs.
//
// Nodes are numbered by *slot*, element after element. The ghosts follow them, and in a state then the nodes that other
// partitions are to get. No size of the mesh is a constant, so one shader serves every mesh.

// One Runge–Kutta stage: see src/scheme/runge_kutta.rs.
struct Stage {
    substep: real,
    share: real,
    memory: real,
    // When its state holds, and when its result does, as fractions of the step.
    time: real,
    end: real,
    increment_weight: real,
    result_weight: real,
    index: u32,
    is_last: u32,
}

// The elements that a dispatch covers, and the partition that they belong to.
struct Part {
    first_element: u32,
    end_element: u32,
    nodes: u32,
    // Where the ghosts of the boundary end, those of the mortars, and those of the halos.
    boundary_ghosts: u32,
    listed_ghosts: u32,
    ghosts: u32,
    given_nodes: u32,
    // How many nodes the partitions before it have, and whether there is one after it.
    first_node: u32,
    is_last: u32,
    // Where the sections of `scratch`, `geometry` and `links` begin.
    diffusive_fluxes: u32,
    fractions: u32,
    listed_fluxes: u32,
    given_states: u32,
    ledger: u32,
    totals: u32,
    partials: u32,
    coefficients: u32,
    normals: u32,
    open_sides: u32,
    mortar_numbers: u32,
    course: u32,
    listed_faces: u32,
    boundary_links: u32,
    inward_links: u32,
    send_links: u32,
    mortar_links: u32,
    zero: u32,
}

// One node's subcell: see src/scheme/subcells.rs. Pairs are towards node 0, then towards the last.
struct Subcell {
    weight: real,
    inverse_weight: real,
    spacing: real2,
    reach: real2,
    steepest: real2,
    // How far back the nodes begin whose pairs straddle its upper face, and how far ahead its own pairs end.
    behind: real,
    ahead: real,
    third: real4,
    // S towards the later nodes.
    pairs: array<real4, PAIR_VECTORS>,
}

struct Reference {
    subcells: array<Subcell, SUBCELL_ROWS>,
}

// The clock, which all partitions share. The host writes it before a batch of steps and reads it after.
struct Control {
    horizon: real,        // how far free steps may go
    longest: real,        // and how long each may be
    ceiling: real,        // a longer one is declined
    span: real,           // of the boundary's course
    boundary_rates: array<real, COURSE_TERMS>,
    given_dt: real,       // negative for the rule's
    given_c_h: real,      // negative for the rule's
    step: real,           // the rule's fixed size, or its Δt R
    cleaning_speed: real, // the rule's fixed speed, or its share
    source_rate: real,
    rate_factors: array<real, 4>, // for sources, diffusion, the flow and forces
    unit_rate: real,
    rate: real,
    added_rate: real,
    time: real,           // at the start of the batch
    elapsed: real,        // from the start of the batch to that of the step
    dt: real,
    c_h: real,
    allowed: real,        // what a step's result has allowed, if that refutes the step; else negative
    count: u32,           // the most steps to start
    started: u32,
    stop: atomic<u32>,    // the first stage not to run
    fault: atomic<u32>,   // the first node with an invalid state
    complaint: atomic<u32>, // the first, if a formula has failed
    failed_stage: u32,
    knows_rates: u32,     // whether the host has given those of the first step
    padding: u32,
    // By kind of bound, as the bits of an f32: with the latest step, and without.
    step_violations: array<atomic<u32>, 4>,
    violations: array<u32, 4>,
    sizes: array<real, MOST_STEPS>,
}

const NONE = 0xffffffffu;

// The further planes of `Alpha`, `Quantities` and `Limits`. The last three are for a `correct` that is a kernel of its own.
const PLANE_ROUGHNESS = PLANE_ALPHA + 1u;
const PLANE_ENTROPY = PLANE_QUANTITIES;
const PLANE_BOUNDED = PLANE_QUANTITIES + 1u;
const PLANE_LEAST_ENTROPY = PLANE_LIMITS + 1u;
const PLANE_LOW = PLANE_LIMITS + 2u;
const PLANE_HIGH = PLANE_LOW + BOUNDED;

@group(0) @binding(BINDING_STAGE) var<uniform> stage: Stage;
@group(0) @binding(BINDING_PART) var<uniform> part: Part;
@group(0) @binding(BINDING_REFERENCE) var<uniform> reference: Reference;
// A `Record` is a node's state, and then its scalars. These are at the start of the step, those that the stage starts from,
// and its result.
@group(0) @binding(BINDING_START) var<storage> start: array<Record>;
@group(0) @binding(BINDING_OLD) var<storage> old: array<Record>;
@group(0) @binding(BINDING_NEXT) var<storage, read_write> next: array<Record>;
// The register of a low-storage scheme.
@group(0) @binding(BINDING_REGISTER) var<storage, read_write> running_sum: array<Record>;
// The PLANE_…s of one number per slot; the diffusive fluxes and the scalars' fractions, laid out like a state; the
// fluxes of the listed faces; the boundary's given rows; the ledger; the totals that the host reads, and the workgroups' partial results.
@group(0) @binding(BINDING_SCRATCH) var<storage, read_write> scratch: array<real>;
// Each node's metrics, or on a Cartesian mesh each element's size; each node's coefficients; then the boundary's normals and offsets;
// the mortars' weights, pairs and numbers; and the boundary's course.
@group(0) @binding(BINDING_GEOMETRY) var<storage> geometry: array<real>;
// The slot beyond each face node; per element, a bit for each face that is listed; then what boundary ghosts are made from, the slots to send,
// and the mortars' pairs and slots.
@group(0) @binding(BINDING_LINKS) var<storage> links: array<u32>;
@group(0) @binding(BINDING_CONTROL) var<storage, read_write> control: Control;

// Zero, which no compiler can know: see `opaque`.
fn unknown_zero() -> u32 {
    return part.zero;
}

fn plane_at(plane: u32, slot: u32) -> real {
    return scratch[plane * (part.nodes + part.ghosts) + slot];
}

fn set_plane(plane: u32, slot: u32, value: real) {
    scratch[plane * (part.nodes + part.ghosts) + slot] = value;
}

// Leaves the scalars as they are.
fn set_next(slot: u32, u: State) {
    let numbers = numbers_of(u);
    for (var k = 0u; k < VARIABLES; k++) {
        next[slot][k] = numbers[k];
    }
}

// Partial result number `index`.
fn partial(index: u32) -> real4 {
    let first = part.partials + 4u * index;
    return real4(scratch[first], scratch[first + 1u], scratch[first + 2u], scratch[first + 3u]);
}

fn set_partial(index: u32, values: real4) {
    for (var c = 0u; c < 4u; c++) {
        scratch[part.partials + 4u * index + c] = values[c];
    }
}

// A dispatch is folded into two dimensions, as one holds only 65535 workgroups. So it may have a few to spare.
struct Invocation {
    @builtin(workgroup_id) workgroup: vec3<u32>,
    @builtin(num_workgroups) workgroups: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
}

fn workgroup_number(invocation: Invocation) -> u32 {
    return invocation.workgroup.x + invocation.workgroup.y * invocation.workgroups.x;
}

// In a kernel with workgroups of WORKGROUP.
fn invocation_number(invocation: Invocation) -> u32 {
    return workgroup_number(invocation) * WORKGROUP + invocation.index;
}

// In such a kernel with an invocation per node, its slot, or NONE if it has no work.
fn invocation_slot(invocation: Invocation) -> u32 {
    let slot = part.first_element * ELEMENT_NODES + invocation_number(invocation);
    return select(NONE, slot, slot < part.end_element * ELEMENT_NODES && is_running());
}

// False once a step has been declined, or an earlier stage has failed.
fn is_running() -> bool {
    return stage.index < atomicLoad(&control.stop);
}

// No later stage runs.
fn fail_at(slot: u32) {
    atomicMin(&control.stop, stage.index + 1u);
    atomicMin(&control.fault, part.first_node + slot);
}
