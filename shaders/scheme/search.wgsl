// The line search for bounds that are not linear. The twin of src/cpu/scheme/search.rs.

// What a line search keeps above a floor: pressure k, or this.
const ENTROPY = NONE;

// The largest β up to `most` for which u + β a meets the bound.
//
// The margin is concave in β, so a Newton step from an infeasible β never passes the root. Each trial lies a little
// below the last such step; the first feasible one closes the bracket, and only feasible ones are returned. Where a
// density is not positive there is no margin, and the search bisects.
fn search_face(searched: u32, u: State, a: State, bound: real, most: real) -> real {
    const tolerance = max(ROUNDING, 1e-10);
    var lower = real(0.0);
    var upper = most;
    var trial = most;
    var gap = real(0.5 * tolerance);
    for (var iteration = 0u; iteration < 64u; iteration++) {
        let tried = u + trial * a;
        var margin = real2();
        if has_positive_densities(tried) {
            if searched == ENTROPY {
                margin = entropy_margin(tried, a, bound);
            } else {
                margin = pressure_margin(searched, tried, a, bound);
            }
        }
        if margin.x > 0.0 {
            lower = trial;
            trial = 0.5 * (lower + upper);
        } else if margin.y < 0.0 {
            upper = trial - margin.x / margin.y;
            trial = max(upper - gap, 0.5 * (lower + upper));
            // Rounding may blur the root by more than the tolerance, and then Newton's steps stall.
            gap *= select(real(1.0), real(4.0), iteration >= 3u);
        } else {
            upper = trial;
            trial = 0.5 * (lower + upper);
        }
        if upper - lower <= tolerance {
            break;
        }
    }
    return lower;
}
