// What a case's formulas need. The twin of src/cpu/kernels/formulas.rs.
//
// src/gpu/formulas.rs generates a function `case_…(point: Point) -> Record` for each. An output goes to the component
// that it is for; the others are zero, or for `case_imposed` as they were.

struct Point {
    u: Record,
    w: Record,
    // Where its stored inputs begin in `geometry`; for a boundary's formula, in `scratch`.
    stored: u32,
    t: real,
    // The node to fail at if an output is not finite, or NONE.
    slot: u32,
}

// One over the mass that carries the scalars. A vacuum carries nothing.
fn per_mass(u: State) -> real {
    return select(1.0 / carrier_mass(u), real(0.0), HAS_VACUUM && carrier_mass(u) <= real_smallest);
}

// A state with the scalars of another record, times a factor.
fn with_scalars(u: State, other: Record, factor: real) -> Record {
    var record = record_of(u);
    for (var k = VARIABLES; k < WIDTH; k++) {
        record[k] = other[k] * factor;
    }
    return record;
}

fn primitive_record(record: Record) -> Record {
    let u = state_in(record);
    return with_scalars(primitive(node(u)), record, per_mass(u));
}

fn conserved_record(record: Record) -> Record {
    let u = conserved(primitive_node(state_in(record)));
    return with_scalars(u, record, carrier_mass(u));
}

// Number k of those that src/scheme/physics.rs keeps at a node.
fn coefficient_index(slot: u32, k: u32) -> u32 {
    return part.coefficients + slot * COEFFICIENTS + k;
}

fn point_at(slot: u32, u: Record, t: real) -> Point {
    return Point(u, primitive_record(u), coefficient_index(slot, FIRST_STORED), t, slot);
}

// The time after this fraction of the step.
fn time_at(fraction: real) -> real {
    return control.time + (control.elapsed + fraction * control.dt);
}

fn complain_unless(holds: bool, complaint: u32, slot: u32) {
    if !holds && slot != NONE {
        atomicMin(&control.complaint, complaint);
        fail_at(slot);
    }
}
