// The largest values and the arrival times that the nodes keep. The twin of src/cpu/parts/peaks.rs.

// `case_tracked` calls this with each of its outputs.
fn keep_peak(k: u32, is_arrival: bool, value: real, point: Point) {
    let reached = select(value, select(real(-PEAK_BEYOND), -point.t, value != 0.0), is_arrival);
    set_plane(PLANE_PEAKS + k, point.slot, max(plane_at(PLANE_PEAKS + k, point.slot), select(real(PEAK_BEYOND), reached, is_finite(value))));
}

@compute @workgroup_size(WORKGROUP)
fn track(invocation: Invocation) {
    let slot = invocation_number(invocation);
    if slot < part.nodes && is_running() {
        case_tracked(point_at(slot, old[slot], time_at(0.0)));
    }
}
