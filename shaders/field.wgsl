// A buffer of states. This file is joined once per buffer, with FIELD replaced by the buffer's name.
//
// Variables are stored four to a vector, plane after plane; the rest have scalar planes, so that no byte is padding. A
// last scalar plane holds the indicator's quantity.

struct Field_FIELD {
    vectors: array<real4, FIELD_VECTORS>,
    rest: array<real>,
}

fn load_FIELD(slot: u32) -> State {
    var u = State();
    for (var k = 0u; k < VECTOR_PLANES; k++) { // unrolled
        u[k] = FIELD.vectors[k * FIELD_SLOTS + slot];
    }
    for (var k = 0u; k < SCALAR_PLANES; k++) { // unrolled
        u[VECTOR_PLANES][k] = FIELD.rest[k * FIELD_SLOTS + slot];
    }
    return u;
}

fn store_FIELD(slot: u32, u: State) {
    for (var k = 0u; k < VECTOR_PLANES; k++) { // unrolled
        FIELD.vectors[k * FIELD_SLOTS + slot] = u[k];
    }
    for (var k = 0u; k < SCALAR_PLANES; k++) { // unrolled
        FIELD.rest[k * FIELD_SLOTS + slot] = u[VECTOR_PLANES][k];
    }
}
