// The nodes that one workgroup updates, an invocation each. The host's side is src/gpu/tiling.rs.
//
// A *tile* is a few whole elements, or a cube of TILE_WIDTH nodes a side in a large one. Its *window* adds a RIM of
// points all round, and is read into workgroup memory once. Where no window fits, the kernels read the state itself.

struct Tile {
    first_element: u32,
    corner: vec3<i32>,
    // False for a spare workgroup, and in a stage that is not to run.
    runs: bool,
}

var<private> tile: Tile;

var<workgroup> window_states: array<Numbers, WINDOW_SLOTS>;
var<workgroup> window_indicators: array<real, INDICATOR_SLOTS>;
var<workgroup> window_alphas: array<real, INDICATOR_SLOTS>;
var<workgroup> window_pressures: array<real, PRESSURE_SLOTS>;

// Finds the workgroup's tile, and gives the invocation's node.
fn enter_tile(invocation: Invocation, runs: bool) -> Site {
    let number = workgroup_number(invocation);
    let first_element = part.first_element + number / TILES_PER_ELEMENT * TILE_ELEMENTS;
    tile = Tile(first_element, indices(number % TILES_PER_ELEMENT, CUTS) * i32(TILE_WIDTH), runs);
    let element = first_element + invocation.index / TILE_NODES;
    return Site(element, tile.corner + indices(invocation.index % TILE_NODES, TILE_WIDTH));
}

// The last tiles of an element or a dispatch may be partly empty.
fn exists(site: Site) -> bool {
    let end = min(tile.first_element + TILE_ELEMENTS, part.end_element);
    return tile.runs && site.element < end && all(site.at <= vec3(LAST));
}

fn window_slot(site: Site) -> u32 {
    return (site.element - tile.first_element) * WINDOW_POINTS + number_in(site.at - tile.corner + RIM * DIRECTIONS, WINDOW_WIDTH);
}

fn window_site(slot: u32) -> Site {
    let at = tile.corner - RIM * DIRECTIONS + indices(slot % WINDOW_POINTS, WINDOW_WIDTH);
    return Site(tile.first_element + slot / WINDOW_POINTS, at);
}

// How many steps a site lies outside its element. 1 is a point beyond a face; further out there is nothing.
fn steps_outside(site: Site) -> i32 {
    return dot(abs(site.at - clamp(site.at, vec3(0), vec3(LAST))), vec3(1));
}

// Reads the window from `old`, with or without the points beyond the elements' faces.
fn load_window(index: u32, with_outer: bool) {
    if !WINDOWED {
        return;
    }
    for (var slot = index; slot < WINDOW_SLOTS; slot += TILE_WORKGROUP) {
        let site = window_site(slot);
        if tile.runs && site.element < part.end_element && steps_outside(site) <= i32(with_outer) {
            let u = state_in(old[slot_of_point(site)]);
            window_states[slot] = numbers_of(u);
            let here = node(u);
            if INDICATES {
                window_indicators[slot] = watched(site, here);
            }
            if FINDS_SHOCKS {
                window_pressures[slot] = total_pressure(here);
            }
        }
    }
    workgroupBarrier();
}

fn state_at(site: Site) -> State {
    if WINDOWED {
        return state_of(window_states[window_slot(site)]);
    }
    return state_in(old[slot_of_point(site)]);
}

fn indicator_at(site: Site) -> real {
    if WINDOWED {
        return window_indicators[window_slot(site)];
    }
    return watched(site, node(state_at(site)));
}

fn total_pressure_at(site: Site) -> real {
    if WINDOWED {
        return window_pressures[window_slot(site)];
    }
    return total_pressure(node(state_at(site)));
}
