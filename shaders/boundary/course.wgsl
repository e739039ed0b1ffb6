// The given rows from a course: see src/scheme/course.rs.

const COURSE_NUMBERS = 1u + GIVEN_WIDTH * (2u + COURSE_TERMS);

// Writes the row of one given node for stage number `index`, as it is after this fraction of the step.
fn write_given(given: u32, index: u32, fraction: real) {
    let share = (control.elapsed + fraction * control.dt) / control.span;
    let x = 2.0 * share - 1.0;
    let first = part.course + given * COURSE_NUMBERS;
    for (var k = 0u; k < GIVEN_WIDTH; k++) {
        let bases = first + 1u + k * (2u + COURSE_TERMS);
        var b = real2();
        for (var term = COURSE_TERMS - 1u; term > 0u; term--) {
            b = real2(geometry[bases + 2u + term] + 2.0 * x * b.x - b.y, b.x);
        }
        let series = geometry[bases + 2u] + x * b.x - b.y;
        scratch[part.given_states + (given * GIVEN_STAGES + index) * GIVEN_WIDTH + k] = geometry[bases + u32(share >= geometry[first])] + series;
    }
}

// For all stages of the step that has begun.
@compute @workgroup_size(WORKGROUP)
fn follow_course(invocation: Invocation) {
    for (var index = 0u; index < GIVEN_STAGES && invocation_number(invocation) < part.given_nodes && is_running(); index++) {
        write_given(invocation_number(invocation), index, STAGE_TIMES[index]);
    }
}

// For the start of the next, whose size may depend on them.
@compute @workgroup_size(WORKGROUP)
fn foresee_course(invocation: Invocation) {
    if invocation_number(invocation) < part.given_nodes && is_running() {
        write_given(invocation_number(invocation), 0u, 1.0);
    }
}

// Shortens the step that begins until it suits the given states at all its stages. The twin of `allow_for_boundaries` in
// src/simulation/stepping.rs.
fn allowed_by_course(proposed: real) -> real {
    var dt = proposed;
    for (var turn = 0u; turn < 64u; turn++) {
        var rate = real(0.0);
        for (var index = 0u; index < GIVEN_STAGES; index++) {
            let x = 2.0 * (control.elapsed + STAGE_TIMES[index] * dt) / control.span - 1.0;
            var b = real2();
            for (var term = COURSE_TERMS - 1u; term > 0u; term--) {
                b = real2(control.boundary_rates[term] + 2.0 * x * b.x - b.y, b.x);
            }
            rate = max(rate, control.boundary_rates[0] + x * b.x - b.y);
        }
        let longest = control.step / (rate + control.source_rate);
        if dt <= BOUNDARY_MARGIN * longest {
            break;
        }
        dt = longest;
    }
    return dt;
}
